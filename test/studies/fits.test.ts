import { expect, it } from "vitest";
import { tableFrontend } from "../../formats/models/table/frontend.ts";
import { normal, seededRandom } from "../../shared/linalg/random.ts";
import { tableModels } from "../../shared/problem/statistics/families/catalogue.ts";
import { expectAsR, resultOf, stored, tablesOf, WARDS } from "./studies.ts";

const [cases, answers] = [stored("cases.json"), stored("answers.json")];

it.each(cases)("gives R's table: $name", async ({ name, study }) => {
  expectAsR(await resultOf(study), answers[name]);
});

it("gives the same table without masks, and over links that lose frames", async () => {
  const { name, study } = cases.find((each) => each.name === "ties");
  expectAsR(await resultOf({ ...study, masked: false }, WARDS, { settings: { masked: undefined } }), answers[name]);
  expectAsR(await resultOf(study, WARDS, { settings: { faults: { delayMs: 3, loss: 0.2 } } }), answers[name]);
});

it("offers every family's values of --model", () => expect(tableFrontend.variants).toEqual(tableModels));

const random = seededRandom(7);
const rows = Array.from({ length: 90 }, (_, i) => ({
  x: normal(random),
  grade: i % 9,
  group: "abc"[Math.floor(i / 30)],
  coin: Number(random() < 0.5),
  time: 1 + Math.floor(50 * random()),
}));
const levels = { group: ["a", "b", "c"] };
const withY = (y) => tablesOf(rows.map((row) => ({ ...row, y: Number(y(row)) })));

it.each([
  ["completely", "binomial", "y ~ grade + x", (row) => row.x > 0, "x"],
  ["by a level", "binomial", "y ~ x + group", (row) => row.group === "c" || row.coin, "groupc"],
  [
    "by the reference",
    "binomial",
    "y ~ x + group",
    (row) => row.group !== "a" && row.coin,
    "(Intercept), groupb, groupc",
  ],
  [
    "with ties",
    "binomial",
    "y ~ x + grade",
    (row) => (row.grade === 4 ? row.coin : row.grade > 4),
    "(Intercept), grade",
  ],
  ["with no event", "binomial", "y ~ x", () => 0, "(Intercept)"],
  ["by a level of zeros", "poisson", "y ~ x + group", (row) => (row.group === "b" ? 0 : row.grade), "groupb"],
  ["by a level that survives", "cox", "Surv(time, y) ~ x + group", (row) => row.group !== "b" && row.coin, "groupb"],
])("names separation %s, and reports no fit", async (_, family, formula, y, terms) => {
  const result = await resultOf({ family, formula, levels }, withY(y));
  expect(result).toMatchObject({ status: "unbounded", objective: null });
  expect(result.message).toContain(`Separation by ${terms}:`);
  expect([result.x, result.study.coefficients]).toEqual([undefined, undefined]);
});

it("fits a table that one pair of rows keeps from separation", async () => {
  const xs = [...Array.from({ length: 28 }, (_, i) => (i % 2 ? 1 : -1) * (5 + i)), 0.001, -0.001];
  const folder = tablesOf(xs.map((x) => ({ x, y: Number(Math.abs(x) > 1 ? x > 0 : x < 0) })));
  const { status, study } = await resultOf({ family: "binomial", formula: "y ~ 0 + x" }, folder);
  const slope = (b) =>
    xs.reduce((sum, x) => sum + x * (1 / (1 + Math.exp(-b * x)) - Number(Math.abs(x) > 1 ? x > 0 : x < 0)), 0);
  const { estimate } = study.coefficients[0];
  expect([status, slope(estimate * (1 - 1e-7)) < 0, slope(estimate * (1 + 1e-7)) > 0]).toEqual(["solved", true, true]);
});

it("gives the same tests in any units, and aliases a column that is constant up to rounding", async () => {
  const fit = async (unit) => {
    const folder = tablesOf(
      rows.map(({ x, coin, grade }) => ({ coin, x: x * unit, flat: 0.1 * grade + 0.3 - grade / 10 })),
    );
    return (await resultOf({ family: "binomial", formula: "coin ~ x + flat" }, folder)).study.coefficients;
  };
  const [plain, ...others] = [await fit(1), await fit(1e-12), await fit(1e12)];
  for (const [, { statistic }, flat] of others) {
    expect(statistic).toBeCloseTo(plain[1].statistic, 9);
    expect(flat).toEqual({
      term: "flat",
      estimate: null,
      stdError: null,
      statistic: null,
      pValue: null,
      low: null,
      high: null,
    });
  }
  await expect(fit(1e-25)).rejects.toThrow("the numbers of x are too large or too small");
});

it("fits an outcome that the terms give exactly", async () => {
  const { study } = await resultOf(
    { family: "gaussian", formula: "y ~ grade" },
    withY((row) => 3 + 2 * row.grade),
  );
  expect(study.coefficients.map(({ estimate }) => estimate)).toEqual([expect.closeTo(3, 12), expect.closeTo(2, 12)]);
});

it("is not solved by a point that the checker has not passed", async () => {
  const result = await resultOf(cases[0].study, WARDS, { settings: { maxRounds: 2 } });
  expect([result.status, result.objective, result.study.coefficients]).toEqual(["limit", null, undefined]);
});
