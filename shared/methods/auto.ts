// The default: interior-point where its factorisations are cheap, and otherwise admm, until that has cost as much as
// interior-point would have. All rests on counts, so the same problem always takes the same way.
import { grouped } from "../problem/syntax/limits.ts";
import { counted } from "../problem/syntax/wording.ts";
import { admm } from "./admm/admm.ts";
import { analyse, excess, InteriorPoint } from "./interior-point/index.ts";
import type { Newton } from "./interior-point/newton.ts";
import { ceilingOn } from "./ladder.ts";
import { type Candidate, Halt, type Iteration, type Memory, type Method, type MethodContext } from "./method.ts";
import type { Dialogue } from "./network.ts";
import { interiorPoint } from "./nonconvex/index.ts";
import { hasWideRow } from "./scaling/ties.ts";
import { borrowing } from "./totals.ts";

/** The factorisations of a usual run: with cones, and where it is Newton's method alone. */
const FACTORISATIONS = { conic: 25, smooth: 6 };
/** A round of admm, in the multiply-adds of a factorisation: for each agent, and each entry and row of a term. */
const ROUND_WORK = { agent: 3e4, entry: 30 };
/** The rounds that admm is expected to need: where constraints tie variables together, and where none do. */
const EXPECTED_ROUNDS = { tied: 50_000, free: 300 };

/** Where admm is preferred whatever the cost, interior-point waits until it has run undisturbed for so many rounds. */
const PREFERRED_ROUNDS = 1000;
/** It is preferred after so many restarts of one revision. */
const UNSETTLED_RESTARTS = 2;
const RESTARTS = "auto restarts";

interface Choice {
  readonly reason: string;
  /** Present if interior-point is to take over at this round. */
  readonly round?: number;
  readonly newton?: Newton;
  readonly restarts?: number;
}

/** Undefined where only interior-point takes the problem. */
function* choose(context: MethodContext): Dialogue<Choice | undefined> {
  const { part, model, settings, isGuarded } = context;
  const overview = { shared: model.shared, options: {}, parts: new Map() };
  const entries = model.blocks.reduce((sum, { matrix }) => sum + matrix.values.length + matrix.rows, 0);
  const { ceiling: restarts, sums } = yield* ceilingOn(
    context.network,
    [0, 1, UNSETTLED_RESTARTS],
    context.round > 0 ? Math.min((context.memory[RESTARTS]?.[0] ?? 0) + 1, UNSETTLED_RESTARTS) : 0,
    [
      ROUND_WORK.agent + ROUND_WORK.entry * entries,
      ...[admm, interiorPoint].map((method) => Number(method.refuses(part, overview) !== undefined)),
      Number(isGuarded === true),
      Number(model.totals !== undefined || model.blocks.some((block) => block.isConstraint && hasWideRow(block))),
      Number(model.blocks.some(({ fn }) => !fn.smooth || fn.pieces)),
    ],
  );
  const [roundWork, admmRefuses, isRefused, isGuardedAnywhere, isTied, isConic] = sums;
  if (settings.masked && isRefused)
    throw new Halt("refused", "only interior-point can be masked, and it does not take all of the terms", {
      isPublic: true,
    });
  if (settings.masked) return undefined;
  const isRefusedByAdmm = admmRefuses || context.scales.isNonconvex;
  if (isRefusedByAdmm && isGuardedAnywhere) {
    const remedy = "Name it as the `method`, or start each such host with `allowInteriorPoint`";
    throw new Halt(
      "refused",
      `only interior-point takes this problem, and a host with private data has not allowed it. ${remedy}`,
    );
  }
  if (isRefusedByAdmm) return undefined;
  if (isRefused) return { reason: "interior-point does not take all of the terms" };
  if (isGuardedAnywhere) return { reason: "a host with private data has not allowed interior-point" };
  if (settings.tol === 0) return { reason: "with a tolerance of 0 the run is not to end" };
  const later = { round: context.round + PREFERRED_ROUNDS, restarts };
  if (restarts >= UNSETTLED_RESTARTS) return { reason: "hosts kept restarting, and admm loses less by that", ...later };
  if (settings.paceMs > 0) return { reason: "a paced run is for watching, and admm has more to show", ...later };
  const newton = yield* analyse(context);
  const { cost } = newton.system;
  const tooLarge = excess(cost);
  if (tooLarge) return { reason: `interior-point ${tooLarge}` };
  const rounds = Math.ceil((FACTORISATIONS[isConic ? "conic" : "smooth"] * cost.work) / roundWork);
  const reason = `a run of interior-point costs about as much as ${counted(rounds, "round")} of admm`;
  return { reason, newton, round: rounds <= EXPECTED_ROUNDS[isTied ? "tied" : "free"] ? 0 : rounds, restarts };
}

class Auto implements Iteration {
  talksFrom: number;
  reason: string;
  readonly #context: MethodContext;
  readonly #restarts: Float64Array;
  #newton: Newton | undefined;
  #admm: Iteration | undefined;
  #interior: InteriorPoint | undefined;
  #current!: Iteration;

  constructor(context: MethodContext, { reason, newton, restarts = 0, round = Number.POSITIVE_INFINITY }: Choice) {
    [this.#context, this.reason, this.#newton, this.talksFrom] = [context, reason, newton, round];
    this.#restarts = Float64Array.of(restarts);
  }

  *begin(): Dialogue<this> {
    if (this.#newton && this.talksFrom <= this.#context.round) {
      this.#current = this.#interior = yield* InteriorPoint.start(this.#context, this.#newton);
    } else yield* this.#startAdmm();
    return this;
  }

  *#startAdmm(): Dialogue<void> {
    this.#admm ??= yield* admm.start(yield* borrowing(this.#context));
    this.#current = this.#admm;
  }

  get method(): string {
    return this.#current === this.#admm ? admm.name : interiorPoint.name;
  }

  get x(): Float64Array {
    return this.#current.x;
  }

  get outbox(): readonly Float64Array[] {
    return this.#current.outbox;
  }

  step(inbox: readonly Float64Array[], stage: number): boolean | undefined {
    return this.#current.step(inbox, stage);
  }

  *talk(): Dialogue<boolean> {
    if (!this.#interior) {
      this.#newton ??= yield* analyse(this.#context);
      const tooLarge = excess(this.#newton.system.cost);
      if (tooLarge) return yield* this.#fallBack(`interior-point ${tooLarge}`);
      this.reason = `admm had not finished after ${grouped(this.talksFrom)} rounds`;
      this.#current = this.#interior = yield* InteriorPoint.start(this.#context, this.#newton);
    }
    return yield* this.#interior.isFinal ? this.#fallBack("interior-point broke down") : this.#interior.talk();
  }

  *#fallBack(reason: string): Dialogue<boolean> {
    [this.talksFrom, this.reason] = [Number.POSITIVE_INFINITY, reason];
    yield* this.#startAdmm();
    return true;
  }

  candidate(): Candidate {
    return { x: this.x, ...this.#current.candidate?.(), hasFallback: true };
  }

  save(): Memory {
    return { ...this.#current.save?.(), [RESTARTS]: this.#restarts };
  }
}

export const auto: Method = {
  name: "auto",
  summary: "Picks admm or interior-point by their estimated cost.",
  delivery: "in-step",
  hasNoSteps: true,
  options: admm.options,
  refuses: (part, overview) => admm.refuses(part, overview) && interiorPoint.refuses(part, overview),
  *start(context) {
    const choice = yield* choose(context);
    if (choice) return yield* new Auto(context, choice).begin();
    const unfit = context.scales.isNonconvex ? "the equations are not convex" : "admm does not take all of the terms";
    const reason = context.settings.masked ? "only interior-point works by sums alone" : unfit;
    return Object.assign(yield* interiorPoint.start(context), { reason });
  },
};
