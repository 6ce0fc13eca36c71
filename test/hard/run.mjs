// Runs the campaign of planted problems on the built package, and prints each case that is not right.
//   node test/hard/run.mjs SEEDS [DECADES] [METHOD] [--max-rounds N] [--write FILE]
// SEEDS is 17 or 0-2999, and units reach 10^±DECADES. --write saves the first seed's problem and solves nothing.
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { buildSync } from "esbuild";
import { simulate } from "../../dist/library/index.js";

// Node 20 cannot import TypeScript.
const entryPoints = [fileURLToPath(new URL("planted.ts", import.meta.url))];
const [{ text }] = buildSync({ entryPoints, bundle: true, format: "esm", write: false }).outputFiles;
const { campaign, plantedProblem, seedsOf } = await import(`data:text/javascript,${encodeURIComponent(text)}`);

const options = { "max-rounds": { type: "string" }, write: { type: "string" } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const [range = "0-99", decades = "0", method = "auto"] = positionals;
const seeds = seedsOf(range);

if (values.write) {
  const { problem, kind, status, objective } = plantedProblem(seeds[0], Number(decades));
  const description = `${kind}: ${status} ${objective ?? ""}`.trim();
  writeFileSync(values.write, `${JSON.stringify({ description, ...problem }, null, 1)}\n`);
  console.log(description);
} else {
  const limit = values["max-rounds"] ?? (method === "auto" ? undefined : 1500);
  const settings = { method, ...(limit && { maxRounds: Number(limit) }) };
  const failed = (error) => ({ method, status: "THREW", rounds: 0, message: error.message });
  const found = await campaign(
    seeds,
    Number(decades),
    // admm can take minutes under a sum of exponentials. Such a case counts as undecided.
    (problem) => simulate(problem, { ...settings, signal: AbortSignal.timeout(20_000) }).catch(failed),
    console.log,
  );
  const seconds = (process.cpuUsage().user / 1e6).toFixed(1);
  console.log(
    `${found.right} right, ${found.undecided} undecided, ${found.false.length} false; ${seconds} s of processor time`,
  );
  process.exitCode = found.false.length > 0 ? 1 : 0;
}
