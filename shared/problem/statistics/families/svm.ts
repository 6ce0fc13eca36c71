import type { Family } from "./family.ts";

export const svm: Family<"svm"> = {
  name: "svm",
  outcome: "binary",
  mean: (predictor) => predictor,
  hasNoLikelihood: true,
  models: { svm: 0 },
  cost: (labels) => ({ fn: "hinge", labels }),
};
