import { newKeyring } from "../formats/keyring.ts";
import { type AgentState, type Checkpoint, type Counters, type Driver, newCounters } from "../shared/engine/driver.ts";
import { EventQueue } from "../shared/engine/event-queue.ts";
import { Impairment } from "../shared/engine/faults.ts";
import { Group } from "../shared/engine/group.ts";
import { describeDisconnection } from "../shared/engine/pieces.ts";
import { ShareCollector } from "../shared/engine/share-collector.ts";
import type { Part } from "../shared/problem/parts/part.ts";
import { faultsSchema } from "../shared/problem/parts/settings.ts";
import type { Plan } from "../shared/problem/planning/plan.ts";
import { copyFrame, type Frame } from "../shared/protocol/frame.ts";
import type { Share } from "../shared/protocol/share.ts";
import type { Step, StepReply } from "../shared/protocol/step.ts";

/** An agent stops for a while. A frozen one keeps its state; a crashed one has its last checkpoint, or nothing. */
export interface Outage {
  readonly agent: number;
  readonly kind: "freeze" | "crash" | "crash-and-lose-disk";
  readonly fromMs: number;
  /** Infinity for one that never returns. */
  readonly untilMs: number;
}

export interface VirtualOptions extends Pick<Driver, "onProgress" | "onRound" | "scriptedAge" | "keyring"> {
  /** No two of one agent may overlap. */
  readonly outages?: readonly Outage[];
  /** The agent of a longer outage moves to a new host, in a new revision. Its old host may still return. */
  readonly moveAfterMs?: number;
  /** From an earlier revision, to start warm. */
  readonly checkpoints?: ReadonlyMap<string, Checkpoint>;
}

interface Host {
  readonly parts: ReadonlyMap<number, Part>;
  group: Group | undefined;
  disk: ReadonlyMap<string, Checkpoint> | undefined;
  isStopped: boolean;
  /** When it is next due to work, if that is in the queue. */
  dueAt: number;
}

/** Virtual time: a frame takes at least `LATENCY_MS`, and a host works through `TURNS` turns in `SLICE_MS`. */
const LATENCY_MS = 0.05;
const SLICE_MS = 0.1;
const TURNS = 100;
const CHECKPOINT_MS = 100;
/** How long pings take to find that a link is dead. */
const DETECTION_MS = 200;
/** How much later than the one before it each host hears of a move. */
const ORDERS_MS = 7;
const NEVER = Number.POSITIVE_INFINITY;

/**
 * The production engines on a seeded virtual clock and network. With faults or outages each agent is a host of its
 * own. Without, all share one, which is quicker and changes nothing for an in-step method.
 */
export class VirtualRun {
  readonly counters: Counters = newCounters();
  now = 0;
  #plan: Plan;
  readonly #outages: readonly Outage[];
  readonly #impairment: Impairment;
  readonly #driver: Omit<Driver, "send" | "onShare">;
  readonly #events = new EventQueue<{ frame: Frame; revision: number } | (() => void)>();
  readonly #hosts: Host[];
  /** Those that woke after their agents had moved, and go on in their old revision. */
  readonly #formerHosts: Host[] = [];
  /** The hosts that work at this instant, from `#atWork` on, and the turns that the first of them has had. */
  readonly #working: Host[] = [];
  #atWork = 0;
  #turns = 0;
  #isAbandoned = false;
  #collector: ShareCollector;
  #incarnations = 0;
  #stop: Parameters<Group["stop"]> | undefined;
  #brokenSince = NEVER;
  #isOver = false;

  constructor({ plan, parts }: { plan: Plan; parts: readonly Part[] }, options: VirtualOptions = {}) {
    const { faults, seed } = plan.settings;
    const { onProgress, onRound, scriptedAge, checkpoints, outages = [], moveAfterMs = NEVER } = options;
    this.#plan = plan;
    this.#outages = outages.map((outage) => ({
      ...outage,
      untilMs: Math.min(outage.untilMs, outage.fromMs + moveAfterMs),
    }));
    this.#collector = new ShareCollector(plan);
    this.#impairment = new Impairment(faults ?? faultsSchema.parse({}), plan, seed);
    const resendMs = this.#impairment.roundTripMs + 1;
    this.#driver = {
      clock: () => this.now,
      keyring: options.keyring ?? newKeyring(),
      resendMs: () => resendMs,
      loss: () => this.#impairment.loss,
      onProgress,
      onRound,
      scriptedAge,
    };
    const placement =
      faults || outages.length > 0 ? [...parts.entries()].map((entry) => [entry]) : [[...parts.entries()]];
    this.#hosts = placement.map((entries) => ({
      parts: new Map(entries),
      group: undefined,
      disk: checkpoints,
      isStopped: false,
      dueAt: NEVER,
    }));
    for (const host of this.#hosts) this.#boot(host);

    this.#every(this.#hosts.length > 1 ? Math.max(1, resendMs / 4) : 5, () => this.#tick());
    if (outages.length > 0) this.#every(CHECKPOINT_MS, () => this.#saveCheckpoints());
    for (const outage of outages) this.#planOutage(outage, outage.fromMs + moveAfterMs);
    for (const { fromMs, untilMs } of [...this.#impairment.cuts, ...this.#outages]) {
      for (const at of [fromMs + DETECTION_MS, untilMs])
        if (at < NEVER) this.#events.add(at, () => this.#reportLinks());
    }
  }

  /**
   * Handles at most this many events. Returns the agents' shares once the run is over. A pause may come between any two
   * turns of agents, and changes nothing of what follows.
   */
  advance(events: number, mustPause?: () => boolean): Share[] | undefined {
    for (let handled = 0; !this.#isOver && !mustPause?.(); ) {
      if (this.#working.length > 0) {
        this.#giveTurn();
        continue;
      }
      const next = handled++ < events ? this.#events.take() : undefined;
      if (!next) break;
      this.now = next.at;
      if (typeof next.item === "function") next.item();
      else this.#deliver(next.item.frame, next.item.revision);
    }
    return this.#isOver ? this.#plan.agents.flatMap(({ name }) => this.#collector.shares.get(name) ?? []) : undefined;
  }

  /** In a control run. Returns false if the agent is down. The reply comes within a later `advance`. */
  step(step: Step, reply: (reply: StepReply) => void): boolean {
    const host = this.#hosts[step.agent] ?? this.#hosts[0];
    if (!host.isStopped) host.group?.step(step, reply);
    this.#work(host);
    return !host.isStopped;
  }

  stop(...reason: Parameters<Group["stop"]>): void {
    this.#stop = reason;
    for (const host of this.#hosts) host.group?.stop(...reason);
  }

  /** After `stop`: nobody gets another turn, so each agent ends alone at the best point checked so far. */
  abandon(): void {
    this.#isAbandoned = true;
    this.#working.length = this.#atWork = 0;
  }

  checkpoints(): Map<string, Checkpoint> {
    return new Map(this.#hosts.flatMap((host) => [...(host.group?.checkpoints() ?? [])]));
  }

  states(): AgentState[] {
    return this.#hosts.flatMap((host) => host.group?.states() ?? []);
  }

  #boot(host: Host): void {
    const { parts, disk: checkpoints } = host;
    const incarnation = ++this.#incarnations;
    const { revision } = this.#plan;
    const driver: Driver = {
      ...this.#driver,
      send: (frame) => this.#send(frame, revision),
      onShare: (share) => {
        this.#collector.add(share, revision);
        this.#checkEnd();
      },
    };
    host.group = new Group({ plan: this.#plan, parts, incarnation, driver, counters: this.counters, checkpoints });
    if (this.#stop) host.group.stop(...this.#stop);
    this.#workAt(this.now, host);
  }

  #send(frame: Frame, revision: number): void {
    for (const delayMs of this.#impairment.delays(frame.from, frame.to, this.now)) {
      this.#events.add(this.now + LATENCY_MS + delayMs, { frame: copyFrame(frame), revision });
    }
  }

  #deliver(frame: Frame, revision: number): void {
    const host = this.#hosts[frame.to];
    if (host.isStopped) return;
    host.group?.receive(frame, revision);
    this.#work(host);
  }

  #work(host: Host): void {
    if (host.group && !host.isStopped && !this.#isAbandoned) this.#working.push(host);
  }

  #giveTurn(): void {
    const host = this.#working[this.#atWork];
    const group = host.group as Group;
    const hasMore = group.work(1);
    if (hasMore && ++this.#turns < TURNS) return;
    this.#turns = 0;
    if (++this.#atWork === this.#working.length) this.#working.length = this.#atWork = 0;
    this.#workAt(hasMore ? this.now + SLICE_MS : group.wakeAt, host);
  }

  #workAt(at: number, host: Host): void {
    if (at >= host.dueAt) return;
    host.dueAt = at;
    this.#events.add(at, () => {
      if (host.dueAt !== at) return;
      host.dueAt = NEVER;
      this.#work(host);
    });
  }

  #every(periodMs: number, action: () => void): void {
    this.#events.add(this.now + periodMs, () => {
      action();
      this.#every(periodMs, action);
    });
  }

  #tick(): void {
    for (const host of [...this.#hosts, ...this.#formerHosts]) {
      if (!host.isStopped) host.group?.tick();
      this.#work(host);
    }
    this.#checkEnd();
    if (this.#stop || this.now - this.#brokenSince < this.#plan.settings.disconnectAfterMs) return;
    this.stop("disconnected", this.#disconnection());
  }

  #saveCheckpoints(): void {
    for (const host of this.#hosts) if (!host.isStopped) host.disk = host.group?.checkpoints();
  }

  #planOutage({ agent, kind, fromMs, untilMs }: Outage, moveAt: number): void {
    this.#events.add(fromMs, () => {
      const host = this.#hosts[agent];
      host.isStopped = true;
      if (kind !== "freeze") host.group = undefined;
      if (kind === "crash-and-lose-disk") host.disk = undefined;
      if (moveAt < untilMs) this.#events.add(moveAt, () => this.#move(agent));
      if (untilMs === NEVER) return;
      this.#events.add(untilMs, () => {
        host.isStopped = false;
        if (moveAt < untilMs) this.#formerHosts.push(host);
        else this.#followOrders(host);
      });
    });
  }

  /** As the registry does it: a new revision, in which the agent starts afresh and the others start warm. */
  #move(agent: number): void {
    this.#plan = { ...this.#plan, revision: this.#plan.revision + 1 };
    this.#collector = new ShareCollector(this.#plan);
    this.#hosts[agent] = { ...this.#hosts[agent], group: undefined, disk: undefined, isStopped: false, dueAt: NEVER };
    for (const [k, host] of this.#hosts.entries())
      this.#events.add(this.now + k * ORDERS_MS, () => this.#followOrders(host));
  }

  #followOrders(host: Host): void {
    if (!host.isStopped && host.group?.revision !== this.#plan.revision) {
      host.disk = host.group?.checkpoints() ?? host.disk;
      this.#boot(host);
    }
    this.#reportLinks();
  }

  /** Whether the ends of a link know it to be down. */
  isDown(a: number, b: number): boolean {
    const lasts = ({ fromMs, untilMs }: { fromMs: number; untilMs: number }): boolean =>
      fromMs + DETECTION_MS <= this.now && this.now < untilMs;
    return (
      this.#impairment.cuts.some((cut) => lasts(cut) && cut.ends.includes(a) && cut.ends.includes(b)) ||
      this.#outages.some((outage) => lasts(outage) && (outage.agent === a || outage.agent === b))
    );
  }

  #disconnection(): string | undefined {
    return describeDisconnection(this.#plan, (a, b) => this.isDown(a, b));
  }

  #reportLinks(): void {
    for (const [agent, host] of this.#hosts.entries()) {
      for (const peer of host.group?.remotePeers() ?? []) host.group?.setLink(agent, peer, !this.isDown(agent, peer));
    }
    this.#brokenSince = this.#disconnection() ? Math.min(this.#brokenSince, this.now) : NEVER;
  }

  #checkEnd(): void {
    const areIdle = (): boolean =>
      this.#hosts.every(({ group }) => group?.states().every(({ phase }) => phase === "ended"));
    this.#isOver ||= this.#collector.isComplete(this.now, this.#stop !== undefined, areIdle);
  }
}

export function runVirtual(run: { plan: Plan; parts: readonly Part[] }, options?: VirtualOptions): Share[] {
  return new VirtualRun(run, options).advance(NEVER) ?? [];
}
