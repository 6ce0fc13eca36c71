import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { VirtualRun } from "../../simulator/virtual-run.ts";

/** A control run on the virtual clock. */
export function controlRun(problem, { outages, ...flags } = {}) {
  const settings = resolveSettings({}, { control: true, faults: "delay=0.1ms", ...flags });
  const run = new VirtualRun(prepareRun(parseProblem({ version: 1, ...problem }), settings), { outages });
  const names = Object.keys(problem.agents);
  const wait = (ms) => {
    const until = run.now + ms;
    run.advance(Infinity, () => run.now >= until);
  };
  /** Steps the agents that `data` names, and lets a period pass. Each reply has the time that it took. */
  const step = (number, data, { deadlineMs = 64, periodMs = 100 } = {}) => {
    const [replies, startedAt] = [{}, run.now];
    for (const [name, own] of Object.entries(data)) {
      const request = { agent: names.indexOf(name), step: number, data: own, dueAt: startedAt + deadlineMs };
      run.step(request, (reply) => {
        replies[name] = { ...reply, tookMs: run.now - startedAt };
      });
    }
    wait(periodMs);
    return replies;
  };
  wait(200);
  return { run, step, wait };
}
