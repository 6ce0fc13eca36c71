import type { LocalModel } from "../../../problem/parts/local-model.ts";
import type { Multipliers } from "./multipliers.ts";

export interface MailboxLayout {
  /** Messages carry x alone, as no agent has multipliers that act on another. */
  readonly primalOnly?: boolean;
  /** By neighbour, the length of a tail that the method fills itself. */
  readonly tails?: readonly number[];
}

/**
 * An agent's view of its neighbours. The message to j holds the coordinates of x that j's terms read, then the dual
 * term L_ij'u_i of this agent's multipliers on x_j. Sending the product means that neither u_i nor L_ij has to travel.
 */
export class Mailbox {
  /** The own vector, then the copies; `x` is a view of the first part. */
  readonly held: Float64Array;
  readonly x: Float64Array;
  /** L'u on the own coordinates, from everyone's multipliers, as of the last `read`. */
  readonly slope: Float64Array;
  readonly outbox: readonly Float64Array[];
  /** By neighbour: the end of the message to it, and where the tail of its own messages begins. */
  readonly tails: readonly Float64Array[];
  readonly tailStarts: readonly number[];
  readonly #model: LocalModel;
  readonly #hasDualTerms: boolean;
  readonly #dualTerm: Float64Array;

  constructor(model: LocalModel, x: Float64Array | undefined, { primalOnly = false, tails }: MailboxLayout = {}) {
    const copies = model.borrowed.map(({ coordinates }) => coordinates.length);
    const dualTerms = primalOnly ? 0 : 1;
    const heads = model.lent.map((lent, j) => lent.length + dualTerms * copies[j]);
    this.#model = model;
    this.#hasDualTerms = !primalOnly;
    this.#dualTerm = new Float64Array(model.held);
    this.held = new Float64Array(model.held);
    this.x = this.held.subarray(0, model.size);
    if (x) this.x.set(x);
    this.slope = new Float64Array(model.size);
    this.outbox = heads.map((head, j) => new Float64Array(head + (tails?.[j] ?? 0)));
    this.tails = this.outbox.map((message, j) => message.subarray(heads[j]));
    this.tailStarts = model.lent.map((lent, j) => copies[j] + dualTerms * lent.length);
  }

  read(inbox: readonly Float64Array[]): void {
    const { held, slope } = this;
    const { borrowed, lent } = this.#model;
    const dualTerm = this.#dualTerm;
    for (let k = 0; k < slope.length; k++) slope[k] = dualTerm[k];
    for (let j = 0; j < inbox.length; j++) {
      const message = inbox[j];
      const { offset } = borrowed[j];
      const copies = borrowed[j].coordinates.length;
      for (let k = 0; k < copies; k++) held[offset + k] = message[k];
      if (!this.#hasDualTerms) continue;
      const own = lent[j];
      for (let k = 0; k < own.length; k++) slope[own[k]] += message[copies + k];
    }
  }

  writeX(): void {
    const { held, outbox } = this;
    const { lent } = this.#model;
    for (let j = 0; j < outbox.length; j++) {
      const own = lent[j];
      const message = outbox[j];
      for (let k = 0; k < own.length; k++) message[k] = held[own[k]];
    }
  }

  writeDualTerms(multipliers: Multipliers): void {
    const { borrowed, lent } = this.#model;
    const dualTerm = this.#dualTerm;
    for (let k = 0; k < dualTerm.length; k++) dualTerm[k] = 0;
    multipliers.addDualTerm(dualTerm);
    for (let j = 0; j < borrowed.length && this.#hasDualTerms; j++) {
      const { offset, coordinates } = borrowed[j];
      const message = this.outbox[j];
      const start = lent[j].length;
      for (let k = 0; k < coordinates.length; k++) message[start + k] = dualTerm[offset + k];
    }
  }
}
