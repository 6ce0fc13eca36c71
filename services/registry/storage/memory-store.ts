import type { AuditEntry, Revision } from "../../../shared/protocol/api.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import type { Share } from "../../../shared/protocol/share.ts";
import type { RegistryOptions } from "../../common/options.ts";
import type { HostRecord, MemberRecord, RunRecord } from "./records.ts";
import {
  type Attachments,
  AUDIT_PRUNE_EVERY,
  KEPT_AUDIT_ENTRIES,
  KEPT_REVISIONS,
  type RunChanges,
  summaryOf,
} from "./records.ts";
import type { Store } from "./store.ts";

interface StoredRun {
  record: RunRecord;
  /** As JSON, which is smaller than the objects and costs the collector nothing. */
  readonly attachments: Map<string, string>;
  /** By rising revision. */
  results: { summary: Revision; json: string }[];
}

const copyOf = <Value>(value: Value): Value => value && JSON.parse(JSON.stringify(value));

/** Needs no native code, so `solve` runs wherever Node does. Problems and shares serve only a restart, and are not kept. */
export class MemoryStore implements Store {
  readonly trouble: string | undefined = undefined;
  readonly #options: RegistryOptions;
  readonly #hosts = new Map<string, HostRecord>();
  readonly #members = new Map<string, MemberRecord>();
  /** Oldest first, as are each member's audit entries. */
  readonly #runs = new Map<string, StoredRun>();
  readonly #audit = new Map<string, AuditEntry[]>();
  #audited = 0;
  #unwritten: Omit<AuditEntry, "number"> | undefined;

  constructor(options: RegistryOptions) {
    this.#options = options;
  }

  hosts(): HostRecord[] {
    return copyOf([...this.#hosts.values()]);
  }

  saveHost(...records: HostRecord[]): void {
    for (const record of records) this.#hosts.set(record.name, copyOf(record));
    this.#noteWrite();
  }

  forgetHost(name: string): void {
    this.#hosts.delete(name);
    this.#noteWrite();
  }

  members(): MemberRecord[] {
    return copyOf([...this.#members.values()]).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  saveMember(record: MemberRecord): void {
    this.#members.set(record.name, copyOf(record));
    this.#noteWrite();
  }

  forgetMember(name: string, hosts: readonly string[]): void {
    this.#members.delete(name);
    for (const host of hosts) this.#hosts.delete(host);
    this.#noteWrite();
  }

  audited<Outcome>(entry: Omit<AuditEntry, "number" | "at">, action: () => Outcome): Outcome {
    this.#unwritten = { at: Date.now(), ...entry };
    try {
      return action();
    } finally {
      this.#unwritten = undefined;
    }
  }

  audit({ limit, who, before = Number.POSITIVE_INFINITY }: Parameters<Store["audit"]>[0]): AuditEntry[] {
    const lists = who === undefined ? [...this.#audit.values()] : [this.#audit.get(who) ?? []];
    const entries = lists.flatMap((list) => list.filter(({ number }) => number < before).slice(-limit));
    return copyOf(entries.sort((a, b) => b.number - a.number).slice(0, limit));
  }

  run(id: string): RunRecord | undefined {
    return copyOf(this.#runs.get(id)?.record);
  }

  unendedRuns(): RunRecord[] {
    return copyOf(this.#records().filter(({ endedAt }) => endedAt === undefined));
  }

  runs({ limit, name, before }: Parameters<Store["runs"]>[0]): RunRecord[] {
    const all = this.#records();
    const end = before === undefined ? all.length : all.findIndex(({ id }) => id === before);
    const named = all.filter((record, k) => k < end && (name === undefined || record.name === name));
    return copyOf(named.reverse().slice(0, limit));
  }

  attachment<Kind extends keyof Attachments>(run: string, kind: Kind): Attachments[Kind] {
    const json = this.#runs.get(run)?.attachments.get(kind);
    return json && JSON.parse(json);
  }

  saveRun(record: RunRecord, { hosts = [], ...attachments }: RunChanges = {}, result?: Result): void {
    const { keepRevisions = KEPT_REVISIONS, keepRuns } = this.#options;
    // First, so that a result too long for a string changes nothing.
    const added = result && { summary: summaryOf(result), json: JSON.stringify(result) };
    const run: StoredRun = this.#runs.get(record.id) ?? { record, attachments: new Map(), results: [] };
    run.record = copyOf(record);
    this.#runs.set(record.id, run);
    for (const [kind, content] of Object.entries(attachments)) {
      if (content !== undefined && kind !== "problem") run.attachments.set(kind, JSON.stringify(content));
    }
    if (added) {
      const others = run.results.filter(({ summary }) => summary.revision !== added.summary.revision);
      run.results = [...others, added].sort((a, b) => a.summary.revision - b.summary.revision).slice(-keepRevisions);
    }
    if (record.endedAt !== undefined && keepRuns !== undefined) {
      const ended = this.#records().filter(({ id, endedAt }) => endedAt !== undefined && id !== record.id);
      const newestFirst = ended.sort((a, b) => Number(a.endedAt) - Number(b.endedAt)).reverse();
      for (const { id } of newestFirst.slice(Math.max(0, keepRuns - 1))) this.#runs.delete(id);
    }
    this.saveHost(...hosts);
  }

  shares(): Share[] {
    return [];
  }

  saveShares(): void {}

  result(run: string, from?: number): Result | undefined {
    const results = this.#runs.get(run)?.results ?? [];
    const found = from === undefined ? results.at(-1) : results.find(({ summary }) => summary.revision >= from);
    return found && JSON.parse(found.json);
  }

  revisions(run: string): Revision[] {
    return copyOf(this.#runs.get(run)?.results.map(({ summary }) => summary) ?? []);
  }

  close(): void {}

  #records(): RunRecord[] {
    return [...this.#runs.values()].map(({ record }) => record);
  }

  #noteWrite(): void {
    const entry = this.#unwritten;
    if (!entry) return;
    const entries = this.#audit.get(entry.who) ?? [];
    this.#audit.set(entry.who, entries);
    if (entries.push({ ...entry, number: ++this.#audited }) > KEPT_AUDIT_ENTRIES + AUDIT_PRUNE_EVERY) {
      entries.splice(0, AUDIT_PRUNE_EVERY);
    }
    this.#unwritten = undefined;
  }
}
