// Who the parties of a masked run are, and which of their agents share a mask.

import type { Party } from "../parts/roster.ts";
import { InputError } from "../syntax/input-error.ts";
import { counted, listed } from "../syntax/wording.ts";
import type { Plan } from "./plan.ts";
import { maskRefusal, totalsIn } from "./totals.ts";

const LEAST_PARTIES = 3;
export const MEANS_UNMASKED = "`missing` mean would take each site's sums without masks; use `missing` drop";

export interface Partner {
  readonly agent: number;
  readonly party: Party;
}

/** In a rehearsal each agent is one. */
function partiesOf({ parties, agents }: Plan): readonly Party[] {
  return parties ?? agents.map(({ name }, agent) => ({ name, agents: [agent] }));
}

/** Why these parties cannot hide their numbers from each other, if they cannot. */
export function cohortRefusal(plan: Plan): string | undefined {
  const parties = partiesOf(plan);
  const agents = parties.flatMap((party) => party.agents).sort((a, b) => a - b);
  if (agents.length !== plan.agents.length || agents.some((agent, k) => agent !== k)) {
    return "each agent must belong to exactly one party";
  }
  return tooFew(parties.flatMap(({ name, agents }) => (agents.length > 0 ? name : [])));
}

/** Why these parties, which are all that have a share in the sums, are not enough. */
export function tooFew(names: readonly string[]): string | undefined {
  if (names.length >= LEAST_PARTIES) return undefined;
  return (
    `it has only ${counted(names.length, "party", "parties")} with a share in its sums (${listed(names)}), and needs ` +
    `${LEAST_PARTIES}: one of two learns the other's numbers from the total`
  );
}

export const cannotMask = (cause: string): string => `this run cannot be masked: ${cause}`;

/** For a whole plan, whose run is to be masked. */
export function requireMaskable(plan: Plan): void {
  const members = new Set(totalsIn(plan).flatMap((total) => total.members));
  const hasShare = (agent: number): boolean => plan.shared || members.has(plan.agents[agent].name);
  const sharing = partiesOf(plan).flatMap(({ name, agents }) => (agents.some(hasShare) ? name : []));
  const cause = maskRefusal(plan) ?? tooFew(sharing);
  if (cause) throw new InputError(cannotMask(cause));
}

/** Why a run may not go from the one plan to the other, if it may not. */
export function cohortChange(before: Plan, after: Plan): string | undefined {
  const places = (plan: Plan): Set<string> =>
    new Set(
      partiesOf(plan).flatMap(({ name, agents }) => agents.map((k) => JSON.stringify([plan.agents[k].name, name]))),
    );
  const [was, is] = [places(before), places(after)];
  if (was.size === is.size && [...was].every((place) => is.has(place))) return undefined;
  return "no agent may join a masked run, leave it or change its party: two totals that differ by one give it away";
}

const known = new WeakMap<Plan, Partner[][]>();

/**
 * By agent. The agents of a party form a chain, and its first is a partner of the first of each of the log2 n parties on
 * either side of it in a ring. So whoever lacks the keys of all those sees no smaller sum than that of all the rest.
 * A rehearsal, whose one machine does the work of all and has nobody to hide from, takes one on either side.
 */
export function partnersOf(plan: Plan): readonly (readonly Partner[])[] {
  const kept = known.get(plan);
  if (kept) return kept;
  const parties = partiesOf(plan).filter(({ agents }) => agents.length > 0);
  const partners = Array.from(plan.agents, (): Partner[] => []);
  const pair = (a: Partner, b: Partner): void => {
    if (partners[a.agent].some(({ agent }) => agent === b.agent)) return;
    partners[a.agent].push(b);
    partners[b.agent].push(a);
  };
  const member = (party: Party, k: number): Partner => ({ agent: party.agents[k], party });
  const reach = plan.parties ? Math.ceil(Math.log2(parties.length)) : 1;
  for (const [p, party] of parties.entries()) {
    for (let k = 1; k < party.agents.length; k++) pair(member(party, k - 1), member(party, k));
    for (let step = 1; step <= reach; step++) pair(member(party, 0), member(parties[(p + step) % parties.length], 0));
  }
  known.set(plan, partners);
  return partners;
}
