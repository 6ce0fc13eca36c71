import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parseMatrixMarket } from "../../formats/matrix-market.ts";
import { partFileNames, partFiles, readPartFile } from "../../formats/part-file.ts";
import { parseProblemText, readProblemFile } from "../../formats/problem-file.ts";
import { addProduct, toEntries } from "../../shared/linalg/sparse.ts";
import { compilePart, splitProblem } from "../../shared/problem/documents/part-document.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { toMatrix } from "../../shared/problem/parts/matrix.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { scratch } from "../cli/run.ts";
import { inProject, textOf } from "./files.ts";

function refusal(read) {
  try {
    read();
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error.message;
  }
  return "accepted";
}

/** The term stands on line 7. */
const withTerm = (list, term) =>
  `version: 1\nagents:\n  south: { size: 1 }\n  north:\n    size: 2\n    ${list}:\n      - ${term}\n`;

describe("a fault has its file, line, place and cause", () => {
  it.each([
    ["{ fn: l1, wieght: 2 }", ".wieght: unknown key; did you mean weight?"],
    ["{ fn: huber, detla: 2 }", ".detla: unknown key; did you mean delta?"],
    ["{ fn: huber }", ".delta: is missing; expected a number"],
    ["{ fn: hinge }", ".labels: is missing"],
    ["{ fn: sumsquares }", '.fn: there is no function called "sumsquares"; did you mean sumSquares?'],
    ["{ fn: entropy }", "or one of a plug-in"],
    ["{ Q: 1 }", ".fn: is missing"],
    ["{ fn: l1, weight: -1 }", ".weight: must be at least 0, not -1"],
    ["{ fn: l1, weight: .nan }", ".weight: NaN is not a finite number"],
    ["{ fn: l1, b: [1, 1e999] }", ".b[1]: Infinity is not a finite number"],
    ['{ fn: l1, b: "3" }', '.b: expected a number or a list of numbers, found "3"'],
    ["{ fn: l1, b: [1, 2, 3] }", ".b: has 3 entries, but A is by default a number, and north has size 2"],
    ["{ fn: l1, A: [[1, 2, 3]] }", ".A: has 3 columns, but north has size 2"],
    ["{ fn: l1, A: [[1, 2], [3]] }", ".A[1]: has 1 number, but the first row has 2"],
    ["{ fn: l1, A: [1, 2] }", ".A: a matrix is a list of rows"],
    ["{ fn: l1, A: { shape: [1, 2], entries: [[1, 1, 1]] } }", ".A.entries[0]: there is no row 1"],
    ["{ fn: l1, A: { diagonl: [1, 2] } }", "did you mean diagonal?"],
    ["{ fn: l1, with: { soutj: 1 } }", ".with.soutj: there is no agent called soutj; did you mean south?"],
    ["{ fn: l1, with: { toString: 1 } }", "there is no agent called toString"],
    ["{ fn: l1, with: { south: 1 } }", "A: 0 leaves the vector of north out"],
    ["{ fn: l1, with: { north: 1 } }", "an agent's own matrix is A"],
    ["{ fn: quadratic, Q: -1 }", ".Q: the cost is not convex"],
    ["{ fn: quadratic, Q: [[1, 2], [2, 1]] }", ".Q: the cost is not convex"],
    ["{ fn: quadratic, Q: [[0, 1], [1, 0]] }", ".Q: the cost is not convex"],
    ["{ fn: quadratic, Q: [[2, 1], [0, 2]] }", ".Q: Q must be symmetric, but has 1 at [0, 1] and 0 at [1, 0]"],
    ["{ fn: quadratic, Q: [[2, 1]] }", ".Q: must be square"],
    [
      "{ fn: piecewiseLinear, points: [[0, 0], [1, 2], [2, 3]] }",
      ".points[1]: the cost is not convex: its slope falls from 2 to 1",
    ],
    ["{ fn: logistic, labels: [1, 0] }", ".labels[1]: a label must be -1 or 1, not 0"],
    ["{ fn: l1, A: { file: data.csv } }", ".A.file: only a problem file on your own disk can name another file"],
  ])("cost %s", (term, cause) => {
    const message = refusal(() => parseProblemText(withTerm("cost", term), "p.yaml"));
    expect(message).toMatch(/^p\.yaml:7: agents\.north\.cost\[0\]/);
    expect(message).toContain(cause);
  });

  it.each([
    ["{ name: x }", "a constraint needs expr, equals, lower, upper, radius, cone, powerFlow or sum"],
    ["{ equals: 1, upper: 2 }", "equals and upper need a constraint each"],
    ["{ lower: [0, 3], upper: 2 }", ".lower[1]: the lower bound 3 is above the upper bound 2"],
    ["{ upper: .inf }", "write null for no bound"],
    ["{ equals: [1, null] }", ".equals[1]: expected a number"],
    ["{ radius: -1 }", "must be at least 0"],
    ["{ max: 1 }", "did you mean upper?"],
    ["{ sum: { south: { fn: l1 } } }", ".upper: is missing"],
    ["{ sum: { south: { fn: l1 } }, lower: 1, upper: 2 }", "not convex"],
    ["{ sum: { west: { fn: l1 } }, upper: 2 }", ".sum.west: there is no agent called west"],
    ["{ sum: { south: { fn: l1, with: { north: 1 } } }, upper: 2 }", "one agent's vector only"],
  ])("constraint %s", (term, cause) => {
    const message = refusal(() => parseProblemText(withTerm("constraints", term), "p.yaml"));
    expect(message).toMatch(/^p\.yaml:7: agents\.north\.constraints\[0\]/);
    expect(message).toContain(cause);
  });

  const shared = "shared: { size: 1 }\nagents: { a: {}, b: {}, c: {} }\n";
  const bomb = Array.from({ length: 12 }, (_, k) => `- &a${k + 1} [${Array(9).fill(`*a${k}`)}]`).join("\n");
  it.each([
    ["", "p.yaml:1: the file is empty"],
    ["- 1", "p.yaml:1: expected a map of keys"],
    ["name: x\nversion: 2\nagents: {}", "p.yaml:2: version: expected 1, found 2"],
    ["name: x\nagnets: {}", "p.yaml:2: agnets: unknown key; did you mean agents?"],
    ["agents: {}", "at least one agent"],
    ["name:\u00a0x\nagents: {}", "p.yaml:1: YAML needs a plain space here"],
    ["agents:\n  a:\n    cost: []", "p.yaml:2: agents.a.size: is missing"],
    ["agents:\n  a: { size: 1 }\n  a: { size: 2 }", 'p.yaml:3: the key "a" is written twice'],
    ["agents:\n  a: { size: 1, start: [1, 2] }", "p.yaml:2: agents.a.start: has 2 entries"],
    ["agents:\n  a: { size: 1e12 }", "must be at most"],
    ["agents:\n  a: { size: 1\n", "p.yaml:2: this is not valid YAML"],
    ["agents:\n\ta: {}", "p.yaml:2: this is not valid YAML"],
    ["agents: { a: { size: 1 } }\n---\nagents: {}", "p.yaml:2: a file holds one document"],
    ["agents: { a: { size: 1 } }\nlinks: ring", "p.yaml:2: links: only a problem with shared"],
    ["agents: { a: { size: 1 } }\nsolver:\n  timeout: soon", "p.yaml:3: solver.timeout: expected a time"],
    [
      "agents:\n a: { size: 1, constraints: [{ name: n, upper: 1 },\n   { name: n, lower: 0 }] }",
      "p.yaml:3: agents.a.constraints[1].name: a has two",
    ],
    [`${shared}links: rign`, 'p.yaml:3: links: "rign" is unknown; did you mean ring?'],
    [
      `${shared}links: [[a, b]]`,
      "p.yaml:3: links: the agents cannot all reach each other; they are in 2 pieces: {a, b} {c}",
    ],
    [`${shared}links:\n- [a, b]\n- [b, d]`, "p.yaml:5: links[1][1]: there is no agent called d"],
    ["shared: { size: 1 }\nagents:\n  a: { size: 1 }", "p.yaml:3: agents.a.size: with shared"],
    [
      "shared: { size: 2e7 }\nagents: { a: {}, b: {}, c: {}, d: {}, e: {}, f: {} }",
      "the limit is 100,000,000 unknowns and rows",
    ],
    [`definitions:\n- &a0 1\n${bomb}`, "the aliases stand for more than"],
    ["agents: &a { x: *a }", "no anchor &a is complete"],
    [`agents: ${"[".repeat(100_000)}`, "the limit is 40 levels"],
    [`agents: ${"{a: ".repeat(20_000)}`, "p.yaml:1:"],
    ["agents: !!js/function x", "p.yaml:1: this is not valid YAML"],
  ])("document %#", (text, message) => {
    expect(refusal(() => parseProblemText(text, "p.yaml"))).toContain(message);
  });

  const json = (last) =>
    `{"name": "a \\" [ { ,",\n "agents": {\n  "b": {"size": 1, "cost": [{"fn": "l1", "b": [7]}]},\n  "a": {"size": 2, "cost": [\n   {"fn": "l1"},\n   {"fn": "l1", "b": [1.5e-3,\n    ${last}]}]}}}`;
  it.each([
    [json('"2"'), "p.json:7: agents.a.cost[1].b[1]: expected a number"],
    [json("2, 3"), "p.json:6: agents.a.cost[1].b: has 3 entries"],
    [json("NaN"), "p.json:7: NaN is not a finite number"],
    [json("-Infinity"), "p.json:7: "],
    [json('"\u2022\\\u201a"'), "p.json:7: this is not valid JSON; if the file is not in UTF-8"],
    [json("2,"), "p.json:7: this is not valid JSON"],
    [json("2 3"), "p.json:7: this is not valid JSON"],
    [json("2").slice(0, -3), "p.json:7: this is not valid JSON"],
    [json("2").replace('"a": {', '"b": {'), 'p.json:4: the key "b" is written twice'],
    [json("2").replace('"size": 2, ', ""), "p.json:4: agents.a.size: is missing"],
    [
      `{"agents": {"a": {"size": 1, "cost": [{"fn": "x", "k": ${"[".repeat(1e5)}${"]".repeat(1e5)}}]}}}`,
      "nested more than 40",
    ],
  ])("JSON %#", (text, message) => {
    expect(refusal(() => parseProblemText(text, "p.json"))).toContain(message);
  });
});

it("leaves a function that is not loaded to the hosts, on request", () => {
  const problem = parseProblemText(withTerm("cost", "{ fn: mine, key: [1] }"), "p.yaml", { foreignFunctions: true });
  expect(() => splitProblem(problem).map(compilePart)).toThrow('there is no function called "mine"');
});

it("reads names as they are written, and anchors, merges and empty keys as YAML means them", () => {
  const text = `definitions: [&term { fn: l1, weight: 2 }]
name: 2024
shared: { size: 1 }
links: [[007, 1.10], [1.10, null_], [null_, __proto__]]
agents:
  007: { cost: [{ <<: *term, weight: 3, name: 1 }, *term] }
  1.10:
  null_: { cost: }
  __proto__: {}`;
  const problem = parseProblemText(text, "p.yaml");
  expect([problem.name, ...Object.keys(problem.agents)]).toEqual(["2024", "007", "1.10", "null_", "__proto__"]);
  expect(problem.agents["007"].cost).toEqual([
    { fn: "l1", weight: 3, name: "1" },
    { fn: "l1", weight: 2 },
  ]);
});

it("opens version 1 of a problem and of a part", () => {
  const x = { a: Float64Array.of(1, 2), b: Float64Array.of(4) };
  const terms = splitProblem(readProblemFile(inProject("test/fixtures/problem-v1.yaml"))).flatMap(
    (part) => compilePart(part).terms,
  );
  const values = terms
    .filter(({ isConstraint }) => !isConstraint)
    .map(({ matrices, b, fn }) => {
      const z = b.map((entry) => -entry);
      for (const [agent, matrix] of matrices) addProduct(matrix, x[agent], z);
      return Number(fn.value(z).toFixed(6)) + 0;
    });
  expect(values).toEqual([9, 9, 2, 5, 2, Number(Math.LN2.toFixed(6)), 5, 0, 7]);
  expect(compilePart(readPartFile(inProject("test/fixtures/part-v1.yaml"))).terms).toHaveLength(2);
});

it.each([
  ["with a byte-order mark and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["in UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["in Windows-1252", (text) => Buffer.from(`# Süd\n${text}`, "latin1")],
])("reads a problem saved %s", (_, saved) => {
  const path = join(scratch(), "p.yaml");
  writeFileSync(path, saved(textOf("examples/formation.yaml")));
  expect(readProblemFile(path)).toEqual(readProblemFile(inProject("examples/formation.yaml")));
});

describe("files that a problem names", () => {
  const files = {
    "p.yaml":
      "shared: { size: 2 }\nlinks: { file: net.txt }\nagents:\n  a: { file: parts/a.yaml }\n  file: { start: { file: row.csv } }",
    "net.txt": "a file\n",
    "row.csv": "5,6\n",
  };
  function open(part) {
    const folder = scratch(files);
    mkdirSync(join(folder, "parts"));
    writeFileSync(join(folder, "parts/a.yaml"), part);
    writeFileSync(join(folder, "parts/A.csv"), "x;y\n1,5;2\n3;4\n");
    writeFileSync(join(folder, "parts/bad.csv"), "1,2\n3,x\n");
    writeFileSync(join(folder, "parts/b.mtx"), "%%MatrixMarket matrix coordinate real general\n2 1 1\n2 1 9\n");
    return readProblemFile(join(folder, "p.yaml"));
  }

  it("are read from beside the file that names them", () => {
    expect(open("cost:\n- { fn: l1, A: { file: A.csv }, b: { file: b.mtx } }")).toEqual({
      shared: { size: 2 },
      links: [["a", "file"]],
      agents: {
        a: {
          cost: [
            {
              fn: "l1",
              A: [
                [1.5, 2],
                [3, 4],
              ],
              b: [0, 9],
            },
          ],
        },
        file: { start: [5, 6] },
      },
    });
  });

  it.each([
    ["{ fn: l1, A: { file: gone.csv } }", /parts.a\.yaml:2: agents\.a\.cost\[0\]\.A: .*gone\.csv: .*no such file/],
    ["{ fn: l1, A: { file: bad.csv } }", /a\.yaml:2: .*bad\.csv:2/],
    ["{ fn: l1, b: { file: A.csv } }", /a\.yaml:2: .*one row or one column, not 2 by 2/],
    ["{ fn: l1, b: { file: A.csv, skip: 1 } }", /a\.yaml:2: .*no other key/],
    ["{ fn: l1, B: 1 }", /a\.yaml:2: agents\.a\.cost\[0\]\.B: unknown key/],
  ])("place the fault of %s", (term, message) => {
    expect(refusal(() => open(`cost:\n- ${term}`))).toMatch(message);
  });

  it("are refused in an upload", () => {
    expect(refusal(() => parseProblemText(files["p.yaml"], "upload"))).toContain(
      "upload:2: links.file: only a problem file",
    );
    expect(refusal(() => parseProblem({ agents: { a: { file: "a.yaml" } } }))).toContain("only a problem file");
  });
});

describe("Matrix Market", () => {
  const read = (text) => toEntries(toMatrix(parseMatrixMarket(`%%MatrixMarket ${text}`, "m.mtx"), 0)).join(" ");

  it.each([
    ["matrix coordinate real general\n% note\n\n2 3 3\n2 3 1.5D1\n 1\t1 .5\n1 1 +1e0", "0,0,1.5 1,2,15"],
    ["MATRIX Coordinate Integer Symmetric\n2 2 2\n1 1 4\n2 1 3\n", "0,0,4 0,1,3 1,0,3"],
    ["matrix coordinate pattern symmetric\n2 2 1\n1 2\n", "0,1,1 1,0,1"],
    ["matrix coordinate real skew-symmetric\n2 2 1\n2 1 3\n", "0,1,-3 1,0,3"],
    ["matrix array real general\n2 2\n1\n2\n0\n4\n", "0,0,1 1,0,2 1,1,4"],
    ["matrix array real symmetric\n2 2\n1\n2\n3\n", "0,0,1 0,1,2 1,0,2 1,1,3"],
    ["matrix array real skew-symmetric\n3 3\n1 2 3\n", "0,1,-1 0,2,-2 1,0,1 1,2,-3 2,0,2 2,1,3"],
    ["vector coordinate real general\n3 1\n2 8\n", "1,0,8"],
  ])("reads %j", (text, entries) => expect(read(text)).toBe(entries));

  it.each([
    ["matrix coordinate complex general\n1 1 1\n1 1 1 1", "m.mtx:1: the matrix is complex"],
    ["matrix coordinate real general\n2 2 2\n1 1 1\n", "m.mtx:3: the file ends after 1 of its 2 entries"],
    ["matrix array real general\n1 1\n1\n2", "m.mtx:4: there are more than"],
    ["matrix coordinate real general\n2 2 1\n0 1 1", "m.mtx:3: there is no entry (0, 1)"],
    ["matrix coordinate real general\n2 2 1\n1 1 nan", "is not a finite number"],
    ["matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "m.mtx:4: a symmetric matrix must list one triangle"],
    ["matrix coordinate real general\n99999999999 2 0", "m.mtx:2: the limit is"],
  ])("refuses %j", (text, message) => expect(refusal(() => read(text))).toContain(message));
});

describe("split", () => {
  const names = [
    "__proto__",
    "../x",
    '<b>"',
    "<<",
    "007",
    "null",
    "North",
    "north",
    "con",
    "a/b",
    "a_b",
    " ",
    "é\n".repeat(99),
  ];

  it("gives each agent a harmless file of its own", () => {
    const fileNames = partFileNames(names);
    expect(new Set(fileNames.map((name) => name.toLowerCase())).size).toBe(names.length);
    for (const name of fileNames) expect(name).toMatch(/^[\p{L}\w][\p{L}\w.+-]{0,110}\.yaml$/u);
    expect([fileNames[6], fileNames[8], fileNames[10]]).toEqual(["North.yaml", "_con.yaml", "a_b.yaml"]);
  });

  it.each([3, 20_000])("writes parts with %i rows that read back the same, alone and as a problem's files", (rows) => {
    const b = Array.from({ length: rows }, (_, m) => (m + 1) / 7e9);
    const agent = (k) => ({
      size: 1,
      cost:
        k > 0
          ? [{ fn: "l1", name: names[k], with: Object.fromEntries([[names[k - 1], 1e21]]) }]
          : [{ fn: "l1", A: 0, b }],
    });
    const problem = parseProblem({ agents: Object.fromEntries(names.map((name, k) => [name, agent(k)])) });
    const files = partFiles(problem);
    const whole = { agents: Object.fromEntries(files.map(({ agent, fileName }) => [agent, { file: fileName }])) };
    const folder = scratch({
      ...Object.fromEntries(files.map(({ fileName, text }) => [fileName, text])),
      "whole.json": whole,
    });
    const parts = files.map(({ fileName }) => readPartFile(join(folder, fileName)));
    expect(JSON.stringify(parts)).toBe(JSON.stringify(splitProblem(problem)));
    expect(JSON.stringify(readProblemFile(join(folder, "whole.json")))).toBe(JSON.stringify(problem));
  });
});
