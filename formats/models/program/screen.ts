// Counts the rows and columns of an LP or MPS file, which take a hundred times their bytes once they are read.
import { grouped, limits } from "../../../shared/problem/limits.ts";
import { DistinctWords } from "../../screens/screen.ts";
import { LineError } from "./program.ts";

const tooMany = (file: string, line: number, most: number): LineError =>
  new LineError(file, line, `the limit is ${grouped(most)} rows and columns`);

/** Whether a sticky pattern matches here. Its `lastIndex` is then the end of the match. */
function isAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

const MARKER = /.*MARKER\W+INT(ORG|END)/iy;

export function screenMps(pieces: Iterable<string>, file: string, most: number = limits.programSize): void {
  const columns = new DistinctWords(most);
  // The objective is no row.
  let [line, rows, section, words, from, to] = [0, -1, "", 0, 0, 0];
  for (const text of pieces) {
    for (let k = 0, isBlank = true; k < text.length; k++) {
      const code = text.charCodeAt(k);
      if (code > 32 && isBlank && ++words === 1) from = k;
      if (code <= 32 && !isBlank && words === 1) to = k;
      isBlank = code <= 32;
      if (code !== 10) continue;
      line++;
      if (words > 0 && text[from] !== "*") {
        if (words === 1) section = text.slice(from, to).toUpperCase();
        else if (section === "ROWS" || section === "LAZYCONS") rows++;
        // A line of an even number of fields goes on with the column before.
        else if (section === "COLUMNS" && words % 2 === 1 && !isAt(MARKER, text, to)) columns.add(text, from, to);
        if (rows + columns.size > most) throw tooMany(file, line, most);
      }
      words = 0;
    }
  }
}

const LABEL = /[^\s:<>=\\]{1,999}[ \t]*:|[<>=]+[ \t]*[+-]?[ \t]*[\d.]+(e[+-]?\d+)?(?=[ \t\r]*\n)/iy;
const NAME = /(?:[^\s+\-*^:<>=[\]\\/]|\[[^\s[\]]*\])+/y;
const SKIPPED =
  /\\.*|[\d.]+(e[+-]?\d+)?|(m(ax|in)\w*|subject to|such that|s\.?t\.?|lazy constraints|free|inf(inity)?|gen(erals?)?|int(egers?)?|bin(ary|aries)?|semis?(-continuous)?|sos|end)(?!\S)/iy;
const BOUNDS = /bounds?\s*\n/iy;

export function screenLp(pieces: Iterable<string>, file: string, most: number = limits.programSize): void {
  const columns = new DistinctWords(most);
  let [line, rows, inBounds] = [1, 0, false];
  for (const text of pieces) {
    for (let k = 0; k < text.length; ) {
      const code = text.charCodeAt(k);
      if (code <= 32 || code === 43 || code === 45) {
        if (code === 10) line++;
        k++;
      } else if (isAt(LABEL, text, k)) {
        // A row ends its line with a comparison and a number.
        if (code >= 60 && code <= 62 && !inBounds) rows++;
        k = LABEL.lastIndex;
      } else if (isAt(SKIPPED, text, k)) k = SKIPPED.lastIndex;
      else if (!isAt(NAME, text, k)) k++;
      else {
        if ((code | 32) === 98 && isAt(BOUNDS, text, k)) inBounds = true;
        else columns.add(text, k, NAME.lastIndex);
        k = NAME.lastIndex;
      }
      if (rows + columns.size > most) throw tooMany(file, line, most);
    }
  }
}
