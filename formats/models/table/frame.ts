// A table's cells by column, for what builds its own design from them.

import type { Feature } from "../../../shared/problem/models/table/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import type { Sheet, SheetOptions } from "../../delimited/sheet.ts";
import { quoted, type TextFile, type TextOptions } from "../../text.ts";
import { findColumns, namesOf, openTable } from "./cells.ts";
import { faultIn, readCells, readColumn } from "./columns.ts";
import { levelFinder, lookalikes, truthOf, unitedLevels } from "./levels.ts";
import { loadTable } from "./load.ts";
import { tableLimits } from "./samples.ts";

/** With neither `kind` nor `levels`, the cells decide what the column is. */
export type WantedColumn = Pick<Feature, "name" | "levels"> & Partial<Pick<Feature, "kind">>;

export interface FrameColumn extends Pick<Feature, "name" | "kind" | "levels"> {
  /** By row: the number, the days since 1970, or the place among the levels. NaN where the cell is missing. */
  readonly values: Float64Array;
  /** Its cells say TRUE and FALSE. */
  readonly isLogical: boolean;
}

export interface FrameRows {
  readonly columns: FrameColumn[];
  /** By row, its line in the file. Rows whose cells are all empty come last. */
  readonly lines: readonly number[];
  readonly place: Sheet["place"];
}

export interface Frame {
  readonly names: readonly string[];
  /** One refusal has all the faults. It quotes cells, so it is for the file's owner. `na` replaces the usual missing codes. */
  read(wanted: readonly WantedColumn[], na?: readonly string[]): FrameRows;
}

export async function openFrame(path: string, options: TextOptions & SheetOptions = {}): Promise<Frame> {
  return frameOf(await loadTable(path, { ...options, readsSome: true }), options);
}

export function frameOf(file: TextFile, options: SheetOptions): Frame {
  const [sheet, path] = [openTable(file, options, true), file.name];
  const names = namesOf(sheet);
  function read(wanted: readonly WantedColumn[], na?: readonly string[]): FrameRows {
    const asked = wanted.map(({ name }) => name);
    const [places] = findColumns(names, { "the study": asked }, path);
    const kinds = wanted.map(({ kind, levels }) => (levels ? "text" : kind));
    const verbatim = new Set([...kinds.keys()].filter((k) => kinds[k] === "text"));
    const cells = readCells(sheet, path, places, asked, { na, verbatim, most: tableLimits.cells });
    const { ids, numbers, place } = cells;
    const lines = cells.lines.concat(cells.blankLines);
    const faults: string[] = [];
    const meanings: number[][] = [];
    const columns = wanted.map(({ name, levels: given }, k): FrameColumn => {
      const { kind, meanings: usual, fault } = readColumn(cells, k, kinds[k] && { kind: kinds[k] });
      const meant = [...usual];
      // A level that is listed, such as NA for North America, is no missing cell.
      for (const { id, text } of given ? cells.words[k].values() : []) if (given?.includes(text)) meant[id] = text;
      const words = [...cells.words[k].values()].filter(({ id }) => meant[id] !== undefined);
      const written = kind === "text" ? words.map(({ id }) => String(meant[id])) : [];
      const levels = kind === "text" ? (given ?? unitedLevels([written])) : undefined;
      if (levels && !given) for (const doubt of lookalikes(name, written, levels)) options.note?.(`${path}: ${doubt}`);
      const find = levelFinder(levels ?? []);
      meanings[k] = meant.map((each) => (typeof each === "string" ? find(each) : (each ?? Number.NaN)));
      const [stray, ...others] = levels ? words.filter(({ id }) => meanings[k][id] < 0) : [];
      // A study has keys in place of these flags.
      if (fault)
        faults.push(fault.message.replace("name it in --categorical", "give its `levels`").replace("--na", "`na`"));
      if (stray && levels) {
        const cause = `holds ${listed([stray, ...others].map(({ text }) => quoted(text)))}, but its levels are ${listed(levels.map(quoted))}`;
        faults.push(faultIn(cells, k, stray, cause).message);
      }
      const isLogical = words.length > 0 && words.every(({ text }) => truthOf(text) !== undefined);
      return { name, kind, levels, isLogical, values: new Float64Array(lines.length).fill(Number.NaN) };
    });
    if (faults.length > 0) throw new InputError(faults.join("\n"));
    for (let row = 0; row < cells.lines.length; row++) {
      cells.load(row);
      for (let k = 0; k < columns.length; k++) columns[k].values[row] = ids[k] > 0 ? meanings[k][ids[k]] : numbers[k];
    }
    return { columns, lines, place };
  }
  return { names, read };
}
