import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { startRelay } from "../../bench/tcp-relay.ts";
import { writeCertificates } from "../../deploy/certificates.ts";
import { Caller } from "../../services/common/caller.ts";
import { RegistryClient } from "../../services/common/registry-client.ts";
import { newMemberToken } from "../../services/common/signatures.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { proxmesh, scratch, until } from "../cli/run.ts";
import { call, demandOf, dispatchProblem, expectMean, meanProblem, northAt, registryWith } from "./network.ts";

const SECRETS = { token: "main-secret", readToken: "viewer-secret" };
const [NORTH, SOUTH] = splitProblem(dispatchProblem());
const PAIR = meanProblem({ north: 1, south: 3 });
const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {});
const progressing = (client, id) => until(async () => (await client.run(id)).progress?.round > 0, "progress");

async function membersOf(options = {}) {
  const network = await registryWith({ ...SECRETS, ...options });
  const tokens = { north: await network.client.addMember("north"), south: await network.client.addMember("south") };
  const as = (name) => new RegistryClient(network.registry.url, { token: tokens[name], tls: options.tls });
  return { ...network, tokens, as };
}

/** 101, or the status of the refusal. */
function dial(url, headers) {
  const socket = new WebSocket(url, { headers });
  return new Promise((resolve) => {
    socket.on("unexpected-response", (_request, { statusCode }) => resolve(statusCode)).on("error", () => {});
    socket.on("open", () => resolve(101));
  }).finally(() => socket.terminate());
}

/** A cable to a service that keeps all that passes. */
async function tapped(target) {
  const tap = { text: "" };
  const cable = await startRelay(target, (bytes) => {
    tap.text += bytes.toString("latin1");
  });
  onTestFinished(() => cable.close());
  return Object.assign(tap, { cable, url: cable.url });
}

describe("every route", () => {
  // For none, read-only, another member, the owner, and the network's token. 0 is admitted.
  const [ANYONE, READERS, MEMBERS, OWNER_OR_NETWORK, NETWORK, OWNER] = [
    [0, 0, 0, 0, 0],
    [401, 0, 0, 0, 0],
    [401, 403, 0, 0, 0],
    [401, 403, 403, 0, 0],
    [401, 403, 403, 403, 0],
    [401, 403, 403, 0, 401],
  ];
  const identity = { name: "north-2", instance: "1" };
  const standing = { ended: false, working: true, busyMs: 0, messages: 0, bytes: 0, down: [], waits: [] };
  const REGISTRY = {
    ...Object.fromEntries(["/healthz", "/readyz", "/", "/page/session"].map((path) => [`GET ${path}`, [ANYONE]])),
    ...Object.fromEntries(
      ["/openapi.json", "/metrics", "/v1/runs", "/v1/runs/{id}", "/v1/runs/{id}/result", "/v1/runs/{id}/revisions"]
        .concat(["/v1/runs/{id}/snapshot", "/v1/agents", "/v1/topology", "/v1/targets", "/v1/events"])
        .concat(["/v1/members", "/v1/audit"])
        .map((path) => [`GET ${path}`, [READERS]]),
    ),
    "POST /v1/runs": [MEMBERS, { problem: PAIR }],
    "POST /v1/tickets": [MEMBERS, { host: "none" }],
    "POST /page/upload": [MEMBERS],
    "POST /v1/runs/{id}/updates": [OWNER_OR_NETWORK, { update: {} }],
    "POST /v1/runs/{id}/hold": [OWNER_OR_NETWORK, { outlines: [] }],
    "PUT /v1/runs/{id}/faults": [OWNER_OR_NETWORK, { links: [] }],
    "POST /v1/runs/{id}/cancel": [OWNER_OR_NETWORK, {}],
    "POST /v1/hosts/poll": [OWNER_OR_NETWORK, { ...identity, after: "", have: [] }],
    "POST /v1/hosts/report": [
      OWNER_OR_NETWORK,
      { ...identity, run: "r", key: 1, revision: 0, standing, progress: [], shares: [], notices: [] },
    ],
    "POST /v1/hosts/leave": [OWNER_OR_NETWORK, identity],
    "POST /v1/hosts/register": [
      OWNER_OR_NETWORK,
      {
        ...identity,
        wireVersion: 1,
        url: "http://127.0.0.1:1",
        allowsFaults: false,
        methods: [],
        parts: [],
        reason: "start",
      },
    ],
    "POST /v1/events": [NETWORK, { text: "a cut" }],
    "POST /v1/members": [NETWORK, { name: "west", publicKey: newMemberToken("west").publicKey }],
    "DELETE /v1/members/{name}": [NETWORK],
  };
  const HOST = {
    "GET /healthz": [ANYONE],
    "GET /readyz": [ANYONE],
    ...Object.fromEntries(
      ["/openapi.json", "/metrics", "/v1/faults"].map((path) => [`GET ${path}`, [[401, 0, 403, 0, 401]]]),
    ),
    "GET /v1/answers": [OWNER],
    "POST /v1/reload": [OWNER],
    "POST /v1/step": [OWNER, { step: 0 }],
    "POST /v1/updates": [OWNER, { update: demandOf(90) }],
    "PUT /v1/faults": [OWNER, { links: [] }],
  };

  it.each(["shown", "signed"])("admits just the roles that it should, with members' tokens %s", async (manner) => {
    const { registry, host, tokens, as } = await membersOf();
    const north = await host({ token: tokens.north, readToken: SECRETS.readToken, parts: [NORTH], allowFaults: true });
    await as("north").submit({ id: "r", problem: meanProblem({ north: 1 }), open: true });
    const roles = [undefined, SECRETS.readToken, tokens.south, tokens.north, SECRETS.token];
    for (const [audience, { url }, table, reader] of [
      ["registry", registry, REGISTRY, SECRETS.token],
      ["host", north, HOST, tokens.north],
    ]) {
      const { paths } = (await call(`${url}/openapi.json`, "GET", undefined, bearer(reader))).json();
      const routes = Object.entries(paths).flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
      );
      expect(routes.filter((route) => !(route in table))).toEqual([]);
      for (const [route, [expected, json]] of Object.entries(table)) {
        const [method, path] = route.replace("{id}", "r").replace("{name}", "west").split(" ");
        const body = json && Buffer.from(JSON.stringify(json));
        const statuses = [];
        for (const token of roles) {
          const signed =
            manner === "signed" && (await new Caller({ token }).authorize(url, { method, path, body }, { audience }));
          const headers = { ...(signed || bearer(token)), ...(body && { "content-type": "application/json" }) };
          const response = await fetch(url + path, { method, body, headers });
          await response.body?.cancel();
          statuses.push([401, 403].includes(response.status) ? response.status : 0);
        }
        expect(statuses, `${audience} ${route}`).toEqual(expected);
      }
    }
  });
});

describe("members", () => {
  it("solve their private parts under mutual TLS, change only their own, and are on record", async () => {
    const [data, folder] = [scratch(), scratch()];
    await writeCertificates(folder, ["hub", "north"], 1);
    await writeCertificates(folder, ["south=south.example"], 1);
    await expect(writeCertificates(folder, ["north"], 1)).rejects.toThrow("north.crt exists");
    const tlsOf = (name) => ({
      cert: join(folder, `${name}.crt`),
      key: join(folder, `${name}.key`),
      ca: join(folder, "ca.crt"),
      mutual: true,
    });
    const { client, host, tokens, as } = await membersOf({ data, tls: tlsOf("hub") });
    const start = (part) => host({ token: tokens[part.name], parts: [part], tls: tlsOf(part.name) });
    await Promise.all([start(NORTH), start(SOUTH)]);
    const { id, owner } = await as("south").submit({ open: true });
    expect([owner, (await client.wait(id)).agents.north.x[0]]).toEqual(["south", expect.closeTo(northAt(100), 3)]);

    for (const other of [as("south"), client])
      await expect(other.update(id, demandOf(1))).rejects.toThrow("only north can change");
    const revision = await as("north").update(id, demandOf(80));
    expect((await client.wait(id, { revision })).agents.north.x[0]).toBeCloseTo(northAt(80), 3);
    await as("south").update(id, { agents: { south: { change: { limits: { upper: 70 } } } } });
    await expect(as("north").cancel(id)).rejects.toThrow("belongs to south");
    await as("south").cancel(id);
    await start(NORTH);

    const entries = (await client.audit()).map(({ who, action, subject }) => `${who} ${action} ${subject}`);
    expect(entries).toEqual(
      expect.arrayContaining([
        ...["network add-member north", "north register north", `south submit ${id}`, "north update north"],
        ...["south update south", `south cancel ${id}`, "north takeover north"],
      ]),
    );
    expect(entries.filter((entry) => entry.includes("cancel"))).toHaveLength(1);
    const stored = readFileSync(join(data, "registry.db"), "latin1");
    for (const token of [SECRETS.token, tokens.north, tokens.south])
      expect(stored).not.toContain(token.split(".").at(-1));
  });

  it("have hosts and parts under their own names only", async () => {
    const { client, host, tokens } = await membersOf();
    const token = tokens.south;
    await expect(host({ token, name: "north" })).rejects.toThrow("south cannot have a host called north");
    await expect(host({ token, name: "southern" })).rejects.toThrow("cannot have a host called southern");
    await expect(host({ token, name: "south-2", parts: [NORTH] })).rejects.toThrow("cannot have a part called north");
    await client.addMember("south-east");
    await expect(host({ token, name: "south-east.1" })).rejects.toThrow("cannot have a host");
    await expect(client.addMember("west", ["north"])).rejects.toThrow("belongs to member north");
    await expect(client.addMember("north")).rejects.toThrow("already a member");
    await host({ token: await client.addMember("west", ["bus7"]), name: "bus7" });
    expect((await host({ token })).name).toBe("south");
    expect((await client.members()).map(({ hosts }) => hosts)).toEqual([[], ["south"], [], ["bus7"]]);
  });

  it("ask each other's sites for a fit with tickets, which show no token and are good once", async () => {
    const { client, host, tokens, as } = await membersOf();
    const table = join(
      scratch({ "rows.csv": `x,y\n${Array.from({ length: 12 }, (_, k) => `${k},${2 * k}`).join("\n")}` }),
      "rows.csv",
    );
    const tap = await tapped();
    tap.cable.target = (await host({ token: tokens.north, table, advertise: tap.url, acceptFrom: ["network"] })).url;
    const [site] = await client.hosts();
    const fit = { model: "ridge", target: "y" };
    expect(await client.askSite(site, "survey", fit)).toEqual(await as("north").askSite(site, "survey", fit));
    await expect(as("south").askSite(site, "survey", fit)).rejects.toThrow("does not join the runs of south");
    expect(tap.text).not.toContain(SECRETS.token);
    const used = { authorization: /Proxmesh-Ticket \S+/.exec(tap.text)[0] };
    for (const route of ["survey", "part"]) {
      const tries = [{}, bearer(tokens.south), bearer(SECRETS.token), used];
      const replies = tries.map((headers) => call(`${tap.url}/v1/table/${route}?from=network`, "POST", fit, headers));
      expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([401, 403, 401, 401]);
    }
  });

  it.each([undefined, 99])("cannot pass a host off as one of engine version %s", async (engineVersion) => {
    const { registry, tokens } = await membersOf();
    const registration = { name: "north", instance: "1", wireVersion: 1, engineVersion, url: "http://127.0.0.1:1" };
    const body = { ...registration, allowsFaults: false, methods: [], parts: [], reason: "start" };
    const { status, text } = await call(`${registry.url}/v1/hosts/register`, "POST", body, bearer(tokens.north));
    expect([status, text]).toEqual([400, expect.stringContaining("engine version")]);
  });

  it("cancel their own run of a shared name, with a token file that Windows wrote", async () => {
    const { as, tokens, registry } = await membersOf();
    const [own, other] = [await as("north").submit({ name: "day" }), await as("south").submit({ name: "day" })];
    const file = join(scratch(), "token");
    writeFileSync(file, `\ufeff${tokens.north}\r\n`, "utf16le");
    const { stderr } = await proxmesh(["cancel", "day", "--registry", registry.url, "--token-file", file]);
    const states = await Promise.all([own, other].map(async ({ id }) => (await as("north").run(id)).state));
    expect(states, stderr).toEqual(["ended", "waiting"]);
  });

  it("can keep a host out of others' runs", async () => {
    const { client, host, tokens, as } = await membersOf();
    const solve = async (who, request) => who.wait((await who.submit(request)).id);
    await host({ token: tokens.north, parts: [NORTH], acceptFrom: ["network"] });
    await expect(solve(as("south"), { problem: PAIR })).rejects.toThrow("does not join the runs of south");
    await host({ token: tokens.south, parts: [SOUTH] });
    expectMean(await solve(as("south"), { problem: PAIR }), 2);
    expect((await client.runs())[0].hosts).toEqual(["south"]);
    await expect(solve(as("south"), {})).rejects.toThrow("host north does not join the runs of south");
    for (const who of [client, as("north")]) expect((await solve(who, {})).status).toBe("solved");
  });
});

describe("a signed request", () => {
  it("is good once, for one service, route and body", async () => {
    const { registry, host, tokens } = await membersOf();
    const north = await host({ token: tokens.north });
    const body = JSON.stringify({ problem: PAIR });
    const sign = (audience) =>
      new Caller({ token: tokens.north }).authorize(
        registry.url,
        { method: "POST", path: "/v1/runs", body: Buffer.from(body) },
        { audience },
      );
    const status = async (url, text, headers) => (await call(url, "POST", text, headers)).status;
    const [runs, headers] = [`${registry.url}/v1/runs`, await sign()];
    expect([await status(runs, body, headers), await status(runs, body, headers)]).toEqual([201, 401]);
    expect(await status(runs, JSON.stringify({ open: true }), await sign())).toBe(401);
    expect(await status(`${runs}/x/cancel`, body, await sign())).toBe(401);
    expect(await status(runs, body, await sign("host"))).toBe(401);
    expect(await status(`${north.url}/v1/runs`, body, await sign("host"))).toBe(401);
  });
});

describe("peer sockets", () => {
  it("carry no token, take none, and cannot be replayed", async () => {
    const { client, host, tokens, registry } = await membersOf();
    const [toRegistry, toSouth] = await Promise.all([tapped(registry.url), tapped()]);
    const hub = await host({ name: "hub" });
    await host({ token: tokens.north, registry: toRegistry.url });
    const south = await host({ token: tokens.south, advertise: toSouth.url });
    toSouth.cable.target = south.url;
    const { id } = await client.submit({
      problem: meanProblem({ hub: 2, north: 1, south: 3 }),
      settings: { method: "admm", tol: 0, paceMs: 5 },
    });
    await progressing(client, id);
    for (const token of [SECRETS.token, tokens.north, tokens.south]) {
      expect(toSouth.text + toRegistry.text).not.toContain(token.split(".").at(-1));
    }
    const [, proof] = /from=north&to=south[\s\S]*?authorization: (.*)\r/i.exec(toSouth.text);
    const [atSouth, atHub] = [`${south.url}/v1/peer?from=north&to=south`, `${hub.url}/v1/peer?from=north&to=hub`];
    const tries = [undefined, SECRETS.readToken, tokens.north, tokens.south, SECRETS.token]
      .map(bearer)
      .concat({ authorization: proof });
    const statuses = [atSouth, atHub].map((url) =>
      Promise.all(
        tries.map((headers) =>
          url === atHub && headers.authorization?.endsWith(SECRETS.token) ? "-" : dial(url, headers),
        ),
      ),
    );
    expect(await Promise.all(statuses)).toEqual([
      [401, 401, 403, 403, 401, 401],
      [401, 401, 403, 403, "-", 401],
    ]);
  });

  it("are not opened to something else at a peer's address", async () => {
    const { client, host, tokens } = await membersOf();
    const stranger = createServer().listen(0, "127.0.0.1");
    new WebSocketServer({ server: stranger }).on("connection", (socket) => socket.on("error", () => {}));
    onTestFinished(() => void stranger.close());
    await once(stranger, "listening");
    const advertise = `http://127.0.0.1:${stranger.address().port}`;
    await Promise.all(Object.values(tokens).map((token) => host({ token, advertise })));
    const { id } = await client.submit({ problem: PAIR });
    await until(
      async () => (await client.run(id)).waitingFor?.includes("what answers there is not that host"),
      "the refusal",
    );
  });

  it("open again while the registry is down, and the result is handed in when it returns", async () => {
    const data = scratch();
    const { client, host, tokens, registry } = await membersOf({ data });
    const cable = await tapped();
    const north = await host({ token: tokens.north });
    cable.cable.target = (await host({ token: tokens.south, advertise: cable.url })).url;
    const { id } = await client.submit({ problem: PAIR, settings: { method: "admm", paceMs: 20 } });
    await progressing(client, id);
    await registry.close();
    cable.cable.sever();
    const metrics = async () => (await call(`${north.url}/metrics`, "GET", undefined, bearer(tokens.north))).text;
    await until(async () => (await metrics()).includes("proxmesh_agents_solving 0"), "the agents to finish alone");
    expect(await metrics()).toContain("proxmesh_reconnects_total 1");
    await registryWith({ ...SECRETS, data, port: Number(new URL(registry.url).port) });
    expectMean(await client.wait(id), 2);
  });
});

describe("revoking a member", () => {
  it("ends its sockets at the peer's end, though its host never hears of it", async () => {
    const { client, host, tokens, as, registry } = await membersOf();
    const cable = await tapped(registry.url);
    const [north] = await Promise.all([
      host({ token: tokens.north }),
      host({ token: tokens.south, registry: cable.url }),
    ]);
    const { id } = await client.submit({ problem: PAIR, settings: { method: "admm", tol: 0, paceMs: 5 } });
    await progressing(client, id);
    const events = await fetch(`${registry.url}/v1/events`, { headers: bearer(tokens.south) });
    cable.cable.target = "";
    cable.cable.sever();
    const isLinked = async () =>
      /^proxmesh_link_up.* 1/m.test((await call(`${north.url}/metrics`, "GET", undefined, bearer(tokens.north))).text);
    expect(await isLinked()).toBe(true);

    await client.revokeMember("south");
    await expect(events.text()).rejects.toThrow();
    await until(async () => !(await isLinked()), "the link to end");
    await expect(as("south").runs()).rejects.toThrow("revoked");
    await expect(host({ token: tokens.south })).rejects.toThrow("revoked");
    expect((await client.hosts()).map(({ name }) => name)).toEqual(["north"]);
    await client.addMember("south");
    await expect(as("south").runs()).rejects.toThrow("revoked");
  });
});

describe("hosts that cannot be dialled", () => {
  const NOWHERE = "http://127.0.0.1:1";

  it.each(["north", "south"])("solve if only %s is one", async (hidden) => {
    const { client, host, tokens } = await membersOf();
    await Promise.all(
      Object.entries(tokens).map(([name, token]) => host({ token, advertise: name === hidden ? NOWHERE : undefined })),
    );
    const result = await client.wait((await client.submit({ problem: PAIR })).id);
    expectMean(result, 2);
    expect(result.remarks).toBeUndefined();
  });

  it("are named with address and cause, if the registry does not relay", async () => {
    const { client, host, tokens, registry } = await membersOf();
    await Promise.all(Object.values(tokens).map((token) => host({ token, advertise: NOWHERE })));
    const { id } = await client.submit({ problem: PAIR });
    const said = await until(async () => (await client.run(id)).waitingFor?.match(/.*--relay/)?.[0], "the remedy");
    expect(said).toMatch(/Host north cannot reach south at http:..127.0.0.1:1: connect ECONNREFUSED/);
    expect(await dial(`${registry.url}/v1/relay?name=north&to=south`, bearer(tokens.north))).toBe(404);
  });

  it("solve through a relay, which admits only a host's owner, and the result says so", async () => {
    const { client, host, tokens, registry } = await membersOf({ relay: true });
    await Promise.all(Object.values(tokens).map((token) => host({ token, advertise: NOWHERE })));
    const { id } = await client.submit({ problem: PAIR });
    const url = `${registry.url}/v1/relay?name=north&instance=another&to=south`;
    const tries = [undefined, SECRETS.readToken, tokens.south, tokens.north].map((token) => dial(url, bearer(token)));
    expect(await Promise.all(tries)).toEqual([401, 403, 403, 409]);
    const result = await client.wait(id);
    expectMean(result, 2);
    expect(result.remarks).toEqual([expect.stringContaining("the registry relayed their frames")]);
  });
});
