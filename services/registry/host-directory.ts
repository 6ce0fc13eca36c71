import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { WIRE_VERSION } from "../../shared/protocol/codec.ts";
import { ENGINE_VERSION, type HeldPart, type Identity, type Registration } from "../../shared/protocol/host-api.ts";
import { ServiceError } from "../common/errors.ts";
import type { HostRecord } from "./storage/records.ts";
import type { Store } from "./storage/store.ts";

export interface HostEntry {
  record: HostRecord;
  /** On the directory's own clock. */
  heardAt: number;
  isUp: boolean;
}

export interface RegisteredPart extends HeldPart {
  readonly entry: HostEntry;
}

/** A host polls at least every 2 s. */
const LEASE_MS = 6000;
/** Hosts that are started together, or that return to a restarted registry, arrive within this of each other. */
const ARRIVALS_MS = 1500;
const FORGET_MS = 3_600_000;

/** The id of an update that is committed, and that this host has yet to say it has applied. */
export function committedAt({ prepared, updateIds }: HostRecord): string | undefined {
  return prepared && updateIds?.includes(prepared.id) ? prepared.id : undefined;
}

/** The record with its prepared parts in place. */
export function afterCommit(record: HostRecord): HostRecord {
  const { parts, prepared, updateIds = [] } = record;
  if (!prepared) return record;
  const coming = new Map(prepared.parts.map((part) => [part.outline.name, part]));
  const changed = parts.map((part) => coming.get(part.outline.name) ?? part);
  return { ...record, parts: changed, updateIds: [...updateIds, prepared.id] };
}

/** The hosts and their leases. */
export class HostDirectory {
  /** Milliseconds in which the registry was awake: its own freezes and long tasks count against no host. */
  now = 0;
  readonly #store: Store;
  readonly #onChange: (entry: HostEntry) => void;
  readonly #entries = new Map<string, HostEntry>();
  /** By part, the host that last came up with it. */
  readonly #holders = new Map<string, HostEntry>();
  #arrivedAt = 0;

  constructor(store: Store, onChange: (entry: HostEntry) => void) {
    this.#store = store;
    this.#onChange = onChange;
    for (const record of store.hosts()) this.#entries.set(record.name, { record, heardAt: 0, isUp: false });
  }

  get size(): number {
    return this.#entries.size;
  }

  all(): HostEntry[] {
    return [...this.#entries.values()];
  }

  get(name: string): HostEntry | undefined {
    return this.#entries.get(name);
  }

  /** More hosts are likely to be on their way. */
  get areArriving(): boolean {
    return this.now - this.#arrivedAt < ARRIVALS_MS;
  }

  /** The registry has just restarted, and some that it knew are not yet back. */
  get areReturning(): boolean {
    return this.now < ARRIVALS_MS && this.all().some(({ isUp }) => !isUp);
  }

  /** How long a host has been away; 0 while its lease holds. */
  silentMs(name: string): number {
    const entry = this.#entries.get(name);
    return entry?.isUp ? 0 : this.now - (entry?.heardAt ?? 0);
  }

  /** By agent name. Of two hosts with one part, the one heard last has it. */
  parts(): Map<string, RegisteredPart> {
    const entries = this.all().sort((a, b) => Number(a.isUp) - Number(b.isUp) || a.heardAt - b.heardAt);
    return new Map(
      entries.flatMap((entry) => entry.record.parts.map((part) => [part.outline.name, { ...part, entry }])),
    );
  }

  /** Any host of that owner may be the witness, since a host that restarts may take another name. */
  isCommitted(id: string, member: string | undefined): boolean {
    return this.all().some(({ record }) => record.member === member && record.updateIds?.includes(id));
  }

  /** Takes up records that the database has, all before anybody hears of one. */
  adopt(records: readonly HostRecord[]): void {
    const entries = records.map((record) => Object.assign(this.get(record.name) as HostEntry, { record }));
    for (const entry of entries) this.#onChange(entry);
  }

  /** Only at its `start` does a process take the name from any other. */
  register(given: HostRecord, reason: Registration["reason"]): void {
    const isCommitted = given.prepared && this.isCommitted(given.prepared.id, given.member);
    const record = isCommitted ? afterCommit(given) : reason === "withdraw" ? { ...given, prepared: undefined } : given;
    const { name, instance, wireVersion } = record;
    if (wireVersion !== WIRE_VERSION) {
      throw new InputError(`this host speaks wire version ${wireVersion}, and the registry ${WIRE_VERSION}`);
    }
    // A host of the first release shows the network's token to its peers, so no member's host may pass for one.
    const version = record.engineVersion ?? 1;
    if (version > ENGINE_VERSION || (record.member !== undefined && version < ENGINE_VERSION)) {
      throw new InputError(
        `this host has engine version ${version}, and the registry ${ENGINE_VERSION}; upgrade the older`,
      );
    }
    const before = this.#entries.get(name);
    if (reason !== "start" && before?.isUp && before.record.instance !== instance) throw taken(name);
    if (before?.record.instance === instance && (record.turn ?? 0) < (before.record.turn ?? 0)) {
      throw new ServiceError(503, "a later registration of this host came first");
    }
    for (const { outline } of record.parts) {
      const holder = this.#holders.get(outline.name);
      // An entry that a later registration has replaced holds nothing.
      if (holder?.isUp && holder.record.name !== name && this.get(holder.record.name) === holder) {
        throw new ServiceError(409, `hosts ${holder.record.name} and ${name} both hold the part of ${outline.name}`);
      }
    }
    // A registry that has lost its memory learns of a commit from a host that has applied it.
    const behind = this.all()
      .map((entry) => entry.record)
      .filter((other) => other.name !== name && other.member === record.member && !committedAt(other))
      .filter(({ prepared }) => prepared && record.updateIds?.includes(prepared.id))
      .map(afterCommit);
    this.#store.saveHost(record, ...behind);
    const entry = { record, heardAt: this.now, isUp: true };
    this.#entries.set(name, entry);
    this.#noteParts(entry);
    if (!before?.isUp) this.#arrivedAt = this.now;
    this.adopt([record, ...behind]);
  }

  /** Renews the lease. Throws if the caller must register first. */
  hear(identity: Identity): void {
    const entry = this.#current(identity);
    if (!entry) {
      throw this.get(identity.name)?.isUp ? taken(identity.name) : new ServiceError(404, "this host is not registered");
    }
    entry.heardAt = this.now;
    if (entry.isUp) return;
    entry.isUp = true;
    this.#noteParts(entry);
    this.#arrivedAt = this.now;
    this.#onChange(entry);
  }

  /** The host said goodbye, or its connection broke. */
  lose(identity: Identity): void {
    const entry = this.#current(identity);
    if (!entry?.isUp) return;
    entry.isUp = false;
    entry.heardAt = this.now;
    this.#onChange(entry);
  }

  /** Its owner is revoked, and the database has already forgotten it. */
  expel(entry: HostEntry): void {
    this.#forget(entry);
    entry.isUp = false;
    this.#onChange(entry);
  }

  advance(elapsedMs: number, isNeeded: (name: string) => boolean): void {
    this.now += elapsedMs;
    for (const [name, entry] of this.#entries) {
      if (entry.isUp && this.now - entry.heardAt > LEASE_MS) {
        entry.isUp = false;
        this.#onChange(entry);
      } else if (this.silentMs(name) > FORGET_MS && !isNeeded(name) && !this.#isOwed(entry)) {
        this.#store.forgetHost(name);
        this.#forget(entry);
      }
    }
  }

  /** It went away between a commit and applying it, and no other host has taken up its parts. */
  #isOwed(entry: HostEntry): boolean {
    return committedAt(entry.record) !== undefined && [...this.parts().values()].some((part) => part.entry === entry);
  }

  #forget(entry: HostEntry): void {
    this.#entries.delete(entry.record.name);
    for (const { outline } of entry.record.parts) {
      if (this.#holders.get(outline.name) === entry) this.#holders.delete(outline.name);
    }
  }

  #noteParts(entry: HostEntry): void {
    for (const { outline } of entry.record.parts) this.#holders.set(outline.name, entry);
  }

  #current({ name, instance }: Identity): HostEntry | undefined {
    const entry = this.#entries.get(name);
    return entry?.record.instance === instance ? entry : undefined;
  }
}

function taken(name: string): ServiceError {
  return new ServiceError(409, `another process has registered as host ${name}; give each host its own --name`);
}
