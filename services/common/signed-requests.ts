// A member signs each request, and never sends its token. A signature covers a challenge from the one process that it
// is for, so no clocks need agree, and it is good once.
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { ServiceError } from "./errors.ts";
import { digestOfBody, isSignedBy, type MemberKey, signStatement } from "./signatures.ts";

/** The kind of service. Were it not signed, a host could pass the registry's challenge off as its own. */
export type Audience = "registry" | "host";

/** Every answer has a new one. */
export const CHALLENGE_HEADER = "proxmesh-challenge";
export const CHALLENGE_LIFE_MS = 60_000;
export const STALE_CHALLENGE = "the signature is too old, was made for another process, or has been used before";
const SCHEME = /^Proxmesh ([\w-]+)\.([\w-]{1,40})\.([\w-]{1,40})\.([\w-]+)\.([\w-]+)$/;

export function signRequest(
  member: MemberKey,
  audience: Audience,
  challenge: string,
  { method, path, body }: { method: string; path: string; body?: Uint8Array },
): string {
  const { pathname, search } = new URL(`http://service${path}`);
  const fields = [
    Buffer.from(member.name).toString("base64url"),
    challenge,
    randomBytes(12).toString("base64url"),
    digestOfBody(body),
  ];
  return `Proxmesh ${fields.join(".")}.${signStatement(member, ["request", audience, method, pathname + search, ...fields])}`;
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
    throw new ServiceError(401, "the body is not the one that was signed");
}

export class SignatureChecker {
  readonly audience: Audience;
  readonly #process = randomBytes(8).toString("hex");
  /** The nonces of good signatures with their times of use, oldest first. */
  readonly #used = new Map<string, number>();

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
    const now = performance.now();
    for (const [old, at] of this.#used) {
      if (now - at <= CHALLENGE_LIFE_MS) break;
      this.#used.delete(old);
    }
    const [process, issuedAt] = challenge.split("-");
    const ageMs = now - Number(issuedAt);
    const isFresh = process === this.#process && ageMs >= 0 && ageMs <= CHALLENGE_LIFE_MS;
    if (!isFresh || this.#used.has(`${name}.${nonce}`)) throw new ServiceError(401, STALE_CHALLENGE);
    this.#used.set(`${name}.${nonce}`, now);
    signedDigests.set(request, digest);
    return true;
  }
}
