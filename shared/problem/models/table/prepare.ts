import type * as z from "zod";
import { functionFromSpec } from "../../../functions/catalogue.ts";
import { addProduct, type Entry, fromEntries } from "../../../linalg/sparse.ts";
import type { Part, Term } from "../../parts/part.ts";
import type { Roster } from "../../parts/roster.ts";
import type { Prepared, Sums } from "../model.ts";
import {
  type Coordinates,
  findCoordinates,
  rewritten,
  shifted,
  type WeightLayout,
  withPivotApart,
} from "./coordinates.ts";
import { pooledErrors, standardErrors } from "./statistics.ts";
import type { Figures, standardizeSchema, TableView } from "./view.ts";

type TablePlan = Roster & { table?: TableView; standardize?: z.infer<typeof standardizeSchema> };

function layoutOf(part: Part, { table, standardize, agents, shared }: TablePlan): WeightLayout {
  const sizes = new Map(agents.map(({ name, size }) => [name, size]));
  const owners = shared ? [part.name] : (table?.owners ?? standardize?.owners?.map(([owner]) => owner) ?? [part.name]);
  const offsets = new Map<string, number>();
  let width = 0;
  for (const owner of owners) {
    offsets.set(owner, width);
    width += sizes.get(owner) ?? 0;
  }
  const classes = shared && table?.columns.length === width ? (table.categories?.length ?? 1) : 1;
  const intercept = (table ?? standardize)?.intercept ?? false;
  return { offsets, isSplit: !shared, features: width / classes, classes, intercept };
}

/** Adding one number to a free weight in every class changes no chance. This term is 0 at one of those optima. */
function gauge({ name, size }: Part, { features }: WeightLayout, { free }: Coordinates, samples: number): Term[] {
  const loose = [...free.keys()].filter((j) => free[j]);
  if (features === size || loose.length === 0) return [];
  const entries = loose.flatMap((j, m) =>
    Array.from({ length: size / features }, (_, k): Entry => [m, k * features + j, 1]),
  );
  const fn = functionFromSpec({
    fn: "sumSquares",
    size: loose.length,
    weight: ((samples + 1) * features ** 2) / (4 * size ** 2),
  });
  const matrices = new Map([[name, fromEntries(loose.length, size, entries)]]);
  return [{ place: `agents.${name}`, isConstraint: false, matrices, b: new Float64Array(loose.length), fn }];
}

/** Of those optima, the usual one: the first class as the reference without penalties, else intercepts that sum to 0. */
function gauged(weights: Float64Array, { features, classes }: WeightLayout, { free }: Coordinates): Float64Array {
  if (classes === 1) return weights;
  const isUnpenalised = free.every(Boolean);
  const origins = free.map((_, j) => (isUnpenalised ? weights[j] : 0));
  if (!isUnpenalised)
    for (const [k, weight] of weights.entries()) origins[k % features] += (free[k % features] * weight) / classes;
  return weights.map((weight, k) => weight - origins[k % features]);
}

function costAt(terms: readonly Term[], u: Float64Array): number {
  const cost = terms.reduce((sum, { fn, matrices, b }) => {
    const z = b.map((entry) => -entry);
    for (const matrix of matrices.values()) addProduct(matrix, u, z);
    return sum + fn.value(z);
  }, 0);
  return Math.min(cost, Number.MAX_VALUE);
}

export function* prepareTable(network: Sums, given: Part, plan: TablePlan): Generator<void, Prepared, void> {
  const { table } = plan;
  const layout = layoutOf(given, plan);
  const { offsets, features, classes, isSplit } = layout;
  const fitted = { ...given, terms: given.terms.filter(({ name }) => isSplit || name !== "holdout") };
  const coordinates = yield* findCoordinates(network, fitted, layout, {
    standardize: plan.standardize !== undefined,
    // A step or a penalty that the user has set is in the table's own units.
    keepsUnits: Object.values(plan.settings.set).some((value) => Number(value) > 0 && value !== true),
  });
  const terms = fitted.terms.flatMap((term) => withPivotApart(rewritten(term, layout, coordinates)));
  const loss = terms.find(({ name }) => name === "loss");
  const offset = offsets.get(given.name);
  const scaleOf = (k: number): number => (offset === undefined ? 1 : coordinates.scales[(offset + k) % features]);
  // Where the weights are split, the pivot is shifted at the end, when all of them are known.
  const shift = (weights: Float64Array, sign: number): Float64Array =>
    isSplit ? weights : shifted(weights, coordinates, sign);
  const toInner = (weights: Float64Array): Float64Array => shift(weights, 1).map((weight, k) => weight * scaleOf(k));
  const inUnits = given.start?.map(
    (value, k) => value / (offset === undefined ? 1 : coordinates.units[(offset + k) % features]),
  );
  return {
    part: {
      ...given,
      start: inUnits && toInner(inUnits),
      terms: [...terms, ...gauge(given, layout, coordinates, (loss?.fn.size ?? 0) / classes)],
    },
    toOriginal: (u) =>
      gauged(
        shift(
          u.map((value, k) =>
            offset !== undefined && coordinates.aliased.has((offset + k) % features) ? 0 : value / scaleOf(k),
          ),
          -1,
        ),
        layout,
        coordinates,
      ),
    *conclude(own, isSolved) {
      let [x, weights] = [own, own];
      if (isSplit) {
        const placed = new Float64Array(features);
        if (offset !== undefined) placed.set(own, offset);
        weights = shifted((yield* network.reduce({ sum: placed })).sum, coordinates, -1);
        if (offset !== undefined) x = weights.slice(offset, offset + own.length);
      }
      const { pivot } = coordinates;
      // The method only nears the kink of an l1 penalty on the pivot.
      for (let k = pivot; isSolved && !isSplit && !layout.intercept && pivot >= 0 && k < x.length; k += features) {
        const zeroed = x.with(k, 0);
        const hasConstraints = Number(terms.some(({ isConstraint }) => isConstraint));
        const { sum } = yield* network.reduce({
          sum: [costAt(terms, toInner(x)), costAt(terms, toInner(zeroed)), hasConstraints],
        });
        if (sum[2] === 0 && sum[1] <= sum[0]) x = weights = zeroed;
      }
      if (table?.columns.length !== weights.length) return { x };
      const fit = { table, layout, weights, part: given };
      const [{ all }, held] = [yield* pooledErrors(network, fit, "loss"), yield* pooledErrors(network, fit, "holdout")];
      const wanted = isSolved && coordinates.free.every(Boolean);
      const inference = wanted && (yield* standardErrors(network, fit, coordinates, loss, all));
      // Figures leave the host, and among parties only totals may.
      const ownHoldout = plan.parties ? { rows: 0 } : held.own;
      const aliased = table.columns.filter((_, k) => coordinates.aliased.has(k % features));
      const figures: Figures = {
        fitted: all,
        holdout: held.all,
        ownHoldout,
        ...inference,
        ...(aliased.length > 0 && { aliased }),
      };
      return { x, figures };
    },
  };
}
