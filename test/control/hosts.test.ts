import { afterEach, expect, test } from "vitest";
import { connect, InputError, splitProblem, startAgent, startRegistry } from "../../library/index.ts";

// min (x - goal)^2 + (y - goal)^2 + (x - y)^2 has x = (2 a + b) / 3 for goals a and b.
const problem = {
  version: 1,
  agents: {
    a: {
      variables: { x: { lower: "least", upper: 10 } },
      data: { goal: 0, least: -10 },
      minimize: "square(x - goal) + square(x - b.y)",
    },
    b: { variables: { y: null }, data: { goal: 0 }, minimize: "square(y - goal)" },
  },
};
const TOKEN = "0123456789abcdefghijklmnopqrstuv";
const PATIENT = 30_000;
const closers = [];
afterEach(() => Promise.all(closers.splice(0).map((service) => service.close())));

async function start(written = problem) {
  const registry = await startRegistry({ token: TOKEN });
  const client = connect(registry.url, { token: TOKEN });
  closers.push(registry, client);
  const parts = splitProblem(written);
  const host = async (k) => {
    const started = await startAgent({
      registry: registry.url,
      token: TOKEN,
      readToken: `r${TOKEN}`,
      parts: [parts[k]],
    });
    closers.push(started);
    await started.registered;
    return started;
  };
  const hosts = [await host(0), await host(1)];
  const open = async () => {
    const { id } = await client.submit({ settings: { control: true, tol: 1e-8 }, open: true });
    for (const each of hosts) await ready(each);
    return id;
  };
  return { registry, client, hosts, host, open };
}

const ready = (host, step = 0) =>
  expect.poll(() => host.step({ step, deadlineMs: 1 }).then(Boolean, () => false), { timeout: PATIENT }).toBe(true);

async function post(host, body, token = TOKEN) {
  const headers = { "content-type": "application/json", authorization: `Bearer ${token}` };
  const text = typeof body === "string" ? body : JSON.stringify(body);
  const response = await fetch(`${host.url}/v1/step`, { method: "POST", headers, body: text });
  return { status: response.status, body: await response.json() };
}

/** Steps both until they have heard each other, which they need not have at first. */
async function expectAgreement(hosts, step, goals, x) {
  const both = async () => {
    const replies = await Promise.all(
      hosts.map((host, k) => host.step({ step, data: { goal: goals[k] }, deadlineMs: 2000 })),
    );
    return replies[0].values.x;
  };
  await expect.poll(both, { timeout: PATIENT }).toBeCloseTo(x, 5);
}

test("bad steps get a 4xx and change nothing, and steps go on without the registry", async () => {
  const { registry, client, hosts, open } = await start();
  const [a] = hosts;
  expect(await post(a, { step: 0 })).toMatchObject({ status: 409, body: { message: /no control run/ } });
  const id = await open();
  await expectAgreement(hosts, 7, [3, 6], 4);
  for (const [body, cause] of [
    [{ step: 8, data: { least: 9, goal: [1, 2] } }, /data.goal: .*2.*but goal/],
    [{ step: 8, data: { least: 9, gaol: 1 } }, /no data called gaol.*goal/],
    [{ step: 8, data: { goal: null } }, /data.goal/],
    ['{"step": 8, "data": {"goal": 1e999}}', /goal/],
    [{ step: 6, data: { least: 9 } }, /at step 7 already/],
    [{ step: 8.5 }, /step/],
    [{ step: 8, deadlineMs: 0 }, /deadlineMs/],
    [{ step: 8, agent: "b" }, /agent: .* a$/],
  ]) {
    const reply = await post(a, body);
    expect([reply.status, reply.body.message]).toEqual([400, expect.stringMatching(cause)]);
  }
  await expect(a.step({ step: 8, data: { goal: Number.NaN } })).rejects.toThrow(InputError);
  expect((await post(a, { step: 8 }, `r${TOKEN}`)).status).toBe(403);
  const { body } = await post(a, { step: 7, deadlineMs: 2000 });
  expect(Object.keys(body)).toEqual(["step", "feasible", "values", "rounds", "couplingViolation", "neighbours"]);
  expect(body).toMatchObject({ values: { x: expect.closeTo(4, 5) }, neighbours: { b: { step: 7 } } });
  expect(await client.run(id)).toMatchObject({ revision: 0, state: "running", settings: { method: "admm-async" } });

  await registry.close();
  await expectAgreement(hosts, 8, [0, 3], 1);
  const refused = await post(a, { step: 9, data: { least: 11 }, deadlineMs: 2000 });
  expect(refused.body).toMatchObject({ feasible: false, cause: expect.stringMatching(/bound of x|variables.x/) });
  expect(refused.body.values).toBeUndefined();
  const metrics = await (await fetch(`${a.url}/metrics`, { headers: { authorization: `Bearer ${TOKEN}` } })).text();
  expect(metrics).toMatch(/^proxmesh_infeasible_steps_total 1$/m);
  expect(metrics).toMatch(/^proxmesh_neighbour_age_seconds\{agent="a",peer="b"\}/m);
}, 90_000);

test("a host that starts again rejoins the same revision, and an update keeps what steps have set", async () => {
  const { client, hosts, host, open } = await start();
  const id = await open();
  await expectAgreement(hosts, 1, [3, 6], 4);
  await hosts[1].close();
  // b's last plan, y = 5, stands in.
  const alone = async () => (await hosts[0].step({ step: 2, data: { goal: 9 } })).values.x;
  await expect.poll(alone, { timeout: PATIENT }).toBeCloseTo(7, 5);
  hosts[1] = await host(1);
  await ready(hosts[1], 3);
  await expectAgreement(hosts, 3, [9, 0], 6);
  expect((await client.run(id)).revision).toBe(0);

  await client.update(id, { agents: { a: { data: { least: 6.5 } }, b: { minimize: "square(y - goal - 1)" } } });
  const y = () =>
    hosts[1].step({ step: 3, deadlineMs: 200 }).then(
      ({ values }) => values.y,
      () => 0,
    );
  await expect.poll(y, { timeout: PATIENT }).toBeCloseTo(3.75, 5);
  await client.cancel(id);
  expect((await client.wait(id)).status).toBe("cancelled");
  await expect.poll(async () => (await post(hosts[0], { step: 4 })).status).toBe(409);
}, 90_000);

test("a large part takes steps on its own thread", async () => {
  const a = {
    ...problem.agents.a,
    variables: { ...problem.agents.a.variables, spare: { size: 2000, lower: 1, upper: 1 } },
  };
  const { hosts, open } = await start({ ...problem, agents: { ...problem.agents, a } });
  await open();
  await expectAgreement(hosts, 1, [3, 6], 4);
  expect(await post(hosts[0], { step: 0 })).toMatchObject({ status: 400, body: { path: ["step"] } });
}, 90_000);
