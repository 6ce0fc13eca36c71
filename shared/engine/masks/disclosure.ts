// Beside its sums, an agent tells its peers why it halts and the registry how it ended. Among parties, these hold
// nothing of its own. A rehearsal has no `parties`, and its one user is told all.
import { Halt } from "../../methods/method.ts";
import type { Plan } from "../../problem/planning/plan.ts";
import type { Share } from "../../protocol/share.ts";
import type { CheckedPoint } from "../verdict/ending.ts";

/** An error's text may quote data, so others get a `message` that only says where the `cause` is. */
export function wordsFor(plan: Plan, agent: string, error: unknown, text: string): Pick<Share, "message" | "cause"> {
  if (!plan.parties || (error instanceof Halt && error.isPublic)) return { message: text };
  return { message: `agent ${agent} ended the masked run; the cause is in its host's log`, cause: text };
}

/** For metrics and the page: the whole network's, in place of the agent's own. */
export function disclosedResiduals(plan: Plan, { ownResiduals, progress }: CheckedPoint): CheckedPoint["ownResiduals"] {
  const { primal, dual } = progress.residuals;
  return plan.parties ? { primal: primal ?? Number.NaN, dual: dual ?? Number.NaN } : ownResiduals;
}

/** It lists what may leave, so that a new key of a share stays on its host. Prices and a shared x or ray are totals. */
export function disclosed(plan: Plan, share: Share): Share {
  if (!plan.parties) return share;
  const { agent, point, status, message, round, seconds, objective, residuals, choice, remarks, figures } = share;
  const x = plan.shared && residuals.primal !== null ? share.x : [];
  const common = { point, status, message, round, seconds, objective, residuals, choice, remarks, figures, x };
  const ray = plan.shared && status === "unbounded" && { culprits: share.culprits };
  return { ...common, ...ray, agent, duals: [], prices: share.prices, traffic: share.traffic };
}
