import type * as z from "zod";
import type { Part } from "../parts/part.ts";
import type { Roster } from "../parts/roster.ts";
import type { Agent } from "../syntax/agent.ts";
import type { AgentChange } from "../syntax/agent-change.ts";

/** By agent, its entry in a result. */
export type Answers = ReadonlyMap<
  string,
  {
    readonly x: readonly number[];
    readonly values?: Readonly<Record<string, unknown>>;
    readonly duals: Readonly<Record<string, readonly number[]>>;
  }
>;

/** The optional keys that a model adds to each format. Those of `part` are public, and reach the plan too. */
export type ModelKeys = Record<"problem" | "part" | "update" | "result", z.ZodRawShape>;

/** A model's own keys, as a part or a plan has them. */
type OfPart<Keys extends ModelKeys> = { readonly [Key in keyof Keys["part"]]?: z.output<Keys["part"][Key]> };

/** The network's sums and maxima, as a method has them. */
export interface Sums {
  /** What masks may round away from a total. */
  readonly resolution: number;
  reduce(own: {
    sum?: ArrayLike<number>;
    max?: ArrayLike<number>;
  }): Generator<void, { sum: Float64Array; max: Float64Array }, void>;
}

/** A part in the coordinates in which it is solved. */
export interface Prepared {
  readonly part: Part;
  /** This agent's vector in the user's units. */
  toOriginal(x: Float64Array): Float64Array;
  /** Run by every agent on the point that the run ends with, after `toOriginal`. `figures` go into its share. */
  conclude?(x: Float64Array, isSolved: boolean): Generator<void, { x: Float64Array; figures?: unknown }, void>;
}

/** A constraint or a variable in a user's words: a kind, and which one of that kind. */
export interface Label {
  readonly what: string;
  readonly which?: string;
}

/**
 * Names a row of an agent's constraint, or with no `place` an entry of its vector. null is for what users need not hear
 * of, and undefined for what the model did not write.
 */
export type Labels = (
  agent: string,
  piece: { readonly place?: string; readonly name?: string; readonly index?: number },
) => Label | null | undefined;

/** A kind of problem that users have in terms of their own. Its view says what the agents' vectors mean. */
export interface Model<View = unknown, Keys extends ModelKeys = ModelKeys, Change = unknown> {
  /** The key of the view in a problem, and of a change in an update. */
  readonly key: string;
  readonly keys: Keys;
  /** The model's keys of a result. Any `remarks` join the result's own. `figures` are the shares', by agent. */
  answer(view: View, answers: Answers, figures: ReadonlyMap<string, unknown>): object | undefined;
  /** The same where parties brought their own files. It is asked with or without a view, which may stay at a host. */
  answerOfParties?(
    plan: Roster,
    answers: Answers,
    figures: ReadonlyMap<string, unknown>,
    view?: View,
  ): object | undefined;
  /** For the messages of `infeasible` and `unbounded`. */
  labels?(view: View): Labels;
  /** Whether the costs are minus an objective that is maximised. The view must be a key of parts. */
  maximizes?(view: View): boolean;
  /** What makes two sets of parts one problem, if not its name. It must disclose no data. */
  title?(view: View): string;
  /** Why two parts cannot be solved together, by their keys of this model. */
  misfit?(a: OfPart<Keys>, b: OfPart<Keys>): string | undefined;
  /** The view of a run, from that of one part, where the parts may have been split from different files. */
  pooled?(view: View, parts: readonly (OfPart<Keys> & { readonly position?: number })[]): View;
  /** For a model that takes updates: its agents, all of whose terms have names, and the view after a change. */
  readonly updates?: {
    agents(view: View): Map<string, Agent>;
    apply(view: View, change: Change): { view: View; agents: Record<string, AgentChange> };
  };
  /** Run by every agent before the method starts. Undefined if the plan is not this model's. */
  prepare?(network: Sums, part: Part, plan: Roster & OfPart<Keys>): Generator<void, Prepared, void> | undefined;
}
