import type { Term } from "../../../problem/parts/part.ts";
import { Multipliers } from "../common/multipliers.ts";
import { normalisingRows, stackedNorm } from "../common/norms.ts";
import { isFixed, isSimple, minimiser, type SimpleCost, simpleCost } from "../common/simple-cost.ts";

const MOST_INNER_STEPS = 2000;
const INNER_TOLERANCE = 1e-13;

/**
 * argmin of a strongly convex simple cost, a linear one, and some further terms on the same vector whose weights change
 * from call to call. Diagonal quadratics keep it in closed form. Any other term gets a multiplier, and an accelerated
 * dual ascent, warm from the last call, finds those.
 */
export class BestResponse {
  /** By further term. */
  readonly weights: Float64Array;
  /** By further term without a closed form: its weight times a subgradient at the last answer. */
  readonly duals: readonly (Float64Array | undefined)[];
  readonly #cost: SimpleCost;
  readonly #quadratics: readonly { term: number; cost: SimpleCost }[];
  /** The terms behind the blocks of `#inner`. */
  readonly #innerTerms: readonly number[];
  readonly #inner: Multipliers;
  readonly #a: Float64Array;
  readonly #q: Float64Array;
  readonly #dualTerm: Float64Array;
  readonly #last: Float64Array;
  readonly #trial: Float64Array;

  constructor(cost: SimpleCost, terms: readonly Term[], owner: string) {
    const size = cost.a.length;
    const isQuadratic = terms.map((term) => term.fn.smooth !== undefined && isSimple(term, owner));
    const inner = terms.flatMap((term, t) => {
      const matrix = term.matrices.get(owner);
      return isQuadratic[t] || !matrix ? [] : [{ ...term, matrix, t }];
    });
    const columns = cost.a.map((a, k) => (isFixed(cost, k) ? 0 : 1 / Math.sqrt(a)));
    const rows = normalisingRows(inner, columns);
    this.weights = new Float64Array(terms.length).fill(1);
    this.#cost = cost;
    this.#quadratics = terms.flatMap((term, t) =>
      isQuadratic[t] ? [{ term: t, cost: simpleCost({ name: owner, size, terms: [term] }) }] : [],
    );
    this.#innerTerms = inner.map(({ t }) => t);
    this.#inner = new Multipliers(inner, 1 / (stackedNorm(inner, { rows, columns }) ** 2 || 1), rows);
    this.duals = terms.map((_, t) => this.#inner.byBlock[this.#innerTerms.indexOf(t)]);
    [this.#a, this.#q, this.#dualTerm] = [0, 1, 2].map(() => new Float64Array(size));
    [this.#last, this.#trial] = [0, 1].map(() => new Float64Array(rows.length));
  }

  /** Writes to x the minimiser with the linear cost `slope`. */
  respond(slope: Float64Array, x: Float64Array): void {
    const cost = this.#cost;
    const a = this.#a;
    const q = this.#q;
    for (let k = 0; k < x.length; k++) {
      a[k] = cost.a[k];
      q[k] = cost.q[k] + slope[k];
    }
    for (let t = 0; t < this.#quadratics.length; t++) {
      const { term, cost: added } = this.#quadratics[t];
      for (let k = 0; k < x.length; k++) {
        a[k] += this.weights[term] * added.a[k];
        q[k] += this.weights[term] * added.q[k];
      }
    }
    if (this.#innerTerms.length > 0) this.#settleMultipliers(x);
    else for (let k = 0; k < x.length; k++) x[k] = minimiser(cost, k, a[k], q[k]);
  }

  /** Writes the minimiser under the present multipliers, and returns its size in the metric of the cost. */
  #follow(x: Float64Array): number {
    this.#inner.addDualTerm(this.#dualTerm.fill(0));
    let size = 0;
    for (let k = 0; k < x.length; k++) {
      x[k] = minimiser(this.#cost, k, this.#a[k], this.#q[k] + this.#dualTerm[k]);
      size = Math.max(size, Math.abs(x[k]) * Math.sqrt(this.#a[k]));
    }
    return size;
  }

  /** Nesterov's momentum, restarted whenever it points against the step. */
  #settleMultipliers(x: Float64Array): void {
    const { values: u, steps, byBlock } = this.#inner;
    const last = this.#last;
    const trial = this.#trial;
    last.set(u);
    for (let count = 0, run = 0; count < MOST_INNER_STEPS; count++) {
      trial.set(u);
      let size = this.#follow(x);
      for (let b = 0; b < byBlock.length; b++) {
        const weight = this.weights[this.#innerTerms[b]];
        if (weight > 0) this.#inner.ascendBlock(b, x, weight);
        else byBlock[b].fill(0);
      }
      let change = 0;
      let along = 0;
      for (let m = 0; m < u.length; m++) {
        const unit = Math.sqrt(steps[m]);
        change = Math.max(change, Math.abs(u[m] - trial[m]) / unit);
        size = Math.max(size, Math.abs(u[m]) / unit);
        along += ((u[m] - trial[m]) * (u[m] - last[m])) / steps[m];
      }
      if (!(change > INNER_TOLERANCE * size) || count === MOST_INNER_STEPS - 1) break;
      run = along < 0 ? 0 : run + 1;
      for (let m = 0; m < u.length; m++) {
        const moved = u[m] - last[m];
        last[m] = u[m];
        u[m] += (run / (run + 3)) * moved;
      }
    }
    this.#follow(x);
  }
}
