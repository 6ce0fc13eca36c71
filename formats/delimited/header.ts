import { type DecimalMark, isMissing, isNumber, markOf, parseNumber } from "./numbers.ts";
import type { Row } from "./records.ts";
import { commonest, count, filledWidth, isComment, isText } from "./sample.ts";

/** The header that pandas writes for columns without names: 0, 1, 2 ... */
export function countsColumns({ cells }: Row): boolean {
  const names = cells.slice(cells[0] === "" ? 1 : 0);
  return cells.length > 2 && names.every((cell, k) => cell === String(k));
}

/** Of a row's words in columns of categories, how many stand there in some different row too, and how many alone do not. */
function levelsOf(sample: readonly Row[], columns: readonly number[]): (row: Row) => { known: number; novel: number } {
  const distinct = [...new Map(sample.map((row) => [row.cells.join("\n"), row])).values()];
  const tallies = columns.flatMap((k) => {
    const tally = new Map<string, number>();
    for (const { cells } of distinct) if (isText(cells[k])) tally.set(cells[k], (tally.get(cells[k]) ?? 0) + 1);
    return tally.size > 1 && tally.size <= sample.length / 3
      ? { k, tally, lone: count([...tally.values()], (times) => times === 1) }
      : [];
  });
  return ({ cells }) => ({
    known: count(tallies, ({ k, tally }) => (tally.get(cells[k]) ?? 0) > 1),
    novel: count(tallies, ({ k, tally, lone }) => lone === 1 && tally.get(cells[k]) === 1),
  });
}

/**
 * Only rows that cannot be data are passed over: a first row with a bad cell stays, and is refused by name.
 * With `named`, a header is likely enough for 0, 1, 2 ... above fractions to be one.
 */
export function findHeader(sample: readonly Row[], named = false): { header?: Row; body: Row[] } {
  const later = sample.slice(Math.floor(sample.length / 2));
  const columns = Array.from({ length: commonest(later.map(filledWidth)) }, (_, k) => k);
  const numeric = columns.filter(
    (k) => count(later, (row) => isNumber(row.cells[k] ?? "")) > count(later, (row) => isText(row.cells[k])),
  );
  const isNumeric = new Set(numeric);
  const texts = (row: Row): number => count(numeric, (k) => isText(row.cells[k]));
  const numbers = (row: Row): number => count(row.cells, isNumber);
  const filled = (row: Row): number => count(row.cells, (cell) => cell !== "");
  const usual = commonest(later.map(filled));
  const isFull = (row: Row): boolean => filled(row) > usual / 2 && (filled(row) === usual || !isComment(row));
  const levels = levelsOf(
    sample,
    columns.filter((k) => !isNumeric.has(k)),
  );
  const headsLevels = (row: Row): boolean => {
    const { known, novel } = levels(row);
    return known === 0 && novel > 0 && novel + texts(row) > 1 && row.cells.every((cell) => !isMissing(cell));
  };
  const holdsLevels = (row: Row): boolean =>
    levels(row).known > Math.max(levels(row).novel, numeric.length > 0 ? 0 : 1);
  const looksLikeData = (row: Row): boolean =>
    isFull(row) && !isComment(row) && texts(row) === 0 && (numbers(row) > 0 ? !headsLevels(row) : holdsLevels(row));
  const isTitle = (row: Row): boolean =>
    isComment(row) || (!isFull(row) && isText(row.cells.find((cell) => cell !== "")));

  const firstData = sample.findIndex(looksLikeData);
  const leading = sample.slice(
    0,
    firstData < 0 ? Math.max(sample.findIndex((row) => !isTitle(row)) + 1, 1) : firstData,
  );
  const [top, ...under] = sample.slice(leading.length);
  if (top && under.length > 0 && leading.every(isTitle)) {
    const counts = named && countsColumns(top) && (top.cells[0] === "" || under.every((row) => row.cells.some(markOf)));
    if (counts || (ascends(top) && headsClasses(top, under))) return { header: top, body: under };
  }

  const namesColumns = (row: Row): boolean =>
    numbers(row) === 0 || texts(row) > numeric.length / 2 || ascends(row) || headsLevels(row);
  const misfit = (row: Row): number => Math.abs(filled(row) - usual);
  let header: Row | undefined;
  for (const row of leading.filter((each) => isFull(each) && namesColumns(each))) {
    // Under a header, a row with no word where numbers belong is data, if only of words and missing cells.
    if (header && !isComment(header) && texts(row) === 0 && filledWidth(header) >= filledWidth(row)) continue;
    // Of two that fit as well, the second is a row of units unless it stands apart from the first.
    const apart = header !== undefined && (row.line > header.line + 1 || isComment(header));
    if (!header || misfit(row) < misfit(header) || (misfit(row) === misfit(header) && apart)) header = row;
  }
  const above = header ? leading.slice(0, leading.indexOf(header)) : [];
  if (header && !above.some((row) => isFull(row) && !isComment(row) && numbers(row) > numeric.length / 2)) {
    return { header, body: sample.slice(above.length + 1) };
  }
  const start = sample.findIndex((row, k) => k >= leading.length || !isTitle(row));
  return { body: start < 0 ? [] : sample.slice(start) };
}

/** Columns may be named by a run of ascending numbers, such as years or wavelengths, with words at its ends. */
function ascends({ cells }: Row): boolean {
  const run = cells.slice(cells.findIndex(isNumber), cells.findLastIndex(isNumber) + 1);
  const values = run.map((cell) => parseNumber(cell.replace(",", "."), "point"));
  return values.length > 1 && values.every((value, k) => k === 0 || value > values[k - 1]);
}

/** The cell is unlike all those under it: whole above fractions, or far outside their range. */
function standsOut(cell: string, under: readonly string[], mark: DecimalMark): boolean {
  const [value, ...values] = [cell, ...under].map((text) => parseNumber(text, mark));
  const hasDecimals = (text: string): boolean => text.includes(mark === "point" ? "." : ",");
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const isFar = high > low && Math.max(low - value, value - high) > 3 * (high - low);
  return under.length > 2 && (isFar || (!hasDecimals(cell) && count(under, hasDecimals) > 0.8 * under.length));
}

/** Whether a first row of numbers names the columns, as years, wavelengths or codes do. Undefined if that is in doubt. */
export function numbersName([top, ...under]: readonly Row[]): boolean | undefined {
  const columns = [...top.cells.keys()].filter((k) => isNumber(top.cells[k]));
  const mark = under.some(({ cells }) => cells.some((cell) => markOf(cell) === "comma")) ? "comma" : "point";
  const valuesOf = ({ cells }: Row): number[] => columns.map((k) => parseNumber(cells[k] ?? "", mark));
  const isSeries = (values: number[], least: number): boolean => {
    const steps = values.slice(1).map((value, k) => value - values[k]);
    const areYears = values.every((value) => Number.isInteger(value) && value >= 1800 && value <= 2200);
    const isLong = values.length >= (steps.every((step) => step === steps[0]) ? least : 2 * least);
    return (areYears || isLong) && (steps.every((step) => step > 0) || steps.every((step) => step < 0));
  };
  const values = valuesOf(top);
  if (columns.length < 2 || new Set(values).size < columns.length) return false;
  const odd = count(columns, (k) =>
    standsOut(top.cells[k], under.map(({ cells }) => cells[k] ?? "").filter(isNumber), mark),
  );
  if (isSeries(values, 3) && odd > columns.length / 2 && under.length > 4) return true;
  const isLoneSeries = isSeries(values, 5) && count(under, (row) => isSeries(valuesOf(row), 5)) < under.length / 4;
  return isLoneSeries || (odd === columns.length && odd > 2) ? undefined : false;
}

/** Some column holds two words, and this row has a third above them. */
function headsClasses(row: Row, under: readonly Row[]): boolean {
  return row.cells.some((cell, k) => {
    if (!isText(cell)) return false;
    const words = new Set(under.map(({ cells }) => cells[k]?.toLowerCase()));
    return words.size === 2 && !words.has(cell.toLowerCase());
  });
}

/** `labels` is the unnamed first column in which pandas and R number the rows. */
export function findColumns(
  header: Row | undefined,
  body: readonly Row[],
): { names?: string[]; kept: number[]; labels?: number } {
  const bodyWidth = commonest(body.map(filledWidth));
  let names = header?.cells
    .slice(0, Math.max(filledWidth(header), bodyWidth))
    .map((cell, k) => (k === 0 ? cell.replace(/^# */, "") || cell : cell));
  // R's write.table leaves the labels' place out of the header.
  if (names?.length === bodyWidth - 1 && body.length > 1 && areLabels(body, 0)) names = ["", ...names];
  const used = Array.from({ length: names?.length ?? bodyWidth }, (_, k) => k).filter(
    (k) => names?.[k] || body.some((row) => row.cells[k]),
  );
  const labelled =
    names !== undefined && used.length > 1 && /^(Unnamed: 0)?$/.test(names[used[0]]) && areLabels(body, used[0]);
  return labelled ? { names, kept: used.slice(1), labels: used[0] } : { names, kept: used };
}

function areLabels(body: readonly Row[], column: number): boolean {
  const cells = body.map((row) => row.cells[column] ?? "");
  return (
    new Set(cells).size === cells.length &&
    cells.every((cell) => /^\d+(\.[1-9]\d?)?$/.test(cell) || isText(cell)) &&
    2 * count(cells, (cell) => /^\d+\./.test(cell)) < cells.length
  );
}
