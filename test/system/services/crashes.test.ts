import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { RegistryClient } from "../../../services/common/registry-client.ts";
import { seededRandom } from "../../../shared/linalg/random.ts";
import { splitProblem } from "../../../shared/problem/documents/part-document.ts";
import { scratch, until } from "../../cli/run.ts";
import { meanProblem } from "../../services/network.ts";
import { HOSTS, runsUnderWay, serve } from "./processes.ts";

async function cluster() {
  const folder = scratch();
  const startRegistry = (port) => serve(["registry", "--port", port, "--data", join(folder, "registry")]);
  const registry = await startRegistry("0");
  const startHost = (name) =>
    serve(["agent", "--registry", registry.url, "--name", name, "--data", join(folder, name), "--allow-faults"]);
  const client = new RegistryClient(registry.url, { retryMs: 60_000 });
  const underWay = await runsUnderWay(client, () => Promise.all(HOSTS.map(startHost)));
  return { ...underWay, folder, registry, startRegistry, startHost };
}

const allWaitFor = (runs, text) =>
  until(async () => (await runs()).every((run) => run.waitingFor?.includes(text)), text);

it("seven methods end right after kill -9 of a host, which returns at a new address", async () => {
  const { hosts, folder, runs, startHost, release, expectRight } = await cluster();
  const checkpoints = () => readdirSync(join(folder, "h2")).filter((name) => name.endsWith(".checkpoint"));
  await until(() => checkpoints().length === 7, "a checkpoint of each run");
  await hosts[1].end("SIGKILL");
  await allWaitFor(runs, "Waiting for host h2");
  await release();
  const restarted = await startHost("h2");
  await expectRight();
  expect(restarted.output.stderr.match(/from its checkpoint/g)).toHaveLength(7);
});

it("seven methods end right after kill -9 of the registry", async () => {
  const { registry, startRegistry, release, expectRight } = await cluster();
  await registry.end("SIGKILL");
  await sleep(2000);
  const port = new URL(registry.url).port;
  const second = await startRegistry(port);
  await release();
  const results = await expectRight();

  await second.end("SIGKILL");
  const client = new RegistryClient((await startRegistry(port)).url);
  expect(await Promise.all(results.map(({ method }) => client.result(method)))).toEqual(results);
});

it("seven methods end right after a host is frozen for 10 s, and SIGTERM then drains", async () => {
  const { hosts, registry, runs, release, expectRight } = await cluster();
  hosts[0].signalGroup("SIGSTOP");
  await release();
  await Promise.all([sleep(10_000), allWaitFor(runs, "Waiting for host h1")]);
  hosts[0].signalGroup("SIGCONT");
  await expectRight();
  const endings = await Promise.all([registry, ...hosts].map((service) => service.end("SIGTERM")));
  expect(endings.map(({ status }) => status)).toEqual([0, 0, 0, 0]);
});

it("each update to private parts is one whole revision, whenever kill -9 meets the registry or a host", async () => {
  const folder = scratch();
  const startRegistry = (port) => serve(["registry", "--port", port, "--data", join(folder, "registry")]);
  const services = [await startRegistry("0")];
  const { url } = services[0];
  const starters = [() => startRegistry(new URL(url).port)];
  for (const part of splitProblem(meanProblem({ a: -1, b: 0, c: 1 }))) {
    const file = join(folder, `${part.name}.json`);
    writeFileSync(file, JSON.stringify(part));
    starters.push(() => serve(["agent", "--registry", url, "--part", file, "--data", join(folder, part.name)]));
  }
  services.push(...(await Promise.all(starters.slice(1).map((start) => start()))));
  const client = new RegistryClient(url, { retryMs: 120_000 });
  const { id } = await client.submit({ open: true });
  await client.wait(id);

  let revision = 0;
  /** Gives the time that the update took to make. */
  async function update() {
    revision++;
    const to = (offset) => ({ change: { wish: { b: revision + offset } } });
    const start = performance.now();
    expect(await client.update(id, { agents: { a: to(-1), b: to(0), c: to(1) } })).toBe(revision);
    const tookMs = performance.now() - start;
    const result = await client.wait(id, { revision });
    expect(result).toMatchObject({ revision, status: "solved", x: [expect.closeTo(revision, 2)] });
    return tookMs;
  }
  async function restart(victim, afterMs) {
    await sleep(afterMs);
    await services[victim].end("SIGKILL");
    services[victim] = await starters[victim]();
  }
  const random = seededRandom(1);
  for (const victim of [0, 1, 0, 0, 2, 0, 0, 3, 0, 0]) {
    await update();
    const calmMs = await update();
    await Promise.all([update(), restart(victim, calmMs * random())]);
  }
});
