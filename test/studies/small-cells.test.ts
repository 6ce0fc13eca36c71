import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { expect, it, onTestFinished, vi } from "vitest";
import { MaskedNetwork } from "../../shared/engine/masks/network.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { resultOf, sharesOf, tablesOf } from "./studies.ts";

const rows = Array.from({ length: 60 }, (_, i) => ({
  age: 30.25 + i / 7,
  ward: i === 7 ? "rare" : "ab"[i % 2],
  sex: i % 4 < 2 ? "F" : "M",
  flag: Number(i !== 3),
  coded: i === 3 ? 2 : 1,
  dose: i === 3 ? 2.5 : 0,
  late: Number(i % 4 < 2 ? i > 1 : i % 8 < 4),
  few: Number(i < 2),
  y: Number(i % 5 < 2),
}));
const study = (formula, more) => ({
  family: "binomial",
  formula,
  levels: { ward: ["a", "b", "rare"], sex: ["F", "M"] },
  ...more,
});

/** Every number that a site hands to a sum. */
function summed() {
  const reduce = vi.spyOn(MaskedNetwork.prototype, "reduce");
  onTestFinished(() => reduce.mockRestore());
  return () => reduce.mock.calls.flatMap(([{ sum }]) => Array.from(sum));
}

it.each([
  ["a level", study("y ~ age + ward"), "wardrare"],
  ["a reference level", study("y ~ age + ward", { levels: { ward: ["rare", "a", "b"] } }), "wardrare"],
  ["the zeros of a column", study("y ~ age + flag"), "flag"],
  ["a column of 1 and 2", study("y ~ age + coded"), "coded"],
  ["a column of zeros", study("y ~ age + dose"), "dose"],
  ["a product", study("y ~ age:I(age > 38.4)"), "I(age > 38.4)TRUE"],
  ["a cell with no column", study("y ~ late * sex"), "the cell late=0:sexF of late:sex"],
  ["a class of the outcome", study("few ~ age"), "a class of the outcome few"],
  ["the events", study("Surv(age, few) ~ sex", { family: "cox" }), "a class of the outcome Surv(age, few)"],
])("refuses %s with too few rows, having summed nothing but counts", async (_, written, named) => {
  const numbers = summed();
  const { shares } = await sharesOf({ describe: { columns: ["age"] }, ...written }, tablesOf(rows));
  expect(shares.find(({ status }) => status === "refused").message).toContain(named);
  expect(numbers().length).toBeGreaterThan(0);
  expect(numbers().filter((number) => !Number.isInteger(number) || number > rows.length)).toEqual([]);
});

it("refuses more terms than a third of the rows", async () => {
  const written = study("age ~ I(age^2) + I(age^3) + sqrt(age)", { family: "gaussian", subset: "age < 31.7" });
  await expect(resultOf(written, tablesOf(rows))).rejects.toThrow("its 4 terms are more than a third of its rows");
});

it("goes by the largest minCell of the study and its sites", async () => {
  const [written, folder] = [study("y ~ sex"), tablesOf(rows)];
  expect((await resultOf(written, folder, { minCells: [7, 24, 2] })).study.minCell).toBe(24);
  await expect(resultOf(written, folder, { minCells: [0, 0, 25] })).rejects.toThrow("fewer than 25 rows");
});

it("describes by groups, over the incomplete rows too", async () => {
  const gapped = rows.map((row, i) => ({ ...row, age: i < 15 ? "NA" : row.age }));
  const written = study("y ~ age", { describe: { columns: ["age", "sex"], by: "y" } });
  const { described, dropped } = (await resultOf(written, tablesOf(gapped))).study;
  const ages = rows.slice(15).flatMap(({ age, y }) => (y ? age : []));
  const mean = ages.reduce((sum, age) => sum + age) / ages.length;
  const sd = Math.sqrt(ages.reduce((sum, age) => sum + (age - mean) ** 2, 0) / (ages.length - 1));
  expect(dropped).toBe(15);
  expect(described).toContainEqual({
    column: "age",
    group: "1",
    count: 18,
    missing: 6,
    mean: expect.closeTo(mean, 10),
    sd: expect.closeTo(sd, 10),
  });
  expect(described).toContainEqual({ column: "sex", level: "M", group: null, count: 30, share: 0.5, missing: 0 });
});

it("withholds a small group's mean with another's, and never sums it", async () => {
  const numbers = summed();
  const written = study("y ~ sex", { describe: { columns: ["age"], by: "ward" } });
  const { described } = (await resultOf(written, tablesOf(rows))).study;
  expect(described.map(({ group, count, mean }) => [group, count, mean !== null])).toEqual([
    [null, 60, true],
    ["a", 30, true],
    ["b", null, false],
    ["rare", null, false],
  ]);
  expect(numbers()).not.toContain(rows[7].age);
});

it("leaves no small count that follows from those that it shows", async () => {
  const random = seededRandom(3);
  const [levels, groups] = [[..."abcd"], [..."pqr"]];
  for (let trial = 0; trial < 12; trial++) {
    const cells = levels.flatMap((level) =>
      groups.map((group) => ({ level, group, count: [0, 1, 3, 6, 9, 14][Math.floor(6 * random())] })),
    );
    const table = cells.flatMap(({ level, group, count }) =>
      Array.from({ length: count }, () => ({ level, group, y: random() })),
    );
    const written = {
      family: "gaussian",
      formula: "y ~ 1",
      levels: { level: levels, group: groups },
      describe: { columns: ["level"], by: "group" },
    };
    const { described } = (await resultOf(written, tablesOf(table))).study;
    const sumOf = (level, group) =>
      cells.map((cell) => Number((level ?? cell.level) === cell.level && (group ?? cell.group) === cell.group));
    const shown = described.filter(({ count }) => count !== null).map(({ level, group }) => sumOf(level, group));
    const sizes = groups.filter((group) => described.some((cell) => cell.group === group && cell.missing !== null));
    const known = [...shown, sumOf(), ...sizes.map((group) => sumOf(null, group))];
    const rank = (sums) => new SingularValueDecomposition(new Matrix(sums), { autoTranspose: true }).rank;
    for (const { level, group } of cells.filter(({ count }) => count > 0 && count < 5))
      expect(rank([...known, sumOf(level, group)]), `trial ${trial}, ${level}${group}`).toBe(rank(known) + 1);
  }
});
