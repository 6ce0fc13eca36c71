import { constraintsIn, findCost } from "../../functions/catalogue.ts";
import { shapeOf } from "../parts/matrix.ts";
import type { MatrixData } from "../syntax/arrays.ts";
import { grouped, limits } from "../syntax/limits.ts";
import type { ConstraintData, CostData } from "../syntax/terms.ts";
import { counted, faultAt, type Path, placeOf, suggestion } from "../syntax/wording.ts";

/** What a term needs to know of the problem around it. */
export interface Surroundings {
  readonly shared: boolean;
  /** Undefined for a name that is no agent's. */
  sizeOf(agent: string): number | undefined;
  /** All agents, for suggestions. */
  readonly names: readonly string[];
  readonly foreignFunctions?: boolean;
  /** Takes the checks of large terms, which cost memory, to be made once the problem is known to fit its limits. */
  readonly postponed?: (() => void)[];
}

/** One matrix of a term, and the agent whose vector it multiplies. */
export interface Factor {
  readonly agent: string;
  readonly data: MatrixData;
  readonly columns: number;
}

/** A key that fixes the number of rows, and how a message says so. */
interface Witness {
  readonly key: Path;
  readonly rows: number;
  readonly says: string;
}

export function sizeOfNamed(agent: string, path: Path, surroundings: Surroundings): number {
  const size = surroundings.sizeOf(agent);
  if (size !== undefined) return size;
  throw faultAt(path, `there is no agent called ${agent}${suggestion(agent, surroundings.names)}`);
}

function witnessesOf(term: CostData | ConstraintData, path: Path): Witness[] {
  const own = Object.entries(("fn" in term ? findCost(term.fn) : constraintsIn(term)[0])?.keys ?? {});
  const vectors = own.filter(([, { holds }]) => holds === "vector" || holds === "bound");
  const written = term as Record<string, unknown>;
  const witnesses: Witness[] = [];
  for (const [key] of own.filter(([, { holds }]) => holds === "matrix")) {
    const shape = written[key] === undefined ? undefined : shapeOf(written[key] as MatrixData);
    if (!shape) continue;
    if (shape[0] !== shape[1]) throw faultAt([...path, key], `must be square, but is ${shape[0]} by ${shape[1]}`);
    witnesses.push({ key: [key], rows: shape[0], says: `is ${shape[0]} by ${shape[1]}` });
  }
  for (const [key] of [["b"], ...vectors]) {
    const list = written[key];
    if (!Array.isArray(list)) continue;
    witnesses.push({ key: [key], rows: list.length, says: `has ${counted(list.length, "entry", "entries")}` });
  }
  return witnesses;
}

/** The rows of z and the matrices that make it. Any matrix or list may fix the rows, and all must agree. */
export function shapeOfTerm(
  owner: string,
  term: CostData | ConstraintData,
  path: Path,
  surroundings: Surroundings,
): { rows: number; factors: Factor[] } {
  const factors: Factor[] = [];
  const witnesses: Witness[] = [];
  const add = (agent: string, data: MatrixData, key: Path): void => {
    const columns = sizeOfNamed(agent, [...path, ...key], surroundings);
    if (data === 0) return;
    const shape = shapeOf(data);
    const vector = `${surroundings.shared ? "the shared vector" : agent} has size ${columns}`;
    if (shape && shape[1] !== columns)
      throw faultAt([...path, ...key], `has ${counted(shape[1], "column")}, but ${vector}`);
    const identity = `${term.A === undefined && agent === owner ? "is by default" : "is"} a number, and ${vector}`;
    witnesses.push({ key, rows: shape?.[0] ?? columns, says: shape ? `has ${counted(shape[0], "row")}` : identity });
    factors.push({ agent, data, columns });
  };
  add(owner, term.A ?? 1, ["A"]);
  for (const [agent, data] of Object.entries(term.with ?? {})) {
    if (surroundings.shared) throw faultAt([...path, "with"], "agents that decide one shared vector do not use with");
    if (agent === owner) throw faultAt([...path, "with", agent], "an agent's own matrix is A, not an entry of with");
    add(agent, data, ["with", agent]);
  }
  const [first, ...others] = [...witnesses, ...witnessesOf(term, path)];
  const rows = first?.rows ?? sizeOfNamed(owner, path, surroundings);
  const odd = others.find((witness) => witness.rows !== rows);
  if (odd) {
    const hint = term.A === undefined && term.with ? `; A: 0 leaves the vector of ${owner} out` : "";
    throw faultAt([...path, ...odd.key], `${odd.says}, but ${placeOf(first.key)} ${first.says}${hint}`);
  }
  if (rows > limits.dimension) throw faultAt(path, `the limit is ${grouped(limits.dimension)} rows`);
  return { rows, factors };
}
