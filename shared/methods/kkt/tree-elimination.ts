// A symmetric system that is the sum of the agents' own, solved exactly along the spanning tree. Each agent eliminates the
// unknowns that nobody outside its subtree touches, and hands the Schur complement on the others to its parent.
import { transient } from "../../linalg/dense.ts";
import { type AssemblyTree, assemblyTree } from "../../linalg/multifrontal/assembly-tree.ts";
import { type DenseBlock, Factor, type Values } from "../../linalg/multifrontal/factor.ts";
import type { Pattern } from "../../linalg/multifrontal/ordering.ts";
import type { MethodContext } from "../method.ts";
import type { Dialogue, Network, Note } from "../network.ts";

export type Position = Pick<MethodContext, "network" | "model" | "index" | "agents" | "neighbours">;

/** What one factorisation takes over the whole network, before any pivoting. */
export interface Cost {
  /** Multiply-adds, and numbers in the factors. */
  readonly work: number;
  readonly stored: number;
  /** The most unknowns in one dense front. */
  readonly largest: number;
}

export interface Factorisation {
  /** A front outgrew the limit or a pivot was NaN, and every solution is zero. */
  readonly hasFailed: boolean;
  /** Some pivot has lost most of its digits. */
  readonly isDoubtful: boolean;
  /** The number of negative eigenvalues. */
  readonly negatives: number;
  /** Rounding may hide further ones. */
  readonly isInertiaGuessed: boolean;
}

export interface Solved {
  /** For each wanted right side, the solution on this agent's unknowns. */
  readonly solutions: Float64Array[];
  /** For each of them, its product with the solution of the first. */
  readonly products: Float64Array;
  /** The network's sums of the caller's own numbers. */
  readonly sums: Float64Array;
}

/** A front of this many unknowns takes 200 MB, and the message that it makes half of that. */
export const MOST_FRONT = 5000;
/** A variable's name across the network is its owner's index times this, plus its coordinate. */
const COORDINATES = 2 ** 26;
/** Added to the diagonal of each variable, so that one on which nothing depends stays where it is. */
export const REGULARISATION = 1e-16;

/** A solve's sums end in the counts of failures, doubts, negative eigenvalues and guessed signs. */
export const FLAGS = 4;
const NOTHING: Float64Array = new Float64Array(0);

export class TreeElimination {
  cost!: Cost;
  state: Factorisation = { hasFailed: false, isDoubtful: false, negatives: 0, isInertiaGuessed: false };
  readonly #network: Network;
  /** This agent's unknowns, the variables first, and of them the held ones. Those of its children that it does not hold follow them. */
  readonly #own: number;
  readonly #variables: number;
  #pattern!: Pattern;
  #tree!: AssemblyTree;
  #factor: Factor | undefined;
  /** The variables that go up, and by child those that come up, alone and followed by what it last deferred. */
  #kept: number[] = [];
  readonly #children: { readonly kept: Int32Array; readonly unknowns: number[] }[] = [];

  private constructor(network: Network, own: number, variables: number) {
    this.#network = network;
    this.#own = own;
    this.#variables = variables;
  }

  /** Finds where each variable is eliminated, and in which order. Cliques may hold only variables. */
  static *analyse(position: Position, variables: number, own: Omit<Pattern, "isKept">): Dialogue<TreeElimination> {
    const elimination = new TreeElimination(position.network, own.size, variables);
    yield* position.network.sweep(
      (children) => elimination.#plan(position, own, children),
      (answer) => {
        const totals = answer.vectors[0];
        const [work, stored, largest] = totals;
        elimination.cost = { work, stored, largest };
        return elimination.#children.map(() => ({ vectors: [totals] }));
      },
    );
    return elimination;
  }

  /** A variable is eliminated by the first agent whose subtree has all that hold it. Only its owner knows how many do. */
  #plan({ model, index, neighbours }: Position, own: Omit<Pattern, "isKept">, children: readonly Note[]): Note {
    const names = Array.from({ length: own.size }, (_, k) => index * COORDINATES + k);
    const seen = names.map(() => 1);
    const holders = names.map((_, k): number => Number(k >= model.held || k < model.size));
    model.borrowed.forEach(({ coordinates, offset }, j) => {
      for (const [k, coordinate] of coordinates.entries())
        names[offset + k] = neighbours[j].index * COORDINATES + coordinate;
      for (const k of model.lent[j] ?? []) holders[k]++;
    });
    const known = new Map<number, number>();
    if (children.length > 0) for (let k = 0; k < model.held; k++) known.set(names[k], k);
    const cliques = [...own.cliques];
    const totals = new Float64Array(3);
    for (const { vectors } of children) {
      const [theirTotals, theirNames, theirSeen, theirHolders, ...blocks] = vectors;
      const kept = Int32Array.from(theirNames, (name, i) => {
        const k = known.get(name) ?? names.push(name) - 1;
        known.set(name, k);
        seen[k] = (seen[k] ?? 0) + theirSeen[i];
        holders[k] = Math.max(holders[k] ?? 0, theirHolders[i]);
        return k;
      });
      this.#children.push({ kept, unknowns: Array.from(kept) });
      for (const block of blocks) cliques.push(Int32Array.from(block, (i) => kept[i]));
      for (const k of [0, 1]) totals[k] += theirTotals[k];
      totals[2] = Math.max(totals[2], theirTotals[2]);
    }
    const isKept = Uint8Array.from(seen, (count, k) => Number(count !== holders[k]));
    this.#pattern = { size: names.length, first: own.first, second: own.second, cliques, isKept };
    this.#tree = assemblyTree(this.#pattern, false);
    const { outputs, work, stored, largest } = this.#tree;
    this.#kept = [...isKept.keys()].filter((k) => isKept[k]);
    const place = new Int32Array(names.length);
    for (const [i, k] of this.#kept.entries()) place[k] = i;
    totals[0] += work;
    totals[1] += stored;
    totals[2] = Math.max(totals[2], largest);
    const ofKept = (list: number[]): Float64Array => Float64Array.from(this.#kept, (k) => list[k]);
    const blocks = outputs.map(({ border }) => Float64Array.from(border, (k) => place[k]));
    return { vectors: [totals, ofKept(names), ofKept(seen), ofKept(holders), ...blocks] };
  }

  /**
   * Solves for the last `wanted` right sides in one sweep. The system is the last one, or is factored from `values` on the way up. Each
   * agent gives its own share of the matrix and of the right sides.
   */
  *solve(rights: readonly Float64Array[], wanted: number, sums: ArrayLike<number>, values?: Values): Dialogue<Solved> {
    const count = rights.length;
    let solutions: Float64Array[] = [];
    let totals = NOTHING;
    let going: number[] = [];
    const climb = (children: readonly Note[]): Note => {
      // The products, the caller's sums, and the flags.
      totals = transient(count + sums.length + FLAGS);
      totals.set(sums, count);
      for (const { vectors } of children) for (let k = 0; k < totals.length; k++) totals[k] += vectors[0][k];
      const schur = values ? this.#factorise(values, children, totals.subarray(-FLAGS)) : [];
      const factor = this.#factor;
      if (!factor || (values ? totals[totals.length - FLAGS] > 0 : this.state.hasFailed)) return { vectors: [totals] };
      going = factor.deferred.length > 0 ? [...this.#kept, ...factor.deferred] : this.#kept;
      const message = transient(count * going.length);
      for (let n = 0; n < count; n++) {
        const [b, scaled] = [transient(factor.size), transient(factor.size)];
        b.set(rights[n]);
        for (let j = 0; j < children.length; j++) {
          const { unknowns } = this.#children[j];
          const theirs = children[j].vectors[1];
          for (let i = 0, at = n * unknowns.length; i < unknowns.length; i++) b[unknowns[i]] += theirs[at++];
        }
        factor.forwards(b, scaled);
        for (let i = 0; i < going.length; i++) message[n * going.length + i] = b[going[i]];
        solutions.push(scaled);
        let product = 0;
        for (let k = 0, first = solutions[0]; k < b.length; k++) product += first[k] * b[k];
        totals[n] += product;
      }
      solutions = solutions.slice(count - wanted);
      return { vectors: [totals, message].concat(schur) };
    };
    const descend = ({ vectors }: Note): Note[] => {
      totals = vectors[0];
      if (values) {
        const [failures, doubts, negatives, guesses] = totals.subarray(-FLAGS);
        this.state = { hasFailed: failures > 0, isDoubtful: doubts > 0, negatives, isInertiaGuessed: guesses > 0 };
      }
      if (this.state.hasFailed) {
        solutions = rights.slice(count - wanted).map(() => transient(this.#own));
        return this.#children.map(() => ({ vectors: [totals] }));
      }
      for (let n = 0; n < wanted; n++) {
        for (let i = 0; i < going.length; i++) solutions[n][going[i]] = vectors[1][n * going.length + i];
        this.#factor?.backwards(solutions[n]);
      }
      return this.#children.map(({ unknowns }) => {
        const message = transient(wanted * unknowns.length);
        for (let n = 0, at = 0; n < wanted; n++)
          for (let i = 0; i < unknowns.length; i++) message[at++] = solutions[n][unknowns[i]];
        return { vectors: [totals, message] };
      });
    };
    yield* this.#network.sweep(climb, descend);
    return { solutions, products: totals.subarray(count - wanted, count), sums: totals.subarray(count, -FLAGS) };
  }

  /** Returns, for the parent, the diagonal and the bulk of the kept variables, then each block in two vectors. */
  #factorise(values: Values, children: readonly Note[], flags: Float64Array): Float64Array[] {
    if (flags[0] > 0) return [];
    const { size, isKept } = this.#pattern;
    const [diagonal, bulk] = [transient(size), transient(size)];
    diagonal.set(values.diagonal);
    bulk.set(values.bulk);
    const blocks: DenseBlock[] = [...values.blocks];
    let next = size;
    children.forEach(({ vectors }, j) => {
      const child = this.#children[j];
      for (let i = 0; i < child.kept.length; i++) {
        diagonal[child.kept[i]] += vectors[2][i];
        bulk[child.kept[i]] += vectors[3][i];
      }
      child.unknowns.length = child.kept.length;
      for (let v = 4; v < vectors.length; v += 2) {
        blocks.push({ deferred: vectors[v], triangle: vectors[v + 1] });
        for (let i = 0; i < vectors[v].length; i++) child.unknowns.push(next++);
      }
    });
    for (let k = 0; k < size; k++) {
      if (k >= this.#variables && k < this.#own) continue;
      if (!isKept[k]) diagonal[k] += REGULARISATION;
      bulk[k] ||= Number.MIN_VALUE;
    }
    const factor = this.#factor ?? new Factor(this.#pattern, this.#tree);
    this.#factor = factor;
    const schur = factor.factorise({ diagonal, bulk, entries: values.entries, blocks }, MOST_FRONT);
    flags[0] += Number(!schur);
    flags[1] += Number(factor.isDoubtful);
    flags[2] += factor.negatives;
    flags[3] += Number(factor.isInertiaGuessed);
    const ofKept = (vector: Float64Array): Float64Array => {
      const picked = transient(this.#kept.length);
      for (let i = 0; i < picked.length; i++) picked[i] = vector[this.#kept[i]];
      return picked;
    };
    return [
      ofKept(diagonal),
      ofKept(factor.bulk),
      ...(schur ?? []).flatMap((block) => [block.deferred, block.triangle]),
    ];
  }
}
