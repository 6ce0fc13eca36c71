// The verdicts on an unpenalised fit, by sums alone. Every test is written so that NaN fails it.
import { addColumns, longDot, packedGram, unpacked } from "../linalg/columns.ts";
import { dot, minus } from "../linalg/dense.ts";
import { factorLdl, solveLdl } from "../linalg/dense-ldl.ts";
import type { Sums } from "../problem/models/model.ts";
import { sumEach } from "../problem/models/sums.ts";
import type { Expansion, Likelihood } from "../problem/statistics/families/family.ts";
import { EPSILON, MARGIN } from "./rows.ts";

/** One agent's rows. Their linear predictors are the offset plus the columns times the shared x. */
export interface Fit {
  readonly likelihood: Likelihood;
  readonly columns: readonly Float64Array[];
  readonly offset: Float64Array;
}

/** Only this file can make one. */
class FitProof {
  readonly #claim: { readonly status: "solved" | "unbounded" };

  constructor(status: "solved" | "unbounded") {
    this.#claim = { status };
  }

  get claim(): { readonly status: "solved" | "unbounded" } {
    return this.#claim;
  }
}

export type { FitProof };

export interface FitFinding {
  readonly objective: number;
  readonly expansion: Expansion;
  /** Absent unless the Hessian is definite beyond its rounding. */
  readonly newton?: {
    /** Of the Hessian, as L D L'. */
    readonly factor: Float64Array;
    readonly step: Float64Array;
    /** step' H step, which bounds the objective's excess if the step `isShort`. */
    readonly gap: number;
    readonly isShort: boolean;
  };
  readonly proof?: FitProof;
}

/**
 * If Newton's step d moves no row's predictor beyond the loss's reach, the slopes after it are feasible multipliers that
 * balance in every column. Then there is a minimum, within d'Hd of the objective (after Bach, 2010).
 */
export function* checkFit(
  network: Sums & { readonly resolution: number },
  { likelihood, columns, offset }: Fit,
  x: Float64Array,
  tol: number,
): Generator<void, FitFinding, void> {
  const { length: size } = x;
  const predictors = addColumns(columns, x, offset.slice());
  const expansion = likelihood.expand(predictors);
  const { slopes, curvatures, coupling } = expansion;
  const gross = packedGram(columns, curvatures);
  // What a change of EPSILON in the predictors is worth, which is all that a perfect fit can be held to.
  const blur = predictors.reduce((sum, predictor, i) => sum + curvatures[i] * (EPSILON * predictor) ** 2, 0);
  const [[objective, resolution], gradient, sizes, triangle] = yield* sumEach(network, [
    [likelihood.loss(predictors), blur],
    columns.map((column) => longDot(column, slopes)),
    columns.map((_, j) => gross[(j * (j + 3)) / 2]),
    coupling ? minus(gross, packedGram(columns.map(coupling.means), coupling.weights)) : gross,
  ]);
  const [factor, lessened] = [unpacked(triangle, size), unpacked(triangle, size)];
  for (let j = 0; j < size; j++) lessened[j * size + j] -= MARGIN * (EPSILON * sizes[j] + size * network.resolution);
  for (const matrix of [factor, lessened]) factorLdl(matrix, size, (pivot) => pivot);
  if (!x.every((_, j) => lessened[j * size + j] > 0)) return { objective, expansion };

  const step = gradient.map((slope) => -slope);
  solveLdl(factor, size, step);
  const moves = addColumns(columns, step, new Float64Array(offset.length));
  const [[far]] = yield* sumEach(network, [[Number(!moves.every((move) => Math.abs(move) <= likelihood.reach))]]);
  const newton = { factor, step, gap: Math.abs(dot(gradient, step)), isShort: far === 0 };
  const holds = newton.isShort && Math.abs(objective) < 1e200 && newton.gap <= tol * Math.abs(objective) + resolution;
  return { objective, expansion, newton, ...(holds && { proof: new FitProof("solved") }) };
}

/** Along a ray on which no agent's loss rises and some agent's falls for ever, there is no minimum. */
export function* checkSeparation(
  network: Sums,
  likelihood: Likelihood,
  columns: readonly { values(): Float64Array }[],
  ray: Float64Array,
): Generator<void, FitProof | undefined, void> {
  const [moves, slack] = [0, 1].map(() => new Float64Array(likelihood.start.length));
  for (const [j, along] of ray.entries()) {
    if (along === 0) continue;
    for (let i = 0, column = columns[j].values(); i < column.length; i++) {
      moves[i] += along * column[i];
      slack[i] += EPSILON * Math.abs(along * column[i]);
    }
  }
  const course = likelihood.course(moves, slack);
  const [[rising, falling]] = yield* sumEach(network, [[Number(course === "rises"), Number(course === "falls")]]);
  return rising === 0 && falling > 0 ? new FitProof("unbounded") : undefined;
}
