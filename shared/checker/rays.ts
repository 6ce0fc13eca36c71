// What one term does along a ray: a constraint must hold for ever, and a cost has a slope at infinity.
import type { ConvexFunction } from "../functions/convex-function.ts";
import type { Block } from "../problem/parts/local-model.ts";
import { blurOf, EPSILON, type Held, losesEntry, MARGIN, type Rows, readRows } from "./rows.ts";
import { excessOfNorm } from "./terms.ts";

/** So far out, only a cost's slope at infinity shows. A power of 2 adds no rounding, and its square does not overflow. */
const HORIZON = 2 ** 300;

export interface Course {
  /** 1 if the ray leaves the term's domain, or the term's cost rises faster than any line. */
  readonly leaks: number;
  readonly slope: number;
  /** The own numbers of the slope. */
  readonly numbers: number;
  /** How fast the rows of a strictly convex cost move, by its weight. */
  readonly bending: number;
}

const STILL: Course = { leaks: 0, slope: 0, numbers: 0, bending: 0 };
const LEAKS: Course = { ...STILL, leaks: 1 };

/** `from` is in the cost's domain. */
function courseOfCost(fn: ConvexFunction, from: Float64Array, { u: rate, size }: Rows): Course {
  // The edge of a logarithm's domain is no place to stay.
  if (rate.every((entry) => entry === 0)) return !fn.project || Number.isFinite(fn.value(from)) ? STILL : LEAKS;
  // A ray has no scale, so the slowest row sets how far to go.
  const time = rate.reduce((most, speed, m) => Math.max(most, speed && (1 + Math.abs(from[m])) / Math.abs(speed)), 1);
  const horizon = HORIZON * 2 ** Math.ceil(Math.log2(time));
  const [far, farther] = [horizon, 2 * horizon].map((distance) => from.map((place, m) => place + distance * rate[m]));
  const inside = far.slice();
  fn.project?.(far, inside.slice().fill(1), inside);
  const rise = fn.value(farther) - fn.value(far);
  const isParabola = fn.simple?.a?.some((curvature, m) => curvature > 0 && rate[m] !== 0);
  if (isParabola || !Number.isFinite(rise) || inside.some((place, m) => place !== far[m])) return LEAKS;
  const isLogarithm = fn.elementary?.form === "negLog";
  const slope = isLogarithm ? 0 : rise / horizon;
  const gradient = new Float64Array(rate.length).fill(fn.steepest ?? 0);
  fn.smooth?.gradient(far, gradient);
  if (!isLogarithm) fn.derivatives?.(far, gradient, inside);
  let [numbers, bending] = [Math.abs(slope), 0];
  for (let m = 0; m < rate.length; m++) {
    if (rate[m] !== 0) numbers += Math.abs(gradient[m]) * size[m];
    // Moving all classes of a sample alike changes nothing.
    const change = Math.abs(rate[m] - (fn.smooth?.groups ? rate[m - (m % fn.smooth.groups.size)] : 0));
    if (fn.isStrictlyConvex && change > MARGIN * EPSILON * size[m]) bending += Number(fn.spec.weight ?? 1) * change;
  }
  return { leaks: 0, slope, numbers, bending };
}

/** Whether a sum of these is at most 0, and not only because one of them is lost in the rounding of the others. */
function isAtMostZero(terms: readonly number[], size: number): boolean {
  const sum = terms.reduce((total, term) => total + term, 0);
  if (sum < -EPSILON * size) return true;
  return sum <= EPSILON * size && terms.every((term) => term <= 0 || term > MARGIN * blurOf(sum, size));
}

function staysIn(fn: ConvexFunction, from: Float64Array, rows: Rows): boolean {
  const { u: rate, size } = rows;
  if (fn.sum) {
    const courses = fn.sum.summands.map(({ fn: summand, offset }) => {
      const own = (vector: Float64Array): Float64Array => vector.subarray(offset, offset + summand.size);
      return courseOfCost(summand, own(from), { u: own(rate), size: own(size) });
    });
    const numbers = courses.reduce((total, course) => total + course.numbers, 0);
    const slopes = courses.map(({ slope }) => slope);
    return courses.every(({ leaks }) => leaks === 0) && isAtMostZero(slopes, numbers);
  }
  if (fn.cone) {
    const squares = Array.from(rate, (entry, m) => (m === 0 ? -(entry ** 2) : entry ** 2));
    const numbers = rate.reduce((total, entry, m) => total + 2 * Math.abs(entry) * size[m], 0);
    return excessOfNorm(rows, 1, rate[0] + EPSILON * size[0]) === 0 && isAtMostZero(squares, numbers);
  }
  const { lower, upper } = fn.simple ?? {};
  return rate.every((entry, m) => entry === 0 || (entry > 0 ? upper?.[m] === Infinity : lower?.[m] === -Infinity));
}

/** The term along `ray`, from a point at which its rows are `from`. */
export function followTerm(block: Block, from: Float64Array, ray: Held): Course {
  const rows = readRows(block, ray, true);
  const { finest = ray.sizes } = ray;
  const { u: rate, size } = rows;
  for (let m = 0; m < rate.length; m++) {
    if (Math.abs(rate[m]) > EPSILON * size[m]) continue;
    // A row that moves by rounding stands still, unless that would hide all that a variable does in it.
    const least = MARGIN * blurOf(rate[m], size[m]);
    const isLost = (entry: number, k: number): boolean => ray.sizes[k] > 0 && !(Math.abs(entry) * finest[k] > least);
    if (losesEntry(block.matrix, m, isLost)) return LEAKS;
    rate[m] = 0;
  }
  return block.isConstraint ? (staysIn(block.fn, from, rows) ? STILL : LEAKS) : courseOfCost(block.fn, from, rows);
}
