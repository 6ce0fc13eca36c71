import { setImmediate as nextTurn } from "node:timers/promises";
import type { Checkpoint } from "../shared/engine/driver.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import { cohortChange } from "../shared/problem/planning/cohort.ts";
import type { Plan } from "../shared/problem/planning/plan.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { assembleResult, type Result } from "../shared/protocol/result.ts";
import { type VirtualOptions, VirtualRun } from "./virtual-run.ts";

export interface SimulationHooks extends Omit<VirtualOptions, "checkpoints"> {
  /** Ends the revision under way as `cancelled`. */
  readonly signal?: AbortSignal;
  /** Before the first event of each revision. */
  onStart?(run: VirtualRun, plan: Plan): void;
}

/** Real time, after which a simulation lets signals and timers through. */
const SLICE_MS = 25;
/** Real time that cancelled agents have for a last check together, from when the run was last seen to be wanted. */
const GRACE_MS = 1000;

/** A run on virtual time that stays open: each `solve` is its next revision, and starts where the last one ended. */
export class Simulation {
  readonly #settings: Settings;
  readonly #hooks: SimulationHooks;
  #revision = 0;
  #first: Plan | undefined;
  #last: VirtualRun | undefined;

  constructor(settings: Settings, hooks: SimulationHooks = {}) {
    this.#settings = settings;
    this.#hooks = hooks;
  }

  async solve(problem: Problem): Promise<Result> {
    const { plan, parts } = prepareRun(problem, this.#settings, this.#revision);
    const change = this.#settings.masked && this.#first && cohortChange(this.#first, plan);
    if (change) throw new InputError(change);
    this.#first ??= plan;
    const checkpoints: Map<string, Checkpoint> | undefined = this.#last?.checkpoints();
    const run = new VirtualRun({ plan, parts }, { ...this.#hooks, checkpoints });
    this.#revision++;
    this.#hooks.onStart?.(run, plan);
    // A run that was never wanted gets no grace, in which a few Newton steps could finish it.
    for (let wantedAt = this.#hooks.signal?.aborted ? -GRACE_MS : performance.now(); ; ) {
      await nextTurn();
      const now = performance.now();
      if (this.#hooks.signal?.aborted) run.stop("cancelled");
      else wantedAt = now;
      if (now - wantedAt >= GRACE_MS) run.abandon();
      const shares = run.advance(Number.POSITIVE_INFINITY, () => performance.now() >= now + SLICE_MS);
      if (!shares) continue;
      this.#last = run;
      return assembleResult(plan, shares, problem);
    }
  }
}

export function simulate(problem: Problem, settings: Settings, hooks?: SimulationHooks): Promise<Result> {
  return new Simulation(settings, hooks).solve(problem);
}
