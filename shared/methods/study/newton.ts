// Newton's method on a sum of likelihoods. It only searches: each point goes to the checker, which also supplies the step.
import { checkFit, type Fit, type FitFinding } from "../../checker/fit.ts";
import { addColumns, longDot } from "../../linalg/columns.ts";
import { minus, plusMultiple } from "../../linalg/dense.ts";
import { sumEach } from "../../problem/models/sums.ts";
import type { Dialogue, Network } from "../network.ts";

const MOST_HALVINGS = 60;
/** A trial point's loss beyond this is no gain, and might be out of the range of masked sums. */
const OVERFLOW = 1e30;
/** Beyond this share of the objective, a further step would change no digit. */
const POLISHED = 1e-24;
const ROUNDING = 1e-12;

export interface Point extends FitFinding {
  readonly x: Float64Array;
  /** The search can do no better. */
  readonly isLast: boolean;
}

function* stepLength(network: Network, fit: Fit, { x, objective }: Point, step: Float64Array): Dialogue<number> {
  for (let length = 1; length > 2 ** -MOST_HALVINGS; length /= 2) {
    const own = fit.likelihood.loss(addColumns(fit.columns, plusMultiple(x, length, step), fit.offset.slice()));
    const [[loss, overflows]] = yield* sumEach(network, [Math.abs(own) < OVERFLOW ? [own, 0] : [0, 1]]);
    if (overflows === 0 && loss <= objective + ROUNDING * Math.abs(objective)) return length;
  }
  return 0;
}

/** The point after `from`, or else the first. The columns must be orthonormal. */
export function* nextPoint(network: Network, fit: Fit, tol: number, from?: Point): Dialogue<Point> {
  const { likelihood, columns, offset } = fit;
  const before = from?.newton;
  let [x, length]: [Float64Array, number] = [new Float64Array(0), 1];
  if (from && before) {
    if (!before.isShort) length = yield* stepLength(network, fit, from, before.step);
    x = plusMultiple(from.x, length, before.step);
  } else {
    const start = minus(likelihood.start, offset);
    [x] = yield* sumEach(network, [columns.map((column) => longDot(column, start))]);
  }
  const finding = yield* checkFit(network, fit, x, tol);
  const { newton, objective } = finding;
  // Near the minimum the gap is squared at each step, until rounding takes over.
  const hasSettled = from?.proof && before && newton && newton.gap >= before.gap / 4;
  const isPolished = newton?.isShort && (hasSettled || newton.gap <= POLISHED * Math.abs(objective));
  return { ...finding, x, isLast: !newton || length === 0 || Boolean(isPolished) };
}
