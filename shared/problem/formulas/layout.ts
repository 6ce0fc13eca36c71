// Where named variables lie in an agent's vector: one after the other, each row by row.
import type { Variable } from "../parts/part.ts";
import type { PlannedTotal } from "../syntax/totals.ts";
import { type Shape, sizeOf } from "./affine.ts";
import type { Parameters } from "./parameters.ts";

export type Layout = readonly Variable[];
/** A variable's value, in its shape. */
export type Value = number | number[] | number[][];

/** The variables of the agents that a formula may name. */
export interface Directory {
  /** False for a part that stands alone, and may name agents that it knows nothing of. */
  readonly isWhole: boolean;
  readonly layouts: ReadonlyMap<string, Layout>;
  /** The plan's totals, if the run only sums. */
  readonly summed?: readonly PlannedTotal[];
  /** The data that are to change in place. */
  readonly parameters?: Parameters;
}

/** A size of 1 is a number. */
export const shapeOfSize = (size: number | Shape): Shape =>
  typeof size !== "number" ? size : size === 1 ? [] : [size];

/** An agent that gives only a `size` has one variable, x. */
export const plainLayout = (size: number): Layout => [{ name: "x", shape: shapeOfSize(size) }];

/** That of an agent which gives its entries `names`. */
export const namedLayout = (names: readonly string[]): Layout => names.map((name) => ({ name, shape: [] }));

/** The variable in which an agent holds its share of a total. No name in a formula or an LP file can be one. */
export const shareName = (count: number): string => `total #${count}`;
export const isDeclared = ({ name }: Pick<Variable, "name">): boolean => !name.startsWith("total #");

export const lengthOf = (layout: Layout): number => layout.reduce((length, { shape }) => length + sizeOf(shape), 0);

const indexes = new WeakMap<Layout, Map<string, Variable & { offset: number }>>();

export function findVariable(layout: Layout, name: string): (Variable & { readonly offset: number }) | undefined {
  let index = indexes.get(layout);
  if (!index) {
    index = new Map();
    let offset = 0;
    for (const variable of layout) {
      index.set(variable.name, { ...variable, offset });
      offset += sizeOf(variable.shape);
    }
    indexes.set(layout, index);
  }
  return index.get(name);
}

/** The agents that have all these variables. */
export function agentsWith(layouts: Directory["layouts"], names: readonly string[]): string[] {
  return [...layouts].filter(([, layout]) => names.every((name) => findVariable(layout, name))).map(([agent]) => agent);
}

export function inShape(entries: readonly number[], shape: Shape): Value {
  if (shape.length < 2) return shape.length === 0 ? entries[0] : [...entries];
  return Array.from({ length: shape[0] }, (_, row) => entries.slice(row * shape[1], (row + 1) * shape[1]));
}

/** The declared variables of a vector, by name. */
export function valuesIn(layout: Layout, x: readonly number[]): Record<string, Value> {
  let offset = 0;
  const entries = layout.filter(isDeclared).map(({ name, shape }) => {
    offset += sizeOf(shape);
    return [name, inShape(x.slice(offset - sizeOf(shape), offset), shape)];
  });
  return Object.fromEntries(entries);
}
