import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadProblem } from "../formats/load.ts";
import { seededRandom } from "../shared/linalg/random.ts";
import { splitProblem } from "../shared/problem/documents/part-document.ts";
import { parseProblem } from "../shared/problem/documents/schema.ts";
import { applyUpdate } from "../shared/problem/documents/update.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import { Simulation, simulate } from "../simulator/simulate.ts";
import { ROOT } from "./cli/run.ts";
import { hasReference, problemAnswers, readReference, relativeError } from "./reference.ts";
import { dispatchProblem, northAt, registryWith } from "./services/network.ts";

const settingsOf = (settings) => settingsSchema.parse({ method: "interior-point", ...settings });
const solve = (problem, settings) => simulate(parseProblem({ version: 1, ...problem }), settingsOf(settings));
const example = (file, options) => loadProblem([join(ROOT, "examples", file)], options);

describe("interior-point", () => {
  it.skipIf(!hasReference).each(hasReference ? Object.entries(problemAnswers) : [["none", {}]])(
    "gives the central answer of %s in under 25 rounds",
    async (file, { status, objective }) => {
      const result = await solve(readReference(`problems/${file}`));
      expect(result.status).toBe(status === "optimal" ? "solved" : status);
      if (status === "optimal") expect(relativeError([result.objective], [objective])).toBeLessThan(1e-7);
      expect(result.rounds).toBeLessThan(25);
    },
  );

  it("puts its answer exactly on kinks and bounds", async () => {
    // Soft thresholding of (3, 0.5, -4) by 1, and then the bound.
    const cost = [{ fn: "sumSquares", b: [3, 0.5, -4] }];
    const agents = { a: { cost }, b: { cost: [{ fn: "l1" }], constraints: [{ lower: -2.5 }] } };
    const { x } = await solve({ shared: { size: 3 }, agents });
    expect(x).toEqual([expect.closeTo(2, 10), 0, -2.5]);
  });

  it("takes a cone across agents, and gives its multiplier", async () => {
    // The least 3 x + 4 y within a distance of 2 from 0 is -10, and falls by 5 for each unit of that distance.
    const disc = { name: "disc", A: [[1], [0]], with: { b: [[0], [1]] }, radius: 2 };
    const a = { size: 1, cost: [{ fn: "quadratic", q: 3 }], constraints: [disc] };
    const { objective, agents } = await solve({ agents: { a, b: { size: 1, cost: [{ fn: "quadratic", q: 4 }] } } });
    expect([objective, agents.a.x[0], agents.a.duals.disc[0]]).toEqual(
      [-10, -1.2, 5].map((value) => expect.closeTo(value, 8)),
    );
  });

  it.each([
    ["ieee14.m", {}],
    ["pumps.csv", { model: "svm", intercept: true, agents: 5 }],
  ])("has the same iterates on %s with and without faults", async (file, options) => {
    const problem = await example(file, options);
    const iterates = async (faults) => {
      const seen = {};
      const onRound = (agent, round, x) => Object.assign(seen, { [`${agent} ${round}`]: [...x] });
      const { status, objective } = await simulate(problem, settingsOf({ faults }), { onRound });
      return { status, objective, seen };
    };
    const calm = await iterates(undefined);
    expect([calm.status, Object.keys(calm.seen).length > 20]).toEqual(["solved", true]);
    expect(await iterates({ delayMs: 5, jitterMs: 4, loss: 0.2, repeat: 0.1, reorder: 0.2 })).toEqual(calm);
  });

  it("starts an update warm", async () => {
    const grid = await example("ieee14.m", { agents: 3 });
    const open = new Simulation(settingsOf());
    await open.solve(grid);
    const changed = applyUpdate(grid, { grid: { loadScale: 1.02 } });
    const [warm, cold] = [await open.solve(changed), await simulate(changed, settingsOf())];
    expect(warm.objective).toBeCloseTo(cold.objective, 6);
    expect(warm.rounds).toBeLessThan(0.7 * cold.rounds);
  });

  // Each optimum is where the two agents' marginal costs are equal. The multiplier is its slope in the bound.
  it.each([
    ["-log(x)", "-3 * log(x)", "a.x + b.x <= 4e6", -Math.log(1e6) - 3 * Math.log(3e6), 1e-6],
    ["exp(300 - x)", "exp(100 - x)", "a.x + b.x <= 398", 2 * Math.E, Math.E],
    ["-x", "-x", "exp(a.x) + exp(b.x) <= 2e5", -2 * Math.log(1e5), 1e-5],
    ["x", "4 * x", "log(a.x) + log(b.x) >= log(1e8)", 4e4, 2e4],
    ["-x", "-x", "logistic(a.x) + logistic(b.x) <= 4", -2 * Math.log(Math.E ** 2 - 1), 1 / (1 - Math.E ** -2)],
    ["exp(abs(x - 50))", "exp(abs(x + 50))", "a.x - b.x <= 96", 2 * Math.E ** 2, Math.E ** 2],
  ])("minimises %s and %s under %s", async (one, other, expr, optimum, multiplier) => {
    const [a, b] = [one, other].map((minimize) => ({ variables: { x: {} }, minimize }));
    const result = await solve({ agents: { a, b }, constraints: [{ name: "tie", expr }] });
    expect([result.status, result.rounds < 40], result.message).toEqual(["solved", true]);
    expect(result.objective / optimum).toBeCloseTo(1, 7);
    expect(result.agents.a.duals.tie[0] / multiplier).toBeCloseTo(1, 4);
  });

  it("names a term that it does not take", async () => {
    // exp(z) - z <= e - 1 holds up to z = 1, which is 2 from the wish.
    const constraints = [{ sum: { a: { fn: "poisson", counts: 1 } }, upper: Math.E - 1 }];
    const problem = { agents: { a: { size: 1, cost: [{ fn: "sumSquares", b: 3 }], constraints } } };
    await expect(solve(problem)).rejects.toThrow(/agents.a.constraints\[0\] is a sum with a summand of poisson/);
    expect(await solve(problem, { method: "auto" })).toMatchObject({
      method: "admm",
      objective: expect.closeTo(2, 4),
    });
  });
});

/** Two agents each pay half of (the sum of x - 1)^2, and half of |x|^2: each entry is 1 / (size + 1). */
function denseProblem(size) {
  const cost = [{ fn: "sumSquares", A: [new Array(size).fill(1)], b: 1 }, { fn: "sumSquares" }];
  return { shared: { size }, agents: { a: { cost }, b: { cost } } };
}

describe("auto", () => {
  it("leaves a front that would not fit to admm, which interior-point itself refuses", async () => {
    await expect(solve(denseProblem(6000))).rejects.toThrow(/front of 6,000 unknowns/);
    const result = await solve(denseProblem(6000), { method: "auto" });
    expect(result).toMatchObject({ status: "solved", method: "admm", methodReason: expect.stringMatching(/6,000/) });
    expect(result.objective * 6001).toBeCloseTo(1, 4);
  });

  it("lets a paced run be watched", async () => {
    const result = await solve(denseProblem(3), { method: "auto", paceMs: 10 });
    expect(result).toMatchObject({ status: "solved", method: "admm", objective: expect.closeTo(1 / 4, 5) });
  });

  it("changes over once admm has cost as much", async () => {
    // The columns of dates keep admm from finishing. 450 more weights, in one dense row, make a factorisation dear.
    const random = seededRandom(3);
    const filler = new Array(450).fill(0);
    const fit = (first) => {
      const A = [0, 1, 2, 3].map((m) => [20240301 + first + m, 1, ...filler]);
      return { fn: "sumSquares", A, b: A.map(([date]) => 2 * (date - 20240296) + (date % 4 < 2 ? 1 : -1)) };
    };
    const dense = { fn: "sumSquares", A: [[0, 0, ...filler.map(random)]] };
    const ridge = { fn: "quadratic", Q: { diagonal: [0, 0, ...filler.map(() => 1)] } };
    const agents = { a: { cost: [fit(0), dense, ridge] }, b: { cost: [fit(4)] } };
    const result = await solve({ shared: { size: 452 }, agents }, { method: "auto", tol: 1e-9 });
    // Each agent's four residuals are 1, -1, -1, 1, which no line takes up.
    expect(result).toMatchObject({ status: "solved", method: "interior-point", objective: expect.closeTo(4, 4) });
    expect(result.methodReason).toMatch(/admm had not finished/);
  });

  it.each([
    [[true, true], "interior-point"],
    [[true, false], "admm"],
  ])("on private parts whose hosts allow %j runs %s", async (allowed, method) => {
    const { host, client } = await registryWith();
    const parts = splitProblem(parseProblem({ version: 1, ...dispatchProblem() }));
    await Promise.all(parts.map((part, k) => host({ parts: [part], allowInteriorPoint: allowed[k] })));
    const result = await client.wait((await client.submit({})).id);
    expect(result).toMatchObject({ status: "solved", method });
    expect(result.agents.north.x[0]).toBeCloseTo(northAt(100), 3);
  });
});
