// Reasons to refuse a problem, each the end of a sentence that begins with a method's name.
import { findConstraint } from "../../../functions/catalogue.ts";
import type { Part, Term } from "../../../problem/parts/part.ts";
import { isSimple, lacksCurvature, namesOthers, simpleCost } from "./simple-cost.ts";

export const NEEDS_OWN_VECTORS = "needs agents with vectors of their own, but this problem has one shared vector";

/** Such as "agents.north.constraints[1] is an equality that names south". */
export function describe(term: Term, owner: string): string {
  const { fn } = term.fn.spec;
  const kind = findConstraint(fn)?.noun ?? `a term of kind ${fn}`;
  const other = [...term.matrices.keys()].find((name) => name !== owner);
  return `${term.place} is ${kind}${other === undefined ? "" : ` that names ${other}`}`;
}

/** "needs ..., but ..." for the first term that breaks the need. */
export function refuseTerm(part: Part, need: string, breaks: (term: Term) => boolean): string | undefined {
  const term = part.terms.find(breaks);
  return term && `needs ${need}, but ${describe(term, part.name)}`;
}

export function refuseCoupledCosts(part: Part): string | undefined {
  const breaks = (term: Term): boolean => !term.isConstraint && namesOthers(term, part.name);
  return refuseTerm(part, "each cost to stay within one agent", breaks);
}

/** For the methods that take gradients of whatever joins agents. */
export function refuseRoughCoupling(part: Part): string | undefined {
  const breaks = (term: Term): boolean => !term.fn.smooth && namesOthers(term, part.name);
  return refuseTerm(part, "the terms that join agents to be smooth costs", breaks);
}

/** Refuses a coordinate that lacks curvature: any, or with `among` only one that such a cost reads. */
export function refuseFlatCoordinates(part: Part, among?: (cost: Term) => boolean): string | undefined {
  const cost = simpleCost(part);
  const flat = cost.a.map((_, k) => Number(lacksCurvature(cost, k)));
  const explain = (k: number): string =>
    `needs strongly convex costs, but no sumSquares or diagonal quadratic term of agents.${part.name} alone curves its x[${k}]`;
  for (const term of part.terms) {
    if (term.isConstraint || isSimple(term, part.name) || (among && !among(term))) continue;
    const k = term.matrices.get(part.name)?.indices.find((column) => flat[column] === 1);
    if (k !== undefined) return `${explain(k)} (${describe(term, part.name)})`;
  }
  return among || !flat.includes(1) ? undefined : explain(flat.indexOf(1));
}
