import { describe, expect, it } from "vitest";
import { LocalSolver } from "../../shared/methods/local-solver/solver.ts";
import { compileAgent } from "../../shared/problem/documents/compile.ts";
import { buildLocalModel } from "../../shared/problem/parts/local-model.ts";
import { solve } from "./solving.ts";

/** Minimises the logistic loss plus (x - 1)^2 / 2, with a gradient that is NaN whenever `isBroken` says so. */
function solverOf(isBroken) {
  const agent = { size: 1, cost: [{ fn: "logistic", labels: 1 }] };
  const part = compileAgent("north", agent, { shared: false, names: ["north"], sizeOf: () => 1 });
  const { smooth } = part.terms[0].fn;
  const { gradient } = smooth;
  smooth.gradient = (z, out) => (isBroken() ? out.fill(Number.NaN) : gradient(z, out));
  const scales = { columns: Float64Array.of(1), rows: [Float64Array.of(1)], length: 1, leastLength: 1 };
  const solver = new LocalSolver(buildLocalModel(part, [], [], false), scales);
  solver.weights.fill(1);
  solver.centre.fill(1);
  return solver;
}

describe("a local solve that fails", () => {
  it("is undone, and the next one goes on from there", () => {
    let calls = 0;
    const solver = solverOf(() => ++calls > 2);
    solver.solve();
    calls = -Infinity;
    expect([...solver.x]).toEqual([0]);
    solver.solve();
    expect(solver.x[0] - 1).toBeCloseTo(1 / (1 + Math.exp(solver.x[0])), 9);
  });

  it("ends the run as limit, with the terms, once that has happened 300 times in a row", () => {
    const solver = solverOf(() => true);
    for (let round = 1; round < 300; round++) solver.solve();
    const halt = { status: "limit", message: expect.stringContaining("agents.north.cost[0]") };
    expect(() => solver.solve()).toThrow(expect.objectContaining(halt));
  });
});

it("admm that overflows blames the numbers, and no step", async () => {
  const north = { size: 1, start: 1e200, cost: [{ fn: "quadratic", Q: 1, q: 1e200 }] };
  const south = { size: 1, cost: [{ fn: "sumSquares", with: { north: -1 } }] };
  const { status, message } = await solve({ agents: { north, south } }, { method: "admm" });
  expect([status, message]).toEqual(["diverged", expect.stringContaining("orders of magnitude")]);
  expect(message).not.toContain("default method");
});
