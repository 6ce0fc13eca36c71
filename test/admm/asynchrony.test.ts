// Virtual time, so these compare the methods and not the machine.
import { expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { simulate } from "../../simulator/simulate.ts";

const DELAY = "delay=25ms,jitter=20ms";

async function both(file, options, faults) {
  const problem = await loadProblem([`examples/${file}`], options);
  const results = [];
  for (const method of ["admm", "admm-async"])
    results.push(await simulate(problem, resolveSettings({}, { method, faults })));
  expect(results.map(({ status }) => status)).toEqual(["solved", "solved"]);
  expect(results[1].objective / results[0].objective).toBeCloseTo(1, 4);
  return results;
}

it.each([`${DELAY},loss=0.05`, "delay=25ms"])("admm-async keeps up on a grid under %s, and rests", async (faults) => {
  const [inStep, free] = await both("ieee14.m", { agents: 4 }, faults);
  expect(free.seconds).toBeLessThan(3 * inStep.seconds);
  expect(free.rounds).toBeLessThan((10 * free.seconds) / 0.025);
});

it("admm-async takes under half the time beside a straggler", async () => {
  const table = { model: "logistic", agents: 8, intercept: true };
  const [agent] = Object.keys((await loadProblem(["examples/pumps.csv"], table)).agents);
  const [inStep, free] = await both("pumps.csv", table, `${DELAY},slow=${agent}:250ms`);
  expect(free.seconds).toBeLessThan(inStep.seconds / 2);
});
