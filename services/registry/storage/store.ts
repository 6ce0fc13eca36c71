import type { Problem } from "../../../shared/problem/schema.ts";
import type { Revision } from "../../../shared/protocol/api.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import type { HostRecord, Layout, TimelineRecord, Views } from "./records.ts";
import type { SqliteStore } from "./sqlite-store.ts";

/** The registry's memory: a database under `--data`, else a `MemoryStore`. What it gives out is the caller's own copy. */
export type Store = Pick<SqliteStore, keyof SqliteStore>;

/** The large pieces of a run, each written only when it changes. */
export interface Attachments {
  readonly problem?: Problem;
  readonly layout?: Layout;
  readonly views?: Views;
  readonly timeline?: TimelineRecord;
}

export interface RunChanges extends Attachments {
  /** Those whose prepared parts the run's update commits. */
  readonly hosts?: readonly HostRecord[];
}

export const KEPT_REVISIONS = 1000;
/** For each member, so that none can push out the entries of another. */
export const KEPT_AUDIT_ENTRIES = 100_000;
export const AUDIT_PRUNE_EVERY = 1000;

export function summaryOf({ revision, status, objective, rounds, seconds }: Result): Revision {
  return { revision, status, objective, rounds, seconds, at: Date.now() };
}
