import { randomBytes } from "node:crypto";
import { availableParallelism, totalmem } from "node:os";
import { resolve } from "node:path";
import { entriesOf } from "../services/common/part-traits.ts";
import { RegistryClient } from "../services/common/registry-client.ts";
import { openRegistry } from "../services/registry/server.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import type { Result } from "../shared/protocol/result.ts";
import { follow, whenAborted } from "./follow.ts";
import { LEAST_HOSTS, type LocalHosts } from "./hosts.ts";
import type { Job, RunControl, SolveOptions } from "./options.ts";

/** In numbers of the problem: what an agent's messages cost in a round, and the work that pays for one more host. */
const AGENT_WORK = 100;
const HOST_WORK = 20_000;
/** No host process takes less memory of its own. */
const LEAST_HOST_BYTES = 40 * 2 ** 20;

/** A run on the registry of one `solve`. */
export interface LocalRun {
  readonly client: RegistryClient;
  readonly token: string;
  readonly id: string;
  readonly outcome: Promise<Result>;
}

interface LocalOptions extends Pick<SolveOptions, "processes" | "plugins">, RunControl {
  readonly allowFaults?: boolean;
  readonly port?: number;
  /** Given the run as soon as it is submitted. The services stay up until the promise settles. */
  attend?(run: LocalRun): Promise<Result>;
}

function hostNames({ agents, solver }: Problem, processes: SolveOptions["processes"] = solver?.processes): string[] {
  const names = Object.keys(agents);
  const work = AGENT_WORK * names.length + entriesOf(agents);
  const suited = Math.max(LEAST_HOSTS, Math.min(availableParallelism(), Math.ceil(work / HOST_WORK)));
  const count = processes === "each" ? names.length : Math.min(processes ?? suited, names.length);
  if (count * LEAST_HOST_BYTES > totalmem()) {
    throw new InputError(`--processes: ${count} host processes do not fit in this machine's memory; ask for fewer`);
  }
  return processes === "each" ? names : Array.from({ length: count }, (_, k) => `host-${k + 1}`);
}

/** Resolves when the hosts are ready or the user has given up or the time is up, and rejects if a host is lost. */
function startUp(
  ready: Promise<void>,
  failed: AbortSignal,
  signal: AbortSignal | undefined,
  timeoutMs: number | undefined,
): Promise<void> {
  const forget: (() => void)[] = [];
  return new Promise<void>((done, fail) => {
    forget.push(whenAborted(signal, done));
    forget.push(whenAborted(failed, () => fail(failed.reason)));
    if (timeoutMs) forget.push(whenAborted(AbortSignal.timeout(Math.min(Math.ceil(timeoutMs), 2 ** 31 - 1)), done));
    ready.then(done, fail);
  }).finally(() => {
    for (const stopListening of forget) stopListening();
  });
}

/** Solves over loopback sockets, with a registry in this process. Nothing is written to disk. It stops the hosts. */
export async function solveJob(job: Job, hosts: LocalHosts, options: LocalOptions): Promise<Result> {
  const names = hostNames(job.problem, options.processes);
  const token = randomBytes(32).toString("hex");
  // All hosts call from one address, and nobody else has the token.
  const registry = await openRegistry({ token, port: options.port, rateLimit: Number.MAX_SAFE_INTEGER });
  const client = new RegistryClient(registry.url, { token });
  try {
    // First, so that a problem that is refused starts no more hosts.
    const submission = { settings: { ...job.settings }, open: options.scenario !== undefined, minHosts: names.length };
    // A host that dies here is started again, and one that is silent is only short of processor time.
    const { id } = registry.coordinator.submit({ ...submission, moveAfterMs: Number.MAX_SAFE_INTEGER }, job.problem);
    const plugins = options.plugins?.map((path) => resolve(path)) ?? [];
    const orders = names.map((name) => ({
      name,
      registry: registry.url,
      token,
      plugins,
      allowFaults: options.allowFaults,
    }));
    await startUp(hosts.start(orders, options.onNotice), hosts.failed, options.signal, job.settings.timeoutMs);
    const outcome = follow(client, id, { ...options, abandon: hosts.failed });
    return await (options.attend?.({ client, token, id, outcome }) ?? outcome);
  } finally {
    await hosts.stop();
    client.close();
    await registry.close();
  }
}
