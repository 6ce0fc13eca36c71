// One file's rows: which are used, what must be known of them to agree on an encoding, and the rows so encoded.

import { seededRandom } from "../../../shared/linalg/random.ts";
import type { Feature } from "../../../shared/problem/models/table/view.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import { counted } from "../../../shared/problem/syntax/wording.ts";
import { quoted } from "../../text.ts";
import { type Cells, placesOf } from "./cells.ts";
import { type Column, type Fault, faultIn, readColumn } from "./columns.ts";
import { levelFinder } from "./levels.ts";
import type { Samples } from "./samples.ts";
import { readTarget, type TargetOptions, targetValues, type Value } from "./targets.ts";

export interface SourceOptions extends TargetOptions {
  readonly na?: readonly string[];
  readonly note?: (message: string) => void;
  readonly missing?: "drop" | "mean";
  readonly holdout?: number;
  readonly seed?: number;
}

export interface ColumnSurvey extends Pick<Feature, "name" | "dayFirst" | "levels"> {
  /** Absent if no row that is fitted has a cell there. */
  readonly kind?: Feature["kind"];
  /** Only to fill in means: the cells that are present, and their sum, or for text their number by level. */
  readonly count?: number;
  readonly sums?: number[];
}

/** All that leaves a file, or a site, before the fit. */
export interface Survey {
  readonly file: string;
  readonly columns: ColumnSurvey[];
  readonly target: string;
  readonly values?: Value[];
  /** Those that are fitted. */
  readonly rows: number;
  readonly dropped: number;
  readonly filled: number;
  /** The columns that have no cell at all. */
  readonly empty: string[];
  readonly faults: Omit<Fault, "discreet">[];
}

/** Writes a row's nonzero features to the start of the arrays, and returns their number. */
export type RowEncoder = (row: number, indices: Int32Array, values: Float64Array) => number;

/** The loaded row's cell. */
export function cellAt({ ids, numbers }: Cells, { kind, meanings }: Column, k: number): Value | undefined {
  return ids[k] > 0 ? meanings[ids[k]] : kind === "text" ? String(numbers[k]) : numbers[k];
}

export const widthOf = ({ levels, isFull }: Feature): number => (levels ? levels.length - Number(!isFull) : 1);

/** Text with a level for nearly every row tells the rows apart, and nothing else. */
export function isIdentifier(levels: number, rows: number): boolean {
  return levels > Math.max(rows / 2, 20) || (levels >= 0.9 * rows && rows >= 5);
}

/** `places` has each feature's column. A level that the features lack counts as the first. */
export function rowEncoder(
  cells: Cells,
  columns: readonly Column[],
  features: readonly Feature[],
  places: readonly number[],
): RowEncoder {
  const numbering = features.map(({ levels }) => levels && levelFinder(levels));
  const widths = features.map(widthOf);
  const { ids, numbers } = cells;
  return (row, indices, values) => {
    cells.load(row);
    let count = 0;
    for (let f = 0, first = 0; f < features.length; first += widths[f++]) {
      const k = places[f];
      const levels = numbering[f];
      if (ids[k] === 0 && !levels) {
        indices[count] = first;
        values[count] = numbers[k];
        if (numbers[k] !== 0) count++;
        continue;
      }
      const cell = cellAt(cells, columns[k], k);
      const level =
        cell !== undefined && levels ? Math.max(levels(String(cell)), 0) + Number(features[f].isFull ?? 0) : 1;
      const entries =
        cell === undefined ? (features[f].fill ?? []) : level === 0 ? [] : [levels ? 1 : (cell as number)];
      for (let j = 0; j < entries.length; j++) {
        [indices[count], values[count]] = [first + level - 1 + j, entries[j]];
        if (entries[j] !== 0) count++;
      }
    }
    return count;
  };
}

/** A fault for each column that has missing cells. */
export function missingCells(cells: Cells, columns: readonly Column[]): Fault[] {
  return columns.flatMap(({ kind, meanings, fault }, k) => {
    const gaps = fault ? [] : [...cells.words[k].values()].filter(({ id }) => meanings[id] === undefined);
    if (gaps.length === 0) return [];
    const others = gaps.reduce((sum, { count }) => sum + count, -1);
    const cause = gaps[0].text === "" ? "is empty" : `is missing (${quoted(gaps[0].text)})`;
    const isWord = kind === "text" && gaps[0].text !== "" && !cells.na;
    const orLevel = isWord ? "; if that is a level, give --na '' or the real missing codes" : "";
    const remedy = others + 1 === cells.lines.length ? "ignore" : "missing";
    return faultIn(
      cells,
      k,
      gaps[0],
      `${cause}${others > 0 ? `, like ${counted(others, "other cell")} there` : ""}${orLevel}`,
      remedy,
    );
  });
}

export class Source {
  readonly cells: Cells;
  /** The rows that are used, and by row whether it is held out. */
  readonly rows: number[] = [];
  readonly isHeld: Uint8Array;
  /** By row, the cells that are filled in. */
  readonly filled: Int32Array;
  readonly survey: Survey;
  readonly faults: Fault[];
  readonly #columns: Column[];
  readonly #sparse: Samples | undefined;

  /** The target is the last column of `cells`. `sparse` has features that need no encoding, in their place. */
  constructor(cells: Cells, categorical: ReadonlySet<number>, options: SourceOptions, sparse?: Samples) {
    const { names, lines, file } = cells;
    const { missing, holdout = 0, seed = 1 } = options;
    const last = names.length - 1;
    const features = names
      .slice(0, last)
      .map((_, k) => readColumn(cells, k, categorical.has(k) ? { kind: "text" } : undefined));
    const columns = [...features, readTarget(cells, options, categorical.has(last))];
    [this.cells, this.#columns, this.#sparse] = [cells, columns, sparse];
    const gaps = missingCells(cells, columns);
    this.faults = [...columns.flatMap(({ fault }) => fault ?? []), ...(missing ? [] : gaps)];
    for (const [k, { kind }] of missing && !options.na ? columns.entries() : []) {
      const word = kind === "text" ? cells.words[k].get("NA") : undefined;
      if (word)
        options.note?.(
          `${cells.place(word.line, k)} holds "NA" in ${counted(word.count, "row")}, taken as missing; if it is a level, give --na ''`,
        );
    }

    const gapped = [...columns.keys()].filter((k) => !columns[k].fault && columns[k].meanings.includes(undefined, 1));
    this.filled = new Int32Array(lines.length);
    for (let row = 0; row < lines.length; row++) {
      if (gapped.length > 0) cells.load(row);
      const absent = gapped.filter((k) => cellAt(cells, columns[k], k) === undefined);
      if (absent.includes(last) || (missing === "drop" && absent.length > 0)) continue;
      this.filled[row] = absent.length;
      this.rows.push(row);
    }
    // Selection sampling, so that just the share is held out.
    this.isHeld = new Uint8Array(lines.length);
    const random = seededRandom(seed, lines.length);
    for (let k = 0, left = Math.round(holdout * this.rows.length); left > 0; k++)
      if (random() * (this.rows.length - k) < left) left -= this.isHeld[this.rows[k]] = 1;
    const fitted = this.rows.filter((row) => !this.isHeld[row]);

    const judged = columns[last].fault ? [] : familyOf(options.model).outcome === "classes" ? fitted : this.rows;
    const { values, fault } = targetValues(cells, judged, (row) => this.targetAt(row), options);
    if (fault) this.faults.push(fault);
    const surveyed = this.#surveyColumns(fitted, missing === "mean");
    for (const [k, { levels = [], name }] of surveyed.entries()) {
      if (categorical.has(k) || columns[k].fault || !isIdentifier(levels.length, fitted.length)) continue;
      const message = `${file}: column ${quoted(name)} has ${levels.length} different values in ${fitted.length} rows, so it is an id and no feature`;
      this.faults.push({
        column: name,
        message: `${message}, unless --categorical names it`,
        discreet: message,
        remedy: "ignore",
      });
    }
    const dropped = lines.length + cells.blankLines.length - this.rows.length;
    this.survey = {
      file,
      columns: surveyed,
      target: names[last],
      values,
      rows: fitted.length,
      dropped,
      filled: this.filled.reduce((sum, count) => sum + count, 0),
      empty: gaps.flatMap(({ column, remedy }) => (remedy === "ignore" ? column : [])),
      faults: this.faults,
    };
  }

  targetAt(row: number): Value {
    const k = this.#columns.length - 1;
    this.cells.loadLast(row);
    return cellAt(this.cells, this.#columns[k], k) as Value;
  }

  encoder(features: readonly Feature[]): RowEncoder {
    const sparse = this.#sparse;
    if (sparse) return sparseEncoder(sparse);
    const places = placesOf(
      features.map(({ name }) => name),
      this.cells.names.slice(0, -1),
    );
    return rowEncoder(this.cells, this.#columns, features, places);
  }

  /** The numeric columns that count the rows, or are named as ids are. */
  likelyIds(): string[] {
    const { cells } = this;
    const sample = Array.from({ length: Math.min(cells.lines.length, 100) }, (_, row) => {
      cells.load(row);
      return cells.numbers.slice();
    });
    return cells.names.slice(0, -1).filter((name, k) => {
      if (sample.length < 10 || this.#columns[k].kind !== "number" || !sample.every((row) => Number.isInteger(row[k])))
        return false;
      const isNamed = /(^|[^a-z])id$/i.test(name) || /[a-z]I[dD]$/.test(name);
      const counts = sample[0][k] <= 1 && sample.every((row, m) => row[k] === sample[0][k] + m);
      return counts || (isNamed && new Set(sample.map((row) => row[k])).size > 0.9 * sample.length);
    });
  }

  #surveyColumns(fitted: readonly number[], withMeans: boolean): ColumnSurvey[] {
    const { cells } = this;
    const columns = this.#columns.slice(0, -1);
    const tallies = columns.map(() => ({ count: 0, sum: 0, levels: new Map<string, number>() }));
    const counting = [...columns.keys()].filter(
      (k) => withMeans || columns[k].kind === "text" || cells.words[k].size > 0,
    );
    for (const row of counting.length > 0 ? fitted : []) {
      cells.load(row);
      for (const k of counting) {
        const [cell, tally] = [cellAt(cells, columns[k], k), tallies[k]];
        if (cell !== undefined) tally.count++;
        if (typeof cell === "string") tally.levels.set(cell, (tally.levels.get(cell) ?? 0) + 1);
        else tally.sum += cell ?? 0;
      }
    }
    const wasCounted = new Set(counting);
    return columns.map(({ kind, dayFirst }, k) => {
      const { count, sum, levels } = tallies[k];
      // In order, so that the list does not show whose row came first.
      const names = [...levels.keys()].sort();
      const sums = kind === "text" ? names.map((name) => levels.get(name) as number) : [sum];
      const hasCells = wasCounted.has(k) ? count > 0 : fitted.length > 0;
      return {
        name: cells.names[k],
        ...(hasCells && { kind, dayFirst }),
        ...(kind === "text" && { levels: names }),
        ...(withMeans && { count, sums }),
      };
    });
  }
}

export function sparseEncoder({ starts, indices, values }: Samples): RowEncoder {
  return (row, toIndices, toValues) => {
    toIndices.set(indices.subarray(starts[row], starts[row + 1]));
    toValues.set(values.subarray(starts[row], starts[row + 1]));
    return starts[row + 1] - starts[row];
  };
}
