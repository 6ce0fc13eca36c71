import { addTransposedProduct, affine } from "../../../linalg/sparse.ts";
import type { Block, LocalModel } from "../../../problem/parts/local-model.ts";
import type { Memory } from "../../method.ts";
import { type Rows, rowCount } from "./norms.ts";

/** The dual vector u of some terms h(M x - b), with a step for each row. */
export class Multipliers {
  readonly blocks: readonly Rows[];
  /** All of u, and views of it by block. */
  readonly values: Float64Array;
  readonly byBlock: readonly Float64Array[];
  /** By row; positive. */
  readonly steps: Float64Array;
  readonly #rows: readonly { step: Float64Array; v: Float64Array; t: Float64Array; p: Float64Array }[];

  /** The step of row m is `step` times rowFactors[m]^2: a plain step on rows scaled by those factors. */
  constructor(blocks: readonly Rows[], step: number, rowFactors?: Float64Array) {
    const count = rowCount(blocks);
    this.blocks = blocks;
    this.values = new Float64Array(count);
    this.steps = rowFactors?.map((factor) => step * factor * factor) ?? new Float64Array(count).fill(step);
    let offset = 0;
    const ranges = blocks.map(({ fn }) => {
      offset += fn.size;
      return [offset - fn.size, offset];
    });
    this.byBlock = ranges.map(([from, to]) => this.values.subarray(from, to));
    this.#rows = ranges.map(([from, to]) => {
      const [v, t, p] = [0, 1, 2].map(() => new Float64Array(to - from));
      return { step: this.steps.subarray(from, to), v, t, p };
    });
  }

  /** u = prox of step h* at u + step (M x - b). For bounds and equalities that is a projected gradient step. */
  ascend(x: Float64Array): void {
    for (let b = 0; b < this.blocks.length; b++) this.ascendBlock(b, x, 1);
  }

  /** The same for one block, with its h multiplied by `weight` > 0. By Moreau's identity it needs the prox of h only. */
  ascendBlock(index: number, x: Float64Array, weight: number): void {
    const { matrix, b, fn } = this.blocks[index];
    const { step, v, t, p } = this.#rows[index];
    const u = this.byBlock[index];
    affine(matrix, x, b, v);
    for (let m = 0; m < u.length; m++) {
      v[m] += u[m] / step[m];
      t[m] = weight / step[m];
    }
    fn.prox(v, t, p);
    for (let m = 0; m < u.length; m++) u[m] = step[m] * (v[m] - p[m]);
  }

  /** out += M'u */
  addDualTerm(out: Float64Array): void {
    for (let b = 0; b < this.blocks.length; b++) addTransposedProduct(this.blocks[b].matrix, this.byBlock[b], out);
  }
}

/** What the verdict and the next start need of the vectors that a method keeps for some of its blocks. */
export interface DualRecord {
  /** By block of the model. */
  readonly duals: (Float64Array | undefined)[];
  readonly memory: Memory;
}

/** Fills `vectors` from `memory` where their lengths still fit, and files them, live, under their blocks. */
export function recordDuals(
  model: LocalModel,
  blocks: readonly Block[],
  vectors: readonly Float64Array[],
  memory: Memory,
): DualRecord {
  const entries = blocks.map(({ name, place }, b) => [`dual ${name ?? place}`, vectors[b]] as const);
  for (const [key, vector] of entries) if (memory[key]?.length === vector.length) vector.set(memory[key]);
  const byBlock = new Map(blocks.map((block, b) => [block, vectors[b]]));
  return { duals: model.blocks.map((block) => byBlock.get(block)), memory: Object.fromEntries(entries) };
}
