import { describe, expect, it } from "vitest";
import { medianRatio, playDay } from "../../bench/day.ts";
import { loadProblem } from "../../formats/load.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { Simulation } from "../../simulator/simulate.ts";
import { dataAnswers, hasReference, problemAnswers, referencePath, relativeError } from "../reference.ts";
import { BASELINE_ROUNDS, expectGrid, settingsOf, solve } from "./solving.ts";

const LOSSY = { delayMs: 5, jitterMs: 4, loss: 0.2 };
const load = (file, options = {}) => loadProblem([referencePath(file)], options);
const scaled = (problem, loadScale) => applyUpdate(problem, { grid: { loadScale } }, { seed: 1 });

async function expectAnswer(file, settings = {}) {
  const answer = problemAnswers[file];
  const result = await solve(await load(`problems/${file}`), settings);
  expect(result.status, file).toBe(answer.status);
  if (answer.status !== "solved") return;
  expect(Math.abs(result.objective / answer.objective - 1), file).toBeLessThan(1e-5);
  const pairs = answer.x
    ? [[result.x, answer.x]]
    : Object.entries(answer.agents).map(([name, x]) => [result.agents[name].x, x]);
  for (const [x, expected] of pairs) expect(relativeError(x, expected), file).toBeLessThan(1e-3);
}

describe.skipIf(!hasReference)("the reference answers", () => {
  const grids = dataAnswers.filter(({ kind }) => kind === "grid");

  it("admm gets every problem file", async () => {
    for (const file of Object.keys(problemAnswers)) await expectAnswer(file);
  });

  it("admm-async gets those with one common vector, on a lossy network too", async () => {
    for (const file of Object.keys(problemAnswers).filter((name) => problemAnswers[name].x)) {
      await expectAnswer(file, { method: "admm-async" });
      await expectAnswer(file, { method: "admm-async", faults: LOSSY });
    }
  });

  it("admm gets every grid by area and as one agent, and the small ones by bus", async () => {
    for (const answer of grids) {
      const [byArea, byBus] = BASELINE_ROUNDS[answer.file] ?? [];
      const run = async (agents) => solve(await load(`data/${answer.file}`, { agents }));
      expectGrid(await run(answer.buses < 100 ? 4 : 8), answer, byArea);
      expectGrid(await run(1), answer);
      if (answer.buses < 100) expectGrid(await run(undefined), answer, byBus);
    }
  });

  it("a grid beyond its generators is infeasible, and the next load that it can serve recovers", async () => {
    const answer = grids.find(({ file }) => file.endsWith("case30_ieee.m"));
    for (const agents of [1, 4, undefined]) {
      const problem = await load(`data/${answer.file}`, { agents });
      const open = new Simulation(settingsOf());
      expect((await open.solve(scaled(problem, 1.3))).status).toBe("infeasible");
      expectGrid(await open.solve(problem), answer, BASELINE_ROUNDS[answer.file][agents ? 0 : 1]);
    }
  });

  it.each([
    ["case118.m", 0.03],
    ["pglib_opf_case118_ieee.m", 0],
    ["pglib_opf_case118_ieee.m", 0.03],
  ])("a day of load on %s, scattered by %d, solves sooner warm", async (file, scatter) => {
    const hours = await playDay(await load(`data/grids/${file}`, { agents: 8 }), scatter);
    for (const { warm, cold } of hours) {
      expect([warm.status, cold.status]).toEqual(["solved", "solved"]);
      expect(Math.abs(warm.objective / cold.objective - 1)).toBeLessThan(1e-5);
      expect(relativeError(warm.grid.generation, cold.grid.generation)).toBeLessThan(1e-3);
    }
    expect(medianRatio(hours)).toBeLessThanOrEqual(0.8);
  });
});
