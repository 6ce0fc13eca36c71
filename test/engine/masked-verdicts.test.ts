// Whole runs under masks, against answers in closed form.
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { scratch } from "../cli/run.ts";
import { plantedProblem } from "../hard/planted.ts";
import { run } from "./harness.ts";

const masked = (problem, flags = {}, options = {}) => run(problem, { masked: true, ...flags }, options);
const three = (agent) => Object.fromEntries([0, 1, 2].map((k) => [`a${k}`, agent(k)]));
const sharing = (agent) => ({ shared: { size: 2 }, agents: three(agent) });

/** The answer is (1, 3.5) units, and costs 2.375 of their squares. */
const capped = (unit) =>
  sharing((k) => ({
    cost: [{ fn: "sumSquares", b: [k * unit, (k + 3) * unit] }],
    constraints: [{ upper: [9 * unit, 3.5 * unit] }],
  }));

describe("a shared vector", () => {
  it.each([1e-10, 1, 1e12])("is solved in units of %d", (unit) => {
    const result = masked(capped(unit));
    expect([result.status, result.masked]).toEqual(["solved", true]);
    expect(result.objective / unit ** 2).toBeCloseTo(2.375, 5);
  });

  it("is found infeasible", () => {
    const apart = sharing((k) => ({ cost: [{ fn: "sumSquares" }], constraints: [{ lower: k, upper: k + 0.5 }] }));
    expect(masked(apart).status).toBe("infeasible");
  });

  it("is found unbounded", () => {
    const downhill = sharing((k) => ({ cost: [{ fn: "linear", q: [k - 2, 1] }], constraints: [{ lower: 0 }] }));
    expect(masked(downhill)).toMatchObject({ status: "unbounded", ray: [{ variable: "x[0]", weight: 1 }] });
  });

  it("is solved though a trial point's cost is beyond the masks", () => {
    const { problem, objective } = plantedProblem(208, 0);
    expect(masked(problem).objective).toBeCloseTo(objective, 4);
  });

  it("is refused when its numbers are out of range", () => {
    expect(() => masked(capped(1e30))).toThrow(/a number of agent a\d is out of range for a masked sum/);
  });

  it("gets no verdict when its cost is rounded away", () => {
    expect(masked(capped(1e-25))).toMatchObject({ status: "limit", message: expect.stringContaining("round to") });
  });
});

describe("a total", () => {
  const homes = (home, expr) => ({ agents: three(home), constraints: [{ name: "feeder", expr }] });
  const wanting = (wish) => (k) => ({ variables: { grid: { lower: 0 } }, minimize: `square(grid - ${wish + k})` });

  it.each([
    ["no faults", undefined, []],
    ["loss and a crash", "delay=2ms,loss=0.2", [{ agent: 1, kind: "crash", fromMs: 250, untilMs: 600 }]],
    [
      "loss and a lost disk",
      "delay=2ms,loss=0.2",
      [{ agent: 0, kind: "crash-and-lose-disk", fromMs: 30, untilMs: 31 }],
    ],
  ])("is shared out with %s", (_, faults, outages) => {
    const { status, objective, agents } = masked(homes(wanting(7), "total(grid) <= 9"), { faults }, { outages });
    expect(status).toBe("solved");
    expect(objective).toBeCloseTo(75, 4);
    expect(agents.a2.values.grid).toBeCloseTo(4, 5);
  });

  it("is found infeasible, with the row", () => {
    const { status, conflict } = masked(homes(wanting(7), "total(grid) <= -1"));
    expect([status, conflict.some(({ constraint }) => constraint.includes("feeder"))]).toEqual(["infeasible", true]);
  });

  it("is found unbounded where agents can trade without end", () => {
    const trader = (k) => ({ variables: { grid: {} }, minimize: `${k + 1} * grid` });
    expect(masked(homes(trader, "total(grid) == 9")).status).toBe("unbounded");
  });

  it("is refused when its numbers are out of range", () => {
    expect(() => masked(homes(wanting(1e60), "total(grid) <= 9"))).toThrow(/out of range for a masked sum/);
  });
});

it("a column whose spread would be rounded away is refused, and not dropped as a constant", async () => {
  const rows = Array.from({ length: 30 }, (_, k) => `${(1 + (k % 7)) * 1e-25},${k % 7}`);
  const file = join(scratch({ "tiny.csv": ["a,y", ...rows].join("\n") }), "tiny.csv");
  const problem = await loadProblem([file], { model: "ridge", l2: 0, intercept: true, agents: 3 });
  expect(() => masked(problem)).toThrow("feature 1 is too small for masked sums");
});
