// An agent's part from its formulas and from any terms that it has beside them.
import { functionFromSpec } from "../../functions/catalogue.ts";
import { toMatrix } from "../parts/matrix.ts";
import type { Part, Term } from "../parts/part.ts";
import type { Roster } from "../parts/roster.ts";
import { sumsTotals } from "../parts/roster.ts";
import type { WrittenPart } from "../syntax/agent.ts";
import { placeOf } from "../syntax/wording.ts";
import { fullBudget } from "./affine.ts";
import { compileFormulas } from "./compile.ts";
import { type Directory, isDeclared, type Layout, lengthOf, plainLayout, shapeOfSize } from "./layout.ts";
import type { Parameters } from "./parameters.ts";
import { layoutOf } from "./variables.ts";

/** What a part itself says of the variables around it. */
export function directoryOfPart(document: WrittenPart, isWhole: boolean): Directory {
  const neighbours = Object.entries(document.neighbours ?? {}).map(([agent, sizes]): [string, Layout] => [
    agent,
    Object.entries(sizes).map(([name, size]) => ({ name, shape: shapeOfSize(size) })),
  ]);
  return { isWhole, layouts: new Map([...neighbours, [document.name, layoutOf(document)]]) };
}

const directories = new WeakMap<Roster, Directory & { helpersAt: Map<string, number> }>();

function directoryOfPlan(plan: Roster): Directory & { helpersAt: Map<string, number> } {
  const known = directories.get(plan);
  if (known) return known;
  // A host's plan has nameless entries for the agents that are nothing to it.
  const agents = plan.agents.filter(({ name }) => name !== "");
  const directory = {
    isWhole: true,
    layouts: new Map(agents.map(({ name, size, variables }) => [name, variables ?? plainLayout(size)])),
    summed: sumsTotals(plan) ? plan.totals : undefined,
    helpersAt: new Map(agents.flatMap(({ name, helpersAt }) => (helpersAt === undefined ? [] : [[name, helpersAt]]))),
  };
  directories.set(plan, directory);
  return directory;
}

const helperCounts = new WeakMap<WrittenPart, number>();

/** Checks the formulas of a part alone, and gives the entries that they add to a shared vector. A part is compiled for this once. */
export function helpersOf(document: WrittenPart): number {
  const setting = {
    directory: directoryOfPart(document, document.shared !== undefined),
    budget: fullBudget(),
    root: [],
  };
  const count = helperCounts.get(document) ?? compileFormulas(document, setting).helpers;
  helperCounts.set(document, count);
  return count;
}

/** `written` has the terms that are no formulas, over the declared variables. */
export function withFormulas(
  written: Part,
  document: WrittenPart,
  plan: Roster | undefined,
  parameters?: Parameters,
): Part {
  const { name } = document;
  const placed = plan && directoryOfPlan(plan);
  const directory = { ...(placed ?? directoryOfPart(document, true)), parameters };
  const layout = directory.layouts.get(name) as Layout;
  const compiled = compileFormulas(document, { directory, budget: fullBudget(), root: [] });
  const helpersAt = placed?.helpersAt.get(name) ?? Math.max(lengthOf(layout), document.size ?? 0);
  const length = plan?.shared ? plan.agents[0].size : helpersAt + compiled.helpers;
  const size = length || 1;
  const terms = [...written.terms.map((term) => widened(term, name, size)), ...compiled.terms(helpersAt, size)];
  // No method takes an empty vector, so an agent that has only constraints gets one entry, which is held at 0.
  if (length === 0) {
    const [matrices, fn] = [new Map([[name, toMatrix(1, 1)]]), functionFromSpec({ fn: "equals", size, equals: 0 })];
    terms.push({ place: placeOf(["agents", name]), isConstraint: true, matrices, b: new Float64Array(1), fn });
  }
  const start = compiled.start ?? written.start;
  return {
    ...{ name, size, variables: layout.filter(isDeclared) },
    start: start && new Float64Array(size).map((_, k) => start[k] ?? 0),
    terms: terms.toSorted((a, b) => Number(a.isConstraint) - Number(b.isConstraint)),
    ...(compiled.totals && { totals: compiled.totals }),
  };
}

/** The term over a longer vector of this agent's. */
export function widened(term: Term, agent: string, columns: number): Term {
  const own = term.matrices.get(agent);
  return own ? { ...term, matrices: new Map(term.matrices).set(agent, { ...own, columns }) } : term;
}
