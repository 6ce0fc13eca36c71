// A primal-dual interior-point method whose Newton equations are solved exactly along the spanning tree: see path.ts.
import * as z from "zod";
import { dot } from "../../linalg/dense.ts";
import { grouped } from "../../problem/syntax/limits.ts";
import { type Cost, MOST_FRONT } from "../kkt/tree-elimination.ts";
import { firstAgents } from "../ladder.ts";
import { type Candidate, Halt, type Iteration, type Memory, type Method, type MethodContext } from "../method.ts";
import { type Dialogue, spread } from "../network.ts";
import { isCrowd } from "../totals.ts";
import type { Point } from "./cones.ts";
import { dualsOf, Indicators } from "./duals.ts";
import { Newton } from "./newton.ts";
import { CentralPath } from "./path.ts";
import { reduce, unreducible } from "./reduction.ts";
import { coldStart, type Start, warmStart } from "./start.ts";

/** The numbers that all factors together may hold: 2 GB. */
const MOST_STORED = 2.5e8;
/** The point is worth polishing once its gap is this share of the objective or, should that be 0, of the first product. */
const NEAR = { objective: 1e-7, first: 1e-13 };
/** It gives up after so many rounds, so many more with a gap that small, so many tiny steps in a row, or so many
 * rounds in which the gap neither halves nor doubles. */
const MOST = { rounds: 200, converged: 12, tiny: 5, idle: 25 };
const newCounts = (): Record<keyof typeof MOST | "gap", number> => ({
  rounds: 0,
  converged: 0,
  tiny: 0,
  idle: 0,
  gap: 0,
});
const TINY_STEP = 1e-4;
/** Beside the first product: a kappa at which the point may be a certificate, and one at which it will not improve. */
const KAPPA = { ray: 1e6, most: 1e30 };

const KEYS = ["v", "y", "s", "z"] as const;
const keyOf = (key: string): string => `interior-point ${key}`;

function copyOf(newton: Newton, earlier: Point): Point {
  const point = newton.newPoint();
  for (const key of KEYS) point[key].set(earlier[key]);
  return point;
}

/** Why the factors would not fit in memory, as the end of a sentence that begins with the method's name. */
export function excess({ largest, stored }: Cost): string | undefined {
  if (largest > MOST_FRONT)
    return `would need a dense front of ${grouped(largest)} unknowns, and the limit is ${grouped(MOST_FRONT)}`;
  if (stored > MOST_STORED) return `would need factors of ${Math.ceil((8 * stored) / 1e9)} GB, and the limit is 2`;
  return undefined;
}

/** Plans the factorisation, which tells its cost. */
export function* analyse(context: MethodContext): Dialogue<Newton> {
  const newton = new Newton(reduce(context.model, context.scales));
  yield* newton.analyse(context);
  return newton;
}

export class InteriorPoint implements Iteration {
  readonly method = "interior-point";
  readonly talksFrom = 0;
  readonly outbox: readonly Float64Array[] = [];
  readonly #context: MethodContext;
  readonly #newton: Newton;
  readonly #cold: Start;
  readonly #follow: (start: Start) => CentralPath;
  #path: CentralPath;
  #indicators = new Indicators();
  #isWarm: boolean;
  #counts = newCounts();

  private constructor(
    context: MethodContext,
    newton: Newton,
    cold: Start,
    follow: (start: Start) => CentralPath,
    warm?: Start,
  ) {
    [this.#context, this.#newton, this.#cold, this.#follow] = [context, newton, cold, follow];
    this.#isWarm = warm !== undefined;
    this.#path = follow(warm ?? cold);
  }

  static *start(context: MethodContext, newton: Newton): Dialogue<InteriorPoint> {
    const { network, model, memory } = context;
    const cold = yield* coldStart(newton, context);
    const fits = KEYS.every((key) => memory[keyOf(key)]?.length === cold.point[key].length);
    const earlier = Object.fromEntries(KEYS.map((key) => [key, memory[keyOf(key)]])) as unknown as Point;
    // After a restart the problem is the same, and the point needs no room to move.
    const warm = !fits
      ? cold.point
      : context.round > 0
        ? copyOf(newton, earlier)
        : warmStart(newton, cold.point, earlier);
    const { sum } = yield* network.reduce({
      sum: [
        ...[newton.cones.reduce((degree, cone) => degree + cone.degree, 0), dot(warm.s, warm.z)],
        ...[Number(newton.smooth.some(({ fn }) => !fn.simple?.a)), Number(!fits)],
      ],
    });
    const [degree, gap, curved, misfits] = sum;
    const follow = (start: Start): CentralPath => new CentralPath(newton, start, degree, curved === 0);
    if (misfits > 0) return new InteriorPoint(context, newton, cold, follow);
    // Neighbours may remember different rounds.
    const own = warm.v.subarray(0, model.size);
    warm.v.set(model.shared ? yield* firstAgents(network, context.index, own) : yield* spread(network, model, own));
    return new InteriorPoint(context, newton, cold, follow, { ...cold, point: warm, mu: gap / degree || cold.mu });
  }

  get x(): Float64Array {
    return this.#path.point.v.subarray(0, this.#context.model.size);
  }

  step(): undefined {}

  *talk(): Dialogue<boolean> {
    if (this.#isSpent) {
      if (!this.#isWarm) return true;
      [this.#path, this.#indicators, this.#isWarm] = [this.#follow(this.#cold), new Indicators(), false];
      this.#counts = newCounts();
    }
    const [path, counts] = [this.#path, this.#counts];
    yield* path.round();
    const isConverged = path.gap <= Math.max(NEAR.objective * Math.abs(path.objective), NEAR.first * this.#cold.mu);
    this.#indicators.note(path.point, path.gap);
    counts.rounds++;
    if (path.gap < 2 * counts.gap && 2 * path.gap > counts.gap) counts.idle++;
    else [counts.idle, counts.gap] = [0, path.gap];
    counts.converged += Number(isConverged);
    counts.tiny = path.step === 0 ? MOST.tiny : path.step < TINY_STEP ? counts.tiny + 1 : 0;
    return (isConverged && this.#isNear) || this.#isSpent || this.#isOnRay;
  }

  /** It can do no more. */
  get isFinal(): boolean {
    return this.#isSpent && !this.#isWarm;
  }

  /** A crowd's point is polished as it is, which succeeds two rounds later. Without cones no round gains more. */
  get #isNear(): boolean {
    return this.#counts.converged > (isCrowd(this.#context) && this.#path.gap > 0 ? 2 : 0);
  }

  get #isOnRay(): boolean {
    return this.#path.kappa > KAPPA.ray * this.#cold.mu;
  }

  get #isSpent(): boolean {
    const { rounds, converged, tiny, idle } = this.#counts;
    const { kappa, gap } = this.#path;
    const isLost = kappa > KAPPA.most * this.#cold.mu || (gap > 0 && gap < this.#cold.mu / KAPPA.most ** 2);
    return rounds >= MOST.rounds || converged > MOST.converged || tiny >= MOST.tiny || idle >= MOST.idle || isLost;
  }

  candidate(): Candidate {
    const { point } = this.#path;
    const { x } = this;
    const isNear = !this.#isOnRay && this.#isNear;
    const duals = dualsOf(
      this.#newton,
      this.#context.model,
      point,
      (i) => isNear && this.#indicators.isSlack(point, i),
    );
    return {
      x,
      duals,
      drift: this.#isOnRay ? { x, duals } : undefined,
      isNear,
      isFinal: this.isFinal,
    };
  }

  save(): Memory {
    return this.#isOnRay ? {} : Object.fromEntries(KEYS.map((key) => [keyOf(key), this.#path.point[key]]));
  }
}

export const interiorPoint: Method = {
  name: "interior-point",
  summary: "Newton steps solved exactly along a spanning tree: tens of rounds, also on badly conditioned problems",
  delivery: "in-step",
  hasNoSteps: true,
  options: z.strictObject({}),
  refuses({ terms }) {
    for (const { fn, place } of terms) {
      const piece = unreducible(fn);
      if (!piece) continue;
      const what = fn.sum ? `a sum with a summand of ${piece.spec.fn}` : `${piece.spec.fn}, a plug-in's function`;
      return `needs terms made of lines, parabolas and cones, or built-in smooth costs, but ${place} is ${what}`;
    }
    return undefined;
  },
  *start(context) {
    const newton = yield* analyse(context);
    const reason = excess(newton.system.cost);
    if (reason)
      throw new Halt(
        "refused",
        `interior-point ${reason}. Cut the problem where fewer variables are shared, or use admm`,
        { isPublic: true },
      );
    return yield* InteriorPoint.start(context, newton);
  },
};
