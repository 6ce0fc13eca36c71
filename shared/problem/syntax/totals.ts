// What outlines and plans say of a total.
import * as z from "zod";

const totalKeys = {
  of: z.string().describe("The formula that is added up."),
  over: z.array(z.string()).describe("An agent is a member if it has all these variables."),
  place: z.string().describe("Where it was first written."),
};

/** A total that a part's formulas read. */
export const readTotalSchema = z.object({
  ...totalKeys,
  data: z.array(z.string()).describe("The names of the common data that a member needs to work out its share."),
  isNested: z.boolean().describe("A member would need another agent's variables too."),
  rows: z.array(z.string()).describe("The named constraints that read it."),
});

export const plannedTotalSchema = z.object({
  ...totalKeys,
  rows: z.array(z.tuple([z.int().min(0), z.string()])).describe("The named constraints that read it, by holder."),
});

export type ReadTotal = z.infer<typeof readTotalSchema>;
export type PlannedTotal = z.infer<typeof plannedTotalSchema>;

export const keyOfTotal = ({ of, over }: Pick<ReadTotal, "of" | "over">): string => JSON.stringify([of, over]);
