import type { ConvexFunction, FunctionSpec, ProxDerivative, Summand } from "./convex-function.ts";
import { length } from "./euclidean.ts";
import { NOWHERE } from "./spec.ts";

const LEAST_MULTIPLIER = 1e-250;
const MOST_MULTIPLIER = 1e250;

/** F(p) - upper at p = prox of mu t F, its rate of fall in mu, and the size of its rounding error. */
interface Excess {
  readonly excess: number;
  readonly fall: number;
  readonly noise: number;
}

/** The root of a falling function of mu > 0, by Newton's method inside a bracket. The last call is at the root. */
function findMultiplier(guess: number, evaluate: (mu: number) => Excess): number {
  let [low, high, stride, previous] = [0, Number.POSITIVE_INFINITY, 4, Number.POSITIVE_INFINITY];
  let mu = guess > LEAST_MULTIPLIER && guess < MOST_MULTIPLIER ? guess : 1;
  for (let tries = 0; ; tries++) {
    const { excess, fall, noise } = evaluate(mu);
    if (Math.abs(excess) <= noise && Number.isFinite(noise)) return mu;
    if (excess > 0) low = mu;
    else high = mu;
    const isPinned = low >= high * (1 - 4 * Number.EPSILON) || low >= MOST_MULTIPLIER || high <= LEAST_MULTIPLIER;
    if (isPinned || tries === 300) return mu;
    let next = mu + excess / fall;
    if (!(next > low && next < high) || Math.abs(excess) > 0.2 * previous) {
      if (low > 0 && Number.isFinite(high)) next = Math.sqrt(low) * Math.sqrt(high);
      else next = low > 0 ? mu * stride : mu / stride;
      stride = Math.min(stride * stride, 1e30);
      previous = Number.POSITIVE_INFINITY;
    } else previous = Math.abs(excess);
    mu = Math.min(Math.max(next, LEAST_MULTIPLIER), MOST_MULTIPLIER);
  }
}

/** By how much the least value of the summands' total is above `upper`; 0 if some point meets the bound. */
export function shortfall(summands: readonly Summand[], upper: number): number {
  let excess = 0;
  for (let step = 1; step < 1e201; step *= 1e10) {
    const values = summands.map(({ fn }) => {
      const p = new Float64Array(fn.size);
      try {
        fn.prox(new Float64Array(fn.size), new Float64Array(fn.size).fill(step), p);
      } catch {
        // A plug-in may fail at so long a step, which proves nothing.
        return Number.NaN;
      }
      return fn.value(p);
    });
    excess = values.reduce((sum, value) => sum + value, 0) - upper;
    if (!(excess > 1e-14 * values.reduce((sum, value) => sum + Math.abs(value), 0))) return 0;
  }
  return excess;
}

/** The summands' total F is at most `upper`. Some point must meet that: see `shortfall`. */
export function boundedSum(spec: FunctionSpec, summands: readonly Summand[], upper: number): ConvexFunction {
  const { size } = spec;
  const [point, steps, diagonal, normal, bent] = Array.from({ length: 5 }, () => new Float64Array(size));
  const given = new Float64Array(size);
  const pieces = summands.map(({ fn, offset }) => {
    const rows = (vector: Float64Array): Float64Array => vector.subarray(offset, offset + fn.size);
    const derivative: ProxDerivative = { diagonal: rows(diagonal), rankOnes: [] };
    return { fn, offset, v: rows(given), t: rows(steps), p: rows(point), n: rows(normal), Dn: rows(bent), derivative };
  });

  /** Leaves p in `point`, a subgradient n of F there in `normal`, and D n in `bent`, D being the prox's derivative. */
  function evaluate(mu: number, t: Float64Array): Excess {
    for (let m = 0; m < size; m++) steps[m] = Math.min(Math.max(mu * t[m], 1e-300), 1e300);
    let [excess, fall, magnitude] = [-upper, 0, Math.abs(upper)];
    for (const { fn, v, t: step, p, n, Dn, derivative } of pieces) {
      fn.prox(v, step, p, derivative);
      const value = fn.value(p);
      excess += value;
      magnitude += Math.abs(value);
      if (fn.smooth) fn.smooth.gradient(p, n);
      else for (let m = 0; m < fn.size; m++) n[m] = (v[m] - p[m]) / step[m];
      for (let m = 0; m < fn.size; m++) Dn[m] = derivative.diagonal[m] * n[m];
      for (const { scale, vector } of derivative.rankOnes) {
        let along = 0;
        for (let m = 0; m < fn.size; m++) along += vector[m] * n[m];
        for (let m = 0; m < fn.size; m++) Dn[m] += scale * along * vector[m];
      }
    }
    for (let m = 0; m < size; m++) {
      fall += normal[m] * t[m] * bent[m];
      if (diagonal[m] > 0) magnitude += Math.abs(normal[m] * point[m]);
    }
    return { excess, fall, noise: Number.EPSILON * magnitude };
  }

  /** Projects v into `point`, and returns the multiplier. */
  function settle(v: Float64Array, t: Float64Array): number {
    given.set(v);
    let excess = -upper;
    point.set(v);
    steps.set(t);
    for (const { fn, v: own, t: step, p } of pieces) {
      fn.project?.(own, step, p);
      excess += fn.value(p);
    }
    if (!(excess > 0)) return 0;
    normal.fill(0);
    for (const { fn, v: own, n } of pieces) {
      if (fn.smooth) fn.smooth.gradient(own, n);
      else n.fill(fn.steepest ?? 0);
    }
    let fall = 0;
    for (let m = 0; m < size; m++) fall += normal[m] * t[m] * normal[m];
    return findMultiplier(excess / fall, (mu) => evaluate(mu, t));
  }

  /** J = D - (D t n)(D n)' / (n' D t n): the summands' own derivative, less the motion that would leave F = upper. */
  function differentiate(t: Float64Array, derivative: ProxDerivative): void {
    derivative.diagonal.set(diagonal);
    derivative.rankOnes = pieces.flatMap(({ offset, derivative: own }) =>
      own.rankOnes.map(({ scale, vector }) => {
        const padded = new Float64Array(size);
        padded.set(vector, offset);
        return { scale, vector: padded };
      }),
    );
    let fall = 0;
    for (let m = 0; m < size; m++) fall += normal[m] * t[m] * bent[m];
    if (!(fall > 0 && Number.isFinite(fall))) return;
    derivative.rankOnes.push({ scale: -1, vector: bent.map((Dn, m) => (Dn * Math.sqrt(t[m])) / Math.sqrt(fall)) });
  }

  function prox(v: Float64Array, t: Float64Array, out: Float64Array, derivative?: ProxDerivative): void {
    const mu = settle(v, t);
    out.set(point);
    if (!derivative) return;
    if (mu > 0) differentiate(t, derivative);
    else {
      for (let m = 0; m < size; m++) derivative.diagonal[m] = out[m] === v[m] ? 1 : 0;
      derivative.rankOnes = [];
    }
  }

  /** A step from p along the normal projects back to p, which finds the multiplier at kinks too. */
  function multiplier(p: Float64Array, outward: Float64Array): number {
    const force = length(outward);
    if (force === 0) return 0;
    // Near p = 0, a step as short as p would change the total by less than its rounding.
    const slopes = new Float64Array(size);
    for (const { fn, offset } of summands) {
      const [at, own] = [p, slopes].map((vector) => vector.subarray(offset, offset + fn.size));
      if (fn.smooth) fn.smooth.gradient(at, own);
      else if (fn.derivatives) fn.derivatives(at, own, new Float64Array(fn.size));
      else own.fill(fn.steepest ?? 0);
    }
    const reach = Math.abs(upper) / length(slopes);
    const step = (length(p) + (Number.isFinite(reach) ? reach : 0) || 1) / force;
    const beyond = p.map((entry, m) => entry + step * outward[m]);
    return settle(beyond, new Float64Array(size).fill(step));
  }

  return {
    size,
    spec,
    separable: false,
    mostRankOnes: summands.reduce((count, { fn }) => count + (fn.mostRankOnes ?? 0), 1),
    sum: { summands, upper, multiplier },
    value: () => 0,
    prox,
    project: prox,
    landmarks: () => NOWHERE,
    multipliers: (p, outward) => [multiplier(p, outward)],
  };
}
