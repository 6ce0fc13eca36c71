// Moving a plan on in time. A `Successors` has, for each entry of a vector, the entry that takes its place a step later.
import { sizeOf } from "../../problem/formulas/affine.ts";
import type { Layout } from "../../problem/formulas/layout.ts";
import type { Block } from "../../problem/parts/local-model.ts";

/** An entry that does not move is its own successor. One of the last row has END, and keeps its value. */
export type Successors = Int32Array;
export const END = -1;

/** By coordinate, of a vector with these variables first. */
export function successorsIn(layout: Layout, isShifted: ArrayLike<number>, size: number): Successors {
  const next = Int32Array.from({ length: size }, (_, k) => k);
  let offset = 0;
  for (const [v, { shape }] of layout.entries()) {
    const [width, end] = [shape[1] ?? 1, offset + sizeOf(shape)];
    for (let k = offset; isShifted[v] && k < end; k++) next[k] = k + width < end ? k + width : END;
    offset = end;
  }
  return next;
}

/** Of a selection of the entries, which stands at `offset` in a longer vector. */
export function successorsAmong(chosen: Int32Array, next: Successors, offset = 0): Successors {
  const positions = new Map(Array.from(chosen, (k, i) => [k, offset + i]));
  return chosen.map((k) => positions.get(next[k]) ?? END);
}

/** Of the blocks' rows, one after the other: the row of the same formula that reads the successors of its columns. */
export function rowSuccessors(blocks: readonly Block[], next: Successors): Successors {
  const keys = (columnOf: (k: number) => number): string[] =>
    blocks.flatMap(({ place, isConstraint, matrix: { rows, starts, indices, values } }) =>
      Array.from({ length: rows }, (_, m) => {
        const signed = (k: number, i: number): number => Math.sign(values[starts[m] + i]) * (columnOf(k) + 1);
        return `${place} ${isConstraint} ${indices.subarray(starts[m], starts[m + 1]).map(signed)}`;
      }),
    );
  const own = keys((k) => k);
  const rows = new Map(own.map((key, m) => [key, m]));
  return Int32Array.from(
    keys((k) => next[k]),
    (key, m) => (key === own[m] ? m : (rows.get(key) ?? END)),
  );
}

/** The entry that stands in the place of entry k so many steps later, or the last on the way there. */
export function later(next: Successors, k: number, steps: number): number {
  let at = k;
  for (let left = steps; left > 0 && next[at] !== END && next[at] !== at; left--) at = next[at];
  return at;
}

export function shifted(vector: Float64Array, next: Successors, steps: number): Float64Array {
  return vector.map((_, k) => vector[later(next, k, steps)]);
}
