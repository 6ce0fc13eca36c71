import type { Settings } from "../../problem/parts/settings.ts";
import type { Measurement } from "./residuals.ts";

/** A run has stalled once no residual has fallen to this share of its record in half its rounds, and in so many. */
const GAIN = 0.8;
const DEFAULT_PATIENCE = 20_000;
/** With small residuals and no proof, it has stalled much sooner. */
const UNPROVED_PATIENCE = 1000;

const OTHER_METHOD = "Try `method` interior-point";

export interface Circumstances {
  /** The residuals are within the tolerance. */
  readonly isSmall: boolean;
  readonly isFinal: boolean | undefined;
  /** The least objective that is known to be feasible. */
  readonly attained: number | undefined;
  /** The factorisation behind the last search broke down. */
  readonly hasFailed: boolean;
}

/** Decides when a run that has proved nothing is not going to, and says why. */
export class Stall {
  readonly #isPatient: boolean;
  readonly #tol: number;
  readonly #patience: number;
  readonly #records = [Infinity, Infinity, Infinity];
  #improvedAt: number | undefined;
  #smallAt: number | undefined;

  constructor({ tol, maxRounds }: Settings, patience: number = DEFAULT_PATIENCE) {
    [this.#isPatient, this.#tol, this.#patience] = [tol === 0 || maxRounds !== undefined, tol, patience];
  }

  /** Takes note of a check, and says whether the run has stalled. */
  note(at: Measurement, round: number, isSmall: boolean): boolean {
    this.#improvedAt ??= round;
    [at.primal, at.stationarity, at.gap].forEach((residual, k) => {
      if (!(residual < GAIN * this.#records[k] && this.#records[k] > this.#tol)) return;
      this.#records[k] = residual;
      this.#improvedAt = round;
    });
    if (isSmall) this.#smallAt ??= round;
    if (this.#isPatient) return false;
    if (isSmall) return round >= 2 * (this.#smallAt ?? round) + UNPROVED_PATIENCE;
    return round - this.#improvedAt >= Math.max(this.#patience, this.#improvedAt);
  }

  explain(at: Measurement, round: number, { isSmall, isFinal, attained, hasFailed }: Circumstances): string {
    const [error, idle] = [at.objective - (attained ?? Infinity), round - (this.#improvedAt ?? round)];
    const remedy = isFinal
      ? "Centre and scale the data, take out constraints that nearly repeat each other, or give a looser `tol`."
      : `${OTHER_METHOD}, or centre and scale the data; \`maxRounds\` makes the run go on.`;
    const beaten = attained !== undefined && error > this.#tol * Math.abs(attained);
    const better = beaten ? ` A feasible point with an objective lower by ${error.toPrecision(3)} exists.` : "";
    if (isSmall && at.flattens && !beaten) {
      return "The objective has levelled off but x is still moving, so the problem may have no minimiser. A regulariser or bounds would give it one.";
    }
    const symptom = isSmall
      ? "The residuals are small, but the point could not be shown to be optimal."
      : isFinal
        ? "The method can get no further."
        : `No residual has fallen much in the last ${idle} rounds.`;
    const cause = hasFailed
      ? "The factorisation of Newton's equations broke down."
      : at.primal > this.#tol || attained === undefined
        ? "The constraints are probably nearly dependent, or met only far away."
        : "The cost is probably almost flat in some direction, as when a column lies far from 0.";
    return `${symptom}${better} ${cause} ${remedy}`;
  }
}
