// The first rows of a file, from which its layout is judged.
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { isMissing, isNumber } from "./numbers.ts";
import { blanks, type Row, rowsOf } from "./records.ts";

const sampleRows = 200;
const sampleCells = 50_000;

export const isComment = (row: Row): boolean => /^(#|%|\/\/)/.test(row.cells[0]) && !isMissing(row.cells[0]);
export const isText = (cell = ""): boolean => !isMissing(cell) && !isNumber(cell);
export const count = <T>(items: readonly T[], test: (item: T, k: number) => boolean): number =>
  items.filter(test).length;
export const filledWidth = (row: Row): number => row.cells.findLastIndex((cell) => cell !== "") + 1;

export function sampleOf(text: string, delimiter: string, name: string): Row[] {
  const sample: Row[] = [];
  let cells = 0;
  for (const row of rowsOf(text, delimiter, name)) {
    cells += row.cells.length;
    if (sample.push(row) >= sampleRows || (cells > sampleCells && sample.length >= 12)) break;
  }
  return sample;
}

/** The most frequent value, and of several the latest. */
export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const most = Math.max(...counts.values());
  return values.findLast((value) => counts.get(value) === most) ?? 0;
}

/** The delimiter that cuts the most rows alike, into cells that are numbers. Of equals, the one least likely to be anything else. */
export function sniffDelimiter(text: string, name: string): string {
  let best = { delimiter: ",", score: 0, isDoubtful: false };
  for (const delimiter of ["\t", ";", "|", ",", blanks]) {
    let sample: Row[];
    try {
      sample = sampleOf(text, delimiter, name).filter((row) => !isComment(row));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // If this is the delimiter, the fault is told when the rows are read.
      sample = sampleOf(text.slice(0, 2 ** 20).replaceAll('"', ""), delimiter, name).filter((row) => !isComment(row));
    }
    const width = commonest(sample.map((row) => row.cells.length));
    if (width < 2) continue;
    const alike = sample.filter((row) => row.cells.length === width);
    // A cell that still holds a likelier delimiter is a sign of the wrong cut.
    const clean = (cell: string): boolean => isNumber(cell) && !cell.endsWith(",");
    const numbers = alike.reduce((sum, row) => sum + count(row.cells, clean) / width, 0);
    const score = (alike.length + numbers) / sample.length / (delimiter === blanks ? 1.5 : delimiter === "," ? 1.3 : 1);
    // Lists in a column of text, such as a;b, cut every row but the header.
    const cutsAll = alike.length === sample.length && delimiter !== blanks;
    if (score > best.score || (best.isDoubtful && cutsAll))
      best = { delimiter, score, isDoubtful: numbers === 0 && sample[0].cells.length === 1 };
  }
  return best.delimiter;
}
