import { join } from "node:path";
import { expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { ROOT } from "../cli/run.ts";

const load = (file, options) => loadProblem([join(ROOT, "examples", file)], options);

/** Over links of 25 ms, in virtual time. The agents of one host are down for 0.8 s in every 3. */
async function timed(problem, restarting, kind = "crash") {
  const outages = restarting.flatMap((agent) =>
    Array.from({ length: 100 }, (_, k) => ({ agent, kind, fromMs: 3000 * (k + 1), untilMs: 3000 * (k + 1) + 800 })),
  );
  const runs = [];
  const settings = settingsSchema.parse({ faults: { delayMs: 25 }, timeoutMs: 200_000 });
  return { ...(await simulate(problem, settings, { outages, onStart: (run) => runs.push(run) })), ms: runs[0].now };
}

it("the 14-bus grid takes under four times its calm time, though a third of it restarts every 3 s", async () => {
  const grid = await load("ieee14.m");
  const [calm, restarted] = [await timed(grid, []), await timed(grid, [4, 5, 6, 7, 8])];
  expect([restarted.status, restarted.objective]).toEqual(["solved", expect.closeTo(7642.59, 1)]);
  expect(restarted.ms).toBeLessThan(4 * calm.ms);
});

it.each([
  [8, [3, 4, 5], "crash"],
  [4, [2], "crash-and-lose-disk"],
])("so does the pumps fit among %i agents, of which %j %s", async (agents, restarting, kind) => {
  const fit = await load("pumps.csv", { model: "logistic", intercept: true, standardize: true, agents });
  const [calm, restarted] = [await timed(fit, []), await timed(fit, restarting, kind)];
  expect([restarted.status, restarted.objective]).toEqual(["solved", expect.closeTo(calm.objective, 4)]);
  expect(restarted.ms).toBeLessThan(4 * calm.ms);
});
