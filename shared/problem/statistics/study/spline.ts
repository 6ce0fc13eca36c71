// Natural cubic splines, in the basis of R's splines::ns, on which their coefficients depend.
import { addMultiple, dot } from "../../../linalg/dense.ts";

const ORDER = 4;

/** A derivative at x of each cubic B-spline but the first, by the recurrence of Cox and de Boor. */
function bSplines(knots: readonly number[], x: number, derivative: number): Float64Array {
  const values = new Float64Array(knots.length);
  values[knots.findLastIndex((knot, i) => knot <= x && knot < knots[i + 1])] = 1;
  for (let degree = 1; degree < ORDER; degree++) {
    for (let i = 0; i + degree + 1 < knots.length; i++) {
      const left = values[i] && values[i] / (knots[i + degree] - knots[i]);
      const right = values[i + 1] && values[i + 1] / (knots[i + degree + 1] - knots[i + 1]);
      values[i] =
        degree + derivative >= ORDER
          ? degree * (left - right)
          : (x - knots[i]) * left + (knots[i + degree + 1] - x) * right;
    }
  }
  return values.subarray(1, knots.length - ORDER);
}

/** `inner` ascends, strictly between the two ends. Beyond those the columns are linear. */
export function naturalSpline(xs: Float64Array, inner: readonly number[], ends: readonly number[]): Float64Array[] {
  const knots = [...new Array(ORDER).fill(ends[0]), ...inner, ...new Array(ORDER).fill(ends[1])];
  // Two Householder reflections set apart the directions that curve at the ends.
  const mirrors: Float64Array[] = [];
  const reflect = (vector: Float64Array): Float64Array => {
    for (const [k, mirror] of mirrors.entries()) addMultiple(-dot(mirror, vector) / mirror[k], mirror, vector);
    return vector;
  };
  for (const [k, end] of ends.entries()) {
    const curvature = reflect(bSplines(knots, end, 2)).fill(0, 0, k);
    const length = Math.hypot(...curvature) * (curvature[k] < 0 ? -1 : 1);
    mirrors.push(curvature.map((entry, j) => entry / length + Number(j === k)));
  }
  const columns = Array.from({ length: inner.length + 1 }, () => new Float64Array(xs.length).fill(Number.NaN));
  for (const [i, x] of xs.entries()) {
    if (Number.isNaN(x)) continue;
    const within = Math.min(Math.max(x, ends[0]), ends[1]);
    const basis = bSplines(knots, within, 0);
    if (x !== within) addMultiple(x - within, bSplines(knots, within, 1), basis);
    reflect(basis);
    for (const [k, column] of columns.entries()) column[i] = basis[k + mirrors.length];
  }
  return columns;
}
