// One agent's side of a verification: its certificate is checked, and gives again the share that it handed in.
import { type Certificate, checkInfeasible, checkOptimal, checkUnbounded } from "../../checker/check.ts";
import type { Dialogue } from "../../methods/network.ts";
import { findScales } from "../../methods/scales.ts";
import type { Problem } from "../../problem/documents/schema.ts";
import { lengthOf } from "../../problem/formulas/layout.ts";
import type { Plan } from "../../problem/planning/plan.ts";
import { placeOf } from "../../problem/syntax/wording.ts";
import { restored } from "../../protocol/certificate.ts";
import { type Namer, namerOf } from "../../protocol/culprits.ts";
import type { Result } from "../../protocol/result.ts";
import type { Share } from "../../protocol/share.ts";
import { dualsOf, endingOf } from "../verdict/ending.ts";
import { LocalVerdict } from "../verdict/local.ts";
import { peersOf } from "../verdict/setting.ts";
import { brief, COLUMN, type Complaint, complaintOf, ROW } from "./faults.ts";
import type { Seat } from "./together.ts";

export type CertifiedResult = Result & Required<Pick<Result, "certificate">>;

export interface Bound {
  /** The optimum is this near to the objective. */
  readonly gap?: number;
  /** In place of `gap`, for non-convex equations: how nearly the point is feasible and stationary. No more is proved. */
  readonly local?: { readonly primal: number; readonly dual: number };
}

interface Case {
  readonly problem: Problem;
  readonly plan: Plan;
  readonly result: CertifiedResult;
  readonly isLocal: boolean;
}

type Found = Complaint | (Pick<Share, "objective" | "duals" | "culprits"> & { x: Float64Array; bound?: Bound });

function* convex(seat: Seat, given: Certificate, name: Namer, { plan, result: { status } }: Case): Dialogue<Found> {
  const [peers, { tol, nearestConvex }] = [peersOf(seat), plan.settings];
  const finding = yield* given.ray
    ? checkUnbounded(peers, given.x, given.ray)
    : status === "infeasible"
      ? checkInfeasible(peers, given, nearestConvex)
      : checkOptimal(peers, given, tol, nearestConvex);
  const { proof } = finding;
  if (!proof) return complaintOf(status, finding, tol, name);
  const [{ claim }, x] = [proof, finding.x.values.slice(0, seat.model.size)];
  if (claim.status === "solved")
    return { x, objective: claim.objective, duals: dualsOf(finding), bound: { gap: claim.gap } };
  const scales = yield* findScales(seat.network, seat.model);
  return { x, objective: null, duals: [], culprits: endingOf({ ...finding, proof }, { ...seat, scales }).culprits };
}

function* local(seat: Seat, { x, witnesses }: Certificate, name: Namer, { plan }: Case): Dialogue<Found> {
  const [verdict, { tol }] = [new LocalVerdict(seat), plan.settings];
  const estimates = witnesses.map((witness) => witness?.dual ?? []);
  const { objective, primal, dual, duals, own, column } = yield* verdict.measure(x, estimates, {});
  if (primal <= tol && dual <= tol) return { x, objective, duals, bound: { local: { primal, dual } } };
  if (!(primal <= tol)) return { weight: ROW, text: (yield* verdict.violations(tol))[0] ?? "a row is not finite" };
  if (own.dual <= tol)
    return { weight: 0, text: `multipliers on limits that do not bind are worth ${brief(dual)} of the cost` };
  const text = `the multipliers do not balance on ${name(column)}: they leave ${brief(own.dual)} of its numbers`;
  return { weight: Math.min(own.dual, COLUMN), text };
}

export function* prove(seat: Seat, the: Case): Dialogue<Complaint | (Share & { bound?: Bound })> {
  const [{ part, model, index, toOriginal, conclude }, { problem, plan, result }] = [seat, the];
  const { status, certificate, residuals, traffic } = result;
  const place = placeOf(["certificate", "agents", part.name]);
  const form = { place, hasVectors: !plan.shared || index === 0, hasRay: status === "unbounded" };
  const given = restored(certificate.agents[part.name], model, form);
  const found = yield* (the.isLocal ? local : convex)(seat, given, namerOf(plan, problem, plan.agents[index]), the);
  if ("text" in found) return found;
  const point = toOriginal(found.x);
  const { x, figures } = conclude ? yield* conclude(point, status === "solved") : { x: point, figures: undefined };
  return {
    ...found,
    ...{ agent: part.name, point: status, status, figures, round: 0, seconds: 0, remarks: [], residuals, traffic },
    objective: found.objective && (plan.maximize ? -found.objective : found.objective),
    x: Array.from(x.subarray(0, part.variables && lengthOf(part.variables))),
  };
}
