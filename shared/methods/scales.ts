import type { Block, LocalModel } from "../problem/parts/local-model.ts";
import { type Dialogue, type Network, spread } from "./network.ts";
import { costShares, equilibrateConstraints, temperByCurvature } from "./scaling/equilibrate.ts";
import { typicalLengths } from "./scaling/lengths.ts";
import { hasWideRow } from "./scaling/ties.ts";

/** The problem's own units, found by the agents together, so that nothing depends on the user's. */
export interface Scales {
  /** w, by held coordinate: w x is of one order across the network. All holders of a coordinate agree on it. */
  readonly columns: Float64Array;
  /** r, by block and row: z / r is of the order of w x. Positive, and equal where fn does not separate rows. */
  readonly rows: readonly Float64Array[];
  /** A typical size of w x according to the data. */
  readonly length: number;
  /** A cautious one: the least of the typical sizes that the kinds of data suggest. */
  readonly leastLength: number;
  /** Some agent has non-convex equations. Their terms have chosen the units, so all scales are 1. */
  readonly isNonconvex?: true;
}

/** The largest entry of each row of A / w. */
export function rowScales({ fn, matrix }: Block, w: Float64Array): Float64Array {
  const { rows, starts, indices, values } = matrix;
  const r = new Float64Array(rows);
  for (let m = 0; m < rows; m++) {
    for (let at = starts[m]; at < starts[m + 1]; at++) r[m] = Math.max(r[m], Math.abs(values[at]) / w[indices[at]]);
  }
  for (const piece of fn.sum?.summands ?? [{ fn, offset: 0 }]) {
    if (piece.fn.separable) continue;
    const joined = r.subarray(piece.offset, piece.offset + piece.fn.size);
    joined.fill(joined.reduce((most, scale) => Math.max(most, scale), 0));
  }
  for (let m = 0; m < rows; m++) r[m] ||= 1;
  return r;
}

/** The same scales, but with these for the own columns. A total is as large as its shares together. */
export function* rescaled(network: Network, model: LocalModel, scales: Scales, own: Float64Array): Dialogue<Scales> {
  const lengths = yield* spread(
    network,
    model,
    own.map((scale) => 1 / scale),
  );
  const columns = lengths.map((length) => 1 / length);
  return { ...scales, columns, rows: model.blocks.map((block) => rowScales(block, columns)) };
}

/** The scales do not depend on the units in which any constraint row is written. */
export function* findScales(network: Network, model: LocalModel): Dialogue<Scales> {
  const anyWide = (isConstraint: boolean): number =>
    Number(model.blocks.some((block) => block.isConstraint === isConstraint && hasWideRow(block)));
  const kinds = [anyWide(true), anyWide(false), Number(model.blocks.some(({ fn }) => fn.nonlinear))];
  const [hasTies, hasWideCosts, isNonconvex] = (yield* network.reduce({ sum: kinds })).sum;
  if (isNonconvex) {
    const [columns, ...rows] = [model.held, ...model.blocks.map(({ fn }) => fn.size)].map((n) =>
      new Float64Array(n).fill(1),
    );
    return { columns, rows, length: 1, leastLength: 1, isNonconvex: true };
  }

  let tied: Float64Array = new Float64Array(model.held);
  let typical = 1;
  if (hasTies) {
    tied = yield* temperByCurvature(network, model, yield* equilibrateConstraints(network, model));
    const own = tied.subarray(0, model.size).filter((scale) => scale > 0);
    const logSum = own.reduce((total, scale) => total + Math.log(scale), 0);
    const { sum } = yield* network.reduce({ sum: [logSum, own.length] });
    typical = Math.exp(sum[0] / Math.max(sum[1], 1));
  }
  const columns = tied.map((scale) => scale || typical);
  if (hasWideCosts) {
    const shares = yield* costShares(network, model, columns);
    for (let k = 0; k < model.held; k++) if (tied[k] === 0 && shares[k] > 0) columns[k] *= shares[k];
  }
  if (model.totals) {
    // A total is as large as its shares together.
    const units = yield* spread(
      network,
      model,
      columns.slice(0, model.size).map((scale) => 1 / scale),
    );
    for (let k = model.size; k < model.held; k++) columns[k] = 1 / units[k];
  }

  const rows = model.blocks.map((block) => rowScales(block, columns));
  const lengths = yield* typicalLengths(network, model, columns, rows);
  const known = lengths.filter((length) => length > 0);
  const leastLength = known.length > 0 ? Math.min(...known) : typical;
  return { columns, rows, length: lengths[0] || leastLength, leastLength };
}
