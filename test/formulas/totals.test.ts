import { describe, expect, test } from "vitest";
import { checkRay } from "../../shared/checker/check.ts";
import { conditionsAt } from "../../shared/checker/conditions.ts";
import { SpanningTree } from "../../shared/engine/spanning-tree.ts";
import { peersOf } from "../../shared/engine/verdict/setting.ts";
import { together } from "../../shared/engine/verification/together.ts";
import { ceilingOn, ceilings } from "../../shared/methods/ladder.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { compileInPlan, parsePart, splitProblem } from "../../shared/problem/documents/part-document.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { touchedCoordinates } from "../../shared/problem/parts/local-model.ts";
import { planOf } from "../../shared/problem/planning/make-plan.ts";
import { outlineOf } from "../../shared/problem/planning/outline.ts";
import { assembleResult } from "../../shared/protocol/result.ts";
import { runVirtual } from "../../simulator/virtual-run.ts";
import { solved } from "./solving.ts";

/** Three agents that would like x at 2, 4 and 6. */
const wishes = (constraints, { variable = {}, cost = "", data = {} } = {}) => ({
  data,
  agents: Object.fromEntries(
    [2, 4, 6].map((wish, k) => [
      "abc"[k],
      { data: { wish }, variables: { x: variable }, minimize: `sum_squares(x - wish)${cost}` },
    ]),
  ),
  constraints: constraints.map((expr, k) => ({ name: k > 0 ? `cap${k}` : "cap", expr })),
});

const planned = (documents, options) => planOf(documents.map(outlineOf), resolveSettings(options));

function runParts(documents, options, changes = {}) {
  const plan = { ...planned(documents, options), ...changes };
  return assembleResult(plan, runVirtual({ plan, parts: documents.map((each) => compileInPlan(each, plan)) }));
}

// Each optimum follows from the conditions 2 (x - wish) + price * (the share's slope) = 0.
const shrink = 1 - Math.sqrt(14 / 56);
const cases = {
  "a limit on a variable": [wishes(["total(x) <= 6"]), 12, [4]],
  "a summand with common data and a constant": [wishes(["total(k * x + 1) == 15"], { data: { k: 2 } }), 12, [2]],
  "a summand with own data": [wishes(["total(x - wish) <= -3"]), 3, [2]],
  "a convex summand": [wishes(["total(square(x)) <= 14"]), 56 * shrink ** 2, [1]],
  "a concave summand": [wishes(["total(minimum(x, 5)) >= 13"]), 2, [2]],
  "a concave summand with own data": [wishes(["total(minimum(x - wish, 5)) >= 3"]), 3, [2]],
  "a cone on a total": [wishes(["norm2(total(x)) <= 6 * 2**0.5"], { variable: { size: 2 } }), 24, [4 * Math.SQRT2]],
  // 2 (x - wish) + 2 T = 0 with T = 12 - 3 T.
  "a cost on a total at every agent": [wishes(["total(x) <= 9"], { cost: " + square(total(x)) / 3" }), 36, [0]],
};

describe.each(Object.entries(cases))("%s", (_, [problem, objective, prices]) => {
  test.each([{ masked: true }, {}, { method: "admm" }])("with %o", async (options) => {
    const result = await solved(problem, options);
    expect([result.status, result.method]).toEqual(["solved", options.method ?? "interior-point"]);
    expect(result.objective).toBeCloseTo(objective, 4);
    for (const { prices: own } of Object.values(result.agents))
      expect(own.cap).toEqual(prices.map((price) => expect.closeTo(price, 3)));
  });

  test("a guarded host's admm spells the totals out again", () => {
    const result = runParts(splitProblem(parseProblem(problem)), {}, { isGuarded: true });
    expect([result.status, result.method]).toEqual(["solved", "admm"]);
    expect(result.objective).toBeCloseTo(objective, 4);
  });
});

test("without masks too, nobody borrows and nothing passes between neighbours", async ({ onTestFinished }) => {
  const [problem] = cases["a summand with own data"];
  const { parts } = prepareRun(parseProblem(problem), resolveSettings());
  expect(parts.flatMap((part) => touchedCoordinates(part, ["a", "b", "c"]).flatMap((list) => [...list]))).toEqual([]);
  const { exchange, sweep } = SpanningTree.prototype;
  onTestFinished(() => void Object.assign(SpanningTree.prototype, { exchange, sweep }));
  Object.assign(SpanningTree.prototype, { exchange: undefined, sweep: undefined });
  expect((await solved(problem)).status).toBe("solved");
});

test("a free variable with a linear cost, which only the total pins, sets the price", async () => {
  const problem = wishes(["total(x) == 0"]);
  problem.agents.market = { variables: { x: null }, minimize: "-3 * x" };
  const result = await solved(problem, { masked: true });
  // Each takes wish - 1.5, and the market the other -7.5.
  expect([result.status, result.objective]).toEqual(["solved", expect.closeTo(3 * 1.5 ** 2 + 22.5, 6)]);
  expect(result.agents.market.prices.cap[0]).toBeCloseTo(3, 6);
});

test("a total that is longer than a dense front may be is solved where its entries are not coupled", async () => {
  const result = await solved(wishes(["total(x) == 6"], { variable: { size: 5100 } }), { method: "interior-point" });
  expect([result.status, result.objective]).toEqual(["solved", expect.closeTo(5100 * 12, 3)]);
});

test("a member with one number has it in every entry of a total", async () => {
  const problem = wishes(["total(x) <= 6"], { variable: { size: 3 } });
  problem.agents.d = { variables: { x: null }, minimize: "3 * square(x - 4)" };
  // All four give up 2.5 in each of the three entries.
  expect((await solved(problem, { masked: true })).objective).toBeCloseTo(12 * 2.5 ** 2, 6);
});

test("infeasible and unbounded totals get their verdicts under masks", async () => {
  const infeasible = wishes(["total(x) <= -1"], { variable: { lower: 0 } });
  expect((await solved(infeasible, { masked: true })).status).toBe("infeasible");
  const unbounded = wishes(["total(x) == 0"]);
  for (const [k, agent] of Object.values(unbounded.agents).entries()) agent.minimize = `${k} * x`;
  expect((await solved(unbounded, { masked: true })).status).toBe("unbounded");
});

test("a share that is lost in the rounding of its total makes no ray", () => {
  const problem = wishes(["total(x) == 0"]);
  for (const [name, agent] of Object.entries(problem.agents)) agent.minimize = name === "c" ? "-x" : "0 * x";
  const { plan, parts } = prepareRun(parseProblem(problem), resolveSettings());
  const falls = (ray) =>
    together(plan, parts, function* (seat) {
      const peers = peersOf(seat);
      const { readings } = yield* conditionsAt(peers, yield* peers.hold(new Float64Array(1)), []);
      return (yield* checkRay(peers, readings, Float64Array.of(ray[seat.index]))).falls;
    })[0];
  expect([falls([1, -2, 1]), falls([1, -1, 1e-15])]).toEqual(["endless", undefined]);
});

test("ladders give the next rung above the largest number", () => {
  const { plan, parts } = prepareRun(parseProblem(wishes(["total(x) == 0"])), resolveSettings());
  const own = [
    [3, 4, 0.1],
    [0, -1, 0],
    [1, Number.NaN, 1],
    [5e-324, 0, 0],
    [1, 2 ** 70 + 2 ** 18, 1],
  ];
  const [found] = together(plan, parts, function* ({ network, index }) {
    const { ceiling } = yield* ceilingOn(network, [1, 3.5, 4.5, 9], own[0][index]);
    const mine = own.map((values) => values[index]);
    return [ceiling, ...(yield* ceilings(network, mine))];
  });
  expect(found).toEqual([4.5, 4, 0, Infinity, 5e-324, 2 ** 71]);
});

describe("parts written by hand", () => {
  const home = (name, variable, expects = ["feeder"]) =>
    parsePart({ name, expects, variables: { [variable]: { lower: 0 } }, minimize: `sum_squares(${variable} - 8)` });
  const feeder = (expects, expr = "total(grid) <= 10") =>
    parsePart({ name: "feeder", expects, constraints: [{ name: "limit", expr }] });

  test("members learn the price, and the result lists them", () => {
    const result = runParts([home("a", "grid"), home("b", "grid"), feeder(["a", "b"], "total(2 * grid) <= 20")]);
    expect(result.totals).toEqual([{ of: "2 * grid", members: ["a", "b"] }]);
    expect(Object.values(result.agents).map(({ prices }) => prices?.limit[0])).toEqual([
      ...[expect.closeTo(3, 6), expect.closeTo(3, 6)],
      undefined,
    ]);
  });

  test.each([
    ["Grid", ["a", "b"], /feeder expects b, which is in none of the totals .* b has Grid; did you mean grid\?/],
    ["power", ["a", "b"], /feeder expects b, which is in none of the totals .* b lacks grid/],
    ["Grid", ["a"], /b expects feeder, but is in none of the totals .* did you mean grid\?/],
  ])("a home with %s is refused where the feeder expects %j", (variable, expects, message) => {
    expect(() => planned([home("a", "grid"), home("b", variable), feeder(expects)])).toThrow(message);
  });

  test("an agent that is linked in another way may be expected", () => {
    const meter = parsePart({ name: "meter", variables: { seen: null }, constraints: ["seen == a.grid"] });
    expect(runParts([home("a", "grid"), meter, feeder(["a", "meter"], "total(grid) <= 5")]).objective).toBeCloseTo(
      9,
      6,
    );
  });
});

test("split may chain a separate piece to the holder of a total", async () => {
  const problem = wishes(["total(x) <= 6"]);
  problem.agents.alone = { variables: { X: null }, minimize: "square(X - 1)" };
  expect((await solved(problem)).objective).toBeCloseTo(12, 6);
});

test("parts that differ in a total's common data are refused, and those of an older split still borrow", () => {
  const [a, b, c] = splitProblem(parseProblem(cases["a summand with common data and a constant"][0]));
  const withData = (data) => [a, b, { ...c, common: { ...c.common, data } }];
  expect(() => runParts(withData({ k: 3 }))).toThrow(/different common data in total\(k \* x \+ 1\)/);
  expect(planned(withData({})).whyLinked).toMatch(/the part of c lacks k/);
  expect(runParts(withData({})).objective).toBeCloseTo(12, 6);
});

test("a crowd with bounds that bind is solved, with its price", async () => {
  const home = (k) => ({ variables: { x: { size: 2, lower: 0 } }, minimize: `sum_squares(x - [${k}, 0.5])` });
  const agents = Object.fromEntries(Array.from({ length: 24 }, (_, k) => [`h${k}`, home(k)]));
  // In the first entry all give up 19.5 or all that they wish, which leaves 0.5 + 1.5 + 2.5 + 3.5.
  const result = await solved({ agents, constraints: [{ name: "cap", expr: "total(x) <= [8, 50]" }] });
  expect(result.status).toBe("solved");
  expect(result.objective).toBeCloseTo((19 * 20 * 39) / 6 + 4 * 19.5 ** 2, 3);
  expect(result.agents.h3.prices.cap).toEqual([expect.closeTo(39, 4), expect.closeTo(0, 4)]);
});
