import { invariant } from "../linalg/invariant.ts";
import type { Neighbour } from "../methods/method.ts";
import type { Dialogue } from "../methods/network.ts";
import { lengthOf } from "../problem/formulas/layout.ts";
import type { Part } from "../problem/parts/part.ts";
import { stored } from "../protocol/certificate.ts";
import { ACK, CONTROL, type Control, ECHO, type Frame, PROBE, VALUE, WANT } from "../protocol/frame.ts";
import type { AgentState, Checkpoint } from "./driver.ts";
import { Generation, type WarmStart } from "./generation.ts";
import { type HaltNotice, noticeOfControl, noticeOfError, rankOf } from "./halts.ts";
import { Link, type Port } from "./link.ts";
import { disclosedResiduals, wordsFor } from "./masks/disclosure.ts";
import { roundingAdvice } from "./masks/network.ts";
import type { GenerationOwner, RunContext } from "./owner.ts";
import { isTame } from "./stepper.ts";
import { snapshotOf, type Transcripts } from "./transcript.ts";
import { type CheckedPoint, type Ending, statusOf } from "./verdict/ending.ts";

/** How long a halted agent waits for a last check together before it ends alone. */
const HALT_GRACE_MS = 2000;
/** How long a link of a shared problem may be down before the agents go on without it. */
const OUTAGE_MS = 2000;
/** The same, for a method that expects cuts. */
const TOLERATED_OUTAGE_MS = 50;
const NEVER = Number.POSITIVE_INFINITY;

/** A port, and what outlives a generation at its near end. */
export interface Peer extends Port {
  /** Absent on a bridge between separate pieces of the problem. */
  readonly neighbour: Neighbour | undefined;
  /** Absent while the generation goes without this link. */
  link: Link | undefined;
  downSince: number;
}

/**
 * One agent as a state machine. `receive`, `tick` and `setLink` only take note, and return whether there is work;
 * `advance` does it.
 */
export class Engine implements GenerationOwner {
  readonly run: RunContext;
  readonly index: number;
  readonly part: Part;
  readonly peers: readonly Peer[];
  readonly transcripts: Transcripts;
  readonly traffic = { messages: 0, bytes: 0 };
  halt: HaltNotice | undefined;
  /** The clock time before which the next round may not begin. */
  notBefore = 0;
  /** Only the pace held up the last `advance`. */
  isPaced = false;
  generation: Generation;
  readonly #paceMs: number;
  readonly #maxRounds: number;
  #warmStart: WarmStart;
  /** Where this revision began. */
  readonly #inherited: WarmStart;
  /** The generation that found this revision to have no answer. */
  #unsolvable: Generation | undefined;
  #isDialogueDue = true;
  /** The dialogue waits for nobody, but only for its next turn. */
  #isResting = false;
  #haltSent: HaltNotice | undefined;
  #haltedAt = NEVER;
  #last: CheckedPoint | undefined;
  #best: CheckedPoint | undefined;
  readonly #secondsBefore: number;
  readonly #createdAt: number;
  #startedAt = NEVER;
  #tickedAt: number;
  #movedAt: number;
  #hasMoved = false;

  constructor(run: RunContext, index: number, part: Part, peers: readonly Peer[], checkpoint?: Checkpoint) {
    const { revision, settings } = run.plan;
    const resumed = checkpoint?.revision === revision ? checkpoint : undefined;
    const slow = settings.faults?.slow.find(({ agent }) => agent === part.name);
    this.run = run;
    this.index = index;
    this.part = part;
    this.peers = peers;
    this.transcripts = snapshotOf(resumed?.transcripts);
    this.#paceMs = Math.max(settings.paceMs, slow?.paceMs ?? 0);
    this.#maxRounds = settings.maxRounds ?? NEVER;
    this.#secondsBefore = resumed?.seconds ?? 0;
    this.#createdAt = this.#tickedAt = this.#movedAt = run.driver.clock();
    const fits = checkpoint?.x?.length === part.size;
    this.#warmStart = this.#inherited = {
      round: resumed?.round ?? 0,
      x: fits ? checkpoint.x : undefined,
      memory: fits ? checkpoint.memory : {},
    };
    this.generation = this.#newGeneration(resumed ? resumed.generation + 1 : 0);
  }

  receive(peer: Peer, frame: Frame): boolean {
    if (frame.generation < this.generation.number) {
      // Any frame tells the peer of this generation, which it may have missed while it was down.
      if ((frame.kind === CONTROL || frame.kind === PROBE) && !peer.lossless) peer.send(ACK, 0);
      return false;
    }
    if (frame.generation > this.generation.number) this.#restart(frame.generation);
    const { link } = peer;
    if (!link) return this.#isDialogueDue;
    link.incarnation ??= frame.incarnation;
    if (link.incarnation !== frame.incarnation) {
      // The peer has lost what this generation knew.
      this.#restart(this.generation.number + 1);
      return true;
    }
    const { stepper } = this.generation;
    switch (frame.kind) {
      case VALUE:
        link.values.accept(frame, stepper?.step ?? 0);
        return this.#isDialogueDue || (stepper !== undefined && stepper.awaited() === undefined);
      case WANT:
        this.run.counters.resends += link.resendValue(frame.sequence);
        break;
      case CONTROL:
        link.acceptControl(frame, this.#onControl);
        break;
      case PROBE:
        link.acceptProbe(frame.sequence);
        break;
      case ECHO:
        link.acceptEcho(frame.sequence);
        break;
      case ACK:
        link.acceptAck(frame.sequence);
    }
    return this.#isDialogueDue;
  }

  /** Takes the dialogue as far as it goes, and the iteration one step. Returns whether another step is ready. */
  advance(): boolean {
    this.isPaced = false;
    if (this.#isDialogueDue) this.#resumeDialogue();
    if (this.#isResting) {
      this.#isDialogueDue = true;
      this.isPaced = !this.halt && this.run.driver.clock() < this.notBefore;
      return !this.isPaced;
    }
    const { stepper } = this.generation;
    if (!stepper || !this.#mayStep() || stepper.awaited()) return false;
    if (this.#paceMs > 0 && stepper.isBetweenRounds) {
      const now = this.run.driver.clock();
      this.isPaced = now < this.notBefore;
      if (this.isPaced) return false;
      this.notBefore = now + this.#paceMs;
    }
    try {
      stepper.advance();
    } catch (error) {
      this.#fail(error, false);
    }
    this.#hasMoved = true;
    if (stepper.round >= this.generation.checkAt) this.#isDialogueDue = true;
    return this.#isDialogueDue || stepper.awaited() === undefined;
  }

  tick(now: number): boolean {
    const { counters, plan, method } = this.run;
    const { stepper, links, phase } = this.generation;
    for (const link of links) counters.resends += link.resendControls(now);
    if (stepper && this.#mayStep()) stepper.tick(now);
    if (this.#hasMoved) this.#movedAt = now;
    if (links.some((link) => this.#waitsFor(link))) counters.waitSeconds += (now - this.#tickedAt) / 1000;
    this.#hasMoved = false;
    this.#tickedAt = now;
    if (phase === "ended") return this.#isDialogueDue;

    const { timeoutMs = NEVER } = plan.settings;
    if (now - this.#createdAt + 1000 * this.#secondsBefore >= timeoutMs) {
      this.stop({ status: "limit", message: `The time limit of ${timeoutMs / 1000} s was reached.`, abrupt: false });
    }
    if (this.halt && now - this.#haltedAt >= HALT_GRACE_MS)
      this.#end({ point: this.#best, outcome: this.halt.status, message: this.halt.message });
    else if (plan.shared) {
      const outageMs = method.toleratesCuts ? TOLERATED_OUTAGE_MS : OUTAGE_MS;
      const isDead = ({ link, downSince }: Peer): boolean => link !== undefined && now - downSince >= outageMs;
      if (this.peers.some(isDead)) this.#restart(this.generation.number + 1, isDead);
    }
    return this.#isDialogueDue || (stepper !== undefined && this.#mayStep() && stepper.awaited() === undefined);
  }

  setLink(peer: Peer, up: boolean): boolean {
    peer.downSince = up ? NEVER : Math.min(peer.downSince, this.run.driver.clock());
    if (up && peer.link) peer.link.retryNow();
    else if (up) this.#restart(this.generation.number + 1);
    return this.#isDialogueDue;
  }

  stop(notice: HaltNotice): void {
    if (rankOf(notice) <= rankOf(this.halt)) return;
    this.halt = notice;
    this.#haltedAt = Math.min(this.#haltedAt, this.run.driver.clock());
    this.#isDialogueDue = true;
  }

  seconds(): number {
    return this.#secondsBefore + Math.max(0, this.run.driver.clock() - this.#startedAt) / 1000;
  }

  *rest(): Dialogue<void> {
    do {
      this.#isResting = this.#hasMoved = true;
      yield;
    } while (!this.halt && this.run.driver.clock() < this.notBefore);
    if (this.#paceMs > 0) this.notBefore = this.run.driver.clock() + this.#paceMs;
  }

  onStart(): void {
    this.#startedAt = Math.min(this.#startedAt, this.run.driver.clock());
  }

  onCheck(point: CheckedPoint, best: CheckedPoint): void {
    this.#last = point;
    this.#best = best;
    if (this.index === 0) this.run.driver.onProgress?.(point.progress);
  }

  checkpoint(): Checkpoint {
    const { revision } = this.run.plan;
    const { writer, totals } = this.run.setupLog;
    return {
      ...this.#saveWarmStart(),
      ...(this.generation.number > 0 && { transcripts: snapshotOf(this.transcripts) }),
      ...(writer === this.index && { setup: totals }),
      revision,
      generation: this.generation.number,
      seconds: this.seconds(),
    };
  }

  state(now: number): AgentState {
    const { stepper, phase, number } = this.generation;
    const waitingMs = this.#hasMoved ? 0 : now - this.#movedAt;
    let position = 0;
    return {
      agent: this.index,
      phase,
      generation: number,
      round: stepper?.round ?? this.#warmStart.round,
      residuals: this.#last && disclosedResiduals(this.run.plan, this.#last),
      progress: this.#last?.progress,
      links: this.peers.map(({ peer, link }) => ({
        peer,
        staleness: (link && stepper?.ages[position++]) ?? 0,
        waitingMs: (link ? this.#waitsFor(link) : phase === "connecting") ? waitingMs : 0,
      })),
    };
  }

  readonly #onControl = (link: Link, control: Control): void => {
    if (control.type === "halt") {
      const notice = noticeOfControl(control);
      if (notice) this.stop(notice);
      return;
    }
    link.inbox.push(control);
    const { awaited } = this.generation.tree;
    if (!awaited || awaited === link) this.#isDialogueDue = true;
    this.#hasMoved = true;
  };

  #mayStep(): boolean {
    const { stepper, phase, checkAt } = this.generation;
    const lastRound = this.run.method.delivery === "free" ? this.#maxRounds : checkAt;
    return phase === "iterating" && !this.halt && stepper !== undefined && stepper.round < lastRound;
  }

  #waitsFor(link: Link): boolean {
    const { stepper, tree, phase } = this.generation;
    if (phase === "ended") return false;
    if (!stepper || !this.#mayStep()) return tree.awaited === link;
    return (link.port as Peer).neighbour !== undefined && stepper.lacks(link);
  }

  #resumeDialogue(): void {
    this.#isDialogueDue = this.#isResting = false;
    this.#spreadHalt();
    if (this.generation.phase === "ended") return;
    try {
      const { done, value } = this.generation.dialogue.next();
      if (done) this.#end(value);
    } catch (error) {
      this.#fail(error, true);
      this.#spreadHalt();
    }
  }

  #fail(error: unknown, abrupt: boolean): void {
    const notice = noticeOfError(error, this.part.name, abrupt);
    this.stop({ ...notice, ...wordsFor(this.run.plan, this.part.name, error, notice.message) });
  }

  #spreadHalt(): void {
    const { halt } = this;
    if (!halt || halt === this.#haltSent) return;
    this.#haltSent = halt;
    const data = { status: halt.status, message: halt.message, abrupt: halt.abrupt };
    for (const link of this.generation.links) link.sendControl({ type: "halt", vectors: [], data });
    if (halt.abrupt) this.#end({ outcome: halt.status, message: halt.message });
  }

  #end({ outcome, point, message, culprits, certificate }: Ending): void {
    const status = statusOf(outcome);
    const { plan, driver } = this.run;
    invariant(status !== "solved" || point !== undefined, "a solution is a checked point");
    const { variables } = this.part;
    const unchecked = { round: 0, seconds: 0, objective: null, residuals: { primal: null, dual: null } };
    const x =
      point?.x ??
      this.generation.toOriginal(this.#saveWarmStart().x ?? this.part.start ?? new Float64Array(this.part.size));
    const latest = this.#last?.progress ?? unchecked;
    this.generation.phase = "ended";
    if (status === "infeasible" || status === "unbounded") {
      this.#unsolvable = this.generation;
      this.#warmStart = { ...this.#inherited, round: this.generation.stepper?.round ?? this.#warmStart.round };
    }
    const advice = status === "limit" ? roundingAdvice(plan, point?.progress.objective) : undefined;
    driver.onShare({
      ...(point?.progress ?? unchecked),
      round: latest.round,
      seconds: latest.seconds,
      agent: this.part.name,
      point: point ? `${point.name}.${status}` : this.halt?.abrupt ? `${plan.revision}.${status}` : "",
      status,
      message: [message, advice].filter(Boolean).join(" ") || undefined,
      ...(this.halt?.cause && { cause: this.halt.cause }),
      ...(culprits?.length ? { culprits } : {}),
      remarks: this.index === 0 ? [...(this.generation.stepper?.iteration.remarks ?? [])] : [],
      x:
        plan.shared && this.index > 0 && !driver.everyX
          ? []
          : Array.from(x.subarray(0, variables && lengthOf(variables))),
      duals: point?.duals ?? [],
      ...(this.generation.prices && { prices: this.generation.prices }),
      ...(certificate && { certificate: stored(certificate, !plan.shared || this.index === 0) }),
      figures: this.generation.figures,
      traffic: { ...this.traffic },
    });
  }

  /** A state that has blown up is not worth keeping, nor one that has drifted for want of an answer. */
  #saveWarmStart(): WarmStart {
    const { stepper } = this.generation;
    if (!stepper || this.halt?.status === "failed" || this.#unsolvable === this.generation) return this.#warmStart;
    const { x } = stepper.iteration;
    const memory = Object.entries(stepper.iteration.save?.() ?? {}).map(
      ([key, value]) => [key, value.slice()] as const,
    );
    if (isTame(x) && memory.every(([, value]) => isTame(value))) {
      this.#warmStart = { round: stepper.round, x: x.slice(), memory: Object.fromEntries(memory) };
    }
    return this.#warmStart;
  }

  #restart(number: number, isDead?: (peer: Peer) => boolean): void {
    invariant(number > this.generation.number, "generations only grow");
    this.#saveWarmStart();
    this.generation = this.#newGeneration(number, isDead);
    this.#haltSent = undefined;
    this.#isDialogueDue = true;
  }

  /** A link stays out from the time that it is found dead until it is up again. */
  #newGeneration(number: number, isDead?: (peer: Peer) => boolean): Generation {
    const { method, plan } = this.run;
    const bound = { "in-step": 0, bounded: plan.settings.staleness, free: NEVER }[method.delivery];
    const live = this.peers.filter((peer) => peer.downSince === NEVER || (peer.link && !isDead?.(peer)));
    const links = live.map((peer) => new Link(peer, bound));
    for (const peer of this.peers) peer.link = undefined;
    for (const [j, peer] of live.entries()) peer.link = links[j];
    const neighbours = live.flatMap(({ neighbour }) => neighbour ?? []);
    return new Generation(this, number, neighbours, links, this.#warmStart);
  }
}
