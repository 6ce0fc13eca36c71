// The only `Network` that a model, a method or the verdict gets in a masked run. It has sums and nothing else, and an
// agent's numbers leave it only under masks: the pairwise masking of Bonawitz et al. (2017), with a fixed cohort.
//
// A mask is used once. Keys are made when this is built, for one generation, and are kept nowhere else. Each pair reads
// its masks from one stream, which only moves forward. A link resends the bytes that it was given.
import { Halt } from "../../methods/method.ts";
import type { Dialogue, Network, Totals } from "../../methods/network.ts";
import { cannotMask, cohortRefusal, type Partner, partnersOf } from "../../problem/planning/cohort.ts";
import type { Plan } from "../../problem/planning/plan.ts";
import { HUGE, type SpanningTree } from "../spanning-tree.ts";
import { accumulate, decode, encode, RANGE, UNIT } from "./fixed-point.ts";

/** The next words of the masks that two agents share, which the caller may overwrite. */
export type MaskStream = (words: number) => Int32Array;

/** What an agent shows of its key. */
export interface Offer {
  readonly key: string;
  readonly signature?: string;
}

/** The cryptography, which a driver supplies. A `subject` says whose key it is and for when, and is signed with it. */
export interface Keyring {
  newKey(subject: string): Offer & { streamWith(theirKey: string): MaskStream };
  isSignedBy(identity: string, subject: string, offer: Offer): boolean;
}

export interface MaskedSetup {
  readonly plan: Plan;
  readonly agent: number;
  readonly generation: number;
  readonly keyring: Keyring | undefined;
  readonly counters: { maskedSums: number };
}

interface Mask {
  readonly next: MaskStream;
  readonly subtracts: boolean;
}

type Offers = [agent: number, offer: Offer][];

const refusal = (message: string): Halt => new Halt("refused", message, { isPublic: true });
export const forbidden = (operation: string): Halt =>
  refusal(`a masked run has only sums, and this problem or method needs ${operation}`);

/** For a run that ends at a limit with this objective, if what masks round away is the likely cause. */
export function roundingAdvice({ settings, agents }: Plan, objective: number | null | undefined): string | undefined {
  if (!settings.masked || !(Math.abs(objective ?? 1) < agents.length * UNIT * 2 ** 53)) return undefined;
  return "Masked sums round to about 1e-38, which may hide this objective: write the problem in smaller units.";
}

/** Frames carry doubles, and copy their bits as they are. */
const asDoubles = ({ buffer, byteOffset, length }: Int32Array): Float64Array =>
  new Float64Array(buffer, byteOffset, length / 2);
const asWords = ({ buffer, byteOffset, length }: Float64Array): Int32Array =>
  new Int32Array(buffer, byteOffset, 2 * length);

/** Partners need not be neighbours, so all offers climb the tree, and each subtree gets back those that it needs. */
function* swapOffers(
  tree: SpanningTree,
  partners: readonly (readonly Partner[])[],
  own: Offers,
): Dialogue<Map<number, Offer>> {
  let [below, heard] = [[] as Offers[], new Map<number, Offer>()];
  yield* tree.sweep(
    (children) => {
      below = children.map(({ data }) => data as Offers);
      return { vectors: [], data: own.concat(below.flat()) };
    },
    ({ data }) => {
      heard = new Map(data as Offers);
      return below.map((offers) => {
        const needed = new Set(offers.flatMap(([agent]) => [agent, ...partners[agent].map((each) => each.agent)]));
        return { vectors: [], data: [...needed].map((agent) => [agent, heard.get(agent)]) };
      });
    },
  );
  return heard;
}

export class MaskedNetwork implements Network {
  readonly resolution: number;
  readonly #tree: SpanningTree;
  readonly #setup: MaskedSetup;
  readonly #masks: readonly Mask[];

  /** Agrees on keys. The tree must span all agents. */
  static *open(tree: SpanningTree, setup: MaskedSetup): Dialogue<MaskedNetwork> {
    const { plan, agent, generation, keyring } = setup;
    const cause = cohortRefusal(plan);
    if (cause || !keyring) throw refusal(cannotMask(cause ?? "its host has no keys"));
    const subjectOf = (owner: number): string => `${plan.revision}.${generation}.${owner}`;
    const partners = partnersOf(plan);
    const { streamWith, ...offer } = keyring.newKey(subjectOf(agent));
    const offers = yield* swapOffers(tree, partners, [[agent, offer]]);
    // These were resent for this agent's last incarnation. The sender starts over when it hears this one.
    while (offers.get(agent)?.key !== offer.key) yield;
    const masks = partners[agent].map(({ agent: partner, party }) => {
      const theirs = offers.get(partner);
      if (!theirs || (party.key !== undefined && !keyring.isSignedBy(party.key, subjectOf(partner), theirs))) {
        throw refusal(`a key for masks in the name of ${party.name} does not bear its signature`);
      }
      return { next: streamWith(theirs.key), subtracts: partner < agent };
    });
    return new MaskedNetwork(tree, setup, masks);
  }

  private constructor(tree: SpanningTree, setup: MaskedSetup, masks: readonly Mask[]) {
    this.#tree = tree;
    this.#setup = setup;
    this.#masks = masks;
    this.resolution = setup.plan.agents.length * UNIT;
  }

  exchange(): never {
    throw forbidden("messages between neighbours");
  }

  broadcast(): never {
    throw forbidden("one agent's vector");
  }

  sweep(): never {
    throw forbidden("messages along the tree");
  }

  *reduce({ sum: own = [], max = [] }: Parameters<Network["reduce"]>[0]): Dialogue<Totals> {
    if (max.length > 0) throw forbidden("a maximum");
    const { length } = own;
    const limit = RANGE / this.#setup.plan.agents.length;
    // One more entry counts the agents that have a number which is not finite.
    const finite = new Float64Array(length + 2);
    finite.set(own);
    let marks: Float64Array | undefined;
    for (let k = 0; k < length; k++) {
      const value = finite[k];
      if (Math.abs(value) < limit) continue;
      if (Math.abs(value) < HUGE) throw this.#outOfRange(limit);
      marks ??= new Float64Array(2 * length + 1);
      marks.set([Number(!(value < 0)), Number(!(value > 0))], 2 * k);
      [finite[k], finite[length]] = [0, 1];
    }
    const totals = yield* this.#sum(finite);
    const sum = totals.slice(0, length);
    const counts = totals[length] > 0 ? yield* this.#sum(marks ?? new Float64Array(2 * length + 1)) : [];
    for (let k = 0; 2 * k + 1 < counts.length; k++) {
      const [rises, falls] = [counts[2 * k] > 0, counts[2 * k + 1] > 0];
      if (rises || falls) sum[k] = rises && falls ? Number.NaN : rises ? HUGE : -HUGE;
    }
    return { sum, max: new Float64Array(0) };
  }

  /** Nothing else here sends an agent's numbers. The last of them is 0, and comes back as noise unless all masks cancel. */
  *#sum(own: Float64Array): Dialogue<Float64Array> {
    this.#setup.counters.maskedSums++;
    let words = encode(own);
    // Each mask's own memory takes the sum so far, which spares an allocation. The cohort gives every agent a mask.
    for (const { next, subtracts } of this.#masks) {
      const mask = next(words.length);
      accumulate(words, mask, subtracts, mask);
      words = mask;
    }
    const totals = yield* this.#tree.fold(
      asDoubles(words),
      (theirs) => accumulate(words, asWords(theirs), false),
      () => decode(words),
    );
    if (totals[own.length - 1] === 0) return totals;
    throw refusal("the masks of a sum did not cancel, so some agent's keys or messages were tampered with");
  }

  #outOfRange(limit: number): Halt {
    const { plan, agent } = this.#setup;
    return refusal(
      `a number of agent ${plan.agents[agent].name} is out of range for a masked sum, which takes up to ${limit.toExponential(1)} ` +
        "from each agent. Write the problem in units that bring its numbers nearer to 1",
    );
  }
}
