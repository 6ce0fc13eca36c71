import type { ConvexFunction } from "../../functions/convex-function.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import type { Records } from "../statistics/study/view.ts";
import type { WrittenPart } from "../syntax/agent.ts";

/**
 * A cost term or constraint: fn(z) with z = sum of matrices[j] x_j - b.
 * A quadratic with a full Q arrives as a diagonal one of more rows. A `sum` stacks its summands' rows.
 */
export interface Term {
  /** Where the user wrote it, for messages: `agents.north.constraints[1]`. */
  readonly place: string;
  readonly name?: string;
  /** For each row of a constraint, where the user named them. They stand in for `name` in results and messages. */
  readonly rowNames?: readonly string[];
  readonly isConstraint: boolean;
  /** By agent name, the owner's own included unless it is left out. Each has fn.size rows. */
  readonly matrices: ReadonlyMap<string, SparseMatrix>;
  readonly b: Float64Array;
  /**
   * By row, the magnitudes of the numbers that a formula folded into its constant (b, or the bound inside fn), added up.
   * The constant's rounding is relative to that. Absent if nothing cancelled.
   */
  readonly folded?: Float64Array;
  readonly fn: ConvexFunction;
}

/** A named piece of an agent's vector. Its shape is empty for a number, a length, or rows and columns. */
export interface Variable {
  readonly name: string;
  readonly shape: readonly number[];
}

/** In a term's `matrices`, this stands for the entries of the totals that the part reads. No agent has this name. */
export const TOTALS = "";

/** What a part has to do with one total, in a run that only sums. */
export interface PartTotal {
  /** The formula that is added up, and a hash of the common data in it, which all must agree on. */
  readonly of: string;
  readonly checksum: number;
  /** If its terms read it: where its entries start among the columns of `TOTALS`. */
  readonly read?: { readonly shape: readonly number[]; readonly offset: number };
  /** If it is a member: the own coordinate that holds each entry of its share. */
  readonly share?: { readonly shape: readonly number[]; readonly coordinates: Int32Array };
}

/** All that one agent knows of a problem. In a shared problem its terms name only itself. */
export interface Part {
  readonly name: string;
  readonly size: number;
  /** With formulas or names: the first entries of its vector. The rest are helpers, which no result shows. */
  readonly variables?: readonly Variable[];
  readonly start?: Float64Array;
  /** Costs in file order, then constraints in file order. */
  readonly terms: readonly Term[];
  /** In place of terms, for a study. */
  readonly records?: Records;
  /** By total of the plan, in a run that only sums. */
  readonly totals?: readonly PartTotal[];
  /** In a control run: what it was compiled from. */
  readonly document?: WrittenPart;
}

/** Entry k of a part's vector as its user knows it: `level[3]`, `position[2, 0]` or `x[5]`. Undefined for a helper. */
export function coordinateName({ variables, size }: Pick<Part, "variables" | "size">, k: number): string | undefined {
  let m = k;
  for (const { name, shape } of variables ?? [{ name: "x", shape: [size] }]) {
    const [rows = 1, columns = 1] = shape;
    if (m >= rows * columns) m -= rows * columns;
    else
      return shape.length === 0
        ? name
        : `${name}[${[Math.floor(m / columns), m % columns].slice(0, shape.length).join(", ")}]`;
  }
  return undefined;
}
