import { pause } from "../services/common/caller.ts";
import { timeline } from "../shared/problem/documents/scenario.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { RunControl, ScenarioStep } from "./options.ts";

/** A run that can be changed, on real sockets or virtual ones. */
export interface Revisions {
  /** A scenario's times pass on the clock. In a simulation nobody waits for them. */
  readonly realTime: boolean;
  /** The result of the problem as it stands. */
  current(): Promise<Result>;
  /** The result after this change. An InputError leaves the run ready for another. */
  revise(step: ScenarioStep): Promise<Result>;
}

/** The longest delay that a timer takes. */
const LONGEST_PAUSE_MS = 2 ** 31 - 1;

/** Solves the run, plays the scenario on it if there is one, and returns the last result. */
export async function play(run: Revisions, control: RunControl): Promise<Result> {
  const { scenario, signal } = control;
  let result = await run.current();
  control.onResult?.(result, undefined);
  if (!scenario) return result;
  let startMs = performance.now();
  let lastUsefulPass = -1;
  for (const cue of timeline(scenario, control.loop)) {
    if (cue.pass > lastUsefulPass + 1) throw new InputError("every update in a pass of the scenario was refused");
    if (run.realTime) {
      // After a stall the scenario goes on at its own pace, and does not race to catch up.
      startMs = Math.max(startMs, performance.now() - cue.atMs);
      await pause(Math.min(startMs + cue.atMs - performance.now(), LONGEST_PAUSE_MS), signal);
    }
    if (signal?.aborted || result.status === "cancelled") break;
    try {
      result = await run.revise(cue);
    } catch (error) {
      if (!(error instanceof InputError) || !control.onRefusal) throw error;
      control.onRefusal(error, cue);
      continue;
    }
    lastUsefulPass = cue.pass;
    control.onResult?.(result, cue);
  }
  return result;
}
