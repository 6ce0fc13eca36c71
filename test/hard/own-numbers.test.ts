// Problems of a few lines in which one number dwarfs another. Each answer is worked by hand.
import { describe, expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { judged } from "./planted.ts";

const METHODS = ["auto", "admm"];
const solve = (problem, method, more = {}) => simulate(problem, settingsSchema.parse({ method, ...more }));
const alone = (variables, minimize, ...constraints) =>
  parseProblem({ agents: { a: { variables, minimize, constraints } } });
const far = { start: 1e15 };

describe.each(METHODS)("under %s", (method) => {
  it.each([
    [
      "a gentle gain over a long way, beside a steep cost",
      alone({ x: { lower: 0, upper: 1e11 }, y: { lower: 1e-8 } }, "1e8 * y - 1e-9 * x", "x + y >= 1e-8"),
      { status: "solved", objective: -99 },
    ],
    [
      "a narrow ball beside time stamps",
      alone({ x: {}, t: {}, s: { lower: 1.7e9 } }, "-x", "norm2([x, t - s]) <= 1e-2"),
      { status: "solved", objective: -1e-2 },
    ],
    ["an exponential that has underflowed", alone({ x: { start: -900 } }, "exp(x)"), { status: "unbounded" }],
    [
      "a contradiction that a far start hides in its rounding",
      alone({ x: far, y: far, w: { lower: 1 } }, "square(w)", "x - y - w >= 0", "y - x >= 0"),
      { status: "infeasible" },
    ],
    ["the same with a ray", alone({ x: far, y: far }, "-x", "x - y >= 1", "y - x >= 0"), { status: "infeasible" }],
    [
      "a ray through 0, between rows whose multipliers may grow without end",
      alone({ x: {}, y: {} }, "-x", "x - y <= 0", "y - x <= 0"),
      { status: "unbounded" },
    ],
  ])("%s", async (_, problem, planted) => {
    expect(judged(await solve(problem, method), planted)).toBe("right");
  });

  it.each([
    ["a logarithm with no room, beside a ray", alone({ x: { upper: 0 }, y: {} }, "-log(x) - y")],
    ["an infimum under an exponential", alone({ x: { start: -1e6 }, y: {} }, "y + 1", "exp(x) <= y")],
  ])("%s is never solved or endless", async (_, problem) => {
    const { status, message } = await solve(problem, method, { maxRounds: 300 });
    expect(status).not.toBe("solved");
    expect(message).not.toMatch(/without end/);
  });

  it.each([
    ["noise along an optimal face", alone({ x: far, y: far, w: {} }, "-w", "x - y + w <= 1", "y - x <= 0"), -1],
    ["a logarithm that a slight cost stops far away", alone({ x: {} }, "-log(x) + 1e-14 * x"), 1 - Math.log(1e14)],
  ])("takes no ray from %s", async (_, problem, objective) => {
    const outcome = judged(await solve(problem, method), { status: "solved", objective });
    // admm only creeps over such distances.
    expect(outcome).toMatch(method === "admm" ? /^(right|undecided)$/ : /^right$/);
  });

  const reports = Object.entries(hasReference ? readReference("reports/answers.json") : { "verdict-none": {} });
  it.skipIf(!hasReference).each(reports.filter(([file]) => /^verdict|^slightly|^fund/.test(file)))(
    "the reported %s",
    async (file, { status, objective, or }) => {
      const result = await solve(
        await loadProblem([referencePath(`reports/${file}`)], {}),
        method,
        or && { maxRounds: 2000 },
      );
      const planted = { status: status === "optimal" ? "solved" : status, objective };
      expect(judged(result, planted)).toMatch(or ? /^(right|undecided)$/ : /^right$/);
    },
  );
});
