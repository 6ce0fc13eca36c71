// Each kind of misread, in a study. The targets are exact sums of the effects, but for residuals that no term can fit.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { scratch } from "../cli/run.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { resultOf, SITES } from "../studies/studies.ts";

function folderOf(contents) {
  const folder = scratch({});
  for (const [k, site] of SITES.entries()) writeFileSync(join(folder, `${site}.csv`), contents[k] ?? contents[0]);
  return folder;
}
const table = (effects, more = []) =>
  [
    "g,x,y",
    ...effects.flatMap(([level, effect]) =>
      [0, 1, 2, 3].map((x) => `${level},${x},${effect + 2 * x + [1, -1, -1, 1][x]}`),
    ),
    ...more,
  ].join("\n");
const near = (weights) =>
  Object.fromEntries(Object.entries(weights).map(([term, value]) => [term, value && expect.closeTo(value, 6)]));
async function studied(study, ...texts) {
  const { coefficients, dropped } = (
    await resultOf({ formula: "y ~ 0 + g + x", family: "gaussian", ...study }, folderOf(texts))
  ).study;
  return { dropped, weights: Object.fromEntries(coefficients.map(({ term, estimate }) => [term, estimate])) };
}

it("keeps codes as written, and takes 2.0 at one site for 2", async () => {
  const texts = ["2", "2.0"].map((two) =>
    table([
      ["008", 1],
      [two, 3],
      ["250.1", 5],
      ["250.10", 9],
    ]),
  );
  const { weights } = await studied({ levels: { g: ["008", "2", "250.1", "250.10"] } }, ...texts);
  expect(weights).toEqual(near({ g008: 1, g2: 3, "g250.1": 5, "g250.10": 9, x: 2 }));
});

it("takes Stata's .a as missing, and counts a row of empty cells", async () => {
  const text = table(
    [
      ["p", 1],
      ["q", 3],
    ],
    [".a,1,50", "p,.b,50", ",,"],
  );
  expect(await studied({ levels: { g: ["p", "q"] } }, text)).toEqual({
    dropped: 9,
    weights: near({ gp: 1, gq: 3, x: 2 }),
  });
});

it.each([
  [
    "white beside White",
    {},
    table([
      ["White", 1],
      ["white", 1],
    ]),
    /north.csv:6: .* holds "white", but its levels are "White"/,
  ],
  ["a stray quote", {}, table([["White", 1]], ['"White,1,1', 'White",1,1']), /north.csv:6: a quote/],
  ["two unknown columns", { formula: "y ~ p + q" }, table([["White", 1]]), /no column "p" or "q"/],
  ["a column by its position", { formula: "y ~ `2`" }, table([["White", 1]]), /no column "2"/],
])("refuses %s", async (_, study, text, message) => {
  await expect(studied({ levels: { g: ["White", "Black"] }, ...study }, text)).rejects.toThrow(message);
});

it("reads a workbook, a Stata file and R's text as it does CSV", async () => {
  const saved = (name) => readFileSync(`test/tables/saved/${name}`);
  const study = { formula: "stay ~ age + seen" };
  expect(await studied(study, ...["openpyxl.xlsx", "pandas-118.dta", "r-table.txt"].map(saved))).toEqual(
    await studied(study, saved("visits.csv")),
  );
});

describe.skipIf(!hasReference)("the reported files", () => {
  const text = (name) => readFileSync(referencePath(`reports/${name}`), "utf8");
  const answer = (name) => near(readReference("reports/answers.json")[name].weights);

  it.each([
    ["years.csv", { formula: "`2024` ~ ." }],
    ["noint.csv", { formula: "y ~ 0 + x + grp", levels: { grp: ["a", "b", "c"] } }],
    ["nearconst.csv", { formula: "y ~ d + k" }],
    ["region_na.csv", { formula: "sales ~ ads + region", levels: { region: ["APAC", "EU", "NA"] }, na: [""] }],
  ])("%s has the right estimates", async (name, study) => {
    const { "(Intercept)": intercept, d = null, ...slopes } = (await studied(study, text(name))).weights;
    expect([d, ...Object.values(slopes), ...(intercept ? [intercept] : [])]).toEqual([
      null,
      ...Object.values(answer(name)),
    ]);
  });

  it.each([{}, { levels: { late: ["FALSE", "TRUE"] } }])(
    "takes TRUE at one site and 1.0 at another, with %j",
    async (more) => {
      const [header, ...rows] = text("shopPy.csv").trim().split("\n");
      const halves = [rows.slice(0, 20), rows.slice(20)].map((half) => [header, ...half].join("\n"));
      const { weights } = await studied(
        { formula: "late ~ kwh", family: "binomial", ...more },
        text("shopR.csv"),
        ...halves,
      );
      expect({ kwh: weights.kwh, "(intercept)": weights["(Intercept)"] }).toEqual(answer("shopR.csv"));
    },
  );
});
