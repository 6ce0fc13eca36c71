import { checkInfeasible } from "../../checker/check.ts";
import type { Conditions } from "../../checker/conditions.ts";
import { minus } from "../../linalg/dense.ts";
import type { Candidate } from "../../methods/method.ts";
import type { Dialogue, Network } from "../../methods/network.ts";
import type { Settings } from "../../problem/parts/settings.ts";
import type { Progress } from "../../protocol/share.ts";
import { HALTS, type HaltNotice } from "../halts.ts";
import { DIVERGED, isTame } from "../stepper.ts";
import { type CheckedPoint, dualsOf, type Ending, endingOf, type Figures, figure } from "./ending.ts";
import { LocalVerdict } from "./local.ts";
import { ownContradiction } from "./presolve.ts";
import { type Drift, type Proved, Prover } from "./prover.ts";
import { conditionsOf, type Measurement, measure, type Units, unitsOf } from "./residuals.ts";
import { peersOf, reduceNamed, type Setting } from "./setting.ts";
import { Stall } from "./stall.ts";
import { BEYOND_HELP, BLOWN_UP, FLOOR, LEAST_VIOLATION } from "./tolerances.ts";

export interface VerifierSetup extends Setting {
  readonly settings: Settings;
  /** The costs are the negated gains, whose total is reported. */
  readonly maximize: boolean;
  readonly patience: number | undefined;
  /** Names this generation. */
  readonly name: string;
  toOriginal(x: Float64Array): Float64Array;
}

export interface Submission {
  readonly candidate: Candidate;
  readonly round: number;
  readonly updates: number;
  readonly seconds: number;
  /** The method's rounds are dialogues. */
  readonly isTalking: boolean;
  readonly choice?: Progress["choice"];
  halt(): HaltNotice | undefined;
}

interface Judgement {
  readonly point: CheckedPoint;
  readonly best: CheckedPoint;
  readonly ending?: Ending;
}

/** How the run stands. The agents agree on the largest of each. `halt` is 2 to the power of its place in `HALTS`, or 0. */
type Standing = Readonly<Record<"round" | "updates" | "seconds" | "halt" | "broken", number>>;

/** A violation that has not halved in half the rounds, and in this many, is searched for a contradiction. */
const LEAST_STUCK_ROUNDS = 100;
/** A search is tried again once the rounds have grown by such a factor, or the residuals have fallen to such a share. */
const RETRY = { examine: 1.15, refine: 1.5, gain: 0.1 };

const RESTS_ON_REPAIR =
  "A matrix Q is semidefinite only up to rounding, so the problem as written is not convex. Raising its diagonal gave an " +
  "answer, but the variables' bounds do not show that it is yours. Write Q with all its digits, or bound the variables " +
  "more tightly, or accept the repaired problem with `nearestConvex`.";
const AS_REPAIRED =
  "This is the verdict of another problem: a matrix Q was semidefinite only up to rounding, and its diagonal was raised.";

const roundLimit = ({ maxRounds }: Settings): string => `The limit of ${maxRounds} rounds was reached.`;
const scoreOf = ({ primal, stationarity, gap }: Measurement): number => Math.max(primal, stationarity, gap);

function freeze({ x, duals, drift, isNear, isFinal }: Candidate): Candidate & { isBroken: boolean } {
  const tame = (vector: Float64Array | undefined): Float64Array | undefined =>
    vector && isTame(vector) ? vector.slice() : undefined;
  const zeros = (): Float64Array => new Float64Array(x.length);
  return {
    isNear,
    isFinal,
    isBroken: !isTame(x),
    x: tame(x) ?? zeros(),
    duals: duals?.map((dual) => (typeof dual === "number" ? (figure(dual) ?? undefined) : tame(dual))),
    drift: drift && { x: tame(drift.x) ?? zeros(), duals: drift.duals.map(tame) },
  };
}

function figuresOf({ objective, primal, stationarity, gap, own, conditions }: Measurement): Figures {
  return {
    ...{ objective, primal, dual: Math.max(stationarity, gap), own: { primal: own.primal, dual: own.stationarity } },
    duals: dualsOf(conditions),
  };
}

/**
 * Measures one frozen point after another, and decides when to search for a certificate. Every agent has a verifier, and
 * all of them decide alike, because each decision rests on network-wide figures alone.
 */
export class Verifier {
  readonly #setup: VerifierSetup;
  #units: Units;
  #checks = 0;
  #best: CheckedPoint | undefined;
  #previous: Drift | undefined;
  #firstSize: number | undefined;
  readonly #prover: Prover;
  readonly #stall: Stall;
  readonly #local: LocalVerdict | undefined;
  /** The last point that was searched for a certificate, and the last from which the optimum was not found. */
  #examined = { round: 0, score: Infinity };
  #refined = { round: 0, score: Infinity };
  /** When the violation last halved, or was last searched for a contradiction. */
  #violated = { round: 0, primal: Infinity };
  /** When Newton's steps last looked for a ray along a flattening cost. */
  #chasedAt = 0;

  constructor(setup: VerifierSetup) {
    this.#setup = setup;
    this.#units = unitsOf(setup.scales, setup.scales.length);
    this.#prover = new Prover(setup, setup.settings);
    this.#stall = new Stall(setup.settings, setup.patience);
    this.#local = setup.scales.isNonconvex && new LocalVerdict(setup);
  }

  /** Ends a run before its method starts, if some agent's own terms plainly contradict each other. */
  *presolve(setupNetwork: Network): Dialogue<Ending | undefined> {
    const setup = this.#setup;
    const witnesses = ownContradiction(setup.model);
    if ((yield* reduceNamed(setupNetwork, { found: Number(witnesses !== undefined) })).found === 0) return undefined;
    const x = new Float64Array(setup.model.size);
    const found = yield* checkInfeasible(peersOf(setup), { x, witnesses: witnesses ?? [] });
    if (!found.proof) return undefined;
    const nothing = { objective: Infinity, primal: Infinity, dual: Infinity, own: { primal: 0, dual: 0 }, duals: [] };
    const { point } = this.#record({}, x, { updates: 0, seconds: 0, broken: 0 }, nothing);
    return { ...endingOf({ ...found, proof: found.proof }, setup), point };
  }

  *judge(submission: Submission): Dialogue<Judgement> {
    const { settings, model, network, agents, scales } = this.#setup;
    const frozen = freeze(submission.candidate);
    const statuses = [submission.halt()?.status, frozen.isBroken && "diverged"];
    const halt = Math.floor(2 ** HALTS.findLastIndex((status) => statuses.includes(status)));
    const { round, updates, seconds } = submission;
    const own: Standing = { round, updates, seconds, halt, broken: Number(frozen.isBroken) };
    if (this.#local) return yield* this.#judgeLocally(this.#local, frozen, own, submission);

    const { at, isSmall } = yield* this.#measure(frozen, own);
    // Under masks a maximum is only a power of 2. All agents are then in one round, and their clocks are averaged.
    const exact = network.resolution > 0 && {
      round,
      updates,
      ...(yield* reduceNamed(network, { seconds: seconds / agents })),
    };
    const standing = { ...at.maxima, ...exact };
    const x = at.conditions.x.values.slice(0, model.size);
    const change = this.#changeTo(x, at.conditions);
    const isLast = this.#stall.note(at, standing.round, isSmall) || frozen.isFinal === true;
    const mayProve = standing.broken === 0 && settings.tol > 0;
    const found =
      mayProve &&
      (yield* this.#search(at, isSmall, { ...frozen, isFinal: isLast }, change, standing.round, submission));
    // The answer is the point that was proved optimal.
    const shown = found && found.proof.claim.status === "solved" ? yield* measure(this.#setup, found, at.units) : at;
    const shownX = shown.conditions.x.values.slice(0, model.size);
    const { point, best } = this.#record(submission, shownX, standing, figuresOf(shown), at.size < BLOWN_UP);
    if (found) {
      const ending = { ...endingOf(found, this.#setup), point };
      if (settings.nearestConvex && found.totals.repaired > 0)
        ending.message = `${ending.message ?? ""} ${AS_REPAIRED}`.trim();
      return { point, best, ending };
    }
    if (this.#prover.restsOnRepair)
      return { point, best, ending: { outcome: "limit", message: RESTS_ON_REPAIR, point } };
    if (standing.halt > 0) return { point, best, ending: haltedAt(best, standing.halt, submission) };
    const isSpent = standing.round >= (settings.maxRounds ?? Infinity);
    if (frozen.isFinal && submission.candidate.hasFallback && best.score > BEYOND_HELP && !isSpent)
      return { point, best };
    this.#firstSize ??= Math.min(at.size, BLOWN_UP * scales.length);
    if (!frozen.isFinal && at.size > BLOWN_UP * Math.max(this.#firstSize, scales.length))
      return { point, best, ending: { outcome: "diverged", message: DIVERGED, point: best } };
    if (isSpent) return { point, best, ending: { outcome: "limit", message: roundLimit(settings), point } };
    if (!isLast) return { point, best };
    const { attained, hasFailed } = this.#prover;
    const message = this.#stall.explain(at, standing.round, { isSmall, isFinal: frozen.isFinal, attained, hasFailed });
    return { point, best, ending: { outcome: "limit", message, point: isSmall ? point : best } };
  }

  /** Non-convex equations have no certificates, and the method says when it has finished. */
  *#judgeLocally(local: LocalVerdict, frozen: Candidate, own: Standing, submission: Submission): Dialogue<Judgement> {
    const { settings } = this.#setup;
    const at = yield* local.measure(frozen.x, frozen.duals ?? [], own);
    const { round, halt, broken } = at.maxima;
    const { point, best } = this.#record(submission, frozen.x, at.maxima, at);
    if (!broken && (frozen.isFinal || round >= (settings.maxRounds ?? Infinity))) {
      const cause = frozen.isFinal ? undefined : roundLimit(settings);
      return { point, best, ending: { ...(yield* local.ending(at, settings.tol, cause)), point } };
    }
    return { point, best, ending: halt > 0 ? haltedAt(best, halt, submission) : undefined };
  }

  /** Names a measured point, and keeps it if it is the best so far. */
  #record(
    { choice }: Pick<Submission, "choice">,
    x: Float64Array,
    { updates, seconds, broken }: Omit<Standing, "round" | "halt">,
    at: Figures,
    mayBeBest = true,
  ): Omit<Judgement, "ending"> {
    const score = Math.max(at.primal, at.dual);
    const point: CheckedPoint = {
      name: `${this.#setup.name}.${this.#checks++}`,
      x: this.#setup.toOriginal(x),
      score: broken || Number.isNaN(score) ? Infinity : score,
      ownResiduals: at.own,
      progress: {
        round: updates,
        ...(choice && { choice }),
        seconds,
        objective: figure(this.#setup.maximize ? 0 - at.objective : at.objective),
        residuals: { primal: figure(at.primal), dual: figure(at.dual) },
      },
      duals: at.duals,
    };
    if (!this.#best || (mayBeBest && point.score < this.#best.score)) this.#best = point;
    return { point, best: this.#best };
  }

  /** Residuals are measured in the last point's units, which saves a network sum. A pass must hold in its own. */
  *#measure(candidate: Candidate, own: Standing): Dialogue<{ at: Measurement<keyof Standing>; isSmall: boolean }> {
    const { tol } = this.#setup.settings;
    const conditions = yield* conditionsOf(this.#setup, candidate, this.#units);
    for (let again = 0; ; again++) {
      const [used, isFirst] = [this.#units, this.#checks + again === 0];
      const at = yield* measure(this.#setup, conditions, used, own);
      this.#units = at.units;
      const isSafe =
        !isFirst && (["size", "length", "force"] as const).every((key) => used[key] <= FLOOR.drift * at.units[key]);
      const isSmall = scoreOf(at) <= tol;
      if (isSafe || again === 4 || !(isSmall || isFirst)) return { at, isSmall: isSafe && isSmall };
    }
  }

  #changeTo(x: Float64Array, { readings }: Conditions): Drift {
    const present = { x, duals: readings.map(({ block, dual }) => (block.fn.project ? dual.slice() : undefined)) };
    const previous = this.#previous ?? present;
    this.#previous = present;
    return {
      x: minus(x, previous.x),
      duals: present.duals.map((dual, b) => dual && minus(dual, previous.duals[b] ?? dual)),
    };
  }

  *#search(
    at: Measurement,
    isSmall: boolean,
    { drift: shown, isNear, isFinal = false }: Candidate,
    change: Drift,
    round: number,
    { isTalking }: Submission,
  ): Dialogue<Proved | undefined> {
    const [prover, drift, score, x] = [this.#prover, shown ?? change, scoreOf(at), at.conditions.x.values];
    // The method's next rounds will do more than a long search from this point.
    const isHasty = isTalking && !isFinal;
    if (isSmall && !isTalking && !isFinal) {
      if (!(score < RETRY.gain * this.#refined.score || round >= RETRY.refine * this.#refined.round)) return undefined;
      this.#refined = { round, score };
      const found = (yield* this.#followRays(at, [x, drift.x])) ?? (yield* prover.refine(at, "optimum"));
      return found ?? (yield* prover.contradiction(at, drift));
    }
    let found: Proved | undefined;
    // A first-order method that has stalled gets Newton's steps only if nothing but its gap is left.
    const isClose = Math.max(at.primal, at.stationarity) <= this.#setup.settings.tol;
    if (isTalking ? !shown && (isSmall || isNear || isFinal) : isFinal && isClose)
      found = (yield* this.#followRays(at, [x])) ?? (yield* prover.refine(at, "optimum", isHasty));
    // A method that shows its own drift, or has done what it can, is heard out at once.
    found ??= yield* this.#examine(at, drift, round, isFinal || (isHasty && shown !== undefined), isHasty);
    // A point far along a ray is still off it by its start, which the change between two such points is not.
    return found ?? (shown && (yield* prover.ray(at, change.x, false)));
  }

  /** A cost that has flattened out may have no minimiser, however small the residuals are. */
  *#followRays(at: Measurement, directions: readonly Float64Array[]): Dialogue<Proved | undefined> {
    for (const direction of at.flattens ? directions : []) {
      const found = yield* this.#prover.ray(at, direction, false);
      if (found) return found;
    }
    return undefined;
  }

  /** Looks for a contradiction or a ray. That takes several network sums, so it waits for a run that has stopped gaining quickly. */
  *#examine(
    at: Measurement,
    drift: Drift,
    round: number,
    isUrgent: boolean,
    isHasty: boolean,
  ): Dialogue<Proved | undefined> {
    const [prover, score] = [this.#prover, scoreOf(at)];
    if (at.primal < 0.5 * this.#violated.primal) this.#violated = { round, primal: at.primal };
    if (isHasty && !isUrgent && !at.flattens) return undefined;
    if (!isUrgent && round < RETRY.examine * this.#examined.round + 10) return undefined;
    const isGaining = score < 0.5 * this.#examined.score;
    this.#examined = { round, score };
    if (!isUrgent && isGaining) return undefined;
    if (isUrgent || at.primal > Math.max(this.#setup.settings.tol, LEAST_VIOLATION)) {
      const isStuck = !isHasty && (isUrgent || round >= 2 * this.#violated.round + LEAST_STUCK_ROUNDS);
      if (isStuck) this.#violated = { round, primal: at.primal };
      const found = yield* prover.contradiction(at, drift, isStuck);
      if (found || !(isUrgent || prover.feasible)) return found;
    }
    const ray = (yield* prover.ray(at, drift.x, !isHasty)) ?? (yield* this.#followRays(at, [at.conditions.x.values]));
    if (ray || isHasty || !at.flattens || round < 2 * this.#chasedAt + LEAST_STUCK_ROUNDS) return ray;
    // A first-order method only creeps along a cost that levels off. Newton's steps run along it, and show the ray.
    this.#chasedAt = round;
    return yield* prover.refine(at, "ray");
  }
}

function haltedAt(point: CheckedPoint, halt: number, submission: Submission): Ending {
  const outcome = HALTS[Math.log2(halt)];
  const notice = submission.halt();
  const message = notice?.status === outcome ? notice.message : outcome === "diverged" ? DIVERGED : undefined;
  return { outcome, message, point };
}
