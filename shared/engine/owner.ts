import type { Method } from "../methods/method.ts";
import type { Dialogue } from "../methods/network.ts";
import type { Part } from "../problem/parts/part.ts";
import type { Plan } from "../problem/planning/plan.ts";
import type { Counters, Driver } from "./driver.ts";
import type { HaltNotice } from "./halts.ts";
import type { SetupLog } from "./setup-log.ts";
import type { Transcripts } from "./transcript.ts";
import type { CheckedPoint } from "./verdict/ending.ts";

/** What is the same for all the agents of a run on one host. */
export interface RunContext {
  readonly plan: Plan;
  readonly method: Method;
  readonly options: unknown;
  /** The most hops from the first agent to any other. */
  readonly depth: number;
  readonly incarnation: number;
  readonly driver: Driver;
  readonly counters: Counters;
  /** The most numbers in one transcript of one agent. */
  readonly transcriptNumbers: number;
  /** The agents of a host share one, which this one of them writes. */
  readonly setupLog: SetupLog & { readonly writer: number };
}

/** What a generation asks of the agent that it belongs to. */
export interface GenerationOwner {
  readonly run: RunContext;
  readonly index: number;
  readonly part: Part;
  readonly transcripts: Transcripts;
  readonly halt: HaltNotice | undefined;
  /** Since the first update. */
  seconds(): number;
  /** Gives the other agents of the host a turn, and keeps to the pace. */
  rest(): Dialogue<void>;
  onStart(): void;
  onCheck(point: CheckedPoint, best: CheckedPoint): void;
}
