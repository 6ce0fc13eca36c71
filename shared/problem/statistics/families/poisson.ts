import gammaln from "@stdlib/math-base-special-gammaln";
import type { Family } from "./family.ts";
import { independentRows } from "./independent-rows.ts";

export const poisson: Family<"poisson"> = {
  name: "poisson",
  outcome: "count",
  mean: Math.exp,
  ratio: "rate ratio",
  models: { poisson: 0 },
  cost: (counts) => ({ fn: "poisson", counts }),
  likelihood: (outcome) =>
    independentRows(outcome, {
      reach: 0.5,
      start: (y) => Math.log(y + 0.1),
      loss(predictor, y) {
        const excess = predictor - Math.log(y);
        return y === 0 ? Math.exp(predictor) : y * (Math.expm1(excess) - excess);
      },
      slope: (predictor, y) => Math.exp(predictor) - y,
      curvature: Math.exp,
      downhill: (y) => -Number(y === 0),
      // A count that is not whole has no likelihood.
      logDensity: (predictor, y, weight) =>
        Number.isInteger(y) ? weight * (y * predictor - Math.exp(predictor) - gammaln(y + 1)) : Number.NaN,
    }),
};
