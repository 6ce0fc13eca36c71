// What the agents work out about a fit once it has ended, by sums over the network.

import { factorLdl, solveLdl } from "../../../linalg/dense-ldl.ts";
import { addGram, subtractRunGrams } from "../../../linalg/gram.ts";
import { addProduct } from "../../../linalg/sparse.ts";
import type { Part, Term } from "../../parts/part.ts";
import { familyOf, hasClasses } from "../../statistics/families/catalogue.ts";
import type { Sums } from "../model.ts";
import type { Coordinates, WeightLayout } from "./coordinates.ts";
import type { Errors, Figures, TableView } from "./view.ts";

interface Fit {
  readonly table: TableView;
  readonly layout: WeightLayout;
  /** All of them, and this agent's part, in the table's own units. */
  readonly weights: Float64Array;
  readonly part: Part;
}

/** The Hessian is summed whole, and inverted at every agent. */
const MOST_WEIGHTS = 500;
/** A pivot under this share of its diagonal entry shows a column that the others make up. */
const DEPENDENT = 1e-11;

function scoresOf({ matrices, fn }: Term, { offsets }: WeightLayout, weights: Float64Array): Float64Array {
  const scores = new Float64Array(fn.size);
  for (const [owner, matrix] of matrices)
    if (offsets.has(owner)) addProduct(matrix, weights.subarray(offsets.get(owner)).slice(0, matrix.columns), scores);
  return scores;
}

/** By row, the prediction and the target. For multinomial each is a class's number. */
function outcomes({ table, layout, weights, part }: Fit, name: string): [Float64Array, ArrayLike<number>] {
  const term = part.terms.find((each) => each.name === name);
  if (!term) return [new Float64Array(0), []];
  const scores = scoresOf(term, layout, weights);
  const { classes } = layout;
  const written = (term.fn.spec.labels ?? term.fn.spec.counts) as number | number[] | undefined;
  const targets =
    typeof written === "number" ? scores.map(() => written) : (written ?? term.b.filter((_, m) => m % classes === 0));
  // A class is told by the sign of its score.
  const mean = hasClasses(table.model) ? undefined : familyOf(table.model).mean;
  if (classes === 1) return [mean ? scores.map(mean) : scores, targets];
  const likeliest = new Float64Array(targets.length).map((_, i) => {
    const own = scores.subarray(i * classes, (i + 1) * classes);
    return own.indexOf(Math.max(...own));
  });
  return [likeliest, targets];
}

/** The errors on the rows of the terms of this name: of all agents, and of this one. */
export function* pooledErrors(
  network: Sums,
  fit: Fit,
  name: string,
): Generator<void, { all: Errors; own: Errors }, void> {
  const { model, classes, categories } = fit.table;
  const [predicted, observed] = outcomes(fit, name);
  const total = (of: (guess: number, target: number) => number): number =>
    predicted.reduce((sum, guess, row) => sum + of(guess, observed[row]), 0) || 0;
  const own = [
    predicted.length,
    total((guess, target) => Number(categories ? guess === target : guess * target > 0)),
    Math.min(
      total((guess, target) => (guess - target) ** 2),
      Number.MAX_VALUE,
    ),
    total((_, target) => target),
  ];
  const { sum } = yield* network.reduce({ sum: own });
  const spread = total((_, target) => (target - sum[3] / sum[0]) ** 2);
  const [variation] = (yield* network.reduce({ sum: [Math.min(spread, Number.MAX_VALUE)] })).sum;
  const errors = ([rows, hits, squares]: Iterable<number>, about: number): Errors => {
    const isRegression = !hasClasses(model);
    const figures = {
      ...((classes || categories) && { accuracy: hits / rows }),
      ...(isRegression && { rmse: Math.sqrt(squares / rows), r2: 1 - squares / about }),
    };
    return { rows, ...Object.fromEntries(Object.entries(figures).filter(([, value]) => Number.isFinite(value))) };
  };
  return { all: errors(sum, variation), own: errors(own, 0) };
}

/** The lower triangle of the Hessian in u of a loss that has been rewritten, at these scores. */
function hessianOf({ fn, matrices, b }: Term, scores: Float64Array, out: Float64Array): void {
  const [matrix] = matrices.values();
  const [z, second] = [scores.map((score, m) => score - b[m]), new Float64Array(fn.size)];
  if (fn.smooth) fn.smooth.secondDerivative(z, second);
  else fn.derivatives?.(z, new Float64Array(fn.size), second);
  addGram(matrix, second, out);
  const groups = fn.smooth?.groups;
  if (!groups) return;
  groups.downdate(z, second);
  subtractRunGrams(matrix, groups.size, second, out);
}

/** From the inverse of the observed information. `loss` is this agent's, rewritten in the coordinates. */
export function* standardErrors(
  network: Sums,
  { table, layout, weights, part }: Fit,
  { scales, shifts, pivot, aliased }: Coordinates,
  loss: Term | undefined,
  { rows, rmse = 0 }: Errors,
): Generator<void, Pick<Figures, "standardErrors" | "remark">, void> {
  const none = (cause: string): { remark: string } => ({ remark: `There are no standard errors: ${cause}.` });
  const { length: size } = weights;
  const { features, classes } = layout;
  if (familyOf(table.model).hasNoLikelihood) return none(`${table.model} has no likelihood`);
  if (layout.isSplit) return none("this method splits the weights");
  if (size > MOST_WEIGHTS) return none(`the limit for them is ${MOST_WEIGHTS} weights`);
  if (rows <= features) return none("they need more rows than columns");
  const own = new Float64Array(size * size);
  const original = part.terms.find(({ name }) => name === "loss");
  if (loss && original) hessianOf(loss, scoresOf(original, layout, weights), own);
  const hessian = (yield* network.reduce({ sum: own })).sum.slice();
  // The reference class's weights are 0 by definition, as aliased ones are.
  const isFixed = (k: number): boolean => (classes > 1 && k < features) || aliased.has(k % features);
  for (let i = 0; i < size; i++)
    for (let k = 0; k <= i; k++) if (isFixed(i) || isFixed(k)) hessian[i * size + k] = Number(i === k);
  let dependent = -1;
  factorLdl(hessian, size, (value, entry, i) => {
    if (dependent < 0 && !(value > DEPENDENT * entry)) dependent = i;
    return value;
  });
  if (dependent >= 0) {
    const orElse = hasClasses(table.model) ? ", or the columns separate a class from the rest" : "";
    return none(`the data cannot tell ${table.columns[dependent]} from the columns before it${orElse}`);
  }
  const variance = familyOf(table.model).hasDispersion ? (rmse ** 2 * rows) / (rows - size + aliased.size) : 1;
  const errors = Array.from(weights, (_, k) => {
    if (isFixed(k)) return 0;
    const [j, row] = [k % features, new Float64Array(size)];
    if (j === pivot)
      row.set(
        shifts.map((shift, i) => -shift / scales[i]),
        k - j,
      );
    row[k] = 1 / scales[j];
    const solved = row.slice();
    solveLdl(hessian, size, solved);
    return Math.sqrt(variance * row.reduce((sum, entry, i) => sum + entry * solved[i], 0));
  });
  return errors.every(Number.isFinite) ? { standardErrors: errors } : none("they are not finite");
}
