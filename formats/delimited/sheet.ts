import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { quoted } from "../text.ts";
import { countsColumns, findColumns, findHeader, numbersName } from "./header.ts";
import {
  type DecimalMark,
  isNumber,
  type LineWords,
  markOf,
  parseNumber,
  parsePlainLine,
  whyNotANumber,
} from "./numbers.ts";
import { blanks, endOfLine, type Row, rowsOf } from "./records.ts";
import { isComment, sampleOf, sniffDelimiter } from "./sample.ts";

/** A delimited file of mostly numbers, with its titles, blank rows, empty columns and row labels taken away. */
export interface Sheet {
  readonly header?: Row;
  /** There is no header, though the first row may be one. */
  readonly doubtful?: Row;
  readonly delimiter: string;
  /** That of the first row of data. */
  readonly firstLine: number;
  readonly width: number;
  /** The file's lines. */
  readonly mostRows: number;
  /** The data rows, each of `width` cells. */
  rows(): Generator<Row>;
  /**
   * The same, faster: a cell is in `texts` only if its number is NaN, as it always is in a `verbatim` column. Returns the
   * lines of the rows whose cells are all empty.
   */
  scan(visit: Visit, verbatim?: readonly number[]): number[];
  /** `file:line: column 3 ("age")`, to begin a message. */
  place(line: number, column: number): string;
  readonly mark: DecimalMark;
  /** Throws unless the cell is a finite number. */
  number(row: Row, column: number): number;
}

type Visit = (line: number, numbers: Float64Array, texts: readonly string[]) => void;

export interface SheetOptions {
  readonly delimiter?: string;
  /** Whether the first row names the columns, if that is not to be judged. */
  readonly header?: boolean;
  readonly decimal?: DecimalMark;
  /** Its columns are likely to have names, as a table's are and a matrix's are not. */
  readonly named?: boolean;
  readonly note?: (message: string) => void;
}

export function openSheet(source: string, name: string, options: SheetOptions = {}): Sheet {
  const { decimal, named, note } = options;
  // Excel's hint. Its line stays, so that line numbers do.
  const hint = /^"?sep=(.)"?[^\S\n]*(?=\n)/i.exec(source);
  const text = hint ? source.slice(hint[0].length) : source;
  const delimiter = options.delimiter ?? hint?.[1] ?? sniffDelimiter(text, name);
  const sample = sampleOf(text, delimiter, name);
  if (sample.length === 0) throw new InputError(`${name}: is empty`);
  const { header, body, doubtful } = headerOf(sample, options);
  if (body.length === 0) throw new InputError(`${name}: has no rows of numbers`);
  const isGuessed = named && !header && !doubtful && options.header === undefined;
  if (isGuessed && countsColumns(body[0]))
    note?.(`${name}:${body[0].line}: is read as data; if 0, 1, 2 ... are the columns' names, give --header`);
  if (isGuessed && !body[0].cells.some(isNumber))
    note?.(`${name}:${body[0].line}: is read as data and not as a header, since its words come again below`);

  const { names, kept, labels } = findColumns(header, body);
  if (labels !== undefined) note?.(`${name}: column ${labels + 1} has no name and labels the rows, so it is left out`);
  const fullWidth = (kept.at(-1) ?? 0) + 1;
  const used = new Set([...kept, labels]);
  const dropped = Array.from({ length: fullWidth }, (_, k) => k).filter((k) => !used.has(k));
  const place = (line: number, column: number): string => {
    const title = names?.[kept[column]];
    return `${name}:${line}: column ${kept[column] + 1}${title ? ` (${quoted(title)})` : ""}`;
  };

  function scan(visit: Visit, verbatim: readonly number[] = []): number[] {
    const numbers = new Float64Array(fullWidth);
    // With numbers in the header, only `rows` can tell a line that repeats it.
    const words: LineWords | undefined = header?.cells.some(isNumber)
      ? undefined
      : { texts: new Array(fullWidth).fill(""), verbatim: new Uint8Array(fullWidth) };
    if (words) for (const k of verbatim) words.verbatim[kept[k]] = 1;
    const [keptNumbers, none] = [numbers.subarray(kept[0]), new Float64Array(kept.length).fill(Number.NaN)];
    const isQuick = dropped.length === 0 && (words || verbatim.length === 0);
    const [blankLines, blank] = [[] as number[], delimiter.repeat(fullWidth - 1)];
    const takes = (from: number, to: number, line: number): boolean => {
      if (line <= (header?.line ?? body[0].line - 1)) return false;
      if (
        isQuick &&
        parsePlainLine(text, from, to, delimiter.charCodeAt(0), mark === "point" ? 46 : 44, numbers, words)
      ) {
        visit(line, keptNumbers, (labels === undefined ? words?.texts : words?.texts.slice(1)) ?? []);
        return true;
      }
      if (delimiter !== blanks && blank !== "" && text.slice(from, to) === blank) blankLines.push(line);
      return false;
    };
    for (const { line, cells } of rows(takes)) visit(line, none, cells);
    return blankLines;
  }

  function* rows(takes?: Parameters<typeof rowsOf>[3]): Generator<Row> {
    for (const row of rowsOf(text, delimiter, name, takes)) {
      const { line, cells } = row;
      if (line < body[0].line || (cells.length !== fullWidth && isComment(row))) continue;
      // Files that were joined end to end repeat their header.
      if (header?.cells.every((cell, k) => cell === cells[k]) && !cells.every(isNumber)) continue;
      while (cells.length > fullWidth && cells[cells.length - 1] === "") cells.pop();
      if (cells.length < fullWidth) {
        const absent = place(
          line,
          kept.findIndex((k) => k >= cells.length),
        );
        throw new InputError(`${absent} is missing: the row has ${cells.length} of ${fullWidth} cells`);
      }
      const stray = cells.length > fullWidth ? cells.length - 1 : dropped.find((k) => cells[k] !== "");
      if (stray !== undefined) {
        const cause = `holds ${quoted(cells[stray])}, but ${header ? "the header has" : "the other rows have"} no such column`;
        throw new InputError(`${name}:${line}: column ${stray + 1} ${cause}`);
      }
      yield kept.length === fullWidth ? row : { line, cells: kept.map((k) => cells[k]) };
    }
  }

  let mostRows = 0;
  for (let at = 0; at < text.length; at = endOfLine(text, at) + 1) mostRows++;
  const mayHaveMarks = text.includes(".") || text.includes(delimiter === "," ? '"' : ",");
  const mark = decimal ?? findMark(mayHaveMarks ? rows() : [], delimiter, place);
  return {
    header: header && names && { line: header.line, cells: kept.map((k) => names[k] ?? "") },
    doubtful,
    delimiter,
    firstLine: body[0].line,
    width: kept.length,
    mostRows,
    rows,
    scan,
    place,
    mark,
    number({ line, cells }, column) {
      const value = parseNumber(cells[column], mark);
      if (Number.isFinite(value)) return value;
      throw new InputError(`${place(line, column)} ${whyNotANumber(cells[column], mark)}`);
    },
  };
}

function headerOf(
  sample: readonly Row[],
  { named, header: given }: SheetOptions,
): { header?: Row; body: Row[]; doubtful?: Row } {
  const { header, body } = findHeader(sample, named);
  if (header) return given === false ? { body: [header, ...body] } : { header, body };
  const isHeader = given ?? (named && body.length > 0 ? numbersName(body) : false);
  return isHeader
    ? { header: body[0], body: body.slice(1) }
    : { body, doubtful: isHeader === undefined ? body[0] : undefined };
}

/** One mark holds for the whole file: that of the first number which can be read in only one way. */
function findMark(rows: Iterable<Row>, delimiter: string, place: Sheet["place"]): DecimalMark {
  const usual = delimiter === ";" ? "comma" : "point";
  let doubt: string | undefined;
  for (const { line, cells } of rows) {
    for (let k = 0; k < cells.length; k++) {
      const mark = markOf(cells[k]);
      if (mark === "point" || mark === "comma") return mark;
      if (mark === "either" && cells[k].includes(usual === "point" ? "," : ".")) {
        doubt ??= `${place(line, k)} holds ${quoted(cells[k])}`;
      }
    }
  }
  if (doubt === undefined) return usual;
  throw new InputError(
    `${doubt}, and no other number shows whether that marks decimals or thousands; ` +
      "save the file without thousands separators, or give --decimal point or --decimal comma",
  );
}
