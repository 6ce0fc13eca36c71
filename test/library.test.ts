import { getEventListeners } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import * as library from "../library/index.ts";

const { connect, InputError, simulate, solve, splitProblem, startAgent, startRegistry } = library;

// The mean of 1, 2 and 9.
const problem = {
  shared: { size: 1 },
  agents: Object.fromEntries([1, 2, 9].map((b) => [`at${b}`, { cost: [{ name: "pull", fn: "sumSquares", b }] }])),
};
const move = (b) => ({ agents: { at9: { change: { pull: { b } } } } });

test("the package exports these, and must go on doing so", () => {
  expect(Object.keys(library).sort().join(" ")).toBe(
    "InputError connect loadProblem loadScenario simulate solve splitProblem startAgent startRegistry verify",
  );
});

test.each([solve, simulate])("%o gives the answer, and lets go of the signal", async (run) => {
  const { signal } = new AbortController();
  const result = await run(problem, { signal, timeout: "1m" });
  expect([result.status, result.x]).toEqual(["solved", [expect.closeTo(4, 4)]]);
  expect(getEventListeners(signal, "abort")).toEqual([]);
});

test.each([solve, simulate])("%o reports progress, and an abort gives the best point", async (run) => {
  const controller = new AbortController();
  const onProgress = ({ round }) => round > 100 && controller.abort();
  const result = await run(problem, { tol: 0, signal: controller.signal, onProgress });
  expect([result.status, result.x]).toEqual(["cancelled", [expect.closeTo(4, 3)]]);
});

test.each([solve, simulate])("%o with a signal that has already fired is cancelled", async (run) => {
  expect((await run(problem, { signal: AbortSignal.abort() })).status).toBe("cancelled");
});

test.each([solve, simulate])("%o loops a scenario until it is aborted", async (run) => {
  const controller = new AbortController();
  const answers = [];
  const scenario = { steps: [0, 3].map((b, k) => ({ at: `${k}ms`, ...move(b) })) };
  const onResult = ({ x }) => answers.push(x[0]) === 5 && controller.abort();
  await run(problem, { scenario, loop: true, signal: controller.signal, onResult });
  expect(answers).toEqual([4, 1, 2, 1, 2].map((mean) => expect.closeTo(mean, 3)));
});

test("a loop in which nothing fits ends", async () => {
  const scenario = { loop: true, steps: [{ at: 0, leave: ["nobody"] }] };
  await expect(simulate(problem, { scenario, onRefusal() {} })).rejects.toThrow(/every update/);
  await expect(simulate(problem, { scenario })).rejects.toThrow(/no agent called nobody/);
});

test("bad input and a misspelt option reject with an InputError", async () => {
  await expect(solve({ agents: { a: { size: 0 } } })).rejects.toBeInstanceOf(InputError);
  await expect(solve(problem, { processes: 0 })).rejects.toThrow(/processes/);
  await expect(simulate(problem, { maxRound: 5 })).rejects.toThrow(/maxRounds/);
});

test("services in this process solve private parts, and take an update through the client", async () => {
  const registry = await startRegistry();
  const hosts = await Promise.all(
    splitProblem(problem).map((part) => startAgent({ registry: registry.url, parts: [part] })),
  );
  onTestFinished(async () => {
    for (const service of [...hosts, registry]) await service.close();
  });
  const client = connect(registry.url);
  const { id } = await client.submit({ open: true });
  expect((await client.wait(id)).x[0]).toBeCloseTo(4, 4);
  const revision = await client.update(id, move(3));
  expect((await client.wait(id, { revision })).x[0]).toBeCloseTo(2, 4);
});
