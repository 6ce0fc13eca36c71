import { addTransposedProduct } from "../../linalg/sparse.ts";
import type { LocalModel } from "../../problem/parts/local-model.ts";
import type { Scales } from "../scales.ts";
import { isTie } from "../scaling/ties.ts";
import type { Curvature } from "./curvature.ts";

/** A mean counts for at most this many times the geometric mean. */
const MOST_SKEW = 100;

/** 1 for each held coordinate that a constraint ties to others or to a value. */
export function tiedCoordinates({ blocks, held }: LocalModel): Float64Array {
  const tied = new Float64Array(held);
  for (const block of blocks) {
    const { rows, starts, indices } = block.matrix;
    for (let m = 0; m < rows && block.isConstraint; m++) {
      if (block.fn.separable && !isTie(block, m)) continue;
      for (let at = starts[m]; at < starts[m + 1]; at++) tied[indices[at]] = 1;
    }
  }
  return tied;
}

/** This agent's share of the network sums from which `basePenalty` follows. */
export function basePenaltySums(model: LocalModel, scales: Scales, curvature: Curvature): number[] {
  const w = scales.columns;
  const slope = new Float64Array(model.held);
  let demands = 0;
  model.blocks.forEach((block, b) => {
    const { q, lower, upper } = block.fn.simple ?? {};
    if (q) addTransposedProduct(block.matrix, q, slope);
    for (let m = 0; lower && upper && m < lower.length; m++) {
      const distance = Math.max(lower[m] + block.b[m], -upper[m] - block.b[m], 0);
      if (isTie(block, m)) demands += (distance / scales.rows[b][m]) ** 2;
    }
  });
  const slopes = slope.map((value, k) => (value / w[k]) ** 2);
  const curvatures = curvature.withKinks.map((value, k) => value / w[k] ** 2);
  return [demands, model.held, ...moments(slopes), ...moments(curvatures)];
}

/** Of the positive values: their sum, the sum of their logarithms, and their number. */
function moments(values: Float64Array): number[] {
  const positive = values.filter((value) => value > 0);
  const sum = (of: (value: number) => number): number => positive.reduce((total, value) => total + of(value), 0);
  return [sum((value) => value), sum(Math.log), positive.length];
}

/** A sum in which a few huge values, such as the cost of shedding load, cannot set the scale for all. */
function temperedSum([sum, logSum, count]: Float64Array): number {
  return count > 0 ? Math.min(sum, MOST_SKEW * count * Math.exp(logSum / count)) : 0;
}

/** A typical slope over a typical length, in the problem's scales. */
export function basePenalty(sums: Float64Array, scales: Scales): number {
  const [demands, held] = sums;
  const slope = Math.sqrt(temperedSum(sums.subarray(2)));
  return Math.max(slope / Math.max(Math.sqrt(demands), scales.length), temperedSum(sums.subarray(5)) / held) || 1;
}
