import type { LocalModel } from "../../problem/parts/local-model.ts";
import type { Neighbour } from "../method.ts";

/** The coordinates that an agent holds in common with each neighbour, edge after edge. Both ends list them alike. */
export interface Edges {
  /** Edge j has the slots from starts[j] up to starts[j + 1]. */
  readonly starts: Int32Array;
  /** By slot, the held coordinate. */
  readonly coordinates: Int32Array;
  /** The held coordinates that are on no edge. */
  readonly unshared: Int32Array;
}

const range = (from: number, count: number): number[] => Array.from({ length: count }, (_, k) => from + k);

export function edgesOf(model: LocalModel, index: number, neighbours: readonly Neighbour[]): Edges {
  const lists = neighbours.map((neighbour, j) => {
    if (model.shared) return range(0, model.size);
    const { offset, coordinates } = model.borrowed[j];
    const [lent, borrowed] = [[...model.lent[j]], range(offset, coordinates.length)];
    return index < neighbour.index ? lent.concat(borrowed) : borrowed.concat(lent);
  });
  const starts = new Int32Array(lists.length + 1);
  for (const [j, list] of lists.entries()) starts[j + 1] = starts[j] + list.length;
  const coordinates = new Int32Array(starts[lists.length]);
  for (const [j, list] of lists.entries()) coordinates.set(list, starts[j]);
  const isShared = new Uint8Array(model.held);
  for (const k of coordinates) isShared[k] = 1;
  return { starts, coordinates, unshared: Int32Array.from(range(0, model.held).filter((k) => !isShared[k])) };
}

/** Edge j's stretch of a vector that has an entry for each slot. */
export function onEdge<T extends Float64Array | Int32Array>({ starts }: Edges, j: number, vector: T): T {
  return vector.subarray(starts[j], starts[j + 1]) as T;
}

/** Edge j's entries of a held vector. */
export function heldOnEdge(edges: Edges, j: number, held: Float64Array): Float64Array {
  return Float64Array.from(onEdge(edges, j, edges.coordinates), (k) => held[k]);
}
