import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { summaryLines } from "../../cli/summary.ts";
import { loadPredictions, loadProblem } from "../../formats/load.ts";
import { resultTables } from "../../formats/result-tables.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { halfWidth } from "../../shared/problem/statistics/families/wald.ts";
import { simulate } from "../../simulator/simulate.ts";
import { hasReference, referencePath } from "../reference.ts";
import { CLINIC, expected, file, fit, header, lines, optionsFor, TARGETS, worst } from "./clinic.ts";

const predict = (result, table, options = {}) =>
  loadPredictions(file("fit.json", JSON.stringify(result)), table, options);

describe.each(Object.keys(TARGETS))("%s", (model) => {
  it("predicts as scikit-learn does", async () => {
    const result = await fit(CLINIC, optionsFor(model));
    expect(result.fit).toMatchObject({ rows: 87, missing: { dropped: 3, filled: 0 } });
    const [, ...rows] = await predict(result, CLINIC);
    expect(rows[3].slice(0, 2)).toEqual([5, null]);
    const wanted = expected.predictions[model];
    const numbers = rows.filter((row) => row[1] !== null).flatMap((row) => row.slice(-wanted[0].length));
    expect(worst(numbers, wanted.flat())).toBeLessThan(1e-5);
  });

  it("has the standard errors and intervals of statsmodels without a penalty", async () => {
    const { x, fit: figures } = await fit(CLINIC, optionsFor(model, { l2: 0 }));
    const { weights, standardErrors, firstInterval } = expected.inference[model];
    const first = x.length - weights.length;
    expect(x.slice(0, first)).toEqual(new Array(model === "multinomial" ? 7 : 0).fill(0));
    expect(worst(x.slice(first), weights)).toBeLessThan(1e-4);
    expect(worst(figures.standardErrors.slice(first), standardErrors)).toBeLessThan(1e-5);
    expect(worst(figures.intervals[first], firstInterval)).toBeLessThan(1e-4);
  });
});

it("has Student's quantiles", () => {
  expect(
    worst([1, 2, 5, 30, 20_000].map(halfWidth), [12.7062047, 4.3026527, 2.5705818, 2.0422725, 1.9600826]),
  ).toBeLessThan(1e-7);
});

it("gives no standard errors for columns that repeat each other, and says why", async () => {
  const result = await fit(file("twice.csv", "a,b,y\n1,2,1\n2,4,3\n3,6,2\n5,10,7\n"), {
    model: "ridge",
    l2: 0,
    agents: 1,
  });
  expect(result.fit.standardErrors).toBeUndefined();
  expect(result.remarks.join()).toContain("cannot tell b from the columns before it");
});

it("fills in means, in the fit and in predictions, and counts them in every output", async () => {
  const result = await fit(CLINIC, optionsFor("ridge", { missing: "mean" }));
  expect(
    worst(
      (await predict(result, CLINIC)).slice(1).map((row) => row[1]),
      expected.filled,
    ),
  ).toBeLessThan(1e-6);
  expect(summaryLines(result).join("\n")).toMatch(/on 90 rows\n.*0 rows left out, 4 cells filled in/);
  expect(resultTables(result).get("summary.csv")).toContain("cells_filled,4");
});

it("predicts nothing for an unseen level, with a note, and refuses a file that lacks a column", async () => {
  const [result, notes] = [await fit(CLINIC, optionsFor("ridge")), []];
  const table = "Smoker;ward;dose;age;seen\n0;North;2,5;50;3 Feb 2024\n0;south;2,5;50;2024-02-03\n";
  const [, known, unseen] = await predict(result, file("new.csv", table), { note: (text) => notes.push(text) });
  expect([known[1], unseen[1]]).toEqual([expect.any(Number), null]);
  expect(notes).toEqual([expect.stringMatching(/no prediction for 1 row.*"south"/)]);
  await expect(predict(result, file("new.csv", "age,dose\n1,2\n"))).rejects.toThrow(
    'has no column "seen", "ward", "smoker"',
  );
});

it("reports the error on held-out rows, which the fit has not seen", async () => {
  const options = optionsFor("ridge", { holdout: 0.2, agents: 3 });
  const [problem, result] = [await loadProblem([CLINIC], options), await fit(CLINIC, options)];
  const held = Object.values(problem.agents).map(({ cost }) => cost.find(({ name }) => name === "holdout").b);
  const isHeld = (line) => !line.includes("NA") && held.flat().includes(Number(line.split(",")[5]));
  const alone = await fit(
    file("rest.csv", [header, ...lines.filter((line) => !isHeld(line))].join("\n")),
    optionsFor("ridge"),
  );
  const [, ...rows] = await predict(alone, file("held.csv", [header, ...lines.filter(isHeld)].join("\n")));
  const squares = rows.map(([, guess], k) => (guess - held.flat()[k]) ** 2);
  const rmse = (some) => expect.closeTo(Math.sqrt(some.reduce((sum, square) => sum + square) / some.length), 5);
  expect(result.objective).toBeCloseTo(alone.objective, 6);
  expect(result.fit).toMatchObject({ rows: 70, holdout: { rows: 17, rmse: rmse(squares) } });
  expect(result.fit.holdout.agents[0]).toEqual({
    agent: "agent1",
    rows: held[0].length,
    rmse: rmse(squares.slice(0, held[0].length)),
  });
});

it("says that it recodes a target of two numbers, and regresses on them when told", async () => {
  const prices = file("prices.csv", "size,price\n1,100\n1,100\n4,250\n4,250\n");
  const options = { model: "ridge", intercept: true, l2: 0, agents: 2 };
  const [recoded, plain] = [await fit(prices, options), await fit(prices, { ...options, numericTarget: true })];
  expect(worst(recoded.x, [2 / 3, -5 / 3])).toBeLessThan(1e-5);
  expect(summaryLines(recoded).join()).toContain("only the values 100 and 250, which were fitted as -1 and +1");
  expect(worst(plain.x, [50, 50])).toBeLessThan(1e-5);
  expect(plain.remarks).toBeUndefined();
});

describe("a column far from zero", () => {
  const days = Array.from({ length: 8 }, (_, k) => [
    20240301 + k,
    10 + 2 * k + (k % 2 ? 1 : -1) * (k % 4 < 2 ? 1 : -1),
  ]);
  const csv = file("dated.csv", ["date,sales", ...days].join("\n"));
  const sparse = file("dated.svm", days.map(([date, sales]) => `${sales} 1:${date}`).join("\n"));
  const constant = file("ones.csv", ["date,one,sales", ...days.map(([date, sales]) => [date, 1, sales])].join("\n"));
  const options = { model: "ridge", l2: 0, intercept: true, agents: 2 };

  // The noise is orthogonal to the dates and to a constant, so the slope is 2 and half its sum of squares is 4.
  it.each([
    ["by the default method", csv, options, {}],
    ["by diging", csv, options, { method: "diging" }],
    ["by c-admm", csv, options, { method: "c-admm" }],
    ["in LIBSVM form", sparse, options, {}],
    ["standardized", csv, { ...options, standardize: true }, {}],
    ["with split weights", csv, { ...options, method: "ahu" }, {}],
    ["beside a constant column and no intercept", constant, { ...options, intercept: false }, {}],
  ])("is ordinary %s", async (_, path, reading, solver) => {
    const result = await fit(path, reading, solver);
    expect(result.status).toBe("solved");
    expect(worst([...result.x, result.objective], [2, 10 - 2 * 20240301, 4])).toBeLessThan(1e-5);
  });

  it("keeps the exact zeros of l1, and its penalty in the table's units", async () => {
    const { x } = await fit(CLINIC, optionsFor("ridge", { model: "elastic-net", l1: 30 }));
    expect(expected.lasso.filter((weight) => weight === 0)).not.toEqual([]);
    expect(x.slice(0, -1)).toEqual(expected.lasso.map((weight) => (weight === 0 ? 0 : expect.closeTo(weight, 5))));
  });

  it("keeps them without an intercept too", async () => {
    // The first column alone fits y but for the penalty, and does so more cheaply than the constant.
    const rows = days.map(([date], k) => [date, 1, k % 2 ? 0.01 : -0.01, date / 1e7]);
    const path = file("lasso.csv", ["date,one,noise,y", ...rows].join("\n"));
    const { x } = await fit(path, { model: "elastic-net", l1: 1, l2: 0, agents: 2 });
    expect([x[0] * 1e7, x[1], x[2]]).toEqual([expect.closeTo(1, 5), 0, 0]);
  });

  it("keeps the meaning of a constraint that is added on the weights", async () => {
    const problem = await loadProblem([csv], options);
    problem.agents.agent1.constraints = [{ A: [[20240301, 1]], equals: 3 }];
    const { x } = await simulate(problem, resolveSettings());
    // The line through 3 on the first day: 2 + 7 (sum of k) / (sum of k^2).
    expect(worst(x, [3.4, 3 - 3.4 * 20240301])).toBeLessThan(1e-5);
  });
});

describe.skipIf(!hasReference)("the reference tables", () => {
  const answers = (path) => (hasReference ? JSON.parse(readFileSync(referencePath(path), "utf8")) : []);

  it.each(["ridge", "logistic"])("dated-%s.csv gives its objective", async (model) => {
    const result = await fit(referencePath(`hard/dated-${model}.csv`), { model, intercept: true, agents: 3 });
    expect(result.status).toBe("solved");
    expect(worst([result.objective], [answers("hard/answers.json")[`dated-${model}.csv`].objective])).toBeLessThan(
      1e-6,
    );
  });
});

it("names the column that separates the classes", async () => {
  const text = ["kind,y", "a,0", "a,1", "a,0", "b,1", "b,1", "a,1"].join("\n");
  const { status, ray } = await fit(file("apart.csv", text), { model: "logistic", l2: 0, intercept: true, agents: 2 });
  expect([status, ray[0]]).toEqual(["unbounded", { variable: "the weight of kind=b", weight: 1 }]);
});

it("finds under admm that rare levels leave no best fit", async () => {
  // Each rare level has one row, so most classes never occur there. The first has no column, so the ray takes several.
  const random = seededRandom(1);
  const rows = Array.from({ length: 150 }, (_, m) => {
    const level = `L${m < 3 ? m : 8 + (m % 2)}`;
    return [random(), random(), random(), level, `k${Math.floor(8 * random())}`].join();
  });
  const options = { model: "multinomial", l2: 0, intercept: true, agents: 4 };
  const problem = await loadProblem([file("rare.csv", ["u,v,w,kind,y", ...rows].join("\n"))], options);
  const { status } = await simulate(problem, resolveSettings({ method: "admm", maxRounds: 400 }));
  expect(status).toBe("unbounded");
});
