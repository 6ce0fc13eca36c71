import * as z from "zod";
import { partDocumentSchema } from "../shared/problem/documents/part-document.ts";
import { scenarioSchema } from "../shared/problem/documents/scenario.ts";
import { problemSchema } from "../shared/problem/documents/schema.ts";
import { updateSchema } from "../shared/problem/documents/update.ts";
import { studySchema } from "../shared/problem/statistics/study/definition.ts";
import { descriptions } from "../shared/problem/syntax/checking.ts";

type JsonSchema = Record<string, unknown>;

/** Draft 7, which every editor reads. */
function jsonSchemaOf(document: z.ZodObject, title: string): JsonSchema {
  const definitions: Record<string, JsonSchema> = {};
  const convert = (schema: z.ZodType): JsonSchema =>
    z.toJSONSchema(schema, {
      target: "draft-7",
      io: "input",
      override({ zodSchema, jsonSchema }) {
        const described = descriptions.get(zodSchema);
        if (!described) return;
        const { id, plain } = described;
        if (!(id in definitions)) {
          const { $schema: _, ...definition } = convert(plain());
          definitions[id] = definition;
        }
        // In this draft a key beside $ref, such as a description, would be ignored.
        jsonSchema.allOf = [{ $ref: `#/definitions/${id}` }];
      },
    });
  const anchors = z.unknown().optional().describe("A place for YAML anchors. It is not read.");
  const { $schema, ...body } = convert(document.extend({ definitions: anchors }));
  return { $schema, title, ...body, definitions };
}

/** The files of schema/, by name. */
export function jsonSchemas(): Record<string, JsonSchema> {
  return {
    "problem.schema.json": jsonSchemaOf(problemSchema, "proxmesh problem"),
    "part.schema.json": jsonSchemaOf(partDocumentSchema, "proxmesh part"),
    "update.schema.json": jsonSchemaOf(updateSchema, "proxmesh update"),
    "scenario.schema.json": jsonSchemaOf(scenarioSchema, "proxmesh scenario"),
    "study.schema.json": jsonSchemaOf(studySchema, "proxmesh study"),
  };
}
