// The columns of a table as a study's formulas see them.

import { SITE, type Study, sitesOf } from "../../../shared/problem/statistics/study/definition.ts";
import type { Scope } from "../../../shared/problem/statistics/study/evaluate.ts";
import {
  columnsIn,
  deparse,
  type Expression,
  numberText,
} from "../../../shared/problem/statistics/study/expression.ts";
import type { Variable } from "../../../shared/problem/statistics/study/formula.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { folded } from "../../../shared/problem/syntax/wording.ts";
import type { Frame, WantedColumn } from "../table/frame.ts";
import { levelFinder } from "../table/levels.ts";

export interface TableScope extends Scope {
  readonly lines: readonly number[];
  /** The column whose levels this variable has, if those are only what this table happens to hold. */
  unlisted(variable: Variable): string | undefined;
}

export const hasColumn = ({ names }: Frame, name: string): boolean => names.some((own) => folded(own) === folded(name));

/** The column of a key of `levels`, which may be written as the formula has it. */
export const columnOfKey = (key: string): string => key.replace(/^(?:as\.)?factor\(`?(.*?)`?\)$/, "$1");

function factorsIn(node: Expression): string[] {
  if (node.kind !== "call") return [];
  const [first] = node.operands;
  return /^(as\.)?factor$/.test(node.name) && first.kind === "column" ? [first.name] : node.operands.flatMap(factorsIn);
}

/** Reads the columns that the expressions name. Those of `labels` only tell rows apart, so they may hold anything. */
export function openScope(
  frame: Frame,
  study: Study,
  site: string,
  expressions: readonly Expression[],
  labels: readonly Expression[] = [],
): TableScope {
  const entries = Object.entries(study.levels).map(([key, levels]) => [columnOfKey(key), levels] as const);
  // Letter case is ignored, unless it tells two of the table's columns apart.
  const isSame = (a: string, b: string): boolean =>
    a === b || (folded(a) === folded(b) && !(frame.names.includes(a) && frame.names.includes(b)));
  const listed = (name: string): string[] | undefined => entries.find(([key]) => isSame(key, name))?.[1];
  const computed = [...expressions, ...labels.filter(({ kind }) => kind !== "column")].flatMap(columnsIn);
  const coded = expressions.flatMap(factorsIn);
  const names = [...new Set([...computed, ...labels.flatMap(columnsIn)])];
  const wanted = names.flatMap((name): WantedColumn[] => {
    const kind = coded.includes(name) || !computed.includes(name) ? "text" : undefined;
    return name === SITE && !hasColumn(frame, SITE) ? [] : [{ name, levels: listed(name), kind }];
  });
  const { columns, lines } = frame.read(wanted, study.na);
  const variables = new Map<string, Variable>(
    columns.map(({ values, levels, isLogical }, k) => [
      wanted[k].name,
      { columns: [values], levels, isLogical: isLogical && !levels },
    ]),
  );
  if (names.includes(SITE) && !variables.has(SITE)) {
    const levels = listed(SITE) ?? sitesOf(study);
    if (!levels.includes(site)) throw new InputError(`there is no column ${SITE}, and ${site} is not among its levels`);
    variables.set(SITE, { columns: [new Float64Array(lines.length).fill(levels.indexOf(site))], levels });
  }
  return {
    lines,
    rows: lines.length,
    column: (name) => variables.get(name) as Variable,
    unlisted: ({ levels }) => levels && wanted.find((own, k) => !own.levels && columns[k].levels === levels)?.name,
    factor(operand, value, levels) {
      if (!levels && (value.levels || value.isLogical)) return value;
      if (!levels) throw new InputError(`write its levels out, as in factor(${deparse(operand)}, levels = c(1, 2, 3))`);
      const find = levelFinder(levels);
      const places = value.levels?.map(find);
      const codes = value.columns[0].map((each) => (places ? places[each] : find(numberText(each))));
      return { columns: [codes.map((code) => (code >= 0 ? code : Number.NaN))], levels };
    },
  };
}
