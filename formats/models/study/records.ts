// From a site's table to its private part of a study. The errors here quote cells, so they are for its operator alone.

import type { PartDocument } from "../../../shared/problem/documents/part-document.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import type { Family } from "../../../shared/problem/statistics/families/family.ts";
import { outcomeOf, SITE, type Study, sitesOf } from "../../../shared/problem/statistics/study/definition.ts";
import { evaluate, numbersOf } from "../../../shared/problem/statistics/study/evaluate.ts";
import {
  columnsIn,
  deparse,
  type Expression,
  parseExpression,
} from "../../../shared/problem/statistics/study/expression.ts";
import { designOf, parseFormula, type Variable } from "../../../shared/problem/statistics/study/formula.ts";
import type { Records } from "../../../shared/problem/statistics/study/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { grouped } from "../../../shared/problem/syntax/limits.ts";
import { counted, listed } from "../../../shared/problem/syntax/wording.ts";
import type { Frame } from "../table/frame.ts";
import { inOrder, unitedLevels } from "../table/levels.ts";
import { digestOf } from "./file.ts";
import { columnOfKey, hasColumn, openScope } from "./scope.ts";

const MOST_LEVELS_SHOWN = 100;
/** The design is held dense. */
const MOST_ENTRIES = 200_000_000;

/** What a response must be, as a test and in words. */
const RESPONSES: Partial<Record<Family["outcome"], [(y: number) => boolean, string]>> = {
  binary: [(y) => y >= 0 && y <= 1, "binomial needs 0 to 1, or two `levels` of which the second is the event"],
  count: [(y) => y >= 0, "a count is 0 or more"],
  survival: [(y) => [0, 1, 2].includes(y), "a status is 0 or 1, or 1 or 2; write a comparison, such as status == 3"],
};

/** Some factors have no `levels`. By column, the lists are those that the tables hold. */
export class UnlistedLevels extends InputError {
  readonly found: readonly (readonly [column: string, levels: readonly string[]])[];

  constructor(found: UnlistedLevels["found"]) {
    const lines = [...new Set(found.map(([column]) => column))].map((column) => {
      const united = unitedLevels(found.flatMap(([own, levels]) => (own === column ? [levels] : [])));
      const levels = united.some((level) => /\p{L}/u.test(level))
        ? united.sort(new Intl.Collator("en").compare)
        : inOrder(united);
      const written = (text: string): string =>
        /^\p{L}[\p{L}\d_]*$|^(0|[1-9]\d*)$/u.test(text) && !/^(true|false)$/i.test(text) ? text : JSON.stringify(text);
      if (levels.length > MOST_LEVELS_SHOWN) return `  # ${column} has ${levels.length} different values; is it an id?`;
      return `  ${written(column)}: [${levels.map(written).join(", ")}]`;
    });
    super(
      `the study must list the levels of each factor, with the reference first. Add these:\nlevels:\n${lines.join("\n")}`,
    );
    this.found = found;
  }
}

export interface SiteTable {
  readonly name: string;
  readonly path: string;
  readonly frame: Frame;
  readonly minCell?: number;
}

const named = (name: string | undefined): Expression[] => (name === undefined ? [] : [{ kind: "column", name }]);

/** Rows that agree in all the columns get one number, counted from 0. */
function numbered(columns: readonly Float64Array[], rows: number): Float64Array {
  const numbers = new Map<string, number>();
  return new Float64Array(rows).map((_, i) => {
    const key = columns.map((column) => column[i]).join();
    return numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
  });
}

/** Also gives the lines of the rows that are fitted. */
export function readRecords(study: Study, { name, path, frame, minCell = 0 }: SiteTable): [Records, number[]] {
  const { describe, errors } = study;
  const { outcome } = familyOf(study.family);
  const dot = columnsIn(parseExpression(study.formula)).includes(".") ? [...frame.names] : undefined;
  const formula = parseFormula(study.formula, dot);
  const [response, time] = outcomeOf(study, formula.response);
  const subset = study.subset === undefined ? [] : [parseExpression(study.subset)];
  const [weights, cluster] = [named(study.weights), named(typeof errors === "object" ? errors.cluster : undefined)];
  const strata = formula.strata.flatMap(({ operands }) => operands);
  const described = [...(describe?.columns ?? []), describe?.by].flatMap(named);
  const inTerms = new Set(formula.terms.flat());
  const [used, removed] = [true, false].map((is) =>
    [...formula.variables].filter(([label]) => inTerms.has(label) === is),
  );
  const numeric = [...(time ? [time] : []), ...weights, ...formula.offsets];
  const labels = [...strata, ...cluster, ...removed.map(([, each]) => each)];
  const read = [response, ...numeric, ...used.map(([, each]) => each), ...subset, ...described];
  const unknown = Object.keys(study.levels).filter((key) => key !== SITE && !hasColumn(frame, columnOfKey(key)));
  if (unknown.length > 0) throw new InputError(`${path}: has no column ${listed(unknown)}, which \`levels\` lists`);
  const scope = openScope(frame, study, name, read, labels);
  const values = new Map([...read, ...labels].map((each) => [each, evaluate(each, scope)]));
  const value = (of: Expression): Variable => values.get(of) as Variable;

  const factors = [...(outcome === "binary" || time ? [response] : []), ...used.map(([, each]) => each), ...described];
  const unlisted = factors.map(value).flatMap((each) => {
    const column = scope.unlisted(each);
    return column === undefined ? [] : [[column, each.levels ?? []] as const];
  });
  const [by] = describe?.by === undefined ? [] : described.slice(-1).map(value);
  if (describe?.by && !by.levels && by.columns[0].some((code) => code && code !== 1))
    unlisted.push([describe.by, [...new Set(by.columns[0].filter(Number.isFinite))].map(String)]);
  if (unlisted.length > 0) throw new UnlistedLevels(unlisted);
  const classes = factors[0] === response ? value(response).levels : undefined;
  if (classes && classes.length !== 2)
    throw new InputError(`the outcome ${deparse(response)} must have two \`levels\``);
  for (const each of [...numeric, ...subset]) values.set(each, { columns: [numbersOf(value(each), each)] });
  values.set(response, { columns: [classes ? value(response).columns[0] : numbersOf(value(response), response)] });

  const all = [...scope.lines.keys()];
  const holds = (of: readonly Expression[], test: (number: number) => boolean): ((row: number) => boolean) => {
    const columns = of.map((each) => value(each).columns[0]);
    return (row) => columns.every((column) => test(column[row]));
  };
  const modelled = [response, ...numeric, ...used.map(([, each]) => each)];
  const candidates = all.filter(holds(subset, (is) => is !== 0));
  const complete = candidates.filter(holds([...modelled, ...labels, ...subset], (number) => !Number.isNaN(number)));
  const rows = complete.filter(holds(weights, (weight) => weight !== 0));
  const chosen = candidates.filter(holds(subset, Boolean));
  const faults: string[] = [];
  const demand = (
    of: readonly Expression[],
    among: number[],
    test: (number: number) => boolean,
    need: string,
  ): void => {
    for (const each of of) {
      const [column] = value(each).columns;
      const [row, ...others] = among.filter((i) => !test(column[i]));
      const more = others.length > 0 ? ` (and in ${counted(others.length, "more row")})` : "";
      if (row !== undefined)
        faults.push(`${path}:${scope.lines[row]}: ${deparse(each)} is ${column[row]}${more}, but ${need}`);
    }
  };
  demand(modelled, rows, Number.isFinite, "only finite numbers can be fitted");
  demand(weights, rows, (weight) => weight > 0, "a weight is 0 or more");
  if (RESPONSES[outcome]) demand([response], rows, ...RESPONSES[outcome]);
  if (faults.length > 0) throw new InputError(faults.join("\n"));

  const over = (some: readonly number[], of: Expression): Variable => {
    const { columns, ...rest } = value(of);
    const pick = (column: Float64Array): Float64Array => new Float64Array(some.length).map((_, k) => column[some[k]]);
    return { ...rest, columns: some.length === all.length ? columns : columns.map(pick) };
  };
  const columnsOf = (of: readonly Expression[]): Float64Array[] => of.map((each) => over(rows, each).columns[0]);
  const zeros = new Float64Array(rows.length);
  const hasSiteColumn = [...read, ...labels].flatMap(columnsIn).includes(SITE) && hasColumn(frame, SITE);
  const records: Records = {
    view: { digest: digestOf(study), definition: study, ...(dot && { dot }), ...(hasSiteColumn && { hasSiteColumn }) },
    minCell,
    dropped: candidates.length - complete.length,
    y: columnsOf([response])[0],
    times: time && columnsOf([time])[0],
    weights: columnsOf(weights)[0] ?? zeros.map(() => 1),
    offset: columnsOf(formula.offsets).reduce((sum, column) => sum.map((entry, i) => entry + column[i]), zeros),
    strata: strata.length > 0 ? numbered(columnsOf(strata), rows.length) : zeros,
    clusters: cluster.length > 0 ? numbered(columnsOf(cluster), rows.length) : undefined,
    variables: Object.fromEntries(used.map(([label, each]) => [label, over(rows, each)])),
    described: described.map((each) => over(chosen, each)),
  };
  // Refuses a design that is too wide, while the cause can still be told.
  if (designOf(formula, records.variables, 0).length * rows.length > MOST_ENTRIES)
    throw new InputError(`${path}: its rows times the design's columns exceed the limit of ${grouped(MOST_ENTRIES)}`);
  return [records, rows.map((row) => scope.lines[row])];
}

/** `problem` tells this run's parts from those of another. Each site is linked to all, so that it sees who they are. */
export function partOf(records: Records, name: string, problem: string): PartDocument {
  const sites = sitesOf(records.view.definition);
  const position = sites.indexOf(name);
  const links = sites.flatMap((other, k): [string, string][] =>
    k === position ? [] : [k < position ? [other, name] : [name, other]],
  );
  return { version: 1, name, problem, position, shared: { size: 1 }, links, study: records.view, records };
}
