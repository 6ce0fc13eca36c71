// Counts the rows and columns of a file of numbers that a document names.
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { grouped, limits } from "../../shared/problem/syntax/limits.ts";

const [NEWLINE, COMMA, SEMICOLON, PLUS, ZERO, NINE] = Buffer.from("\n,;+09");

export const TOO_DENSE = `the limit is ${grouped(limits.denseQuadratic)} densely coupled rows; for Q = A'A write sumSquares with A`;

/** No such row of a Q is eliminated as a sparse one. */
export const isFullRow = (entries: number, nonzeros: number): boolean =>
  entries > limits.denseQuadratic && 2 * nonzeros >= entries;

export function screenNumbers(pieces: Iterable<string>, name: string, isQ = false): void {
  let [line, rows, cells, before] = [1, 0, 0, NEWLINE];
  let [nonzeros, lastNonzero, fullRows] = [0, 0, 0];
  const fault = (): InputError =>
    new InputError(`${name}:${line}: the limit is ${grouped(limits.dimension)} rows and columns`);
  for (const text of pieces) {
    // A Matrix Market file states its shape, and may have any number of lines.
    const stated = line === 1 && /^(\s*%%?MatrixMarket.*\n(?:%.*\n|\s)*)(\d*)[ \t]*(\d*)/i.exec(text);
    if (stated) {
      line = stated[1].split("\n").length;
      if (Math.max(Number(stated[2]), Number(stated[3])) > limits.dimension) throw fault();
      return;
    }
    for (let k = 0; k < text.length; before = text.charCodeAt(k++)) {
      const code = text.charCodeAt(k);
      if (code === NEWLINE) {
        if (isQ && isFullRow(cells, nonzeros) && ++fullRows > limits.denseQuadratic)
          throw new InputError(`${name}:${line}: ${TOO_DENSE}`);
        line++;
        cells = nonzeros = lastNonzero = 0;
      } else if (code >= PLUS && code <= NINE && code !== COMMA) {
        const opensCell = before <= 32 || before === COMMA || before === SEMICOLON;
        if (opensCell && (++cells > limits.dimension || (cells === 1 && ++rows > limits.dimension))) throw fault();
        if (code > ZERO && lastNonzero < cells) [nonzeros, lastNonzero] = [nonzeros + 1, cells];
      }
    }
  }
}
