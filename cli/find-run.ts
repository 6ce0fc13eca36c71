import { Option } from "commander";
import { messageOf, ServiceError } from "../services/common/errors.ts";
import type { RegistryClient } from "../services/common/registry-client.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { listed } from "../shared/problem/syntax/wording.ts";
import type { Run } from "../shared/protocol/api.ts";
import type { Result } from "../shared/protocol/result.ts";
import { statusLine } from "./status-line.ts";

export const RUN_HELP = "a run's ID, or its name for the newest run of that name, your own first";

/** The longest delay that a timer takes. */
const LONGEST_WAIT_MS = 2 ** 31 - 1;

export interface WaitFlags {
  readonly timeout?: string;
}

export function timeoutOption(): Option {
  return new Option("--timeout <time>", "stop waiting after this long, and say for whom; the run goes on");
}

export async function timeoutOf({ timeout }: WaitFlags): Promise<number | undefined> {
  if (timeout === undefined) return undefined;
  // It loads zod, which `--help` should not wait for.
  const { parseDuration } = await import("../shared/problem/documents/duration.ts");
  return Math.min(Math.ceil(parseDuration(timeout, ["--timeout"])), LONGEST_WAIT_MS);
}

export function isMissing(error: unknown): boolean {
  return error instanceof ServiceError && error.statusCode === 404;
}

export async function findRun(client: RegistryClient, idOrName: string): Promise<Run> {
  const byId = /^\w[\w.-]{0,99}$/.test(idOrName)
    ? await client.run(idOrName).catch((error: unknown) => (isMissing(error) ? undefined : Promise.reject(error)))
    : undefined;
  // Members choose names without asking each other, so one's own run comes first.
  const named = byId ? [byId] : await client.runs({ name: idOrName });
  const run = named.find(({ owner }) => owner === client.member) ?? named[0];
  if (!run) throw new InputError(`${client.url} has no run ${idOrName}; \`proxmesh runs\` lists them`);
  return run;
}

/** Shows the run's progress until it has this result. Ctrl-C ends only the waiting. */
export async function awaitResult(
  client: RegistryClient,
  id: string,
  flags: WaitFlags,
  revision?: number,
): Promise<Result> {
  const status = statusLine();
  const timeoutMs = await timeoutOf(flags);
  const signal = timeoutMs === undefined ? undefined : AbortSignal.timeout(timeoutMs);
  const onChange = ({ waitingFor, progress, state }: Run): void => {
    if (waitingFor) status.notice(waitingFor);
    else if (progress && state === "running") status.progress(progress);
  };
  try {
    return await client.wait(id, { revision, onChange, signal }).finally(status.clear);
  } catch (error) {
    if (!signal?.aborted) throw error;
    const inWords = ({ waitingFor, state, hosts }: Run): string => waitingFor ?? `It is ${state}, on ${listed(hosts)}.`;
    const holdUp = await client.run(id).then(inWords, messageOf);
    const which = revision === undefined ? "" : `revision ${revision} of `;
    throw new Error(`the time limit was reached before ${which}run ${id} had its result. ${holdUp}`);
  }
}
