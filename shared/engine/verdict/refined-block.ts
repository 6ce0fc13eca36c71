import { EPSILON, type Rows } from "../../checker/rows.ts";
import type { ProxDerivative } from "../../functions/convex-function.ts";
import { addMultiple, allocate, dot } from "../../linalg/dense.ts";
import { addProduct, type SparseMatrix } from "../../linalg/sparse.ts";
import { RankOneRows } from "../../methods/kkt/rank-ones.ts";
import { SmoothRows } from "../../methods/kkt/smooth-rows.ts";
import type { RowSet } from "../../methods/kkt/system.ts";
import type { Block } from "../../problem/parts/local-model.ts";
import { DEAD_ZONE, FLOOR, JOINT_NOISE, LEAST_JOINT_SOFTNESS, SOFTNESS, SOLVE_NOISE } from "./tolerances.ts";
import type { Floors } from "./witnesses.ts";

/** One term during a refinement: h(u) with u = A x - b, and an exact pair: `dual` is a subgradient of h at `p`. */
export interface RefinedBlock {
  readonly block: Block;
  readonly p: Float64Array;
  readonly dual: Float64Array;
  /** Its rows in Newton's equations. */
  readonly sets: readonly RowSet[];
  /** Fills in its rows of Newton's equations. `rows` are as the checker reads them. */
  linearise(weights: Float64Array, m: Float64Array, rows: Rows): void;
  /** Takes their solution, and returns the curvature along it. */
  aim(dx: Float64Array, y: Float64Array, rows: Rows, stride: number): number;
  /** By how much the slope along the step, after this share of it, is above what Newton's equations foresaw. Only before a move, or after `move(0)`. */
  surprise(share: number): number;
  /** Moves this share of the step from where it was aimed. */
  move(share: number): void;
}

/** A cost with a Hessian and no bound to its domain needs no prox. */
export class SmoothBlock implements RefinedBlock {
  readonly block: Block;
  readonly p: Float64Array;
  readonly dual: Float64Array;
  readonly sets: readonly RowSet[];
  readonly #rows: SmoothRows;
  readonly #from: Float64Array;
  readonly #du: Float64Array;
  #curvature = 0;

  constructor(block: Block, u: Float64Array) {
    this.block = block;
    [this.p, this.#from, this.#du] = allocate(u.length, u.length, u.length);
    this.#rows = new SmoothRows(block.fn, block.matrix);
    [this.dual, this.sets] = [this.#rows.gradient, this.#rows.sets];
    this.#from.set(u);
    this.move(0);
  }

  linearise(weights: Float64Array): void {
    this.#rows.weigh(weights);
  }

  aim(dx: Float64Array, y: Float64Array): number {
    addProduct(this.block.matrix, dx, this.#du.fill(0));
    this.#from.set(this.p);
    this.#curvature = this.#rows.curvature(y);
    return this.#curvature;
  }

  surprise(share: number): number {
    return this.#rows.surprise(this.#du, this.#curvature, share);
  }

  move(share: number): void {
    const { p } = this;
    for (let m = 0; m < p.length; m++) p[m] = this.#from[m] + share * this.#du[m];
    this.#rows.expand(p);
  }
}

/**
 * Any other block, as its Moreau envelope: dual = centre + (u - p) / t with p = prox(u + t centre). A small t makes that
 * difference all rounding, so wherever Newton's forecast of the dual agrees with it, the forecast is taken. One prox at a
 * natural step then makes the pair exact again.
 */
export class ProximalBlock implements RefinedBlock {
  readonly block: Block;
  readonly r: Float64Array;
  readonly u: Float64Array;
  readonly p: Float64Array;
  readonly dual: Float64Array;
  readonly sets: readonly RowSet[];
  readonly #floors: Floors;
  readonly #rankOnes: RankOneRows | undefined;
  readonly #derivative: ProxDerivative;
  readonly #natural: Float64Array;
  readonly #first: Float64Array;
  readonly #t: Float64Array;
  readonly #centre: Float64Array;
  /** The part of u - p that the envelope does not account for: all of it after `recentre`, and none after a move. */
  readonly #mismatch: Float64Array;
  readonly #weights: Float64Array;
  readonly #from: Float64Array;
  readonly #du: Float64Array;
  /** The forecast at the end of the step, and its change over the step. */
  readonly #forecast: Float64Array;
  readonly #change: Float64Array;
  readonly #scratch: Float64Array[];
  readonly #noise: Float64Array;

  /** (p, dual) is near a pair. */
  constructor(block: Block, r: Float64Array, at: Pick<ProximalBlock, "u" | "p" | "dual">, floors: Floors) {
    const { fn } = block;
    [this.block, this.r, this.#floors] = [block, r, floors];
    const vectors = allocate(...new Array(18).fill(fn.size));
    [this.u, this.p, this.dual, this.#natural, this.#t, this.#centre, this.#mismatch] = vectors;
    [this.#weights, this.#from, this.#du, this.#forecast, this.#change, this.#noise] = vectors.slice(7);
    this.#derivative = { diagonal: vectors[13], rankOnes: [] };
    [this.#first, ...this.#scratch] = vectors.slice(14);
    this.u.set(at.u);
    this.p.set(at.p);
    this.dual.set(at.dual);
    this.#rankOnes = fn.mostRankOnes ? new RankOneRows(block.matrix, fn.mostRankOnes) : undefined;
    const matrices: SparseMatrix[] = this.#rankOnes ? [block.matrix, this.#rankOnes.matrix] : [block.matrix];
    this.sets = matrices.map((matrix) => ({ matrix, kind: block.isConstraint ? "constraint" : "data" }));
  }

  /** Starts a step of the method of multipliers, whose penalties are 1 / `softness` times the natural ones. */
  recentre(softness: number, rows: Rows): void {
    const { r, u, p, dual } = this;
    const { separable, project } = this.block.fn;
    const least = separable ? 0 : project ? LEAST_JOINT_SOFTNESS.constraint : LEAST_JOINT_SOFTNESS.cost;
    let { length, force } = this.#floors;
    for (let m = 0; m < u.length && !separable; m++) {
      length = Math.max(length, Math.abs(p[m]) / r[m]);
      force = Math.max(force, Math.abs(dual[m]) * r[m]);
    }
    for (let m = 0; m < u.length; m++) {
      const own = Math.max(length, Math.abs(p[m]) / r[m]) / Math.max(force, Math.abs(dual[m]) * r[m]);
      this.#natural[m] = r[m] * r[m] * own;
      this.#first[m] ||= this.#natural[m];
      this.#t[m] = Math.max(Math.max(softness, least) * this.#natural[m], SOFTNESS.least * this.#first[m]);
    }
    this.#settle();
    this.#centre.set(dual);
    const sizes = this.#sizesOf(rows);
    for (let m = 0; m < u.length; m++) {
      if (Math.abs(u[m] - p[m]) <= DEAD_ZONE * sizes[m]) u[m] = p[m];
      this.#mismatch[m] = u[m] - p[m];
    }
  }

  /** How far u is from p, beyond rounding and beside the floor. */
  strain({ size }: Rows): number {
    const { u, p, r } = this;
    if (!this.block.fn.separable) return 0;
    return (
      u.reduce((most, place, m) => Math.max(most, (Math.abs(place - p[m]) - EPSILON * size[m]) / r[m]), 0) /
      this.#floors.length
    );
  }

  /** The rows' own numbers and a floor. Rows that are not separate share the largest. */
  #sizesOf({ size }: Rows): Float64Array {
    const { r } = this;
    const sizes = size.map((own, m) => own + FLOOR.ofLeast * this.#floors.length * r[m]);
    const largest = sizes.reduce((most, own, m) => Math.max(most, own / r[m]), 0);
    return this.block.fn.separable ? sizes : r.map((scale) => scale * largest);
  }

  /** Makes (p, dual) an exact pair, and finds the derivative there. */
  #settle(): void {
    const { p, dual } = this;
    const natural = this.#natural;
    const [v, settled] = this.#scratch;
    for (let m = 0; m < p.length; m++) v[m] = p[m] + natural[m] * dual[m];
    this.block.fn.prox(v, natural, settled, this.#derivative);
    for (let m = 0; m < p.length; m++) {
      const exact = (v[m] - settled[m]) / natural[m];
      const noise = Number.EPSILON * (Math.abs(v[m]) / natural[m] + Math.abs(exact));
      if (exact === 0 || Math.abs(exact - dual[m]) > noise) dual[m] = exact;
      p[m] = settled[m];
    }
  }

  linearise(weights: Float64Array, mismatch: Float64Array, rows: Rows): void {
    const { u, p, dual } = this;
    // u is kept by adding up the steps, and so keeps the rounding of any long one.
    this.#sizesOf(rows).forEach((size, m) => {
      if (Math.abs(rows.u[m] - u[m]) <= (EPSILON / 10) * size) return;
      [this.#mismatch[m], u[m]] = [this.#mismatch[m] + rows.u[m] - u[m], rows.u[m]];
    });
    const t = this.#t;
    const { diagonal } = this.#derivative;
    if (!this.block.fn.separable) {
      const [v, scratch] = this.#scratch;
      for (let m = 0; m < p.length; m++) v[m] = p[m] + t[m] * dual[m];
      this.block.fn.prox(v, t, scratch, this.#derivative);
    }
    for (let m = 0; m < p.length; m++) {
      const step = this.block.fn.separable ? diagonal[m] * this.#natural[m] + (1 - diagonal[m]) * t[m] : t[m];
      weights[m] = this.#weights[m] = (1 - diagonal[m]) / step;
      mismatch[m] = this.#mismatch[m];
    }
    for (const [k, { scale, vector }] of this.#rankOnePieces().entries()) {
      this.#rankOnes?.set(k, vector);
      weights[p.length + k] = scale;
      mismatch[p.length + k] = dot(vector, this.#mismatch);
    }
  }

  /** The rank-one pieces of the weight matrix. */
  #rankOnePieces(): ProxDerivative["rankOnes"] {
    return this.#derivative.rankOnes.map(({ scale, vector }) => ({
      scale: -scale,
      vector: vector.map((entry, m) => entry / Math.sqrt(this.#t[m])),
    }));
  }

  aim(dx: Float64Array, y: Float64Array, rows: Rows, stride: number): number {
    const { u, dual } = this;
    const [forecast, change] = [this.#forecast, this.#change];
    addProduct(this.block.matrix, dx, this.#du.fill(0));
    this.#from.set(u);
    const sizes = this.#sizesOf(rows);
    for (let m = 0; m < u.length; m++) {
      this.#noise[m] = 2 * Number.EPSILON * sizes[m] + SOLVE_NOISE * stride * this.r[m];
      forecast[m] = dual[m] + y[m];
      change[m] = y[m] - this.#weights[m] * this.#mismatch[m];
    }
    for (const [k, { scale, vector }] of this.#rankOnePieces().entries()) {
      addMultiple(y[u.length + k], vector, forecast);
      addMultiple(y[u.length + k] - scale * dot(vector, this.#mismatch), vector, change);
    }
    this.#mismatch.fill(0);
    return dot(change, this.#du);
  }

  surprise(share: number): number {
    const [, p, dual] = this.#scratch;
    return this.#evaluate(share, p, dual);
  }

  move(share: number): void {
    this.#evaluate(share, this.p, this.dual);
    for (let m = 0; m < this.u.length; m++) this.u[m] = this.#from[m] + share * this.#du[m];
    this.#settle();
  }

  #evaluate(share: number, p: Float64Array, dual: Float64Array): number {
    const [t, centre, du, from] = [this.#t, this.#centre, this.#du, this.#from];
    const [v] = this.#scratch;
    for (let m = 0; m < v.length; m++) v[m] = from[m] + share * du[m] + t[m] * centre[m];
    this.block.fn.prox(v, t, p);
    let surprise = 0;
    for (let m = 0; m < v.length; m++) {
      const forecast = this.#forecast[m] - (1 - share) * this.#change[m];
      const actual = (v[m] - p[m]) / t[m];
      // With no multiplier to protect, a forecast that is far off would hide a small violation for good.
      const isFarOff = centre[m] === 0 && Math.abs(actual - forecast) > 0.5 * Math.abs(actual);
      const margin = this.block.fn.separable || isFarOff ? 1 : JOINT_NOISE;
      const isAsForeseen =
        Math.abs(actual - forecast) * t[m] <= margin * (this.#noise[m] + 4 * Number.EPSILON * Math.abs(v[m]));
      dual[m] = isAsForeseen ? forecast : actual;
      surprise += (dual[m] - forecast) * du[m];
    }
    return surprise;
  }
}
