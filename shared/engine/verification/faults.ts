// Why a result fails, in the user's terms.
import { allowedGap, type Finding } from "../../checker/check.ts";
import { own } from "../../problem/syntax/checking.ts";
import { type Path, placeOf, shown } from "../../problem/syntax/wording.ts";
import type { Namer } from "../../protocol/culprits.ts";
import type { Status } from "../../protocol/share.ts";

/** One agent's account of a failure. That of the highest `weight` is told: a row comes before a column, and that before a sum. */
export interface Complaint {
  readonly weight: number;
  readonly text: string;
}

export const [ROW, COLUMN] = [Number.MAX_VALUE, Number.MAX_VALUE / 2];
/** What follows from a certificate is worked out as the run did, so only a platform's last digits may differ. */
const AGREEMENT = 1e-12;

export const brief = (value: number): number => Number(value.toPrecision(3));

export function complaintOf(status: Status, finding: Finding, tol: number, name: Namer): Complaint {
  const { fault, readings, net, gross, totals } = finding;
  if (fault?.term !== undefined) {
    const [{ index }, { block, violation, size, value }] = [fault, readings[fault.term]];
    const cause =
      status === "infeasible"
        ? "has a multiplier that is lost in the rounding of the others"
        : totals.violated === 0
          ? "does not hold along the ray"
          : Number.isFinite(value) || violation[index] > 0
            ? `is missed by ${brief(violation[index])}, where its numbers add up to ${brief(size[index])}`
            : "is not finite";
    return { weight: ROW, text: `${name(index, block)} ${cause}` };
  }
  if (fault) {
    const [sum, numbers] = [net, gross].map((column) => brief(column[fault.index]));
    const text = `the multipliers do not balance on ${name(fault.index)}: they leave ${sum}, of numbers that add up to ${numbers}`;
    return { weight: COLUMN, text };
  }
  if (finding.restsOnRepair)
    return { weight: 0, text: "it holds only once a rounded matrix is repaired, which `nearestConvex` would accept" };
  if (status === "unbounded") return { weight: 0, text: "the objective does not fall for ever along the ray" };
  if (status === "infeasible")
    return {
      weight: 0,
      text: `the rows contradict each other by ${brief(totals.contradiction)}, which proves nothing`,
    };
  let widest = { weight: 0, index: 0, term: -1 };
  for (const [term, { gap }] of readings.entries())
    for (const [index, each] of gap.entries())
      if (Math.abs(each) > widest.weight) widest = { weight: Math.abs(each), index, term };
  const where =
    widest.term < 0 ? "" : `; ${name(widest.index, readings[widest.term].block)} has ${brief(widest.weight)} of it`;
  const text = `the gap is ${brief(totals.gap)}, and \`tol\` allows ${brief(allowedGap(totals, tol))}${where}`;
  return { weight: Math.min(widest.weight, COLUMN / 2), text };
}

/** The first place at which a result departs from the one that its certificate gives. */
export function firstDifference(
  stated: unknown,
  due: unknown,
  path: Path,
  keys?: readonly string[],
): string | undefined {
  if (stated && due && typeof stated === "object" && typeof due === "object") {
    for (const key of keys ?? new Set([...Object.keys(due), ...Object.keys(stated)])) {
      const [a, b] = [stated, due].map((each) => own(each as Record<string, unknown>, key));
      const difference = a !== b && firstDifference(a, b, [...path, Array.isArray(due) ? Number(key) : key]);
      if (difference) return difference;
    }
    return undefined;
  }
  // JSON has null for a number that is not finite.
  const written = typeof due === "number" && !Number.isFinite(due) ? null : due;
  const isNear =
    typeof stated === "number" &&
    typeof written === "number" &&
    Math.abs(stated - written) <= AGREEMENT * Math.abs(written);
  if (isNear || Object.is(stated, due) || stated === written) return undefined;
  const [is, should] = [stated, due].map((value) => (value === undefined ? "absent" : shown(value)));
  return `${placeOf(path)} is ${is} in the result, and ${should} by the certificate`;
}
