import { readFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { WebSocket } from "ws";
import { startAgent } from "../../services/agent/server.ts";
import { startRegistry } from "../../services/registry/server.ts";
import { scratch } from "../cli/run.ts";
import { call, expectMean, meanProblem, networkOf, registryWith } from "./network.ts";

const SECRETS = { token: "main-secret", readToken: "viewer-secret" };
const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** The status with which a host answers a peer's call. */
function dial(host, headers) {
  const socket = new WebSocket(`${host.url}/v1/peer?from=a&to=${host.name}`, { headers });
  return new Promise((resolve) => {
    socket.on("unexpected-response", (_request, { statusCode }) => resolve(statusCode)).on("error", () => {});
    socket.on("open", () => resolve(101));
  }).finally(() => socket.terminate());
}

/** fetch lets nobody set the Host header. */
function statusOf(url, options) {
  return new Promise((resolve, reject) => {
    const sent = request(url, options, (response) => {
      resolve(response.statusCode);
      sent.destroy();
    });
    sent.on("error", reject).flushHeaders();
  });
}

describe("with a token", () => {
  it("every route and socket but the health checks needs it, and the read-only one changes nothing", async () => {
    const { registry, hosts, solve } = await networkOf(["b", "c"], { ...SECRETS, allowFaults: true }, SECRETS);
    for (const { url } of [registry, hosts[0]]) {
      const { paths } = (await call(`${url}/openapi.json`, "GET", undefined, bearer(SECRETS.readToken))).json();
      expect(Object.keys(paths).length).toBeGreaterThan(6);
      for (const [path, methods] of Object.entries({ ...paths, "/unknown": { get: {} } })) {
        for (const method of Object.keys(methods)) {
          const status = (headers) => statusOf(url + path.replace("{id}", "x"), { method, headers });
          const isOpen = path === "/healthz" || path === "/readyz";
          expect([await status({}), await status(bearer("wrong"))], path).toEqual(isOpen ? [200, 200] : [401, 401]);
          const isPrivileged = method !== "get" || path === "/v1/answers";
          expect((await status(bearer(SECRETS.readToken))) === 403, `${method} ${path}`).toBe(isPrivileged);
        }
      }
    }
    const statuses = [{}, bearer(SECRETS.readToken), bearer(SECRETS.token)].map((headers) => dial(hosts[0], headers));
    expect(await Promise.all(statuses)).toEqual([401, 403, 101]);
    expectMean(await solve(meanProblem({ b: 1, c: 3 })), 2);
  });

  it("a host with the wrong one is told so", async () => {
    const { host } = await registryWith(SECRETS);
    await expect(host({ token: "wrong" })).rejects.toThrow("token is missing or wrong");
  });
});

describe("without a token", () => {
  it("a service does not listen beyond loopback", async () => {
    await expect(startRegistry({ host: "0.0.0.0" })).rejects.toThrow("--insecure");
    await expect(startAgent({ host: "::", registry: (await registryWith()).registry.url })).rejects.toThrow(
      "PROXMESH_TOKEN",
    );
    await expect(startRegistry({ readToken: "alone" })).rejects.toThrow("needs PROXMESH_TOKEN");
  });

  it("a page of another origin cannot drive it", async () => {
    const { registry, hosts, client } = await networkOf(["b"]);
    const submit = (headers) => call(`${registry.url}/v1/runs`, "POST", { problem: meanProblem({ b: 1 }) }, headers);
    for (const origin of ["http://pages.invalid", "http://127.0.0.1:1", "null"]) {
      expect([(await submit({ origin })).status, await dial(hosts[0], { origin })]).toEqual([403, 403]);
    }
    expect((await submit({ "content-type": "text/plain" })).status).toBe(415);
    expect(await statusOf(`${registry.url}/v1/runs`, { headers: { host: "rebound.invalid" } })).toBe(403);
    expect(await statusOf(`${registry.url}/v1/runs`, { headers: { host: "localhost", origin: "file://" } })).toBe(403);
    expect(await client.runs()).toEqual([]);
    expect((await submit({ origin: registry.url })).status).toBe(201);
  });
});

describe("a request", () => {
  it("cannot make a service read a file", async () => {
    const { registry } = await networkOf(["h"]);
    const folder = scratch({ "b.csv": "4711.25\n", "agent.yaml": "size: 1\n" });
    const agents = [
      { size: 1, cost: [{ fn: "l1", b: { file: join(folder, "b.csv") } }] },
      { file: join(folder, "agent.yaml") },
    ];
    for (const a of agents) {
      const { status, text } = await call(`${registry.url}/v1/runs`, "POST", { problem: { agents: { a } } });
      expect(status).toBe(400);
      expect(text).not.toContain(readFileSync(join(folder, "b.csv"), "utf8").trim());
    }
  });

  it("past a limit is refused with the limit", async () => {
    const { registry } = await registryWith();
    const post = async (path, body) => {
      const { status, json } = await call(registry.url + path, "POST", body);
      return `${status} ${json().message}`;
    };
    expect(await post("/v1/runs", "[".repeat(100_000))).toMatch(/^400 .*64 levels/);
    expect(await post("/v1/runs", "{")).toMatch(/^400 the body is not JSON/);
    expect(await post("/v1/runs", { problme: {} })).toMatch(/^400 problme/);
    expect(await post("/v1/runs", { problem: { agents: { a: { size: 1e12 } } } })).toMatch(/^400 agents.a.size/);
    const headers = { "content-type": "application/json", "content-length": 600 * 2 ** 20 };
    expect(await statusOf(`${registry.url}/v1/runs`, { method: "POST", headers })).toBe(413);
  });

  it("past the rate limit is told to wait, but a health check never", async () => {
    const { registry } = await registryWith({ rateLimit: 2 });
    const burst = (path) => Promise.all(Array.from({ length: 30 }, () => call(registry.url + path)));
    expect((await burst("/v1/runs")).find(({ status }) => status === 429).text).toContain("2 requests a second");
    expect((await burst("/healthz")).every(({ status }) => status === 200)).toBe(true);
  });
});
