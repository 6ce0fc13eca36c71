// Opens the registry's database, if it is sound.
import { existsSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { keepDamaged, requireDataFolder } from "../../common/data-folder.ts";
import { messageOf } from "../../common/errors.ts";
import { migrate } from "./migrations.ts";

const REMEDY = "Put back a backup, or delete it to start without its runs, results and members";
const LEAST_PAGE_BYTES = 512;
/** SQLite checks its own pages and indexes, but not the JSON in them. */
const JSON_COLUMNS = {
  hosts: "record",
  runs: "record",
  members: "record",
  attachments: "content",
  shares: "share",
  results: "result",
  audit: "entry",
};

function damageIn(database: Database.Database, path: string): string | undefined {
  const first = (query: string): unknown => (database.prepare(query).raw().all() as unknown[][])[0]?.[0];
  if (first("PRAGMA user_version") === 0) return "it holds no registry";
  if (statSync(path).size % Number(first("PRAGMA page_size")) > 0) return "it ends in the middle of a page";
  const finding = String(first("PRAGMA integrity_check(1)"));
  if (finding !== "ok") return finding.split("\n").at(-1);
  const garbled = Object.entries(JSON_COLUMNS).find(
    ([table, column]) =>
      first(`SELECT 1 FROM sqlite_master WHERE name = '${table}'`) &&
      first(`SELECT 1 FROM ${table} WHERE NOT json_valid(${column}) LIMIT 1`),
  );
  return garbled && `a row of its ${garbled[0]} cannot be read`;
}

export function openDatabase(folder: string): Database.Database {
  requireDataFolder(folder);
  const path = join(folder, "registry.db");
  // To SQLite an empty file is a new database. Here it is one only beside this mark, which a first start leaves until it is done.
  const mark = `${path}.new`;
  let database: Database.Database | undefined;
  try {
    if (!existsSync(path)) writeFileSync(mark, "", { flush: true });
    const isNew = existsSync(mark);
    if (!isNew && statSync(path).size < LEAST_PAGE_BYTES)
      throw keepDamaged(path, "it is empty, or not a database", REMEDY);
    database = new Database(path);
    // The exclusive lock keeps a second registry out. A commit is on the disk before it returns.
    database.exec(`PRAGMA busy_timeout = 1000; PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = TRUNCATE;
      PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; BEGIN EXCLUSIVE; COMMIT;`);
    const damage = isNew ? undefined : damageIn(database, path);
    if (damage) throw keepDamaged(path, damage, REMEDY);
    migrate(database, path);
    rmSync(mark, { force: true });
    return database;
  } catch (error) {
    if (database) release(database);
    if (error instanceof InputError) throw error;
    if (/malformed|not a database|no such column/.test(messageOf(error)))
      throw keepDamaged(path, messageOf(error), REMEDY);
    const cause = /locked|busy/i.test(messageOf(error)) ? "another registry is using it" : messageOf(error);
    throw new InputError(`--data: cannot open ${path}: ${cause}`);
  }
}

/** The driver keeps the file open until its statements are collected, so the lock is given up by hand. */
export function release(database: Database.Database): void {
  try {
    database.exec("PRAGMA busy_timeout = 0; PRAGMA locking_mode = NORMAL; SELECT 1 FROM sqlite_master LIMIT 1;");
  } catch {
    // A database that could not be opened holds no lock.
  }
  database.close();
}
