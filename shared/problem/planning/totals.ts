// The totals of a run: who is in each, and whether they are all that couples the agents.

import { neighboursOf } from "../../linalg/graph.ts";
import { agentsWith, type Directory, findVariable, isDeclared, plainLayout } from "../formulas/layout.ts";
import type { PlannedAgent } from "../parts/roster.ts";
import { SUMMING_METHODS } from "../parts/roster.ts";
import { InputError } from "../syntax/input-error.ts";
import { piecesOf } from "../syntax/links.ts";
import { keyOfTotal, type PlannedTotal } from "../syntax/totals.ts";
import { listed, suggestion } from "../syntax/wording.ts";
import type { Outline } from "./outline.ts";
import type { Plan } from "./plan.ts";

type Layouts = Directory["layouts"];

/** Why this part needs more of its neighbours than totals, whatever the others are. */
export function whyLinked({ name, named, reaches = [], totals }: Outline): string | undefined {
  const [other] = [...named.map(([agent]) => agent), ...reaches.flatMap(({ agents }) => agents)];
  if (other !== undefined) return `${name} reads the variables of ${other}, and not only totals`;
  if (reaches.length > 0 && !totals) return `the host of ${name} has a release that cannot solve by sums`;
  const nested = totals?.find(({ isNested }) => isNested);
  return nested && `total(${nested.of}) has another total inside it`;
}

/** What a plan says of totals. `layouts` has every agent. */
export function planTotals(outlines: readonly Outline[], layouts: Layouts): Pick<Plan, "totals" | "whyLinked"> {
  const totals = new Map<string, PlannedTotal>();
  const byName = new Map(outlines.map((outline) => [outline.name, outline]));
  let why = outlines.map(whyLinked).find(Boolean);
  for (const [agent, outline] of outlines.entries()) {
    for (const { of, over, place, data, rows } of outline.totals ?? []) {
      const total = totals.get(keyOfTotal({ of, over })) ?? { of, over, place, rows: [] };
      totals.set(keyOfTotal(total), total);
      for (const row of rows) total.rows.push([agent, row]);
      for (const member of data.length > 0 ? agentsWith(layouts, over) : []) {
        const lacking = data.find((name) => !byName.get(member)?.totalled?.includes(name));
        if (lacking) why ??= `the part of ${member} lacks ${lacking} for total(${of}); split the problem again`;
      }
    }
  }
  return totals.size > 0 ? { totals: [...totals.values()], ...(why && { whyLinked: why }) } : {};
}

/** Why the run needs more than sums, or would show a party's own numbers in them. A slice of a plan shows most causes. */
export function maskRefusal({ shared, agents, totals, whyLinked, settings }: Plan): string | undefined {
  if (!SUMMING_METHODS.includes(settings.method))
    return `${settings.method} sends iterates to neighbours; use ${SUMMING_METHODS.join(" or ")}`;
  if (!shared) return totals ? whyLinked : "its agents are coupled neither by total(...) nor by one shared vector";
  const helped = agents.find(({ helpersAt }) => helpersAt !== undefined);
  return helped && `a formula of ${helped.name} adds helper variables to the shared vector, which would show its data`;
}

export const isMember = ({ variables, size }: PlannedAgent, { over }: PlannedTotal): boolean =>
  over.every((name) => findVariable(variables ?? plainLayout(size), name));

/** Each total of a whole plan, with the names of its members. */
export function totalsIn({ agents, totals = [] }: Plan): { of: string; members: string[] }[] {
  return totals.map((total) => ({
    of: total.of,
    members: agents.filter((agent) => isMember(agent, total)).map(({ name }) => name),
  }));
}

/** A total names nobody, so an agent that misspells its variable would drop out of it in silence. */
export function requireExpected(outlines: readonly Outline[], layouts: Layouts, links: Plan["links"]): void {
  const linked = neighboursOf(outlines.length, links).map((agents) => new Set(agents));
  const pieceOf = new Map(piecesOf(outlines.length, links).flatMap((piece) => piece.map((agent) => [agent, piece])));
  const numbers = new Map(outlines.map(({ name }, agent) => [name, agent]));
  function check(reader: number, other: number, isExpected: boolean): void {
    const { name, totals = [], problem, reads = [] } = outlines[reader];
    const { name: stray, position } = outlines[other];
    const wasSplit =
      !outlines[reader].party && position !== undefined && problem !== undefined && problem === outlines[other].problem;
    if (totals.length === 0 || reader === other || linked[reader].has(other)) return;
    if (!isExpected && linked[other].size > 0) return;
    // Split also chains the separate pieces of a problem by `expects`.
    if (wasSplit && !reads.includes(stray)) return;
    const own = (layouts.get(stray) ?? []).filter(isDeclared).map((variable) => variable.name);
    const lacking = [...new Set(totals.flatMap(({ over }) => over))].filter((each) => !own.includes(each));
    const declared = lacking.filter((each) => isDeclared({ name: each }));
    const near = own.flatMap((each) => (suggestion(each, declared) ? `${each}${suggestion(each, declared)}` : []));
    // One that a chain of links leads to is only awaited.
    if (near.length === 0 && (!isExpected || pieceOf.get(reader) === pieceOf.get(other))) return;
    const who = isExpected ? `${name} expects ${stray}, which` : `${stray} expects ${name}, but`;
    const sums = listed(totals.map(({ of }) => `total(${of})`));
    const cause =
      near.length > 0 ? `has ${near[0]}` : `lacks ${listed(declared) || "a share; split the problem again"}`;
    throw new InputError(
      `${who} is in none of the totals of ${name}, ${sums}, and has no link to it: ${stray} ${cause}`,
    );
  }
  for (const [agent, { expects = [] }] of outlines.entries())
    for (const other of expects.flatMap((name) => numbers.get(name) ?? [])) check(agent, other, true);
  for (const [agent, { expects = [] }] of outlines.entries())
    for (const other of expects.flatMap((name) => numbers.get(name) ?? [])) check(other, agent, false);
}
