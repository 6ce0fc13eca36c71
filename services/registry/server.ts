import { InputError } from "../../shared/problem/syntax/input-error.ts";
import type { PublicKeys } from "../common/access.ts";
import { messageOf } from "../common/errors.ts";
import { serveMetrics } from "../common/metrics.ts";
import type { RegistryOptions, Service } from "../common/options.ts";
import { createService, drain, listen } from "../common/service.ts";
import { Coordinator } from "./coordinator.ts";
import { registryFamilies } from "./metrics.ts";
import { addHostRoutes } from "./routes/hosts.ts";
import { addMemberRoutes } from "./routes/members.ts";
import { addNetworkRoutes } from "./routes/network.ts";
import { addPageRoutes } from "./routes/page.ts";
import { addRunRoutes } from "./routes/runs.ts";
import { addWatchingRoutes } from "./routes/watching.ts";
import { MemoryStore } from "./storage/memory-store.ts";
import type { Store } from "./storage/store.ts";

export async function startRegistry(options: RegistryOptions = {}): Promise<Service> {
  const { url, close } = await openRegistry(options);
  return { url, close };
}

async function openStore(options: RegistryOptions): Promise<Store> {
  if (options.data === undefined) return new MemoryStore(options);
  const { SqliteStore } = await import("./storage/sqlite-store.ts").catch((error: unknown) => {
    const cause = messageOf(error).split("\n")[0];
    throw new InputError(
      `--data: a registry's database needs libsql, which does not load on ${process.platform} ${process.arch} (${cause}). ` +
        "Leave --data out, or use Node for x64, or Docker",
    );
  });
  return new SqliteStore(options.data, options);
}

/** For `solve`, which hands over its problem in memory. */
export async function openRegistry(options: RegistryOptions): Promise<Service & { readonly coordinator: Coordinator }> {
  const publicKeys: PublicKeys = (member) => coordinator.members.publicKey(member);
  const app = await createService(options, "proxmesh registry", undefined, publicKeys);
  const coordinator = new Coordinator(await openStore(options), app.log, options.relay);
  serveMetrics(app, () => registryFamilies(coordinator));
  addRunRoutes(app, coordinator);
  addNetworkRoutes(app, coordinator);
  addWatchingRoutes(app, coordinator);
  addHostRoutes(app, coordinator);
  addMemberRoutes(app, coordinator, Boolean(options.token));
  addPageRoutes(app, coordinator, options);

  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    coordinator.beginClosing();
    await drain(app);
    coordinator.close();
  };
  try {
    return { url: await listen(app, options), coordinator, close: () => (closing ??= close()) };
  } catch (error) {
    await close();
    throw error;
  }
}
