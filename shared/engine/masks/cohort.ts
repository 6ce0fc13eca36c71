// Who the parties of a masked run are, and which of their agents share a mask.
import type { Party, Plan } from "../../problem/plan.ts";
import { counted, listed } from "../../problem/syntax/wording.ts";

const LEAST_PARTIES = 3;

export interface Partner {
  readonly agent: number;
  readonly party: Party;
}

/** In a rehearsal each agent is one. */
export function partiesOf({ parties, agents }: Plan): readonly Party[] {
  return parties ?? agents.map(({ name }, agent) => ({ name, agents: [agent] }));
}

/** Why these parties cannot hide their numbers from each other, if they cannot. */
export function cohortRefusal(plan: Plan): string | undefined {
  const parties = partiesOf(plan);
  const agents = parties.flatMap((party) => party.agents).sort((a, b) => a - b);
  if (agents.length !== plan.agents.length || agents.some((agent, k) => agent !== k)) {
    return "each agent must belong to exactly one party";
  }
  const names = parties.flatMap(({ name, agents }) => (agents.length > 0 ? name : []));
  if (names.length >= LEAST_PARTIES) return undefined;
  return (
    `it has only ${counted(names.length, "party", "parties")} (${listed(names)}), and needs ${LEAST_PARTIES}: ` +
    "one of two learns the other's numbers from the total"
  );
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
