import { parse } from "yaml";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { simulate } from "../../simulator/simulate.ts";

export const written = (yaml) => parse(yaml, { merge: true });
export const solved = (problem, options) =>
  simulate(parseProblem(problem), resolveSettings({ maxRounds: 20_000, ...options }));
export const partsOf = (problem) => prepareRun(parseProblem(problem), resolveSettings()).parts;

/** One agent with a vector x, a matrix X and a number t, beside a neighbour with y. */
export const around = (keys) => ({
  data: {
    c: [1, -2, 3],
    W: [
      [1, 2],
      [3, 4],
      [5, 6],
    ],
  },
  agents: {
    a: { variables: { x: { size: 3 }, X: { size: [3, 2] }, t: null }, ...keys },
    b: { variables: { y: { size: 2 } }, data: { secret: 7 } },
  },
});
