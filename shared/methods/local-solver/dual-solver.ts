import { allocate } from "../../linalg/dense.ts";
import {
  addTransposedProduct,
  affine,
  changed,
  compacted,
  type SparseMatrix,
  touchedColumns,
} from "../../linalg/sparse.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import type { Scales } from "../scales.ts";
import { hasWideRow } from "../scaling/ties.ts";
import { foldQuadratics, isSmooth, type Placement, stackRows } from "./layout.ts";
import type { Minimiser } from "./solver.ts";

const MOST_STEPS = 200;
/** A solve ends with a step this much shorter than its whole move, or than x. */
const [ACCURACY, FLOOR] = [1e-2, 1e-14];
/** Up to this many coordinates, Newton's method is the quicker. */
const NEWTON_SIZE = 500;

/** A weighted sum of the coordinates' absolute values. */
function isLasso(block: Block): boolean {
  const { l, ...others } = block.fn.simple ?? {};
  return l !== undefined && Object.keys(others).length === 0 && !hasWideRow(block) && block.b.every((b) => b === 0);
}

/** Many coordinates, and either kinks, which Newton's method crosses a few at a time, or data too sparse to factor. */
export function suitsDualSolver({ held, blocks }: LocalModel): boolean {
  if (held <= NEWTON_SIZE || blocks.some(({ isConstraint, fn }) => isConstraint || !fn.separable)) return false;
  const isSparse = ({ matrix }: Block): boolean => 20 * matrix.values.length < matrix.rows * held;
  return !blocks.every(isSmooth) || (blocks.some(hasWideRow) && blocks.every(isSparse));
}

/** argmin of x^2 / (2 inverseWeight) + linear x + threshold |x| */
function softThreshold(linear: number, threshold: number, inverseWeight: number): number {
  return (Math.min(Math.max(linear, -threshold), threshold) - linear) * inverseWeight;
}

/** A block of the stack, with its stretch of the vectors that its prox reads and writes. */
interface Piece extends Placement {
  readonly v: Float64Array;
  readonly t: Float64Array;
  readonly p: Float64Array;
}

/**
 * Accelerated proximal gradient ascent on the rows' multipliers y (Beck and Teboulle, 2014), with restarts. Given y,
 * each coordinate has its minimiser in closed form, l1 included. So a step is two sparse products, and any number of
 * kinks may be crossed in it. It needs separable costs, and weights of the order of the rows' curvature.
 */
export class DualSolver implements Minimiser {
  readonly x: Float64Array;
  readonly weights: Float64Array;
  readonly centre: Float64Array;
  readonly slope: Float64Array;
  readonly #blocks: readonly Block[];
  readonly #own: { readonly diagonal: Float64Array; readonly slope: Float64Array };
  readonly #thresholds: Float64Array;
  readonly #matrix: SparseMatrix;
  readonly #pieces: readonly Piece[];
  /** The coordinates that some row touches. */
  readonly #touched: Int32Array;
  /** By touched coordinate. `Aty` is A' y, and `point` the x that minimises for `aheadAty`. */
  readonly #columns: Record<
    "linear" | "threshold" | "inverseWeight" | "Aty" | "aheadAty" | "nextAty" | "point",
    Float64Array
  >;
  /** By row. The ascent's step is 1 / t, and it is taken from `ahead`, where momentum has carried y. */
  readonly #rows: Record<"b" | "y" | "ahead" | "nextY" | "v" | "t" | "p", Float64Array>;
  /** t over the diagonal of the dual's curvature. */
  #backtracking = 1;
  #hasNewWeights = true;

  constructor({ held, blocks }: LocalModel, scales: Scales) {
    [this.x, this.weights, this.centre, this.slope, this.#thresholds] = allocate(held, held, held, held, held);
    for (const { fn, matrix } of blocks.filter(isLasso)) {
      const sizes = changed(matrix, { values: matrix.values.map(Math.abs) });
      if (fn.simple?.l) addTransposedProduct(sizes, fn.simple.l, this.#thresholds);
    }
    const others = blocks.flatMap((block, b) => (isLasso(block) ? [] : { block, r: scales.rows[b] }));
    const folded = foldQuadratics(others, held, { allowsGram: false });
    const { matrix, rows, placements } = stackRows(folded.rest, held);
    this.#touched = touchedColumns(matrix);
    this.#matrix = compacted(matrix, this.#touched);
    const [linear, threshold, inverseWeight, Aty, aheadAty, nextAty, point] = allocate(
      ...new Array<number>(7).fill(this.#touched.length),
    );
    const [b, y, ahead, nextY, v, t, p] = allocate(...new Array<number>(7).fill(rows));
    this.#blocks = blocks;
    this.#own = folded;
    this.#columns = { linear, threshold, inverseWeight, Aty, aheadAty, nextAty, point };
    this.#rows = { b, y, ahead, nextY, v, t, p };
    for (const [i, k] of this.#touched.entries()) threshold[i] = this.#thresholds[k];
    this.#pieces = placements.map((placement) => {
      const { first, block } = placement;
      const own = (vector: Float64Array): Float64Array => vector.subarray(first, first + block.fn.size);
      b.set(block.b, first);
      return { ...placement, v: own(v), t: own(t), p: own(p) };
    });
  }

  reweigh(): void {
    this.#hasNewWeights = true;
  }

  solve(): void {
    if (this.#hasNewWeights) this.#updateWeights();
    const { x, weights } = this;
    const { linear, threshold, inverseWeight, Aty, aheadAty } = this.#columns;
    const touched = this.#touched;
    for (let i = 0; i < touched.length; i++) linear[i] = this.#linearTermOf(touched[i]);
    this.#rows.ahead.set(this.#rows.y);
    aheadAty.set(Aty);
    this.#backtrack(0.9);
    for (let steps = 0, streak = 0, enough = 0; steps < MOST_STEPS; steps++) {
      const energy = this.#ascend();
      if (steps === 0) enough = this.#enough(energy);
      streak = this.#extrapolate(streak);
      if (!(energy > enough)) break;
    }
    const { diagonal } = this.#own;
    for (let k = 0, i = 0; k < x.length; k++) {
      if (i < touched.length && touched[i] === k)
        x[k] = softThreshold(linear[i] + Aty[i], threshold[i], inverseWeight[i++]);
      else x[k] = softThreshold(this.#linearTermOf(k), this.#thresholds[k], 1 / (weights[k] + diagonal[k]));
    }
  }

  duals(): (Float64Array | undefined)[] {
    const linears = this.x.map((_, k) => this.#linearTermOf(k));
    for (const [i, k] of this.#touched.entries()) linears[k] += this.#columns.Aty[i];
    return this.#blocks.map((block) => {
      if (isSmooth(block)) return undefined;
      const piece = this.#pieces.find((each) => each.block === block);
      if (piece) return this.#rows.y.slice(piece.first, piece.first + block.fn.size);
      const { starts, indices, values } = block.matrix;
      return block.fn.simple?.l?.map((weight, m) => {
        if (weight === 0 || starts[m] === starts[m + 1]) return 0;
        const k = indices[starts[m]];
        return weight * Math.sign(values[starts[m]]) * Math.min(Math.max(-linears[k] / this.#thresholds[k], -1), 1);
      });
    });
  }

  setDuals(dualOf: (block: Block) => Float64Array | undefined): void {
    for (const { block, first } of this.#pieces) {
      const dual = dualOf(block);
      if (dual?.length === block.fn.size) this.#rows.y.set(dual, first);
    }
    addTransposedProduct(this.#matrix, this.#rows.y, this.#columns.Aty.fill(0));
  }

  #linearTermOf(k: number): number {
    return this.#own.slope[k] + this.slope[k] - this.weights[k] * this.centre[k];
  }

  #updateWeights(): void {
    const { starts, indices, values } = this.#matrix;
    const { inverseWeight } = this.#columns;
    const { t } = this.#rows;
    const touched = this.#touched;
    for (let i = 0; i < touched.length; i++)
      inverseWeight[i] = 1 / (this.weights[touched[i]] + this.#own.diagonal[touched[i]]);
    for (let m = 0; m < t.length; m++) {
      let curvature = 0;
      for (let at = starts[m]; at < starts[m + 1]; at++)
        curvature += values[at] * values[at] * inverseWeight[indices[at]];
      t[m] = this.#backtracking * (curvature || 1);
    }
    this.#hasNewWeights = false;
  }

  #backtrack(factor: number): void {
    if (factor * this.#backtracking < 0.1) return;
    const { t } = this.#rows;
    this.#backtracking *= factor;
    for (let m = 0; m < t.length; m++) t[m] *= factor;
  }

  /** The energy of a step that ends the solve, given that of its first. */
  #enough(first: number): number {
    const { point, inverseWeight } = this.#columns;
    let [move, size] = [0, 0];
    for (let i = 0; i < point.length; i++) {
      move += (point[i] - this.x[this.#touched[i]]) ** 2 / inverseWeight[i];
      size += point[i] ** 2 / inverseWeight[i];
    }
    return ACCURACY ** 2 * Math.max(first, move) + FLOOR ** 2 * size;
  }

  /** One step from `ahead` to `nextY`, as long as the curvature on the way allows. Returns its squared length. */
  #ascend(): number {
    const { linear, threshold, inverseWeight, aheadAty, nextAty, point } = this.#columns;
    const { b, ahead, nextY, v, t, p } = this.#rows;
    for (let i = 0; i < point.length; i++)
      point[i] = softThreshold(linear[i] + aheadAty[i], threshold[i], inverseWeight[i]);
    for (let tries = 0; ; tries++) {
      affine(this.#matrix, point, b, v);
      for (let m = 0; m < v.length; m++) v[m] += t[m] * ahead[m];
      for (const piece of this.#pieces) piece.block.fn.prox(piece.v, piece.t, piece.p);
      let energy = 0;
      for (let m = 0; m < v.length; m++) {
        nextY[m] = (v[m] - p[m]) / t[m];
        energy += t[m] * (nextY[m] - ahead[m]) ** 2;
      }
      addTransposedProduct(this.#matrix, nextY, nextAty.fill(0));
      let curvature = 0;
      let rounding = 0;
      for (let i = 0; i < point.length; i++) {
        curvature +=
          (point[i] - softThreshold(linear[i] + nextAty[i], threshold[i], inverseWeight[i])) *
          (nextAty[i] - aheadAty[i]);
        rounding += inverseWeight[i] * nextAty[i] * nextAty[i];
      }
      if (!(curvature > energy + FLOOR ** 2 * rounding) || tries === 30) return energy;
      this.#backtrack(Math.min(Math.max(1.3, curvature / energy), 10));
    }
  }

  /** Moves y to `nextY` and looks ahead. `streak` counts the steps since the momentum last pointed the wrong way. */
  #extrapolate(streak: number): number {
    const { Aty, aheadAty, nextAty } = this.#columns;
    const { y, ahead, nextY, t } = this.#rows;
    let agreement = 0;
    for (let m = 0; m < y.length; m++) agreement += t[m] * (nextY[m] - ahead[m]) * (nextY[m] - y[m]);
    const momentum = agreement > 0 ? streak / (streak + 3) : 0;
    for (let m = 0; m < y.length; m++) ahead[m] = nextY[m] + momentum * (nextY[m] - y[m]);
    for (let i = 0; i < Aty.length; i++) aheadAty[i] = nextAty[i] + momentum * (nextAty[i] - Aty[i]);
    y.set(nextY);
    Aty.set(nextAty);
    return agreement > 0 ? streak + 1 : 0;
  }
}
