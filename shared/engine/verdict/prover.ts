// The search for a certificate. It may use any heuristic, since all that it can return is what the checker has proved.
import {
  type Certificate,
  checkFeasible,
  checkInfeasible,
  checkOptimal,
  checkUnbounded,
  type Finding,
  OBJECTIVE_SLACK,
} from "../../checker/check.ts";
import { type Conditions, conditionsAt, type Peers, type Witnesses } from "../../checker/conditions.ts";
import { EPSILON, MARGIN } from "../../checker/rows.ts";
import { dot } from "../../linalg/dense.ts";
import type { Dialogue } from "../../methods/network.ts";
import { isCrowd } from "../../methods/totals.ts";
import type { Settings } from "../../problem/parts/settings.ts";
import { Polisher } from "./polish.ts";
import { findRay } from "./rays.ts";
import { Refinement } from "./refinement.ts";
import { type Measurement, residualsOf } from "./residuals.ts";
import { peersOf, reduceNamed, type Setting, scaledSize } from "./setting.ts";
import { FAR, LONG_STRIDE, PAYMENT, ROUGH, TRAVEL } from "./tolerances.ts";
import { settled } from "./witnesses.ts";

/** A finding with a proof. */
export type Proved = Finding & Required<Pick<Finding, "proof">>;

/** How x and, by term, the multipliers have moved. */
export interface Drift {
  readonly x: Float64Array;
  readonly duals: readonly (Float64Array | undefined)[];
}

/** Newton steps: towards the optimum, towards a feasible point, and for a better account of a contradiction. */
const MOST_STEPS = { optimum: 40, feasible: 120, sharpening: 15 };
/** The times that a search lowers its floors, and the corrections of one polish. */
const [MOST_DESCENTS, CORRECTIONS] = [6, 4];
/** A second-order method finds the binding constraints sooner than more cut steps than these would. */
const HASTY_CUTS = 1;

const proved = (finding: Finding): Proved | undefined => finding.proof && (finding as Proved);

export class Prover {
  /** The objective of the best nearly feasible point that a refinement has found. */
  attained: number | undefined;
  /** The factorisation of the last refinement broke down. */
  hasFailed = false;
  /** A certificate was found, but only for the problem with its rounded matrices repaired. */
  restsOnRepair = false;
  /** An own vector that meets the constraints, found from near 0. */
  feasible: Float64Array | undefined;
  readonly #setting: Setting;
  readonly #peers: Peers;
  readonly #polisher: Polisher;
  readonly #tol: number;
  readonly #asRepaired: boolean;
  /** The search for a feasible point goes on from one attempt to the next. */
  #search: { refinement: Refinement; descents: number; tryAt: number } | undefined;
  /** The last multipliers that were all but a contradiction, and by how much. */
  #suspect: { readonly duals: readonly Float64Array[]; readonly contradiction: number } | undefined;

  constructor(setting: Setting, { tol, nearestConvex = false }: Settings) {
    this.#asRepaired = nearestConvex;
    [this.#setting, this.#peers, this.#polisher, this.#tol] = [setting, peersOf(setting), new Polisher(setting), tol];
  }

  /** Newton's steps from a measured point, to a proof of the optimum or of a ray. The goal `ray` gives up once there can be none. */
  *refine(at: Measurement, goal: "optimum" | "ray", isHasty = false): Dialogue<Proved | undefined> {
    const { length, force, gentlestSlope, size } = at.units;
    const floors = { length, force: Math.min(Math.max(gentlestSlope, force), at.force) || gentlestSlope || 1 };
    let refinement = yield* Refinement.start(this.#setting, at.conditions, floors, at.hasCosts);
    const isNear = at.size <= TRAVEL.most * this.#setting.scales.length;
    if (isHasty && isNear && isCrowd(this.#setting)) {
      // Some member would always cut Newton's step short, so the method's point is first polished as it is.
      const found = yield* this.#optimum(refinement, at, CORRECTIONS, true);
      if (found.proof && !(yield* this.#hidesSuspect(found))) return proved(found);
    }
    for (let steps = 1, descents = 0; steps <= MOST_STEPS.optimum; steps++) {
      yield* refinement.step();
      this.hasFailed = refinement.hasFailed;
      const { setting, standing, isFeasible, isBalanced } = refinement;
      if (!Number.isFinite(standing.size + standing.force)) return undefined;
      if (at.hasCosts && (at.flattens || standing.stride > LONG_STRIDE * size)) {
        const { ray } = yield* findRay(setting, this.#polisher, at.conditions.readings, refinement.direction);
        if (ray) return yield* this.#unbounded(at, ray);
      }
      if (isFeasible && at.hasCosts) this.attained = Math.min(this.attained ?? Infinity, standing.objective);
      if (goal === "ray" && isBalanced) return undefined;
      const isLast = steps === MOST_STEPS.optimum || refinement.hasFailed;
      const isDone = refinement.isStuck || (isFeasible && (isBalanced || !at.hasCosts));
      if (isDone || (isLast && !isHasty) || (isFeasible && !refinement.isExact)) {
        const found = yield* this.#optimum(refinement, at, isDone || isLast ? CORRECTIONS : 0);
        this.restsOnRepair ||= found.restsOnRepair === true;
        if (found.restsOnRepair) return undefined;
        // Far out, rounding could hide a contradiction.
        const isFar = descents > 0 || standing.size > TRAVEL.most * setting.scales.length;
        const contradiction = found.proof && isFar && (yield* this.#feasibility(at, MOST_STEPS.sharpening));
        if (found.proof) return contradiction || ((yield* this.#hidesSuspect(found)) ? undefined : proved(found));
        if (goal === "ray" && found.totals.unbalanced === 0) return undefined;
        if (isDone && descents++ === MOST_DESCENTS) return undefined;
        if (isDone)
          refinement = yield* refinement.magnified(found.totals.unbalanced > 0 ? found : refinement.conditions);
      }
      if (isLast || (isHasty && refinement.cuts > HASTY_CUTS)) return undefined;
    }
    return undefined;
  }

  *#optimum(
    refinement: Refinement,
    { hasCosts, objective }: Measurement,
    rounds: number,
    isInterior = false,
  ): Dialogue<Finding> {
    const { blocks, held } = this.#setting.model;
    const peers = this.#peers;
    const [tol, asRepaired] = [this.#tol, this.#asRepaired];
    // A fit has a multiplier for each sample, which no result should hold if the gradient at x will do.
    let isTerse = true;
    const isTall = (b: number): boolean =>
      isTerse && blocks[b].fn.size > held && Boolean(blocks[b].fn.smooth ?? blocks[b].fn.derivatives);
    function* check({ x, witnesses }: Certificate): Dialogue<Finding> {
      const chosen = witnesses.map((witness, b) => (hasCosts && !isTall(b) ? witness : undefined));
      const found = yield* checkOptimal(peers, { x, witnesses: chosen }, tol, asRepaired);
      if (found.proof || found.restsOnRepair) return found;
      if (found.totals.objective === 0 && found.totals.gap > 0) {
        // An optimum of 0 may allow no gap at all, so tangents beside x would spoil it, however near they are.
        const atX = chosen.map((witness, b) => (blocks[b].fn.smooth ? undefined : witness));
        const exact = yield* checkOptimal(peers, { x, witnesses: atX }, tol, asRepaired);
        if (exact.proof || exact.restsOnRepair) return exact;
      }
      if (!isTerse) return found;
      isTerse = false;
      return yield* check({ x, witnesses });
    }
    const budget =
      PAYMENT * OBJECTIVE_SLACK * tol * Math.min(Math.abs(refinement.standing.objective), Math.abs(objective));
    return yield* this.#polisher.polish(refinement, {
      check,
      mends: "both",
      budget,
      rounds,
      isInterior,
    });
  }

  /** Looks for a contradiction in the method's drift, and with `maySearch` then by minimising the violations. */
  *contradiction(at: Measurement, drift: Drift, maySearch = true): Dialogue<Proved | undefined> {
    if (this.feasible) return undefined;
    const { network, scales } = this.#setting;
    const { readings } = at.conditions;
    const duals = readings.map(({ block }, b) => (block.fn.project ? drift.duals[b] : undefined));
    const own = duals.reduce((most, dual, b) => Math.max(most, dual ? scaledSize(dual, scales.rows[b]) : 0), 0);
    const { force } = yield* reduceNamed(network, {}, { force: own });
    const near = yield* this.#nearZero(at, []);
    // A point far out along the guess projects to where that is normal.
    const far = { length: FAR * Math.min(Math.max(at.size, scales.length), TRAVEL.start * scales.length), force: 0 };
    const witnesses = near.readings.map(({ block: { fn }, u }, b) => {
      const dual = force > 0 ? duals[b]?.map((value) => value / force) : undefined;
      return dual?.some(Boolean) && fn.sum ? settled(fn, scales.rows[b], u, dual, far) : { dual };
    });
    const proof = yield* this.#infeasible(this.#setting, yield* conditionsAt(this.#peers, near.x, witnesses, true), 1);
    // A method's own certificate may take in bystanders, an interior one's always. That of the least violation does not.
    if (proof) return (yield* this.#feasibility(at, MOST_STEPS.sharpening)) ?? proof;
    return maySearch ? yield* this.#feasibility(at) : undefined;
  }

  /** Polishes multipliers, of which `force` is the largest, if they are anything like a contradiction. */
  *#infeasible(setting: Setting, from: Conditions, force: number): Dialogue<Proved | undefined> {
    const { network, scales } = setting;
    const floors = { length: scales.length, force };
    const own = from.readings.reduce((sum, { gap }) => gap.reduce((total, each) => total - each, sum), 0);
    const { stationarity } = residualsOf(from, scales, floors);
    const all = yield* reduceNamed(network, { contradiction: own }, { stationarity });
    if (!(all.contradiction > 0 && all.stationarity <= ROUGH)) return undefined;
    const check = (certificate: Certificate): Dialogue<Finding> =>
      checkInfeasible(this.#peers, certificate, this.#asRepaired);
    const goal = { check, mends: "columns", budget: PAYMENT * all.contradiction, rounds: CORRECTIONS } as const;
    const found = yield* this.#polisher.polish({ setting, conditions: from, floors }, goal);
    const isClear = all.contradiction > (MARGIN * EPSILON * found.totals.rounding) / Number.EPSILON;
    if (isClear && all.stationarity <= ROUGH ** 2)
      this.#suspect = { duals: from.readings.map(({ dual }) => dual), contradiction: all.contradiction };
    this.restsOnRepair ||= found.restsOnRepair === true;
    return proved(found);
  }

  /** Whether a point meets the constraints only because its rounding is as large as a contradiction that was all but proved. */
  *#hidesSuspect({ readings }: Conditions): Dialogue<boolean> {
    if (!this.#suspect) return false;
    const { duals, contradiction } = this.#suspect;
    const own = readings.reduce((sum, { size }, b) => sum + dot(size, duals[b].map(Math.abs)), 0);
    return !(2 * EPSILON * (yield* this.#peers.sum({ numbers: own })).numbers < contradiction);
  }

  /** Tries an own direction as a ray. With `mayRefine`, one that nearly is a ray is improved by Newton's steps. */
  *ray(at: Measurement, direction: Float64Array, mayRefine: boolean): Dialogue<Proved | undefined> {
    const { ray, isPromising } = yield* findRay(this.#setting, this.#polisher, at.conditions.readings, direction);
    if (!ray) return isPromising && mayRefine ? yield* this.refine(at, "optimum") : undefined;
    const found = yield* this.#unbounded(at, ray);
    // Newton's direction leaves out the variables that merely may come along.
    const sharper = found?.proof.claim.status === "unbounded" ? yield* this.refine(at, "ray") : undefined;
    return sharper?.proof.claim.status === "unbounded" ? sharper : found;
  }

  /** A ray proves nothing until there is a feasible point to start it from. */
  *#unbounded(at: Measurement, ray: Float64Array): Dialogue<Proved | undefined> {
    const contradiction = yield* this.#feasibility(at);
    return this.feasible ? proved(yield* checkUnbounded(this.#peers, this.feasible, ray)) : contradiction;
  }

  /** The constraints at the measured point, moved to where the data is if it has run far away. */
  *#nearZero({ conditions, size }: Measurement, witnesses: Witnesses): Dialogue<Conditions> {
    const { model, scales } = this.#setting;
    const shrink = Math.min(1, (TRAVEL.start * scales.length) / size);
    const x = yield* this.#peers.hold(conditions.x.values.slice(0, model.size).map((value) => shrink * value));
    return yield* conditionsAt(this.#peers, x, witnesses, true);
  }

  /** Sets `feasible`, or proves the opposite, or runs out of steps. */
  *#feasibility(at: Measurement, mostSteps: number = MOST_STEPS.feasible): Dialogue<Proved | undefined> {
    if (this.feasible) return undefined;
    const { model, scales } = this.#setting;
    if (!this.#search) {
      const floors = { length: Math.min(at.units.length, TRAVEL.start * scales.length), force: 1 };
      const refinement = yield* Refinement.start(this.#setting, yield* this.#nearZero(at, []), floors, false);
      this.#search = { refinement, descents: 0, tryAt: ROUGH ** 2 };
    }
    const search = this.#search;
    for (let steps = 0; steps < mostSteps && search.descents <= MOST_DESCENTS; steps++) {
      const { refinement } = search;
      if (!refinement.isFeasible) yield* refinement.step();
      const { setting, conditions, standing } = refinement;
      if (refinement.hasFailed || !Number.isFinite(standing.size + standing.force)) break;
      if (refinement.isFeasible) {
        const check = ({ x }: Certificate): Dialogue<Finding> => checkFeasible(this.#peers, x);
        const found = yield* this.#polisher.polish(refinement, {
          check,
          mends: "rows",
          budget: 0,
          rounds: CORRECTIONS,
        });
        if (found.totals.violated === 0) {
          if (yield* this.#hidesSuspect(found)) break;
          this.feasible = found.x.values.slice(0, model.size);
          return undefined;
        }
      } else if (standing.stationarity < search.tryAt) {
        search.tryAt = ROUGH ** 0.5 * standing.stationarity;
        const proof = yield* this.#infeasible(setting, conditions, standing.force);
        if (proof) return proof;
      }
      if (!(refinement.isFeasible || refinement.isStuck || refinement.isBalanced)) continue;
      Object.assign(search, {
        refinement: yield* refinement.magnified(conditions),
        descents: search.descents + 1,
        tryAt: ROUGH ** 2,
      });
    }
    return undefined;
  }
}
