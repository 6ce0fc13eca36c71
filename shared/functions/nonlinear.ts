/**
 * Constraints lower <= c(z) <= upper with a smooth c that need not be convex. A row is written so that a violation of 1 is
 * a large one. A triangle is the upper one of a symmetric matrix over a clique, row by row.
 * A cost that need not be convex has the rows c(z) = z with no bounds, and `addHessian` adds y times its own Hessian.
 */
export interface NonlinearRows {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** Slope e of the Jacobian is that of row `rows[e]` in entry `columns[e]` of z. Slopes at one place add up. */
  readonly rows: readonly number[];
  readonly columns: readonly number[];
  /** The entries of z that meet in a second derivative. */
  readonly cliques: readonly (readonly number[])[];
  /** Writes c(z) and the slopes. */
  evaluate(z: Float64Array, values: Float64Array, slopes: Float64Array): void;
  /** Adds the Hessian of y'c at z, as a diagonal plus a triangle for each clique. */
  addHessian(z: Float64Array, y: Float64Array, diagonal: Float64Array, triangles: readonly Float64Array[]): void;
  /** Adds a convex quadratic that is least near good starting points: its gradient at 0, and its Hessian. */
  addGuide(gradient: Float64Array, diagonal: Float64Array, triangles: readonly Float64Array[]): void;
  /** In the user's words, that a row has this value, which is beyond its bounds. */
  describe(row: number, value: number): string;
}
