// A Q that was semidefinite only up to rounding has had its diagonal raised, so its term as written is less by a sum of d u^2.
// That keeps feasible points and rays what they are. A lower bound loses the most that this sum can be, which takes bounds on u.
import { repairOf } from "../functions/quadratic.ts";
import type { Peers, Talk } from "./conditions.ts";
import { EPSILON } from "./rows.ts";
import type { Reading } from "./terms.ts";

/** Bounds pass through at most this many rows, one after the other. */
const PASSES = 30;
/** A greater distance counts as none, and a lesser one than its inverse as that. Masked sums hold no more. */
const FAR = 1e30;
/** A bound is news if it shortens a distance to this share. */
const NEWS = 0.9;

/** By coordinate, how far below and how far above x a point that matters can lie. */
type Reach = readonly Float64Array[];

export const isRepaired = ({ block }: Reading): boolean => repairOf(block.fn) !== undefined;

/** How far each entry of row m can move the row in this direction. */
function movesOf({ block: { matrix } }: Reading, m: number, sign: number, reach: Reach): Float64Array {
  const first = matrix.starts[m];
  return matrix.values
    .slice(first, matrix.starts[m + 1])
    .map((entry, p) => entry && Math.abs(entry) * reach[Number(sign * entry > 0)][matrix.indices[first + p]]);
}

const total = (moves: Float64Array): number => moves.reduce((sum, move) => sum + move, 0);

/**
 * How far row m can move in this direction. A point that costs no more than x has gaps of at most `budget` in all, so it also
 * stays near a side that a multiplier presses on, and near where a parabola's tangent is taken.
 */
function slackOf({ block, u, at, dual }: Reading, m: number, sign: number, budget: number): number {
  const { simple, radius = Infinity } = block.fn;
  const parabola = simple?.a?.[m] ?? 0;
  if (!block.isConstraint) return parabola > 0 ? Math.abs(u[m] - at[m]) + Math.sqrt((2 * budget) / parabola) : Infinity;
  const side = (sign > 0 ? simple?.upper?.[m] : simple?.lower?.[m]) ?? sign * radius;
  const affordable = simple && sign * dual[m] < 0 ? budget / Math.abs(dual[m]) : Infinity;
  return Math.min(Math.max(sign * (side - u[m]), 0), affordable);
}

/** Shortens `implied` by a term's rows. Each entry has the row's slack, and what the others can give way. */
function addImplied(reading: Reading, budget: number, reach: Reach, implied: Reach): void {
  const { block, size } = reading;
  for (let m = 0; m < size.length; m++) {
    for (const sign of [-1, 1]) {
      const slack = slackOf(reading, m, sign, budget) + 2 * EPSILON * size[m];
      if (slack === Infinity) continue;
      const moves = movesOf(reading, m, -sign, reach);
      const finite = moves.filter(Number.isFinite);
      const [given, open] = [(1 + EPSILON) * total(finite), moves.length - finite.length];
      moves.forEach((move, p) => {
        if (open > Number(move === Infinity)) return;
        const at = block.matrix.starts[m] + p;
        const [entry, k] = [block.matrix.values[at], block.matrix.indices[at]];
        const distances = implied[Number(sign * entry > 0)];
        const distance = (slack + given - (open ? 0 : move)) / Math.abs(entry);
        if (distance < distances[k]) distances[k] = distance;
      });
    }
  }
}

function worthWithin(reading: Reading, reach: Reach, countsCosts: boolean): number {
  const { block, u, multiplier } = reading;
  const repair = repairOf(block.fn);
  const weight = block.isConstraint ? multiplier : Number(countsCosts);
  const furthest = (m: number): number =>
    Math.max(...[-1, 1].map((sign) => sign * u[m] + total(movesOf(reading, m, sign, reach))));
  return repair && weight ? weight * repair.reduce((sum, d, m) => sum + (d && d * furthest(m) ** 2), 0) : 0;
}

/**
 * The most that the repairs can take from a lower bound, or Infinity. It stops at the first figure within `enough`.
 * `gap` is that of an optimum, and is absent for a contradiction.
 */
export function* worthOfRepairs(
  peers: Peers,
  readings: readonly Reading[],
  enough: number,
  gap?: number,
): Talk<number> {
  const { model, resolution } = peers;
  const unlimited = (length: number): Float64Array[] => [0, 1].map(() => new Float64Array(length).fill(Infinity));
  const [own, reach] = [unlimited(model.size), unlimited(model.held)];
  const capped = (value: number): number => (value < FAR ? value + resolution : Infinity);
  // A bound on a total is none on a share of it.
  const bounded = model.totals ? model.size : model.held;
  let [worth, news] = [Infinity, 1];
  for (let pass = 0; pass < PASSES && news > 0 && !(worth <= enough); pass++) {
    const implied = unlimited(model.held);
    for (const reading of readings) addImplied(reading, (gap ?? Infinity) + worth, reach, implied);
    let offered = 0;
    for (const [side, distances] of implied.entries()) {
      const offers = distances.map((distance, k) => Number(k < bounded && capped(distance) < NEWS * reach[side][k]));
      // The network only adds. A harmonic mean of the agents' distances is no less than the least.
      const nearness = offers.map((offer, k) => offer && Math.min(1 / distances[k], FAR));
      const [counts, sums] = yield* peers.gather([offers, nearness]);
      own[side] = own[side].map((known, k) => (sums[k] > resolution ? counts[k] / (sums[k] - resolution) : known));
      reach[side] = (yield* peers.hold(own[side].map(capped))).values.map(capped);
      offered += total(offers);
    }
    const mine = readings.reduce((sum, reading) => sum + worthWithin(reading, reach, gap !== undefined), 0);
    const sums = yield* peers.sum({ worth: capped(mine), news: offered });
    [worth, news] = [capped(sums.worth), sums.news];
  }
  return worth;
}
