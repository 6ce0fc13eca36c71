// The Matrix Market exchange format of NIST: https://math.nist.gov/MatrixMarket/formats.html

import type { MatrixData } from "../shared/problem/documents/schema.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { grouped, limits } from "../shared/problem/syntax/limits.ts";
import { quoted } from "./text.ts";

const BANNER = /^\s*%%?MatrixMarket[ \t]+(.*)/i;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?$/i;
/** By symmetry, the factor from an entry to its mirror image. */
const MIRRORS = new Map([
  ["general", 0],
  ["symmetric", 1],
  ["hermitian", 1],
  ["skew-symmetric", -1],
]);

export function isMatrixMarket(text: string, name: string): boolean {
  return BANNER.test(text) || /\.mtx(\.gz)?$/i.test(name);
}

/** The lines that hold numbers, one at a time. `fault` words an error at the line last read. */
function numberLines(text: string, name: string): { next(): number[] | undefined; fault(cause: string): InputError } {
  let [from, line] = [0, 0];
  const fault = (cause: string): InputError => new InputError(`${name}:${line}: ${cause}`);
  const numberIn = (word: string): number => {
    const value = NUMBER.test(word) ? Number(word) || Number(word.replace(/d/i, "e")) : Number.NaN;
    if (!Number.isFinite(value)) throw fault(`${quoted(word)} is not a finite number`);
    return value;
  };
  function next(): number[] | undefined {
    while (from < text.length) {
      const end = (text.indexOf("\n", from) + 1 || text.length + 1) - 1;
      const content = text.slice(from, end).trim();
      from = end + 1;
      line++;
      if (content !== "" && content[0] !== "%") return content.split(/\s+/).map(numberIn);
    }
    return undefined;
  }
  return { next, fault };
}

/** Compressed rows from entries in any order. Repeats stay, and add up when the matrix is compiled. */
function compressed(shape: [number, number], rows: number[], columns: number[], entries: number[]): MatrixData {
  const starts = new Int32Array(shape[0] + 1);
  for (const row of rows) starts[row + 1]++;
  for (let m = 0; m < shape[0]; m++) starts[m + 1] += starts[m];
  const [next, indices, values] = [starts.slice(), columns.slice(), entries.slice()];
  rows.forEach((row, k) => {
    indices[next[row]] = columns[k];
    values[next[row]++] = entries[k];
  });
  return { shape, starts: Array.from(starts), indices, values };
}

/** Coordinate or array; real, integer or pattern; general, symmetric or skew-symmetric. */
export function parseMatrixMarket(text: string, name: string): MatrixData {
  const banner = BANNER.exec(text)?.[1].toLowerCase().trim().split(/\s+/) ?? [];
  const [object, layout, field, symmetry = "general"] = banner;
  const mirror = MIRRORS.get(symmetry);
  if (field === "complex") throw new InputError(`${name}:1: the matrix is complex, and must be real`);
  const fields = layout === "array" ? ["real", "double", "integer"] : ["real", "double", "integer", "pattern"];
  const isKnown = ["matrix", "vector"].includes(object) && ["coordinate", "array"].includes(layout);
  if (!isKnown || !fields.includes(field) || mirror === undefined) {
    throw new InputError(`${name}:1: expected a first line such as %%MatrixMarket matrix coordinate real general`);
  }
  const { next, fault } = numberLines(text, name);
  const sizes = next() ?? [];
  const hasColumns = object === "matrix" || sizes.length === (layout === "array" ? 2 : 3);
  if (!hasColumns) sizes.splice(1, 0, 1);
  const [height, width, stated] = sizes;
  if (
    sizes.length !== (layout === "array" ? 2 : 3) ||
    !sizes.every((size, k) => Number.isInteger(size) && size >= Number(k < 2))
  ) {
    throw fault(`expected the numbers of rows${layout === "array" ? " and columns" : ", columns and entries"}`);
  }
  if (Math.max(height, width) > limits.dimension)
    throw fault(`the limit is ${grouped(limits.dimension)} rows and columns`);
  if (mirror !== 0 && height !== width) throw fault(`a ${symmetry} matrix must be square`);

  const [rows, columns, values]: number[][] = [[], [], []];
  const put = (row: number, column: number, value: number): void => {
    if (value === 0) return;
    rows.push(row);
    columns.push(column);
    values.push(value);
    if (mirror !== 0 && row !== column) {
      rows.push(column);
      columns.push(row);
      values.push(mirror * value);
    }
  };
  const count = stated ?? (mirror === 0 ? height * width : (height * (height + mirror)) / 2);
  let read = 0;
  const tally = (): void => {
    if (++read > count) throw fault(`there are more than the ${count} entries that the head of the file states`);
  };
  if (layout === "array") {
    // Column by column; with a symmetry, the lower triangle only.
    const top = (column: number): number => (mirror === 0 ? 0 : column + Number(mirror < 0));
    let [row, column] = [top(0), 0];
    for (let line = next(); line; line = next()) {
      for (const value of line) {
        tally();
        put(row, column, value);
        if (++row === height) row = top(++column);
      }
    }
  } else {
    let side = 0;
    for (let line = next(); line; line = next()) {
      tally();
      if (!hasColumns) line.splice(1, 0, 1);
      const [row, column, value = 1] = line;
      if (line.length !== (field === "pattern" ? 2 : 3))
        throw fault(`expected row, column${field === "pattern" ? "" : " and value"}`);
      if (![row, column].every((index, k) => Number.isInteger(index) && index >= 1 && index <= sizes[k])) {
        throw fault(`there is no entry (${row}, ${column}) in ${height} by ${width}, counted from 1`);
      }
      side ||= Math.sign(row - column);
      if (mirror !== 0 && side * (row - column) < 0) throw fault(`a ${symmetry} matrix must list one triangle only`);
      put(row - 1, column - 1, value);
    }
  }
  if (read < count) throw fault(`the file ends after ${read} of its ${count} entries`);
  return compressed([height, width], rows, columns, values);
}
