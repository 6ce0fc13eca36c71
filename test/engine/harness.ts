import * as z from "zod";
import { registerMethod } from "../../shared/methods/catalogue.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { assembleResult } from "../../shared/protocol/result.ts";
import { runVirtual } from "../../simulator/virtual-run.ts";

let made = 0;

/** Registers a method made of `start`, and returns its name. */
export function toyMethod(start, traits = {}) {
  const name = `toy-${made++}`;
  registerMethod({
    name,
    summary: "",
    delivery: "in-step",
    options: z.unknown(),
    refuses: () => undefined,
    start,
    ...traits,
  });
  return name;
}

export function run(problem, flags = {}, options = {}) {
  const prepared = prepareRun(parseProblem(problem), resolveSettings(undefined, flags));
  return assembleResult(prepared.plan, runVirtual(prepared, options), problem);
}

/** Agents a0, a1 ... that should agree on the mean of 0, 1 ... */
export function meanProblem(agents, links = "ring") {
  const entries = Array.from({ length: agents }, (_, k) => [`a${k}`, { cost: [{ fn: "sumSquares", b: k }] }]);
  return { version: 1, shared: { size: 1 }, links, agents: Object.fromEntries(entries) };
}
