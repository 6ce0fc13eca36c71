import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import type { Point } from "./cones.ts";
import type { Newton } from "./newton.ts";

/** The pairs are compared with those of a gap at least this many times as large. */
const SPAN = 100;

/** Tells which bounds bind by which of s and z falls with the gap (El-Bakry, Tapia and Zhang, SIAM Rev. 36, 1994). */
export class Indicators {
  #gap = Number.POSITIVE_INFINITY;
  #marks: { readonly gap: number; readonly ratios: Float64Array }[] = [];

  note({ s, z }: Point, gap: number): void {
    this.#gap = gap;
    const last = this.#marks.at(-1);
    if (last && !(gap < last.gap / SPAN)) return;
    this.#marks = [...(last ? [last] : []), { gap, ratios: s.map((slack, i) => slack / z[i]) }];
  }

  /** Whether it is already clear that a side does not bind. */
  isSlack({ s, z }: Point, i: number): boolean {
    if (this.#marks.length < 2) return false;
    const [{ gap, ratios }] = this.#marks;
    return s[i] / z[i] / ratios[i] > (gap / this.#gap) ** 0.75;
  }
}

/** The multipliers of the problem's own blocks. An interior point has none of 0, so those of slack sides are left out. */
export function dualsOf(
  { program, orthant }: Newton,
  model: LocalModel,
  point: Point,
  isSlack: (side: number) => boolean,
): (Float64Array | undefined)[] {
  const y = point.y.slice();
  const byBlock = new Map<Block, Float64Array>();
  const add = (block: Block, m: number, value: number): void => {
    const dual = byBlock.get(block) ?? new Float64Array(block.fn.size);
    byBlock.set(block, dual);
    dual[m] += value;
  };
  const mayBind = new Uint8Array(point.v.length);
  for (let i = 0; i < orthant.degree; i++) {
    if (isSlack(i)) continue;
    mayBind[orthant.unknowns[i]] = 1;
    const origin = program.boundOrigins.get(2 * orthant.unknowns[i] + Number(orthant.signs[i] > 0));
    if (origin) add(origin.block, origin.m, origin.factor * point.z[i]);
  }
  for (const [j, { row, slope }] of program.slacks.entries())
    if (!mayBind[program.variables.length + j]) y[row] = slope;
  for (const { block, m, row, factor } of program.origins) add(block, m, factor * y[row]);
  return model.blocks.map((block) => byBlock.get(block));
}
