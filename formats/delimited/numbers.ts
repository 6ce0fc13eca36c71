import { quoted } from "../text.ts";

export type DecimalMark = "point" | "comma";

const plain = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const spelled = {
  point: /^[+-]?((\d+|[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3}|( \d{3})+|('\d{3})+))(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?$/,
  comma: /^[+-]?((\d+|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+))(,\d*)?|,\d+)([eEdD][+-]?\d+)?$/,
};
const missing = /^(|na|n\/a|n\.a\.|<na>|nan|null|none|nil|missing|\?|\.[a-z]?|-+|–|—|\\n|#.*[!?]|#n\/a)$/i;

/** A cell as people and spreadsheets write numbers: 1,234.5 or 1.234,5, with a typographic minus, or (12) for -12. NaN if it is none. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  if (mark === "point" && plain.test(cell)) return Number(cell);
  const text = cell
    .replace(/^\((.*)\)$/, "-$1")
    .replace(/[\u2212\u2013]/g, "-")
    .replace(/[\u00a0\u2009\u202f]/g, " ")
    .replaceAll("\u2019", "'");
  if (!spelled[mark].test(text)) return Number.NaN;
  const digits = mark === "point" ? text.replace(/[, ']/g, "") : text.replace(/[. ']/g, "").replace(",", ".");
  return Number(digits.replace(/d/i, "e"));
}

/** With either decimal mark. */
export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, "point")) || !Number.isNaN(parseNumber(cell, "comma"));
}

/** Empty, or one of the usual ways to say so. */
export function isMissing(cell: string): boolean {
  // pandas writes NaT for a missing time, and Nat is a name.
  return missing.test(cell) || cell === "NaT";
}

/** The decimal mark that a cell proves its file to use; `either` if it is another number with each. */
export function markOf(cell: string): DecimalMark | "either" | undefined {
  if (!cell.includes(".") && !cell.includes(",")) return undefined;
  const [point, comma] = [!Number.isNaN(parseNumber(cell, "point")), !Number.isNaN(parseNumber(cell, "comma"))];
  if (point) return comma ? "either" : "point";
  return comma ? "comma" : undefined;
}

/** Why a cell is not a finite number, as the end of a sentence about it. */
export function whyNotANumber(cell: string, mark: DecimalMark): string {
  if (cell === "") return "is empty; fill it in or delete the row";
  if (isMissing(cell)) return `is missing (${quoted(cell)}); fill it in or delete the row`;
  if (/^[+-]?inf(inity)?$/i.test(cell) || !Number.isNaN(parseNumber(cell, mark))) {
    return `holds ${quoted(cell)}, which is not finite`;
  }
  if (isNumber(cell)) return `holds ${quoted(cell)}, but the file's other numbers have a decimal ${mark}`;
  return `holds ${quoted(cell)}, which is not a number`;
}

const POWERS = Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** Takes the cells that are no plain numbers, and all cells of the `verbatim` columns. */
export interface LineWords {
  readonly texts: string[];
  readonly verbatim: Uint8Array;
}

/**
 * Fills `out` from a line of that many plain numbers, or returns false. Most lines of a large table are such, and this
 * makes no string for their cells. With `words`, some cells may be simple words too, whose number is NaN.
 */
export function parsePlainLine(
  text: string,
  from: number,
  to: number,
  delimiter: number,
  mark: number,
  out: Float64Array,
  words?: LineWords,
): boolean {
  let at = from;
  let numbers = 0;
  for (let k = 0; k < out.length; k++, at++) {
    const start = at;
    let code = text.charCodeAt(at);
    const isNegative = code === 45;
    if (isNegative) code = text.charCodeAt(++at);
    const first = at;
    let whole = 0;
    // The line's end is no digit, so these two loops stop there.
    for (; code >= 48 && code <= 57; code = text.charCodeAt(++at)) whole = whole * 10 + (code - 48);
    const point = at;
    if (code === mark && code !== delimiter) {
      code = text.charCodeAt(++at);
      for (; code >= 48 && code <= 57; code = text.charCodeAt(++at)) whole = whole * 10 + (code - 48);
    }
    const decimals = Math.max(at - point - 1, 0);
    const isEnded = at === to || code === delimiter;
    while (at < to && text.charCodeAt(at) !== delimiter) at++;
    if ((point === first && decimals === 0) || !(isEnded || (code | 32) === 101) || words?.verbatim[k])
      out[k] = Number.NaN;
    // One division of two exact numbers rounds as reading the text does.
    else if (isEnded && whole < 2 ** 53 && decimals < POWERS.length)
      out[k] = (isNegative ? -whole : whole) / POWERS[decimals];
    else out[k] = Number(mark === 46 ? text.slice(start, at) : text.slice(start, at).replace(",", "."));
    if (Number.isFinite(out[k])) numbers++;
    else {
      const word = words && simpleWord(text.slice(start, at), delimiter);
      if (!words || word === undefined) return false;
      words.texts[k] = word;
      out[k] = Number.NaN;
    }
    if ((at === to) !== (k === out.length - 1)) return false;
  }
  return numbers > 0;
}

/** Undefined unless the cell has no quotes, or just a pair around it. Blanks may come in runs, so they leave no cell empty. */
function simpleWord(cell: string, delimiter: number): string | undefined {
  if (delimiter === 32 && (cell === "" || cell.includes("\t") || cell.includes("\\"))) return undefined;
  if (!cell.includes('"')) return cell.trim();
  return cell[0] === '"' && cell.indexOf('"', 1) === cell.length - 1 ? cell.slice(1, -1).trim() : undefined;
}
