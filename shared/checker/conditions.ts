// The Karush-Kuhn-Tucker conditions of the whole problem, read by each agent on its own terms and its own columns.
import { allocate } from "../linalg/dense.ts";
import type { LocalModel } from "../problem/parts/local-model.ts";
import { addPulls, EPSILON, type Held, UNDERFLOW } from "./rows.ts";
import { type Reading, readTerm, type Witness } from "./terms.ts";

/** It yields while it waits for the other agents. */
export type Talk<T> = Generator<void, T, void>;

/** All that the checker asks of the network. Every agent makes the same calls in the same order. */
export interface Peers {
  readonly model: LocalModel;
  /** What this agent's terms read, given each agent's own vector. */
  hold(own: Float64Array, isRay?: boolean): Talk<Held>;
  /** For each held vector, its sum over all agents on this one's own coordinates. */
  gather(held: readonly Float64Array[]): Talk<Float64Array[]>;
  sum<Name extends string>(own: Readonly<Record<Name, number>>): Talk<Record<Name, number>>;
  /** The most that a sum is off by, beside its relative rounding. Masked sums are in fixed point. */
  readonly resolution: number;
}

/** By term. */
export type Witnesses = readonly (Witness | undefined)[];

export interface Conditions {
  readonly x: Held;
  readonly readings: readonly Reading[];
  /** By held coordinate, this agent's share of the sum of A' dual. */
  readonly pull: Float64Array;
  /** By own coordinate, that sum over the network, and the same with signs ignored. */
  readonly net: Float64Array;
  readonly gross: Float64Array;
}

export function* conditionsAt(peers: Peers, x: Held, witnesses: Witnesses, isDomainOnly = false): Talk<Conditions> {
  const { blocks, held } = peers.model;
  const readings = blocks.map((block, b) => readTerm(block, x, witnesses[b], isDomainOnly));
  const [pull, numbers] = allocate(held, held);
  for (const { block, dual, dualSize } of readings) addPulls(block.matrix, dual, dualSize, pull, numbers);
  // A pull that fixed point would round away must not read as none.
  for (let k = 0; k < held; k++) if (numbers[k] > 0) numbers[k] = Math.max(numbers[k], peers.resolution);
  const [net, gross] = yield* peers.gather([pull, numbers]);
  return { x, readings, pull, net, gross };
}

export function isBalanced({ net, gross }: Conditions, k: number, resolution: number): boolean {
  const excess = Math.abs(net[k]) + resolution + UNDERFLOW;
  return (gross[k] === 0 && net[k] === 0) || (gross[k] < Infinity && excess <= EPSILON * gross[k]);
}
