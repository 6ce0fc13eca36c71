import { compileInPlan, splitProblem } from "../problem/documents/part-document.ts";
import type { Problem } from "../problem/documents/schema.ts";
import type { Part } from "../problem/parts/part.ts";
import { sumsTotals } from "../problem/parts/roster.ts";
import type { Settings } from "../problem/parts/settings.ts";
import { requireMaskable } from "../problem/planning/cohort.ts";
import { planOf } from "../problem/planning/make-plan.ts";
import { outlineOf } from "../problem/planning/outline.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { InputError } from "../problem/syntax/input-error.ts";
import { allMethods, findMethod, parseOptions, refusal, requireApplicable } from "./catalogue.ts";
import { namedAgents } from "./options.ts";

/** A misspelt name in `--set` or `--faults` would otherwise do nothing, and say nothing. */
export function requireKnownAgents({ agents, settings }: Plan): void {
  const { cuts = [], slow = [] } = settings.faults ?? {};
  // A registry does not have the methods of plug-ins, and those name no agents in their options.
  const method = allMethods().find(({ name }) => name === settings.method);
  const options = method && parseOptions(method, settings);
  const mentions = [
    ...namedAgents(options).map(({ key, agent }) => [`\`set\` ${key}`, agent]),
    ...cuts.flatMap(({ between }) => between.map((agent) => ["`faults` cut", agent])),
    ...slow.map(({ agent }) => ["`faults` slow", agent]),
  ];
  const unknown = mentions.find(([, agent]) => !agents.some(({ name }) => name === agent));
  if (unknown) throw new InputError(`${unknown[0]}: the problem has no agent called ${unknown[1]}`);
}

/** A run's parts as any method would take them: with each total spelt out as its members' variables. */
export function partsAsWritten(problem: Problem, { plan, parts }: { plan: Plan; parts: Part[] }): Part[] {
  if (!sumsTotals(plan)) return parts;
  const linked = { ...plan, totals: undefined };
  return splitProblem(problem, plan.settings.seed).map((document) => compileInPlan(document, linked));
}

/** The plan and the parts of a whole problem. Throws an InputError if the method does not apply. */
export function prepareRun(problem: Problem, settings: Settings, revision = 0): { plan: Plan; parts: Part[] } {
  const method = findMethod(settings.method);
  const documents = splitProblem(problem, settings.seed);
  const outlines = documents.map(outlineOf);
  const plan = planOf(outlines, { ...settings, method: method.name }, { revision, cliques: method.needsCliques });
  if (settings.masked) requireMaskable(plan);
  const parts = documents.map((document) => compileInPlan(document, plan));
  if (refusal(method, parts, plan.shared, parseOptions(method, settings)))
    requireApplicable(partsAsWritten(problem, { plan, parts }), plan.shared, settings);
  if (revision === 0) requireKnownAgents(plan);
  return { plan, parts };
}
