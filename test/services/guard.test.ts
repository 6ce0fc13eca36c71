import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { Caller } from "../../services/common/caller.ts";
import { scratch } from "../cli/run.ts";
import { memberWithForgery, statusOf, UPGRADE, withRoutes, wrongCredentials } from "./credentials.ts";
import { call, meanProblem, registryWith } from "./network.ts";

const token = "the-secret-of-the-whole-network";
const bearer = (secret) => ({ authorization: `Bearer ${secret}` });
const tableFile = () =>
  join(scratch({ "rows.csv": `x,y\n${Array.from({ length: 12 }, (_, k) => `${k},${2 * k}`).join("\n")}` }), "rows.csv");

describe("wrong credentials", () => {
  const OPEN = ["/healthz", "/readyz", "/", "/page/page.js", "/page/page.css", "/page/session"];

  it("open no route or socket of a registry, a member's site or the network's host", async () => {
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
