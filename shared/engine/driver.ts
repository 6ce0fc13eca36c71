import type { Memory } from "../methods/method.ts";
import type { Data } from "../problem/syntax/formulas.ts";
import type { Frame } from "../protocol/frame.ts";
import type { Progress, Share } from "../protocol/share.ts";
import type { Keyring } from "./masks/network.ts";
import type { Transcripts } from "./transcript.ts";

/** The world as engines see it: real sockets and timers in a host, virtual ones in the simulator. */
export interface Driver {
  /** Milliseconds, never falling. */
  clock(): number;
  /** May lose, repeat, delay and reorder. It must not call back into the group before it returns. */
  send(frame: Frame): void;
  /** How long to wait for this agent before asking again: a little over a round trip, or long on a lossless path. */
  resendMs(agent: number): number;
  /** The share of an agent's frames to this peer that are dropped while their link is up. */
  loss(agent: number, peer: number): number;
  /** An agent has ended. After a neighbour's crash it may end again, and the later share replaces this one. */
  onShare(share: Share): void;
  /** In a shared problem every share carries the common vector, and not only the first agent's. */
  readonly everyX?: boolean;
  /** A masked run needs one. */
  readonly keyring?: Keyring;
  /** A check has finished. Only the first agent reports. */
  onProgress?(progress: Progress): void;
  /** After each round of each agent, with its live vector and, by neighbour, the age of the value that it read. */
  onRound?(agent: number, round: number, x: Float64Array, ages: Int32Array): void;
  /**
   * For experiments with bounded delivery: step number `step` reads exactly the message this much older, within the
   * bound, where it would read the newest.
   */
  scriptedAge?(agent: number, peer: number, step: number): number;
}

/** What an agent needs to take up a run again, or to start its next revision warm. Any age of it is safe. */
export interface Checkpoint {
  /** The next three count within this revision, and start over in another. */
  readonly revision: number;
  readonly generation: number;
  readonly round: number;
  readonly seconds: number;
  readonly x: Float64Array | undefined;
  readonly memory: Memory;
  /** The totals of the set-up of this revision. One agent of each host has them. */
  readonly setup?: Float64Array;
  readonly transcripts?: Transcripts;
  /** Of a control run, and never on disk: the last step, the data after it, and the data as the part has them. */
  readonly stepped?: { readonly step: number | undefined; readonly data: Data; readonly written: Data };
}

/** Plain numbers that the loop bumps and a scrape reads. A host gives one set to all its runs. */
export interface Counters {
  rounds: number;
  messages: number;
  bytes: number;
  resends: number;
  maskedSums: number;
  /** Summed over agents, and sampled at ticks. */
  waitSeconds: number;
  /** Reads of a neighbour's value by its age in rounds. The last entry counts all older ones too. */
  readonly staleness: Float64Array;
}

export function newCounters(): Counters {
  return {
    rounds: 0,
    messages: 0,
    bytes: 0,
    resends: 0,
    maskedSums: 0,
    waitSeconds: 0,
    staleness: new Float64Array(1002),
  };
}

export interface AgentState {
  readonly agent: number;
  readonly phase: "connecting" | "starting" | "iterating" | "ended";
  readonly generation: number;
  readonly round: number;
  /** This agent's own part in the last check. */
  readonly residuals: { readonly primal: number; readonly dual: number } | undefined;
  /** The last check, of the whole network. */
  readonly progress: Progress | undefined;
  /** `staleness` is the age in rounds of the last value read. `waitingMs` is 0 unless the agent waits for this peer. */
  readonly links: readonly { readonly peer: number; readonly staleness: number; readonly waitingMs: number }[];
}
