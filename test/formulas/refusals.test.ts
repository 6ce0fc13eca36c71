import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { parseProblemText, readProblemFile } from "../../formats/problem-file.ts";
import { parsePart } from "../../shared/problem/documents/part-document.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { compileFormulas } from "../../shared/problem/formulas/compile.ts";
import { directoryOfPart } from "../../shared/problem/formulas/part.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { scratch } from "../cli/run.ts";
import { SEEDED } from "../problem/twins.ts";
import { randomProblem } from "./random.ts";
import { around, partsOf } from "./solving.ts";

const withConstraint = (text) => `definitions:
  - &keys
    variables: { x: { size: 3 }, X: { size: [3, 2] }, speed: }
    constraints:
      - ${text}
agents:
  a: { <<: *keys, data: { c: [1, 2] } }
  b: { variables: { y: { size: 2 } }, data: { secret: 7 } }
`;

it.each([
  ["sped <= 1", "there is no variable or data called sped; did you mean speed?"],
  ["y <= 1", "there is no variable or data called y here; write b.y"],
  ["x <= b.secret", "b.secret: b has no variable called secret; it has y, and its data is never visible"],
  ["x <= d.y", "d.y: there is no agent called d"],
  ["sum_square(x) <= 1", "there is no function called sum_square; did you mean sum_squares?"],
  ["constructor(x) <= __proto__", "there is no function called constructor"],
  ["x + c <= 1", "the shapes do not fit: x has 3 entries and c has 2 entries"],
  ["c @ X <= 1", "the shapes do not fit: c has 2 entries and X is 3 by 2"],
  ["x[3] <= 1", "x[3] is out of range at 3, counted from 0: x has 3 entries"],
  ["1 + speed * x <= 1", "speed * x is a product of variables"],
  ["1 / speed <= 1", "1 / speed divides by a variable"],
  ["x / (c[0] - 1) <= 1", "x / (c[0] - 1) divides by 0"],
  ["x <= log(-c[0])", "log(-c[0]) is not a finite number"],
  ["x**3 <= 1", "x**3: the only power of a variable is **2"],
  ["2 * norm2(x) >= 1", "norm2(x) is convex, so it cannot be held above a bound"],
  ["c[0] <= 2 - log(speed)", "log(speed) is concave, so it cannot be held below a bound"],
  ["abs(x) == 1", "abs(x) is convex, so it cannot be part of an equality"],
  ["square(abs(x) - 1) <= 1", "square(abs(x) - 1) is not convex by the composition rules: abs(x) is convex"],
  ["log(max(x)) >= 1", "log(max(x)) is not concave by the composition rules: max(x) is convex"],
  ["quad_form(b.y, [[1, 2], [2, 1]]) <= 1", "quad_form(b.y, [[1, 2], [2, 1]]): [[1, 2], [2, 1]] must be positive"],
  ["norm2(X) <= 1", "norm2(X): the 2-norm of a matrix is its largest singular value"],
  ["max(x, 0) <= 1", "max(x, 0) could mean two things"],
  ["total(x + y) <= 1", "total(x + y): no one agent has all of x, y"],
  [
    "total(secret * x) <= 1",
    "total(secret * x): each agent works it out with its own data, and a has none called secret",
  ],
  ["x^2 <= 1", "unexpected ^ after x; write ** for a power"],
  ["2x <= 1", "unexpected x after 2; expected an operator such as *"],
  ["sum(x) = 1", "unexpected = after sum(x); write == for an equality"],
  ["np.sum(x) <= 1", "write sum(...) as a plain function"],
  ["sum(x", "sum(x ends too soon; expected )"],
  ["sum(x)", "sum(x) compares nothing"],
  [`${"(".repeat(200)}x`, "the limit is 100 levels of nesting"],
  [`x${" * 1".repeat(200)} <= 1`, "the limit is 100 levels of nesting"],
  [`x${" + 1".repeat(25_000)} <= 1`, "the limit is 100,000 characters"],
])("refuses formula %# at its line", (text, cause) => {
  expect(() => parseProblemText(withConstraint(text), "p.yaml")).toThrow(`p.yaml:5: ${cause}`);
});

it.each(["{ name: k, expr: maximum(x, 0) <= 1 }", "[1, 2] @ b.y <= 1"])("says to quote %s", (text) => {
  expect(() => parseProblemText(withConstraint(text), "p.yaml")).toThrow(/^p\.yaml:5: .* in quotes$/);
});

it.each([
  [{ minimize: "x" }, "x has 3 entries, and an objective is one number"],
  [{ maximize: "norm1(x)" }, "norm1(x) is convex, so it cannot be maximized"],
  [
    { variables: { x: { size: 2, lower: "c" } } },
    "x.lower: the shapes do not fit: c has 3 entries and the variable has 2",
  ],
  [{ variables: { x: { upper: "t" }, t: null } }, "a bound or size is a formula of data alone"],
  [{ variables: { c: null } }, "c is the name of both a variable and data"],
  [{ variables: { "a-b": null } }, "a name in a formula is letters, digits and _"],
  [{ variables: { x: { size: [5000, 5000] } } }, "the limit is 20,000,000 entries in all"],
  [
    { variables: { x: { size: 5000 } }, minimize: "sum(x[:, None] - x)" },
    "the limit is 20,000,000 entries or coefficients",
  ],
  [
    { variables: { x: { size: [50_001, 1] } }, minimize: "sum(norm2(x, axis=1))" },
    "the limit is 50,000 terms for one agent",
  ],
])("refuses the agent %j", (keys, cause) => expect(() => parseProblem(around(keys))).toThrow(cause));

it("counts the work of all agents against one limit", () => {
  const document = { name: "a", variables: { x: { size: 100 } }, minimize: "sum(abs(x))" };
  const setting = { directory: directoryOfPart(document, true), budget: { left: 50_000 }, root: [] };
  const compile = () => compileFormulas(document, setting);
  expect(compile).not.toThrow();
  expect(() => Array.from({ length: 100 }, compile)).toThrow("the limit is 200,000,000 steps");
});

it("checks what it can of a part whose neighbours are unknown", () => {
  const part = (minimize, rest) => () =>
    parsePart({ name: "a", variables: { x: null }, data: { w: 2 }, minimize, ...rest });
  expect(part("norm2(lead.position - x)")).not.toThrow();
  expect(part("norm2(lead.position - z)")).toThrow("there is no variable or data called z");
  expect(part("lead.position", { neighbours: { lead: { position: 2 } } })).toThrow("lead.position has 2 entries");
  expect(part("total(w * x)")).toThrow("move w outside the total");
});

it("reads data by column, as a list or as rows, and never in an upload", () => {
  const cwd = scratch({ "t.csv": "day;load\nMon;1,5\nTue;2\n", "m.csv": "1,2\n3,4\n", "v.csv": "5\n6\n" });
  const text = (load) =>
    `data: { load: ${load}, M: { file: m.csv } }\nagents:\n  a: { variables: { x: { size: 2, upper: { file: v.csv }, lower: -.inf } } }`;
  const read = (load) => {
    writeFileSync(join(cwd, "p.yaml"), text(load));
    return readProblemFile(join(cwd, "p.yaml"));
  };
  const { data, agents } = read("{ file: t.csv, column: load }");
  expect([data.load, data.M[1], agents.a.variables.x]).toEqual([
    [1.5, 2],
    [3, 4],
    { size: 2, upper: [5, 6], lower: null },
  ]);
  expect(() => read("{ file: t.csv, column: laod }")).toThrow('has no column "laod"; did you mean load?');
  expect(() => parseProblemText(text(1), "p.yaml")).toThrow("only a problem file on your own disk");
});

it("answers any text with a problem or an InputError", () => {
  const words = `x X t c W b.y b . .T ( ) [ ] , : :: + - * / @ ** == <= >= = 0 1 2 0.5 1e308 None True axis= "fro" '
    sum( max( maximum( norm2( norm( diff( cumsum( abs( log( square( quad_form( huber( total( agent( é \u0000`.split(
    /\s+/,
  );
  const soup = fc.array(fc.constantFrom(...words), { maxLength: 12 }).map((tokens) => tokens.join(""));
  const edited = fc.tuple(fc.nat(50), fc.nat(), fc.nat(3), fc.constantFrom(...words)).map(([seed, at, cut, word]) => {
    const text = randomProblem(seed).cost.text.replaceAll("M", "X");
    return text.slice(0, at % text.length) + word + text.slice((at % text.length) + cut);
  });
  const pieces = fc.letrec((tie) => ({
    e: fc.oneof(
      { depthSize: "small" },
      fc.constantFrom("x", "X", "t", "c", "W", "b.y", "0", "2", "[]", "x[3:]", "X[:0]", "1e200"),
      fc.tuple(tie("e"), fc.constantFrom("+", "-", "*", "/", "@", "**"), tie("e")).map((all) => `(${all.join("")})`),
      fc
        .tuple(tie("e"), fc.constantFrom(".T", "[0]", "[-1,1]", "[None]", "[::-1]", "[[0,1]]", "[[]]"))
        .map((all) => all.join("")),
      fc
        .tuple(
          fc.constantFrom(...words.filter((word) => /\w\($/.test(word))),
          tie("e"),
          fc.constantFrom(")", ")", ",axis=1)", ",2)", ",W)"),
        )
        .map((all) => all.join("")),
    ),
  })).e;
  let accepted = 0;
  const property = fc.property(
    fc.oneof(soup, edited, pieces, pieces, fc.string({ unit: "binary" })),
    fc.boolean(),
    (text, isCost) => {
      try {
        const [{ terms }] = partsOf(around(isCost ? { minimize: `sum(${text})` } : { constraints: [`${text} <= 1`] }));
        const numbers = terms.flatMap(({ matrices, b }) => [b, ...[...matrices.values()].map(({ values }) => values)]);
        expect(numbers.every((list) => list.every(Number.isFinite))).toBe(true);
        accepted++;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) });
  expect(accepted).toBeGreaterThan(100);
}, 600_000);
