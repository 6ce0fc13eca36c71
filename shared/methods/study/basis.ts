import { longDot } from "../../linalg/columns.ts";
import { addMultiple } from "../../linalg/dense.ts";
import { sumEach } from "../../problem/models/sums.ts";
import type { Likelihood } from "../../problem/statistics/families/family.ts";
import type { Dialogue, Network } from "../network.ts";
import { type Counts, refusal } from "./counts.ts";

/** As in R's glm: a column is aliased if those before it leave less than this share of its length. */
const ALIASED = 1e-11;

/** Columns that are orthonormal over all sites, and span the design. */
export interface Basis {
  readonly columns: Float64Array[];
  /** By column here, the coefficients of the design's columns that make it. */
  readonly recipes: Float64Array[];
  /** By column of the design. */
  readonly isAliased: boolean[];
  readonly lengths: Float64Array;
}

/** Modified Gram-Schmidt, with one sum a column. Unlike a factor of X'X, it does not square the condition number. */
export function* findBasis(network: Network, { design, isZero }: Counts, { absorb }: Likelihood): Dialogue<Basis> {
  const columns = design.map((column) => column.values());
  const recipes = design.map((_, j) => Float64Array.from(design, (_, k) => Number(j === k)));
  const scale = (j: number, factor: number): void => {
    for (const vector of [columns[j], recipes[j]]) for (let i = 0; i < vector.length; i++) vector[i] *= factor;
  };
  const lengths = (yield* sumEach(network, [columns.map((column) => longDot(column, column))]))[0].map(Math.sqrt);
  for (const [j, length] of lengths.entries()) {
    if (isZero[j]) continue;
    if (!(length > 0 && length < 1e100))
      throw refusal(`the numbers of ${design[j].name} are too large or too small to be summed; change their unit`);
    absorb?.(columns[j]);
    scale(j, 1 / length);
  }
  const isAliased: boolean[] = [];
  for (const [j, column] of columns.entries()) {
    const [products] = yield* sumEach(network, [columns.slice(j).map((other) => longDot(column, other))]);
    isAliased.push(!(products[0] > ALIASED ** 2));
    if (isAliased[j]) continue;
    for (let k = j + 1; k < columns.length; k++)
      for (const vectors of [columns, recipes]) addMultiple(-products[k - j] / products[0], vectors[j], vectors[k]);
    scale(j, 1 / Math.sqrt(products[0]));
  }
  const isKept = (_: unknown, j: number): boolean => !isAliased[j];
  return { columns: columns.filter(isKept), recipes: recipes.filter(isKept), isAliased, lengths };
}
