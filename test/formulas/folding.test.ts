import { expect, it } from "vitest";
import { readProgram } from "../../formats/models/program/reader.ts";
import { decimalSum } from "../../shared/linalg/decimal.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { fromEntries } from "../../shared/linalg/sparse.ts";
import { buildLocalModel } from "../../shared/problem/parts/local-model.ts";
import { toMatrix } from "../../shared/problem/parts/matrix.ts";
import { partsOf, solved } from "./solving.ts";

const problemOf = (constraint) => ({
  agents: { a: { variables: { x: null }, minimize: "(x - 3)**2", constraints: [constraint] } },
});

function rowOf(constraint) {
  const { matrix, fn, folded } = buildLocalModel(partsOf(problemOf(constraint))[0], [], [], false).blocks.at(-1);
  return { coefficients: [...matrix.values], upper: fn.simple.upper[0], folded: folded?.[0] };
}

it("adds short decimals as on paper, and other numbers as doubles", () => {
  const random = seededRandom(1);
  const digits = () => Math.round((random() - 0.5) * 10 ** Math.floor(14 * random()));
  for (let trial = 0; trial < 2000; trial++) {
    const [a, b, exponent] = [digits(), digits(), -Math.floor(23 * random())];
    const decimal = (whole) => Number(`${whole}e${exponent}`);
    expect(decimalSum(decimal(a), decimal(b)) + 0).toBe(decimal(a + b));
  }
  for (const [a, b] of [
    [1 + 2 ** -40, -1],
    [2 ** 53, -1],
    [Math.PI, 1e-30],
    [Number.POSITIVE_INFINITY, 1],
  ])
    expect(decimalSum(a, b)).toBe(a + b);
});

it.each([
  "0.3 - 0.1 - 0.2",
  "1000.1 - 1000 - 0.1",
  "3 * 0.1 - 0.3",
  "(1 / 3 + 1000 - 1000) * 3 - 1",
  "3 * (1 / 3 + 1000 - 1000) - 1",
  "(1 / 3 + 1000 - 1000) / 2 - 1 / 6",
  "abs(1000 - 1 / 3 - 1000) - 1 / 3",
  "max([1 / 3 + 1000 - 1000, 0]) - 1 / 3",
  "sqrt(1 / 9 + 1000 - 1000) - 1 / 3",
  "cumsum([0.1 * 3, -0.1, -0.2])[2]",
  "[3, -1] @ [0.1, 0.3]",
])("%s is exactly 0, as a constant and as a coefficient", (zero) => {
  expect(rowOf(`(${zero}) * x <= ${zero}`)).toEqual({ coefficients: [], upper: 0, folded: undefined });
});

it("drops coefficients of one variable that cancel, and keeps small ones that do not", () => {
  expect(rowOf("3 * 0.1 * x - 0.1 * x - 0.2 * x <= 1").coefficients).toEqual([]);
  expect(rowOf("1e17 * x - 1e17 * x + 1e-30 * x <= 1e20 - 1e20 + 1")).toEqual({ coefficients: [1e-30], upper: 1 });
});

it("hands on the size of what cancelled, but not of whole numbers, which are exact", () => {
  expect(rowOf("x <= 2 * (1000.5 - 1000.25)")).toMatchObject({ upper: 0.5, folded: 4001.5 });
  expect(rowOf("x <= 1700000000000001 - 1700000000000000")).toMatchObject({ upper: 1, folded: undefined });
});

it("solves past a row of cancelling data, and still sees a small contradiction", async () => {
  expect((await solved(problemOf("0 * x == 3 * 0.1 - 0.1 - 0.2"))).status).toBe("solved");
  expect((await solved(problemOf("0 * x == 3 * 0.1 - 0.1 - 0.2000001"))).status).toBe("infeasible");
});

it("reads sums in LP files, ranges in MPS files and repeated entries as on paper", () => {
  const lp = readProgram("min\n 0.3 x - 0.1 x - 0.2 x\nst\n 0.3 x - 0.1 x - 0.2 x + 0.1 + 0.2 >= 0.3\nend", "a.lp");
  expect([lp.columns[0].cost, lp.rows[0].lower, fromEntries(1, 1, lp.A).values.length]).toEqual([0, 0, 0]);
  expect(toMatrix({ shape: [1, 1], entries: lp.A }, 1).values).toHaveLength(0);
  const mps = "NAME\nROWS\n N c\n L r\nCOLUMNS\n x r 1\nRHS\n b r 1000.1\nRANGES\n s r 1000\nENDATA\n";
  expect(readProgram(mps, "a.mps").rows[0].lower).toBe(0.1);
});
