import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { partFiles, readPartFile } from "../../formats/part-file.ts";
import { readProblemFile } from "../../formats/problem-file.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { scratch } from "../cli/run.ts";
import { expectNear } from "../problem/twins.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { call, networkOf, registryWith } from "../services/network.ts";
import { solved, written } from "./solving.ts";

async function hosting(parts, options) {
  const { client, host } = await registryWith();
  const hosts = await Promise.all(parts.map((part) => host({ parts: [part] })));
  const { id } = await client.submit({ open: true, ...options });
  const updated = async (update) => client.wait(id, { revision: (await client.update(id, update)).revision });
  return { hosts, first: await client.wait(id), updated };
}

describe.skipIf(!hasReference)("the reference models, over sockets", () => {
  it.each(["homes.yaml", "funds.yaml", "convoy.yaml"])("%s, whole and as private parts", async (file) => {
    const problem = readProblemFile(referencePath(`models/${file}`));
    const cwd = scratch(Object.fromEntries(partFiles(problem).map(({ fileName, text }) => [fileName, text])));
    const parts = Object.keys(problem.agents).map((name) => readPartFile(join(cwd, `${name}.yaml`)));
    const results = [await (await networkOf(["one", "two"])).solve(problem), (await hosting(parts)).first];
    for (const { status, objective } of results) {
      expect(status).toBe("solved");
      expect(Math.abs(objective / readReference("models/answers.json")[file].objective - 1)).toBeLessThan(1e-5);
    }
  });
});

// Each makes its own load and a third of what is asked beyond, since the costs are alike.
const TOWNS = `
data: { extra: 3, unused: 1 }
definitions:
  - &town { variables: { made: }, minimize: square(made - load) }
agents:
  east: { <<: *town, data: { load: 1.0625 } }
  west: { <<: *town, data: { load: 2.1875 } }
  port: { <<: *town, data: { load: 4.3125 } }
constraints:
  - { name: export, expr: total(made - load) == extra }
`;
const towns = () => {
  const { definitions: _, ...problem } = written(TOWNS);
  return parseProblem(problem);
};
const made = ({ agents }) => Object.values(agents).map(({ values }) => values.made);

it("keeps each agent's data out of the others' parts, even under a total, and updates it by name", async () => {
  const parts = splitProblem(towns());
  expect(parts.map((part) => JSON.stringify(part).match(/\d\.\d{4}/g))).toEqual([["1.0625"], ["2.1875"], ["4.3125"]]);
  const { first, updated } = await hosting(parts);
  expectNear([...made(first), ...first.agents.east.duals.export], [2.0625, 3.1875, 5.3125, -2], 1e-4);
  expect(first.agents.west.x).toHaveLength(1);
  const west = { data: { load: { feedback: "2 * made" } } };
  expectNear(made(await updated({ data: { extra: 6 }, agents: { west } })), [3.0625, 8.375, 6.3125], 1e-4);
  await expect(updated({ data: { extra: 0, exrta: 1 } })).rejects.toThrow("no part uses common data called exrta");
  await expect(updated({ agents: { port: { data: { lod: 1 } } } })).rejects.toThrow("did you mean load?");
  await expect(updated({ agents: { port: { data: { load: [1, 2] } } } })).rejects.toThrow("after this update");
});

it("reads the parts of a split back as one problem", async () => {
  const cwd = scratch({
    "p.yaml": "agents: { east: { file: p/east.yaml }, west: { file: p/west.yaml }, port: { file: p/port.yaml } }",
  });
  mkdirSync(join(cwd, "p"));
  for (const { fileName, text } of partFiles(towns())) writeFileSync(join(cwd, "p", fileName), text);
  expectNear(made(await solved(readProblemFile(join(cwd, "p.yaml")))), [2.0625, 3.1875, 5.3125], 1e-4);
});

it("solves parts that were written by hand, knowing nothing of each other but a name", async () => {
  const lead = {
    name: "lead",
    variables: { hidden: { size: 5 }, at: { size: 2 } },
    maximize: "-sum_squares(at - [4, 0]) - sum_squares(hidden)",
  };
  const tail = {
    name: "tail",
    variables: { at: { size: 2 } },
    data: { most: 2 },
    maximize: "1 - 9 * norm_inf(lead.at - at)",
    constraints: ["total(at[0]) <= most"],
  };
  const { first, hosts, updated } = await hosting([lead, tail], { keepX: true });
  expect(first.objective).toBeCloseTo(-8, 4);
  expect(first.agents.tail).toEqual({ x: [], duals: {} });
  const [answer] = (await call(`${hosts[1].url}/v1/answers`)).json();
  expectNear([...answer.values.at, answer.x.length], [1, 0, 2], 1e-4);
  expect((await updated({ data: { most: 6 } })).objective).toBeCloseTo(0, 4);
  await expect(hosting([lead, { ...tail, maximize: "lead.ta[0]" }])).rejects.toThrow("lead has no variable called ta");
});

it("adds up over agents with a plain x, on a host that knows only its neighbours", async () => {
  const near = (name, b) => ({ name, size: 1, cost: [{ fn: "sumSquares", b }] });
  const apart = (name) => ({ name, variables: { z: null }, minimize: "square(z)" });
  const { first } = await hosting([
    apart("a"),
    near("b", 1),
    near("c", 3),
    apart("d"),
    { name: "e", constraints: ["total(x) == 0"] },
  ]);
  expectNear([first.objective, ...first.agents.c.x, ...first.agents.e.x], [4, 1], 1e-4);
});

it("updates data, objectives, bounds and comparisons, and takes in an agent that joins a total", async () => {
  const after = async (update) => made(await solved(applyUpdate(towns(), update)));
  const dock = { variables: { made: null }, data: { load: 0 }, minimize: "square(made)" };
  expectNear(await after({ data: { extra: 2 }, join: { dock }, leave: ["east", "west"] }), [5.3125, 1], 1e-4);
  const east = { variables: { made: { upper: "cap" } }, data: { cap: 1.0625 }, minimize: null };
  expectNear(await after({ agents: { east } }), [1.0625, 3.6875, 5.8125], 1e-4);
  const west = { constraints: [{ name: "fixed", expr: "(made) == (1)" }], change: { fixed: { equals: 3.1875 } } };
  expectNear(await after({ agents: { west } }), [2.0625, 3.1875, 5.3125], 1e-4);
  expect(() => applyUpdate(towns(), { data: { load: 1 } })).toThrow("the top of the problem has no data called load");
  expect(() => applyUpdate(towns(), { agents: { west: { ...west, change: { fixed: { upper: 1 } } } } })).toThrow(
    "give it a new expr",
  );
});
