// PGLib's AC cases on the simulator, beside their published costs and beside DC. It exits with 1 if one is not solved.
// Usage: node dist/bench/ac.js [DATA] [--agents 8] [--only REGEXP] [--dc]
// DATA has suites.json. `--agents 0` is one agent a bus. `--dc` adds the ratio of CPU times, reading included.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { loadProblem } from "../formats/load.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import type { Result } from "../shared/protocol/result.ts";
import { simulate } from "../simulator/simulate.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { agents: { type: "string", default: "8" }, only: { type: "string", default: "" }, dc: { type: "boolean" } },
});
const [data = "../shared/data"] = positionals;
const suites: { file: string; kind: string; objective: number }[] = JSON.parse(
  readFileSync(join(data, "suites.json"), "utf8"),
);

async function timed(file: string, model: "ac" | "dc"): Promise<Result & { cpu: number }> {
  const before = process.cpuUsage();
  const agents = Math.min(Number(values.agents), Number(/case(\d+)/.exec(file)?.[1])) || undefined;
  const problem = await loadProblem([join(data, file)], { model, agents });
  const result = await simulate(problem, settingsSchema.parse({ method: "interior-point" }));
  return { ...result, cpu: process.cpuUsage(before).user };
}

console.log("| case | status | rounds | cost | published | difference | CPU over DC's |\n|-|-|-|-|-|-|-|");
for (const { file, kind, objective } of suites) {
  if (kind !== "ac" || !new RegExp(values.only).test(file)) continue;
  const ac = await timed(file, "ac");
  const ratio = values.dc ? (ac.cpu / (await timed(file, "dc")).cpu).toFixed(1) : "";
  const name = basename(file).replace(/^pglib_opf_case|\.m(\.gz)?$/g, "");
  const difference = ((ac.objective ?? Number.NaN) / objective - 1).toExponential(0);
  console.log(
    `| ${[name, ac.status, ac.rounds, ac.objective?.toFixed(2), objective, difference, ratio].join(" | ")} |`,
  );
  if (ac.status !== "solved") process.exitCode = 1;
}
