// One end of a link in a control run. Each message says all that the other end needs, so nothing is acknowledged or
// sent again, and either end may start afresh at any time.

import { HEADER as METHOD_HEADER } from "../../methods/admm/admm-async.ts";
import { onEdge } from "../../methods/admm/edges.ts";
import { type Frame, VALUE } from "../../protocol/frame.ts";
import type { Peer } from "../engine.ts";
import { later } from "./horizon.ts";
import type { Greeting, Planner } from "./planner.ts";

/** `BUSY` wants an answer. `SETTLED` has converged, and `AGREED` with all neighbours at its step. `LOST` has no plan. */
export const [BUSY, STALLED, SETTLED, AGREED, LOST] = [0, 1, 2, 3, 4];
/** A message opens with the incarnation and the message that it answers. After the header come any greeting and the method's message. */
const [ANSWERS, HEARD, STATE, HAS_STEP, STEP, BORROWED, SHIFTS, HEADER] = [0, 1, 2, 3, 4, 5, 6, 7];
const NO_GREETING = -1;
/** A neighbour that has been silent this long is taken to be gone. */
const SILENT_MS = 1000;
/** Each step and each tick may start one more exchange on a slow link, and each would go on for ever. */
const MOST_UNDER_WAY = 4;
const NEVER = Number.POSITIVE_INFINITY;

export class Contact {
  readonly peer: Peer;
  state = LOST;
  /** Of the neighbour's last plan. */
  step: number | undefined;
  heardAt = -NEVER;
  /** A message has come since the last round. */
  hasNews = false;
  readonly #planner: Planner;
  readonly #j: number;
  #incarnation = 0;
  #retired = 0;
  #sequence = -1;
  #sent = 0;
  #answered = -1;
  #isKnown = false;
  /** The method's last message from there. */
  #plan = new Float64Array(0);
  #inbox = new Float64Array(0);
  #outbox = new Float64Array(0);
  /** By slot, the one of `#plan` that is about the same moment, or -1. */
  #sources = new Int32Array(0);
  #alignedBy = Number.NaN;

  constructor(peer: Peer, planner: Planner, j: number) {
    [this.peer, this.#planner, this.#j] = [peer, planner, j];
  }

  isPresent(now: number): boolean {
    return this.state !== LOST && this.peer.downSince === NEVER && now - this.heardAt < SILENT_MS;
  }

  /** It has not agreed, and may yet. */
  isAwaited(now: number): boolean {
    return this.peer.downSince === NEVER && !(this.state === AGREED && this.isPresent(now));
  }

  /** Its news calls for the next round. */
  get isReady(): boolean {
    return this.hasNews && this.#sent - this.#answered <= MOST_UNDER_WAY;
  }

  /** Returns whether the neighbour waits for an answer. */
  accept(frame: Frame, own: number, now: number): boolean {
    const message = frame.numbers.subarray(frame.offset, frame.offset + frame.length);
    const isNew = frame.incarnation !== this.#incarnation;
    if (frame.kind !== VALUE || (isNew ? frame.incarnation === this.#retired : frame.sequence <= this.#sequence))
      return false;
    const count = message[BORROWED];
    const end = count === NO_GREETING ? HEADER : HEADER + 2 * count + message[SHIFTS];
    if (isNew) {
      const ends = [HEADER, HEADER + count, HEADER + 2 * count, end];
      const greeting = [0, 1, 2].map((k) => message.slice(ends[k], ends[k + 1])) as unknown as Greeting;
      const isOwn = (k: number): boolean => Number.isInteger(k) && k >= 0 && k < this.#planner.source.model.size;
      if (!(count >= 0 && end <= message.length && greeting[0].every(isOwn))) return false;
      this.#planner.meet(this.#j, greeting);
      [this.#retired, this.#incarnation, this.#alignedBy] = [this.#incarnation, frame.incarnation, Number.NaN];
      if (this.#plan.length < METHOD_HEADER + 2 * this.#slots) this.#plan = new Float64Array(0);
      this.#plan.fill(0, 0, METHOD_HEADER);
    }
    this.#sequence = frame.sequence;
    this.#isKnown = message[ANSWERS] === own;
    const step = message[HAS_STEP] ? message[STEP] : undefined;
    // One that has started again has its file's data until its next step, and its plan from before is the better guess.
    const isUsable = this.#isKnown && (step !== undefined || this.step === undefined);
    this.state = isUsable && message.length - end >= METHOD_HEADER + 2 * this.#slots ? message[STATE] : LOST;
    if (this.state === LOST) return isNew || count !== NO_GREETING;
    if (this.#plan.length !== message.length - end) this.#plan = new Float64Array(message.length - end);
    this.#plan.set(message.subarray(end));
    [this.step, this.heardAt, this.hasNews, this.#answered] = [step, now, true, message[HEARD]];
    return this.state === BUSY;
  }

  send(state: number, step: number | undefined): void {
    const greeting = this.#isKnown ? [] : this.#planner.greetings[this.#j];
    const pieces = [...greeting, this.#planner.iteration.outbox[this.#j]];
    const length = pieces.reduce((sum, piece) => sum + piece.length, HEADER);
    if (this.#outbox.length !== length) this.#outbox = new Float64Array(length);
    const counts = [greeting[0]?.length ?? NO_GREETING, greeting[2]?.length ?? 0];
    this.#outbox.set([this.#incarnation, this.#sequence, state, Number(step !== undefined), step ?? 0, ...counts]);
    let at = HEADER;
    for (const piece of pieces) {
      this.#outbox.set(piece, at);
      at += piece.length;
    }
    this.peer.send(VALUE, this.#sent++, this.#outbox);
  }

  /**
   * The method's message for a round at this step: the neighbour's last, moved to the same moment. If the neighbour is
   * not present, the copies of its variables are drawn to that plan by the method of multipliers. `isFresh` starts that anew.
   */
  read(step: number | undefined, isPresent: boolean, isFresh: boolean): Float64Array {
    const { edges, z, otherZ, solver, context } = this.#planner.agent;
    const [first, slots, plan] = [edges.starts[this.#j], this.#slots, this.#plan];
    const length = Math.max(plan.length, METHOD_HEADER + 2 * slots);
    if (this.#inbox.length !== length) this.#inbox = new Float64Array(length);
    const [inbox, sources] = [this.#inbox, this.#align(step)];
    inbox.fill(0).set(plan);
    for (let i = 0, at = METHOD_HEADER; i < slots; i++, at++) {
      const k = edges.coordinates[first + i];
      const from = METHOD_HEADER + sources[i];
      const isKnown = sources[i] >= 0 && plan.length > 0;
      if (!isPresent && k >= context.model.size) {
        if (isKnown && !isFresh) z[first + i] += plan[from] - solver.x[k];
        else z[first + i] = isKnown ? plan[from] : solver.x[k];
        otherZ[first + i] = z[first + i];
      }
      // A target of z itself leaves the slot as it is.
      inbox[at] = isKnown && isPresent ? plan[from] : z[first + i];
      inbox[at + slots] = isKnown && isPresent ? plan[from + slots] : 0;
    }
    return inbox;
  }

  /** Visits each held coordinate of the edge of which the neighbour's last plan speaks, with the value there. */
  forEachPlanned(step: number | undefined, visit: (k: number, value: number) => void): void {
    const { edges } = this.#planner.agent;
    const [coordinates, sources] = [onEdge(edges, this.#j, edges.coordinates), this.#align(step)];
    for (let i = 0; i < sources.length && this.#plan.length > 0; i++)
      if (sources[i] >= 0) visit(coordinates[i], this.#plan[METHOD_HEADER + sources[i]]);
  }

  get #slots(): number {
    return this.#planner.slotSuccessors[this.#j].length;
  }

  /** A plan that is behind repeats its last row. One that is ahead says nothing of the first rows here. */
  #align(step: number | undefined): Int32Array {
    const behind = step === undefined || this.step === undefined ? 0 : step - this.step;
    if (behind === this.#alignedBy) return this.#sources;
    const next = this.#planner.slotSuccessors[this.#j];
    const sources = next.map((_, i) => (behind < 0 ? -1 : later(next, i, behind)));
    for (let i = 0; behind < 0 && i < next.length; i++) {
      const [there, before] = [later(next, i, -behind), later(next, i, -behind - 1)];
      if (next[before] === there) sources[there] = i;
    }
    [this.#sources, this.#alignedBy] = [sources, behind];
    return sources;
  }
}
