import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { writeCertificates } from "../../deploy/certificates.ts";
import { Caller } from "../../services/common/caller.ts";
import { serviceLimits } from "../../services/common/limits.ts";
import { RegistryClient } from "../../services/common/registry-client.ts";
import { startRegistry } from "../../services/registry/server.ts";
import { scratch, until } from "../cli/run.ts";
import { memberWithForgery, statusOf, UPGRADE, withRoutes, wrongCredentials } from "./credentials.ts";
import { call, expectMean, meanProblem, registryWith } from "./network.ts";

const token = "the-secret-of-the-whole-network";
const bearer = (secret) => ({ authorization: `Bearer ${secret}` });
const tableFile = () =>
  join(scratch({ "rows.csv": `x,y\n${Array.from({ length: 12 }, (_, k) => `${k},${2 * k}`).join("\n")}` }), "rows.csv");

function limit(changes) {
  const before = { ...serviceLimits };
  Object.assign(serviceLimits, changes);
  onTestFinished(() => void Object.assign(serviceLimits, before));
}

/** Gives what the services of this process have logged so far. */
function logged() {
  const write = vi.spyOn(process.stderr, "write").mockImplementation(() => true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.map(([line]) => String(line)).join("");
}

describe("wrong credentials", () => {
  const OPEN = ["/healthz", "/readyz", "/", "/page/page.js", "/page/page.css", "/page/session"];

  it("open no route or socket of a registry, a member's site or the network's host", async () => {
    limit({ refusalsPerSecond: 1e9 });
    const { registry, client, host, routes } = await withRoutes(() => registryWith({ token, relay: true }));
    const known = memberWithForgery("north");
    await call(`${registry.url}/v1/members`, "POST", { name: "north", publicKey: known.publicKey }, bearer(token));
    const revoked = await client.addMember("west");
    await client.revokeMember("west");
    const services = [{ ...registry, routes, audience: "registry", socket: "/v1/relay?name=north&to=south" }];
    for (const own of [{ token: known.token, table: tableFile() }, { name: "hub" }]) {
      const started = await withRoutes(() => host({ ...own, allowFaults: true }));
      services.push({ ...started, audience: "host", socket: `/v1/peer?from=south&to=${started.name}` });
    }
    expect(services.flatMap((each) => each.routes.map(String))).toEqual(
      expect.arrayContaining(["POST,/page/upload", "HEAD,/v1/runs", "POST,/v1/table/part", "GET,/v1/answers"]),
    );

    const credentials = wrongCredentials({ known, revoked, secret: token });
    const admitted = [];
    const knock = ({ url, audience }, method, path, headers) =>
      Promise.all(
        credentials.map(async ([label, make]) => {
          const status = await statusOf(url + path, method, await make(url, { method, path }, audience), headers);
          if (status !== 401 && status !== 403) admitted.push(`${audience} ${method} ${path}, ${label}: ${status}`);
        }),
      );
    // A host holds a peer's proof for a while, in case its orders are late.
    const sockets = services.map((service) => knock(service, "GET", service.socket, UPGRADE));
    for (const service of services) {
      for (const [method, route] of [...service.routes, ["GET", "/unknown"]]) {
        if (!OPEN.includes(route)) await knock(service, method, route.replace(/:\w+/g, "x"));
      }
    }
    await Promise.all(sockets);
    for (const [label, make] of credentials) {
      const authorization = await make(registry.url, { method: "GET", path: "/page/session" });
      const session = await call(`${registry.url}/page/session`, "GET", undefined, authorization && { authorization });
      if (session.json().access !== "none") admitted.push(`the page, ${label}`);
    }
    expect(admitted).toEqual([]);
    expect(await statusOf(`${registry.url}/v1/runs`, "GET", `Bearer ${known.token}`)).toBe(200);
  });

  it("wait their turn and are counted and logged, while a good caller at the same address is served", async () => {
    limit({ refusalsPerSecond: 0.001, refusalBurst: 1, waitingRefusals: 5 });
    const log = logged();
    const { registry, host, client } = await registryWith({ token, relay: true, logLevel: "warn" });
    const hub = await host({ name: "hub", logLevel: "warn" });
    const count = async ({ url }) => {
      const { text } = await call(`${url}/metrics`, "GET", undefined, bearer(token));
      return Number(/^proxmesh_wrong_credentials_total (\d+)/m.exec(text)?.[1]);
    };
    const guess = (url, headers) => statusOf(url, "GET", "Bearer a-guess", headers);
    expect([await guess(`${registry.url}/v1/runs?a-query`), await guess(`${hub.url}/metrics`)]).toEqual([401, 401]);
    expect([await count(registry), await count(hub)]).toEqual([1, 1]);

    const answered = [];
    const guesses = [
      ...["/v1/runs", "/v1/audit", "/unknown", "/page/session"].map((path) => guess(registry.url + path)),
      guess(`${registry.url}/v1/relay`, UPGRADE),
      guess(`${hub.url}/v1/peer`, UPGRADE),
    ].map((status) => status.finally(() => answered.push(status)));
    await until(async () => (await count(registry)) === 6 && (await count(hub)) === 2, "the guesses to arrive");
    expect(await client.runs()).toEqual([]);
    expect(await guess(`${registry.url}/v1/runs`)).toBe(429);
    expect(await statusOf(`${registry.url}/v1/runs`, "GET")).toBe(401);
    expect(answered).toEqual([]);
    expect(await Promise.all(guesses)).toEqual([401, 401, 401, 200, 401, 401]);

    expect(log().match(/"address":"127.0.0.1".*wrong credentials/g)).toHaveLength(2);
    expect(log()).not.toMatch(/a-guess|a-query/);
  });

  it("do not use up the rate limit of their address", async () => {
    const { registry } = await registryWith({ token, rateLimit: 2 });
    for (const path of ["/v1/runs", "/page/session"])
      await Promise.all([1, 2, 3].map(() => statusOf(registry.url + path, "GET", "Bearer a-guess")));
    expect(await statusOf(`${registry.url}/v1/runs`, "GET", `Bearer ${token}`)).toBe(200);
  });

  it("that wait at a host's socket do not keep its peers out", async () => {
    limit({ waitingProofs: 0 });
    const { client, host } = await registryWith({ token });
    const [a] = await Promise.all(["a", "b"].map((name) => host({ name })));
    expect(await statusOf(`${a.url}/v1/peer?from=b&to=a`, "GET", "Proxmesh-Peer 1.a", UPGRADE)).toBe(503);
    expectMean(await client.wait((await client.submit({ problem: meanProblem({ a: 1, b: 3 }) })).id), 2);
  });
});

it.each([
  [{ token: "x" }, /the token is weak/],
  [{ token: "ab".repeat(20) }, /the token is weak/],
  [{ token, readToken: "viewer" }, /the read-only token is weak/],
  [{ token }, /^$/],
])("a service with %o works, and logs %s", async (secrets, warning) => {
  const log = logged();
  const { client } = await registryWith({ ...secrets, logLevel: "warn" });
  expect(await client.runs()).toEqual([]);
  expect(log()).toMatch(warning);
});

describe("a host with TLS", () => {
  async function certified() {
    const folder = scratch();
    await writeCertificates(folder, ["all"], 1);
    return { cert: join(folder, "all.crt"), key: join(folder, "all.key"), ca: join(folder, "ca.crt") };
  }
  const problem = meanProblem({ a: 1, b: 3 });

  it("warns of a peer and of a registry that have none", async () => {
    const [log, tls] = [logged(), await certified()];
    const { client, host } = await registryWith({ token });
    await Promise.all([host({ name: "a", tls, logLevel: "warn" }), host({ name: "b" })]);
    expectMean(await client.wait((await client.submit({ problem })).id), 2);
    expect(log().match(/"peer":"b".*without TLS/g)).toHaveLength(1);
    expect(log()).toMatch(/registry without TLS/);
  });

  it("refuses both under --tls-only, and the run says why", async () => {
    const tls = await certified();
    const only = { ...tls, only: true };
    const plain = await registryWith({ token });
    await expect(plain.host({ tls: only })).rejects.toThrow("--tls-only");
    await expect(new RegistryClient(plain.registry.url, { token, tls: only }).runs()).rejects.toThrow("--tls-only");
    await expect(startRegistry({ tls: { only: true } })).rejects.toThrow("--tls-only needs --tls-cert");

    const { client, host } = await registryWith({ token, tls });
    await host({ name: "a", tls: only, advertise: "https://127.0.0.1:1" });
    await host({ name: "b", tls: { ca: tls.ca } });
    const { id } = await client.submit({ problem });
    await until(async () => (await client.run(id)).waitingFor?.includes("--tls-only"), "the reason");
  });
});

describe("a member's request", () => {
  it.each(["revoked", "given a new token"])("fails if the member is %s while the body is on its way", async (how) => {
    const { registry, client } = await registryWith({ token });
    const headers = { ...bearer(await client.addMember("west")), "content-type": "application/json" };
    const slow = request(`${registry.url}/v1/runs`, {
      method: "POST",
      headers: { ...headers, expect: "100-continue" },
    });
    await once(slow, "continue");
    await client.revokeMember("west");
    if (how !== "revoked") await client.addMember("west");
    const [response] = await once(slow.end(JSON.stringify({ problem: meanProblem({ a: 1 }) })), "response");
    expect([response.resume().statusCode, await client.runs()]).toEqual([401, []]);
  });

  it("fails if the body that it signed is left off", async () => {
    const { registry, client } = await registryWith({ token });
    const caller = new Caller({ token: await client.addMember("west") });
    const signed = { method: "POST", path: "/v1/runs/x/cancel", body: Buffer.from("{}") };
    const { authorization } = await caller.authorize(registry.url, signed);
    expect(await statusOf(registry.url + signed.path, "POST", authorization)).toBe(401);
  });
});
