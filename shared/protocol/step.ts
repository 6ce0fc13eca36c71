// One step of a control run, at one agent.
import * as z from "zod";
import { byName, nameSchema } from "../problem/syntax/checking.ts";
import { dataSchema } from "../problem/syntax/formulas.ts";
import { valuesSchema } from "./result.ts";

export const stepRequestSchema = z.strictObject({
  step: z.int().describe("The same number means the same moment to all agents. It may not fall."),
  data: dataSchema.optional().describe("New values, in the shapes that the part has. Other data stay as they are."),
  deadlineMs: z.number().positive().max(3_600_000).default(1000).describe("From the request's arrival."),
  agent: nameSchema.optional().describe("If the host has several."),
  run: z.string().optional().describe("The newest control run by default."),
});

const neighbourSchema = z.object({
  step: z.int().nullable().describe("That of its last plan. null before its first step."),
  ageMs: z.number().nullable().describe("Since that plan was last heard. null if it never was."),
});

export const stepReplySchema = z.object({
  step: z.int(),
  feasible: z.boolean().describe("The values meet the agent's own constraints. It is no verdict on the problem."),
  cause: z.string().optional().describe("Why there are no values."),
  values: valuesSchema.optional(),
  rounds: z.int(),
  couplingViolation: z.number().optional().describe("How far this plan and the neighbours' last are from fitting."),
  neighbours: byName("neighbourAges", neighbourSchema),
});

export type StepRequest = z.input<typeof stepRequestSchema>;
export type StepReply = z.infer<typeof stepReplySchema>;

/** A request as an agent gets it. `dueAt` is the clock time at which it stops iterating and answers. */
export interface Step extends Pick<StepRequest, "step" | "data"> {
  readonly agent: number;
  readonly dueAt: number;
}
