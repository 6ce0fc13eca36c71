import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { runSchema, snapshotSchema } from "../../shared/protocol/api.ts";
import { scratch, until } from "../cli/run.ts";
import { call, dispatchProblem, expectMean, meanProblem, networkOf, northAt, registryWith, scrape } from "./network.ts";

const FOUR = meanProblem({ a: 1, b: 2, c: 3, d: 6 });
const ENDLESS = { tol: 0, paceMs: 5 };
const progressing = (client, id) => until(async () => (await client.run(id)).progress?.round > 0, "progress");

describe("a run", () => {
  it("puts agents on the hosts of their names, solves, and leaves its metrics readable", async () => {
    const { client, hosts } = await networkOf(["south", "north", "spare"]);
    const { id } = await client.submit({ problem: dispatchProblem() });
    const result = await client.wait(id);
    expect(result.agents.north.x[0]).toBeCloseTo(northAt(100), 3);
    expect(result.agents.north.duals.demand[0]).toBeCloseTo(-(0.2 * northAt(100) + 10), 3);
    expect((await client.topology(id)).agents.map(({ name, host }) => name === host)).toEqual([true, true]);
    expect(runSchema.parse(await client.run(id))).toMatchObject({ state: "ended", status: "solved", result });

    await until(async () => (await scrape(hosts[1])).get("proxmesh_agents") === 0, "the host to let go of the run");
    const metrics = await scrape(hosts[1]);
    expect(metrics.get('proxmesh_residual{agent="north",kind="primal"}')).toBeLessThan(1e-6);
    expect(metrics.get("proxmesh_objective")).toBeCloseTo(result.objective, 6);
    expect(metrics.get('proxmesh_link_up{agent="north",peer="south"}')).toBe(1);
    expect(metrics.get("proxmesh_rounds_total")).toBeGreaterThanOrEqual(result.rounds);
    expect(metrics.get("proxmesh_message_delay_seconds_count")).toBeGreaterThan(0);
  });

  it("waits for hosts, says so, and spreads over those that arrive together", async () => {
    const { client, host } = await registryWith();
    const { id, state, waitingFor } = await client.submit({ problem: FOUR });
    expect([state, waitingFor]).toEqual(["waiting", expect.stringContaining("Waiting for a host")]);
    await Promise.all([host({ name: "one" }), host({ name: "two" })]);
    expectMean(await client.wait(id), 3);
    expect((await client.run(id)).hosts.toSorted()).toEqual(["one", "two"]);
  });

  it("starts once when it is submitted twice", async () => {
    const { client } = await networkOf(["h"]);
    await client.submit({ id: "once", problem: FOUR });
    await client.submit({ id: "once", problem: FOUR });
    expect(await client.runs()).toHaveLength(1);
  });

  it("keeps any name as text", async () => {
    const names = ["__proto__", '<b>"\n\\', "../x#?&", "nul\0 é"];
    const { solve, hosts, registry } = await networkOf(names, {}, { data: scratch() });
    const result = await solve(meanProblem(Object.fromEntries(names.map((name, k) => [name, k]))));
    expectMean(result, 1.5);
    expect(Object.keys(result.agents)).toEqual(names);
    expect((await call(`${hosts[1].url}/metrics`)).text).toContain(
      'proxmesh_residual{agent="<b>\\"\\n\\\\",kind="dual"}',
    );
    expect(
      (await call(`${registry.url}/v1/targets`))
        .json()
        .map(({ labels }) => labels.host)
        .sort(),
    ).toEqual(names.toSorted());
  });

  it("gives its best point when cancelled, also before it has started", async () => {
    const { client } = await networkOf(["one", "two"]);
    const { id } = await client.submit({ problem: FOUR, settings: ENDLESS });
    await progressing(client, id);
    await client.cancel(id);
    expect(await client.wait(id)).toMatchObject({ status: "cancelled", objective: expect.any(Number) });

    const early = await client.submit({ problem: FOUR, minHosts: 3 });
    await client.cancel(early.id);
    expect(await client.wait(early.id)).toMatchObject({
      status: "cancelled",
      message: expect.stringContaining("3 hosts"),
    });
  });

  it("ends at its time limit, with hosts or without", async () => {
    const { solve } = await networkOf(["one", "two"]);
    const results = await Promise.all(
      [1, 3].map((minHosts) => solve(FOUR, { ...ENDLESS, timeoutMs: 300 }, { minHosts })),
    );
    expect(results.map(({ status }) => status)).toEqual(["limit", "limit"]);
  });

  it("says for whom it waits, and ends disconnected with the pieces when a host is gone for good", async () => {
    const { client, hosts, registry } = await networkOf(["a", "b", "c", "d"]);
    const { id } = await client.submit({ problem: FOUR, settings: { ...ENDLESS, disconnectAfterMs: 1000 } });
    await progressing(client, id);
    await hosts[2].close();
    const waits = [];
    const result = await client.wait(id, { onChange: ({ waitingFor }) => waits.push(waitingFor) });
    expect(waits.join()).toContain("Waiting for host c");
    expect(result).toMatchObject({ status: "disconnected", message: expect.stringContaining("{a, b, d} {c}") });
    expect((await scrape(registry)).get('proxmesh_host_up{host="c"}')).toBe(0);
    expect((await scrape(hosts[1])).get('proxmesh_link_up{agent="b",peer="c"}')).toBe(0);
  });

  it("names the slow agent that the others wait for", async () => {
    const { client } = await networkOf(["one", "two"]);
    const { id } = await client.submit({ problem: FOUR, settings: { method: "admm", faults: "slow=c:1h" } });
    const isNamed = async () =>
      /^Agents are waiting: [bd] for c, [bd] for c\.$/.test((await client.run(id)).waitingFor);
    expect(await until(isNamed, "the wait to show")).toBe(true);
  });

  it("shares its hosts with runs that never pause", async () => {
    const { client, solve } = await networkOf(["one", "two"]);
    const alone = meanProblem({ one: 1 });
    const hogs = await Promise.all([alone, FOUR].map((problem) => client.submit({ problem, settings: { tol: 0 } })));
    expectMean(await solve(FOUR), 3);
    for (const { id } of hogs) {
      await client.cancel(id);
      expect((await client.wait(id)).status).toBe("cancelled");
    }
  });

  it("is refused with the reason, by the registry or by the host that sees it", async () => {
    const { solve, client } = await networkOf(["one", "two"]);
    await expect(solve(dispatchProblem(), { method: "diging" })).rejects.toThrow(/diging needs.*These apply: admm/);
    await expect(solve(FOUR, { method: "nope" })).rejects.toThrow("no method called nope");
    await expect(solve({ agents: { a: { size: 1, cots: [] } } })).rejects.toMatchObject({
      path: ["agents", "a", "cots"],
    });
    expect(await client.runs()).toEqual([]);

    const foreign = solve({ agents: { a: { size: 1, cost: [{ fn: "unheard" }] } } });
    await expect(foreign).rejects.toThrow(InputError);
    expect(await client.runs()).toMatchObject([
      { state: "failed", failure: { message: expect.stringContaining("unheard") } },
    ]);
    expectMean(await solve(FOUR), 3);
  });

  it("moves to the newer of two hosts with one name", async () => {
    const { host, hosts, solve } = await networkOf(["twin"]);
    const newer = await host({ name: "twin" });
    await until(
      async () => (await call(`${hosts[0].url}/readyz`)).text.includes("another process"),
      "the older to yield",
    );
    expectMean(await solve(FOUR), 3);
    expect((await scrape(newer)).get("proxmesh_rounds_total")).toBeGreaterThan(0);
  });
});

describe("a host", () => {
  it("answers health checks and keeps its links all through a local step of many seconds", async () => {
    // The step lasts until the test has seen enough, which a host that it blocked could never show.
    const folder = scratch({
      "slow.mjs": `import { existsSync } from "node:fs";
        import { isMainThread } from "node:worker_threads";
        const nap = new Int32Array(new SharedArrayBuffer(4));
        let isHeld = !isMainThread;
        export const functions = [{ name: "stuck", value: (z) => z * z / 2, prox(v, t) {
          while (isHeld && !existsSync(new URL("go", import.meta.url))) Atomics.wait(nap, 0, 0, 50);
          isHeld = false;
          return v / (1 + t);
        } }];`,
    });
    const { client, hosts } = await networkOf(["a", "b"], { plugins: [join(folder, "slow.mjs")] });
    const problem = meanProblem({ a: 1, b: 3 });
    problem.agents.b.cost[0].fn = "stuck";
    const { id } = await client.submit({ problem });
    await until(async () => (await client.run(id)).waitingFor?.includes("long local step on host b"), "the long step");
    // Longer than the silence that ends a connection.
    for (const end = Date.now() + 4500; Date.now() < end; await new Promise((resolve) => setTimeout(resolve, 250))) {
      expect((await call(`${hosts[1].url}/healthz`)).status).toBe(200);
    }
    writeFileSync(join(folder, "go"), "");
    expectMean(await client.wait(id), 2);
    expect((await scrape(hosts[0])).get("proxmesh_reconnects_total")).toBe(0);
  });

  it("solves large parts on threads", async () => {
    const { solve } = await networkOf(["a", "b"]);
    expectMean(await solve(meanProblem({ a: 1, b: 3 }, "ring", 2000)), 2);
  });

  it("sums up thousands of agents in a small scrape", async () => {
    const { client, hosts } = await networkOf(["big"]);
    const wishes = Object.fromEntries(Array.from({ length: 5000 }, (_, k) => [`agent${k}`, k % 7]));
    await client.submit({
      problem: meanProblem(wishes, "random"),
      settings: { method: "diging", tol: 0, paceMs: 1000 },
    });
    await until(async () => (await scrape(hosts[0])).get("proxmesh_agents") === 5000, "the agents");
    const { text } = await call(`${hosts[0].url}/metrics`);
    expect(text).toContain('proxmesh_link_up{agent="*",peer="big"} 1');
    expect(text.length).toBeLessThan(20_000);
  });
});

describe("watching", () => {
  it("gives a snapshot with details, and streams what happens", async () => {
    const { client, registry } = await networkOf(["one", "two"]);
    const stream = (await fetch(`${registry.url}/v1/events`)).body.pipeThrough(new TextDecoderStream()).getReader();
    const { id } = await client.submit({ problem: FOUR, settings: ENDLESS });
    await client.annotate({ text: "pulled a cable" });
    const snapshot = await until(async () => {
      const now = await client.snapshot(id);
      return now.details.length === 4 && now.history.length > 0 && now;
    }, "details");
    expect(snapshotSchema.parse(snapshot).topology.links).toHaveLength(4);
    expect(snapshot.events.map(({ text }) => text)).toContain("pulled a cable");
    expect([...(await scrape(registry)).keys()]).toContain(
      'proxmesh_event_timestamp_seconds{kind="fault",text="pulled a cable"}',
    );
    await client.cancel(id);
    let heard = "";
    while (!heard.includes('"state":"ended"')) heard += (await stream.read()).value;
    expect(heard).toMatch(/event: event\ndata: .*pulled a cable/);
    expect((await client.snapshot(id)).history.length).toBeGreaterThan(0);
  });

  it("describes every route of both services", async () => {
    const { registry, hosts } = await networkOf(["h"]);
    const [central, own] = await Promise.all(
      [registry, hosts[0]].map(async ({ url }) => (await call(`${url}/openapi.json`)).json()),
    );
    expect(central.paths["/v1/runs"].post.requestBody.content["application/json"].schema.properties).toHaveProperty(
      "open",
    );
    expect(Object.keys(central.paths)).toEqual(
      expect.arrayContaining(["/v1/agents", "/v1/topology", "/v1/runs/{id}", "/v1/targets"]),
    );
    expect(Object.keys(own.paths)).toEqual(
      expect.arrayContaining(["/healthz", "/metrics", "/v1/updates", "/v1/faults"]),
    );
  });
});

it("gives the same run for the same submission, and 409 for another under its id", async () => {
  const { registry, client } = await networkOf(["east"]);
  const post = (body) => call(`${registry.url}/v1/runs`, "POST", { id: "twice", ...body });
  const problem = meanProblem({ a: 1, b: 5 });
  expect((await post({ problem })).status).toBe(201);
  expectMean(await client.wait("twice"), 3);
  const { agents, ...rest } = problem;
  const again = await post({ problem: { agents, ...rest }, name: "relabelled", open: false });
  expect([again.status, again.json().state]).toEqual([201, "ended"]);
  for (const other of [{ problem: meanProblem({ a: 1, b: 7 }) }, { problem, settings: { tol: 1e-9 } }, {}]) {
    const { status, json } = await post(other);
    expect([status, json().message]).toEqual([409, expect.stringMatching(/already a run twice/)]);
  }
  expectMean(await client.result("twice"), 3);
});
