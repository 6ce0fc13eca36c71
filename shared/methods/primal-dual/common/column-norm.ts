import { type Entry, fromEntries, type SparseMatrix } from "../../../linalg/sparse.ts";
import type { LocalModel } from "../../../problem/parts/local-model.ts";
import type { Dialogue, Network } from "../../network.ts";
import { normOf, type Rows, splitByAgent } from "./norms.ts";

/** Blocks wider than this are summed up by their norm, as a Gram matrix grows with the square of the width. */
const WIDEST_GRAM = 128;

function gramOf({ rows, columns, starts, indices, values }: SparseMatrix): Float64Array {
  const gram = new Float64Array(columns * columns);
  for (let m = 0; m < rows; m++) {
    for (let p = starts[m]; p < starts[m + 1]; p++) {
      for (let q = starts[m]; q < starts[m + 1]; q++) gram[indices[p] * columns + indices[q]] += values[p] * values[q];
    }
  }
  return gram;
}

/**
 * |L_.i|^2: the squared norm of all agents' blocks on this agent's vector, stacked. It is the norm of the sum of their
 * Gram matrices, to which wide blocks add their squared norms, for an upper bound.
 */
export function* squaredColumnNorm(network: Network, blocks: readonly Rows[], model: LocalModel): Dialogue<number> {
  const [own, ...theirs] = splitByAgent(blocks, model).map((piece) =>
    piece.columns > WIDEST_GRAM ? Float64Array.of(normOf(piece) ** 2) : gramOf(piece),
  );
  const notes = yield* network.exchange(theirs.map((summary) => ({ vectors: [summary] })));
  const summaries = [own, ...notes.map(({ vectors }) => vectors[0])];
  const coordinates = [Int32Array.from({ length: model.size }, (_, k) => k), ...model.lent];
  const entries: Entry[] = [];
  let wide = 0;
  for (const [j, at] of coordinates.entries()) {
    if (at.length > WIDEST_GRAM) wide += summaries[j][0];
    else
      for (const [p, value] of summaries[j].entries())
        entries.push([at[Math.floor(p / at.length)], at[p % at.length], value]);
  }
  return wide + normOf(fromEntries(model.size, model.size, entries));
}
