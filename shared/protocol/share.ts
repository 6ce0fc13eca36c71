import * as z from "zod";
import { byName } from "../problem/syntax/checking.ts";
import { limits } from "../problem/syntax/limits.ts";
import { certificateSchema } from "./certificate.ts";

export const statusSchema = z.enum([
  "solved",
  "infeasible",
  "unbounded",
  "diverged",
  "limit",
  "disconnected",
  "cancelled",
]);

/** When a run ends for several reasons, the last of this list wins. */
export const HALT_ORDER = [
  ...(["limit", "disconnected", "cancelled", "diverged", "unbounded", "infeasible"] as const),
  ...(["failed", "refused"] as const),
] as const;

/** Relative, and null where no point was checked or the figure is not finite. */
export const residualsSchema = z.object({ primal: z.number().nullable(), dual: z.number().nullable() });

/** One check of one frozen point. All agents know the same figures. */
export const progressSchema = z.object({
  round: z.number(),
  seconds: z.number(),
  objective: z.number().nullable(),
  residuals: residualsSchema,
  /** What `auto` was running, and why. */
  choice: z.object({ method: z.string(), reason: z.string() }).optional(),
});

/** A row of a contradiction, or with no `place` a coordinate of a ray. Weights are comparable across agents. */
export const culpritSchema = z.object({
  place: z.string().optional(),
  name: z.string().optional(),
  index: z.number().optional(),
  weight: z.number(),
});

/** One agent's piece of a result. Shares make a result only when all agents have one with the same `point`. */
export const shareSchema = progressSchema.extend({
  agent: z.string(),
  /** Names the frozen point and the ending. Empty if the agent ended alone, with nothing checked. */
  point: z.string(),
  /** `refused` is bad input that only the agents could see; `failed` is a fault of the software or a plug-in. */
  status: z.enum([...statusSchema.options, "refused", "failed"]),
  message: z.string().optional(),
  /** What the message of a masked run keeps back. It stays on the host. */
  cause: z.string().optional(),
  culprits: z.array(culpritSchema).optional(),
  certificate: certificateSchema.optional(),
  remarks: z.array(z.string()),
  x: z.array(z.number()),
  duals: z.array(z.tuple([z.string(), z.array(z.number())])),
  /** The multipliers of the constraints on totals that the agent is in. */
  prices: byName("prices", z.array(z.number()), 2 * limits.nameLength + 1).optional(),
  /** What the problem's model has worked out at the agent, such as the error of a fit. */
  figures: z.unknown().optional(),
  /** What this agent sent. */
  traffic: z.object({ messages: z.number(), bytes: z.number() }),
});

export type Status = z.infer<typeof statusSchema>;
export type Progress = z.infer<typeof progressSchema>;
export type Culprit = z.infer<typeof culpritSchema>;
export type Share = z.infer<typeof shareSchema>;
