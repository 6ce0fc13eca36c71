// The estimate for 100,000 agents in docs/performance.md: simulations with a host for each agent, and their trend.
// Usage: node dist/bench/wide-area.js
import { topologyOf } from "../shared/engine/topology.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import { simulate } from "../simulator/simulate.ts";
import { leastSquares } from "./least-squares.ts";

const SIMULATED = [100, 300, 1000, 3000, 10_000];
const ESTIMATED = 100_000;
const settings = resolveSettings({}, { method: "admm", faults: "delay=40ms,jitter=10ms" });

/** The value at `x` of the least-squares line through the points. */
function extrapolate(xs: readonly number[], ys: readonly number[], x: number): number {
  const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value) / values.length;
  const slope =
    (mean(xs.map((at, k) => at * ys[k])) - mean(xs) * mean(ys)) / (mean(xs.map((at) => at * at)) - mean(xs) ** 2);
  return mean(ys) + slope * (x - mean(xs));
}

function print(agents: number, figures: readonly number[]): void {
  const { plan } = prepareRun(leastSquares(agents, 1, "random").problem, settings);
  const exact = [topologyOf(plan).depth, Math.round(JSON.stringify(plan).length / 1000)];
  console.log(`| ${[agents, ...figures.map(Math.round), ...exact].join(" | ")} |`);
}

console.log("| agents | rounds | seconds | kB sent by an agent | hops from the root | kB of plan |");
console.log("| --- | --- | --- | --- | --- | --- |");
const rows: number[][] = [];
for (const agents of SIMULATED) {
  const { status, rounds, seconds, traffic } = await simulate(leastSquares(agents, 10, "random").problem, settings);
  if (status !== "solved") throw new Error(`${agents} agents ended ${status}`);
  rows.push([rounds, seconds, traffic.bytes / agents / 1000]);
  print(agents, rows[rows.length - 1]);
}
// A random graph's diameter grows with the logarithm of its size.
const trend = (column: number): number =>
  extrapolate(
    SIMULATED.map(Math.log),
    rows.map((row) => row[column]),
    Math.log(ESTIMATED),
  );
print(ESTIMATED, [...rows[0].keys()].map(trend));
