import { loadProblem } from "../formats/load.ts";
import { type LoadOptions, loadOptionsSchema } from "../formats/load-options.ts";
import { loadPlugins } from "../formats/plugins.ts";
import type { Job, SolverOptions } from "../library/options.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import { flagOf, note } from "./output.ts";

/** What `addProblemFlags` and `addRunFlags` leave in a command's options. */
export interface InputFlags extends Omit<LoadOptions, "method" | "seed">, SolverOptions {
  readonly plugin?: readonly string[];
}

export function solverFlags(flags: SolverOptions & { control?: boolean }): SolverOptions {
  const { method, tol, maxRounds, timeout, staleness, steps, set, pace, seed, faults, disconnectAfter } = flags;
  const kind = { masked: flags.masked, nearestConvex: flags.nearestConvex, control: flags.control };
  return { method, tol, maxRounds, timeout, staleness, steps, set, pace, seed, faults, disconnectAfter, ...kind };
}

export function loadFlags(flags: LoadOptions): LoadOptions {
  return Object.fromEntries(Object.entries(flags).filter(([key]) => Object.hasOwn(loadOptionsSchema.shape, key)));
}

/** Loads the plug-ins and the files, and applies the flags. */
export async function readInput(
  files: readonly string[],
  flags: InputFlags,
  typedArrays: boolean = false,
): Promise<Job> {
  await loadPlugins(flags.plugin);
  const problem = await loadProblem([...files], { ...loadFlags(flags), note, typedArrays });
  return { problem, settings: resolveSettings(problem.solver, solverFlags(flags), flagOf) };
}
