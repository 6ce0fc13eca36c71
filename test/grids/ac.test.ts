import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { compare } from "../../experiments/compare.ts";
import { loadUpload } from "../../formats/load.ts";
import { gridFrontend } from "../../formats/models/grid/frontend.ts";
import { resultTables } from "../../formats/result-tables.ts";
import { readText } from "../../formats/text.ts";
import { functionFromSpec } from "../../shared/functions/catalogue.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { allMethods } from "../../shared/methods/catalogue.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { Simulation, simulate } from "../../simulator/simulate.ts";
import { caseText, generator, piecewise, polynomial, twoBuses } from "../formats/cases.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { expectPowerFlow, tablesOf } from "./ac-check.ts";

const load = (text, options = {}) => loadUpload("made.m", Buffer.from(text), { model: "ac", ...options });
const run = (problem, settings = {}) => simulate(problem, settingsSchema.parse(settings));
const written = ({ baseMVA, ...tables }) => caseText(tables);
const ieee14 = tablesOf(readFileSync("examples/ieee14.m", "utf8"));

/** The 14-bus case after an edit of its tables. */
function edited(edit) {
  const tables = structuredClone(ieee14);
  for (const row of tables.gen) row.push(...new Array(21 - row.length).fill(0));
  edit(tables);
  return tables;
}

async function solved(tables, agents = 2) {
  const result = await run(await load(written(tables), { agents }));
  expect(result.status, result.message).toBe("solved");
  expectPowerFlow(tables, result.grid);
  return result;
}

/** Every kind of equipment, and of limit that binds. */
const everything = edited(({ bus, gen, branch, gencost }) => {
  bus[0][8] = 20;
  bus[8][4] = 3;
  branch[0][5] = 100;
  branch[2].splice(11, 2, -30, 4);
  branch[8][9] = -3;
  gen[1].splice(10, 6, 0, 100, -40, 30, -10, -10);
  gen.push([14, 0, 0, 0, -5, 1, 100, 1, 0, -20, ...new Array(11).fill(0)]);
  gencost[2] = piecewise([0, 0], [20, 600], [100, 4200]);
  gencost.push(piecewise([-20, -900], [-8, -480], [0, 0]));
  gencost.push(...gen.map((_, k) => (k === 3 ? piecewise([-10, 5], [0, 0], [10, 8]) : polynomial(0.002, 0, 0))));
});
everything.dcline = [[1, 13, 1, 0, 0, 0, 0, 1, 1, 0, 12, -2, 2, -1, 1, 0.5, 0.03]];

describe("the AC model", () => {
  it("gives MATPOWER's cost for the 14-bus case, by bus and by area, and calls it local", async () => {
    for (const agents of [1, 3, 14]) {
      const result = await solved(ieee14, agents);
      expect(result.objective).toBeCloseTo(8081.53, 1);
      expect(result.grid.ac.losses).toBeCloseTo(9.287, 2);
      expect(result.method).toBe("interior-point");
      expect(result.message).toMatch(/local optimum/);
      expect(resultTables(result).get("summary.csv")).toContain("optimum,local");
    }
  });

  it("is compared with a reference that admm cannot give", async () => {
    const { solved, notes } = await compare(await load(written(ieee14), { agents: 1 }), settingsSchema.parse({}));
    expect(solved).toBe(1);
    expect(notes.join("\n")).toMatch(/reference is interior-point.*local optimum/s);
  });

  it("has the derivatives that finite differences give", async () => {
    const { agents } = await load(written(everything), { agents: 2 });
    const [{ powerFlow, A }] = agents.area1.constraints;
    const size = A.shape[0];
    const rows = functionFromSpec({ fn: "powerFlow", size, powerFlow }).nonlinear;
    const random = seededRandom(1);
    const z = Float64Array.from({ length: size }, () => 0.8 + 0.4 * random());
    const y = rows.lower.map(() => random() - 0.5);
    const at = (point) => {
      const [values, slopes] = [new Float64Array(y.length), new Float64Array(rows.rows.length)];
      rows.evaluate(point, values, slopes);
      const gradient = new Float64Array(size);
      for (const [e, row] of rows.rows.entries()) gradient[rows.columns[e]] += y[row] * slopes[e];
      return { value: values.reduce((sum, value, i) => sum + y[i] * value, 0), gradient };
    };
    const [diagonal, triangles] = [new Float64Array(size), rows.cliques.map(() => new Float64Array(10))];
    rows.addHessian(z, y, diagonal, triangles);
    const hessian = Array.from(diagonal, (entry, k) => new Float64Array(size).with(k, entry));
    rows.cliques.forEach((clique, c) => {
      const pairs = clique.flatMap((i, k) => clique.slice(k).map((j) => [i, j]));
      for (const [e, [i, j]] of pairs.entries()) hessian[j][i] = hessian[i][j] += triangles[c][e];
    });
    for (let k = 0; k < size; k++) {
      const [up, down] = [1e-5, -1e-5].map((step) => at(z.with(k, z[k] + step)));
      expect((up.value - down.value) / 2e-5).toBeCloseTo(at(z).gradient[k], 5);
      for (let j = 0; j < size; j++) expect((up.gradient[j] - down.gradient[j]) / 2e-5).toBeCloseTo(hessian[k][j], 5);
    }
  });

  it("prices loads and limits as small changes of them do", async () => {
    const { grid } = await solved(everything);
    const bound = (of, at, limit) =>
      grid.ac.binding.find((each) => each.of === of && each.at === at && each.limit === limit)?.price;
    const probes = [
      ["bus", 9, 2, 0.05, grid.prices[10]],
      ["bus", 9, 3, 0.05, grid.ac.reactivePrices[10]],
      ["bus", 0, 11, 1e-4, -bound("bus", 1, "Vmax")],
      ["branch", 0, 5, 0.05, -bound("branch", 1, "rateFrom")],
      ["branch", 2, 12, 0.002, -bound("branch", 3, "angmax")],
      ["dcline", 0, 10, 0.05, -bound("dcLine", 1, "Pmax")],
    ];
    for (const [table, row, column, step, price] of probes) {
      const costs = [];
      for (const sign of [1, -1]) {
        const tables = structuredClone(everything);
        tables[table][row][column] += sign * step;
        costs.push((await solved(tables, 1)).objective);
      }
      expect((costs[0] - costs[1]) / (2 * step) / price, `${table} ${column}`).toBeCloseTo(1, 2);
    }
  });

  it("keeps capability curves and power factors, and counts every cost", async () => {
    const { grid, objective } = await solved(everything, 14);
    const [p, q] = [grid.generation, grid.ac.reactiveGeneration];
    expect(q[1]).toBeCloseTo(30 - 0.4 * p[1], 4);
    expect(p[5]).toBeLessThan(-1);
    expect(q[5]).toBeCloseTo(p[5] / 4, 5);
    const costs = [...p, ...q].map((power, k) => {
      const [model, , , n, ...c] = everything.gencost[k];
      if (model === 2) return c.reduce((sum, coefficient) => sum * power + coefficient, 0);
      const line = (j) =>
        c[2 * j + 1] + ((power - c[2 * j]) * (c[2 * j + 3] - c[2 * j + 1])) / (c[2 * j + 2] - c[2 * j]);
      return Math.max(...Array.from({ length: n - 1 }, (_, j) => line(j)));
    });
    expect(objective).toBeCloseTo(
      costs.reduce((sum, cost) => sum + cost),
      4,
    );
  });

  it.each([
    ["shifts of 150 degrees", ({ branch }) => [7, 8, 9].map((k) => branch[k].splice(9, 1, 150))],
    ["shifts a whole turn apart", ({ branch }) => [7, 8, 9].map((k) => branch[k].splice(9, 1, k === 8 ? -210 : 150))],
    ["a reference at 170 degrees", ({ bus }) => bus[0].splice(8, 1, 170)],
    ["limits of 1e9 and Inf", ({ gen }) => [gen[0].splice(8, 2, 1e9, -1e9), gen[2].splice(3, 2, Infinity, -Infinity)]],
    [
      "an island with nothing on it, and an isolated bus",
      ({ bus, branch }) => {
        bus.push(...[1, 1, 4].map((type, k) => [15 + k, type, 0, 0, 1, 5, 1, 1, 0, 0, 1, 1.06, 0.94]));
        branch.push(branch[0].with(0, 15).with(1, 16), branch[0].with(1, 17));
      },
    ],
  ])("finds the same cost with %s", async (_, edit) => {
    expect((await solved(edited(edit), 3)).objective).toBeCloseTo(8081.53, 1);
  });

  // The expected values are from reference-opf.py.
  it.each([
    ["cubic", [polynomial(1e-4, 0.04, 20, 50), polynomial(0, 0.002, 0.1, 20, 0)], 8395.1687, [144.725, 42.129, 41.979]],
    [
      "S-shaped and concave",
      [polynomial(4e-4, -0.09, 30, 0), ieee14.gencost[1], polynomial(-0.02, 44, 0)],
      7948.5049,
      [184.078, 38.339, 0],
    ],
    [
      "quartic real and reactive",
      [1, 2, 3, 4, 5]
        .map((k) => polynomial(k * 1e-6, 0, 0, 0, 0))
        .concat(Array(5).fill(polynomial(1e-4, 0, 0.01, 0.1, 0))),
      102.801,
      [69.629, 55.871, 50.152],
    ],
  ])("takes %s costs", async (_, costs, objective, outputs) => {
    const result = await solved(
      edited(({ gencost }) => Object.assign(gencost, costs)),
      3,
    );
    expect(result.objective).toBeCloseTo(objective, 3);
    expect(result.grid.generation.slice(0, 3)).toEqual(outputs.map((output) => expect.closeTo(output, 2)));
  });

  it("does not stop at the dearest point of two concave costs, where it starts", async () => {
    const concave = polynomial(-1e-4, -0.02, 30, 0);
    const gen = [1, 1].map((at) => generator(at, 100).with(3, 50).with(4, -50));
    const { status, objective } = await run(await load(caseText({ ...twoBuses, gen, gencost: [concave, concave] })));
    // One unit gives all 100 MW for 2,700 $/h. An even split meets the KKT conditions too, at 2,875.
    if (status === "solved") expect(objective).toBeCloseTo(2700, 2);
    else expect(status).toBe("limit");
  });

  it("keeps a cost that need not be convex from every convex method", () => {
    const cost = { fn: "powerCost", coefficients: [-1, 0, 0] };
    const problem = (agent) => parseProblem({ agents: { a: { size: 1, ...agent } } });
    expect(() => problem({ constraints: [{ sum: { a: cost }, upper: 1 }] })).toThrow("need not be convex");
    expect(() => prepareRun(problem({ cost: [cost] }), settingsSchema.parse({ method: "admm" }))).toThrow(
      "needs a convex problem",
    );
  });

  it("leaves Q free at a pump whose limits give no power factor, and says so", async () => {
    const [tables, notes] = [edited(({ gen }) => gen[1].splice(8, 2, 0, -10)), []];
    const result = await run(await load(written(tables), { agents: 1, note: (text) => notes.push(text) }));
    expect(notes).toEqual([expect.stringMatching(/no power factor.* rows 2$/)]);
    tables.gen[1][8] = 1e-9;
    expect(result.objective).toBeCloseTo((await solved(tables, 1)).objective, 3);
  });

  it("solves a case with no cost, and two islands each on its own", async () => {
    expect((await solved(edited(({ gencost }) => gencost.fill(polynomial(0))))).objective).toBe(0);
    const twice = edited(({ bus, gen, branch, gencost }) => {
      bus.push(...bus.map((row) => row.with(0, row[0] + 20).with(1, 1)));
      gen.push(...gen.map((row) => row.with(0, row[0] + 20)));
      branch.push(...branch.map((row) => row.with(0, row[0] + 20).with(1, row[1] + 20)));
      gencost.push(...gencost);
    });
    expect((await solved(twice, 4)).objective / 2).toBeCloseTo(8081.53, 1);
  });

  it("follows loads and trips to what a fresh case gives, on a lossy network", async () => {
    const simulation = new Simulation(settingsSchema.parse({ faults: { loss: 0.2 } }));
    let problem = await load(written(ieee14), { agents: 3 });
    const first = await simulation.solve(problem);
    const tables = structuredClone(ieee14);
    const steps = [
      [{ loadScale: 1.02 }, () => tables.bus.map((row) => row.splice(2, 2, 1.02 * row[2], 1.02 * row[3]))],
      [
        { loads: { 3: 47.1 }, reactiveLoads: { 4: 2 } },
        () => [tables.bus[2].splice(2, 2, 47.1, 9.5), tables.bus[3].splice(3, 1, 2)],
      ],
      [
        { trip: { branches: [[7, 8]] }, ratings: { 1: 90 } },
        () => [tables.branch[13].splice(10, 1, 0), tables.branch[0].splice(5, 1, 90)],
      ],
      [{ trip: { generators: [5] } }, () => tables.gen[4].splice(7, 1, 0)],
    ];
    for (const [grid, edit] of steps) {
      problem = applyUpdate(problem, { grid });
      edit();
      const result = await simulation.solve(problem);
      expect(result.status).toBe("solved");
      expectPowerFlow(tables, result.grid);
      expect(result.objective).toBeCloseTo((await solved(tables, 1)).objective, 2);
      if (grid.loadScale) expect(result.rounds).toBeLessThan(first.rounds);
    }
  });
});

describe("an AC run that is not solved", () => {
  it("ends soon as a limit, and names the bus that cannot be served", async () => {
    const result = await run(
      await load(written(edited(({ branch }) => [16, 19].map((k) => branch[k].splice(10, 1, 0))))),
    );
    expect(result.status).toBe("limit");
    expect(result.message).toMatch(/bus 14 lacks 14.9 MW; bus 14 lacks 5 MVAr\.$/);
    expect(result.rounds).toBeLessThan(100);
    expect(result.grid.prices).toEqual({});
  });

  it("ends soon when it is only just out of reach", async () => {
    // The 259 MW of load and the least losses need more than this.
    const tight = edited(({ gen }) => gen.map((row, k) => row.splice(8, 1, k === 0 ? 260 : 0)));
    const result = await run(await load(written(tight), { agents: 1 }));
    expect(result.message).toMatch(/^No feasible point.* lacks [\d.]+ MW/);
    expect(result.rounds).toBeLessThan(70);
  });

  it("keeps the point that it found when the tolerance is out of reach", async () => {
    const result = await run(await load(written(ieee14), { agents: 1 }), { tol: 1e-17 });
    expect(result).toMatchObject({ status: "limit", objective: expect.closeTo(8081.53, 1) });
    expect(result.message).toMatch(/is feasible, but/);
    expect(result.rounds).toBeLessThan(50);
  });

  it("is a limit when it is cut short", async () => {
    const result = await run(await load(written(ieee14), { agents: 2 }), { maxRounds: 3 });
    expect([result.status, result.rounds]).toEqual(["limit", 3]);
  });

  it("is refused by every other method, by name", async () => {
    const problem = await load(written(ieee14), { agents: 2 });
    for (const { name } of allMethods().filter(({ name }) => !["auto", "interior-point"].includes(name))) {
      const refusal = new RegExp(
        `^${name} needs a convex problem, but .* AC power-flow .*These apply:.* interior-point`,
      );
      expect(() => prepareRun(problem, settingsSchema.parse({ method: name }))).toThrow(refusal);
    }
  });

  it.each([
    [({ branch }) => branch[3].splice(2, 2, 0, 0), /made.m:\d+: branch 4 has no impedance/],
    [({ bus }) => bus[3].splice(11, 2, 0.9, 1.1), /bus row 4 has Vmin 1.1 and Vmax 0.9/],
  ])("names a figure that the model cannot take", (edit, cause) =>
    expect(load(written(edited(edit)))).rejects.toThrow(cause),
  );
});

describe("a solved case", () => {
  it("has the AC solution in MATPOWER's columns, and reads back", async () => {
    const problem = await load(written(everything), { agents: 2 });
    const result = await run(problem);
    const text = gridFrontend.solvedFile.texts(result, problem, "14 solved")[0][1];
    const { bus, gen, branch, dcline } = tablesOf(text);
    const byBus = (column) => Object.fromEntries(bus.map((row) => [row[0], row[column - 1]]));
    const of = (table, column) => table.map((row) => row[column - 1]);
    const ac = {
      ...{ voltages: byBus(8), reactiveGeneration: of(gen, 3), dcReactive: dcline.map((row) => row.slice(5, 7)) },
      ...{ reactiveFlows: of(branch, 15), toFlows: of(branch, 16), reactiveToFlows: of(branch, 17) },
    };
    expectPowerFlow(everything, {
      generation: of(gen, 2),
      angles: byBus(9),
      flows: of(branch, 14),
      dcFlows: of(dcline, 4),
      ac,
    });
    expect([bus, gen, branch, dcline].map(([row]) => row.length)).toEqual([17, 25, 21, 23]);
    expect([byBus(14), byBus(15)]).toEqual([result.grid.prices, result.grid.ac.reactivePrices]);
    expect(Math.min(bus[0][15], branch[0][17], branch[2][20], dcline[0][18])).toBeGreaterThan(0);
    expect(text).toContain(`\nmpc.et = ${result.seconds};\n`);
    expect(text).toMatch(/^function mpc = case_14_solved\n% A local optimum/);
    expect((await run(await load(text, { agents: 1 }))).objective).toBeCloseTo(result.objective, 3);
  });

  const solvedTables = async (tables, options) => {
    const problem = await load(written(tables), { agents: 2, ...options });
    return tablesOf(gridFrontend.solvedFile.texts(await run(problem), problem, "solved")[0][1]);
  };

  it.each([
    ["upper", [0, 100, -40, 30, -10, -10]],
    ["lower", [0, 100, 20, 50, 70, 80]],
    ["rising upper", [0, 100, -40, -5, -40, 20]],
  ])(
    "has multipliers that make up the gap between price and marginal cost on the %s line of a curve",
    async (_, curve) => {
      const { bus, gen, gencost } = await solvedTables(edited(({ gen }) => gen[1].splice(10, 6, ...curve)));
      const [pMax, pMin, qMax, qMin] = gen[1].slice(21);
      expect(Math.min(pMax + pMin, qMax + qMin)).toBeGreaterThan(1e-3);
      expect([pMax * pMin, qMax * qMin]).toEqual([0, 0]);
      expect(pMax - pMin).toBeCloseTo(bus[1][13] - 2 * gencost[1][4] * gen[1][1] - gencost[1][5], 3);
      expect(qMax - qMin).toBeCloseTo(bus[1][14], 3);
    },
  );

  it("keeps the statuses at an isolated bus, and gives what is idle no output", async () => {
    const tables = edited(({ bus, gen, branch, gencost }) => {
      bus.push(bus[13].with(0, 15).with(1, 4));
      gen.push(gen[1].with(0, 15));
      gencost.push(gencost[1]);
      branch.push(branch[0].with(1, 15));
    });
    tables.dcline = [[1, 15, 1, 5, 5, 0, 0, 1, 1, 0, 12, -2, 2, -1, 1, 0, 0]];
    const { gen, branch, dcline } = await solvedTables(tables, { model: "dc" });
    expect([gen[5][7], branch[20][10], dcline[0][2]]).toEqual([1, 1, 1]);
    expect([gen[5][1], gen[5][2], branch[20][13], dcline[0][3]]).toEqual([0, 0, 0, 0]);
  });

  it("prices a DC line's negative limit at its to end, and makes no curve of old multipliers", async () => {
    const dcline = [[2, 1, 1, 0, 0, 0, 0, 1, 1, -50, 50, 0, 0, 0, 0, 0, 0.2]];
    const tables = { ...twoBuses, branch: [twoBuses.branch[0].with(5, 10)], dcline };
    const found = await solvedTables(
      { ...tables, gen: tables.gen.map((row) => [...row, 0, 7, 0, 0]) },
      { model: "dc" },
    );
    // One more MW from bus 1, at 10 $/MWh, arrives as 1 / 0.8 MW, at 30.
    expect(found.dcline[0][17]).toBeCloseTo(30 / 0.8 - 10, 3);
    expect(found.gen[0].slice(10, 16)).toEqual([0, 0, 0, 0, 0, 0]);
  });

  it("has the DC solution, with the price of a full line", async () => {
    const { branch: line } = await import("../formats/cases.ts");
    const problem = await load(caseText({ ...twoBuses, branch: [line(1, 2, 0.1, { rate: 60 })] }), { model: "dc" });
    const { bus, gen, branch } = tablesOf(gridFrontend.solvedFile.texts(await run(problem), problem, "solved")[0][1]);
    const figures = [bus[0][13], bus[1][13], gen[0][1], gen[1][1], ...branch[0].slice(13)];
    expect(figures).toEqual([10, 30, 60, 40, 60, 0, -60, 0, 20, 0, 0, 0].map((value) => expect.closeTo(value, 3)));
  });
});

describe.skipIf(!hasReference)("PGLib", () => {
  const cases = hasReference
    ? readReference("data/suites.json").filter(
        ({ kind, file }) => kind === "ac" && /case(\d\d?_|118.*sad|300.*api)/.test(file),
      )
    : [];
  it.each(cases)("$file has the published cost", async ({ file, objective }) => {
    const text = readText(referencePath(`data/${file}`));
    const result = await run(await load(text, { agents: 3 }));
    expect(result.status).toBe("solved");
    expect(Math.abs(result.objective / objective - 1)).toBeLessThan(1e-4);
    expectPowerFlow(tablesOf(text), result.grid);
  });
});
