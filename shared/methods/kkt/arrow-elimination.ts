// A symmetric system that is the sum of the agents' own, solved by sums alone. Each agent eliminates all its unknowns
// but those of the border, and the Schur complements on that are added up.
//
// A sum has no room for a deferred pivot, so a small one is taken as it is, and iterative refinement mends the solution.
import { addMultiple, dot, transient } from "../../linalg/dense.ts";
import { type AssemblyTree, assemblyTree } from "../../linalg/multifrontal/assembly-tree.ts";
import { Factor, type Values } from "../../linalg/multifrontal/factor.ts";
import type { Pattern } from "../../linalg/multifrontal/ordering.ts";
import { ceilingOn } from "../ladder.ts";
import type { Dialogue, Network } from "../network.ts";
import { Border } from "./border.ts";
import {
  type Cost,
  type Factorisation,
  FLAGS,
  MOST_FRONT,
  type Position,
  REGULARISATION,
  type Solved,
} from "./tree-elimination.ts";

/** Refinement ends after so many passes, once a correction has this share of the solution's energy, or when it stalls. */
const REFINEMENT = { passes: 8, enough: 1e-14, stall: 0.5 };
const FRONT_STEP = MOST_FRONT / 20;
const FRONT_SIZES = Array.from({ length: 80 }, (_, k) => (k + 1) * FRONT_STEP);

/** A right side after forward elimination, on this agent's unknowns and on the border. */
interface Eliminated {
  readonly own: Float64Array;
  readonly border: Float64Array;
}

export class ArrowElimination {
  cost!: Cost;
  state: Factorisation = { hasFailed: false, isDoubtful: false, negatives: 0, isInertiaGuessed: false };
  /** Whether solutions are refined. Without rows, there is nothing that refinement could mend. */
  refines = false;
  readonly #network: Network;
  /** The given unknowns, the variables first. After them come the multipliers of the ties: sum of shares = total. */
  readonly #given: number;
  readonly #variables: number;
  readonly #pattern: Pattern;
  readonly #tree: AssemblyTree;
  /** The ties' entries, for the scales as they then are. */
  readonly #tieEntries: () => number[];
  /** By unknown of the border, its number here; and by output of the tree, its unknowns in the border. */
  readonly #kept: Int32Array;
  readonly #outputs: Int32Array[];
  #border!: Border;
  #values!: Values;
  #factor!: Factor;
  #borderFactor: Factor | undefined;

  private constructor({ network, model }: Position, w: Float64Array, own: Omit<Pattern, "isKept">) {
    const shares = model.totals?.shares ?? new Int32Array(0);
    const [from, ties] = [model.shared ? 0 : model.size, shares.length];
    [this.#network, this.#given, this.#variables] = [network, own.size, w.length];
    this.#kept = new Int32Array(ties + model.held - from).map((_, k) => (k < ties ? own.size + k : from + k - ties));
    const tied = [...shares.keys()].filter((k) => shares[k] >= 0);
    this.#tieEntries = () => tied.map((k) => w[from + k] / w[shares[k]]);
    const first = Int32Array.from([...own.first, ...tied.map((k) => own.size + k)]);
    const second = Int32Array.from([...own.second, ...tied.map((k) => shares[k])]);
    const [isKept, places] = [new Uint8Array(own.size + ties), new Int32Array(own.size + ties)];
    for (const [place, k] of this.#kept.entries()) [isKept[k], places[k]] = [1, place];
    this.#pattern = { size: isKept.length, first, second, cliques: own.cliques, isKept };
    this.#tree = assemblyTree(this.#pattern, false);
    for (const { border } of this.#tree.fronts) border.sort((a, b) => isKept[a] - isKept[b] || a - b);
    this.#outputs = this.#tree.outputs.map(({ border }) => Int32Array.from(border, (k) => places[k]));
  }

  /** `w` has the scales of the variables. */
  static *analyse(position: Position, w: Float64Array, own: Omit<Pattern, "isKept">): Dialogue<ArrowElimination> {
    const arrow = new ArrowElimination(position, w, own);
    const { work, stored, largest } = arrow.#tree;
    const marks = Border.marksOf(arrow.#kept.length, arrow.#outputs);
    const counts = [work, stored, arrow.#pattern.first.length];
    const { ceiling, sums } = yield* ceilingOn(position.network, FRONT_SIZES, largest, [...counts, ...marks]);
    arrow.#border = Border.of(sums.subarray(counts.length), arrow.#pattern.size - own.size);
    const { tree, length } = arrow.#border;
    arrow.refines = sums[2] > 0;
    arrow.cost = {
      work: sums[0] + tree.work + position.agents * length,
      stored: sums[1] + tree.stored,
      largest: Math.max(tree.largest, Math.min(ceiling, 4 * MOST_FRONT) - FRONT_STEP + 1),
    };
    return arrow;
  }

  /** As `TreeElimination.solve`. It takes one network sum, and one more for each pass of refinement. */
  *solve(rights: readonly Float64Array[], wanted: number, sums: ArrayLike<number>, values?: Values): Dialogue<Solved> {
    const { size } = this.#pattern;
    const width = this.#border.size + 3;
    const targets = rights.slice(-wanted);
    const solutions: Float64Array[] = [];
    const products = transient(wanted);
    const head = sums.length + (values ? this.#border.length + FLAGS : 0);
    const own = transient(head + rights.length * width);
    own.set(sums);
    const isFactored = values ? this.#factorise(values, own.subarray(sums.length, head)) : !this.state.hasFailed;
    let steps = isFactored ? this.#forwards(rights, own.subarray(head)) : [];
    const { sum } = yield* this.#network.reduce({ sum: own });
    if (values) this.#factorBorder(sum.subarray(sums.length, head));
    const solved = { solutions, products, sums: sum.slice(0, sums.length) };
    if (this.state.hasFailed) return { ...solved, solutions: targets.map(() => transient(size)) };

    const [probe] = steps;
    let totals = sum.subarray(head);
    for (let pass = 0, last = Infinity; ; pass++) {
      const measures = steps.map((step, n) => this.#finish(step, probe, totals.subarray(n * width, (n + 1) * width)));
      const errors = measures.slice(-wanted).map(({ energy, whole }) => energy / whole || 0);
      const error = pass === 0 ? Infinity : Math.max(...errors);
      if (error > last) return solved;
      for (const [n, step] of steps.slice(-wanted).entries()) {
        products[n] = measures[steps.length - wanted + n].product;
        // The probe serves every pass.
        const x = this.#backwards(step === probe ? { own: step.own.slice(), border: step.border.slice() } : step);
        if (pass === 0) solutions.push(x);
        else addMultiple(1, x, solutions[n]);
      }
      const isDone = error <= REFINEMENT.enough || error > REFINEMENT.stall * last || pass === REFINEMENT.passes;
      if (isDone || !this.refines) return solved;
      last = error;

      const shares = transient(wanted * width);
      const residuals = targets.map((b, n) => this.#residual(b, solutions[n]));
      steps = this.#forwards(residuals, shares, probe);
      for (const [n, x] of solutions.entries()) {
        shares[(n + 1) * width - 3] += dot(rights[0], x);
        for (let k = 0; k < this.#given; k++) shares[(n + 1) * width - 1] += Math.abs(x[k] * targets[n][k]);
      }
      totals = (yield* this.#network.reduce({ sum: shares })).sum;
      // The ties' entries on the totals themselves are nobody's share.
      for (const [n, x] of solutions.entries()) {
        for (let k = 0, { ties } = this.#border; k < ties; k++) {
          totals[n * width + k] += x[this.#kept[ties + k]];
          totals[n * width + ties + k] += x[this.#kept[k]];
        }
      }
    }
  }

  /** Fills `numbers` with this agent's share of the border's matrix, and its flags. */
  #factorise(values: Values, numbers: Float64Array): boolean {
    const { size, isKept, first } = this.#pattern;
    const [diagonal, bulk, entries] = [transient(size), transient(size), transient(first.length)];
    diagonal.set(values.diagonal);
    bulk.set(values.bulk);
    entries.set(values.entries);
    entries.set(this.#tieEntries(), values.entries.length);
    this.#values = { ...values, entries };
    for (let k = 0; k < size; k++) {
      const sign = k < this.#variables ? 1 : -1;
      if (sign > 0 && !isKept[k]) diagonal[k] += REGULARISATION;
      bulk[k] ||= sign * Number.MIN_VALUE;
    }
    this.#factor ??= new Factor(this.#pattern, this.#tree, true);
    const factor = this.#factor;
    const schur = factor.factorise({ diagonal, bulk, entries, blocks: values.blocks }, MOST_FRONT);
    const flags = [!schur, factor.isDoubtful, factor.negatives, factor.isInertiaGuessed];
    numbers.set(flags.map(Number), this.#border.length);
    if (!schur) return false;
    const kept = this.#kept;
    for (let i = 0; i < kept.length; i++) {
      numbers[i] = diagonal[kept[i]];
      numbers[kept.length + i] = factor.bulk[kept[i]];
    }
    for (const [o, block] of schur.entries()) this.#border.add(this.#outputs[o], block, numbers);
    return true;
  }

  #factorBorder(numbers: Float64Array): void {
    const [failures, doubts, negatives, guesses] = numbers.subarray(-FLAGS);
    const factor = failures === 0 ? this.#border.factor(numbers.subarray(0, -FLAGS)) : undefined;
    this.#borderFactor = factor;
    this.state = {
      hasFailed: !factor,
      isDoubtful: doubts > 0 || factor?.isDoubtful === true,
      negatives: negatives + (factor?.negatives ?? 0) - this.#border.ties,
      isInertiaGuessed: guesses > 0 || factor?.isInertiaGuessed === true,
    };
  }

  /**
   * For each right side, `shares` gets what is left of it on the border, then its product with the probe and its
   * energy, both through the inverse pivots, and has room for one number more.
   */
  #forwards(rights: readonly Float64Array[], shares: Float64Array, probe?: Eliminated): Eliminated[] {
    const kept = this.#kept;
    const steps = rights.map(() => ({ own: transient(this.#pattern.size), border: transient(kept.length) }));
    const b = transient(this.#pattern.size);
    for (let n = 0, at = 0; n < rights.length; n++, at += kept.length + 3) {
      b.fill(0, rights[n].length).set(rights[n]);
      this.#factor.forwards(b, steps[n].own);
      for (let i = 0; i < kept.length; i++) shares[at + i] = b[kept[i]];
      shares[at + kept.length] = dot((probe ?? steps[0]).own, b);
      shares[at + kept.length + 1] = energyOf(steps[n].own, b);
    }
    return steps;
  }

  /** Goes on through the border, from the network's sum of one right side's shares. */
  #finish(step: Eliminated, probe: Eliminated, totals: Float64Array): Record<"product" | "energy" | "whole", number> {
    const b = totals.subarray(0, -3);
    const [product, energy, whole] = totals.subarray(-3);
    this.#borderFactor?.forwards(b, step.border);
    return { product: product + dot(probe.border, b), energy: energy + energyOf(step.border, b), whole };
  }

  /** In place. */
  #backwards({ own: x, border: common }: Eliminated): Float64Array {
    this.#borderFactor?.backwards(common);
    for (let i = 0; i < common.length; i++) x[this.#kept[i]] = common[i];
    this.#factor.backwards(x);
    return x;
  }

  /** This agent's share of b - K x, for the matrix as it was given. */
  #residual(b: Float64Array, x: Float64Array): Float64Array {
    const { first, second, cliques } = this.#pattern;
    const { diagonal, entries, blocks } = this.#values;
    const r = transient(x.length);
    for (let k = 0; k < this.#given; k++) r[k] = b[k] - diagonal[k] * x[k];
    for (let e = 0; e < first.length; e++) {
      r[first[e]] -= entries[e] * x[second[e]];
      r[second[e]] -= entries[e] * x[first[e]];
    }
    for (const [c, clique] of cliques.entries()) {
      const { triangle } = blocks[c];
      for (let i = 0, at = 0; i < clique.length; i++) {
        r[clique[i]] -= triangle[at++] * x[clique[i]];
        for (let j = i + 1; j < clique.length; j++, at++) {
          r[clique[i]] -= triangle[at] * x[clique[j]];
          r[clique[j]] -= triangle[at] * x[clique[i]];
        }
      }
    }
    return r;
  }
}

function energyOf(scaled: Float64Array, b: Float64Array): number {
  let energy = 0;
  for (let k = 0; k < b.length; k++) energy += Math.abs(scaled[k] * b[k]);
  return energy;
}
