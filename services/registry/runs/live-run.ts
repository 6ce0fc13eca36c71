import { slicePlan } from "../../../shared/engine/plan-slice.ts";
import { invariant } from "../../../shared/linalg/invariant.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { Failure, LinkFault, Run, RunEvent } from "../../../shared/protocol/api.ts";
import type { HostReport, Identity, Order, Stop } from "../../../shared/protocol/host-api.ts";
import { assembleResult, type Result } from "../../../shared/protocol/result.ts";
import { messageOf } from "../../common/errors.ts";
import type { HostDirectory } from "../host-directory.ts";
import type { Relay } from "../relay.ts";
import type { HostRecord, Layout, RunChanges, RunRecord, TimelineRecord } from "../storage/records.ts";
import type { Store } from "../storage/store.ts";
import { type HostSlot, slotsOf } from "./layout-index.ts";
import { RevisionState } from "./revision-state.ts";
import { dataFor, type HeldProblem, holdProblem, viewsOf } from "./source.ts";
import { isSettled, keepsX, summaryOf } from "./summary.ts";
import { Timeline } from "./timeline.ts";

/** What a run needs of the registry around it. */
export interface RunEnvironment {
  readonly store: Store;
  readonly directory: HostDirectory;
  readonly relay: Relay | undefined;
  newTag(): string;
  /** What these hosts must do has changed. */
  onOrders(hosts: readonly string[]): void;
  onChange(run: LiveRun): void;
  onEvent(event: RunEvent, run: string): void;
  onOutcome(outcome: Result["status"] | Failure["kind"]): void;
}

/** How long hosts keep sending details after the last look at them. */
const WATCH_MS = 5000;
/** The agents keep the time limit themselves. The registry steps in this much later, for those that cannot. */
const TIMEOUT_SLACK_MS = 1000;
const MOST_NOTICES = 20;
const RELAYED =
  "Some hosts could not reach each other, so the registry relayed their frames. It could read all that they sent, iterates included.";

/** A run that has not ended. Each change is in the database before it is here. */
export class LiveRun {
  record: RunRecord;
  held: HeldProblem | undefined;
  current: RevisionState | undefined;
  readonly timeline: Timeline;
  summary: Run;
  /** Why no layout can be made of the hosts and parts that there are. */
  lacking: string | undefined;
  readonly #environment: RunEnvironment;
  /** The problem of the last result, to go back to if the hosts refuse an update. */
  #lastGood: HeldProblem | undefined;
  /** By host, the process that last reported. */
  readonly #workers = new Map<string, string>();
  #watchedUntil = 0;

  /** Without `held`, it takes up what the database has of the run. */
  constructor(record: RunRecord, environment: RunEnvironment, held?: HeldProblem) {
    const { store, directory } = environment;
    const problem = held ? undefined : store.attachment(record.id, "problem");
    const layout = store.attachment(record.id, "layout");
    this.record = record;
    this.held = held ?? (problem && holdProblem(problem, record));
    this.current = layout && new RevisionState(layout, directory, store.shares(record.id));
    this.timeline = new Timeline(store.attachment(record.id, "timeline"));
    this.summary = summaryOf(record, { tag: environment.newTag() });
    this.#environment = environment;
    this.#lastGood = isSettled(record) ? this.held : undefined;
  }

  get isEnded(): boolean {
    return this.record.endedAt !== undefined;
  }

  slotOf(host: string): HostSlot | undefined {
    return this.current && slotsOf(this.current.layout).get(host);
  }

  /**
   * Starts the revision that `record` names. Without a layout it goes on waiting for hosts. A move
   * is the same problem on other hosts, so its time limit and its remarks go on. */
  revise(
    record: RunRecord,
    layout: Layout | undefined,
    held: HeldProblem | undefined,
    why: string,
    { isMove, hosts }: { isMove?: boolean; hosts?: readonly HostRecord[] } = {},
  ): void {
    const { directory } = this.#environment;
    const now = Date.now();
    const start = layout && {
      startedAt: record.startedAt ?? now,
      hosts: layout.hosts,
      agents: layout.plan.agents.length,
    };
    const hostsBefore = this.record.hosts;
    const isNew = held !== this.held;
    const views = isNew || !held ? viewsOf(held, layout, directory) : undefined;
    const fresh = !isMove && { revisedAt: now, notices: [] };
    const next = { ...record, ...start, ...fresh, stop: undefined, failure: undefined };
    this.#commit(next, { layout, views, problem: isNew ? held?.problem : undefined, hosts });
    this.held = held;
    this.current = layout && new RevisionState(layout, directory);
    if (layout) this.lacking = undefined;
    for (const host of this.#workers.keys()) if (!this.slotOf(host)) this.#workers.delete(host);
    this.note("revision", why);
    this.#environment.onOrders([...hostsBefore, ...next.hosts]);
    this.publish();
  }

  /**
   * A host that starts again without its folder names its part's edition anew. In a control run no verdict rests on
   * that, so it rejoins the same revision. Returns whether that is all that differs in this layout.
   */
  readmit(layout: Layout): boolean {
    const { directory, onOrders } = this.#environment;
    const before = this.current?.layout;
    const essence = ({ hosts, placement, plan }: Layout): string =>
      JSON.stringify([hosts, placement, plan.agents, plan.links]);
    if (!this.record.settings.control || !before || essence(before) !== essence(layout)) return false;
    const hosts = layout.placement.flatMap((host, k) =>
      layout.editions?.[k] === before.editions?.[k] ? [] : layout.hosts[host],
    );
    if (hosts.some((host) => this.#workers.get(host) === directory.get(host)?.record.instance)) return false;
    const same = { ...before, editions: layout.editions };
    this.#commit(this.record, { layout: same });
    this.current = new RevisionState(same, directory);
    onOrders(hosts);
    return true;
  }

  stop(stop: Stop): void {
    if (this.isEnded || this.record.stop?.status === "cancelled") return;
    const closesIdle = isSettled(this.record);
    this.note("stop", stop.message || "Cancelled.");
    if (closesIdle) this.#commit({ ...this.record, endedAt: Date.now() }, { timeline: this.#lastTimeline() });
    else this.#commit({ ...this.record, stop });
    if (!this.current) this.#conclude();
    this.#environment.onOrders(this.record.hosts);
    this.publish();
  }

  /** Ends a run that cannot start. */
  refuse(error: InputError): void {
    this.#settle({ kind: "refused", message: error.message });
  }

  setFaults(faults: LinkFault[]): void {
    this.#commit({ ...this.record, faults });
    this.#environment.onOrders(this.record.hosts);
  }

  setHeldBy(heldBy: string | undefined): void {
    if (heldBy !== this.record.heldBy) this.#commit({ ...this.record, heldBy });
  }

  watch(): void {
    const wasWatched = this.#watchedUntil > 0;
    this.#watchedUntil = this.#environment.directory.now + WATCH_MS;
    if (!wasWatched) this.#environment.onOrders(this.record.hosts);
  }

  note(kind: RunEvent["kind"], text: string): void {
    const event = { at: Date.now(), kind, text };
    this.timeline.note(event);
    this.#environment.onEvent(event, this.record.id);
  }

  /** Something that the user should know. It goes into the events, and into the remarks of this revision's result. */
  remark(notice: string): void {
    const { record } = this;
    if (record.notices.includes(notice)) return;
    this.#commit({ ...record, notices: [...record.notices, notice].slice(-MOST_NOTICES) });
    this.note("notice", notice);
  }

  /** A report on an earlier revision is of no more use, and is acknowledged so that its host lets go of it. */
  report(report: HostReport): void {
    const { current, record } = this;
    const slot = this.slotOf(report.name);
    if (!current || !slot || report.key !== record.key) return;
    this.#workers.set(report.name, report.instance);
    if (report.revision !== record.revision) return;
    const shares = current.take(report);
    for (const notice of report.notices) this.remark(notice);
    if (isSettled(record)) return;
    if (this.#environment.relay?.carries(report.name, slot.peers)) this.remark(RELAYED);

    const newest = current.progress?.seconds ?? 0;
    for (const progress of report.progress) {
      const at = Date.now() - Math.round(1000 * Math.max(0, newest - progress.seconds));
      this.timeline.sample({ ...progress, at, revision: record.revision, ...current.traffic });
    }
    if (shares.length > 0 && current.isComplete(record.stop !== undefined)) this.#conclude();
    else if (shares.length > 0) this.#environment.store.saveShares(record.id, shares);
    // A summary names every host, and only the first agent's host has progress to add to it.
    if (report.progress.length > 0) this.publish();
  }

  /** Called a few times a second. */
  tick(): void {
    const { current, record } = this;
    const { timeoutMs = Number.POSITIVE_INFINITY, disconnectAfterMs } = record.settings;
    if (this.#watchedUntil > 0 && this.#environment.directory.now > this.#watchedUntil) {
      this.#watchedUntil = 0;
      current?.details.clear();
      this.#environment.onOrders(this.record.hosts);
    }
    if (!isSettled(record)) {
      current?.diagnose(this.lacking, this.#environment.relay !== undefined);
      // A control run goes on without whoever is missing.
      const patienceMs = record.settings.control ? Infinity : current?.diagnosis.isHopeless ? 0 : disconnectAfterMs;
      const disconnection = current && current.brokenMs >= patienceMs && current.diagnosis.disconnection;
      if (current ? current.isComplete(record.stop !== undefined) : record.stop) this.#conclude();
      else if (!record.stop && disconnection) this.stop({ status: "disconnected", message: disconnection });
      else if (!record.stop && Date.now() - record.revisedAt > timeoutMs + TIMEOUT_SLACK_MS) {
        this.stop({ status: "limit", message: `The time limit of ${timeoutMs / 1000} s was reached.` });
      }
    }
    this.publish();
  }

  /** `withAssignment`: the host does not have this revision yet. */
  orderFor({ name, instance }: Identity, withAssignment: boolean): Order {
    const { id, key, owner, revision, faults, failure, keepX, startedAt = 0 } = this.record;
    // The other hosts of a revision that one has refused would wait for it for ever.
    const stop = failure ? ({ status: "cancelled", message: "" } as const) : this.record.stop;
    const order = {
      id,
      key,
      owner,
      revision,
      stop,
      answered: isSettled(this.record),
      watched: this.#watchedUntil > 0,
      faults,
    };
    const layout = this.current?.layout;
    if (!withAssignment || !layout || failure) return order;
    const { plan, hosts, placement } = layout;
    const takesSlices = this.#environment.directory.get(name)?.record.engineVersion !== undefined;
    const placed = takesSlices ? slicePlan(layout, this.slotOf(name)?.agents ?? []) : { plan, hosts, placement };
    const resumes = (this.#workers.get(name) ?? instance) !== instance;
    const rest = {
      keepX,
      resumes,
      elapsedMs: Math.max(0, Date.now() - startedAt),
      ...dataFor(name, layout, this.held),
    };
    return { ...order, assignment: { ...placed, ...rest } };
  }

  /** Tells those who follow the run, if anything that they see has changed. */
  publish(): void {
    const { current, record, summary } = this;
    const holdUp = isSettled(record) ? undefined : (this.#environment.store.trouble ?? current?.diagnosis.waitingFor);
    const waitingFor = this.isEnded ? undefined : (holdUp ?? this.lacking);
    const next = summaryOf(record, { tag: summary.tag, progress: current?.progress, waitingFor });
    if (JSON.stringify(next) === JSON.stringify(summary)) return;
    this.summary = this.isEnded ? summaryOf(record) : { ...next, tag: this.#environment.newTag() };
    this.#environment.onChange(this);
  }

  #commit(record: RunRecord, attachments?: RunChanges, result?: Result): void {
    invariant(record.revision >= this.record.revision, "revisions only grow");
    invariant(!result || !isSettled(this.record), "a revision has one result");
    this.#environment.store.saveRun(record, attachments, result);
    this.record = record;
  }

  #lastTimeline(...closing: RunEvent[]): TimelineRecord {
    const { history, events } = this.timeline;
    return { history, events: [...events, ...closing], details: [...(this.current?.details.values() ?? [])].flat() };
  }

  #conclude(): void {
    const { current, held } = this;
    const { revision, settings, stop, dropped, notices } = this.record;
    const plan = current?.layout.plan ?? { revision, settings, agents: [], links: [], shared: false };
    const known = { ...stop, message: stop?.message || undefined, dropped: dropped.map(([agent]) => agent) };
    let outcome: Result | Failure;
    try {
      const result = assembleResult(
        plan,
        [...(current?.collector.shares.values() ?? [])],
        current && held?.problem,
        known,
      );
      const kept = keepsX(this.record, current?.layout)
        ? ["Vectors and multipliers stay at their agents: GET /v1/answers on each host."]
        : [];
      const remarks = [...(result.remarks ?? []), ...notices, ...kept];
      const unstarted = !current && {
        message: `${stop?.message ?? ""} The run never started. ${this.lacking ?? ""}`.trim(),
      };
      outcome = { ...result, ...unstarted, ...(remarks.length > 0 && { remarks }) };
    } catch (error) {
      outcome = { kind: error instanceof InputError ? "refused" : "failed", message: messageOf(error) };
    }
    this.#settle(outcome);
  }

  #settle(outcome: Result | Failure): void {
    const { record } = this;
    const isFinal = !record.open || !this.current || record.stop?.status === "cancelled";
    const endedAt = (ends: boolean): number | undefined => (ends ? Date.now() : undefined);
    if ("kind" in outcome) {
      const ends = isFinal || record.answered === undefined;
      const held = this.#lastGood ?? this.held;
      const attachments = ends ? { timeline: this.timeline } : { problem: held?.problem };
      this.#commit({ ...record, failure: outcome, endedAt: endedAt(ends) }, attachments);
      this.held = held;
      this.note(
        "result",
        `Revision ${record.revision} was ${outcome.kind === "refused" ? "refused" : "a failure"}: ${outcome.message}`,
      );
    } else {
      const { status, rounds: round, seconds, objective, residuals } = outcome;
      const ends = isFinal || status === "disconnected";
      const progress = { round, seconds, objective, residuals };
      const caveat = status === "solved" ? outcome.message : undefined;
      const next = { ...record, answered: record.revision, status, caveat, progress, endedAt: endedAt(ends) };
      const event: RunEvent = { at: Date.now(), kind: "result", text: `Revision ${record.revision}: ${status}.` };
      this.#commit(next, ends ? { timeline: this.#lastTimeline(event) } : {}, outcome);
      this.#lastGood = this.held;
      this.note(event.kind, event.text);
    }
    this.current?.collector.shares.clear();
    this.#environment.onOutcome("kind" in outcome ? outcome.kind : outcome.status);
    this.#environment.onOrders(this.record.hosts);
    this.publish();
  }
}
