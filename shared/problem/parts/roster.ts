import type { PartyKeys } from "../syntax/party.ts";
import type { PlannedTotal } from "../syntax/totals.ts";
import type { Variable } from "./part.ts";
import type { Settings } from "./settings.ts";

export interface PlannedAgent {
  readonly name: string;
  /** Of a shared vector, with every agent's helpers. Of an agent's own, without them. */
  readonly size: number;
  /** If it is written in formulas. */
  readonly variables?: readonly Variable[];
  /** Where its helpers start in a shared vector. */
  readonly helpersAt?: number;
  /** If it was made from a party's own file. */
  readonly party?: PartyKeys;
}

/** A member, or a host that belongs to none. */
export interface Party {
  readonly name: string;
  /** The member's public key, which must sign the keys of its masks. */
  readonly key?: string;
  readonly agents: readonly number[];
}

/** Who takes part in a run and who talks to whom: all of a plan that no model adds. */
export type Roster = {
  /** Counts the changes to the problem, from 0. Agents of different revisions ignore each other. */
  readonly revision: number;
  /** An agent's position here is its number on the wire. */
  readonly agents: readonly PlannedAgent[];
  /** Pairs of different agents. Only a method for directed links tells from, to and to, from apart. */
  readonly links: readonly (readonly [number, number])[];
  /** All agents decide one common vector. */
  readonly shared: boolean;
  /** Those that any formula reads. Absent if there are none. */
  readonly totals?: readonly PlannedTotal[];
  /** With totals: why the agents need more of each other than those. */
  readonly whyLinked?: string;
  /** Parts borrow the ends of ties, whose figures neighbours tell each other when a run ends. */
  readonly hasLines?: boolean;
  /** Every objective is a `maximize`, so the objective that is reported is minus the cost. */
  readonly maximize?: boolean;
  readonly settings: Settings;
  /** Of a masked run. A rehearsal has none: each agent is a party, and the one user gets the whole answer. */
  readonly parties?: readonly Party[];
  /** Set by a host in its own copy: its data is private, and `auto` may not pick a method that discloses more of it. */
  readonly isGuarded?: boolean;
};

/** The methods that need nothing but sums, where the problem needs nothing else. */
export const SUMMING_METHODS = ["auto", "interior-point"];

/** The agents hold the totals' values, and none of each other's variables. */
export function sumsTotals({ totals, whyLinked, settings }: Roster): boolean {
  return totals !== undefined && whyLinked === undefined && SUMMING_METHODS.includes(settings.method);
}
