// The parameters with which a method reaches a target error in the fewest rounds.
import type { Problem } from "../shared/problem/documents/schema.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import { goldenSection } from "./golden-section.ts";
import { type Gauge, type Trace, traceError } from "./trace.ts";

export interface Contender {
  readonly label: string;
  readonly method: string;
  /** Each of these is tuned in turn, and the best is kept. */
  readonly variants: readonly Settings["set"][];
  /** The `--set` key that golden-section search tunes, and its range. */
  readonly tuned: readonly [key: string, low: number, high: number];
  readonly maxRounds: number;
}

export interface Contest {
  readonly problem: Problem;
  readonly error: Gauge["error"];
  readonly target: number;
  /** The tuned value is found to within this factor. */
  readonly ratio: number;
}

export interface Tuned {
  readonly set: Settings["set"];
  readonly trace: Trace;
}

/** A step that lets the error grow this much never turns out to be the best. */
const BLOW_UP = 1e3;
/** Nor does one that takes this share of `maxRounds` to halve it. Under a Huber loss long steps cycle for ever. */
const PATIENCE = 0.1;

export function tune(
  { method, variants, tuned: [key, low, high], maxRounds: most }: Contender,
  contest: Contest,
): Tuned {
  const { problem, error, target, ratio } = contest;
  const watch = { error, target, blowUp: BLOW_UP, patience: PATIENCE * most };
  const tried: (Tuned & { cost: number })[] = [];
  for (const variant of variants) {
    const cost = (value: number, least: number): number => {
      const set = { ...variant, [key]: value };
      const maxRounds = Math.min(most, Math.ceil(least));
      const trace = traceError(problem, { method, set, maxRounds }, watch);
      tried.push({ set, trace, cost: roundsNeeded(trace, target, maxRounds) });
      return tried[tried.length - 1].cost;
    };
    goldenSection(cost, low, high, ratio);
  }
  return tried.reduce((best, next) => (next.cost < best.cost ? next : best));
}

/** For a run that used all its rounds, the rounds that it would need if the error kept falling at its mean rate. */
function roundsNeeded({ points, rounds }: Trace, target: number, maxRounds: number): number {
  if (rounds !== null) return rounds;
  if (points.length < maxRounds) return Number.POSITIVE_INFINITY;
  const first = points[0][1];
  const [done, last] = points[points.length - 1];
  return last < first ? (done * Math.log(first / target)) / Math.log(first / last) : Number.POSITIVE_INFINITY;
}
