// A network sum crosses the tree twice, and a set-up takes dozens. Those that depend only on the problem are kept, and
// a later generation reads them back. All agents hold the same totals, so one that lost them gets them from another.
import type { Dialogue, Network, Totals } from "../methods/network.ts";

/** For each sum in turn: the lengths of its `sum` and its `max`, then their entries. Replaced, never changed. */
export interface SetupLog {
  totals: Float64Array;
}

/** A log is not kept beyond this many numbers, where the time to send it would rival that of finding it again. */
const MOST_NUMBERS = 1_000_000;
const FNV_PRIME = 16_777_619;
const hashes = new WeakMap<Float64Array, number>();

function hashOf(totals: Float64Array): number {
  const words = new Int32Array(totals.buffer, totals.byteOffset, 2 * totals.length);
  const hash = hashes.get(totals) ?? words.reduce((sum, word) => Math.imul(sum ^ word ^ (sum >>> 15), FNV_PRIME), 0);
  hashes.set(totals, hash);
  return hash;
}

/** An agent's entries in a network maximum, from which all learn whether their logs differ, and who has the longest. */
export function describeLog(totals: Float64Array, index: number, agents: number): number[] {
  return [totals.length * agents + index, -totals.length, hashOf(totals), -hashOf(totals)];
}

/** The log that all agents will read. `maxima` are those of `describeLog`. */
export function* agreeOnLog(
  network: Network,
  own: Float64Array,
  maxima: Float64Array,
  index: number,
  agents: number,
): Dialogue<Float64Array> {
  const length = Math.floor(maxima[0] / agents);
  if (length === -maxima[1] && maxima[2] === -maxima[3]) return own;
  const isSource = maxima[0] === own.length * agents + index;
  return (yield* network.reduce({ sum: isSource ? own : new Float64Array(length) })).sum;
}

/** A network whose sums come from the log while it lasts, and then extend it, until `close`. */
export function replaying(network: Network, agreed: Float64Array, log?: SetupLog): Network & { close(): void } {
  let [totals, at, isOpen] = [agreed, 0, true];
  if (log) log.totals = agreed;
  return {
    resolution: network.resolution,
    exchange: (notes) => network.exchange(notes),
    broadcast: (own) => network.broadcast(own),
    sweep: (climb, descend) => network.sweep(climb, descend),
    *reduce(own): Dialogue<Totals> {
      const [sums, maxima] = [own.sum?.length ?? 0, own.max?.length ?? 0];
      const [start, end] = [at, at + 2 + sums + maxima];
      isOpen &&= end <= MOST_NUMBERS;
      if (!isOpen) return yield* network.reduce(own);
      at = end;
      if (totals[start] === sums && totals[start + 1] === maxima) {
        return { sum: totals.slice(start + 2, end - maxima), max: totals.slice(end - maxima, end) };
      }
      const found = yield* network.reduce(own);
      const kept = totals.subarray(0, start);
      totals = new Float64Array(log ? end : 0);
      if (!log) return found;
      totals.set(kept);
      totals.set([sums, maxima], start);
      totals.set(found.sum, start + 2);
      totals.set(found.max, end - maxima);
      log.totals = totals;
      return found;
    },
    close() {
      isOpen = false;
      totals = new Float64Array(0);
    },
  };
}
