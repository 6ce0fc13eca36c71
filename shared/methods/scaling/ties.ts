import type { Block } from "../../problem/parts/local-model.ts";

/** The row has two or more entries. */
export function isWide({ matrix: { starts } }: Block, m: number): boolean {
  return starts[m + 1] - starts[m] > 1;
}

/** Ties are the equality rows and the wide rows of constraints. They set a problem's units. */
export function isTie(block: Block, m: number): boolean {
  if (!block.isConstraint) return false;
  const lower = block.fn.simple?.lower;
  return isWide(block, m) || (lower !== undefined && lower[m] === block.fn.simple?.upper?.[m]);
}

export function hasWideRow(block: Block): boolean {
  for (let m = 0; m < block.matrix.rows; m++) if (isWide(block, m)) return true;
  return false;
}
