import type { Likelihood, Outcome } from "./family.ts";

/** A generalised linear model with its canonical link, for one row of weight 1. */
interface Row {
  readonly reach: number;
  start(y: number, weight: number): number;
  loss(predictor: number, y: number): number;
  slope(predictor: number, y: number): number;
  curvature(predictor: number): number;
  /** The sign of the predictors towards which the loss falls for ever, or 0. */
  downhill(y: number): number;
  logDensity(predictor: number, y: number, weight: number, dispersion: number): number;
}

export function independentRows({ y, weights }: Outcome, row: Row): Likelihood {
  return {
    reach: row.reach,
    start: y.map((value, i) => row.start(value, weights[i])),
    logLikelihood: (predictors, dispersion) =>
      predictors.reduce((sum, predictor, i) => sum + row.logDensity(predictor, y[i], weights[i], dispersion), 0),
    loss: (predictors) => predictors.reduce((sum, predictor, i) => sum + weights[i] * row.loss(predictor, y[i]), 0),
    expand(predictors) {
      const slopes = predictors.map((predictor, i) => weights[i] * row.slope(predictor, y[i]));
      const curvatures = predictors.map((predictor, i) => weights[i] * row.curvature(predictor));
      return { slopes, curvatures, scores: (column) => column.map((entry, i) => entry * slopes[i]) };
    },
    course(moves, slack) {
      const isStill = (move: number, i: number): boolean => Math.abs(move) <= slack[i];
      if (moves.every(isStill)) return "flat";
      return moves.every((move, i) => isStill(move, i) || move * row.downhill(y[i]) > 0) ? "falls" : "rises";
    },
  };
}
