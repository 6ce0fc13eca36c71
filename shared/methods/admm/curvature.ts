import { largestMagnitude, mirrorLower } from "../../linalg/dense.ts";
import { addGram, addGramDiagonal, subtractRunGrams } from "../../linalg/gram.ts";
import { kernelArray } from "../../linalg/slab.ts";
import { affine } from "../../linalg/sparse.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import type { Scales } from "../scales.ts";
import { hasWideRow, isWide } from "../scaling/ties.ts";

/** C = A' diag(c) A over an agent's cost rows, where c stands in for the second derivative. */
export interface Curvature {
  readonly diagonal: Float64Array;
  /** All of C, row-major, if it was asked for. */
  readonly full: Float64Array | undefined;
  /** The diagonal, with the kinks of single coordinates counted too. They give the costs a size, but no shape. */
  readonly withKinks: Float64Array;
}

/** A full matrix is always affordable up to the first size, and up to the second if the data is as large. */
const [SMALL, LARGE] = [100, 500];
/** A kink counts as curvature over this share of a typical length, and for at least this share of its slope. */
const [KINK_REACH, LEAST_SLOPE] = [0.1, 1e-4];
/** Larger numbers count as infinite, since sums of their squares could overflow. */
export const SQUARABLE = 1e100;

const isQuadratic = ({ fn }: Block): boolean => fn.smooth !== undefined && fn.simple !== undefined;
const isLinear = (block: Block): boolean => isQuadratic(block) && block.fn.smooth?.lipschitz === 0;
const curvedCosts = ({ blocks }: LocalModel): Block[] => blocks.filter((b) => !b.isConstraint && !isLinear(b));

export function wantsFullCurvature(model: LocalModel): boolean {
  const entries = curvedCosts(model).reduce((sum, b) => sum + (hasWideRow(b) ? b.matrix.values.length : 0), 0);
  return entries > 0 && (model.held <= SMALL || (model.held <= LARGE && 4 * entries >= model.held ** 2));
}

export function curvatureVaries(model: LocalModel): boolean {
  return curvedCosts(model).some((b) => !isQuadratic(b) && (b.fn.steepest === undefined || hasWideRow(b)));
}

/** `duals` are by block, where known. */
export function curvatureAt(
  model: LocalModel,
  scales: Scales,
  x: Float64Array,
  isFull: boolean,
  duals: readonly (Float64Array | undefined)[] = [],
): Curvature {
  const { held } = model;
  const [diagonal, withKinks] = [new Float64Array(held), new Float64Array(held)];
  const full = isFull ? kernelArray(held * held) : undefined;
  model.blocks.forEach((block, b) => {
    const { fn, matrix } = block;
    if (block.isConstraint || isLinear(block) || !fn.curvature) return;
    const [u, c] = [new Float64Array(fn.size), new Float64Array(fn.size)];
    affine(matrix, x, block.b, u);
    const reach = scales.rows[b].map((r) => (fn.steepest === undefined ? 1 : KINK_REACH) * r * scales.length);
    fn.curvature(u, reach, c);
    const dual = duals[b];
    if (dual && fn.steepest && fn.separable) {
      // Where no row needs its whole slope, as when a margin separates the data, the multipliers are that much smaller.
      const used = Math.max(largestMagnitude(dual) / fn.steepest, LEAST_SLOPE);
      for (let m = 0; m < c.length; m++) c[m] *= used;
    }
    // A point on the edge of a domain may have any curvature, up to infinity.
    for (let m = 0; m < c.length; m++) if (!(c[m] < SQUARABLE)) c[m] = 0;
    addGramDiagonal(matrix, c, withKinks);
    if (fn.steepest !== undefined) for (let m = 0; m < c.length; m++) if (!isWide(block, m)) c[m] = 0;
    addGramDiagonal(matrix, c, diagonal);
    const { smooth } = fn;
    if (full && smooth?.groups) {
      // The diagonal alone would be stiff along a shift of a whole group, which costs nothing.
      smooth.secondDerivative(u, c);
      addGram(matrix, c, full);
      smooth.groups.downdate(u, c);
      subtractRunGrams(matrix, smooth.groups.size, c, full);
    } else if (full) addGram(matrix, c, full);
  });
  if (full) mirrorLower(full, held);
  return { diagonal, full, withKinks };
}

/** Whether C joins any two of these coordinates. */
export function couples({ diagonal, full }: Curvature, coordinates: Int32Array): boolean {
  return !!full && coordinates.some((i) => coordinates.some((k) => k !== i && full[i * diagonal.length + k] !== 0));
}

const packedLength = (size: number, isFull: boolean): number => (isFull ? (size * (size + 1)) / 2 : size);

/** C on these coordinates: its lower triangle row by row, or its diagonal. */
export function pack(curvature: Curvature, coordinates: Int32Array, isFull: boolean): Float64Array {
  const { diagonal, full } = curvature;
  const packed = new Float64Array(packedLength(coordinates.length, isFull));
  let at = 0;
  for (let i = 0; i < coordinates.length; i++) {
    for (let k = 0; isFull && k < i; k++) packed[at++] = full?.[coordinates[i] * diagonal.length + coordinates[k]] ?? 0;
    packed[at++] = diagonal[coordinates[i]];
  }
  return packed;
}
