import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { proxmesh } from "../cli/run.ts";
import { call, registryWith } from "../services/network.ts";
import { central, cutCase, dayFiles, expectProgram, placed, tiesNaming } from "./inputs.ts";

const IEEE14 = readFileSync("examples/ieee14.m", "utf8");
const answersAt = async (host, query = "") => (await call(`${host.url}/v1/answers${query}`)).json();

/** A host for each file, with the ties that `tiesFor` gives it. */
async function partiesOf(files, { tiesFor = (text) => text, absent, ...options } = {}) {
  const network = await registryWith();
  const tiesName = Object.keys(files).find((name) => name.startsWith("ties"));
  const [hosts, folders] = [{}, {}];
  for (const name of Object.keys(files).filter((each) => each !== tiesName && each !== absent)) {
    const party = name.split(".")[0];
    const own = placed({ [name]: files[name], [tiesName]: tiesFor(files[tiesName], party) });
    [hosts[party], folders[party]] = [await network.host({ files: own.paths, ...own.options, ...options }), own.folder];
  }
  const solve = async (request) => network.client.wait((await network.client.submit(request)).id);
  return { ...network, hosts, folders, solve };
}

describe("hosts with their own programs", () => {
  it.each([false, true])("each get HiGHS's answer, and can wait for it (masked: %s)", async (masked) => {
    const { files, merged } = dayFiles();
    const { hosts, solve } = await partiesOf(files, { masked, allowInteriorPoint: true });
    expect(await answersAt(hosts.town, "?wait=10ms")).toEqual([]);
    const waiting = Object.values(hosts).map((host) => answersAt(host, "?after=0&wait=100s"));
    const [result, expected] = [await solve({ settings: { masked } }), central(merged)];
    expect(Math.abs(result.objective / expected.objective - 1)).toBeLessThan(1e-6);
    expect(Object.keys(result.programs ?? {})).toEqual(masked ? [] : ["battery", "plant", "town"]);
    for (const [{ party, program, ties, at }] of await Promise.all(waiting)) {
      expectProgram(program, party, expected, party === "town" ? -1 : 1);
      expect(ties["bus(19)"].shadowPrice).toBeCloseTo(expected.shadowPrices["bus(19)"], 3);
      expect(await answersAt(hosts[party], `?after=${at}`)).toEqual([]);
    }
  });

  it("hear that two differ on a row, and who has not come", async () => {
    const { files } = dayFiles();
    const tiesFor = (text, party) => (party === "town" ? text.replace("buy(7) = 0", "buy(7) = 1") : text);
    await expect((await partiesOf(files, { tiesFor })).solve({})).rejects.toThrow(
      /battery and town disagree on the tie bus\(7\)/,
    );
    const result = await (await partiesOf(files, { absent: "plant.lp" })).solve({ settings: { timeout: "10ms" } });
    expect(result.message).toContain("Waiting for the part of plant.");
  });
});

describe("hosts with their own cases", () => {
  const { files, places } = cutCase(IEEE14);

  it("solve in the submitter's model, and keep all but the ties' figures", async () => {
    const { hosts, solve } = await partiesOf(files, { tiesFor: tiesNaming, agents: 2 });
    // MATPOWER's objectives for case14, and its prices at bus 14.
    for (const [model, objective, price] of [
      [undefined, 7642.59, 39.016],
      ["ac", 8081.52, 41.197],
    ]) {
      const result = await solve({ model, settings: model && { method: "interior-point" } });
      expect(result.objective).toBeCloseTo(objective, 1);
      expect([result.grids, result.ties.length]).toEqual([undefined, 7]);
      for (const { x, duals } of Object.values(result.agents)) expect([x, duals]).toEqual([[], {}]);
      const [area, bus] = places.get(14);
      const { grid, ties } = (await answersAt(hosts[area])).findLast(({ party }) => party);
      expect(grid.prices[bus]).toBeCloseTo(price, 2);
      expect(ties).toEqual(
        expect.arrayContaining(result.ties.filter((tie) => [tie.fromArea, tie.toArea].includes(area))),
      );
    }
  });

  it("take a replaced file into an open run, and keep the last if the new one is bad", async () => {
    const { hosts, folders, client } = await partiesOf(files);
    const { id } = await client.submit({ open: true });
    await client.wait(id);
    const reload = (text) =>
      writeFileSync(join(folders.north, "north.m"), text) ?? call(`${hosts.north.url}/v1/reload`, "POST");
    expect((await reload("mpc.bus = [")).status).toBe(400);
    expect((await reload(files["north.m"].replace("\t94.2\t", "\t94.3\t"))).json().revisions).toEqual([
      { run: id, revision: 1 },
    ]);
    expect((await client.wait(id)).objective).toBeCloseTo(7642.59 + 0.1 * 39.02, 1);
  });

  it("hear how the two ends of a tie differ", async () => {
    const tiesFor = (text, area) => (area === "east" ? text.replace("0.22304", "0.223") : text);
    await expect((await partiesOf(files, { tiesFor })).solve({})).rejects.toThrow(
      "east and north disagree on the tie east 1 to north 1: east has x 0.223, and north has 0.22304",
    );
  });
});

it("check says what one party's file offers and whom it needs", async () => {
  const spa = "variables: { use: {} }\nconstraints: [use == mill.steam, total(net) <= 3]";
  const { folder: cwd } = placed({ ...cutCase(IEEE14).files, "spa.yaml": spa });
  const [area, part] = await Promise.all(
    [["south.m", "--ties", "ties.csv"], ["spa.yaml"]].map((args) => proxmesh(["check", ...args], { cwd })),
  );
  expect(area.stdout).toContain("south offers bus 1, bus 3, bus 4, bus 5\nIt needs north, east\n");
  expect(part.stdout).toContain("spa offers use\nIt needs mill, and all who are in total(net)\n");
});
