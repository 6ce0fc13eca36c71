import { Halt } from "../methods/method.ts";
import { InputError } from "../problem/syntax/input-error.ts";
import type { Control } from "../protocol/frame.ts";
import { HALT_ORDER } from "../protocol/share.ts";

/** No verdict is among them: those come from the checker alone. */
export const HALTS = HALT_ORDER.filter((status) => status !== "infeasible" && status !== "unbounded");

/** A reason to end the run, which floods the network from the agent that has it. */
export interface HaltNotice {
  readonly status: (typeof HALTS)[number];
  readonly message: string;
  /** Some agent cannot take part in a last check, so each ends at once. */
  readonly abrupt: boolean;
  /** What the message of a masked run keeps back. It is never sent. */
  readonly cause?: string;
}

export function rankOf(notice: HaltNotice | undefined): number {
  return notice ? HALTS.indexOf(notice.status) + (notice.abrupt ? HALTS.length : 0) : -1;
}

export function noticeOfError(error: unknown, agent: string, abrupt: boolean): HaltNotice {
  if (error instanceof Halt) {
    return { status: error.status, message: error.message, abrupt: abrupt || error.status === "refused" };
  }
  if (error instanceof InputError) return { status: "refused", message: error.message, abrupt: true };
  const cause = error instanceof Error ? error.message : String(error);
  return { status: "failed", message: `agent ${agent} failed: ${cause}`, abrupt: true };
}

export function noticeOfControl({ data }: Control): HaltNotice | undefined {
  const { status, message, abrupt } = (data ?? {}) as Record<string, unknown>;
  const known = HALTS.find((name) => name === status);
  return known && typeof message === "string" ? { status: known, message, abrupt: abrupt === true } : undefined;
}
