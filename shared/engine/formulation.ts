import type { Dialogue, Network } from "../methods/network.ts";
import { modelOfTotals } from "../methods/totals.ts";
import { models } from "../problem/models/catalogue.ts";
import type { Prepared } from "../problem/models/model.ts";
import { buildLocalModel, type LocalModel } from "../problem/parts/local-model.ts";
import type { Part } from "../problem/parts/part.ts";
import type { Plan } from "../problem/planning/plan.ts";

/** An agent's part in the form that is solved, and that a certificate speaks of. */
export interface Formulation extends Prepared {
  readonly model: LocalModel;
}

/** `lent` has, for each of the `neighbours`, the own coordinates that it reads. */
export function* formulate(
  network: Network,
  part: Part,
  plan: Plan,
  neighbours: readonly string[],
  lent: readonly Float64Array[],
): Dialogue<Formulation> {
  let prepared: Prepared = { part, toOriginal: (x) => x };
  for (const { prepare } of models) {
    const preparing = prepare?.(network, prepared.part, plan);
    if (preparing) prepared = yield* preparing;
  }
  if (part.totals) return { ...prepared, model: yield* modelOfTotals(network, prepared.part, part.totals, neighbours) };
  const lending = lent.map((columns) => Int32Array.from(columns));
  return { ...prepared, model: buildLocalModel(prepared.part, neighbours, lending, plan.shared) };
}
