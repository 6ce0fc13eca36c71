import { applyUpdate } from "../shared/problem/documents/update.ts";
import { own } from "../shared/problem/syntax/checking.ts";
import type { Result } from "../shared/protocol/result.ts";
import { Simulation } from "../simulator/simulate.ts";
import type { Job, RunControl } from "./options.ts";
import { play } from "./play.ts";
import type { Recorder } from "./recorder.ts";

export function simulateJob({ problem, settings }: Job, control: RunControl, recorder?: Recorder): Promise<Result> {
  const simulation = new Simulation(settings, {
    signal: control.signal,
    onStart: (run, plan) => recorder?.onStart(run, plan),
    onProgress(progress) {
      recorder?.onProgress(progress);
      control.onProgress?.(progress);
    },
  });
  let last: { problem: Job["problem"]; result?: Result } = { problem };
  const solve = async (revised: Job["problem"], label?: string): Promise<Result> => {
    const result = await simulation.solve(revised);
    last = { problem: revised, result };
    recorder?.onResult(result, revised, label);
    return result;
  };
  const lastX = (agent: string): number[] | undefined => own(last.result?.agents, agent)?.x;
  return play(
    {
      realTime: false,
      current: () => solve(problem),
      revise: async ({ update, label }) =>
        solve(applyUpdate(last.problem, update, { seed: settings.seed, lastX }), label),
    },
    control,
  );
}
