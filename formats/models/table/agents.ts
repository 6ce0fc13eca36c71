import type { Agent, CostData } from "../../../shared/problem/documents/schema.ts";
import type { Feature, TableView } from "../../../shared/problem/models/table/view.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import type { LoadOptions } from "../../load-options.ts";
import { penaltyOf } from "./encoding.ts";
import { tableLimits } from "./samples.ts";
import type { Source } from "./source.ts";
import { targetEncoder } from "./targets.ts";

/** One agent's rows of a source. */
export interface Shard {
  readonly name: string;
  readonly source: Source;
  readonly rows: readonly number[];
}

export interface Fitting extends Pick<LoadOptions, "l1" | "l2"> {
  readonly table: TableView;
  readonly features: readonly Feature[];
  readonly delta?: number;
  readonly typedArrays?: boolean;
}

interface RowsDocument {
  shape: [number, number];
  starts: number[];
  indices: number[];
  values: number[];
}

/** One of `agents` that decide one vector of weights, each with an equal share of its penalties. */
export function sharedAgent({ source, rows }: Shard, fitting: Fitting, agents: number): Agent {
  const { columns, intercept, categories } = fitting.table;
  const classes = categories?.length ?? 1;
  const [fitted, held] = [0, 1].map((mark) => rows.filter((row) => source.isHeld[row] === mark));
  const matrix = (some: readonly number[]): Pick<CostData, "A"> => ({
    A: blocksOf(source, some, fitting, [0, columns.length])[0],
  });
  const b = targetsOf(source, held, fitting).flatMap((target) => new Array<number>(classes).fill(target));
  return {
    cost: [
      ...loss(targetsOf(source, fitted, fitting), fitting, matrix(fitted)),
      ...penalties(fitting, columns.length, intercept ? columns.length / classes : 0, 1 / agents),
      ...(held.length > 0 ? [{ name: "holdout", fn: "sumSquares", weight: 0, ...matrix(held), b }] : []),
    ],
  };
}

/** Each agent owns a block of the weights, with its penalties, and its rows reach into the other blocks. */
export function splitAgents(shards: readonly Shard[], fitting: Fitting): Agent[] {
  const { columns, intercept } = fitting.table;
  const edges = Array.from({ length: shards.length + 1 }, (_, k) => Math.ceil((k * columns.length) / shards.length));
  return shards.map(({ source, rows }, own) => {
    const blocks = blocksOf(source, rows, fitting, edges);
    const others = blocks.flatMap((block, k) =>
      k !== own && block.values.length > 0 ? [[shards[k].name, block] as const] : [],
    );
    const size = edges[own + 1] - edges[own];
    const matrices = { A: blocks[own], ...(others.length > 0 && { with: Object.fromEntries(others) }) };
    const cost = [
      ...loss(targetsOf(source, rows, fitting), fitting, matrices),
      ...penalties(fitting, size, intercept && own === shards.length - 1 ? size : 0, 1),
    ];
    return { size, cost };
  });
}

function targetsOf(source: Source, rows: readonly number[], { table }: Fitting): number[] {
  const encode = targetEncoder(table);
  return rows.map((row) => encode(source.targetAt(row)));
}

function loss(targets: number[], { table, delta }: Fitting, matrices: Pick<CostData, "A" | "with">): CostData[] {
  const keys = familyOf(table.model).cost?.(targets, { delta, classes: table.categories?.length }) as CostData;
  return targets.length > 0 ? [{ name: "loss", ...matrices, ...keys }] : [];
}

/** With a `period`, the last of every so many weights is an intercept. */
function penalties(fitting: Fitting, size: number, period: number, share: number): CostData[] {
  const { l1, l2 } = penaltyOf(fitting.table.model, fitting);
  if (period === 1) return [];
  const diagonal = period > 0 ? Array.from({ length: size }, (_, k) => Number((k + 1) % period !== 0)) : undefined;
  const terms: CostData[] = [];
  if (l2 > 0)
    terms.push({
      name: "l2",
      weight: l2 * share,
      ...(diagonal ? { fn: "quadratic", Q: { diagonal } } : { fn: "sumSquares" }),
    });
  if (l1 > 0) {
    const indices = diagonal?.flatMap((isPenalised, k) => (isPenalised ? k : []));
    const A: RowsDocument | undefined = indices && {
      shape: [indices.length, size],
      starts: [...indices.keys(), indices.length],
      indices,
      values: indices.map(() => 1),
    };
    terms.push({ name: "l1", fn: "l1", weight: l1 * share, ...(A && { A }) });
  }
  return terms;
}

/** The rows, with any intercept's ones, cut at the given columns. For multinomial each row stands once for each class. */
function blocksOf(
  source: Source,
  rows: readonly number[],
  { table, features, typedArrays }: Fitting,
  edges: readonly number[],
): RowsDocument[] {
  const classes = table.categories?.length ?? 1;
  const width = table.columns.length / classes;
  const [encode, indices, values] = [source.encoder(features), new Int32Array(width + 1), new Float64Array(width + 1)];
  const height = rows.length * classes;
  const eachRun = (visit: (block: number, m: number, from: number, to: number, shift: number) => void): void => {
    for (let k = 0; k < rows.length; k++) {
      let count = encode(rows[k], indices, values);
      if (table.intercept) [indices[count], values[count++]] = [width - 1, 1];
      for (let c = 0; c < classes; c++) {
        for (let block = 0, p = 0; block < edges.length - 1; block++) {
          const from = p;
          while (p < count && indices[p] < edges[block + 1]) p++;
          visit(block, k * classes + c, from, p, c * width - edges[block]);
        }
      }
    }
  };
  // Only a matrix that is its term's whole travels as bytes.
  const isTyped = typedArrays && edges.length === 2;
  // Counted first, since lists that grow as they fill take twice the memory. A typed array's spare room takes none.
  const isRoomy = isTyped && height * width <= tableLimits.entries;
  const rooms = edges.slice(1).map(() => (isRoomy ? height * width : 0));
  if (!isRoomy) eachRun((block, _, from, to) => (rooms[block] += to - from));
  const blocks = rooms.map((room, k): RowsDocument => {
    const columns = edges[k + 1] - edges[k];
    const types = isTyped ? [columns <= 256 ? Uint8Array : Int32Array, Float64Array] : [Array, Array];
    const [indices, values] = types.map((Type) => new Type(room) as number[]);
    return { shape: [height, columns], starts: new Array(height + 1).fill(0), indices, values };
  });
  eachRun((block, m, from, to, shift) => {
    const into = blocks[block];
    for (let p = from, at = into.starts[m]; p < to; p++, at++) {
      into.indices[at] = indices[p] + shift;
      into.values[at] = values[p];
    }
    into.starts[m + 1] = into.starts[m] + to - from;
  });
  const used = (list: unknown): number[] => (list as Float64Array).subarray(0, blocks[0].starts[height]) as never;
  return isRoomy ? [{ ...blocks[0], indices: used(blocks[0].indices), values: used(blocks[0].values) }] : blocks;
}
