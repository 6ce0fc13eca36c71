import type Database from "libsql";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";

/** Entry k takes a database from version k to k + 1. Add to the end, and never change one that has been released. */
const MIGRATIONS = [
  `CREATE TABLE hosts (name TEXT PRIMARY KEY, record TEXT NOT NULL);
   CREATE TABLE runs (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, name TEXT, ended INTEGER NOT NULL,
     record TEXT NOT NULL);
   CREATE INDEX runs_by_name ON runs (name);
   CREATE INDEX runs_by_ended ON runs (ended);
   CREATE TABLE attachments (run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE, kind TEXT NOT NULL,
     content TEXT NOT NULL, PRIMARY KEY (run, kind));
   CREATE TABLE shares (run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE, agent TEXT NOT NULL,
     share TEXT NOT NULL, PRIMARY KEY (run, agent));
   CREATE TABLE results (run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE, revision INTEGER NOT NULL,
     summary TEXT NOT NULL, result TEXT NOT NULL, PRIMARY KEY (run, revision));`,
  `UPDATE attachments SET kind = 'timeline' WHERE kind = 'trail';
   CREATE TABLE members (name TEXT PRIMARY KEY, record TEXT NOT NULL);
   CREATE TABLE audit (number INTEGER PRIMARY KEY AUTOINCREMENT, who TEXT NOT NULL, entry TEXT NOT NULL);
   CREATE INDEX audit_by_who ON audit (who, number);`,
];

export function migrate(database: Database.Database, path: string): void {
  const [{ user_version: version }] = database.prepare("PRAGMA user_version").all() as { user_version: number }[];
  if (version > MIGRATIONS.length) {
    throw new InputError(`${path} has version ${version}, from a newer proxmesh; this one reads ${MIGRATIONS.length}`);
  }
  for (let next = version; next < MIGRATIONS.length; next++) {
    database.exec(`BEGIN; ${MIGRATIONS[next]} PRAGMA user_version = ${next + 1}; COMMIT;`);
  }
}
