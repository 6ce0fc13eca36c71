// Runs studies on the simulator, and holds their results against R's.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { studyReader } from "../../formats/models/study/reader.ts";
import { partOf, readRecords } from "../../formats/models/study/records.ts";
import { openFrame } from "../../formats/models/table/frame.ts";
import { compileInPlan } from "../../shared/problem/documents/part-document.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { planOf } from "../../shared/problem/planning/make-plan.ts";
import { outlineOf } from "../../shared/problem/planning/outline.ts";
import { parseStudy } from "../../shared/problem/statistics/study/definition.ts";
import { assembleResult } from "../../shared/protocol/result.ts";
import { VirtualRun } from "../../simulator/virtual-run.ts";
import { ROOT, scratch } from "../cli/run.ts";

export const SITES = ["north", "south", "east"];
export const WARDS = join(ROOT, "examples/wards");
export const stored = (name) => JSON.parse(readFileSync(new URL(name, import.meta.url), "utf8"));

/** A folder with these rows, dealt out to the sites in turn. */
export function tablesOf(rows) {
  const text = (k) => [Object.keys(rows[0]), ...rows.filter((_, i) => i % 3 === k).map(Object.values)].join("\n");
  return scratch(Object.fromEntries(SITES.map((site, k) => [`${site}.csv`, text(k)])));
}

/** `minCells` are the sites' own. */
export async function sharesOf(written, folder = WARDS, { settings = {}, minCells = [] } = {}) {
  const study = parseStudy({ sites: SITES, ...written });
  const documents = [];
  for (const [k, name] of SITES.entries()) {
    const path = join(folder, `${name}.csv`);
    const [records] = readRecords(study, { name, path, frame: await openFrame(path), minCell: minCells[k] });
    documents.push(partOf(records, name, "study"));
  }
  const plan = planOf(documents.map(outlineOf), settingsSchema.parse({ masked: true, ...settings }));
  const run = new VirtualRun({ plan, parts: documents.map((document) => compileInPlan(document, plan)) }, {});
  return { plan, shares: run.advance(Number.POSITIVE_INFINITY) };
}

export async function resultOf(written, folder, options) {
  const { plan, shares } = await sharesOf(written, folder, options);
  return assembleResult(plan, shares);
}

function expectNear(ours, theirs, tolerance, what) {
  if (theirs === null) expect(ours, what).toBeNull();
  else
    expect(Math.abs(ours - theirs), `${what}: ${ours}, and R ${theirs}`).toBeLessThanOrEqual(
      tolerance * Math.abs(theirs),
    );
}

/** The tolerances are relative. */
export function expectAsR(result, answer, folder = WARDS) {
  expect([result.status, result.message]).toEqual(["solved", undefined]);
  const { coefficients, covariance, rows, dropped } = result.study;
  expect(coefficients.map(({ term }) => term)).toEqual(answer.coefficients.map(({ term }) => term));
  expect({ rows, dropped }).toEqual({ rows: answer.rows, dropped: answer.dropped });
  const tolerances = { estimate: 1e-6, stdError: 1e-5, statistic: 1e-5, pValue: 1e-4, low: 1e-4, high: 1e-4 };
  for (const [k, row] of answer.coefficients.entries())
    for (const [key, tolerance] of Object.entries(tolerances))
      expectNear(coefficients[k][key], row[key], tolerance, `${key} of ${row.term}`);
  const last = covariance.findLast((row) => row.some((entry) => entry !== null)).filter((entry) => entry !== null);
  const errors = coefficients.flatMap(({ stdError }) => stdError ?? []);
  for (const [k, entry] of answer.lastCovariances.entries())
    expect(Math.abs(last[k] - entry) / (errors[k] * errors.at(-1))).toBeLessThan(1e-5);
  for (const key of ["deviance", "nullDeviance", "logLikelihood", "aic"])
    expectNear(result.study[key], answer[key], 1e-8, key);
  const name = join(folder, "north.csv");
  const predictions = studyReader.predict(result, { name, text: readFileSync(name, "utf8") }, {});
  for (const { line, score } of answer.scores)
    expect(predictions.find((row) => row[0] === line).at(-1)).toBeCloseTo(score, 5);
}
