import type { CostData } from "../../syntax/terms.ts";

/** One site's rows of a study, but for the design. */
export interface Outcome {
  /** The response; for survival, whether the row ends in the event. */
  readonly y: Float64Array;
  readonly times?: Float64Array;
  /** All above 0. */
  readonly weights: Float64Array;
  /** Rows of one stratum have the same number. */
  readonly strata: Float64Array;
}

/** A loss to second order, in the rows' linear predictors. */
export interface Expansion {
  readonly slopes: Float64Array;
  readonly curvatures: Float64Array;
  /** Where rows interact, the Hessian is that of the curvatures less the weighted Gram matrix of the columns' `means`. */
  readonly coupling?: { readonly weights: Float64Array; means(column: Float64Array): Float64Array };
  /** Each row's share in the gradient of one column. */
  scores(column: Float64Array): Float64Array;
}

/** One site's part of a convex loss: half the deviance, or minus the log partial likelihood. */
export interface Likelihood {
  /** The loss is generalised self-concordant, so that its expansion can be trusted while no predictor moves by more. */
  readonly reach: number;
  /** Predictors near the data, to start from. */
  readonly start: Float64Array;
  loss(predictors: Float64Array): number;
  /** As R reports it. NaN if there is none. */
  logLikelihood(predictors: Float64Array, dispersion: number): number;
  expand(predictors: Float64Array): Expansion;
  /** How the loss ends as the predictors move for ever this way. A move within its `slack` counts as none. */
  course(moves: Float64Array, slack: Float64Array): "rises" | "falls" | "flat";
  /** Takes out of a column what the loss does not depend on. */
  absorb?(column: Float64Array): void;
}

/** A kind of regression: all that `--model` and studies know of it. */
export interface Family<Model extends string = string> {
  readonly name: string;
  /** A `survival` outcome is a time and whether it ended in the event, and such a model has no intercept. */
  readonly outcome: "number" | "count" | "binary" | "classes" | "survival";
  /** From a linear predictor to what is predicted. */
  mean(predictor: number): number;
  /** What the exponential of a coefficient is. */
  readonly ratio?: string;
  /** The variance is estimated from the residuals, so tests and intervals use Student's t. */
  readonly hasDispersion?: boolean;
  /** So it has neither standard errors nor chances. */
  readonly hasNoLikelihood?: boolean;
  /** Its values of `--model`, each with its default weight of the l1 penalty. */
  readonly models: Readonly<Record<Model, number>>;
  readonly takesDelta?: boolean;
  /** For `--model`: the keys of the cost term of rows with these targets. Two classes are -1 and +1. */
  cost?(targets: number[], given: { readonly delta?: number; readonly classes?: number }): CostData;
  /** For a study. */
  likelihood?(outcome: Outcome): Likelihood;
}
