import { decimalSum } from "../../linalg/decimal.ts";
import { type Entry, fromRows, type SparseMatrix } from "../../linalg/sparse.ts";
import type { MatrixData, VectorData } from "../syntax/arrays.ts";

/** Rows and columns; undefined for a number, which fits any size. */
export function shapeOf(data: MatrixData): readonly [number, number] | undefined {
  if (typeof data === "number") return undefined;
  if (Array.isArray(data)) return [data.length, data[0].length];
  return "diagonal" in data ? [data.diagonal.length, data.diagonal.length] : data.shape;
}

export function toVector(data: VectorData, size: number): Float64Array {
  return typeof data === "number" ? new Float64Array(size).fill(data) : new Float64Array(data);
}

/** Rows whose columns may repeat or come in any order. It reuses the arrays. */
export function tidied(columns: number, starts: Int32Array, indices: Int32Array, values: Float64Array): SparseMatrix {
  const rows = starts.length - 1;
  let stored = 0;
  for (let m = 0, from = 0; m < rows; m++) {
    const to = starts[m + 1];
    let ascends = true;
    for (let p = from + 1; p < to && ascends; p++) ascends = indices[p - 1] <= indices[p];
    if (!ascends) {
      const pairs = Array.from({ length: to - from }, (_, k) => [indices[from + k], values[from + k]]);
      for (const [k, pair] of pairs.sort((a, b) => a[0] - b[0]).entries()) [indices[from + k], values[from + k]] = pair;
    }
    while (from < to) {
      const column = indices[from];
      let value = 0;
      while (from < to && indices[from] === column) value = decimalSum(value, values[from++]);
      if (value === 0) continue;
      indices[stored] = column;
      values[stored++] = value;
    }
    starts[m + 1] = stored;
  }
  if (stored === values.length) return { rows, columns, starts, indices, values };
  return { rows, columns, starts, indices: indices.slice(0, stored), values: values.slice(0, stored) };
}

function diagonal(values: Float64Array): SparseMatrix {
  const starts = new Int32Array(values.length + 1);
  for (let m = 0; m < starts.length; m++) starts[m] = m;
  return tidied(values.length, starts, starts.slice(0, -1), values);
}

function bucketed(rows: number, columns: number, entries: readonly Entry[]): SparseMatrix {
  const starts = new Int32Array(rows + 1);
  for (const entry of entries) starts[entry[0] + 1]++;
  for (let m = 0; m < rows; m++) starts[m + 1] += starts[m];
  const [next, indices, values] = [starts.slice(), new Int32Array(entries.length), new Float64Array(entries.length)];
  for (const entry of entries) {
    const p = next[entry[0]]++;
    indices[p] = entry[1];
    values[p] = entry[2];
  }
  return tidied(columns, starts, indices, values);
}

/** `size` is that of the identity, if the matrix is a number. */
export function toMatrix(data: MatrixData, size: number): SparseMatrix {
  if (typeof data === "number") return diagonal(toVector(data, size));
  if (Array.isArray(data)) return fromRows(data);
  if ("diagonal" in data) return diagonal(new Float64Array(data.diagonal));
  if ("entries" in data) return bucketed(data.shape[0], data.shape[1], data.entries);
  const { shape, starts, indices, values } = data;
  // Typed values have just been unpacked for this, and need no copy.
  const own = values instanceof Float64Array ? values : new Float64Array(values);
  return tidied(shape[1], new Int32Array(starts), new Int32Array(indices), own);
}

export function product(left: SparseMatrix, right: SparseMatrix): SparseMatrix {
  const entries: Entry[] = [];
  const sums = new Float64Array(right.columns);
  const lastRow = new Int32Array(right.columns).fill(-1);
  for (let m = 0; m < left.rows; m++) {
    const touched: number[] = [];
    for (let p = left.starts[m]; p < left.starts[m + 1]; p++) {
      for (let at = right.starts[left.indices[p]], end = right.starts[left.indices[p] + 1]; at < end; at++) {
        const column = right.indices[at];
        if (lastRow[column] !== m) {
          lastRow[column] = m;
          sums[column] = 0;
          touched.push(column);
        }
        sums[column] += left.values[p] * right.values[at];
      }
    }
    for (const column of touched) entries.push([m, column, sums[column]]);
  }
  return bucketed(left.rows, right.columns, entries);
}

/** The matrix as rows `offset` and on of a taller one. */
export function lowered(matrix: SparseMatrix, offset: number, rows: number): SparseMatrix {
  const starts = new Int32Array(rows + 1).fill(matrix.values.length, offset);
  starts.set(matrix.starts, offset);
  return { ...matrix, rows, starts };
}
