import { withAllTraits } from "../../functions/convex-function.ts";
import { accelerate } from "../../linalg/panels.ts";
import { changed, type Entry, fromEntries, type SparseMatrix, toEntries } from "../../linalg/sparse.ts";
import { type Part, type Term, TOTALS } from "./part.ts";

/** A term with its matrices joined into one over the held coordinates: z = matrix * held - b. */
export interface Block extends Term {
  readonly matrix: SparseMatrix;
}

/** All blocks have one hidden class, as matrices do. */
export function blockOf(term: Term, matrix: SparseMatrix): Block {
  const { place, name, rowNames, isConstraint, matrices, b, folded, fn } = term;
  return { place, name, rowNames, isConstraint, matrices, b, folded, fn: withAllTraits(fn), matrix };
}

/** The coordinates of one neighbour's vector that an agent copies; the copies stand together from `offset`. */
export interface Borrowed {
  readonly coordinates: Int32Array;
  readonly offset: number;
}

/** An agent holds its own vector, followed by copies of the foreign coordinates that its terms touch. */
export interface LocalModel {
  /** All agents decide one vector, so nothing is borrowed or lent. */
  readonly shared: boolean;
  readonly size: number;
  readonly held: number;
  /** In the order of the part's terms. */
  readonly blocks: readonly Block[];
  /** By neighbour. */
  readonly borrowed: readonly Borrowed[];
  /** By neighbour: the own coordinates that it copies, ascending. */
  readonly lent: readonly Int32Array[];
  /** Present if totals alone couple the agents. Then nothing is borrowed, and each holds all entries of all totals. */
  readonly totals?: {
    /** By entry: the own coordinate that is this agent's share of it, or -1; and how many agents have one. */
    readonly shares: Int32Array;
    readonly members: Float64Array;
  };
}

/** By neighbour, the coordinates of its vector that the part's terms touch, ascending. */
export function touchedCoordinates(part: Part, neighbours: readonly string[]): Int32Array[] {
  const touched = new Map(neighbours.map((name) => [name, new Set<number>()]));
  for (const term of part.terms) {
    for (const [name, matrix] of term.matrices) {
      if (name !== part.name) for (const column of matrix.indices) touched.get(name)?.add(column);
    }
  }
  return [...touched.values()].map((columns) => Int32Array.from(columns).sort());
}

/** The `positions` of `totals` are the held coordinates of the columns that the part's terms read. */
export function buildLocalModel(
  part: Part,
  neighbours: readonly string[],
  lent: readonly Int32Array[],
  shared: boolean,
  totals?: LocalModel["totals"] & { readonly positions: readonly number[] },
): LocalModel {
  let held = part.size + (totals?.shares.length ?? 0);
  const borrowed = touchedCoordinates(part, neighbours).map((coordinates): Borrowed => {
    held += coordinates.length;
    return { coordinates, offset: held - coordinates.length };
  });
  const positions = new Map(
    borrowed.map(({ coordinates, offset }, j) => [
      neighbours[j],
      new Map(Array.from(coordinates, (column, k) => [column, offset + k])),
    ]),
  );
  if (totals) positions.set(TOTALS, new Map(totals.positions.entries()));
  const join = (term: Term): SparseMatrix => {
    const own = term.matrices.get(part.name);
    if (own && term.matrices.size === 1) return changed(accelerate(own), { columns: held });
    const entries = [...term.matrices].flatMap(([name, matrix]) =>
      toEntries(matrix).map(([row, column, value]): Entry => {
        const position = name === part.name ? column : positions.get(name)?.get(column);
        if (position === undefined) throw new Error(`${term.place} names ${name}, to which the plan has no link`);
        return [row, position, value];
      }),
    );
    return accelerate(fromEntries(term.fn.size, held, entries));
  };
  const blocks = part.terms.map((term) => blockOf(term, join(term)));
  return { shared, size: part.size, held, blocks, borrowed, lent, totals };
}
