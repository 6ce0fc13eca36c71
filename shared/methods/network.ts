import { largestMagnitude } from "../linalg/dense.ts";
import type { LocalModel } from "../problem/parts/local-model.ts";

/**
 * A computation that talks to other agents; call it with `yield*`. It yields while it waits, and the engine resumes
 * it. Every agent must make the same calls on the `Network` in the same order.
 */
export type Dialogue<T> = Generator<void, T, void>;

/** One message of a dialogue. Its numbers must be finite, and nobody may change it once it is sent. */
export interface Note {
  readonly vectors: readonly Float64Array[];
  /** Anything that JSON can carry. */
  readonly data?: unknown;
}

export interface Totals {
  readonly sum: Float64Array;
  readonly max: Float64Array;
}

/** Reliable, ordered talk among the agents, whatever the links lose. */
export interface Network {
  /** The most that masks round away from a total, beside its last rounding to a double. 0 without masks. */
  readonly resolution: number;
  /** Sends notes[j] to neighbour j, and returns what each sent here. */
  exchange(notes: readonly Note[]): Dialogue<Note[]>;
  /** Entry-wise sums and maxima over all agents. Everyone gets the same numbers, clamped to +-1e300. NaN stays NaN. */
  reduce(own: { sum?: ArrayLike<number>; max?: ArrayLike<number> }): Dialogue<Totals>;
  /** Returns the first agent's vector. */
  broadcast(own: Float64Array): Dialogue<Float64Array>;
  /**
   * Goes up the tree and down again. `climb` turns the children's notes into one for the parent, and `descend` turns
   * the parent's answer into one for each child. The root's answer is its own note. The tree stays the same until the
   * agents start again.
   */
  sweep(
    climb: (children: readonly Note[], isRoot: boolean) => Note,
    descend: (answer: Note, isRoot: boolean) => readonly Note[],
  ): Dialogue<void>;
}

/** A masked sum takes this much from each of the most agents that a run may have. */
const MOST_MASKED = 1e32;

/**
 * For a search, whose trial steps may overflow. A number beyond the range of masks then counts as infinite and spoils
 * its step, where it would end the run. No proof may rest on these sums.
 */
export function tentative(network: Network): Network {
  if (network.resolution === 0) return network;
  const overflowed = (value: number): number => (Math.abs(value) > MOST_MASKED ? value * Infinity : value);
  return {
    resolution: network.resolution,
    exchange: (notes) => network.exchange(notes),
    broadcast: (own) => network.broadcast(own),
    sweep: (climb, descend) => network.sweep(climb, descend),
    reduce({ sum = [], max }) {
      const own = sum instanceof Float64Array ? sum : Float64Array.from(sum);
      return network.reduce({ sum: largestMagnitude(own) <= MOST_MASKED ? own : own.map(overflowed), max });
    },
  };
}

/** Only a shared vector or totals couple the agents, so `spread` and `gather` take nothing but sums. */
export const bySums = (model: LocalModel): boolean => model.shared || model.totals !== undefined;

/** Completes an own vector to a held one: each copy gets its owner's value, and each total the sum of its shares. */
export function* spread(network: Network, model: LocalModel, own: Float64Array): Dialogue<Float64Array> {
  const held = new Float64Array(model.held);
  held.set(own);
  if (model.shared) return held;
  if (model.totals) {
    const sum = Array.from(model.totals.shares, (k) => (k < 0 ? 0 : own[k]));
    held.set((yield* network.reduce({ sum })).sum, model.size);
    return held;
  }
  const notes = yield* network.exchange(model.lent.map((lent) => ({ vectors: [pick(own, lent)] })));
  for (let j = 0; j < notes.length; j++) held.set(notes[j].vectors[0], model.borrowed[j].offset);
  return held;
}

/**
 * For each held vector, an own vector: the sum or maximum of each coordinate over all the agents that hold it.
 * A shared vector is held by everyone, and a share is held as its total.
 */
export function* gather(
  network: Network,
  model: LocalModel,
  operation: "sum" | "max",
  held: readonly Float64Array[],
): Dialogue<Float64Array[]> {
  const { size } = model;
  const join = operation === "sum" ? (a: number, b: number): number => a + b : Math.max;
  if (bySums(model)) {
    const from = model.shared ? 0 : size;
    const count = model.held - from;
    const joined = new Float64Array(held.length * count);
    for (let v = 0; v < held.length; v++) joined.set(held[v].subarray(from), v * count);
    const totals = (yield* network.reduce({ [operation]: joined }))[operation];
    return held.map((vector, v) => {
      if (!model.totals) return totals.slice(v * count, (v + 1) * count);
      const own = vector.slice(0, size);
      for (const [entry, k] of model.totals.shares.entries())
        if (k >= 0) own[k] = join(own[k], totals[v * count + entry]);
      return own;
    });
  }
  const notes = yield* network.exchange(
    model.borrowed.map(({ offset, coordinates }) => ({
      vectors: held.map((vector) => vector.slice(offset, offset + coordinates.length)),
    })),
  );
  return held.map((vector, v) => {
    const own = vector.slice(0, size);
    model.lent.forEach((lent, j) => {
      const theirs = notes[j].vectors[v];
      for (let k = 0; k < lent.length; k++) own[lent[k]] = join(own[lent[k]], theirs[k]);
    });
    return own;
  });
}

function pick(vector: Float64Array, coordinates: Int32Array): Float64Array {
  const picked = new Float64Array(coordinates.length);
  for (let k = 0; k < coordinates.length; k++) picked[k] = vector[coordinates[k]];
  return picked;
}
