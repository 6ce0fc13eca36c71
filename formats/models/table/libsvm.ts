import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { grouped } from "../../../shared/problem/syntax/limits.ts";
import { parseNumber, whyNotANumber } from "../../delimited/numbers.ts";
import { blanks, rowsOf } from "../../delimited/records.ts";
import { quoted, type TextFile } from "../../text.ts";
import { type CellOptions, Cells } from "./cells.ts";
import { Samples, tableLimits } from "./samples.ts";

/** A label and then index:value, near the top. A date and a time of day do not pass. */
export function isLibsvm(text: string): boolean {
  return /^[ \t]*([+-]?[\d.]+(e[+-]?\d+)?|[a-z]\w*)[ \t]+(qid:\d+[ \t]+)?\d+:[^\s:,;]+([ \t]+\d+:|[ \t]*(#|$))/im.test(
    text.slice(0, 65_536),
  );
}

export const beyondFeatures = (index: number): string =>
  `feature ${index} is beyond the limit of ${grouped(tableLimits.columns)} features`;

interface SparseFile {
  readonly labels: Cells;
  readonly samples: Samples;
}

/** Features count from 1, unless some file has a feature 0. */
export function parseLibsvm(
  texts: readonly TextFile[],
  options: CellOptions = {},
): { columns: string[]; files: SparseFile[] } {
  const span = { first: 1, last: -1 };
  const files = texts.map((text) => samplesOf(text, span, options));
  const { first, last } = span;
  for (const { indices } of files.map(({ samples }) => samples))
    for (let p = 0; p < indices.length; p++) indices[p] -= first;
  const columns = Array.from({ length: Math.max(last - first + 1, 0) }, (_, k) => `feature${k + first}`);
  return { columns, files };
}

/** Widens `span` to every feature that the file names, even with a zero. */
function samplesOf({ name, text }: TextFile, span: { first: number; last: number }, { na }: CellOptions): SparseFile {
  const labels = new Cells(name, ["label"], { mark: "point", place: (line) => `${name}:${line}: the label` }, { na });
  const samples = new Samples(name);
  for (const { line, cells } of rowsOf(text.includes("#") ? text.replace(/#.*/g, "") : text, blanks, name)) {
    const fault = (cause: string): InputError => new InputError(`${name}:${line}: ${cause}`);
    if (cells[0].includes(":")) throw fault(`this row has no label before ${quoted(cells[0])}`);
    const pairs: [index: number, value: number][] = [];
    for (const cell of cells.slice(cells[1]?.startsWith("qid:") ? 2 : 1)) {
      if (!/^\d+:/.test(cell)) throw fault(`expected index:value, but found ${quoted(cell)}`);
      const colon = cell.indexOf(":");
      const [index, value] = [
        Number(cell.slice(0, colon)),
        cell.includes(",") ? Number.NaN : parseNumber(cell.slice(colon + 1), "point"),
      ];
      if (index > tableLimits.columns) throw fault(beyondFeatures(index));
      if (!Number.isFinite(value)) throw fault(`feature ${index} ${whyNotANumber(cell.slice(colon + 1), "point")}`);
      pairs.push([index, value]);
    }
    pairs.sort((a, b) => a[0] - b[0]);
    pairs.forEach(([index, value], k) => {
      if (k > 0 && index === pairs[k - 1][0]) throw fault(`feature ${index} is given twice`);
      span.first = Math.min(span.first, index);
      span.last = Math.max(span.last, index);
      samples.add(index, value);
    });
    samples.endRow();
    labels.add(line, [Number.NaN], cells, [0]);
  }
  return { labels, samples };
}
