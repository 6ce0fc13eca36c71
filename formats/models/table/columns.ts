// What a column's cells are: numbers, dates or text.

import type { Feature } from "../../../shared/problem/models/table/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { isMissing, isNumber, whyNotANumber } from "../../delimited/numbers.ts";
import type { Sheet } from "../../delimited/sheet.ts";
import { quoted } from "../../text.ts";
import { type CellOptions, Cells, type Word } from "./cells.ts";
import { parseDate, type Readings } from "./dates.ts";
import { truthOf } from "./levels.ts";

export interface Fault {
  readonly column: string;
  readonly message: string;
  /** The same without any cell's contents, for a site to tell others. */
  readonly discreet: string;
  /** The flag that gets past it, if any. */
  readonly remedy?: "ignore" | "missing";
}

export interface Column extends Pick<Feature, "kind" | "dayFirst"> {
  /** By a word's id: its number or its level, or undefined where it stands for a missing cell. */
  readonly meanings: readonly (number | string | undefined)[];
  readonly fault?: Fault;
}

/** These stand for a missing cell among numbers, but are common levels of text. */
const mayBeLevel = (text: string): boolean => /^(none|nil|-)$/i.test(text);
const isTruth = (text: string): boolean => truthOf(text) !== undefined;
const totals = /^((grand |sub)?totale?s?|sum|summe|somme|gesamt):?$/i;
const measure = /^(?:([$€£¥] ?)[-+]?[\d.,' ]+|[-+]?[$€£¥]?\d[\d.,' ]*([^\d\s.,'+-]{1,5}))$/;

export function faultIn(
  cells: Cells,
  k: number,
  { text, line }: Pick<Word, "text" | "line">,
  cause: string,
  remedy?: Fault["remedy"],
): Fault {
  const message = `${cells.place(line, k)} ${cause}`;
  return {
    column: cells.names[k],
    message,
    discreet: `${cells.place(line, k)} ${cause.replace(quoted(text), "a cell")}`,
    remedy,
  };
}

function dates(
  cells: Cells,
  k: number,
  words: readonly Word[],
  readings: readonly (Readings | undefined)[],
  usual?: boolean,
): Column {
  const proves = (order: 0 | 1): boolean =>
    readings.some((days) => days && Number.isNaN(days[1 - order]) && !Number.isNaN(days[order]));
  const dayFirst = proves(0) ? true : proves(1) ? false : usual;
  const meanings = [undefined, ...readings.map((days) => days?.[dayFirst ? 0 : 1])];
  const bad = words.find(({ id, text }) => !cells.isMissing(text) && !Number.isFinite(meanings[id]));
  const doubtful =
    dayFirst === undefined ? words.find(({ id }) => readings[id - 1]?.[0] !== readings[id - 1]?.[1]) : undefined;
  const cause = bad
    ? "which is not a date like the column's others, with a year of four digits"
    : "and no other date shows whether the day or the month comes first";
  const word = bad ?? doubtful;
  const fault =
    word && faultIn(cells, k, word, `holds ${quoted(word.text)}, ${cause}; write dates as 2024-03-01`, "ignore");
  return { kind: "date", dayFirst, meanings, fault };
}

/** By what most of its cells are, unless its kind is `known`. */
export function readColumn(cells: Cells, k: number, known?: Pick<Feature, "kind" | "dayFirst">): Column {
  const words = [...cells.words[k].values()];
  const total = (test: (word: Word) => unknown): number =>
    words.reduce((sum, word) => sum + (test(word) ? word.count : 0), 0);
  const isGap = ({ text }: Word): boolean => cells.isMissing(text);
  const isNumeric = (word: Word): boolean =>
    !isGap(word) && (isTruth(word.text) || isNumber(word.text) || /^[+-]?inf(inity)?$/i.test(word.text));
  const isLevel = (word: Word): boolean => !isGap(word) || (!cells.na && mayBeLevel(word.text));
  const readings = words.map((word) => (isGap(word) ? undefined : parseDate(word.text)));
  const plain = cells.lines.length - total(() => true);
  const [numeric, dated] = [plain + total(isNumeric), total(({ id }) => readings[id - 1])];
  const worded = cells.lines.length - numeric - dated - total(isGap);
  const isText = worded > numeric + dated || (numeric + dated === 0 && total(isLevel) > 0);
  const sum = words.find(({ text, line, count }) => count === 1 && line === cells.lines.at(-1) && totals.test(text));
  if (sum && !known) {
    const fault = faultIn(cells, k, sum, `holds ${quoted(sum.text)}, so this is a row of totals; delete it`);
    return { kind: "number", meanings: [], fault };
  }
  const kind = known?.kind ?? (isText ? "text" : dated > numeric ? "date" : "number");

  if (kind === "date") {
    const column = dates(cells, k, words, readings, known?.dayFirst);
    if (column.fault || plain === 0) return column;
    const line = cells.lines.find((_, row) => {
      cells.load(row);
      return cells.ids[k] === 0;
    }) as number;
    return {
      ...column,
      fault: faultIn(cells, k, { text: "", line }, "holds a number, though other rows have a date there", "ignore"),
    };
  }
  const orForce = "; if the column holds categories, name it in --categorical";
  if (kind === "number") {
    const stray = words.find((word) => !isGap(word) && !isTruth(word.text));
    const advice =
      stray && !known && !isNumeric(stray) ? `${orForce}, and if it marks a missing cell, name that in --na` : "";
    const fault = stray && faultIn(cells, k, stray, whyNot(cells, stray.text) + advice, "ignore");
    return {
      kind,
      meanings: [undefined, ...words.map((word) => (isGap(word) ? undefined : truthOf(word.text)))],
      fault,
    };
  }
  const levels = words.map((word) => (isLevel(word) ? word.text.replace(/\s+/g, " ") : undefined));
  const present = words.filter((word) => !isGap(word));
  const units = new Set(present.map(({ text }) => measure.exec(text)?.slice(1).join()));
  const isMeasure = !known && units.size === 1 && !units.has(undefined) && present.length > 1;
  const cause = `holds ${quoted(present[0]?.text ?? "")}, a number with a unit; take the unit out${orForce}`;
  return {
    kind,
    meanings: [undefined, ...levels],
    fault: isMeasure ? faultIn(cells, k, present[0], cause, "ignore") : undefined,
  };
}

/** Why a word that is not missing is no number either. */
export function whyNot({ mark }: Cells, text: string): string {
  return isMissing(text)
    ? `holds ${quoted(text)}, which is not a number, nor among the missing codes`
    : whyNotANumber(text, mark);
}

/** The cells of these columns of the sheet, in this order and under these names. Numbers among text stay as written. */
export function readCells(
  sheet: Sheet,
  file: string,
  columns: readonly number[],
  names: readonly string[],
  options: CellOptions,
): Cells {
  const place = (line: number, k: number): string => sheet.place(line, columns[k]);
  const verbatim = [...(options.verbatim ?? [])];
  const cells = new Cells(
    file,
    names,
    { mark: sheet.mark, place },
    { ...options, room: sheet.mostRows * columns.length },
  );
  cells.blankLines = sheet.scan(
    (line, numbers, texts) => cells.add(line, numbers, texts, columns),
    verbatim.map((k) => columns[k]),
  );
  const mixed = [...names.keys()].filter((k) => {
    const words = [...cells.words[k].values()].reduce((sum, { count }) => sum + count, 0);
    return 2 * words > cells.lines.length && words < cells.lines.length && readColumn(cells, k).kind === "text";
  });
  return mixed.length === 0
    ? cells
    : readCells(sheet, file, columns, names, { ...options, verbatim: new Set([...verbatim, ...mixed]) });
}

const MOST_FAULTS = 40;

/** Throws one refusal for all the faults, which ends with the flags that get past them. */
export function refuse(faults: readonly Omit<Fault, "discreet">[]): void {
  if (faults.length === 0) return;
  const ignored = new Set(faults.flatMap(({ column, remedy }) => (remedy === "ignore" ? column : [])));
  const names = [...ignored].join(",");
  const flags = [
    ...(ignored.size > 0
      ? [
          `--ignore ${/^[\p{L}\p{N}_.,][\p{L}\p{N}_.,-]*$/u.test(names) ? names : `'${names.replaceAll("'", "'\\''")}'`}`,
        ]
      : []),
    ...(faults.some(({ column, remedy }) => remedy === "missing" && !ignored.has(column)) ? ["--missing drop"] : []),
  ];
  const lines = [
    ...faults.slice(0, MOST_FAULTS).map(({ message }) => message),
    ...(faults.length > MOST_FAULTS ? [`and ${faults.length - MOST_FAULTS} more`] : []),
    ...(flags.length > 0
      ? [
          `To go on without ${faults.every(({ remedy }) => remedy) ? "those cells" : "the cells that flags can leave out"}, add ${flags.join(" ")}`,
        ]
      : []),
  ];
  throw new InputError(lines.join("\n"));
}
