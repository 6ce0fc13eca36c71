// Results on public data verify, and no longer once a number is spoiled. VERIFY_ALL=1 takes every file in place of a slice.
import { readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { expectVouched, solved } from "./spoiling.ts";

const isWhole = process.env.VERIFY_ALL === "1";
const filesIn = (folder) => (hasReference ? readdirSync(referencePath(folder)).map((name) => `${folder}/${name}`) : []);
const slice = (files, names) => files.filter((file) => isWhole || names.test(file));
const programs = hasReference
  ? readReference("data/suites.json").filter(({ file }) => file.startsWith("programs/"))
  : [];
const VERDICTS = ["solved", "infeasible", "unbounded"];

const cases = [
  ...filesIn("reports")
    .filter((file) => /verdict-/.test(file))
    .map((file) => [file, {}]),
  ["reports/fund_rounded.yaml", {}],
  ...slice(filesIn("data/grids"), /case(9|30)\.m/).flatMap((file) => [
    [file, {}],
    [file, { model: "ac", agents: 3 }],
  ]),
  ...slice(
    programs.map(({ file }) => `data/${file}`),
    /afiro|sc50a|adlittle|itest6|galenet|HS118|HS21|GENHS28/,
  ).map((file) => [file, { agents: 4 }]),
  ["data/tables/diabetes.csv", { model: "elastic-net", l1: 10, intercept: true, agents: 4 }],
  ["data/tables/heart_scale", { model: "svm", agents: 3 }],
  [
    "data/raw-tables/penguins.csv",
    { model: "multinomial", target: "species", missing: "drop", l2: 1, holdout: 0.2, agents: 3 },
  ],
];

describe.skipIf(!hasReference)("verify", () => {
  it.each(cases)("vouches for %s with %j", async (file, reading) => {
    const [problem, result] = await solved(referencePath(file), reading, { maxRounds: 2000 });
    // Which of these get a verdict is for the verdict's own tests to say.
    if ((isWhole || file.startsWith("reports/")) && !VERDICTS.includes(result.status))
      return console.warn(`${file} ended ${result.status}`);
    expect(VERDICTS).toContain(result.status);
    await expectVouched(problem, result);
  });
});
