// Sparse symmetric indefinite factorisation by fronts. A pivot that is unstable in one front is deferred to its parent.
import { transient } from "../dense.ts";
import { invariant } from "../invariant.ts";
import type { AssemblyTree, FrontPlan } from "./assembly-tree.ts";
import { Front } from "./front.ts";
import type { Pattern } from "./ordering.ts";

/** A dense symmetric block: first over the unknowns that it defers, then over those of its clique or border. */
export interface DenseBlock {
  /** The bulk (see `Front`) of each deferred unknown. */
  readonly deferred: Float64Array;
  /** The upper triangle, row by row. */
  readonly triangle: Float64Array;
}

export interface Values {
  /** By unknown. Those that are kept add nothing. */
  readonly diagonal: Float64Array;
  /** By unknown: see `Front`. It has the diagonals of the blocks counted, and is never 0. */
  readonly bulk: Float64Array;
  /** By entry and by clique of the pattern. */
  readonly entries: Float64Array;
  readonly blocks: readonly DenseBlock[];
}

/** So many deferred unknowns may wait at once, and four for each of the largest front. Further pivots are forced. */
const DEFERRAL_ALLOWANCE = 500;

const front = new Front();
/** What finished fronts have left for their parents: their triangles, and the unknowns that they defer. */
let triangles = new Float64Array(0);
const stackedUnknowns: number[] = [];
let positions = new Int32Array(0);
let places = new Int32Array(0);

function grown<T extends Float64Array | Int32Array>(array: T, length: number): T {
  if (array.length >= length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.ceil(1.25 * length));
  larger.set(array);
  return larger;
}

/** Adds a triangle, whose unknowns stand at `places` in the front. */
function addTriangle(values: Float64Array, from: number, size: number): void {
  const { matrix, stride } = front;
  const at = places;
  for (let i = 0, next = from; i < size; i++) {
    const row = at[i];
    for (let j = i; j < size; j++) {
      const column = at[j];
      matrix[row < column ? row * stride + column : column * stride + row] += values[next++];
    }
  }
}

/**
 * Eliminates all unknowns of a pattern but those that it keeps. Unknowns that the given blocks defer are numbered on
 * from the pattern's size, in their order.
 */
export class Factor {
  /** The unknowns, those that the blocks defer included, and their bulk. */
  size = 0;
  bulk = new Float64Array(0);
  /** The unknowns that the Schur complement defers, in its order. */
  deferred: number[] = [];
  /** As in `Front`, over all fronts. */
  negatives = 0;
  isDoubtful = false;
  isInertiaGuessed = false;
  readonly #pattern: Pattern;
  readonly #tree: AssemblyTree;
  /** Front after front: its unknowns, pivots first; and for each pivot two numbers of D^-1 and then its row of U. */
  #unknowns = new Int32Array(0);
  #rows: Float64Array;
  readonly #sizes: Int32Array;
  readonly #pivots: Int32Array;
  /** By front, how many unknowns at its end are left out of the test of a pivot. */
  readonly #untested: Int32Array;
  #unknownsUsed = 0;
  #rowsUsed = 0;

  /**
   * With `isClosed` the Schur complement defers nothing, and its unknowns have no say in the choice of pivots. They must
   * then stand last in each border.
   */
  constructor(pattern: Pattern, tree: AssemblyTree, isClosed = false) {
    this.#untested = Int32Array.from(tree.fronts, ({ border }) =>
      isClosed ? border.reduce((count, unknown) => count + pattern.isKept[unknown], 0) : 0,
    );
    this.#pattern = pattern;
    this.#tree = tree;
    this.#rows = new Float64Array(Math.ceil(tree.stored) + 2 * pattern.size);
    this.#sizes = new Int32Array(tree.fronts.length);
    this.#pivots = new Int32Array(tree.fronts.length);
  }

  /** Returns the Schur complement, a block for each output of the tree. Gives up if a front outgrows `mostFront`, or a pivot is NaN. */
  factorise(values: Values, mostFront: number): DenseBlock[] | undefined {
    const { fronts, outputs } = this.#tree;
    const firstDeferred: number[] = [];
    this.size = this.#pattern.size;
    for (const { deferred } of values.blocks) {
      firstDeferred.push(this.size);
      this.size += deferred.length;
    }
    this.bulk = grown(this.bulk, this.size);
    this.bulk.set(values.bulk);
    for (const [c, { deferred }] of values.blocks.entries()) this.bulk.set(deferred, firstDeferred[c]);
    positions = grown(positions, this.size);
    this.#unknownsUsed = this.#rowsUsed = this.negatives = stackedUnknowns.length = 0;
    this.isDoubtful = this.isInertiaGuessed = false;
    this.deferred = [];

    const schur: DenseBlock[] = [];
    /** For each front that waits for its parent: how many unknowns it defers. */
    const waiting: number[] = [];
    let top = 0;
    for (let f = 0; f < fronts.length; f++) {
      const plan = fronts[f];
      const deferrals = waiting.splice(waiting.length - plan.children.length);
      let size = plan.pivots.length + plan.border.length;
      for (const count of deferrals) size += count;
      for (const c of plan.cliques) size += values.blocks[c].deferred.length;
      if (size > mostFront) return undefined;
      front.clear(size);
      top = this.#assemble(plan, values, firstDeferred, deferrals, top);
      const { unknowns } = front;
      const eligible = size - plan.border.length;
      const crowd = stackedUnknowns.length + this.deferred.length;
      const untested = this.#untested[f];
      const isForced = plan.border.length === untested || crowd > DEFERRAL_ALLOWANCE + 4 * this.#tree.largest;
      const pivots = front.eliminate(eligible, isForced, this.bulk, size - untested);
      if (front.isUndefined) return undefined;
      this.#keepRows(f, pivots);
      if (plan.border.length === 0) continue;
      const length = ((size - pivots) * (size - pivots + 1)) / 2;
      if (plan === outputs[schur.length]) {
        const deferred = transient(eligible - pivots);
        for (let i = pivots; i < eligible; i++) {
          this.deferred.push(unknowns[i]);
          deferred[i - pivots] = this.bulk[unknowns[i]];
        }
        const triangle = transient(length);
        copyRest(pivots, triangle, 0);
        schur.push({ deferred, triangle });
        continue;
      }
      triangles = grown(triangles, top + length);
      copyRest(pivots, triangles, top);
      top += length;
      for (let i = pivots; i < eligible; i++) stackedUnknowns.push(unknowns[i]);
      waiting.push(eligible - pivots);
    }
    invariant(top === 0 && stackedUnknowns.length === 0, "each front's remainder goes into its parent");
    invariant(schur.length === outputs.length, "each output of the tree has its block");
    return schur;
  }

  /** Fills the cleared front, and returns the new top of `triangles`. */
  #assemble(
    plan: FrontPlan,
    values: Values,
    firstDeferred: readonly number[],
    deferrals: readonly number[],
    top: number,
  ): number {
    const { first, second, cliques } = this.#pattern;
    let fromChildren = 0;
    for (const count of deferrals) fromChildren += count;
    const { matrix, stride, size, unknowns } = front;
    places = grown(places, size);
    let count = 0;
    for (const unknown of plan.pivots) unknowns[count++] = unknown;
    for (let k = stackedUnknowns.length - fromChildren; k < stackedUnknowns.length; k++) {
      unknowns[count++] = stackedUnknowns[k];
    }
    for (const c of plan.cliques) {
      for (let k = 0; k < values.blocks[c].deferred.length; k++) unknowns[count++] = firstDeferred[c] + k;
    }
    for (const unknown of plan.border) unknowns[count++] = unknown;
    for (let i = 0; i < size; i++) positions[unknowns[i]] = i;

    for (let i = 0; i < plan.pivots.length; i++) matrix[i * stride + i] = values.diagonal[unknowns[i]];
    for (const e of plan.entries) {
      const i = positions[first[e]];
      const j = positions[second[e]];
      matrix[i < j ? i * stride + j : j * stride + i] += values.entries[e];
    }
    for (const c of plan.cliques) {
      const { deferred, triangle } = values.blocks[c];
      count = 0;
      for (; count < deferred.length; count++) places[count] = positions[firstDeferred[c] + count];
      for (const unknown of cliques[c]) places[count++] = positions[unknown];
      addTriangle(triangle, 0, count);
    }
    let left = top;
    for (let child = deferrals.length - 1; child >= 0; child--) {
      for (count = deferrals[child]; count > 0; ) places[--count] = positions[stackedUnknowns.pop() as number];
      count = deferrals[child];
      for (const unknown of plan.children[child].border) places[count++] = positions[unknown];
      left -= (count * (count + 1)) / 2;
      addTriangle(triangles, left, count);
    }
    return left;
  }

  #keepRows(f: number, pivots: number): void {
    const { matrix, stride, size, unknowns, inverse, coupling } = front;
    this.#sizes[f] = size;
    this.#pivots[f] = pivots;
    this.negatives += front.negatives;
    this.isDoubtful ||= front.isDoubtful;
    this.isInertiaGuessed ||= front.isInertiaGuessed;
    this.#unknowns = grown(this.#unknowns, this.#unknownsUsed + size);
    for (let i = 0; i < size; i++) this.#unknowns[this.#unknownsUsed++] = unknowns[i];
    this.#rows = grown(this.#rows, this.#rowsUsed + rowsLength(pivots, size));
    const rows = this.#rows;
    let at = this.#rowsUsed;
    for (let p = 0; p < pivots; p++) {
      rows[at++] = inverse[p];
      rows[at++] = coupling[p];
      // Between the two of a pair stands D, not U.
      if (coupling[p] !== 0) matrix[p * stride + p + 1] = 0;
      for (let i = p + 1, row = p * stride; i < size; i++) rows[at++] = matrix[row + i];
    }
    this.#rowsUsed = at;
  }

  /**
   * Eliminates forwards in b, which leaves the right side of the Schur complement on the kept and deferred unknowns.
   * Writes D^-1 b of the others to `scaled`, and takes no other entry of it.
   */
  forwards(b: Float64Array, scaled: Float64Array): void {
    const rows = this.#rows;
    const all = this.#unknowns;
    for (let f = 0, base = 0, at = 0; f < this.#sizes.length; base += this.#sizes[f++]) {
      const end = base + this.#sizes[f];
      let carried = 0;
      for (let p = base, last = base + this.#pivots[f]; p < last; p++) {
        const beside = rows[at + 1];
        const entry = b[all[p]];
        const value = rows[at] * entry + carried + (beside === 0 ? 0 : beside * b[all[p + 1]]);
        carried = beside * entry;
        scaled[all[p]] = value;
        at += 2;
        if (value === 0) at += end - p - 1;
        else for (let i = p + 1; i < end; i++) b[all[i]] -= value * rows[at++];
      }
    }
  }

  /** x has `scaled` of `forwards`, and the solution on the kept and deferred unknowns. Completes it. */
  backwards(x: Float64Array): void {
    const rows = this.#rows;
    const all = this.#unknowns;
    for (let f = this.#sizes.length - 1, end = this.#unknownsUsed, at = this.#rowsUsed; f >= 0; f--) {
      const base = end - this.#sizes[f];
      let later = 0;
      for (let p = base + this.#pivots[f] - 1; p >= base; p--) {
        at -= end - p + 1;
        let sum = 0;
        for (let i = p + 1, from = at + 2; i < end; i++) sum += rows[from++] * x[all[i]];
        const beside = rows[at + 1];
        x[all[p]] -= rows[at] * sum + beside * later;
        if (beside !== 0) x[all[p + 1]] -= beside * sum;
        later = sum;
      }
      end = base;
    }
  }
}

const rowsLength = (pivots: number, size: number): number => pivots * (size + 1) - (pivots * (pivots - 1)) / 2;

function copyRest(pivots: number, out: Float64Array, from: number): void {
  const { matrix, stride, size } = front;
  for (let i = pivots, at = from; i < size; i++)
    for (let j = i, row = i * stride; j < size; j++) out[at++] = matrix[row + j];
}
