// The Newton equations of a conic program. The slacks of each row are folded into its weight, and the rest goes to the tree.
import { addMultiple, allocate, dot, plusMultiple, transient } from "../../linalg/dense.ts";
import { addProduct, addTransposedProduct, affine, emptied, type SparseMatrix } from "../../linalg/sparse.ts";
import { improve } from "../kkt/conjugate-gradients.ts";
import { SmoothRows } from "../kkt/smooth-rows.ts";
import { KktSystem, type RightSide, type RowSet, type Step } from "../kkt/system.ts";
import type { Position } from "../kkt/tree-elimination.ts";
import { type Dialogue, gather, spread } from "../network.ts";
import { type Cone, type Equations, Orthant, type Point, type RowCone, SecondOrderCone } from "./cones.ts";
import { ExponentialCone } from "./exponential-cone.ts";
import type { Program, SmoothTerm, Unknown } from "./program.ts";

/** Beside the typical one, the compliance of an equality. It keeps the multipliers of dependent rows from drifting. */
const LEAST_COMPLIANCE = 1e-13;
/** Beside what the factors show, the flattest valley that a step follows. A flatter one is left to the verdict. */
const FLATTEST = 1e6;
/** Beside the largest total, an error in one from which on the steps are refined. */
const DRIFT = 1e-12;

const ROW_CONES = { "second-order": SecondOrderCone, exponential: ExponentialCone };

/** What a direction is asked for: to take this share of the residuals away, and w from the cones' products. */
export interface Aim {
  readonly eta: number;
  readonly w: Float64Array;
}

export interface Solution {
  readonly steps: Step[];
  /** For each step, its product with the residuals, those of the rows negated. */
  readonly products: Float64Array;
  readonly sums: Float64Array;
}

export class Newton {
  readonly program: Program;
  readonly unknowns: readonly Unknown[];
  readonly orthant: Orthant;
  readonly rowCones: readonly RowCone[];
  readonly cones: readonly Cone[];
  readonly smooth: readonly (SmoothTerm & {
    readonly rows: SmoothRows;
    readonly first: number;
    readonly u: Float64Array;
  })[];
  /** The program's rows, and the largest scaled entry of each. */
  readonly matrix: SparseMatrix;
  readonly rowScales: Float64Array;
  /** At the point of the last `linearise`: the cones' products, and this agent's costs, less some constants. */
  readonly products: Float64Array;
  objective = 0;
  system!: KktSystem;
  readonly #sets: RowSet[];
  readonly #rows: number;
  readonly #residuals: Equations;
  readonly #curvatures: Equations;
  readonly #targets: Float64Array;
  readonly #isInCone: Uint8Array;
  readonly #slackRows: Int32Array;
  readonly #slopes: Float64Array;
  #hasDrifted = false;

  constructor(program: Program) {
    const { variables, slacks, constraintRows, targets, scales } = program;
    this.program = program;
    this.unknowns = [...variables, ...slacks];
    this.orthant = new Orthant(this.unknowns);
    this.matrix = program.rows(0, targets.length);
    const isSplit = constraintRows < targets.length;
    // All the weight of an exponential cone is on its rank ones, so its own rows would only fill the factors.
    const isWeightless = new Uint8Array(targets.length);
    for (const { kind, first, size } of program.cones)
      isWeightless.fill(+(kind === "exponential"), first, first + size);
    const weighed = (first: number, end: number): SparseMatrix =>
      emptied(isSplit ? program.rows(first, end) : this.matrix, isWeightless.subarray(first, end));
    this.#sets = [{ matrix: weighed(0, constraintRows), kind: "constraint" }];
    if (isSplit) this.#sets.push({ matrix: weighed(constraintRows, targets.length), kind: "data" });
    let [rows, size] = [targets.length, this.orthant.degree];
    this.#isInCone = new Uint8Array(targets.length);
    this.rowCones = program.cones.map(({ kind, first, size: own }) => {
      const cone = new ROW_CONES[kind](program.rows(first, first + own), first, size, rows);
      this.#isInCone.fill(1, first, first + own);
      this.#sets.push({ matrix: cone.rankOnes.matrix, kind: first < constraintRows ? "constraint" : "data" });
      [rows, size] = [rows + cone.rankOnes.matrix.rows, size + own];
      return cone;
    });
    this.cones = [this.orthant, ...this.rowCones];
    this.smooth = program.smooth.map((term) => {
      const own = new SmoothRows(term.fn, term.matrix);
      this.#sets.push(...own.sets);
      rows += own.rows;
      return {
        fn: term.fn,
        matrix: term.matrix,
        b: term.b,
        rows: own,
        first: rows - own.rows,
        u: new Float64Array(term.fn.size),
      };
    });
    this.#rows = rows;
    const count = this.unknowns.length;
    const vectors = allocate(count, rows, count, rows, size, targets.length);
    this.#residuals = { v: vectors[0], y: vectors[1] };
    this.#curvatures = { v: vectors[2], y: vectors[3] };
    [this.products, this.rowScales] = vectors.slice(4);
    this.#targets = new Float64Array(targets);
    this.#slackRows = Int32Array.from(slacks, ({ row }) => row);
    this.#slopes = Float64Array.from(this.unknowns, ({ slope }) => slope);
    const { starts, indices, values } = this.matrix;
    for (let i = 0; i < targets.length; i++) {
      let largest = 0;
      for (let at = starts[i]; at < starts[i + 1]; at++)
        largest = Math.max(largest, Math.abs(values[at]) / scales[indices[at]]);
      this.rowScales[i] = largest || 1;
    }
  }

  *analyse(position: Position): Dialogue<void> {
    this.system = yield* KktSystem.analyse(position, new Float64Array(this.program.scales), this.#sets);
  }

  newPoint(): Point {
    const [v, y, s, z] = allocate(this.unknowns.length, this.#rows, this.products.length, this.products.length);
    return { v, y, s, z };
  }

  /** The largest scaled variable and multiplier. */
  sizesOf({ v, y }: Point): number[] {
    const { scales } = this.program;
    let [primal, dual] = [0, 0];
    for (let k = 0; k < scales.length; k++) primal = Math.max(primal, Math.abs(v[k]) * scales[k]);
    for (let i = 0; i < this.rowScales.length; i++) dual = Math.max(dual, Math.abs(y[i]) * this.rowScales[i]);
    return [primal, dual];
  }

  /** Finds the residuals and the matrix at a point. */
  *linearise(point: Point, stiffness: number): Dialogue<void> {
    const { network, model } = this.system.position;
    if (!model.totals) return this.#expand(point, stiffness);
    // A step keeps a total equal to the sum of its shares only as well as it was solved, which shows when to refine.
    const held = yield* spread(network, model, point.v.subarray(0, model.size));
    let [drift, size] = [0, 0];
    for (let k = model.size; k < model.held; k++) {
      drift = Math.max(drift, Math.abs(held[k] - point.v[k]) * this.program.scales[k]);
      size = Math.max(size, Math.abs(held[k]) * this.program.scales[k]);
    }
    this.#hasDrifted ||= drift > DRIFT * size;
    this.system.refine(this.#hasDrifted);
    point.v.set(held);
    this.#expand(point, stiffness);
    // The pull on a total all but cancels those on its shares, which the factors could not see through.
    const pulls = this.#residuals.v.subarray(0, model.held);
    const [net] = yield* gather(network, model, "sum", [pulls]);
    pulls.fill(0).set(net);
  }

  #expand(point: Point, stiffness: number): void {
    const { v, y } = point;
    const [residuals, curvatures] = [this.#residuals, this.#curvatures];
    const { variables, compliances } = this.program;
    const weights = curvatures.y;
    residuals.v.set(this.#slopes);
    curvatures.v.fill(0);
    this.objective = dot(this.#slopes, v);
    for (const { fn, matrix, b, rows, first, u } of this.smooth) {
      affine(matrix, v.subarray(0, matrix.columns), b, u);
      rows.expand(u);
      rows.weigh(weights.subarray(first));
      addTransposedProduct(matrix, rows.gradient, residuals.v.subarray(0, matrix.columns));
      this.objective += fn.value(u);
    }
    affine(this.matrix, v, this.#targets, residuals.y);
    addTransposedProduct(this.matrix, y, residuals.v);
    weights.fill(0, 0, compliances.length);
    for (const cone of this.cones) cone.scale(point, residuals, curvatures, this.products);
    // Until the last loop, a row outside the cones holds its negated compliance.
    const slackRows = this.#slackRows;
    for (let j = 0, k = variables.length; j < slackRows.length; j++, k++) {
      residuals.v[k] -= y[slackRows[j]];
      residuals.y[slackRows[j]] -= v[k];
      weights[slackRows[j]] -= 1 / curvatures.v[k];
    }
    for (let i = 0; i < compliances.length; i++) {
      if (this.#isInCone[i]) continue;
      residuals.y[i] -= compliances[i] * y[i];
      weights[i] = 1 / (compliances[i] - weights[i] + (LEAST_COMPLIANCE * this.rowScales[i] ** 2) / stiffness);
    }
  }

  /** With the rows' residuals times `sign`. Its `v` has the slacks' parts, which `m` has too. */
  #rightSide({ eta, w }: Aim, sign: number): RightSide & Equations {
    const [v, y] = [transient(this.unknowns.length), transient(this.#rows)];
    const [slackRows, variables] = [this.#slackRows, this.program.variables.length];
    addMultiple(eta, this.#residuals.v, v);
    addMultiple(sign * eta, this.#residuals.y, y);
    for (const cone of this.cones) cone.addRightSide(w, { v, y });
    for (let j = 0; j < slackRows.length; j++) y[slackRows[j]] += v[variables + j] / this.#curvatures.v[variables + j];
    return { g: v.subarray(0, variables), m: y, v, y };
  }

  /** One sweep, unless the factors need help. With `stiffness` it factors first. `worth` is the size of the objective. */
  *solve(aims: readonly Aim[], sums: readonly number[], worth: number, stiffness?: number): Dialogue<Solution> {
    const { system } = this;
    const variables = this.program.variables.length;
    const probe = this.#rightSide({ eta: 1, w: transient(this.products.length) }, -1);
    const rights = aims.map((aim) => this.#rightSide(aim, 1));
    const ofSlacks = rights.map(({ v }) => {
      let sum = 0;
      for (let k = variables; k < v.length; k++) sum -= (probe.v[k] * v[k]) / this.#curvatures.v[k];
      return sum;
    });
    const diagonal = this.#curvatures.v.subarray(0, variables);
    const matrix = stiffness === undefined ? undefined : { diagonal, weights: this.#curvatures.y, stiffness };
    const solved = yield* system.solve(rights, [...ofSlacks, ...sums], matrix, probe);
    const { steps } = solved;
    let { products } = solved;
    if (system.factorisation.isDoubtful) {
      for (const [n, step] of steps.entries()) yield* improve(system, rights[n], step, worth, FLATTEST);
      const own = steps.map(({ dx, y }) => dot(probe.g, dx) + dot(probe.m, y));
      products = (yield* system.position.network.reduce({ sum: own })).sum;
    }
    return {
      steps,
      products: plusMultiple(products, 1, solved.sums),
      sums: solved.sums.subarray(aims.length),
    };
  }

  /** The whole direction for a step that was solved for this aim. It takes over the step's y. */
  direction({ dx, y }: Step, aim: Aim): Point {
    const [v, s, z] = [transient(this.unknowns.length), transient(aim.w.length), transient(aim.w.length)];
    const direction = { v, y, s, z };
    const slackRows = this.#slackRows;
    direction.v.set(dx);
    const right = slackRows.length > 0 ? this.#rightSide(aim, 1).v : dx;
    for (let j = 0, k = dx.length; j < slackRows.length; j++, k++) {
      direction.v[k] = (y[slackRows[j]] - right[k]) / this.#curvatures.v[k];
    }
    for (const cone of this.cones) cone.complete(direction, aim.w, aim.eta);
    return direction;
  }

  /** The curvature along a direction, and a function of the step that says how much more the smooth terms show. */
  profile({ v, y }: Point): { curvature: number; surprise: (share: number) => number } {
    let curvature = v.reduce((sum, move, k) => sum + this.#curvatures.v[k] * move * move, 0);
    const terms = this.smooth.map(({ matrix, rows, first }) => {
      const du = new Float64Array(matrix.rows);
      addProduct(matrix, v.subarray(0, matrix.columns), du);
      const own = rows.curvature(y.subarray(first));
      curvature += own;
      return (share: number) => rows.surprise(du, own, share);
    });
    return { curvature, surprise: (share) => terms.reduce((sum, term) => sum + term(share), 0) };
  }
}
