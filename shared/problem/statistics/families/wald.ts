import normalCdf from "@stdlib/stats-base-dists-normal-cdf";
import tCdf from "@stdlib/stats-base-dists-t-cdf";
import tQuantile from "@stdlib/stats-base-dists-t-quantile";

const NORMAL_QUANTILE = 1.959963984540054;

/** Of a 95% interval, in standard errors, by Student's t. Infinite freedom gives the normal law. */
export const halfWidth = (freedom: number): number =>
  freedom < Infinity ? tQuantile(0.975, freedom) : NORMAL_QUANTILE;

/** Two-sided. */
export function pValue(statistic: number, freedom: number): number {
  return 2 * (freedom < Infinity ? tCdf(-Math.abs(statistic), freedom) : normalCdf(-Math.abs(statistic), 0, 1));
}
