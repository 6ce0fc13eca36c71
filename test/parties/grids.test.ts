import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { gridFrontend } from "../../formats/models/grid/frontend.ts";
import { topologyOf } from "../../shared/engine/topology.ts";
import { parseCertified, verifyResult } from "../../shared/engine/verification/verify.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { solveGrid } from "../formats/central.ts";
import { tablesOf } from "../grids/ac-check.ts";
import { hasReference, relativeError } from "../reference.ts";
import { cutCase, expectWhole, loaded, pglib, rehearsed, wholeAnswer } from "./inputs.ts";

const IEEE14 = readFileSync("examples/ieee14.m", "utf8");
const EXAMPLE = Object.fromEntries(
  ["north.m", "south.m", "east.m", "ties.csv"].map((name) => [
    name,
    readFileSync(`examples/operators/${name}`, "utf8"),
  ]),
);
const withTies = (change) => ({ ...EXAMPLE, "ties.csv": change(EXAMPLE["ties.csv"]) });

describe.each(["dc", "ac"])("operators' own cases in %s", (model) => {
  it.skipIf(!hasReference)("give the objective, prices and tie flows of the whole case118", async () => {
    const { text } = pglib("case118_ieee");
    const { files, places, tieRows } = cutCase(text);
    const [problem, whole] = [await loaded(files, { model, agents: 2 }), await wholeAnswer(text, model)];
    const result = await simulate(problem, settingsSchema.parse({}));
    expectWhole(result.objective, result.grids, whole, places);
    const flows = result.ties.map(({ flow }) => flow);
    expect(
      relativeError(
        flows,
        tieRows.map((row) => whole.grid.flows[row]),
      ),
    ).toBeLessThan(1e-5);
    expect(verifyResult(problem, parseCertified(result)).verified).toBe(true);
  });

  it("keep one reference where each area is in several islands", async () => {
    const { files, places } = cutCase(IEEE14, 3, (id) => (id - 1) % 3);
    const [result, whole] = [await rehearsed(files, { model }), await wholeAnswer(IEEE14, model)];
    expectWhole(result.objective, result.grids, whole, places);
    for (const [id, [area, bus]] of places)
      expect(result.grids[area].angles[bus]).toBeCloseTo(whole.grid.angles[id], 3);
  });

  it("price a tie at what one more MW of its rating saves", async () => {
    const rated = (rating) =>
      rehearsed(
        withTies((text) => text.replace(",30,", `,${rating},`)),
        { model },
      );
    const [less, { ties }, more] = [await rated(29.99), await rated(30), await rated(30.01)];
    expect(ties[2]).toMatchObject({ fromArea: "north", fromBus: 5, toArea: "south", toBus: 1 });
    expect(ties[2].shadowPrice).toBeCloseTo((less.objective - more.objective) / 0.02, 2);
    expect([ties[2].shadowPrice > 1, ties[3].shadowPrice]).toEqual([true, expect.closeTo(0, 4)]);
  });

  it("each get a solved case on their own base", async () => {
    const problem = await loaded(EXAMPLE, { model });
    const result = await simulate(problem, settingsSchema.parse({}));
    const solved = tablesOf(new Map(gridFrontend.solvedFile.texts(result, problem, "day")).get("day-east"));
    const given = tablesOf(EXAMPLE["east.m"]);
    const impedances = ({ baseMVA, branch }) => [baseMVA, branch.map((row) => row.slice(0, 5))];
    expect(impedances(solved)).toEqual(impedances(given));
    expect(solved.bus.map((row) => row[13])).toEqual(Object.values(result.grids.east.prices));
  });
});

describe("a table of ties", () => {
  it("is read as a spreadsheet saves it, with a line written either way", async () => {
    const [header, ...rows] = EXAMPLE["ties.csv"].replace("south,4,east,5", "East,5,SOUTH,4").trim().split("\n");
    const cells = (line, last) => `${last};${line.split(",").reverse().join(";").replaceAll(".", ",")}`;
    const titles = cells(header.toUpperCase().replaceAll("_", " ").replace(",R,X,", ",R (pu),X_pu,"), "Name");
    const saved = `\ufeffsep=;\r\n${titles}\r\n${rows.map((row, k) => cells(row, `line ${k}`)).join("\r\n")}\r\n;;;;;;;;;\r\n`;
    const [plain, result] = [await rehearsed(EXAMPLE), await rehearsed(withTies(() => saved))];
    expect(result.objective).toBeCloseTo(plain.objective, 5);
    expect(result.ties[4]).toMatchObject({ fromArea: "East", flow: expect.closeTo(-plain.ties[4].flow, 5) });
  });

  it.each([
    ["south,2,", "south,9,", "ties.csv:5: this tie ends at bus 9 of south, which its case does not have"],
    ["north,5,south", "north,5,suoth", "names suoth, which has no file here; did you mean south?"],
    [/south/g, "west", "no tie names south; it names north, east, west"],
    ["east,4,south", "south,4,south", "ties.csv:5: this tie has both ends in south"],
    ["rate_mva", "rat", "has no column rate_mva"],
    ["0.19207", "wide", 'ties.csv:5: column 6 ("x") holds "wide"'],
    [",30,", ",-30,", "ties.csv:4: this tie has a negative rateA"],
  ])("with %s as %s is refused", (from, to, message) =>
    expect(loaded(withTies((text) => text.replace(from, to)))).rejects.toThrow(message),
  );

  it("that reaches one of a case's islands tells of the others", async () => {
    const notes = [];
    const south = EXAMPLE["south.m"].replace("];", "\t7\t3\t0\t0\t0\t0\t1\t1\t0\t0\t1\t1.06\t0.94;\n];");
    await loaded({ ...EXAMPLE, "south.m": south }, { note: (note) => notes.push(note) });
    expect(notes).toEqual(["south: no tie reaches the island of bus 7"]);
  });

  it("that starves an area is named in the conflict", async () => {
    const east = EXAMPLE["east.m"].replace("\t29.5\t", "\t295\t");
    const { status, message } = await rehearsed({ ...EXAMPLE, "east.m": east });
    expect(status).toBe("infeasible");
    expect(message).toMatch(/in east, the balance of bus.* 3 \(load 295 MW\)/);
    expect(message).toContain("in north, the rating of line 4-east 3");
  });
});

it("stored parts of the example's operators give the cost that HiGHS gives for the whole grid", async () => {
  const problem = await loadProblem(
    ["north", "south", "east"].map((area) => `test/fixtures/own-files-v1/${area}.yaml`),
  );
  const { grid } = await loadProblem(["examples/ieee14.m"]);
  const ratings = { "4-7": 20, "4-9": 15, "5-6": 30, "10-11": 20, "13-14": 20 };
  for (const branch of grid.branches) branch.limit = ratings[`${branch.from}-${branch.to}`] ?? null;
  expect((await simulate(problem, settingsSchema.parse({}))).objective).toBeCloseTo(solveGrid(grid).objective, 3);
});

it("the tree of sums enters each operator once", async () => {
  const { plan } = prepareRun(await loaded(EXAMPLE, { agents: 4 }), settingsSchema.parse({}));
  const partyOf = (agent) => plan.agents[agent]?.party.name;
  const entries = [...topologyOf(plan).parents].flatMap((parent, agent) =>
    partyOf(parent) === partyOf(agent) ? [] : partyOf(agent),
  );
  expect(entries.sort()).toEqual(["east", "north", "south"]);
});
