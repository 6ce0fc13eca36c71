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
  const whole = (yield* peers.hold(direction.slice(0, model.size))).values;
  const { length } = yield* reduceNamed(network, {}, { length: scaledSize(whole, scales.columns) });
  if (!(length > 0 && length < Infinity)) return { isPromising: false };
  const tries = CUTS.ray.map((cut) =>
    whole.map((move, k) => (Math.abs(move) * scales.columns[k] > cut * length ? move / length : 0)),
  );

  // One sum tells which of them would be rays if all sizes were so large that their rounding were rough.
  const sums: Record<string, number> = {};
  for (const [n, values] of tries.entries()) {
    const blurred = { values, sizes: values.map((move) => (Math.abs(move) * ROUGH) / EPSILON) };
    const courses = readings.map(({ block, u }) => followTerm(block, u, blurred));
    for (const key of ["leaks", "slope", "numbers", "bending"] as const)
      sums[key + n] = courses.reduce((sum, course) => sum + course[key], 0);
  }
  const all = yield* peers.sum(sums);
  const promising = tries.filter((_, n) => {
    const isLevel = all[`bending${n}`] > 0 && all[`slope${n}`] <= EPSILON * all[`numbers${n}`];
    return all[`leaks${n}`] === 0 && (all[`slope${n}`] < 0 || isLevel);
  });

  const isPromising = promising.length > 0;
  for (const values of promising) {
    const own = values.slice(0, model.size);
    if ((yield* checkRay(peers, readings, own)).falls) return { ray: own, isPromising };
    const held = yield* peers.hold(own);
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
