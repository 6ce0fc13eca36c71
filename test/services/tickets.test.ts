import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, it, onTestFinished, vi } from "vitest";
import { Caller } from "../../services/common/caller.ts";
import { PeerIdentity } from "../../services/common/peer-identity.ts";
import { RegistryClient } from "../../services/common/registry-client.ts";
import { ENGINE_VERSION } from "../../shared/protocol/host-api.ts";
import { scratch } from "../cli/run.ts";
import { call, registryWith } from "./network.ts";

const token = "the-secret-of-the-whole-network";
const FIT = { model: "ridge", target: "y" };
const ROWS = `x,y\n${Array.from({ length: 12 }, (_, k) => `${k},${2 * k}`).join("\n")}`;

/** North's site, and `intercept`, which gives a call of south's that never reached it. */
async function siteAndGuest() {
  const { registry, client, host } = await registryWith({ token });
  const [north, south] = [await client.addMember("north"), await client.addMember("south")];
  const start = (name) => host({ name, token: north, table: join(scratch({ "rows.csv": ROWS }), "rows.csv") });
  const site = await start("north");
  const guest = new RegistryClient(registry.url, { token: south });
  const [listed] = await guest.hosts();
  const between = createServer(async (request, response) => {
    const { url: path, headers } = request;
    response.end(JSON.stringify({ path, body: await text(request), authorization: headers.authorization }));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void between.close());
  await once(between, "listening");
  const intercept = () =>
    guest.askSite({ ...listed, url: `http://127.0.0.1:${between.address().port}` }, "survey", FIT);
  const send = async ({ url = site.url, path, body, authorization }) =>
    (await call(url + path, "POST", body, { authorization })).status;
  const plainTicket = async (name) =>
    (await new Caller({ token: south }).call(registry.url, "POST", "/v1/tickets", { body: { host: name } })).ticket;
  return { registry, north, start, intercept, send, plainTicket };
}

const realNow = performance.now.bind(performance);

function skipTo(ms) {
  const clock = vi.spyOn(performance, "now").mockImplementation(() => realNow() + ms);
  onTestFinished(() => clock.mockRestore());
}

it("a ticket is good once, for one site, path and body, in any order", async () => {
  const { start, intercept, send } = await siteAndGuest();
  const changes = [
    { body: JSON.stringify({ ...FIT, target: "x" }) },
    { body: undefined },
    { path: "/v1/table/part?from=south" },
    { path: "/v1/table/survey?from=north" },
    { path: "/v1/updates" },
    { url: (await start("north-2")).url },
  ];
  for (const change of changes)
    expect(await send({ ...(await intercept()), ...change }), Object.keys(change)[0]).toBe(401);
  const [first, second] = [await intercept(), await intercept()];
  expect([await send(second), await send(first), await send(first)]).toEqual([200, 200, 401]);
});

it("a ticket lasts a minute", async () => {
  const { intercept, send } = await siteAndGuest();
  const [first, second] = [await intercept(), await intercept()];
  skipTo(30_000);
  expect(await send(first)).toBe(200);
  skipTo(61_000);
  expect([await send(second), await send(await intercept())]).toEqual([401, 200]);
});

it("a released client, which names only the site, gets a ticket that is good once and for a minute", async () => {
  const { plainTicket, send } = await siteAndGuest();
  const [first, second] = [await plainTicket("north"), await plainTicket("north")];
  const survey = (authorization) => send({ path: "/v1/table/survey?from=south", body: FIT, authorization });
  expect([await survey(first), await survey(first)]).toEqual([200, 401]);
  skipTo(61_000);
  expect(await survey(second)).toBe(401);
});

it("a released site gets the kind of ticket that it knows", async () => {
  const { registry, north, plainTicket } = await siteAndGuest();
  const identity = new PeerIdentity();
  const body = {
    ...{ name: "north-old", instance: "1", wireVersion: 1, engineVersion: ENGINE_VERSION, url: "http://127.0.0.1:1" },
    ...{ allowsFaults: false, methods: [], parts: [], reason: "start", hasTable: true, publicKey: identity.publicKey },
  };
  const { registryKey } = await new Caller({ token: north }).call(registry.url, "POST", "/v1/hosts/register", { body });
  expect(identity.answer(await plainTicket("north-old"), "south", "north-old", registryKey)).toBeDefined();
});
