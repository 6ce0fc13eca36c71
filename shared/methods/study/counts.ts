// Counts go first: a study that would rest on a few rows is refused before any other sum leaves a site.

import { sumEach } from "../../problem/models/sums.ts";
import { familyOf } from "../../problem/statistics/families/catalogue.ts";
import { deparse } from "../../problem/statistics/study/expression.ts";
import {
  type DesignColumn,
  designOf,
  type Formula,
  type Term,
  type Variable,
} from "../../problem/statistics/study/formula.ts";
import type { Records } from "../../problem/statistics/study/view.ts";
import { listed } from "../../problem/syntax/wording.ts";
import { Halt } from "../method.ts";
import type { Dialogue, Network } from "../network.ts";

/** The numbers by which classes are usually coded. Columns of numbers are tallied as if these were their levels. */
export const CODES = 3;
const ROWS_A_TERM = 3;

export interface Counts {
  readonly rows: number;
  readonly dropped: number;
  readonly minCell: number;
  readonly design: readonly DesignColumn[];
  /** By column of the design, whether it is all zeros. */
  readonly isZero: readonly boolean[];
  readonly levels: Record<string, string[]>;
  readonly described: readonly Variable[];
  /** The rows whose response is 0, 1 and 2. */
  readonly classes: Float64Array;
}

/** Its text must rest on totals alone, since all parties get it. */
export const refusal = (message: string): Halt => new Halt("refused", message, { isPublic: true });

export const isFew = (count: number, minCell: number): boolean => count > 0 && count < minCell;

function tally(codes: Float64Array, size: number): Float64Array {
  const counts = new Float64Array(size);
  for (let i = 0; i < codes.length; i++) if (codes[i] >= 0 && codes[i] < size && codes[i] % 1 === 0) counts[codes[i]]++;
  return counts;
}

/** The largest that any site asks for, by sums: the mean of those above a number is no more than that. */
function* largest(network: Network, least: number, own: number): Dialogue<number> {
  const [[above, total]] = yield* sumEach(network, [own > least ? [1, own] : [0, 0]]);
  return above > 0 ? yield* largest(network, Math.max(Math.ceil(total / above), least + 1), own) : Math.max(least, own);
}

/** TRUE and FALSE are a factor's levels, as in R, unless some site writes numbers for them. */
function* withLogicalLevels(network: Network, variables: readonly Variable[]): Dialogue<Variable[]> {
  const isNumeric = ({ isLogical, columns }: Variable): boolean => !isLogical && !columns[0].every(Number.isNaN);
  const [numeric, logical] = yield* sumEach(network, [
    variables.map((variable) => Number(isNumeric(variable))),
    variables.map(({ isLogical = false }) => Number(isLogical)),
  ]);
  return variables.map(({ columns, levels }, k) =>
    numeric[k] === 0 && logical[k] > 0 ? { columns, levels: ["FALSE", "TRUE"], isLogical: true } : { columns, levels },
  );
}

/** R's glm drops the levels that no row has. */
function withoutUnused(variable: Variable, counts: Float64Array): Variable {
  const used = [...counts.keys()].filter((k) => counts[k] > 0);
  if (!variable.levels || used.length < 2 || used.length === counts.length) return variable;
  const levels = variable.levels.filter((_, k) => counts[k] > 0);
  return { levels, columns: [variable.columns[0].map((code) => used.indexOf(code))] };
}

/** The cross-table of a term's classes. Its cells that have no column of their own follow from others by subtraction. */
function cellsOf(term: Term, classes: ReadonlyMap<string, Variable>, rows: number): [string[], Float64Array] {
  let names = [""];
  const codes = new Float64Array(rows);
  for (const label of term) {
    const { columns, levels } = classes.get(label) ?? {};
    if (!columns || !levels) continue;
    for (let i = 0; i < rows; i++) codes[i] += names.length * columns[0][i];
    names = levels.flatMap((level) => names.map((before) => `${before && `${before}:`}${label}${level}`));
  }
  return [names, tally(codes, names.length)];
}

export function* countRows(network: Network, records: Records, formula: Formula): Dialogue<Counts> {
  const { definition } = records.view;
  const { outcome } = familyOf(definition.family);
  const minCell = yield* largest(network, definition.minCell, records.minCell);
  const refuseFew = (names: readonly string[]): void => {
    if (names.length === 0) return;
    const cause = `fewer than ${minCell} rows of the pooled table (minCell) stand behind ${listed([...new Set(names)])}`;
    throw refusal(`the study is refused: ${cause}. Merge levels or leave the term out. Only counts were sent`);
  };
  const labels = [...new Set(formula.terms.flat())];
  const all = yield* withLogicalLevels(network, [
    ...labels.map((label) => records.variables[label]),
    ...records.described,
  ]);
  const [[rows, dropped], classes, ...tallies] = yield* sumEach(network, [
    [records.y.length, records.dropped],
    tally(records.y, CODES),
    ...labels.map((_, k) => tally(all[k].columns[0], all[k].levels?.length ?? CODES)),
  ]);
  const standsOut = (counts: Float64Array): boolean => counts.some((count) => isFew(rows - count, minCell));
  if (rows === 0) throw refusal("the study is refused: no site has a complete row in its subset");
  refuseFew([
    ...(isFew(rows, minCell) || standsOut(classes) ? [`a class of the outcome ${deparse(formula.response)}`] : []),
    ...labels.flatMap((label, k) => {
      const rare = all[k].levels?.flatMap((level, m) => (isFew(tallies[k][m], minCell) ? label + level : []));
      return rare ?? (standsOut(tallies[k]) ? label : []);
    }),
  ]);

  const isSurvival = outcome === "survival";
  const variables = Object.fromEntries(
    labels.map((label, k) => [label, isSurvival ? all[k] : withoutUnused(all[k], tallies[k])]),
  );
  const design = designOf(
    { ...formula, hasIntercept: formula.hasIntercept || isSurvival },
    variables,
    records.y.length,
  );
  if (isSurvival) design.shift();
  if (ROWS_A_TERM * design.length > rows)
    throw refusal(
      `the study is refused: its ${design.length} terms are more than a third of its rows. Only counts were sent`,
    );
  const discrete = labels.map((label, k): [string, Variable] => {
    const [variable, counts] = [variables[label], tallies[k]];
    const low = variable.levels ? -1 : [0, 1].findIndex((code) => counts[code] + counts[code + 1] === rows);
    if (low < 0) return [label, variable];
    return [label, { levels: [`=${low}`, `=${low + 1}`], columns: [variable.columns[0].map((code) => code - low)] }];
  });
  const crossed = formula.terms.filter(({ length }) => length > 1);
  const tables = crossed.map((term) => cellsOf(term, new Map(discrete), records.y.length));
  const [zeros, ...cells] = yield* sumEach(network, [
    design.map((column) => tally(column.values(), 1)[0]),
    ...tables.map(([, counts]) => counts),
  ]);
  refuseFew([
    ...design.flatMap(({ name }, j) => (isFew(rows - zeros[j], minCell) ? name : [])),
    ...tables.flatMap(([names], t) =>
      names.flatMap((name, c) => (isFew(cells[t][c], minCell) ? `the cell ${name} of ${crossed[t].join(":")}` : [])),
    ),
  ]);
  const factors = labels.flatMap((label) => (variables[label].levels ? [[label, variables[label].levels]] : []));
  return {
    ...{ rows, dropped, minCell, design, classes, described: all.slice(labels.length) },
    isZero: Array.from(zeros, (count) => count === rows),
    levels: Object.fromEntries(factors),
  };
}
