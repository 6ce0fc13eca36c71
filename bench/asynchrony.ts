// Virtual seconds to `solved` over bad links: the table of docs/methods.md. The figures do not depend on the machine.
// Usage: node dist/bench/asynchrony.js [FOLDER] [--seeds 3] [--methods admm,admm-async] [--only REGEXP]
// FOLDER has data/grids/. Run it from the top of the project.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { type LoadOptions, loadProblem } from "../formats/load.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { simulate } from "../simulator/simulate.ts";
import { median } from "./contest.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seeds: { type: "string", default: "3" },
    methods: { type: "string", default: "admm,admm-async,interior-point,vu-condat,ahu,ahu-random,dual-ascent" },
    only: { type: "string", default: "" },
  },
});
const [folder = "../shared"] = positionals;

const PROBLEMS: [name: string, file: string, options?: LoadOptions][] = [
  ["14 buses", join(folder, "data/grids/case14.m")],
  ["case118, 8 areas", join(folder, "data/grids/case118.m"), { agents: 8 }],
  ["formation", "examples/formation.yaml"],
  ["pumps, 8 agents", "examples/pumps.csv", { model: "logistic", agents: 8, intercept: true, standardize: true }],
];
const DELAY = "delay=25ms,jitter=20ms";
/** The straggler is the agent in the middle of the list, and takes ten times the delay for a round. */
const networksOf = ({ agents }: Problem): string[] => {
  const names = Object.keys(agents);
  return [DELAY, `${DELAY},loss=0.05`, `${DELAY},slow=${names[names.length >> 1]}:250ms`];
};
const LIMIT_S = 600;

async function secondsOf(problem: Problem, method: string, faults: string): Promise<string> {
  const set = method.startsWith("ahu") && !problem.table ? { constraints: true } : undefined;
  const samples: number[] = [];
  for (let seed = 1; seed <= Number(values.seeds); seed++) {
    const { status, seconds } = await simulate(
      problem,
      resolveSettings({}, { method, set, faults, seed, timeout: `${LIMIT_S}s` }),
    );
    if (status !== "solved") return status === "limit" ? `over ${LIMIT_S}` : status;
    samples.push(seconds);
  }
  return String(Number(median(samples).toPrecision(2)));
}

console.log("| problem | method | delay | with 5% loss | with a straggler |\n| --- | --- | --- | --- | --- |");
for (const [name, file, options] of PROBLEMS.filter(([each]) => new RegExp(values.only).test(each))) {
  for (const method of values.methods.split(",")) {
    try {
      const problem = await loadProblem([file], { ...options, method });
      const cells: string[] = [];
      for (const faults of networksOf(problem)) cells.push(await secondsOf(problem, method, faults));
      console.log(`| ${name} | \`${method}\` | ${cells.join(" | ")} |`);
    } catch (error) {
      // The method does not take this problem.
      if (!(error instanceof InputError)) throw error;
    }
  }
}
