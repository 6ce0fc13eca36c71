// Cox's proportional hazards (1972), with Efron's treatment of ties (1977). Risk sets never reach beyond a stratum.
import { longDot } from "../../../linalg/columns.ts";
import type { Family, Likelihood, Outcome } from "./family.ts";

/** The rows whose events share a time, and those that are censored from then until the next event. */
interface Tie {
  readonly events: number[];
  readonly censored: number[];
}

/** As in R's coxph, times this close, absolutely or relatively, differ only by rounding. */
const SAME_TIME = Math.sqrt(Number.EPSILON);

/** By stratum, its ties from the earliest. Rows that leave before its first event are in none. */
function tiesOf({ y, times = y, strata }: Outcome): Tie[][] {
  const distinct = [...new Set(times)];
  const gap = SAME_TIME * Math.max(1, distinct.reduce((sum, time) => sum + Math.abs(time), 0) / distinct.length);
  const order = [...y.keys()].sort((a, b) => strata[a] - strata[b] || times[a] - times[b]);
  const all: Tie[][] = [];
  for (let from = 0, to = 1; from < order.length; from = to++) {
    const stratum = strata[order[from]];
    if (strata[order[from - 1]] !== stratum) all.push([]);
    while (strata[order[to]] === stratum && times[order[to]] - times[order[to - 1]] <= gap) to++;
    const [ties, rows] = [all[all.length - 1], order.slice(from, to)];
    if (rows.some((i) => y[i])) ties.push({ events: [], censored: [] });
    for (const i of rows) ties.at(-1)?.[y[i] ? "events" : "censored"].push(i);
  }
  return all;
}

const sumOver = (rows: readonly number[], values: Float64Array): number => rows.reduce((sum, i) => sum + values[i], 0);
const times = (a: Float64Array, b: Float64Array): Float64Array => a.map((entry, i) => entry * b[i]);

function likelihood(outcome: Outcome): Likelihood {
  const { y, weights } = outcome;
  const strata = tiesOf(outcome);
  const members = strata.map((ties) => ties.flatMap(({ events, censored }) => [...events, ...censored]));
  const zeros = (): Float64Array => new Float64Array(y.length);
  /** For each event, the mean over its tie. */
  const overTie = (values: Float64Array): Float64Array => {
    const means = zeros();
    for (const { events } of strata.flat()) {
      const mean = sumOver(events, values) / events.length;
      for (const i of events) means[i] = mean;
    }
    return means;
  };
  const eventWeights = overTie(weights);

  /** For each event, the sum over those at risk. At the k-th of d tied events, those d count for 1 - k/d. */
  function atRisk(values: Float64Array): Float64Array {
    const sums = zeros();
    for (const ties of strata) {
      let later = 0;
      for (const { events, censored } of ties.toReversed()) {
        const tied = sumOver(events, values);
        later += sumOver(censored, values);
        for (const [k, i] of events.entries()) sums[i] = later + (1 - k / events.length) * tied;
        later += tied;
      }
    }
    return sums;
  }

  /** The transpose of that: for each row, the sum over the events at which it is at risk. */
  function exposure(values: Float64Array): Float64Array {
    const sums = zeros();
    for (const ties of strata) {
      let earlier = 0;
      for (const { events, censored } of ties) {
        const own = events.reduce((sum, i, k) => sum + (1 - k / events.length) * values[i], earlier);
        earlier += sumOver(events, values);
        for (const i of events) sums[i] = own;
        for (const i of censored) sums[i] = earlier;
      }
    }
    return sums;
  }

  /** Less an origin for each stratum, and 0 in rows that are never at risk. */
  function relative(values: Float64Array, origin: (rows: readonly number[]) => number): Float64Array {
    const shifted = zeros();
    for (const rows of members) {
      const shift = origin(rows);
      for (const i of rows) shifted[i] = values[i] - shift;
    }
    return shifted;
  }

  function risksAt(predictors: Float64Array): { logs: Float64Array; risks: Float64Array; totals: Float64Array } {
    const logs = relative(predictors, (rows) => rows.reduce((top, i) => Math.max(top, predictors[i]), -Infinity));
    const risks = logs.map((log, i) => weights[i] * Math.exp(log));
    return { logs, risks, totals: atRisk(risks).map((total, i) => (y[i] ? total : 1)) };
  }

  function loss(predictors: Float64Array): number {
    const { logs, totals } = risksAt(predictors);
    return longDot(eventWeights, totals.map(Math.log)) - longDot(times(weights, y), logs);
  }

  return {
    reach: 0.5,
    start: zeros(),
    loss,
    logLikelihood: (predictors) => -loss(predictors),
    absorb(column) {
      // The first shift leaves exact zeros of a column that is constant in each stratum.
      const shifted = relative(column, (rows) => column[rows[0]]);
      column.set(relative(shifted, (rows) => sumOver(rows, shifted) / rows.length));
    },
    expand(predictors) {
      const { risks, totals } = risksAt(predictors);
      const hazards = eventWeights.map((weight, i) => weight / totals[i]);
      const curvatures = times(risks, exposure(hazards));
      const slopes = curvatures.map((expected, i) => expected - weights[i] * y[i]);
      const means = (column: Float64Array): Float64Array =>
        atRisk(times(risks, column)).map((sum, i) => sum / totals[i]);
      const scores = (column: Float64Array): Float64Array => {
        const own = means(column);
        const [tied, met] = [overTie(own), exposure(times(hazards, own))];
        return column.map((entry, i) => entry * slopes[i] + weights[i] * tied[i] - risks[i] * met[i]);
      };
      return { slopes, curvatures, coupling: { weights: eventWeights, means }, scores };
    },
    // The loss stays bounded only if each event moves as far as anyone who is still at risk.
    course(moves, slack) {
      let falls = false;
      for (const ties of strata) {
        let [highest, lowest] = [-Infinity, Infinity];
        for (const { events, censored } of ties.toReversed()) {
          for (const i of [...events, ...censored]) {
            highest = Math.max(highest, moves[i] - slack[i]);
            lowest = Math.min(lowest, moves[i] + slack[i]);
          }
          if (!events.every((i) => moves[i] + slack[i] >= highest)) return "rises";
          falls ||= events.some((i) => moves[i] - slack[i] > lowest);
        }
      }
      return falls ? "falls" : "flat";
    },
  };
}

export const cox: Family<never> = {
  name: "cox",
  outcome: "survival",
  mean: Math.exp,
  ratio: "hazard ratio",
  models: {},
  likelihood,
};
