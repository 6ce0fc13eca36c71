import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { Simulation } from "../../simulator/simulate.ts";
import { plantedProblems } from "../campaign/planted.ts";
import { hasReference, problemAnswers, readReference, referencePath, relativeError } from "../reference.ts";
import { LOSSY, list, pointOf, problemOf, solve } from "./harness.ts";

const ASCENT = ["dual-ascent", "dual-ascent-sync"];

function expectAnswer(result, x, within = 1e-4) {
  expect(result.status, result.message).toBe("solved");
  expect(relativeError(pointOf(result), x)).toBeLessThan(within);
}

describe.skipIf(!hasReference)("the reference problems", () => {
  function expectReference(file, settings) {
    const result = solve(readReference(`problems/${file}.json`), settings);
    const { objective, agents } = problemAnswers[`${file}.json`];
    expectAnswer(result, Object.values(agents).flat(), 1e-3);
    expect(relativeError([result.objective], [objective])).toBeLessThan(1e-5);
  }

  it.each([0, 2, 10])("vu-condat solves the formation at staleness %i", (staleness) => {
    expectReference("formation", { method: "vu-condat", staleness });
  });

  it.each([
    ["vu-condat", "formation"],
    ["dual-decomposition", "formation"],
    ...["ahu", "ahu-random", "vu-condat"].flatMap((method) => [
      [method, "elastic-net-blocks"],
      [method, "logistic-blocks"],
    ]),
    ...[...ASCENT, "dual-decomposition"].flatMap((method) => [
      [method, "bandwidth"],
      [method, "emissions"],
    ]),
    ["pdm", "stepped-bids"],
  ])("%s solves %s on a lossy network", (method, file) => expectReference(file, { method, faults: LOSSY }));

  it.each([...ASCENT, "dual-decomposition", "pdm"])("%s finds the overloaded problem infeasible", (method) => {
    expect(solve(readReference("problems/overloaded.json"), { method }).status).toBe("infeasible");
  });

  it("dual-ascent reaches the true optimum of case14.m on a lossy network", async () => {
    const problem = await loadProblem([referencePath("data/grids/case14.m")], {});
    const result = solve(problem, { method: "dual-ascent", faults: LOSSY });
    expect(result.status).toBe("solved");
    expect(result.objective).toBeCloseTo(7642.59, 2);
  });
});

it.each([
  ["dual-ascent", {}],
  ["dual-ascent-sync", { agents: 4 }],
  ["pdm", {}],
])("%s solves the 14-bus example, whose angles and flows have no cost", async (method, options) => {
  const problem = await loadProblem([fileURLToPath(new URL("../../examples/ieee14.m", import.meta.url))], options);
  const result = solve(problem, { method });
  expect(result.status).toBe("solved");
  expect(result.objective).toBeCloseTo(7642.59, 2);
  // Two generators share 259 MW at the marginal cost 20 + 2 a P.
  const price = 20 + (2 * 259) / (1 / 0.0430293 + 1 / 0.25);
  for (const value of Object.values(result.grid.prices)) expect(value).toBeCloseTo(price, 2);
  expect(/recentred/.test(result.remarks?.join())).toBe(method !== "pdm");
});

const [, , byCost, byEquality, byInequality] = plantedProblems(seededRandom(3), 4);
const PLANTED = [
  ["vu-condat", byCost],
  ["ahu", byCost],
  ["ahu-random", byCost],
  ["dual-decomposition", byInequality],
  ["dual-ascent", byInequality],
  ["dual-ascent-sync", byEquality],
  ["pdm", byEquality],
];

describe.each(PLANTED)("%s", (method, { problem, answer }) => {
  it("never says solved of a wrong answer, at step factors from 1e-9 to 1e3", () => {
    const statuses = list(13, (power) => {
      const result = solve(problem, { method, steps: 10 ** (power - 9), maxRounds: 4000 });
      if (result.status === "solved") expectAnswer(result, answer.flat());
      else expect(["limit", "diverged"]).toContain(result.status);
      if (power > 9) expect(result.remarks.join()).toContain("unproved");
      return result.status;
    });
    expect([statuses[0], statuses[9]]).toEqual(["limit", "solved"]);
  });

  it("ends right after several crashes, with and without their disks", () => {
    const outages = list(4, (k) => ({
      agent: k,
      kind: k % 2 ? "crash" : "crash-and-lose-disk",
      fromMs: 900 + 1500 * k,
      untilMs: 1200 + 1500 * k,
    }));
    const result = solve(problem, { method, faults: LOSSY, paceMs: 100 }, { outages });
    expect(result.seconds).toBeGreaterThan(5.7);
    expectAnswer(result, answer.flat());
  });

  it("starts an unchanged problem warm, from its multipliers too", async () => {
    const simulation = new Simulation(settingsSchema.parse({ method }));
    const cold = await simulation.solve(problem);
    const warm = await simulation.solve(problem);
    expectAnswer(warm, answer.flat());
    expect(warm.rounds).toBeLessThan(cold.rounds / 3);
  });

  it("solves one agent alone, whose only terms are simple and whose first entry is fixed", () => {
    const cost = [
      { fn: "quadratic", Q: { diagonal: [0, 2, 1] }, q: [1, -7, 0] },
      { fn: "l1", A: [[0, -1, 0]] },
      { fn: "negLog", A: [[0, 0, 3]], weight: 4 },
    ];
    const constraints = [{ A: [[-2, 0, 0]], b: 1, equals: 5 }];
    expectAnswer(solve(problemOf([{ size: 3, cost, constraints }]), { method }), [-3, 3, 2]);
  });

  it("finds an agent's contradictory bounds infeasible", () => {
    const agent = { size: 1, cost: [{ fn: "sumSquares" }], constraints: [{ upper: 1 }, { lower: 2 }] };
    expect(solve(problemOf([agent]), { method }).status).toBe("infeasible");
  });
});

it.each([1e-6, 1, 1e6])("vu-condat takes norms, kinks and rows in units of %d within an agent", (unit) => {
  // a0 is drawn to the edge of its disc. a1 follows it along the line x = y, where 2 x - 1 + 0.5 = 0.
  const problem = problemOf([
    { size: 2, cost: [{ fn: "sumSquares", b: [30, 30] }], constraints: [{ A: unit, radius: unit * Math.SQRT2 }] },
    {
      size: 2,
      cost: [
        { fn: "sumSquares" },
        { fn: "sumSquares", with: { a0: -1 } },
        { fn: "l1", A: [[1, 1]], b: -5, weight: 0.5 },
      ],
      constraints: [{ A: [[unit, -unit]], equals: 0 }],
    },
  ]);
  expectAnswer(solve(problem, { method: "vu-condat", maxRounds: 100_000 }), [1, 1, 0.25, 0.25]);
});

describe.each([...ASCENT, "dual-decomposition"])("%s under a convex sum", (method) => {
  // Both agents want x = 3, and by symmetry the bound stops both at 1, where 2 = multiplier * slope.
  it.each([
    [{ fn: "sumSquares" }, 1, 1],
    [{ fn: "l1", weight: 2 }, 4, 2],
    [{ fn: "huber", delta: 0.5 }, 0.75, 0.5],
    [{ fn: "negLog", A: -1, b: -5 }, -2 * Math.log(4), 0.25],
    [{ fn: "hinge", labels: [-1] }, 4, 1],
    [{ fn: "logistic", labels: [-1] }, 2 * Math.log(1 + Math.E), 1 / (1 + 1 / Math.E)],
  ])("of %j finds the point and its multiplier", (summand, upper, slope) => {
    const agent = { size: 1, cost: [{ fn: "sumSquares", b: 3 }], constraints: [{ lower: -4, upper: 4 }] };
    const cap = { name: "cap", sum: { a0: summand, a1: summand }, upper };
    const result = solve(problemOf([{ ...agent, constraints: [...agent.constraints, cap] }, agent]), { method });
    expectAnswer(result, [1, 1]);
    expect(result.agents.a0.duals.cap[0]).toBeCloseTo(2 / slope, 3);
  });
});

it.each(ASCENT)("%s takes a full Q, a piecewise cost, a two-sided row and a coupled radius", (method) => {
  const full = {
    size: 2,
    cost: [
      {
        fn: "quadratic",
        Q: [
          [2, 1],
          [1, 2],
        ],
      },
    ],
    constraints: [
      { A: [[1, 1]], with: { a1: 1 }, lower: 4, upper: 9 },
      { A: 0, with: { a2: 1 }, radius: 1 },
    ],
  };
  const kinked = {
    size: 1,
    cost: [
      { fn: "sumSquares" },
      {
        fn: "piecewiseLinear",
        points: [
          [0, 0],
          [1, 0],
          [2, 10],
        ],
      },
    ],
  };
  const far = { size: 2, cost: [{ fn: "sumSquares", b: [3, 4] }] };
  expectAnswer(solve(problemOf([full, kinked, far]), { method }), [1.5, 1.5, 1, 0.6, 0.8]);
});

it("ahu solves blocks too wide for their Gram matrices to be sent", () => {
  // Entry by entry, x^2 / 2 + y^2 / 2 + (x + y - b)^2 / 2 is least at x = y = b / 3.
  const b = list(200, (k) => Math.sin(k));
  const ridge = { size: 200, cost: [{ fn: "sumSquares" }] };
  const fit = { ...ridge, cost: [...ridge.cost, { fn: "sumSquares", with: { a1: 1 }, b }] };
  expectAnswer(
    solve(problemOf([fit, ridge]), { method: "ahu" }),
    [...b, ...b].map((value) => value / 3),
  );
});

describe("pdm with constraints that switch", () => {
  // All three are to agree, on the mean of 1, 2 and 6. The ring's third equality follows from the other two.
  const ring = problemOf(
    [1, 2, 6].map((b, i) => ({
      size: 1,
      cost: [{ fn: "sumSquares", b }],
      constraints: [{ name: `tie${i}`, with: { [`a${(i + 1) % 3}`]: -1 }, equals: 0 }],
    })),
  );

  it("converges while a redundant one keeps switching", () => {
    const result = solve(ring, { method: "pdm", set: { off: 0.5, dwell: 2, switching: "tie2" } });
    expectAnswer(result, [3, 3, 3]);
    expect(result.agents.a2.duals.tie2[0]).toBeCloseTo(0, 4);
  });

  it("does not say solved while all keep switching, and converges once they stop", () => {
    const endless = solve(ring, { method: "pdm", maxRounds: 3000, set: { off: 0.5 } });
    expect(endless.status).toBe("limit");
    expect(endless.remarks.join()).toContain("proved only if");
    const settled = solve(ring, { method: "pdm", set: { off: 0.5, until: 500 } });
    expectAnswer(settled, [3, 3, 3]);
    expect(settled.rounds).toBeGreaterThan(500);
  });

  it("refuses a name that no such constraint has", () => {
    expect(() => solve(ring, { method: "pdm", set: { switching: "tie1, tie7" } })).toThrow(/switching.* tie7/);
  });
});
