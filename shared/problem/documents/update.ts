import * as z from "zod";
import { commonDataIn, requireKnownData } from "../formulas/change.ts";
import { entryOf, modelKeys, models, type Views } from "../models/catalogue.ts";
import { type Agent, agentSchema } from "../syntax/agent.ts";
import { type AgentChange, agentChangeSchema } from "../syntax/agent-change.ts";
import { byName, conforming, keyed, nameSchema, own, versionSchema } from "../syntax/checking.ts";
import { dataSchema } from "../syntax/formulas.ts";
import { InputError } from "../syntax/input-error.ts";
import { type Link, linksAmong, pairsSchema } from "../syntax/links.ts";
import { faultAt, type Path, placeOf, suggestion } from "../syntax/wording.ts";
import { changedAgent } from "./agent-change.ts";
import { type PartDocument, parsePart } from "./part-document.ts";
import { type CheckOptions, type Problem, parseProblem } from "./schema.ts";

export const updateKeys = {
  data: dataSchema.optional().describe("By name, new data for the top of the problem."),
  agents: byName("agentChanges", agentChangeSchema).optional().describe("By agent, what becomes of its terms."),
  join: byName("agents", agentSchema).optional().describe("New agents, written as in a problem."),
  leave: z.array(nameSchema).optional().describe("Agents that go, with their terms and links."),
  links: keyed({ add: pairsSchema.optional(), remove: pairsSchema.optional() }).optional(),
  ...modelKeys("update"),
};

const MISPLACED = "a term is changed under its agent: agents: { AGENT: { change: { TERM: { ... } } } }";

export const updateSchema = keyed(
  { $schema: z.string().optional(), version: versionSchema.optional(), ...updateKeys },
  { change: MISPLACED, steps: "this is a scenario, not one update; play it with `scenario`" },
);

/** One change to a problem. It applies whole or not at all. */
export type Update = z.infer<typeof updateSchema>;

export interface UpdateOptions extends CheckOptions {
  /** The run's seed, which fixes links of the shape `random`. */
  readonly seed?: number;
  /** An agent's x in the last result, for feedback. */
  lastX?(agent: string): ArrayLike<number> | undefined;
}

/** Checks the form only. Whether it fits a problem shows when it is applied. */
export function parseUpdate(input: unknown): Update {
  return conforming(updateSchema, input);
}

/**
 * The update with any change in a model's own terms turned into changes of the agents' terms, and the views as they
 * then stand. `whole` has all the agents of a model that changed.
 */
export function inTerms(
  update: Update,
  views: Views = {},
): { update: Update; views: Views; whole?(): Map<string, Agent> } {
  const model = models.find((each) => entryOf(each, update));
  if (!model?.updates) return { update, views };
  const { key, updates } = model;
  const { [key as "agents"]: change, ...rest } = update;
  if (!entryOf(model, views))
    throw faultAt([key], `only a problem that was read from a ${key}, and is held whole, takes this change`);
  if (update.agents) throw faultAt(["agents"], `${key} and agents need an update each`);
  const { view, agents } = updates.apply(entryOf(model, views), change);
  return { update: { ...rest, agents }, views: { ...views, [key]: view }, whole: () => updates.agents(view) };
}

const keyOf = (link: Link): string => JSON.stringify(link.toSorted());

/** A removal takes out both directions. */
function relinked(links: readonly Link[], update: Update, concerns: (link: Link) => boolean): Link[] {
  const { add = [], remove = [] } = update.links ?? {};
  const gone = new Set(update.leave?.filter((name) => !own(update.join, name)));
  const removed = new Set(remove.map(keyOf));
  const kept = links.filter((link) => !removed.has(keyOf(link)) && !link.some((name) => gone.has(name)));
  return linksAmong([], [...kept, ...add.filter(concerns)]);
}

/** A shape stays a shape, over whoever is then present, until an update names a link. */
function linksAfter(problem: Problem, update: Update, seed: number | undefined): Problem["links"] {
  if (!update.links && !Array.isArray(problem.links)) return problem.links;
  if (!problem.shared) throw faultAt(["links"], "only a problem with shared has links of its own");
  const links = linksAmong(Object.keys(problem.agents), problem.links, seed ?? problem.solver?.seed);
  const present = new Set(links.map(keyOf));
  for (const [k, link] of update.links?.remove?.entries() ?? []) {
    if (!present.has(keyOf(link))) throw faultAt(["links", "remove", k], `${link.join(" and ")} have no link`);
  }
  return relinked(links, update, () => true);
}

/** Where in the update lies the cause of a fault at this path of the changed agent. */
function originOf(path: Path, name: string, after: Agent | undefined, update: Update): Path | undefined {
  if (own(update.join, name)) return ["join", name, ...path];
  const change: AgentChange | undefined = own(update.agents, name);
  const [list, k, ...rest] = path;
  if (change && list !== "cost" && list !== "constraints" && list in change) return ["agents", name, ...path];
  if (!change || (list !== "cost" && list !== "constraints")) return undefined;
  const term = after?.[list]?.[k as number];
  if (term?.name !== undefined && own(change.change, term.name)) return ["agents", name, "change", term.name, ...rest];
  const added = (change[list] as unknown[] | undefined)?.indexOf(term) ?? -1;
  return added < 0 ? undefined : ["agents", name, list, added, ...rest];
}

/** Runs a check of the changed problem, and words a fault by the update's keys where it can. */
function blaming<T>(check: () => T, origin: (path: Path) => Path | undefined): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const path = origin(error.path);
    if (path) throw faultAt(path, error.message.slice(placeOf(error.path).length + 2));
    throw new InputError(`after this update, ${error.message}`, error.path[0] === "links" ? ["links"] : []);
  }
}

/** The changed problem, checked. The given one is left as it was, also when an InputError refuses the update. */
export function applyUpdate(problem: Problem, written: Update, options: UpdateOptions = {}): Problem {
  const { update, views } = inTerms(parseUpdate(written), problem);
  const agents = new Map(Object.entries(problem.agents));
  const present = (name: string, path: Path): Agent => {
    const agent = agents.get(name);
    if (!agent) throw faultAt(path, `there is no agent called ${name}${suggestion(name, agents.keys())}`);
    return agent;
  };
  for (const [k, name] of update.leave?.entries() ?? []) {
    present(name, ["leave", k]);
    agents.delete(name);
  }
  for (const [name, agent] of Object.entries(update.join ?? {})) {
    if (agents.has(name)) throw faultAt(["join", name], `there is already an agent called ${name}`);
    agents.set(name, agent);
  }
  for (const [name, change] of Object.entries(update.agents ?? {})) {
    agents.set(
      name,
      changedAgent(
        { name, shared: problem.shared, common: { data: problem.data } },
        present(name, ["agents", name]),
        change,
        options.lastX?.(name),
      ),
    );
  }
  for (const [k, link] of update.links?.add?.entries() ?? []) for (const end of link) present(end, ["links", "add", k]);
  const links = linksAfter(problem, update, options.seed);
  requireKnownData(
    update.data ?? {},
    Object.keys(problem.data ?? {}),
    [update.agents, update.join],
    ["data"],
    "the top of the problem",
  );
  const data = update.data && { ...problem.data, ...update.data };
  const next = {
    ...problem,
    ...views,
    ...(data && { data }),
    ...(links && { links }),
    agents: Object.fromEntries(agents),
  };
  return blaming(
    () => parseProblem(next, options),
    ([top, name, ...rest]) =>
      top === "agents" ? originOf(rest, String(name), agents.get(String(name)), update) : undefined,
  );
}

/** Applies what concerns this one agent: its entry in `agents`, common data, and the links and agents around it that come or go. */
export function updatePart(document: PartDocument, written: Update, options: UpdateOptions = {}): PartDocument {
  const { update } = inTerms(parseUpdate(written));
  const { name } = document;
  if (update.links && !document.shared) throw faultAt(["links"], "only a problem with shared has links of its own");
  const change = own(update.agents, name);
  const next = change ? changedAgent(document, document, change, options.lastX?.(name)) : { ...document };
  const data = commonDataIn(document, update.data, change).map((key) => [key, update.data?.[key]]);
  if (data.length > 0 && next.common)
    next.common = { ...next.common, data: { ...next.common.data, ...Object.fromEntries(data) } };
  else if (data.length > 0)
    next.data = { ...next.data, ...Object.fromEntries(data.filter(([key]) => !own(change?.data, key as string))) };
  if (next.shared) next.links = relinked(next.links ?? [], update, (link) => link.includes(name));
  if (next.expects) next.expects = next.expects.filter((other) => !update.leave?.includes(other));
  return blaming(
    () => parsePart(next, options),
    (path) => originOf(path, name, next, update),
  );
}
