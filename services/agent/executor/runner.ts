import { randomInt } from "node:crypto";
import { type Driver, newCounters } from "../../../shared/engine/driver.ts";
import { Group } from "../../../shared/engine/group.ts";
import { wordsFor } from "../../../shared/engine/masks/disclosure.ts";
import { findMethod, parseOptions, refusal } from "../../../shared/methods/catalogue.ts";
import { compileInPlan, type PartDocument, parsePart } from "../../../shared/problem/documents/part-document.ts";
import type { Part } from "../../../shared/problem/parts/part.ts";
import type { Plan } from "../../../shared/problem/planning/plan.ts";
import { blaming, InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { BatchReader } from "../../../shared/protocol/codec.ts";
import type { Progress, Share } from "../../../shared/protocol/share.ts";
import type { Step, StepReply } from "../../../shared/protocol/step.ts";
import { messageOf } from "../../common/errors.ts";
import { usesPlugIn } from "../../common/part-traits.ts";
import { clock } from "../clock.ts";
import {
  type Checkpoints,
  type ExecutorOutput,
  type Instructions,
  notStepping,
  type RevisionSetup,
} from "./executor.ts";
import { FrameRouter } from "./frame-router.ts";
import { keyringOf } from "./keyring.ts";
import { detailsOf, gaugesOf, LONG_WAIT_MS, waitsOf } from "./readings.ts";
import { collect, newStats } from "./stats.ts";

const NEVER = Number.POSITIVE_INFINITY;
/** A run gives way after this long, so that sockets, other runs and health checks get their turn. */
const SLICE_MS = 1;
const SETUP_SLICE_MS = 10;
const TICK_MS = 25;
const REPORT_MS = 200;
/** A view of a larger network gets its details less often, so that being watched costs a run about the same. */
const DETAILS_MS = 350;
const DETAILS_MS_PER_AGENT = 1;
const ANSWERED_MS = 500;
/** With thousands of agents, ticks and reports are spaced out to this many times what they cost. */
const SPACING = 50;
const MOST_PROGRESS = 16;

/** The registry could not check the keys of a function that only this host has. */
function compileChecked(document: PartDocument, plan: Plan): Part {
  return blaming(`agent ${document.name}`, () =>
    compileInPlan(usesPlugIn(document) ? parsePart(document) : document, plan),
  );
}

/** With a `plan`, the error may quote data, and a masked run keeps its text on the host. */
export function failedShare(agent: string, host: string, error: unknown, plan?: Plan): Share {
  const isRefusal = error instanceof InputError;
  const message = isRefusal ? error.message : `host ${host}: ${messageOf(error)}`;
  return {
    ...{ agent, point: "", round: 0, seconds: 0, objective: null, residuals: { primal: null, dual: null } },
    ...{ remarks: [], x: [], duals: [], traffic: { messages: 0, bytes: 0 } },
    status: isRefusal ? "refused" : "failed",
    ...(plan ? wordsFor(plan, agent, error, message) : { message }),
  };
}

/** Drives the engines of one revision on real time. A round needs no timer: a batch arrives, they work, one leaves. */
export class Runner {
  readonly revision: number;
  readonly #setup: RevisionSetup;
  readonly #output: ExecutorOutput;
  readonly #counters = newCounters();
  /** Those that are not compiled yet, the next one last. A document is larger than its part, so none is kept. */
  readonly #documents: PartDocument[];
  readonly #parts: Part[] = [];
  readonly #shares = new Map<string, Share>();
  readonly #traffic = { messages: 0, bytes: 0 };
  /** Each refuses a step that has no answer yet. */
  readonly #waiting = new Set<(error: Error) => void>();
  #router: FrameRouter | undefined;
  #group: Group | undefined;
  #instructions: Instructions = { answered: false, watched: false, faults: [] };
  #progress: Progress[] = [];
  #isQueued = false;
  #isOver = false;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = NEVER;
  #tickAt = 0;
  #reportAt = 0;
  #detailsAt = 0;
  #isReportDue = false;
  #lossyMs = NEVER;
  /** Since the last report, some slice has left work undone. */
  #hadBacklog = false;
  #workedAt = clock();

  constructor(setup: RevisionSetup, documents: readonly PartDocument[], output: ExecutorOutput) {
    this.revision = setup.plan.revision;
    this.#setup = setup;
    this.#documents = documents.toReversed();
    this.#output = output;
    this.#guarded(() => {
      this.#router = new FrameRouter(setup, output);
      this.#router.setFaults([]);
    });
    this.#queue();
  }

  instruct(instructions: Instructions): void {
    const before = this.#instructions;
    this.#instructions = instructions;
    if (instructions.watched && !before.watched) this.#isReportDue = true;
    if (instructions.stop) this.#group?.stop(instructions.stop.status, instructions.stop.message);
    const hasNewFaults = JSON.stringify(instructions.faults) !== JSON.stringify(before.faults);
    this.change((router) => hasNewFaults && router.setFaults(instructions.faults));
  }

  /** Changes the state of the links, and then lets the engines act on it. */
  change(action: (router: FrameRouter) => void): void {
    const router = this.#router;
    if (!router || this.#isOver) return;
    this.#guarded(() => action(router));
    this.#tickAt = 0;
    this.#queue();
  }

  deliver(host: string, batch: BatchReader, delayMs: number): void {
    if (this.#isOver) return;
    try {
      this.#router?.deliver(host, batch, delayMs);
      if (batch.impairedMs > 0 && this.#lossyMs === NEVER) this.#tickAt = 0;
      if (!this.#isQueued) this.#work();
    } catch (error) {
      this.#fail(error);
    }
  }

  step(step: Step): Promise<StepReply> {
    return new Promise((resolve, reject) => {
      if (!this.#group || this.#isOver) throw notStepping();
      this.#group.step(step, (reply) => {
        this.#waiting.delete(reject);
        resolve(reply);
      });
      this.#waiting.add(reject);
      this.#guarded(() => this.#work());
    });
  }

  checkpoints(): Checkpoints | undefined {
    let checkpoints = this.#setup.checkpoints;
    this.#guarded(() => {
      checkpoints = this.#group?.checkpoints() ?? checkpoints;
    });
    return checkpoints;
  }

  /** Sends a last report, so that no count is lost. */
  close(): void {
    if (this.#group && !this.#isOver) this.#guarded(() => this.#report());
    this.#end();
  }

  #end(): void {
    this.#isOver = true;
    clearTimeout(this.#timer);
    for (const reject of this.#waiting) reject(notStepping());
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** One share is enough for the registry to end the run, and nothing else on this host is harmed. */
  #fail(error: unknown): void {
    if (this.#isOver) return;
    const { plan, agents, hosts, self } = this.#setup;
    const agent = plan.agents[agents[0]].name;
    this.#end();
    this.#group = this.#router = undefined;
    this.#shares.set(agent, failedShare(agent, hosts[self], error, plan));
    this.#report();
  }

  #queue(): void {
    if (this.#isQueued) return;
    this.#isQueued = true;
    setImmediate(this.#turn);
  }

  readonly #turn = (): void => {
    this.#isQueued = false;
    if (this.#isOver) return;
    try {
      if (!this.#group) this.#setUp();
      if (!this.#group) return;
      const now = clock();
      if (now >= this.#tickAt) this.#tick(now);
      if (!this.#isQueued) this.#work();
    } catch (error) {
      this.#fail(error);
    }
  };

  #setUp(): void {
    const { plan, agents, everyX, checkpoints } = this.#setup;
    const router = this.#router as FrameRouter;
    const parts = this.#parts;
    for (const until = clock() + SETUP_SLICE_MS; parts.length < agents.length; ) {
      if (clock() > until) {
        this.#queue();
        return;
      }
      parts.push(compileChecked(this.#documents.pop() as PartDocument, plan));
    }
    const method = findMethod(plan.settings.method);
    const reason = refusal(method, parts, plan.shared, parseOptions(method, plan.settings));
    if (reason) throw new InputError(reason);

    const driver: Driver = {
      clock,
      everyX,
      keyring: keyringOf(this.#setup),
      send: (frame) => router.send(frame),
      resendMs: (peer) => router.resendMs(peer),
      loss: (agent, peer) => router.loss(agent, peer),
      onShare: (share) => {
        this.#shares.set(share.agent, share);
        if (this.#shares.size === parts.length) this.#isReportDue = true;
      },
      onProgress: (progress) => {
        if (this.#progress.length >= MOST_PROGRESS) this.#progress = this.#progress.filter((_, k) => k % 2 === 0);
        this.#progress.push(progress);
      },
    };
    const numbered = new Map(agents.map((agent, k) => [agent, parts[k]]));
    const incarnation = randomInt(1, 2 ** 30);
    this.#group = new Group({ plan, parts: numbered, incarnation, driver, counters: this.#counters, checkpoints });
    router.attach(this.#group);
    const { stop } = this.#instructions;
    if (stop) this.#group.stop(stop.status, stop.message);
    this.#output.ready(this.revision);
  }

  #work(): void {
    const group = this.#group;
    const router = this.#router;
    if (!group || !router) return;
    router.release();
    // Any one turn may be a factorisation that takes seconds, so the clock is read after each.
    const until = clock() + SLICE_MS;
    let hasMore: boolean;
    let isLate: boolean;
    do {
      hasMore = group.work(1) || router.release();
      isLate = clock() >= until;
    } while (hasMore && !isLate);
    router.flush();
    this.#hadBacklog ||= hasMore;
    if (this.#isReportDue) this.#report();
    if (hasMore || isLate) this.#queue();
    else this.#wakeAt(Math.min(this.#tickAt, group.wakeAt, router.dueAt));
  }

  #wakeAt(at: number): void {
    if (at >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = at;
    this.#timer = setTimeout(this.#onTimer, Math.max(0, Math.ceil(at - clock())));
  }

  readonly #onTimer = (): void => {
    this.#timerAt = NEVER;
    if (!this.#isQueued) this.#turn();
  };

  #tick(now: number): void {
    this.#router?.tick(now);
    this.#group?.tick();
    this.#lossyMs = this.#router?.lossyMs ?? NEVER;
    const costMs = clock() - now;
    const lossy = this.#lossyMs < NEVER;
    const periodMs = this.#instructions.answered ? ANSWERED_MS : Math.min(TICK_MS, this.#lossyMs / 4);
    // A tick also seems costly when the process was paused during it, so the spacing has a ceiling.
    this.#tickAt = now + Math.max(periodMs, Math.min(costMs * (lossy ? 4 : SPACING), 10 * TICK_MS));
    if (now >= this.#reportAt) this.#isReportDue = true;
  }

  #report(): void {
    const startedAt = clock();
    const router = this.#router;
    const states = this.#group?.states() ?? [];
    const stats = router?.stats ?? newStats();
    if (router) router.stats = newStats();
    collect(this.#counters, stats);
    this.#traffic.messages += stats.messages;
    this.#traffic.bytes += stats.bytes;
    const gauges = gaugesOf(this.#setup, states, router);
    if (this.#hadBacklog || stats.rounds > 0) this.#workedAt = startedAt;
    this.#hadBacklog = false;
    const working = startedAt - this.#workedAt < LONG_WAIT_MS;
    const standing = {
      working,
      ended: gauges.solving === 0,
      busyMs: 0,
      ...this.#traffic,
      down: router?.down ?? [],
      waits: working ? [] : waitsOf(this.#setup, states),
    };
    // The last details go with the shares, watched or not, for whoever looks at the run later.
    const areDetailsDue = this.#shares.size > 0 || (this.#instructions.watched && startedAt >= this.#detailsAt);
    const details = router && areDetailsDue ? detailsOf(states, router) : undefined;
    if (details)
      this.#detailsAt = startedAt + Math.max(DETAILS_MS, DETAILS_MS_PER_AGENT * this.#setup.plan.agents.length);
    const [progress, shares] = [this.#progress, [...this.#shares.values()]];
    this.#progress = [];
    this.#shares.clear();
    this.#isReportDue = false;
    this.#output.report({ revision: this.revision, standing, progress, shares, stats, gauges, details });
    const now = clock();
    this.#reportAt = now + Math.max(REPORT_MS, Math.min((now - startedAt) * SPACING, 5 * REPORT_MS));
  }
}
