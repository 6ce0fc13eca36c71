import { mirrorLower } from "../../linalg/dense.ts";
import { addGram, addGramDiagonal } from "../../linalg/gram.ts";
import { accelerate } from "../../linalg/panels.ts";
import { kernelArray } from "../../linalg/slab.ts";
import { addTransposedProduct, type SparseMatrix } from "../../linalg/sparse.ts";
import type { Block } from "../../problem/parts/local-model.ts";
import { hasWideRow } from "../scaling/ties.ts";
import type { Coupling } from "./systems/newton-system.ts";

/** A block and the scales of its rows. */
export interface ScaledBlock {
  readonly block: Block;
  readonly r: Float64Array;
}

/** Where a block's rows went in the stack. */
export interface Placement extends ScaledBlock {
  readonly first: number;
  /** Bounds only: the rows that were kept. The others bound nothing. */
  readonly kept?: Int32Array;
  /** Rows below the stack, for the rank-one parts of the derivative of a prox that does not separate. */
  readonly firstSpare: number;
  readonly spares: number;
}

/** The quadratic costs that are cheaper as x' (diagonal + gram) x / 2 + slope' x than as rows. */
export interface Folded {
  readonly diagonal: Float64Array;
  readonly slope: Float64Array;
  readonly gram: Coupling | undefined;
  readonly rest: readonly ScaledBlock[];
}

/** The blocks' rows as one matrix: bounds first, then the other blocks, then the spare rows. */
export interface Stack {
  readonly matrix: SparseMatrix;
  readonly boundRows: number;
  /** Without the spare rows. */
  readonly rows: number;
  readonly placements: readonly Placement[];
}

const isBounds = ({ isConstraint, fn }: Block): boolean => isConstraint && fn.simple?.lower !== undefined;

/** It enters by its gradient and its Hessian. Any other block enters by its prox. */
export const isSmooth = ({ fn }: Block): boolean => fn.smooth !== undefined && (fn.separable || !!fn.smooth.groups);

/** Of a quadratic cost. */
export function addSlopeAtZero({ fn, matrix, b }: Block, slope: Float64Array): void {
  const { a, q } = fn.simple ?? {};
  const atZero = a && q?.map((entry, m) => entry - a[m] * b[m]);
  if (atZero) addTransposedProduct(matrix, atZero, slope);
}

export function foldQuadratics(blocks: readonly ScaledBlock[], held: number, { allowsGram = true } = {}): Folded {
  const [diagonal, slope] = [new Float64Array(held), new Float64Array(held)];
  let gram: Float64Array | undefined;
  const rest = blocks.filter(({ block }) => {
    const { fn, matrix } = block;
    const { a, q } = fn.simple ?? {};
    if (!fn.smooth || !a || !q) return true;
    if (!hasWideRow(block) || a.every((entry) => entry === 0)) addGramDiagonal(matrix, a, diagonal);
    else if (allowsGram && held * held <= 2 * matrix.values.length) {
      gram ??= kernelArray(held * held);
      addGram(matrix, a, gram);
    } else return true;
    addSlopeAtZero(block, slope);
    return false;
  });
  if (gram) mirrorLower(gram, held);
  const coordinates = (): Int32Array => Int32Array.from({ length: held }, (_, k) => k);
  return { diagonal, slope, gram: gram && { coordinates: coordinates(), matrix: gram }, rest };
}

function boundedRows({ fn: { size, simple } }: Block): Int32Array {
  const isBounded = (m: number): boolean => Number.isFinite(simple?.lower?.[m]) || Number.isFinite(simple?.upper?.[m]);
  return Int32Array.from({ length: size }, (_, m) => m).filter(isBounded);
}

export function stackRows(blocks: readonly ScaledBlock[], held: number): Stack {
  const bounds = blocks.filter(({ block }) => isBounds(block));
  const ordered = [...bounds, ...blocks.filter(({ block }) => !isBounds(block))];
  const kept = bounds.map(({ block }) => boundedRows(block));
  const sizes = ordered.map(({ block }, i) => kept[i]?.length ?? block.fn.size);
  const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);
  const [boundRows, rows] = [total(sizes.slice(0, bounds.length)), total(sizes)];
  let [first, firstSpare] = [0, rows];
  const placements = ordered.map(({ block, r }, i): Placement => {
    const placement = { block, r, first, kept: kept[i], firstSpare, spares: block.fn.mostRankOnes ?? 0 };
    first += sizes[i];
    firstSpare += placement.spares;
    return placement;
  });
  // A shard of data is usually the only block left, and is not copied.
  const isWhole = ordered.length === 1 && firstSpare === rows && rows === ordered[0].block.fn.size;
  return {
    matrix: isWhole ? ordered[0].block.matrix : accelerate(join(placements, firstSpare, held)),
    boundRows,
    rows,
    placements,
  };
}

/** By spare row, the columns of the rows that it mixes: one group of them, or all. */
function supportsOf({ block: { fn, matrix }, spares }: Placement): Int32Array[] {
  const columnsOf = (from: number, to: number): Int32Array =>
    Int32Array.from(new Set(matrix.indices.subarray(matrix.starts[from], matrix.starts[to]))).sort();
  const size = fn.smooth?.groups?.size;
  if (size) return Array.from({ length: spares }, (_, group) => columnsOf(group * size, (group + 1) * size));
  return spares > 0 ? new Array(spares).fill(columnsOf(0, fn.size)) : [];
}

function join(placements: readonly Placement[], rows: number, columns: number): SparseMatrix {
  const supports = placements.flatMap(supportsOf);
  const room = [...placements.map(({ block }) => block.matrix.indices), ...supports].reduce(
    (sum, { length }) => sum + length,
    0,
  );
  const [starts, indices, values] = [new Int32Array(rows + 1), new Int32Array(room), new Float64Array(room)];
  let [row, stored] = [0, 0];
  for (const { block, kept } of placements) {
    const { matrix } = block;
    for (let i = 0; i < (kept?.length ?? matrix.rows); i++) {
      const m = kept?.[i] ?? i;
      for (let at = matrix.starts[m]; at < matrix.starts[m + 1]; at++) {
        indices[stored] = matrix.indices[at];
        values[stored++] = matrix.values[at];
      }
      starts[++row] = stored;
    }
  }
  for (const support of supports) {
    indices.set(support, stored);
    stored += support.length;
    starts[++row] = stored;
  }
  return { rows, columns, starts, indices: indices.subarray(0, stored), values: values.subarray(0, stored) };
}
