import type { SimpleForm } from "../../../functions/convex-function.ts";
import type { Part, Term } from "../../../problem/parts/part.ts";
import { Halt } from "../../method.ts";

/** By own coordinate, a x^2 / 2 + q x + l |x| - n log x on [lower, upper]: what an agent minimises in closed form. */
export type SimpleCost = Required<SimpleForm>;

export function namesOthers(term: Term, owner: string): boolean {
  return term.matrices.size > (term.matrices.has(owner) ? 1 : 0);
}

/** The term adds to a `SimpleCost`: each row reads one own coordinate at most, and any kink or pole is at x = 0. */
export function isSimple(term: Term, owner: string): boolean {
  const form = term.fn.simple;
  const matrix = term.matrices.get(owner);
  if (!form || !matrix || namesOthers(term, owner)) return false;
  for (let m = 0; m < matrix.rows; m++) {
    const at = matrix.starts[m];
    const entries = matrix.starts[m + 1] - at;
    if (entries > 1) return false;
    if ((form.l?.[m] || form.n?.[m]) && term.b[m] !== 0) return false;
    if (form.n?.[m] && !(entries === 1 && matrix.values[at] > 0)) return false;
    const isViolated = -term.b[m] < (form.lower?.[m] ?? -Infinity) || -term.b[m] > (form.upper?.[m] ?? Infinity);
    if (entries === 0 && isViolated) return false;
  }
  return true;
}

/** The sum of the part's simple terms. */
export function simpleCost({ name, size, terms }: Part): SimpleCost {
  const [a, q, l, n, lower, upper] = [0, 0, 0, 0, -Infinity, Infinity].map((at) => new Float64Array(size).fill(at));
  for (const term of terms) {
    const form = term.fn.simple;
    const matrix = term.matrices.get(name);
    if (!form || !matrix || !isSimple(term, name)) continue;
    for (let m = 0; m < matrix.rows; m++) {
      const at = matrix.starts[m];
      if (at === matrix.starts[m + 1]) continue;
      const [k, factor, b] = [matrix.indices[at], matrix.values[at], term.b[m]];
      const curvature = form.a?.[m] ?? 0;
      a[k] += curvature * factor * factor;
      q[k] += ((form.q?.[m] ?? 0) - curvature * b) * factor;
      l[k] += (form.l?.[m] ?? 0) * Math.abs(factor);
      n[k] += form.n?.[m] ?? 0;
      const ends = [form.lower?.[m] ?? -Infinity, form.upper?.[m] ?? Infinity].map((end) => (end + b) / factor);
      lower[k] = Math.max(lower[k], Math.min(...ends));
      upper[k] = Math.min(upper[k], Math.max(...ends));
    }
  }
  // Bounds that meet may cross by a rounding error once they are divided by their factors.
  for (let k = 0; k < size; k++) {
    if (lower[k] > upper[k] && lower[k] - upper[k] < 1e-14 * Math.abs(upper[k])) lower[k] = upper[k];
  }
  return { a, q, l, n, lower, upper };
}

/** The same, for a run: it ends if the bounds leave no point, and too narrowly for the checker to prove that. */
export function feasibleSimpleCost(part: Part): SimpleCost {
  const cost = simpleCost(part);
  const k = cost.upper.findIndex((most, at) => most < cost.lower[at] || (cost.n[at] > 0 && most <= 0));
  if (k >= 0) throw new Halt("limit", `The constraints of ${part.name} leave no value for its x[${k}].`);
  return cost;
}

export function isFixed(cost: SimpleCost, k: number): boolean {
  return cost.lower[k] >= cost.upper[k];
}

/** Coordinate k can move, and the cost is not strongly convex in it. */
export function lacksCurvature(cost: SimpleCost, k: number): boolean {
  return cost.a[k] === 0 && !isFixed(cost, k);
}

/** The modulus of strong convexity. Where no coordinate can move, any number is one. */
export function modulusOf(cost: SimpleCost): number {
  const least = cost.a.reduce((low, a, k) => (isFixed(cost, k) ? low : Math.min(low, a)), Infinity);
  return Number.isFinite(least) ? least : cost.a.reduce((high, a) => Math.max(high, a), 1);
}

/** The minimiser of coordinate k of the cost, with `a` > 0 and `q` in place of its own. */
export function minimiser(cost: SimpleCost, k: number, a: number, q: number): number {
  const lower = cost.lower[k];
  const upper = cost.upper[k];
  if (lower === upper) return lower;
  const l = cost.l[k];
  const n = cost.n[k];
  let x: number;
  if (n > 0) {
    // The positive root of a x^2 + slope x = n, in the form that cancels no digits.
    const slope = q + l;
    const root = Math.sqrt(slope * slope + 4 * a * n);
    x = slope > 0 ? (2 * n) / (slope + root) : (root - slope) / (2 * a);
  } else x = Math.abs(q) <= l ? 0 : ((q > 0 ? l : -l) - q) / a;
  return x < lower ? lower : Math.min(x, upper);
}

/** x = prox of step * cost at x - step * slope. */
export function descend(cost: SimpleCost, step: number, slope: Float64Array, x: Float64Array): void {
  const { a, q } = cost;
  const inertia = 1 / step;
  for (let k = 0; k < x.length; k++) x[k] = minimiser(cost, k, a[k] + inertia, q[k] + slope[k] - inertia * x[k]);
}
