import type { ConvexFunction } from "../../functions/convex-function.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import type { Block } from "../../problem/parts/local-model.ts";

/** A sum of factors times rows z of the block at hand, and times private variables. */
export interface Expression {
  readonly z?: readonly (readonly [row: number, factor: number])[];
  readonly v?: readonly (readonly [variable: number, factor: number])[];
  readonly constant?: number;
}

type ConeKind = "second-order" | "exponential";

/** A bounded unknown with a linear cost. */
export interface Unknown {
  lower: number;
  upper: number;
  readonly slope: number;
}

/** A cost with a Hessian, of matrix * x - b. */
export interface SmoothTerm {
  readonly fn: ConvexFunction;
  readonly matrix: SparseMatrix;
  readonly b: Float64Array;
}

/**
 * One agent's share of a conic program: minimise smooth terms and linear costs of bounded unknowns, subject to rows
 *   a'x - target = the row's slacks + compliance * its multiplier,
 * or to runs of such rows lying in a cone. x is the held vector, followed by private variables.
 */
export class Program {
  readonly variables: Unknown[];
  /** The scale w of each variable. */
  readonly scales: number[];
  readonly slacks: (Unknown & { readonly row: number })[] = [];
  readonly smooth: SmoothTerm[] = [];
  readonly cones: { readonly kind: ConeKind; readonly first: number; readonly size: number }[] = [];
  readonly targets: number[] = [];
  readonly compliances: number[] = [];
  /** The rows before this one come from constraints, and the others from costs. */
  constraintRows = 0;
  /** Each multiplier of a block's row m is the sum of factor times that of a row here. */
  readonly origins: { readonly block: Block; readonly m: number; readonly row: number; readonly factor: number }[] = [];
  /** By variable and side, the row of a block that set the bound. */
  readonly boundOrigins = new Map<number, { readonly block: Block; readonly m: number; readonly factor: number }>();
  readonly #starts = [0];
  readonly #indices: number[] = [];
  readonly #values: number[] = [];

  constructor(scales: Float64Array) {
    this.scales = Array.from(scales);
    this.variables = this.scales.map(() => ({ lower: -Infinity, upper: Infinity, slope: 0 }));
  }

  /** A private variable that is about `unit` times as large as the scaled ones. */
  addVariable(unknown: Unknown, unit: number): number {
    this.scales.push(1 / unit);
    return this.variables.push(unknown) - 1;
  }

  /** Adds the row `expression = 0`, to which slacks can then be given. */
  addRow(block: Block, { z = [], v = [], constant = 0 }: Expression, compliance = 0): number {
    const row = this.targets.length;
    const { starts, indices, values } = block.matrix;
    const sums = z.length > 1 ? new Map<number, number>() : undefined;
    let target = -constant;
    for (const [m, factor] of z) {
      target += factor * block.b[m];
      this.origins.push({ block, m, row, factor });
      for (let at = starts[m]; at < starts[m + 1]; at++) {
        if (sums) sums.set(indices[at], (sums.get(indices[at]) ?? 0) + factor * values[at]);
        else this.#push(indices[at], factor * values[at]);
      }
    }
    for (const [k, value] of [...(sums ?? []), ...v].sort(([a], [b]) => a - b)) this.#push(k, value);
    this.#starts.push(this.#indices.length);
    this.targets.push(target);
    this.compliances.push(compliance);
    if (block.isConstraint) this.constraintRows = row + 1;
    return row;
  }

  addCone(block: Block, expressions: readonly Expression[], kind: ConeKind = "second-order"): void {
    this.cones.push({ kind, first: this.targets.length, size: expressions.length });
    for (const expression of expressions) this.addRow(block, expression);
  }

  /** The rows from `first` up to `end`. */
  rows(first: number, end: number): SparseMatrix {
    const [from, to] = [this.#starts[first], this.#starts[end]];
    return {
      rows: end - first,
      columns: this.variables.length,
      starts: Int32Array.from(this.#starts.slice(first, end + 1).map((start) => start - from)),
      indices: new Int32Array(this.#indices.slice(from, to)),
      values: new Float64Array(this.#values.slice(from, to)),
    };
  }

  #push(column: number, value: number): void {
    if (value === 0) return;
    this.#indices.push(column);
    this.#values.push(value);
  }
}
