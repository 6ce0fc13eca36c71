import type { Family } from "./family.ts";

export const huber: Family<"huber"> = {
  name: "huber",
  outcome: "number",
  mean: (predictor) => predictor,
  hasNoLikelihood: true,
  takesDelta: true,
  models: { huber: 0 },
  cost: (b, { delta = 1 }) => ({ fn: "huber", delta, b }),
};
