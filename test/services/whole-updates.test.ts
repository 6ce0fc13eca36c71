// An update to private parts on several hosts is made whole or not at all. test/system/services/update-crashes.test.ts kills processes.
import { cpSync, mkdirSync, readFileSync, rmdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { RegistryClient } from "../../services/common/registry-client.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { ROOT, scratch, until } from "../cli/run.ts";
import { call, demandOf, dispatchProblem, northAt, registryWith } from "./network.ts";

const [NORTH, SOUTH] = splitProblem(dispatchProblem());
const CHEAPER = { agents: { south: { change: { fuel: { q: 5 } } } } };
const BOTH = { agents: { ...demandOf(120).agents, ...CHEAPER.agents } };
// From equal marginal costs: north makes 63.33 of 100 before, and 71.67 of 120 after.
const [OLD, NEW] = [1596.667, 1939.167];

async function pair(registryOptions = {}) {
  const network = await registryWith(registryOptions);
  const { host, registry } = network;
  const client = new RegistryClient(registry.url);
  const data = scratch();
  const startSouth = (own) => host({ parts: [SOUTH], data, ...own });
  const [north, south] = await Promise.all([host({ parts: [NORTH] }), startSouth()]);
  const { id } = await client.submit({ open: true });
  await client.wait(id);
  const prepare = async ({ url }, update, updateId = "u") =>
    (await call(`${url}/v1/updates`, "POST", { id: updateId, update, prepare: true })).json().editions;
  return {
    ...{ ...network, client, id, data, north, south, startSouth, prepare },
    prepareBoth: async () => [...(await prepare(north, demandOf(120))), ...(await prepare(south, CHEAPER))],
    commit: (prepared) => call(`${registry.url}/v1/runs/${id}/updates`, "POST", { id: "u", update: {}, prepared }),
    /** What the parts give in a new run. */
    objective: async () => (await client.wait((await client.submit({})).id)).objective,
  };
}

it("changes nothing, and says so, if one host cannot save its piece", async () => {
  const { client, id, data, objective } = await pair();
  // No file can be written in the place of a folder, not even by root.
  mkdirSync(join(data, "parts.new"));
  const message = await client.update(id, BOTH).catch((error) => error.message);
  expect(await objective()).toBeCloseTo(OLD, 2);
  expect(message).toMatch(/^host south: the host cannot save its parts, so nothing was changed/);
  expect((await client.run(id)).revision).toBe(0);

  rmdirSync(join(data, "parts.new"));
  expect(await client.update(id, BOTH)).toBe(1);
  expect((await client.wait(id, { revision: 1 })).objective).toBeCloseTo(NEW, 2);
});

it("names every host that is away", async () => {
  const { client, id, north, south } = await pair();
  await Promise.all([north.close(), south.close()]);
  await expect(client.update(id, BOTH)).rejects.toThrow(/(host (north|south): cannot reach.*){2}Nothing was changed/);
});

it("is applied by a host that missed the commit, under a new name, after its run has ended, on a full disk", async () => {
  const { client, id, data, south, startSouth, prepareBoth, commit, objective } = await pair();
  const prepared = await prepareBoth();
  await south.close();
  expect((await commit(prepared)).json().revision).toBe(1);
  await client.cancel(id);
  mkdirSync(join(data, "parts.new"));
  await (await startSouth({ name: "second" })).close();
  await startSouth({ name: "third" });
  expect(await objective()).toBeCloseTo(NEW, 2);
  expect((await commit(prepared)).status).toBe(200);
});

it("is applied by a host that missed the commit, though the registry has lost its memory", async () => {
  const { client, registry, south, startSouth, prepareBoth, commit, objective } = await pair();
  const prepared = await prepareBoth();
  await south.close();
  await commit(prepared);
  await until(
    async () => (await client.audit()).some(({ action, subject }) => action + subject === "updatenorth"),
    "north",
  );
  await registry.close();
  await registryWith({ port: Number(new URL(registry.url).port) });
  await startSouth();
  expect(await objective()).toBeCloseTo(NEW, 2);
});

it("cannot be committed once a later update has taken its place at one host", async () => {
  const { client, id, north, prepareBoth, commit } = await pair();
  const prepared = await prepareBoth();
  await call(`${north.url}/v1/updates`, "POST", { update: demandOf(80) });
  expect((await commit(prepared)).status).toBe(412);
  expect(await client.wait(id)).toMatchObject({
    revision: 1,
    agents: { north: { x: [expect.closeTo(northAt(80), 3)] } },
  });
});

it("makes each of several updates that are sent at once, and mixes none", async () => {
  const { client, id } = await pair();
  // North's share is (0.4 demand + q - 10) / 0.6, which each of these leaves as it is, and no mixture of two does.
  const update = (k) => ({
    agents: { ...demandOf(100 + 5 * k).agents, south: { change: { fuel: { q: 8 - 2 * k } } } },
  });
  const revisions = await Promise.all([1, 2, 3].map((k) => client.update(id, update(k))));
  expect(revisions.toSorted()).toEqual([1, 2, 3]);
  await client.wait(id);
  for (const { revision } of await client.revisions(id)) {
    expect((await client.result(id, { revision })).agents.north.x[0]).toBeCloseTo(northAt(100), 3);
  }
});

it("is not committed by another member than the parts' owner", async () => {
  const { client, host, registry } = await registryWith({ token: "a-long-token-of-the-network" });
  const [token, other] = [await client.addMember("north"), await client.addMember("south")];
  const [north] = await Promise.all([host({ token, parts: [NORTH] }), host({ token: other, parts: [SOUTH] })]);
  const { id } = await client.submit({ open: true });
  const post = (url, body, who) => call(url, "POST", { id: "u", ...body }, { authorization: `Bearer ${who}` });
  const prepared = (await post(`${north.url}/v1/updates`, { update: demandOf(80), prepare: true }, token)).json()
    .editions;
  const commit = async (update, who) =>
    (await post(`${registry.url}/v1/runs/${id}/updates`, { update, prepared }, who)).status;
  expect([await commit({}, other), await commit({ leave: ["south"] }, token), await commit({}, token)]).toEqual([
    403, 403, 200,
  ]);
});

it("is missed aloud when a host comes back without its folder", async () => {
  const { client, id, south, startSouth } = await pair();
  await client.wait(id, { revision: await client.update(id, BOTH) });
  await south.close();
  await startSouth({ data: scratch() });
  expect((await client.wait(id, { revision: 2 })).remarks.join()).toContain(
    "Host south came back without the latest update",
  );
});

it("opens a stored update that is prepared", async () => {
  const { client, host, registry } = await registryWith();
  const data = scratch();
  cpSync(join(ROOT, "test/fixtures/host-v1-prepared"), data, { recursive: true });
  const [north, south] = JSON.parse(readFileSync(join(ROOT, "test/fixtures/host-v1/given-parts.json"), "utf8"));
  await Promise.all([host({ parts: [north], data }), host({ parts: [south] })]);
  const { id } = await client.submit({ open: true });
  expect((await client.wait(id)).agents.north.x[0]).toBeCloseTo(northAt(80), 3);
  await call(`${registry.url}/v1/runs/${id}/updates`, "POST", {
    id: "u",
    update: {},
    prepared: [["north", "285248bcca8185f0"]],
  });
  expect((await client.wait(id)).agents.north.x[0]).toBeCloseTo(northAt(60), 3);
});
