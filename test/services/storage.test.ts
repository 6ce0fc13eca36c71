import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { describe, expect, it } from "vitest";
import { readCheckpoints, writeCheckpoints } from "../../services/agent/disk/checkpoint-file.ts";
import { Timeline } from "../../services/registry/runs/timeline.ts";
import { startRegistry } from "../../services/registry/server.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { ROOT, scratch, until } from "../cli/run.ts";
import {
  call,
  demandOf,
  dispatchProblem,
  expectMean,
  meanProblem,
  networkOf,
  northAt,
  registryWith,
} from "./network.ts";

function copyOf(fixture) {
  const folder = scratch();
  cpSync(join(ROOT, "test/fixtures", fixture), folder, { recursive: true });
  return folder;
}

const hasCheckpoint = (folder) => readdirSync(folder).some((name) => name.endsWith(".checkpoint"));

describe("the registry's database", () => {
  it("opens version 1, with its results, and takes up its open run", async () => {
    const { client, host } = await registryWith({ data: copyOf("registry-v1") });
    expectMean(await client.result("mean"), 2);
    expect((await client.result("dispatch", { revision: 1 })).agents.north.x[0]).toBeCloseTo(northAt(80), 3);
    await Promise.all([host({ name: "north" }), host({ name: "south" })]);
    const revision = await client.update("dispatch", { agents: { south: { change: { limits: { upper: 70 } } } } });
    expect((await client.wait("dispatch", { revision })).agents.north.x[0]).toBeCloseTo(northAt(80), 3);
  });

  it("keeps the history of version 1's ended runs", async () => {
    const { client } = await registryWith({ data: copyOf("registry-v1") });
    expect((await client.snapshot("mean")).events.at(-1).text).toBe("Revision 0: solved.");
  });

  it("opens version 2, with its members, their runs and who did what", async () => {
    const { client } = await registryWith({ data: copyOf("registry-v2"), token: "any" });
    expect(await client.members()).toMatchObject([{ name: "north", agents: ["bus1"] }]);
    expect(await client.run("mean")).toMatchObject({ owner: "north", result: { x: [expect.closeTo(2, 3)] } });
    expect((await client.audit()).map(({ who, action }) => `${who} ${action}`)).toEqual([
      "north submit",
      "north register",
      "network add-member",
    ]);
  });

  it("is refused, and left as it is, if it is newer, damaged or in use", async () => {
    const [newer, damaged, used] = [
      scratch(),
      scratch({ "registry.db": "not a database, but long enough" }),
      scratch(),
    ];
    const database = new Database(join(newer, "registry.db"));
    database.exec("PRAGMA user_version = 99");
    database.close();
    await registryWith({ data: used });
    await expect(startRegistry({ data: newer })).rejects.toThrow("version 99, from a newer proxmesh");
    await expect(startRegistry({ data: damaged })).rejects.toThrow("not a database");
    await expect(startRegistry({ data: used })).rejects.toThrow("another registry is using it");
    expect(readFileSync(join(damaged, "registry.db"), "utf8")).toBe("not a database, but long enough");
  });

  it("takes a result that the agents reached while the registry was away", async () => {
    const data = scratch();
    const { client, registry, hosts } = await networkOf(["a", "b"], {}, { data });
    const { id } = await client.submit({
      problem: meanProblem({ a: 1, b: 3 }),
      settings: { method: "admm", paceMs: 20 },
    });
    const waiting = client.wait(id);
    const solving = async (count) =>
      (await call(`${hosts[0].url}/metrics`)).text.includes(`proxmesh_agents_solving ${count}`);
    await until(() => solving(1), "the start");
    await registry.close();
    await until(() => solving(0), "the agents to finish alone");
    await registryWith({ data, port: Number(new URL(registry.url).port) });
    expectMean(await waiting, 2);
  });

  it("solves no half of an update to private parts, when it restarts in the middle of one", async () => {
    const data = scratch();
    const { client, registry, host } = await registryWith({ data });
    const [a, b] = await Promise.all(splitProblem(meanProblem({ a: 1, b: 3 })).map((part) => host({ parts: [part] })));
    const { id } = await client.submit({ open: true });
    expectMean(await client.wait(id), 2);
    const change = async ({ url }, agent, wish) => {
      const update = { agents: { [agent]: { change: { wish: { b: wish } } } } };
      return (await call(`${url}/v1/updates`, "POST", { update })).json().editions;
    };
    async function restart(running) {
      await running.close();
      const next = await registryWith({ data, port: Number(new URL(registry.url).port) });
      await until(async () => (await client.hosts()).every(({ up }) => up), "the hosts to return");
      return next.registry;
    }

    await call(`${registry.url}/v1/runs/${id}/hold`, "POST", { outlines: [] });
    const editions = await change(a, "a", 5);
    const second = await restart(registry);
    expect((await client.run(id)).revision).toBe(0);
    editions.push(...(await change(b, "b", 9)));
    await call(`${registry.url}/v1/runs/${id}/updates`, "POST", { update: {}, editions });
    const whole = await client.wait(id, { revision: 1 });
    expectMean(whole, 7);
    expect(whole.revision).toBe(1);

    // A hold that has ended does not come back.
    await restart(second);
    await change(a, "a", 1);
    expect((await client.run(id)).revision).toBe(2);
  });

  it("prunes ended runs only as told", async () => {
    const { solve, client } = await networkOf(["h"], {}, { keepRuns: 2 });
    const problem = meanProblem({ a: 1 });
    await client.submit({ id: "open", problem, open: true });
    for (const id of ["first", "second", "third"]) await solve(problem, {}, { id });
    expect((await client.runs()).map(({ id }) => id)).toEqual(["third", "second", "open"]);
    await expect(client.result("first")).rejects.toThrow("there is no run first");
  });
});

describe("a host's folder", () => {
  const checkpoint = {
    revision: 3,
    generation: 2,
    round: 40,
    seconds: 1.5,
    x: Float64Array.of(0.1, -2),
    memory: { duals: Float64Array.of(1 / 3) },
  };

  it("opens version 1 of a checkpoint, of updated parts and of answers", async () => {
    const data = copyOf("host-v1");
    expect(await readCheckpoints(data, 7)).toEqual(new Map([["north", checkpoint]]));
    const { client, host } = await registryWith();
    const [north, south] = JSON.parse(readFileSync(join(data, "given-parts.json"), "utf8"));
    const [restarted] = await Promise.all([host({ parts: [north], data }), host({ parts: [south] })]);
    expect((await call(`${restarted.url}/v1/answers`)).json()).toMatchObject([
      { revision: 1, x: [expect.closeTo(northAt(80), 3)] },
    ]);
    expect((await client.wait((await client.submit({})).id)).agents.north.x[0]).toBeCloseTo(northAt(80), 3);
  });

  it("gives back the set-up and the transcripts of a checkpoint exactly", async () => {
    const entries = [{ x: Float64Array.of(9, 0.1, Number.NaN).subarray(1), duals: [undefined, 2] }];
    const transcripts = { scales: { id: 0, entries: [] }, check: { id: 2 ** 40, entries } };
    const saved = new Map([["north", { ...checkpoint, setup: Float64Array.of(1, 0, 1 / 3), transcripts }]]);
    const folder = scratch();
    await writeCheckpoints(folder, 7, saved);
    expect(await readCheckpoints(folder, 7)).toEqual(saved);
  });

  it("finds any changed or missing byte of a checkpoint", async () => {
    const folder = scratch();
    await writeCheckpoints(folder, 7, new Map([["north", checkpoint]]));
    const path = join(folder, readdirSync(folder)[0]);
    const sound = readFileSync(path);
    for (let at = 0; at < sound.length; at += 3) {
      for (const bytes of [sound.with(at, sound[at] ^ 1), sound.subarray(0, at)]) {
        writeFileSync(path, bytes);
        await expect(readCheckpoints(folder, 7), `byte ${at}`).rejects.toThrow(/damaged|version/);
      }
    }
  });

  it.each(["kept", "damaged", "lost"])(
    "is %s over a restart, and the run ends right and says what it must",
    async (fate) => {
      const data = scratch();
      const { client, host } = await networkOf(["a", "b"]);
      const first = await host({ name: "c", data });
      const settings = { method: "diging", paceMs: 10, faults: "slow=c:20ms" };
      const { id } = await client.submit({ problem: meanProblem({ a: 1, b: 2, c: 6 }), settings });
      await until(async () => (await client.run(id)).progress, "progress");
      await first.close();
      expect(hasCheckpoint(data)).toBe(true);
      if (fate === "damaged") for (const name of readdirSync(data)) writeFileSync(join(data, name), "rubbish");
      await host({ name: "c", data: fate === "lost" ? scratch() : data });
      const result = await client.wait(id);
      expectMean(result, 3);
      expect(/Host c restarted/.test(result.remarks ?? "")).toBe(fate !== "kept");
      if (fate !== "lost") await until(() => !hasCheckpoint(data), "the checkpoint to be removed");
    },
  );

  it("drops the updates of a part whose file has been edited", async () => {
    const data = scratch();
    const { client, host } = await registryWith();
    const [north, south] = splitProblem(dispatchProblem());
    const [first] = await Promise.all([host({ parts: [north], data }), host({ parts: [south] })]);
    await call(`${first.url}/v1/updates`, "POST", { update: demandOf(80) });
    await first.close();
    await host({ parts: [splitProblem(dispatchProblem(60))[0]], data });
    expect((await client.wait((await client.submit({})).id)).agents.north.x[0]).toBeCloseTo(northAt(60), 3);
  });
});

it("a run's history stays bounded, and keeps the whole span of a long revision", () => {
  const timeline = new Timeline();
  for (let round = 0; round < 100_000; round++) timeline.sample({ round, revision: 0 });
  const rounds = timeline.history.map(({ round }) => round);
  expect([rounds[0], rounds.at(-1), rounds.length <= 600]).toEqual([0, 99_999, true]);
  expect(Math.max(...rounds.slice(1).map((round, k) => round - rounds[k]))).toBeLessThan(600);
  for (let revision = 1; revision < 5000; revision++) timeline.sample({ round: 1, revision });
  expect(timeline.history).toHaveLength(600);
});
