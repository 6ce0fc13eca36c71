import * as z from "zod";
import { invariant } from "../linalg/invariant.ts";
import { type Problem, readWithSchema } from "../problem/documents/schema.ts";
import { solverSchema } from "../problem/documents/solver-options.ts";
import { valuesIn } from "../problem/formulas/layout.ts";
import { modelAnswers, modelKeys, partKeysIn } from "../problem/models/catalogue.ts";
import { settingsSchema } from "../problem/parts/settings.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { pricedRows, pricesOf } from "../problem/planning/prices.ts";
import { totalsIn } from "../problem/planning/totals.ts";
import { byName, own } from "../problem/syntax/checking.ts";
import { InputError } from "../problem/syntax/input-error.ts";
import { limits } from "../problem/syntax/limits.ts";
import { listed } from "../problem/syntax/wording.ts";
import { certificateSchema, lightened } from "./certificate.ts";
import { culpritKeys, culpritsOf } from "./culprits.ts";
import { HALT_ORDER, residualsSchema, type Share, type Status, shareSchema, statusSchema } from "./share.ts";

const numbers = z.array(z.number());

export const valuesSchema = byName("values", z.union([z.number(), numbers, z.array(numbers)]), limits.entryNameLength);

const agentResultSchema = z.object({
  /** Empty if the agent kept it, or gave no share. */
  x: numbers,
  /** With formulas: x by variable, each in its shape. */
  values: valuesSchema.optional(),
  /** By constraint: the fall in the optimal cost per unit that its bound is raised. */
  duals: byName("duals", numbers, limits.entryNameLength),
  prices: shareSchema.shape.prices,
});

export const resultSchema = z.object({
  version: z.literal(1),
  status: statusSchema,
  /** Why the run ended as it did, where the status does not say it all. */
  message: z.string().optional(),
  /** null where the agents have no one point, or the cost is not finite there. */
  objective: z.number().nullable(),
  method: z.string(),
  /** Why `auto` ran that method. */
  methodReason: z.string().optional(),
  /** The agents exchanged only sums, under masks. */
  masked: z.literal(true).optional(),
  rounds: z.number(),
  seconds: z.number(),
  residuals: residualsSchema,
  traffic: z.object({ messages: z.number(), bytes: z.number() }),
  /** The number of updates that the problem had had. */
  revision: z.int(),
  remarks: z.array(z.string()).optional(),
  /** Silent agents that the run went on without. */
  dropped: z.array(z.string()).optional(),
  x: numbers.optional(),
  /** Shared variables by name. */
  values: valuesSchema.optional(),
  /** Each total that a formula reads, with the agents that it adds up. */
  totals: z.array(z.object({ of: z.string(), members: z.array(z.string()) })).optional(),
  ...culpritKeys,
  ...modelKeys("result"),
  agents: byName("answers", agentResultSchema),
  /** What `proxmesh verify` checks. Absent without a verdict, and where any agent's data is private. */
  certificate: z
    .object({
      tol: settingsSchema.shape.tol.unwrap(),
      /** Those that shape the problem as it was solved. */
      settings: z
        .object(solverSchema.shape)
        .pick({ method: true, set: true, seed: true, nearestConvex: true })
        .optional(),
      readWith: readWithSchema.optional(),
      agents: byName("certificates", certificateSchema),
    })
    .optional(),
});

export type Result = z.infer<typeof resultSchema>;
export type AgentResult = z.infer<typeof agentResultSchema>;

/** What the assembler knows that no share says. */
export interface Circumstances {
  readonly dropped?: readonly string[];
  /** How the run ended, should the shares not agree. */
  readonly status?: Exclude<Status, "solved">;
  readonly message?: string;
}

type Shares = readonly (Share | undefined)[];

function byAgent(plan: Plan, shares: Shares): Shares {
  const named = new Map(shares.map((share) => [share?.agent, share]));
  return plan.agents.map(({ name }) => named.get(name));
}

/** Every agent has a share, and all are of one checked point and one ending. */
export function sharesAgree(plan: Plan, shares: Shares): boolean {
  const ordered = byAgent(plan, shares);
  const [first] = ordered;
  return (
    Boolean(first?.point) && ordered.every((share) => share?.point === first?.point && share?.status === first?.status)
  );
}

function endingOf(plan: Plan, ordered: Shares, known: Circumstances): Pick<Result, "status" | "message"> {
  const reported = HALT_ORDER.findLast((ending) => ordered.some((share) => share?.status === ending));
  const status = known.status ?? (reported as Status | undefined) ?? "disconnected";
  const silent = plan.agents.filter((_, agent) => !ordered[agent]).map(({ name }) => name);
  const why = known.message ?? ordered.find((share) => share?.status === status && share.message)?.message;
  const gap = silent.length > 0 ? `No answer came from ${listed(silent)}.` : "The agents have no one checked point.";
  return { status, message: why ? `${why} ${gap}` : gap };
}

/** A formula that became several terms has their multipliers one after the other. */
export function dualsByName(duals: Share["duals"]): Record<string, number[]> {
  const lists = new Map<string, number[][]>();
  for (const [name, values] of duals) if (!lists.get(name)?.push(values)) lists.set(name, [values]);
  return Object.fromEntries([...lists].map(([name, each]) => [name, each.flat()]));
}

/**
 * The result of one revision from its shares, in any order. It is `solved` only if `sharesAgree`. `views` is the
 * problem, where the caller has it. Throws if an agent refused the run (an InputError) or failed.
 */
export function assembleResult(
  plan: Plan,
  shares: Shares,
  views: Partial<Problem> = {},
  known: Circumstances = {},
): Result {
  const ordered = byAgent(plan, shares);
  const present = ordered.filter((share) => share !== undefined);
  const refused = present.find(({ status }) => status === "refused");
  if (refused) throw new InputError(refused.message ?? `${refused.agent} refused the run`);
  const failed = present.find(({ status }) => status === "failed");
  if (failed) throw new Error(failed.message ?? `${failed.agent} failed`);

  const agreed = sharesAgree(plan, ordered) ? ordered[0] : undefined;
  invariant(!agreed || present.every(({ objective }) => objective === agreed.objective), "one point has one objective");
  const { status, message } = agreed
    ? { status: agreed.status as Status, message: present.find((share) => share.message)?.message }
    : endingOf(plan, ordered, known);
  const common = plan.shared ? (present.find(({ x }) => x.length > 0)?.x ?? []) : undefined;
  const duals = ordered.map((share) => dualsByName(share?.duals ?? []));
  const rows = status === "solved" ? pricedRows(plan) : [];
  const multipliers = rows.map(({ holder, name }) => own(duals[holder], name) ?? []);
  const answers = new Map(
    plan.agents.map(({ name, variables }, agent): [string, AgentResult] => {
      const x = common ?? ordered[agent]?.x ?? [];
      const values = variables && (x.length > 0 || variables.length === 0) ? valuesIn(variables, x) : undefined;
      const prices = plan.parties ? ordered[agent]?.prices : pricesOf(plan, agent, rows, multipliers);
      return [name, { x, ...(values && { values }), duals: duals[agent], ...(prices && { prices }) }];
    }),
  );
  const choice = present.find((share) => share.choice)?.choice;
  const most = (of: (share: Share) => number): number => present.reduce((top, share) => Math.max(top, of(share)), 0);
  const total = (of: (share: Share) => number): number => present.reduce((sum, share) => sum + of(share), 0);
  const values = common && [...answers.values()].find((answer) => answer.values)?.values;
  const figures = new Map(agreed ? present.map((share) => [share.agent, share.figures]) : []);
  const { remarks: more = [], ...inUnits } = modelAnswers({ ...partKeysIn(plan), ...views }, answers, figures, plan);
  const [culprits, where] = agreed ? culpritsOf(plan, ordered, { ...partKeysIn(plan), ...views }) : [{}];
  const remarks = [...(present[0]?.remarks ?? []), ...more];
  const certificates = lightened(present).flatMap(({ agent, certificate }) =>
    certificate ? [[agent, certificate] as const] : [],
  );
  const isCertified = agreed && certificates.length === plan.agents.length;
  const { tol, method, set, seed, nearestConvex } = plan.settings;
  const basis = {
    tol,
    settings: { method, set, seed, ...(nearestConvex && { nearestConvex }) },
    ...(views.readWith && { readWith: views.readWith }),
  };
  return {
    version: 1,
    status,
    ...(message && { message: where ? `${message}\n${where}` : message }),
    objective: agreed?.objective ?? null,
    method: choice?.method ?? method,
    ...(choice && { methodReason: choice.reason }),
    ...(plan.settings.masked && { masked: true }),
    rounds: most(({ round }) => round),
    seconds: most(({ seconds }) => seconds),
    residuals: agreed?.residuals ?? { primal: null, dual: null },
    traffic: { messages: total(({ traffic }) => traffic.messages), bytes: total(({ traffic }) => traffic.bytes) },
    revision: plan.revision,
    ...(remarks.length > 0 && { remarks }),
    ...(known.dropped?.length ? { dropped: [...known.dropped] } : {}),
    ...(common?.length ? { x: common } : {}),
    ...(values && { values }),
    ...(plan.totals && { totals: totalsIn(plan) }),
    ...culprits,
    ...inUnits,
    agents: Object.fromEntries(answers),
    ...(isCertified && { certificate: { ...basis, agents: Object.fromEntries(certificates) } }),
  };
}
