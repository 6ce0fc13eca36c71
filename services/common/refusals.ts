import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { CredentialError, ServiceError } from "./errors.ts";
import { serviceLimits } from "./limits.ts";
import type { Log } from "./log.ts";

const LONGEST_WAIT_MS = 2000;
/** An address is logged once in this time, and only so many addresses are. */
const LOG_WINDOW_MS = 60_000;
const MOST_LOGGED = 100;

/**
 * Counts, logs and slows the answers to wrong credentials. They share one queue, whatever their address. Good ones never
 * enter it, so nobody can lock a good caller out, even from behind the same proxy.
 */
export class Refusals {
  total = 0;
  readonly #log: Log;
  readonly #logged = new Set<string | undefined>();
  #windowEndsAt = 0;
  #queueEndsAt = 0;
  #waiting = 0;

  constructor(log: Log) {
    this.#log = log;
  }

  /** Gives the error to answer with, when it is time to. A caller that showed nothing has guessed nothing. */
  async slow<Fault>(request: IncomingMessage, error: Fault): Promise<Fault | ServiceError> {
    if (!(error instanceof CredentialError) || !request.headers.authorization) return error;
    const { refusalsPerSecond, refusalBurst, waitingRefusals } = serviceLimits;
    const [now, gapMs] = [performance.now(), 1000 / refusalsPerSecond];
    this.#record(request, error, now);
    if (this.#waiting >= waitingRefusals) return new ServiceError(429, `${error.message} (too many such calls)`);
    const burstEndsAt = now + refusalBurst * gapMs;
    this.#queueEndsAt = Math.min(Math.max(this.#queueEndsAt, now) + gapMs, burstEndsAt + LONGEST_WAIT_MS);
    if (this.#queueEndsAt <= burstEndsAt) return error;
    this.#waiting++;
    await sleep(this.#queueEndsAt - burstEndsAt, undefined, { ref: false });
    this.#waiting--;
    return error;
  }

  #record({ socket: { remoteAddress: address }, method, url = "" }: IncomingMessage, error: Error, now: number): void {
    this.total++;
    if (now >= this.#windowEndsAt) {
      this.#logged.clear();
      this.#windowEndsAt = now + LOG_WINDOW_MS;
    }
    if (this.#logged.has(address) || this.#logged.size >= MOST_LOGGED) return;
    this.#logged.add(address);
    const route = `${method} ${url.split("?")[0].slice(0, 100)}`;
    this.#log.warn({ address, route, cause: error.message, total: this.total }, "refused wrong credentials");
  }
}
