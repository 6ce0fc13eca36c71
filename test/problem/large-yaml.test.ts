// Lists of numbers in a large YAML text go round the library. The library is the judge of what they mean.

import fc from "fast-check";
import { expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { yamlSource } from "../../formats/documents/yaml.ts";
import { parseProblemText } from "../../formats/problem-file.ts";
import { screenDocument } from "../../formats/screens/document.ts";
import { SEEDED } from "./twins.ts";

const PADDING = `# ${"x".repeat(100_000)}\n`;

it("reads what the library reads, whatever looks like numbers", () => {
  const number = fc.oneof(fc.integer(), fc.double({ noNaN: true, noDefaultInfinity: true }));
  const numbers = fc.array(
    fc.oneof({ weight: 30, arbitrary: number }, { weight: 1, arbitrary: fc.constantFrom(null, "e", "1 - 2") }),
  );
  const lookalike = numbers.chain((list) => fc.constantFrom(JSON.stringify(list), stringify(list)));
  const data = fc.oneof(
    numbers,
    fc.array(numbers),
    fc.array(fc.oneof(number, numbers, fc.array(numbers, { maxLength: 2 }))),
    lookalike,
  );
  const style = fc.record({
    collectionStyle: fc.constantFrom("block", "flow"),
    indent: fc.constantFrom(2, 2, 4),
  });
  const property = fc.property(
    fc.record({ a: data, b: fc.array(fc.record({ c: data }), { maxLength: 2 }) }),
    style,
    (value, options) => {
      const text = PADDING + stringify(value, options);
      expect(yamlSource(text, "p.yaml").value).toEqual(parse(text));
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: 200 });
});

it.each([
  ["a row a line", 1, (rows) => rows.map((row) => `\n    - [${row.join(", ")}]`).join("")],
  ["a number a line", 2, (rows) => rows.map((row) => `\n    - - ${row.join("\n      - ")}`).join("")],
])("takes more numbers than the library could, %s, and still finds lines", (_, lines, written) => {
  const rows = Array.from({ length: 500_000 }, (_, m) => [m, -0.5]);
  const text = (list, after = "") => `agents:\n a:\n  size: 2\n  cost:\n  - fn: l1\n    A:${written(list)}\n${after}`;
  expect(parseProblemText(text(rows), "p.yaml").agents.a.cost[0].A.at(-1)).toEqual([499_999, -0.5]);
  const some = rows.slice(0, 10_000);
  expect(() => parseProblemText(text(some.with(700, [1])), "p.yaml")).toThrow(`p.yaml:${7 + 700 * lines}: `);
  expect(() => parseProblemText(text(some, "    B: 1"), "p.yaml")).toThrow(`p.yaml:${7 + 10_000 * lines}: `);
});

it("refuses at once a text that the library could not hold", () => {
  expect(() => yamlSource(`a: [${"x,".repeat(2_000_000)}]`, "p.yaml")).toThrow("p.yaml:1: the limit for YAML is");
});

it.each([
  [
    "block",
    (names) =>
      `name: many\nagents: # all\n\n${names.map((name) => `  ${name}:\n    size: 1\n# x\n`).join("")}links: x\n`,
  ],
  ["a line each", (names) => `agents:\n${names.map((name) => `    ${name}: {\n     size: 1\n    }\n`).join("")}`],
  ["flow", (names) => `agents: {${names.map((name) => `"${name},:": { start: [1, 2], size: 2 }`).join(",\n ")}}`],
  ["all flow", (names) => `{ name: it's, agents: {${names.map((name) => `${name}: {}`).join(", ")}, }, b: 1, c: 2 }`],
])("counts the agents of %s YAML before the library reads it", (_, written) => {
  const text = (count) => written(Array.from({ length: count }, (_, k) => `a${k}`));
  expect(Object.keys(parse(text(6)).agents)).toHaveLength(6);
  const screen = (agents) => () => screenDocument([text(6)], "p.yaml", { agents, links: 99, dimension: 99 });
  expect(screen(6)).not.toThrow();
  expect(screen(5)).toThrow("the limit is 5 agents");
});

it("refuses too many agents at the first that is too many", () => {
  const text = `agents:\n${Array.from({ length: 200_001 }, (_, k) => `  a${k}: {size: 1}\n`).join("")}`;
  expect(() => parseProblemText(text, "p.yaml")).toThrow("p.yaml:200002: agents: the limit is 200,000 agents");
});
