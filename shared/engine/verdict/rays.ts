// The search for a ray, from a direction that may be one.
import { checkRay } from "../../checker/check.ts";
import { followTerm } from "../../checker/rays.ts";
import { EPSILON, readRows } from "../../checker/rows.ts";
import type { Reading } from "../../checker/terms.ts";
import type { Dialogue } from "../../methods/network.ts";
import type { Polisher } from "./polish.ts";
import { peersOf, reduceNamed, type Setting, scaledSize } from "./setting.ts";
import { CUTS, ROUGH } from "./tolerances.ts";

export interface RaySearch {
  /** An own vector with a largest scaled entry of about 1, along which the objective falls for ever. */
  readonly ray?: Float64Array;
  /** The direction would be a ray, if it were known only to a few digits. */
  readonly isPromising: boolean;
}

export function* findRay(
  setting: Setting,
  polisher: Polisher,
  readings: readonly Reading[],
  direction: Float64Array,
): Dialogue<RaySearch> {
  const { network, model, scales } = setting;
  const peers = peersOf(setting);
  const own = direction.slice(0, model.size);
  const { length } = yield* reduceNamed(network, {}, { length: scaledSize(own, scales.columns) });
  if (!(length > 0 && length < Infinity)) return { isPromising: false };
  const above = (cut: number): Float64Array =>
    own.map((move, k) => (Math.abs(move) * scales.columns[k] > cut * length ? move / length : 0));

  let isPromising = false;
  for (const cut of CUTS.ray) {
    const held = yield* peers.hold(above(cut));
    const blurred = { ...held, sizes: held.sizes.map((size) => (size * ROUGH) / EPSILON) };
    const sums = { leaks: 0, slope: 0, rise: 0, bending: 0 };
    for (const { block, u } of readings) {
      const { leaks, slope, numbers, bending } = followTerm(block, u, blurred);
      sums.leaks += leaks;
      sums.slope += slope;
      sums.rise += slope - EPSILON * numbers;
      sums.bending += bending;
    }
    const { leaks, slope, rise, bending } = yield* peers.sum(sums);
    if (!(leaks === 0 && (slope < 0 || (rise <= 0 && bending > 0)))) continue;
    isPromising = true;
    if ((yield* checkRay(peers, readings, above(cut))).falls) return { ray: above(cut), isPromising };
    // The rows that all but stand still should do so exactly.
    const rows = model.blocks.map((block) => {
      const { u, size } = readRows(block, held, true);
      return { u, size, miss: u.map((rate, m) => (Math.abs(rate) <= ROUGH * size[m] ? rate : Number.NaN)) };
    });
    const ray = yield* polisher.correctPoint(held, rows);
    if ((yield* checkRay(peers, readings, ray)).falls) return { ray, isPromising };
  }
  return { isPromising };
}
