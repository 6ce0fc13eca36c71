import type { NonlinearRows } from "./nonlinear.ts";

/**
 * The derivative J of a prox with respect to its argument: diag(diagonal) + sum of scale * vector vector'. Where the
 * steps t differ between entries, that sum is the symmetric T^(-1/2) J T^(1/2), with T = diag(t).
 */
export interface ProxDerivative {
  readonly diagonal: Float64Array;
  /** Replaced by each call; empty for a separable function. */
  rankOnes: { scale: number; vector: Float64Array }[];
}

export interface Smoothness {
  /** The Lipschitz constant of the gradient. */
  readonly lipschitz: number;
  gradient(z: Float64Array, out: Float64Array): void;
  /** The diagonal of the Hessian at z, which is all of it for a separable function. */
  secondDerivative(z: Float64Array, out: Float64Array): void;
  /** Present when the Hessian is diag(secondDerivative) less v v' for each run of `size` rows, v being that run of `out`. */
  readonly groups?: { readonly size: number; downdate(z: Float64Array, out: Float64Array): void };
}

/** Entry by entry, a z^2 / 2 + q z + l |z| - n log z on [lower, upper], up to a constant. */
export interface SimpleForm {
  readonly a?: Float64Array;
  readonly q?: Float64Array;
  readonly l?: Float64Array;
  readonly n?: Float64Array;
  readonly lower?: Float64Array;
  readonly upper?: Float64Array;
}

/** Entry by entry, the weight times exp(z), -log z, or log(1 + exp(-label z)). */
export interface Elementary {
  readonly form: "exp" | "negLog" | "softplus";
  readonly weight: number;
  readonly labels?: ArrayLike<number>;
}

/** One summand of a `sum` constraint; it reads rows offset up to offset + fn.size. */
export interface Summand {
  readonly agent: string;
  readonly offset: number;
  readonly fn: ConvexFunction;
}

/** JSON from which `functionFromSpec` builds the same function in another process. */
export interface FunctionSpec {
  readonly fn: string;
  readonly size: number;
  readonly [key: string]: unknown;
}

/**
 * A closed convex function h of `size` numbers, its weight included: a cost, or the indicator of a constraint.
 * The caller owns every buffer, and `out` never aliases an input. Planners ask the traits, never the name.
 */
export interface ConvexFunction {
  readonly size: number;
  readonly spec: FunctionSpec;
  /** A sum of functions of one entry each. */
  readonly separable: boolean;
  /** The most rank-one pieces that the derivative of its prox can have. Absent for a separable function. */
  readonly mostRankOnes?: number;
  /** A cost's value, Infinity outside its domain. A constraint gives 0 wherever it is asked. */
  value(z: Float64Array): number;
  /**
   * out = argmin h(p) + sum (p_m - v_m)^2 / (2 t_m). Entries that h does not separate must have equal t: all of
   * them, or in a `sum` those of one summand.
   */
  prox(v: Float64Array, t: Float64Array, out: Float64Array, derivative?: ProxDerivative): void;
  /** Present when the gradient is Lipschitz everywhere. */
  readonly smooth?: Smoothness;
  /** Present for a separable cost that is not `smooth`, yet has two derivatives inside its domain. */
  derivatives?(z: Float64Array, first: Float64Array, second: Float64Array): void;
  /** It is linear along no line, bar one that moves all rows of a group (see `Smoothness`) alike. */
  readonly isStrictlyConvex?: true;
  /** Present when the function has this form. Bounds and equalities do. */
  readonly simple?: SimpleForm;
  /** Present when the domain is not everything: out = the nearest point of its closure, in the metric of `prox`. */
  project?(v: Float64Array, t: Float64Array, out: Float64Array): void;
  /**
   * Present for a separable cost that is linear between its landmarks: the slopes of entry m, from left to right. With
   * `compliance` it is the least, over u, of that cost at z - u plus u^2 / (2 compliance), as Huber's is.
   */
  readonly pieces?: { slopes(m: number): readonly number[]; readonly compliance?: number };
  /** It is the second-order cone or, as a cost, `steepest` times the Euclidean norm. */
  readonly cone?: true;
  /** Present when the function has this form, whose epigraph is made of exponential cones. */
  readonly elementary?: Elementary;
  /** Present for the one exception: a constraint that is not convex, and has no prox. Only interior-point takes it. */
  readonly nonlinear?: NonlinearRows;
  /** Present for a `sum` constraint. */
  readonly sum?: {
    readonly summands: readonly Summand[];
    readonly upper: number;
    /** Its one multiplier, given a normal vector at the feasible point p. */
    multiplier(p: Float64Array, normal: Float64Array): number;
  };
  /** Present for a `radius` constraint. */
  readonly radius?: number;
  /** Present for a cost with kinks and bounded slopes: the largest absolute slope. */
  readonly steepest?: number;
  /** Where entry m of a cost changes character: its kinks, the label for logistic, otherwise 0. Empty where it is linear. */
  landmarks(m: number): readonly number[];
  /**
   * Costs only: a positive stand-in for the second derivative, by which a method shapes its penalties. It is the
   * second derivative where that is informative (see docs/admm.md). No kink counts as nearer than `reach[m]`.
   */
  curvature?(z: Float64Array, reach: Float64Array, out: Float64Array): void;
  /** Constraints only: the multipliers that a user reads, given a normal vector at the feasible point p. */
  multipliers?(p: Float64Array, normal: Float64Array): number[];
}

/** The same function with every key, in one order. The loops that ask for traits then meet one hidden class. */
export function withAllTraits(fn: ConvexFunction): ConvexFunction {
  const { size, spec, separable, mostRankOnes, value, prox, smooth, derivatives, isStrictlyConvex, simple } = fn;
  const { project, pieces, cone, elementary, nonlinear, sum, radius, steepest, landmarks, curvature, multipliers } = fn;
  // biome-ignore format: a list of names
  return {
    size, spec, separable, mostRankOnes, value, prox, smooth, derivatives, isStrictlyConvex, simple,
    project, pieces, cone, elementary, nonlinear, sum, radius, steepest, landmarks, curvature, multipliers,
  } satisfies Record<keyof ConvexFunction, unknown>;
}

/** The box on which a separable cost is finite, closed. */
export function domainOf({ size, project }: ConvexFunction): { lower: Float64Array; upper: Float64Array } {
  const [lower, upper] = [-Number.MAX_VALUE, Number.MAX_VALUE].map((far) => {
    const end = new Float64Array(size).fill(far);
    project?.(end.slice(), new Float64Array(size).fill(1), end);
    return end.map((value) => (value === far ? 2 * far : value));
  });
  return { lower, upper };
}
