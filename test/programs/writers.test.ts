import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { loadProblem, loadUpload } from "../../formats/load.ts";
import { solve } from "../admm/solving.ts";
import { scratch } from "../cli/run.ts";

const pathOf = (file) => `test/programs/writers/${file}`;
const holderOf = ({ agents }, row) =>
  Object.keys(agents).find((name) =>
    agents[name].constraints.some(({ names }) => names.some((each) => row.test(each))),
  );
const load = (text) => loadUpload("model.lp", Buffer.from(text), { blocks: "prefix" });

// Most of the variables in north's row are south's, so only its name keeps it at north.
it.each([
  ["pyomo.lp", 52],
  ["pyomo.mps", 52],
  ["pulp.lp", 10],
  ["pulp.mps", 10],
  ["linopy.lp", 10],
])("gives the rows and variables of %s to the parties that their names say", async (file, objective) => {
  const problem = await loadProblem([pathOf(file)], { blocks: "prefix" });
  expect(Object.keys(problem.agents).sort()).toEqual(["north", "south"]);
  expect([holderOf(problem, /need/), holderOf(problem, /cap|_C1|^south#/)]).toEqual(["north", "south"]);
  expect((await solve(problem)).objective).toBeCloseTo(objective, 3);
});

it.each(["pyomo-numbered.lp", "linopy-numbered.lp"])("says that %s has no names to go by", async (file) => {
  const notes = [];
  await loadProblem([pathOf(file)], { blocks: "prefix", note: (note) => notes.push(note) });
  expect(notes.join()).toContain("only numbered");
});

it("takes neither Pyomo's c_ nor a row's number for an agent", async () => {
  const pyomo = readFileSync(pathOf("pyomo.lp"), "utf8").replaceAll("north_x", "c").replace("north_need", "need");
  expect(holderOf(await load(pyomo), /need/)).toBe("south");
  // As JuMP writes east[1], c1[1] and a row with no name.
  const jump = await load("minimize\nobj: 1 _east_1_ + 1 c1_1_\nsubject to\nc1: 1 _east_1_ >= 1\nBounds\nEnd");
  expect([Object.keys(jump.agents), holderOf(jump, /^c1$/)]).toEqual([["east", "c1"], "east"]);
});

it("needs no owner in a table for Pyomo's constant", async () => {
  const blocks = `${scratch({ "owners.csv": "north_x,n\nsouth_x(a_1),s\nsouth_x(b_c_2),s\n" })}/owners.csv`;
  expect(Object.keys((await loadProblem([pathOf("pyomo.lp")], { blocks })).agents)).toEqual(["n", "s"]);
});
