import { invariant } from "../linalg/invariant.ts";
import { kernelArray } from "../linalg/slab.ts";
import type { Frame } from "../protocol/frame.ts";

const NOTHING = new Float64Array(0);
/** A view is an allocation, which only a copy of this many numbers repays. */
const LONG_COPY = 64;

/** The last few numbered messages. A slot keeps its array while the length stays the same. */
class Ring {
  readonly #numbers: number[];
  readonly #slots: Float64Array[];

  constructor(size: number) {
    this.#numbers = new Array(size).fill(-1);
    this.#slots = new Array(size).fill(NOTHING);
  }

  get(sequence: number): Float64Array | undefined {
    const at = sequence % this.#slots.length;
    return this.#numbers[at] === sequence ? this.#slots[at] : undefined;
  }

  put(sequence: number, source: Float64Array, offset: number, length: number): void {
    const at = sequence % this.#slots.length;
    const before = this.#slots[at];
    // A slab's room is never used again, so it is not for messages whose length changes.
    if (before.length !== length) this.#slots[at] = before === NOTHING ? kernelArray(length) : new Float64Array(length);
    const slot = this.#slots[at];
    this.#numbers[at] = sequence;
    if (length < LONG_COPY) for (let k = 0; k < length; k++) slot[k] = source[offset + k];
    else slot.set(length === source.length ? source : source.subarray(offset, offset + length));
  }
}

/**
 * The iterates on one link. Step k may read the peer's messages k - bound to k: in-step delivery is the bound 0, and
 * free delivery the bound Infinity, which also admits later ones.
 *
 * Both ends send and wait, so neither is ever more than bound + 1 messages ahead. That limits what each must keep,
 * and needs no acknowledgements: whoever misses a message asks for it.
 */
export class ValueLane {
  readonly #bound: number;
  readonly #received: Ring;
  #sent: Ring | undefined;
  #lastSent = -1;
  /** The highest number received. */
  newest = -1;
  /** The number of the message that `read` last gave. */
  lastRead = -1;

  constructor(bound: number) {
    this.#bound = bound;
    this.#received = new Ring(Number.isFinite(bound) ? 2 * bound + 2 : 1);
  }

  /** `step` is the next step of the agent that reads this lane. */
  accept(frame: Frame, step: number): void {
    const { sequence } = frame;
    const useless =
      this.#bound === Number.POSITIVE_INFINITY
        ? sequence <= this.newest
        : sequence < step - this.#bound || sequence > step + this.#bound + 1;
    if (useless) return;
    this.#received.put(sequence, frame.numbers, frame.offset, frame.length);
    if (sequence > this.newest) this.newest = sequence;
  }

  /** The number of the newest message that this step may read, or -1 if it must wait. */
  available(step: number): number {
    if (this.#bound === Number.POSITIVE_INFINITY) return this.newest;
    const oldest = Math.max(0, step - this.#bound);
    for (let sequence = Math.min(step, this.newest); sequence >= oldest; sequence--) {
      if (this.#received.get(sequence)) return sequence;
    }
    return -1;
  }

  has(sequence: number): boolean {
    return this.#received.get(sequence) !== undefined;
  }

  read(sequence: number, step: number): Float64Array {
    const message = this.#received.get(sequence);
    const isInBound = this.#bound === Number.POSITIVE_INFINITY || (sequence <= step && step - sequence <= this.#bound);
    invariant(message !== undefined && isInBound, "a step reads a message within the staleness bound");
    this.lastRead = sequence;
    return message as Float64Array;
  }

  /** Keeps a message that went over a path that may lose it. */
  keep(sequence: number, message: Float64Array): void {
    this.#sent ??= new Ring(Number.isFinite(this.#bound) ? this.#bound + 2 : 1);
    this.#sent.put(sequence, message, 0, message.length);
    this.#lastSent = sequence;
  }

  /** The kept message that best serves a peer waiting at this step. */
  kept(step: number): { sequence: number; message: Float64Array } | undefined {
    const sequence = Number.isFinite(this.#bound) ? Math.min(step, this.#lastSent) : this.#lastSent;
    const message = sequence >= Math.max(0, step - this.#bound) ? this.#sent?.get(sequence) : undefined;
    return message && { sequence, message };
  }
}
