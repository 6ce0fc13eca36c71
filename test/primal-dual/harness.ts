import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { vi } from "vitest";
import { normal } from "../../shared/linalg/random.ts";
import { findMethod } from "../../shared/methods/catalogue.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { assembleResult } from "../../shared/protocol/result.ts";
import { runVirtual } from "../../simulator/virtual-run.ts";

export const LOSSY = { delayMs: 5, jitterMs: 4, loss: 0.2 };

export const list = (length, make) => Array.from({ length }, (_, k) => make(k));
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const randomRows = (random, rows, columns) => list(rows, () => list(columns, () => normal(random)));
export const norm = (rows) => new SingularValueDecomposition(new Matrix(rows), { autoTranspose: true }).norm2;

/** Agents a0, a1, ... */
export const problemOf = (agents) => ({
  version: 1,
  agents: Object.fromEntries(agents.map((agent, i) => [`a${i}`, agent])),
});

export function solve(problem, settings, options) {
  const prepared = prepareRun(problem, settingsSchema.parse(settings));
  return assembleResult(prepared.plan, runVirtual(prepared, options), problem);
}

export const pointOf = (result) => Object.values(result.agents).flatMap(({ x }) => x);

/** By round from 1, then by agent: its x, the duals that it would save, and whether it updated. */
export function history(problem, settings, rounds, scriptedAge) {
  const method = findMethod(settings.method);
  const { start } = method;
  const live = [];
  const spy = vi.spyOn(method, "start").mockImplementation(function* (context) {
    const iteration = yield* start(context);
    const agent = { iteration, isAwake: true };
    live[context.index] = agent;
    const step = (inbox, stage) => {
      agent.isAwake = iteration.step(inbox, stage) !== false;
      return agent.isAwake;
    };
    return { ...iteration, step };
  });
  const states = list(rounds, () => []);
  const onRound = (agent, round, x) => {
    const { iteration, isAwake } = live[agent];
    const saved = Object.entries(iteration.save()).filter(([key]) => key.startsWith("dual"));
    states[round - 1][agent] = { x: [...x], u: saved.flatMap(([, values]) => [...values]), isAwake };
  };
  try {
    solve(problem, { ...settings, tol: 0, maxRounds: rounds }, { onRound, scriptedAge });
  } finally {
    spy.mockRestore();
  }
  return states;
}
