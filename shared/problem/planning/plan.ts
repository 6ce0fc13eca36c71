import type { PartKeys } from "../models/catalogue.ts";
import type { Roster } from "../parts/roster.ts";

/** What every host knows of a run. It holds no cost and no constraint. */
export type Plan = Roster & PartKeys;
