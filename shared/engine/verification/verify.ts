// A saved result, checked against its problem: first its certificate, then that all else in it follows from that.

import { compileInPlan, splitProblem } from "../../problem/documents/part-document.ts";
import type { Problem } from "../../problem/documents/schema.ts";
import { resolveSettings, type SolverOptions } from "../../problem/documents/solver-options.ts";
import { type Settings, settingsSchema } from "../../problem/parts/settings.ts";
import { planOf } from "../../problem/planning/make-plan.ts";
import { outlineOf } from "../../problem/planning/outline.ts";
import type { Plan } from "../../problem/planning/plan.ts";
import { firstFault } from "../../problem/syntax/checking.ts";
import { InputError } from "../../problem/syntax/input-error.ts";
import { listed, placeOf } from "../../problem/syntax/wording.ts";
import { assembleResult, type Result, resultSchema } from "../../protocol/result.ts";
import { brief, firstDifference } from "./faults.ts";
import { type Bound, type CertifiedResult, prove } from "./prove.ts";
import { together } from "./together.ts";

export interface Verification extends Bound {
  readonly verified: boolean;
  /** What the result claims. */
  readonly status: Result["status"];
  /** What is proved, or the first thing that fails. */
  readonly message: string;
  readonly tol: number;
  /** Of a verified `solved`. */
  readonly objective?: number;
  /** What qualifies the answer. */
  readonly remarks: readonly string[];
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

function requireAgents({ agents }: Plan, { certificate, dropped = [] }: CertifiedResult): void {
  const [ours, theirs] = [new Set(agents.map(({ name }) => name)), new Set(Object.keys(certificate.agents))];
  const odd = [...ours, ...theirs].filter((name) => ours.has(name) !== theirs.has(name));
  const left = dropped.length > 0 ? `. Its run went on without ${listed(dropped)}` : "";
  if (odd.length > 0)
    throw new InputError(`only one of the result and the problem has an agent called ${odd[0]}${left}`);
}

function claimOf({ status, objective, gap = 0, local }: Partial<Verification>): string {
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
      ? ["With `nearestConvex`, this is of another problem wherever a rounded matrix had to be repaired."]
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

  const outcomes = together(plan, parts, (seat) => prove(seat, { problem, plan, result, isLocal }));
  const common = { status, tol: settings.tol, remarks: remarksOn(result, settings) };
  const [complaint] = outcomes.filter((each) => "text" in each).sort((a, b) => b.weight - a.weight);
  if (complaint) return { verified: false, message: `The certificate fails: ${complaint.text}.`, ...common };
  const shares = outcomes.filter((each) => "agent" in each);
  const rebuilt = assembleResult(plan, shares, problem);
  const difference = firstDifference(result, rebuilt, [], status === "solved" ? PROVED_KEYS : ["conflict", "ray"]);
  if (difference) return { verified: false, message: `The certificate holds, but ${difference}.`, ...common };
  const [{ objective, bound }] = shares;
  const figures = objective === null ? {} : { objective, ...bound };
  return { verified: true, message: claimOf({ status, ...figures }), ...common, ...figures };
}
