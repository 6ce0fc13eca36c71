// How far a point is from meeting the checker's conditions. These figures show progress and say when a search is worth
// its cost. They prove nothing, so they may borrow sizes from elsewhere in the network.
import { type Conditions, conditionsAt } from "../../checker/conditions.ts";
import { EPSILON, readRows } from "../../checker/rows.ts";
import { type Reading, readTerm, type Witness } from "../../checker/terms.ts";
import type { Candidate } from "../../methods/method.ts";
import type { Dialogue } from "../../methods/network.ts";
import type { Scales } from "../../methods/scales.ts";
import { peersOf, reduceNamed, type Setting, scaledSize } from "./setting.ts";
import { FLAT, FLOOR, TOUCHING } from "./tolerances.ts";
import { absorb, type Floors, isPlain, settled, slopeWithin } from "./witnesses.ts";

/** The sizes of things at a point, over the whole network and in the problem's own scales. */
export interface Units extends Floors {
  /** The largest w x, kept clear of 0. */
  readonly size: number;
  /** The gentlest slope of any cost, or 0 where there is no cost. */
  readonly gentlestSlope: number;
}

export interface Residuals {
  /** The worst violation of a row, and the worst imbalance of a column. */
  readonly primal: number;
  readonly stationarity: number;
}

/** All agents get the same figures, bar `own` and `conditions`. */
export interface Measurement<Extra extends string = never> extends Residuals {
  readonly conditions: Conditions;
  readonly own: Residuals;
  /** Infinity outside a cost's domain. */
  readonly objective: number;
  /** What the residuals could be worth in the objective, relative to it. */
  readonly gap: number;
  /** The units that this point calls for. */
  readonly units: Units;
  /** The largest w x, and the most that the terms pull on any scaled coordinate, signs ignored. */
  readonly size: number;
  readonly force: number;
  readonly hasCosts: boolean;
  /** Some strictly convex cost has all but lost its curvature here. */
  readonly flattens: boolean;
  /** The network's maxima of the caller's own numbers. */
  readonly maxima: Readonly<Record<Extra, number>>;
}

export function unitsOf(scales: Scales, largest: number, force = 1, gentlestSlope = 1, typicalSlope = 1): Units {
  const floorOf = (most: number, typical: number): number =>
    Math.max(Math.min(FLOOR.ofLargest * most, FLOOR.ofTypical * typical), FLOOR.ofOutlier * most);
  const size = Math.max(largest, FLOOR.ofLeast * scales.leastLength);
  const least = Math.max(floorOf(force, typicalSlope), FLOOR.ofLeast * gentlestSlope);
  return { size, length: floorOf(size, scales.length), force: least, gentlestSlope };
}

/** By row, how far u is from the term's domain beyond rounding. */
export function distances({ block: { fn }, u, violation }: Reading, r: Float64Array): Float64Array {
  if (fn.separable || violation[0] === 0 || !fn.project) return violation;
  const nearest = u.slice();
  fn.project(
    u,
    r.map((scale) => scale * scale),
    nearest,
  );
  return nearest.map((place, m) => Math.abs(place - u[m]));
}

const excessOf = ({ net, gross }: Conditions, k: number): number => Math.max(Math.abs(net[k]) - EPSILON * gross[k], 0);

/** This agent's, each beyond rounding and relative to the larger of its own numbers and the floor. */
export function residualsOf(conditions: Conditions, { rows, columns }: Scales, floors: Floors): Residuals {
  let [primal, stationarity] = [0, 0];
  conditions.readings.forEach((reading, b) => {
    const { block, u, size } = reading;
    const away = distances(reading, rows[b]);
    for (let m = 0; m < u.length; m++) {
      if (away[m] === 0) continue;
      const scale = Math.max(Math.abs(u[m] + block.b[m]), FLOOR.ofLargest * size[m], rows[b][m] * floors.length);
      primal = Math.max(primal, away[m] / scale);
    }
  });
  for (let k = 0; k < conditions.net.length; k++) {
    const excess = excessOf(conditions, k);
    if (excess !== 0)
      stationarity = Math.max(stationarity, excess / Math.max(conditions.gross[k], columns[k] * floors.force));
  }
  return { primal, stationarity };
}

/** The method's estimates of the multipliers are hints only. Nothing here asks how the point was found. */
export function* conditionsOf(setting: Setting, { x: own, duals }: Candidate, units: Units): Dialogue<Conditions> {
  const { model, scales } = setting;
  const peers = peersOf(setting);
  const x = yield* peers.hold(own);
  const floors = { length: units.length, force: units.gentlestSlope || 1 };
  const witnesses = model.blocks.map((block, b): Witness | undefined => {
    const [{ fn }, estimate] = [block, duals?.[b]];
    if (typeof estimate === "number") return { multiplier: estimate };
    if (fn.smooth || (!estimate && !fn.pieces)) return undefined;
    if (estimate)
      return isPlain(fn) ? { dual: estimate } : settled(fn, scales.rows[b], readRows(block, x).u, estimate, floors);
    const reading = readTerm(block, x);
    return { dual: reading.u.map((_, m) => slopeWithin(reading, m, 0, 0) ?? 0) };
  });
  const conditions = yield* conditionsAt(peers, x, witnesses);
  const reachOf = (b: number, m: number): number =>
    model.blocks[b].fn.smooth ? 0 : TOUCHING * (conditions.readings[b].size[m] + scales.rows[b][m] * units.length);
  if (!model.shared) yield* absorb(peers, conditions, (k) => conditions.net[k] !== 0, reachOf, 0);
  return conditions;
}

export function* measure<Extra extends string = never>(
  { network, model, scales, index }: Setting,
  conditions: Conditions,
  units: Units,
  maxima?: Readonly<Record<Extra, number>>,
): Dialogue<Measurement<Extra>> {
  const own = residualsOf(conditions, scales, units);
  // `variation` is how much the costs change between 0 and x, which ignores constants. `spread` does so with signs ignored.
  const sums = { objective: 0, gap: 0, variation: 0, spread: 0, logSlopes: 0, slopes: 0, flat: 0 };
  let [gentlest, force] = [Infinity, 0];
  conditions.readings.forEach(({ block: { fn, isConstraint }, u, dual, curvature, gap, value }, b) => {
    const r = scales.rows[b];
    const greatest = fn.smooth?.lipschitz ?? Number(fn.spec.weight ?? 1);
    let steepest = 0;
    for (let m = 0; m < u.length; m++) {
      sums.gap += Math.abs(gap[m]);
      if (isConstraint) continue;
      const slope = r[m] * (fn.steepest ?? Math.abs(dual[m]) + curvature[m] * r[m] * units.size);
      if (slope > 0) gentlest = Math.min(gentlest, slope);
      if (fn.isStrictlyConvex && !fn.project && curvature[m] < FLAT * greatest) sums.flat = 1;
      steepest = Math.max(steepest, slope);
      sums.spread += Math.abs(dual[m] * u[m]);
      sums.variation += Math.abs(dual[m]) * (Math.abs(u[m]) + r[m] * units.length);
    }
    sums.objective += value;
    if (steepest > 0) [sums.logSlopes, sums.slopes] = [sums.logSlopes + Math.log(steepest), sums.slopes + 1];
  });
  const [x, w] = [conditions.x.values, scales.columns];
  // All agents of a shared problem read the same columns, which must count once.
  for (let k = 0; k < (model.shared && index > 0 ? 0 : model.size); k++) {
    sums.gap += excessOf(conditions, k) * (Math.abs(x[k]) + (FLOOR.ofLargest * units.length) / w[k]);
    force = Math.max(force, conditions.gross[k] / w[k]);
  }
  const largest = { ...own, size: scaledSize(x, w), force, gentleness: 1 / gentlest };
  const all = yield* reduceNamed(network, sums, { ...(maxima as Record<Extra, number>), ...largest });
  const [gentlestSlope, typicalSlope] =
    all.slopes > 0 ? [1 / all.gentleness, Math.exp(all.logSlopes / all.slopes)] : [0, 0];
  const actual = unitsOf(scales, all.size, all.force, gentlestSlope, typicalSlope);
  const least = FLOOR.ofLeast * Math.max(all.spread, gentlestSlope * actual.size);
  const worth = Math.max(Math.min(Math.abs(all.objective), all.variation), least);
  const isDefined = Number.isFinite(all.objective + all.gap);
  // Where no cost has a slope, zero multipliers prove any feasible point optimal.
  const hasCosts = all.slopes > 0 || !isDefined;
  return {
    conditions,
    own: { primal: own.primal, stationarity: hasCosts ? own.stationarity : 0 },
    objective: Number.isFinite(all.objective) ? all.objective : Infinity,
    primal: all.primal,
    stationarity: hasCosts ? all.stationarity : 0,
    gap: !hasCosts || all.gap === 0 ? 0 : isDefined ? all.gap / worth : Infinity,
    ...{ units: actual, size: all.size, force: all.force, hasCosts, flattens: all.flat > 0, maxima: all },
  };
}
