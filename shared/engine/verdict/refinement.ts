// Small residuals do not bound the error of the objective: a valley can be long and flat, and two constraints nearly
// parallel. So from a method's point the agents take Newton steps on the augmented Lagrangian (the semismooth proximal
// method of multipliers: Rockafellar, Math. Oper. Res. 1, 1976; Li, Sun and Toh, SIAM J. Optim. 28, 2018), until they hold
// a point that is feasible, and multipliers that balance, to rounding.

import { type Conditions, conditionsAt } from "../../checker/conditions.ts";
import { EPSILON } from "../../checker/rows.ts";
import type { Reading } from "../../checker/terms.ts";
import { functionFromSpec } from "../../functions/catalogue.ts";
import { domainOf } from "../../functions/convex-function.ts";
import { addMultiple } from "../../linalg/dense.ts";
import { addTransposedProduct } from "../../linalg/sparse.ts";
import { improve } from "../../methods/kkt/conjugate-gradients.ts";
import { searchLine } from "../../methods/kkt/line-search.ts";
import { hasHessian } from "../../methods/kkt/smooth-rows.ts";
import type { KktSystem } from "../../methods/kkt/system.ts";
import { type Dialogue, tentative } from "../../methods/network.ts";
import { rescaled } from "../../methods/scales.ts";
import { type Block, blockOf } from "../../problem/parts/local-model.ts";
import { ProximalBlock, type RefinedBlock, SmoothBlock } from "./refined-block.ts";
import { type Residuals, residualsOf } from "./residuals.ts";
import { analyse, peersOf, reduceNamed, type Setting, scaledSize } from "./setting.ts";
import { CONVERGED, DAMPING, DESCENT, ITERATIVE_SOFTNESS, ROUGH, SOFTNESS, WHOLE } from "./tolerances.ts";
import { type Floors, witnessOf } from "./witnesses.ts";

/** A block with a domain, as the constraint that it lie in there. A logarithm has no value at its edge, so it keeps `clear` of that. */
function asConstraint(block: Block, clear: Float64Array): Block {
  if (block.isConstraint) return block;
  const domain = block.fn.elementary ? { lower: clear, upper: clear.map(() => Infinity) } : domainOf(block.fn);
  const [lower, upper] = Object.values(domain).map((ends) =>
    Array.from(ends, (end) => (Number.isFinite(end) ? end : null)),
  );
  const fn = functionFromSpec({ fn: "bounds", size: block.fn.size, lower, upper });
  return blockOf({ ...block, isConstraint: true, fn }, block.matrix);
}

/** The network's figures at the present point. */
export interface Standing extends Residuals {
  readonly objective: number;
  /** The sum of |dual u|. */
  readonly work: number;
  /** The agents with an unbalanced column that the floor hides. */
  readonly hidden: number;
  /** The largest w x, the largest scaled multiplier, and the largest scaled entry of the last step. */
  readonly size: number;
  readonly force: number;
  readonly stride: number;
}

export class Refinement {
  conditions!: Conditions;
  standing: Standing = {
    primal: Infinity,
    stationarity: Infinity,
    objective: Infinity,
    work: 0,
    hidden: 0,
    size: 0,
    force: 0,
    stride: 0,
  };
  /** The last Newton direction. */
  direction: Float64Array;
  /** The steps that fell short, since they met a constraint or a kink, and those that could not be found. */
  cuts = 0;
  hasFailed = false;
  readonly floors: Floors;
  readonly setting: Setting;
  /** By term. Without its costs, it minimises the squared violations, and the multipliers stay centred at 0. */
  readonly #terms: readonly (RefinedBlock | undefined)[];
  readonly #blocks: readonly RefinedBlock[];
  readonly #hasCosts: boolean;
  /** Held. Every holder takes the same step, so only totals need to be added up again. */
  readonly #x: Float64Array;
  #lastPrimal = Infinity;
  #system: KktSystem | undefined;
  #schedule = SOFTNESS;
  #softness = SOFTNESS.first;
  #damping: number;

  private constructor(setting: Setting, from: Conditions, floors: Floors, hasCosts: boolean) {
    [this.setting, this.conditions, this.floors, this.#hasCosts] = [setting, from, floors, hasCosts];
    this.#x = from.x.values.slice();
    this.direction = new Float64Array(setting.model.held);
    this.#damping = hasCosts ? DAMPING.first : DAMPING.withoutCosts;
    this.#terms = from.readings.map((reading, b) => this.#refined(reading, setting.scales.rows[b]));
    this.#blocks = this.#terms.filter((block) => block !== undefined);
    this.#recentre();
  }

  /** Towards the optimum or, without the costs, towards a feasible point or the one that violates the constraints least. */
  static *start(setting: Setting, from: Conditions, floors: Floors, hasCosts: boolean): Dialogue<Refinement> {
    const refinement = new Refinement({ ...setting, network: tentative(setting.network) }, from, floors, hasCosts);
    if (!hasCosts) yield* refinement.#measure();
    else {
      // A first step needs only each agent's own pulls, which saves two passes over the tree.
      const pull = new Float64Array(setting.model.held);
      for (const { block, dual } of refinement.#blocks) addTransposedProduct(block.matrix, dual, pull);
      refinement.conditions = { ...from, pull };
    }
    return refinement;
  }

  get isExact(): boolean {
    return this.#system?.isExact ?? true;
  }

  get isFeasible(): boolean {
    const { primal } = this.standing;
    return primal <= CONVERGED.fully || (primal <= CONVERGED.stalled && primal > WHOLE * this.#lastPrimal);
  }

  get isBalanced(): boolean {
    return this.standing.stationarity <= CONVERGED.fully;
  }

  /** The steps gain nothing, and less damping is either not to be had or no cure. */
  get isStuck(): boolean {
    return this.#damping <= (this.standing.hidden > 0 ? DAMPING.leastIfHidden : DAMPING.least);
  }

  /** By own column: its scale or, if it is unbalanced and far below the floor, the one that would lift it there. */
  #fairScales({ net, gross }: Conditions): Float64Array {
    const { columns } = this.setting.scales;
    const force = this.#hasCosts ? this.floors.force : this.standing.force;
    return net.map((pull, k) =>
      Math.abs(pull) > EPSILON * gross[k] && gross[k] < ROUGH * force * columns[k] ? gross[k] / force : columns[k],
    );
  }

  #countHidden(conditions: Conditions): number {
    return Number(this.#fairScales(conditions).some((scale, k) => scale !== this.setting.scales.columns[k]));
  }

  /** Starts again in scales in which what the checker has found wanting is as large as the rest. */
  *magnified(found: Conditions): Dialogue<Refinement> {
    const { network, model, scales } = this.setting;
    const own = this.#fairScales(found);
    const { hidden } = yield* reduceNamed(network, { hidden: this.#countHidden(found) });
    const setting = { ...this.setting, scales: yield* rescaled(network, model, scales, own) };
    const floors = { ...this.floors, length: this.floors.length * (hidden > 0 ? 1 : DESCENT) };
    return yield* Refinement.start(setting, this.conditions, floors, this.#hasCosts);
  }

  #refined({ block, u, at, dual }: Reading, r: Float64Array): RefinedBlock | undefined {
    if (this.#hasCosts) {
      if (hasHessian(block.fn) && !block.fn.project) return new SmoothBlock(block, u);
      return new ProximalBlock(
        block,
        r,
        { u, p: at, dual: dual.map((force) => (Number.isFinite(force) ? force : 0)) },
        this.floors,
      );
    }
    if (!block.fn.project) return undefined;
    const constraint = asConstraint(
      block,
      r.map((scale) => ROUGH ** 2 * this.floors.length * scale),
    );
    const p = u.slice();
    constraint.fn.project?.(
      u,
      r.map((scale) => scale * scale),
      p,
    );
    return new ProximalBlock(constraint, r, { u, p, dual: new Float64Array(u.length) }, this.floors);
  }

  *#measure(step = { curvature: 0, surprise: 0 }): Dialogue<typeof step> {
    const { network, model, scales } = this.setting;
    const peers = peersOf(this.setting);
    const witnesses = this.#terms.map((term) => term && witnessOf(term.block.fn, term.p, term.dual));
    const values = this.#x.slice();
    const x = model.totals
      ? yield* peers.hold(values.subarray(0, model.size))
      : { values, sizes: values.map(Math.abs) };
    this.conditions = yield* conditionsAt(peers, x, witnesses, !this.#hasCosts);
    let [objective, work, force] = [0, 0, 0];
    this.conditions.readings.forEach(({ u, dual, value }, b) => {
      objective += value;
      for (let m = 0; m < u.length; m++) {
        work += Math.abs(dual[m] * u[m]);
        force = Math.max(force, Math.abs(dual[m]) * scales.rows[b][m]);
      }
    });
    const [size, stride] = [x.values, this.direction].map((vector) => scaledSize(vector, scales.columns));
    const own = { ...residualsOf(this.conditions, scales, this.floors), size, force, stride };
    // A row must also have reached the bound or the kink that holds it.
    for (const [b, term] of this.#terms.entries())
      if (term instanceof ProximalBlock) own.primal = Math.max(own.primal, term.strain(this.conditions.readings[b]));
    const totals = yield* reduceNamed(
      network,
      { objective, work, hidden: this.#countHidden(this.conditions), ...step },
      own,
    );
    this.standing = totals;
    return totals;
  }

  #recentre(): void {
    for (const [b, term] of this.#terms.entries())
      if (term instanceof ProximalBlock) term.recentre(this.#softness, this.conditions.readings[b]);
  }

  *#analyse(): Dialogue<KktSystem> {
    const sets = this.#blocks.flatMap((block) => block.sets);
    const system = yield* analyse(this.setting, this.setting.scales.columns, sets);
    if (system.isExact) return system;
    [this.#schedule, this.#softness] = [ITERATIVE_SOFTNESS, ITERATIVE_SOFTNESS.first];
    this.#recentre();
    yield* this.#measure();
    return system;
  }

  /** One Newton step, after which `conditions` and `standing` are those of the new point. */
  *step(): Dialogue<void> {
    const { network, model, scales } = this.setting;
    const [blocks, x] = [this.#blocks, this.#x];
    this.#system ??= yield* this.#analyse();
    const system = this.#system;
    const { conditions, standing: before } = this;
    this.#lastPrimal = before.primal;
    const stiffness = this.floors.force / this.floors.length;
    const [weights, m] = [new Float64Array(system.rows), new Float64Array(system.rows)];
    const readings = conditions.readings.filter((_, b) => this.#terms[b]);
    const firstRows = [0];
    for (const [b, block] of blocks.entries()) {
      block.linearise(weights.subarray(firstRows[b]), m.subarray(firstRows[b]), readings[b]);
      firstRows.push(block.sets.reduce((row, { matrix }) => row + matrix.rows, firstRows[b]));
    }
    const diagonal = scales.columns.map((w, k) => (k < model.size ? this.#damping * stiffness * w * w : 0));
    const right = { g: conditions.pull, m };
    const [step] = (yield* system.solve([right], [], { diagonal, weights, stiffness })).steps;
    this.hasFailed = system.factorisation.hasFailed;
    if (this.hasFailed) return;
    if (!system.isExact || system.factorisation.isDoubtful)
      yield* improve(system, right, step, before.work || this.floors.force * this.floors.length);

    const { dx, y } = step;
    const stride = scaledSize(dx, scales.columns);
    let curvature = dx.reduce((sum, move, k) => sum + diagonal[k] * move * move, 0);
    for (const [b, block] of blocks.entries())
      curvature += block.aim(dx, y.subarray(firstRows[b]), readings[b], stride);
    const surprise = (share: number): number => blocks.reduce((sum, block) => sum + block.surprise(share), 0);
    const from = x.slice();
    const move = (share: number): void => {
      x.set(from);
      addMultiple(share, dx, x);
      for (const block of blocks) block.move(share);
    };

    // Near the answer the whole step is right, so it is taken on trust and judged in the sums that measure it.
    const own = { curvature, surprise: surprise(1) };
    this.direction = dx;
    move(1);
    const whole = yield* this.#measure(own);
    if (!(whole.surprise <= WHOLE * Math.abs(whole.curvature))) {
      move(0);
      const share = yield* searchLine(network, surprise, whole.curvature);
      this.#damping = Math.min(this.#damping * Math.max(1, DAMPING.reach / share), DAMPING.most);
      this.cuts++;
      move(share);
      yield* this.#measure();
      return;
    }
    const isAsForeseen = Math.abs(whole.surprise) <= WHOLE ** 2 * Math.abs(whole.curvature);
    if (isAsForeseen && !this.isBalanced && this.standing.stationarity > DAMPING.holds * before.stationarity)
      this.#damping = Math.max(this.#damping * DAMPING.fall, DAMPING.least);
    if (!this.#hasCosts || !(isAsForeseen || this.isBalanced)) return;
    const { fall, least } = this.#schedule;
    if (!this.isFeasible) this.#softness = Math.max(this.#softness * fall, least);
    this.#recentre();
  }
}
