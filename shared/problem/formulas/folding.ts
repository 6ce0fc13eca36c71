// Arithmetic on data rounds. What cancels must not come out as a small number that looks exact, or 0 == d - u - v would
// read as a contradiction. So each result carries the size of what was folded into it, which its rounding is relative to.
import { decimalSum } from "../../linalg/decimal.ts";

interface Constants {
  readonly constants: Float64Array;
  readonly folded?: Float64Array;
}

/** A sum within this share of what was folded into it has no correct digit. */
const NOISE = 2 * Number.EPSILON;

/** Whole numbers are held and added exactly. */
const inexact = (value: number): number => (Number.isSafeInteger(value) ? 0 : Math.abs(value));

/** Adds to sums[k] a number into which `size` was folded. A sum that is only rounding becomes exactly 0. */
export function fold(sums: Float64Array, folded: Float64Array, k: number, addend: number, size: number = 0): void {
  if (addend === 0) return;
  const sum = decimalSum(sums[k], addend);
  const all = Math.max(folded[k] + Math.max(inexact(addend), size), inexact(sum));
  const isZero = Math.abs(sum) < NOISE * all;
  sums[k] = isZero ? 0 : sum;
  folded[k] = isZero ? 0 : all;
}

/** `folded`, unless no constant has lost a digit to cancelling. */
export function worthKeeping(folded: Float64Array, constants: Float64Array): Float64Array | undefined {
  for (let m = 0; m < constants.length; m++) {
    if (folded[m] > 2 * Math.abs(constants[m])) return folded.slice(0, constants.length);
  }
  return undefined;
}

/** A product, quotient or power of these operands, entry by entry, has lost as many digits as they have. */
export function asRoughAs<Value extends Constants>(value: Value, ...operands: readonly Constants[]): Value {
  if (!operands.some(({ folded }) => folded)) return value;
  const loss = (m: number): number =>
    operands.reduce((sum, { folded, constants }) => sum + (folded?.[m] ? folded[m] / Math.abs(constants[m]) : 0), 0);
  return { ...value, folded: value.constants.map((constant, m) => constant && Math.abs(constant) * loss(m)) };
}
