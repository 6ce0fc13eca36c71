// Newton's method on the barrier problem, with the exact Hessian, a falling mu and no line search. The barrier's updates and the
// correction of the inertia follow A. Wächter and L. T. Biegler, Mathematical Programming 106(1), 2006.
import { addMultiple, allocate } from "../../linalg/dense.ts";
import { addProduct } from "../../linalg/sparse.ts";
import type { KktSystem, Step } from "../kkt/system.ts";
import type { Dialogue } from "../network.ts";
import { type Expansion, imbalance, unitsOf } from "./expansion.ts";
import { type Side, Sides } from "./sides.ts";

/** On the diagonal of every variable and every row, so that those that repeat each other do no harm. */
export const REGULARISATION = 1e-12;
const MOST_DAMPING = 1e20;
/** A typical curvature, with the cost's steepest slope at 1. A smaller figure makes the factorisation defer more pivots. */
const STIFFNESS = 30;

/** The network's figures at a point. The last three are relative. */
export interface Standing {
  /** The size of what is minimised. */
  readonly worth: number;
  readonly largestMultiplier: number;
  /** How far the point is from the barrier problem's answer, bar the products; and their extremes. */
  readonly error: number;
  readonly products: readonly [least: number, most: number];
  readonly degree: number;
  readonly primal: number;
  readonly dual: number;
  readonly gap: number;
}

export class Barrier {
  /** Held. */
  readonly x: Float64Array;
  /** By row: the multipliers of the equalities alone, and all of them. */
  readonly free: Float64Array;
  readonly y: Float64Array;
  readonly sides: Sides;
  /** It multiplies the cost. With 0, the sum of the nonlinear rows' violations is minimised instead. */
  readonly costScale: number;
  mu: number;
  standing!: Standing;
  /** The share of the last Newton step that was taken. */
  step = 1;
  readonly #expansion: Expansion;
  readonly #system: KktSystem;
  readonly #equalities: number[] = [];
  #gradient: Float64Array = new Float64Array(0);
  #lastDamping = 0;
  #price = 1;

  constructor(expansion: Expansion, system: KktSystem, x: Float64Array, costScale: number, mu: number) {
    [this.#expansion, this.#system, this.x, this.costScale, this.mu] = [expansion, system, x.slice(), costScale, mu];
    const { rows } = expansion;
    [this.free, this.y] = allocate(rows.length, rows.length);
    const sides: Side[] = [];
    rows.forEach(({ block, lower, upper, pieces }, row) => {
      const cap = costScale === 0 && block.fn.nonlinear ? 1 : undefined;
      if (!cap && upper - lower < 1e-10) this.#equalities.push(row);
      else {
        if (lower > -Infinity) sides.push({ row, sign: -1, bound: lower, cap });
        if (upper < Infinity) sides.push({ row, sign: 1, bound: upper, cap });
      }
      pieces?.kinks.forEach((bound, k) => {
        const rise = costScale * (pieces.slopes[k + 1] - pieces.slopes[k]);
        if (rise > 0) sides.push({ row, sign: 1, bound, cap: rise });
      });
    });
    this.sides = new Sides(sides);
    expansion.moveTo(x);
    this.sides.centre(rows, expansion.values, mu);
  }

  /** Must come before the first round. */
  *measure(): Dialogue<void> {
    const { y, costScale } = this;
    const expansion = this.#expansion;
    const { rows, values, slopes } = expansion;
    expansion.moveTo(this.x);
    for (let i = 0; i < y.length; i++) y[i] = this.free[i] + costScale * (rows[i].pieces?.slopes[0] ?? slopes[i]);
    const own = this.sides.measure(values, y);
    let [primal, largest, error, dual] = [own.residual, 0, 0, 0];
    for (const i of this.#equalities) primal = Math.max(primal, Math.abs(values[i] - rows[i].lower));
    for (let i = 0; i < y.length; i++) largest = Math.max(largest, Math.abs(y[i]));
    const { share, net, gross } = yield* expansion.forces(y);
    this.#gradient = share;
    for (let k = 0; k < net.length; k++) {
      error = Math.max(error, Math.abs(net[k]) / (1 + gross[k]));
      dual = Math.max(dual, imbalance(net[k], gross[k], this.#price));
    }
    const spending = expansion.spending(y);
    const { sum, max } = yield* this.#system.position.network.reduce({
      sum: [own.gap, this.sides.degree, own.penalty, ...spending.sum],
      max: [
        Number.isFinite(primal + error) ? primal : Infinity,
        error,
        dual,
        largest,
        -own.least,
        own.most,
        spending.steepest,
      ],
    });
    const units = unitsOf(sum[3], sum[4], max[6]);
    const worth = costScale === 0 ? Math.max(sum[2], 1e-3) : units.worth;
    this.#price = units.price;
    this.standing = {
      ...{ worth, largestMultiplier: max[3], error: Math.max(max[0], max[1]), products: [-max[4], max[5]] },
      ...{ degree: sum[1], primal: max[0], dual: max[2], gap: sum[0] / worth },
    };
  }

  /** `goal` is the relative gap that is wanted in the end. */
  *round(goal: number): Dialogue<void> {
    const { error, products, worth, degree } = this.standing;
    const floor = (0.1 * goal * worth) / Math.max(degree, 1);
    while (this.mu > floor && Math.max(error, products[1] - this.mu) <= 10 * this.mu)
      this.mu = Math.max(floor, Math.min(this.mu / 5, this.mu ** 1.5));
    const step = yield* this.#direction();
    this.step = 0;
    if (!step) return;
    const moves = new Float64Array(this.y.length);
    addProduct(this.#expansion.jacobian, step.dx, moves);
    const { max } = yield* this.#system.position.network.reduce({ max: this.sides.aim(moves, step.y, this.mu) });
    const [primal, dual] = max.map((block) => Math.min(1, Math.max(0.99, 1 - Math.max(this.mu, 1e-8)) / block));
    addMultiple(primal, step.dx, this.x);
    for (const i of this.#equalities) this.free[i] += primal * step.y[i];
    this.sides.move(primal, dual);
    this.step = primal;
    yield* this.measure();
  }

  /** Newton's step, damped until the Hessian curves upwards along the constraints. */
  *#direction(): Dialogue<Step | undefined> {
    const [expansion, system] = [this.#expansion, this.#system];
    const { rows, values, curvatures, triangles } = expansion;
    const [weights, m] = allocate(rows.length, rows.length);
    addMultiple(this.costScale, curvatures, weights);
    this.sides.linearise(values, this.mu, weights, m);
    for (let i = 0; i < m.length; i++) {
      if (weights[i] === 0) continue;
      m[i] /= weights[i];
      if (system.isUnknown(i)) weights[i] = 1 / (1 / weights[i] + REGULARISATION);
    }
    for (const i of this.#equalities) [weights[i], m[i]] = [1 / REGULARISATION, values[i] - rows[i].lower];
    const hessian = expansion.hessian(this.y, this.costScale);
    const { size } = system.position.model;
    for (let damping = 0; damping < MOST_DAMPING; ) {
      const diagonal = hessian.slice();
      for (let k = 0; k < size; k++) diagonal[k] += REGULARISATION + damping;
      const matrix = { diagonal, weights, stiffness: STIFFNESS, triangles };
      const { steps, sums } = yield* system.solve([{ g: this.#gradient, m }], [system.unknownRows], matrix);
      if (system.factorisation.hasFailed) return undefined;
      if (system.factorisation.negatives <= sums[0]) {
        this.#lastDamping = damping || this.#lastDamping;
        return steps[0];
      }
      if (this.#lastDamping === 0) damping = 100 * damping || 1e-4;
      else damping = 8 * damping || Math.max(this.#lastDamping / 3, 1e-10);
    }
    return undefined;
  }
}
