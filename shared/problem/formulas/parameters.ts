// Data that may change without compiling again. A piece of a formula that reads only data, some of it such, becomes
// columns, as a variable does. So does its product with a variable. The terms are then linear in those columns.

import { FormulaError } from "../syntax/formula-error.ts";
import type { Node } from "../syntax/parse-formula.ts";
import { type Affine, EITHER, type Shape, sizeOf, type Workspace } from "./affine.ts";

/** In the owner's matrices, product k is column FIRST_PRODUCT + k. */
export const FIRST_PRODUCT = 2 ** 30;

/** Some of the parameters' values, multiplied, and perhaps times an entry of an agent's vector. */
export interface Product {
  readonly factors: readonly number[];
  readonly agent?: string;
  readonly coordinate?: number;
}

interface Parameter {
  readonly reads: readonly string[];
  /** Where its entries stand among the values. */
  readonly first: number;
  readonly size: number;
  readonly node: Node;
  /** Whether it sees the agent's own data, and not only the common. */
  readonly seesOwn: boolean;
}

export class Parameters {
  readonly names: ReadonlySet<string>;
  readonly products: Product[] = [];
  readonly pieces: Parameter[] = [];
  readonly values: number[] = [];
  readonly #owner: string;

  constructor(owner: string, names: readonly string[]) {
    this.#owner = owner;
    this.names = new Set(names);
  }

  /** The columns of a piece of a formula, which has this value now. */
  add(space: Workspace, value: Affine, piece: Omit<Parameter, "first" | "size">): Affine {
    const first = this.values.length;
    this.pieces.push({ ...piece, first, size: value.constants.length });
    const products = Array.from(value.constants, (entry) => ({ factors: [this.values.push(entry) - 1] }));
    return this.#declare(space, value.shape, products);
  }

  /** Whether the value reads no variable. */
  areAllOf(space: Workspace, { columns }: Affine): boolean {
    return columns.every((column) => {
      const { first, offset = 0 } = space.segmentOf(column);
      return offset >= FIRST_PRODUCT && this.products[offset - FIRST_PRODUCT + column - first].agent === undefined;
    });
  }

  /** Entry m is the sum, over `count` values of k, of the product of the two entries that `pair` names. */
  multiply(
    space: Workspace,
    [left, right]: readonly Affine[],
    shape: Shape,
    count: number,
    pair: (m: number, k: number) => [number, number],
  ): Affine {
    space.spend(20 * count * sizeOf(shape));
    const [products, weights, ends]: [Product[], number[], number[]] = [[], [], []];
    for (let m = 0; m < sizeOf(shape); m++) {
      for (let k = 0; k < count; k++) {
        const [i, j] = pair(m, k);
        for (const [a, u] of this.#addends(space, left, i)) {
          for (const [b, v] of this.#addends(space, right, j)) {
            if (a.agent !== undefined && b.agent !== undefined) throw new FormulaError("is a product of variables");
            products.push({ ...a, ...b, factors: [...a.factors, ...b.factors] });
            weights.push(u * v);
          }
        }
      }
      ends.push(products.length);
    }
    const columns = this.#declare(space, [products.length], products);
    return space.build(shape, (m, add) => {
      for (let p = ends[m - 1] ?? 0; p < ends[m]; p++) add(columns, p, weights[p]);
    });
  }

  #declare(space: Workspace, shape: Shape, products: readonly Product[]): Affine {
    const offset = FIRST_PRODUCT + this.products.length;
    for (const product of products) this.products.push(product);
    return space.declare(shape, { agent: this.#owner, offset }, () => EITHER);
  }

  #addends(space: Workspace, { starts, columns, values, constants }: Affine, m: number): [Product, number][] {
    const addends: [Product, number][] = constants[m] === 0 ? [] : [[{ factors: [] }, constants[m]]];
    for (let p = starts[m]; p < starts[m + 1]; p++) {
      const { agent, first, offset, curved } = space.segmentOf(columns[p]);
      // Its sign decides whether the product is convex.
      if (offset === undefined || curved) throw new FormulaError("a parameter multiplies what is not affine");
      const coordinate = offset + columns[p] - first;
      addends.push([this.products[coordinate - FIRST_PRODUCT] ?? { factors: [], agent, coordinate }, values[p]]);
    }
    return addends;
  }
}
