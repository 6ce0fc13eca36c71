import { functionFromSpec } from "../../functions/catalogue.ts";
import type { FunctionSpec } from "../../functions/convex-function.ts";
import type { SparseMatrix } from "../../linalg/sparse.ts";
import type { Term } from "./part.ts";

/** A term as JSON and vectors, which is what a message between agents can carry. */
export interface PackedTerm {
  readonly data: unknown;
  /** b, and then starts, indices and values for each matrix. */
  readonly vectors: readonly Float64Array[];
}

interface Header extends Pick<Term, "place" | "name" | "isConstraint"> {
  readonly spec: FunctionSpec;
  readonly matrices: readonly (readonly [agent: string, columns: number])[];
}

export function packTerm({ place, name, isConstraint, fn, matrices, b }: Term): PackedTerm {
  const columns = [...matrices].map(([agent, matrix]) => [agent, matrix.columns] as const);
  const data: Header = { place, name, isConstraint, spec: fn.spec, matrices: columns };
  const arrays = [...matrices.values()].flatMap(({ starts, indices, values }) => [
    new Float64Array(starts),
    new Float64Array(indices),
    values,
  ]);
  return { data, vectors: [b, ...arrays] };
}

export function unpackTerm({
  data,
  vectors,
}: {
  readonly data?: unknown;
  readonly vectors: PackedTerm["vectors"];
}): Term {
  const { place, name, isConstraint, spec, matrices } = data as Header;
  const unpacked = matrices.map(([agent, columns], k): [string, SparseMatrix] => {
    const [starts, indices, values] = vectors.slice(1 + 3 * k, 4 + 3 * k);
    return [
      agent,
      { rows: spec.size, columns, starts: new Int32Array(starts), indices: new Int32Array(indices), values },
    ];
  });
  return { place, name, isConstraint, matrices: new Map(unpacked), b: vectors[0], fn: functionFromSpec(spec) };
}
