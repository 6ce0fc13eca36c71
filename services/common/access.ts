// Who may call a service.
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { BlockList, isIP } from "node:net";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { CredentialError, ServiceError } from "./errors.ts";
import type { Log } from "./log.ts";
import type { ServiceOptions } from "./options.ts";
import { Refusals } from "./refusals.ts";
import { memberKeyOf, parseMemberToken } from "./signatures.ts";
import { SignatureChecker, signerOf } from "./signed-requests.ts";
import { showsTicket } from "./tickets.ts";

/**
 * `public` needs no token, `read` any, and `member` any but the read-only one. `admin` needs the token that the service
 * was started with: the network's, or on a member's host that member's. `site` takes that token too, or a ticket.
 */
export type Access = "public" | "read" | "member" | "admin" | "site";

/** Who is calling. Rights go by `role`: that a caller has no `member` does not make it the network. */
export type Principal =
  | { readonly role: "stranger" | "reader" | "network"; readonly member?: undefined }
  | { readonly role: "guest"; readonly who: string; readonly member?: undefined }
  | { readonly role: "member"; readonly member: string; readonly publicKey: string };

/** A holder of the network's token, or any caller of a service that has no token. */
export const THE_NETWORK: Principal = { role: "network" };

/** What a registry knows of its members. A host knows only its owner. */
export type PublicKeys = (member: string) => string | undefined;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[|\]$/g, "").toLowerCase();
  const family = isIP(bare);
  return family === 0 ? bare === "localhost" : LOOPBACK.check(bare, family === 6 ? "ipv6" : "ipv4");
}

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
const parsed = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

function requireSafe({ host = "127.0.0.1", token, readToken, insecure, tls }: ServiceOptions): void {
  for (const secret of [token, readToken]) {
    if (secret !== undefined && !/^[!-~]+$/.test(secret)) {
      throw new InputError("a token is printable ASCII without spaces, and not empty");
    }
  }
  if (tls?.only && !tls.cert) throw new InputError("on a service, --tls-only needs --tls-cert and --tls-key");
  if (readToken && !token) throw new InputError("a read-only token needs PROXMESH_TOKEN or --token-file as well");
  if (readToken && readToken === token) throw new InputError("the read-only token must differ from the main one");
  if (!token && !insecure && !isLoopback(host)) {
    throw new InputError(
      `listening on ${host} would let anyone who reaches it in. Set PROXMESH_TOKEN or --token-file, or say --insecure`,
    );
  }
}

/** Short or repetitive. No test of one token can tell that it is random. */
const isWeak = (token: string): boolean => token.length < 16 || new Set(token).size < 8;

/** Browsers name the page that sends a request, and a page cannot forge that. */
function isForeignPage({ headers }: IncomingMessage): boolean {
  if (headers.origin === undefined) return false;
  const origin = parsed(headers.origin);
  const ownNames = [headers.host, headers["x-forwarded-host"]];
  return !origin?.host || !ownNames.some((name) => name && parsed(`${origin.protocol}//${name}`)?.host === origin.host);
}

const unknownToken = (): ServiceError =>
  new CredentialError(401, "the token is missing or wrong, or has been revoked; set PROXMESH_TOKEN or --token-file");

export class Guard {
  readonly signatures: SignatureChecker;
  readonly refusals: Refusals;
  /** A site sets this. It gives the name in a true ticket whose holder is welcome, and throws otherwise. */
  guestOf: ((request: IncomingMessage) => string) | undefined;
  readonly #options: ServiceOptions & { readonly advertise?: string };
  readonly #owner: Principal;
  readonly #publicKeys: PublicKeys;

  /** A registry gives `publicKeys`. Throws an InputError if these options would leave the service open by mistake. */
  constructor(options: ServiceOptions & { readonly advertise?: string }, log: Log, publicKeys?: PublicKeys) {
    requireSafe(options);
    for (const [name, secret] of Object.entries({ token: options.token, "read-only token": options.readToken })) {
      if (secret && isWeak(secret)) log.warn(`the ${name} is weak, and could be guessed; use 32 random characters`);
    }
    const owner = memberKeyOf(options.token);
    if (owner && publicKeys) throw new InputError("a registry needs the network's token, and this is a member's");
    this.signatures = new SignatureChecker(publicKeys ? "registry" : "host");
    this.refusals = new Refusals(log);
    this.#options = options;
    this.#owner = owner ? { role: "member", member: owner.name, publicKey: owner.publicKey } : THE_NETWORK;
    this.#publicKeys = publicKeys ?? ((member) => (member === owner?.name ? owner.publicKey : undefined));
  }

  /** Throws a ServiceError to refuse. */
  admit(request: IncomingMessage, access: Access): Principal {
    if (access === "public") return { role: "stranger" };
    if (access === "site" && this.guestOf && showsTicket(request)) return { role: "guest", who: this.guestOf(request) };
    const principal = this.#options.token ? this.#identify(request) : this.#admitLocal(request);
    if (principal.role === "reader" && access !== "read")
      throw new ServiceError(403, "the read-only token cannot do this");
    if (access !== "read" && access !== "member" && !this.#isOwner(principal))
      throw new ServiceError(403, "this needs the network's token");
    if (isForeignPage(request)) throw new ServiceError(403, "a page of another origin may not call this");
    return principal;
  }

  /** Throws if a member has been revoked since it was admitted. A body or a long poll may take minutes. */
  requireCurrent(principal: Principal): void {
    if (principal.role === "member" && this.#publicKeys(principal.member) !== principal.publicKey) throw unknownToken();
  }

  #isOwner({ role, member }: Principal): boolean {
    return role === this.#owner.role && member === this.#owner.member;
  }

  #identify(request: IncomingMessage): Principal {
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "";
    const is = (token: string | undefined): boolean =>
      token !== undefined && timingSafeEqual(digest(bearer), digest(token));
    if (is(this.#options.token)) return this.#owner;
    if (is(this.#options.readToken)) return { role: "reader" };
    // A browser or curl cannot sign, and shows the member's token itself.
    const shown = parseMemberToken(bearer);
    const member = shown?.name ?? signerOf(request);
    if (member === undefined) throw unknownToken();
    if (this.signatures.audience === "host" && member !== this.#owner.member) {
      throw new CredentialError(403, "a host answers only to its owner");
    }
    const publicKey = this.#publicKeys(member);
    if (publicKey === undefined) throw unknownToken();
    if (!(shown ? shown.publicKey === publicKey : this.signatures.check(request, publicKey))) throw unknownToken();
    return { role: "member", member, publicKey };
  }

  #admitLocal(request: IncomingMessage): Principal {
    if (signerOf(request) !== undefined) throw new ServiceError(401, "this service has no token, and so no members");
    // A foreign name that resolves to loopback would make a stranger's page count as our own.
    const name = parsed(`http://${request.headers.host ?? "localhost"}`)?.hostname ?? "";
    if (this.#options.insecure || isLoopback(name) || name === parsed(this.#options.advertise ?? "")?.hostname)
      return THE_NETWORK;
    throw new ServiceError(403, "without a token, this service answers only to localhost and loopback addresses");
  }
}
