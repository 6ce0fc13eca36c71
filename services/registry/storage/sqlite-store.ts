import type Database from "libsql";
import type { AuditEntry, Revision } from "../../../shared/protocol/api.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import type { Share } from "../../../shared/protocol/share.ts";
import { messageOf, ServiceError } from "../../common/errors.ts";
import type { RegistryOptions } from "../../common/options.ts";
import { openDatabase, release } from "./database-file.ts";
import type { HostRecord, MemberRecord, RunRecord } from "./records.ts";
import {
  type Attachments,
  AUDIT_PRUNE_EVERY,
  KEPT_AUDIT_ENTRIES,
  KEPT_REVISIONS,
  type RunChanges,
  summaryOf,
} from "./records.ts";

type Value = string | number | null;

/** The registry's database. Each method that writes is one transaction, and throws with status 507 if that fails. */
export class SqliteStore {
  /** Why the last write failed, until one succeeds. */
  trouble: string | undefined;
  readonly #database: Database.Database;
  readonly #options: RegistryOptions;
  readonly #statements = new Map<string, Database.Statement>();
  readonly #auditCounts = new Map<string, number>();
  #unwritten: Omit<AuditEntry, "number"> | undefined;

  constructor(folder: string, options: RegistryOptions) {
    this.#database = openDatabase(folder);
    this.#options = options;
  }

  hosts(): HostRecord[] {
    return this.#values("SELECT record AS json FROM hosts");
  }

  saveHost(...records: HostRecord[]): void {
    this.#write(() => this.#putHosts(records));
  }

  forgetHost(name: string): void {
    this.#write(() => this.#run("DELETE FROM hosts WHERE name = ?", JSON.stringify(name)));
  }

  members(): MemberRecord[] {
    return this.#values("SELECT record AS json FROM members ORDER BY name");
  }

  saveMember(record: MemberRecord): void {
    this.#write(() => this.#run("INSERT INTO members VALUES (?, ?)", record.name, JSON.stringify(record)));
  }

  forgetMember(name: string, hosts: readonly string[]): void {
    this.#write(() => {
      this.#run("DELETE FROM members WHERE name = ?", name);
      for (const host of hosts) this.#run("DELETE FROM hosts WHERE name = ?", JSON.stringify(host));
    });
  }

  /** The entry joins the first transaction of `action`: no change is stored without it, and a repeat leaves none. */
  audited<Outcome>(entry: Omit<AuditEntry, "number" | "at">, action: () => Outcome): Outcome {
    this.#unwritten = { at: Date.now(), ...entry };
    try {
      return action();
    } finally {
      this.#unwritten = undefined;
    }
  }

  /** Newest first. */
  audit({ limit, who, before }: { limit: number; who?: string; before?: number }): AuditEntry[] {
    return this.#values(
      `SELECT json_set(entry, '$.number', number) AS json FROM audit
       WHERE (?1 IS NULL OR who = ?1) AND (?2 IS NULL OR number < ?2) ORDER BY number DESC LIMIT ?3`,
      ...[who ?? null, before ?? null, limit],
    );
  }

  run(id: string): RunRecord | undefined {
    return this.#values<RunRecord>("SELECT record AS json FROM runs WHERE id = ?", id)[0];
  }

  unendedRuns(): RunRecord[] {
    return this.#values("SELECT record AS json FROM runs WHERE ended = 0 ORDER BY number");
  }

  /** Newest first. `before` is the id of a run. */
  runs({ limit, name, before }: { limit: number; name?: string; before?: string }): RunRecord[] {
    return this.#values(
      `SELECT record AS json FROM runs WHERE (?1 IS NULL OR name = ?1)
       AND (?2 IS NULL OR number < (SELECT number FROM runs WHERE id = ?2)) ORDER BY number DESC LIMIT ?3`,
      ...[name === undefined ? null : JSON.stringify(name), before ?? null, limit],
    );
  }

  attachment<Kind extends keyof Attachments>(run: string, kind: Kind): Attachments[Kind] {
    return this.#values<Attachments[Kind]>(
      "SELECT content AS json FROM attachments WHERE run = ? AND kind = ?",
      run,
      kind,
    )[0];
  }

  /** A new layout or a result puts an end to the shares so far. `hosts` change in the same transaction. */
  saveRun(record: RunRecord, { hosts = [], ...attachments }: RunChanges = {}, result?: Result): void {
    const { id, name, endedAt } = record;
    this.#write(() => {
      this.#run(
        `INSERT INTO runs (id, name, ended, record) VALUES (?, ?, ?, ?)
         ON CONFLICT (id) DO UPDATE SET ended = excluded.ended, record = excluded.record`,
        ...[id, JSON.stringify(name) ?? null, Number(endedAt !== undefined), JSON.stringify(record)],
      );
      for (const [kind, content] of Object.entries(attachments)) {
        if (content === undefined) continue;
        this.#run("INSERT OR REPLACE INTO attachments VALUES (?, ?, ?)", id, kind, JSON.stringify(content));
      }
      if (attachments.layout || result || endedAt !== undefined) this.#run("DELETE FROM shares WHERE run = ?", id);
      this.#putHosts(hosts);
      if (result) this.#addResult(id, result);
      if (endedAt !== undefined) this.#retire(id);
    });
  }

  shares(run: string): Share[] {
    return this.#values("SELECT share AS json FROM shares WHERE run = ?", run);
  }

  saveShares(run: string, shares: readonly Share[]): void {
    this.#write(() => {
      for (const share of shares) {
        this.#run(
          "INSERT OR REPLACE INTO shares VALUES (?, ?, ?)",
          run,
          JSON.stringify(share.agent),
          JSON.stringify(share),
        );
      }
    });
  }

  /** The first at or after that revision, or the latest. */
  result(run: string, from?: number): Result | undefined {
    const order = from === undefined ? "DESC" : "ASC";
    const query = `SELECT result AS json FROM results WHERE run = ? AND revision >= ? ORDER BY revision ${order} LIMIT 1`;
    return this.#values<Result>(query, run, from ?? 0)[0];
  }

  revisions(run: string): Revision[] {
    return this.#values("SELECT summary AS json FROM results WHERE run = ? ORDER BY revision", run);
  }

  close(): void {
    this.#statements.clear();
    release(this.#database);
  }

  // A user's name is stored as JSON, since SQLite's text would end at a NUL.
  #putHosts(records: readonly HostRecord[]): void {
    for (const record of records) {
      this.#run("INSERT OR REPLACE INTO hosts VALUES (?, ?)", JSON.stringify(record.name), JSON.stringify(record));
    }
  }

  #addAuditEntry(entry: Omit<AuditEntry, "number">): void {
    const { who } = entry;
    const count = this.#auditCounts.get(who) ?? 0;
    this.#auditCounts.set(who, count + 1);
    this.#run("INSERT INTO audit (who, entry) VALUES (?, ?)", who, JSON.stringify(entry));
    if (count % AUDIT_PRUNE_EVERY > 0) return;
    this.#run(
      `DELETE FROM audit WHERE who = ?1
       AND number <= (SELECT number FROM audit WHERE who = ?1 ORDER BY number DESC LIMIT 1 OFFSET ?2)`,
      ...[who, KEPT_AUDIT_ENTRIES],
    );
  }

  #addResult(run: string, result: Result): void {
    this.#run(
      "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)",
      run,
      result.revision,
      JSON.stringify(summaryOf(result)),
      JSON.stringify(result),
    );
    this.#run(
      `DELETE FROM results WHERE run = ?1
       AND revision <= (SELECT revision FROM results WHERE run = ?1 ORDER BY revision DESC LIMIT 1 OFFSET ?2)`,
      ...[run, this.#options.keepRevisions ?? KEPT_REVISIONS],
    );
  }

  /** The run that has just ended is always kept, however old, so that whoever waits for it gets its result. */
  #retire(run: string): void {
    this.#run("DELETE FROM attachments WHERE run = ? AND kind = 'problem'", run);
    const { keepRuns } = this.#options;
    if (keepRuns === undefined) return;
    this.#run(
      `DELETE FROM runs WHERE number IN (SELECT number FROM runs WHERE ended = 1 AND id != ?
       ORDER BY json_extract(record, '$.endedAt') DESC, number DESC LIMIT -1 OFFSET ?)`,
      ...[run, Math.max(0, keepRuns - 1)],
    );
  }

  #statement(sql: string): Database.Statement {
    const statement = this.#statements.get(sql) ?? this.#database.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #run(sql: string, ...values: Value[]): void {
    this.#statement(sql).run(values);
  }

  #values<Row>(sql: string, ...values: Value[]): Row[] {
    return (this.#statement(sql).all(values) as { json: string }[]).map(({ json }) => JSON.parse(json));
  }

  #write(change: () => void): void {
    try {
      this.#database.exec("BEGIN");
      change();
      if (this.#unwritten) this.#addAuditEntry(this.#unwritten);
      this.#database.exec("COMMIT");
      this.#unwritten = undefined;
      this.trouble = undefined;
    } catch (error) {
      // A statement that failed may be left in a state that cannot run again.
      this.#statements.clear();
      if (this.#database.inTransaction) this.#database.exec("ROLLBACK");
      this.trouble = `the registry cannot write to its database: ${messageOf(error)}`;
      throw new ServiceError(507, this.trouble);
    }
  }
}
