// The error of a simulated run, round by round, as an observer who knows the answer sees it.
import type * as z from "zod";
import type { Driver } from "../shared/engine/driver.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import type { Status } from "../shared/protocol/share.ts";
import { VirtualRun } from "../simulator/virtual-run.ts";
import type { Point } from "./experiment.ts";

export interface Gauge {
  /** One agent's error. */
  error(agent: number, x: Float64Array): number;
  /** How the agents' errors make the network's: the worst, which is the default, or their Euclidean norm. */
  readonly combine?: "max" | "norm";
}

export interface TraceOptions extends Gauge, Pick<Driver, "scriptedAge"> {
  /** The run stops at the first round with this error or less. */
  readonly target: number;
  /** It also stops, as `diverged`, once the error is this many times its first. By default the engine decides. */
  readonly blowUp?: number;
  /** It also stops, as `limit`, once the error has not halved in this many rounds. */
  readonly patience?: number;
}

export interface Trace {
  /** Round and error. */
  readonly points: readonly Point[];
  /** The first round at the target, if any. */
  readonly rounds: number | null;
  /** `solved` if the target was reached. */
  readonly status: Status;
}

/** An `onRound` hook that reports a round's error once every agent has done that round. */
export function watchRounds(
  agents: number,
  gauge: Gauge,
  report: (round: number, error: number) => void,
): (agent: number, round: number, x: Float64Array) => void {
  const open = new Map<number, { error: number; reported: number }>();
  return (agent, round, x) => {
    const tally = open.get(round) ?? { error: 0, reported: 0 };
    const error = gauge.error(agent, x);
    tally.error = gauge.combine === "norm" ? Math.hypot(tally.error, error) : Math.max(tally.error, error);
    if (tally.reported++ === 0) open.set(round, tally);
    if (tally.reported < agents) return;
    open.delete(round);
    report(round, tally.error);
  };
}

/** `tol` is 0 unless given, so that only the target or `maxRounds` ends the run. */
export function traceError(problem: Problem, settings: z.input<typeof settingsSchema>, options: TraceOptions): Trace {
  const { target, scriptedAge, blowUp = Number.POSITIVE_INFINITY, patience = Number.POSITIVE_INFINITY } = options;
  const prepared = prepareRun(problem, settingsSchema.parse({ tol: 0, ...settings }));
  const points: Point[] = [];
  let status: Status | undefined;
  let halved: Point = [0, Number.POSITIVE_INFINITY];
  const onRound = watchRounds(prepared.plan.agents.length, options, (round, error) => {
    if (status || round > (settings.maxRounds ?? round)) return;
    points.push([round, error]);
    if (error <= halved[1] / 2) halved = [round, error];
    if (error <= target) status = "solved";
    else if (error > blowUp * points[0][1]) status = "diverged";
    else if (round > halved[0] + patience) status = "limit";
  });
  const run = new VirtualRun(prepared, { onRound, scriptedAge });
  while (!status) {
    const [share] = run.advance(1) ?? [];
    if (!share || status) continue;
    if (share.status === "refused" || share.status === "failed") throw new Error(share.message);
    return { points, rounds: null, status: share.status };
  }
  return { points, rounds: status === "solved" ? points[points.length - 1][0] : null, status };
}

/** An agent's distance to a common optimum, over the norm of that optimum. */
export function distanceTo(optimum: ArrayLike<number>): Gauge["error"] {
  const norm = Math.hypot(...Array.from(optimum));
  return (_, x) => {
    let sum = 0;
    for (let k = 0; k < x.length; k++) sum += (x[k] - optimum[k]) ** 2;
    return Math.sqrt(sum) / norm;
  };
}
