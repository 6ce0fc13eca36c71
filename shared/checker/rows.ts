// Each row and each column is judged by its own numbers alone. By Oettli and Prager's theorem (Numer. Math. 6, 1964), what
// passes is exact for a problem whose every coefficient is within the share EPSILON of the user's, in whatever units.
import { allocate } from "../linalg/dense.ts";
import type { SparseMatrix } from "../linalg/sparse.ts";
import type { Block } from "../problem/parts/local-model.ts";

/** The share of its own numbers by which a row or a column may miss: the rounding of a sum of some hundred terms. */
export const EPSILON = 1e-13;
/** A contradiction, a slope or a single term counts only if it is this many times the rounding around it. */
export const MARGIN = 100;
/** Below this a number may have underflowed, and proves nothing. */
export const UNDERFLOW = 1e-280;

/** The values that an agent's terms read, and for each the sum of the absolute numbers that it is made of. */
export interface Held {
  readonly values: Float64Array;
  readonly sizes: Float64Array;
  /** Of a ray with totals: for each value, no more than the least of those numbers that is not 0. */
  readonly finest?: Float64Array;
}

export interface Rows {
  /** A x - b */
  readonly u: Float64Array;
  /** |A| |x| + |b|, with whatever was folded into the row's constants. */
  readonly size: Float64Array;
}

/** A term's rows at a point or, without their constants, along a ray. */
export function readRows({ matrix, b, folded }: Block, x: Held, isRay = false): Rows {
  const { rows, starts, indices, values } = matrix;
  const [u, size] = allocate(rows, rows);
  for (let m = 0; m < rows; m++) {
    let sum = isRay ? 0 : -b[m];
    let own = isRay ? 0 : Math.abs(sum) + (folded?.[m] ?? 0);
    for (let at = starts[m], end = starts[m + 1]; at < end; at++) {
      sum += values[at] * x.values[indices[at]];
      own += Math.abs(values[at]) * x.sizes[indices[at]];
    }
    u[m] = sum;
    size[m] = own;
  }
  return { u, size };
}

/** net += A' dual, and gross += |A|' size. */
export function addPulls(
  { rows, starts, indices, values }: SparseMatrix,
  dual: Float64Array,
  size: Float64Array,
  net: Float64Array,
  gross: Float64Array,
): void {
  for (let m = 0; m < rows; m++) {
    if (size[m] === 0 && dual[m] === 0) continue;
    for (let at = starts[m], end = starts[m + 1]; at < end; at++) {
      net[indices[at]] += values[at] * dual[m];
      gross[indices[at]] += Math.abs(values[at]) * size[m];
    }
  }
}

/** How far a sum may be from 0 for all that its own numbers can tell. */
export const blurOf = (sum: number, size: number): number => Math.abs(sum) + Number.EPSILON * size;

/** Whether some entry of row m is lost. Rays and contradictions have no scale, so they could rest on such an entry alone. */
export function losesEntry(
  { starts, indices, values }: SparseMatrix,
  m: number,
  isLost: (entry: number, column: number) => boolean,
): boolean {
  for (let at = starts[m]; at < starts[m + 1]; at++)
    if (values[at] !== 0 && isLost(values[at], indices[at])) return true;
  return false;
}

/** The number nearest to 0 that is within rounding of this one. */
export const shrunk = (value: number, size: number): number =>
  Math.sign(value) * Math.max(Math.abs(value) - EPSILON * size, 0);
