// Who may take part in a masked run, and what its hosts keep to themselves.
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { proxmesh, scratch, until } from "../cli/run.ts";
import { call, dispatchProblem, expectMean, meanProblem, networkOf, registryWith, scrape } from "./network.ts";

const settings = { masked: true };
const WISHES = { a: 1, b: 2, c: 6 };

/** Each wants 8, and they share a limit, so each gets an equal part of it. */
function feederProblem(limit, homes = ["a", "b", "c"], more = {}) {
  const home = { variables: { grid: { lower: 0 } }, minimize: "sum_squares(grid - 8)" };
  return {
    agents: { ...Object.fromEntries(homes.map((name) => [name, home])), ...more },
    constraints: [{ name: "feeder", expr: `total(grid) <= ${limit}` }],
  };
}

async function partsOn(problem, options = { masked: true }) {
  const network = await registryWith();
  const hosts = await Promise.all(splitProblem(problem).map((part) => network.host({ parts: [part], ...options })));
  const solve = async (request = { settings }) => network.client.wait((await network.client.submit(request)).id);
  const answers = async (k) => (await call(`${hosts[k].url}/v1/answers`)).json();
  return { ...network, hosts, solve, answers };
}

async function expectSilence(hosts) {
  for (const host of hosts) expect((await scrape(host)).get("proxmesh_messages_total")).toBe(0);
}

describe("refused before any message", () => {
  const idle = { variables: { other: {} }, minimize: "sum_squares(other)" };
  it.each([
    ["a run without masks, by masked hosts", meanProblem(WISHES), {}, /joins only masked runs; submit with --masked/],
    ["two parties", meanProblem({ a: 1, b: 2 }), { settings }, /only 2 parties/],
    ["a third party with no share", feederProblem(9, ["a", "b"], { c: idle }), { settings }, /only 2 .* \(a, b\)/],
    ["agents that read each other", dispatchProblem(), { settings }, /cannot be masked: its agents are coupled/],
    ["another method", meanProblem(WISHES), { settings: { masked: true, method: "admm" } }, /admm sends iterates/],
    ["dropping", meanProblem(WISHES), { settings, dropAfterMs: 1000 }, /takes no --drop-after/],
  ])("%s", async (_, problem, request, cause) => {
    const { hosts, solve } = await partsOn(problem);
    await expect(solve(request)).rejects.toThrow(cause);
    await expectSilence(hosts);
  });

  it("three agents on two hosts", async () => {
    const { hosts, solve } = await networkOf(["one", "two"]);
    await expect(solve(meanProblem(WISHES), settings)).rejects.toThrow(/only 2 parties .*one/);
    await expectSilence(hosts);
  });

  it("three hosts of two members", async () => {
    const { client, host } = await registryWith({ token: "a-long-secret-of-this-test" });
    const tokens = [await client.addMember("north", ["a", "b"]), await client.addMember("south", ["c"])];
    const parts = splitProblem(meanProblem(WISHES));
    await Promise.all(parts.map((part, k) => host({ parts: [part], token: tokens[k >> 1] })));
    await expect(client.wait((await client.submit({ settings })).id)).rejects.toThrow(/only 2 .* \(north, south\)/);
  });

  it("means of missing cells, which sites would tell one by one", async () => {
    const { host } = await registryWith();
    const table = join(scratch({ "a.csv": `x,y\n${"1,2\n3,5\n".repeat(9)}` }), "a.csv");
    const site = await host({ table, masked: true });
    const survey = (missing) => call(`${site.url}/v1/table/survey`, "POST", { model: "ridge", target: "y", missing });
    expect(await survey("mean")).toMatchObject({ status: 400, text: expect.stringContaining("without masks") });
    expect((await survey("drop")).status).toBe(200);
  });
});

describe("a masked run of private parts", () => {
  it("needs no consent to interior-point, and leaves each answer on its host", async () => {
    const { hosts, solve, answers } = await partsOn(feederProblem(9));
    const result = await solve();
    expect(result).toMatchObject({ status: "solved", masked: true, method: "interior-point" });
    expect(result.objective).toBeCloseTo(75, 4);
    for (const { x, duals } of Object.values(result.agents)) expect([x, duals]).toEqual([[], {}]);
    expect(result.agents.b.prices.feeder[0]).toBeCloseTo(10, 4);
    expect(result.remarks.join()).toContain("/v1/answers");
    const [{ values, prices }] = await answers(2);
    expect(values.grid).toBeCloseTo(3, 5);
    expect(prices.feeder[0]).toBeCloseTo(10, 4);
    const metrics = await scrape(hosts[1]);
    expect(metrics.get("proxmesh_masked_sums_total")).toBeGreaterThan(result.rounds);
    expect(metrics.get('proxmesh_residual{agent="b",kind="dual"}')).toBe(result.residuals.dual);
  });

  it("keeps the rows of a conflict on their hosts", async () => {
    const { solve, answers } = await partsOn(feederProblem(-1));
    const result = await solve();
    expect([result.status, result.conflict]).toEqual(["infeasible", undefined]);
    expect((await answers(1))[0].culprits).not.toEqual([]);
  });

  it("keeps an error's text on its host", async () => {
    const { client, host } = await registryWith();
    const parts = splitProblem(feederProblem(9));
    parts[2].variables = { ...parts[2].variables, heat: { size: 2 } };
    parts[1].constraints = ["total(heat)[7] <= 1234.5678"];
    const hosts = await Promise.all(parts.map((part) => host({ parts: [part] })));
    const told = await client.wait((await client.submit({ settings })).id).catch(String);
    expect(told).toMatch(/: agent b ended the masked run; the cause is in its host's log$/);
    expect((await call(`${hosts[1].url}/v1/answers`)).json()[0].cause).toContain("constraints[0]");
  });

  it("takes new data, but lets nobody leave or join", async () => {
    const { client, host } = await partsOn(meanProblem({ ...WISHES, d: 7 }, "complete"));
    const { id } = await client.submit({ settings, open: true });
    expectMean(await client.wait(id), 4);
    await expect(client.update(id, { leave: ["d"] })).rejects.toThrow(/no agent may join a masked run, leave it/);
    await host({ parts: [{ name: "e", shared: { size: 1 }, links: [["e", "a"]], cost: [{ fn: "sumSquares" }] }] });
    await until(async () => JSON.stringify(await client.snapshot(id)).includes("e cannot join"), "the refusal");
    const revision = await client.update(id, { agents: { d: { change: { wish: { b: 11 } } } } });
    expectMean(await client.wait(id, { revision }), 5);
  });
});

it("solve rehearses with each agent as a party, and gives the whole answer", async () => {
  const cwd = scratch({ "feeder.json": feederProblem(9) });
  const { stdout, stderr } = await proxmesh(["solve", "feeder.json", "--masked", "--processes", "2", "--json"], {
    cwd,
  });
  const result = JSON.parse(stdout || stderr);
  expect([result.status, result.masked]).toEqual(["solved", true]);
  for (const { values } of Object.values(result.agents)) expect(values.grid).toBeCloseTo(3, 5);
});
