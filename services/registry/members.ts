import { type Member, NETWORK, type NewMember } from "../../shared/protocol/api.ts";
import type { Principal } from "../common/access.ts";
import { ServiceError } from "../common/errors.ts";
import type { MemberRecord } from "./storage/records.ts";
import type { Store } from "./storage/store.ts";

/** The organisations of a network, each with a public key and the names that it may use. */
export class Members {
  readonly #store: Store;
  readonly #byName = new Map<string, MemberRecord>();
  /** By a name that was given to a member outright. */
  readonly #owners = new Map<string, string>();

  constructor(store: Store) {
    this.#store = store;
    for (const member of store.members()) this.#remember(member);
  }

  all(): Omit<Member, "hosts">[] {
    return [...this.#byName.values()].map(({ name, agents, addedAt, publicKey }) => ({
      name,
      agents,
      addedAt,
      publicKey,
    }));
  }

  publicKey(name: string): string | undefined {
    return this.#byName.get(name)?.publicKey;
  }

  add(member: NewMember): void {
    const { name, agents, publicKey } = member;
    if (this.publicKey(name) === publicKey) return;
    if (this.#byName.has(name))
      throw new ServiceError(409, `${name} is already a member; revoke it first to give it a new token`);
    const taken = [name, ...agents].find((wanted) => this.#owners.has(wanted));
    if (taken) throw new ServiceError(409, `the name ${taken} belongs to member ${this.#owners.get(taken)}`);
    const record = { ...member, addedAt: Date.now() };
    this.#store.saveMember(record);
    this.#remember(record);
  }

  revoke(name: string, hosts: readonly string[]): void {
    const member = this.#byName.get(name);
    if (!member) throw new ServiceError(404, `there is no member ${name}`);
    this.#store.forgetMember(name, hosts);
    this.#byName.delete(name);
    for (const owned of [name, ...member.agents]) this.#owners.delete(owned);
  }

  /** Throws unless the caller may give this name to a host or a part. The network's token may use any. */
  requireName({ role, member }: Principal, name: string, kind: "host" | "part"): void {
    if (role === "network" || (role === "member" && this.#ownerOf(name) === member)) return;
    const others = `its names are ${member}, those such as ${member}-2, and any given by member add --agent`;
    throw new ServiceError(403, `member ${member} cannot have a ${kind} called ${name}: ${others}`);
  }

  /** `north-2` is north's, unless a member has that very name. */
  #ownerOf(name: string): string | undefined {
    const stems = [...name.matchAll(/[-_.:/]/g)].map(({ index }) => name.slice(0, index));
    return this.#owners.get(name) ?? stems.findLast((stem) => this.#byName.has(stem));
  }

  #remember(member: MemberRecord): void {
    this.#byName.set(member.name, member);
    for (const owned of [member.name, ...member.agents]) this.#owners.set(owned, member.name);
  }
}

/** Throws unless the caller is `owner` or has the network's token. */
export function requireOwner({ role, member }: Principal, owner: string | undefined, what: string): void {
  if (role === "network" || (role === "member" && member === owner)) return;
  throw new ServiceError(403, `${what} belongs to ${owner ?? `the ${NETWORK}'s token`}, not to ${member}`);
}
