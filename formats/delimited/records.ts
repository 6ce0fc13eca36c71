import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { isMissing, isNumber } from "./numbers.ts";

/** One row of a delimited file. Cells are trimmed and unquoted. */
export interface Row {
  /** The line on which it begins, from 1. */
  readonly line: number;
  readonly cells: string[];
}

/** Stands for any run of spaces and tabs. */
export const blanks = " ";

/**
 * The rows of a text in RFC 4180 quoting, but for those with only empty cells. This is the hot loop of reading a
 * table, and it must stop early for sniffing and split at runs of blanks, so it is not left to a library.
 * `takes` is offered each line first, by its start and end, and returns whether it has dealt with it.
 */
export function* rowsOf(
  text: string,
  delimiter: string,
  name: string,
  takes?: (from: number, to: number, line: number) => boolean,
): Generator<Row> {
  let nextQuote = text.indexOf('"');
  for (let at = 0, line = 1; at < text.length; line++) {
    let end = endOfLine(text, at);
    if (takes?.(at, end, line)) {
      at = end + 1;
      continue;
    }
    let cells: string[];
    const first = line;
    if (nextQuote < 0 || nextQuote > end) {
      const content = text.slice(at, end);
      cells = delimiter === blanks ? content.trim().split(/[ \t]+/) : content.split(delimiter);
    } else {
      ({ cells, end } = quotedRow(text, at, delimiter, `${name}:${line}`));
      for (let k = endOfLine(text, at); k < end; k = endOfLine(text, k + 1)) line++;
      if (line > first && areRows(text.slice(at, end), cells, delimiter)) throw strayQuote(`${name}:${first}`);
      nextQuote = text.indexOf('"', end);
    }
    let filled = false;
    for (let k = 0; k < cells.length; k++) {
      cells[k] = cells[k].trim();
      filled ||= cells[k] !== "";
    }
    if (filled) yield { line: first, cells };
    at = end + 1;
  }
}

export function endOfLine(text: string, from: number): number {
  const end = text.indexOf("\n", from);
  return end < 0 ? text.length : end;
}

const strayQuote = (place: string): InputError =>
  new InputError(
    `${place}: a quote opens here and takes the next lines into one cell; delete it, or double it within a quoted cell`,
  );

/** Each line that a row spans would be such a row by itself, if quotes were letters. */
function areRows(lines: string, cells: readonly string[], delimiter: string): boolean {
  const rows = [...rowsOf(lines.replaceAll('"', "'"), delimiter, "")];
  const isAlike = (own: readonly string[]): boolean =>
    own.length === cells.length && own.every((cell, k) => !isNumber(cells[k]) || isNumber(cell) || isMissing(cell));
  const isTelling = cells.some(isNumber) || lines.split('"').length === 3;
  return isTelling && cells.length > 1 && 2 * rows.filter((row) => isAlike(row.cells)).length > rows.length;
}

function quotedRow(text: string, start: number, delimiter: string, place: string): { cells: string[]; end: number } {
  const isDelimiter = (character: string): boolean =>
    character === delimiter || (delimiter === blanks && character === "\t");
  const cells: string[] = [];
  for (let at = start; ; at++) {
    while (text[at] === " " || (text[at] === "\t" && delimiter !== "\t")) at++;
    if (delimiter === blanks && (at >= text.length || text[at] === "\n")) return { cells, end: at };
    let cell = "";
    if (text[at] === '"') {
      for (let doubled = true; doubled; ) {
        const close = text.indexOf('"', at + 1);
        if (close < 0)
          throw new InputError(`${place}: the quote that opens column ${cells.length + 1} is never closed`);
        const next = text[close + 1] ?? "\n";
        // R's write.table puts a backslash before a quote in a cell.
        const isEscaped = text[close - 1] === "\\" && (delimiter === blanks || !`"\n${delimiter}`.includes(next));
        doubled = isEscaped || next === '"';
        cell += isEscaped ? `${text.slice(at + 1, close - 1)}"` : text.slice(at + 1, doubled ? close + 1 : close);
        at = isEscaped ? close : close + 1;
      }
    }
    const rest = at;
    while (at < text.length && text[at] !== "\n" && !isDelimiter(text[at])) at++;
    if (cell.includes("\n") && text.slice(rest, at).trim() !== "") throw strayQuote(place);
    cells.push(cell + text.slice(rest, at));
    if (at >= text.length || text[at] === "\n") return { cells, end: at };
  }
}
