// `--steps`: which step sizes a method takes, and what its result must then say about them.
import type { Settings } from "../problem/parts/settings.ts";

/** The theorems bound steps strictly, so a default step is this share of its bound. */
export const INSIDE_BOUND = 0.99;

export interface StepChoice {
  /** Start from the steps that ignore the network: its delays, or how badly it mixes. */
  readonly nominal: boolean;
  /** Multiplies the steps. It is 1 unless `--steps` is a number. */
  readonly factor: number;
  /** For `Iteration.remarks`. Empty when a theorem covers the run. */
  readonly remarks: readonly string[];
}

export interface StepBasis {
  /** Set where no theorem covers even the default steps: the remark that says what they rest on. */
  readonly unproved?: string;
  /** What nominal steps leave out of account. By default, "delays". */
  readonly nominalIgnores?: string;
  /** The `--set` keys by which the user has replaced the computed steps. */
  readonly setByHand?: readonly string[];
  /** The largest factor that the theorem still covers. By default, 1. */
  readonly provedUpTo?: number;
}

export function chooseSteps(steps: Settings["steps"], basis: StepBasis = {}): StepChoice {
  const factor = typeof steps === "number" ? steps : 1;
  const remark = describeRisk(steps, factor, basis);
  return { nominal: steps === "nominal", factor, remarks: remark === undefined ? [] : [remark] };
}

function describeRisk(steps: Settings["steps"], factor: number, basis: StepBasis): string | undefined {
  const { unproved, nominalIgnores = "delays", setByHand = [], provedUpTo = 1 } = basis;
  if (setByHand.length > 0) return `Convergence is unproved with ${setByHand.join(" and ")} set by hand.`;
  if (steps === "nominal") return `Nominal steps ignore ${nominalIgnores}, so convergence is unproved.`;
  if (factor === 1) return unproved;
  if (unproved !== undefined) return `Steps are ${factor} times the default ones, and convergence is unproved.`;
  return factor > provedUpTo ? `Steps are ${factor} times the proved ones, so convergence is unproved.` : undefined;
}
