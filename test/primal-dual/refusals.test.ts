import { expect, it } from "vitest";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { primalDualMethods } from "../../shared/methods/primal-dual/index.ts";
import { compilePart, splitProblem } from "../../shared/problem/documents/part-document.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { runVirtual } from "../../simulator/virtual-run.ts";
import { problemOf } from "./harness.ts";

const square = { fn: "sumSquares" };
const plain = { size: 2, cost: [square] };
const pair = (first, second = plain) => problemOf([{ ...plain, ...first }, second]);
const prepare = (problem, method, set = {}) => prepareRun(problem, settingsSchema.parse({ method, set }));

const coupledEquality = pair({ constraints: [{ with: { a1: 1 }, equals: 1 }] });
const coupledCost = pair({ cost: [square, { ...square, with: { a1: -1 } }] });
const bids = pair({
  cost: [
    {
      fn: "piecewiseLinear",
      points: [
        [0, 0],
        [1, 1],
        [2, 4],
      ],
    },
  ],
});
const flat = pair({ cost: [{ fn: "quadratic", Q: { diagonal: [1, 0] } }] });
const capped = (second) => pair({ constraints: [{ sum: { a1: square }, upper: 1 }] }, second);

it.each([
  ["vu-condat", coupledEquality, "to be smooth costs, but agents.a0.constraints[0] is an equality that names a1"],
  ["vu-condat", pair({ cost: [square, { fn: "l1", with: { a1: -1 } }] }), "agents.a0.cost[1] is a term of kind l1"],
  ["vu-condat", flat, "term of agents.a0 alone curves its x[1]"],
  ["ahu", coupledEquality, "agents.a0.constraints[0] is an equality"],
  ["ahu-random", pair({ constraints: [{ A: [[1, 1]], upper: 1 }] }), "agents.a0.constraints[0] is an inequality"],
  ["ahu", flat, "needs strongly convex costs"],
  ["dual-decomposition", bids, "agents.a0.cost[0] is a term of kind piecewiseLinear"],
  ["dual-ascent", bids, "agents.a0.cost[0] is a term of kind piecewiseLinear"],
  ["dual-ascent-sync", coupledCost, "within one agent, but agents.a0.cost[1]"],
  ["dual-ascent", capped(plain), "that of a1 in agents.a0.constraints[0] has none within the bounds on its x[0]"],
  ["pdm", coupledCost, "within one agent, but agents.a0.cost[1]"],
  [
    "pdm",
    pair({ constraints: [{ with: { a1: 1 }, upper: 1 }] }),
    "equalities, but agents.a0.constraints[0] is an inequality",
  ],
])("%s names what it cannot take (%#)", (method, problem, reason) => {
  expect(() => prepare(problem, method)).toThrow(new RegExp(`^${method} needs `));
  expect(() => prepare(problem, method)).toThrow(reason);
});

it.each(primalDualMethods.map(({ name }) => name))("%s refuses a shared vector", (method) => {
  const problem = { version: 1, shared: { size: 1 }, agents: { a: { cost: [square] }, b: { cost: [square] } } };
  expect(() => prepare(problem, method)).toThrow("this problem has one shared vector");
});

it("the agents refuse an unbounded slope themselves where no one process has both parts", () => {
  const { plan } = prepare(capped({ ...plain, constraints: [{ lower: -1, upper: 1 }] }), "dual-ascent");
  const parts = splitProblem(capped(plain), 1).map(compilePart);
  const [{ status, message }] = runVirtual({ plan, parts });
  expect(status).toBe("refused");
  expect(message).toContain("dual-ascent needs each summand to have a bounded slope");
});

it.each([
  ["ahu-random", { probability: 0 }],
  ["ahu-random", { "probability.a1": 1.5 }],
  ["ahu", { rule: "fast" }],
  ["vu-condat", { step: -1 }],
  ["dual-ascent", { period: 0.5 }],
  ["dual-ascent", { "period.nobody": 2 }],
  ["dual-ascent-sync", { period: 2 }],
  ["pdm", { off: 2 }],
])("%s refuses --set %j", (method, set) => {
  expect(() => prepare(pair({}), method, set)).toThrow(`\`set\` ${Object.keys(set)[0]}`);
});
