import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { simulate } from "../../simulator/simulate.ts";

export const CLINIC = "test/tables/clinic.csv";
export const TARGETS = { ridge: "stay", poisson: "visits", logistic: "outcome", multinomial: "grade" };
export const expected = JSON.parse(readFileSync("test/tables/expected.json", "utf8"));
export const [header, ...lines] = readFileSync(CLINIC, "utf8").trim().split("\n");

export const optionsFor = (model, more = {}) => ({
  ...{ model, target: TARGETS[model], intercept: true, missing: "drop" },
  ignore: Object.values(TARGETS).filter((target) => target !== TARGETS[model]),
  ...more,
});

export const folder = mkdtempSync(join(tmpdir(), "proxmesh-tables-"));
afterAll(() => rmSync(folder, { recursive: true }));

export function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

export const fit = async (files, options, solver = {}) =>
  simulate(parseProblem(await loadProblem([files].flat(), options)), resolveSettings(solver));

/** The largest error of an entry, relative to that entry. */
export const worst = (actual, wanted) => Math.max(...wanted.map((value, k) => Math.abs(actual[k] / value - 1)));
