// Node's own HTTP client, not fetch: it takes client certificates, and spares each host the memory of a second stack.
import http from "node:http";
import https from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { errorSchema } from "../../shared/protocol/api.ts";
import { messageOf, ServiceError, UnreachableError } from "./errors.ts";
import type { TlsOptions } from "./options.ts";
import { type MemberKey, memberKeyOf } from "./signatures.ts";
import {
  type Audience,
  type CallDigest,
  CHALLENGE_HEADER,
  CHALLENGE_LIFE_MS,
  challengeAfter,
  digestOfCall,
  STALE_CHALLENGE,
  signRequest,
} from "./signed-requests.ts";
import { readCredentials, requireTls } from "./tls.ts";

export interface Call {
  readonly body?: unknown;
  /** The registry by default. */
  readonly audience?: Audience;
  /** Gives an authorization to show in place of the token. */
  ticket?(call: CallDigest): Promise<string>;
  readonly signal?: AbortSignal;
  /** The longest silence. */
  readonly timeoutMs?: number;
  /** A media type that is welcome in place of JSON. */
  readonly accepts?: { readonly type: string; read(chunks: AsyncIterable<Buffer>): Promise<unknown> };
}

/** `value` is there in place of the text, if the reply was of the type that the call accepts. */
interface Answer {
  readonly status: number;
  readonly text: string;
  readonly value?: unknown;
}

interface Request {
  readonly method: string;
  readonly path: string;
  readonly headers?: http.OutgoingHttpHeaders;
  readonly body?: Buffer;
}

export const TIMEOUT_MS = 120_000;
const RATE_WINDOW_MS = 1000;
/** Answers of a proxy whose service is away, or of a service that is draining or asks for a pause. */
const TRANSIENT = new Set([429, 502, 503, 504]);

/** The URL without a final slash. `flag` names it in the error. */
export function baseUrl(text: string, flag: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new InputError(`${flag} must be a URL like http://127.0.0.1:7400`);
  if (url.username || url.password || url.search) {
    throw new InputError(`${flag} must hold no user, password or query; a token goes in PROXMESH_TOKEN`);
  }
  return `${url.origin}${url.pathname.replace(/\/+$/, "")}`;
}

/** Rises from 50 ms to 1 s, with jitter so that those who failed together do not return together. */
export function backoffMs(failures: number): number {
  return Math.min(50 * 2 ** failures, 1000) * (0.75 + Math.random() / 2);
}

/** Ends early, and quietly, if the signal fires. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  // Node 24 prints a warning for a negative delay.
  await sleep(Math.max(0, ms), undefined, { signal }).catch(() => {});
}

function interpret(base: string, status: number, text: string): unknown {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    body = undefined;
  }
  if (status < 300 && body !== undefined) return body;
  const known = errorSchema.safeParse(body).data;
  if (TRANSIENT.has(status)) throw new UnreachableError(`${base} is not available: ${known?.message ?? status}`);
  if (!known) throw new ServiceError(status, `${base} does not answer like a proxmesh service (HTTP ${status})`);
  if (status === 400 || status === 413) throw new InputError(known.message, known.path);
  throw new ServiceError(status, known.message);
}

/** JSON over HTTP to proxmesh services, with a token and certificates. */
export class Caller {
  readonly member: MemberKey | undefined;
  readonly #token: string | undefined;
  readonly #tls: TlsOptions | undefined;
  /** By service, the challenge of its latest answer, and when that was asked for. */
  readonly #challenges = new Map<string, { text: string; at: number }>();
  readonly #plain = new http.Agent({ keepAlive: true, timeout: 30_000 });
  readonly #secure: https.Agent;

  constructor({ token, tls }: { readonly token?: string; readonly tls?: TlsOptions }) {
    if (token && !/^[!-~]+$/.test(token)) throw new InputError("a token is printable ASCII without spaces");
    this.member = memberKeyOf(token);
    this.#token = token;
    this.#tls = tls;
    this.#secure = new https.Agent({ keepAlive: true, timeout: 30_000, ...readCredentials(tls) });
  }

  /** `patience` is how many times to wait out the rate limit, or to sign again for a service that has restarted. */
  async call<Reply>(base: string, method: string, path: string, call: Call = {}, patience: number = 3): Promise<Reply> {
    const body = call.body === undefined ? undefined : Buffer.from(JSON.stringify(call.body));
    const headers = {
      ...(await this.authorize(base, { method, path, body }, call)),
      ...(body && { "content-type": "application/json", "content-length": body.length }),
      ...(call.accepts && { accept: `${call.accepts.type}, application/json` }),
    };
    const { status, text, value } = await this.#send(base, { method, path, headers, body }, call);
    if (patience > 0 && (status === 429 || (status === 401 && text.includes(STALE_CHALLENGE)))) {
      if (status === 429) await pause(RATE_WINDOW_MS, call.signal);
      return this.call(base, method, path, call, patience - 1);
    }
    return (value ?? interpret(base, status, text)) as Reply;
  }

  /** The header that admits this one request. */
  async authorize(base: string, request: Request, call: Call = {}): Promise<Record<string, string>> {
    if (call.ticket) return { authorization: await call.ticket(digestOfCall(request)) };
    if (!this.member) return this.#token ? { authorization: `Bearer ${this.#token}` } : {};
    const ageMs = performance.now() - (this.#challenges.get(base)?.at ?? Number.NEGATIVE_INFINITY);
    if (ageMs > CHALLENGE_LIFE_MS / 2) {
      const { status, text } = await this.#send(base, { method: "GET", path: "/healthz" }, call);
      interpret(base, status, text);
    }
    const challenge = this.#challenges.get(base)?.text;
    if (!challenge) throw new ServiceError(401, `${base} runs a release of proxmesh that has no members`);
    return { authorization: signRequest(this.member, call.audience ?? "registry", challenge, digestOfCall(request)) };
  }

  /** That service's clock, as the challenge that it would give now. It errs towards the late. */
  challengeNow(base: string): string | undefined {
    const last = this.#challenges.get(base);
    return last && challengeAfter(last.text, performance.now() - last.at);
  }

  close(): void {
    this.#plain.destroy();
    this.#secure.destroy();
  }

  #send(base: string, { method, path, headers, body }: Request, call: Call): Promise<Answer> {
    const { signal, accepts, timeoutMs = TIMEOUT_MS } = call;
    signal?.throwIfAborted();
    requireTls(this.#tls, base);
    const [client, agent] = base.startsWith("https:") ? [https, this.#secure] : [http, this.#plain];
    const sentAt = performance.now();
    return new Promise((resolve, reject) => {
      const fail = (error: Error & { code?: string }): void => {
        const cause = messageOf(error).trim() || error.code;
        reject(signal?.aborted ? signal.reason : new UnreachableError(`cannot reach ${base}: ${cause}`));
      };
      const request = client.request(base + path, { method, headers, agent, signal, timeout: timeoutMs }, (reply) => {
        const challenge = reply.headers[CHALLENGE_HEADER];
        if (challenge) this.#challenges.set(base, { text: String(challenge), at: sentAt });
        if (accepts && reply.headers["content-type"] === accepts.type) {
          accepts.read(reply).then((value) => resolve({ status: 200, text: "", value }), fail);
          return;
        }
        const chunks: Buffer[] = [];
        reply.on("data", (chunk: Buffer) => chunks.push(chunk)).on("error", fail);
        reply.on("end", () => resolve({ status: reply.statusCode ?? 0, text: Buffer.concat(chunks).toString() }));
      });
      request.on("timeout", () => request.destroy(new Error(`no answer in ${timeoutMs / 1000} s`)));
      request.on("error", fail).end(body);
    });
  }
}
