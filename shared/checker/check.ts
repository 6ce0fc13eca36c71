// The three tests. Nothing else can make a `Proof`, and nothing here asks how a certificate was found.
// Every test is written so that NaN fails it.
import { type Conditions, conditionsAt, isBalanced, type Peers, type Talk, type Witnesses } from "./conditions.ts";
import { followTerm } from "./rays.ts";
import { isRepaired, worthOfRepairs } from "./repair.ts";
import { blurOf, EPSILON, losesEntry, MARGIN } from "./rows.ts";
import type { Reading } from "./terms.ts";

/** `solved` promises the objective to within this many times the tolerance, relatively. */
export const OBJECTIVE_SLACK = 100;

/** One agent's share. Its vectors are its own. */
export interface Certificate {
  readonly x: Float64Array;
  readonly witnesses: Witnesses;
  readonly ray?: Float64Array;
}

type Claim =
  /** The optimum is within `gap` of `objective`. */
  | { readonly status: "solved"; readonly objective: number; readonly gap: number }
  | { readonly status: "infeasible" }
  /** With `isLevel` the objective only falls towards a level, which it never reaches. */
  | { readonly status: "unbounded"; readonly isLevel: boolean };

class Proof {
  readonly #claim: Claim;
  readonly certificate: Certificate;

  constructor(claim: Claim, certificate: Certificate) {
    this.#claim = claim;
    this.certificate = certificate;
  }

  get claim(): Claim {
    return this.#claim;
  }
}

export type { Proof };

/** This agent's first failure: a row of a term, or with no term a column. */
export interface Fault {
  readonly term?: number;
  readonly index: number;
}

export interface Finding extends Conditions {
  readonly proof?: Proof;
  readonly fault?: Fault;
  /** The certificate holds for the problem with its rounded matrices repaired, but not as it was written. */
  readonly restsOnRepair?: true;
  /** Over the network: the rows and the columns that fail, and the figures of `tally`. */
  readonly totals: Readonly<Record<keyof ReturnType<typeof tally> | "violated" | "unbalanced", number>>;
}

function tally(readings: readonly Reading[]) {
  let [objective, gap, contradiction, numbers, noise, resolution] = [0, 0, 0, 0, 0, 0];
  for (const { block, size, dual, dualSize, curvature, gap: gaps, value, numbers: own } of readings) {
    numbers += own;
    objective += value;
    noise += value ** 2;
    resolution += EPSILON * Math.abs(value);
    for (let m = 0; m < size.length; m++) {
      const worth = Math.abs(dual[m]) * size[m];
      contradiction -= gaps[m];
      gap += Math.abs(gaps[m]);
      // Under a huge multiplier even the rounding of a row is worth much. That of costs adds up as independent errors do.
      if (block.isConstraint) numbers += worth;
      else noise += worth ** 2 / 4;
      const blur = EPSILON * size[m];
      if (!block.isConstraint) resolution += blur * ((block.fn.steepest ?? dualSize[m]) + blur * curvature[m]);
    }
  }
  const rounding = Number.EPSILON * (numbers + Math.sqrt(noise));
  // `resolution` is what a change of EPSILON in the costs' data is worth.
  const repaired = readings.filter(isRepaired).length;
  return { objective, gap: gap + rounding, contradiction, rounding, resolution, repaired };
}

function violatedRows(readings: readonly Reading[]): Fault[] {
  const faults: Fault[] = [];
  for (const [term, { violation, size, value }] of readings.entries()) {
    for (let m = 0; m < size.length; m++)
      if (!(violation[m] === 0 && size[m] < Infinity)) faults.push({ term, index: m });
    if (!Number.isFinite(value)) faults.push({ term, index: 0 });
  }
  return faults;
}

function unbalancedColumns(conditions: Conditions, { resolution }: Peers): Fault[] {
  const faults: Fault[] = [];
  for (let k = 0; k < conditions.net.length; k++) if (!isBalanced(conditions, k, resolution)) faults.push({ index: k });
  return faults;
}

function* examine(peers: Peers, { x, witnesses }: Certificate, isDomainOnly: boolean): Talk<Finding> {
  const conditions = yield* conditionsAt(peers, yield* peers.hold(x), witnesses, isDomainOnly);
  const [rows, columns] = [violatedRows(conditions.readings), unbalancedColumns(conditions, peers)];
  const own = { ...tally(conditions.readings), violated: rows.length, unbalanced: columns.length };
  if (own.gap > 0) own.gap += 2 * peers.resolution;
  return { ...conditions, fault: rows[0] ?? columns[0], totals: yield* peers.sum(own) };
}

/** The gap that `solved` allows. Near an optimum of 0 no share would do, so the data's resolution counts, up to `tol`. */
export function allowedGap({ objective, gap, resolution }: Finding["totals"], tol: number): number {
  return OBJECTIVE_SLACK * tol * Math.max(Math.abs(objective) - gap, 0) + Math.min(resolution, tol);
}

/**
 * Weak duality: x meets every row, the multipliers balance in every column, and the terms' gaps add up to little.
 * With `asRepaired`, here and below, the proof is of the problem with its rounded matrices repaired.
 */
export function* checkOptimal(peers: Peers, certificate: Certificate, tol: number, asRepaired = false): Talk<Finding> {
  const finding = yield* examine(peers, certificate, false);
  const { violated, unbalanced, objective, gap, repaired } = finding.totals;
  const room = allowedGap(finding.totals, tol) - gap;
  if (!(violated === 0 && unbalanced === 0 && Number.isFinite(objective) && room >= 0)) return finding;
  const worth = repaired === 0 || asRepaired ? 0 : yield* worthOfRepairs(peers, finding.readings, room, gap);
  if (!(worth <= room)) return { ...finding, restsOnRepair: true, totals: { ...finding.totals, gap: gap + worth } };
  return { ...finding, proof: new Proof({ status: "solved", objective, gap: gap + worth }, certificate) };
}

/** Whether x meets every row. */
export const checkFeasible = (peers: Peers, x: Float64Array): Talk<Finding> =>
  examine(peers, { x, witnesses: [] }, true);

/**
 * Farkas' lemma: where the multipliers balance in every column, the sum of the gaps is the same at any x, and at a feasible one
 * it is not negative. So a clearly negative sum at one x, which may be any, shows that none is feasible.
 */
export function* checkInfeasible(peers: Peers, certificate: Certificate, asRepaired = false): Talk<Finding> {
  const finding = yield* examine(peers, certificate, true);
  const { readings, net, gross, totals } = finding;
  const { unbalanced, contradiction, gap, rounding, repaired } = totals;
  const numbers = gap + rounding / Number.EPSILON;
  if (!(unbalanced === 0 && contradiction > MARGIN * (EPSILON * numbers + peers.resolution)))
    return { ...finding, fault: unbalancedColumns(finding, peers)[0] };
  // A multiplier that is lost in the rounding of some column has not been balanced there.
  const { values: blur } = yield* peers.hold(net.map((sum, k) => blurOf(sum, gross[k])));
  let fault: Fault | undefined;
  for (const [term, { block, dual }] of readings.entries()) {
    const isLost = (force: number, m: number): boolean =>
      force !== 0 && losesEntry(block.matrix, m, (entry, k) => !(Math.abs(entry * force) > MARGIN * blur[k]));
    const index = dual.findIndex(isLost);
    if (index >= 0) fault ??= { term, index };
  }
  const { lost } = yield* peers.sum({ lost: Number(fault !== undefined) });
  if (lost !== 0) return { ...finding, fault };
  const worth = repaired === 0 || asRepaired ? 0 : yield* worthOfRepairs(peers, readings, contradiction / 2);
  if (!(worth <= contradiction / 2)) return { ...finding, restsOnRepair: true };
  return { ...finding, proof: new Proof({ status: "infeasible" }, certificate) };
}

export interface RayFinding {
  /** The objective falls along the ray for ever, from any point that is feasible. */
  readonly falls?: "endless" | "level";
  readonly fault?: Fault;
}

/** If the slopes at infinity add up to 0, and a strictly convex cost changes along the ray, there is no minimiser either. */
export function* checkRay(peers: Peers, readings: readonly Reading[], own: Float64Array): Talk<RayFinding> {
  const ray = yield* peers.hold(own, true);
  const courses = readings.map(({ block, u }) => followTerm(block, u, ray));
  const total = (key: keyof (typeof courses)[number]): number => courses.reduce((sum, course) => sum + course[key], 0);
  const { leaks, slope, numbers, bending, logarithms } = yield* peers.sum({
    leaks: total("leaks"),
    slope: total("slope"),
    numbers: total("numbers") && total("numbers") + peers.resolution,
    bending: total("bending"),
    logarithms: courses.filter(({ bending }, b) => bending > 0 && readings[b].block.fn.project).length,
  });
  const term = courses.findIndex((course) => course.leaks > 0);
  if (leaks !== 0) return term < 0 ? {} : { fault: { term, index: 0 } };
  if (slope < -MARGIN * (EPSILON * numbers + peers.resolution)) return { falls: "endless" };
  // The slope must be 0 by its own numbers, and those must not be so large as to hide what bends.
  const isFlat = numbers === 0 || slope + peers.resolution <= EPSILON * numbers;
  const isLevel = isFlat && bending > 0 && slope + Number.EPSILON * numbers <= EPSILON * bending;
  return isLevel ? { falls: logarithms > 0 ? "endless" : "level" } : {};
}

/** A feasible point, and a ray from it. */
export function* checkUnbounded(peers: Peers, x: Float64Array, ray: Float64Array): Talk<Finding> {
  const finding = yield* checkFeasible(peers, x);
  if (finding.totals.violated !== 0) return finding;
  const { falls, fault } = yield* checkRay(peers, finding.readings, ray);
  const proof = falls && new Proof({ status: "unbounded", isLevel: falls === "level" }, { x, witnesses: [], ray });
  return { ...finding, fault, proof };
}
