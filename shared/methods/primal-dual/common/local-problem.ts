import type { Block, LocalModel } from "../../../problem/parts/local-model.ts";
import { LocalSolver } from "../../local-solver/solver.ts";
import type { Candidate, MethodContext } from "../../method.ts";
import { namesOthers } from "./simple-cost.ts";

export interface LocalProblem {
  /** Over the agent's own vector and the terms that name nobody else. Its weights start at 0. */
  readonly solver: LocalSolver;
  /** The other terms. */
  readonly coupled: readonly Block[];
  /** Completes the coupled blocks' duals, filed by block of the model, with the solver's. */
  mergeDuals(duals: readonly (Float64Array | undefined)[]): Candidate["duals"];
}

export function localProblem({ part, model, scales, x }: MethodContext): LocalProblem {
  const { size } = model;
  const local = [...model.blocks.keys()].filter((b) => !namesOthers(model.blocks[b], part.name));
  const blocks = local.map(
    (b): Block => ({ ...model.blocks[b], matrix: { ...model.blocks[b].matrix, columns: size } }),
  );
  const alone: LocalModel = { shared: false, size, held: size, blocks, borrowed: [], lent: [] };
  const ownScales = { ...scales, columns: scales.columns.slice(0, size), rows: local.map((b) => scales.rows[b]) };
  const solver = new LocalSolver(alone, ownScales);
  if (x) solver.x.set(x);
  return {
    solver,
    coupled: model.blocks.filter((block) => namesOthers(block, part.name)),
    mergeDuals(duals) {
      const merged: (Float64Array | number | undefined)[] = [...duals];
      for (const [at, dual] of solver.duals().entries()) merged[local[at]] = dual;
      return merged;
    },
  };
}
