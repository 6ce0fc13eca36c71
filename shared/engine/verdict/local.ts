// The verdict on a problem with non-convex equations. It takes a point and multipliers, and works all else out from the terms.

import type { Certificate } from "../../checker/check.ts";
import { pairOfBounds, pairOfPieces } from "../../checker/terms.ts";
import type { Position } from "../../methods/kkt/tree-elimination.ts";
import { type Dialogue, spread } from "../../methods/network.ts";
import { REGULARISATION } from "../../methods/nonconvex/barrier.ts";
import { Expansion, imbalance, type Row, unitsOf } from "../../methods/nonconvex/expansion.ts";
import { type Ending, type Figures, namedDuals } from "./ending.ts";
import { reduceNamed } from "./setting.ts";
import { LEAST_VIOLATION, MINOR_VIOLATION, MOST_BENDING } from "./tolerances.ts";

export interface LocalMeasurement<Extra extends string = never> extends Figures {
  /** By row: the multiplier, and how stiffly the row is held. */
  readonly y: Float64Array;
  readonly weights: Float64Array;
  readonly price: number;
  /** The own coordinate that is least balanced. */
  readonly column: number;
  readonly certificate: Certificate;
  /** The network's maxima of the caller's own numbers. */
  readonly maxima: Readonly<Record<Extra, number>>;
}

const MOST_NAMED = 5;

const violationOf = ({ lower, upper }: Row, value: number): number => Math.max(0, lower - value, value - upper);

/** The nearest multiplier that the row allows, its gap, and the weight that a barrier would give it. */
function complement(
  { lower, upper, pieces }: Row,
  value: number,
  hint: number,
): [y: number, gap: number, weight: number] {
  if (!pieces) {
    const [y, gap] = pairOfBounds(lower, upper, value, hint);
    return [y, Math.abs(gap), lower === upper || (y !== 0 && gap <= 0) ? Infinity : y && (y * y) / gap];
  }
  const { kinks, slopes } = pieces;
  const weight = kinks.reduce((sum, kink, k) => {
    const [y, gap] = pairOfPieces([kink], slopes.slice(k, k + 2), value, hint);
    return sum + (value === kink ? (y > slopes[k] ? Infinity : 0) : gap / (value - kink) ** 2);
  }, 0);
  return [...pairOfPieces(kinks, slopes, value, hint), weight];
}

export class LocalVerdict {
  readonly #setting: Position;
  readonly #expansion: Expansion;

  constructor(setting: Position) {
    this.#setting = setting;
    this.#expansion = new Expansion(setting);
  }

  /** The KKT conditions at an own x. */
  *measure<Extra extends string>(
    own: Float64Array,
    estimates: readonly unknown[],
    extra: Readonly<Record<Extra, number>>,
  ): Dialogue<LocalMeasurement<Extra>> {
    const { network, model } = this.#setting;
    const expansion = this.#expansion;
    const { rows, values, slopes, curvatures } = expansion;
    expansion.moveTo(yield* spread(network, model, own));
    const given = new Map(model.blocks.map((block, b) => [block, estimates[b] as Float64Array | undefined]));
    const [y, weights] = [slopes.slice(), curvatures.slice()];
    let [primal, gap] = [0, 0];
    rows.forEach((row, i) => {
      if (!row.block.isConstraint && !row.pieces) return;
      const [multiplier, miss, weight] = complement(row, values[i], given.get(row.block)?.[row.m] ?? 0);
      y[i] = multiplier;
      weights[i] = weight;
      gap += miss;
      primal = Math.max(primal, violationOf(row, values[i]));
    });
    const { net, gross } = yield* expansion.forces(y);
    const {
      sum: [spent, amount],
      steepest,
    } = expansion.spending(y);
    const all = yield* reduceNamed(
      network,
      { objective: expansion.objective, gap, spent, amount },
      { ...extra, steepest, primal },
    );
    const { worth, price } = unitsOf(all.spent, all.amount, all.steepest);
    const imbalances = net.map((force, k) => imbalance(force, gross[k], price));
    const dual = imbalances.reduce((most, each) => Math.max(most, each), 0);
    const worst = yield* reduceNamed(network, {}, { dual });
    const byBlock = expansion.byBlock(y);
    const duals = byBlock.flatMap((own, b) =>
      model.blocks[b].isConstraint && estimates[b] ? namedDuals(model.blocks[b], () => own) : [],
    );
    return {
      ...{
        objective: all.objective,
        primal: all.primal,
        dual: Math.max(worst.dual, all.gap / worth),
        own: { primal, dual },
      },
      ...{
        maxima: all,
        duals,
        certificate: { x: own, witnesses: byBlock.map((dual) => ({ dual })) },
        y,
        weights,
        price,
        column: Math.max(imbalances.indexOf(dual), 0),
      },
    };
  }

  /**
   * Whether the Lagrangian curves upwards, or all but, in each direction that the constraints leave free at the point last
   * measured. Then the KKT matrix has one negative eigenvalue for each row, and no more.
   */
  *curvesUpwards({ y, weights: given, price }: LocalMeasurement, tol: number): Dialogue<boolean> {
    const expansion = this.#expansion;
    const system = yield* expansion.analyse();
    const diagonal = expansion.hessian(y);
    for (let k = 0; k < this.#setting.model.size; k++) diagonal[k] += Math.min(tol, MOST_BENDING) * price;
    const weights = given.map((weight) => Math.min(weight, price / REGULARISATION));
    const right = { g: new Float64Array(diagonal.length), m: new Float64Array(y.length) };
    const matrix = { diagonal, weights, stiffness: price, triangles: expansion.triangles };
    const { sums } = yield* system.solve([right], [system.unknownRows], matrix);
    const { hasFailed, isInertiaGuessed, negatives } = system.factorisation;
    return !hasFailed && !isInertiaGuessed && negatives === sums[0];
  }

  /** The network's worst violations at the point last measured, in words. */
  *violations(tol: number): Dialogue<string[]> {
    type Named = [size: number, text: string];
    const { rows, values } = this.#expansion;
    const own = rows
      .map((row, i) => [violationOf(row, values[i]), i])
      .filter(([size]) => size > tol && size < Infinity)
      .sort(([a], [b]) => b - a)
      .slice(0, MOST_NAMED)
      .map(([size, i]): Named => {
        const { block, m } = rows[i];
        const plain = `${block.rowNames?.[m] ?? `${block.place}, row ${m}`} is missed by ${size.toPrecision(3)}`;
        return [size, block.fn.nonlinear?.describe(m, values[i]) ?? plain];
      });
    let worst: Named[] = [];
    let children = 0;
    yield* this.#setting.network.sweep(
      (notes) => {
        children = notes.length;
        const all = [...own, ...notes.flatMap(({ data }) => data as Named[])];
        return { vectors: [], data: all.sort(([a], [b]) => b - a).slice(0, MOST_NAMED) };
      },
      (answer) => {
        worst = answer.data as Named[];
        return new Array(children).fill(answer);
      },
    );
    return worst.filter(([size]) => size > MINOR_VIOLATION * worst[0][0]).map(([, text]) => text);
  }

  /** How a run ends whose last point this is. `cause` says why it stopped, if not by the method's own choice. */
  *ending(at: LocalMeasurement, tol: number, cause?: string): Dialogue<Ending> {
    if (Math.max(at.primal, at.dual) <= tol) {
      if (yield* this.curvesUpwards(at, tol))
        return {
          outcome: "local optimum",
          certificate: at.certificate,
          message: "This is a local optimum. A cheaper one is not ruled out.",
        };
      return {
        outcome: "limit",
        message: "The KKT conditions hold, but the point could not be shown to be a minimum.",
      };
    }
    const worst = yield* this.violations(Math.max(tol, LEAST_VIOLATION));
    if (worst.length === 0) {
      const stop = cause ?? "The method can get no further.";
      return { outcome: "limit", message: `${stop} The point is feasible, but not a local optimum within \`tol\`.` };
    }
    const stop = cause ?? "No feasible point was found, which does not prove that there is none.";
    return { outcome: "limit", message: `${stop} The worst violations: ${worst.join("; ")}.` };
  }
}
