// Newton's equations of the whole network. With each agent's diagonal h, rows A and weights W, they say that dx minimises
//   sum over the agents of  g'dx + dx' diag(h) dx / 2 + (A dx + m)' W (A dx + m) / 2,
// and that y = W (A dx + m). A row with a huge weight is a constraint, and y is the change of its multiplier.
import { plusMultiple, transient } from "../../linalg/dense.ts";
import { addGram, addGramDiagonal } from "../../linalg/gram.ts";
import type { DenseBlock, Values } from "../../linalg/multifrontal/factor.ts";
import { kernelArray } from "../../linalg/slab.ts";
import { addProduct, addTransposedProduct, compacted, type SparseMatrix, touchedColumns } from "../../linalg/sparse.ts";
import { bySums, type Dialogue, tentative } from "../network.ts";
import { ArrowElimination } from "./arrow-elimination.ts";
import { type Cost, type Factorisation, type Position, TreeElimination } from "./tree-elimination.ts";

/** Rows over the held coordinates. Their values may change between factorisations, and their pattern may not. */
export interface RowSet {
  readonly matrix: SparseMatrix;
  /** A `soft` row never has a huge weight. One of `data` may, but belongs to a cost. */
  readonly kind: "soft" | "data" | "constraint";
}

export interface RightSide {
  /** By held coordinate, this agent's share. */
  readonly g: Float64Array;
  /** By row, set after set. */
  readonly m: Float64Array;
}

export interface Step {
  readonly dx: Float64Array;
  readonly y: Float64Array;
}

export interface Matrix {
  /** By held coordinate, this agent's share. */
  readonly diagonal: Float64Array;
  /** By row, and finite. */
  readonly weights: Float64Array;
  /** A typical weight of a scaled row, by which pivots are compared. The same for all agents. */
  readonly stiffness: number;
  /** By clique of `analyse`, the upper triangle of a further block of the Hessian, which need not be convex. */
  readonly triangles?: readonly Float64Array[];
}

export interface Steps {
  readonly steps: Step[];
  /** For each step, g'dx + m'y with the probe, over the network. */
  readonly products: Float64Array;
  readonly sums: Float64Array;
}

/** The rows of a set as the factorisation takes them: as unknowns, or multiplied out, whole or in their diagonal. */
interface Placed {
  readonly matrix: SparseMatrix;
  readonly offset: number;
  readonly form: "unknowns" | "gram" | "diagonal";
  readonly columns?: Int32Array;
  gram?: { readonly matrix: SparseMatrix; readonly room: Float64Array };
}

/** Stands for the inverse of a weight of 0, in scaled units. */
const SLACK = 1e60;
const NONE = new Float64Array(0);

/**
 * Tall, dense, soft rows are multiplied out since that is cheaper. So are all rows of a shared problem's costs, which
 * would all be eliminated into its border anyway.
 */
function place({ matrix, kind }: RowSet, offset: number, isShared: boolean, isExact: boolean): Placed {
  let [squares, widest] = [0, 0];
  for (let m = 0; m < matrix.rows; m++) {
    const width = matrix.starts[m + 1] - matrix.starts[m];
    squares += width * width;
    widest = Math.max(widest, width);
  }
  if (widest <= 1 || !isExact) return { matrix, offset, form: "diagonal" };
  if (kind === "constraint" || (kind === "data" && !isShared)) return { matrix, offset, form: "unknowns" };
  const columns = touchedColumns(matrix);
  const isDense = matrix.rows >= columns.length && squares >= columns.length ** 2;
  return isShared || isDense ? { matrix, offset, form: "gram", columns } : { matrix, offset, form: "unknowns" };
}

export class KktSystem {
  readonly position: Position;
  readonly rows: number;
  /** Otherwise only the diagonal is factored, which makes a preconditioner. */
  readonly isExact: boolean;
  matrix!: Matrix;
  readonly #w: Float64Array;
  readonly #sets: Placed[] = [];
  /** By row: its unknown, or 0 if it has none; and the largest entry of such a row of A / w. */
  readonly #unknownOf: Int32Array;
  readonly #rowScales: Float64Array;
  readonly #first: number[] = [];
  readonly #second: number[] = [];
  #size: number;
  #entries = 0;
  #cliques: readonly Int32Array[] = [];
  #elimination!: TreeElimination | ArrowElimination;

  private constructor(position: Position, w: Float64Array, sets: readonly RowSet[], isExact: boolean) {
    this.position = position;
    this.isExact = isExact;
    this.#w = w;
    this.rows = 0;
    for (const set of sets) {
      this.#sets.push(place(set, this.rows, position.model.shared, isExact));
      this.rows += set.matrix.rows;
    }
    this.#unknownOf = new Int32Array(this.rows);
    this.#rowScales = new Float64Array(this.rows);
    this.#size = w.length;
    for (const { matrix, offset, form } of this.#sets) {
      for (let m = 0; m < matrix.rows && form === "unknowns"; m++) {
        if (matrix.starts[m + 1] - matrix.starts[m] <= 1) continue;
        for (let at = matrix.starts[m]; at < matrix.starts[m + 1]; at++) {
          this.#first.push(this.#size);
          this.#second.push(matrix.indices[at]);
        }
        this.#unknownOf[offset + m] = this.#size++;
      }
    }
  }

  /** Plans the factorisation, and allocates nothing of its size. `w` has the scales of the held coordinates, and of any private variables after them. */
  static *analyse(
    given: Position,
    w: Float64Array,
    sets: readonly RowSet[],
    isExact = true,
    hessian: readonly Int32Array[] = [],
  ): Dialogue<KktSystem> {
    const position = { ...given, network: tentative(given.network) };
    const system = new KktSystem(position, w, sets, isExact);
    system.#cliques = hessian;
    const [first, second] = [system.#first, system.#second].map((list) => Int32Array.from(list.splice(0)));
    const cliques = system.#sets.flatMap(({ columns }) => (columns ? [columns] : [])).concat(hessian);
    system.#entries = first.length;
    const pattern = { size: system.#size, first, second, cliques };
    // Nothing leaves an agent that is alone with a shared vector, and the tree keeps its rows sparse.
    const isArrow = bySums(position.model) && !(position.model.shared && position.agents === 1);
    system.#elimination = yield* isArrow
      ? ArrowElimination.analyse(position, w, pattern)
      : TreeElimination.analyse(position, w.length, pattern);
    return system;
  }

  get cost(): Cost {
    return this.#elimination.cost;
  }

  get factorisation(): Factorisation {
    return this.#elimination.state;
  }

  /** This agent's rows that are unknowns. Where the matrix is convex, each makes one negative eigenvalue. */
  get unknownRows(): number {
    return this.#size - this.#w.length;
  }

  /** By sums, each solution is refined, which more than doubles its cost. A caller that can see its errors may do without. */
  refine(isWanted: boolean): void {
    if (this.#elimination instanceof ArrowElimination) this.#elimination.refines = isWanted;
  }

  isUnknown(row: number): boolean {
    return this.#unknownOf[row] > 0;
  }

  /** out += A'y */
  addPull(y: Float64Array, out: Float64Array): void {
    for (const { matrix, offset } of this.#sets)
      addTransposedProduct(matrix, y.subarray(offset, offset + matrix.rows), out.subarray(0, matrix.columns));
  }

  /** One sweep, which with `matrix` factors that first. `sums` are added up over the network on the way. */
  *solve(
    rights: readonly RightSide[],
    sums: readonly number[] = [],
    matrix?: Matrix,
    probe: RightSide = rights[0],
  ): Dialogue<Steps> {
    if (matrix) this.matrix = matrix;
    const values = matrix && this.#values(matrix);
    const { weights, stiffness } = this.matrix;
    const unknownOf = this.#unknownOf;
    const condensed = rights.map(({ m }) => {
      let sum = 0;
      for (let i = 0; i < m.length; i++) if (unknownOf[i] === 0) sum += probe.m[i] * weights[i] * m[i];
      return sum;
    });
    const scaled = (probe === rights[0] ? rights : [probe, ...rights]).map((right) => this.#scaled(right));
    const solved = yield* this.#elimination.solve(scaled, rights.length, [...condensed, ...sums], values);
    return {
      steps: solved.solutions.map((solution, n) => this.#step(solution, rights[n].m)),
      products: plusMultiple(solved.sums.subarray(0, rights.length), -stiffness, solved.products),
      sums: solved.sums.subarray(rights.length),
    };
  }

  #values({ diagonal: given, weights, stiffness, triangles = [] }: Matrix): Values {
    const w = this.#w;
    const [diagonal, bulk] = [transient(this.#size), transient(this.#size)];
    const entries = transient(this.#entries);
    const blocks: DenseBlock[] = [];
    diagonal.set(given);
    let entry = 0;
    for (const set of this.#sets) {
      const { rows, starts, indices, values } = set.matrix;
      if (set.form === "diagonal") addGramDiagonal(set.matrix, weights.subarray(set.offset), diagonal);
      else if (set.form === "gram") blocks.push(this.#gram(set, weights.subarray(set.offset), stiffness, bulk));
      for (let m = 0, i = set.offset; m < rows && set.form === "unknowns"; m++, i++) {
        const [from, end] = [starts[m], starts[m + 1]];
        const unknown = this.#unknownOf[i];
        if (unknown === 0) {
          if (end > from) diagonal[indices[from]] += weights[i] * values[from] ** 2;
          continue;
        }
        let r = 0;
        for (let at = from; at < end; at++) r = Math.max(r, Math.abs(values[at]) / w[indices[at]]);
        r ||= 1;
        this.#rowScales[i] = r;
        for (let at = from; at < end; at++) entries[entry++] = weights[i] === 0 ? 0 : values[at] / w[indices[at]] / r;
        const compliance = stiffness / (weights[i] * r * r);
        diagonal[unknown] = Math.abs(compliance) < SLACK ? -compliance : -SLACK;
        bulk[unknown] = diagonal[unknown] || -Number.MIN_VALUE;
      }
    }
    this.#cliques.forEach((columns, c) => {
      const triangle = triangles[c].slice();
      for (let i = 0, at = 0; i < columns.length; i++) {
        const first = at;
        for (let j = i; j < columns.length; j++) triangle[at++] /= stiffness * w[columns[i]] * w[columns[j]];
        bulk[columns[i]] += Math.abs(triangle[first]);
      }
      blocks.push({ deferred: NONE, triangle });
    });
    for (let k = 0; k < w.length; k++) {
      diagonal[k] /= stiffness * w[k] * w[k];
      bulk[k] += Math.abs(diagonal[k]);
    }
    return { diagonal, bulk, entries, blocks };
  }

  #gram(set: Placed, weights: Float64Array, stiffness: number, bulk: Float64Array): DenseBlock {
    const columns = set.columns as Int32Array;
    const n = columns.length;
    set.gram ??= { matrix: compacted(set.matrix, columns), room: kernelArray(n * n, 32 + 16 * n) };
    const { matrix, room } = set.gram;
    addGram(matrix, weights, room.fill(0));
    const triangle = new Float64Array((n * (n + 1)) / 2);
    for (let i = 0, at = 0; i < n; i++) {
      const factor = 1 / (stiffness * this.#w[columns[i]]);
      bulk[columns[i]] += Math.abs((factor * room[i * n + i]) / this.#w[columns[i]]);
      for (let j = i; j < n; j++) triangle[at++] = (factor * room[j * n + i]) / this.#w[columns[j]];
    }
    return { deferred: NONE, triangle };
  }

  #scaled({ g, m }: RightSide): Float64Array {
    const { weights, stiffness } = this.matrix;
    const right = transient(this.#size);
    right.set(g);
    for (const { matrix, offset } of this.#sets) {
      for (let row = 0, i = offset; row < matrix.rows; row++, i++) {
        const unknown = this.#unknownOf[i];
        if (m[i] === 0 || weights[i] === 0) continue;
        if (unknown > 0) right[unknown] = -m[i] / this.#rowScales[i];
        else {
          const pull = weights[i] * m[i];
          for (let at = matrix.starts[row]; at < matrix.starts[row + 1]; at++)
            right[matrix.indices[at]] += pull * matrix.values[at];
        }
      }
    }
    for (let k = 0; k < g.length; k++) right[k] /= -stiffness * this.#w[k];
    return right;
  }

  #step(solution: Float64Array, m: Float64Array): Step {
    const { weights, stiffness } = this.matrix;
    const [dx, y] = [transient(this.#w.length), transient(this.rows)];
    for (let k = 0; k < dx.length; k++) dx[k] = solution[k] / this.#w[k];
    for (const { matrix, offset, form } of this.#sets) {
      const { rows, starts, indices, values } = matrix;
      const isWide = form !== "unknowns" && values.length > rows;
      if (isWide) addProduct(matrix, dx.subarray(0, matrix.columns), y.subarray(offset, offset + rows));
      for (let row = 0, i = offset; row < rows; row++, i++) {
        const unknown = this.#unknownOf[i];
        if (unknown > 0) {
          y[i] = (stiffness * solution[unknown]) / this.#rowScales[i];
          continue;
        }
        for (let at = starts[row]; at < starts[row + 1] && !isWide; at++) y[i] += values[at] * dx[indices[at]];
        y[i] = weights[i] * (y[i] + m[i]);
      }
    }
    return { dx, y };
  }
}
