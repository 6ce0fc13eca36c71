// From three sites' CSV files to a table of coefficients, beside R's read.csv and glm on the pooled file.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Finding, Setup } from "./contest.ts";
import { ONE_BLAS_THREAD, PROXMESH, start } from "./processes.ts";
import { writeTable } from "./table.ts";

const SITES = { north: 500_000, south: 300_000, east: 200_000 };
const PEER = `fit <- glm(y ~ ., binomial, read.csv(commandArgs(TRUE))); cat(format(coef(summary(fit))[, 1], digits = 15), "\\n")`;

async function timed(command: string, ...args: string[]): Promise<[seconds: number, output: string]> {
  const { line, launchedAt, ended } = start(command, args, ONE_BLAS_THREAD);
  const output = await line;
  await ended;
  return [(Date.now() - launchedAt) / 1000, output];
}

export async function* study({ folder, repeats }: Setup): AsyncGenerator<Finding> {
  const [plan, pooled] = [join(folder, "plan.json"), join(folder, "pooled.csv")];
  const files = Object.entries(SITES).map(([site, rows]): [string, number] => [join(folder, `${site}.csv`), rows]);
  writeFileSync(plan, JSON.stringify({ sites: Object.keys(SITES), formula: "y ~ .", family: "binomial" }));
  writeTable(files);
  writeTable([[pooled, 1_000_000]]);
  const [ours, theirs]: number[][] = [[], []];
  for (let turn = 0; turn < repeats; turn++) {
    const [own, result] = await timed(
      process.execPath,
      PROXMESH,
      "study",
      plan,
      ...files.map(([path]) => path),
      "--json",
    );
    const [peer, estimates] = await timed("Rscript", "-e", PEER, pooled);
    ours.push(own);
    theirs.push(peer);
    for (const [k, text] of estimates.trim().split(/\s+/).entries()) {
      const { term, estimate } = JSON.parse(result).study.coefficients[k];
      if (!(Math.abs(estimate / Number(text) - 1) < 1e-6)) throw new Error(`${term} is ${estimate}, and in R ${text}`);
    }
  }
  const measure = "s from files to a masked logistic study, 1,000,000 rows × 30 terms at 3 sites; R's read.csv and glm";
  yield { measure, ours, theirs, target: { most: 1 } };
}
