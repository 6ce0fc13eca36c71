import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import { type HostStatus, type Orders, PEER_PATH } from "../../../shared/protocol/host-api.ts";
import type { Guard } from "../../common/access.ts";
import { backoffMs } from "../../common/caller.ts";
import { CredentialError, ServiceError } from "../../common/errors.ts";
import { serviceLimits } from "../../common/limits.ts";
import type { Log } from "../../common/log.ts";
import type { AgentOptions } from "../../common/options.ts";
import { ANSWER_HEADER, isPeerProof, type PeerIdentity } from "../../common/peer-identity.ts";
import { refuseUpgrade } from "../../common/service.ts";
import { type Credentials, forgoesTls, readCredentials, requireTls } from "../../common/tls.ts";
import { clock } from "../clock.ts";
import { BEAT_MS, Connection, type ConnectionListener } from "./connection.ts";
import { Dialler, SOCKET_OPTIONS, type Target } from "./dialler.ts";
import { QuickSocket } from "./quick-socket.ts";

export interface PeerListener extends Omit<ConnectionListener, "onEnd" | "onStall"> {
  /** Also called with `up` when a new connection takes the place of one that seemed alive. */
  onPeer(host: string, up: boolean): void;
}

export interface PeersSetup {
  readonly name: string;
  readonly member: string | undefined;
  readonly options: AgentOptions;
  readonly log: Log;
  readonly guard: Guard;
  readonly link: { readonly peerIdentity: PeerIdentity; relayTo(host: string): Promise<Target> };
}

interface Address {
  readonly url: string;
  readonly publicKey?: string;
  readonly member?: string;
}

interface Peer {
  readonly connection: Connection;
  readonly way: "dialled" | "accepted" | "relayed";
  /** As it was when the connection opened. Absent for a caller that showed the network's token. */
  readonly address: Address | undefined;
  neededAt: number;
}

/** A connection that no run needs is kept this long, for the next run. */
const LINGER_MS = 30_000;
/** The head start of the host whose name sorts first, and that of both over the relay. */
const SECOND_DIAL_MS = 500;
const RELAY_MS = 2000;
/** A caller may have its orders before this host has, and waits this long for them. */
const ORDERS_MS = 2000;
/** One failed try is no news: the peer may be starting. */
const FAILURES_TO_TELL = 2;
const MOST_TOLD = 8;

/** This host's connections to others. Either end dials, and both meet at the registry's relay if neither gets through. */
export class Peers {
  reconnects = 0;
  badFrames = 0;
  readonly #setup: PeersSetup;
  readonly #listener: PeerListener;
  readonly #credentials: Credentials;
  readonly #server = new WebSocketServer({
    ...SOCKET_OPTIONS,
    WebSocket: QuickSocket,
    noServer: true,
    clientTracking: false,
  });
  readonly #peers = new Map<string, Peer>();
  readonly #direct = new Map<string, Dialler>();
  readonly #relayed = new Map<string, Dialler>();
  readonly #spares = new Map<string, Dialler>();
  readonly #answers = new WeakMap<IncomingMessage, string>();
  /** Calls that the next orders may explain. */
  readonly #pending = new Set<() => void>();
  /** Wanted hosts that have been connected before. */
  readonly #met = new Set<string>();
  readonly #beat = setInterval(() => this.#onBeat(), BEAT_MS);
  #wanted: ReadonlyMap<string, Address> = new Map();
  #hasRelay = false;
  #isClosed = false;

  constructor(setup: PeersSetup, listener: PeerListener) {
    this.#setup = setup;
    this.#listener = listener;
    this.#credentials = readCredentials(setup.options.tls);
    this.#server.on("headers", (headers, request) => {
      if (this.#answers.has(request)) headers.push(`${ANSWER_HEADER}: ${this.#answers.get(request)}`);
    });
  }

  get(host: string): Connection | undefined {
    return this.#peers.get(host)?.connection;
  }

  unreachable(hosts: ReadonlySet<string>): HostStatus["unreachable"] {
    const failing = [...this.#direct].filter(
      ([host, { failures }]) => failures >= FAILURES_TO_TELL && hosts.has(host) && !this.get(host),
    );
    return failing
      .slice(0, MOST_TOLD)
      .map(([host, { cause }]) => ({ host, url: this.#wanted.get(host)?.url ?? "", cause }));
  }

  /** The hosts that the runs here need. */
  want(addresses: Orders["addresses"], hasRelay: boolean = false): void {
    const before = this.#wanted;
    const wanted = new Map(addresses.map(([host, url, identity]): [string, Address] => [host, { url, ...identity }]));
    [this.#wanted, this.#hasRelay] = [wanted, hasRelay];
    for (const host of this.#met) if (!wanted.has(host)) this.#met.delete(host);
    for (const [host, { publicKey }] of before) if (wanted.get(host)?.publicKey !== publicKey) this.#stopDialling(host);
    for (const [host, { address, connection, way }] of this.#peers) {
      const now = wanted.get(host);
      if (now && address && now.publicKey !== address.publicKey) connection.end("another process has its name now");
      // A revoked member drops out of the orders, so only a peer that cannot be revoked is kept for the next run.
      else if (!now && (address?.member || this.#setup.member || way === "relayed")) connection.end("no run needs it");
    }
    const { log, options } = this.#setup;
    for (const [peer, { url }] of wanted) {
      if (forgoesTls(options.tls, url) && before.get(peer)?.url !== url)
        log.warn({ peer, url }, "dialling a peer without TLS; --tls-only refuses");
    }
    for (const retry of this.#pending) retry();
    for (const host of wanted.keys()) {
      if (this.#peers.has(host)) this.#met.add(host);
      this.#dial(host, 0);
    }
  }

  accept(request: IncomingMessage, stream: Socket, head: Buffer): void {
    const { name, member, guard, link } = this.#setup;
    const [path, query] = (request.url ?? "").split("?");
    const { from = "", to, spare } = Object.fromEntries(new URLSearchParams(query));
    const proof = request.headers.authorization ?? "";
    let timer: NodeJS.Timeout | undefined;
    const settle = (error?: unknown, address?: Address): void => {
      clearTimeout(timer);
      this.#pending.delete(tryProof);
      const refusal = error ?? (spare ? this.#spareRefusal(from, address) : this.#refusal(from));
      if (refusal) void guard.refusals.slow(request, refusal).then((answer) => refuseUpgrade(stream, answer));
      else
        this.#server.handleUpgrade(request, stream, head, (socket) =>
          spare ? this.get(from)?.addSpare(socket) : this.#adopt(from, socket, "accepted", address),
        );
    };
    const tryProof = (): void => {
      const address = this.#wanted.get(from);
      const answer = address?.publicKey && link.peerIdentity.answer(proof, from, name, address.publicKey);
      if (answer) {
        this.#answers.set(request, answer);
        settle(undefined, address);
      } else if (this.#isClosed) settle(new ServiceError(503, "the host is stopping"));
    };
    stream.on("error", () => stream.destroy());
    try {
      if (!isPeerProof(proof)) guard.admit(request, "admin");
      if (path !== PEER_PATH) throw new ServiceError(404, `the only socket here is ${PEER_PATH}`);
      if (to !== name) throw new ServiceError(409, "another host has this address now");
      if (!from) throw new ServiceError(400, "from: the calling host's name is missing");
      if (isPeerProof(proof)) {
        timer = setTimeout(
          () => settle(new CredentialError(401, "the proof is not that of a peer of this host")),
          ORDERS_MS,
        );
        this.#pending.add(tryProof);
        tryProof();
        if (this.#pending.size > serviceLimits.waitingProofs) throw new ServiceError(503, "too many calls are waiting");
      } else if (member !== undefined) throw new ServiceError(403, "a member's host takes no token from a peer");
      else settle();
    } catch (error) {
      settle(error);
    }
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#beat);
    for (const { connection } of this.#peers.values()) connection.end("the host is stopping");
    this.want([]);
  }

  #refusal(from: string): ServiceError | undefined {
    if (this.#isClosed) return new ServiceError(503, "the host is stopping");
    // When both get through at once, both ends must keep the same one: the call of the name that sorts first.
    if (this.#setup.name < from && this.#peers.get(from)?.way === "dialled")
      return new ServiceError(503, "already connected");
    const isFull = this.#peers.size >= serviceLimits.peers && !this.#peers.has(from);
    return isFull ? new ServiceError(503, `the limit is ${serviceLimits.peers} peers`) : undefined;
  }

  #spareRefusal(from: string, address: Address | undefined): ServiceError | undefined {
    const peer = this.#peers.get(from);
    const isSameCaller = peer?.way === "accepted" && peer.address?.publicKey === address?.publicKey;
    return isSameCaller ? undefined : new ServiceError(503, "a spare needs a connection from the same caller");
  }

  #target(host: string, { url, publicKey = "" }: Address, more: { spare?: "1" } = {}): Target {
    const { name, link, options } = this.#setup;
    requireTls(options.tls, url);
    const { proof, isAnswer } = link.peerIdentity.dial(name, host, publicKey);
    return {
      url: `${url}${PEER_PATH}?${new URLSearchParams({ from: name, to: host, ...more })}`,
      headers: { authorization: proof },
      isGenuine: ({ headers }) => isAnswer(String(headers[ANSWER_HEADER])),
    };
  }

  /** A relayed connection does not end the tries for a direct one. */
  #dial(host: string, delayMs: number): void {
    const { name, link, log } = this.#setup;
    const [address, way, credentials] = [this.#wanted.get(host), this.#peers.get(host)?.way, this.#credentials];
    if (!address?.publicKey || (way && way !== "relayed")) return;
    const { url } = address;
    const target = (): Target => this.#target(host, address);
    const onFailure = (failures: number, cause: string): void => {
      if (failures === FAILURES_TO_TELL) log.warn({ peer: host, url, cause }, "cannot reach a peer; still trying");
    };
    const opened = (how: Peer["way"]) => (socket: QuickSocket) => this.#adopt(host, socket, how, address);
    if (!this.#direct.has(host)) {
      const waitMs = delayMs + (name < host ? 0 : SECOND_DIAL_MS);
      this.#direct.set(host, new Dialler({ credentials, target, onFailure, onOpen: opened("dialled") }, waitMs));
    }
    if (this.#hasRelay && !way && !this.#relayed.has(host)) {
      const setup = { credentials, target: () => link.relayTo(host), onOpen: opened("relayed") };
      this.#relayed.set(host, new Dialler(setup, delayMs + RELAY_MS));
    }
  }

  #stopDialling(
    host: string,
    lists: readonly Map<string, Dialler>[] = [this.#direct, this.#relayed, this.#spares],
  ): void {
    for (const diallers of lists) {
      diallers.get(host)?.stop();
      diallers.delete(host);
    }
  }

  #adopt(host: string, socket: QuickSocket, way: Peer["way"], address: Address | undefined): void {
    const { onBatch, onCuts } = this.#listener;
    this.#stopDialling(host, way === "relayed" ? [this.#relayed] : undefined);
    const older = this.get(host);
    const connection = new Connection(host, socket, { onBatch, onCuts, onStall: this.#onStall, onEnd: this.#onEnd });
    this.#peers.set(host, { connection, way, address, neededAt: clock() });
    older?.end("a newer connection took its place");
    if (this.#met.has(host)) {
      this.reconnects++;
      this.#setup.log.info({ peer: host }, "a peer is back");
    }
    if (this.#wanted.has(host)) this.#met.add(host);
    this.#listener.onPeer(host, true);
  }

  /** Only the end that dialled is known to get through. */
  readonly #onStall = (host: string): void => {
    const [peer, address] = [this.#peers.get(host), this.#wanted.get(host)];
    if (peer?.way !== "dialled" || !address || this.#spares.has(host)) return;
    const onOpen = (socket: QuickSocket): void => {
      this.#spares.delete(host);
      peer.connection.addSpare(socket);
    };
    const target = (): Target => this.#target(host, address, { spare: "1" });
    this.#spares.set(host, new Dialler({ credentials: this.#credentials, target, onOpen }, 0));
  };

  readonly #onEnd = (connection: Connection, cause: string, isBadInput: boolean): void => {
    const { host } = connection;
    if (isBadInput) this.badFrames++;
    if (this.get(host) !== connection) return;
    this.#peers.delete(host);
    this.#stopDialling(host, [this.#spares]);
    if (this.#isClosed) return;
    if (isBadInput || this.#wanted.has(host))
      this.#setup.log.warn({ peer: host, cause }, "lost the connection to a peer");
    this.#listener.onPeer(host, false);
    this.#dial(host, backoffMs(isBadInput ? Number.POSITIVE_INFINITY : 0));
  };

  #onBeat(): void {
    const now = clock();
    for (const [host, peer] of this.#peers) {
      if (this.#wanted.has(host)) peer.neededAt = now;
      // The dialler decides first. The other end waits longer, since it may just not have heard of the run yet.
      if (now - peer.neededAt > (peer.way === "dialled" ? LINGER_MS : 2 * LINGER_MS))
        peer.connection.end("no run needs it");
      else peer.connection.beat();
    }
  }
}
