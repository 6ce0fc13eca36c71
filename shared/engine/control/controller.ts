import { largestMagnitude } from "../../linalg/dense.ts";
import { Halt, type Neighbour } from "../../methods/method.ts";
import type { PartDocument } from "../../problem/documents/part-document.ts";
import { plainLayout, valuesIn } from "../../problem/formulas/layout.ts";
import type { Part } from "../../problem/parts/part.ts";
import type { Data } from "../../problem/syntax/formulas.ts";
import { InputError } from "../../problem/syntax/input-error.ts";
import { faultAt } from "../../problem/syntax/wording.ts";
import type { Frame } from "../../protocol/frame.ts";
import type { Progress } from "../../protocol/share.ts";
import type { Step, StepReply } from "../../protocol/step.ts";
import type { AgentState, Checkpoint } from "../driver.ts";
import type { Peer } from "../engine.ts";
import type { HaltNotice } from "../halts.ts";
import type { RunContext } from "../owner.ts";
import { isTame } from "../stepper.ts";
import { AGREED, BUSY, Contact, LOST, SETTLED, STALLED } from "./contact.ts";
import { clipped, largestViolation, unmetRow } from "./feasibility.ts";
import { Planner } from "./planner.ts";

/** An agent at rest repeats its message this often. */
const HEARTBEAT_MS = 200;
/** Rounds in which the residual has not fallen by this share no longer help. */
const [PATIENCE, PROGRESS] = [300, 0.01];
/** After so many it no longer takes a round for a neighbour either, or they would keep each other awake. */
const LAST_PATIENCE = 1000;
/** A residual below this share of x is rounding. */
const FLOOR = 1e-10;
/** The first rounds after new data show the data's move, and not a poor penalty. So only a slow step tunes the penalties. */
const UNTUNED_ROUNDS = 40;
const MOST_SOLVES = 5;
const NEVER = Number.POSITIVE_INFINITY;

/**
 * Stands in a group where an `Engine` would, in a control run. With no verdict to reach it needs no tree and no
 * generations, so it waits for nobody. It only says when `admm-async` takes a round, and when a step has its answer.
 */
export class Controller {
  readonly index: number;
  readonly part: Part;
  readonly traffic = { messages: 0, bytes: 0 };
  readonly generation = { number: 0 };
  /** A step waits for its answer, which is due at the clock time `notBefore`. */
  isPaced = false;
  notBefore = 0;
  readonly #run: RunContext;
  readonly #planner: Planner;
  readonly #contacts: readonly Contact[];
  readonly #written: Data;
  readonly #createdAt: number;
  #step: number | undefined;
  #state = BUSY;
  #reply: ((reply: StepReply) => void) | undefined;
  /** The last held point that met the constraints, and why there is none for the present data. */
  #plan: Float64Array;
  #cause: string | undefined;
  /** Of all entries of all plans so far. */
  #largest = 0;
  #rounds = 0;
  #stepRound = 0;
  /** In the problem's scales: the last, the largest since the last disturbance, and the least with its round. */
  #residual = 0;
  #peak = 0;
  #best = { residual: NEVER, round: 0 };
  #floor = 0;
  #isAsked = false;
  /** A round is due whether there is news or not. */
  #isDue = true;
  #tickRound = 0;
  #sentAt = -NEVER;
  #toldAt = -NEVER;
  #isStopped = false;

  constructor(run: RunContext, index: number, part: Part, peers: readonly Peer[], checkpoint?: Checkpoint) {
    const linked = peers.filter(({ neighbour }) => neighbour);
    const neighbours = linked.map(({ neighbour }) => neighbour as Neighbour);
    [this.#run, this.index, this.part, this.#createdAt] = [run, index, part, run.driver.clock()];
    if (run.plan.shared)
      throw new InputError("a control run needs agents with variables of their own, not shared ones");
    const planner = new Planner(run, index, part, part.document as PartDocument, neighbours);
    [this.#planner, this.#written, this.#plan] = [planner, planner.source.data, planner.x.slice()];
    this.#contacts = linked.map((peer, j) => new Contact(peer, planner, j));
    if (!checkpoint?.stepped) return;
    // What steps have set outlasts a revision, unless that is what the revision changes.
    const { step, data, written } = checkpoint.stepped;
    const isSame = (name: string): boolean => JSON.stringify(written[name]) === JSON.stringify(this.#written[name]);
    planner.source.set(Object.fromEntries(Object.entries(data).filter(([name]) => isSame(name))));
    planner.advance(0);
    this.#step = step;
  }

  /** Throws an InputError, and changes nothing, if the step does not fit. */
  step({ step, data = {}, dueAt }: Step, reply: (reply: StepReply) => void): void {
    const { source } = this.#planner;
    if (step < (this.#step ?? step)) throw faultAt(["step"], `${this.part.name} is at step ${this.#step} already`);
    const earlier = this.#reply && this.#answer();
    source.set(data);
    if (earlier) this.#reply?.(earlier);
    // Multipliers that chased what could not be agreed would take as long to unwind.
    const isSpoilt = this.#state === STALLED || (this.#step === undefined && this.#state === BUSY);
    this.#moveTo(step);
    if (isSpoilt) this.#planner.restart(this.#planner.x);
    [this.#reply, this.notBefore, this.#stepRound, this.#cause] = [reply, dueAt, this.#rounds, undefined];
    this.#round(true);
    for (let solves = 1; this.#state !== LOST; solves++) {
      const cause = this.#settle();
      if (!cause) break;
      if (solves === MOST_SOLVES || this.#run.driver.clock() >= dueAt) this.#giveUp(cause);
    }
    this.#send();
  }

  receive(peer: Peer, frame: Frame): boolean {
    const contact = this.#contacts.find((each) => each.peer === peer);
    if (!contact || this.#isStopped) return false;
    const [now, { step }] = [this.#run.driver.clock(), contact];
    const wasPresent = contact.isPresent(now);
    if (contact.accept(frame, this.#run.incarnation, now)) this.#isAsked = true;
    if (contact.step !== step || contact.isPresent(now) !== wasPresent) this.#disturb();
    // Nobody steps a part without data, so it keeps its neighbours' time.
    if (contact.step !== undefined && contact.step > (this.#step ?? -NEVER) && Object.keys(this.#written).length === 0)
      this.#moveTo(contact.step);
    return true;
  }

  advance(): boolean {
    const [now, before] = [this.#run.driver.clock(), this.#state];
    const present = this.#contacts.filter((contact) => contact.isPresent(now));
    const hasNews = ({ hasNews }: Contact): boolean => hasNews;
    const mayStep = before !== LOST && !this.#isStopped;
    const isSpent = this.#rounds - this.#best.round >= LAST_PATIENCE;
    const isReady = before === BUSY ? present.every(({ isReady }) => isReady) : present.some(hasNews);
    const isLate = this.#reply !== undefined && now >= this.notBefore;
    const steps = mayStep && !isSpent && !isLate && (isReady || this.#isDue);
    if (steps) this.#round(false);
    const isHeldUp = mayStep && !isSpent && !steps;
    if (!isHeldUp && (this.#state === BUSY || this.#state !== before || this.#isAsked)) this.#send();
    else if (this.#isAsked && present.length < this.#contacts.length && !present.some(hasNews)) this.#send();
    const isAgreed = this.#state === AGREED && this.#contacts.every((contact) => !contact.isAwaited(now));
    if (this.#reply && (isLate || isAgreed || !mayStep)) {
      this.#reply(this.#answer());
      this.#reply = undefined;
    }
    this.isPaced = this.#reply !== undefined;
    return mayStep && (isLate || (this.#state === BUSY && present.length === 0));
  }

  tick(now: number): boolean {
    if (this.#isStopped) return false;
    this.#isDue ||= this.#state === BUSY && this.#rounds === this.#tickRound;
    this.#tickRound = this.#rounds;
    if (now - this.#sentAt >= HEARTBEAT_MS) this.#send();
    if (this.index === 0 && now - this.#toldAt >= HEARTBEAT_MS) {
      this.#run.driver.onProgress?.(this.#progress());
      this.#toldAt = now;
    }
    return this.#isDue;
  }

  setLink(peer: Peer, up: boolean): boolean {
    peer.downSince = up ? NEVER : Math.min(peer.downSince, this.#run.driver.clock());
    this.#isDue = true;
    return true;
  }

  stop({ status, message }: HaltNotice): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    // A control run has no answer, and its plans are their owners' alone.
    const nothing = { point: "", remarks: [], x: [], duals: [], traffic: { ...this.traffic } };
    this.#run.driver.onShare({ ...this.#progress(), ...nothing, agent: this.part.name, status, message });
  }

  checkpoint(): Checkpoint {
    const stepped = { step: this.#step, data: this.#planner.source.data, written: this.#written };
    return {
      revision: this.#run.plan.revision,
      generation: 0,
      round: 0,
      seconds: 0,
      x: undefined,
      memory: {},
      stepped,
    };
  }

  state(): AgentState {
    const behind = ({ step }: Contact): number => Math.max(0, (this.#step ?? 0) - (step ?? NEVER));
    return {
      ...{ agent: this.index, phase: this.#isStopped ? "ended" : "iterating", generation: 0, round: this.#rounds },
      ...{ residuals: undefined, progress: undefined },
      links: this.#contacts.map((contact) => ({ peer: contact.peer.peer, staleness: behind(contact), waitingMs: 0 })),
    };
  }

  #progress(): Progress {
    const seconds = (this.#run.driver.clock() - this.#createdAt) / 1000;
    const residuals = { primal: this.#residual / this.#planner.size, dual: null };
    return { round: this.#rounds, seconds, objective: null, residuals };
  }

  #moveTo(step: number): void {
    this.#planner.advance(step - (this.#step ?? step));
    [this.#step, this.#state, this.#peak] = [step, BUSY, 0];
    this.#disturb();
  }

  #disturb(): void {
    [this.#best, this.#floor] = [{ residual: NEVER, round: this.#rounds }, FLOOR * this.#planner.size];
  }

  #round(isFresh: boolean): void {
    const { agent, iteration, x } = this.#planner;
    const { driver, plan, counters } = this.#run;
    const [now, w] = [driver.clock(), agent.context.scales.columns];
    const [lastX, lastZ] = [x.slice(), agent.z.slice()];
    const inbox = this.#contacts.map((contact) => contact.read(this.#step, contact.isPresent(now), isFresh));
    this.#isDue = false;
    this.#rounds++;
    counters.rounds++;
    if (!this.#attempt(() => iteration.step(inbox))) return;
    let residual = 0;
    const count = (k: number, error: number): void => {
      residual = Math.max(residual, w[k] * Math.abs(error));
    };
    for (let k = 0; k < x.length; k++) count(k, x[k] - lastX[k]);
    for (let slot = 0; slot < lastZ.length; slot++) count(agent.edges.coordinates[slot], agent.z[slot] - lastZ[slot]);
    let isInStep = true;
    for (const contact of this.#contacts) {
      contact.hasNews = false;
      if (!contact.isPresent(now)) continue;
      contact.forEachPlanned(this.#step, (k, value) => count(k, x[k] - value));
      isInStep &&= (contact.step ?? -NEVER) >= (this.#step ?? -NEVER);
    }
    [this.#residual, this.#peak] = [residual, Math.max(this.#peak, residual)];
    // A leap of the data, as from a file's placeholders, must not excuse a residual of the size of the problem.
    const allowed = plan.settings.tol * Math.min(this.#peak, agent.context.scales.length);
    const isSettled = residual <= Math.max(allowed, this.#floor);
    if (isSettled || residual < (1 - PROGRESS) * this.#best.residual)
      this.#best = { residual: isSettled ? NEVER : residual, round: this.#rounds };
    if (isSettled || isFresh) iteration.holdPenalties(UNTUNED_ROUNDS);
    if (isSettled) this.#state = isInStep ? AGREED : SETTLED;
    else this.#state = this.#rounds - this.#best.round < PATIENCE ? BUSY : STALLED;
  }

  /** Returns whether the solve ended with usable numbers. */
  #attempt(solve: () => void): boolean {
    try {
      solve();
      if (isTame(this.#planner.x) && this.#planner.iteration.outbox.every(isTame)) return true;
      this.#giveUp("the numbers overflowed");
    } catch (error) {
      if (!(error instanceof Halt)) throw error;
      this.#giveUp(unmetRow(this.#planner.source.model, this.#planner.x) ?? "the local problem could not be solved");
    }
    return false;
  }

  /** Solves the last round's local problem to the end, and makes that the plan. Or else says what it misses. */
  #settle(): string | undefined {
    const { agent, source } = this.#planner;
    if (!this.#attempt(() => agent.solver.solve())) return undefined;
    const x = clipped(source.model, agent.solver.x);
    const cause = unmetRow(source.model, x, this.#largest);
    if (!cause) [this.#plan, this.#largest] = [x, Math.max(this.#largest, largestMagnitude(x))];
    return cause;
  }

  /** Until the next step the agent has no plan, and its neighbours go by its last. */
  #giveUp(cause: string): void {
    this.#cause = `No plan was found that meets the constraints of ${this.part.name}: ${cause}.`;
    this.#state = LOST;
    this.#planner.restart(this.#plan);
  }

  #send(): void {
    [this.#sentAt, this.#isAsked] = [this.#run.driver.clock(), false];
    for (const contact of this.#contacts) contact.send(this.#state, this.#step);
  }

  #answer(): StepReply {
    if (this.#state !== LOST) this.#settle();
    const [now, plan, { variables, size }] = [this.#run.driver.clock(), this.#plan, this.part];
    const ages = this.#contacts.map(({ peer, step = null, heardAt }) => [
      peer.neighbour?.name,
      { step, ageMs: heardAt === -NEVER ? null : Math.round(now - heardAt) },
    ]);
    const [step, rounds, neighbours] = [this.#step as number, this.#rounds - this.#stepRound, Object.fromEntries(ages)];
    if (this.#cause) return { step, feasible: false, cause: this.#cause, rounds, neighbours };
    const { model } = this.#planner.source;
    const joint = plan.slice();
    let apart = 0;
    for (const contact of this.#contacts) {
      contact.forEachPlanned(step, (k, value) => {
        apart = Math.max(apart, Math.abs(value - plan[k]));
        if (k >= model.size) joint[k] = value;
      });
    }
    const values = valuesIn(variables ?? plainLayout(size), Array.from(plan));
    const couplingViolation = Math.max(apart, largestViolation(model, joint));
    return { step, feasible: true, values, rounds, couplingViolation, neighbours };
  }
}
