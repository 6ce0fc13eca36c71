// Counts the rows and cells of a large text as its bytes go by, so that one past a limit is refused before it is held.
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { blanks } from "../../delimited/records.ts";
import { sniffDelimiter } from "../../delimited/sample.ts";
import { openSheet, type SheetOptions } from "../../delimited/sheet.ts";
import type { Screen } from "../../screens/screen.ts";
import { beyondFeatures, isLibsvm } from "./libsvm.ts";
import { overLimit, tableLimits } from "./samples.ts";

/** What a byte is. Those up to QUOTE can end a cell or change what does, and 5 pads a number. */
const [END, DELIMITER, COLON, COMMENT, QUOTE, NOUGHT, EXPONENT, OTHER] = [0, 1, 2, 3, 4, 6, 7, 8];
/** What a cell is so far. */
const [EMPTY, ZERO, FILLED] = [0, 1, 2];

export interface ScreenOptions extends SheetOptions {
  readonly ignore?: readonly string[];
  /** Only some columns will be asked for, by name. */
  readonly readsSome?: boolean;
}

/** A fault in the first rows is told when the file is read. */
function layoutOf(
  start: string,
  name: string,
  { header }: SheetOptions,
): { delimiter: string; width: number; firstLine: number } {
  const end = start.lastIndexOf("\n") + 1;
  const isWide = end < start.length / 2;
  const delimiter = sniffDelimiter(isWide ? start.slice(end) : start.slice(0, end), name);
  try {
    if (!isWide) return openSheet(start.slice(0, end), name, { header, decimal: "point", named: true });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return { delimiter, width: Infinity, firstLine: 2 };
}

export function tableScreen(head: string, name: string, options: ScreenOptions): Screen {
  const start = head.replace(/\r\n?/g, "\n");
  const isSparse = isLibsvm(start);
  const { delimiter, width, firstLine } = isSparse
    ? { delimiter: blanks, width: Infinity, firstLine: 1 }
    : layoutOf(start, name, options);
  const unused = isSparse ? (start.includes("qid:") ? 2 : 1) : (options.ignore?.length ?? 0);
  const kinds = new Uint8Array(256).fill(OTHER);
  const cuts = delimiter === blanks ? " \t" : delimiter;
  const letters = ["\n\r", cuts, isSparse ? ":" : "", isSparse ? "#" : "", '"', " \t.,+-", "0", "eE"];
  for (const [kind, some] of [...letters.entries()].reverse()) for (const byte of Buffer.from(some)) kinds[byte] = kind;

  const most = options.readsSome ? Infinity : tableLimits.entries;
  // A label and a query's id are no features.
  const widest = tableLimits.columns + (isSparse ? 2 : 0);
  return (pieces) => {
    let [rows, entries, cells, filled, zeros, cell] = [1 - firstLine, 0, 0, 0, 0, EMPTY];
    let [isQuoted, isComment] = [false, false];
    for (const piece of pieces) {
      const bytes = Buffer.from(piece);
      for (let at = 0; at < bytes.length; at++) {
        const kind = kinds[bytes[at]];
        if (isComment && kind !== END) continue;
        if (kind === NOUGHT) cell ||= ZERO;
        else if (kind >= EXPONENT) {
          if (kind === OTHER || cell !== ZERO) cell = FILLED;
          while (at + 1 < bytes.length && kinds[bytes[at + 1]] > QUOTE) at++;
        } else if (kind === END || (kind === DELIMITER && !isQuoted)) {
          if (cell !== EMPTY || delimiter !== blanks) cells++;
          if (cell !== EMPTY) filled++;
          if (cell === ZERO) zeros++;
          cell = EMPTY;
          if (filled > widest || cells > 2 * widest) throw overLimit(name, tableLimits.columns, "columns");
          if (kind === DELIMITER) continue;
          if (filled > 0 && !isQuoted && ++rows > 0) entries += Math.max(Math.min(cells, width) - zeros - unused, 0);
          cells = filled = zeros = 0;
          isQuoted = isComment = false;
        } else if (kind === QUOTE) isQuoted = !isQuoted;
        else if (kind === COMMENT) isComment = true;
        else if (kind === COLON) {
          let index = 0;
          for (let p = at - 1, unit = 1; p >= 0 && bytes[p] >= 48 && bytes[p] <= 57; p--, unit *= 10)
            index += (bytes[p] - 48) * unit;
          if (index > tableLimits.columns) throw new InputError(`${name}: ${beyondFeatures(index)}`);
          cell = EMPTY;
        }
      }
      if (rows > tableLimits.rows) throw overLimit(name, tableLimits.rows, "rows");
      if (entries > most) throw overLimit(name, most, "cells that are not 0");
    }
  };
}
