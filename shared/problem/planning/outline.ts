import * as z from "zod";
import { namedByTerm, type PartDocument, placeKeys, sizeOfPart } from "../documents/part-document.ts";
import { helpersOf } from "../formulas/part.ts";
import { layoutOf } from "../formulas/variables.ts";
import { reachesOf, totalsReadBy, usesFormulas } from "../formulas/written.ts";
import { entryOf, models, partKeysIn } from "../models/catalogue.ts";
import { namesOfParty } from "../parts/ties.ts";
import { dimensionSchema, nameSchema, own } from "../syntax/checking.ts";
import { layoutSchema } from "../syntax/formulas.ts";
import { limits } from "../syntax/limits.ts";
import { partySchema } from "../syntax/party.ts";
import { readTotalSchema } from "../syntax/totals.ts";

export const outlineSchema = z.object({
  ...placeKeys,
  size: dimensionSchema,
  shared: z.boolean(),
  /** The agents that its terms name, each with the size that those terms assume. */
  named: z.array(z.tuple([nameSchema, dimensionSchema])),
  /** For each term that names two or more other agents, their positions in `named`. */
  cliques: z.array(z.array(z.int().min(0))),
  variables: layoutSchema.optional(),
  /** For the terms of its formulas: the agents named, and the variables that each total runs over. */
  reaches: z.array(z.object({ agents: z.array(nameSchema), totals: z.array(z.array(z.string())) })).optional(),
  totals: z.array(readTotalSchema).optional(),
  /** With totals, in a part from `split`: the agents that its formulas read when it was written. */
  reads: z.array(nameSchema).optional(),
  /** The names of the common data that it holds for the totals of others. */
  totalled: z.array(z.string()).optional(),
  /** The entries that its formulas add to a shared vector. */
  helpers: z.int().min(0).max(limits.dimension).optional(),
  /** Absent if it has a cost. */
  objective: z.enum(["maximize", "none"]).optional(),
  party: partySchema.optional(),
});

/** What a host tells the registry of a part: names, sizes and links, and no cost or constraint. */
export type Outline = z.infer<typeof outlineSchema>;

function formulaKeysOf(document: PartDocument): Partial<Outline> {
  const { shared, common, neighbours = {} } = document;
  const variables = layoutOf(document).map(({ name, shape }) => ({ name, shape: [...shape] }));
  if (shared) return { variables, helpers: helpersOf(document) };
  const [reaches, totals] = [reachesOf(document), totalsReadBy(document)];
  const totalled = common?.totalled?.filter((name) => own(common.data, name) !== undefined);
  return {
    ...{ variables, reaches },
    ...(reaches.length > 0 && { totals }),
    ...(totals.length > 0 && { reads: Object.keys(neighbours) }),
    ...(totalled && { totalled }),
  };
}

/** The agents that its terms and formulas name. */
export function namedBy({ named, reaches = [] }: Outline): string[] {
  return [...named.map(([name]) => name), ...reaches.flatMap(({ agents }) => agents)];
}

export function outlineOf(document: PartDocument): Outline {
  const { name, problem, position, party, links, display, shared } = document;
  const { expects } = party ?? document;
  const hasCost = document.minimize !== undefined || Boolean(document.cost?.length);
  const byTerm = namedByTerm(name, document);
  const named = new Map([...new Set(byTerm.flat())].map((other, k) => [other, k]));
  const cliques = byTerm.filter((others) => others.length > 1).map((others) => others.map((o) => named.get(o) ?? 0));
  return {
    name,
    size: sizeOfPart(document) || 1,
    shared: shared !== undefined,
    named: [...named.keys()].map((other) => [other, own(document.sizes, other) as number]),
    cliques: [...new Map(cliques.map((clique) => [clique.join(), clique])).values()],
    ...(problem && { problem }),
    ...(position !== undefined && { position }),
    ...(expects && { expects }),
    ...(links && { links }),
    ...(display && { display }),
    ...(!hasCost && { objective: document.maximize === undefined ? "none" : "maximize" }),
    ...(document.names && { variables: document.names.map((entry) => ({ name: entry, shape: [] })) }),
    ...(usesFormulas(document) && formulaKeysOf(document)),
    ...(models.some((model) => entryOf(model, document) && model.maximizes?.(entryOf(model, document))) && {
      objective: "maximize",
    }),
    ...(party && { party }),
    ...(party?.objective && { objective: party.objective === "minimize" ? undefined : party.objective }),
    ...partKeysIn(document),
  };
}

export function mentionedBy(outline: Outline): string[] {
  const { links = [], expects = [], party } = outline;
  const tied = party ? [...namesOfParty(party), ...(party.ties ?? []).flatMap(({ parties }) => parties)] : [];
  return [...namedBy(outline), ...links.flat(), ...expects, ...new Set(tied)];
}

/** The agents that these parts name, link to or expect, and that are not among them. */
export function missingAgents(outlines: readonly Outline[]): string[] {
  const present = new Set(outlines.flatMap(({ name, party }) => [name, ...(party ? namesOfParty(party) : [])]));
  return [...new Set(outlines.flatMap(mentionedBy))].filter((name) => !present.has(name));
}

/** The order of the problem that the parts were cut from, whatever order they arrived in. Others follow by name. */
export function inProblemOrder(outlines: readonly Outline[]): Outline[] {
  const rank = ({ position }: Outline): number => position ?? Number.MAX_SAFE_INTEGER;
  return outlines.toSorted((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
}
