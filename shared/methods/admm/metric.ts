import type { MethodContext } from "../method.ts";
import { type Dialogue, gather, spread } from "../network.ts";
import { basePenalty, basePenaltySums, tiedCoordinates } from "./base-penalty.ts";
import { type Curvature, couples, curvatureAt, curvatureVaries, pack, wantsFullCurvature } from "./curvature.ts";
import { type Edges, heldOnEdge, onEdge } from "./edges.ts";
import { isPositiveDefinite, Penalties, packedDiagonal } from "./penalties.ts";

/** An edge's metric is too flat if it is below this share of the holders' mean curvature, less rounding. */
const [TOO_FLAT, ROUNDING] = [0.01, 1e-10];
/** The first proximal weight, as a share of a coordinate's curvature, and the least share of its base penalty that counts. */
const [PROXIMAL, LEAST_CURVATURE] = [1e-4, 1e-8];

export interface Metric {
  readonly penalties: Penalties;
  /** By edge, packed: what is added to the mean of its ends' curvatures each epoch. None where both are constant. */
  readonly refreshes: readonly (Float64Array | undefined)[];
  readonly needsFullCurvature: boolean;
  /** By unshared coordinate, a weight that makes the local problem strictly convex and hardly holds it back. */
  readonly proximal: Float64Array;
}

export function proximalWeight(curvature: number, unit: number): number {
  return PROXIMAL * (curvature > 0 ? Math.min(Math.max(curvature, LEAST_CURVATURE * unit), unit) : unit);
}

export function meanPlus(own: Float64Array, other: Float64Array, fixed: Float64Array): Float64Array {
  return fixed.map((value, at) => value + (own[at] + other[at]) / 2);
}

/** By edge, packed: the mean curvature over all agents that hold its coordinates. */
function* holdersMean(
  { network, model, agents }: MethodContext,
  edges: Edges,
  curvature: Curvature,
  isFull: readonly boolean[],
): Dialogue<Float64Array[]> {
  if (model.shared) {
    const all = Int32Array.from(curvature.diagonal.keys());
    const { sum } = yield* network.reduce({ sum: pack(curvature, all, curvature.full !== undefined) });
    const mean = sum.map((total) => total / agents);
    return isFull.map(() => mean);
  }
  const [sum, holders] = yield* gather(network, model, "sum", [
    curvature.diagonal,
    new Float64Array(model.held).fill(1),
  ]);
  const own = sum.map((total, k) => total / holders[k]);
  const mean = { ...curvature, diagonal: yield* spread(network, model, own), full: undefined };
  return isFull.map((is, j) => pack(mean, onEdge(edges, j, edges.coordinates), is));
}

/**
 * Agrees on each edge's metric at the held point x: the mean of its ends' curvatures, plus the base penalty on tied
 * coordinates. Where that is much flatter than what other holders of the coordinates see, their mean is added.
 */
export function* agreeOnMetric(context: MethodContext, edges: Edges, x: Float64Array): Dialogue<Metric> {
  const { network, model, scales, neighbours } = context;
  let wantsFull = wantsFullCurvature(model);
  if (model.shared) wantsFull = (yield* network.reduce({ max: [Number(wantsFull)] })).max[0] > 0;
  const curvature = curvatureAt(model, scales, x, wantsFull);
  const rho = basePenalty((yield* network.reduce({ sum: basePenaltySums(model, scales, curvature) })).sum, scales);
  const units = scales.columns.map((w) => rho * w * w);
  const tied = tiedCoordinates(model);
  const coordinatesOf = (j: number): Int32Array => onEdge(edges, j, edges.coordinates);

  const varies = Number(curvatureVaries(model));
  const wantsFullOn = neighbours.map((_, j) => (model.shared ? wantsFull : couples(curvature, coordinatesOf(j))));
  const theirs = yield* network.exchange(
    wantsFullOn.map((wanted, j) => ({
      vectors: [Float64Array.of(Number(wanted), varies), heldOnEdge(edges, j, tied)],
    })),
  );
  const isFull = wantsFullOn.map((wanted, j) => wanted || theirs[j].vectors[0][0] > 0);
  const own = isFull.map((is, j) => pack(curvature, coordinatesOf(j), is));
  const others = yield* network.exchange(own.map((packed) => ({ vectors: [packed] })));
  const means = yield* holdersMean(context, edges, curvature, isFull);

  const slotUnits = Float64Array.from(edges.coordinates, (k) => units[k]);
  const penalties = new Penalties(edges, slotUnits, isFull, model.shared);
  const refreshes = neighbours.map((_, j) => {
    const [[, otherVaries], otherTied] = theirs[j].vectors;
    const coordinates = coordinatesOf(j);
    let fixed: Float64Array = new Float64Array(own[j].length);
    for (const [i, k] of coordinates.entries())
      if (tied[k] || otherTied[i]) fixed[packedDiagonal(i, isFull[j])] = units[k];
    const margin = meanPlus(own[j], others[j].vectors[0], fixed).map((value, at) => value - TOO_FLAT * means[j][at]);
    for (const [i, k] of coordinates.entries()) margin[packedDiagonal(i, isFull[j])] += ROUNDING * units[k];
    if (!isPositiveDefinite(margin, coordinates.length, isFull[j]))
      fixed = fixed.map((value, at) => value + means[j][at]);
    penalties.setMetric(j, meanPlus(own[j], others[j].vectors[0], fixed));
    return varies || otherVaries ? fixed : undefined;
  });

  const proximal = Float64Array.from(edges.unshared, (k) => proximalWeight(curvature.diagonal[k], units[k]));
  return { penalties, refreshes, proximal, needsFullCurvature: wantsFull && isFull.includes(true) };
}
