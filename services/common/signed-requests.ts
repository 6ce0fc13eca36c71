// A member signs each request, and never sends its token. A signature covers a challenge from the one process that it
// is for, so no clocks need agree, and it is good once.
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { CredentialError, ServiceError } from "./errors.ts";
import { digestOfBody, isSignedBy, type MemberKey, signStatement } from "./signatures.ts";

/** The kind of service. Were it not signed, a host could pass the registry's challenge off as its own. */
export type Audience = "registry" | "host";

/** Every answer has a new one. */
export const CHALLENGE_HEADER = "proxmesh-challenge";
export const CHALLENGE_LIFE_MS = 60_000;
/** A site's reading of its registry's clock may drift behind. */
const CLOCK_SLACK_MS = 1000;
export const STALE_CHALLENGE = "the signature is too old, was made for another process, or has been used before";
const SCHEME = /^Proxmesh ([\w-]+)\.([\w-]{1,40})\.([\w-]{1,40})\.([\w-]+)\.([\w-]+)$/;

/** What a signature or a ticket says of the request that it is for. */
export interface CallDigest {
  readonly method: string;
  readonly path: string;
  /** Of the body. */
  readonly digest: string;
}

export function digestOfCall({ method, path, body }: { method: string; path: string; body?: Uint8Array }): CallDigest {
  const { pathname, search } = new URL(`http://service${path}`);
  return { method, path: pathname + search, digest: digestOfBody(body) };
}

export function signRequest(member: MemberKey, audience: Audience, challenge: string, call: CallDigest): string {
  const nonce = randomBytes(12).toString("base64url");
  const fields = [Buffer.from(member.name).toString("base64url"), challenge, nonce, call.digest];
  return `Proxmesh ${fields.join(".")}.${signStatement(member, ["request", audience, call.method, call.path, ...fields])}`;
}

/** The challenge that the same process gives so much later. */
export function challengeAfter(challenge: string, elapsedMs: number): string {
  const [process, at] = challenge.split("-");
  return `${process}-${Math.ceil(Number(at) + elapsedMs)}`;
}

/** The member in whose name a request is signed, whether truly or not. */
export function signerOf({ headers }: IncomingMessage): string | undefined {
  const name = SCHEME.exec(headers.authorization ?? "")?.[1];
  return name && Buffer.from(name, "base64url").toString();
}

/** A signature is checked before the body is read, and leaves here the digest that it covers. */
export const signedDigests = new WeakMap<IncomingMessage, string>();

export function requireSignedBody(request: IncomingMessage, body?: Uint8Array): void {
  if (signedDigests.has(request) && signedDigests.get(request) !== digestOfBody(body))
    throw new CredentialError(401, "the body is not the one that was signed");
}

/** Lets each true signature be used once, within the life of the challenge that dates it. */
export class Nonces {
  /** With their times of use, oldest first. */
  readonly #used = new Map<string, number>();

  /** `current` is the challenge that the same process gives now. */
  use(nonce: string, challenge: string, current: string): void {
    const now = performance.now();
    for (const [old, at] of this.#used) {
      if (now - at <= 2 * CHALLENGE_LIFE_MS) break;
      this.#used.delete(old);
    }
    const [[process, issuedAt], [ownProcess, at]] = [challenge.split("-"), current.split("-")];
    const ageMs = Number(at) - Number(issuedAt);
    const isFresh = process === ownProcess && ageMs >= -CLOCK_SLACK_MS && ageMs <= CHALLENGE_LIFE_MS;
    if (!isFresh || this.#used.has(nonce)) throw new ServiceError(401, STALE_CHALLENGE);
    this.#used.set(nonce, now);
  }
}

export class SignatureChecker {
  readonly audience: Audience;
  readonly #process = randomBytes(8).toString("hex");
  readonly #nonces = new Nonces();

  constructor(audience: Audience) {
    this.audience = audience;
  }

  challenge(): string {
    return `${this.#process}-${Math.floor(performance.now())}`;
  }

  /** Whether this key signed the request. Throws if the signature is true but not fresh. */
  check(request: IncomingMessage, publicKey: string): boolean {
    const { headers, method = "", url = "" } = request;
    const [, name, challenge, nonce, digest, signature] = SCHEME.exec(headers.authorization ?? "") ?? [];
    if (!isSignedBy(publicKey, ["request", this.audience, method, url, name, challenge, nonce, digest], signature))
      return false;
    this.#nonces.use(`${name}.${nonce}`, challenge, this.challenge());
    signedDigests.set(request, digest);
    return true;
  }
}
