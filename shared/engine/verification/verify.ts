// A saved result, checked against its problem: first its certificate, then that all else in it follows from that.
import { type Certificate, checkInfeasible, checkOptimal, checkUnbounded } from "../../checker/check.ts";
import type { Dialogue } from "../../methods/network.ts";
import { findScales } from "../../methods/scales.ts";
import { lengthOf } from "../../problem/formulas/layout.ts";
import { InputError } from "../../problem/input-error.ts";
import { outlineOf, planOf } from "../../problem/outline.ts";
import { compileInPlan, splitProblem } from "../../problem/part-document.ts";
import type { Plan } from "../../problem/plan.ts";
import type { Problem } from "../../problem/schema.ts";
import { type Settings, settingsSchema } from "../../problem/settings.ts";
import { resolveSettings, type SolverOptions } from "../../problem/solver-options.ts";
import { firstFault } from "../../problem/syntax/checking.ts";
import { listed, placeOf } from "../../problem/syntax/wording.ts";
import { restored } from "../../protocol/certificate.ts";
import { type Namer, namerOf } from "../../protocol/culprits.ts";
import { assembleResult, type Result, resultSchema } from "../../protocol/result.ts";
import type { Share } from "../../protocol/share.ts";
import { endingOf, namedDuals } from "../verdict/ending.ts";
import { LocalVerdict } from "../verdict/local.ts";
import { peersOf } from "../verdict/setting.ts";
import { brief, COLUMN, type Complaint, complaintOf, firstDifference, ROW } from "./faults.ts";
import { type Seat, together } from "./together.ts";

export interface Verification {
  readonly verified: boolean;
  /** What the result claims. */
  readonly status: Result["status"];
  /** What is proved, or the first thing that fails. */
  readonly message: string;
  readonly tol: number;
  /** Of a verified `solved`. */
  readonly objective?: number;
  /** The optimum is this near to `objective`. */
  readonly gap?: number;
  /** In place of `gap`, for non-convex equations: how nearly the point is feasible and stationary. No more is proved. */
  readonly local?: { readonly primal: number; readonly dual: number };
  /** What qualifies the answer. */
  readonly remarks: readonly string[];
}

export type CertifiedResult = Result & Required<Pick<Result, "certificate">>;

/** One agent's side of a proof. */
interface Proved extends Pick<Verification, "objective" | "gap" | "local"> {
  readonly x: Float64Array;
  readonly share: Pick<Share, "duals" | "culprits">;
}

/** These tell how the run went, which no certificate can show. Any other key must follow from the certificate. */
const CIRCUMSTANCES = /^(message|remarks|method\w*|rounds|seconds|residuals|traffic|masked|dropped|certificate)$/;
const PROVED_KEYS = Object.keys(resultSchema.shape).filter((key) => !CIRCUMSTANCES.test(key));

/** Throws an InputError that says why there is nothing to verify. */
export function parseCertified(written: unknown): CertifiedResult {
  const fault = firstFault(resultSchema, written);
  if (fault) throw new InputError(`it is not a result: ${placeOf(fault.path) || "the whole"}: ${fault.cause}`);
  const { status, certificate, masked, study } = written as Result;
  if (!["solved", "infeasible", "unbounded"].includes(status))
    throw new InputError(`its run ended ${status}, which is no verdict`);
  if (study) throw new InputError("it is of a study, whose certificate rests on records that stay at the sites");
  if (certificate) return written as CertifiedResult;
  const cause = masked
    ? "under masks it stays with the parties"
    : "hosts keep it back with private parts, sites' tables or --keep-x, a very large one is left out, and older releases wrote none";
  throw new InputError(`it has no certificate: ${cause}`);
}

function* convexProof(
  seat: Seat,
  status: Result["status"],
  certificate: Certificate,
  tol: number,
  name: Namer,
): Dialogue<Proved | Complaint> {
  const peers = peersOf(seat);
  const finding = yield* status === "solved"
    ? checkOptimal(peers, certificate, tol)
    : status === "infeasible"
      ? checkInfeasible(peers, certificate)
      : checkUnbounded(peers, certificate.x, certificate.ray as Float64Array);
  const { proof } = finding;
  if (!proof) return complaintOf(status, finding, tol, name);
  const x = finding.x.values.slice(0, seat.model.size);
  if (proof.claim.status === "solved")
    return {
      ...proof.claim,
      x,
      share: {
        duals: finding.readings.flatMap(({ block, at, dual }) =>
          namedDuals(block, () => block.fn.multipliers?.(at, dual)),
        ),
      },
    };
  const scales = yield* findScales(seat.network, seat.model);
  return { x, share: { duals: [], culprits: endingOf({ ...finding, proof }, { ...seat, scales }).culprits } };
}

function* localProof(
  seat: Seat,
  { x, witnesses }: Certificate,
  tol: number,
  name: Namer,
): Dialogue<Proved | Complaint> {
  const verdict = new LocalVerdict(seat);
  const estimates = witnesses.map((witness) => witness?.dual ?? []);
  const { objective, primal, dual, duals, own, column } = yield* verdict.measure(x, estimates, {});
  if (primal <= tol && dual <= tol) return { objective, local: { primal, dual }, x, share: { duals } };
  if (!(primal <= tol)) return { weight: ROW, text: (yield* verdict.violations(tol))[0] ?? "a row is not finite" };
  if (own.dual <= tol)
    return { weight: 0, text: `multipliers on limits that do not bind are worth ${brief(dual)} of the cost` };
  const text = `the multipliers do not balance on ${name(column)}: they leave ${brief(own.dual)} of its numbers`;
  return { weight: Math.min(own.dual, COLUMN), text };
}

function requireAgents({ agents }: Plan, { certificate, dropped = [] }: CertifiedResult): void {
  const [ours, theirs] = [new Set(agents.map(({ name }) => name)), new Set(Object.keys(certificate.agents))];
  const odd = [...ours, ...theirs].filter((name) => ours.has(name) !== theirs.has(name));
  const left = dropped.length > 0 ? `. Its run went on without ${listed(dropped)}` : "";
  if (odd.length > 0)
    throw new InputError(`only one of the result and the problem has an agent called ${odd[0]}${left}`);
}

function claimOf({ status }: Result, { objective, gap = 0, local }: Partial<Proved>): string {
  if (status === "infeasible") return "No point meets all the constraints.";
  if (status === "unbounded")
    return "The objective has no minimiser: it improves for ever along a ray from a feasible point.";
  return local
    ? `The point is feasible to ${brief(local.primal)} and locally stationary to ${brief(local.dual)}, with the objective ${objective}. The equations are not convex, so no more is proved: a cheaper point is not ruled out.`
    : `The point is feasible, and the optimum is within ${brief(gap)} of its objective, ${objective}.`;
}

function remarksOn({ status, revision }: Result, { tol, nearestConvex }: Settings): string[] {
  const usual = settingsSchema.parse({}).tol;
  return [
    ...(revision > 0
      ? [`The result is of revision ${revision}, so give the problem with the run's updates written into it.`]
      : []),
    ...(status === "solved" ? [] : ["Its vectors, multipliers and objective are a last iterate, and are not checked."]),
    ...(status === "solved" && tol > usual
      ? [`The tolerance is looser than the usual ${usual.toExponential()}. Give \`tol\` to ask for more.`]
      : []),
    ...(nearestConvex
      ? ["A matrix that is semidefinite only up to rounding was taken as repaired, which is another problem."]
      : []),
  ];
}

/** `options` win over the settings that the result records. A certificate of another shape is an InputError. */
export function verifyResult(problem: Problem, result: CertifiedResult, options: SolverOptions = {}): Verification {
  const { status, certificate, masked, revision } = result;
  const settings = resolveSettings({ ...certificate.settings, tol: certificate.tol, masked }, options);
  const documents = splitProblem(problem, settings.seed);
  const plan = planOf(documents.map(outlineOf), settings, { revision });
  requireAgents(plan, result);
  const parts = documents.map((document) => compileInPlan(document, plan));
  const isLocal = parts.some(({ terms }) => terms.some(({ fn }) => fn.nonlinear));
  if (isLocal && status !== "solved")
    throw new InputError(`nothing proves a problem with non-convex equations ${status}`);
  const { tol } = settings;

  const outcomes = together(plan, parts, function* (seat): Dialogue<Complaint | (Proved & { share: Share })> {
    const { part, model, index, toOriginal, conclude } = seat;
    const place = placeOf(["certificate", "agents", part.name]);
    const form = { place, hasVectors: !plan.shared || index === 0, hasRay: status === "unbounded" };
    const given = restored(certificate.agents[part.name], model, form);
    const name = namerOf(plan, problem, plan.agents[index]);
    const found = yield* isLocal ? localProof(seat, given, tol, name) : convexProof(seat, status, given, tol, name);
    if ("text" in found) return found;
    const point = toOriginal(found.x);
    const { x, figures } = conclude ? yield* conclude(point, status === "solved") : { x: point, figures: undefined };
    const objective = found.objective !== undefined && plan.maximize ? 0 - found.objective : found.objective;
    const shown = Array.from(x.subarray(0, part.variables && lengthOf(part.variables)));
    const unknown = { round: 0, seconds: 0, remarks: [], residuals: result.residuals, traffic: result.traffic };
    const share = {
      ...unknown,
      ...found.share,
      agent: part.name,
      point: status,
      status,
      objective: objective ?? null,
      x: shown,
      figures,
    };
    return { ...found, objective, share };
  });

  const common = { status, tol, remarks: remarksOn(result, settings) };
  const [complaint] = outcomes.filter((each) => "text" in each).sort((a, b) => b.weight - a.weight);
  if (complaint) return { verified: false, message: `The certificate fails: ${complaint.text}.`, ...common };
  const proofs = outcomes.filter((each) => "share" in each);
  const rebuilt = assembleResult(
    plan,
    proofs.map(({ share }) => share),
    problem,
  );
  const difference = firstDifference(result, rebuilt, [], status === "solved" ? PROVED_KEYS : ["conflict", "ray"]);
  if (difference) return { verified: false, message: `The certificate holds, but ${difference}.`, ...common };
  const [{ objective, gap, local }] = proofs;
  return {
    verified: true,
    message: claimOf(result, proofs[0]),
    ...common,
    ...(objective !== undefined && { objective, ...(local ? { local } : { gap }) }),
  };
}
