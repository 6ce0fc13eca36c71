// From the tree of a formula to its value as an affine array.
import { type Entry, fromEntries, type SparseMatrix, toEntries } from "../../linalg/sparse.ts";
import { FormulaError, piece } from "../syntax/formula-error.ts";
import { type Node, summandOf } from "../syntax/parse-formula.ts";
import { alternatives, counted } from "../syntax/wording.ts";
import { type Affine, isConstant, reshaped, type Shape, sizeOf, type Workspace } from "./affine.ts";
import {
  aligned,
  broadcast,
  commonShape,
  described,
  misfit,
  multiplied,
  sliced,
  sparseOf,
  transposed,
} from "./arrays.ts";
import { asRoughAs } from "./folding.ts";
import { type Call, functions, quadraticForm, squared } from "./functions.ts";
import type { Parameters } from "./parameters.ts";

/** What the names in a formula mean. */
export interface Scope {
  readonly space: Workspace;
  lookUp(name: Node): Affine;
  /** Data that is stored as a sparse matrix. */
  sparse(name: Node): SparseMatrix | undefined;
  total(summand: Node): Affine;
  readonly parameters?: Parameters;
  /** With `parameters`: the columns of a piece that reads some of them, and no variable. */
  parameter?(node: Node): Affine | undefined;
}

const isNone = (node: Node): boolean => node.kind === "word" && node.word === "None";
const flip = (matrix: SparseMatrix): SparseMatrix =>
  fromEntries(
    matrix.columns,
    matrix.rows,
    toEntries(matrix).map(([m, k, value]): Entry => [k, m, value]),
  );

export function constantOf(node: Node, scope: Scope): Affine {
  const value = evaluate(node, scope);
  if (isConstant(value)) return value;
  throw new FormulaError(`${piece(node)} depends on variables, and only data can stand here`);
}

export function numberOf(node: Node, scope: Scope): number {
  const { shape, constants } = constantOf(node, scope);
  if (constants.length === 1) return constants[0];
  throw new FormulaError(`${piece(node)} ${described(shape)}, and one number is needed here`);
}

function whole(node: Node, value: number): number {
  if (Number.isInteger(value)) return value;
  throw new FormulaError(`${piece(node)} must be a whole number to be an index, not ${value}`);
}

/** Sparse data, perhaps transposed, negated or scaled, so that a product need not write it out in full. */
function keptSparse(node: Node, scope: Scope): SparseMatrix | undefined {
  const { kind, items } = node;
  if (kind === "name") return scope.sparse(node);
  if (!(kind === "transpose" || kind === "*" || kind === "/" || (kind === "sum" && items.length === 1)))
    return undefined;
  const first = keptSparse(items[0], scope);
  const matrix = first ?? (kind === "*" ? keptSparse(items[1], scope) : undefined);
  if (!matrix) return undefined;
  scope.space.spend(matrix.values.length + matrix.rows + matrix.columns);
  if (kind === "transpose") return flip(matrix);
  const by = kind === "sum" ? undefined : evaluate(items[first ? 1 : 0], scope);
  if (by && !(isConstant(by) && by.shape.length === 0)) return undefined;
  const factor = by ? by.constants[0] ** (kind === "/" ? -1 : 1) : node.operators?.[0] === "-" ? -1 : 1;
  return { ...matrix, values: matrix.values.map((value) => factor * value) };
}

function callOf(node: Node, given: Call["given"], scope: Scope): Call {
  return {
    ...{ space: scope.space, node, given },
    value: (item) => evaluate(item, scope),
    number: (item) => numberOf(item, scope),
    matrix(item) {
      const sparse = keptSparse(item, scope);
      if (sparse) return sparse;
      const value = constantOf(item, scope);
      scope.space.spend(value.constants.length);
      return sparseOf(value, value.shape[0] ?? 1, value.shape[1] ?? 1);
    },
  };
}

export function requireFunction(node: Node): void {
  if (functions.has(node.word) || node.word === "total" || node.word === "multiply") return;
  throw new FormulaError(
    `there is no function called ${piece({ text: node.word })}${alternatives(node.word, [...functions.keys(), "total"])}`,
  );
}

function called(node: Node, scope: Scope): Affine {
  const { word, items } = node;
  requireFunction(node);
  if (word === "total") return scope.total(summandOf(node));
  if (word === "multiply" && items.length === 2) return entrywise({ ...node, kind: "*" }, scope);
  const fn = functions.get(word);
  const { parameters = ["x", "y"], required = 1, isVariadic } = fn ?? {};
  const isPair = ["max", "min"].includes(word) && items.length > 1 && items[1].kind !== "keyword";
  const hint = isPair ? `; to compare values write ${word}imum` : "";
  const misuse = (): Error => new FormulaError(`${piece(node)}: its arguments are (${parameters.join(", ")})${hint}`);
  const given: Node[] = [];
  for (const [k, item] of items.entries()) {
    const position = item.kind === "keyword" ? parameters.indexOf(item.word) : k;
    if (position < 0 || given[position] || (position >= parameters.length && !isVariadic)) throw misuse();
    given[position] = item.kind === "keyword" ? item.items[0] : item;
  }
  const stated = Array.from(given, (item) => (item && !isNone(item) ? item : undefined));
  const needed = isVariadic ? Math.max(required, given.length) : required;
  if (!fn || stated.slice(0, needed).filter(Boolean).length < needed) throw misuse();
  // To Python's own max, the 0 of max(x, 0) is a value. To CVXPY it is an axis. Neither guess would be safe.
  if (isPair)
    throw new FormulaError(`${piece(node)} could mean two things: write ${word}imum(a, b), or ${word}(x, axis=...)`);
  return fn.apply(callOf(node, stated, scope), evaluate(given[0], scope));
}

const productOfVariables = (node: Node, hint: string): Error =>
  new FormulaError(`${piece(node)} is a product of variables, which is not convex${hint}`);

function entrywise(node: Node, scope: Scope): Affine {
  const { kind, items } = node;
  const [left, right] = broadcast(
    scope.space,
    items.map((item) => evaluate(item, scope)),
    items,
  );
  if (kind === "/") {
    if (!isConstant(right)) throw new FormulaError(`${piece(node)} divides by a variable, and only data can divide`);
    if (right.constants.includes(0)) throw new FormulaError(`${piece(node)} divides by 0`);
    const quotient = isConstant(left)
      ? scope.space.constant(left.shape, (m) => left.constants[m] / right.constants[m])
      : scope.space.build(left.shape, (m, add) => add(left, m, 1 / right.constants[m]));
    return asRoughAs(quotient, left, right);
  }
  const [factors, other] = isConstant(left) ? [left, right] : [right, left];
  if (!isConstant(factors) && scope.parameters)
    return scope.parameters.multiply(scope.space, [left, right], left.shape, 1, (m) => [m, m]);
  if (!isConstant(factors)) throw productOfVariables(node, items[0].text === items[1].text ? "; write square" : "");
  const product = scope.space.build(other.shape, (m, add) => add(other, m, factors.constants[m]));
  return asRoughAs(product, left, right);
}

/** x @ P @ x and x.T @ P @ x are the one product of variables that CVXPY knows. */
function asQuadraticForm(node: Node, vector: Affine, scope: Scope): Affine {
  const [left, right] = node.items;
  const isVector = (item: Node): boolean => (item.kind === "transpose" ? item.items[0] : item).text === right.text;
  if (left.kind === "@" && isVector(left.items[0]))
    return quadraticForm(callOf(node, [], scope), vector, left.items[1]);
  throw productOfVariables(node, isVector(left) ? "; write sum_squares" : "; for x'Px write quad_form(x, P)");
}

function matrixProduct(node: Node, scope: Scope): Affine {
  const { space } = scope;
  const { items } = node;
  const leftSparse = keptSparse(items[0], scope);
  const sides = [
    leftSparse ?? evaluate(items[0], scope),
    (!leftSparse && keptSparse(items[1], scope)) || evaluate(items[1], scope),
  ];
  const written = sides.map((side): Shape => ("shape" in side ? side.shape : [side.rows, side.columns]));
  // A variable of size 1 is a number, but still fits where a vector of one entry does.
  const [a, b] = written.map((shape) => (shape.length > 0 ? shape : [1]));
  if (a.at(-1) !== b[0]) {
    throw misfit(
      items[0],
      written[0],
      items[1],
      written[1],
      written.some(({ length }) => length === 0) ? "; a number multiplies with *" : "",
    );
  }
  const shape = [...a.slice(0, -1), ...b.slice(1)];
  const [left, right] = sides;
  space.spend(sides.reduce((count, side) => count + ("shape" in side ? side.constants.length : side.columns), 0));
  if ("shape" in right && !("shape" in left && !isConstant(left))) {
    const matrix = "shape" in left ? sparseOf(left, sizeOf(a.slice(0, -1)), b[0]) : left;
    return reshaped(multiplied(space, matrix, reshaped(right, b)), shape);
  }
  if ("shape" in right && !isConstant(right)) {
    const [inner, width = 1] = b;
    const pair = (m: number, k: number): [number, number] => [
      Math.floor(m / width) * inner + k,
      k * width + (m % width),
    ];
    const isLinear = scope.parameters?.areAllOf(space, left as Affine) || scope.parameters?.areAllOf(space, right);
    if (scope.parameters && isLinear)
      return scope.parameters.multiply(space, [left as Affine, right], shape, inner, pair);
    return asQuadraticForm(node, right, scope);
  }
  const matrix = "shape" in right ? sparseOf(transposed(space, right), b[1] ?? 1, b[0]) : flip(right);
  return reshaped(transposed(space, multiplied(space, matrix, transposed(space, reshaped(left as Affine, a)))), shape);
}

function powered(node: Node, scope: Scope): Affine {
  const values = node.items.map((item) => evaluate(item, scope));
  const [base, exponent] = broadcast(scope.space, values, node.items);
  if (!isConstant(exponent)) throw new FormulaError(`${piece(node)} has a variable in its exponent; write it with exp`);
  const power = (m: number): number => base.constants[m] ** exponent.constants[m];
  if (isConstant(base)) return asRoughAs(scope.space.constant(base.shape, power), base);
  if (exponent.constants.every((entry) => entry === 1)) return base;
  if (exponent.constants.every((entry) => entry === 2)) return squared(callOf(node, [], scope), base);
  throw new FormulaError(`${piece(node)}: the only power of a variable is **2`);
}

function indexed(node: Node, scope: Scope): Affine {
  const [array, ...subscripts] = node.items;
  const value = evaluate(array, scope);
  const lengths = value.shape.length > 0 ? value.shape : [1];
  const complaint = (why: string): Error =>
    new FormulaError(`${piece(node)} ${why}: ${piece(array)} ${described(value.shape)}`);
  /** By axis of the array, the positions that are taken. */
  const taken: Int32Array[] = [];
  const shape: number[] = [];
  let lists = 0;
  for (const subscript of subscripts) {
    const length = lengths[taken.length];
    if (isNone(subscript)) shape.push(1);
    else if (length === undefined) throw complaint("has too many indices");
    else if (subscript.kind === "slice") {
      const [start, stop, step] = subscript.items.map((end) =>
        isNone(end) ? undefined : whole(end, numberOf(end, scope)),
      );
      if (step === 0) throw new FormulaError(`${piece(node)} has a step of 0`);
      taken.push(sliced(length, start, stop, step));
      shape.push(taken[taken.length - 1].length);
    } else {
      const indices = constantOf(subscript, scope);
      if (indices.shape.length > 1) throw new FormulaError(`${piece(subscript)} is a matrix, and cannot be an index`);
      const outside = indices.constants.find((index) => whole(subscript, index) < -length || index >= length);
      if (outside !== undefined) throw complaint(`is out of range at ${outside}, counted from 0`);
      taken.push(Int32Array.from(indices.constants, (index) => (index + length) % length));
      shape.push(...indices.shape);
      lists += indices.shape.length;
    }
  }
  for (const length of value.shape.slice(taken.length)) {
    taken.push(sliced(length));
    shape.push(length);
  }
  scope.space.spend(taken.reduce((count, { length }) => count + length, 0));
  if (shape.length > 2) throw complaint("would have three axes");
  const [rows = [0], columns = [0]] = taken;
  const at = (row: number, column: number): number =>
    rows[row % rows.length] * (lengths[1] ?? 1) + columns[column % columns.length];
  if (lists < 2) return scope.space.pick(value, shape, (m) => at(Math.floor(m / columns.length), m));
  // Two lists of indices are read in pairs.
  const pairs = commonShape([rows.length], [columns.length]);
  if (!pairs)
    throw new FormulaError(
      `${piece(node)} pairs ${counted(rows.length, "row")} with ${counted(columns.length, "column")}`,
    );
  return scope.space.pick(value, pairs, (m) => at(m, m));
}

function listed(node: Node, scope: Scope): Affine {
  const values = node.items.map((item) => evaluate(item, scope));
  const shape = values[0]?.shape ?? [];
  const k = values.findIndex((value) => value.shape.join() !== shape.join());
  if (k >= 0) throw misfit(node.items[0], shape, node.items[k], values[k].shape);
  if (shape.length > 1) throw new FormulaError(`${piece(node)} would have three axes`);
  return reshaped(scope.space.joined(values), [values.length, ...shape]);
}

/** The sum of the values times their factors, with broadcasting. */
export function added(
  space: Workspace,
  values: Affine[],
  nodes: readonly Pick<Node, "text">[],
  factors: readonly number[] = [],
): Affine {
  const { shape, sources, entries } = aligned(space, values, nodes);
  const most = sources.reduce(
    (sum, { columns, constants }) => sum + (columns.length * sizeOf(shape)) / constants.length,
    0,
  );
  return space.build(
    shape,
    (m, add) => {
      for (let k = 0; k < sources.length; k++) add(sources[k], entries[k](m), factors[k] ?? 1);
    },
    most,
  );
}

function valueOfKind(node: Node, scope: Scope): Affine {
  const { items } = node;
  switch (node.kind) {
    case "number":
      return scope.space.constant([], () => Number(node.text));
    case "name":
      return scope.lookUp(node);
    case "list":
      return listed(node, scope);
    case "sum": {
      const signs = node.operators?.map((sign) => (sign === "-" ? -1 : 1));
      return added(
        scope.space,
        items.map((item) => evaluate(item, scope)),
        items,
        signs,
      );
    }
    case "*":
    case "/":
      return entrywise(node, scope);
    case "@":
      return matrixProduct(node, scope);
    case "**":
      return powered(node, scope);
    case "transpose":
      return transposed(scope.space, evaluate(items[0], scope));
    case "index":
      return indexed(node, scope);
    case "call":
      return called(node, scope);
    default:
      throw new FormulaError(`${piece(node)} is ${node.kind === "comparison" ? "a comparison, " : ""}not a value`);
  }
}

export function requireFinite(value: Affine, node: Pick<Node, "text">): Affine {
  if (value.constants.every(Number.isFinite) && value.values.every(Number.isFinite)) return value;
  throw new FormulaError(`${piece(node)} is not a finite number`);
}

export function evaluate(node: Node, scope: Scope): Affine {
  const value = scope.parameter?.(node) ?? valueOfKind(node, scope);
  if (node.kind === "name") return value;
  scope.space.spend(value.constants.length >> 2);
  return requireFinite(value, node);
}
