import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { Matrix, solve } from "ml-matrix";
import { afterAll, describe, expect, it } from "vitest";
import { loadProblem, loadUpload } from "../../formats/load.ts";
import { resultTables } from "../../formats/result-tables.ts";
import { normal, seededRandom } from "../../shared/linalg/random.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { prepareTable } from "../../shared/problem/models/table/prepare.ts";
import { simulate } from "../../simulator/simulate.ts";
import { dataAnswers, hasReference, referencePath, relativeError } from "../reference.ts";

const folder = mkdtempSync(join(tmpdir(), "proxmesh-tables-"));
afterAll(() => rmSync(folder, { recursive: true }));
function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const fit = async (files, options) =>
  simulate(parseProblem(await loadProblem(files, options)), resolveSettings({ method: options.method }));

const random = seededRandom(5);
const features = Array.from({ length: 30 }, (_, row) => [
  normal(random),
  5 + 0.3 * normal(random),
  row % 5 ? 0 : 3 * random(),
  2,
]);
const targets = features.map(([a, b, c]) => 4 + 2 * a - b + c + 0.1 * normal(random));
const lines = features.map((row, k) => [...row, targets[k]].join(","));
const csv = file("all.csv", ["a,b,rare,fixed,y", ...lines].join("\n"));
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Ridge by its normal equations. Standardizing is the same as penalising each weight by its column's variance. */
function ridge({ l2 = 1, intercept, standardize }) {
  const A = new Matrix(features.map((row) => (intercept ? [...row, 1] : row)));
  const penalties = A.variance("column", { unbiased: false }).map((variance, k) =>
    k === 4 ? 0 : l2 * (standardize ? variance || 1 : 1),
  );
  return solve(
    A.transpose().mmul(A).add(Matrix.diag(penalties)),
    A.transpose().mmul(Matrix.columnVector(targets)),
  ).to1DArray();
}

describe("fitting a table", () => {
  it.each([
    {},
    { l2: 7, intercept: true, agents: 5, topology: "star" },
    { l2: 7, standardize: true },
    { l2: 7, standardize: true, intercept: true, agents: 3 },
    { l2: 300, method: "ahu", agents: 3 },
    { l2: 300, method: "ahu", agents: 2, standardize: true },
  ])("with %j gives ridge's closed form and its fit", async (options) => {
    const result = await fit([csv], { model: "ridge", ...options });
    const weights = ridge(options);
    expect(result.status).toBe("solved");
    expect(relativeError(result.x, weights)).toBeLessThan(1e-3);
    expect(result.columns).toEqual(["a", "b", "rare", "fixed", ...(options.intercept ? ["(intercept)"] : [])]);
    const error = mean(
      features.map(
        (row, k) => ([...row, 1].reduce((sum, value, j) => sum + value * (weights[j] ?? 0), 0) - targets[k]) ** 2,
      ),
    );
    const variance = mean(targets.map((value) => (value - mean(targets)) ** 2));
    expect(result.fit).toEqual({
      model: "ridge",
      target: "y",
      rows: 30,
      rmse: expect.closeTo(Math.sqrt(error), 2),
      r2: expect.closeTo(1 - error / variance, 2),
    });
  });

  it("leaves the intercept out of the l1 penalty too", async () => {
    const { x } = await fit([csv], { model: "elastic-net", l1: 1e4, intercept: true });
    expect(relativeError(x, [0, 0, 0, 0, mean(targets)])).toBeLessThan(1e-4);
  });

  it("finds the widest margin with svm", async () => {
    const result = await fit([file("svm.csv", "x,side\n1,Left\n0,left\n3,right\n7,right\n")], {
      model: "svm",
      l2: 0.1,
      intercept: true,
      agents: 2,
    });
    expect(relativeError(result.x, [1, -2])).toBeLessThan(1e-4);
    expect(result.fit).toMatchObject({ classes: ["Left", "right"], accuracy: 1 });
  });

  it("takes one file an agent, with columns in any order", async () => {
    const reversed = (line) => line.split(",").reverse().join(";");
    const files = [
      file("north.csv", ["a,b,rare,fixed,y", ...lines.slice(0, 7)].join("\n")),
      file("__proto__.txt", ["A,B,Rare,Fixed,Y", ...lines.slice(7)].map(reversed).join("\n")),
    ];
    const result = await fit(files, { model: "ridge" });
    expect(Object.keys(result.agents)).toEqual(["north", "__proto__"]);
    expect(relativeError(result.x, ridge({}))).toBeLessThan(1e-4);
  });

  it("has one agent for each node of a graph file, even with too few rows to go round", async () => {
    const topology = file("chain.txt", Array.from({ length: 31 }, (_, k) => `${k} ${k >> 1}`).join("\n"));
    const result = await fit([csv], { model: "ridge", topology });
    expect(Object.keys(result.agents)).toHaveLength(31);
    expect(relativeError(result.x, ridge({}))).toBeLessThan(1e-3);
  });

  it("writes results that a spreadsheet shows and does not run", async () => {
    const result = await fit([file("names.csv", '"=1+1","größe, ""m""",y\n1,0,1\n0,1,-3\n1,1,0\n')], {
      model: "ridge",
    });
    const rows = parse(resultTables(result).get("weights.csv"), { bom: true });
    expect(rows).toEqual([
      ["column", "weight"],
      ["'=1+1", String(result.x[0])],
      ['größe, "m"', String(result.x[1])],
    ]);
  });
});

describe("reading a table", () => {
  const upload = (text, options) => loadUpload("t", Buffer.from(text), { model: "logistic", agents: 1, ...options });

  it("reads LIBSVM as the same rows in CSV", async () => {
    const sparse = await upload("# note\n+1 qid:1 3:2.5 1:-1 \n0\n\n1 2:0 3:1e-2 # why\n");
    expect(sparse.agents).toEqual((await upload("-1,0,2.5,1\n0,0,0,0\n0,0,0.01,1\n")).agents);
    expect((await upload("1 0:1\n2 1:1\n")).table).toMatchObject({
      columns: ["feature0", "feature1"],
      classes: ["1", "2"],
    });
  });

  it("orders classes as numbers, and finds them across files that each hold one", async () => {
    const problem = await loadProblem([file("ten.csv", "x,y\n1,10\n"), file("nine.csv", "x,y\n1,9.0\n")], {
      model: "svm",
    });
    expect(Object.values(problem.agents).map(({ cost }) => cost[0].labels)).toEqual([[1], [-1]]);
  });

  it("picks and leaves out columns by name or number", async () => {
    const { table, agents } = await upload("id,y,on,x\nA1,b,TRUE,2\nA2,a,false,3\n", { target: "2", ignore: ["ID"] });
    expect(table).toMatchObject({ columns: ["on", "x"], target: "y" });
    expect(agents.agent1.cost[0].A.values).toEqual([1, 2, 3]);
  });

  it("keeps 50,000 features sparse, standardized too", async () => {
    const text = Array.from({ length: 100 }, (_, row) => `${row % 2} ${row + 1}:1 ${50_000 - row}:2`).join("\n");
    const problem = await upload(text, { intercept: true, standardize: true });
    const { plan, parts } = prepareRun(problem, resolveSettings());
    const alone = {
      *reduce({ sum }) {
        yield;
        return { sum };
      },
    };
    const dialogue = prepareTable(alone, parts[0], plan);
    let step = dialogue.next();
    while (!step.done) step = dialogue.next();
    const matrix = step.value.part.terms[0].matrices.get("agent1");
    expect([matrix.columns, matrix.values.length]).toEqual([50_001, 300]);
  });

  it.each([
    ["1 1:1\n0 2:1 2:3\n", {}, "t:2: feature 2 is given twice"],
    ["1 1:1\n0 2:\n", {}, "t:2: feature 2 is empty"],
    ["1 1:1\n2:1\n", {}, "t:2: this row has no label"],
    ["1 1:1\n0 99999999999:1\n", {}, "beyond the limit of 1,000,000 features"],
    ["a,y\n1,1\n2,1\n", {}, "as every row does"],
    ["a,y\n1,1\n2,2\n3,x\n", { model: "ridge" }, 't:4: column 2 ("y") holds "x", though other rows have a number'],
    ["a,y\n1,1\n2,0\n", { target: "z" }, 'has no column "z" for --target. Its columns are "a", "y"'],
    ["a,y\n1,1\n2,0\n", { agents: 3 }, "has 2 rows, which cannot be cut over --agents 3"],
    ["a,y\n1,1\n2,0\n", { agents: 2, method: "ahu" }, "there are 1 for 2 agents"],
    ["a,y\n1,1\n2,0\n", { delta: 2 }, "--delta belongs to --model huber"],
    ["a,y\n1,1\n2,0\n", { l2: -1 }, "--l2: "],
    ["a,y\n1,1\n2,0\n", { topology: "/etc/hosts" }, "an upload cannot name a graph file"],
    ["a,y\n1,1\n2,0\n", { areas: "/etc/hosts" }, "an upload cannot name a file of areas"],
  ])("refuses %j with %j", async (text, options, message) => {
    await expect(upload(text, options)).rejects.toThrow(message);
  });
});

describe("flags and kinds of file", () => {
  it("lays --topology over a shared problem file", async () => {
    expect((await loadProblem(["examples/sensors.yaml"], { topology: "Star" })).links).toBe("star");
  });

  it.each([
    [[csv], {}, "is a table, so say what to fit with --model"],
    [[csv], { model: "ridge", topology: "rign" }, '--topology "rign" is neither a file nor one of ring'],
    [[csv, csv], { model: "ridge", agents: 3 }, "there are 2 files, one for each agent, but --agents is 3"],
    [
      ["examples/ieee14.m"],
      { topology: "ring" },
      "is a grid, and --topology applies only to a table or a problem file",
    ],
    [["examples/two-generators.yaml"], { topology: "ring" }, "has no shared vector"],
    [["examples/two-generators.yaml"], { agents: 2 }, /--agents applies only to a grid or .*a table/],
  ])("refuses case %#", async (files, options, message) => {
    await expect(loadProblem(files, options)).rejects.toThrow(message);
  });

  it("writes a grid's result as tables", async () => {
    const problem = await loadProblem(["examples/ieee14.m"]);
    const tables = resultTables(await simulate(problem, resolveSettings()), problem);
    const rows = (name) => parse(tables.get(name), { columns: true, cast: true });
    expect(rows("buses.csv")[2]).toMatchObject({ bus: 3, load_mw: 94.2, price_per_mwh: expect.closeTo(39.016, 2) });
    expect(rows("generators.csv")[0]).toMatchObject({ generator: 1, bus: 1, output_mw: expect.closeTo(220.97, 1) });
    expect(rows("branches.csv")).toHaveLength(20);
  });
});

describe.skipIf(!hasReference)("the public tables", () => {
  const networks = [
    { agents: 8 },
    ...["Abilene.gml", "Geant2012.graphml"].map((name) => ({ topology: referencePath(`data/topologies/${name}`) })),
  ];
  // Each table and model takes one network in turn; PROXMESH_ALL_NETWORKS=1 runs all three.
  const cases = dataAnswers
    .filter(({ kind }) => kind === "table")
    .flatMap((answer, k) =>
      (process.env.PROXMESH_ALL_NETWORKS ? networks : [networks[k % 3]]).map((network) => ({ ...answer, network })),
    );

  it.each(cases)("$file by $model is right", { timeout: 120_000 }, async (expected) => {
    const options = {
      ...expected.parameters,
      ...expected.network,
      model: expected.model.replace("_", "-"),
      target: expected.target ?? undefined,
    };
    const result = await fit([referencePath(`data/${expected.file}`)], options);
    expect(result.status).toBe("solved");
    expect(Math.abs(result.objective / expected.objective - 1)).toBeLessThan(1e-5);
    expect(relativeError(result.x, expected.x)).toBeLessThan(1e-3);
    if (expected.feature_names) expect(result.columns).toEqual(expected.feature_names);
    if (expected.rows_classified_correctly)
      expect(result.fit.accuracy * expected.rows).toBeCloseTo(expected.rows_classified_correctly);
  });
});
