// Whether a plan meets an agent's constraints, row by row and by each row's own numbers.
import { type Reading, readTerm } from "../../checker/terms.ts";
import { largestMagnitude } from "../../linalg/dense.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";

const TOLERANCE = 1e-6;
/** A solve leaves noise in entries that should be 0. So each counts as this share of the largest, up to a ceiling. */
const [LEAST_SHARE, MOST_FLOOR] = [1e-6, 1e-3];

function readings({ blocks }: LocalModel, x: Float64Array, largest = 0): Reading[] {
  const floor = Math.min(LEAST_SHARE * Math.max(largestMagnitude(x), largest, LEAST_SHARE), MOST_FLOOR);
  const held = { values: x, sizes: x.map((value) => Math.abs(value) + floor) };
  return blocks.flatMap((block) => (block.isConstraint || block.fn.project ? readTerm(block, held, {}, true) : []));
}

function numbersOf({ block: { fn }, u, size }: Reading, m: number): number {
  if (fn.separable) return size[m];
  const values = fn.sum?.summands.map(({ fn, offset }) => fn.value(u.subarray(offset, offset + fn.size)));
  return (values ? [...values, fn.sum?.upper ?? 0] : [...size]).reduce((sum, value) => sum + Math.abs(value), 0);
}

/** In words, the row that the held point x misses by the most. Undefined if none. `largest` is of the points before it. */
export function unmetRow(model: LocalModel, x: Float64Array, largest = 0): string | undefined {
  if (!x.every(Number.isFinite)) return "the numbers overflowed";
  let worst: { share: number; block: Block; m: number; excess: number } | undefined;
  for (const reading of readings(model, x, largest)) {
    reading.violation.forEach((excess, m) => {
      const share = excess === 0 ? 0 : excess / numbersOf(reading, m) || Infinity;
      if (share > (worst?.share ?? TOLERANCE)) worst = { share, block: reading.block, m, excess };
    });
  }
  if (!worst) return undefined;
  const { block, m, excess } = worst;
  const name = block.rowNames?.[m] ?? block.name;
  const row = block.fn.separable && block.fn.size > 1 ? `row ${m} of ` : "";
  return `${row}${block.place}${name ? ` (${name})` : ""} is missed by ${excess.toPrecision(3)}`;
}

export function largestViolation(model: LocalModel, x: Float64Array): number {
  return readings(model, x).reduce((most, { violation }) => Math.max(most, largestMagnitude(violation)), 0);
}

/** A copy of x within the bounds on single entries, which an actuator may hold to the last digit. */
export function clipped({ blocks }: LocalModel, x: Float64Array): Float64Array {
  const within = x.slice();
  for (const { fn, matrix, b, isConstraint } of blocks) {
    const { lower, upper } = fn.simple ?? {};
    for (let m = 0; isConstraint && lower && upper && m < matrix.rows; m++) {
      const at = matrix.starts[m];
      if (matrix.starts[m + 1] !== at + 1) continue;
      const [k, a] = [matrix.indices[at], matrix.values[at]];
      const [one, other] = [(lower[m] + b[m]) / a, (upper[m] + b[m]) / a];
      within[k] = Math.min(Math.max(within[k], Math.min(one, other)), Math.max(one, other));
    }
  }
  return within;
}
