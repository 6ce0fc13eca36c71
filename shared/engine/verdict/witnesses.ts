// From estimates of multipliers to the checker's witnesses, and the rows that can take up what a column has left.
import type { Conditions, Peers } from "../../checker/conditions.ts";
import { hasGradient, type Reading, type Witness } from "../../checker/terms.ts";
import type { ConvexFunction } from "../../functions/convex-function.ts";
import { allocate } from "../../linalg/dense.ts";
import type { Dialogue } from "../../methods/network.ts";

/** The sizes, in scaled units, that stand in for a row's or a column's own. The same for all agents. */
export interface Floors {
  readonly length: number;
  readonly force: number;
}

/** The checker reads its multiplier alone, with no point beside it. */
export const isPlain = (fn: ConvexFunction): boolean =>
  !hasGradient(fn) && Boolean(fn.simple ?? fn.pieces ?? fn.cone ?? fn.radius !== undefined);

/** Of a subgradient at p. */
export function witnessOf(fn: ConvexFunction, p: Float64Array, dual: Float64Array): Witness {
  if (!fn.sum) return isPlain(fn) ? { dual } : hasGradient(fn) ? { at: p } : { dual, at: p };
  // A linear summand shows the multiplier exactly.
  const line = fn.sum.summands.find(({ fn: { simple } }) => simple?.a?.[0] === 0 && simple.q?.[0]);
  const multiplier = line ? dual[line.offset] / (line.fn.simple?.q?.[0] as number) : fn.sum.multiplier(p, dual);
  return { dual, at: p, multiplier };
}

/** Makes a witness of an estimate by prox steps from u. Their length keeps t dual as large as x, which loses no digits. */
export function settled(
  fn: ConvexFunction,
  r: Float64Array,
  u: Float64Array,
  dual: Float64Array,
  floors: Floors,
): Witness {
  if (isPlain(fn)) return { dual };
  const forces = dual.map((value, m) => Math.max(Math.abs(value) * r[m], floors.force));
  if (!fn.separable) forces.fill(forces.reduce((most, force) => Math.max(most, force), 0));
  const t = r.map((scale, m) => (scale * scale * floors.length) / forces[m]);
  const [v, p] = [u.map((place, m) => place + t[m] * dual[m]), u.slice()];
  fn.prox(v, t, p);
  return witnessOf(
    fn,
    p,
    v.map((place, m) => (place - p[m]) / t[m]),
  );
}

/** Visits each row that reads one own coordinate, of the terms that separate. */
export function eachNarrowRow(
  readings: readonly Reading[],
  size: number,
  visit: (term: number, row: number, column: number, entry: number) => void,
): void {
  readings.forEach(({ block: { fn, matrix } }, b) => {
    const { rows, starts, indices, values } = matrix;
    for (let m = 0; m < rows && fn.separable; m++) {
      const at = starts[m];
      if (starts[m + 1] === at + 1 && indices[at] < size && values[at] !== 0) visit(b, m, indices[at], values[at]);
    }
  });
}

/** A row's bounds or kinks from left to right, and its slopes before, between and after them. */
export function cornersOf(
  { fn, isConstraint }: Reading["block"],
  m: number,
): { at: readonly number[]; slopes: readonly number[] } | undefined {
  const { lower, upper } = fn.simple ?? {};
  if (isConstraint && lower && upper) return { at: [lower[m], upper[m]], slopes: [-Infinity, 0, Infinity] };
  return fn.pieces && !fn.smooth ? { at: fn.landmarks(m), slopes: fn.pieces.slopes(m) } : undefined;
}

/** The multiplier nearest to `wanted` that a row has within `reach` of u. */
export function slopeWithin({ block, u }: Reading, m: number, reach: number, wanted: number): number | undefined {
  const corners = cornersOf(block, m);
  if (!corners) return undefined;
  const passed = (place: number): number => corners.at.reduce((count, corner) => count + Number(corner < place), 0);
  // Beyond a bound, the multiplier is that at the bound.
  const place = block.isConstraint ? Math.min(Math.max(u[m], corners.at[0]), corners.at[1]) : u[m];
  const right = corners.at.reduce((count, corner) => count + Number(corner <= place + reach), 0);
  return Math.min(Math.max(wanted, corners.slopes[passed(place - reach)]), corners.slopes[right]);
}

/** Changes a row's multiplier in its reading, which `witnessAt` then reads. */
export function shift({ dual, at, curvature }: Reading, m: number, change: number): void {
  dual[m] += change;
  if (curvature[m] > 0) at[m] += change / curvature[m];
}

export function witnessAt(
  { block: { fn, isConstraint }, dual, at, multiplier }: Reading,
  isDomainOnly = false,
): Witness {
  if (fn.sum) return { dual, at, multiplier };
  return isDomainOnly && !isConstraint ? { dual } : witnessOf(fn, at, dual);
}

/**
 * Lets a bound, a kink or a parabola of each column's own take up what is left in that column, in place. A corner counts
 * within `reachOf` its row, and anything that adds at most `budget` to the gap counts too.
 */
export function* absorb(
  { model, gather }: Peers,
  { readings, net, gross }: Conditions,
  isLeft: (column: number) => boolean,
  reachOf: (term: number, row: number) => number,
  budget: number,
  isDomainOnly = false,
): Dialogue<void> {
  const offers = new Map<number, { term: number; row: number; entry: number; change: number; isFree: boolean }>();
  eachNarrowRow(readings, model.size, (term, row, k, entry) => {
    const reading = readings[term];
    if (!isLeft(k) || (isDomainOnly && !reading.block.isConstraint)) return;
    const [dual, needed] = [reading.dual[row], -net[k] / entry];
    const changeWithin = (reach: number): number => {
      const slope = slopeWithin(reading, row, reach, dual + needed);
      // A multiplier that is there already may stay, or fall, wherever its corner is.
      if (slope !== undefined) return Math.min(Math.max((slope - dual) / needed, 0), 1) * needed;
      const parabola = reading.block.fn.simple?.a?.[row] ?? 0;
      return Math.abs(needed) <= parabola * reach ? needed : 0;
    };
    const free = changeWithin(reachOf(term, row));
    const change = free === needed ? free : changeWithin(reachOf(term, row) + budget / Math.abs(needed));
    const [best, isFree] = [offers.get(k), change === free];
    const gain = Math.abs(change * entry) - (best ? Math.abs(best.change * best.entry) : 0);
    if (gain > Number.EPSILON * Math.abs(net[k]) || (best && gain >= 0 && isFree))
      offers.set(k, { term, row, entry, change, isFree });
  });
  // Several agents may have such a row on a shared coordinate. Those that pay nothing share the work, else all do.
  let counts = allocate(model.size, model.size);
  for (const [k, { isFree }] of offers) counts[Number(isFree)][k] = 1;
  if (model.shared) counts = yield* gather(counts);
  for (const [k, { term, row, entry, change, isFree }] of offers) {
    const share = counts[1][k] > 0 ? Number(isFree) / counts[1][k] : 1 / counts[0][k];
    shift(readings[term], row, share * change);
    if (model.shared) continue;
    net[k] += entry * change;
    gross[k] += Math.abs(entry * change);
  }
}
