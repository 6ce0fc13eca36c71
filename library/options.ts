import type { Cue, Scenario } from "../shared/problem/documents/scenario.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { Progress } from "../shared/protocol/share.ts";

/** Each is the flag of the same name, and wins over the problem's `solver` key. A time is text such as "30s". */
export interface SolverOptions {
  /** `auto` by default. */
  readonly method?: string;
  /** 1e-6 by default. 0 never stops. */
  readonly tol?: number;
  readonly maxRounds?: number;
  readonly timeout?: string;
  /** The delay bound in rounds, for methods that use outdated values. 2 by default. */
  readonly staleness?: number;
  readonly steps?: "proved" | "nominal" | number;
  /** The method's own parameters. */
  readonly set?: Readonly<Record<string, string | number | boolean>>;
  /** The least time for a round. */
  readonly pace?: string;
  readonly seed?: number;
  /** Such as "delay=5ms,jitter=2ms,loss=0.2". */
  readonly faults?: string;
  /** How long a run may stay cut apart before it ends `disconnected`. */
  readonly disconnectAfter?: string;
  /** The agents exchange only sums, under masks. On one machine each agent is a party. */
  readonly masked?: boolean;
  /** Where a Q is semidefinite only up to rounding, solves another problem: that with its diagonal raised. */
  readonly nearestConvex?: boolean;
}

/** The update of a scenario that a result or a refusal belongs to. */
export type ScenarioStep = Pick<Cue, "update" | "label" | "step" | "pass">;

/** How the caller steers and follows a run. */
export interface RunControl {
  /** Ends the run. The promise then resolves, with the best checked point marked `cancelled`. */
  readonly signal?: AbortSignal;
  /** Timed updates to play after the first answer. The promise gives the last result. */
  readonly scenario?: Scenario;
  /** Overrides the scenario's own `loop`. A loop ends only by `signal`. */
  readonly loop?: boolean;
  /** After checks of the optimality conditions; on real sockets, a few times a second. */
  onProgress?(progress: Progress): void;
  /** Each revision's result. The first has no step. */
  onResult?(result: Result, step: ScenarioStep | undefined): void;
  /** An update of the scenario did not fit, and the run goes on without it. If absent, the promise rejects. */
  onRefusal?(error: Error, step: ScenarioStep): void;
  /** In words: whom the run waits for, or that a host was restarted. */
  onNotice?(text: string): void;
}

export interface SimulateOptions extends SolverOptions, RunControl {
  /** Paths of modules with your own functions or methods. */
  readonly plugins?: readonly string[];
}

export interface SolveOptions extends SimulateOptions {
  /** The host processes to start. By default from two to one a core, by the size of the problem. */
  readonly processes?: number | "each";
}

/** A checked problem, and how to solve it. */
export interface Job {
  readonly problem: Problem;
  readonly settings: Settings;
}
