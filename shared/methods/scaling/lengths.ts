import type { ConvexFunction } from "../../functions/convex-function.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import { ceilings } from "../ladder.ts";
import type { Dialogue, Network } from "../network.ts";
import { isTie } from "./ties.ts";

/** Kinds of evidence for the size of w x: ties and the landmarks of costs, other limits, and minima of parabolas. */
const [TIES, LIMITS, MINIMA] = [0, 1, 2];
/** A limit that x = 0 meets, and that lies this far beyond the other lengths, stands for "no limit". */
const DUMMY = 1e5;

/** `isSlack` says that the length is a limit that need not be reached. */
type Visit = (kind: number, length: number, isSlack: boolean) => void;

/** How far row m of a summand can go before it alone uses up `budget`. */
function reachOf(fn: ConvexFunction, m: number, budget: number): number {
  const curvature = fn.simple?.a?.[m] ?? 0;
  if (curvature > 0) return Math.sqrt(budget / curvature);
  return budget / Math.abs(fn.simple?.q?.[m] ?? fn.steepest ?? Number(fn.spec.weight ?? 1));
}

function visitBlock(block: Block, r: Float64Array, visit: Visit): void {
  const { fn, b, matrix } = block;
  const touches = (m: number): boolean => matrix.starts[m + 1] > matrix.starts[m];
  for (const { fn: summand, offset } of fn.sum?.summands ?? [{ fn, offset: 0 }]) {
    for (let m = offset; m < offset + summand.size; m++) {
      if (!touches(m)) continue;
      for (const landmark of summand.landmarks(m - offset)) visit(TIES, (b[m] + landmark) / r[m], false);
      if (fn.sum) visit(LIMITS, reachOf(summand, m - offset, Math.abs(fn.sum.upper)) / r[m], fn.sum.upper > 0);
      if (fn.radius !== undefined) visit(TIES, b[m] / r[m], false);
      if (!block.isConstraint || !fn.simple) continue;
      const kind = isTie(block, m) ? TIES : LIMITS;
      const lower = b[m] + (fn.simple.lower?.[m] ?? Number.NEGATIVE_INFINITY);
      const upper = b[m] + (fn.simple.upper?.[m] ?? Number.POSITIVE_INFINITY);
      visit(kind, lower / r[m], lower < 0 && lower < upper);
      if (lower < upper) visit(kind, upper / r[m], upper > 0);
    }
  }
  if (fn.radius !== undefined) visit(LIMITS, fn.radius / r[0], true);
}

function visitMinima({ blocks, held }: LocalModel, w: Float64Array, visit: Visit): void {
  const [slope, curvature] = [new Float64Array(held), new Float64Array(held)];
  for (const { fn, matrix } of blocks) {
    const { a, q } = fn.simple ?? {};
    for (let m = 0; m < matrix.rows && a && q; m++) {
      for (let at = matrix.starts[m]; at < matrix.starts[m + 1]; at++) {
        slope[matrix.indices[at]] += q[m] * matrix.values[at];
        curvature[matrix.indices[at]] += a[m] * matrix.values[at] ** 2;
      }
    }
  }
  for (let k = 0; k < held; k++) visit(MINIMA, (w[k] * slope[k]) / curvature[k], false);
}

/** The geometric mean of each kind of length that the problem has. The first is NaN if there are none of `TIES`. */
export function* typicalLengths(
  network: Network,
  model: LocalModel,
  w: Float64Array,
  rows: readonly Float64Array[],
): Dialogue<number[]> {
  const FIRM = 3;
  const slack: { readonly kind: number; readonly log: number }[] = [];
  // Pairs of a sum of logarithms and a count: one for each kind, then one for all that are firm. Last, the slack ones' count.
  const own = new Float64Array(9);
  const count = (sums: Float64Array, kind: number, log: number): void => {
    sums[2 * kind] += log;
    sums[2 * kind + 1]++;
  };
  const visit: Visit = (kind, length, isSlack) => {
    const log = Math.log(Math.abs(length));
    if (!Number.isFinite(log)) return;
    if (isSlack) own[8] = slack.push({ kind, log });
    else count(own, kind, log);
    if (!isSlack && kind !== MINIMA) count(own, FIRM, log);
  };
  for (const [b, block] of model.blocks.entries()) visitBlock(block, rows[b], visit);
  visitMinima(model, w, visit);
  let { sum } = yield* network.reduce({ sum: own });
  const mean = (kind: number): number => sum[2 * kind] / sum[2 * kind + 1];
  if (sum[8] > 0) {
    let known = mean(FIRM);
    if (Number.isNaN(known)) {
      const [inverse] = yield* ceilings(network, [slack.reduce((most, { log }) => Math.max(most, Math.exp(-log)), 0)]);
      known = Math.min(-Math.log(inverse), sum[2 * MINIMA + 1] > 0 ? mean(MINIMA) : Infinity);
    }
    for (const { kind, log } of slack) if (log <= known + Math.log(DUMMY)) count(own, kind, log);
    ({ sum } = yield* network.reduce({ sum: own }));
  }
  return [TIES, LIMITS, MINIMA].map((kind) => Math.exp(mean(kind)));
}
