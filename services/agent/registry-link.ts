import { randomBytes } from "node:crypto";
import { allMethods } from "../../shared/methods/catalogue.ts";
import { WIRE_VERSION } from "../../shared/protocol/codec.ts";
import {
  ENGINE_VERSION,
  type HostReport,
  type Identity,
  type Orders,
  type Pair,
  RELAY_PATH,
  type Registered,
  type Registration,
} from "../../shared/protocol/host-api.ts";
import { backoffMs, baseUrl, Caller, pause } from "../common/caller.ts";
import { messageOf, ServiceError, UnreachableError } from "../common/errors.ts";
import type { Log } from "../common/log.ts";
import type { AgentOptions } from "../common/options.ts";
import { PACKED_ORDERS, unpackOrders } from "../common/packed-orders.ts";
import { PeerIdentity } from "../common/peer-identity.ts";
import { type Issuer, TICKET_VERSION } from "../common/tickets.ts";
import { forgoesTls } from "../common/tls.ts";
import type { PrivateParts } from "./disk/private-parts.ts";
import type { Target } from "./wire/dialler.ts";

export interface Follower {
  /** The key and revision of each run that is here. */
  have(): Pair[];
  follow(orders: Orders): Promise<void>;
}

export interface LinkSetup {
  readonly name: string;
  /** Where others reach this host. */
  url(): Promise<string>;
  readonly options: AgentOptions;
  readonly log: Log;
  readonly parts: PrivateParts;
}

/** The registry holds a poll for 2 s. The rest is for a registry that is busy with a large problem. */
const POLL_TIMEOUT_MS = 10_000;
const CALL_TIMEOUT_MS = 30_000;
const NO_ORDERS: Orders = { tag: "", runs: [], addresses: [] };

/** A host's side of its talk with the registry. The poll for orders is also the heartbeat that renews its lease. */
export class RegistryLink {
  /** Why the host is out of touch, if it is. */
  trouble: string | undefined = "not yet registered";
  readonly peerIdentity = new PeerIdentity();
  registryKey: string | undefined;
  readonly #setup: LinkSetup;
  readonly #registry: string;
  readonly #caller: Caller;
  readonly #identity: Identity;
  readonly #closing = new AbortController();
  /** Why the host must register before it polls again, if it must. */
  #due: Registration["reason"] | undefined = "start";
  #registrations = 0;
  #turns: Promise<unknown> = Promise.resolve();

  constructor(setup: LinkSetup) {
    this.#setup = setup;
    this.#registry = baseUrl(setup.options.registry, "--registry");
    if (forgoesTls(setup.options.tls, this.#registry))
      setup.log.warn({ registry: this.#registry }, "calling the registry without TLS; --tls-only refuses");
    this.#caller = new Caller(setup.options);
    this.#identity = { name: setup.name, instance: randomBytes(8).toString("hex") };
  }

  get issuer(): Issuer | undefined {
    const [publicKey, now] = [this.registryKey, this.#caller.challengeNow(this.#registry)];
    return publicKey && now ? { publicKey, now } : undefined;
  }

  /** Follows the registry's orders until `close`. Settles at the first registration. */
  start(follower: Follower): Promise<void> {
    return new Promise((resolve, reject) => void this.#follow(follower, resolve, reject));
  }

  /** Runs these one at a time, so that registrations reach the registry in the order of the changes that they tell of. */
  inTurn<Value>(action: () => Promise<Value>): Promise<Value> {
    const done = this.#turns.then(action);
    this.#turns = done.catch(() => {});
    return done;
  }

  /**
   * Tells of changed parts; call it `inTurn`. Throws if the registry refuses them. If it is away, gives undefined, and
   * the host tells it later.
   */
  async announce(): Promise<Registered | undefined> {
    try {
      if (!this.#due && !this.trouble) return await this.#register("update");
    } catch (error) {
      if (!(error instanceof UnreachableError || error instanceof ServiceError)) throw error;
    }
    this.#due ??= "return";
    return undefined;
  }

  /** A step of an update that cannot be taken without the registry; call it `inTurn`. */
  async tell(reason: "prepare" | "withdraw"): Promise<Registered> {
    try {
      if (this.#due === "start") throw new Error(this.trouble);
      return await this.#register(reason);
    } catch (error) {
      throw new ServiceError(503, `it is out of touch with the registry (${messageOf(error)})`);
    }
  }

  /** Makes way for another update: the prepared one is applied if it is committed, and else never can be. */
  async withdraw(): Promise<void> {
    if (this.#setup.parts.state.prepared) await this.#settle((await this.tell("withdraw")).committed);
  }

  async report(report: Omit<HostReport, keyof Identity>): Promise<void> {
    await this.#post("report", report, CALL_TIMEOUT_MS);
  }

  async relayTo(host: string): Promise<Target> {
    const path = `${RELAY_PATH}?${new URLSearchParams({ ...this.#identity, to: host })}`;
    const headers = await this.#caller.authorize(
      this.#registry,
      { method: "GET", path },
      { signal: this.#closing.signal },
    );
    return { url: this.#registry + path, headers };
  }

  /** Gives up the lease, so that no new run is placed here. */
  async close(): Promise<void> {
    this.#closing.abort();
    const call = { body: this.#identity, signal: AbortSignal.timeout(500) };
    if (!this.trouble) await this.#caller.call(this.#registry, "POST", "/v1/hosts/leave", call).catch(() => {});
    this.#caller.close();
  }

  #post<Reply>(route: string, body: object, timeoutMs: number): Promise<Reply> {
    const accepts = route === "poll" ? { type: PACKED_ORDERS, read: unpackOrders } : undefined;
    const call = { body: { ...this.#identity, ...body }, signal: this.#closing.signal, timeoutMs, accepts };
    return this.#caller.call(this.#registry, "POST", `/v1/hosts/${route}`, call);
  }

  async #register(reason: Registration["reason"]): Promise<Registered> {
    const { options, parts } = this.#setup;
    const url = await this.#setup.url();
    const methods = allMethods().map(({ name, needsCliques = false }) => ({ name, needsCliques }));
    const allowsFaults = options.allowFaults ?? false;
    const registration = { wireVersion: WIRE_VERSION, url, allowsFaults, methods, ...parts.held(), reason };
    const terms = {
      hasTable: options.table !== undefined || undefined,
      turn: ++this.#registrations,
      engineVersion: ENGINE_VERSION,
      ticketVersion: TICKET_VERSION,
      maxRunSize: options.maxRunSize,
      acceptFrom: options.acceptFrom,
      masked: options.masked ?? false,
      publicKey: this.peerIdentity.publicKey,
    };
    return this.#post("register", { ...registration, ...terms }, POLL_TIMEOUT_MS);
  }

  async #settle(committed: string | undefined): Promise<void> {
    await this.#setup.parts.settle(committed);
    if (committed === undefined) return;
    await this.#register("apply").catch(() => {
      this.#due ??= "return";
    });
  }

  async #follow(follower: Follower, onRegistered: () => void, onRefused: (error: unknown) => void): Promise<void> {
    const { log, parts } = this.#setup;
    const { signal } = this.#closing;
    let [after, failures] = ["", 0];
    while (!signal.aborted) {
      try {
        if (this.#due) {
          await this.inTurn(async () => {
            this.registryKey = (await this.#register(this.#due ?? "return")).registryKey;
            this.#due = this.trouble = undefined;
          });
          onRegistered();
        }
        const orders = await this.#post<Orders>("poll", { after, have: follower.have() }, POLL_TIMEOUT_MS);
        this.registryKey = orders.registryKey;
        if (failures > 1) log.info("in touch with the registry");
        [after, failures, this.trouble] = [orders.tag, 0, undefined];
        const { committed } = orders;
        if (committed) await this.inTurn(async () => parts.state.prepared?.id === committed && this.#settle(committed));
        if (!signal.aborted) await follower.follow(orders);
      } catch (error) {
        if (signal.aborted) break;
        const status = error instanceof ServiceError ? error.statusCode : undefined;
        if (this.#due === "start" && !(error instanceof UnreachableError) && (status ?? 0) < 500) onRefused(error);
        if (status === 404) this.#due ??= "return";
        // Another process has this host's name, and with it its agents; or its owner has been revoked.
        const isOut = status === 409 || status === 403 || (status === 401 && this.#caller.member !== undefined);
        if (isOut) this.#due ??= "return";
        if (isOut) await follower.follow(NO_ORDERS);
        const isNewRefusal = failures > 1 && status !== undefined && messageOf(error) !== this.trouble;
        if (failures === 1 || isNewRefusal)
          log.warn({ cause: messageOf(error) }, "out of touch with the registry; still trying");
        [after, this.trouble] = ["", messageOf(error)];
        await pause(backoffMs(failures++), signal);
      }
    }
    onRefused(new Error("the host stopped before it had registered"));
  }
}
