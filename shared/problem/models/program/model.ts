// A linear or quadratic program from an LP, MPS or QPS file. Its agents carry the file's names themselves.

import * as z from "zod";
import { byName, own } from "../../syntax/checking.ts";
import { limits } from "../../syntax/limits.ts";
import type { Answers, Model } from "../model.ts";
import { tiesResultSchema } from "../ties.ts";

/** What the rows that a file does not name are called, before the name of their column or row. */
export const [BOUNDS_OF, SUBTOTAL_OF] = ["bounds of ", "subtotal of "];
/** In a party's part, this stands before the names of the ties' rows and own variables. */
export const TIES = "ties: ";
/** And this before those of the variables that hold its shares of the rows. */
export const SHARES = "shares_of_ties_";

const viewSchema = z
  .strictObject({ sense: z.enum(["minimize", "maximize"]) })
  .optional()
  .describe("Written by the reader of LP and MPS files. To maximise, the costs are minus the objective.");

const figuresSchema = byName("figures", z.number(), limits.entryNameLength);

/** A price is the rise in the optimal objective for each unit that the row's or the column's bound is raised. */
const resultSchema = z.object({ values: figuresSchema, reducedCosts: figuresSchema, shadowPrices: figuresSchema });

export type ProgramResult = z.infer<typeof resultSchema>;

const keys = {
  problem: { program: viewSchema },
  part: { program: viewSchema },
  update: {},
  result: {
    program: resultSchema.optional(),
    programs: byName("programs", resultSchema).optional(),
    ties: tiesResultSchema,
  },
};

export const programModel: Model<NonNullable<z.infer<typeof viewSchema>>, typeof keys> = {
  key: "program",
  keys,
  maximizes: ({ sense }) => sense === "maximize",
  labels:
    () =>
    (_, { name }) =>
      name?.startsWith(SUBTOTAL_OF) ? null : undefined,
  misfit: (a, b) =>
    a.program && b.program && a.program.sense !== b.program.sense ? "one minimises and the other maximises" : undefined,
  answer({ sense }, answers) {
    const program = programResult(sense, answers.values(), (name) => name);
    return program && { program };
  },
  answerOfParties({ agents }, answers) {
    const [programs, tied] = [new Map<string, ProgramResult>(), agents.filter(({ party }) => party?.tiesSense)];
    for (const { name, party } of agents) {
      const answer = party?.sense && answers.get(name);
      const result =
        answer && programResult(party.sense, [answer], (each) => (each.startsWith(TIES) ? undefined : each));
      if (result) programs.set(name, result);
    }
    // All parties to a row have the same multiplier on their shares of it.
    const known = tied.flatMap(({ name }) => answers.get(name) ?? []).filter(({ values }) => values);
    const ofTies = (name: string): string | undefined => (name.startsWith(TIES) ? name.slice(TIES.length) : undefined);
    const ties = programResult(tied[0]?.party?.tiesSense, known, ofTies) as ProgramResult;
    if (Object.keys(ties.values).length > 0) programs.set("ties", ties);
    const rows = Object.entries(ties.shadowPrices).map(([name, shadowPrice]) => [name, { shadowPrice }]);
    return {
      ...(programs.size > 0 && { programs: Object.fromEntries(programs) }),
      ...(known.length > 0 && { ties: Object.fromEntries(rows) }),
    };
  },
};

/** `nameOf` gives the file's name for a row or column of the agents, or undefined if the file has no such. */
function programResult(
  sense: string | undefined,
  answers: Iterable<NonNullable<ReturnType<Answers["get"]>>>,
  nameOf: (name: string) => string | undefined,
): ProgramResult | undefined {
  // A multiplier is the fall in cost. A row whose bounds cross has one for each.
  const priceOf = (multipliers: readonly number[] = []): number =>
    multipliers.reduce((price, multiplier) => price + (sense === "maximize" ? multiplier : -multiplier), 0);
  const [values, reducedCosts, shadowPrices]: [string, unknown][][] = [[], [], []];
  const add = (list: [string, unknown][], name: string, figure: unknown): void => {
    const own = nameOf(name);
    if (own !== undefined && !own.startsWith(SUBTOTAL_OF)) list.push([own, figure]);
  };
  for (const { values: named, duals } of answers) {
    if (!named) return undefined;
    for (const [name, value] of Object.entries(named).filter(([each]) => !each.startsWith(SHARES))) {
      add(values, name, value);
      add(reducedCosts, name, priceOf(own(duals, BOUNDS_OF + name)));
    }
    for (const [name, multipliers] of Object.entries(duals))
      if (!name.startsWith(BOUNDS_OF)) add(shadowPrices, name, priceOf(multipliers));
  }
  const lists = Object.entries({ values, reducedCosts, shadowPrices });
  return Object.fromEntries(lists.map(([key, entries]) => [key, Object.fromEntries(entries)])) as ProgramResult;
}
