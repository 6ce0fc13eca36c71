// Small least-squares problems with their central solutions, and ways to run them on the virtual network.
import { Matrix, solve } from "ml-matrix";
import { normal, seededRandom } from "../../shared/linalg/random.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { runVirtual } from "../../simulator/virtual-run.ts";

export const TRACKERS = ["diging", "dc-grad", "push-pull", "abm"];
export const METHODS = [...TRACKERS, "c-admm", "pdmi"];
export const REFERENCE_CASES = [
  ...METHODS.flatMap((method) => [
    [method, "estimation.json"],
    [method, "robust-estimation.json"],
  ]),
  ["c-admm", "boxed-lasso.json"],
  ["pdmi", "boxed-lasso.json"],
];
export const LOSSY = { delayMs: 5, jitterMs: 4, loss: 0.2 };

const named = (pairs) => pairs.map(([a, b]) => [`a${a}`, `a${b}`]);

/** `links` is a shape or pairs of agent numbers. `rows(i)` may replace an agent's random matrix. */
export function leastSquares({ agents = 5, size = 3, links = "ring", seed = 1, rows = undefined } = {}) {
  const random = seededRandom(seed);
  const vector = (length) => Array.from({ length }, () => normal(random));
  const data = Array.from({ length: agents }, (_, i) => {
    const A = rows?.(i) ?? Array.from({ length: size + 1 }, () => vector(size));
    return { A, b: vector(A.length), start: vector(size) };
  });
  const document = {
    version: 1,
    shared: { size },
    links: Array.isArray(links) ? named(links) : links,
    agents: Object.fromEntries(
      data.map(({ A, b, start }, i) => [`a${i}`, { start, cost: [{ fn: "sumSquares", A, b }] }]),
    ),
  };
  const answer = solve(new Matrix(data.flatMap(({ A }) => A)), Matrix.columnVector(data.flatMap(({ b }) => b)));
  return { data, document, problem: parseProblem(document), answer: answer.to1DArray() };
}

export const prepare = (problem, settings) => prepareRun(problem, settingsSchema.parse(settings));

/** The first agent's share. */
export const simulate = (problem, settings, options = {}) => runVirtual(prepare(problem, settings), options)[0];

/** By round from the first, then by agent, x. */
export function iterates(problem, settings, rounds) {
  const seen = Array.from({ length: rounds }, () => []);
  const onRound = (agent, round, x) => {
    if (round <= rounds) seen[round - 1][agent] = [...x];
  };
  simulate(problem, { ...settings, tol: 0, maxRounds: rounds }, { onRound });
  return seen;
}
