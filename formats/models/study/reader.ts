import { addMultiple } from "../../../shared/linalg/dense.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import { evaluate, numbersOf } from "../../../shared/problem/statistics/study/evaluate.ts";
import { deparse, type Expression } from "../../../shared/problem/statistics/study/expression.ts";
import { designOf, INTERCEPT, parseFormula, type Variable } from "../../../shared/problem/statistics/study/formula.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { counted } from "../../../shared/problem/syntax/wording.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import type { LoadOptions } from "../../load-options.ts";
import { stemOf, type TextFile } from "../../text.ts";
import type { Cell } from "../frontend.ts";
import type { Reader } from "../reader.ts";
import { frameOf } from "../table/frame.ts";
import { loadTable } from "../table/load.ts";
import { studyFrontend } from "./frontend.ts";
import { openScope } from "./scope.ts";

/** A study's tables are read by its sites, so only new rows are read here. */
export const studyReader: Reader = {
  frontend: studyFrontend,
  recognises: () => false,
  read([{ name }]) {
    throw new InputError(`${name}: a study is run by proxmesh study`);
  },
  load: loadTable,
  predict,
};

function predict({ study }: Result, file: TextFile, options: LoadOptions): Cell[][] {
  if (!study?.coefficients) throw new InputError("the study ended without a fit, so there is nothing to predict by");
  const { definition, coefficients, levels: fitted = {} } = study;
  const { outcome, mean } = familyOf(definition.family);
  const formula = parseFormula(definition.formula, study.dot);
  const used = [...formula.variables].filter(([label]) => formula.terms.flat().includes(label));
  const expressions = [...used.map(([, each]) => each), ...formula.offsets];
  const scope = openScope(frameOf(file, options), definition, stemOf(file.name), expressions);
  const { lines, rows } = scope;

  function asFitted(label: string, expression: Expression): Variable {
    const value = evaluate(expression, scope);
    if (!Object.hasOwn(fitted, label)) return value.levels ? { columns: [numbersOf(value, expression)] } : value;
    const places = (value.levels ?? ["FALSE", "TRUE"]).map((level) => fitted[label].indexOf(level));
    const row = value.columns[0].findIndex((code) => !Number.isNaN(code) && !(places[code] >= 0));
    if (row >= 0) options.note?.(`${file.name}:${lines[row]}: ${label} has a level that no fitted row had`);
    const codes = value.columns[0].map((code) => (places[code] >= 0 ? places[code] : Number.NaN));
    return { columns: [codes], levels: fitted[label] };
  }

  const variables = Object.fromEntries(used.map(([label, each]) => [label, asFitted(label, each)]));
  const hasIntercept = formula.hasIntercept || outcome === "survival";
  const design = designOf({ ...formula, hasIntercept }, variables, rows).filter(
    ({ name }) => name !== INTERCEPT || outcome !== "survival",
  );
  if (design.map(({ name }) => name).join() !== coefficients.map(({ term }) => term).join())
    throw new InputError("the result's coefficients are not those of its formula");
  const scores = new Float64Array(rows);
  for (const [j, column] of design.entries()) addMultiple(coefficients[j].estimate ?? 0, column.values(), scores);
  for (const offset of formula.offsets) addMultiple(1, numbersOf(evaluate(offset, scope), offset), scores);
  // Adds NaN where a cell is missing, and else nothing.
  for (const { columns } of Object.values(variables)) addMultiple(0, columns[0], scores);
  const gaps = scores.filter((score) => !Number.isFinite(score)).length;
  if (gaps > 0)
    options.note?.(
      `${file.name}: no prediction for ${counted(gaps, "row")} with a missing, infinite or unfitted value`,
    );

  const classes = outcome === "binary" && (definition.levels[deparse(formula.response)] ?? ["0", "1"]);
  const header = ["prediction", ...(classes ? classes.map((name) => `p(${name})`) : []), "score"];
  const cellsOf = (score: number): Cell[] =>
    classes ? [classes[Number(score > 0)], mean(-score), mean(score), score] : [mean(score), score];
  return [
    ["line", ...header],
    ...Array.from(scores, (score, row) => [
      lines[row],
      ...(Number.isFinite(score) ? cellsOf(score) : header.map(() => null)),
    ]),
  ];
}
