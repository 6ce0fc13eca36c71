// A point never passes the checker as it comes: its zeros are noise, and a row of nothing but noise is wrong by all of itself.
// So noise is set to 0, and what then fails is mended by the least change in proportion to each entry.
import type { Certificate, Finding } from "../../checker/check.ts";
import { type Conditions, isBalanced, type Peers } from "../../checker/conditions.ts";
import { EPSILON, type Held, type Rows } from "../../checker/rows.ts";
import type { Reading } from "../../checker/terms.ts";
import { allocate } from "../../linalg/dense.ts";
import { improve } from "../../methods/kkt/conjugate-gradients.ts";
import type { KktSystem, Step } from "../../methods/kkt/system.ts";
import type { Dialogue } from "../../methods/network.ts";
import type { Scales } from "../../methods/scales.ts";
import { analyse, peersOf, type Setting } from "./setting.ts";
import { CANCELLED, CUTS, LEEWAY, TOUCHING, VANISHED } from "./tolerances.ts";
import { absorb, cornersOf, eachNarrowRow, type Floors, shift, slopeWithin, witnessAt } from "./witnesses.ts";

/** A point, and the scales by which its noise is told. */
interface Origin {
  readonly setting: Setting;
  readonly conditions: Conditions;
  readonly floors: Floors;
}

export interface Goal {
  check(certificate: Certificate): Dialogue<Finding>;
  /** What a finding must be cleared of. */
  readonly mends: "rows" | "columns" | "both";
  /** What one column may add to the gap. */
  readonly budget: number;
  /** The corrections after each cut. */
  readonly rounds: number;
  /** The point is well inside its bounds, where its rows can be mended, so only the multipliers are cut. */
  readonly isInterior?: boolean;
}

/** By row: how far u is past where it should be, or NaN if it may be anywhere. */
export type Misses = Rows & { readonly miss: Float64Array };

export class Polisher {
  readonly #setting: Setting;
  readonly #peers: Peers;
  /** The scales of the system, which are set anew for each solve. */
  readonly #w: Float64Array;
  #system: KktSystem | undefined;

  constructor(setting: Setting) {
    [this.#setting, this.#peers, this.#w] = [setting, peersOf(setting), setting.scales.columns.slice()];
  }

  /** From a point to a finding that has nothing to mend, or to the one with the fewest faults. */
  *polish({ setting, conditions, floors }: Origin, goal: Goal): Dialogue<Finding> {
    const { model, scales } = setting;
    const { x, readings } = conditions;
    const { check, mends, budget, rounds, isInterior } = goal;
    const isDomainOnly = mends !== "both";
    const witnessesOf = (all: readonly Reading[]): Certificate["witnesses"] =>
      all.map((each) => witnessAt(each, isDomainOnly));
    const faults = ({ totals }: Finding): number => (mends === "columns" ? 0 : totals.violated) + totals.unbalanced;
    let best: Finding | undefined;
    const tried = function* (certificate: Certificate): Dialogue<Finding> {
      const finding = yield* check(certificate);
      if (!best || finding.proof || finding.restsOnRepair || faults(finding) < faults(best)) best = finding;
      return finding;
    };
    for (const cut of mends === "columns" ? CUTS.ray : isInterior ? CUTS.point.slice(1, 2) : CUTS.point) {
      let own: Float64Array = x.values.slice(0, model.size);
      if (mends !== "columns") own = yield* this.#snap(own, readings, scales, isInterior ? 0 : cut * floors.length);
      const cleared = readings.map((reading, b) => withoutNoise(reading, scales.rows[b], cut * floors.force));
      let found = yield* tried({ x: own, witnesses: witnessesOf(cleared) });
      for (let round = 0; faults(found) > 0 && round <= rounds; round++) {
        const last = found;
        if (last.totals.unbalanced > 0) {
          const isLeft = (k: number): boolean => !isBalanced(last, k, this.#peers.resolution);
          if (round > 0) yield* this.#correctDuals(last, isDomainOnly);
          else
            yield* absorb(
              this.#peers,
              last,
              isLeft,
              (b, m) => EPSILON * last.readings[b].size[m],
              budget,
              isDomainOnly,
            );
        } else if (round === 0) continue;
        if (round > 0 && mends !== "columns" && last.totals.violated > 0) {
          const moved = yield* this.correctPoint(
            last.x,
            last.readings.map((reading, b) => missesOf(reading, scales.rows[b])),
          );
          own = yield* this.#snap(moved, last.readings, scales, 0);
        }
        found = yield* tried({ x: own, witnesses: witnessesOf(last.readings) });
        if (round > 1 && faults(found) >= faults(last)) break;
      }
      if (found.proof || found.restsOnRepair || (mends === "rows" && faults(found) === 0)) break;
    }
    return best as Finding;
  }

  /** Puts each coordinate that is within `least`, scaled, of 0, a bound or a kink exactly there, and clips to the bounds. */
  *#snap(own: Float64Array, readings: readonly Reading[], scales: Scales, least: number): Dialogue<Float64Array> {
    const { model } = this.#setting;
    let [places, counts] = allocate(model.size, model.size);
    eachNarrowRow(readings, model.size, (b, m, k, entry) => {
      const { block } = readings[b];
      const u = entry * own[k] - block.b[m];
      const reach = least * scales.rows[b][m] + EPSILON * Math.abs(entry * own[k]);
      const isPast = (corner: number, j: number): boolean => block.isConstraint && (j === 0 ? u < corner : u > corner);
      const corner = cornersOf(block, m)?.at.find((at, j) => Math.abs(u - at) <= reach || isPast(at, j));
      if (corner !== undefined) [places[k], counts[k]] = [(corner + block.b[m]) / entry + 0, 1];
    });
    if (model.shared) [places, counts] = yield* this.#peers.gather([places, counts]);
    return own.map((value, k) =>
      counts[k] > 0 ? places[k] / counts[k] : Math.abs(value) * scales.columns[k] > least ? value : 0,
    );
  }

  /** The own vector nearest to x, in shares of each entry, that takes away the misses. Zeros stay. */
  *correctPoint(x: Held, rows: readonly Misses[]): Dialogue<Float64Array> {
    const { model } = this.#setting;
    const weights = rows.flatMap(({ miss, size }) =>
      Array.from(miss, (away, m) => (Number.isNaN(away) || size[m] === 0 ? 0 : size[m] ** -2)),
    );
    const misses = Float64Array.from(rows.flatMap(({ miss }) => Array.from(miss, (away) => away || 0)));
    // A scale so large that the column drops out.
    const scale = x.sizes.map((size, k) => (size > 0 ? 1 / size : this.#setting.scales.columns[k] / LEEWAY ** 4));
    const { dx } = yield* this.#solve(scale, weights, new Float64Array(model.held), misses);
    return x.values.slice(0, model.size).map((value, k) => (value === 0 ? 0 : afterChange(value, dx[k])));
  }

  /** The same for the multipliers that are free to move, in their readings. */
  *#correctDuals({ readings, pull, gross }: Finding, isDomainOnly: boolean): Dialogue<void> {
    const { sizes } = yield* this.#peers.hold(gross);
    const rooms = readings.map((reading) => reading.dual.map((_, m) => roomOf(reading, m, isDomainOnly)));
    const weights = rooms.flatMap((room) => Array.from(room, (size) => size ** 2));
    const scale = sizes.map((size, k) => size || this.#setting.scales.columns[k]);
    const { y } = yield* this.#solve(scale, weights, pull, new Float64Array(weights.length));
    let i = 0;
    for (const reading of readings) {
      for (let m = 0; m < reading.dual.length; m++, i++)
        if (weights[i] > 0) shift(reading, m, afterChange(reading.dual[m], y[i]) - reading.dual[m]);
    }
  }

  *#solve(scale: Float64Array, weights: readonly number[], g: Float64Array, m: Float64Array): Dialogue<Step> {
    const { model } = this.#setting;
    const sets = model.blocks.map(
      ({ matrix, isConstraint }) => ({ matrix, kind: isConstraint ? "constraint" : "data" }) as const,
    );
    this.#system ??= yield* analyse(this.#setting, this.#w, sets);
    this.#w.set(scale);
    const diagonal = scale.map((w, k) => (k < model.size ? LEEWAY * w * w : 0));
    const matrix = { diagonal, weights: Float64Array.from(weights), stiffness: Math.sqrt(LEEWAY) };
    const [step] = (yield* this.#system.solve([{ g, m }], [], matrix)).steps;
    if (!this.#system.isExact) yield* improve(this.#system, { g, m }, step, 0);
    return step;
  }
}

const afterChange = (value: number, change: number): number =>
  Math.abs(value + change) < CANCELLED * Math.abs(value) ? 0 : value + change;

/** A copy whose multipliers of at most `least`, scaled, are 0 where the term allows that. */
function withoutNoise(reading: Reading, r: Float64Array, least: number): Reading {
  const { block, dual, curvature } = reading;
  const copy = { ...reading, dual: dual.slice(), at: reading.at.slice() };
  const isNoise = (value: number, m: number): boolean => Math.abs(value) * r[m] <= least;
  // Only a parabola's slope is sure to pass through 0.
  const mayVanish = !block.fn.isStrictlyConvex;
  for (let m = 0; m < dual.length && mayVanish; m++) {
    if (!isNoise(dual[m], m)) continue;
    shift(copy, m, -dual[m]);
    if (curvature[m] > 0 && Math.abs(copy.at[m]) < CANCELLED * Math.abs(reading.at[m])) copy.at[m] = 0;
  }
  for (const { fn, offset } of block.fn.sum?.summands ?? []) {
    const { form = "negLog", labels } = fn.elementary ?? {};
    for (let m = 0; m < fn.size && form !== "negLog"; m++)
      if (isNoise(dual[offset + m], offset + m)) copy.at[offset + m] = VANISHED * (labels?.[m] ?? -1);
  }
  return block.fn.sum && dual.every(isNoise) ? { ...copy, multiplier: 0 } : copy;
}

/** The size by which a row's multiplier may change in proportion, or 0 if it is fixed. */
function roomOf(reading: Reading, m: number, isDomainOnly: boolean): number {
  const { block, dual, dualSize, curvature, size } = reading;
  if (isDomainOnly && !block.isConstraint) return Math.abs(dual[m]);
  if (block.fn.smooth || block.fn.derivatives || block.fn.sum) return curvature[m] > 0 ? dualSize[m] : 0;
  if (block.isConstraint || !block.fn.pieces) return dualSize[m];
  const [least, most] = [-Infinity, Infinity].map((end) => slopeWithin(reading, m, TOUCHING * size[m], end) as number);
  return Math.max(Math.min(dual[m] - least, most - dual[m], dualSize[m]), 0);
}

/** The rows that bind, and by how much each is off. */
function missesOf({ block, u, size, violation }: Reading, r: Float64Array): Misses {
  const { fn } = block;
  const nearest = u.slice();
  fn.project?.(
    u,
    r.map((scale) => scale * scale),
    nearest,
  );
  const miss = u.map((place, m) => {
    if (!fn.separable) return fn.project && violation[0] > 0 ? place - nearest[m] : Number.NaN;
    if (place !== nearest[m]) return place - nearest[m];
    return block.isConstraint && cornersOf(block, m)?.at.some((at) => Math.abs(place - at) <= TOUCHING * size[m])
      ? 0
      : Number.NaN;
  });
  return { u, size, miss };
}
