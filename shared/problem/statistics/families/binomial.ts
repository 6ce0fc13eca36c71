import gammaln from "@stdlib/math-base-special-gammaln";
import type { Family } from "./family.ts";
import { independentRows } from "./independent-rows.ts";

const mean = (predictor: number): number => 1 / (1 + Math.exp(-predictor));
const softplus = (x: number): number => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
const entropy = (y: number): number => (y > 0 && y < 1 ? -y * Math.log(y) - (1 - y) * Math.log1p(-y) : 0);
/** Each tail is worked out apart, so that neither is lost beside 1. */
const surprise = (predictor: number, hits: number, misses: number): number =>
  (hits && hits * softplus(-predictor)) + (misses && misses * softplus(predictor));
/** As R rounds: a half goes to the even number. */
const whole = (x: number): number => (x % 1 === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));

/** In a study y may be a share of successes, and the weight the number of trials. */
export const binomial: Family<"logistic"> = {
  name: "binomial",
  outcome: "binary",
  mean,
  ratio: "odds ratio",
  models: { logistic: 0 },
  cost: (labels) => ({ fn: "logistic", labels }),
  likelihood: (outcome) =>
    independentRows(outcome, {
      reach: 0.5,
      start: (y, trials) => Math.log((trials * y + 0.5) / (trials * (1 - y) + 0.5)),
      loss: (predictor, y) => surprise(predictor, y, 1 - y) - entropy(y),
      slope: (predictor, y) => (1 - y) * mean(predictor) - y * mean(-predictor),
      curvature: (predictor) => mean(predictor) * mean(-predictor),
      downhill: (y) => Number(y === 1) - Number(y === 0),
      logDensity(predictor, y, weight) {
        const [n, k] = [whole(weight), whole(weight * y)];
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1) - surprise(predictor, k, n - k);
      },
    }),
};
