// What happens to a run when something particular happens to its network.
import { describe, expect, it } from "vitest";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { assembleResult } from "../../shared/protocol/result.ts";
import { Simulation, simulate } from "../../simulator/simulate.ts";
import { VirtualRun } from "../../simulator/virtual-run.ts";
import { meanProblem, run } from "./harness.ts";

const ROUGH = "delay=5ms,jitter=4ms,loss=0.2,repeat=0.1,reorder=0.1";

/** min sum (x_k - k)^2 / 2 with x_0 = x_1 = x_2 = x_0, so all are 1. */
const triangle = {
  version: 1,
  agents: Object.fromEntries(
    [0, 1, 2].map((k) => [
      `a${k}`,
      { size: 1, cost: [{ fn: "sumSquares", b: k }], constraints: [{ with: { [`a${(k + 1) % 3}`]: -1 }, equals: 0 }] },
    ]),
  ),
};

describe("a cut link", () => {
  it.each(["admm", "diging", "pdmi"])(
    "is left out of a shared problem by %s, which goes on over the rest",
    (method) => {
      const result = run(meanProblem(5), { method, faults: "delay=5ms,cut=a0:a1@100ms" });
      expect(result.status).toBe("solved");
      expect(result.x[0]).toBeCloseTo(2, 5);
    },
  );

  it("holds up any other problem until it heals", () => {
    const result = run(triangle, { method: "admm", faults: "delay=5ms,cut=a0:a1@300ms-9s" });
    expect(result.status).toBe("solved");
    expect(result.seconds).toBeGreaterThan(8);
    expect(result.agents.a2.x[0]).toBeCloseTo(1, 5);
  });

  it("is named when it never does", () => {
    const result = run(triangle, { faults: "delay=5ms,cut=a0:a1@300ms", disconnectAfter: "5s" });
    expect(result).toMatchObject({ status: "disconnected", message: expect.stringContaining("a0 to a1") });
  });

  it("that splits the network names the pieces, though each could agree within itself", () => {
    const result = run(meanProblem(4, "line"), { faults: "delay=5ms,cut=a1:a2@150ms", disconnectAfter: "30s" });
    expect(result).toMatchObject({ status: "disconnected", message: expect.stringContaining("{a0, a1} {a2, a3}") });
  });
});

describe("a run that is stopped", () => {
  it("returns the best checked point, with its true objective", () => {
    const prepared = prepareRun(meanProblem(5), resolveSettings(undefined, { method: "diging", faults: ROUGH }));
    const checks = [];
    const virtual = new VirtualRun(prepared, { onProgress: (progress) => checks.push(progress) });
    while (checks.length < 4) virtual.advance(1);
    virtual.stop("cancelled");
    const { status, x, objective, residuals } = assembleResult(
      prepared.plan,
      virtual.advance(Number.POSITIVE_INFINITY),
    );
    expect(status).toBe("cancelled");
    expect(objective).toBeCloseTo(
      [0, 1, 2, 3, 4].reduce((sum, b) => sum + (x[0] - b) ** 2 / 2, 0),
      10,
    );
    expect(residuals.dual).toBe(Math.min(...checks.map((check) => check.residuals.dual)));
  });

  it("keeps to its time limit and its pace", () => {
    const result = run(meanProblem(3), { tol: 0, pace: "10ms", timeout: "2s" });
    expect(result.status).toBe("limit");
    expect(Math.abs(result.rounds - 200)).toBeLessThanOrEqual(2);
  });

  it("ends by itself when it makes no progress", () => {
    const result = run(meanProblem(2), { method: "diging", steps: 1e-12 });
    expect(result).toMatchObject({ status: "limit", message: expect.stringContaining("No residual has fallen") });
  });
});

it("agents that have nothing to do with each other reach one verdict", () => {
  const alone = { size: 1, cost: [{ fn: "sumSquares", b: 7 }], constraints: [{ upper: 5 }] };
  const result = run({ version: 1, agents: { ...triangle.agents, alone } }, { faults: ROUGH });
  expect(result.status).toBe("solved");
  expect(result.objective).toBeCloseTo(1 + 2, 5);
  expect(result.agents.alone.x).toEqual([5]);
});

it("an in-step method returns the very same point with and without faults", () => {
  const { agents, rounds, status } = run(triangle);
  expect(status).toBe("solved");
  expect(run(triangle, { faults: ROUGH })).toMatchObject({ agents, rounds, status });
});

it("one seed gives one result, byte for byte, and another seed another", async () => {
  const text = async (seed) => {
    const settings = resolveSettings(undefined, { method: "admm-async", faults: ROUGH, seed });
    return JSON.stringify(await simulate(meanProblem(6, "random"), settings));
  };
  expect(await text(7)).toBe(await text(7));
  expect(await text(7)).not.toBe(await text(8));
});

it("a further revision answers for the agents then present", async () => {
  const simulation = new Simulation(resolveSettings(undefined, { faults: ROUGH }));
  for (const [revision, agents] of [4, 7, 3].entries()) {
    const result = await simulation.solve(meanProblem(agents));
    expect(result).toMatchObject({ status: "solved", revision });
    expect(result.x[0]).toBeCloseTo((agents - 1) / 2, 5);
  }
});
