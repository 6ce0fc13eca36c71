// From one agent's formulas to its terms.
import { SpecError } from "../../functions/spec.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import { tidied } from "../parts/matrix.ts";
import { type Part, type Term, TOTALS } from "../parts/part.ts";
import type { WrittenPart } from "../syntax/agent.ts";
import { own } from "../syntax/checking.ts";
import { atFormula, FormulaError, piece } from "../syntax/formula-error.ts";
import type { PrivateTotal } from "../syntax/formulas.ts";
import { type Node, parseFormula } from "../syntax/parse-formula.ts";
import { faultAt, type Path, placeOf } from "../syntax/wording.ts";
import { type Affine, type Budget, CONCAVE, CONVEX, EITHER, NEGATIVE, POSITIVE, sizeOf, Workspace } from "./affine.ts";
import { broadcast, described } from "./arrays.ts";
import { added, evaluate, requireFinite, requireFunction, type Scope } from "./evaluate.ts";
import { type Directory, findVariable, isDeclared, type Layout, lengthOf } from "./layout.ts";
import { type Draft, Reduction } from "./reduce.ts";
import { Names, SIGNS, Unresolved } from "./scope.ts";
import { coordinatesOf, curvesOf } from "./summed.ts";
import { declarationsOf, entriesFor } from "./variables.ts";
import { formulasOf, type Written } from "./written.ts";

export interface Setting {
  /** It has this agent's own layout too. */
  readonly directory: Directory;
  readonly budget: Budget;
  /** The path of the agent's keys, for errors: empty in a part. */
  readonly root: Path;
}

export interface Compiled {
  readonly helpers: number;
  /** Undefined unless a variable has a `start`. */
  readonly start: Float64Array | undefined;
  readonly totals: Part["totals"];
  /** The terms, with the helpers from `helpersAt` in a vector of `size`. */
  terms(helpersAt: number, size: number): Term[];
}

/** Two constants that differ by no more than this share of their size are equal but for rounding. */
const ROUNDING = 1e-12;

/** Throws at the first atom that curves the value in one of these ways. */
function requireCurve(space: Workspace, value: Affine, ways: number, use: (isConcave: boolean) => string): void {
  for (let m = 0; m < value.constants.length; m++) {
    const p = space.curving(value, m, ways);
    const atom = p < 0 ? undefined : space.curveOf(value.columns[p]);
    if (!atom) continue;
    const { isConcave = false } = atom;
    throw new FormulaError(`${piece(atom)} is ${isConcave ? "concave" : "convex"}, so it cannot be ${use(isConcave)}`);
  }
}

function objective(node: Node, sign: number, scope: Scope, reduction: Reduction): void {
  const cost = scope.space.scaled(evaluate(node, scope), sign);
  if (cost.constants.length !== 1) {
    throw new FormulaError(`${piece(node)} ${described(cost.shape)}, and an objective is one number; write sum(...)`);
  }
  requireCurve(scope.space, cost, CONCAVE, (isConcave) => (isConcave ? "minimized" : "maximized"));
  reduction.minimize(cost);
}

/** gap == 0, or gap <= 0 */
function hold(gap: Affine, isEquality: boolean, space: Workspace, reduction: Reduction, isReported: boolean): void {
  const use = (isConcave: boolean): string =>
    isEquality ? "part of an equality" : `held ${isConcave ? "below" : "above"} a bound`;
  requireCurve(space, gap, isEquality ? EITHER : CONCAVE, use);
  if (isEquality) reduction.rows(gap, "equals", isReported ? (multipliers) => multipliers : undefined);
  else reduction.atMostZero(gap, isReported);
}

/** Broadcasting would make a slip of shape an infeasible problem. */
function requireOneValue(sides: readonly Affine[], nodes: readonly Node[]): void {
  for (const [k, { constants, columns }] of sides.entries()) {
    if (sides[1 - k].constants.length !== 1 || columns.length > 0 || constants.every((c) => c === constants[0]))
      continue;
    throw new FormulaError(
      `${piece(nodes[1 - k])} is one number, so it never equals all entries of ${piece(nodes[k])}`,
    );
  }
}

function comparison(node: Node, scope: Scope, reduction: Reduction): void {
  const { space } = scope;
  if (node.kind !== "comparison")
    throw new FormulaError(`${piece(node)} compares nothing; a constraint needs ==, <= or >=`);
  const sides = node.items.map((side) => evaluate(side, scope));
  for (const [k, operator] of node.operators?.entries() ?? []) {
    const nodes = node.items.slice(k, k + 2);
    if (operator === "==") requireOneValue(sides.slice(k, k + 2), nodes);
    const pair = broadcast(space, sides.slice(k, k + 2), nodes);
    const gap = requireFinite(added(space, pair, nodes, operator === ">=" ? [-1, 1] : [1, -1]), node);
    for (const [m, constant] of gap.constants.entries()) {
      const isRounding = Math.abs(constant) <= ROUNDING * Math.abs(pair[0].constants[m]);
      if (isRounding && gap.starts[m] === gap.starts[m + 1]) gap.constants[m] = 0;
    }
    hold(gap, operator === "==", space, reduction, true);
  }
}

/** Ties the variable that holds this agent's share of a total to the summand. It holds minus a concave one. */
function share(total: PrivateTotal, variable: Affine, scope: Scope, reduction: Reduction): void {
  const { space } = scope;
  const node = parseFormula(total.of);
  const value = evaluate(node, scope);
  const signs = total.sign ? SIGNS[total.sign] : EITHER;
  if (
    value.shape.join() !== variable.shape.join() ||
    value.constants.some((_, m) => space.signsOf(value, m) & ~signs)
  ) {
    throw new FormulaError(
      `${piece(node)} no longer has the shape and sign that the other parts expect; split the problem again`,
    );
  }
  const gap = added(space, [value, variable], [node, node], [total.curvature === "concave" ? -1 : 1, -1]);
  hold(gap, total.curvature === "affine", space, reduction, false);
}

/**
 * In a run that only sums, finds the coordinates of this agent's share in each total. Where a summand is more than a
 * choice of its variables, they are helpers that are tied to it. Returns their number.
 */
function addShares(document: WrittenPart, { directory }: Setting, names: Names, reduction: Reduction): number {
  const { space, summed } = names;
  const layout = directory.layouts.get(document.name) as Layout;
  const first = Math.max(lengthOf(layout), document.size ?? 0);
  let offset = first;
  for (const [k, { of, over, place }] of directory.summed?.entries() ?? []) {
    const variables = over.map((name) => findVariable(layout, name));
    if (!summed || variables.includes(undefined)) continue;
    space.origin = { place };
    const held = variables.find((variable) => variable && !isDeclared(variable));
    const value = held
      ? space.declare(held.shape, { agent: document.name, offset: held.offset }, () => EITHER)
      : atFormula([], () => evaluate(parseFormula(of), names.member(document.name)));
    let coordinates = coordinatesOf(space, value);
    if (!coordinates) {
      const helper = space.declare(value.shape, { agent: document.name, offset }, () => EITHER);
      coordinates = helper.columns.map(() => offset++);
      const gap = added(space, [value, helper], [{ text: of }, { text: of }], [1, -1]);
      for (const ways of [0, CONVEX, CONCAVE]) {
        const rows = [...value.constants.keys()].filter((m) => curvesOf(space, value, m) === ways);
        const picked = space.pick(gap, [rows.length], (m) => rows[m], ways === CONCAVE ? -1 : 1);
        hold(picked, ways === 0, space, reduction, false);
      }
      reduction.tieHelpers();
    }
    summed.totals[k].share = { shape: value.shape, coordinates };
  }
  return offset - first;
}

/** Declares the agent's own variables with the signs that their bounds give them, and adds those bounds. */
export function declareVariables(
  document: WrittenPart,
  { directory, root }: Setting,
  names: Names,
  reduction?: Reduction,
): Float64Array | undefined {
  const [{ space }, layout] = [names, directory.layouts.get(document.name) as Layout];
  let start: Float64Array | undefined;
  for (const [name, keys, path] of declarationsOf(document, root)) {
    const { shape, offset } = findVariable(layout, name) as NonNullable<ReturnType<typeof findVariable>>;
    const entries = (key: "lower" | "upper" | "start", absent: number): Float64Array =>
      atFormula([...path, key], () => entriesFor(keys[key], shape, absent, names.dataOnly()));
    const [lower, upper] = [entries("lower", -Infinity), entries("upper", Infinity)];
    const m = lower.findIndex((least, k) => least > upper[k]);
    if (m >= 0) throw faultAt([...path, "lower"], `the lower bound ${lower[m]} is above the upper bound ${upper[m]}`);
    if (keys.start !== undefined) {
      start ??= new Float64Array(lengthOf(layout));
      start.set(entries("start", 0), offset);
    }
    space.origin = { place: placeOf(document.shared ? path : ["agents", document.name, "variables", name]) };
    atFormula(path, () => {
      space.spend(20 * lower.length);
      const signs = (k: number): number => (upper[k] > 0 ? POSITIVE : 0) | (lower[k] < 0 ? NEGATIVE : 0);
      const variable = space.declare(shape, { agent: document.name, offset }, signs);
      names.bind(name, variable);
      // All rows or none, so that a row of the term is the entry of the same number.
      const rows = lower.some(Number.isFinite) || upper.some(Number.isFinite) ? [...lower.keys()] : [];
      const side = (bounds: Float64Array): (number | null)[] =>
        rows.map((k) => (Number.isFinite(bounds[k]) ? bounds[k] : null));
      reduction?.term(
        space.pick(variable, [rows.length], (k) => rows[k]),
        { fn: "bounds", lower: side(lower), upper: side(upper) },
        true,
      );
    });
  }
  return start;
}

function requireShiftable({ name: agent, shift = [] }: WrittenPart, { directory, root }: Setting): void {
  const layout = directory.layouts.get(agent) as Layout;
  for (const [k, name] of shift.entries()) {
    if (!findVariable(layout, name)) throw faultAt([...root, "shift", k], `${agent} has no variable called ${name}`);
  }
}

/** What can be checked of a formula whose neighbours are unknown: the names of its functions, variables and data. */
function checkNames(node: Node, scope: Scope): void {
  if (node.kind === "call") requireFunction(node);
  if (node.kind === "name" && node.agent === undefined && node.word !== "inf") scope.sparse(node) ?? scope.lookUp(node);
  else if (node.kind !== "call" || node.word !== "total") for (const item of node.items) checkNames(item, scope);
}

function compileOne(
  written: Written,
  document: WrittenPart,
  { directory }: Setting,
  names: Names,
  reduction: Reduction,
): void {
  const { space } = names;
  const [node, scope] = [parseFormula(written.text), written.isCommon ? names.top() : names.own()];
  space.origin = { place: written.place, name: written.name };
  try {
    if (written.role === "constraint") comparison(node, scope, reduction);
    else if (written.role !== "share") objective(node, written.role === "maximize" ? -1 : 1, scope, reduction);
    else {
      const key = String(written.path.at(-1));
      const { shape, offset } = findVariable(directory.layouts.get(document.name) as Layout, key) ?? { shape: [] };
      const variable = space.declare(shape, { agent: document.name, offset }, () => EITHER);
      share(own(document.totals, key) as PrivateTotal, variable, scope, reduction);
    }
  } catch (error) {
    if (error instanceof SpecError) throw new FormulaError(`${piece(node)}: ${error.message}`);
    if (!(error instanceof Unresolved)) throw error;
    checkNames(node, scope);
  }
  reduction.tieHelpers();
}

/** Throws an InputError whose `path` leads to the first formula at fault. */
export function compileFormulas(document: WrittenPart, setting: Setting): Compiled {
  const space = new Workspace(setting.budget);
  const [names, reduction] = [new Names(space, document, setting.directory), new Reduction(space, document.name)];
  const start = declareVariables(document, setting, names, reduction);
  requireShiftable(document, setting);
  const spans: Map<string, number>[] = [];
  for (const written of formulasOf(document, setting.root)) {
    atFormula(written.path, () => {
      compileOne(written, document, setting, names, reduction);
      // Each agent that a term names gets a matrix with all its rows.
      for (const { z } of reduction.drafts.slice(spans.length)) {
        spans.push(entriesByAgent(z, reduction));
        space.spend(spans[spans.length - 1].size * sizeOf(z.shape));
      }
    });
  }
  const shares = addShares(document, setting, names, reduction);
  const { summed } = names;

  function termOf({ z, ...draft }: Draft, k: number, helpersAt: number, size: number): Term {
    const matrices = new Map<string, SparseMatrix>();
    const stored = new Map<string, number>();
    const rows = z.constants.length;
    for (const [agent, count] of spans[k] ?? entriesByAgent(z, reduction)) {
      const foreign = (): number =>
        (agent === TOTALS && summed?.columns) || lengthOf(setting.directory.layouts.get(agent) as Layout);
      const columns = agent === document.name ? size : foreign();
      matrices.set(agent, {
        rows,
        columns,
        starts: new Int32Array(rows + 1),
        indices: new Int32Array(count),
        values: new Float64Array(count),
      });
    }
    for (let m = 0; m < rows; m++) {
      for (let p = z.starts[m]; p < z.starts[m + 1]; p++) {
        const column = z.columns[p];
        const { agent = document.name, first, offset } = space.segmentOf(column);
        const [matrix, at] = [matrices.get(agent) as SparseMatrix, stored.get(agent) ?? 0];
        matrix.indices[at] =
          offset === undefined
            ? helpersAt + shares + (reduction.helpers.get(column) as number)
            : offset + column - first;
        matrix.values[at] = summed?.negated.has(column) ? -z.values[p] : z.values[p];
        stored.set(agent, at + 1);
      }
      for (const [agent, { starts }] of matrices) starts[m + 1] = stored.get(agent) ?? 0;
    }
    for (const [agent, { columns, starts, indices, values }] of matrices)
      matrices.set(agent, tidied(columns, starts, indices, values));
    return { ...draft, matrices, b: z.constants.map((constant) => 0 - constant), folded: z.folded };
  }
  return {
    helpers: shares + reduction.helpers.size,
    start,
    totals: summed?.totals,
    terms: (helpersAt, size) => reduction.drafts.map((draft, k) => termOf(draft, k, helpersAt, size)),
  };
}

function entriesByAgent({ columns }: Affine, reduction: Reduction): Map<string, number> {
  const counts = new Map<string, number>();
  for (const column of columns) {
    const agent = reduction.agentOf(column);
    counts.set(agent, (counts.get(agent) ?? 0) + 1);
  }
  return counts;
}
