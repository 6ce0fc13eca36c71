import { randomBytes } from "node:crypto";
import type { Problem } from "../../shared/problem/documents/schema.ts";
import type { SolverOptions } from "../../shared/problem/documents/solver-options.ts";
import type { Update } from "../../shared/problem/documents/update.ts";
import type { Settings } from "../../shared/problem/parts/settings.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import type {
  Annotation,
  AuditEntry,
  Host,
  LinkFaultInput,
  Member,
  PartUpdateReply,
  Revision,
  Run,
  Snapshot,
  Submission,
  Topology,
  UpdateRequest,
} from "../../shared/protocol/api.ts";
import { NETWORK } from "../../shared/protocol/api.ts";
import type { Result } from "../../shared/protocol/result.ts";
import { backoffMs, baseUrl, type Call, Caller, pause, TIMEOUT_MS } from "./caller.ts";
import { messageOf, ServiceError, UnreachableError, withWords } from "./errors.ts";
import type { TlsOptions } from "./options.ts";
import { UNCHANGED, updatePrivateParts } from "./private-update.ts";
import { newMemberToken } from "./signatures.ts";
import type { CallDigest } from "./signed-requests.ts";

export interface ClientOptions {
  readonly token?: string;
  readonly tls?: TlsOptions;
  /** How long a call keeps trying a service that is away; 0 by default. `wait` tries for ever. */
  readonly retryMs?: number;
  /** A call gives up on a service that is away or silent some seconds after this, and so does `wait`. */
  readonly timeoutMs?: number;
  /** Told of the first failure of each outage that a call rides out. */
  readonly onOutage?: (error: Error) => void;
}

export interface CallOptions {
  readonly signal?: AbortSignal;
}

export interface RunRequest extends Omit<Submission, "problem" | "settings"> {
  readonly problem?: Problem;
  readonly settings?: SolverOptions | Partial<Settings>;
}

export interface WaitOptions extends CallOptions {
  /** Wait for the result of this revision or a later one. By default, for that of the run's latest revision. */
  readonly revision?: number;
  /** Told of each change, a few times a second. */
  readonly onChange?: (run: Run) => void;
}

/** A registry holds a request for news for at most 10 s, so a longer silence means a dead connection. */
const FOLLOW_TIMEOUT_MS = 30_000;

/** A site reads its whole table before it answers. */
const SITE_TIMEOUT_MS = 600_000;

/** A time limit is for the solving. However short it is, a service has this much longer to answer. */
const SLACK_MS = 3000;

interface Persistence {
  readonly retryMs?: number;
  /** When the time limit began to run. */
  readonly since?: number;
  /** Called before each retry. It may give another address. */
  onSilence?(): Promise<string | undefined> | undefined;
}

const newId = (): string => randomBytes(6).toString("hex");
const pathOf = (id: string): string => `/v1/runs/${encodeURIComponent(id)}`;

/** Calls throw an InputError for bad input, an UnreachableError for silence, and a ServiceError otherwise. */
export class RegistryClient {
  readonly url: string;
  readonly #caller: Caller;
  readonly #options: ClientOptions;

  constructor(url: string, options: ClientOptions = {}) {
    this.url = baseUrl(url, "--registry");
    this.#caller = new Caller(options);
    this.#options = options;
  }

  /** Whose token it has, unless that is the network's. */
  get member(): string | undefined {
    return this.#caller.member?.name;
  }

  submit(request: RunRequest, { signal }: CallOptions = {}): Promise<Run> {
    return this.#call("POST", "/v1/runs", { body: { ...request, id: request.id ?? newId() }, signal });
  }

  /** Newest first, without their results. */
  runs({ signal, limit = 100, name }: CallOptions & { limit?: number; name?: string } = {}): Promise<Run[]> {
    const query = new URLSearchParams({ limit: String(limit), ...(name !== undefined && { name }) });
    return this.#call("GET", `/v1/runs?${query}`, { signal });
  }

  /** With its latest result, if it has one. */
  run(id: string, { signal }: CallOptions = {}): Promise<Run> {
    return this.#call("GET", pathOf(id), { signal });
  }

  /** The stored result of that revision, or the latest. A ServiceError with status 404 if there is none. */
  result(id: string, { signal, revision }: CallOptions & { revision?: number } = {}): Promise<Result> {
    return this.#call("GET", `${pathOf(id)}/result${revision === undefined ? "" : `?revision=${revision}`}`, {
      signal,
    });
  }

  /** The revisions whose results are stored, oldest first. */
  revisions(id: string, { signal }: CallOptions = {}): Promise<Revision[]> {
    return this.#call("GET", `${pathOf(id)}/revisions`, { signal });
  }

  /** Follows a run to its result, through restarts of the registry. Throws if the run was refused or failed. */
  async wait(id: string, { signal, revision, onChange }: WaitOptions = {}): Promise<Result> {
    const since = performance.now();
    const get = <Reply>(path: string, timeoutMs?: number): Promise<Reply> =>
      this.#persist(
        this.url,
        "GET",
        pathOf(id) + path,
        { signal, timeoutMs },
        { retryMs: Number.POSITIVE_INFINITY, since },
      );
    for (let tag = ""; ; ) {
      // The time limit may cut short a wait for news. A registry that answers when asked will end the run itself.
      const run = await get<Run>(`?result=false&after=${tag}`, FOLLOW_TIMEOUT_MS).catch((error: unknown) =>
        error instanceof UnreachableError ? get<Run>("?result=false") : Promise.reject(error),
      );
      if (run.tag !== tag) onChange?.(run);
      tag = run.tag;
      const { answered = -1, failure } = run;
      if (revision !== undefined && answered >= revision) return get(`/result?from=${revision}`);
      if (failure && (run.state === "failed" || run.revision >= (revision ?? 0))) {
        throw failure.kind === "refused" ? new InputError(failure.message) : new Error(failure.message);
      }
      if (run.state === "ended" || (run.state === "idle" && revision === undefined)) return get("/result");
    }
  }

  /** The agents stop at their best point, which `wait` then gives. An idle open run just closes. */
  cancel(id: string, { signal }: CallOptions = {}): Promise<Run> {
    return this.#call("POST", `${pathOf(id)}/cancel`, { body: {}, signal });
  }

  /**
   * Changes an open run, and gives the revision that holds the change. Changes to private parts go straight to the
   * hosts that hold them. It is made whole or not at all, and an error says which, or that this is not known.
   */
  async update(id: string, update: Update, { signal, label }: CallOptions & { label?: string } = {}): Promise<number> {
    const unsent = (error: unknown): Promise<never> => Promise.reject(withWords(error, UNCHANGED));
    const run = await this.#call<Run>("GET", `${pathOf(id)}?result=false`, { signal }).catch(unsent);
    const commit = (request: UpdateRequest): Promise<number> => this.#commit(run, request, signal);
    if (!run.private) return commit({ id: newId(), update, label });
    const hosts = await this.hosts({ signal }).catch(unsent);
    const post = (host: Host, body: unknown): Promise<PartUpdateReply> => {
      const onSilence = (): Promise<string | undefined> => this.#successorOf(host, signal);
      return this.#persist(host.url, "POST", "/v1/updates", { body, signal, audience: "host" }, { onSilence });
    };
    return updatePrivateParts(run, { update, label }, { member: this.member, hosts, signal, newId, post, commit });
  }

  hosts({ signal }: CallOptions = {}): Promise<Host[]> {
    return this.#call("GET", "/v1/agents", { signal });
  }

  /** Goes straight to a host that holds a table. One of another owner is shown a ticket, and never the token. */
  askSite(
    { name, url, member }: Host,
    what: "survey" | "part" | "study",
    body: unknown,
    { signal }: CallOptions = {},
  ): Promise<unknown> {
    const ticket = async (call: CallDigest): Promise<string> =>
      (await this.#call<{ ticket: string }>("POST", "/v1/tickets", { body: { host: name, call }, signal })).ticket;
    const call: Call = {
      body,
      signal,
      timeoutMs: SITE_TIMEOUT_MS,
      audience: "host",
      ...(member !== this.member && { ticket }),
    };
    const path = `/v1/table/${what}?${new URLSearchParams({ from: this.member ?? NETWORK })}`;
    return this.#persist(url, "POST", path, call);
  }

  /** Of that run; by default of the newest unended run, else of the registered parts, else of the last run. */
  topology(id?: string, { signal }: CallOptions = {}): Promise<Topology> {
    return this.#call("GET", `/v1/topology${id === undefined ? "" : `?run=${encodeURIComponent(id)}`}`, { signal });
  }

  snapshot(id: string, { signal }: CallOptions = {}): Promise<Snapshot> {
    return this.#call("GET", `${pathOf(id)}/snapshot`, { signal });
  }

  /** Replaces the faults injected into a run's links, each in both directions. Its hosts must allow faults. */
  async setFaults(id: string, links: readonly LinkFaultInput[], { signal }: CallOptions = {}): Promise<void> {
    await this.#call("PUT", `${pathOf(id)}/faults`, { body: { links }, signal });
  }

  /** Records something done to the network from outside, for the live page and the dashboards. */
  async annotate(annotation: Annotation, { signal }: CallOptions = {}): Promise<void> {
    await this.#call("POST", "/v1/events", { body: annotation, signal });
  }

  /** Gives the new member's token, which is made here. The registry gets only its public key. */
  async addMember(name: string, agents: readonly string[] = []): Promise<string> {
    const { token, publicKey } = newMemberToken(name);
    await this.#call("POST", "/v1/members", { body: { name, agents, publicKey } });
    return token;
  }

  members(): Promise<Member[]> {
    return this.#call("GET", "/v1/members", {});
  }

  async revokeMember(name: string): Promise<void> {
    await this.#call("DELETE", `/v1/members/${encodeURIComponent(name)}`, {});
  }

  /** Newest first. */
  audit({ limit = 100, who }: { limit?: number; who?: string } = {}): Promise<AuditEntry[]> {
    const query = new URLSearchParams({ limit: String(limit), ...(who !== undefined && { who }) });
    return this.#call("GET", `/v1/audit?${query}`, {});
  }

  /** Closes idle connections. They never keep a process alive, so this is optional. */
  close(): void {
    this.#caller.close();
  }

  #call<Reply>(method: string, path: string, call: Call): Promise<Reply> {
    return this.#persist(this.url, method, path, call);
  }

  /** A try that got no answer may have been taken, or may be yet. After one, only a withdrawal (412) rules that out. */
  async #commit({ id, revision }: Run, body: UpdateRequest, signal: AbortSignal | undefined): Promise<number> {
    let isInDoubt = false;
    const onSilence = (): undefined => {
      isInDoubt = true;
    };
    try {
      return (await this.#persist<Run>(this.url, "POST", `${pathOf(id)}/updates`, { body, signal }, { onSilence }))
        .revision;
    } catch (error) {
      const status = error instanceof ServiceError ? error.statusCode : undefined;
      if (signal?.aborted) throw error;
      if (status === 412 || !(isInDoubt || status === 500 || error instanceof UnreachableError))
        throw withWords(error, UNCHANGED);
      throw withWords(
        error instanceof InputError ? new UnreachableError(messageOf(error)) : error,
        `It is not known whether the update was made. It is whole or absent, and if run ${id} stays at revision ${revision} it is absent`,
      );
    }
  }

  /** Where the caller's own parts are now, since a host that restarts may take another port. */
  async #successorOf(holder: Host, signal?: AbortSignal): Promise<string | undefined> {
    const held = new Set(holder.parts.map(({ name }) => name));
    const hosts = await this.hosts({ signal });
    const own = hosts.filter(({ up, member }) => up && member === this.member);
    return own.find(({ parts }) => parts.some(({ name }) => held.has(name)))?.url;
  }

  /** Every request of this client can be repeated safely. One retry is free: a kept connection may have gone stale. */
  async #persist<Reply>(
    first: string,
    method: string,
    path: string,
    call: Call,
    { retryMs = this.#options.retryMs ?? 0, since = performance.now(), onSilence }: Persistence = {},
  ): Promise<Reply> {
    let base = first;
    const deadline = performance.now() + retryMs;
    const endsAt =
      Math.max(since + (this.#options.timeoutMs ?? Number.POSITIVE_INFINITY), performance.now()) + SLACK_MS;
    for (let failures = 0; ; failures++) {
      try {
        const leftMs = Math.max(1000, Math.round((endsAt - performance.now()) / 100) * 100);
        const timeoutMs = Math.min(call.timeoutMs ?? TIMEOUT_MS, leftMs);
        return await this.#caller.call<Reply>(base, method, path, { ...call, timeoutMs });
      } catch (error) {
        if (!(error instanceof UnreachableError)) throw error;
        const now = performance.now();
        if (now > endsAt - 100 || (failures > 0 && now > deadline)) throw error;
        if (failures === 1) this.#options.onOutage?.(error);
        await pause(backoffMs(failures), call.signal);
        base = (await onSilence?.()) ?? base;
      }
    }
  }
}
