// From the surveys of several files, or sites, to the one meaning that their weights have.

import type { Feature, TableView } from "../../../shared/problem/models/table/view.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { grouped } from "../../../shared/problem/syntax/limits.ts";
import { isNumber } from "../../delimited/numbers.ts";
import type { LoadOptions } from "../../load-options.ts";
import { quoted } from "../../text.ts";
import { placesOf } from "./cells.ts";
import { refuse } from "./columns.ts";
import { levelFinder, lookalikes, unitedLevels } from "./levels.ts";
import { tableLimits } from "./samples.ts";
import type { ColumnSurvey, SourceOptions, Survey } from "./source.ts";
import { classesOf } from "./targets.ts";

export const INTERCEPT = "(intercept)";

const NOUNS = { number: "numbers", date: "dates", text: "text" };

export function penaltyOf(
  model: TableView["model"],
  { l1, l2 = 1 }: Pick<LoadOptions, "l1" | "l2">,
): { l1: number; l2: number } {
  return { l1: l1 ?? familyOf(model).models[model], l2 };
}

function merged(columns: readonly ColumnSurvey[], withMeans: boolean, mayBeFull: boolean): Feature {
  const [{ name }] = columns;
  const kind = columns.find((column) => column.kind)?.kind ?? "number";
  const levels = kind === "text" ? unitedLevels(columns.map((column) => column.levels ?? [])) : undefined;
  const orders = new Set(columns.flatMap(({ dayFirst }) => dayFirst ?? []));
  const total = (of: (column: ColumnSurvey) => number | undefined): number =>
    columns.reduce((sum, column) => sum + (of(column) ?? 0), 0);
  const sums = new Array<number>(levels?.length ?? 1).fill(0);
  const find = levelFinder(levels ?? []);
  for (const own of columns)
    for (const [k, sum] of own.sums?.entries() ?? []) sums[own.levels ? find(own.levels[k]) : 0] += sum;
  return {
    ...{ name, kind },
    ...(levels && { levels }),
    ...(levels && mayBeFull && { isFull: true }),
    ...(levels?.some(isNumber) && { isVerbatim: true }),
    ...(orders.size === 1 && { dayFirst: orders.has(true) }),
    ...(withMeans && {
      fill: sums.slice(levels && !mayBeFull ? 1 : 0).map((sum) => sum / total(({ count }) => count)),
    }),
  };
}

/** Columns are matched by name and levels are united. `sparse` names features that need no encoding. */
export function agreeOn(
  surveys: readonly Survey[],
  options: SourceOptions & Pick<LoadOptions, "intercept" | "note" | "l1" | "l2">,
  sparse?: readonly string[],
): { table: TableView; features: Feature[] } {
  const { model, missing, na, intercept = false } = options;
  const [first] = surveys;
  const faults = surveys.flatMap((survey) => survey.faults);
  const fault = (column: string, message: string): void => void faults.push({ column, message, remedy: "ignore" });
  const namesIn = ({ columns }: Survey): string[] => columns.map(({ name }) => name);
  const places = surveys.map((survey) => placesOf(namesIn(first), namesIn(survey)));
  for (const [s, { file, columns }] of surveys.entries()) {
    const matched = new Set(places[s]);
    for (const [k, { name }] of first.columns.entries())
      if (places[s][k] < 0) fault(name, `${file}: has no column ${quoted(name)}, which ${first.file} has`);
    for (const [k, { name }] of columns.entries())
      if (!matched.has(k)) fault(name, `${file}: has a column ${quoted(name)}, which ${first.file} does not`);
  }
  const rows = surveys.reduce((sum, survey) => sum + survey.rows, 0);
  const doubts: string[] = [];
  // As in R, the first column of text stands in for an intercept.
  let hasConstant = intercept;
  const features = first.columns.map(({ name }, k) => {
    const alike = surveys.flatMap(({ file, columns }, s) =>
      places[s][k] < 0 ? [] : { file, ...columns[places[s][k]] },
    );
    const [one, ...others] = alike.filter(({ kind }) => kind);
    const other = others.find(({ kind }) => kind !== one.kind);
    if (other?.kind && one.kind)
      fault(
        name,
        `${other.file}: column ${quoted(name)} holds ${NOUNS[other.kind]}, but ${NOUNS[one.kind]} in ${one.file}; --categorical makes it text in all`,
      );
    if (!one && missing === "mean" && rows > 0)
      fault(name, `${first.file}: column ${quoted(name)} has no cell to take a mean of`);
    const feature = merged(alike, missing === "mean", !hasConstant);
    hasConstant ||= feature.levels !== undefined;
    doubts.push(
      ...lookalikes(
        name,
        alike.flatMap(({ levels = [] }) => levels),
        feature.levels ?? [],
      ),
    );
    return feature;
  });
  if (rows === 0 && missing)
    for (const { file, empty } of surveys)
      for (const name of empty) fault(name, `${file}: column ${quoted(name)} is missing in every row`);
  refuse(faults);
  for (const doubt of doubts) options.note?.(doubt);
  if (rows === 0) {
    const cause = missing
      ? "every row has a missing cell; --ignore the columns that are mostly missing"
      : "--holdout takes them all";
    throw new InputError(`${first.file}: has no rows left to fit, since ${cause}`);
  }

  const named =
    sparse ??
    features.flatMap(
      ({ name, levels, isFull }) => levels?.slice(isFull ? 0 : 1).map((level) => `${name}=${level}`) ?? name,
    );
  const perClass = [...named, ...(intercept ? [INTERCEPT] : [])];
  if (perClass.length === 0) throw new InputError(`${first.file}: has no column besides its target`);
  const targets = classesOf(surveys, first.target, options);
  for (const doubt of lookalikes(first.target, [], targets.categories ?? targets.classes ?? [])) options.note?.(doubt);
  if (named.length * (targets.categories?.length ?? 1) > tableLimits.columns)
    throw new InputError(`${first.file}: needs more than the limit of ${grouped(tableLimits.columns)} weights`);
  const count = (key: "dropped" | "filled"): number => surveys.reduce((sum, survey) => sum + survey[key], 0);
  const table: TableView = {
    model,
    columns: targets.categories?.flatMap((category) => perClass.map((name) => `${category}: ${name}`)) ?? perClass,
    target: first.target,
    intercept,
    penalty: penaltyOf(model, options),
    ...targets,
    ...(na && { na: [...na] }),
    ...(features.some(({ kind, fill }) => kind !== "number" || fill) && { features }),
    ...(missing && { missing: { policy: missing, dropped: count("dropped"), filled: count("filled") } }),
  };
  return { table, features };
}
