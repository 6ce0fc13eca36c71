// A program as agents. Each owns some columns, with their costs and bounds, and holds some rows.
import type { Entry, SparseMatrix } from "../../../shared/linalg/sparse.ts";
import type { Agent, ConstraintData, CostData, MatrixData } from "../../../shared/problem/documents/schema.ts";
import { BOUNDS_OF, SUBTOTAL_OF } from "../../../shared/problem/models/program/model.ts";
import type { Squares } from "./objective.ts";
import type { Owners } from "./owners.ts";
import type { Bounded, Program } from "./program.ts";

/** A coefficient on one entry of an agent's vector. */
type Coefficient = readonly [block: Block, entry: number, value: number];

/** What is held: a row within its bounds, or a square with its weight. */
type Line<T> = T & { readonly coefficients: readonly Coefficient[] };

interface Block {
  readonly name: string;
  /** The program's columns that it owns. Its vector has these, and then its subtotals. */
  readonly columns: number[];
  readonly subtotals: Line<Bounded>[];
  readonly rows: Line<Bounded>[];
  readonly squares: Line<{ weight: number }>[];
}

/** A subtotal adds a variable and a row, so it must spare its holder more than this many copies. */
const WORTH_A_SUBTOTAL = 4;

export function cutProgram(
  program: Program,
  A: SparseMatrix,
  { diagonal, factor, weights, repair }: Squares,
  owners: Owners,
): Map<string, Agent> {
  const blocks = new Map<string, Block>();
  const places = owners.columns.map((name, j): [Block, number] => {
    const block = blocks.get(name) ?? { name, columns: [], subtotals: [], rows: [], squares: [] };
    blocks.set(name, block);
    return [block, block.columns.push(j) - 1];
  });
  const [first] = blocks.values();
  const linesOf = ({ rows, starts, indices, values }: SparseMatrix): Coefficient[][] =>
    Array.from({ length: rows }, (_, i) =>
      Array.from(indices.subarray(starts[i], starts[i + 1]), (j, k) => [...places[j], values[starts[i] + k]]),
    );
  const lines = [...linesOf(A), ...linesOf(factor)];
  const holders = lines.map((line, i) => blocks.get(owners.rows[i] ?? "") ?? mainOwner(line) ?? first);
  const nameOf = (i: number): string => program.rows[i]?.name ?? `square ${i - A.rows + 1} of the objective`;
  withSubtotals(lines, holders, nameOf).forEach((coefficients, i) => {
    const row = program.rows[i];
    if (!row) holders[i].squares.push({ weight: weights[i - A.rows], coefficients });
    else holders[i].rows.push({ ...row, coefficients });
  });
  const sign = program.maximize ? -1 : 1;
  return new Map(
    [...blocks].map(([name, block]) => {
      const columns = block.columns.map((j) => program.columns[j]);
      const padded = (numbers: number[]): number[] => numbers.concat(block.subtotals.map(() => 0));
      const own: CostData = { fn: "quadratic", q: padded(columns.map(({ cost }) => sign * cost + 0)) };
      if (block.columns.some((j) => diagonal[j] > 0))
        own.Q = { diagonal: padded(block.columns.map((j) => diagonal[j])) };
      if (repair) own.repair = padded(block.columns.map((j) => repair[j]));
      if (block === first && program.constant !== 0) own.c = sign * program.constant;
      const Q = { diagonal: block.squares.map(({ weight }) => weight) };
      const cost = block.squares.length > 0 ? [own, { fn: "quadratic", Q, ...affine(block, block.squares) }] : [own];
      const constraints = constraintGroups(block, columns).map(([label, held]) => ({
        name: label,
        names: held.map((line) => line.name),
        ...affine(block, held),
        ...sidesOf(held),
      }));
      return [name, { size: sizeOf(block), names: columns.map((column) => column.name), cost, constraints }];
    }),
  );
}

const sizeOf = (block: Block): number => block.columns.length + block.subtotals.length;

function byBlock(line: readonly Coefficient[]): Map<Block, Coefficient[]> {
  const shares = new Map<Block, Coefficient[]>();
  for (const coefficient of line) {
    if (!shares.get(coefficient[0])?.push(coefficient)) shares.set(coefficient[0], [coefficient]);
  }
  return shares;
}

/** The owner of most of a line's columns, so that the fewest are copied. */
function mainOwner(line: readonly Coefficient[]): Block | undefined {
  return [...byBlock(line)].sort(([, a], [, b]) => b.length - a.length)[0]?.[0];
}

/**
 * A line's holder copies every foreign column in it. Where that is many, their owner adds them up in a variable of its
 * own, and only that is copied. A column that several of the holder's lines use counts in each for its share.
 */
function withSubtotals(lines: Coefficient[][], holders: Block[], nameOf: (i: number) => string): Coefficient[][] {
  const uses = new Map<string, number>();
  const keyOf = (i: number, [block, entry]: Coefficient): string => `${holders[i].columns[0]} ${block.columns[entry]}`;
  lines.forEach((line, i) => {
    for (const each of line) if (each[0] !== holders[i]) uses.set(keyOf(i, each), (uses.get(keyOf(i, each)) ?? 0) + 1);
  });
  return lines.map((line, i) =>
    [...byBlock(line)].flatMap(([block, share]): Coefficient[] => {
      if (block === holders[i]) return share;
      const copies = share.reduce((sum, each) => sum + 1 / (uses.get(keyOf(i, each)) as number), 0);
      if (copies <= WORTH_A_SUBTOTAL) return share;
      const entry = sizeOf(block);
      // The largest coefficient keeps the subtotal in the units of the columns, whatever those of the row.
      const unit = share.reduce((most, [, , value]) => Math.max(most, Math.abs(value)), 0);
      block.subtotals.push({
        name: SUBTOTAL_OF + nameOf(i),
        lower: 0,
        upper: 0,
        coefficients: [...share, [block, entry, -unit]],
      });
      return [[block, entry, unit]];
    }),
  );
}

/** The constraints of an agent by name. One constraint may not cross its own bounds, so such a line stands in two. */
function constraintGroups(block: Block, columns: readonly Bounded[]): [string, Line<Bounded>[]][] {
  const bounds = columns
    .map(
      (column, entry): Line<Bounded> => ({
        ...column,
        name: BOUNDS_OF + column.name,
        coefficients: [[block, entry, 1]],
      }),
    )
    .filter(({ lower, upper }) => lower > -Infinity || upper < Infinity);
  const isCrossed = ({ lower, upper }: Bounded): boolean => lower > upper;
  const isShared = ({ coefficients }: Line<Bounded>): boolean => coefficients.some(([owner]) => owner !== block);
  const lowerSide = (line: Line<Bounded>): Line<Bounded> => (isCrossed(line) ? { ...line, upper: Infinity } : line);
  const upperSides = (lines: Line<Bounded>[]): Line<Bounded>[] =>
    lines.filter(isCrossed).map((line) => ({ ...line, lower: -Infinity }));
  const rows = block.rows.map(lowerSide);
  return Object.entries({
    bounds: bounds.map(lowerSide),
    "crossed bounds": upperSides(bounds),
    rows: rows.filter((row) => !isShared(row)),
    "shared rows": rows.filter(isShared),
    "crossed rows": upperSides(block.rows),
    subtotals: block.subtotals,
  }).filter(([, lines]) => lines.length > 0);
}

function sidesOf(lines: readonly Bounded[]): ConstraintData {
  if (lines.every(({ lower, upper }) => lower === upper)) return { equals: lines.map(({ lower }) => lower) };
  const finite = (bound: number): number | null => (Number.isFinite(bound) ? bound : null);
  return { lower: lines.map(({ lower }) => finite(lower)), upper: lines.map(({ upper }) => finite(upper)) };
}

function affine(holder: Block, lines: readonly Line<unknown>[]): { A: MatrixData; with?: Record<string, MatrixData> } {
  const entries = new Map<Block, Entry[]>([[holder, []]]);
  lines.forEach(({ coefficients }, m) => {
    for (const [block, entry, value] of coefficients) {
      if (!entries.get(block)?.push([m, entry, value])) entries.set(block, [[m, entry, value]]);
    }
  });
  const [[, A], ...others] = [...entries].map(
    ([block, list]) => [block.name, { shape: [lines.length, sizeOf(block)], entries: list } as MatrixData] as const,
  );
  return others.length > 0 ? { A, with: Object.fromEntries(others) } : { A };
}
