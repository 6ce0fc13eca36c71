import { agentsWith, type Layout, plainLayout } from "../formulas/layout.ts";
import { models, planKeysIn } from "../models/catalogue.ts";
import type { PlannedAgent } from "../parts/roster.ts";
import type { Settings } from "../parts/settings.ts";
import { lendersAmong, plannedParties, requireAgreed } from "../parts/ties.ts";
import { InputError } from "../syntax/input-error.ts";
import { grouped, limits } from "../syntax/limits.ts";
import { requireConnected } from "../syntax/links.ts";
import type { Outline } from "./outline.ts";
import type { Plan } from "./plan.ts";
import { planTotals, requireExpected } from "./totals.ts";

export interface PlanOptions {
  readonly revision?: number;
  /** Also link the agents that one term names to each other. */
  readonly cliques?: boolean;
  /** Agents that have left a shared problem. The links to them that others still list are left out. */
  readonly gone?: readonly string[];
}

const layoutIn = ({ variables, size }: Outline): Layout => variables ?? plainLayout(size);

/** A shared vector has its declared entries, and then each agent's helpers. */
function plannedAgents(outlines: readonly Outline[]): PlannedAgent[] {
  const added = outlines.reduce((count, { helpers = 0 }) => count + helpers, 0);
  let at = outlines[0].size;
  if (at + added > limits.dimension)
    throw new InputError(`the limit is ${grouped(limits.dimension)} entries in a shared vector`);
  const parties = plannedParties(outlines);
  return outlines.map((outline, agent) => {
    const { name, size, helpers = 0 } = outline;
    const variables = added > 0 ? layoutIn(outline) : outline.variables;
    at += helpers;
    return {
      name,
      size: size + added,
      ...(variables && { variables }),
      ...(helpers > 0 && { helpersAt: at - helpers }),
      ...(parties[agent] && { party: parties[agent] }),
    };
  });
}

function requireAlike(first: Outline, other: Outline): void {
  const misfit = (how: string): InputError =>
    new InputError(`the parts of ${first.name} and ${other.name} do not fit together: ${how}`);
  if (first.shared !== other.shared) throw misfit(`only ${(first.shared ? first : other).name} has a shared vector`);
  if (first.shared && first.size !== other.size) {
    throw misfit(`their shared vectors have sizes ${first.size} and ${other.size}`);
  }
  if (first.shared && JSON.stringify(layoutIn(first)) !== JSON.stringify(layoutIn(other))) {
    throw misfit("their shared variables differ in name, order or size");
  }
  for (const model of models) {
    const how = model.misfit?.(first, other);
    if (how) throw misfit(how);
  }
  if (first.problem && other.problem && first.problem !== other.problem)
    throw misfit(
      `they were split from different problems, ${first.problem} and ${other.problem}. If those are one, make the parts' problem keys alike`,
    );
}

/** The agents are numbered in the order given. Throws an InputError that names both agents if two parts do not fit. */
export function planOf(outlines: readonly Outline[], settings: Settings, options: PlanOptions = {}): Plan {
  const [first] = outlines;
  if (!first) throw new InputError("there are no parts to solve");
  // A part that is written by hand, or by the first release, does not say what problem it is of.
  const identified = outlines.find(({ problem }) => problem) ?? first;
  const numbers = new Map<string, number>();
  for (const [agent, outline] of outlines.entries()) {
    if (numbers.has(outline.name)) throw new InputError(`two parts are both called ${outline.name}`);
    numbers.set(outline.name, agent);
    if (agent > 0) requireAlike(first, outline);
    if (outline !== identified && identified !== first) requireAlike(identified, outline);
  }
  const numberOf = (name: string, asker: Outline): number => {
    const agent = numbers.get(name);
    if (agent === undefined) throw new InputError(`the part of ${asker.name} names ${name}, which has no part here`);
    return agent;
  };

  requireAgreed(outlines, true);
  const lenderOf = lendersAmong(outlines);
  const { shared } = first;
  const links = new Map<number, readonly [number, number]>();
  const link = (from: number, to: number): void => {
    // Only the links of a shared problem have a direction.
    if (from === to || (!shared && links.has(to * outlines.length + from))) return;
    links.set(from * outlines.length + to, [from, to]);
    if (links.size > limits.links) throw new InputError(`the run needs more than ${grouped(limits.links)} links`);
  };
  const layouts = new Map(
    outlines.some(({ reaches }) => reaches) ? outlines.map((each) => [each.name, layoutIn(each)]) : [],
  );
  const totalled = (variables: readonly string[]): string[] => agentsWith(layouts, variables);
  const objectives = new Set(outlines.map(({ objective }) => objective));
  const gone = new Set(options.gone?.filter((name) => !numbers.has(name)));
  for (const [agent, outline] of outlines.entries()) {
    for (const [from, to] of outline.links ?? []) {
      if (!gone.has(from) && !gone.has(to)) link(numberOf(from, outline), numberOf(to, outline));
    }
    const named = outline.named.map(([name, size]) => {
      const other = numberOf(name, outline);
      if (outlines[other].size === size) return other;
      const how = `${outline.name} takes ${name} to have size ${size}, but it has ${outlines[other].size}`;
      throw new InputError(`the parts of ${outline.name} and ${name} do not fit together: ${how}`);
    });
    for (const other of named) link(agent, other);
    const reached = (outline.reaches ?? []).map(({ agents, totals }) =>
      [...agents, ...totals.flatMap(totalled)].map((name) => numberOf(name, outline)),
    );
    const lenders = outline.party?.borrows?.flatMap((name) => (name ? lenderOf(name, outline.name)[0] : []));
    if (lenders) reached.push([...new Set([...lenders, ...named])]);
    for (const other of reached.flat()) link(agent, other);
    const cliques = [...outline.cliques.map((clique) => clique.flatMap((k) => named[k] ?? [])), ...reached];
    for (const members of options.cliques ? cliques : []) {
      for (let a = 0; a < members.length; a++) for (let b = 0; b < a; b++) link(members[b], members[a]);
    }
  }
  if (shared) requireConnected([...numbers.keys()], links.values());
  const totals = planTotals(outlines, layouts);
  if (totals.totals) requireExpected(outlines, layouts, [...links.values()]);
  return {
    revision: options.revision ?? 0,
    agents: plannedAgents(outlines),
    ...(objectives.has("maximize") && !objectives.has(undefined) && { maximize: true }),
    links: [...links.values()],
    shared,
    ...totals,
    ...(outlines.some(({ party }) => party?.borrows) && { hasLines: true }),
    settings,
    ...planKeysIn(identified, outlines),
  };
}
