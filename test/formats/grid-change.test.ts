import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { loadProblem, loadUpload } from "../../formats/load.ts";
import { parseGrid } from "../../formats/models/grid/reader.ts";
import { readScenarioFile } from "../../formats/update-file.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { timeline } from "../../shared/problem/documents/scenario.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { gridUpdate } from "../../shared/problem/models/grid/change.ts";
import { outlineOf } from "../../shared/problem/planning/outline.ts";
import { Simulation } from "../../simulator/simulate.ts";
import { relativeError } from "../reference.ts";
import { branch, bus, caseText, generator, piecewise, polynomial, twoBuses } from "./cases.ts";
import { solveGrid } from "./central.ts";

const text = readFileSync("examples/ieee14.m", "utf8");
const load = (source, options) => loadUpload("grid.m", Buffer.from(source), options);
const termsOf = (problem) =>
  Object.entries(problem.agents).map(([name, { cost, constraints }]) => [
    name,
    new Map([...cost, ...constraints].map((term) => [term.name, term])),
  ]);

describe("a change to a grid", () => {
  it.each([
    [{ loads: { 3: 50 }, loadScale: 2 }, "mpc.bus(:, 3) = 2 * mpc.bus(:, 3); mpc.bus(3, 3) = 50;"],
    [{ trip: { branches: [[8, 7], 1] } }, "mpc.branch([1 14], 11) = 0;"],
    [{ trip: { generators: [2] } }, "mpc.gen(2, 8) = 0;"],
    [{ ratings: { 3: 40 } }, "mpc.branch(3, 6) = 40;"],
  ])("%j gives the terms of the edited case, and the same sizes and neighbours", async (change, statements) => {
    const before = await load(text);
    const after = applyUpdate(before, { grid: change });
    expect(termsOf(after)).toEqual(termsOf(await load(text + statements)));
    const sizes = (problem) => splitProblem(problem).map((part) => outlineOf(part).size);
    expect(sizes(after)).toEqual(sizes(before));
  });

  it("touches only the agents that it concerns, and can be undone", async () => {
    const stepped = caseText({ ...twoBuses, gencost: [piecewise([0, 0], [9, 9], [20, 40]), polynomial(30, 0)] });
    const before = await load(stepped);
    const equipment = { generators: [1], branches: [1] };
    expect(gridUpdate(before.grid, { loads: { 2: 5 } }).agents).toEqual({
      bus2: { constraints: [expect.objectContaining({ name: "balance", equals: [0.05] })] },
    });
    const tripped = applyUpdate(before, { grid: { trip: equipment, loadScale: 3 } });
    const back = applyUpdate(tripped, { grid: { restore: equipment, loadScale: 1 } });
    expect([termsOf(back), back.grid]).toEqual([termsOf(before), before.grid]);
  });

  it.each([
    [{ loads: { 9: 1 } }, "the grid has no bus 9"],
    [{ trip: { branches: [4] } }, "grid.trip.branches[0]: there is no row 4"],
    [{ trip: { branches: [[2, 1]] } }, "rows 1, 2 all join buses 1 and 2"],
    [{ restore: { branches: [3] } }, "touches bus 3, which the case has isolated"],
    [{ restore: { generators: [2] } }, "cannot be put in service: generator 2 has Pmin 5"],
    [{ trip: { generators: [1] }, restore: { generators: [1] } }, "both tripped and restored"],
  ])("%j is refused", (change, message) => {
    const tables = {
      ...twoBuses,
      bus: [...twoBuses.bus, bus(3, 0, { type: 4 })],
      gen: [generator(1, 200), generator(2, 0, { min: 5, status: 0 })],
      branch: [branch(1, 2, 0.1), branch(1, 2, 0.1), branch(2, 3, 0.1)],
    };
    expect(() => gridUpdate(parseGrid(caseText(tables), "grid.m"), change)).toThrow(message);
  });
});

function expectCentral(result, grid) {
  const expected = solveGrid(grid);
  expect(result.status).toBe("solved");
  expect(result.objective / expected.objective).toBeCloseTo(1, 4);
  for (const key of ["generation", "flows", "angles", "prices"]) {
    expect(relativeError(Object.values(result.grid[key]), Object.values(expected[key])), key).toBeLessThan(1e-3);
  }
}

describe("an open run", () => {
  it("follows the example day, whose trip parts the prices, and ends where it can begin again", async () => {
    let problem = await loadProblem(["examples/ieee14.m"], { agents: 3 });
    const simulation = new Simulation(resolveSettings());
    const spreads = [];
    for (const { update } of timeline(readScenarioFile("examples/ieee14-day.yaml"))) {
      problem = applyUpdate(problem, update);
      const result = await simulation.solve(problem);
      expectCentral(result, problem.grid);
      spreads.push(Math.max(...Object.values(result.grid.prices)) - result.grid.prices[1]);
    }
    expect(spreads).toHaveLength(24);
    expect(spreads.flatMap((spread, hour) => (spread > 1 ? [hour] : []))).toEqual([13, 14, 15]);
    expect(problem.grid.branches.every(({ inService }) => inService)).toBe(true);
  });

  it("stays right when a trip makes islands, one of them without a generator", async () => {
    let problem = await load(`${text}mpc.bus(1, 9) = 30;`);
    const simulation = new Simulation(resolveSettings());
    await simulation.solve(problem);
    const branches = [
      [7, 8],
      [9, 14],
      [13, 14],
    ];
    problem = applyUpdate(problem, { grid: { trip: { branches }, loads: { 8: 10 } } });
    expect((await simulation.solve(problem)).status).toBe("infeasible");
    problem = applyUpdate(problem, { grid: { loads: { 14: 0 } } });
    const islanded = await simulation.solve(problem);
    expectCentral(islanded, problem.grid);
    expect(islanded.grid.prices[8]).toBeCloseTo(40.2, 2);
    expect(islanded.grid.prices[14]).toBeUndefined();
    problem = applyUpdate(problem, { grid: { restore: { branches }, loadScale: 1 } });
    expect((await simulation.solve(problem)).objective).toBeCloseTo(7642.59, 1);
  });
});
