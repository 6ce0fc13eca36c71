// kill -9 of a host or the registry, at each message of an update to private parts on two hosts.
// UPDATE_CRASHES=0-199 runs the whole campaign, and any one number replays its crash.
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { loadProblem } from "../../../formats/load.ts";
import { RegistryClient } from "../../../services/common/registry-client.ts";
import { seededRandom } from "../../../shared/linalg/random.ts";
import { splitProblem } from "../../../shared/problem/documents/part-document.ts";
import { scratch, until } from "../../cli/run.ts";
import { serve } from "./processes.ts";

const HOSTS = ["north", "south"];
const VICTIMS = ["registry", ...HOSTS];
/** Each write to a disk lies between two of these messages. */
const STEPS = [
  ...HOSTS.flatMap((host) => [
    { wire: `to ${host}`, request: '"prepare":true' },
    { wire: `from ${host}`, request: '"reason":"prepare"' },
    { wire: `from ${host}`, replyTo: '"reason":"prepare"' },
    { wire: `to ${host}`, replyTo: '"prepare":true' },
  ]),
  { wire: "to registry", request: '"prepared":[' },
  { wire: "to registry", replyTo: '"prepared":[' },
  ...HOSTS.flatMap((host) => [
    { wire: `from ${host}`, reply: '"committed":"' },
    { wire: `from ${host}`, request: '"reason":"apply"' },
    { wire: `from ${host}`, replyTo: '"reason":"apply"' },
  ]),
];
/** 192 seeds cover each step and victim, with a client that retries or not, and the message lost or delivered. */
const SLICE = [2, 9, 26, 38, 57, 141];
const [first, last = first] = process.env.UPDATE_CRASHES?.split("-").map(Number) ?? [];
const SEEDS = first === undefined ? SLICE : Array.from({ length: last - first + 1 }, (_, k) => first + k);

/** With equal marginal costs, 0.2 north + 10 = 0.4 south + price. Within the limits for the values used here. */
function costOf({ demand, price }) {
  const north = (0.4 * demand + price - 10) / 0.6;
  return 0.1 * north ** 2 + 10 * north + 0.2 * (demand - north) ** 2 + price * (demand - north);
}
const updateTo = ({ demand, price }) => ({
  agents: { north: { change: { demand: { equals: demand } } }, south: { minimize: `0.2*power**2 + ${price}*power` } },
});

/** Carries bytes to `target()`. `inspect` may keep a message waiting, and gives false to lose it with its connection. */
async function wire(target, inspect) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port: Number(new URL(target() ?? "http://none:1").port), noDelay: true });
    let request = "";
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      let queue = Promise.resolve();
      const inTurn = (action) => (queue = queue.then(action));
      sockets.add(from);
      from.on("error", () => {}).on("close", () => inTurn(() => sockets.delete(from) && to.destroySoon()));
      from.on("data", (bytes) => {
        const text = bytes.toString("latin1");
        if (from === near) request = text;
        const message = from === near ? { request: text } : { replyTo: request, reply: text };
        inTurn(async () => ((await inspect(message)) ? to.write(bytes) : to.destroy()));
      });
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

async function cluster() {
  const folder = scratch();
  const services = {};
  let trap = null;
  const wireTo = (service, name) =>
    wire(
      () => services[service]?.url,
      async (message) => {
        const { wire: where, ...marks } = trap?.step ?? {};
        if (where !== name || !Object.entries(marks).every(([key, mark]) => message[key]?.includes(mark))) return true;
        const { spring } = trap;
        trap = null;
        return spring();
      },
    );
  const flags = { registry: ["registry"] };
  for (const part of splitProblem(await loadProblem(["examples/two-generators.yaml"], {}))) {
    const { name } = part;
    const file = join(folder, `${name}.json`);
    writeFileSync(file, JSON.stringify(part));
    const [registry, self] = [await wireTo("registry", `from ${name}`), await wireTo(name, `to ${name}`)];
    flags[name] = ["agent", "--part", file, "--registry", registry, "--advertise", self];
  }
  const start = async (name) => {
    services[name] = await serve([...flags[name], "--port", "0", "--data", join(folder, name)]);
  };
  await start("registry");
  await Promise.all(HOSTS.map(start));
  /** Resolves when the victim has been killed at that step. */
  const crashAt = (step, victim, isDelivered) =>
    new Promise((resolve) => {
      const spring = async () => {
        await services[victim].end("SIGKILL");
        resolve();
        return isDelivered;
      };
      trap = { step, spring };
    });
  return { url: await wireTo("registry", "to registry"), start, crashAt };
}

it("the answer is the old or the new one, as the command said", { timeout: 60_000 * SEEDS.length }, async () => {
  const { url, start, crashAt } = await cluster();
  const [patient, hasty] = [120_000, 0].map((retryMs) => new RegistryClient(url, { retryMs }));
  const { id } = await patient.submit({ open: true });
  await patient.wait(id);
  let old = { demand: 100, price: 8 };
  const costs = [costOf(old)];
  const tally = {};
  for (const seed of SEEDS) {
    const random = seededRandom(seed + 1);
    const [step, victim] = [STEPS[seed % STEPS.length], VICTIMS[Math.floor(seed / STEPS.length) % VICTIMS.length]];
    // Both move far enough that the old, the new and either half have costs of their own.
    const next = {
      demand: (old.demand < 95 ? 105 : 70) + 15 * random(),
      price: (old.price < 6 ? 7 : 3) + 2 * random(),
    };
    const round = Math.floor(seed / (STEPS.length * VICTIMS.length));
    const [isPatient, isDelivered] = [round % 2 === 1, round % 4 >= 2];
    const story = `seed ${seed}: ${victim} killed at ${JSON.stringify(step)}`;

    const crashed = crashAt(step, victim, isDelivered);
    const word = (isPatient ? patient : hasty).update(id, updateTo(next)).then(
      () => "made",
      ({ message }) => /Nothing was changed|It is not known/.exec(message)?.[0] ?? message,
    );
    await crashed;
    if (!isPatient) await word;
    await start(victim);
    const said = await word;
    await until(async () => (await patient.hosts()).every(({ up }) => up), `the hosts to return; ${story}`);

    // The open run and a new one, which takes the parts as they are, must agree.
    const results = await Promise.all([patient.wait(id), patient.wait((await patient.submit({})).id)]);
    const found = results.map(({ objective }) =>
      Math.abs(objective - costOf(next)) < 0.01 ? "new" : Math.abs(objective - costOf(old)) < 0.01 ? "old" : objective,
    );
    const allowed = { made: ["new"], "Nothing was changed": ["old"], "It is not known": ["old", "new"] }[said] ?? [];
    expect(allowed, `${story}, and the command said: ${said}`).toContain(found[0]);
    expect(found[1], story).toBe(found[0]);
    if (isPatient) expect(said, story).toBe("made");
    if (found[0] === "new") costs.push(costOf(next));
    if (found[0] === "new") old = next;
    tally[`${said}, ${found[0]}`] = (tally[`${said}, ${found[0]}`] ?? 0) + 1;
  }
  // One revision for each update that was made, and none besides.
  expect((await patient.revisions(id)).map(({ objective }) => objective)).toEqual(
    costs.map((cost) => expect.closeTo(cost, 1)),
  );
  if (first !== undefined) console.log(tally);
  else expect(Object.keys(tally).sort()).toEqual(["It is not known, new", "Nothing was changed, old", "made, new"]);
});
