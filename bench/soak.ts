// Repeated runs with reconnects and restarts, to see that memory and handles stay flat:
//   node --expose-gc dist/bench/soak.js [minutes]
// A registry and three hosts share this process, so that one reading after a full collection covers them all.
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startAgent } from "../services/agent/server.ts";
import type { AgentService } from "../services/common/options.ts";
import { RegistryClient } from "../services/common/registry-client.ts";
import { startRegistry } from "../services/registry/server.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import type { Result } from "../shared/protocol/result.ts";
import { startRelay } from "./tcp-relay.ts";

const METHODS = ["admm", "diging", "c-admm", "pdmi", "push-pull"];
const AGENTS = 6;
/** Allowed growth from the middle third of the readings to the last. */
const [MOST_HEAP_MB, MOST_RESIDENT_MB, MOST_HANDLES] = [2, 15, 4];

/** Agent k wants x to be `shift + k`, so the answer is the mean of those. */
function problemOf(shift: number, size: number): Problem {
  const agent = (k: number): Problem["agents"][string] => ({
    cost: [{ name: "wish", fn: "sumSquares", b: shift + k }],
  });
  return {
    shared: { size },
    agents: Object.fromEntries(Array.from({ length: AGENTS }, (_, k) => [`a${k}`, agent(k)])),
  };
}

function requireAnswer({ status, x = [], method }: Result, expected: number): void {
  if (status === "solved" && Math.abs(x[0] - expected) < 1e-3 * expected) return;
  throw new Error(`${method} ended ${status} at ${x[0]}, and should have given ${expected}`);
}

function reading(): { heapMB: number; residentMB: number; files: number; resources: number } {
  if (!globalThis.gc) throw new Error("run this with node --expose-gc");
  globalThis.gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const megabytes = (bytes: number): number => Math.round(bytes / 1e5) / 10;
  const [files, resources] = [readdirSync("/dev/fd").length, process.getActiveResourcesInfo().length];
  return { heapMB: megabytes(heapUsed + arrayBuffers), residentMB: megabytes(rss), files, resources };
}

const minutes = Number(process.argv[2] ?? 10);
const folder = mkdtempSync(join(tmpdir(), "proxmesh-soak-"));
const registry = await startRegistry({ data: join(folder, "registry"), keepRuns: 50, keepRevisions: 50 });
const relays = await Promise.all([startRelay(), startRelay(), startRelay(), startRelay(registry.url)]);
const client = new RegistryClient(registry.url);

async function startHost(k: number): Promise<AgentService> {
  const host = await startAgent({
    registry: relays[3].url,
    name: `h${k}`,
    advertise: relays[k].url,
    data: join(folder, `h${k}`),
  });
  relays[k].target = host.url;
  await host.registered;
  return host;
}

const hosts = await Promise.all([0, 1, 2].map(startHost));
const open = await client.submit({ problem: problemOf(1, 3), open: true });
const readings: ReturnType<typeof reading>[] = [];
let runs = 0;
for (const startedAt = performance.now(); readings.length < 30; runs++) {
  const shift = 1 + (runs % 17);
  // Every twentieth problem is large enough to get threads of its own.
  const problem = problemOf(shift, runs % 20 === 19 ? 1600 : 3);
  const run = await client.submit({ problem, settings: { method: METHODS[runs % METHODS.length], paceMs: 3 } });
  const revision = await client.update(open.id, { agents: { a0: { change: { wish: { b: 1 + AGENTS * shift } } } } });
  await sleep(30);
  relays[runs % relays.length].sever();
  if (runs % 10 === 5) {
    await hosts[runs % 3].close();
    hosts[runs % 3] = await startHost(runs % 3);
  }
  await client.snapshot(open.id);
  requireAnswer(await client.wait(run.id), shift + (AGENTS - 1) / 2);
  requireAnswer(await client.wait(open.id, { revision }), 1 + shift + (AGENTS - 1) / 2);
  await sleep(400);
  if (performance.now() - startedAt < ((readings.length + 1) * minutes * 60_000) / 30) continue;
  // Closed sockets and threads take a second to go.
  await sleep(1500);
  readings.push(reading());
  console.log(JSON.stringify({ runs: runs + 1, ...readings.at(-1) }));
}

await Promise.all(hosts.map((host) => host.close()));
await Promise.all([registry.close(), ...relays.map((relay) => relay.close())]);
rmSync(folder, { recursive: true });
const limits = { heapMB: MOST_HEAP_MB, residentMB: MOST_RESIDENT_MB, files: MOST_HANDLES, resources: MOST_HANDLES };
console.log(`${runs} runs and as many revisions, all right. Medians of the middle and last thirds:`);
for (const [name, limit] of Object.entries(limits) as [keyof typeof limits, number][]) {
  const median = (first: number): number =>
    readings
      .slice(first, first + 10)
      .map((at) => at[name])
      .sort((a, b) => a - b)[5];
  const grew = median(20) - median(10) > limit;
  console.log(`${name}: ${median(10)}, ${median(20)}${grew ? " GREW" : ""}`);
  if (grew) process.exitCode = 1;
}
