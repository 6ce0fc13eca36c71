// The last front of an arrow: the unknowns that all agents have in common. Its matrix is a network sum, which all factor alike.
import { type AssemblyTree, assemblyTree } from "../../linalg/multifrontal/assembly-tree.ts";
import { type DenseBlock, Factor } from "../../linalg/multifrontal/factor.ts";
import type { Pattern } from "../../linalg/multifrontal/ordering.ts";
import { MOST_FRONT, REGULARISATION } from "./tree-elimination.ts";

/** A band of more entries than this is planned as one dense block. */
const MOST_BAND = 2e6;

const isSame = (a: Float64Array, b: Float64Array): boolean => {
  let k = 0;
  while (k < a.length && a[k] === b[k]) k++;
  return k === a.length && k === b.length;
};

/** The agents of a process would all make the same plan and the same factors, so they share the last that was made. */
let lastBorder: WeakRef<Border> | undefined;

/**
 * With totals, the unknowns are a multiplier for each of their `ties` entries, and then those entries. The summed numbers
 * are the diagonal, the bulk, and then one triangle over the unknowns that any agent couples or, if that is much
 * shorter, each diagonal that any agent fills.
 */
export class Border {
  readonly size: number;
  readonly ties: number;
  /** The numbers in one sum of the matrix. */
  readonly length: number;
  readonly tree: AssemblyTree;
  readonly #marks: Float64Array;
  readonly #pattern: Pattern;
  /** Where row i of the triangle would have its column 0, and the column of each unknown; or where each diagonal starts. */
  readonly #starts: Int32Array;
  readonly #columns: Int32Array | undefined;
  #last: { readonly numbers: Float64Array; readonly factor: Factor | undefined } | undefined;

  /** An agent's share of the pattern: which unknowns its blocks couple, and then how far apart they are. */
  static marksOf(size: number, blocks: readonly Int32Array[]): Float64Array {
    const marks = new Float64Array(2 * size);
    for (const block of blocks.filter(({ length }) => length > 1)) {
      if (block.length > MOST_FRONT) marks.fill(1, size);
      for (const i of block) {
        marks[i] = 1;
        if (block.length <= MOST_FRONT) for (const j of block) if (j > i) marks[size + j - i] = 1;
      }
    }
    return marks;
  }

  /** From the network's sum of `marksOf`. */
  static of(marks: Float64Array, ties: number): Border {
    const last = lastBorder?.deref();
    const border = last?.ties === ties && isSame(last.#marks, marks) ? last : new Border(marks, ties);
    lastBorder = new WeakRef(border);
    return border;
  }

  private constructor(marks: Float64Array, ties: number) {
    const size = marks.length / 2;
    [this.#marks, this.size, this.ties, this.#starts] = [marks, size, ties, new Int32Array(size)];
    const all = Int32Array.from({ length: size }, (_, k) => k);
    const coupled = all.filter((k) => marks[k] > 0);
    const distances = all.filter((d) => d > 0 && marks[size + d] > 0);
    const band = distances.reduce((count, d) => count + size - d, 0);
    const isDense = band > Math.min(coupled.length ** 2 / 4, MOST_BAND);
    const [first, second]: number[][] = [[], []];
    this.length = 2 * size;
    if (isDense) {
      this.#columns = new Int32Array(size);
      for (const [column, k] of coupled.entries()) {
        [this.#columns[k], this.#starts[k]] = [column, this.length - column];
        this.length += coupled.length - column;
      }
    }
    // The pattern has no pair twice, and a band may have those of the ties already.
    const hasTies = !isDense && distances.includes(ties);
    for (const d of isDense ? [] : distances) {
      this.#starts[d] = this.length;
      this.length += size - d;
      for (let k = d; k < size; k++) first.push(k - d) && second.push(k);
    }
    for (let k = 0; k < ties && !hasTies; k++) first.push(k) && second.push(ties + k);
    const [cliques, isKept] = [isDense ? [coupled] : [], new Uint8Array(size)];
    this.#pattern = { size, first: Int32Array.from(first), second: Int32Array.from(second), cliques, isKept };
    this.tree = assemblyTree(this.#pattern, false);
  }

  /** Adds a block over these unknowns to an agent's share of the matrix. */
  add(unknowns: Int32Array, { triangle }: DenseBlock, numbers: Float64Array): void {
    const [starts, columns] = [this.#starts, this.#columns];
    for (let a = 0, at = 0; a < unknowns.length; a++) {
      const i = unknowns[a];
      numbers[i] += triangle[at++];
      for (let b = a + 1; b < unknowns.length; b++) {
        const j = unknowns[b];
        if (columns) numbers[i < j ? starts[i] + columns[j] : starts[j] + columns[i]] += triangle[at++];
        else numbers[i < j ? starts[j - i] + i : starts[i - j] + j] += triangle[at++];
      }
    }
  }

  /** Of the network's sum. The factors are never changed. Undefined if the factorisation fails. */
  factor(numbers: Float64Array): Factor | undefined {
    if (this.#last && isSame(this.#last.numbers, numbers)) return this.#last.factor;
    const { size, ties } = this;
    const { first, second, cliques } = this.#pattern;
    const diagonal = numbers.slice(0, size).map((entry, k) => (k < ties ? entry : entry + REGULARISATION));
    const bulk = numbers.slice(size, 2 * size).map((sum, k) => sum || (k < ties ? -1 : 1) * Number.MIN_VALUE);
    const rest = numbers.subarray(2 * size);
    const entries = new Float64Array(first.length);
    if (cliques.length === 0) entries.set(rest);
    for (let e = 0; e < first.length; e++) if (ties > 0 && second[e] - first[e] === ties) entries[e] -= 1;
    const blocks = cliques.map(() => ({ deferred: new Float64Array(0), triangle: rest }));
    const factor = new Factor(this.#pattern, this.tree);
    this.#last = { numbers, factor: factor.factorise({ diagonal, bulk, entries, blocks }, MOST_FRONT) && factor };
    return this.#last.factor;
  }
}
