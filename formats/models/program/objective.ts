// The quadratic part of a program's objective, as the sum of squares that cost terms can state.
import { SpecError } from "../../../shared/functions/spec.ts";
import { type Entry, fromEntries, type SparseMatrix } from "../../../shared/linalg/sparse.ts";
import {
  type Decomposition,
  diagonalEntries,
  NotConvex,
  type Square,
  squaresOf,
} from "../../../shared/problem/parts/squares.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { quoted } from "../../text.ts";
import type { Program } from "./program.ts";

/** x'Qx of the cost to minimise is the sum of diagonal[j] x_j^2 and of weights[k] (factor x)_k^2, less any repair[j] x_j^2. */
export interface Squares {
  readonly diagonal: Float64Array;
  readonly factor: SparseMatrix;
  readonly weights: readonly number[];
  readonly repair?: readonly number[];
}

export function squaresOfObjective(program: Program, file: string): Squares {
  const { columns, maximize } = program;
  const n = columns.length;
  const entries = program.Q.map(([i, j, value]): Entry => [i, j, maximize ? -value : value]);
  const Q = fromEntries(n, n, entries);
  const dominant = dominantSquares(Q);
  const { squares, repair }: Decomposition = dominant ? { squares: dominant } : eliminated(Q, program, file);
  const diagonal = new Float64Array(n);
  const coupled = squares.filter(({ weight, row }) => {
    if (row.length === 1) diagonal[row[0][0]] += weight * row[0][1] ** 2;
    return row.length > 1;
  });
  const factor = coupled.flatMap(({ row }, k) => row.map(([j, value]): Entry => [k, j, value]));
  const weights = coupled.map(({ weight }) => weight);
  return { diagonal, factor: fromEntries(coupled.length, n, factor), weights, repair };
}

/** Where the diagonal outweighs the rest of each row, each pair is a square of its own, and nothing fills in. */
function dominantSquares({ rows, starts, indices, values }: SparseMatrix): Square[] | undefined {
  // A triangular factor has fewer rows, and is no larger once Q is dense.
  if (values.length > 8 * rows) return undefined;
  const squares: Square[] = [];
  for (let i = 0; i < rows; i++) {
    let [own, others] = [0, 0];
    for (let p = starts[i]; p < starts[i + 1]; p++) {
      const [j, weight] = [indices[p], Math.abs(values[p])];
      if (j === i) own = values[p];
      else others += weight;
      if (j > i) squares.push({ weight, row: [[i, 1] as const, [j, Math.sign(values[p])]] });
    }
    if (own < others) return undefined;
    if (own > others) squares.push({ weight: own - others, row: [[i, 1]] });
  }
  return squares;
}

function eliminated(Q: SparseMatrix, { columns, maximize }: Program, file: string): Decomposition {
  const refusal = (why: string): InputError =>
    new InputError(
      `${file}: the objective is not ${maximize ? "concave, as one to maximise must be" : "convex"}: ${why}`,
    );
  const diagonal = diagonalEntries(Q);
  const j = diagonal.findIndex((entry, k) => entry < 0 || (entry === 0 && Q.starts[k + 1] > Q.starts[k]));
  if (j >= 0) {
    const why = diagonal[j] < 0 ? "has a square of the wrong sign" : "is in a product, but has no square";
    throw refusal(`${quoted(columns[j].name)} ${why}`);
  }
  try {
    return squaresOf(Q);
  } catch (error) {
    if (error instanceof NotConvex) throw refusal("its products outweigh its squares");
    throw error instanceof SpecError ? new InputError(`${file}: in the objective, ${error.message}`) : error;
  }
}
