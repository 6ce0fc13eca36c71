// Counts the rows and columns of an LP or MPS file, which take a hundred times their bytes once they are read.
import { grouped, limits } from "../../../shared/problem/syntax/limits.ts";
import { DistinctWords } from "../../screens/screen.ts";
import { LineError } from "./program.ts";

const [NEWLINE, PLUS, MINUS, NINE, COLON, LESS, GREATER, BACKSLASH] = Buffer.from("\n+-9:<>\\");

const tooMany = (file: string, line: number, most: number): LineError =>
  new LineError(file, line, `the limit is ${grouped(most)} rows and columns`);

/** Whether a sticky pattern matches here. Its `lastIndex` is then the end of the match. */
function isAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

const isDigit = (code: number): boolean => code >= 48 && code <= 57;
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
      if (code !== NEWLINE) continue;
      line++;
      if (words > 0 && text[from] !== "*") {
        if (words === 1) section = text.slice(from, to).toUpperCase();
        else if (section === "ROWS" || section === "LAZYCONS") rows++;
        // A line of an even number of fields goes on with the column before.
        else if (section === "COLUMNS" && words % 2 === 1) {
          if (isDigit(text.charCodeAt(k - 1)) || !isAt(MARKER, text, to)) columns.add(text, from, to);
        }
        if (rows + columns.size > most) throw tooMany(file, line, most);
      }
      words = 0;
    }
  }
}

const FIRST_LABEL = /[^\s:<>=\\]{1,999}[ \t]*:/y;
/** A row ends its line with a comparison and a number. */
const RIGHT_SIDE = /[<>=]+[ \t]*[+-]?[ \t]*[\d.]+(?:e[+-]?\d+)?(?=[ \t\r]*\n)/iy;
const NUMBER_OR_COMMENT = /\\.*|[\d.]+(?:e[+-]?\d+)?/iy;
const NAME = /(?:[^\s+\-*^:<>=[\]\\/]+|\[[^\s[\]]*\])+/y;
const KEYWORD =
  /^(m(ax|in)\w*|subject|to|such|that|s\.?t\.?|lazy|constraints|free|inf(inity)?|gen(erals?)?|int(egers?)?|bin(ary|aries)?|semis?|(semi)?continuous|sos|end)$/i;

export function screenLp(pieces: Iterable<string>, file: string, most: number = limits.programSize): void {
  const columns = new DistinctWords(most);
  let [line, rows, lastLine, inBounds] = [1, 0, 0, false];
  for (const text of pieces) {
    for (let k = 0; k < text.length; ) {
      const code = text.charCodeAt(k);
      if (code <= 32 || code === PLUS || code === MINUS) {
        if (code === NEWLINE) line++;
        k++;
        continue;
      }
      if (line > lastLine && isAt(FIRST_LABEL, text, k)) k = FIRST_LABEL.lastIndex;
      else if (code >= LESS && code <= GREATER) {
        const endsRow = !inBounds && isAt(RIGHT_SIDE, text, k);
        if (endsRow) rows++;
        k = endsRow ? RIGHT_SIDE.lastIndex : k + 1;
      } else if ((code <= NINE || code === BACKSLASH) && isAt(NUMBER_OR_COMMENT, text, k))
        k = NUMBER_OR_COMMENT.lastIndex;
      else if (!isAt(NAME, text, k)) k++;
      else {
        const end = NAME.lastIndex;
        const word = isDigit(text.charCodeAt(end - 1)) ? "" : text.slice(k, end);
        if (word && /^bounds?$/i.test(word)) inBounds = true;
        else if (text.charCodeAt(end) !== COLON && !(word && KEYWORD.test(word))) columns.add(text, k, end);
        k = end;
      }
      lastLine = line;
      if (rows + columns.size > most) throw tooMany(file, line, most);
    }
  }
}
