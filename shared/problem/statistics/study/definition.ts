// The study file, which is the agreement between the sites.
import * as z from "zod";
import { conforming, keyed, nameSchema, versionSchema } from "../../syntax/checking.ts";
import { InputError } from "../../syntax/input-error.ts";
import { faultAt, shown } from "../../syntax/wording.ts";
import { familyOf, studyFamilies } from "../families/catalogue.ts";
import { evaluate } from "./evaluate.ts";
import { argumentsOf, deparse, type Expression, isCall, parseExpression } from "./expression.ts";
import { parseFormula } from "./formula.ts";

const MOST_SITES = 100;
const LEAST_MASKED_SITES = 3;
/** The factor of the sites, unless a table has such a column. */
export const SITE = "site";

const column = z.string().min(1).max(1000);
const expression = z.string().min(1).max(20_000);
const cell = z.union([z.string(), z.number(), z.boolean()], { error: "expected what a cell may hold" });

export const studySchema = keyed({
  $schema: z.string().optional(),
  version: versionSchema.optional().describe("Of the format."),
  name: nameSchema.optional(),
  sites: z
    .union(
      [z.array(nameSchema), z.record(nameSchema, z.string().regex(/^[\w-]{43}$/, "is not a member's public key"))],
      {
        error: "expected a list of names, or a map from names to the public keys that `member list` shows",
      },
    )
    .describe("All must take part. As a map to members' public keys, it pins who is who."),
  formula: expression.describe("As in R."),
  family: z.enum(studyFamilies),
  levels: z.record(column, z.array(cell).min(2)).optional().describe("By factor. The first is the reference."),
  subset: expression.optional().describe("The rows to use: comparisons, joined by & and |."),
  weights: column.optional().describe("A column of prior weights."),
  na: z.array(cell).optional().describe("The cells that count as missing, beside empty ones."),
  errors: z
    .union([z.enum(["model", "robust"]), keyed({ cluster: column })], {
      error: "expected model, robust or { cluster: COLUMN }",
    })
    .optional()
    .describe("The standard errors: the model's by default, HC0, or by clusters within sites."),
  describe: keyed({ columns: z.array(column).min(1).max(200), by: column.optional() })
    .optional()
    .describe("Counts, shares, means and deviations, overall and by a group."),
  minCell: z.int().min(0).optional().describe("Nothing may rest on fewer rows. 5 by default."),
  masked: z.boolean().optional().describe("True by default. Otherwise sites see each other's sums."),
});

type Written = z.infer<typeof studySchema>;

/** In one form for one meaning: with its defaults, its keys in order, and its formulas as R prints them. */
export interface Study extends Omit<Written, "levels" | "na"> {
  levels: Record<string, string[]>;
  na?: string[];
  minCell: number;
  masked: boolean;
}

export const sitesOf = ({ sites }: Pick<Study, "sites">): string[] =>
  Array.isArray(sites) ? sites : Object.keys(sites);

/** Gives the InputErrors of `work` the key of the study that they are about. */
export function about<T>(key: keyof Study, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError && error.path.length === 0 ? faultAt([key], error.message) : error;
  }
}

/** The response, and for survival the time too. */
export function outcomeOf({ family }: Pick<Study, "family">, response: Expression): [y: Expression, time?: Expression] {
  if (isCall(response, "cbind")) throw new InputError("write the share of successes, with the trials as `weights`");
  if (isCall(response, "Surv") !== (familyOf(family).outcome === "survival"))
    throw new InputError("Surv(time, event) is the outcome of the family cox, and of no other");
  if (!isCall(response, "Surv")) return [response];
  const [time, event = { kind: "literal", value: 1 }] = argumentsOf(response, ["time", "event"]);
  return [event, time];
}

/** Refuses what is wrong whatever the tables hold, by trying it on one of no rows. */
function tryOut(expressions: readonly (Expression | undefined)[]): void {
  const blank = { columns: [new Float64Array(0)], levels: [] };
  for (const each of expressions) if (each) evaluate(each, { rows: 0, column: () => blank, factor: () => blank });
}

function distinct(key: string[], cells: readonly z.infer<typeof cell>[]): string[] {
  const texts = cells.map((each) => (typeof each === "boolean" ? String(each).toUpperCase() : String(each)));
  const k = texts.findIndex((text, at) => texts.indexOf(text) < at);
  if (k >= 0) throw faultAt([...key, k], `${shown(texts[k])} is listed twice`);
  return texts;
}

export function parseStudy(input: unknown): Study {
  const written = conforming(studySchema, input);
  const { name, sites, family, weights, na, errors = "model", describe, minCell = 5, masked = true } = written;
  const { length } = distinct(["sites"], sitesOf(written));
  if (length === 0 || length > MOST_SITES) throw faultAt(["sites"], `a study has 1 to ${MOST_SITES} sites`);
  if (masked && length < LEAST_MASKED_SITES)
    throw faultAt(
      ["sites"],
      "masks hide nothing among fewer than three sites; to let them see each other's sums, say masked: false",
    );
  if (!masked && !Array.isArray(sites))
    throw faultAt(["sites"], "keys are checked when masks are agreed, so with masked: false list only the names");
  const formula = about("formula", () => {
    const { response, variables, offsets, strata } = parseFormula(written.formula);
    const [y, time] = outcomeOf(written, response);
    if (strata.length > 0 && !time) throw new InputError("strata() belongs to the family cox");
    tryOut([y, time, ...variables.values(), ...offsets, ...strata.flatMap(({ operands }) => operands)]);
    return deparse(parseExpression(written.formula));
  });
  const subset = about("subset", () => {
    const condition = written.subset === undefined ? undefined : parseExpression(written.subset);
    tryOut([condition]);
    return condition && deparse(condition);
  });
  const factors = Object.entries(written.levels ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  for (const [key, levels] of factors) {
    const k = levels.findIndex((level) => level === "" || na?.map(String).includes(String(level)));
    if (k >= 0) throw faultAt(["levels", key, k], `${shown(levels[k])} counts as missing, so it cannot be a level`);
  }
  return {
    ...{ version: 1, name, sites, formula, family, subset, weights },
    levels: Object.fromEntries(factors.map(([key, levels]) => [key, distinct(["levels", key], levels)])),
    na: na && [...new Set(na.map(String))].sort(),
    errors,
    describe: describe && { columns: distinct(["describe", "columns"], describe.columns), by: describe.by },
    ...{ minCell, masked },
  };
}
