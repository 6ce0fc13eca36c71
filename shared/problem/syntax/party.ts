// What a part that was made from a party's own file says of its ties. Like a part's name, none of this is private.
import * as z from "zod";
import { entryNameSchema, nameSchema } from "./checking.ts";

/** In a term's `with`, this stands for the entries that the part `borrows`. The plan says whose they are. */
export const BORROWED = "(borrowed)";

/** The constraint that fixes the angles of an island of a grid, unless ties join it to one whose angles are fixed. */
export const referenceOf = (island: number): string => `the reference of island ${island + 1}`;

const senseSchema = z.enum(["minimize", "maximize"]);
const index = z.int().min(0);

const tieSchema = z.strictObject({
  name: z.string(),
  parties: z.array(nameSchema).describe("Each must have this tie, with the same terms."),
  terms: z.record(z.string(), z.union([z.string(), z.number()])),
  line: z
    .strictObject({
      row: index,
      ends: z.array(z.tuple([nameSchema, z.int()])).describe("Area and bus, as this party's table has them."),
      isReversed: z.boolean().describe("Its name and terms take it the other way."),
      island: index.describe("Where it ends in this party's grid."),
    })
    .optional(),
});

export const partySchema = z.strictObject({
  name: nameSchema,
  model: z.string().optional().describe("Of a grid. A run takes the parts of one model."),
  sense: senseSchema.optional().describe("Of a program."),
  tiesSense: senseSchema.optional(),
  objective: z.enum(["minimize", "maximize", "none"]).optional().describe("With its share of the ties' objective."),
  expects: z.array(nameSchema).optional().describe("The parties that its totals must reach."),
  ties: z.array(tieSchema).optional(),
  firstNamed: nameSchema.optional().describe("The first area of its table of ties."),
  offers: z
    .array(z.tuple([entryNameSchema, index]))
    .optional()
    .describe("Entries that others may borrow."),
  borrows: z.array(entryNameSchema.nullable()).optional(),
  prices: z
    .array(z.tuple([z.string(), z.string(), index]))
    .optional()
    .describe("Multipliers that its neighbours hear at the end: a name, a constraint and a row."),
  waives: z.array(z.string()).optional().describe("In a plan: constraints that the run leaves out."),
});

export type PartyKeys = z.infer<typeof partySchema>;
export type Tie = z.infer<typeof tieSchema>;
