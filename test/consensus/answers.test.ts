import { describe, expect, it } from "vitest";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { VirtualRun } from "../../simulator/virtual-run.ts";
import { hasReference, problemAnswers, readReference, relativeError } from "../reference.ts";
import { LOSSY, leastSquares, METHODS, prepare, REFERENCE_CASES, simulate, TRACKERS } from "./instances.ts";

function expectSolved(share, answer) {
  expect([share.status, share.message]).toEqual(["solved", undefined]);
  expect(relativeError(share.x, answer)).toBeLessThan(1e-4);
}

describe.skipIf(!hasReference)("the reference problems", () => {
  it.each(REFERENCE_CASES)("%s solves %s on lossy links", (method, file) => {
    const share = simulate(parseProblem(readReference(`problems/${file}`)), { method, faults: LOSSY });
    expectSolved(share, problemAnswers[file].x);
    expect(Math.abs(share.objective / problemAnswers[file].objective - 1)).toBeLessThan(1e-5);
  });
});

const pairsOf = (left, right) => left.flatMap((a) => right.map((b) => [a, b]));
// biome-ignore format: a matrix
const identity = () => [[1, 0], [0, 1]];

it.skipIf(!hasReference).each(["c-admm", "pdmi"])("%s solves the support vector machine", (method) => {
  expectSolved(simulate(parseProblem(readReference("problems/svm.json")), { method }), problemAnswers["svm.json"].x);
});

describe("default steps", () => {
  // Equal Hessians on a bipartite graph are the worst case for weights with negative eigenvalues.
  const graphs = { star: "star", ring: "ring", complete: "complete", bipartite: pairsOf([0, 1, 2, 3], [4, 5, 6, 7]) };
  it.each(pairsOf(TRACKERS, ["lazy", "metropolis", "laplacian"]))("suit %s with %s weights", (method, weights) => {
    for (const links of Object.values(graphs)) {
      const { problem, answer } = leastSquares({ agents: 8, size: 2, links, rows: identity });
      expectSolved(simulate(problem, { method, set: { weights } }), answer);
    }
  });

  it.each(["constant", "fletcher-reeves", "polak-ribiere", "hestenes-stiefel"])("take the %s rule home", (rule) => {
    for (const [seed, beta] of pairsOf([1, 2, 3], [0.2, 0.6])) {
      const { problem, answer } = leastSquares({ agents: 8, links: "random", seed });
      const share = simulate(problem, { method: "dc-grad", set: { rule, beta }, tol: 1e-10 });
      expect(share.status).toBe("solved");
      expect(relativeError(share.x, answer)).toBeLessThan(1e-8);
    }
  });

  it.each(["c-admm", "pdmi"])("let %s find a median in any units", (method) => {
    for (const [unit, weight] of pairsOf([1e-4, 1e4], [1e-4, 1e4])) {
      const agents = Object.fromEntries(
        [1, 5, 2, 9, 4].map((v) => [`a${v}`, { cost: [{ fn: "l1", weight, b: v * unit }] }]),
      );
      const share = simulate({ version: 1, shared: { size: 1 }, agents }, { method, maxRounds: 2000 });
      expectSolved({ ...share, x: [share.x[0] / unit] }, [4]);
    }
  });

  it.each(METHODS)("let %s run one agent alone", (method) => {
    const { problem, answer } = leastSquares({ agents: 1 });
    expectSolved(simulate(problem, { method }), answer);
  });
});

describe.each(["push-pull", "abm"])("%s over one-way links", (method) => {
  const set = { directed: true };
  const cycle = (agents) => Array.from({ length: agents }, (_, i) => [i, (i + 1) % agents]);

  it("finds a stable step on a ring and on an unbalanced graph", () => {
    for (const links of [cycle(8), [...cycle(8), ...pairsOf([2, 3, 4, 5], [0]), [1, 0]]]) {
      for (const rows of [identity, undefined]) {
        const { problem, answer } = leastSquares({ agents: 8, size: 2, links, rows });
        expectSolved(simulate(problem, { method, set }), answer);
      }
    }
  });

  it("refuses a graph that is not strongly connected, and names the gap", () => {
    const refusal = (last) =>
      simulate(leastSquares({ agents: 4, links: [...cycle(3), last] }).problem, { method, set });
    expect(refusal([2, 3])).toMatchObject({
      status: "refused",
      message: expect.stringMatching(/from a3 to the first/),
    });
    expect(refusal([3, 2]).message).toMatch(/from the first agent to a3/);
  });
});

describe("pdmi on a changing graph", () => {
  const { problem, answer } = leastSquares({ agents: 6, links: "complete" });
  const run = (set) => simulate(problem, { method: "pdmi", set, maxRounds: 20_000 });

  it("is right with a backbone, and claims a proof only for zeroed duals", () => {
    const share = run({ down: 0.5 });
    expectSolved(share, answer);
    expect(share.remarks).toEqual([]);
    expectSolved(run({ down: 1 }), answer);
    const held = run({ down: 0.5, backbone: "none", duals: "held" });
    expectSolved(held, answer);
    expect(held.remarks.join()).toMatch(/unproved/);
  });

  it("stalls without one, and says so", () => {
    const share = run({ down: 0.2, backbone: "none" });
    expect(share.status).toBe("limit");
    expect(share.remarks.join()).toMatch(/duals=held/);
  });
});

describe("no step factor yields a wrong solved", () => {
  const { problem, answer } = leastSquares({ agents: 4, size: 2 });
  it.each(METHODS)("%s", (method) => {
    const statuses = [1e-9, 1e-7, 1e-5, 1e-3, 0.1, 1, 3, 10, 100, 1e3].map((steps) => {
      const share = simulate(problem, { method, steps, maxRounds: 3000 });
      if (share.status === "solved") expectSolved(share, answer);
      else expect(["limit", "diverged"]).toContain(share.status);
      if (steps > 1 && method !== "c-admm") expect(share.remarks.join()).toMatch(/unproved/);
      return share.status;
    });
    expect([statuses[0], statuses[5]]).toEqual(["limit", "solved"]);
    if (TRACKERS.includes(method)) expect(statuses[9]).toBe("diverged");
  });
});

describe("a restart", () => {
  const { problem, answer, document } = leastSquares({ agents: 5 });
  const faults = { delayMs: 2, jitterMs: 1, loss: 0.05 };
  const cases = [...METHODS.map((method) => [method, {}]), ["pdmi", { duals: "held" }], ["abm", { directed: true }]];

  it.each(cases)("after a crash or a lost disk leaves %s %j right", (method, set) => {
    const outages = [
      { agent: 1, kind: "crash", fromMs: 330, untilMs: 380 },
      { agent: 3, kind: "crash-and-lose-disk", fromMs: 650, untilMs: 700 },
    ];
    const run = new VirtualRun(prepare(problem, { method, set, faults, tol: 1e-9, paceMs: 10 }), { outages });
    expectSolved(run.advance(Number.POSITIVE_INFINITY)[0], answer);
    expect(run.now).toBeGreaterThan(700);
  });

  it.each(cases)("over the links that are left leaves %s %j right", (method, set) => {
    const cuts = [{ between: ["a1", "a2"], fromMs: method === "abm" && set.directed ? 5000 : 250 }];
    const share = simulate(problem, { method, set, faults: { ...faults, cuts }, paceMs: 20 });
    expectSolved(share, answer);
    if (set.directed) expect(share.remarks.join()).toMatch(/both ways/);
  });

  it.each(cases)("after an agent has left gives %s %j the answer of the rest", (method, set) => {
    const first = new VirtualRun(prepare(problem, { method, set }));
    first.advance(Number.POSITIVE_INFINITY);
    const { a4: _, ...agents } = document.agents;
    const { plan, parts } = prepare(parseProblem({ ...document, agents }), { method, set });
    const second = new VirtualRun({ plan: { ...plan, revision: 1 }, parts }, { checkpoints: first.checkpoints() });
    expectSolved(second.advance(Number.POSITIVE_INFINITY)[0], leastSquares({ agents: 4 }).answer);
  });
});

describe("refusals", () => {
  const withSecond = (second) =>
    parseProblem({ version: 1, shared: { size: 1 }, agents: { one: { cost: [{ fn: "sumSquares" }] }, two: second } });

  it.each(TRACKERS)("%s names the kink or the constraint", (method) => {
    const kinked = withSecond({ cost: [{ fn: "sumSquares" }, { fn: "l1" }] });
    expect(() => prepare(kinked, { method })).toThrow(/agents\.two\.cost\[1\] \(l1\).*c-admm, pdmi/);
    expect(() => prepare(withSecond({ constraints: [{ lower: 1 }] }), { method })).toThrow(/two\.constraints\[0\]/);
  });

  it.each(METHODS)("%s needs a common vector", (method) => {
    const problem = parseProblem({ version: 1, agents: { one: { size: 1, cost: [{ fn: "sumSquares" }] } } });
    expect(() => prepare(problem, { method })).toThrow(/common to all agents/);
  });

  it.each(["c-admm", "pdmi"])("%s finds disjoint boxes infeasible, and a linear cost unbounded", (method) => {
    const over = (one, two) => parseProblem({ version: 1, shared: { size: 1 }, agents: { one, two } });
    const boxes = over({ constraints: [{ upper: 0 }] }, { constraints: [{ lower: 1 }] });
    expect(simulate(boxes, { method }).status).toBe("infeasible");
    const slope = over({ cost: [{ fn: "quadratic", q: 1 }] }, { constraints: [{ upper: 1 }] });
    expect(simulate(slope, { method }).status).toBe("unbounded");
  });
});
