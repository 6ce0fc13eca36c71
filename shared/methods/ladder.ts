// Maxima from sums alone. Each agent marks the rung of a public ladder that its number reaches, and the marks are added up.
import type { Dialogue, Network } from "./network.ts";

/** 47 runs of 47 exponents span all positive doubles. */
const RUN = 47;
const LEAST_EXPONENT = -1074;

/** For each of the agent's rungs, the highest that any agent names. A rung is below `count`, and -1 names none. */
function* highest(
  network: Network,
  rungs: readonly number[],
  count: number,
  sums: readonly number[] = [],
): Dialogue<{ rungs: number[]; sums: Float64Array }> {
  const own = new Float64Array(rungs.length * count + sums.length);
  for (const [n, rung] of rungs.entries()) if (rung >= 0) own[n * count + rung] = 1;
  own.set(sums, rungs.length * count);
  const { sum } = yield* network.reduce({ sum: own });
  return {
    rungs: rungs.map((_, n) => sum.subarray(n * count, (n + 1) * count).findLastIndex((marks) => marks > 0)),
    sums: sum.subarray(rungs.length * count),
  };
}

/**
 * The lowest rung of an ascending ladder that no agent's number is above; Infinity if one is above all, or NaN. It takes one
 * network sum, on which `sums` ride.
 */
export function* ceilingOn(
  network: Network,
  ladder: readonly number[],
  own: number,
  sums: readonly number[] = [],
): Dialogue<{ ceiling: number; sums: Float64Array }> {
  const rung = ladder.findLastIndex((height) => !(own <= height));
  const found = yield* highest(network, [rung], ladder.length, sums);
  return { ceiling: ladder[found.rungs[0] + 1] ?? Infinity, sums: found.sums };
}

/**
 * For each number, the least power of two that no agent's is above: 0 if none is positive, and Infinity if one is
 * infinite or NaN. It takes two network sums.
 */
export function* ceilings(network: Network, own: readonly number[]): Dialogue<number[]> {
  const rungs = own.map((value) => (value <= 0 ? -1 : exponentAbove(value) - LEAST_EXPONENT));
  const runOf = (rung: number): number => Math.floor(rung / RUN);
  const { rungs: runs } = yield* highest(network, rungs.map(runOf), RUN);
  const within = rungs.map((rung, n) => (runOf(rung) === runs[n] ? rung % RUN : -1));
  const { rungs: rests } = yield* highest(network, within, RUN);
  return runs.map((run, n) => (run < 0 ? 0 : 2 ** (run * RUN + rests[n] + LEAST_EXPONENT)));
}

function exponentAbove(value: number): number {
  if (!(value < Infinity)) return 1024;
  // The logarithm of a number just above a power of two rounds down to that power's.
  const exponent = Math.ceil(Math.log2(value));
  return 2 ** exponent < value ? exponent + 1 : exponent;
}

/** The first agent's vector, by a sum. All give one of the same length. */
export function* firstAgents(network: Network, index: number, own: Float64Array): Dialogue<Float64Array> {
  return (yield* network.reduce({ sum: index === 0 ? own : new Float64Array(own.length) })).sum;
}
