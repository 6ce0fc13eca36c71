import * as z from "zod";
import { type Budget, fullBudget } from "../formulas/affine.ts";
import { compileFormulas } from "../formulas/compile.ts";
import { type Distribution, distribute, heldTerm } from "../formulas/distribute.ts";
import { findVariable, lengthOf } from "../formulas/layout.ts";
import { layoutOf } from "../formulas/variables.ts";
import { usesFormulas } from "../formulas/written.ts";
import { modelKeys } from "../models/catalogue.ts";
import { type Agent, agentSchema, displaySchema, sharedSchema } from "../syntax/agent.ts";
import { byName, conforming, keyed, listOf, versionSchema } from "../syntax/checking.ts";
import { comparisonOf, dataSchema, writtenConstraintSchema } from "../syntax/formulas.ts";
import { grouped, limits } from "../syntax/limits.ts";
import { checkLinks, linksSchema } from "../syntax/links.ts";
import { faultAt, type Path } from "../syntax/wording.ts";
import { checkAgent } from "./compile.ts";
import { resolveSettings, solverSchema } from "./solver-options.ts";
import type { Surroundings } from "./term-shape.ts";

export type { Agent } from "../syntax/agent.ts";
export type { BoundData, MatrixData, VectorData } from "../syntax/arrays.ts";
export type { ConstraintData, CostData } from "../syntax/terms.ts";

export const readWithSchema = z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.array(z.string())]));

/** The keys and their forms. `parseProblem` also checks that the pieces fit together. */
export const problemSchema = keyed({
  $schema: z.string().optional(),
  version: versionSchema.optional().describe("Of the format."),
  name: z.string().max(1000).optional(),
  description: z.string().optional(),
  shared: sharedSchema.optional().describe("All agents decide one common vector."),
  links: linksSchema.optional().describe("With shared: who talks to whom. A ring by default."),
  agents: byName("agents", agentSchema).describe("The parties by name, each with its costs and constraints."),
  data: dataSchema.optional().describe("Numbers by name, for every agent's formulas. An agent's own data wins."),
  constraints: listOf("constraints", writtenConstraintSchema)
    .optional()
    .describe("Each is held by an agent that it names."),
  solver: solverSchema.optional().describe("Defaults for the flags of the same names."),
  display: displaySchema.optional().describe("How the live page and the report draw the answer."),
  readWith: readWithSchema.optional().describe("Written by the readers: the flags that made a file this problem."),
  ...modelKeys("problem"),
});

/** Plain JSON, as in a problem file, with the contents of any other file put in its place. */
export type Problem = z.infer<typeof problemSchema>;

export interface CheckOptions {
  /** Lets a term name a function that this process has not loaded, as a registry must. The hosts check those. */
  readonly foreignFunctions?: boolean;
}

/** Returns its input, not a copy, or throws an InputError whose `path` leads to the first fault. */
export function parseProblem(input: unknown, options: CheckOptions = {}): Problem {
  const problem = conforming(problemSchema, input);
  const agents = Object.entries(problem.agents);
  if (agents.length === 0) throw faultAt(["agents"], "a problem needs at least one agent");
  if (agents.length > limits.agents) throw faultAt(["agents"], `the limit is ${grouped(limits.agents)} agents`);
  for (const [name, agent] of agents) checkSize(agent, problem.shared, ["agents", name]);
  const work = fullBudget();
  const formulas = hasFormulas(problem) ? distribute(problem, work) : undefined;
  const sizes = new Map(agents.map(([name]) => [name, sizeIn(problem, name)]));

  const context = {
    shared: problem.shared !== undefined,
    names: agents.map(([name]) => name),
    sizeOf: (name: string): number | undefined => sizes.get(name),
    foreignFunctions: options.foreignFunctions,
  };
  let budget: number = limits.totalDimension;
  const postponed: (() => void)[] = [];
  for (const [name, agent] of agents) budget -= checkAgent(name, agent, { ...context, postponed }, budget);
  for (const check of postponed) check();
  if (formulas) checkFormulas(problem, formulas, context, work);
  checkLinks(problem, context.names);
  if (problem.solver) resolveSettings(problem.solver);
  const { trajectory = [] } = problem.display ?? {};
  if (typeof trajectory === "string") {
    const shapes = [...(formulas?.directory.layouts.values() ?? [])].flatMap(
      (layout) => findVariable(layout, trajectory) ?? [],
    );
    if (shapes.length > 0 && shapes.every(({ shape }) => shape[1] >= 2)) return problem;
    throw faultAt(
      ["display", "trajectory"],
      "must name a variable with a row for each point, and a column for each axis",
    );
  }
  const shortest = [...sizes.values()].reduce((least, size) => Math.min(least, size));
  const k = trajectory.findIndex((point) => Math.max(...point) >= shortest);
  if (k >= 0) throw faultAt(["display", "trajectory", k], `some agent has only ${shortest} entries, counted from 0`);
  return problem;
}

export function hasFormulas({ agents, shared, data, constraints }: Problem): boolean {
  return Boolean(data || constraints || shared?.variables) || Object.values(agents).some(usesFormulas);
}

/** Compiles every formula, and checks the constraints of the top beside those of the agents that hold them. */
function checkFormulas(
  problem: Problem,
  { documents, directory, holders }: Distribution,
  context: Surroundings,
  budget: Budget,
): void {
  const labels = new Map<string, Set<string | undefined>>();
  for (const [k, constraint] of problem.constraints?.entries() ?? []) {
    const [holder, { name }] = [holders[k], constraint];
    const taken = labels.get(holder) ?? new Set(problem.agents[holder].constraints?.map((each) => each.name));
    if (name !== undefined && taken.has(name)) {
      throw faultAt(["constraints", k, "name"], `${holder} holds this constraint, and has another called ${name}`);
    }
    labels.set(holder, taken.add(name));
    if (comparisonOf(constraint) !== undefined) continue;
    checkAgent(
      holder,
      { constraints: Object.assign([], { [k]: heldTerm(constraint, holder) }) },
      context,
      undefined,
      [],
    );
  }
  for (const [name, document] of documents) {
    if (document.common) compileFormulas(document, { directory, budget, root: ["agents", name] });
  }
}

/** An agent's vector is given in one way: by `size`, by `variables`, or by one of those under `shared`. */
export function checkSize(agent: Agent, shared: Problem["shared"], root: Path): void {
  const keys = (["size", "variables"] as const).filter((key) => agent[key] !== undefined);
  if (shared && keys.length > 0)
    throw faultAt([...root, keys[0]], `with shared, agents have no ${keys[0]} of their own`);
  if (shared && (shared.size === undefined) === (Object.keys(shared.variables ?? {}).length === 0)) {
    throw faultAt(["shared"], "has either a size or variables");
  }
  if (keys.length > 1) throw faultAt([...root, "size"], "an agent has either a size or variables");
  if (agent.start !== undefined && (shared ?? agent).variables)
    throw faultAt([...root, "start"], "each variable has its own start");
  if (!shared && keys.length === 0 && !usesFormulas(agent)) {
    throw faultAt([...root, "size"], "is missing; give this agent's variables, or the length of its vector");
  }
}

/** The length of the vector of an agent that the problem has, without helpers. */
export function sizeIn({ agents, shared, data }: Problem, name: string): number {
  return (shared ?? agents[name]).size ?? lengthOf(layoutOf({ name, shared, common: { data }, ...agents[name] }));
}
