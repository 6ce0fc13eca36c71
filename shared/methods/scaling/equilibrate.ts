import { addGramDiagonal } from "../../linalg/gram.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import { bySums, type Dialogue, gather, type Network, spread } from "../network.ts";
import { isWide } from "./ties.ts";

const GEOMETRIC_PASSES = 4;
const RUIZ_PASSES = 5;
/** The user's units are kept as far as they are within this of the geometric means. Grids in per unit gain by it. */
const TRUSTED = Math.log(10);
/** An entry this far below the largest of its row is taken for rounding noise. */
const NOISE = 1e-13;
/** So is one this far below the largest of its row and of its column, as far as geometric means go. */
const NEGLIGIBLE = Math.log(1e-6);
/** While no column is magnified by more than this against its curvature, the constraints are the better guide. */
const HARMLESS = 1e3;

/** The logarithms of the wide rows' entries, each over its row's largest. Nothing here depends on the units of a row. */
class LogRows {
  readonly #starts = [0];
  readonly #columns: number[] = [];
  readonly #logs: number[] = [];
  readonly #scales: Float64Array;

  constructor(blocks: readonly Block[]) {
    for (const { matrix } of blocks) for (let m = 0; m < matrix.rows; m++) this.#add(matrix, m);
    this.#scales = new Float64Array(this.#starts.length - 1);
  }

  #add({ starts, indices, values }: SparseMatrix, m: number): void {
    const first = this.#columns.length;
    let largest = 0;
    for (let at = starts[m]; at < starts[m + 1]; at++) largest = Math.max(largest, Math.abs(values[at]));
    for (let at = starts[m]; at < starts[m + 1]; at++) {
      if (!(Math.abs(values[at]) > NOISE * largest)) continue;
      this.#columns.push(indices[at]);
      this.#logs.push(Math.log(Math.abs(values[at]) / largest));
    }
    if (this.#columns.length > first + 1) this.#starts.push(this.#columns.length);
    else this.#columns.length = this.#logs.length = first;
  }

  /** By held coordinate, the largest entry of the scaled rows; 0 where there is none. */
  columnMaxima(logW: Float64Array): Float64Array {
    const [starts, columns, logs, scales] = [this.#starts, this.#columns, this.#logs, this.#scales];
    const largest = new Float64Array(logW.length);
    for (let i = 0; i < scales.length; i++) {
      for (let at = starts[i]; at < starts[i + 1]; at++) {
        const k = columns[at];
        largest[k] = Math.max(largest[k], Math.exp(logs[at] - scales[i] - logW[k]));
      }
    }
    return largest;
  }

  /** Scales each row by its geometric mean. Returns by held coordinate the sum of the logarithms, and their number. */
  centre(logW: Float64Array, logTops: Float64Array): Float64Array[] {
    const [starts, columns, logs, scales] = [this.#starts, this.#columns, this.#logs, this.#scales];
    const [sums, entries] = [new Float64Array(logW.length), new Float64Array(logW.length)];
    for (let i = 0; i < scales.length; i++) {
      let sum = 0;
      let count = 0;
      for (let at = starts[i]; at < starts[i + 1]; at++) {
        if (!(logs[at] - logTops[columns[at]] > NEGLIGIBLE)) continue;
        sum = sum + logs[at] - logW[columns[at]];
        count++;
      }
      scales[i] = sum / count;
      for (let at = starts[i]; at < starts[i + 1]; at++) {
        if (!(logs[at] - logTops[columns[at]] > NEGLIGIBLE)) continue;
        sums[columns[at]] += logs[at] - scales[i];
        entries[columns[at]]++;
      }
    }
    return [sums, entries];
  }

  /** Scales each row by its largest entry, or with `isHalf` by the mean of that and its present scale. */
  level(logW: Float64Array, isHalf: boolean): void {
    const [starts, columns, logs, scales] = [this.#starts, this.#columns, this.#logs, this.#scales];
    for (let i = 0; i < scales.length; i++) {
      let most = Number.NEGATIVE_INFINITY;
      for (let at = starts[i]; at < starts[i + 1]; at++) most = Math.max(most, logs[at] - logW[columns[at]]);
      scales[i] = isHalf ? (scales[i] + most) / 2 : most;
    }
  }
}

/** As `spread`, but a total gets the mean of its shares. */
function* copied(network: Network, model: LocalModel, own: Float64Array): Dialogue<Float64Array> {
  const held = yield* spread(network, model, own);
  for (const [k, count] of model.totals?.members.entries() ?? []) held[model.size + k] /= count;
  return held;
}

/** By held coordinate, the maximum over all agents. Of sums comes a mean that leans towards it: the squares' over theirs. */
function* heldMaxima(network: Network, model: LocalModel, own: Float64Array): Dialogue<Float64Array> {
  if (!bySums(model)) return yield* spread(network, model, (yield* gather(network, model, "max", [own]))[0]);
  const [sums, squares] = yield* gather(network, model, "sum", [own, own.map((value) => value * value)]);
  return yield* copied(
    network,
    model,
    sums.map((sum, k) => sum && squares[k] / sum),
  );
}

/**
 * Column scales that equilibrate the wide constraint rows, and 0 for a column in none. Passes of geometric means
 * (Curtis and Reid, 1972) undo the user's units; passes of maxima (Ruiz, 2001) then bring the largest entries to 1.
 */
export function* equilibrateConstraints(network: Network, model: LocalModel): Dialogue<Float64Array> {
  const rows = new LogRows(model.blocks.filter((block) => block.isConstraint));
  let logW: Float64Array = new Float64Array(model.held);
  const tops = yield* heldMaxima(network, model, rows.columnMaxima(logW));
  const logTops = tops.map(Math.log);
  for (let pass = 0; pass < GEOMETRIC_PASSES; pass++) {
    const [sum, count] = yield* gather(network, model, "sum", rows.centre(logW, logTops));
    const means = sum.map((total, k) => total / Math.max(count[k], 1));
    logW = yield* copied(network, model, means);
  }
  logW = logW.map((log) => Math.sign(log) * Math.max(Math.abs(log) - TRUSTED, 0));
  rows.level(logW, false);
  for (let pass = 0; pass < RUIZ_PASSES; pass++) {
    const largest = yield* heldMaxima(network, model, rows.columnMaxima(logW));
    rows.level(logW, true);
    logW = logW.map((log, k) => (largest[k] > 0 ? log + Math.log(largest[k]) / 2 : log));
  }
  return logW.map((log, k) => (tops[k] > 0 ? Math.exp(log) : 0));
}

/**
 * Equilibration magnifies a column whose constraint entries are all tiny, and the curvature of its costs by the square.
 * This takes that back, as far as it made the column stiffer than the columns with the largest entries are.
 */
export function* temperByCurvature(network: Network, model: LocalModel, w: Float64Array): Dialogue<Float64Array> {
  const own = new Float64Array(model.held);
  for (const { fn, matrix } of model.blocks) {
    if (fn.smooth) addGramDiagonal(matrix, fn.simple?.a ?? new Float64Array(fn.size).fill(fn.smooth.lipschitz), own);
  }
  const [curvature] = yield* gather(network, model, "sum", [own]);
  // Geometric means of w and of the scaled curvature, weighted by w^2.
  const sums = [0, 0, 0];
  curvature.forEach((c, k) => {
    if (!(w[k] > 0 && c > 0 && c < Infinity)) return;
    [1, Math.log(w[k]), Math.log(c / w[k] ** 2)].forEach((value, i) => {
      sums[i] += value * w[k] ** 2;
    });
  });
  const [weight, ...logs] = (yield* network.reduce({ sum: sums })).sum;
  if (weight === 0) return w;
  const [leading, stiffness] = logs.map((log) => Math.exp(log / weight));
  const tempered = curvature.map((c, k) => w[k] && Math.max(w[k], Math.min(Math.sqrt(c / stiffness), leading)));
  const change = tempered.reduce((most, scale, k) => Math.max(most, scale / w[k] || 1), 1);
  const [harmed] = (yield* network.reduce({ sum: [Number(change > HARMLESS)] })).sum;
  return harmed > 0 ? yield* copied(network, model, tempered) : w;
}

/** By held coordinate, its largest entry in the wide cost rows of A / w, each over its own largest; 0 if in none. */
export function* costShares(network: Network, model: LocalModel, w: Float64Array): Dialogue<Float64Array> {
  const shares = new Float64Array(model.held);
  for (const block of model.blocks) {
    if (block.isConstraint) continue;
    const { rows, starts, indices, values } = block.matrix;
    for (let m = 0; m < rows; m++) {
      if (!isWide(block, m)) continue;
      const [first, end] = [starts[m], starts[m + 1]];
      let largest = 0;
      for (let at = first; at < end; at++) largest = Math.max(largest, Math.abs(values[at]) / w[indices[at]]);
      for (let at = first; at < end; at++) {
        const share = Math.abs(values[at]) / w[indices[at]] / largest;
        if (share > NOISE && share > shares[indices[at]]) shares[indices[at]] = share;
      }
    }
  }
  return yield* heldMaxima(network, model, shares);
}
