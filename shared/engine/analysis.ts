// A model whose parts hold records, and no terms, has a dialogue of its own in place of a method and its verifier.
import type { Dialogue, Network } from "../methods/network.ts";
import { conductStudy } from "../methods/study/index.ts";
import type { GenerationOwner } from "./owner.ts";
import { type CheckedPoint, type Ending, figure } from "./verdict/ending.ts";

const choice = { method: "newton", reason: "a study is fitted by sums alone" };

/** `name` names the generation. It starts afresh in each, and its answer is all in its figures. */
export function* analyse(
  owner: GenerationOwner,
  network: Network,
  name: string,
  onFigures: (figures: unknown) => void,
): Dialogue<Ending> {
  let round = 0;
  const pointAt = (objective: number, gap: number): CheckedPoint => ({
    ...{
      name: `${name}.${round}`,
      x: new Float64Array(0),
      duals: [],
      score: gap,
      ownResiduals: { primal: 0, dual: gap },
    },
    progress: {
      round,
      choice,
      seconds: owner.seconds(),
      objective: figure(objective),
      residuals: { primal: 0, dual: figure(gap) },
    },
  });
  // The likelihood of a point that is not proved is no part of an answer.
  const unproved = (): CheckedPoint => pointAt(Number.NaN, Number.NaN);
  let point = unproved();
  owner.onStart();
  const { proof, message } = yield* conductStudy({
    ...{ network, plan: owner.run.plan, records: owner.part.records, onFigures },
    *onRound(objective, gap) {
      round++;
      owner.run.counters.rounds++;
      point = pointAt(objective, gap);
      owner.onCheck(point, unproved());
      yield* owner.rest();
    },
  });
  return { outcome: proof ?? "limit", message, point: proof?.claim.status === "solved" ? point : unproved() };
}
