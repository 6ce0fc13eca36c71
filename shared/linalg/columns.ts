// Tall dense matrices that are stored by column. Sums run over blocks of rows, which stay in the cache, and whose
// subtotals keep the rounding of a million rows near that of a thousand.
import { addMultiple } from "./dense.ts";

const BLOCK = 1024;

function blockDot(a: Float64Array, at: number, b: Float64Array, from: number, count: number): number {
  let [even, odd, i] = [0, 0, 0];
  for (; i + 1 < count; i += 2) {
    even += a[at + i] * b[from + i];
    odd += a[at + i + 1] * b[from + i + 1];
  }
  return even + odd + (i < count ? a[at + i] * b[from + i] : 0);
}

export function longDot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let from = 0; from < a.length; from += BLOCK)
    sum += blockDot(a, from, b, from, Math.min(BLOCK, a.length - from));
  return sum;
}

/** The lower triangle of A' diag(weights) A, packed by rows. */
export function packedGram(columns: readonly Float64Array[], weights: Float64Array): Float64Array {
  const triangle = new Float64Array((columns.length * (columns.length + 1)) / 2);
  const weighted = new Float64Array(BLOCK);
  for (let from = 0; from < weights.length; from += BLOCK) {
    const count = Math.min(BLOCK, weights.length - from);
    for (let j = 0, at = 0; j < columns.length; j++) {
      for (let i = 0, column = columns[j]; i < count; i++) weighted[i] = weights[from + i] * column[from + i];
      for (let k = 0; k <= j; k++) triangle[at++] += blockDot(weighted, 0, columns[k], from, count);
    }
  }
  return triangle;
}

/** The whole symmetric matrix, row-major. */
export function unpacked(triangle: Float64Array, size: number): Float64Array {
  return new Float64Array(size * size).map((_, at) => {
    const [j, k] = [Math.floor(at / size), at % size];
    return triangle[(Math.max(j, k) * (Math.max(j, k) + 1)) / 2 + Math.min(j, k)];
  });
}

/** Adds A x to `out`, and returns that. */
export function addColumns(columns: readonly Float64Array[], x: ArrayLike<number>, out: Float64Array): Float64Array {
  for (const [j, column] of columns.entries()) addMultiple(x[j], column, out);
  return out;
}
