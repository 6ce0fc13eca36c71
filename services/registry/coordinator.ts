import { createHash, randomBytes } from "node:crypto";
import { type Problem, parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { parseUpdate } from "../../shared/problem/documents/update.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import {
  type AuditEntry,
  NETWORK,
  type Run,
  type RunEvent,
  type Submission,
  type UpdateRequest,
} from "../../shared/protocol/api.ts";
import type { Orders, Poll, Registered, Registration } from "../../shared/protocol/host-api.ts";
import { type Principal, THE_NETWORK } from "../common/access.ts";
import { messageOf, ServiceError } from "../common/errors.ts";
import { runRefusal } from "../common/host-terms.ts";
import { serviceLimits } from "../common/limits.ts";
import type { Log } from "../common/log.ts";
import { PeerIdentity } from "../common/peer-identity.ts";
import { ChangeSignal } from "./change-signal.ts";
import { EventLog } from "./event-log.ts";
import { afterCommit, committedAt, HostDirectory, type HostEntry } from "./host-directory.ts";
import { Members, requireOwner } from "./members.ts";
import { Relay } from "./relay.ts";
import { digestOf } from "./runs/digest.ts";
import { planOfDocuments, requireSolvable } from "./runs/layout.ts";
import { LiveRun, type RunEnvironment } from "./runs/live-run.ts";
import { type Context, reconcile, requireFit, updateRun } from "./runs/revisions.ts";
import { holdProblem, viewsOf } from "./runs/source.ts";
import { summaryOf } from "./runs/summary.ts";
import type { HostRecord, RunRecord } from "./storage/records.ts";
import type { Store } from "./storage/store.ts";

const TICK_MS = 200;
/** How long the route `hold` keeps revisions back, for a client that does not prepare its updates. */
const HOLD_MS = 30_000;
/** A look at all runs and hosts follows each arrival only up to this many hosts. With more it waits for the tick. */
const FEW_HOSTS = 50;

/** The registry's state: its hosts, and its runs that have not ended. */
export class Coordinator implements Context {
  readonly store: Store;
  readonly directory: HostDirectory;
  readonly members: Members;
  /** There if the registry forwards frames. */
  readonly relay: Relay | undefined;
  readonly identity = new PeerIdentity();
  readonly eventLog = new EventLog();
  readonly live = new Map<string, LiveRun>();
  readonly ordersChanged = new ChangeSignal();
  readonly runsChanged = new ChangeSignal();
  isClosing = false;
  readonly #log: Log;
  readonly #timer: NodeJS.Timeout;
  readonly #epoch = randomBytes(3).toString("hex");
  /** The hosts of which the last news was that they are up. */
  readonly #toldUp = new Set<string>();
  #tags = 0;
  #tickedAt = performance.now();
  /** By who is updating private parts, until when their runs are held. */
  readonly #heldUntil = new Map<string, number>();
  /** Some run of private parts has yet to look at the hosts as they are now. */
  #haveHostsChanged = true;
  #lastFailure = "";

  constructor(store: Store, log: Log, relays: boolean = false) {
    this.store = store;
    this.members = new Members(store);
    this.relay = relays ? new Relay(log) : undefined;
    this.#log = log;
    this.directory = new HostDirectory(store, (entry) => this.#onHost(entry));
    for (const record of store.unendedRuns()) {
      this.live.set(record.id, new LiveRun(record, this.#environment()));
      if (record.heldBy !== undefined) this.#heldUntil.set(record.heldBy, HOLD_MS);
    }
    this.#timer = setInterval(() => this.#tick(), TICK_MS);
  }

  /** Throws with status 404 if there is no such run. */
  summary(id: string): Run {
    const live = this.live.get(id);
    const record = live?.record ?? this.store.run(id);
    if (!record) throw new ServiceError(404, `there is no run ${id}`);
    return live?.summary ?? summaryOf(record);
  }

  /** For a change. Throws with status 403 if the run is another's, and 409 if it has ended. */
  unended(id: string, principal: Principal): LiveRun {
    requireOwner(principal, this.summary(id).owner, `run ${id}`);
    const run = this.live.get(id);
    if (!run) throw new ServiceError(409, `run ${id} has ${this.summary(id).state}`);
    return run;
  }

  runsOn(host: string): LiveRun[] {
    return [...this.live.values()].filter((run) => run.slotOf(host));
  }

  available(run: RunRecord): string[] {
    const { method } = run.settings;
    const able = this.directory
      .all()
      .filter(
        ({ isUp, record }) =>
          isUp && !runRefusal(record, run) && (method === "auto" || record.methods.some(({ name }) => name === method)),
      );
    const newest = able.reduce((most, { record }) => Math.max(most, record.engineVersion ?? 1), 1);
    const busy = able
      .filter(({ record }) => (record.engineVersion ?? 1) === newest)
      .map(({ record: { name } }) => ({ name, runs: this.runsOn(name).length }));
    return busy.sort((a, b) => a.runs - b.runs || (a.name < b.name ? -1 : 1)).map(({ name }) => name);
  }

  /** `checked` is the submission's problem, from `solve` in this process, whose hosts are all its own. */
  submit(submission: Submission, checked?: Problem, principal: Principal = THE_NETWORK): Run {
    const owner = principal.member;
    const { id = randomBytes(6).toString("hex"), open = false, keepX = false, dropAfterMs, minHosts = 1 } = submission;
    const digest = submission.id === undefined ? undefined : digestOf(submission);
    const earlier = this.store.run(id);
    if (earlier && earlier.digest === digest && earlier.owner === owner) return this.summary(id);
    if (earlier) throw new ServiceError(409, `there is already a run ${id}, from another submission; choose a new id`);
    if (this.live.size >= serviceLimits.unendedRuns) {
      throw new ServiceError(409, `the limit is ${serviceLimits.unendedRuns} unended runs; cancel some`);
    }
    const given = submission.problem;
    const problem = checked ?? (given === undefined ? undefined : parseProblem(given, { foreignFunctions: true }));
    const settings = resolveSettings(problem?.solver, submission.settings);
    if (settings.masked && dropAfterMs !== undefined) {
      throw new InputError("a masked run waits for every party, so it takes no --drop-after");
    }
    const now = Date.now();
    const record: RunRecord = {
      ...{ id, key: randomBytes(6).readUIntLE(0, 6), name: submission.name ?? problem?.name, createdAt: now },
      ...{ digest, open, private: !problem, keepX, dropAfterMs, minHosts, settings, revision: 0, revisedAt: now },
      ...{ agents: Object.keys(problem?.agents ?? {}).length, hosts: [], gone: [], dropped: [] },
      ...{
        owner,
        isRehearsal: checked && true,
        partsOf: submission.partsOf,
        model: submission.model,
        moveAfterMs: submission.moveAfterMs,
        updateIds: [],
        faults: [],
        notices: [],
      },
    };
    const held = problem && holdProblem(problem, record);
    requireSolvable(settings, held?.documents ?? [], this.directory);
    if (held) planOfDocuments(record, held.documents, this.directory);
    const views = viewsOf(held, undefined, this.directory);
    this.audited(principal, "submit", id, () => this.store.saveRun(record, { problem, views }));

    const run = new LiveRun(record, this.#environment(), held);
    this.live.set(id, run);
    this.#log.info({ run: id, method: settings.method, who: owner ?? NETWORK }, "a run was submitted");
    this.eventLog.emit("run", run.summary);
    this.#haveHostsChanged ||= !held;
    this.#reconcile();
    return run.summary;
  }

  /** Keeps runs of private parts from starting a revision, until `update` or for a while. It outlasts a restart. */
  hold(run: LiveRun, { member = NETWORK }: Principal): void {
    run.setHeldBy(member);
    this.#heldUntil.set(member, this.directory.now + HOLD_MS);
  }

  update(id: string, request: UpdateRequest, principal: Principal): Run {
    const { id: updateId = "", prepared } = request;
    if (prepared && !this.summary(id).private) throw new ServiceError(409, `run ${id} has no private parts`);
    if (prepared && this.directory.isCommitted(updateId, principal.member)) return this.summary(id);
    // A member's parts are its own to change in anybody's run.
    const isOwnData = prepared && !parseUpdate(request.update).leave;
    const run = this.unended(id, isOwnData ? THE_NETWORK : principal);
    if (run.record.updateIds.includes(updateId)) return run.summary;
    const hosts = this.#committing(request, run, principal);
    this.audited(principal, "update", id, () => updateRun(run, request, this, hosts));
    if (run.record.private && !prepared) this.#heldUntil.delete(principal.member ?? NETWORK);
    this.#reconcile();
    return run.summary;
  }

  register({ reason, ...given }: Registration, principal: Principal, isRemote: boolean): Registered {
    const { name, instance } = given;
    const before = this.directory.get(name);
    this.members.requireName(principal, name, "host");
    for (const { outline } of given.parts) this.members.requireName(principal, outline.name, "part");
    if (before?.isUp) requireOwner(principal, before.record.member, `host ${name}`);
    const concerned = (): LiveRun[] => this.runsOn(name).filter((run) => run.record.private && !this.#isHeld(run));
    if (reason === "update") for (const run of concerned()) requireFit(run, this.directory, given.parts);
    const displaces =
      before && (before.isUp ? before.record.instance !== instance : before.record.member !== principal.member);
    const action = displaces ? "takeover" : reason === "update" || reason === "apply" ? "update" : "register";
    const memberKey = principal.role === "member" ? principal.publicKey : undefined;
    const record = { ...given, member: principal.member, memberKey, isRemote };
    const lastUpdate = before?.record.updateIds?.at(-1);
    const enter = (): void => this.directory.register(record, reason);
    if (!displaces && (reason === "prepare" || reason === "withdraw")) enter();
    else this.audited(principal, action, name, enter);
    const entered = (this.directory.get(name) as HostEntry).record;
    const hasLost = reason === "start" && lastUpdate !== undefined && !entered.updateIds?.includes(lastUpdate);
    if (displaces) this.relay?.drop(name);
    if (reason === "update" || hasLost) this.#reconcile();
    for (const run of hasLost ? concerned() : []) {
      run.remark(`Host ${name} came back without the latest update to its parts, so they are as they were before it.`);
    }
    return {
      committed: committedAt(entered),
      registryKey: this.identity.publicKey,
      revisions: concerned().map(({ record: { id, revision } }) => ({ run: id, revision })),
    };
  }

  /** Its hosts are forgotten, so their peers close their sockets at the next poll. Its runs go on. */
  revoke(member: string, principal: Principal): void {
    const hosts = this.directory.all().filter(({ record }) => record.member === member);
    const names = hosts.map(({ record }) => record.name);
    this.audited(principal, "revoke-member", member, () => this.members.revoke(member, names));
    for (const entry of hosts) this.directory.expel(entry);
    for (const name of names) this.relay?.drop(name);
    this.eventLog.cutOff(member);
    this.runsChanged.notify();
  }

  audited<Outcome>(
    { member }: Principal,
    action: AuditEntry["action"],
    subject: string,
    change: () => Outcome,
  ): Outcome {
    return this.store.audited({ who: member ?? NETWORK, action, subject }, change);
  }

  /** The tag leaves the assignments out, so it is cheap to ask for. */
  orders(poll: Poll, withAssignments: boolean): Orders {
    const have = new Map(poll.have);
    const runs = this.runsOn(poll.name);
    const hosts = new Set(runs.flatMap((run) => [...(run.slotOf(poll.name)?.peers ?? [])]));
    const own = this.directory.get(poll.name)?.record;
    const [version, committed] = [own?.engineVersion, own && committedAt(own)];
    const addresses = [...hosts].flatMap((name): Orders["addresses"] => {
      const entry = this.directory.get(name);
      if (!entry || entry.record.engineVersion !== version) return [];
      const { url, publicKey, member } = entry.record;
      return [[name, url, { publicKey, member }]];
    });
    const brief = runs.map((run) => run.orderFor(poll, false));
    const tag = createHash("sha256")
      .update(JSON.stringify([brief, addresses, committed]))
      .digest("base64url")
      .slice(0, 16);
    const full = (): Orders["runs"] =>
      runs.map((run) => run.orderFor(poll, have.get(run.record.key) !== run.record.revision));
    return {
      tag,
      committed,
      addresses,
      registryKey: this.identity.publicKey,
      relay: this.relay !== undefined,
      runs: withAssignments ? full() : brief,
    };
  }

  /** Something was done to the network from outside. */
  annotate(kind: RunEvent["kind"], text: string): void {
    const event = { at: Date.now(), kind, text };
    for (const run of this.live.values()) run.timeline.note(event);
    this.eventLog.record(event);
  }

  /** Lets go of the requests that wait. */
  beginClosing(): void {
    this.isClosing = true;
    clearInterval(this.#timer);
    this.ordersChanged.notify();
    this.runsChanged.notify();
    this.relay?.close();
  }

  close(): void {
    for (const { record, timeline } of this.live.values())
      this.#tryLater(() => this.store.saveRun(record, { timeline }));
    this.store.close();
  }

  /** The records of the hosts that have prepared an update, as they will be. Throws unless it can be committed. */
  #committing({ id, prepared = [] }: UpdateRequest, run: LiveRun, principal: Principal): HostRecord[] {
    const parts = this.directory.parts();
    const holders = prepared.map(([name, edition]) => {
      const record = parts.get(name)?.entry.record;
      if (record) requireOwner(principal, record.member, `the part of ${name}`);
      const offered = record?.prepared?.id === id && record?.prepared?.parts.some((part) => part.edition === edition);
      if (!record || !offered) throw new ServiceError(412, `the host of ${name} no longer has this update prepared`);
      return record;
    });
    const hosts = [...new Set(holders)].map(afterCommit);
    const coming = hosts.flatMap((host) => host.parts);
    for (const other of new Set(hosts.flatMap(({ name }) => this.runsOn(name)))) {
      if (other !== run && other.record.private && !other.lacking) requireFit(other, this.directory, coming);
    }
    return hosts;
  }

  /** A member holds only its own runs. */
  #isHeld({ record }: LiveRun): boolean {
    const holders = record.private ? [NETWORK, record.owner ?? NETWORK] : [];
    return holders.some((holder) => this.directory.now < (this.#heldUntil.get(holder) ?? 0));
  }

  #environment(): RunEnvironment {
    return {
      store: this.store,
      directory: this.directory,
      relay: this.relay,
      newTag: () => `${this.#epoch}-${this.#tags++}`,
      onOrders: (hosts) => this.ordersChanged.notify(hosts),
      onChange: (run) => {
        if (run.isEnded && this.live.delete(run.record.id)) {
          this.#log.info({ run: run.record.id, status: run.record.failure?.kind ?? run.record.status }, "a run ended");
          this.ordersChanged.notify(run.record.hosts);
        }
        this.runsChanged.notify([run.record.id]);
        this.eventLog.emit("run", run.summary);
      },
      onEvent: (event, run) => this.eventLog.record(event, run),
      onOutcome: (outcome) => this.eventLog.count(outcome),
    };
  }

  #onHost({ record: { name }, isUp }: HostEntry): void {
    if (isUp !== this.#toldUp.has(name)) {
      if (isUp) this.#toldUp.add(name);
      else this.#toldUp.delete(name);
      this.#log.info({ host: name }, isUp ? "a host is up" : "a host is down");
      for (const run of this.runsOn(name)) run.note("host", `Host ${name} is ${isUp ? "up" : "down"}.`);
    }
    this.eventLog.emit("hosts", { name, up: isUp });
    this.#haveHostsChanged = true;
    if (this.directory.size <= FEW_HOSTS) this.#reconcile();
    this.ordersChanged.notify([name, ...this.runsOn(name).flatMap((run) => [...(run.slotOf(name)?.peers ?? [])])]);
  }

  #reconcile(): void {
    if (this.isClosing) return;
    let isDone = true;
    for (const run of this.live.values()) {
      const goOn = (): void => {
        run.setHeldBy(undefined);
        reconcile(run, this, this.#haveHostsChanged);
      };
      isDone = !this.#isHeld(run) && this.#tryLater(goOn) && isDone;
      run.publish();
    }
    if (isDone) this.#haveHostsChanged = false;
  }

  #tick(): void {
    const now = performance.now();
    const elapsedMs = Math.min(now - this.#tickedAt, 2 * TICK_MS);
    this.#tickedAt = now;
    this.#tryLater(() => this.directory.advance(elapsedMs, (host) => this.runsOn(host).length > 0));
    this.#reconcile();
    for (const run of this.live.values()) this.#tryLater(() => run.tick());
  }

  /** For work that no request waits for. What fails, as on a full disk, is tried again at the next turn. */
  #tryLater(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      const cause = messageOf(error);
      if (cause !== this.#lastFailure) this.#log.error({ cause }, "the registry will try again");
      this.#lastFailure = cause;
      return false;
    }
  }
}
