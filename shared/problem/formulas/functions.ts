// The functions of formulas, with CVXPY's meanings. Each is made of affine steps and at most one atom.
import { functionFromSpec } from "../../functions/catalogue.ts";
import { length } from "../../functions/euclidean.ts";
import { SpecError } from "../../functions/spec.ts";
import { fromEntries, type SparseMatrix } from "../../linalg/sparse.ts";
import { squaresOf } from "../parts/squares.ts";
import { FormulaError, piece } from "../syntax/formula-error.ts";
import type { Node } from "../syntax/parse-formula.ts";
import {
  type Affine,
  type Atom,
  CONCAVE,
  CONVEX,
  EITHER,
  isConstant,
  NEGATIVE,
  ONE,
  POSITIVE,
  reshaped,
  sizeOf,
  type Workspace,
} from "./affine.ts";
import { broadcast, described, misfit, multiplied, type Runs, runsOf, transposed } from "./arrays.ts";
import { asRoughAs, fold, worthKeeping } from "./folding.ts";

/** One call of a function. Arguments are counted as in its `parameters`, and are undefined if left out or None. */
export interface Call {
  readonly space: Workspace;
  readonly node: Node;
  readonly given: readonly (Node | undefined)[];
  value(node: Node): Affine;
  number(node: Node): number;
  matrix(node: Node): SparseMatrix;
}

export interface FormulaFunction {
  /** The first `required` (1 by default) must be given. With `isVariadic`, any number may follow. */
  readonly parameters: readonly string[];
  readonly required?: number;
  readonly isVariadic?: boolean;
  apply(call: Call, x: Affine): Affine;
}

/** A longer cumulative sum is a recurrence in helper variables, as its rows would grow with the square. */
const LONGEST_CUMSUM = 128;

const wrong = ({ node }: Call, why: string): Error => new FormulaError(`${piece(node)}: ${why}`);

function atomValue({ kind, cost }: Omit<Atom, "text">): (entries: Float64Array) => number {
  if (cost) return functionFromSpec({ ...cost, size: 1 }).value;
  if (kind === "max") return (entries) => entries.reduce((most, entry) => Math.max(most, entry));
  return kind === "squares" ? (entries) => entries.reduce((sum, entry) => sum + entry * entry, 0) : length;
}

/**
 * The atom's array, or minus it if `isConcave`. `slopes` are the signs that its slope may have in an entry of the given
 * signs. The composition rule: it may rise only with what is not concave, and fall only with what is not convex.
 */
function applied(
  call: Call,
  shape: Affine["shape"],
  atom: Omit<Atom, "text">,
  slopes: (signs: number) => number,
): Affine {
  const { space, node } = call;
  const { argument, width, kind, isConcave } = atom;
  const factor = isConcave ? -1 : 1;
  if (isConstant(argument)) {
    const value = atomValue(atom);
    const run = (entries: Float64Array, k: number): Float64Array => entries.subarray(k * width, (k + 1) * width);
    const result = space.constant(shape, (k) => factor * value(run(argument.constants, k)));
    const { folded } = argument;
    if (!folded || kind === "cost" || kind === "squares") return width === 1 ? asRoughAs(result, argument) : result;
    return { ...result, folded: result.constants.map((entry, k) => entry && length(run(folded, k))) };
  }
  for (let m = 0; m < argument.constants.length; m++) {
    const signs = slopes(space.signsOf(argument, m));
    const p = space.curving(argument, m, (signs & POSITIVE ? CONCAVE : 0) | (signs & NEGATIVE ? CONVEX : 0));
    const inner = p < 0 ? undefined : space.curveOf(argument.columns[p]);
    if (!inner) continue;
    const outer = `${piece(node)} is not ${isConcave ? "concave" : "convex"} by the composition rules`;
    const why = signs === EITHER ? "neither always rises nor always falls with it" : "moves the wrong way with it";
    const name = node.kind === "call" ? node.word : "the square";
    throw new FormulaError(
      `${outer}: ${piece(inner)} is ${inner.isConcave ? "concave" : "convex"}, and ${name} ${why}`,
    );
  }
  const signs = (k: number): number => {
    if (kind !== "max") return atom.cost?.fn === "negLog" ? EITHER : POSITIVE;
    let [any, all] = [0, EITHER];
    for (let m = k * width; m < (k + 1) * width; m++) {
      const own = space.signsOf(argument, m);
      [any, all] = [any | own, all & own];
    }
    return (any & POSITIVE) | (all & NEGATIVE);
  };
  return space.scaled(space.declare(shape, { atom: { ...atom, text: node.text } }, signs), factor);
}

const rising = (): number => POSITIVE;
const likeItsSign = (signs: number): number => signs;

function axisOf(call: Call, x: Affine, given: Node | undefined): number | undefined {
  if (!given) return undefined;
  const [axis, count] = [call.number(given), Math.max(x.shape.length, 1)];
  if (Number.isInteger(axis) && axis >= -count && axis < count) return (axis + count) % count;
  throw wrong(call, `there is no axis ${axis}, as its argument ${described(x.shape)}`);
}

/** A function of each run along `axis`, which is given after `before`. */
function reduction(apply: (call: Call, x: Affine, runs: Runs) => Affine, before: string[] = []): FormulaFunction {
  return {
    parameters: ["x", ...before, "axis", "keepdims"],
    apply(call, x) {
      const [axis, keepdims] = call.given.slice(1 + before.length);
      if (keepdims && !["True", "False"].includes(keepdims.text)) throw wrong(call, "keepdims is True or False");
      return apply(call, x, runsOf(x.shape, axisOf(call, x, axis), keepdims?.text === "True"));
    },
  };
}

function summed({ space }: Call, x: Affine, runs: Runs, factor: number = 1): Affine {
  return space.build(runs.shape, (k, add) => {
    for (let j = 0; j < runs.length; j++) add(x, runs.at(k, j), factor);
  });
}

function overRuns(call: Call, x: Affine, runs: Runs, kind: "max" | "norm" | "squares", isConcave = false): Affine {
  const { length: width, at, shape } = runs;
  if (width === 0 && kind === "max") throw wrong(call, "its argument has no entries");
  const argument = call.space.pick(
    x,
    [sizeOf(x.shape)],
    (m) => at(Math.floor(m / width), m % width),
    isConcave ? -1 : 1,
  );
  return applied(call, shape, { kind, argument, width, isConcave }, kind === "max" ? rising : likeItsSign);
}

/** The largest of the arrays, entry by entry, or the least. */
function extreme(call: Call, values: Affine[], nodes: readonly Node[], isConcave: boolean): Affine {
  const all = broadcast(call.space, values, nodes);
  const [{ shape }, width] = [all[0], all.length];
  const argument = call.space.build([sizeOf(shape) * width], (m, add) =>
    add(all[m % width], Math.floor(m / width), isConcave ? -1 : 1),
  );
  return applied(call, shape, { kind: "max", argument, width, isConcave }, rising);
}

function extremeOfAll(isConcave: boolean): FormulaFunction {
  const apply = (call: Call, x: Affine): Affine => {
    const nodes = call.given as Node[];
    return extreme(call, [x, ...nodes.slice(1).map(call.value)], nodes, isConcave);
  };
  return { parameters: ["x", "y"], required: 2, isVariadic: true, apply };
}

const positivePart = (call: Call, x: Affine): Affine => extreme(call, [x, call.space.scaled(ONE, 0)], [], false);

function absolute(call: Call, x: Affine): Affine {
  const { space } = call;
  const atom = applied(call, x.shape, { kind: "abs", argument: x, width: 1 }, likeItsSign);
  // An entry that curves has passed the rule by having one sign, and so needs no atom.
  return space.build(x.shape, (m, add) => {
    if (space.curving(x, m, EITHER) < 0) add(atom, m, 1);
    else add(x, m, space.signsOf(x, m) & NEGATIVE ? -1 : 1);
  });
}

export function squared(call: Call, x: Affine): Affine {
  const {
    atom,
    first = 0,
    size,
  } = x.columns.length > 0 ? call.space.segmentOf(x.columns[0]) : ({} as Record<string, undefined>);
  const isItself = (m: number): boolean =>
    x.starts[m] === m && x.columns[m] === first + m && x.values[m] === 1 && !x.constants[m];
  const isNorm =
    atom?.kind === "norm" &&
    x.columns.length === size &&
    x.constants.length === size &&
    x.constants.every((_, m) => isItself(m));
  return applied(
    call,
    x.shape,
    isNorm ? { ...atom, kind: "squares" } : { kind: "squares", argument: x, width: 1 },
    likeItsSign,
  );
}

export function quadraticForm(call: Call, x: Affine, written: Node): Affine {
  const [P, size] = [call.matrix(written), sizeOf(x.shape)];
  if (x.shape.length === 2 && !x.shape.includes(1))
    throw wrong(call, `it needs a vector, but that ${described(x.shape)}`);
  if (P.rows !== size || P.columns !== size)
    throw misfit({ text: "the vector" }, x.shape, written, [P.rows, P.columns]);
  const vector = reshaped(x, [size]);
  if (isConstant(x)) {
    const { constants } = multiplied(call.space, P, vector);
    return call.space.constant([], () => constants.reduce((sum, entry, m) => sum + entry * x.constants[m], 0));
  }
  // About the cost of factorising a dense P.
  call.space.spend(size + P.values.length + P.values.length ** 1.5 / 500);
  const isConcave = P.values.some(
    (entry, p) => entry < 0 && p >= P.starts[P.indices[p]] && p < P.starts[P.indices[p] + 1],
  );
  try {
    const { squares, repair: added } = squaresOf(isConcave ? { ...P, values: P.values.map((entry) => -entry) } : P);
    const entries = squares.flatMap(({ weight, row }, m) =>
      row.map(([k, value]) => [m, k, Math.sqrt(weight) * value] as const),
    );
    const argument = multiplied(call.space, fromEntries(squares.length, size, entries), vector);
    const repair = added && call.space.build([size], (m, add) => add(vector, m, Math.sqrt(added[m])));
    return applied(call, [], { kind: "squares", argument, width: squares.length, repair, isConcave }, likeItsSign);
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    throw wrong(
      call,
      error.message.replace("the cost is not convex: ", "").replaceAll(/\bQ\b/g, () => piece(written)),
    );
  }
}

function norm(call: Call, x: Affine, runs: Runs, order: string): Affine {
  if (order === "1") return summed(call, absolute(call, x), runs);
  if (order === "inf") return overRuns(call, absolute(call, x), runs, "max");
  if (order !== "2" && order !== "fro") throw wrong(call, 'its order must be 1, 2, inf or "fro"');
  if (order === "2" && x.shape.length === 2 && !x.shape.includes(runs.length)) {
    throw wrong(
      call,
      'the 2-norm of a matrix is its largest singular value, which is not supported; give an axis, or write norm(X, "fro")',
    );
  }
  return overRuns(call, x, runs, "norm");
}

/** Works along axis 0 of a matrix, whatever the shape and the axis. */
function alongAxis(
  call: Call,
  x: Affine,
  given: Node | undefined,
  apply: (rows: Affine, width: number) => Affine,
): Affine {
  const { space } = call;
  if (axisOf(call, x, given) === 1) return transposed(space, apply(transposed(space, x), x.shape[0]));
  return apply(x.shape.length > 0 ? x : reshaped(x, [1]), x.shape[1] ?? 1);
}

function differences(call: Call, x: Affine): Affine {
  const order = call.given[1] ? call.number(call.given[1]) : 1;
  return alongAxis(call, x, call.given[2], (rows, width) => {
    if (!Number.isInteger(order) || order < 0 || order > rows.shape[0]) {
      throw wrong(call, `k must be a whole number from 0 to the length, ${rows.shape[0]}`);
    }
    let value = rows;
    for (let k = 0; k < order; k++) {
      const last = value;
      value = call.space.build(last.shape.with(0, last.shape[0] - 1), (m, add) => {
        add(last, m + width, 1);
        add(last, m, -1);
      });
    }
    return value;
  });
}

function cumulative(call: Call, x: Affine): Affine {
  const { space } = call;
  return alongAxis(call, x, call.given[1], (rows, width) => {
    if (isConstant(rows)) {
      const sums = space.constant(rows.shape, () => 0);
      const [{ constants }, folded] = [sums, sums.constants.slice()];
      for (let m = 0; m < constants.length; m++) {
        if (m >= width) [constants[m], folded[m]] = [constants[m - width], folded[m - width]];
        fold(constants, folded, m, rows.constants[m], rows.folded?.[m]);
      }
      return { ...sums, folded: worthKeeping(folded, constants) };
    }
    if (rows.shape[0] <= LONGEST_CUMSUM || !space.isAffine(rows)) {
      return space.build(rows.shape, (m, add) => {
        for (let j = m % width; j <= m; j += width) add(rows, j, 1);
      });
    }
    const signs = rows.constants.reduce((all, _, m) => all | space.signsOf(rows, m), 0);
    const steps = (sums: Affine): Affine =>
      space.build(rows.shape, (m, add) => {
        add(rows, m, 1);
        if (m >= width) add(sums, m - width, 1);
      });
    return space.helpers(rows.shape, steps, () => signs);
  });
}

function separable(
  cost: NonNullable<Atom["cost"]>,
  slopes: (signs: number) => number,
  isConcave = false,
): FormulaFunction {
  return {
    parameters: ["x"],
    apply: (call, x) => applied(call, x.shape, { kind: "cost", cost, argument: x, width: 1, isConcave }, slopes),
  };
}

function huber(call: Call, x: Affine): Affine {
  const delta = call.given[1] ? call.number(call.given[1]) : 1;
  if (!(delta > 0)) throw wrong(call, `M must be above 0, not ${delta}`);
  return call.space.scaled(separable({ fn: "huber", delta }, likeItsSign).apply(call, x), 2);
}

function squareRoot(call: Call, x: Affine): Affine {
  const root = (m: number): number => Math.sqrt(x.constants[m]);
  if (isConstant(x)) return asRoughAs(call.space.constant(x.shape, root), x);
  throw wrong(call, "sqrt takes only data; for the root of a sum of squares write norm2");
}

export const functions: ReadonlyMap<string, FormulaFunction> = new Map(
  Object.entries<FormulaFunction>({
    sum: reduction(summed),
    mean: reduction((call, x, runs) => summed(call, x, runs, 1 / runs.length)),
    diff: { parameters: ["x", "k", "axis"], apply: differences },
    cumsum: { parameters: ["x", "axis"], apply: cumulative },
    abs: { parameters: ["x"], apply: absolute },
    square: { parameters: ["x"], apply: squared },
    pos: { parameters: ["x"], apply: positivePart },
    neg: { parameters: ["x"], apply: (call, x) => positivePart(call, call.space.scaled(x, -1)) },
    maximum: extremeOfAll(false),
    minimum: extremeOfAll(true),
    max: reduction((call, x, runs) => overRuns(call, x, runs, "max")),
    min: reduction((call, x, runs) => overRuns(call, x, runs, "max", true)),
    norm1: reduction((call, x, runs) => norm(call, x, runs, "1")),
    norm2: reduction((call, x, runs) => norm(call, x, runs, "2")),
    norm_inf: reduction((call, x, runs) => norm(call, x, runs, "inf")),
    norm: reduction(
      (call, x, runs) => {
        const order = call.given[1]?.word || call.given[1]?.text || "2";
        // Without an axis, these are the norms of a matrix as an operator: its heaviest column or row.
        if (x.shape.length < 2 || call.given[2] || !["1", "inf"].includes(order)) return norm(call, x, runs, order);
        const sums = norm(call, x, runsOf(x.shape, order === "1" ? 0 : 1), "1");
        return overRuns(call, sums, { ...runsOf(sums.shape, undefined), shape: runs.shape }, "max");
      },
      ["p"],
    ),
    sum_squares: reduction((call, x, runs) => overRuns(call, x, runs, "squares")),
    quad_form: {
      parameters: ["x", "P"],
      required: 2,
      apply: (call, x) => quadraticForm(call, x, call.given[1] as Node),
    },
    huber: { parameters: ["x", "M"], apply: huber },
    logistic: separable({ fn: "logistic", labels: -1 }, rising),
    log: separable({ fn: "negLog" }, () => NEGATIVE, true),
    exp: separable({ fn: "sumExp" }, rising),
    sqrt: { parameters: ["x"], apply: squareRoot },
  }),
);
