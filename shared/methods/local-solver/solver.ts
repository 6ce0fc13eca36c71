import { allocate, minus } from "../../linalg/dense.ts";
import { addProduct, addTransposedProduct, affine } from "../../linalg/sparse.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import { listed } from "../../problem/syntax/wording.ts";
import { type Candidate, Halt } from "../method.ts";
import type { Scales } from "../scales.ts";
import { hasWideRow } from "../scaling/ties.ts";
import { addSlopeAtZero, type Folded, foldQuadratics, isSmooth, type Placement, stackRows } from "./layout.ts";
import { DRIFTED, Rows, SWITCHED } from "./rows.ts";
import { chooseSystem } from "./systems/choose.ts";
import {
  addCouplingDiagonal,
  addQuadraticProduct,
  type Coupling,
  type Hessian,
  type NewtonSystem,
} from "./systems/newton-system.ts";

export interface LocalSolverOptions {
  /** The positions of the blocks to minimise; all by default. */
  readonly blocks?: readonly number[];
  /** More quadratic terms x' matrix x / 2. Call `reweigh` after changing their numbers. */
  readonly couplings?: readonly Coupling[];
  /** The error allowed in a solve, as a fraction of how far it moved x. By default, next to none. */
  readonly accuracy?: number;
}

/** Minimises an agent's blocks plus slope' x + sum of weights (x - centre)^2 / 2 over its held coordinates. */
export interface Minimiser {
  readonly x: Float64Array;
  /** The whole must be strictly convex. Call `reweigh` after a change. */
  readonly weights: Float64Array;
  readonly centre: Float64Array;
  readonly slope: Float64Array;
  reweigh(): void;
  /** One that runs out of steps goes on at the next call. Throws `Halt` when that leads nowhere. */
  solve(): void;
  /** By block of the model, a subgradient at the last solution; none for a smooth block or one left out. */
  duals(): (Float64Array | undefined)[];
  /** Starts the next solve from these multipliers. */
  setDuals(dualOf: (block: Block) => Float64Array | undefined): void;
  /** Takes blocks that differ only in constants and linear costs, and keeps its factor. False if they differ in more. */
  reload?(blocks: readonly Block[]): boolean;
}

const MOST_STEPS = 300;
/** Failed solves in a row that end the run. Fewer would forestall the proof that a problem is infeasible. */
const MOST_FAILURES = 300;
/** Of the size of x: a solve that runs out of steps has failed if it is still this far off. */
const FAILED = 1e-6;
/** Newton's steps do not grow this much unless rounding has taken over. */
const RUNAWAY = 1e6;
/** Of the size of x: errors below `FLOOR` do not count, and those below `NOISE` only while they keep falling. */
const FLOOR = 1e-14;
const NOISE = 1e-9;
/** However spoiled the factor, a step above this share of x is never put down to rounding. */
const FLAT_NOISE = 1e-3;
/** Relative errors of the factor: kappa rises freely below the first, if it must below the second, and falls above the third. */
const FACTOR_ERROR = { small: 1e-6, bearable: 1e-3, spoiled: 1e-2 };
/** A residual that shrinks by less than this has stalled. The line search ends when this share of the slope is left. */
const [STALLED, FLAT] = [0.5, 0.02];
/** Steps that shrink by less than the first call for a new factor, and residuals by less than the second for more kappa. */
const [SLOW_STEPS, SLOW_RESIDUALS] = [0.2, 0.1];
/** An x near 0 counts as this share of the data's length. The second is the rounding unit times 1e9. */
const [LEAST_SIZE, NINE_DIGITS] = [0.01, 1e-7];
/**
 * The penalty on the rows, over the mean curvature. It passes `usual` only when the multipliers stall, and falls
 * below `least` only when rounding spoils the factor.
 */
const KAPPA = { softest: 1e-12, least: 1, first: 1e3, usual: 1e6, iterative: 10, most: 1e12 };

/**
 * A semismooth Newton augmented Lagrangian method. It keeps x, the multipliers and the factor from one solve to the next,
 * so while no row reaches or leaves a bound, a linear or quadratic program costs one pair of triangular solves.
 */
export class LocalSolver implements Minimiser {
  readonly x: Float64Array;
  readonly weights: Float64Array;
  readonly centre: Float64Array;
  readonly slope: Float64Array;
  #blocks: readonly Block[];
  /** By placement of the stack, its block's position. */
  readonly #positions: readonly number[];
  readonly #scales: Scales;
  readonly #accuracy: number;
  readonly #folded: Folded;
  readonly #rows: Rows;
  readonly #hessian: Hessian;
  readonly #system: NewtonSystem;
  readonly #gradient: Float64Array;
  readonly #dx: Float64Array;
  /** The linear term of the whole quadratic. */
  readonly #linearTerm: Float64Array;
  /** With no multipliers to change, the end of one line serves as the start of the next. */
  readonly #isSmooth: boolean;
  readonly #isFactorCheap: boolean;
  /** What the smooth rows add to the scaled curvature, summed over the coordinates. */
  readonly #rowCurvature: number;
  #meanCurvature = 0;
  #kappa: number;
  #isFactored = false;
  #factorError = 0;
  /** Where the present solve began. */
  readonly #lastX: Float64Array;
  readonly #lastMultipliers: Float64Array;
  #failures = 0;

  constructor(model: LocalModel, scales: Scales, options: LocalSolverOptions = {}) {
    const { held, blocks } = model;
    const chosen = (options.blocks ?? [...blocks.keys()]).map((b) => ({ block: blocks[b], r: scales.rows[b] }));
    const [diagonal, ...vectors] = allocate(...new Array<number>(8).fill(held));
    [this.x, this.weights, this.centre, this.slope, this.#gradient, this.#dx, this.#linearTerm] = vectors;
    this.#blocks = blocks;
    this.#scales = scales;
    this.#accuracy = options.accuracy ?? 1e-11;
    this.#folded = foldQuadratics(chosen, held);
    const { gram, rest } = this.#folded;
    this.#rows = new Rows(stackRows(rest, held));
    const { stack, weights } = this.#rows;
    const positions = new Map(blocks.map((block, b) => [block, b]));
    this.#positions = stack.placements.map(({ block }) => positions.get(block) as number);
    [this.#lastX, this.#lastMultipliers] = allocate(held, stack.rows);
    const couplings = [...(options.couplings ?? []), ...(gram ? [gram] : [])];
    this.#hessian = { diagonal, couplings, rows: stack.matrix, weights };
    const isStiff = rest.some(({ block }) => !isSmooth(block) && hasWideRow(block));
    this.#system = chooseSystem(this.#hessian, isStiff);
    this.#isSmooth = rest.every(({ block }) => isSmooth(block));
    this.#isFactorCheap = this.#system.work <= 500 + 4 * (stack.matrix.values.length + held);
    this.#kappa = this.#system.isIterative ? KAPPA.iterative : KAPPA.first;
    this.#rowCurvature = rest.reduce(
      (sum, { block, r }) => sum + (block.fn.smooth?.lipschitz ?? 0) * r.reduce((all, scale) => all + scale * scale, 0),
      0,
    );
  }

  reweigh(): void {
    this.#meanCurvature = 0;
  }

  solve(): void {
    if (this.#meanCurvature === 0) this.#updateWeights();
    this.#lastX.set(this.x);
    this.#lastMultipliers.set(this.#rows.multipliers);
    const outcome = this.#minimise();
    this.#failures = outcome === "solved" ? 0 : this.#failures + 1;
    if (outcome === "ran away") {
      this.x.set(this.#lastX);
      this.#rows.multipliers.set(this.#lastMultipliers);
      this.#rows.du.fill(0);
      this.#setKappa(this.#kappa / 100, KAPPA.softest);
    }
    if (this.#failures < MOST_FAILURES) return;
    const terms = listed(this.#rows.stack.placements.map(({ block }) => block.place));
    throw new Halt(
      "limit",
      `The local problem of ${terms} could not be solved ${MOST_FAILURES} times in a row. Its constraints may ` +
        "barely meet, or its numbers span too many orders of magnitude. Rescale them, or try another `method`.",
    );
  }

  #minimise(): "solved" | "unfinished" | "ran away" {
    const rows = this.#rows;
    const w = this.#scales.columns;
    const x = this.x;
    const dx = this.#dx;
    let moved = this.#updateLinearTerm();
    let lastStep = 0;
    let lastResidual = Number.POSITIVE_INFINITY;
    let sinceUpdate = 0;
    let reductions = 0;
    let isSlow = false;
    let firstStep = 0;
    let error = 0;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      const isFresh = this.#findDirection(isSlow, steps > 0 && this.#isSmooth);
      let step = 0;
      let size = LEAST_SIZE * this.#scales.leastLength;
      for (let k = 0; k < x.length; k++) {
        step = Math.max(step, Math.abs(dx[k]) * w[k]);
        size = Math.max(size, Math.abs(x[k]) * w[k]);
      }
      if (!Number.isFinite(step)) return "ran away";
      firstStep ||= Math.max(step, size);
      rows.evaluate(1);
      const isLinear = rows.wasLinear(size + step);
      const length = isLinear || step <= FLOOR * size ? 1 : this.#searchLine();
      for (let k = 0; k < x.length; k++) x[k] += length * dx[k];
      if (this.#isSmooth) rows.advance(length);
      moved = Math.max(moved, length * step);
      sinceUpdate++;

      const allowed = Math.max(this.#accuracy * moved, FLOOR * size);
      const residual = rows.residual();
      error = Math.max(step, residual) / size;
      const shrink = sinceUpdate > 1 ? Math.min(1, step / lastStep) : 1;
      const left = step * (isLinear && !this.#system.isIterative ? Math.min(1, 10 * this.#factorError) : shrink);
      // Along a direction in which smooth costs are all but flat, rounding moves x by as much as it spoils the factor.
      const noise = Math.max(NOISE, this.#isSmooth ? Math.min(10 * this.#factorError, FLAT_NOISE) : 0);
      const isNoise = step <= noise * size && sinceUpdate > 2 && isFresh && shrink > STALLED;
      const isTrusted = isLinear || (length > 0.5 && rows.change() !== SWITCHED);
      isSlow = length < 1 || (sinceUpdate > 1 && shrink > SLOW_STEPS);
      lastStep = step;
      if (!isNoise && !(isTrusted && left <= Math.max(allowed, 0.1 * residual))) {
        // Stiff rows are met one at a time. Softer ones let many switch in one step.
        if (sinceUpdate % 8 === 0 && reductions < 3 && this.#setKappa(this.#kappa / 100)) reductions++;
        continue;
      }

      const hasStalled = residual > STALLED * lastResidual;
      const isDone = residual <= allowed || (hasStalled && residual <= NOISE * size);
      rows.multipliers.set(rows.y);
      if (isDone && (isNoise || left <= allowed)) return "solved";
      if (!isDone) this.#raiseKappa(residual / lastResidual, sinceUpdate);
      lastResidual = residual;
      sinceUpdate = 0;
    }
    return lastStep > RUNAWAY * firstStep ? "ran away" : error <= FAILED ? "solved" : "unfinished";
  }

  duals(): (Float64Array | undefined)[] {
    const found = this.#blocks.map((): Float64Array | undefined => undefined);
    for (const [i, placed] of this.#rows.stack.placements.entries())
      if (!isSmooth(placed.block)) found[this.#positions[i]] = unstack(placed, this.#rows.multipliers);
    return found;
  }

  setDuals(dualOf: (block: Block) => Float64Array | undefined): void {
    for (const [i, { block, first, kept }] of this.#rows.stack.placements.entries()) {
      const dual = dualOf(this.#blocks[this.#positions[i]]);
      if (dual?.length !== block.fn.size) continue;
      this.#rows.multipliers.set(kept ? Array.from(kept, (m) => dual[m]) : dual, first);
    }
  }

  reload(blocks: readonly Block[]): boolean {
    const old = this.#blocks;
    const fits = ({ fn, matrix }: Block, b: number): boolean =>
      fn === old[b].fn && (matrix === old[b].matrix || (fn.smooth?.lipschitz === 0 && !this.#positions.includes(b)));
    if (blocks.length !== old.length || !blocks.every(fits)) return false;
    this.#blocks = blocks;
    for (const [i, { first, kept }] of this.#rows.stack.placements.entries()) {
      const { b } = blocks[this.#positions[i]];
      this.#rows.b.set(kept ? Array.from(kept, (m) => b[m]) : b, first);
    }
    const stacked = new Set(this.#positions);
    this.#folded.slope.fill(0);
    for (const [b, block] of blocks.entries()) if (!stacked.has(b)) addSlopeAtZero(block, this.#folded.slope);
    return true;
  }

  /** Updates the linear term. Returns how far its change would move an x that nothing held. */
  #updateLinearTerm(): number {
    const { weights, centre, slope } = this;
    const w = this.#scales.columns;
    const ownSlope = this.#folded.slope;
    const linearTerm = this.#linearTerm;
    let change = 0;
    for (let k = 0; k < linearTerm.length; k++) {
      const next = ownSlope[k] + slope[k] - weights[k] * centre[k];
      change = Math.max(change, Math.abs(next - linearTerm[k]) / w[k]);
      linearTerm[k] = next;
    }
    // New weights change the term without moving anything.
    return this.#isFactored ? change / this.#meanCurvature : 0;
  }

  /** The highest kappa at which rounding leaves the multipliers nine digits. */
  #highestAccurateKappa(): number {
    const w = this.#scales.columns;
    let size = 0;
    for (let k = 0; k < w.length; k++) size = Math.max(size, Math.abs(this.x[k]) * w[k]);
    return this.#rows.largestProxMultiplier() / (NINE_DIGITS * size * this.#meanCurvature) || KAPPA.most;
  }

  #updateWeights(): void {
    const { diagonal, couplings } = this.#hessian;
    const w = this.#scales.columns;
    const whole = this.#gradient;
    for (let k = 0; k < w.length; k++) whole[k] = diagonal[k] = this.weights[k] + this.#folded.diagonal[k];
    addCouplingDiagonal(couplings, whole);
    let sum = this.#rowCurvature;
    for (let k = 0; k < w.length; k++) sum += whole[k] / (w[k] * w[k]);
    this.#meanCurvature = sum / w.length || 1;
    this.#kappa = Math.min(this.#kappa, Math.max(this.#highestAccurateKappa(), KAPPA.least));
    this.#rows.setPenalty(this.#kappa * this.#meanCurvature);
    this.#isFactored = false;
  }

  /** Returns whether that changed anything. */
  #setKappa(wanted: number, least: number = Math.min(KAPPA.least, this.#kappa)): boolean {
    const kappa = Math.min(Math.max(wanted, least), KAPPA.most);
    if (kappa === this.#kappa) return false;
    this.#kappa = kappa;
    this.#rows.setPenalty(kappa * this.#meanCurvature);
    this.#isFactored = false;
    return true;
  }

  /** The multipliers converge faster under a higher penalty, as long as Newton's method and the factor bear it. */
  #raiseKappa(shrink: number, steps: number): void {
    const usual = this.#system.isIterative ? KAPPA.iterative : Math.min(KAPPA.usual, this.#highestAccurateKappa() / 10);
    const pays =
      this.#kappa < usual && (steps <= 2 || shrink > SLOW_RESIDUALS) && this.#factorError < FACTOR_ERROR.small;
    if (pays || (shrink > STALLED && this.#factorError < FACTOR_ERROR.bearable)) this.#setKappa(10 * this.#kappa);
  }

  /** Leaves the Newton step in dx and du. Returns whether the factor is that of the present point. */
  #findDirection(isSlow: boolean, areRowsCurrent = false): boolean {
    const x = this.x;
    const rows = this.#rows;
    const gradient = this.#gradient;
    const dx = this.#dx;
    if (!areRowsCurrent) {
      affine(rows.matrix, x, rows.b, rows.u);
      rows.evaluate(0);
    }
    const change = rows.change();
    const refactors =
      !this.#isFactored || change === SWITCHED || (change === DRIFTED && (isSlow || this.#isFactorCheap || rows.turns));
    if (refactors) {
      rows.adoptWeights(gradient);
      this.#factorError = this.#system.factor();
      this.#isFactored = true;
      if (this.#factorError > FACTOR_ERROR.spoiled && this.#setKappa(this.#kappa / 10, KAPPA.softest))
        return this.#findDirection(isSlow);
    }
    for (let k = 0; k < x.length; k++) gradient[k] = this.#linearTerm[k];
    addQuadraticProduct(this.#hessian, x, gradient);
    addTransposedProduct(rows.matrix, rows.y, gradient);
    for (let k = 0; k < x.length; k++) dx[k] = -gradient[k];
    this.#system.solve(dx);
    const { y, startY, du } = rows;
    for (let m = 0; m < y.length; m++) {
      startY[m] = y[m];
      du[m] = 0;
    }
    addProduct(rows.matrix, dx, du);
    return refactors || change !== DRIFTED;
  }

  /** The length of a step that nearly minimises along dx, by Newton's method in a bracket. The rows stand at 1. */
  #searchLine(): number {
    const rows = this.#rows;
    const dx = this.#dx;
    const work = this.#gradient;
    let first = 0;
    for (let k = 0; k < dx.length; k++) first += work[k] * dx[k];
    if (!(first < 0)) return 1;
    addQuadraticProduct(this.#hessian, dx, work.fill(0));
    let curvature = 0;
    for (let k = 0; k < dx.length; k++) curvature += work[k] * dx[k];
    let low = 0;
    let high = 1;
    let length = 1;
    for (let tries = 0; tries < 60; tries++) {
      const slope = first + length * curvature + rows.slopeGained();
      if (slope <= -FLAT * first && (length === 1 || slope >= FLAT * first)) break;
      if (slope < 0) low = length;
      else high = length;
      if (high - low <= FLOOR * high) break;
      const next = length - slope / (curvature + rows.curvature());
      length = next > low && next < high && tries % 6 !== 5 ? next : low > 0 ? Math.sqrt(low * high) : high / 8;
      rows.evaluate(length);
    }
    return length;
  }
}

export type Snapshot = NonNullable<Candidate["drift"]>;

export function driftBetween(before: Snapshot, after: Snapshot): Snapshot {
  const duals = after.duals.map((dual, b) => dual && minus(dual, before.duals[b] ?? dual));
  return { x: minus(after.x, before.x), duals };
}

function unstack({ block, first, kept }: Placement, stacked: Float64Array): Float64Array {
  if (!kept) return stacked.slice(first, first + block.fn.size);
  const own = new Float64Array(block.fn.size);
  for (let i = 0; i < kept.length; i++) own[kept[i]] = stacked[first + i];
  return own;
}
