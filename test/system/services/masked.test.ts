// What leaves three real hosts, with masks and without.
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { loadProblem } from "../../../formats/load.ts";
import { partFiles } from "../../../formats/part-file.ts";
import { MaskedNetwork } from "../../../shared/engine/masks/network.ts";
import { SpanningTree } from "../../../shared/engine/spanning-tree.ts";
import { seededRandom } from "../../../shared/linalg/random.ts";
import { resolveSettings } from "../../../shared/problem/documents/solver-options.ts";
import { simulate } from "../../../simulator/simulate.ts";
import { ROOT, resultOf, scratch, until } from "../../cli/run.ts";
import { foundIn, maskedFrames, numbersIn, tappedNetwork } from "./tapped.ts";

/** Clarabel's, for examples/homes.yaml. */
const HOMES_COST = 13.3280811;
const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);
/** A round number may be anyone's. */
const isTelling = (value) => Math.abs(Number(value.toPrecision(8)) / value - 1) > 1e-11 && Math.abs(value) > 1e-20;

/**
 * All that the agents put into sums, which includes their shares, gradients and Hessians, as the product scales them.
 * A simulation gives the same numbers as real hosts. `own` leaves out what is also a total, or is the same at two agents.
 */
async function summands(problem, settings) {
  const { prototype } = settings.masked ? MaskedNetwork : SpanningTree;
  const [{ reduce }, byAgent, totals] = [prototype, new Map(), new Set()];
  const spy = vi.spyOn(prototype, "reduce").mockImplementation(function* (own) {
    byAgent.set(this, [...(byAgent.get(this) ?? []), ...Array.from(own.sum ?? [], Math.abs)]);
    const found = yield* reduce.call(this, own);
    for (const total of found.sum) totals.add(Math.abs(total));
    return found;
  });
  await simulate(problem, resolveSettings({}, settings)).finally(() => spy.mockRestore());
  const own = [...byAgent.values()].flatMap((values) => [...new Set(values)].filter(isTelling));
  const common = new Set(foundIn(Float64Array.from(totals).sort(), own));
  return { own: own.filter((value) => !common.has(value)), totals: [...totals].filter(isTelling) };
}

async function community(flags) {
  const problem = await loadProblem([join(ROOT, "examples/homes.yaml")]);
  const folder = scratch(Object.fromEntries(partFiles(problem).map(({ fileName, text }) => [fileName, text])));
  const member = (...agents) => ({
    agents,
    flags: [...agents.flatMap((name) => ["--part", join(folder, `${name}.yaml`)]), ...flags],
  });
  return { problem, ...(await tappedNetwork({ m1: member("oak"), m2: member("elm", "ash"), m3: member("fir") })) };
}

const CASES = {
  async community(flags) {
    const { problem, env, hosts, ...network } = await community(flags);
    const result = await resultOf(["submit", "--method", "interior-point", ...flags], { env });
    expect(result.objective).toBeCloseTo(HOMES_COST, 5);
    const answers = (await Promise.all(hosts.map((host) => host.answers()))).flat();
    const costs = answers.map(({ values: { buy, charge, draw } }) =>
      sumOf(buy.map((bought, t) => problem.data.price[t] * bought + 0.01 * (charge[t] ** 2 + draw[t] ** 2))),
    );
    expect(sumOf(costs)).toBeCloseTo(HOMES_COST, 5);
    const x = answers.flatMap((answer) => answer.x).filter((value) => value > 1e-3);
    return { problem, result, hosts, ...network, secrets: { objective: costs, x } };
  },

  async fit(flags) {
    const random = seededRandom(1);
    const row = (a = random(), b = 3 * random()) => [a, b, 2 * a - b + 0.5 * random()];
    const tables = ["m1", "m2", "m3"].map((name) => [name, Array.from({ length: 20 }, () => row())]);
    const text = (rows) => ["a,b,y", ...rows].join("\n");
    const folder = scratch(Object.fromEntries(tables.map(([name, rows]) => [`${name}.csv`, text(rows)])));
    const files = tables.map(([name]) => join(folder, `${name}.csv`));
    const sites = tables.map(([name], k) => [name, { flags: ["--table", files[k], ...flags] }]);
    const { env, ...network } = await tappedNetwork(Object.fromEntries(sites));
    const model = "--model ridge --l2 0 --target y --method interior-point".split(" ");
    const result = await resultOf(["submit", ...model, ...flags], { env });
    const moment = (j, k) => sumOf(tables.flatMap(([, rows]) => rows.map((cells) => cells[j] * cells[k])));
    const [aa, ab, bb, ay, by] = [moment(0, 0), moment(0, 1), moment(1, 1), moment(0, 2), moment(1, 2)];
    expect(result.x[0]).toBeCloseTo((ay * bb - by * ab) / (aa * bb - ab * ab), 6);
    expect(result.x[1]).toBeCloseTo((by * aa - ay * ab) / (aa * bb - ab * ab), 6);
    const [u, v] = result.x;
    const objective = tables.map(([, rows]) => sumOf(rows.map(([a, b, y]) => (a * u + b * v - y) ** 2 / 2)));
    const data = tables.flatMap(([, rows]) => [...rows.flat(), ...[0, 1, 2].map((j) => sumOf(rows.map((r) => r[j])))]);
    const problem = await loadProblem(files, { model: "ridge", l2: 0, target: "y" });
    return { problem, result, ...network, secrets: { objective, data } };
  },
};

describe.each(Object.keys(CASES))("the bytes of a %s on three hosts", (name) => {
  async function leaks(masked) {
    const { problem, result, hosts, client, recorded, secrets } = await CASES[name](masked ? ["--masked"] : []);
    const metrics = await Promise.all(hosts.map((host) => host.metrics()));
    await client.snapshot((await client.runs())[0].id);
    const { own, totals } = await summands(problem, { method: "interior-point", masked });
    const numbers = numbersIn(recorded());
    expect([result.status, result.masked]).toEqual(["solved", masked || undefined]);
    for (const text of metrics) expect(text).toContain(`proxmesh_masked_parties ${masked ? 3 : 0}`);
    // The simulation did follow the hosts.
    expect(foundIn(numbers, totals).length).toBeGreaterThan(0.9 * totals.length);
    return Object.entries({ ...secrets, summands: own }).map(([kind, values]) => {
      expect(values.filter(isTelling).length, kind).toBeGreaterThan(2);
      return [kind, foundIn(numbers, values.filter(isTelling))];
    });
  }

  it("hold nothing of any party's own under masks", async () => {
    for (const [kind, found] of await leaks(true)) expect(found, kind).toEqual([]);
  });

  it("hold some of each kind without", async () => {
    for (const [kind, found] of await leaks(false)) expect(found.length, kind).toBeGreaterThan(0);
  });
});

it("a masked run outlasts kill -9 of a host and 20% loss, and no mask covers two values", async () => {
  const { client, hosts, recorded } = await community(["--masked", "--allow-faults"]);
  const { id } = await client.submit({ settings: { masked: true, faults: "loss=0.2", pace: "100ms" } });
  await until(async () => (await client.run(id)).progress?.round > 0, "progress");
  await hosts[1].service.end("SIGKILL");
  await until(async () => (await client.run(id)).waitingFor?.includes("m2"), "the run to wait");
  await hosts[1].start();
  const result = await client.wait(id);
  expect([result.status, result.masked]).toEqual(["solved", true]);
  expect(result.objective).toBeCloseTo(HOMES_COST, 5);

  const frames = maskedFrames(recorded());
  const distinct = new Map(frames.map(({ name, payload }) => [name, payload]));
  expect(new Set(frames.map(({ generation }) => generation)).size).toBeGreaterThan(1);
  expect(frames.length).toBeGreaterThan(distinct.size);
  expect(frames.every(({ name, payload }) => payload.equals(distinct.get(name)))).toBe(true);
  // Two numbers under one mask would agree in their highest bytes, which no number of this problem reaches.
  const tops = [...distinct.values()].flatMap((payload) =>
    Array.from({ length: payload.length / 32 }, (_, k) => payload.toString("hex", 32 * k + 25, 32 * k + 32)),
  );
  expect(tops.length).toBeGreaterThan(1000);
  expect(new Set(tops).size).toBe(tops.length);
});
