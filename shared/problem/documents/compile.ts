// From terms as they are written to terms as the methods read them.

import { constraintsIn, costNames, findCost, functionFromSpec, type SummandSpec } from "../../functions/catalogue.ts";
import type { ConvexFunction, FunctionSpec } from "../../functions/convex-function.ts";
import { repairOf } from "../../functions/quadratic.ts";
import { SpecError } from "../../functions/spec.ts";
import { shortfall } from "../../functions/sum.ts";
import { addProduct, type SparseMatrix } from "../../linalg/sparse.ts";
import { namedLayout } from "../formulas/layout.ts";
import { usesFormulas } from "../formulas/written.ts";
import { lowered, product, toMatrix, toVector } from "../parts/matrix.ts";
import type { Part, Term } from "../parts/part.ts";
import { diagonalEntries, MET_BY_ROUNDING, squaresOf } from "../parts/squares.ts";
import type { Agent } from "../syntax/agent.ts";
import type { VectorData } from "../syntax/arrays.ts";
import { comparisonOf } from "../syntax/formulas.ts";
import { grouped, limits } from "../syntax/limits.ts";
import { BORROWED } from "../syntax/party.ts";
import type { ConstraintData, CostData } from "../syntax/terms.ts";
import { alternatives, counted, faultAt, type Path, placeOf, shown } from "../syntax/wording.ts";
import { type Factor, type Surroundings, shapeOfTerm, sizeOfNamed } from "./term-shape.ts";

type Written = CostData | ConstraintData;
type Body = Pick<Term, "matrices" | "b" | "fn">;

/** A function of `mixing` times z. */
interface Lowering {
  readonly fn: ConvexFunction;
  readonly mixing?: SparseMatrix;
}

/** A full Q becomes one row for each of its squares, followed by one for each entry with a linear cost or a repair. */
function lowerQuadratic(spec: FunctionSpec, { Q = 0, q = 0 }: CostData): Lowering {
  if (typeof Q === "number") return { fn: functionFromSpec(spec) };
  const matrix = toMatrix(Q, spec.size);
  const diagonal = diagonalEntries(matrix);
  if (diagonal.filter((entry) => entry !== 0).length === matrix.values.length) {
    return { fn: functionFromSpec({ ...spec, Q: diagonal }) };
  }
  const { squares, repair: added } = squaresOf(matrix);
  const slopes = toVector(q, spec.size);
  const repairs = toVector((spec.repair ?? 0) as VectorData, spec.size).map((entry, m) => entry + (added?.[m] ?? 0));
  const plain = [...slopes.keys()].filter((m) => slopes[m] !== 0 || repairs[m] !== 0);
  const size = squares.length + plain.length;
  const entries = [...squares.map(({ row }) => row), ...plain.map((column) => [[column, 1]])].flatMap((row, m) =>
    row.map(([column, value]): [number, number, number] => [m, column, value]),
  );
  const onPlain = (vector: Float64Array): number[] => [...squares.map(() => 0), ...plain.map((m) => vector[m])];
  const fn = functionFromSpec({
    ...spec,
    size,
    Q: [...squares.map(({ weight }) => weight), ...plain.map(() => 0)],
    q: onPlain(slopes),
    ...((added || spec.repair !== undefined) && { repair: onPlain(repairs) }),
  });
  return { fn, mixing: toMatrix({ shape: [size, spec.size], entries }, size) };
}

function functionOf(term: Written, size: number, path: Path): Lowering {
  const { name: _name, A: _A, with: _with, b: _b, ...keys } = term;
  try {
    if (!("fn" in term)) return { fn: functionFromSpec({ ...keys, fn: constraintsIn(term)[0].name, size }) };
    if (!findCost(term.fn)) {
      const known = alternatives(term.fn, costNames());
      const plugIn = known.endsWith("?") ? "" : ", or one of a plug-in given with `plugins`";
      throw new SpecError(`there is no function called ${shown(term.fn)}${known}${plugIn}`, ["fn"]);
    }
    const spec = { ...keys, fn: term.fn, size };
    return term.fn === "quadratic" ? lowerQuadratic(spec, term) : { fn: functionFromSpec(spec) };
  } catch (error) {
    throw error instanceof SpecError ? faultAt([...path, ...error.path], error.message) : error;
  }
}

function bodyOf(owner: string, term: Written, path: Path, surroundings: Surroundings): Body {
  const { rows, factors } = shapeOfTerm(owner, term, path, surroundings);
  const { fn, mixing } = functionOf(term, rows, path);
  const matrixOf = ({ data, columns }: Factor): SparseMatrix => {
    const matrix = toMatrix(data, columns);
    return mixing ? product(mixing, matrix) : matrix;
  };
  const matrices = new Map(factors.map((factor) => [factor.agent, matrixOf(factor)]));
  const b = toVector(term.b ?? 0, rows);
  if (!mixing) return { matrices, b, fn };
  const mixed = new Float64Array(fn.size);
  addProduct(mixing, b, mixed);
  return { matrices, b: mixed, fn };
}

/** The terms that make up a written one: itself, or those of its `sum`, each with the agent that it acts on. */
function piecesOf(owner: string, term: Written, path: Path, surroundings: Surroundings): [string, Written, Path][] {
  if ("fn" in term || !term.sum) return [[owner, term, path]];
  if (surroundings.shared) throw faultAt([...path, "sum"], "agents that decide one shared vector do not use sum");
  return Object.entries(term.sum).map(([agent, summand]) => {
    sizeOfNamed(agent, [...path, "sum", agent], surroundings);
    return [agent, summand, [...path, "sum", agent]];
  });
}

function sumBody(pieces: readonly [string, Written, Path][], upper: number, surroundings: Surroundings): Body {
  const bodies = pieces.map((piece) => bodyOf(...piece, surroundings));
  const size = bodies.reduce((rows, { fn }) => rows + fn.size, 0);
  const summands = bodies.map(({ fn }, k): SummandSpec => ({ agent: pieces[k][0], spec: fn.spec }));
  const fn = functionFromSpec({ fn: "sum", size, summands, upper });
  const stacked = fn.sum?.summands ?? [];
  // An empty set has no projection. What stands in for it is the plainest constraint that nothing meets: 0 <= -gap.
  const gap = shortfall(stacked, upper);
  if (gap > 0 && repairOf(fn)) throw faultAt(pieces[0][2], MET_BY_ROUNDING);
  if (gap > 0) {
    return {
      matrices: new Map(),
      b: new Float64Array(1),
      fn: functionFromSpec({ fn: "bounds", size: 1, upper: -gap }),
    };
  }
  const [matrices, b] = [new Map<string, SparseMatrix>(), new Float64Array(size)];
  stacked.forEach(({ offset }, k) => {
    b.set(bodies[k].b, offset);
    for (const [agent, matrix] of bodies[k].matrices) matrices.set(agent, lowered(matrix, offset, size));
  });
  return { matrices, b, fn };
}

function termsOf(agent: Agent, root: Path): [Written, Path][] {
  return (["cost", "constraints"] as const).flatMap((key) =>
    (agent[key] ?? []).flatMap((term, k): [Written, Path][] =>
      key === "constraints" && comparisonOf(term as ConstraintData) !== undefined ? [] : [[term, [...root, key, k]]],
    ),
  );
}

/** The other agents that a term names. */
export function namedIn(owner: string, term: Written): string[] {
  if (typeof term === "string") return [];
  const named = "fn" in term ? term.with : (term.sum ?? term.with);
  return Object.keys(named ?? {}).filter((name) => name !== owner && name !== BORROWED);
}

function withBorrowed({ party }: Agent, around: Surroundings): Surroundings {
  const count = party?.borrows?.length;
  return count ? { ...around, sizeOf: (name) => (name === BORROWED ? count : around.sizeOf(name)) } : around;
}

const MANY_ROWS = 100_000;

/**
 * Throws whatever `compileAgent` would, without building a matrix. The keys must have passed their schema. Returns
 * the entries and rows that the agent needs, which may not pass `budget`.
 */
export function checkAgent(
  name: string,
  agent: Agent,
  around: Surroundings,
  budget: number = limits.totalDimension,
  root: Path = ["agents", name],
): number {
  const surroundings = withBorrowed(agent, around);
  const size = sizeOfNamed(name, root, surroundings);
  if (Array.isArray(agent.start) && agent.start.length !== size) {
    throw faultAt(
      [...root, "start"],
      `has ${counted(agent.start.length, "entry", "entries")}, but the size is ${size}`,
    );
  }
  if (agent.names && !agent.party && (agent.size === undefined || agent.names.length > size || usesFormulas(agent))) {
    throw faultAt(
      [...root, "names"],
      "needs a size that is at least their number, and no formulas; those have variables",
    );
  }
  let used = 0;
  const spend = (count: number, path: Path): void => {
    used += count;
    if (used <= budget) return;
    throw faultAt(path, `the limit is ${grouped(limits.totalDimension)} unknowns and rows in one problem`);
  };
  spend(size, root);
  const taken = new Set<string | undefined>();
  agent.constraints?.forEach(({ name: label }, k) => {
    if (taken.has(label))
      throw faultAt([...root, "constraints", k, "name"], `${name} has two constraints called ${label}`);
    if (label !== undefined) taken.add(label);
  });
  for (const [term, path] of termsOf(agent, root)) {
    if (size === 0) throw faultAt(path, "a term needs an agent with a size or variables");
    const pieces = piecesOf(name, term, path, surroundings);
    for (const [owner, piece, at] of pieces) {
      const { rows } = shapeOfTerm(owner, piece, at, surroundings);
      spend(rows, at);
      if (surroundings.foreignFunctions && "fn" in piece && !findCost(piece.fn)) continue;
      const check = (): void => {
        const { fn } = functionOf(piece, rows, at);
        if (!("fn" in term) && term.names && (term.sum || !fn.separable || term.names.length !== rows)) {
          throw faultAt([...path, "names"], "needs equals, lower or upper, and one name for each row");
        }
        if ("sum" in term && fn.nonlinear) throw faultAt(at, "need not be convex, so it cannot be in a sum");
      };
      if (rows > MANY_ROWS && surroundings.postponed) surroundings.postponed.push(check);
      else check();
    }
  }
  return used;
}

export function compileAgent(name: string, agent: Agent, around: Surroundings): Part {
  const [root, surroundings] = [["agents", name], withBorrowed(agent, around)];
  const size = sizeOfNamed(name, root, surroundings);
  const terms = termsOf(agent, root).map(([term, path]): Term => {
    const isConstraint = !("fn" in term);
    const body =
      isConstraint && term.sum
        ? sumBody(piecesOf(name, term, path, surroundings), term.upper as number, surroundings)
        : bodyOf(name, term, path, surroundings);
    const rowNames = isConstraint && term.names ? { rowNames: term.names } : {};
    return { place: placeOf(path), name: term.name, ...rowNames, isConstraint, ...body };
  });
  const start = agent.start === undefined ? undefined : toVector(agent.start, size);
  return { name, size, start, terms, ...(agent.names && { variables: namedLayout(agent.names) }) };
}
