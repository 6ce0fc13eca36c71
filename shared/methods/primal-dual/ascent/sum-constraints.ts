import { affine } from "../../../linalg/sparse.ts";
import type { Block } from "../../../problem/parts/local-model.ts";
import type { Term } from "../../../problem/parts/part.ts";
import { Halt, type MethodContext } from "../../method.ts";
import type { Dialogue } from "../../network.ts";
import type { Mailbox } from "../common/mailbox.ts";
import type { SimpleCost } from "../common/simple-cost.ts";
import { exchangeTerms } from "../common/term-exchange.ts";
import type { BestResponse } from "./best-response.ts";
import { refuseUnboundedSlope, slopeBounds, summandsOf } from "./summands.ts";

/** A `sum` that this agent owns. */
export interface OwnedSum {
  readonly block: Block;
  /** Its one multiplier. */
  readonly y: Float64Array;
  /** By agent, this one and then each neighbour: a bound on the length of the sum's gradient there, after scaling. */
  readonly slopes: number[];
  readonly z: Float64Array;
  /** By row, y times a subgradient. */
  readonly dual: Float64Array;
  readonly pieces: readonly { fn: Term["fn"]; z: Float64Array; dual: Float64Array }[];
  step: number;
}

/** A summand of an owned sum, as lent to the agent that it reads. */
interface Loan {
  readonly sum: OwnedSum;
  readonly term: Term;
  /** Where its subgradient goes. Empty if it is smooth, as the owner can then work that out. */
  readonly dual: Float64Array;
}

export interface SumConstraints {
  readonly owned: readonly OwnedSum[];
  /** The summands that read this agent's vector, whoever owns them. They must be the first terms of its response. */
  readonly carried: readonly Term[];
  /** By neighbour, the length of the tail that these need in a message. */
  readonly tails: readonly number[];
  /** Takes the carried summands' weights and the lent ones' subgradients from the messages. */
  read(inbox: readonly Float64Array[], mail: Mailbox, response: BestResponse): void;
  write(mail: Mailbox, response: BestResponse): void;
}

function own(block: Block, agents: number): OwnedSum {
  const [z, dual] = [0, 1].map(() => new Float64Array(block.fn.size));
  const pieces = (block.fn.sum?.summands ?? []).map(({ fn, offset }) => ({
    fn,
    z: z.subarray(offset, offset + fn.size),
    dual: dual.subarray(offset, offset + fn.size),
  }));
  return { block, y: new Float64Array(1), slopes: new Array(agents).fill(0), z, dual, pieces, step: 0 };
}

const reportedRows = ({ fn }: Term): number => (fn.smooth ? 0 : fn.size);

/** y = max(0, y + step (sum - upper)) */
export function ascendSum(sum: OwnedSum, held: Float64Array): void {
  const { block, y, z, pieces, step } = sum;
  affine(block.matrix, held, block.b, z);
  let excess = -(block.fn.sum?.upper ?? 0);
  for (let s = 0; s < pieces.length; s++) excess += pieces[s].fn.value(pieces[s].z);
  y[0] = Math.max(0, y[0] + step * excess);
}

/** Completes `dual` with the smooth summands' gradients at the last point of `ascendSum`. */
export function dualOfSum({ y, dual, pieces }: OwnedSum): Float64Array | number {
  if (pieces.every(({ fn }) => fn.smooth)) return y[0];
  for (const { fn, z, dual: rows } of pieces) {
    if (!fn.smooth) continue;
    fn.smooth.gradient(z, rows);
    for (let m = 0; m < rows.length; m++) rows[m] *= y[0];
  }
  return dual;
}

/** Gives each summand to the agent that it reads, who answers with its slope in coordinates scaled by `columns`. */
export function* shareSums(context: MethodContext, cost: SimpleCost, columns: Float64Array): Dialogue<SumConstraints> {
  const { part, model, neighbours, network, settings } = context;
  const names = [part.name, ...neighbours.map(({ name }) => name)];
  const owned = model.blocks.filter(({ fn }) => fn.sum).map((block) => own(block, names.length));
  const loans = names.map((): Loan[] => []);
  for (const sum of owned) {
    for (const term of summandsOf(sum.block)) {
      const dual = sum.dual.subarray(term.offset, term.offset + reportedRows(term));
      loans[names.indexOf(term.agent)].push({ sum, term, dual });
    }
  }
  const [kept, ...sent] = loans.map((list) => list.map(({ term }) => term));
  const carried = [kept, ...(yield* exchangeTerms(network, sent))];

  const [ownSlopes, ...replies] = carried.map((terms) =>
    Float64Array.from(terms, (term) => {
      const reason = refuseUnboundedSlope(term, part.name, cost);
      if (reason) throw new Halt("refused", `${settings.method} ${reason}`);
      return Math.sqrt(slopeBounds(term, cost).reduce((sum, slope, k) => sum + (slope * columns[k]) ** 2, 0));
    }),
  );
  const notes = yield* network.exchange(replies.map((slopes) => ({ vectors: [slopes] })));
  for (const [agent, slopes] of [ownSlopes, ...notes.map(({ vectors }) => vectors[0])].entries()) {
    for (const [s, { sum }] of loans[agent].entries()) sum.slopes[agent] += slopes[s];
  }
  return { owned, carried: carried.flat(), ...correspondence(loans, carried) };
}

/**
 * The tail of a message holds the multiplier of each summand lent to the receiver, then the subgradients of the
 * summands with kinks that are carried for it. Both lists go by agent: this one, then each neighbour.
 */
function correspondence(
  loans: readonly (readonly Loan[])[],
  carried: readonly (readonly Term[])[],
): Pick<SumConstraints, "tails" | "read" | "write"> {
  const rows = carried.map((terms) => terms.map(reportedRows));
  return {
    tails: rows.slice(1).map((counts, j) => counts.reduce((sum, count) => sum + count, loans[j + 1].length)),
    read(inbox, mail, response) {
      let t = 0;
      for (; t < loans[0].length; t++) response.weights[t] = loans[0][t].sum.y[0];
      for (let j = 0; j < inbox.length; j++) {
        let at = mail.tailStarts[j];
        for (let s = 0; s < rows[j + 1].length; s++) response.weights[t++] = inbox[j][at++];
        for (const { dual } of loans[j + 1]) for (let m = 0; m < dual.length; m++) dual[m] = inbox[j][at++];
      }
    },
    write(mail, response) {
      let t = 0;
      for (; t < loans[0].length; t++) {
        const { dual } = loans[0][t];
        for (let m = 0; m < dual.length; m++) dual[m] = response.duals[t]?.[m] ?? 0;
      }
      for (let j = 0; j < mail.tails.length; j++) {
        const tail = mail.tails[j];
        let at = 0;
        for (const { sum } of loans[j + 1]) tail[at++] = sum.y[0];
        for (let s = 0; s < rows[j + 1].length; s++, t++) {
          for (let m = 0; m < rows[j + 1][s]; m++) tail[at++] = response.duals[t]?.[m] ?? 0;
        }
      }
    },
  };
}
