import { expandSlice } from "../../shared/engine/plan-slice.ts";
import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import type { LinkFault } from "../../shared/protocol/api.ts";
import { BatchReader } from "../../shared/protocol/codec.ts";
import type { Assignment, Orders, Pair } from "../../shared/protocol/host-api.ts";
import { pause } from "../common/caller.ts";
import { messageOf } from "../common/errors.ts";
import { pruneCheckpoints } from "./disk/checkpoint-file.ts";
import type { PrivateParts } from "./disk/private-parts.ts";
import { newStats } from "./executor/stats.ts";
import { type HostContext, HostedRun } from "./hosted-run.ts";
import type { Follower } from "./registry-link.ts";
import { Steps } from "./steps.ts";
import type { Cuts } from "./wire/connection.ts";
import { EarlyBatches } from "./wire/early-batches.ts";
import { type PeerListener, Peers, type PeersSetup } from "./wire/peers.ts";

const TICK_MS = 250;
const DRAIN_MS = 3000;
const MOST_EARLY_CUTS = 1024;

/** The runs on a host, kept as the registry orders, and the peers that they need. */
export class Workload implements Follower {
  readonly context: HostContext;
  /** What the operator has injected on this host, into every run. */
  faults: readonly LinkFault[] = [];
  readonly steps = new Steps(() => this.runs);
  readonly #parts: PrivateParts;
  readonly #runs = new Map<number, HostedRun>();
  readonly #early = new EarlyBatches();
  /** By run key and host, for a revision that has not started here. */
  readonly #earlyCuts = new Map<string, Cuts>();
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);
  #lastEnded: Pick<HostedRun, "gauges" | "revision"> | undefined;
  #following: Promise<void> | undefined;
  #hasPruned = false;
  #isClosed = false;

  constructor(
    given: Pick<HostContext, "name" | "member" | "options" | "log" | "link" | "answers" | "site"> & PeersSetup,
    parts: PrivateParts,
  ) {
    const peers = new Peers(given, this.#listener);
    this.#parts = parts;
    this.context = { ...given, peers, stats: newStats(), checkpointFailures: 0, onReady: (run) => this.#onReady(run) };
  }

  get runs(): HostedRun[] {
    return [...this.#runs.values()];
  }

  /** The run that the gauges show: the newest that is at work, else the newest, else the last to end. */
  get shown(): Pick<HostedRun, "gauges" | "revision"> | undefined {
    const measured = this.runs.filter(({ gauges }) => gauges);
    return measured.findLast(({ isAnswered }) => !isAnswered) ?? measured.at(-1) ?? this.#lastEnded;
  }

  have(): Pair[] {
    return this.runs.map(({ key, revision }) => [key, revision]);
  }

  follow(orders: Orders): Promise<void> {
    this.#following = this.#isClosed ? undefined : this.#apply(orders);
    return this.#following ?? Promise.resolve();
  }

  setFaults(faults: readonly LinkFault[]): void {
    this.faults = faults;
    for (const run of this.#runs.values()) run.instruct(faults);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.context.answers.stopWaiting();
    await this.#following?.catch(() => {});
    const drained = new AbortController();
    await Promise.race([Promise.all(this.runs.map((run) => run.drain())), pause(DRAIN_MS, drained.signal)]);
    drained.abort();
    for (const run of this.#runs.values()) void run.close();
    this.context.peers.close();
    await this.context.answers.saved();
  }

  async #apply({ runs: orders, addresses, relay }: Orders): Promise<void> {
    const ordered = new Set(orders.map(({ key }) => key));
    const over = this.runs.filter(({ key }) => !ordered.has(key));
    const closed = over.map((run) => run.close());
    for (const run of over) {
      this.#runs.delete(run.key);
      if (run.gauges) this.#lastEnded = { gauges: run.gauges, revision: run.revision };
    }
    if (over.length > 0 || !this.#hasPruned) void Promise.all(closed).then(() => this.#prune(ordered));

    for (const order of orders) {
      const given = order.assignment;
      const assignment = given?.slice ? { ...given, ...expandSlice(given.plan, given.slice) } : given;
      const documents = assignment && this.#documentsOf(assignment);
      let run = this.#runs.get(order.key);
      if (assignment && documents) {
        run ??= new HostedRun(order, this.context);
        this.#runs.set(order.key, run);
        await run.start(assignment, documents, this.#parts.viewsOf(documents));
      }
      if (run?.revision === order.revision) run.instruct(this.faults, order);
    }
    const needed = new Set(this.runs.flatMap(({ peerHosts }) => [...peerHosts]));
    this.context.peers.want(
      addresses.filter(([host]) => needed.has(host)),
      relay,
    );
  }

  /** Undefined if a private part has changed since: solving it under this revision's number would mix two. */
  #documentsOf({ plan, hosts, placement, parts, editions = [] }: Assignment): PartDocument[] | undefined {
    if (parts) return parts as PartDocument[];
    const own = plan.agents.filter((_, agent) => hosts[placement[agent]] === this.context.name);
    const documents = own.flatMap(({ name }, k) => this.#parts.document(name, editions[k]) ?? []);
    return documents.length === own.length ? documents : undefined;
  }

  async #prune(ordered: ReadonlySet<number>): Promise<void> {
    const { options, log } = this.context;
    this.#hasPruned = true;
    if (!options.data) return;
    await pruneCheckpoints(options.data, (key) => ordered.has(key) || this.#runs.has(key)).catch((error) =>
      log.warn({ cause: messageOf(error) }, "cannot remove old checkpoints"),
    );
  }

  readonly #listener: PeerListener = {
    onBatch: (host, batch, bytes, delayMs) => {
      const { run: key, revision } = batch;
      const run = this.#runs.get(key);
      if (run?.readyRevision === revision) run.executor.deliver(host, batch, bytes, delayMs);
      else if (!run || revision > run.readyRevision) this.#early.keep({ host, run: key, revision, bytes, delayMs });
    },
    onCuts: (host, cuts) => {
      const run = this.#runs.get(cuts.run);
      if (run?.readyRevision === cuts.revision) run.executor.setPeerCuts(host, cuts.revision, cuts.links);
      else this.#earlyCuts.set(`${cuts.run} ${host}`, cuts);
      for (const key of this.#earlyCuts.keys()) if (this.#earlyCuts.size > MOST_EARLY_CUTS) this.#earlyCuts.delete(key);
    },
    onPeer: (host, up) => {
      for (const run of this.#runs.values()) run.setPeer(host, up);
    },
  };

  #onReady({ key, readyRevision, executor, peerHosts }: HostedRun): void {
    for (const host of peerHosts) {
      const cuts = this.#earlyCuts.get(`${key} ${host}`);
      if (!cuts || cuts.revision > readyRevision) continue;
      this.#earlyCuts.delete(`${key} ${host}`);
      executor.setPeerCuts(host, cuts.revision, cuts.links);
    }
    const reader = new BatchReader();
    for (const { host, bytes, delayMs } of this.#early.take(key, readyRevision)) {
      reader.load(bytes);
      executor.deliver(host, reader, bytes, delayMs);
    }
  }

  #tick(): void {
    this.#early.expire();
    for (const run of this.#runs.values()) run.tick();
  }
}
