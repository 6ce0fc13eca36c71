import * as z from "zod";
import { fileFault, fileSchema, vectorSchema } from "./arrays.ts";
import { checkedBy, dimensionSchema, entryNamesSchema, firstFault, keyed, listOf } from "./checking.ts";
import { type contextKeys, formulaKeys, variablesSchema, writtenConstraintSchema } from "./formulas.ts";
import { partySchema } from "./party.ts";
import { costSchema } from "./terms.ts";

export const agentKeys = {
  size: dimensionSchema.optional().describe("The length of this agent's vector. Left out with variables or shared."),
  names: entryNamesSchema.optional().describe("With size: a name for each of the first entries. The rest are helpers."),
  start: vectorSchema.optional().describe("Its first x."),
  ...formulaKeys,
  cost: listOf("costs", costSchema).optional(),
  constraints: listOf("constraints", writtenConstraintSchema).optional(),
  party: partySchema.optional().describe("Written by the reader of a party's own file."),
};
const inlineAgent = keyed(agentKeys, {
  objective: "unknown key; did you mean minimize?",
  subject_to: "unknown key; did you mean constraints?",
  parameters: "unknown key; did you mean data?",
});

export type Agent = z.infer<typeof inlineAgent>;

export const agentSchema = checkedBy<Agent>(
  "agent",
  () => z.union([inlineAgent, fileSchema]),
  (agent) => fileFault(agent) ?? firstFault(inlineAgent, agent),
);

export const sharedSchema = keyed({
  size: dimensionSchema.optional().describe("The length of the common vector."),
  variables: variablesSchema.optional().describe("By name, in place of size."),
});

/** An agent's keys, with all else that its formulas need to be compiled. */
export type WrittenPart = Agent &
  z.infer<z.ZodObject<typeof contextKeys>> & { name: string; shared?: z.infer<typeof sharedSchema> };

export const displaySchema = keyed({
  trajectory: z
    .union([z.array(z.tuple([z.int().min(0), z.int().min(0)])).max(10_000), z.string()])
    .optional()
    .describe("A variable with a row for each point of a path; or for each point, two entries of the vector, from 0."),
});
