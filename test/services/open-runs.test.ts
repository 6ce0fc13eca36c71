import { describe, expect, it } from "vitest";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { scratch, until } from "../cli/run.ts";
import {
  call,
  demandOf,
  dispatchProblem,
  expectMean,
  meanProblem,
  networkOf,
  northAt,
  registryWith,
  wishing,
} from "./network.ts";

const FAULTS = "delay=1ms,jitter=1ms,loss=0.2";
const revised = async (client, id, update) => client.wait(id, { revision: await client.update(id, update) });
const north = (result) => result.agents.north.x[0];

describe("an open run", () => {
  it("answers each revision, refuses a bad update, and recovers from an infeasible one", async () => {
    const { client } = await networkOf(["north", "south"], {}, { keepRevisions: 3 });
    const { id } = await client.submit({ problem: dispatchProblem(), open: true });
    expect(north(await client.wait(id))).toBeCloseTo(northAt(100), 3);
    expect(north(await revised(client, id, demandOf(60)))).toBeCloseTo(northAt(60), 3);
    await expect(client.update(id, { agents: { north: { change: { demnd: { equals: 1 } } } } })).rejects.toThrow(
      "demand",
    );
    expect(await revised(client, id, demandOf(200))).toMatchObject({ revision: 2, status: "infeasible" });
    expect(north(await revised(client, id, demandOf(110)))).toBeCloseTo(northAt(110), 3);

    expect((await client.revisions(id)).map(({ revision }) => revision)).toEqual([1, 2, 3]);
    expect(north(await client.result(id, { revision: 1 }))).toBeCloseTo(northAt(60), 3);
    expect(await client.cancel(id)).toMatchObject({ state: "ended", status: "solved" });
    await expect(client.update(id, demandOf(1))).rejects.toThrow("has ended");
  });

  it("never mixes revisions that come faster than it solves", async () => {
    const { client } = await networkOf(["north", "south"]);
    const { id } = await client.submit({ problem: dispatchProblem(50), open: true });
    for (let revision = 1; revision <= 40; revision++) {
      await client.update(id, demandOf(50 + revision));
      await new Promise((resolve) => setTimeout(resolve, (revision % 5) ** 3));
    }
    await client.wait(id, { revision: 40 });
    for (const { revision } of await client.revisions(id)) {
      expect(north(await client.result(id, { revision }))).toBeCloseTo(northAt(50 + revision), 3);
    }
  });

  it("undoes an update that only the hosts can refuse", async () => {
    const { client } = await networkOf(["north", "south"]);
    const { id } = await client.submit({ problem: dispatchProblem(), open: true });
    await client.wait(id);
    await expect(revised(client, id, { agents: { south: { cost: [{ fn: "unheard" }] } } })).rejects.toThrow(InputError);
    expect(north(await revised(client, id, demandOf(70)))).toBeCloseTo(northAt(70), 3);
  });

  it.each([undefined, FAULTS])("follows joins, leaves and links, with faults %s", async (faults) => {
    const { client } = await networkOf(["one", "two", "three"]);
    const problem = meanProblem({ a: 1, b: 2, c: 6 }, [
      ["a", "b"],
      ["b", "c"],
    ]);
    const { id } = await client.submit({ problem, open: true, settings: { faults } });
    expectMean(await client.wait(id), 3);
    expectMean(
      await revised(client, id, {
        join: { d: wishing(11) },
        links: {
          add: [
            ["d", "a"],
            ["d", "c"],
          ],
        },
      }),
      5,
    );
    const without = await revised(client, id, { leave: ["b"] });
    expectMean(without, 6);
    expect(Object.keys(without.agents)).toEqual(["a", "c", "d"]);
    await expect(client.update(id, { links: { remove: [["a", "d"]] } })).rejects.toThrow("pieces");
  });

  it("drops a silent agent only when asked to, names it, and takes it back", async () => {
    const { client, hosts, host } = await networkOf(["a", "b", "c"]);
    const problem = meanProblem({ a: 1, b: 2, c: 6 });
    const dropping = await client.submit({ problem, open: true, dropAfterMs: 300 });
    const patient = await client.submit({ problem, open: true });
    await Promise.all([client.wait(dropping.id), client.wait(patient.id)]);
    await hosts[2].close();
    await client.update(patient.id, { agents: { a: { change: { wish: { b: 4 } } } } });
    const without = await client.wait(dropping.id, { revision: 1 });
    expectMean(without, 1.5);
    expect(without.dropped).toEqual(["c"]);
    expect(await client.run(patient.id)).toMatchObject({ state: "running", answered: 0 });

    await host({ name: "c" });
    const back = await client.wait(dropping.id, { revision: 2 });
    expectMean(back, 3);
    expect(back.dropped).toBeUndefined();
    expectMean(await client.wait(patient.id, { revision: 1 }), 4);
  });
});

describe("private parts", () => {
  const [northPart, southPart] = splitProblem(dispatchProblem());

  it("wait for one that is missing, and are refused if they do not fit", async () => {
    const { client, host } = await registryWith();
    await host({ parts: [southPart] });
    const { id, waitingFor } = await client.submit({});
    expect(waitingFor).toBe("Waiting for the part of north.");
    await host({ parts: [northPart] });
    expect(north(await client.wait(id))).toBeCloseTo(northAt(100), 3);

    await host({ parts: [{ ...southPart, size: 2 }] });
    await expect(client.wait((await client.submit({})).id)).rejects.toThrow(/north and south do not fit/);
  });

  it("take updates at their host, keep x there, and keep both over a restart", async () => {
    const { client, host } = await registryWith();
    const data = scratch();
    const [first] = await Promise.all([host({ parts: [northPart], data }), host({ parts: [southPart] })]);
    const { id } = await client.submit({ open: true, keepX: true });
    expect((await client.wait(id)).agents.north).toEqual({ x: [], duals: {} });

    const post = (update) => call(`${first.url}/v1/updates`, "POST", { update });
    const stranger = { agents: { north: { constraints: [{ name: "tie", with: { east: 1 }, equals: 0 }] } } };
    for (const bad of [demandOf("much"), stranger, { agents: { south: {} } }])
      expect((await post(bad)).status).toBe(400);
    expect((await post(demandOf(80))).json().revisions).toEqual([{ run: id, revision: 1 }]);
    await client.wait(id, { revision: 1 });
    await first.close();

    const second = await host({ parts: [northPart], data });
    const answer = async () => (await call(`${second.url}/v1/answers?run=${id}`)).json()[0];
    expect((await answer()).x[0]).toBeCloseTo(northAt(80), 3);
    const result = await revised(client, id, { agents: { south: { change: { limits: { upper: 70 } } } } });
    expect(result).toMatchObject({ revision: 2, status: "solved" });
    expect(await answer()).toMatchObject({ revision: 2, x: [expect.closeTo(northAt(80), 3)] });
  });

  it.each([undefined, FAULTS])("change together, join and leave, with faults %s", async (faults) => {
    const { client, host } = await registryWith();
    const parts = splitProblem(meanProblem({ a: 1, b: 2, c: 6 }));
    const hosts = await Promise.all(parts.map((part) => host({ parts: [part] })));
    const { id } = await client.submit({ open: true, settings: { faults } });
    expectMean(await client.wait(id), 3);

    const wishes = (a, b) => ({ agents: { a: { change: { wish: { b: a } } }, b: { change: { wish: { b } } } } });
    await expect(client.update(id, wishes(100, [1, 2]))).rejects.toThrow(InputError);
    const both = await revised(client, id, wishes(4, 5));
    expectMean(both, 5);
    expect(both.revision).toBe(1);

    await host({ parts: [{ name: "d", shared: { size: 1 }, links: [["d", "a"]], ...wishing(9) }] });
    expectMean(await client.wait(id, { revision: 2 }), 6);
    await expect(client.update(id, { leave: ["a"] })).rejects.toThrow("pieces");
    expectMean(await revised(client, id, { leave: ["a"], links: { add: [["d", "c"]] } }), 20 / 3);

    await hosts[0].close();
    await host({ parts: [parts[0]] });
    await until(async () => (await client.run(id)).agents === 4, "a to be back");
    expectMean(await client.wait(id), 21 / 4);
  });
});
