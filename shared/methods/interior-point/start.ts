import { addMultiple } from "../../linalg/dense.ts";
import { addGramDiagonal } from "../../linalg/gram.ts";
import { addTransposedProduct, affine } from "../../linalg/sparse.ts";
import type { MethodContext } from "../method.ts";
import { type Dialogue, spread } from "../network.ts";
import type { Point } from "./cones.ts";
import type { Newton } from "./newton.ts";
import type { Unknown } from "./program.ts";

/** The first products are this many typical costs. Multipliers that start too small take many rounds to grow. */
const HEADROOM = 100;
/** The least length, as a share of the mean distance of 0 from the constraints that it violates. */
const DEMAND_SHARE = 0.3;
/** Among many members, the one that needs most room holds up all steps. So the length grows with them, up to this factor. */
const MOST_ROOM = 10;

export interface Start {
  readonly point: Point;
  /** The product of each pair of slack and multiplier. */
  readonly mu: number;
  readonly stiffness: number;
}

/** The nearest value that is a unit inside the bounds, or else their middle. */
function inside(value: number, { lower, upper }: Unknown, unit: number): number {
  if (upper - lower < 2 * unit) return (lower + upper) / 2;
  const room = (end: number): number => (Number.isFinite(end) ? Math.max(unit, 1e-8 * Math.abs(end)) : 0);
  return Math.min(Math.max(value, lower + room(lower)), upper - room(upper));
}

/** The problem's own, unless the rows and bounds that 0 violates ask for more on average. */
function* typicalLength({ program, rowScales }: Newton, { network, scales }: MethodContext): Dialogue<number> {
  const [lower, upper] = [Float64Array.from(program.targets), Float64Array.from(program.targets)];
  for (const slack of program.slacks) {
    lower[slack.row] += slack.lower;
    upper[slack.row] += slack.upper;
  }
  const sum = [0, 0];
  const count = (demand: number): void => {
    if (demand > 0) [sum[0], sum[1]] = [sum[0] + demand, sum[1] + 1];
  };
  for (let i = 0; i < program.constraintRows; i++) count(Math.max(lower[i], -upper[i]) / rowScales[i]);
  for (const [k, variable] of program.variables.entries())
    count(Math.max(variable.lower, -variable.upper) * program.scales[k]);
  const [total, demands] = (yield* network.reduce({ sum })).sum;
  return Math.max(scales.length, (DEMAND_SHARE * total) / Math.max(demands, 1));
}

/** The geometric mean of what moving an unknown by one length costs, to first and to second order. */
function* typicalCost(newton: Newton, { network }: MethodContext, length: number): Dialogue<number> {
  const { scales: w, slacks, variables } = newton.program;
  const [slopes, curvatures] = [Float64Array.from(variables, ({ slope }) => slope), new Float64Array(w.length)];
  for (const { fn, matrix, rows, u } of newton.smooth) {
    // Far from its landmarks, a cost such as poisson says nothing of its size near the answer.
    rows.expand(u.map((_, m) => fn.landmarks(m)[0] ?? 0));
    addTransposedProduct(matrix, fn.simple?.q ?? rows.gradient, slopes.subarray(0, matrix.columns));
    addGramDiagonal(matrix, rows.second, curvatures);
  }
  const sum = [0, 0];
  const count = (cost: number): void => {
    if (!(Math.abs(cost) > 0 && Number.isFinite(cost))) return;
    sum[0] += Math.log(Math.abs(cost));
    sum[1]++;
  };
  for (let k = 0; k < w.length; k++) {
    count((slopes[k] * length) / w[k]);
    count(curvatures[k] * (length / w[k]) ** 2);
  }
  for (const { slope, row } of slacks) count(slope * length * newton.rowScales[row]);
  const [logs, costs] = (yield* network.reduce({ sum })).sum;
  return Math.exp(logs / Math.max(costs, 1));
}

/** Near 0, well inside every cone, and with the slacks' own conditions met. */
export function* coldStart(newton: Newton, context: MethodContext): Dialogue<Start> {
  const { network, model } = context;
  const { program, orthant, rowScales, unknowns } = newton;
  const length =
    (yield* typicalLength(newton, context)) * (model.totals ? Math.min(Math.sqrt(context.agents), MOST_ROOM) : 1);
  const point = newton.newPoint();
  const { v, y, s, z } = point;
  const variables = program.variables.length;
  for (let k = 0; k < variables; k++) v[k] = inside(0, unknowns[k], length / program.scales[k]);
  v.set(yield* spread(network, model, v.subarray(0, model.size)));
  const mu = HEADROOM * (yield* typicalCost(newton, context, length));

  const rows = new Float64Array(rowScales.length);
  affine(newton.matrix, v, new Float64Array(program.targets), rows);
  // A row of a cost starts with its multiplier midway between its steepest slopes.
  const slackCounts = new Int32Array(rows.length);
  program.slacks.forEach(({ row, slope, lower, upper }) => {
    slackCounts[row]++;
    if (lower === -Infinity || upper === Infinity) y[row] += slope / 2;
  });
  program.slacks.forEach((slack, j) => {
    const { row, slope, lower, upper } = slack;
    const isOuter = slackCounts[row] > 1 && upper - lower === Infinity;
    v[variables + j] = isOuter ? mu / (slope - y[row]) : inside(rows[row], slack, length * rowScales[row]);
  });
  for (let i = 0; i < orthant.degree; i++) {
    const [k, sign] = [orthant.unknowns[i], orthant.signs[i]];
    s[i] = sign * (orthant.bounds[i] - v[k]);
    z[i] = mu / s[i];
    if (k < variables) continue;
    const { row, slope, lower, upper } = program.slacks[k - variables];
    if (slackCounts[row] === 1) y[row] += sign * z[i];
    else if (upper - lower < Infinity) z[i] = (2 * mu) / (upper - lower) + Math.max(0, sign * (y[row] - slope));
  }
  for (const cone of newton.rowCones) {
    let size = 0;
    for (let i = cone.first; i < cone.first + cone.size; i++) {
      const isConstant = newton.matrix.starts[i] === newton.matrix.starts[i + 1];
      size = Math.max(size, isConstant ? 0 : length * rowScales[i], Math.abs(rows[i]));
    }
    cone.start(point, size || length, mu);
  }
  return { point, mu, stiffness: mu / length ** 2 };
}

/** A warm start keeps this share of the cold one, for the unknowns and for the multipliers. */
const COLD_SHARE = { primal: 1e-3, dual: 1e-3 / HEADROOM };

/**
 * Between an earlier point and the cold start, and so inside every cone (Skajaa, Andersen and Ye, Math. Program. Comput. 5,
 * 2013). The earlier point has this program's shape.
 */
export function warmStart(newton: Newton, cold: Point, earlier: Point): Point {
  const point = newton.newPoint();
  const { orthant, unknowns } = newton;
  const clipped = earlier.v.map((value, k) => Math.min(Math.max(value, unknowns[k].lower), unknowns[k].upper));
  for (const key of ["v", "s", "y", "z"] as const) {
    const share = key === "v" || key === "s" ? COLD_SHARE.primal : COLD_SHARE.dual;
    addMultiple(share, cold[key], point[key]);
    addMultiple(1 - share, key === "v" ? clipped : earlier[key], point[key]);
  }
  for (let i = 0; i < orthant.degree; i++) {
    const distance = orthant.signs[i] * (orthant.bounds[i] - clipped[orthant.unknowns[i]]);
    point.s[i] = (1 - COLD_SHARE.primal) * distance + COLD_SHARE.primal * cold.s[i];
  }
  return point;
}
