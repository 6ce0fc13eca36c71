// The dense step of the factorisation: U' D^-1 U with 1 x 1 and 2 x 2 threshold pivots.
import { invariant } from "../invariant.ts";
import { kernelArray, type Place, placeOf } from "../slab.ts";

/** A pivot may be this small beside its column. Smaller ones wait for a later front. */
const THRESHOLD = 0.01;
/** The rest of the front is updated once for this many pivots. */
const PANEL = 32;
/** The kernel works on blocks of 4 x 4, and runs over the edge. */
const PADDING = 4;
/** Fronts below this size do not pay for the kernel's call. */
const LEAST_FOR_KERNEL = 12;
/** Relative to its bulk: what keeps a pivot that is only rounding on the right side of 0, a pivot that may be only that, and one that has few digits. */
const BOOST = 4e-15;
const NOISE = 10 * BOOST;
const DOUBTFUL = 1e-11;
/** A pivot below the first would overflow the solution, and the second takes its place. */
const [VANISHING, STAND_IN] = [1e-30, 1e-14];

/**
 * A symmetric matrix in its upper triangle. One serves all factorisations of a process, since none is ever suspended.
 *
 * The bulk of an unknown is the sum of magnitudes that went into its diagonal, so rounding there is relative to it. It
 * has the sign that the unknown's pivot should have.
 */
export class Front {
  matrix: Float64Array = new Float64Array(0);
  stride = 0;
  size = 0;
  unknowns = new Int32Array(0);
  /** D^-1: its diagonal, and at the first of a pair the entry beside it. */
  inverse = new Float64Array(0);
  coupling = new Float64Array(0);
  /** Of the last `eliminate`: the negative eigenvalues of D, and whether a positive pivot had lost most of its digits. */
  negatives = 0;
  isDoubtful = false;
  /**
   * A pivot that should be positive was lost in rounding and taken as such, so `negatives` may be too few. Taking one as
   * negative can only add to them.
   */
  isInertiaGuessed = false;
  /** A pivot was NaN. */
  isUndefined = false;
  #place: Place | undefined;
  #bulk: Float64Array = new Float64Array(0);
  #done = 0;
  #tested = 0;
  /** The pivots from here on have not yet been taken from the rest. */
  #pending = 0;
  /** Where `matrix` has room for two columns and for the kernel's factors. */
  #spare = 0;
  #largest = 0;
  #partner = 0;
  #columnBulk = 0;

  /** Makes a zero matrix of this size. The caller fills `unknowns` and the matrix. */
  clear(size: number): void {
    const stride = (size + PADDING) | 1;
    this.#spare = (size + PADDING) * stride;
    const room = this.#spare + 2 * stride + 4 * (PANEL + 2);
    if (room > this.matrix.length) {
      this.matrix = kernelArray(Math.max(Math.ceil(1.5 * room), 1 << 14));
      this.#place = placeOf(this.matrix);
    }
    if (size > this.unknowns.length) {
      this.unknowns = new Int32Array(2 * size);
      [this.inverse, this.coupling] = [new Float64Array(2 * size), new Float64Array(2 * size)];
    }
    this.size = size;
    this.stride = stride;
    const { matrix } = this;
    if (size < 64) matrix.fill(0, 0, this.#spare);
    else for (let i = 0; i < size; i++) matrix.fill(0, i * stride + Math.max(i - PADDING, 0), (i + 1) * stride);
  }

  /**
   * Eliminates those of the first `eligible` unknowns that make stable pivots, or with `isForced` all. Moves them to the
   * top, and returns their number. Their rows are then U, and the rest is the Schur complement. A pivot is compared with
   * the first `tested` entries of its column.
   */
  eliminate(eligible: number, isForced: boolean, bulk: Float64Array, tested: number = this.size): number {
    this.#tested = tested;
    this.#bulk = bulk;
    this.#done = this.#pending = this.negatives = 0;
    this.isDoubtful = this.isInertiaGuessed = this.isUndefined = false;
    for (let k = 0, failures = 0; this.#done < eligible; k++) {
      if (k >= eligible || k < this.#done) k = this.#done;
      const isLastResort = failures >= eligible - this.#done;
      if (isLastResort && !isForced) break;
      failures = this.#tryPivot(k, eligible, isLastResort) ? 0 : failures + 1;
      if (this.#done - this.#pending >= PANEL) this.#update();
    }
    this.#update();
    invariant(isForced ? this.#done === eligible : this.#done <= eligible, "a front eliminates what is eligible");
    return this.#done;
  }

  #tryPivot(k: number, eligible: number, isForced: boolean): boolean {
    const { matrix, inverse, coupling } = this;
    const first = this.#spare;
    const second = first + this.stride;
    const done = this.#done;
    this.#loadColumn(k, first, eligible);
    const a = matrix[first + k];
    const r = this.#partner;
    const bulk = this.#columnBulk;
    invariant(bulk !== 0, "the bulk gives every pivot a sign");
    if (isForced || Math.abs(a) >= THRESHOLD * this.#largest) {
      const isNoise = Math.abs(a) < Math.max(NOISE * Math.abs(bulk), VANISHING);
      const standIn = Math.abs(a) < VANISHING ? STAND_IN : Math.max(Math.abs(a), BOOST * Math.abs(bulk));
      const pivot = isNoise ? Math.sign(bulk) * standIn : a;
      if (isNoise && bulk > 0) this.isInertiaGuessed = true;
      if (Number.isNaN(pivot)) this.isUndefined = true;
      if (bulk > 0 && Math.abs(a) < DOUBTFUL * bulk) this.isDoubtful = true;
      if (pivot < 0) this.negatives++;
      inverse[done] = 1 / pivot;
      coupling[done] = 0;
      this.#swap(done, k);
      this.#store(first);
      return true;
    }
    if (r < 0) return false;
    const b = matrix[first + r];
    this.#loadColumn(r, second, eligible);
    const c = matrix[second + r];
    let besideK = 0;
    let besideR = 0;
    for (let i = done; i < this.#tested; i++) {
      if (i === k || i === r) continue;
      besideK = Math.max(besideK, Math.abs(matrix[first + i]));
      besideR = Math.max(besideR, Math.abs(matrix[second + i]));
    }
    const determinant = a * c - b * b;
    const m = Math.abs(b);
    const growth = Math.max(Math.abs(c) * besideK + m * besideR, m * besideK + Math.abs(a) * besideR);
    if (!(Math.abs(determinant) >= Math.max(0.5 * m * m, THRESHOLD * growth, VANISHING ** 2))) return false;
    const noise = NOISE * (Math.max(bulk, 0) * Math.abs(c) + Math.max(this.#columnBulk, 0) * Math.abs(a));
    if (Math.abs(determinant) < noise) this.isInertiaGuessed = true;
    this.negatives += determinant < 0 ? 1 : a < 0 ? 2 : 0;
    inverse[done] = c / determinant;
    inverse[done + 1] = a / determinant;
    coupling[done] = -b / determinant;
    coupling[done + 1] = 0;
    this.#swap(done, k);
    this.#swap(done + 1, r === done ? k : r);
    this.#store(first);
    this.#store(second);
    return true;
  }

  /** Writes column k of D^-1 U for the pending pivots at `to`, `gap` apart. Returns what they add to its bulk. */
  #multipliers(k: number, to: number, gap: number): number {
    const { matrix, stride, inverse, coupling } = this;
    let bulk = 0;
    let carried = 0;
    for (let p = this.#pending, at = to; p < this.#done; p++, at += gap) {
      const entry = matrix[p * stride + k];
      const beside = coupling[p];
      const factor = inverse[p] * entry + carried + (beside === 0 ? 0 : beside * matrix[(p + 1) * stride + k]);
      carried = beside * entry;
      matrix[at] = factor;
      bulk += Math.abs(factor * entry);
    }
    return bulk;
  }

  /** Writes column k as it is after all pivots so far at `to`, and finds its largest entries. */
  #loadColumn(k: number, to: number, eligible: number): void {
    const { matrix, stride, size } = this;
    const done = this.#done;
    const depth = done - this.#pending;
    const factors = this.#spare + 2 * stride;
    for (let i = done; i < k; i++) matrix[to + i] = matrix[i * stride + k];
    for (let i = k, row = k * stride; i < size; i++) matrix[to + i] = matrix[row + i];
    const bulk = this.#bulk[this.unknowns[k]];
    this.#columnBulk = bulk + Math.sign(bulk) * this.#multipliers(k, factors, 1);
    for (let p = 0; p < depth; p++) matrix[factors + p] = -matrix[factors + p];
    const panel = this.#pending * stride;
    if (this.#place && depth > 3 && size - done >= LEAST_FOR_KERNEL) {
      const { kernels, address } = this.#place;
      const [from, out] = [address + 8 * (panel + done), address + 8 * (to + done)];
      kernels.addTransposed(from, 8 * stride, depth, size - done, address + 8 * factors, out);
    } else {
      for (let p = 0, row = panel; p < depth; p++, row += stride) {
        const factor = matrix[factors + p];
        if (factor !== 0) for (let i = done; i < size; i++) matrix[to + i] += factor * matrix[row + i];
      }
    }
    matrix[to + k] += BOOST * this.#columnBulk;
    let largest = 0;
    this.#partner = -1;
    for (let i = done, end = this.#tested; i < end; i++) {
      const entry = Math.abs(matrix[to + i]);
      if (entry <= largest || i === k) continue;
      largest = entry;
      if (i < eligible) this.#partner = i;
    }
    this.#largest = largest;
  }

  #store(column: number): void {
    const { matrix, size } = this;
    for (let i = this.#done, row = i * this.stride; i < size; i++) matrix[row + i] = matrix[column + i];
    this.#done++;
  }

  /** Moves unknown k up to position `to`, in the spare columns too. Row `to` is left for `#store` to fill. */
  #swap(to: number, k: number): void {
    if (to === k) return;
    const { matrix, stride, size, unknowns } = this;
    for (let p = 0; p < to; p++) exchange(matrix, p * stride + to, p * stride + k);
    for (let row = this.#spare; row <= this.#spare + stride; row += stride) exchange(matrix, row + to, row + k);
    matrix[k * stride + k] = matrix[to * stride + to];
    for (let i = to + 1; i < k; i++) matrix[i * stride + k] = matrix[to * stride + i];
    for (let i = k + 1; i < size; i++) matrix[k * stride + i] = matrix[to * stride + i];
    const moved = unknowns[to];
    unknowns[to] = unknowns[k];
    unknowns[k] = moved;
  }

  /** Takes the pending pivots from the rest of the front. */
  #update(): void {
    const { matrix, stride, size, unknowns } = this;
    const bulk = this.#bulk;
    const depth = this.#done - this.#pending;
    const factors = this.#spare + 2 * stride;
    const panel = this.#pending * stride;
    const place = size - this.#done >= LEAST_FOR_KERNEL ? this.#place : undefined;
    for (let top = this.#done; top < size && depth > 0; top += 4) {
      const rows = Math.min(4, size - top);
      let added = 0;
      for (let r = 0; r < rows; r++) {
        const more = this.#multipliers(top + r, factors + r, 4);
        bulk[unknowns[top + r]] += Math.sign(bulk[unknowns[top + r]]) * more;
        added += more;
      }
      if (place && rows === 4 && added > 0) {
        const { kernels, address } = place;
        const [from, out] = [address + 8 * (panel + top), address + 8 * (top * stride + top)];
        kernels.subtractPanel(from, 8 * stride, depth, size - top, address + 8 * factors, out);
        continue;
      }
      for (let r = 0, out = top * stride; r < rows; r++, out += stride) {
        for (let p = 0, row = panel; p < depth; p++, row += stride) {
          const factor = matrix[factors + 4 * p + r];
          if (factor !== 0) for (let i = top + r; i < size; i++) matrix[out + i] -= factor * matrix[row + i];
        }
      }
    }
    this.#pending = this.#done;
  }
}

function exchange(matrix: Float64Array, a: number, b: number): void {
  const value = matrix[a];
  matrix[a] = matrix[b];
  matrix[b] = value;
}
