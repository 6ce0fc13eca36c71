// The convoy of examples/convoy in closed loop. It needs Linux, and a machine that is otherwise idle.
// Usage: node dist/bench/control.js [clean] [lossy] [killed] [memory] [fleet] [--steps 600] [--slower 1]
import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { connect, loadProblem, type Problem, splitProblem, startAgent, startRegistry } from "../library/index.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import type { StepReply, StepRequest } from "../shared/protocol/step.ts";
import { VirtualRun } from "../simulator/virtual-run.ts";
import { centralController, type Measurement, missOf } from "./central-convoy.ts";
import { PROXMESH } from "./processes.ts";

type Reply = (StepReply & { data: Measurement; tookMs: number }) | undefined;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { steps: { type: "string", default: "600" }, slower: { type: "string", default: "1" } },
});
/** `slower` stretches every time, for a machine that is busy. */
const [steps, slower] = [Number(values.steps), Number(values.slower)];
const [periodMs, deadlineMs] = [100 * slower, 80 * slower];
const example = (name: string): URL => new URL(`../../examples/convoy/${name}`, import.meta.url);
const { Plant, fly } = await import(example("plant.mjs").href);
const convoy = await loadProblem(fileURLToPath(example("convoy.yaml")));
const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;

function report(what: string, figure: string, target: string, isMet: boolean): void {
  console.log(`| ${what} | ${figure} | ${target} | ${isMet ? "met" : "MISSED"} |`);
  if (!isMet) process.exitCode = 1;
}

let central: Promise<{ cost: number; error: number }> | undefined;
async function flyCentrally(): Promise<{ cost: number; error: number }> {
  const [plant, control] = [new Plant(convoy), await centralController(convoy)];
  let cost = 0;
  while (plant.step < steps)
    cost += plant.advance(control(plant.vehicles.map((_: unknown, k: number) => plant.measure(k))));
  return { cost, error: plant.formationError };
}

/** On five host processes. With `kills`, the third is gone for 50 steps from a third of the way. */
async function onHosts(
  name: string,
  { faults, kills, most }: { faults?: string; kills?: boolean; most?: number },
): Promise<void> {
  central ??= flyCentrally();
  const best = await central;
  const [folder, registry] = [mkdtempSync(join(tmpdir(), "proxmesh-bench-")), await startRegistry()];
  const [client, parts] = [connect(registry.url), splitProblem(convoy)];
  const launch = (k: number, port = "0"): ChildProcess => {
    const file = join(folder, `${k}.json`);
    writeFileSync(file, JSON.stringify(parts[k]));
    const flags = ["--registry", registry.url, "--part", file, "--port", port];
    return spawn(process.execPath, [PROXMESH, "agent", ...flags], { stdio: "ignore" });
  };
  const children = parts.map((_, k) => launch(k));
  try {
    const { id } = await client.submit({ open: true, settings: { control: true, faults } });
    while (!(await client.run(id)).progress) await sleep(100);
    const urls = (await client.hosts()).toSorted((a, b) => a.name.localeCompare(b.name)).map(({ url }) => url);
    const hosts = urls.map((url) => async (request: StepRequest) => {
      const headers = { "content-type": "application/json" };
      const response = await fetch(`${url}/v1/step`, { method: "POST", headers, body: JSON.stringify(request) });
      if (!response.ok) throw new Error(await response.text());
      return response.json();
    });
    for (const step of hosts) while (!(await step({ step: 0, deadlineMs }).catch(() => sleep(100))));
    const [plant, killedAt] = [new Plant(convoy), Math.floor(steps / 3)];
    let [cost, asked, late, miss, rounds, worst] = [0, 0, 0, 0, 0, 0];
    for await (const flown of fly(plant, hosts, { steps, periodMs, deadlineMs })) {
      cost += flown.cost;
      for (const [k, reply] of (flown.replies as Reply[]).entries()) {
        if (reply?.values) miss = Math.max(miss, missOf(convoy, reply.data, reply.values));
        if (kills && k === 2) continue;
        [asked, rounds] = [asked + 1, rounds + (reply?.rounds ?? 0)];
        if (!(reply?.feasible && reply.tookMs <= deadlineMs)) late++;
      }
      if (plant.step > killedAt) worst = Math.max(worst, plant.formationError);
      if (kills && plant.step === killedAt) children[2].kill("SIGKILL");
      if (kills && plant.step === killedAt + 50) children[2] = launch(2, new URL(urls[2]).port);
    }
    const inTime = `${percent(1 - late / asked)}: all but ${late} of ${asked}, after ${(rounds / asked).toFixed(0)} rounds`;
    report(`${name}: plans by the deadline`, inTime, "at least 99%", late <= 0.01 * asked);
    report(`${name}: worst miss of an own constraint`, miss.toExponential(1), "at most 1e-6", miss <= 1e-6);
    const excess = cost / best.cost - 1;
    if (most) report(`${name}: cost above HiGHS's`, percent(excess), `within ${100 * most}%`, Math.abs(excess) <= most);
    const errors = `${worst.toFixed(2)} m at worst, ${plant.formationError.toFixed(3)} m at the end`;
    const isFormed = plant.formationError < best.error + 0.05 && (await client.run(id)).revision === 0;
    if (kills)
      report(`${name}: formation error`, errors, `HiGHS's ${best.error.toFixed(3)} m, with no new revision`, isFormed);
  } finally {
    for (const child of children) child.kill("SIGKILL");
    client.close();
    await registry.close();
    rmSync(folder, { recursive: true });
  }
}

/** Five hosts in this process, over sockets, stepped as fast as they answer. */
async function memory(): Promise<void> {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const registry = await startRegistry();
  const hosts = await Promise.all(
    splitProblem(convoy).map((part) => startAgent({ registry: registry.url, parts: [part] })),
  );
  const [client, plant, count] = [connect(registry.url), new Plant(convoy), Math.round((steps * 10_000) / 600)];
  await client.submit({ open: true, settings: { control: true, tol: 0.1 } });
  for (const { step } of hosts) while (!(await step({ step: 0, deadlineMs }).catch(() => sleep(100))));
  const megabytes: number[] = [];
  while (plant.step < count) {
    const replies = await Promise.all(
      hosts.map(({ step }, k) => step({ step: plant.step, data: plant.measure(k), deadlineMs })),
    );
    plant.advance(replies.map(({ values }) => ((values?.thrust ?? []) as number[][])[0]));
    if (plant.step % Math.floor(count / 5) !== 0) continue;
    collect();
    const { heapUsed, external } = process.memoryUsage();
    megabytes.push((heapUsed + external) / 1e6);
  }
  for (const service of [...hosts, client, registry]) await service.close();
  const figures = megabytes.map((each) => each.toFixed(1)).join(", ");
  report(`MB in use after each fifth of ${count} steps`, figures, "flat, to 5%", megabytes[4] <= 1.05 * megabytes[0]);
}

/** On the virtual clock, since 50 hosts would not fit two cores. Processor time and messages, for a vehicle and a step. */
function workOf(count: number, steps: number): number[] {
  const { v1, v2 } = convoy.agents;
  const follower = (k: number): unknown => {
    const here = [-2 * k, -k];
    return { ...JSON.parse(JSON.stringify(v2).replaceAll("v1.", `v${k}.`)), data: { ...v2.data, here, goal: here } };
  };
  const agents = Object.fromEntries(Array.from({ length: count }, (_, k) => [`v${k + 1}`, k ? follower(k) : v1]));
  const problem = { ...convoy, agents } as Problem;
  const run = new VirtualRun(prepareRun(problem, resolveSettings({}, { control: true, faults: "delay=0.5ms" })));
  const [plant, before] = [new Plant(problem), process.cpuUsage()];
  while (plant.step < steps) {
    const [thrusts, startedAt]: [number[][], number] = [[], run.now];
    for (let agent = 0; agent < count; agent++) {
      run.step({ agent, step: plant.step, data: plant.measure(agent), dueAt: startedAt + 64 }, ({ values }) => {
        [thrusts[agent]] = (values?.thrust ?? []) as number[][];
      });
    }
    run.advance(Infinity, () => run.now >= startedAt + 100);
    plant.advance(thrusts);
  }
  const { user, system } = process.cpuUsage(before);
  return [(user + system) / 1000, run.counters.rounds].map((total) => total / count / steps);
}

async function fleet(): Promise<void> {
  const length = Math.ceil(steps / 10);
  // The first run only warms the code.
  const [, few, many] = [50, 5, 50].map((count) => workOf(count, length));
  const figures = [few, many].map(([ms, rounds]) => `${ms.toFixed(2)} ms in ${rounds.toFixed(0)} rounds`).join(", ");
  report("processor time of a vehicle's step, among 5 and 50", figures, "no growth, to 25%", many[0] <= 1.25 * few[0]);
}

const PARTS: Record<string, () => Promise<void>> = {
  clean: () => onHosts("clean", { most: 0.05 }),
  lossy: () => onHosts("20 ms, 20% loss", { faults: `delay=${20 * slower}ms,loss=0.2`, most: 0.15 }),
  killed: () => onHosts("one host killed for 5 s", { kills: true }),
  memory,
  fleet,
};
if (!positionals.every((name) => Object.hasOwn(PARTS, name)))
  throw new Error(`The parts are ${Object.keys(PARTS).join(", ")}.`);
console.log("| measure | figure | target | |\n| --- | --- | --- | --- |");
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name]();
