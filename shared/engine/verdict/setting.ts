import type { Peers } from "../../checker/conditions.ts";
import { EPSILON, type Held } from "../../checker/rows.ts";
import { KktSystem, type RowSet } from "../../methods/kkt/system.ts";
import { MOST_FRONT, type Position } from "../../methods/kkt/tree-elimination.ts";
import { ceilings, firstAgents } from "../../methods/ladder.ts";
import { type Dialogue, gather, type Network, spread } from "../../methods/network.ts";
import type { Scales } from "../../methods/scales.ts";
import type { LocalModel } from "../../problem/parts/local-model.ts";
import { HUGE } from "../spanning-tree.ts";
import { MOST_WORK } from "./tolerances.ts";

/** What one agent brings to the search for a certificate. */
export interface Setting extends Position {
  readonly scales: Scales;
}

const unclamped = (total: number): number => (Math.abs(total) < HUGE / 2 ? total : total * Infinity);
/** A trial point far up an exponential has such a cost. Masks cannot carry it, and as an infinity it proves nothing. */
const OVERFLOWING = 1e100;
const overflowed = (value: number): number => (Math.abs(value) < OVERFLOWING ? value : value * Infinity);

/** The network's sums and maxima, by name. No maximum may be negative. Under masks each is the next power of 2. */
export function* reduceNamed<Sum extends string, Max extends string = never>(
  network: Network,
  sums: Readonly<Record<Sum, number>>,
  maxima?: Readonly<Record<Max, number>>,
): Dialogue<Record<Sum | Max, number>> {
  const own = Object.values<number>(maxima ?? {});
  const isMasked = network.resolution > 0 && own.length > 0;
  const shares = Object.values<number>(sums).map(network.resolution > 0 ? overflowed : Number);
  const { sum, max } = yield* network.reduce({ sum: shares, max: isMasked ? [] : own });
  const totals = [...sum, ...(isMasked ? yield* ceilings(network, own) : max)];
  const names = Object.keys(sums).concat(Object.keys(maxima ?? {}));
  return Object.fromEntries(names.map((name, k) => [name, unclamped(totals[k])])) as Record<Sum | Max, number>;
}

/** The numbers that make up a total are its shares. Under masks they are first rounded to what a sum carries exactly. */
function* holdTotals(
  network: Network,
  { size, held }: LocalModel,
  shares: Int32Array,
  own: Float64Array,
  isRay = false,
): Dialogue<Held> {
  const values = new Float64Array(held);
  values.set(own);
  const unit = 2 ** Math.ceil(Math.log2(network.resolution));
  const mine = new Float64Array(2 * shares.length);
  for (const [entry, k] of shares.entries()) {
    if (k < 0) continue;
    if (Math.abs(own[k]) * Number.EPSILON < unit) values[k] = Math.round(own[k] / unit) * unit;
    [mine[entry], mine[shares.length + entry]] = [values[k], Math.abs(values[k])];
  }
  const sum = (yield* network.reduce({ sum: mine })).sum.map(unclamped);
  values.set(sum.subarray(0, shares.length), size);
  const sizes = values.map(Math.abs);
  sizes.set(sum.subarray(shares.length), size);
  if (!isRay) return { values, sizes };
  // The inverse of the sum of the inverses is at most the least share, or far below the total's rounding.
  const inverses = Array.from(shares, (k, entry) => (k < 0 || !sizes[k] ? 0 : sizes[size + entry] / sizes[k]));
  const { sum: ratios } = yield* network.reduce({ sum: inverses.map((ratio) => Math.min(ratio, EPSILON ** -2)) });
  return { values, sizes, finest: sizes.map((whole, k) => (k < size ? whole : whole && whole / ratios[k - size])) };
}

/** The network as the checker sees it. A shared vector is judged as the first agent holds it. */
export function peersOf({ network, model, index }: Pick<Position, "network" | "model" | "index">): Peers {
  return {
    model,
    resolution: network.resolution,
    *hold(own, isRay) {
      if (model.totals) return yield* holdTotals(network, model, model.totals.shares, own, isRay);
      const first = (): Dialogue<Float64Array> =>
        network.resolution > 0 ? firstAgents(network, index, own) : network.broadcast(own);
      const values = yield* model.shared ? first() : spread(network, model, own);
      return { values, sizes: values.map(Math.abs) };
    },
    gather: (held) => gather(network, model, "sum", held),
    sum: (own) => reduceNamed(network, own),
  };
}

/** Newton's equations on these rows: exact, unless that would take too long. */
export function* analyse(setting: Setting, w: Float64Array, sets: readonly RowSet[]): Dialogue<KktSystem> {
  const exact = yield* KktSystem.analyse(setting, w, sets);
  const fits = exact.cost.work <= MOST_WORK && exact.cost.largest <= MOST_FRONT / 2;
  return fits ? exact : yield* KktSystem.analyse(setting, w, sets, false);
}

/** The largest entry of w x. */
export function scaledSize(x: Float64Array, columns: Float64Array): number {
  let size = 0;
  for (let k = 0; k < x.length; k++) size = Math.max(size, Math.abs(x[k]) * columns[k]);
  return size;
}
