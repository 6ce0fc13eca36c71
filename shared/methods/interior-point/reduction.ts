// From terms to a conic program.
import type { ConvexFunction, Elementary } from "../../functions/convex-function.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";
import { hasHessian } from "../kkt/smooth-rows.ts";
import type { Scales } from "../scales.ts";
import { type Expression, Program, type Unknown } from "./program.ts";

const isConic = (fn: ConvexFunction): boolean => Boolean(fn.pieces || fn.simple?.a || fn.cone || fn.elementary);

/** The piece of a function that has no conic form, if any. Newton's method is only trusted with strictly convex costs. */
export function unreducible(fn: ConvexFunction): ConvexFunction | undefined {
  if (fn.sum) return fn.sum.summands.find((summand) => !isConic(summand.fn))?.fn;
  const isReducible =
    isConic(fn) || fn.simple?.lower || fn.radius !== undefined || (hasHessian(fn) && fn.isStrictlyConvex);
  return isReducible ? undefined : fn;
}

const row = (m: number, constant = 0): Expression => ({ z: [[m, 1]], constant });
const rowsOf = (first: number, size: number): Expression[] => Array.from({ length: size }, (_, m) => row(first + m));

/** Entry m of a cost is its first kink plus one unknown for each linear piece. */
function piecesOf(fn: ConvexFunction, m: number): Unknown[] {
  const kinks = fn.landmarks(m);
  return (fn.pieces?.slopes(m) ?? []).map((slope, k) =>
    k === 0 ? { lower: -Infinity, upper: 0, slope } : { lower: 0, upper: (kinks[k] ?? Infinity) - kinks[k - 1], slope },
  );
}

function addBox(program: Program, model: LocalModel, block: Block, lower: Float64Array, upper: Float64Array): void {
  const { starts, indices, values } = block.matrix;
  for (let m = 0; m < lower.length; m++) {
    const at = starts[m];
    if (starts[m + 1] === at || (lower[m] === -Infinity && upper[m] === Infinity)) continue;
    if (starts[m + 1] === at + 1 && indices[at] < model.size && !model.shared) {
      const [k, factor] = [indices[at], values[at]];
      const ends = [(lower[m] + block.b[m]) / factor, (upper[m] + block.b[m]) / factor];
      const [least, most] = factor > 0 ? ends : ends.reverse();
      const variable = program.variables[k];
      // A bound needs room inside it. One that leaves none stays a row.
      if (hasRoom(Math.max(least, variable.lower), Math.min(most, variable.upper))) {
        if (least > variable.lower) program.boundOrigins.set(2 * k, { block, m, factor: -1 / factor });
        if (most < variable.upper) program.boundOrigins.set(2 * k + 1, { block, m, factor: 1 / factor });
        [variable.lower, variable.upper] = [Math.max(least, variable.lower), Math.min(most, variable.upper)];
        continue;
      }
    }
    if (!hasRoom(lower[m], upper[m])) program.addRow(block, row(m, -lower[m]));
    else program.slacks.push({ row: program.addRow(block, row(m)), lower: lower[m], upper: upper[m], slope: 0 });
  }
}

const hasRoom = (lower: number, upper: number): boolean =>
  upper - lower > 1e-14 * Math.min(Math.abs(lower), Math.abs(upper));

/**
 * A private variable t, such that the weight times t, plus `constant`, lies above entry m. In a cost it has that slope.
 * `unit` is a typical size of the entry's row, and `length` that of a scaled variable.
 */
function addEpigraph(
  program: Program,
  block: Block,
  { form, weight, labels }: Elementary,
  [m, at]: readonly [entry: number, row: number],
  unit: number,
  length: number,
): { t: number; constant: number } {
  const free = (slope: number, size: number): number =>
    program.addVariable({ lower: -Infinity, upper: Infinity, slope }, size / length);
  const above = (exponent: Expression, bound: Expression): void =>
    program.addCone(block, [exponent, { constant: 1 }, bound], "exponential");
  const t = free(block.isConstraint ? 0 : weight, form === "softplus" ? unit : 1);
  if (form === "exp") above(row(at), { v: [[t, 1]] });
  else if (form === "negLog") above({ v: [[t, -1]] }, { z: [[at, 1 / unit]] });
  else {
    // exp(-t) + exp(z - t) <= 1
    const share = free(0, 1);
    above({ v: [[t, -1]] }, { v: [[share, 1]] });
    above({ z: [[at, -(labels?.[m] ?? -1)]], v: [[t, -1]] }, { v: [[share, -1]], constant: 1 });
  }
  return { t, constant: form === "negLog" ? -weight * Math.log(unit) : 0 };
}

/** The total of the summands is a linear expression, once each that is not linear has variables that lie above it. */
function addSum(program: Program, block: Block, r: Float64Array, length: number): void {
  const { summands = [], upper = 0 } = block.fn.sum ?? {};
  const total = { z: [] as [number, number][], v: [] as [number, number][], constant: -upper };
  const free: Unknown = { lower: -Infinity, upper: Infinity, slope: 0 };
  /** Their squares add up to twice the quadratic part, which is about `squares`. */
  const roots: Expression[] = [];
  let squares = 0;
  for (const { fn, offset } of summands) {
    if (fn.elementary) {
      for (let m = 0, at = offset; m < fn.size; m++, at++) {
        const { t, constant } = addEpigraph(program, block, fn.elementary, [m, at], r[at] * length, length);
        total.v.push([t, fn.elementary.weight]);
        total.constant += constant;
      }
      continue;
    }
    const origin = Float64Array.from({ length: fn.size }, (_, m) => (fn.pieces ? fn.landmarks(m)[0] : 0));
    total.constant += fn.value(origin);
    if (fn.cone) {
      const norm = program.addVariable(free, r[offset]);
      total.v.push([norm, fn.steepest ?? 0]);
      program.addCone(block, [{ v: [[norm, 1]] }, ...rowsOf(offset, fn.size)]);
    }
    for (let m = 0, at = offset; m < fn.size && !fn.cone; m++, at++) {
      const curvature = fn.pieces?.compliance ? 1 / fn.pieces.compliance : (fn.simple?.a?.[m] ?? 0);
      squares += curvature * (r[at] * length) ** 2;
      if (!fn.pieces) {
        total.z.push([at, fn.simple?.q?.[m] ?? 0]);
        if (curvature > 0) roots.push({ z: [[at, Math.sqrt(curvature)]] });
        continue;
      }
      const parts = piecesOf(fn, m).map((piece): [number, number] => {
        const variable = program.addVariable({ ...piece, slope: 0 }, r[at]);
        total.v.push([variable, piece.slope]);
        return [variable, -1];
      });
      const rest = { ...row(at, -origin[m]), v: parts };
      if (curvature === 0) program.addRow(block, rest);
      else roots.push(times(Math.sqrt(curvature), rest));
    }
  }
  if (roots.length > 0) {
    // |roots|^2 <= 2 c t is the cone |(roots, t - c / 2)| <= t + c / 2, and is best conditioned with t near c.
    const c = Math.sqrt(total.constant < 0 && total.v.length === 0 ? -total.constant : squares / roots.length);
    const t = program.addVariable(free, c / length);
    total.v.push([t, c]);
    program.addCone(block, [{ v: [[t, 1]], constant: c / 2 }, { v: [[t, 1]], constant: -c / 2 }, ...roots]);
  }
  program.slacks.push({ row: program.addRow(block, total), lower: -Infinity, upper: 0, slope: 0 });
}

function times(factor: number, { z = [], v = [], constant = 0 }: Expression): Expression {
  const scaled = (terms: NonNullable<Expression["z"]>): [number, number][] =>
    terms.map(([k, value]) => [k, factor * value]);
  return { z: scaled(z), v: scaled(v), constant: factor * constant };
}

/** No function of the model may be `unreducible`. */
export function reduce(model: LocalModel, scales: Scales): Program {
  const program = new Program(scales.columns);
  const order = [...model.blocks.keys()].sort((a, b) => +model.blocks[b].isConstraint - +model.blocks[a].isConstraint);
  for (const b of order) {
    const [block, r] = [model.blocks[b], scales.rows[b]];
    const { fn, matrix } = block;
    if (fn.simple?.lower && fn.simple.upper) addBox(program, model, block, fn.simple.lower, fn.simple.upper);
    else if (fn.sum) addSum(program, block, r, scales.length);
    else if (fn.radius === 0) addBox(program, model, block, new Float64Array(fn.size), new Float64Array(fn.size));
    else if (fn.radius !== undefined) program.addCone(block, [{ constant: fn.radius }, ...rowsOf(0, fn.size)]);
    else if (fn.cone && block.isConstraint) program.addCone(block, rowsOf(0, fn.size));
    else if (fn.cone) {
      const norm = program.addVariable({ lower: -Infinity, upper: Infinity, slope: fn.steepest ?? 0 }, r[0]);
      program.addCone(block, [{ v: [[norm, 1]] }, ...rowsOf(0, fn.size)]);
    } else if (fn.pieces) {
      for (let m = 0; m < fn.size; m++) {
        const at = program.addRow(block, row(m, -fn.landmarks(m)[0]), fn.pieces.compliance);
        for (const piece of piecesOf(fn, m)) program.slacks.push({ ...piece, row: at });
      }
    } else if (fn.elementary && !fn.smooth) {
      // Newton's step for such a cost is only good nearby.
      for (let m = 0; m < fn.size; m++)
        addEpigraph(program, block, fn.elementary, [m, m], r[m] * scales.length, scales.length);
    } else program.smooth.push({ fn, matrix, b: block.b });
  }
  return program;
}
