// An executor runs the agents of one run on one host. It works on the main thread, or on a thread of its own if its steps
// may be long. All that passes through these types can cross between threads.
import type { Checkpoint } from "../../../shared/engine/driver.ts";
import type { PartDocument } from "../../../shared/problem/documents/part-document.ts";
import type { Plan } from "../../../shared/problem/planning/plan.ts";
import type { AgentDetail, LinkFault } from "../../../shared/protocol/api.ts";
import type { BatchReader } from "../../../shared/protocol/codec.ts";
import type { HostStatus, Pair, Stop } from "../../../shared/protocol/host-api.ts";
import type { Progress, Share } from "../../../shared/protocol/share.ts";
import type { Step, StepReply } from "../../../shared/protocol/step.ts";
import { ServiceError } from "../../common/errors.ts";
import type { Stats } from "./stats.ts";

export const notStepping = (): ServiceError =>
  new ServiceError(503, "the control run is starting or ending on this host; send the step again");

export type Checkpoints = ReadonlyMap<string, Checkpoint>;

export interface RevisionSetup {
  readonly key: number;
  readonly plan: Plan;
  readonly hosts: readonly string[];
  /** By agent, its host's position in `hosts`. */
  readonly placement: readonly number[];
  /** This host's position there. */
  readonly self: number;
  /** This host's agents, by their positions in the plan. */
  readonly agents: readonly number[];
  /** Every share must have its x, also in a shared problem. */
  readonly everyX: boolean;
  /** The host's own. A member's signs the keys of masks. */
  readonly token: string | undefined;
  /** The clock time at which the run began. */
  readonly startedAt: number;
  /** Used if the executor has none of its own, from the revision before. */
  readonly checkpoints?: Checkpoints;
}

export interface Instructions {
  readonly stop?: Stop;
  readonly answered: boolean;
  readonly watched: boolean;
  readonly faults: readonly LinkFault[];
}

/** What a scrape shows of a revision. An executor of many agents gives the worst of each kind, as agent `*`. */
export interface Gauges {
  readonly agents: number;
  readonly solving: number;
  readonly objective: number | null;
  readonly tolerance: number;
  /** 0 without masks. */
  readonly parties: number;
  readonly stalenessBound: number | undefined;
  readonly residuals: readonly { agent: string; primal: number; dual: number }[];
  readonly links: readonly { agent: string; peer: string; up: boolean; staleness: number }[];
}

export interface ExecutorReport {
  readonly revision: number;
  readonly standing: HostStatus;
  /** These three hold what is new since the last report. */
  readonly progress: readonly Progress[];
  readonly shares: readonly Share[];
  readonly stats: Stats;
  readonly gauges: Gauges;
  readonly details?: AgentDetail[];
}

export interface ExecutorOutput {
  /** Copies the bytes, and returns whether the path has a backlog. */
  send(host: string, batch: Uint8Array): boolean;
  /** The links to that host's agents that faults injected here have cut: the agent here, then its peer. */
  tellCuts(host: string, revision: number, links: Pair[]): void;
  /** The revision can take batches. */
  ready(revision: number): void;
  report(report: ExecutorReport): void;
}

export interface Executor {
  /** Ends the revision before, if any, and starts warm from it. */
  start(setup: RevisionSetup, documents: readonly PartDocument[]): void;
  instruct(instructions: Instructions): void;
  /** `batch` has loaded `bytes`. */
  deliver(host: string, batch: BatchReader, bytes: Uint8Array, delayMs: number): void;
  setPeer(host: string, up: boolean): void;
  setPeerCuts(host: string, revision: number, links: readonly Pair[]): void;
  /** In a control run. Rejects with an InputError if the step does not fit. */
  step(step: Step): Promise<StepReply>;
  checkpoints(): Promise<Checkpoints | undefined>;
  close(): void;
}
