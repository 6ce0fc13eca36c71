import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { digestOf, readStudyFile } from "../../formats/models/study/file.ts";
import { ROOT, scratch } from "../cli/run.ts";
import { resultOf, tablesOf } from "./studies.ts";

const FIXTURE = join(ROOT, "test/fixtures/study-v1.yaml");
const text = readFileSync(FIXTURE, "utf8");
const read = (content) => readStudyFile(join(scratch({ "plan.yaml": content }), "plan.yaml"));

it("opens version 1, whose digest never changes, since sites of different releases compare it", () => {
  const meaning = {
    ...{ version: 1, name: "every-key", sites: ["north", "south", "east"] },
    ...{ formula: "visits ~ arm * factor(code) + offset(log(months))", family: "poisson" },
    ...{ subset: 'age >= 40 & sex == "F"', weights: "sampling" },
    levels: { arm: ["placebo", "low", "high"], code: ["008", "250.1", "250.10"] },
    ...{ na: ["", "999", "NA"], errors: { cluster: "doctor" }, describe: { columns: ["age", "arm"], by: "died" } },
    ...{ minCell: 10, masked: true },
  };
  expect(digestOf(readStudyFile(FIXTURE))).toBe(createHash("sha256").update(JSON.stringify(meaning)).digest("hex"));
  const validate = new Ajv({ strict: false }).compile(
    JSON.parse(readFileSync(join(ROOT, "schema/study.schema.json"), "utf8")),
  );
  expect([validate(parse(text)), validate({ ...parse(text), family: "gamma" })]).toEqual([true, false]);
});

it("has one digest for one meaning, and another for any change", () => {
  const digest = (...edit) => digestOf(read(text.replace(...edit)));
  const same = [
    ["masked: true", "# by default"],
    [" * ", "*"],
    ['[NA, "", 999]', "['999', NA, '']"],
    ["40", "40.0"],
  ];
  const changed = [
    [" * ", " + "],
    ["40", "41"],
    ["placebo, low", "low, placebo"],
    ["10\nm", "9\nm"],
    ["d: true", "d: false"],
    ["008", "8"],
    ["east", "west"],
    ["age, arm", "age"],
  ];
  expect(new Set(same.map((edit) => digest(...edit)))).toEqual(new Set([digest("", "")]));
  expect(new Set([digest("", ""), ...changed.map((edit) => digest(...edit))]).size).toBe(changed.length + 1);
});

it.each([
  ["version: 1", "version: 2", "plan.yaml:1: version"],
  ["weights:", "weight:", "plan.yaml:10: weight: unknown key; did you mean weights?"],
  ["arm *", "arm * *", 'plan.yaml:4: formula: expected a column, a number or a function after "visits ~ arm *"'],
  ["factor(code)", "poly(age, 2)", "poly cannot be used here"],
  ["factor(code)", "ns(age, df = 3)", "needs its knots written out"],
  ["factor(code)", "cut(age, 3)", "needs different breaks"],
  ["factor(code)", "cut(age, c(0, age))", "must be written out as constants"],
  ["visits", "Surv(months, died)", "is the outcome of the family cox"],
  ["offset(log(months))", "strata(sex)", "strata() belongs to the family cox"],
  ["sex == 'F'", "sex = 'F'", "plan.yaml:9: subset: expected an operator"],
  ["low, high", "low, low", 'levels.arm[2]: "low" is listed twice'],
  ["low, high", "low, NA", '"NA" counts as missing'],
  [", east", "", "say masked: false"],
])("refuses %s as %s", (from, to, message) => expect(() => read(text.replace(from, to))).toThrow(message));

const rows = Array.from({ length: 30 }, (_, i) => ({
  y: i % 2,
  x: i % 7,
  code: ["008", "250.1", "250.10"][i % 3],
  w: 1,
}));

it.each([
  [{ formula: "y ~ factor(code)" }, 'levels:\n  code: ["008"]'],
  [{ formula: "y ~ a + b" }, /"a".*"b"/s],
  [{ formula: "y ~ log(x)" }, "north.csv:2: log(x) is -Infinity"],
  [{ formula: "x ~ y" }, "north.csv:3: x is 3"],
  [{ formula: "y ~ x", levels: { kode: [1, 2] } }, "has no column kode"],
  [{ formula: "y ~ code", levels: { code: ["8", "250.1"] } }, 'holds "008"'],
])("names the place of a table's fault under %j", async (written, message) => {
  await expect(resultOf({ family: "binomial", ...written }, tablesOf(rows))).rejects.toThrow(message);
});

it("takes NA for a level where the study lists it", async () => {
  const folder = tablesOf(rows.map(({ x, y }) => ({ x, region: y ? "NA" : "EU" })));
  const { study } = await resultOf(
    { family: "gaussian", formula: "x ~ region", levels: { region: ["EU", "NA"] } },
    folder,
  );
  expect([study.rows, study.coefficients[1].term]).toEqual([30, "regionNA"]);
});
