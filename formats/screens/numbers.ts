// Counts the rows and columns of a file of numbers that a document names.
import { InputError } from "../../shared/problem/input-error.ts";
import { grouped, limits } from "../../shared/problem/limits.ts";

const [NEWLINE, COMMA, SEMICOLON, PLUS, NINE] = Buffer.from("\n,;+9");

export function screenNumbers(pieces: Iterable<string>, name: string): void {
  let [line, rows, cells, before] = [1, 0, 0, NEWLINE];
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
      if (code === NEWLINE) [line, cells] = [line + 1, 0];
      else if (code >= PLUS && code <= NINE && code !== COMMA) {
        if (before > 32 && before !== COMMA && before !== SEMICOLON) continue;
        if (++cells > limits.dimension || (cells === 1 && ++rows > limits.dimension)) throw fault();
      }
    }
  }
}
