// The value of a formula is an array, each entry of which is affine in the columns. A column is one entry of a
// variable or of an atom, which is a convex function of another such array. So the composition rules come down to the
// signs of the atoms' coefficients.

import { FormulaError } from "../syntax/formula-error.ts";
import { grouped, limits } from "../syntax/limits.ts";
import { fold, worthKeeping } from "./folding.ts";

/** No number for a scalar, a length, or rows and columns. */
export type Shape = readonly number[];

/** Entry m, in row-major order, is constants[m] plus the sum of values[p] times column columns[p]. */
export interface Affine {
  readonly shape: Shape;
  /** p runs from starts[m] up to starts[m + 1]. */
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
  readonly constants: Float64Array;
  /** As in a `Term`. */
  readonly folded?: Float64Array;
}

/** The formula that a term comes from. */
export interface Origin {
  readonly place: string;
  readonly name?: string;
}

/** Entry k is a function of the `width` entries of `argument` from k * width. */
export interface Atom {
  /** `cost` applies a separable cost of the catalogue. `equal` is its argument, and keeps a long row from being copied. */
  readonly kind: "max" | "abs" | "norm" | "squares" | "cost" | "equal";
  readonly argument: Affine;
  readonly width: number;
  readonly cost?: { readonly fn: string; readonly [key: string]: unknown };
  /** Of the squares of a repaired matrix: rows whose squares they have in excess. The atom has one entry. */
  readonly repair?: Affine;
  /** The call as it was written, which is minus the atom if `isConcave`. */
  readonly text: string;
  readonly isConcave?: boolean;
}

/** Columns that stand together: those of a variable, from `offset` in an agent's vector, or of an atom. */
export interface Segment {
  readonly first: number;
  readonly size: number;
  readonly agent?: string;
  readonly offset?: number;
  /** A variable that stands for a convex or concave total, and so obeys an atom's rules. It is negated if concave. */
  readonly curved?: Pick<Atom, "text" | "isConcave">;
  atom?: Atom;
  readonly origin: Origin;
}

/** Bits of the signs that an entry may take, and of the ways in which it may curve. */
export const [POSITIVE, NEGATIVE] = [1, 2];
export const [CONVEX, CONCAVE] = [1, 2];
export const EITHER = 3;
export const flipped = (bits: number): number => ((bits & 1) << 1) | (bits >> 1);

export const sizeOf = (shape: Shape): number => shape.reduce((size, length) => size * length, 1);
export const isConstant = ({ columns }: Affine): boolean => columns.length === 0;
export const reshaped = (value: Affine, shape: Shape): Affine => ({ ...value, shape });

/** The steps that compiling may still take. One is shared by all the agents of a problem. */
export interface Budget {
  left: number;
}

export const fullBudget = (): Budget => ({ left: limits.formulaWork });

/** Adds `factor` times entry m of `source` to the entry that is being made. */
export type Add = (source: Affine, m: number, factor: number) => void;

function grown<T extends Int32Array | Float64Array | Uint8Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const longer = new (array.constructor as new (length: number) => T)(Math.max(length, 2 * array.length));
  longer.set(array);
  return longer;
}

const SLICE = 2 ** 14;
const [NO_COLUMNS, NO_VALUES] = [new Int32Array(0), new Float64Array(0)];
export const ONE: Affine = {
  ...{ shape: [], starts: new Int32Array(2), columns: NO_COLUMNS, values: NO_VALUES },
  constants: Float64Array.of(1),
};

/** The columns of one agent's formulas, and the one place where their arrays are made and counted. */
export class Workspace {
  /** The formula that is being compiled. */
  origin: Origin = { place: "" };
  readonly #budget: Budget;
  readonly #segments: Segment[] = [];
  #count = 0;
  // By column: its segment, its signs, and its position in the array that is being made.
  #segmentOf = new Int32Array(16);
  #signs = new Uint8Array(16);
  #slots = new Int32Array(16);
  #columns = new Int32Array(16);
  #values = new Float64Array(16);
  // What was folded into each of its coefficients and constants.
  #sizes = new Float64Array(16);
  #folded = new Float64Array(16);

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  spend(steps: number): void {
    this.#budget.left -= steps;
    if (this.#budget.left >= 0) return;
    const limit = grouped(limits.formulaWork);
    throw new FormulaError(`the limit is ${limit} steps in compiling the formulas of one problem`);
  }

  #entries(shape: Shape): number {
    const size = sizeOf(shape);
    this.#requireRoom(size);
    // An entry takes about as much memory as four coefficients, and an array as much time as twenty.
    this.spend(4 * size + 20);
    return size;
  }

  #requireRoom(count: number): void {
    if (count <= limits.dimension) return;
    throw new FormulaError(`the limit is ${grouped(limits.dimension)} entries or coefficients in a piece of a formula`);
  }

  constant(shape: Shape, entry: (m: number) => number): Affine {
    const constants = new Float64Array(this.#entries(shape));
    for (let m = 0; m < constants.length; m++) constants[m] = entry(m);
    return { shape, starts: new Int32Array(constants.length + 1), columns: NO_COLUMNS, values: NO_VALUES, constants };
  }

  /** New columns, and the array whose entries they are. */
  declare(shape: Shape, about: Omit<Segment, "first" | "size" | "origin">, signs: (m: number) => number): Affine {
    const { starts, constants } = this.constant(shape, () => 0);
    const [first, size] = [this.#count, constants.length];
    this.#count += size;
    this.#segmentOf = grown(this.#segmentOf, this.#count).fill(this.#segments.length, first, this.#count);
    this.#slots = grown(this.#slots, this.#count);
    this.#signs = grown(this.#signs, this.#count);
    this.#segments.push({ first, size, origin: this.origin, ...about });
    const columns = new Int32Array(size);
    for (let m = 0; m < size; m++) [starts[m + 1], columns[m], this.#signs[first + m]] = [m + 1, first + m, signs(m)];
    return { shape, starts, columns, values: new Float64Array(size).fill(1), constants };
  }

  segmentOf(column: number): Segment {
    return this.#segments[this.#segmentOf[column]];
  }

  /** `fill` makes entry m by calls of `add`, and may make no other array meanwhile. It makes at `most` so many coefficients. */
  build(shape: Shape, fill: (m: number, add: Add) => void, most: number = 0): Affine {
    // What may pass the limit is first counted in slices, so that a refusal takes little memory.
    const size = sizeOf(shape);
    if (most > limits.dimension) this.#requireRoom(size);
    for (let first = 0, count = 0; most > limits.dimension && size > SLICE && first < size; first += SLICE) {
      count += this.build([Math.min(SLICE, size - first)], (m, add) => fill(first + m, add)).columns.length;
      this.#requireRoom(count);
    }
    const { starts, constants } = this.constant(shape, () => 0);
    const slots = this.#slots;
    this.#folded = grown(this.#folded, constants.length).fill(0, 0, constants.length);
    const folded = this.#folded;
    let [columns, values, sizes] = [this.#columns, this.#values, this.#sizes];
    let [row, from, stored] = [0, 0, 0];
    const add: Add = (source, m, factor) => {
      const [first, end] = [source.starts[m], source.starts[m + 1]];
      this.spend(end - first || 1);
      fold(constants, folded, row, factor * source.constants[m], Math.abs(factor) * (source.folded?.[m] ?? 0));
      if (stored + end - first > columns.length) {
        [columns, values] = [grown(columns, stored + end - first), grown(values, stored + end - first)];
        sizes = grown(sizes, columns.length);
      }
      for (let p = first; p < end; p++) {
        const column = source.columns[p];
        const slot = slots[column];
        const isNew = !(slot >= from && slot < stored && columns[slot] === column);
        if (isNew) {
          slots[column] = stored;
          columns[stored] = column;
          values[stored] = sizes[stored] = 0;
        }
        fold(values, sizes, isNew ? stored++ : slot, factor * source.values[p]);
      }
    };
    for (; row < constants.length; row++) {
      fill(row, add);
      const end = stored;
      stored = from;
      for (let p = from; p < end; p++) {
        if (values[p] === 0) continue;
        columns[stored] = columns[p];
        values[stored++] = values[p];
      }
      this.#requireRoom(stored);
      starts[row + 1] = from = stored;
    }
    [this.#columns, this.#values, this.#sizes] = [columns, values, sizes];
    [columns, values] = [columns.slice(0, stored), values.slice(0, stored)];
    return { shape, starts, columns, values, constants, folded: worthKeeping(folded, constants) };
  }

  /** Entry m is `factor` times entry `from(m)` of the source. */
  pick(source: Affine, shape: Shape, from: (m: number) => number, factor: number = 1): Affine {
    return this.build(shape, (m, add) => add(source, from(m), factor));
  }

  scaled(source: Affine, factor: number): Affine {
    return factor === 1 ? source : this.pick(source, source.shape, (m) => m, factor);
  }

  /** The entries of all, one after the other. */
  joined(sources: readonly Affine[]): Affine {
    let [k, first] = [0, 0];
    return this.build([sources.reduce((size, { constants }) => size + constants.length, 0)], (m, add) => {
      while (m - first === sources[k].constants.length) [k, first] = [k + 1, m];
      add(sources[k], m - first, 1);
    });
  }

  signsOf({ starts, columns, values, constants }: Affine, m: number): number {
    let signs = constants[m] > 0 ? POSITIVE : constants[m] < 0 ? NEGATIVE : 0;
    for (let p = starts[m]; p < starts[m + 1]; p++) {
      signs |= values[p] > 0 ? this.#signs[columns[p]] : flipped(this.#signs[columns[p]]);
    }
    return signs;
  }

  /** What makes a column other than affine, if anything does. */
  curveOf(column: number): Segment["curved"] {
    const { atom, curved } = this.segmentOf(column);
    return atom?.kind === "equal" ? undefined : (atom ?? curved);
  }

  /** The position of a coefficient of entry m that curves it in one of these ways, or -1. */
  curving({ starts, columns, values }: Affine, m: number, ways: number): number {
    for (let p = starts[m]; p < starts[m + 1]; p++) {
      if (ways & (values[p] > 0 ? CONVEX : CONCAVE) && this.curveOf(columns[p])) return p;
    }
    return -1;
  }

  isAffine({ columns }: Affine): boolean {
    return !columns.some((column) => this.curveOf(column));
  }

  /** Helper variables that equal `definition(themselves)`. */
  helpers(shape: Shape, definition: (own: Affine) => Affine, signs: (m: number) => number = () => EITHER): Affine {
    const own = this.declare(shape, {}, signs);
    const atom: Atom = { kind: "equal", argument: definition(own), width: 1, text: "" };
    if (own.columns.length > 0) this.segmentOf(own.columns[0]).atom = atom;
    return own;
  }
}
