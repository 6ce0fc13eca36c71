// The routes that hosts call.
import { Readable } from "node:stream";
import * as z from "zod";
import {
  identitySchema,
  ordersSchema,
  pollSchema,
  RELAY_PATH,
  registeredSchema,
  registrationSchema,
  reportSchema,
} from "../../../shared/protocol/host-api.ts";
import { isLoopback, type Principal } from "../../common/access.ts";
import { ServiceError } from "../../common/errors.ts";
import { serviceLimits } from "../../common/limits.ts";
import { PACKED_ORDERS, packOrders } from "../../common/packed-orders.ts";
import { type App, refuseUpgrade } from "../../common/service.ts";
import type { Coordinator } from "../coordinator.ts";
import type { HostEntry } from "../host-directory.ts";
import { requireOwner } from "../members.ts";

const POLL_MS = 2000;
const done = { 200: z.object({}) };

export function addHostRoutes(app: App, coordinator: Coordinator): void {
  const { directory } = coordinator;
  // Many hosts may share an address, and each paces itself.
  const options = { config: { rateLimit: false, access: "member" }, bodyLimit: serviceLimits.dataBytes } as const;
  const tags = ["for hosts"];
  const requireOwnHost = (principal: Principal, name: string): void => {
    const entry = directory.get(name);
    if (entry) requireOwner(principal, entry.record.member, `host ${name}`);
    else coordinator.members.requireName(principal, name, "host");
  };
  const latestPolls = new WeakMap<HostEntry, object>();

  app.post(
    "/v1/hosts/register",
    {
      ...options,
      schema: {
        tags,
        summary: "Say where a host is and what it holds",
        body: registrationSchema,
        response: { 200: registeredSchema },
      },
    },
    ({ body, principal, ip }) => coordinator.register(body, principal, !isLoopback(ip)),
  );
  app.post(
    "/v1/hosts/poll",
    {
      config: options.config,
      schema: {
        tags,
        summary: "Renew the lease, and wait for orders",
        body: pollSchema,
        response: { 200: ordersSchema },
      },
    },
    async ({ body, principal, headers }, reply) => {
      requireOwnHost(principal, body.name);
      directory.hear(body);
      // A process that dies takes its connection with it, which is news well before its lease runs out.
      const entry = directory.get(body.name) as HostEntry;
      const onClose = (): void => {
        if (!coordinator.isClosing && latestPolls.get(entry) === body) directory.lose(body);
      };
      latestPolls.set(entry, body);
      reply.raw.once("close", onClose);
      const isNews = (): boolean =>
        coordinator.isClosing ||
        directory.get(body.name)?.record.instance !== body.instance ||
        coordinator.orders(body, false).tag !== body.after;
      await coordinator.ordersChanged.until(body.name, isNews, POLL_MS);
      reply.raw.off("close", onClose);
      if (coordinator.isClosing) throw new ServiceError(503, "the registry is stopping");
      if (directory.get(body.name)?.record.instance !== body.instance) directory.hear(body);
      const orders = coordinator.orders(body, true);
      const packed = headers.accept?.includes(PACKED_ORDERS) && packOrders(orders);
      return packed ? reply.type(PACKED_ORDERS).send(Readable.from(packed, { objectMode: false }) as never) : orders;
    },
  );
  app.post(
    "/v1/hosts/report",
    { ...options, schema: { tags, summary: "Tell of progress, links and shares", body: reportSchema, response: done } },
    ({ body, principal }) => {
      requireOwnHost(principal, body.name);
      directory.hear(body);
      coordinator.live.get(body.run)?.report(body);
      return {};
    },
  );
  app.post(
    "/v1/hosts/leave",
    { config: options.config, schema: { tags, summary: "Give up the lease", body: identitySchema, response: done } },
    ({ body, principal }) => {
      requireOwnHost(principal, body.name);
      directory.lose(body);
      return {};
    },
  );
  // With a listener, Node hands over every request that offers an upgrade, as some HTTP clients always do.
  const { relay } = coordinator;
  if (!relay) return;
  app.server.on("upgrade", (request, stream, head) => {
    stream.on("error", () => stream.destroy());
    try {
      const principal = app.guard.admit(request, "member");
      const [path, query] = (request.url ?? "").split("?");
      const { name = "", instance = "", to = "" } = Object.fromEntries(new URLSearchParams(query));
      if (path !== RELAY_PATH) throw new ServiceError(404, `the only socket here is ${RELAY_PATH}`);
      requireOwnHost(principal, name);
      directory.hear({ name, instance });
      if (!coordinator.runsOn(name).some((run) => run.slotOf(name)?.peers.has(to))) {
        throw new ServiceError(409, `no run links host ${name} to ${to}`);
      }
      relay.join(name, to, { request, stream, head });
    } catch (error) {
      void app.guard.refusals.slow(request, error).then((answer) => refuseUpgrade(stream, answer));
    }
  });
}
