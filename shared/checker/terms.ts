// What one term h(u) owes a proof: whether u is in its domain, a multiplier that it allows, and the gap in Fenchel's
// inequality h(u) + h*(dual) - dual'u >= 0. A witness is only a hint. What the term does not allow is replaced by what it does.
import { type ConvexFunction, domainOf } from "../functions/convex-function.ts";
import { length } from "../functions/euclidean.ts";
import { allocate, dot } from "../linalg/dense.ts";
import type { Block } from "../problem/parts/local-model.ts";
import { EPSILON, type Held, type Rows, readRows, shrunk, UNDERFLOW } from "./rows.ts";

export interface Witness {
  /** By row. Zeros if absent. A row with a derivative ignores it. */
  readonly dual?: Float64Array;
  /** Where the term's tangent is taken, if not at u. */
  readonly at?: Float64Array;
  /** Of a `sum`. Its summands' duals include this factor. */
  readonly multiplier?: number;
}

/** All by row. */
interface Pair extends Rows {
  readonly at: Float64Array;
  readonly dual: Float64Array;
  /** The own numbers of `dual`. */
  readonly dualSize: Float64Array;
  /** The second derivative at `at`, where there is one. */
  readonly curvature: Float64Array;
}

export interface Reading extends Pair {
  readonly block: Block;
  readonly multiplier: number;
  /** By row, how far u is outside the domain beyond rounding. A set that joins its rows has that in the first. */
  readonly violation: Float64Array;
  /** By row, or in the first: Fenchel's gap, which is negative where a multiplier meets a violation. */
  readonly gap: Float64Array;
  readonly value: number;
  /** What the gap is made of, beside the rows. */
  numbers: number;
}

/** With a step this long, a point that a plug-in's prox leaves alone is its minimiser. */
const LONG_STEP = 1e30;

export const hasGradient = ({ smooth, derivatives }: ConvexFunction): boolean => Boolean(smooth ?? derivatives);

/** The nearest multiplier that bounds allow, and its gap. */
export function pairOfBounds(lower: number, upper: number, u: number, hint: number): [dual: number, gap: number] {
  const side = hint > 0 ? upper : lower;
  return hint !== 0 && Number.isFinite(side) ? [hint, hint * (side - u)] : [0, 0];
}

/** The same of a piecewise linear cost: each kink is owed the slope that the multiplier lacks on the way to it. */
export function pairOfPieces(
  kinks: readonly number[],
  slopes: readonly number[],
  u: number,
  hint: number,
): [dual: number, gap: number] {
  const dual = Math.min(Math.max(hint, slopes[0]), slopes[kinks.length]);
  let gap = 0;
  kinks.forEach((kink, k) => {
    const taken = Math.min(Math.max(dual, slopes[k]), slopes[k + 1]);
    gap += (slopes[u > kink ? k + 1 : k] - taken) * (u - kink);
  });
  return [dual, gap];
}

/** A plug-in without a gradient has only its prox: with p = prox(v, t), (v - p) / t is a subgradient at p. */
function pairByProx(fn: ConvexFunction, { at, dual, size }: Pair): void {
  const stepOf = (place: number, force: number): number => (force === 0 ? LONG_STEP : (place || 1) / force);
  const t = fn.separable
    ? at.map((place, m) => stepOf(Math.abs(place) + size[m], Math.abs(dual[m])))
    : at.slice().fill(stepOf(length(at) + length(size), length(dual)));
  const v = at.map((place, m) => place + t[m] * dual[m]);
  fn.prox(v, t, at);
  for (let m = 0; m < v.length; m++) {
    const isStill = dual[m] === 0 && Math.abs(v[m] - at[m]) <= EPSILON * (Math.abs(v[m]) + size[m]);
    dual[m] = isStill ? 0 : (v[m] - at[m]) / t[m];
  }
}

/** Makes `dual` one that a cost allows. Returns its gap at `at`. */
function pairOfCost(fn: ConvexFunction, pair: Pair): number {
  const { at, dual, dualSize, curvature } = pair;
  if (hasGradient(fn)) {
    fn.derivatives?.(at, dual, curvature);
    fn.smooth?.gradient(at, dual);
    fn.smooth?.secondDerivative(at, curvature);
    // That of an exponential is never 0, however it looks.
    for (let m = 0; fn.isStrictlyConvex && m < at.length; m++) if (curvature[m] < UNDERFLOW) dualSize[m] = UNDERFLOW;
    return 0;
  }
  if (fn.cone) {
    const [weight, norm] = [fn.steepest as number, length(dual)];
    if (norm > weight) dual.set(dual.map((entry) => entry * (weight / norm)));
    return fn.value(at) - dot(dual, at);
  }
  if (!fn.pieces) pairByProx(fn, pair);
  let gap = 0;
  for (let m = 0; fn.pieces && m < at.length; m++) {
    const [allowed, own] = pairOfPieces(fn.landmarks(m), fn.pieces.slopes(m), at[m], dual[m]);
    dual[m] = allowed;
    gap += own;
  }
  return gap;
}

/** The least value of a cost within rounding of u, as far as a prox towards its minimum finds it. */
function nudgedValue(fn: ConvexFunction, { u, size }: Rows, budget: number): number {
  const value = fn.value(u);
  const t = length(size) ** 2 / (Math.abs(value) + Math.abs(budget));
  if (!(t > 0 && t < Infinity)) return value;
  const p = new Float64Array(u.length);
  fn.prox(u, p.slice().fill(t), p);
  const nudged = p.map((place, m) => Math.min(Math.max(place, u[m] - EPSILON * size[m]), u[m] + EPSILON * size[m]));
  return Math.min(value, fn.value(nudged));
}

/** F(u) <= upper, where F adds up costs. With a multiplier, each of them is judged as a cost. */
function readSum({ summands, upper }: NonNullable<ConvexFunction["sum"]>, reading: Reading): void {
  const { multiplier, u, size, at, dual, dualSize, curvature } = reading;
  const vectors = [u, size, at, dual, dualSize, curvature];
  const pieces = summands.map(({ fn, offset }) => {
    const own = (vector: Float64Array): Float64Array => vector.subarray(offset, offset + fn.size);
    const [u, size, at, dual, dualSize, curvature] = vectors.map(own);
    return { fn, u, size, at, dual, dualSize, curvature };
  });
  const least = summands.some(({ fn }) => fn.elementary && !fn.project) ? UNDERFLOW : 0;
  const excessOf = (values: readonly number[]): number =>
    values.reduce((sum, value) => sum + value * (1 - Math.sign(value) * EPSILON), -upper - EPSILON * Math.abs(upper)) +
    least;
  const isMet = excessOf(pieces.map((piece) => piece.fn.value(piece.u))) <= 0;
  if (!isMet) reading.violation[0] = Math.max(excessOf(pieces.map((piece) => nudgedValue(piece.fn, piece, upper))), 0);
  if (multiplier === 0) return void dual.fill(0);

  let [gap, numbers] = [upper, Math.abs(upper)];
  for (let m = 0; m < u.length; m++) dual[m] /= multiplier;
  for (const piece of pieces) {
    gap += pairOfCost(piece.fn, piece);
    const value = piece.fn.value(piece.at);
    [gap, numbers] = [gap - value, numbers + Math.abs(value)];
  }
  for (let m = 0; m < u.length; m++) {
    [gap, numbers] = [gap - dual[m] * (u[m] - at[m]), numbers + Math.abs(dual[m] * at[m])];
    [dual[m], curvature[m]] = [multiplier * dual[m], multiplier * curvature[m]];
  }
  [reading.gap[0], reading.numbers] = [multiplier * gap, multiplier * numbers];
}

/** The norm of the rows from `first` on, less what bounds it. Each entry is excused its own rounding, and no other's. */
export function excessOfNorm({ u, size }: Rows, first: number, bound: number): number {
  const norm = length(u.subarray(first).map((entry, m) => shrunk(entry, size[first + m])));
  return Math.max((1 - EPSILON) * norm - bound, 0);
}

function readConstraint(fn: ConvexFunction, reading: Reading): void {
  const { u, size, dual, violation, gap } = reading;
  if (fn.sum) readSum(fn.sum, reading);
  else if (fn.radius !== undefined) {
    violation[0] = excessOfNorm(reading, 0, fn.radius);
    gap[0] = fn.radius * length(dual) - dot(dual, u);
  } else if (fn.cone) {
    violation[0] = excessOfNorm(reading, 1, u[0] + EPSILON * size[0]);
    const least = length(dual.subarray(1));
    if (!(-dual[0] >= (1 - EPSILON) * least)) dual[0] = -least;
    gap[0] = -dot(dual, u);
  } else if (fn.simple?.lower && fn.simple.upper) {
    const { lower, upper } = fn.simple;
    for (let m = 0; m < u.length; m++) [dual[m], gap[m]] = pairOfBounds(lower[m], upper[m], u[m], dual[m]);
  } else violation.fill(Infinity);
}

/** With `isDomainOnly` a cost counts only as the constraint that u lie where it is finite. */
export function readTerm(block: Block, x: Held, witness: Witness = {}, isDomainOnly = false): Reading {
  const { fn, isConstraint } = block;
  const { u, size } = readRows(block, x);
  const [at, dual, curvature, dualSize, violation, gap] = allocate(...new Array<number>(6).fill(u.length));
  at.set(witness.at ?? u);
  if (witness.dual) dual.set(witness.dual);
  const multiplier = Math.max(witness.multiplier ?? 0, 0);
  const value = isConstraint || isDomainOnly ? 0 : fn.value(u);
  const reading = { block, u, size, at, dual, curvature, dualSize, violation, gap, multiplier, value, numbers: 0 };
  const box = isConstraint ? fn.simple : fn.project && domainOf(fn);
  for (let m = 0; box?.lower && box.upper && m < u.length; m++)
    violation[m] = Math.max(Math.max(box.lower[m] - u[m], u[m] - box.upper[m]) - EPSILON * size[m], 0);

  if (isConstraint) readConstraint(fn, reading);
  else if (isDomainOnly) {
    for (let m = 0; m < u.length; m++)
      [dual[m], gap[m]] = pairOfBounds(box?.lower?.[m] ?? -Infinity, box?.upper?.[m] ?? Infinity, u[m], dual[m]);
  } else {
    gap[0] = pairOfCost(fn, reading);
    const moved = at.some((place, m) => place !== u[m]);
    if (moved) {
      const there = fn.value(at);
      gap[0] += at.reduce((rise, place, m) => rise - dual[m] * (u[m] - place), value - there);
      // A tangent that is taken far away loses the gap in its own rounding.
      reading.numbers = at.reduce((sum, place, m) => sum + Math.abs(dual[m] * (u[m] - place)), Math.abs(there));
    }
  }
  // A contradiction may take a tangent at infinity. An optimum must be attained.
  if (isDomainOnly) dualSize.fill(0);
  for (let m = 0; m < u.length; m++) {
    // A derivative is as uncertain as the place where it is taken.
    dualSize[m] += Math.abs(dual[m]) + curvature[m] * Math.abs(at[m]);
  }
  return reading;
}
