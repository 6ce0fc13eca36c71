// A stack's player holds no problem, so its scenario must speak only of the agents' terms.

import { type Cue, type Scenario, timeline } from "../shared/problem/documents/scenario.ts";
import { type Agent, type Problem, sizeIn } from "../shared/problem/documents/schema.ts";
import { applyUpdate } from "../shared/problem/documents/update.ts";
import { entryOf, models } from "../shared/problem/models/catalogue.ts";
import type { AgentChange } from "../shared/problem/syntax/agent-change.ts";
import { blaming, InputError } from "../shared/problem/syntax/input-error.ts";

type Term = Record<string, unknown>;

/** The change that takes an agent from any of its states to one of them. Undefined if they are all alike. */
function restater(states: readonly Agent[]): ((state: Agent) => AgentChange) | undefined {
  const writers = (["cost", "constraints"] as const).flatMap((list) => {
    const names = new Set(states.flatMap((state) => (state[list] ?? []).map(({ name }) => name)));
    return [...names].flatMap((name) => {
      const termIn = (state: Agent): Term | undefined =>
        (state[list] as Term[] | undefined)?.find((term) => term.name === name);
      const terms = states.map(termIn);
      if (terms.includes(undefined)) {
        // A term that comes and goes is blanked, since removing it twice would be refused.
        const blank = list === "cost" ? { name, fn: "quadratic" } : { name, upper: null };
        return (state: Agent, change: AgentChange): void => {
          Object.assign(change, { [list]: [...(change[list] ?? []), termIn(state) ?? blank] });
        };
      }
      const varies = (key: string): boolean => new Set(terms.map((term) => JSON.stringify(term?.[key]))).size > 1;
      const keys = [...new Set(terms.flatMap((term) => Object.keys(term ?? {})))].filter(varies);
      if (keys.length === 0) return [];
      return (state: Agent, change: AgentChange): void => {
        const values = Object.fromEntries(keys.map((key) => [key, termIn(state)?.[key] ?? null]));
        change.change = { ...change.change, [name as string]: values };
      };
    });
  });
  if (writers.length === 0) return undefined;
  return (state) => {
    const change: AgentChange = {};
    for (const write of writers) write(state, change);
    return change;
  };
}

function revised(problem: Problem, { update, step }: Cue, seed: number): Problem {
  return blaming(`--scenario: steps[${step}]`, () => {
    if (update.join)
      throw new InputError("agents cannot join a stack, which has one container for each agent of its file");
    return applyUpdate(problem, update, { seed, lastX: (agent) => new Float64Array(sizeIn(problem, agent)) });
  });
}

/**
 * Checks one pass against the problem, and writes a model's changes as the terms that result. Such a step states all
 * that any step alters, so it gives the same model whichever step came before: a restarted player begins at the first.
 */
export function privateScenario(problem: Problem, scenario: Scenario, seed: number): Scenario {
  const cues = [...timeline(scenario, false)];
  const model = models.find((each) => entryOf(each, problem));
  const changed = new Map<Cue, Map<string, Agent>>();
  let latest = problem;
  for (const cue of cues) {
    latest = revised(latest, cue, seed);
    if (model?.updates && entryOf(model, cue.update)) changed.set(cue, model.updates.agents(entryOf(model, latest)));
  }
  if (changed.size === 0 || !model?.updates) return scenario;

  const states = [model.updates.agents(entryOf(model, problem)), ...changed.values()];
  const restaters = [...states[0].keys()].flatMap((name) => {
    const restate = restater(states.map((state) => state.get(name) as Agent));
    return restate ? { name, restate } : [];
  });
  const steps = cues.map((cue) => {
    const { [model.key as "version"]: _, ...update } = cue.update;
    const state = changed.get(cue);
    const agents = state && restaters.map(({ name, restate }) => [name, restate(state.get(name) as Agent)]);
    return { at: `${cue.atMs}ms`, label: cue.label, ...update, ...(agents && { agents: Object.fromEntries(agents) }) };
  });
  return { ...scenario, steps };
}
