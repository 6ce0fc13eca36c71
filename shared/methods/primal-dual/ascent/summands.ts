// The summands of a `sum` constraint, as terms that their agents can add to their own costs.
import type { ConvexFunction } from "../../../functions/convex-function.ts";
import { fromEntries, type SparseMatrix } from "../../../linalg/sparse.ts";
import type { Term } from "../../../problem/parts/part.ts";
import { isFixed, type SimpleCost } from "../common/simple-cost.ts";

export interface SummandTerm extends Term {
  readonly agent: string;
  /** Its first row in the constraint. */
  readonly offset: number;
}

/** Stands in for an infinite end of a range: far enough that a slope which has no bound passes `STEEP`. */
const FAR = 1e200;
const STEEP = 1e100;

function sliceRows({ columns, starts, indices, values }: SparseMatrix, from: number, rows: number): SparseMatrix {
  const [first, end] = [starts[from], starts[from + rows]];
  const shifted = starts.slice(from, from + rows + 1).map((at) => at - first);
  return { rows, columns, starts: shifted, indices: indices.slice(first, end), values: values.slice(first, end) };
}

/** None unless the term is a `sum`. A summand that reads no coordinate is a constant, and is left out. */
export function summandsOf({ place, fn, matrices, b }: Term): SummandTerm[] {
  return (fn.sum?.summands ?? []).flatMap(({ agent, offset, fn: own }) => {
    const matrix = sliceRows(matrices.get(agent) ?? fromEntries(fn.size, 0, []), offset, own.size);
    if (matrix.values.length === 0) return [];
    const rows = { matrices: new Map([[agent, matrix]]), b: b.slice(offset, offset + own.size) };
    return [{ ...rows, place, isConstraint: false, fn: own, agent, offset }];
  });
}

/** By row, the largest absolute slope of fn between `low` and `high`. A convex function has it at an end. */
function steepestSlopes(fn: ConvexFunction, low: Float64Array, high: Float64Array): Float64Array {
  const slopes = new Float64Array(fn.size);
  const logWeights = fn.simple?.n;
  if (fn.steepest !== undefined) return slopes.fill(fn.steepest);
  if (logWeights) return logWeights.map((weight, m) => (low[m] > 0 ? weight / low[m] : Infinity));
  if (!fn.smooth || !fn.separable) return slopes.fill(Infinity);
  const atHigh = new Float64Array(fn.size);
  fn.smooth.gradient(low, slopes);
  fn.smooth.gradient(high, atHigh);
  return slopes.map((atLow, m) => Math.max(Math.abs(atLow), Math.abs(atHigh[m])));
}

/** By coordinate, the largest absolute slope of a summand within its agent's bounds; Infinity where there is none. */
export function slopeBounds({ matrices, b, fn }: Term, cost: SimpleCost): Float64Array {
  const [{ rows, starts, indices, values }] = matrices.values();
  const [low, high] = [0, 1].map(() => b.map((value) => -value));
  for (let m = 0; m < rows; m++) {
    for (let at = starts[m]; at < starts[m + 1]; at++) {
      const k = indices[at];
      const ends = [Math.max(cost.lower[k], cost.n[k] > 0 ? 0 : -Infinity), cost.upper[k]].map((x) => values[at] * x);
      low[m] = Math.max(-FAR, low[m] + Math.min(...ends));
      high[m] = Math.min(FAR, high[m] + Math.max(...ends));
    }
  }
  const slopes = steepestSlopes(fn, low, high);
  const bounds = new Float64Array(cost.a.length);
  for (let m = 0; m < rows; m++) {
    for (let at = starts[m]; at < starts[m + 1]; at++) bounds[indices[at]] += Math.abs(values[at]) * slopes[m];
  }
  return bounds.map((bound, k) => (isFixed(cost, k) ? 0 : bound < STEEP ? bound : Infinity));
}

export function refuseUnboundedSlope(summand: Term, agent: string, cost: SimpleCost): string | undefined {
  const k = slopeBounds(summand, cost).indexOf(Infinity);
  if (k < 0) return undefined;
  return `needs each summand to have a bounded slope, but that of ${agent} in ${summand.place} has none within the bounds on its x[${k}]`;
}
