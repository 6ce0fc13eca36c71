import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { startRelay } from "../../bench/tcp-relay.ts";
import { loadProblem } from "../../formats/load.ts";
import { verify } from "../../library/index.ts";
import { RegistryClient } from "../../services/common/registry-client.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { scratch } from "../cli/run.ts";
import { hasReference, problemAnswers, readReference, relativeError } from "../reference.ts";
import { call, dispatchProblem, networkOf, registryWith } from "./network.ts";

const numbersIn = (text) => new Set(text.match(/-?\d+\.\d+(e-?\d+)?/g));

/** Adds a cost of weight 0, which changes no answer, so that every part holds a number that nothing else could be. */
function marked(problem) {
  const mark = ([name, agent], k) => [
    name,
    { ...agent, cost: [...agent.cost, { name: "secretTerm", fn: "l1", weight: 0, b: 7123.4567 + k }] },
  ];
  return { ...problem, agents: Object.fromEntries(Object.entries(problem.agents).map(mark)) };
}

/** The telling numbers and the words of these parts that show in a text. */
function leaks(parts, text) {
  const terms = JSON.stringify(parts.map(({ cost, constraints }) => [cost, constraints]));
  const shown = numbersIn(text);
  const numbers = [...numbersIn(terms)].filter((number) => /\.\d{4}/.test(number) && shown.has(number));
  return [
    ...numbers,
    ...["secretTerm", "sumSquares", '"fn"', '"cost"', '"constraints"'].filter((word) => text.includes(word)),
  ];
}

/** A registry whose every byte, in and out and on disk, can be read back. */
async function tapped() {
  const data = scratch();
  const { registry, host } = await registryWith({ data });
  const chunks = [];
  const relay = await startRelay(registry.url, (bytes) => chunks.push(bytes));
  onTestFinished(() => relay.close());
  const disk = () =>
    readdirSync(data)
      .map((name) => readFileSync(join(data, name), "latin1"))
      .join();
  const client = new RegistryClient(relay.url);
  return {
    client,
    host: (own) => host({ ...own, registry: relay.url }),
    disk,
    wire: () => Buffer.concat(chunks).toString(),
  };
}

describe.skipIf(!hasReference)("five hosts, each with only its own part", () => {
  it.each(["estimation.json", "formation.json"])("solve %s, and the registry sees none of their data", async (file) => {
    const parts = splitProblem(marked(readReference(`problems/${file}`)));
    const { client, host, wire, disk } = await tapped();
    expect(await Promise.all(parts.map((part) => host({ parts: [part] })))).toHaveLength(5);
    const { id } = await client.submit({ open: true });
    await client.wait(id);
    const change = { agents: { [parts[1].name]: { change: { secretTerm: { b: 8765.4321 } } } } };
    const result = await client.wait(id, { revision: await client.update(id, change) });
    await client.snapshot(id);

    const answer = problemAnswers[file];
    const vectors = (source) => source.x ?? parts.flatMap(({ name }) => source.agents[name].x ?? source.agents[name]);
    expect(result.status).toBe("solved");
    expect(relativeError([result.objective], [answer.objective])).toBeLessThan(1e-5);
    expect(relativeError(vectors(result), vectors(answer))).toBeLessThan(1e-3);
    for (const text of [wire(), disk()]) {
      expect(text).toContain(String(result.objective));
      expect(leaks(parts, text)).toEqual([]);
      expect(text).not.toContain("8765.4321");
    }
  });

  it("would be caught by this inspection if they sent it", async () => {
    const problem = marked(readReference("problems/estimation.json"));
    const { client, wire, disk } = await tapped();
    await client.submit({ problem });
    for (const text of [wire(), disk()]) expect(leaks(splitProblem(problem), text).length).toBeGreaterThan(100);
  });
});

it.each([undefined, "delay=1ms,loss=0.1"])(
  "a line trip and its return equal cold solves, with faults %s",
  async (faults) => {
    const { client, solve } = await networkOf(["one", "two", "three"]);
    const problem = await loadProblem(["examples/ieee14.m"], { agents: 3 });
    const trip = { grid: { trip: { branches: [1] } } };
    const { id } = await client.submit({ problem, open: true, settings: { faults } });
    const before = await client.wait(id);
    const tripped = await client.wait(id, { revision: await client.update(id, trip) });
    const cold = await solve(applyUpdate(problem, trip));
    expect([tripped.status, tripped.grid.flows[0]]).toEqual(["solved", 0]);
    expect(relativeError([tripped.objective], [cold.objective])).toBeLessThan(1e-5);
    expect(relativeError(tripped.grid.flows, cold.grid.flows)).toBeLessThan(1e-3);
    const restored = await client.wait(id, {
      revision: await client.update(id, { grid: { restore: { branches: [1] } } }),
    });
    expect(restored.objective).toBeCloseTo(7642.59, 1);
    expect(relativeError(restored.grid.flows, before.grid.flows)).toBeLessThan(1e-3);
  },
);

describe("a certificate", () => {
  const whole = dispatchProblem();
  const [north, south] = splitProblem(whole);
  it.each([
    ["private parts", [{ parts: [north] }, { parts: [south] }], {}],
    ["a run with keepX", [{}, {}], { problem: whole, minHosts: 2, keepX: true }],
    ["hosts with keepX", [{ keepX: true }, { keepX: true }], { problem: whole, minHosts: 2 }],
    ["a public problem", [{}, {}], { problem: whole, minHosts: 2 }],
  ])("leaves the hosts of %s only if they keep nothing back", async (kind, options, request) => {
    const { client, host, wire, disk } = await tapped();
    const hosts = await Promise.all(options.map((own, k) => host({ name: `host${k}`, ...own })));
    const result = await client.wait((await client.submit(request)).id);
    expect(result.status).toBe("solved");
    const isPublic = kind === "a public problem";
    for (const text of [wire(), disk()]) expect(text.includes('"terms"')).toBe(isPublic);
    for (const { url } of hosts) expect((await call(`${url}/v1/answers`)).text).toMatch(/^\[(?!.*"terms")/);
    if (!isPublic) await expect(verify(whole, result)).rejects.toThrow(/no certificate.*private parts/);
  });
});
