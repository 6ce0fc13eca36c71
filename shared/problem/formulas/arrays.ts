// NumPy's operations on arrays of at most two axes.
import type { SparseMatrix } from "../../linalg/sparse.ts";
import { FormulaError, piece } from "../syntax/formula-error.ts";
import type { Node } from "../syntax/parse-formula.ts";
import { counted } from "../syntax/wording.ts";
import { type Affine, reshaped, type Shape, sizeOf, type Workspace } from "./affine.ts";

/** Copies of long rows may add this many coefficients before helper variables stand in for the rows. */
const MOST_COPIED = 20_000;

export function described(shape: Shape): string {
  if (shape.length === 0) return "is a number";
  return shape.length === 1 ? `has ${counted(shape[0], "entry", "entries")}` : `is ${shape[0]} by ${shape[1]}`;
}

export function misfit(a: Pick<Node, "text">, shapeA: Shape, b: Pick<Node, "text">, shapeB: Shape, hint = ""): Error {
  const both = `${piece(a)} ${described(shapeA)} and ${piece(b)} ${described(shapeB)}`;
  return new FormulaError(`the shapes do not fit: ${both}${hint}`);
}

/** Undefined if they do not broadcast. */
export function commonShape(a: Shape, b: Shape): Shape | undefined {
  const [long, short] = a.length >= b.length ? [a, b] : [b, a];
  const other = (axis: number): number => short[axis - long.length + short.length] ?? 1;
  const fits = long.every((length, axis) => length === 1 || other(axis) === 1 || length === other(axis));
  return fits ? long.map((length, axis) => (length === 1 ? other(axis) : length)) : undefined;
}

/** For entry m of `shape`, the entry of `from` that broadcasts to it. */
export function spreading(from: Shape, shape: Shape): (m: number) => number {
  if (sizeOf(from) === 1) return () => 0;
  if (sizeOf(from) === sizeOf(shape)) return (m) => m;
  return from.length === 2 && from[1] === 1 ? (m) => Math.floor(m / shape[1]) : (m) => m % shape[1];
}

/** Values that broadcast to one shape, and for each its entry for entry m of that shape. */
interface Aligned {
  readonly shape: Shape;
  readonly sources: Affine[];
  readonly entries: ((m: number) => number)[];
}

export function aligned(space: Workspace, values: Affine[], nodes: readonly Pick<Node, "text">[]): Aligned {
  let shape: Shape = [];
  for (const [k, value] of values.entries()) {
    const next = commonShape(shape, value.shape);
    const j = next ? -1 : values.findIndex((earlier) => !commonShape(earlier.shape, value.shape));
    if (!next) throw misfit(nodes[j], values[j].shape, nodes[k], value.shape);
    shape = next;
  }
  const sources = values.map((value) => {
    const [size, copies] = [sizeOf(value.shape), sizeOf(shape) / sizeOf(value.shape)];
    const isLong = value.columns.length > 8 * size && copies > 8 && copies * value.columns.length > MOST_COPIED;
    const signs = (m: number): number => space.signsOf(value, m);
    return isLong && space.isAffine(value) ? space.helpers(value.shape, () => value, signs) : value;
  });
  return { shape, sources, entries: values.map((value) => spreading(value.shape, shape)) };
}

/** The values, all in their common shape. `nodes` are what they were written as. */
export function broadcast(space: Workspace, values: Affine[], nodes: readonly Pick<Node, "text">[]): Affine[] {
  const { shape, sources, entries } = aligned(space, values, nodes);
  return sources.map((source, k) =>
    sizeOf(source.shape) === sizeOf(shape) ? reshaped(source, shape) : space.pick(source, shape, entries[k]),
  );
}

export function transposed(space: Workspace, value: Affine): Affine {
  if (value.shape.length < 2) return value;
  const [rows, columns] = value.shape;
  return space.pick(value, [columns, rows], (m) => (m % rows) * columns + Math.floor(m / rows));
}

/** A constant of these rows and columns, without its zeros. */
export function sparseOf({ constants }: Affine, rows: number, columns: number): SparseMatrix {
  const stored = constants.reduce((count, entry) => count + Number(entry !== 0), 0);
  const [starts, indices, values] = [new Int32Array(rows + 1), new Int32Array(stored), new Float64Array(stored)];
  for (let m = 0, p = 0; m < rows; m++) {
    for (let k = 0; k < columns; k++) {
      if (constants[m * columns + k] === 0) continue;
      indices[p] = k;
      values[p++] = constants[m * columns + k];
    }
    starts[m + 1] = p;
  }
  return { rows, columns, starts, indices, values };
}

/** matrix @ value, for a value of one or two axes. */
export function multiplied(space: Workspace, matrix: SparseMatrix, value: Affine): Affine {
  const { rows, starts, indices, values } = matrix;
  const width = value.shape[1] ?? 1;
  return space.build([rows, ...value.shape.slice(1)], (m, add) => {
    const row = Math.floor(m / width);
    for (let p = starts[row]; p < starts[row + 1]; p++) add(value, indices[p] * width + (m % width), values[p]);
  });
}

/** Python's start:stop:step on this length. */
export function sliced(length: number, start?: number, stop?: number, step: number = 1): Int32Array {
  const [least, most] = step > 0 ? [0, length] : [-1, length - 1];
  const end = (given: number | undefined, absent: number): number =>
    given === undefined ? absent : Math.min(Math.max(given < 0 ? given + length : given, least), most);
  const [from, to] = [end(start, step > 0 ? least : most), end(stop, step > 0 ? most : least)];
  return new Int32Array(Math.max(Math.ceil((to - from) / step), 0)).map((_, k) => from + k * step);
}

/** The runs of entries along an axis, or the one run of all entries. */
export interface Runs {
  /** Of the array with one entry for each run. */
  readonly shape: Shape;
  readonly length: number;
  /** Entry j of run k. */
  at(k: number, j: number): number;
}

export function runsOf(shape: Shape, axis: number | undefined, keepsAxes: boolean = false): Runs {
  if (axis === undefined || shape.length < 2) {
    return { shape: keepsAxes ? shape.map(() => 1) : [], length: sizeOf(shape), at: (_, j) => j };
  }
  return {
    shape: keepsAxes ? shape.with(axis, 1) : [shape[1 - axis]],
    length: shape[axis],
    at: axis === 0 ? (k, j) => j * shape[1] + k : (k, j) => k * shape[1] + j,
  };
}
