// The homogeneous self-dual interior-point method (Ye, Todd and Mizuno, Math. Oper. Res. 19, 1994; for smooth costs Andersen
// and Ye, Math. Program. 84, 1999), with Mehrotra's corrector (SIAM J. Optim. 2, 1992). The point is kept at tau = 1.
// With residuals r, products s z, T = s'z + kappa and Newton's matrix K, a direction for (eta, w, w_kappa) is
//   d = K^-1 (eta + t, w + 2 t s z),   t = (<r, K^-1 (eta, w)> - sum of w - w_kappa + eta T) / (T - <r, K^-1 (1, 2 s z)>),
// and a step of a moves the point by a d / (1 + a t).
import { addMultiple, dot, plusMultiple } from "../../linalg/dense.ts";
import { searchLine } from "../kkt/line-search.ts";
import type { Step } from "../kkt/system.ts";
import { ceilingOn } from "../ladder.ts";
import { bySums, type Dialogue, type Network } from "../network.ts";
import type { Point } from "./cones.ts";
import type { Aim, Newton } from "./newton.ts";
import type { Start } from "./start.ts";

/** The share of the way to the boundary that a step goes. */
const TO_BOUNDARY = 0.99;
/** After a shorter predictor, its second-order term is not to be trusted whole. */
const SHORT_STEP = 0.1;
/** A step is cut if the slope at its end is above this share of the curvature along it. */
const END_SLOPE = 0.25;
/** A ladder of inverse step lengths: the whole step, then eight rungs to each doubling of the excess over 1, then coarse ones. */
const BLOCKINGS = [
  ...[TO_BOUNDARY, 1],
  ...Array.from({ length: 104 }, (_, k) => 1 + 2 ** (k / 8 - 8)),
  ...Array.from({ length: 26 }, (_, k) => 2 ** (5 + k + (k * k) / 16)),
];

interface Direction {
  readonly d: Point;
  /** `d` with t times the point added to its s and z. */
  readonly whole: Point;
  readonly t: number;
  readonly dKappa: number;
  /** The inverse of the longest step, and the gap after a step a: the sum of gap[k] a^k. */
  readonly blocking: number;
  readonly gap: Float64Array;
}

export class CentralPath {
  readonly point: Point;
  /** Large beside the first product, it shows that the point is running off along a ray. */
  kappa: number;
  /** After the last round: s'z or, with no cones, the Newton decrement; the objective before it; and its step. */
  gap = Number.POSITIVE_INFINITY;
  objective = 0;
  step = 1;
  readonly #newton: Newton;
  readonly #network: Network;
  readonly #stiffness: number;
  readonly #degree: number;
  readonly #isQuadratic: boolean;
  #rounds = 0;
  /** The largest multiplier over the largest variable. Equalities must stiffen with it, or they cap its growth. */
  #ratio = 0;

  /** `degree` and `isQuadratic` are of the whole network. */
  constructor(newton: Newton, { point, mu, stiffness }: Start, degree: number, isQuadratic: boolean) {
    [this.#newton, this.point, this.kappa, this.#stiffness] = [newton, point, mu, stiffness];
    [this.#network, this.#degree, this.#isQuadratic] = [newton.system.position.network, degree, isQuadratic];
  }

  /** Four sweeps of the tree. Sets `step` to 0 if the equations break down. */
  *round(): Dialogue<void> {
    const newton = this.#newton;
    const { point, kappa } = this;
    yield* newton.linearise(point, Math.max(this.#stiffness, this.#ratio));
    const { products } = newton;
    const affine: Aim = { eta: 1, w: products };
    const aims = this.#degree > 0 ? [affine, { eta: 1, w: plusMultiple(products, 1, products) }] : [affine];
    const worth = Math.abs(this.objective);
    const first = yield* newton.solve(aims, [dot(point.s, point.z), newton.objective], worth, this.#stiffness);
    const [gap, objective] = first.sums;
    this.objective = objective;
    if (this.#degree === 0) {
      this.gap = this.#isQuadratic ? 0 : Math.abs(first.products[0]);
      this.step = yield* this.#move(newton.direction(first.steps[0], affine), Number.isFinite(this.gap) ? 1 : 0);
      return;
    }

    const total = gap + kappa;
    const radial = { step: first.steps[1], divisor: total - first.products[1] };
    const predictor = yield* this.#direction(first.steps[0], affine, kappa, first.products[0], radial);
    const reach = 1 / Math.max(predictor.blocking, 1);
    const sigma = (1 - reach) ** 3;
    const target = (sigma * total) / (this.#degree + 1);
    const factor = this.#rounds++ === 0 || reach < SHORT_STEP ? reach : 1;
    const aim = { eta: 1 - sigma, w: plusMultiple(products, 0, products) };
    const trace = newton.cones.reduce((sum, cone) => sum + cone.correct(predictor.whole, factor, target, aim.w), 0);
    const wKappa = kappa + factor * predictor.t * predictor.dKappa - target;
    const second = yield* newton.solve([aim], [trace], Math.abs(objective));
    const numerator = second.products[0] - second.sums[0] - wKappa + aim.eta * total;
    const {
      d,
      t,
      dKappa,
      blocking,
      gap: gaps,
    } = yield* this.#direction(second.steps[0], aim, wKappa, numerator, radial);

    const longest = blocking < 1e100 && Math.abs(gaps[2]) < 1e290 ? Math.min(1, TO_BOUNDARY / blocking) : 0;
    const moved = yield* this.#move(d, longest && longest / (1 + longest * t));
    this.step = moved && moved / (1 - moved * t);
    if (this.step === 0) return;
    const tau = 1 + this.step * t;
    this.kappa = (kappa + this.step * dKappa) / tau;
    this.gap = (gap + this.step * (gaps[1] + this.step * gaps[2])) / tau ** 2;
  }

  *#direction(
    { dx, y }: Step,
    { eta, w }: Aim,
    wKappa: number,
    numerator: number,
    radial: { readonly step: Step; readonly divisor: number },
  ): Dialogue<Direction> {
    const newton = this.#newton;
    const { s, z } = this.point;
    const t = numerator / radial.divisor;
    addMultiple(t, radial.step.dx, dx);
    addMultiple(t, radial.step.y, y);
    const d = newton.direction({ dx, y }, { eta: eta + t, w: plusMultiple(w, 2 * t, newton.products) });
    const whole = { v: d.v, y: d.y, s: plusMultiple(d.s, t, s), z: plusMultiple(d.z, t, z) };
    const dKappa = -wKappa - t * this.kappa;
    const own = newton.cones.reduce((most, cone) => Math.max(most, cone.blocking(whole)), 0);
    const gaps = [0, dot(s, whole.z) + dot(z, whole.s), dot(whole.s, whole.z) + 0 * dot(d.v, d.v)];
    const [gap, [blocking, primal, dual]] = yield* this.#pool(gaps, own, newton.sizesOf(this.point));
    this.#ratio = dual / primal < Number.POSITIVE_INFINITY ? dual / primal : 0;
    return { d, whole, t, dKappa, blocking: Math.max(blocking, -t, -dKappa / this.kappa), gap };
  }

  /** The sums of `gaps`, and the maxima of the rest. Where there are only sums, a rung and the sums of `sizes` will do. */
  *#pool(gaps: number[], blocking: number, sizes: number[]): Dialogue<[Float64Array, Iterable<number>]> {
    if (!bySums(this.#newton.system.position.model)) {
      const { sum, max } = yield* this.#network.reduce({ sum: gaps, max: [blocking, ...sizes] });
      return [sum, max];
    }
    const { ceiling, sums } = yield* ceilingOn(this.#network, BLOCKINGS, blocking, [...gaps, ...sizes]);
    return [sums.subarray(0, gaps.length), [ceiling, ...sums.subarray(gaps.length)]];
  }

  /** Moves by at most this share of d: less, where a smooth cost curves more than its Hessian foresaw. Returns the share. */
  *#move(d: Point, longest: number): Dialogue<number> {
    let share = this.#newton.system.factorisation.hasFailed ? 0 : longest;
    if (!this.#isQuadratic && share > 0) {
      const { curvature, surprise } = this.#newton.profile(d);
      const [whole, excess] = (yield* this.#network.reduce({ sum: [curvature, surprise(share)] })).sum;
      if (!(excess <= (END_SLOPE + Math.max(0, 1 - share)) * whole)) {
        share = Math.min(share, yield* searchLine(this.#network, surprise, whole));
      }
    }
    if (share === 0) return 0;
    for (const key of ["v", "y", "s", "z"] as const) addMultiple(share, d[key], this.point[key]);
    for (const cone of this.#newton.cones) cone.settle(this.point);
    return share;
  }
}
