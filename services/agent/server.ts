import type { Socket } from "node:net";
import { hostname } from "node:os";
import * as z from "zod";
import { conforming, nameSchema } from "../../shared/problem/syntax/checking.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { baseUrl } from "../common/caller.ts";
import { requireDataFolder } from "../common/data-folder.ts";
import { ServiceError } from "../common/errors.ts";
import { freezeYoungHeap, limitGarbage } from "../common/heap.ts";
import type { AgentOptions, AgentService } from "../common/options.ts";
import { createService, drain, isWildcard, listen } from "../common/service.ts";
import { memberKeyOf } from "../common/signatures.ts";
import { advertisedUrl, dialsOutOnly } from "./address.ts";
import { Answers } from "./disk/answers.ts";
import { PrivateParts } from "./disk/private-parts.ts";
import { RegistryLink } from "./registry-link.ts";
import { addHostRoutes } from "./routes.ts";
import { Workload } from "./workload.ts";

/** Starts a host. It resolves once the host listens; the registry may come later. */
export async function startAgent(options: AgentOptions): Promise<AgentService> {
  const { data, plugins = [] } = options;
  baseUrl(options.registry, "--registry");
  if (options.advertise !== undefined) baseUrl(options.advertise, "--advertise");
  if (options.name !== undefined) conforming(nameSchema, options.name, ["--name"]);
  if (options.maxRunSize !== undefined) conforming(z.int().min(1), options.maxRunSize, ["--max-run-size"]);
  if (plugins.length > 0) await (await import("../../formats/plugins.ts")).loadPlugins(plugins);

  let workload: Workload | undefined;
  const app = await createService(options, "proxmesh agent", () =>
    workload ? workload.context.link.trouble : "starting",
  );
  const { log } = app;
  if (data !== undefined) requireDataFolder(data);
  const [parts, answers] = [new PrivateParts(data), new Answers(data, log)];
  const names = await parts.read(options, log);
  await answers.load();
  const current = (): Workload => {
    if (!workload) throw new ServiceError(503, "the host is starting");
    return workload;
  };
  addHostRoutes(app, parts, current);
  const { table, offer, minRows } = options;
  if (table === undefined && (offer || minRows)) throw new InputError("`offer` and `minRows` need a `table`");
  if (table === undefined && (options.approve?.length || options.minCell))
    throw new InputError("`approve` and `minCell` need a `table`");
  const site =
    table === undefined ? undefined : await (await import("./site.ts")).addSite(app, parts, current, table, options);

  const url = await listen(app, options);
  const member = memberKeyOf(options.token)?.name;
  if (!isWildcard(options.host) && dialsOutOnly(url, options)) {
    log.warn({ url }, "hosts on other machines cannot dial this one; unless it can dial them all, add --host 0.0.0.0");
  }
  const name =
    options.name ?? site?.name ?? (names.length === 1 ? names[0] : (member ?? `${hostname()}:${new URL(url).port}`));
  const link = new RegistryLink({
    name,
    url: () => advertisedUrl(url, options),
    options,
    log,
    parts,
  });
  const started = new Workload({ name, member, guard: app.guard, options, log, link, answers, site }, parts);
  workload = started;
  app.server.on("upgrade", (request, stream, head) => started.context.peers.accept(request, stream as Socket, head));
  if (options.ownsProcess) {
    freezeYoungHeap();
    limitGarbage();
  }
  const registered = link.start(started);
  // A caller that does not wait for it still sees a refusal, in the log and at /readyz.
  registered.catch(() => {});

  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await started.close();
    await Promise.all([link.close(), drain(app)]);
  };
  const step: AgentService["step"] = (request) => started.steps.take(request);
  return { url, name, registered, step, close: () => (closing ??= close()) };
}
