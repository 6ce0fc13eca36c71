// From a delimited file to the cells of the columns that are wanted, before anything is made of them.
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { folded } from "../../../shared/problem/syntax/wording.ts";
import { type DecimalMark, isMissing, parseNumber } from "../../delimited/numbers.ts";
import { openSheet, type Sheet, type SheetOptions } from "../../delimited/sheet.ts";
import { quoted, type TextFile } from "../../text.ts";
import { overLimit, Samples, tableLimits } from "./samples.ts";

/** One spelling of a cell that is not read as a number. */
export interface Word {
  /** From 1. */
  readonly id: number;
  readonly text: string;
  /** Where it is first seen. */
  readonly line: number;
  count: number;
}

export interface CellOptions {
  /** The cells that are missing, beside empty ones. By default, the usual ways to say so. */
  readonly na?: readonly string[];
  /** The columns whose numbers are codes, and so words. */
  readonly verbatim?: ReadonlySet<number>;
  /** The cells to expect, and the most that may be other than 0. */
  readonly room?: number;
  readonly most?: number;
}

export class Cells {
  readonly file: string;
  readonly names: readonly string[];
  readonly mark: DecimalMark;
  readonly place: Sheet["place"];
  readonly na?: readonly string[];
  readonly lines: number[] = [];
  /** Those of rows whose cells are all empty. They are passed over, but count among the rows left out. */
  blankLines: number[] = [];
  /** By column and spelling. */
  readonly words: Map<string, Word>[];
  /** The row that was last loaded: by column, its word's id, or 0 and its number. */
  readonly ids: Int32Array;
  readonly numbers: Float64Array;
  /** A word is its id at the complement of its column. */
  readonly #store: Samples;
  readonly #isVerbatim: boolean[];
  readonly #missingNumbers: number[];

  constructor(
    file: string,
    names: readonly string[],
    { mark, place }: Pick<Sheet, "mark" | "place">,
    options: CellOptions,
  ) {
    [this.file, this.names, this.mark, this.place] = [file, names, mark, place];
    this.na = options.na?.map((code) => code.trim());
    this.words = names.map(() => new Map());
    [this.ids, this.numbers] = [new Int32Array(names.length), new Float64Array(names.length)];
    this.#store = new Samples(file, options.room, options.most);
    this.#isVerbatim = names.map((_, k) => options.verbatim?.has(k) ?? false);
    this.#missingNumbers = this.na?.map((code) => parseNumber(code, "point")).filter(Number.isFinite) ?? [];
  }

  isMissing(text: string): boolean {
    if (!this.na) return isMissing(text);
    return text === "" || this.na.includes(text) || this.#missingNumbers.includes(parseNumber(text, this.mark));
  }

  /** A cell is in `texts` if its number is NaN. */
  add(line: number, numbers: ArrayLike<number>, texts: readonly string[], columns: readonly number[]): void {
    const hasCodes = this.#missingNumbers.length > 0;
    for (let k = 0; k < columns.length; k++) {
      let value = numbers[columns[k]];
      let text = Number.isNaN(value) ? texts[columns[k]] : undefined;
      let word = text === undefined ? undefined : this.words[k].get(text);
      if (text !== undefined && !word && !this.#isVerbatim[k]) value = parseNumber(text, this.mark);
      if (Number.isFinite(value) && !(hasCodes && this.#missingNumbers.includes(value))) {
        this.#store.add(k, value);
        continue;
      }
      text ??= this.mark === "point" ? String(value) : String(value).replace(".", ",");
      word ??= this.words[k].get(text) ?? { id: this.words[k].size + 1, text, line, count: 0 };
      if (word.count++ === 0) this.words[k].set(text, word);
      this.#store.add(~k, word.id);
    }
    this.#store.endRow();
    this.lines.push(line);
  }

  /** As `load`, of the last column alone. */
  loadLast(row: number): void {
    const { starts, indices, values } = this.#store;
    const [k, p] = [this.ids.length - 1, starts[row + 1] - 1];
    this.ids[k] = p >= starts[row] && indices[p] === ~k ? values[p] : 0;
    this.numbers[k] = p >= starts[row] && indices[p] === k ? values[p] : 0;
  }

  load(row: number): void {
    const { ids, numbers } = this;
    const { starts, indices, values } = this.#store;
    ids.fill(0);
    numbers.fill(0);
    for (let p = starts[row], end = starts[row + 1]; p < end; p++) {
      if (indices[p] < 0) ids[~indices[p]] = values[p];
      else numbers[indices[p]] = values[p];
    }
  }
}

/** With `needsNames`, a first row that may be a header is one. */
export function openTable(file: TextFile, given: SheetOptions, needsNames = false): Sheet {
  const options = { ...given, ...file.layout, named: true };
  const sheet = openSheet(file.text, file.name, options);
  if (sheet.width > tableLimits.columns) throw overLimit(file.name, tableLimits.columns, "columns");
  if (!sheet.doubtful) return sheet;
  if (needsNames) return openSheet(file.text, file.name, { ...options, header: true });
  throw new InputError(
    `${file.name}:${sheet.doubtful.line}: holds numbers that may be the columns' names; give --header if they are, or --no-header`,
  );
}

export function namesOf({ header, width }: Sheet): string[] {
  return Array.from({ length: width }, (_, k) => header?.cells[k].replace(/\s+/g, " ") || `column${k + 1}`);
}

function matching(names: readonly string[], wanted: string, byPosition: boolean): number[] {
  const where = (test: (name: string) => boolean): number[] => [...names.keys()].filter((k) => test(names[k]));
  const exact = where((name) => name === wanted);
  const found = exact.length > 0 ? exact : where((name) => folded(name) === folded(wanted));
  const isPosition = byPosition && /^[1-9]\d*$/.test(wanted) && Number(wanted) <= names.length;
  return found.length === 0 && isPosition ? [Number(wanted) - 1] : found;
}

/** By what asks for them, such as a flag, the positions of columns. One refusal names all that are unknown. */
export function findColumns(
  names: readonly string[],
  asked: Record<string, readonly string[] | undefined>,
  file: string,
): number[][] {
  const faults: string[] = [];
  const places = Object.entries(asked).map(([asker, wanted = []]) => {
    const isFlag = asker.startsWith("--");
    const found = wanted.map((name) => matching(names, name, isFlag));
    const unknown = wanted.filter((_, k) => found[k].length === 0);
    if (unknown.length > 0) faults.push(`no column ${unknown.map(quoted).join(" or ")} for ${asker}`);
    for (const [k, each] of found.entries())
      if (each.length > 1)
        throw new InputError(
          `${file}: columns ${each.map((at) => at + 1).join(" and ")} are both called ${quoted(wanted[k])}; ${isFlag ? `give ${asker} a number` : "rename one"}`,
        );
    return found.flat();
  });
  if (faults.length === 0) return places;
  const listed = names.slice(0, 40).map(quoted).join(", ") + (names.length > 40 ? ", ..." : "");
  throw new InputError(`${file}: has ${faults.join(", and ")}. Its columns are ${listed}`);
}

/** Where each wanted name stands among the others, or -1. Names that repeat are matched in order. */
export function placesOf(wanted: readonly string[], names: readonly string[]): number[] {
  const places = new Map<string, number[]>();
  for (const [k, name] of names.entries()) places.set(folded(name), [...(places.get(folded(name)) ?? []), k]);
  return wanted.map((name) => {
    const alike = places.get(folded(name)) ?? [];
    return (
      alike.splice(
        Math.max(
          alike.findIndex((k) => names[k] === name),
          0,
        ),
        1,
      )[0] ?? -1
    );
  });
}
