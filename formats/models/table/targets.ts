import type { TableView } from "../../../shared/problem/models/table/view.ts";
import { familyOf, hasClasses, type TableModel } from "../../../shared/problem/statistics/families/catalogue.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { isNumber } from "../../delimited/numbers.ts";
import { quoted } from "../../text.ts";
import type { Cells, Word } from "./cells.ts";
import { type Column, type Fault, faultIn, whyNot } from "./columns.ts";
import { inOrder, plainly, truthOf } from "./levels.ts";
import { tableLimits } from "./samples.ts";

/** A value of the target, with its first spelling. */
export type Value = number | string;

export interface TargetOptions {
  readonly model: TableModel;
  readonly numericTarget?: boolean;
}

/** Yes and yes are one class, and so are TRUE, 1 and 1.0. */
function keyOf(value: Value): Value {
  const text = typeof value === "string" && plainly(value).toLowerCase();
  return text === false ? value : String(Number(text)) === text ? Number(text) : text;
}

const needsNumbers = ({ model, numericTarget }: TargetOptions): boolean =>
  familyOf(model).outcome === "count" || !!numericTarget;
export const needsClasses = ({ model }: TargetOptions): boolean => hasClasses(model);
const takesMany = ({ model }: TargetOptions): boolean => familyOf(model).outcome === "classes";

const amongNumbers = (options: TargetOptions): string =>
  `though other rows have a number there${needsClasses(options) ? "; if it is a class, name the column in --categorical" : ""}`;

function needOf(options: TargetOptions, areWords: boolean): string {
  const need = takesMany(options)
    ? `${options.model} needs a target of 2 to ${tableLimits.classes} classes`
    : `${areWords && !needsClasses(options) ? "a target of words must have" : `${options.model} needs a target of`} two values`;
  return `but ${need}; --target picks another column`;
}

/** The last column of the cells. With `isCategorical` its numbers are names, like any words among them. */
export function readTarget(cells: Cells, options: TargetOptions, isCategorical: boolean): Column {
  const k = cells.names.length - 1;
  const all = [...cells.words[k].values()];
  const count = (some: readonly Word[]): number => some.reduce((sum, word) => sum + word.count, 0);
  const numbers = cells.lines.length - count(all);
  // A minus and "none" are common names of a class, and among numbers they are missing cells.
  const mayBeClass = (text: string): boolean => !cells.na && numbers === 0 && /^(-|none)$/i.test(text);
  const meanings = all.map(({ text }) => {
    if (cells.isMissing(text) && !mayBeClass(text)) return undefined;
    return (numbers > 0 || needsNumbers(options) ? truthOf(text) : undefined) ?? text;
  });
  const words = all.filter(({ id }) => typeof meanings[id - 1] === "string");
  const areNames = needsClasses(options) && (isCategorical || count(words) > numbers);
  const bad = areNames ? undefined : words.find(({ text }) => needsNumbers(options) || (numbers > 0 && isNumber(text)));
  const stray = bad ?? (numbers > 0 && !areNames ? words[0] : undefined);
  const cause = bad ? whyNot(cells, bad.text) : `holds ${quoted(stray?.text ?? "")}, ${amongNumbers(options)}`;
  return {
    kind: words.length > 0 || areNames ? "text" : "number",
    meanings: [undefined, ...meanings],
    fault: stray ? faultIn(cells, k, stray, cause) : takesMany(options) ? longCode(cells, k) : undefined,
  };
}

/** Long codes that differ could become one number. */
function longCode(cells: Cells, k: number): Fault | undefined {
  const line = cells.lines.find((_, row) => {
    cells.loadLast(row);
    return Math.abs(cells.numbers[k]) > Number.MAX_SAFE_INTEGER;
  });
  const cause = "holds a code with more digits than a number keeps; name the column in --categorical";
  return line === undefined ? undefined : faultIn(cells, k, { text: "", line }, cause);
}

/** The target's distinct values in these rows. Undefined where they are numbers to regress on, which then stay here. */
export function targetValues(
  cells: Cells,
  rows: readonly number[],
  targetAt: (row: number) => Value,
  options: TargetOptions,
): { values?: Value[]; fault?: Fault } {
  const fault = (row: number, cause: string): { fault: Fault } => {
    const text = String(targetAt(row));
    return {
      fault: faultIn(
        cells,
        cells.names.length - 1,
        { text, line: cells.lines[row] },
        `holds ${quoted(text)}, ${cause}`,
      ),
    };
  };
  const negative =
    familyOf(options.model).outcome === "count" ? rows.find((row) => (targetAt(row) as number) < 0) : undefined;
  if (negative !== undefined) return fault(negative, `but ${options.model} needs counts, which are 0 or more`);
  if (needsNumbers(options)) return {};
  const isMultinomial = takesMany(options);
  const seen = new Map<Value, Value>();
  for (const row of rows) {
    const value = targetAt(row);
    if (seen.has(keyOf(value))) continue;
    seen.set(keyOf(value), value);
    if (seen.size <= (isMultinomial ? tableLimits.classes : 2)) continue;
    const areWords = typeof value === "string";
    if (!areWords && !needsClasses(options)) return {};
    if (isMultinomial) return fault(row, `one class too many, ${needOf(options, areWords)}`);
    return fault(row, `a third value, ${needOf(options, areWords)}, and --model multinomial takes several classes`);
  }
  return { values: [...seen.values()] };
}

/** Two values, over all the files, become -1 and +1, the larger or alphabetically later being +1. */
export function classesOf(
  files: readonly { readonly file: string; readonly values?: readonly Value[] }[],
  target: string,
  options: TargetOptions,
): Pick<TableView, "classes" | "categories"> {
  const seen = new Map<Value, { value: Value; file: string }>();
  for (const { file, values = [] } of files)
    for (const value of values) if (!seen.has(keyOf(value))) seen.set(keyOf(value), { value, file });
  const found = [...seen.values()];
  const fault = ({ value, file }: (typeof found)[number], cause: string): InputError =>
    new InputError(`${file}: column ${quoted(target)} holds ${quoted(String(value))}, ${cause}`);
  const word = found.find(({ value }) => typeof keyOf(value) === "string");
  const hasMany = files.some(({ values }) => !values);
  if (word && (hasMany || found.some(({ value }) => typeof value === "number")))
    throw fault(word, amongNumbers(options));
  const isPlus = (key: Value): Value => (key === "+" && seen.has("-") ? "\uffff" : key);
  const codes = found.every(({ value }) => isNumber(plainly(String(value)))) && inOrder([...seen.keys()].map(String));
  const rank = (key: Value): Value => (codes ? codes.indexOf(String(key)) : isPlus(String(key)));
  const sorted = [...seen].sort(([a], [b]) => (rank(a) < rank(b) ? -1 : 1)).map(([, { value }]) => String(value));
  const most = takesMany(options) ? tableLimits.classes : 2;
  if (hasMany || (!word && !needsClasses(options) && sorted.length !== 2)) return {};
  if (sorted.length === 1) throw fault(found[0], `as every row does, ${needOf(options, !!word)}`);
  if (sorted.length > most) throw fault(found[most], `one value too many, ${needOf(options, !!word)}`);
  return takesMany(options) ? { categories: sorted } : { classes: [sorted[0], sorted[1]] };
}

/** From a value to the number that is fitted. A class that the fit does not have is -1. */
export function targetEncoder({
  classes,
  categories,
}: Pick<TableView, "classes" | "categories">): (value: Value) => number {
  const numbers = new Map((classes ?? categories)?.map((name, k) => [keyOf(name), classes ? 2 * k - 1 : k]));
  return (value) => (numbers.size > 0 ? (numbers.get(keyOf(value)) ?? -1) : (keyOf(value) as number));
}
