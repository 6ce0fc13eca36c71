import type { Family } from "./family.ts";
import { independentRows } from "./independent-rows.ts";

export const gaussian: Family<"ridge" | "elastic-net"> = {
  name: "gaussian",
  outcome: "number",
  mean: (predictor) => predictor,
  hasDispersion: true,
  models: { ridge: 0, "elastic-net": 1 },
  cost: (b) => ({ fn: "sumSquares", b }),
  likelihood: (outcome) =>
    independentRows(outcome, {
      reach: Number.POSITIVE_INFINITY,
      start: (y) => y,
      loss: (predictor, y) => (predictor - y) ** 2 / 2,
      slope: (predictor, y) => predictor - y,
      curvature: () => 1,
      downhill: () => 0,
      logDensity: (predictor, y, weight, variance) =>
        (Math.log(weight / (2 * Math.PI * variance)) - (weight * (predictor - y) ** 2) / variance) / 2,
    }),
};
