// Writes z'Qz as a sum of weighted squares, by symmetric elimination. That also proves Q positive semidefinite,
// or finds the repair that makes it so.

import { SpecError } from "../../functions/spec.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import { entryAt } from "../../linalg/sparse.ts";
import { grouped, limits } from "../syntax/limits.ts";

/** weight * (sum of coefficient * z[column])^2 */
export interface Square {
  readonly weight: number;
  readonly row: readonly (readonly [column: number, coefficient: number])[];
}

/** z'Qz is the sum of the squares, less that of repair[m] z[m]^2. */
export interface Decomposition {
  readonly squares: Square[];
  /** Absent if Q is semidefinite as it stands. */
  readonly repair?: number[];
}

/** Relative to the diagonal: how far the two triangles may differ, and the pivot below which few digits are left. */
const TOLERANCE = 1e-9;
/** Relative to the diagonal: a remainder that is rounding, by the standard of the verdict. */
const ROUNDING = 1e-13;
/** Shares of its diagonal that may be added to a singular Q, which the few digits of a file often leave indefinite. */
const SHIFTS = [1e-11, 1e-9, 1e-7, 1e-6, 3e-6, 1e-5, 3e-5, 1e-4];
/** A sparse step takes no pivot that has shrunk below this share of its first value. */
const SAFE_PIVOT = 0.01;

export const MET_BY_ROUNDING =
  "this bound is not convex: only a negative eigenvalue of its rounded matrix could meet it";

export class NotConvex extends SpecError {}

const notConvex = (why: string): SpecError =>
  new NotConvex(`the cost is not convex: Q must be positive semidefinite, but ${why}`, ["Q"]);

export function diagonalEntries(Q: SparseMatrix): number[] {
  return Array.from({ length: Q.rows }, (_, m) => entryAt(Q, m, m));
}

/** Calls `visit` for both halves of each pair off the diagonal of Q, scaled to a unit diagonal. */
function forEachCoupling(Q: SparseMatrix, roots: number[], visit: (i: number, j: number, value: number) => void): void {
  for (let i = 0; i < Q.rows; i++) {
    for (let p = Q.starts[i]; p < Q.starts[i + 1]; p++) {
      const j = Q.indices[p];
      if (j === i) continue;
      const [here, mirrored, scale] = [Q.values[p], entryAt(Q, j, i), roots[i] * roots[j]];
      if (Math.abs(here - mirrored) > TOLERANCE * Math.max(scale, Math.abs(here))) {
        throw new SpecError(`Q must be symmetric, but has ${here} at [${i}, ${j}] and ${mirrored} at [${j}, ${i}]`, [
          "Q",
        ]);
      }
      if (Math.abs(here) > (1 + TOLERANCE) * scale) {
        throw notConvex(`its ${here} at [${i}, ${j}] is too large for the diagonal entries of that row and column`);
      }
      const value = (0.5 * here + 0.5 * mirrored) / scale;
      visit(i, j, value);
      if (mirrored === 0) visit(j, i, value);
    }
  }
}

type Emit = (pivot: number, at: number, column: Iterable<readonly [number, number]>) => void;

/** Eliminates rows with few entries, fewest first, so that a banded Q stays sparse. Returns the rows that are left. */
function eliminateSparse(rows: Map<number, number>[], pivots: number[], active: number[], emit: Emit): number[] {
  let left = active;
  for (let most = 2; most <= Math.max(16, Math.min(left.length / 4, 128), left.length / 16); ) {
    const before = left.length;
    left = left.filter((k) => {
      if (rows[k].size > most || pivots[k] < SAFE_PIVOT) return true;
      emit(pivots[k], k, rows[k]);
      for (const [i, a] of rows[k]) {
        rows[i].delete(k);
        pivots[i] -= (a * a) / pivots[k];
        for (const [j, b] of rows[k]) if (j !== i) rows[i].set(j, (rows[i].get(j) ?? 0) - (a * b) / pivots[k]);
      }
      rows[k].clear();
      return false;
    });
    if (left.length >= 0.9 * before) most = Math.ceil(1.5 * most);
  }
  return left;
}

/** Always takes the largest pivot, so that what is left at the end is rounding or proves Q indefinite. */
function eliminateDense(dense: Float64Array, labels: readonly number[], emit: Emit): void {
  const n = labels.length;
  let left = labels.map((_, i) => i);
  const column = new Float64Array(n);
  const noise = 8 * n * Number.EPSILON;
  const negligible = Math.max(ROUNDING, noise);
  while (left.length > 0) {
    const k = left.reduce((best, i) => (dense[i * n + i] > dense[best * n + best] ? i : best));
    const pivot = dense[k * n + k];
    if (pivot <= noise || left.some((i) => dense[i * n + i] < -negligible)) break;
    left = left.filter((i) => i !== k);
    // Only the lower triangle is kept up to date.
    column.fill(0);
    for (const i of left) column[i] = dense[Math.max(i, k) * n + Math.min(i, k)];
    // A pivot that is itself rounding must not magnify the rounding beside it.
    if (pivot < TOLERANCE && left.some((i) => Math.abs(column[i]) > 2 * pivot)) {
      left = [...left, k];
      break;
    }
    const coupled = left.filter((i) => column[i] !== 0);
    emit(
      pivot,
      labels[k],
      coupled.map((i) => [labels[i], column[i]]),
    );
    for (const i of coupled) {
      const factor = column[i] / pivot;
      for (let j = coupled[0], at = i * n + j; j <= i; j++) dense[at++] -= factor * column[j];
    }
  }
  if (left.some((i) => left.some((j) => j <= i && !(Math.abs(dense[i * n + j]) <= negligible)))) {
    throw notConvex("has a negative eigenvalue");
  }
}

function exactSquares(Q: SparseMatrix): Square[] {
  const diagonal = diagonalEntries(Q);
  const negative = diagonal.findIndex((entry) => entry < 0);
  if (negative >= 0) throw notConvex(`has ${diagonal[negative]} at [${negative}, ${negative}]`);
  const roots = diagonal.map(Math.sqrt);
  const squares: Square[] = [];
  const emit: Emit = (pivot, at, column) => {
    const others = Array.from(column, ([j, value]) => [j, (value / pivot) * (roots[j] / roots[at])] as const);
    squares.push({ weight: pivot * diagonal[at], row: [[at, 1], ...others] });
  };

  const pivots = diagonal.map(() => 1);
  let left = diagonal.flatMap((entry, m) => (entry > 0 ? m : []));
  let rows: Map<number, number>[] | undefined;
  if (Q.values.length < Q.rows ** 2 / 8) {
    const sparse = diagonal.map(() => new Map<number, number>());
    forEachCoupling(Q, roots, (i, j, value) => sparse[i].set(j, value));
    left = eliminateSparse(sparse, pivots, left, emit);
    rows = sparse;
  }
  const n = left.length;
  if (n > limits.denseQuadratic) {
    const limit = grouped(limits.denseQuadratic);
    throw new SpecError(`the limit is ${limit} densely coupled rows; for Q = A'A write sumSquares with A`, ["Q"]);
  }
  const dense = new Float64Array(n * n);
  const position = new Int32Array(Q.rows);
  left.forEach((m, i) => {
    position[m] = i;
    dense[i * n + i] = pivots[m];
  });
  const put = (i: number, j: number, value: number): void => {
    dense[position[i] * n + position[j]] = value;
  };
  if (rows) for (const i of left) for (const [j, value] of rows[i]) put(i, j, value);
  else forEachCoupling(Q, roots, put);
  eliminateDense(dense, left, emit);
  return squares;
}

/** Raises the diagonal by the least of the shifts that makes Q semidefinite. Throws `NotConvex` if none does. */
export function squaresOf(Q: SparseMatrix): Decomposition {
  let refusal: unknown;
  for (const shift of [0, ...SHIFTS]) {
    const values = Q.values.slice();
    for (let i = 0; i < Q.rows; i++) {
      for (let p = Q.starts[i]; p < Q.starts[i + 1]; p++) if (Q.indices[p] === i) values[p] *= 1 + shift;
    }
    try {
      const squares = exactSquares({ ...Q, values });
      return shift > 0 ? { squares, repair: diagonalEntries(Q).map((entry) => shift * entry) } : { squares };
    } catch (error) {
      if (!(error instanceof NotConvex)) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}
