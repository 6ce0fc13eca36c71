import type { SqliteStore } from "./sqlite-store.ts";

/** The registry's memory: a database under `--data`, else a `MemoryStore`. What it gives out is the caller's own copy. */
export type Store = Pick<SqliteStore, keyof SqliteStore>;
