// Delay patterns for `scriptedAge`, and the runs that the experiments on outdated iterates have in common.

import type * as z from "zod";
import type { Driver } from "../shared/engine/driver.ts";
import { seededRandom } from "../shared/linalg/random.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import { runVirtual } from "../simulator/virtual-run.ts";
import type { Cell, Findings, Point } from "./experiment.ts";
import { type Trace, traceError } from "./trace.ts";

export type Ages = NonNullable<Driver["scriptedAge"]>;
export type RunSettings = z.input<typeof settingsSchema>;

/** A prime, so that no two links run through the table in step. */
const TABLE_SIZE = 65_521;

/** Each message takes 0 to `most` ticks, uniformly, and an agent reads the newest that has arrived. */
export function randomDelays(most: number, seed: number): Ages {
  const random = seededRandom(seed, most);
  const delays = Uint16Array.from({ length: TABLE_SIZE }, () => Math.floor(random() * (most + 1)));
  return (agent, peer, step) => {
    const start = 7919 * agent + 104_729 * peer + step + most;
    let age = 0;
    while (delays[(start - age) % TABLE_SIZE] > age) age++;
    return age;
  };
}

export function constantDelay(ticks: number): Ages {
  return () => ticks;
}

/** By agent, a solution that the verdict has passed at a tolerance far below any that an experiment aims for. */
export function certifiedOptimum(problem: Problem, settings: RunSettings): number[][] {
  const shares = runVirtual(prepareRun(problem, settingsSchema.parse({ ...settings, staleness: 0, tol: 1e-11 })));
  if (shares[0].status !== "solved") throw new Error(`the reference run ended ${shares[0].status}`);
  return shares.map(({ x }) => x);
}

export interface Goal {
  /** By agent. Coordinates past the end of its list are not compared. */
  readonly optimum: readonly (readonly number[])[];
  /** The distance to the optimum, over its norm, at which a run stops. */
  readonly target: number;
}

export function traceTo(problem: Problem, { optimum, target }: Goal, settings: RunSettings, scriptedAge?: Ages): Trace {
  const norm = Math.hypot(...optimum.flat());
  const error = (agent: number, x: Float64Array): number => {
    let sum = 0;
    for (let k = 0; k < optimum[agent].length; k++) sum += (x[k] - optimum[agent][k]) ** 2;
    return Math.sqrt(sum) / norm;
  };
  const trace = traceError(problem, settings, { error, combine: "norm", target, blowUp: 1e6, scriptedAge });
  // A million rounds are too many to keep for each of a dozen runs.
  const isKept = ([round]: Point, at: number): boolean =>
    at === trace.points.length - 1 || round % Math.ceil(round / 500) === 0;
  return { ...trace, points: trace.points.filter(isKept) };
}

/** The rounds to the target, or what happened instead. A run can blow up against its bounds, and then only swings. */
export function outcome({ rounds, status, points }: Trace, updatesPerRound = 1): Cell {
  if (rounds !== null) return Math.round(rounds * updatesPerRound);
  return status === "diverged" ? "diverges" : `stalls at ${points.at(-1)?.[1].toExponential(0)}`;
}

/** One problem and delay bound, with the same contenders as the others of its experiment. */
export interface DelayedCase {
  readonly title: string;
  readonly runs: readonly { readonly label: string; readonly isPlotted?: boolean; readonly trace: Trace }[];
}

/** A table of the ticks to `target`, and a figure of the distances with a panel for each case. */
export function ticksTo(
  target: number,
  cases: readonly DelayedCase[],
  figure: { name: string; title: string; yMax?: number },
): Pick<Findings, "tables" | "figures"> {
  const table = {
    name: figure.name,
    title: `Ticks until the distance to the optimum is ${target.toExponential()} of its norm`,
    columns: ["Method and steps", ...cases.map(({ title }) => title)],
    rows: cases[0].runs.map(({ label }, r) => [label, ...cases.map(({ runs }) => outcome(runs[r].trace))]),
  };
  const panels = cases.map(({ title, runs }) => ({
    title,
    series: runs.flatMap(({ label, isPlotted, trace }) => (isPlotted ? [{ label, points: trace.points }] : [])),
  }));
  const axes = { xLabel: "ticks", yLabel: "relative distance to the optimum", xScale: "log", yMin: target } as const;
  return { tables: [table], figures: [{ ...figure, ...axes, panels }] };
}
