// Contradictions that one agent can see alone, and that no method should be started on.
import type { Witness } from "../../checker/terms.ts";
import { domainOf } from "../../functions/convex-function.ts";
import type { LocalModel } from "../../problem/parts/local-model.ts";
import { witnessOf } from "./witnesses.ts";

interface Bound {
  readonly term: number;
  readonly row: number;
  readonly end: number;
  readonly dual: number;
}

/** Witnesses, by term, of a row on no variable that fails, or of two bounds on an own variable that cross. */
export function ownContradiction({ blocks, size }: LocalModel): (Witness | undefined)[] | undefined {
  const only = (...bounds: Omit<Bound, "end">[]): (Witness | undefined)[] =>
    blocks.map(({ fn }, b) => {
      const own = bounds.filter(({ term }) => term === b);
      return own.length > 0
        ? { dual: own.reduce((all, { row, dual }) => all.with(row, dual), new Float64Array(fn.size)) }
        : undefined;
    });
  // By coordinate: the greatest lower bound, and the least upper one negated.
  const tightest: Bound[][] = [[], []];
  for (const [term, { fn, matrix, b, isConstraint }] of blocks.entries()) {
    if (!fn.project) continue;
    const { starts, indices, values } = matrix;
    if (!fn.separable) {
      if (values.length > 0) continue;
      const [u, p] = [b.map((offset) => -offset), b.slice()];
      fn.project(u, b.slice().fill(1), p);
      const dual = u.map((place, m) => place - p[m]);
      if (dual.some(Boolean)) return blocks.map((_, k) => (k === term ? witnessOf(fn, p, dual) : undefined));
      continue;
    }
    const { lower = [], upper = [] } = (isConstraint ? fn.simple : domainOf(fn)) ?? {};
    for (let row = 0; row < fn.size; row++) {
      const [at, width] = [starts[row], starts[row + 1] - starts[row]];
      const dual = Number(-b[row] > upper[row]) - Number(-b[row] < lower[row]);
      if (width === 0 && dual !== 0) return only({ term, row, dual });
      if (width !== 1 || indices[at] >= size) continue;
      const [k, entry] = [indices[at], values[at]];
      for (const [side, sign] of [-1, 1].entries()) {
        const end = (-sign * ((sign * entry > 0 ? upper : lower)[row] + b[row])) / entry;
        if (end > (tightest[side][k]?.end ?? -Infinity)) tightest[side][k] = { term, row, end, dual: sign / entry };
      }
      if (tightest[0][k]?.end > -tightest[1][k]?.end) return only(tightest[0][k], tightest[1][k]);
    }
  }
  return undefined;
}
