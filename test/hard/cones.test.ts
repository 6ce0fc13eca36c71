// Round sets, whose certificates must be exact although the method's point has run far away.
import { expect, it } from "vitest";
import { normal, seededRandom } from "../../shared/linalg/random.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";

const SEEDS = Array.from({ length: 25 }, (_, seed) => seed);
const ROUND = ["norm2(E)", "sum_squares(E)", "sum(huber(E, 2))", "sum(square(pos(E)))", "sum(exp(E - 1.5))"];

/** Each set holds where E is 0, and keeps E[0] below 3. b.x moves only E's other rows. */
function problemOf(seed, firstRow, minimize) {
  const random = seededRandom(seed);
  const draw = (rows, columns) =>
    Array.from({ length: rows }, () => Array.from({ length: columns }, () => normal(random)));
  const data = { A: draw(4, 4), B: draw(4, 3).with(0, [0, 0, 0]), C: draw(3, 4), d: draw(1, 4)[0].map((v) => 10 * v) };
  const rows = "A @ x + B @ b.x - d";
  const a = {
    variables: { x: { size: 4 } },
    data,
    minimize: "square(norm2(C @ x - 1))",
    constraints: [`${ROUND[seed % ROUND.length].replace("E", rows)} <= 1.5`, `(${rows})[0] == ${firstRow}`],
  };
  return { agents: { a, b: { variables: { x: { size: 3 }, y: { size: 2 } }, minimize } } };
}

async function statuses(firstRow, minimize) {
  const settings = settingsSchema.parse({ method: "interior-point" });
  const all = [];
  for (const seed of SEEDS)
    all.push((await simulate(parseProblem(problemOf(seed, firstRow, minimize)), settings)).status);
  return all;
}

it.each([
  ["infeasible", 3, "norm_inf(x) + norm2(y)"],
  ["infeasible", 3, "norm_inf(x) + max(y)"],
  ["unbounded", 0, "norm_inf(x) + max(y)"],
  ["solved", 0, "norm_inf(x) + norm2(y)"],
])("is %s with a row held at %d and the cost %s", async (status, firstRow, minimize) => {
  expect(await statuses(firstRow, minimize)).toEqual(SEEDS.map(() => status));
});
