import type { Counters } from "../../../shared/engine/driver.ts";

export const DELAY_BOUNDS_MS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 40, 50, 60, 75, 100, 250, 500, 1000, 2500, 10_000];
export const STALENESS_BOUNDS = [0, 1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 50, 100, 1000];

const TOTALS = ["rounds", "messages", "bytes", "resends", "maskedSums", "waitSeconds"] as const;

export interface Histogram {
  /** By bound, and one more for the rest. */
  readonly counts: Float64Array;
  sum: number;
}

/** The work of some span of time. An executor hands one to its host with each report. */
export interface Stats extends Omit<Counters, "staleness"> {
  readonly delayMs: Histogram;
  readonly staleness: Histogram;
}

export const histogramOver = (bounds: number[]): Histogram => ({ counts: new Float64Array(bounds.length + 1), sum: 0 });

export function newStats(): Stats {
  const totals = { rounds: 0, messages: 0, bytes: 0, resends: 0, maskedSums: 0, waitSeconds: 0 };
  return { ...totals, delayMs: histogramOver(DELAY_BOUNDS_MS), staleness: histogramOver(STALENESS_BOUNDS) };
}

export function observe(histogram: Histogram, bounds: readonly number[], value: number, times: number): void {
  let bucket = 0;
  while (bucket < bounds.length && value > bounds[bucket]) bucket++;
  histogram.counts[bucket] += times;
  histogram.sum += value * times;
}

/** Moves the engines' counts into the stats, and leaves them at zero. */
export function collect(counters: Counters, stats: Stats): void {
  for (const total of TOTALS) {
    stats[total] += counters[total];
    counters[total] = 0;
  }
  counters.staleness.forEach((reads, age) => {
    if (reads > 0) observe(stats.staleness, STALENESS_BOUNDS, age, reads);
  });
  counters.staleness.fill(0);
}

export function addStats(sum: Stats, more: Stats): void {
  for (const total of TOTALS) sum[total] += more[total];
  for (const kind of ["delayMs", "staleness"] as const) {
    sum[kind].sum += more[kind].sum;
    for (const [bucket, count] of more[kind].counts.entries()) sum[kind].counts[bucket] += count;
  }
}
