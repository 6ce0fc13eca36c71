import type * as z from "zod";
import type { Random } from "../linalg/random.ts";
import type { LocalModel } from "../problem/parts/local-model.ts";
import type { Part } from "../problem/parts/part.ts";
import type { Settings } from "../problem/parts/settings.ts";
import type { Dialogue, Network } from "./network.ts";
import type { Scales } from "./scales.ts";

/**
 * What the engine promises of the inbox at step k, counted from 0. Message 0 is the outbox before any step, and
 * message k the outbox after k steps.
 * - `in-step`: exactly the neighbour's message k.
 * - `bounded`: its newest message from k - staleness to k.
 * - `free`: its newest message.
 */
export type Delivery = "in-step" | "bounded" | "free";

export interface Neighbour {
  readonly name: string;
  /** Its position in the plan, by which the two ends of a link can break a tie. */
  readonly index: number;
  readonly size: number;
  /** The plan lists this link from here to the neighbour. */
  readonly outgoing: boolean;
  /** The plan lists it from the neighbour to here. At least one of the two holds. */
  readonly incoming: boolean;
}

/**
 * What a method keeps for its next start, in the user's units. By then the data, the neighbours and the sizes may have
 * changed, and a neighbour's memory may be older or lost. Key by agent name or term name, and check lengths.
 */
export type Memory = Readonly<Record<string, Float64Array>>;

export interface MethodContext<Options = unknown> {
  readonly part: Part;
  readonly model: LocalModel;
  readonly scales: Scales;
  /** This agent's position in the plan, and the number of agents there. */
  readonly index: number;
  readonly agents: number;
  /** Ascending by index. In a shared problem, links that are down are left out. */
  readonly neighbours: readonly Neighbour[];
  readonly network: Network;
  /**
   * The same, but after a restart its sums may be those of an earlier start on this problem and these links, at no cost.
   * It is for scales, penalties and steps, and never for what must match the present x or memory.
   */
  readonly setupNetwork: Network;
  /** The rounds that the agents have done on this problem before this start. The same for all. */
  readonly round: number;
  readonly settings: Settings;
  readonly options: Options;
  /** Where to begin: the x of the last start if there was one, else the part's `start`, else undefined. */
  readonly x: Float64Array | undefined;
  /** Empty at a first start. */
  readonly memory: Memory;
  /** Its data is private, and its host has not agreed to disclose more of it than admm does. */
  readonly isGuarded?: boolean;
  /** This agent's own seeded stream. */
  readonly random: Random;
  /** Milliseconds, real or virtual. */
  readonly clock: () => number;
}

/** A point for the verdict to judge. The engine copies it at once. */
export interface Candidate {
  readonly x: Float64Array;
  /**
   * By block, the method's estimate of a subgradient of fn at z; for a `sum` of smooth terms its one multiplier will
   * do. Smooth blocks need none. Nor, outside shared problems, do `simple` blocks whose rows each touch one own
   * coordinate. A poor estimate delays `solved`, and cannot make it wrong.
   */
  readonly duals?: readonly (Float64Array | number | undefined)[];
  /**
   * How x and the duals moved over a recent span that is the same for all agents: the evidence for `infeasible` and
   * `unbounded`. By default the engine takes the change since the last check.
   */
  readonly drift?: { readonly x: Float64Array; readonly duals: readonly (Float64Array | undefined)[] };
  /** Newton's method would converge from here, so the verdict should polish the point and judge the result. */
  readonly isNear?: boolean;
  /** The method can get no further, so the verdict tries all that it has. All agents must say the same. */
  readonly isFinal?: boolean;
  /** Should that prove nothing, the run can go on, by other means. */
  readonly hasFallback?: boolean;
}

/** One agent's running state. A steady step allocates nothing. */
export interface Iteration {
  /** The steps in a round, each after an exchange of its own. 1 if absent. */
  readonly stages?: number;
  /** By neighbour, the next message. Entries may be empty, share an array, or be swapped for one of another length. */
  readonly outbox: readonly Float64Array[];
  /** The current own vector, or this agent's view of the common one. */
  readonly x: Float64Array;
  /** What the user should know of this run, such as that its steps are unproved. The first agent's are reported. */
  readonly remarks?: readonly string[];
  /** Where the method picks another one: which is running, and why. */
  readonly method?: string;
  readonly reason?: string;
  /** Reads the inbox, which it must neither keep nor change, and fills the outbox. Returns false if it sat out. */
  step(inbox: readonly Float64Array[], stage: number): boolean | undefined;
  /**
   * From round `talksFrom` on, a round is this dialogue and not a step. It returns whether its point is worth a check.
   * `talksFrom` is the same for all agents, and only this dialogue may change it.
   */
  talk?(round: number): Dialogue<boolean>;
  readonly talksFrom?: number;
  /** Called between rounds. If absent, the candidate is x alone. */
  candidate?(): Candidate;
  save?(): Memory;
}

/** What is known of the whole problem before a run. */
export interface Overview<Options = unknown> {
  readonly shared: boolean;
  readonly options: Options;
  /** By name, the parts that this process has. With private parts, that is not all of them. */
  readonly parts: ReadonlyMap<string, Part>;
}

export interface Method<Options = unknown> {
  readonly name: string;
  /** One line, for `check` and help. */
  readonly summary: string;
  readonly delivery: Delivery;
  /** The agents named in one term need links to each other, and not only to its owner. */
  readonly needsCliques?: boolean;
  /** It expects links to come and go, so the engine leaves out a dead link at once. Shared problems only. */
  readonly toleratesCuts?: boolean;
  /** The network sums of its start depend on neither x nor memory, so its `network` is the `setupNetwork`. */
  readonly hasFixedSums?: boolean;
  /** It has no step size that could be too long, so `diverged` does not advise a shorter one. */
  readonly hasNoSteps?: boolean;
  /** Rounds without any progress after which a run ends as `limit`, where the engine's default does not suit. */
  readonly patience?: number;
  /** Parses `--set`, whose values may be text. Unknown keys are errors. */
  readonly options: z.ZodType<Options>;
  /** Why it cannot solve a problem with this part, as the end of a sentence that begins with its name: "needs ...". */
  refuses(part: Part, problem: Overview<Options>): string | undefined;
  /**
   * Agrees on step sizes and the like. It runs again, on all agents together, after a crash, a change of links or a
   * change of data, and must then reset whatever has to be conserved across the network.
   */
  start(context: MethodContext<Options>): Dialogue<Iteration>;
}

/** Thrown by a start or a step to end the whole run. `refused` reaches the user as bad input. */
export class Halt extends Error {
  readonly status: "diverged" | "limit" | "refused";
  /** The message rests on totals or the plan alone, so it may leave its host in a masked run. */
  readonly isPublic: boolean;

  constructor(status: Halt["status"], message: string, { isPublic = false }: { isPublic?: boolean } = {}) {
    super(message);
    this.status = status;
    this.isPublic = isPublic;
  }
}
