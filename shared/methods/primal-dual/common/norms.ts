// The operator norms behind the step sizes, from each agent's own terms and exchanges with its neighbours.
import { type Entry, fromEntries, type SparseMatrix } from "../../../linalg/sparse.ts";
import { spectralNorm } from "../../../linalg/spectral.ts";
import type { Block, LocalModel } from "../../../problem/parts/local-model.ts";
import type { Dialogue, Network } from "../../network.ts";

export type Rows = Pick<Block, "matrix" | "b" | "fn">;

/** Factors on a stack of blocks: by stacked row, and by held coordinate. A missing side is all ones. */
export interface Scaling {
  readonly rows?: Float64Array;
  readonly columns?: Float64Array;
}

const POWER_ITERATIONS = 12;

export function rowCount(blocks: readonly Rows[]): number {
  return blocks.reduce((count, { fn }) => count + fn.size, 0);
}

/** Row factors that give each row length 1. Rows that a function does not separate share the longest one's. */
export function normalisingRows(blocks: readonly Rows[], columns?: Float64Array): Float64Array {
  const factors = new Float64Array(rowCount(blocks));
  let offset = 0;
  for (const { matrix, fn } of blocks) {
    const { rows, starts, indices, values } = matrix;
    const squares = new Float64Array(rows);
    for (let m = 0; m < rows; m++) {
      for (let at = starts[m]; at < starts[m + 1]; at++)
        squares[m] += (values[at] * (columns?.[indices[at]] ?? 1)) ** 2;
    }
    if (!fn.separable) squares.fill(squares.reduce((most, square) => Math.max(most, square), 0));
    for (const square of squares) factors[offset++] = square > 0 ? 1 / Math.sqrt(square) : 1;
  }
  return factors;
}

/** The blocks' scaled rows, stacked and cut before each column in `cuts`, which ascend. */
function stack(blocks: readonly Rows[], scaling: Scaling, cuts: readonly number[], width: number): SparseMatrix[] {
  const edges = [0, ...cuts, width];
  const pieces = edges.slice(1).map((): Entry[] => []);
  let row = 0;
  for (const { matrix } of blocks) {
    const { rows, starts, indices, values } = matrix;
    for (let m = 0; m < rows; m++, row++) {
      for (let at = starts[m], piece = 0; at < starts[m + 1]; at++) {
        const k = indices[at];
        while (k >= edges[piece + 1]) piece++;
        const factor = (scaling.rows?.[row] ?? 1) * (scaling.columns?.[k] ?? 1);
        pieces[piece].push([row, k - edges[piece], factor * values[at]]);
      }
    }
  }
  return pieces.map((entries, piece) => fromEntries(row, edges[piece + 1] - edges[piece], entries));
}

export function normOf(matrix: SparseMatrix): number {
  return matrix.values.length === 0 ? 0 : spectralNorm(matrix);
}

export function stackedNorm(blocks: readonly Rows[], scaling: Scaling = {}): number {
  return blocks.length === 0 ? 0 : normOf(stack(blocks, scaling, [], blocks[0].matrix.columns)[0]);
}

/** The stacked blocks by whose coordinates they read: the agent's own first, then each neighbour's. */
export function splitByAgent(blocks: readonly Rows[], model: LocalModel, scaling: Scaling = {}): SparseMatrix[] {
  const cuts = model.borrowed.map(({ offset }) => offset);
  return stack(blocks, scaling, cuts, model.held);
}

/**
 * An upper bound on |N|^2, where N has a column for each agent and the rows of all agents; each row here is given for
 * this agent, then for each neighbour. If N holds the norms of the blocks of a matrix, this bounds that matrix too.
 *
 * N is not negative, so max (N'N v)_i / v_i is a bound for every positive v (Collatz and Wielandt), and each power
 * iteration tightens it.
 */
export function* squaredNormBound(
  network: Network,
  rows: readonly (readonly number[])[],
  degree: number,
): Dialogue<number> {
  function* swap(values: readonly number[]): Dialogue<number[]> {
    const notes = yield* network.exchange(values.map((value) => ({ vectors: [Float64Array.of(value)] })));
    return notes.map(({ vectors }) => vectors[0][0]);
  }
  let v = 1;
  let bound = 0;
  for (let iteration = 1; iteration <= POWER_ITERATIONS; iteration++) {
    const around = [v, ...(yield* swap(new Array(degree).fill(v)))];
    const shares = around.map(() => 0);
    for (const row of rows) {
      const product = row.reduce((sum, entry, j) => sum + entry * around[j], 0);
      for (let j = 0; j < row.length; j++) shares[j] += row[j] * product;
    }
    const image = (yield* swap(shares.slice(1))).reduce((sum, share) => sum + share, shares[0]);
    if (iteration === 1 || iteration === POWER_ITERATIONS) [bound] = (yield* network.reduce({ max: [image / v] })).max;
    if (bound === 0) break;
    v = Math.max(image / bound, 1e-100);
  }
  return bound;
}

/** An upper bound on the squared norm of the matrix that stacks these scaled blocks of all agents. */
export function* networkSquaredNorm(
  network: Network,
  blocks: readonly Rows[],
  model: LocalModel,
  scaling: Scaling,
): Dialogue<number> {
  let offset = 0;
  const rows = blocks.map((block) => {
    const own = scaling.rows?.subarray(offset, offset + block.fn.size);
    offset += block.fn.size;
    return splitByAgent([block], model, { ...scaling, rows: own }).map(normOf);
  });
  return yield* squaredNormBound(network, rows, model.borrowed.length);
}
