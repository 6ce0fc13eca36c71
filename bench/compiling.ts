// Compiling must cost time and memory in proportion to the nonzeros. Each problem is checked, split and compiled in a
// fresh process, at three horizons: npm run build && node dist/bench/compiling.js
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import { type Agent, type Problem, parseProblem } from "../shared/problem/documents/schema.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";

function homes(horizon: number, keys: Agent): Problem {
  const wave = (phase: number): number[] => Array.from({ length: horizon }, (_, t) => 2 + Math.sin(t / 4 + phase));
  const variables = { buy: { size: horizon, lower: 0 }, charge: { size: horizon, lower: -4, upper: 4 } };
  const home = (k: number): [string, Agent] => [
    `home${k}`,
    { ...keys, variables: { ...variables, ...keys.variables }, data: { load: wave(k) } },
  ];
  return {
    data: { price: wave(0) },
    agents: Object.fromEntries([1, 2, 3, 4].map(home)),
    constraints: ["total(buy) <= 12"],
  };
}

const workloads: Record<string, (horizon: number) => Problem> = {
  "four homes, with slices": (horizon) =>
    homes(horizon, {
      variables: { level: { size: horizon + 1, lower: 0, upper: 10 } },
      minimize: "price @ buy + 0.01 * sum_squares(charge)",
      constraints: ["buy == load + charge", "level[1:] == level[:-1] + 0.95 * charge", "level[-1] >= level[0]"],
    }),
  "with cumsum, mean and max": (horizon) =>
    homes(horizon, {
      minimize: "price @ buy + max(buy) + sum_squares(buy - mean(buy)) + norm1(diff(charge))",
      constraints: ["buy == load + charge", "0 <= 5 + cumsum(charge) <= 10"],
    }),
};

function compileOnce(problem: Problem): number[] {
  const [idle, start] = [process.resourceUsage().maxRSS, process.cpuUsage()];
  const { parts } = prepareRun(parseProblem(problem), resolveSettings());
  const { user, system } = process.cpuUsage(start);
  const matrices = parts.flatMap(({ terms }) => terms.flatMap((term) => [...term.matrices.values()]));
  const nonzeros = matrices.reduce((count, { values }) => count + values.length, 0);
  return [nonzeros, (user + system) / 1e6, (process.resourceUsage().maxRSS - idle) / 1000];
}

const [child, length] = process.argv.slice(2);
if (child) console.log(JSON.stringify(compileOnce(workloads[child](Number(length)))));
else {
  console.log(
    "| problem | horizon | nonzeros | processor time, s | peak memory, MB |\n| --- | --- | --- | --- | --- |",
  );
  for (const name of Object.keys(workloads)) {
    for (const horizon of ["1000", "10000", "100000"]) {
      const output = execFileSync(process.execPath, [fileURLToPath(import.meta.url), name, horizon], {
        encoding: "utf8",
      });
      const [nonzeros, seconds, megabytes] = JSON.parse(output);
      console.log(`| ${name} | ${horizon} | ${nonzeros} | ${seconds.toFixed(2)} | ${megabytes.toFixed(0)} |`);
    }
  }
}
