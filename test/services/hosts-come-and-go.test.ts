import { describe, expect, it, onTestFinished } from "vitest";
import { startRelay } from "../../bench/tcp-relay.ts";
import { expandSlice, slicePlan } from "../../shared/engine/plan-slice.ts";
import { topologyOf } from "../../shared/engine/topology.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { outlineOf } from "../../shared/problem/planning/outline.ts";
import { until } from "../cli/run.ts";
import { call, expectMean, meanProblem, networkOf, registryWith } from "./network.ts";

const SIX = meanProblem({ a: 1, b: 2, c: 3, d: 4, e: 5, f: 9 });
const ringOf = (count) => meanProblem(Object.fromEntries(Array.from({ length: count }, (_, k) => [`a${k}`, k])));
const progressing = (client, id) => until(async () => (await client.run(id)).progress?.round > 0, "progress");
const waitingFor = (client, id, text) =>
  until(async () => (await client.run(id)).waitingFor?.match(text)?.input, `${text}`);

describe("the agents of a silent host", () => {
  it("move to the others, and the host cannot spoil the run when it is heard again", async () => {
    const { client, host, registry } = await networkOf(["h1", "h2"]);
    // It loses only the registry, so it goes on sending frames of the old revision to its peers.
    const cable = await startRelay();
    onTestFinished(() => cable.close());
    cable.target = registry.url;
    await host({ name: "h3", registry: cable.url });
    const { id } = await client.submit({ problem: SIX, settings: { method: "admm", paceMs: 25 }, moveAfterMs: 300 });
    await progressing(client, id);
    cable.target = "http://127.0.0.1:1";
    cable.sever();
    await until(async () => (await client.run(id)).hosts.length === 2, "the move");
    cable.target = registry.url;
    const result = await client.wait(id);
    expectMean(result, 4);
    expect(result.remarks).toEqual([expect.stringMatching(/^Nothing was heard from h3, so \w, \w moved/)]);
  });

  it.each([
    [
      "its name pins it",
      () => ({}),
      { problem: meanProblem({ a: 1, b: 3 }) },
      /Agent b runs only on the host of its name/,
    ],
    [
      "its part is private",
      (k) => ({ parts: [splitProblem(meanProblem({ a: 1, b: 3 }))[k]] }),
      {},
      /Only b has the private part of b: .*agent --name b --part FILE/,
    ],
  ])("stay if %s, and the run says how to bring the host back", async (_, optionsOf, request, remedy) => {
    const { client, host } = await registryWith();
    const [, second] = await Promise.all(["a", "b"].map((name, k) => host({ name, ...optionsOf(k) })));
    const { id } = await client.submit({ ...request, settings: { method: "admm", paceMs: 10 }, moveAfterMs: 1 });
    await second.close();
    await waitingFor(client, id, remedy);
    await host({ name: "b", ...optionsOf(1) });
    expectMean(await client.wait(id), 2);
  });
});

describe("a host's limit on the size of a run", () => {
  it("sends the run elsewhere, or refuses it with both figures", async () => {
    const { client, host } = await registryWith();
    await host({ name: "small", maxRunSize: 30 });
    const submit = async (problem) => client.wait((await client.submit({ problem })).id);
    expectMean(await submit(meanProblem({ a: 1, b: 3 })), 2);
    await expect(submit(ringOf(21))).rejects.toThrow(/put \d+ numbers on host small, whose --max-run-size is 30/);
    await host({ name: "large" });
    expectMean(await submit(ringOf(21)), 10);
    expect((await client.runs())[0].hosts).toEqual(["large"]);
  });

  it("refuses an update that would pass it, and the run goes on", async () => {
    const { client } = await networkOf(["h"], { maxRunSize: 30 });
    const { id } = await client.submit({ problem: meanProblem({ a: 1, b: 3 }), open: true });
    const cost = [{ fn: "sumSquares", A: new Array(40).fill([1]), b: new Array(40).fill(0) }];
    await expect(client.update(id, { agents: { a: { cost } } })).rejects.toThrow("--max-run-size is 30");
    expectMean(await client.wait(id), 2);
  });
});

describe("a host's orders", () => {
  it("hold a slice of the plan, from which its agents see what they would in the whole", () => {
    const { plan } = prepareRun({ ...ringOf(200), links: "random" }, settingsSchema.parse({}));
    const placement = plan.agents.map((_, agent) => agent >> 1);
    const hosts = Array.from({ length: 100 }, (_, k) => `h${k}`);
    const sent = JSON.parse(JSON.stringify(slicePlan({ plan, hosts, placement }, [42, 43])));
    const got = structuredClone(expandSlice(sent.plan, sent.slice));
    const [whole, part] = [topologyOf(plan), topologyOf(got.plan)];
    expect([got.plan.agents.length, part.depth]).toEqual([200, whole.depth]);
    for (const agent of [42, 43]) {
      expect([part.neighbours[agent], part.parents[agent]]).toEqual([whole.neighbours[agent], whole.parents[agent]]);
      for (const { index } of part.neighbours[agent]) expect(got.hosts[got.placement[index]]).toBe(`h${index >> 1}`);
    }
    expect(sent.slice.agents.length).toBeLessThan(20);
  });

  it("hold the whole plan for a host of the first release, which is never joined to a newer one", async () => {
    const { client, host, registry } = await registryWith();
    const [a, b] = splitProblem(meanProblem({ a: 1, b: 3 }));
    const post = async (route, body) =>
      (await call(`${registry.url}/v1/hosts/${route}`, "POST", { name: "b", instance: "old", ...body })).json();
    await post("register", {
      ...{ wireVersion: 1, url: "http://127.0.0.1:1", allowsFaults: false, reason: "start" },
      ...{ methods: [{ name: "admm", needsCliques: false }], parts: [{ outline: outlineOf(b), edition: "1" }] },
    });
    await host({ parts: [a] });
    const { id } = await client.submit({});
    const { runs, addresses } = await post("poll", { after: "", have: [] });
    expect([runs[0].assignment.plan.agents.length, runs[0].assignment.hosts, addresses]).toEqual([2, ["a", "b"], []]);
    await waitingFor(client, id, /newer proxmesh than host b/);
  });

  it("never give a host of the first release a part with a key that it would skip", async () => {
    const { client, registry } = await registryWith();
    await call(`${registry.url}/v1/hosts/register`, "POST", {
      ...{ name: "b", instance: "old", wireVersion: 1, url: "http://127.0.0.1:1", allowsFaults: false },
      ...{ reason: "start", methods: [{ name: "admm", needsCliques: false }], parts: [] },
    });
    const submit = (b) => client.submit({ problem: { agents: { b } }, open: true });
    const plain = { size: 2, cost: [{ fn: "sumSquares", b: [0, 3] }] };
    const cone = { constraints: [{ cone: "secondOrder" }] };
    const { id, state } = await submit(plain);
    expect(state).toBe("running");
    await expect(client.update(id, { agents: { b: cone } })).rejects.toThrow("too old");
    for (const newer of [
      { ...plain, ...cone },
      { variables: { y: {} }, minimize: "y ** 2" },
    ])
      await expect(submit(newer).then((run) => client.wait(run.id))).rejects.toThrow(
        "host b runs a proxmesh that is too old",
      );
  });
});
