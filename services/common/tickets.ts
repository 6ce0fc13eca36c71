// A ticket is the registry's word to one site's process that a caller may make one call there. It is dated by the
// registry's own clock, which the site follows in the answers to its polls, so no clocks need agree.
import { randomBytes } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { CredentialError } from "./errors.ts";
import type { PeerIdentity } from "./peer-identity.ts";
import { isSignedBy } from "./signatures.ts";
import { type CallDigest, Nonces, signedDigests } from "./signed-requests.ts";

/** A site of version 1, which names none, takes a peer's proof for a ticket. */
export const TICKET_VERSION = 2;
const SCHEME = /^Proxmesh-Ticket ([\w-]+)\.([\w-]+)$/;
/** All that a client can ask for whose release does not name its call. */
const FIRST_CALLS = /^POST \/v1\/table\/(survey|part)(\?|$)/;

interface Ticket {
  /** A member, or the network. */
  readonly who: string;
  /** The registry's challenge when it made the ticket. */
  readonly issued: string;
  readonly call?: CallDigest;
}

/** What a site knows of its registry. */
export interface Issuer {
  readonly publicKey: string;
  /** The challenge that it would give now, or a later one. */
  readonly now: string;
}

export const showsTicket = ({ headers }: IncomingMessage): boolean => SCHEME.test(headers.authorization ?? "");

export function issueTicket(registry: PeerIdentity, siteKey: string, ticket: Ticket): string {
  const text = Buffer.from(JSON.stringify({ ...ticket, nonce: randomBytes(12).toString("hex") })).toString("base64url");
  return `Proxmesh-Ticket ${text}.${registry.sign(["ticket", siteKey, text])}`;
}

export class TicketChecker {
  readonly #nonces = new Nonces();

  /** Throws unless the request shows a true ticket for itself, fresh and unused. */
  check(request: IncomingMessage, siteKey: string, issuer: Issuer | undefined): Ticket {
    const [, text = "", signature = ""] = SCHEME.exec(request.headers.authorization ?? "") ?? [];
    if (!issuer || !isSignedBy(issuer.publicKey, ["ticket", siteKey, text], signature))
      throw new CredentialError(401, "the ticket is not from this site's registry, or not for this site; try again");
    const ticket: Ticket = JSON.parse(Buffer.from(text, "base64url").toString());
    const { call } = ticket;
    const asked = `${request.method} ${request.url}`;
    if (!(call ? asked === `${call.method} ${call.path}` : FIRST_CALLS.test(asked)))
      throw new CredentialError(401, "the ticket is for another call");
    this.#nonces.use(text, ticket.issued, issuer.now);
    if (call) signedDigests.set(request, call.digest);
    return ticket;
  }
}
