// One agent's terms as rows c(x), each with bounds or a convex cost of its own, and their derivatives at a point.
import type { ConvexFunction } from "../../functions/convex-function.ts";
import type { NonlinearRows } from "../../functions/nonlinear.ts";
import { allocate } from "../../linalg/dense.ts";
import { affine, type SparseMatrix } from "../../linalg/sparse.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import { KktSystem } from "../kkt/system.ts";
import type { Position } from "../kkt/tree-elimination.ts";
import { Halt } from "../method.ts";
import { type Dialogue, gather } from "../network.ts";

export interface Row {
  readonly block: Block;
  /** Its place among the block's rows. */
  readonly m: number;
  readonly lower: number;
  readonly upper: number;
  /** Of a piecewise linear cost. */
  readonly pieces?: { readonly kinks: readonly number[]; readonly slopes: readonly number[] };
}

interface Span {
  readonly block: Block;
  readonly z: Float64Array;
  /** By row of the block: its row here, or -1 if it binds nothing. */
  readonly rowOf: Int32Array;
  readonly curved?: Curved;
}

interface Curved {
  readonly nonlinear: NonlinearRows;
  readonly values: Float64Array;
  readonly slopes: Float64Array;
  /** By slope, its place in the Jacobian, or -1. */
  readonly places: Int32Array;
  readonly triangles: Float64Array[];
}

const isSmooth = (fn: ConvexFunction): boolean => Boolean(fn.smooth && fn.separable);

function requireExpandable({ fn, matrix, b, place }: Block, { shared }: LocalModel): void {
  const { starts, indices, values } = matrix;
  const refuse = (cause: string): Halt => new Halt("refused", `${place}: ${cause}`);
  if (!fn.nonlinear) {
    if (fn.simple?.lower || isSmooth(fn) || (fn.pieces && !fn.pieces.compliance)) return;
    throw refuse("beside non-convex equations, a term must be linear bounds, or a smooth or piecewise linear cost");
  }
  const isPlain = b.every((shift, m) => shift === 0 && starts[m + 1] === m + 1 && values[m] === 1);
  const repeats = (clique: readonly number[]): boolean => new Set(clique.map((m) => indices[m])).size < clique.length;
  if (shared || !isPlain || fn.nonlinear.cliques.some(repeats))
    throw refuse("each row of z must be one entry of an agent's own vector, and each voltage another one");
}

export class Expansion {
  readonly rows: Row[] = [];
  /** These are of the last `moveTo`. A row of a smooth cost has that cost's first and second derivative. */
  readonly jacobian: SparseMatrix;
  readonly values: Float64Array;
  readonly slopes: Float64Array;
  readonly curvatures: Float64Array;
  objective = 0;
  /** By clique, of the last `hessian` or `guide`. */
  readonly triangles: Float64Array[] = [];
  readonly #position: Position;
  readonly #spans: Span[];
  readonly #cliques: Int32Array[] = [];
  readonly #entries: Float64Array;

  constructor(position: Position) {
    const { model } = position;
    this.#position = position;
    const [starts, indices, values]: number[][] = [[0], [], []];
    this.#spans = model.blocks.map((block): Span => {
      requireExpandable(block, model);
      const { fn, matrix } = block;
      const { nonlinear } = fn;
      const bounds = nonlinear ?? (block.isConstraint ? fn.simple : undefined);
      const rowOf = new Int32Array(nonlinear?.lower.length ?? fn.size).fill(-1);
      const slopesOf = Array.from(nonlinear ? rowOf : [], (): number[] => []);
      for (const [e, m] of nonlinear?.rows.entries() ?? []) slopesOf[m].push(e);
      const places = new Int32Array(nonlinear?.rows.length ?? 0).fill(-1);
      const placeOf = new Int32Array(nonlinear ? model.held : 0).fill(-1);
      for (let m = 0; m < rowOf.length; m++) {
        const [lower, upper] = [bounds?.lower?.[m] ?? -Infinity, bounds?.upper?.[m] ?? Infinity];
        if (block.isConstraint && lower === -Infinity && upper === Infinity) continue;
        const pieces = fn.pieces && !isSmooth(fn) ? { kinks: fn.landmarks(m), slopes: fn.pieces.slopes(m) } : undefined;
        rowOf[m] = this.rows.push({ block, m, lower, upper, pieces }) - 1;
        if (nonlinear) {
          for (const e of slopesOf[m]) {
            const k = matrix.indices[nonlinear.columns[e]];
            if (placeOf[k] < starts[rowOf[m]]) placeOf[k] = indices.push(k) - 1;
            places[e] = placeOf[k];
            values[places[e]] = 0;
          }
        } else {
          for (let at = matrix.starts[m]; at < matrix.starts[m + 1]; at++)
            values[indices.push(matrix.indices[at]) - 1] = matrix.values[at];
        }
        starts.push(indices.length);
      }
      const z = new Float64Array(fn.size);
      if (!nonlinear) return { block, z, rowOf };
      for (const clique of nonlinear.cliques) this.#cliques.push(Int32Array.from(clique, (m) => matrix.indices[m]));
      const [own, slopes] = allocate(rowOf.length, places.length);
      return { block, z, rowOf, curved: { nonlinear, values: own, slopes, places, triangles: [] } };
    });
    const sizeOf = ({ length }: ArrayLike<number>): number => (length * (length + 1)) / 2;
    this.#entries = new Float64Array(this.#cliques.reduce((sum, clique) => sum + sizeOf(clique), 0));
    let used = 0;
    for (const { curved } of this.#spans) {
      for (const clique of curved?.nonlinear.cliques ?? []) {
        const triangle = this.#entries.subarray(used, used + sizeOf(clique));
        used += triangle.length;
        this.triangles.push(triangle);
        curved?.triangles.push(triangle);
      }
    }
    const count = this.rows.length;
    this.jacobian = {
      ...{ rows: count, columns: model.held, starts: new Int32Array(starts) },
      ...{ indices: new Int32Array(indices), values: new Float64Array(values) },
    };
    [this.values, this.slopes, this.curvatures] = allocate(count, count, count);
  }

  /** Newton's equations with these rows and the Hessian's cliques. */
  analyse(): Dialogue<KktSystem> {
    const scales = new Float64Array(this.jacobian.columns).fill(1);
    return KktSystem.analyse(
      this.#position,
      scales,
      [{ matrix: this.jacobian, kind: "constraint" }],
      true,
      this.#cliques,
    );
  }

  /** x is held. */
  moveTo(x: Float64Array): void {
    const entries = this.jacobian.values;
    this.objective = 0;
    for (const { block, z, rowOf, curved } of this.#spans) {
      const { fn } = block;
      affine(block.matrix, x, block.b, z);
      this.objective += fn.value(z);
      if (curved) {
        const { nonlinear, slopes, places } = curved;
        nonlinear.evaluate(z, curved.values, slopes);
        for (let e = 0; e < places.length; e++) if (places[e] >= 0) entries[places[e]] = 0;
        for (let e = 0; e < places.length; e++) if (places[e] >= 0) entries[places[e]] += slopes[e];
        // Its curvature may be negative, so it goes into the Hessian and not into the row's weight.
        fn.derivatives?.(z, this.slopes.subarray(rowOf[0], rowOf[0] + z.length), new Float64Array(z.length));
      } else if (!block.isConstraint && isSmooth(fn)) {
        fn.smooth?.gradient(z, this.slopes.subarray(rowOf[0], rowOf[0] + z.length));
        fn.smooth?.secondDerivative(z, this.curvatures.subarray(rowOf[0], rowOf[0] + z.length));
      }
      const values = curved?.values ?? z;
      for (let m = 0; m < rowOf.length; m++) if (rowOf[m] >= 0) this.values[rowOf[m]] = values[m];
    }
  }

  /** The Hessian of y'c, and of the costs that need not be convex: fills `triangles`, and returns the diagonal. */
  hessian(y: Float64Array, costScale = 1): Float64Array {
    return this.#secondOrder(({ block, z, rowOf }, { nonlinear, triangles }, diagonal) =>
      nonlinear.addHessian(z, block.isConstraint ? picked(y, rowOf) : z.map(() => costScale), diagonal, triangles),
    );
  }

  /** The same of the terms' guides to a start, whose gradient at 0 it adds. */
  guide(gradient: Float64Array): Float64Array {
    return this.#secondOrder(({ block, z }, { nonlinear, triangles }, diagonal) => {
      const own = new Float64Array(z.length);
      nonlinear.addGuide(own, diagonal, triangles);
      for (let m = 0; m < own.length; m++) gradient[block.matrix.indices[m]] += own[m];
    });
  }

  #secondOrder(add: (span: Span, curved: Curved, diagonal: Float64Array) => void): Float64Array {
    const diagonal = new Float64Array(this.jacobian.columns);
    this.#entries.fill(0);
    for (const span of this.#spans) {
      if (!span.curved) continue;
      const own = new Float64Array(span.z.length);
      add(span, span.curved, own);
      for (let m = 0; m < own.length; m++) diagonal[span.block.matrix.indices[m]] += own[m];
    }
    return diagonal;
  }

  /** This agent's share of J'y; and on its own coordinates all of that, and of its formula with signs ignored. */
  *forces(y: Float64Array): Dialogue<{ share: Float64Array; net: Float64Array; gross: Float64Array }> {
    const { network, model } = this.#position;
    const { starts, indices, values } = this.jacobian;
    const [share, magnitudes] = allocate(model.held, model.held);
    for (let i = 0; i < y.length; i++) {
      for (let at = starts[i]; at < starts[i + 1]; at++) {
        share[indices[at]] += values[at] * y[i];
        magnitudes[indices[at]] += Math.abs(values[at] * y[i]);
      }
    }
    const [net, gross] = yield* gather(network, model, "sum", [share, magnitudes]);
    return { share, net, gross };
  }

  /** This agent's shares of what `unitsOf` needs: two sums and a maximum. */
  spending(y: Float64Array): { sum: number[]; steepest: number } {
    let [spent, amount, steepest] = [0, 0, 0];
    for (let i = 0; i < y.length; i++) {
      if (this.rows[i].block.isConstraint || y[i] === 0) continue;
      spent += Math.abs(y[i] * this.values[i]);
      amount += Math.abs(this.values[i]);
      steepest = Math.max(steepest, Math.abs(y[i]));
    }
    return { sum: [spent, amount], steepest };
  }

  /** A number for each row, as a vector for each block. */
  byBlock(y: Float64Array): Float64Array[] {
    return this.#spans.map(({ rowOf }) => picked(y, rowOf));
  }
}

function picked(y: Float64Array, rowOf: Int32Array): Float64Array {
  const own = new Float64Array(rowOf.length);
  for (let m = 0; m < own.length; m++) if (rowOf[m] >= 0) own[m] = y[rowOf[m]];
  return own;
}

/** The size of the cost and of a typical multiplier. Neither a constant nor a dear unit that stands idle inflates them much. */
export function unitsOf(spent: number, amount: number, steepest: number): { worth: number; price: number } {
  const least = 1e-4 * steepest || 1;
  return { worth: Math.max(spent, least), price: Math.max(amount > 0 ? spent / amount : 0, least) };
}

/**
 * The relative error in one variable's stationarity. Huge terms that cancel, as at the ends of a switch, excuse their rounding
 * and no more. Otherwise they would hide the force on both ends together.
 */
export const imbalance = (net: number, gross: number, price: number): number =>
  Math.abs(net) / (price + Math.min(gross, 1000 * price) + 1e-8 * gross);
