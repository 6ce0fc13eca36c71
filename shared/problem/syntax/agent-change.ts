// What an update may say of one agent.
import * as z from "zod";
import { matrixSchema, vectorSchema } from "./arrays.ts";
import { byName, checkedBy, firstFault, isMap, jsonFault, keyed, listOf, nameSchema } from "./checking.ts";
import {
  byFormulaName,
  type DataValue,
  dataFault,
  dataValueSchema,
  formulaSchema,
  variablesSchema,
  writtenConstraintSchema,
} from "./formulas.ts";
import { costSchema } from "./terms.ts";

const feedbackSchema = keyed({
  feedback: matrixSchema.describe("Multiplies the agent's own x of the last result."),
  plus: vectorSchema.optional(),
});

export type Feedback = z.infer<typeof feedbackSchema>;

/** Under `with` and `sum`, a key called feedback is an agent. */
export const isFeedback = (key: string, value: unknown): value is Feedback =>
  key !== "with" && key !== "sum" && isMap(value) && "feedback" in value;

const newKeysSchema = checkedBy<Record<string, unknown>>(
  "newKeys",
  () => z.record(z.string(), z.union([feedbackSchema, z.unknown()])),
  (keys) => {
    if (!isMap(keys)) return firstFault(z.object({}), keys);
    for (const [key, value] of Object.entries(keys)) {
      const fault = isFeedback(key, value) ? firstFault(feedbackSchema, value) : undefined;
      if (fault) return { ...fault, path: [key, ...fault.path] };
    }
    return jsonFault(keys);
  },
);

const formulaFeedbackSchema = keyed({
  feedback: z.string().describe("A formula of the agent's variables in the last result."),
});

const newDataSchema = checkedBy<DataValue | Feedback | { feedback: string }>(
  "newData",
  () => z.union([dataValueSchema, formulaFeedbackSchema, feedbackSchema]),
  (value) => {
    if (!isFeedback("", value)) return dataFault(value);
    return firstFault(typeof value.feedback === "string" ? formulaFeedbackSchema : feedbackSchema, value);
  },
);

export const agentChangeSchema = keyed({
  data: byFormulaName("dataChanges", newDataSchema).optional().describe("By name, the agent's new data."),
  variables: variablesSchema.optional().describe("To add. Each replaces any of its name."),
  minimize: formulaSchema.nullable().optional().describe("Replaces the agent's. null removes it."),
  maximize: formulaSchema.nullable().optional().describe("Replaces the agent's. null removes it."),
  change: byName("changes", newKeysSchema)
    .optional()
    .describe("By a term's name, keys to replace. null removes a key."),
  cost: listOf("costs", costSchema).optional().describe("Terms to add. Each replaces any of its name."),
  constraints: listOf("constraints", writtenConstraintSchema)
    .optional()
    .describe("To add. Each replaces any of its name."),
  remove: z.array(nameSchema).optional().describe("Names of terms to take out."),
});

export type AgentChange = z.infer<typeof agentChangeSchema>;
