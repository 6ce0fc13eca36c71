import { inTerms, parseUpdate, type Update } from "../../shared/problem/documents/update.ts";
import { own } from "../../shared/problem/syntax/checking.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { faultAt, listed, suggestion } from "../../shared/problem/syntax/wording.ts";
import type { Host, PartUpdateReply, Run, UpdateRequest } from "../../shared/protocol/api.ts";
import { backoffMs, pause } from "./caller.ts";
import { fromAll, ServiceError, withWords } from "./errors.ts";

export interface Reach {
  /** The caller, unless it has the network's token. */
  readonly member: string | undefined;
  readonly hosts: readonly Host[];
  readonly signal: AbortSignal | undefined;
  newId(): string;
  post(host: Host, body: unknown): Promise<PartUpdateReply>;
  /** Gives the revision. Its errors say what became of the update. */
  commit(request: UpdateRequest): Promise<number>;
}

/** A host keeps one update prepared, so one that meets another may have to start again. */
const MOST_TRIES = 20;
export const UNCHANGED = "Nothing was changed";

/** By host, the piece of the update that concerns its parts, so that no host sees another's data. */
function piecesByHost(
  { agents, links, data }: Update,
  run: Run,
  hosts: readonly Host[],
  member: string | undefined,
): Map<Host, Update> {
  const upLast = hosts.toSorted((a, b) => Number(a.up) - Number(b.up));
  const holders = new Map(upLast.flatMap((host) => host.parts.map(({ name }) => [name, host] as const)));
  const ends = [...(links?.add ?? []), ...(links?.remove ?? [])].flat();
  const changes = new Map<Host, [string, NonNullable<Update["agents"]>[string]][]>();
  // Only a host knows which common data its parts use.
  const inRun = hosts.filter(({ runs }) => runs.includes(run.id));
  for (const host of !data ? [] : inRun.length > 0 ? inRun : holders.values()) {
    if (host.member === member) changes.set(host, []);
    else
      throw new ServiceError(
        403,
        "the parts have several owners, so each sets its own data under agents: { AGENT: { data } }",
      );
  }
  for (const name of new Set([...Object.keys(agents ?? {}), ...ends])) {
    const [holder, change] = [holders.get(name), own(agents, name)];
    if (holder === undefined) {
      const cause = `no host holds a part called ${name}${suggestion(name, holders.keys())}`;
      throw faultAt(change ? ["agents", name] : ["links"], cause);
    }
    // Nothing is sent to another's host, which must never see the caller's token.
    if (holder.member !== member) {
      if (!change) continue;
      throw new ServiceError(403, `only ${holder.member ?? "the network's token"} can change the part of ${name}`);
    }
    const entries = changes.get(holder) ?? [];
    if (change) entries.push([name, change]);
    changes.set(holder, entries);
  }
  return new Map([...changes].map(([host, entries]) => [host, { agents: Object.fromEntries(entries), links, data }]));
}

/** A misspelt name in an update's common data would change nothing. */
export function requireTaken({ data = {} }: Update, taken: readonly string[]): void {
  const name = Object.keys(data).find((key) => !taken.includes(key));
  if (name !== undefined)
    throw faultAt(["data", name], `no part uses common data called ${name}${suggestion(name, taken)}`);
}

/**
 * A two-phase commit. Each host checks and stores its piece. One transaction at the registry then decides, and the hosts
 * learn of it from the registry, so nothing after that depends on this process.
 */
export async function updatePrivateParts(
  run: Run,
  { label, update: written }: { readonly label?: string; readonly update: Update },
  { member, hosts, signal, newId, post, commit }: Reach,
): Promise<number> {
  const { update } = inTerms(parseUpdate(written));
  if (update.join) throw new InputError("join: to join a run of private parts, start a host with --part", ["join"]);
  const pieces = piecesByHost(update, run, hosts, member);
  if (update.links && pieces.size === 0) throw new ServiceError(403, "only the owner of a link's end can change it");
  const old = [...pieces.keys()].filter(({ prepares }) => !prepares).map(({ name }) => name);
  if (old.length > 0) {
    throw new ServiceError(
      426,
      `upgrade the registry and host ${listed(old)}, which cannot prepare an update. ${UNCHANGED}`,
    );
  }
  for (let tries = 1; ; tries++) {
    const id = newId();
    const replies = await fromAll("host", [...pieces.keys()], (host) =>
      post(host, { id, update: pieces.get(host), prepare: true, ...(update.data && { run: run.id }) }),
    ).catch((error: unknown) => Promise.reject(withWords(error, UNCHANGED)));
    requireTaken(
      update,
      replies.flatMap(({ data = [] }) => data),
    );
    const prepared = replies.flatMap(({ editions }) => editions);
    try {
      return await commit({ id, label, update: { leave: update.leave }, ...(prepared.length > 0 && { prepared }) });
    } catch (error) {
      if (!(error instanceof ServiceError && error.statusCode === 412) || tries === MOST_TRIES) throw error;
      await pause(Math.random() * backoffMs(tries), signal);
    }
  }
}
