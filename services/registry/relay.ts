import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { serviceLimits } from "../common/limits.ts";
import type { Log } from "../common/log.ts";

interface Upgrade {
  readonly request: IncomingMessage;
  readonly stream: Duplex;
  readonly head: Buffer;
}

/** One host's socket towards one peer. It waits, unanswered, until the peer has asked for the same. */
interface End extends Upgrade {
  isJoined: boolean;
}

/** Longer than a host waits for its handshake. */
const WAIT_MS = 20_000;

function forward(from: WebSocket, to: WebSocket): void {
  from.on("message", (data, binary) => {
    to.send(data, { binary }, () => to.bufferedAmount <= serviceLimits.backlogBytes && from.resume());
    if (to.bufferedAmount > serviceLimits.backlogBytes) from.pause();
  });
  from.on("error", () => from.terminate()).on("close", () => to.terminate());
}

/** Joins the sockets of two hosts that cannot reach each other. It keeps nothing of what passes. */
export class Relay {
  readonly #log: Log;
  readonly #server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: serviceLimits.batchBytes,
  });
  /** By host, then by peer. */
  readonly #ends = new Map<string, Map<string, End>>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** Whether it carries this host's frames to any of these peers. */
  carries(host: string, peers: ReadonlySet<string>): boolean {
    return [...(this.#ends.get(host) ?? [])].some(([peer, { isJoined }]) => isJoined && peers.has(peer));
  }

  join(host: string, peer: string, upgrade: Upgrade): void {
    const { stream } = upgrade;
    const end = { ...upgrade, isJoined: false };
    const own = this.#ends.get(host) ?? new Map<string, End>();
    own.get(peer)?.stream.destroy();
    this.#ends.set(host, own.set(peer, end));
    const timer = setTimeout(() => end.isJoined || stream.destroy(), WAIT_MS);
    stream
      .once("end", () => stream.destroy())
      .once("close", () => {
        clearTimeout(timer);
        if (own.get(peer) === end) own.delete(peer);
        if (own.size === 0 && this.#ends.get(host) === own) this.#ends.delete(host);
      });

    const other = this.#ends.get(peer)?.get(host);
    if (!other || other.isJoined || other.stream.destroyed) return;
    end.isJoined = other.isJoined = true;
    const [near, far] = [end, other].map((side) => this.#open(side));
    if (near && far) {
      forward(near, far);
      forward(far, near);
      this.#log.info({ hosts: [host, peer] }, "relaying frames");
    } else for (const socket of [near, far]) socket?.terminate();
  }

  drop(host: string): void {
    for (const { stream } of this.#ends.get(host)?.values() ?? []) stream.destroy();
  }

  close(): void {
    for (const host of this.#ends.keys()) this.drop(host);
  }

  /** Undefined if the handshake is bad. With no check of its own to wait for, ws answers before it returns. */
  #open({ request, stream, head }: End): WebSocket | undefined {
    let opened: WebSocket | undefined;
    this.#server.handleUpgrade(request, stream, head, (socket) => {
      opened = socket;
    });
    return opened;
  }
}
