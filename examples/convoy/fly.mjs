// Flies convoy.yaml in closed loop, and draws the paths: node examples/convoy/fly.mjs [--steps 320] [--plot convoy.svg]
// It starts a registry and a host for each vehicle in this process. With --stack it steps the hosts of a Compose stack.
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { connect, loadProblem, splitProblem, startAgent, startRegistry } from "proxmesh";
import { fly, Plant } from "./plant.mjs";

const { values: flags } = parseArgs({
  options: {
    steps: { type: "string", default: "320" },
    plot: { type: "string", default: "convoy.svg" },
    stack: { type: "boolean" },
  },
});
const problem = await loadProblem(fileURLToPath(new URL("convoy.yaml", import.meta.url)));
const services = [];

async function ownHosts() {
  const registry = await startRegistry();
  const hosts = await Promise.all(
    splitProblem(problem).map((part) => startAgent({ registry: registry.url, parts: [part] })),
  );
  const client = connect(registry.url);
  services.push(...hosts, client, registry);
  await client.submit({ name: "convoy", open: true, settings: { control: true } });
  console.log(`The live page is at ${registry.url}`);
  return hosts.map((host) => host.step);
}

async function stackHosts() {
  const token = readFileSync(process.env.PROXMESH_TOKEN_FILE, "utf8").trim();
  const client = connect(process.env.PROXMESH_REGISTRY, { token });
  services.push(client);
  const isOpen = (await client.runs({ name: "stack" })).some(({ endedAt }) => endedAt === undefined);
  if (!isOpen) await client.submit({ name: "stack", open: true, settings: { control: true } });
  return Object.keys(problem.agents).map((name) => async (request) => {
    const response = await fetch(`http://agent-${name}:7400/v1/step`, {
      method: "POST",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(1000),
    });
    if (!response.ok) throw new Error((await response.json()).message);
    return response.json();
  });
}

function drawing(paths) {
  const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];
  const shapes = paths.map((path, k) => {
    const points = path.map(([east, north]) => [east.toFixed(2), (-north).toFixed(2)]);
    const [x, y] = points.at(-1);
    return `<g fill="${colours[k]}"><polyline points="${points.join(" ")}" fill="none" stroke="${colours[k]}" stroke-width="0.08"/>
<circle cx="${x}" cy="${y}" r="0.25"/><text x="${x}" y="${y}" dx="0.4" dy="-0.3">v${k + 1}</text></g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="-20 -7 32 18" width="960" font-family="sans-serif" font-size="0.6">
<title>The vehicles' paths, with north up</title><rect x="-20" y="-7" width="32" height="18" fill="white"/>
<path d="M5 10h5" stroke="black" stroke-width="0.06"/><text x="7" y="9.6">5 m</text>\n${shapes.join("\n")}\n</svg>\n`;
}

const hosts = await (flags.stack ? stackHosts() : ownHosts());
const plant = new Plant(problem);
// Steps count from the clock, so that a flight that is started again goes on from a later one.
const firstStep = Math.floor(Date.now() / 100);
console.log("Waiting for the run to reach every host");
for (const step of hosts) while (!(await step({ step: firstStep, deadlineMs: 100 }).catch(() => sleep(200))));
const paths = hosts.map(() => []);
let [cost, answers] = [0, 0];
for await (const flown of fly(plant, hosts, { steps: Number(flags.steps), firstStep })) {
  for (const [k, { here }] of plant.vehicles.entries()) paths[k] = [...paths[k].slice(-600), here];
  cost += flown.cost;
  answers += flown.replies.filter((reply) => reply?.feasible).length;
  if (plant.step % 50 !== 0 && plant.step !== Number(flags.steps)) continue;
  const figures = `${answers} of ${plant.step * hosts.length} plans in time, cost ${cost.toFixed(0)}`;
  console.log(`Step ${plant.step}: ${figures}, formation within ${plant.formationError.toFixed(2)} m`);
  writeFileSync(flags.plot, drawing(paths));
}
console.log(`The paths are in ${flags.plot}`);
for (const service of services) await service.close();
