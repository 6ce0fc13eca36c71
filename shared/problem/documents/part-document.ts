import * as z from "zod";
import { fullBudget } from "../formulas/affine.ts";
import { distribute, heldTerm } from "../formulas/distribute.ts";
import { isDeclared, lengthOf } from "../formulas/layout.ts";
import { Parameters } from "../formulas/parameters.ts";
import { helpersOf, widened, withFormulas } from "../formulas/part.ts";
import { hashOf } from "../formulas/summed.ts";
import { layoutOf } from "../formulas/variables.ts";
import { usesFormulas } from "../formulas/written.ts";
import { entryOf, modelKeys, models, partKeysIn } from "../models/catalogue.ts";
import { shapeOf } from "../parts/matrix.ts";
import type { Part } from "../parts/part.ts";
import type { Roster } from "../parts/roster.ts";
import { sumsTotals } from "../parts/roster.ts";
import { tiedIn } from "../parts/ties.ts";
import { recordsSchema } from "../statistics/study/view.ts";
import { type Agent, agentKeys, displaySchema, sharedSchema } from "../syntax/agent.ts";
import type { MatrixData } from "../syntax/arrays.ts";
import { byName, conforming, dimensionSchema, keyed, nameSchema, own, versionSchema } from "../syntax/checking.ts";
import { comparisonOf, contextKeys } from "../syntax/formulas.ts";
import { type Link, linksAmong, pairsSchema, piecesOf } from "../syntax/links.ts";
import { BORROWED } from "../syntax/party.ts";
import { faultAt } from "../syntax/wording.ts";
import { checkAgent, compileAgent, namedIn } from "./compile.ts";
import { type CheckOptions, checkSize, hasFormulas, type Problem, sizeIn } from "./schema.ts";
import type { Surroundings } from "./term-shape.ts";

/** What a part says of its place in the problem. Unlike its costs and constraints, none of this is private. */
export const placeKeys = {
  name: nameSchema.describe("The agent's name."),
  problem: nameSchema.optional().describe("Tells this problem's parts from those of others. It is made from no data."),
  position: z.int().min(0).optional().describe("Its place in the problem's list of agents, counted from 0."),
  expects: z.array(nameSchema).optional().describe("Further agents without which the problem is not whole."),
  links: pairsSchema.optional().describe("With shared: this agent's links."),
  display: displaySchema.optional(),
  ...modelKeys("part"),
};

export const partDocumentSchema = keyed(
  {
    $schema: z.string().optional(),
    version: versionSchema.optional(),
    ...placeKeys,
    shared: sharedSchema.optional(),
    sizes: byName("sizes", dimensionSchema).optional().describe("The sizes of the agents that its terms name."),
    ...agentKeys,
    ...contextKeys,
    records: recordsSchema.optional().describe("A site's rows of a study. No file holds them."),
  },
  { agents: "this is a whole problem, not one agent's part; proxmesh split cuts it into parts" },
);

/** One agent's piece of a problem, as JSON that stands alone. */
export type PartDocument = z.infer<typeof partDocumentSchema>;

/** The other agents that an agent's terms name, term by term. */
export function namedByTerm(name: string, { cost = [], constraints = [] }: Agent): string[][] {
  return [...cost, ...constraints].map((term) => namedIn(name, term));
}

/** The length of its vector, without helpers. */
export function sizeOfPart(document: PartDocument): number {
  return (document.shared ?? document).size ?? lengthOf(layoutOf(document).filter(isDeclared));
}

function surroundingsOf(document: PartDocument): Surroundings {
  const [{ name, shared, sizes }, size] = [document, sizeOfPart(document)];
  return {
    shared: shared !== undefined,
    names: Object.keys(sizes ?? {}),
    sizeOf: (agent) => (agent === name ? size : own(sizes, agent)),
  };
}

/** The sizes of the agents that the terms name: as `sizes` states them, else as the terms imply. */
function sizesNamed({ name, size, sizes, cost = [], constraints = [] }: PartDocument): Record<string, number> {
  const found = new Map<string, number | undefined>();
  const note = (agent: string, data: MatrixData, rows: number | undefined): void => {
    if (agent !== name && agent !== BORROWED)
      found.set(agent, found.get(agent) ?? own(sizes, agent) ?? shapeOf(data)?.[1] ?? rows);
  };
  for (const term of [...cost, ...constraints]) {
    const rows = shapeOf(term.A ?? 1)?.[0] ?? (term.A === 0 ? undefined : size);
    for (const [agent, data] of Object.entries(term.with ?? {})) note(agent, data, data === 0 ? undefined : rows);
  }
  for (const { sum = {} } of constraints)
    for (const [agent, { A = 1 }] of Object.entries(sum)) note(agent, A, undefined);
  return Object.fromEntries(
    [...found].map(([agent, length]) => {
      if (length === undefined) throw faultAt(["sizes"], `needs the size of ${agent}, which a term names`);
      return [agent, length];
    }),
  );
}

/** Returns the part with its `sizes` filled in, or throws an InputError whose `path` leads to the first fault. */
export function parsePart(input: unknown, options: CheckOptions = {}): PartDocument {
  const document = { ...conforming(partDocumentSchema, input) };
  const { name, shared, links = [] } = document;
  if ((document.size === undefined) === (shared === undefined) && !usesFormulas(document)) {
    throw faultAt(["size"], "a part has either a size or shared, or else variables");
  }
  checkSize(document, shared, []);
  if (!shared && links.length > 0) throw faultAt(["links"], "only a part with shared has links");
  const k = links.findIndex((link) => !link.includes(name));
  if (k >= 0) throw faultAt(["links", k], `one end must be ${name}, whose part this is`);
  const sizes = sizesNamed({ ...document, size: sizeOfPart(document) });
  if (document.sizes || Object.keys(sizes).length > 0) document.sizes = sizes;
  checkAgent(name, document, { ...surroundingsOf(document), ...options }, undefined, []);
  if (usesFormulas(document)) helpersOf(document);
  return document;
}

/**
 * The document must have passed `parsePart`, or come from `splitProblem`. Its plug-ins must be loaded. The plan has the
 * variables that a part written by hand names, and says where helpers go in a shared vector.
 */
export function compileInPlan(document: PartDocument, plan: Roster | undefined, parameters?: Parameters): Part {
  if (plan?.settings.control && !parameters)
    return { ...compileInPlan(document, plan, new Parameters(document.name, [])), document };
  const alone = compileAgent(document.name, document, surroundingsOf(document));
  const part = plan && document.party ? tiedIn(alone, document.party, plan) : alone;
  if (document.records) return { ...part, records: document.records };
  if (usesFormulas(document) || (plan && sumsTotals(plan))) return withFormulas(part, document, plan, parameters);
  const size = plan?.shared ? plan.agents[0].size : part.size;
  if (size === part.size) return part;
  const start = part.start && new Float64Array(size).map((_, k) => part.start?.[k] ?? 0);
  return {
    ...part,
    size,
    start,
    terms: part.terms.map((term) => widened(term, part.name, size)),
    variables: layoutOf(document),
  };
}

/** The part as it would be alone, which is enough to tell which methods take it. */
export const compilePart = (document: PartDocument): Part => compileInPlan(document, undefined);

/** By agent: those that name it, and a chain through the separate pieces, so that any part leads to all others. */
function expectations(named: readonly number[][]): Set<number>[] {
  const expects = named.map(() => new Set<number>());
  const pairs = named.flatMap((others, agent) => others.map((other) => [agent, other] as const));
  const firsts = piecesOf(named.length, pairs).map(([first]) => first);
  for (const [agent, other] of pairs) expects[other].add(agent);
  if (firsts.length > 1) for (const [k, first] of firsts.entries()) expects[first].add(firsts[(k + 1) % firsts.length]);
  for (const [agent, other] of pairs) expects[agent].delete(other);
  return expects;
}

/** A hash of the name, so that a problem that is edited and split again is still the same one. */
function identityOf(problem: Problem): string {
  const model = models.find((each) => entryOf(each, problem));
  const title = model?.title?.(entryOf(model, problem)) ?? problem.name ?? Object.keys(problem.agents).join();
  return `p${hashOf(title).toString(16).padStart(8, "0")}`;
}

/** The problem must have passed `parseProblem`. The parts share its data. `seed` fixes links of the shape `random`. */
export function splitProblem(problem: Problem, seed: number = 1): PartDocument[] {
  const { shared, display } = problem;
  const identity = identityOf(problem);
  const names = Object.keys(problem.agents);
  const numbers = new Map(names.map((name, agent) => [name, agent]));
  const formulas = hasFormulas(problem) ? distribute(problem, fullBudget()) : undefined;
  const keysOf = (name: string): Agent => formulas?.documents.get(name) ?? problem.agents[name];
  for (const [k, holder] of formulas?.holders.entries() ?? []) {
    const term = problem.constraints?.[k] ?? "";
    if (comparisonOf(term) === undefined)
      keysOf(holder).constraints = [...(keysOf(holder).constraints ?? []), heldTerm(term, holder)];
  }
  const document = (name: string, position: number, place: Partial<PartDocument>): PartDocument => ({
    version: 1,
    name,
    problem: identity,
    position,
    ...place,
    ...(display && { display }),
    ...partKeysIn(problem),
    ...keysOf(name),
  });
  if (shared) {
    const links = new Map(names.map((name): [string, Link[]] => [name, []]));
    for (const link of linksAmong(names, problem.links, seed)) for (const end of link) links.get(end)?.push(link);
    return names.map((name, agent) => document(name, agent, { shared, links: links.get(name) }));
  }
  const named = names.map((name) => [...new Set(namedByTerm(name, keysOf(name)).flat())]);
  const read = names.map((name) => [...(formulas?.reads.get(name) ?? [])]);
  const numberOf = (other: string): number => numbers.get(other) as number;
  const expects = expectations(named.map((others, agent) => [...others, ...read[agent]].map(numberOf)));
  const shapesOf = (other: string): Record<string, number[]> =>
    Object.fromEntries(formulas?.directory.layouts.get(other)?.map(({ name, shape }) => [name, [...shape]]) ?? []);
  return names.map((name, agent) => {
    // A total names nobody, so the run would not know to wait for its agents.
    for (const other of read[agent]) expects[agent].add(numberOf(other));
    const sizes = Object.fromEntries(named[agent].map((other) => [other, sizeIn(problem, other)]));
    return document(name, agent, {
      ...(named[agent].length > 0 && { sizes }),
      ...(read[agent].length > 0 && {
        neighbours: Object.fromEntries(read[agent].map((other) => [other, shapesOf(other)])),
      }),
      ...(expects[agent].size > 0 && { expects: Array.from(expects[agent], (other) => names[other]) }),
    });
  });
}
