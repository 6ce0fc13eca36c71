// Where a run that ended infeasible or unbounded went wrong, from the agents' pieces of the certificate.
import * as z from "zod";
import { entryOf, models } from "../problem/models/catalogue.ts";
import type { Label, Labels } from "../problem/models/model.ts";
import { coordinateName, type Term } from "../problem/parts/part.ts";
import type { PlannedAgent } from "../problem/parts/roster.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { listed } from "../problem/syntax/wording.ts";
import type { Culprit, Share } from "./share.ts";

/** Both lists have the heaviest first, whose weight is 1 or -1. A weight is in the problem's own scales. */
export const culpritKeys = {
  /** Of `infeasible`: the constraints that cannot all hold. */
  conflict: z.array(z.object({ agent: z.string(), constraint: z.string(), weight: z.number() })).optional(),
  /** Of `unbounded`: the variables that run away, upwards if the weight is positive. A shared one has no agent. */
  ray: z.array(z.object({ agent: z.string().optional(), variable: z.string(), weight: z.number() })).optional(),
};

type Culprits = z.infer<z.ZodObject<typeof culpritKeys>>;

const MOST_LISTED = 100;
/** What is this much lighter than the heaviest is taken for rounding. */
const LEAST_WEIGHT = 1e-6;

function plainLabel(agent: PlannedAgent, { place, name, index }: Culprit, shared: boolean): Label | null {
  if (place === "") return { what: `${name} (held by ${agent.name})` };
  if (place !== undefined) {
    const what = name === undefined ? place : `${place} (${name})`;
    return index === undefined ? { what } : { what: `${what} at row`, which: String(index) };
  }
  const variable = coordinateName(agent, index ?? 0);
  return variable === undefined ? null : { what: shared ? variable : `${agent.name}.${variable}` };
}

function labelsIn(views: object): Labels | undefined {
  const model = models.find((each) => each.labels && entryOf(each, views));
  return model?.labels?.(entryOf(model, views));
}

const textOf = ({ what, which }: Label): string => (which === undefined ? what : `${what} ${which}`);

/** Names row `index` of an agent's term, or with no term an entry of its vector. */
export type Namer = (index: number, term?: Term) => string;

export function namerOf(plan: Plan, views: object, agent: PlannedAgent): Namer {
  return function nameOf(index: number, term?: Term): string {
    const { place, name, rowNames, matrices } = term ?? {};
    const piece = rowNames ? { place: "", name: rowNames[index] } : { place, name, index };
    const own = labelsIn(views)?.(agent.name, piece);
    const label = own ?? plainLabel(agent, { ...piece, weight: 0 }, plan.shared);
    // A row that only the model knows of is told by its variables.
    const matrix = own === null && matrices?.get(agent.name);
    const columns = matrix ? [...matrix.indices.subarray(matrix.starts[index], matrix.starts[index + 1])] : [];
    if (columns.length > 0) return `the row that ties ${listed(columns.map((k) => nameOf(k)))}`;
    return label ? textOf(label) : `helper variable ${index} of ${agent.name}`;
  };
}

/** The keys of the result, and a sentence for its message. `views` has the models' views by their keys. */
export function culpritsOf(plan: Plan, shares: readonly (Share | undefined)[], views: object): [Culprits, string?] {
  if (!shares.some((share) => share?.culprits)) return [{}];
  const modelLabel = labelsIn(views);
  // The terms of one formula share a label, and so do the two sides of a row.
  const byLabel = new Map<string, Label & { agent: string; text: string; weight: number }>();
  plan.agents.forEach((agent, k) => {
    for (const culprit of shares[k]?.culprits ?? []) {
      const own = modelLabel?.(agent.name, culprit);
      const label = own === undefined ? plainLabel(agent, culprit, plan.shared) : own;
      if (!label) continue;
      const text = textOf(label);
      const weight = culprit.weight + (byLabel.get(text)?.weight ?? 0);
      byLabel.set(text, { ...label, agent: agent.name, text, weight });
    }
  });
  const sorted = [...byLabel.values()].sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight));
  if (sorted.length === 0) return [{}];
  const heaviest = Math.abs(sorted[0].weight);
  const all = sorted.map((each) => ({ ...each, weight: each.weight / heaviest }));
  const found = all.filter(({ weight }) => Math.abs(weight) > LEAST_WEIGHT);
  if (shares[0]?.status === "unbounded") {
    const ray = found
      .slice(0, MOST_LISTED)
      .map(({ agent, text, weight }) => ({ ...(!plan.shared && { agent }), variable: text, weight }));
    const moves = found.map(({ text, weight }) => `${text} ${weight > 0 ? "rises" : "falls"}`);
    return [{ ray }, `Along it, fastest first: ${listed(moves)}.`];
  }
  const kinds = new Map<string, typeof found>();
  for (const each of found) if (!kinds.get(each.what)?.push(each)) kinds.set(each.what, [each]);
  // Of each kind the heaviest, so that a grid's thousand buses do not crowd out its one overloaded line.
  const room = Math.ceil(MOST_LISTED / kinds.size);
  const kept = new Set([...kinds.values()].flatMap((each) => each.slice(0, room)).slice(0, 2 * MOST_LISTED));
  const conflict = found
    .filter((each) => kept.has(each))
    .map(({ agent, text, weight }) => ({ agent, constraint: text, weight }));
  const pieces = [...kinds].map(([what, each]) => `${what} ${listed(each.flatMap(({ which }) => which ?? []))}`.trim());
  const agents = listed([...new Set(found.map(({ agent }) => agent))]);
  return [{ conflict }, `Heaviest first: ${listed(pieces, "; ")}.\nAgents: ${agents}.`];
}
