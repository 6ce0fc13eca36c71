import { decimalSum } from "./decimal.ts";
import { panelProductsOf } from "./panels.ts";
import { addPlainProduct, addPlainTransposedProduct } from "./plain-products.ts";
import type { SparseMatrix } from "./sparse-matrix.ts";

export type { SparseMatrix };

export type Entry = readonly [row: number, column: number, value: number];

/** A copy with these changes. One made by spreading has a hidden class of its own, which slows every loop that meets it. */
export function changed(matrix: SparseMatrix, changes: Partial<SparseMatrix>): SparseMatrix {
  const { rows, columns, starts, indices, values } = { ...matrix, ...changes };
  return { rows, columns, starts, indices, values };
}

/** Repeated positions add up; zeros are not stored. */
export function fromEntries(rows: number, columns: number, entries: readonly Entry[]): SparseMatrix {
  const sorted = entries.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  const starts = new Int32Array(rows + 1);
  const indices = new Int32Array(sorted.length);
  const values = new Float64Array(sorted.length);
  let stored = 0;
  for (let i = 0; i < sorted.length; ) {
    const [row, column] = sorted[i];
    let value = 0;
    while (i < sorted.length && sorted[i][0] === row && sorted[i][1] === column)
      value = decimalSum(value, sorted[i++][2]);
    if (value === 0) continue;
    starts[row + 1]++;
    indices[stored] = column;
    values[stored++] = value;
  }
  for (let row = 0; row < rows; row++) starts[row + 1] += starts[row];
  return { rows, columns, starts, indices: indices.slice(0, stored), values: values.slice(0, stored) };
}

/** Zeros are not stored. Every row must have `columns` numbers. */
export function fromRows(data: readonly ArrayLike<number>[], columns: number = data[0]?.length ?? 0): SparseMatrix {
  const starts = new Int32Array(data.length + 1);
  const indices = new Int32Array(data.length * columns);
  const values = new Float64Array(data.length * columns);
  let stored = 0;
  data.forEach((row, m) => {
    for (let k = 0; k < columns; k++) {
      if (row[k] === 0) continue;
      indices[stored] = k;
      values[stored++] = row[k];
    }
    starts[m + 1] = stored;
  });
  return { rows: data.length, columns, starts, indices: indices.slice(0, stored), values: values.slice(0, stored) };
}

export function toEntries(matrix: SparseMatrix): Entry[] {
  const entries: Entry[] = [];
  for (let m = 0; m < matrix.rows; m++) {
    for (let p = matrix.starts[m]; p < matrix.starts[m + 1]; p++)
      entries.push([m, matrix.indices[p], matrix.values[p]]);
  }
  return entries;
}

/** out += A x */
export function addProduct(matrix: SparseMatrix, x: Float64Array, out: Float64Array): void {
  const panels = panelProductsOf(matrix);
  if (panels) panels.addProduct(matrix, x, out);
  else addPlainProduct(matrix, 0, matrix.rows, x, out);
}

/** out += A' y */
export function addTransposedProduct(matrix: SparseMatrix, y: Float64Array, out: Float64Array): void {
  const panels = panelProductsOf(matrix);
  if (panels) panels.addTransposedProduct(matrix, y, out);
  else addPlainTransposedProduct(matrix, 0, matrix.rows, y, out);
}

/** out = A x - b */
export function affine(matrix: SparseMatrix, x: Float64Array, b: Float64Array, out: Float64Array): void {
  for (let m = 0; m < matrix.rows; m++) out[m] = -b[m];
  addProduct(matrix, x, out);
}

/** The columns that have an entry, ascending. */
export function touchedColumns({ columns, indices }: SparseMatrix): Int32Array {
  const isTouched = new Uint8Array(columns);
  const touched: number[] = [];
  for (let at = 0; at < indices.length; at++) {
    if (!isTouched[indices[at]]) touched.push(indices[at]);
    isTouched[indices[at]] = 1;
  }
  return new Int32Array(touched).sort();
}

/** The matrix over just these columns, which ascend and include all that it touches. It shares its values. */
export function compacted(matrix: SparseMatrix, columns: Int32Array): SparseMatrix {
  if (columns.length === matrix.columns) return matrix;
  const places = new Int32Array(matrix.columns);
  for (const [place, column] of columns.entries()) places[column] = place;
  return changed(matrix, { columns: columns.length, indices: matrix.indices.map((column) => places[column]) });
}

/** The same shape, with no entry in the rows that are marked. */
export function emptied(matrix: SparseMatrix, isMarked: Uint8Array): SparseMatrix {
  if (!isMarked.includes(1)) return matrix;
  const kept = [...isMarked.keys()].filter((m) => !isMarked[m]);
  const rest = selectRows(matrix, kept);
  const starts = new Int32Array(matrix.rows + 1);
  for (let m = 0, k = 0; m < matrix.rows; m++) starts[m + 1] = rest.starts[isMarked[m] ? k : ++k];
  return changed(rest, { rows: matrix.rows, starts });
}

/** These rows, in this order. */
export function selectRows(matrix: SparseMatrix, rows: readonly number[]): SparseMatrix {
  if (rows.length === matrix.rows && rows.every((row, m) => row === m)) return matrix;
  const starts = new Int32Array(rows.length + 1);
  for (const [m, row] of rows.entries()) starts[m + 1] = starts[m] + matrix.starts[row + 1] - matrix.starts[row];
  const [indices, values] = [new Int32Array(starts[rows.length]), new Float64Array(starts[rows.length])];
  rows.forEach((row, m) => {
    for (let from = matrix.starts[row], to = starts[m]; to < starts[m + 1]; from++, to++) {
      indices[to] = matrix.indices[from];
      values[to] = matrix.values[from];
    }
  });
  return { rows: rows.length, columns: matrix.columns, starts, indices, values };
}

export function entryAt({ starts, indices, values }: SparseMatrix, row: number, column: number): number {
  let low = starts[row];
  for (let high = starts[row + 1]; low < high; ) {
    const middle = (low + high) >> 1;
    if (indices[middle] < column) low = middle + 1;
    else high = middle;
  }
  return low < starts[row + 1] && indices[low] === column ? values[low] : 0;
}
