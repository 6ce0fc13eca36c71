// What the DC and the AC model share: each agent's bounds and costs, in per unit and $/h, as they are gathered.

import type { PowerNetwork } from "../../../functions/power-flow.ts";
import { decimalSum } from "../../../linalg/decimal.ts";
import { islandsOf } from "../../syntax/links.ts";
import { isFar, type Layout, neighbourRows, radiansPerDegree, type Slot } from "./layout.ts";
import type { Generator, GridView } from "./view.ts";

type MatrixDocument = { shape: [number, number]; entries: [number, number, number][] };
type Matrices = { A: MatrixDocument | 0; with?: Record<string, MatrixDocument> };
type Bounds = (number | null)[];

export type GridCost =
  | { name: string; fn: "quadratic"; Q: { diagonal: number[] }; q: number[]; c: number }
  | { name: string; fn: "piecewiseLinear"; A: MatrixDocument; points: [number, number][] }
  | { name: string; fn: "powerCost"; A: MatrixDocument; coefficients: number[] };

export type GridConstraint =
  | ({ name: string } & Matrices & ({ equals: number[] } | { powerFlow: PowerNetwork }))
  | ({ name: string; lower: Bounds; upper: Bounds } & Partial<Matrices>);

export interface GridAgent {
  size: number;
  cost: GridCost[];
  constraints: GridConstraint[];
}

export type Factors = [Slot, number][];

interface Draft {
  readonly lower: Bounds;
  readonly upper: Bounds;
  readonly polynomial: Extract<GridCost, { fn: "quadratic" }>;
  readonly others: GridCost[];
}

export class Drafts {
  readonly #baseMVA: number;
  readonly #sizes: Layout["sizes"];
  readonly #drafts: ReadonlyMap<string, Draft>;

  constructor(grid: GridView, layout: Layout) {
    this.#baseMVA = grid.baseMVA;
    this.#sizes = layout.sizes;
    this.#drafts = new Map([...layout.sizes].map(([agent, size]) => [agent, emptyDraft(size)]));
    for (const [slot, angle] of pinnedAngles(grid, layout)) this.bound(slot, angle, angle);
  }

  bound({ agent, index }: Slot, lower: number | null, upper: number | null): void {
    const draft = this.#drafts.get(agent) as Draft;
    draft.lower[index] = lower === -Infinity ? null : lower;
    draft.upper[index] = upper === Infinity ? null : upper;
  }

  /** A power with limits in MW or MVAr, and perhaps a cost. */
  dispatch(
    slot: Slot,
    unit: Pick<Generator, "inService" | "min" | "max"> & Partial<Pick<Generator, "cost">>,
    name: string,
  ): void {
    const { inService, min, max, cost } = unit;
    const baseMVA = this.#baseMVA;
    if (!inService) this.bound(slot, 0, 0);
    else this.bound(slot, (min ?? -Infinity) / baseMVA, (max ?? Infinity) / baseMVA);
    if (inService && cost) addCost(this.#drafts.get(slot.agent) as Draft, slot, { cost }, name, baseMVA);
  }

  /** The matrices of a term with these rows. */
  matrices(owner: string, rows: readonly Factors[]): Matrices {
    const byAgent = new Map<string, MatrixDocument>();
    rows.forEach((factors, row) => {
      const summed = new Map<Slot, number>();
      for (const [slot, factor] of factors) summed.set(slot, (summed.get(slot) ?? 0) + factor);
      for (const [{ agent, index }, factor] of summed) {
        if (factor === 0) continue;
        if (!byAgent.has(agent)) byAgent.set(agent, { shape: [rows.length, this.#sizes.get(agent) ?? 0], entries: [] });
        byAgent.get(agent)?.entries.push([row, index, factor]);
      }
    });
    const others = [...byAgent].filter(([agent]) => agent !== owner);
    return { A: byAgent.get(owner) ?? 0, ...(others.length > 0 && { with: Object.fromEntries(others) }) };
  }

  finish(constraintsOf: (agent: string) => GridConstraint[]): Map<string, GridAgent> {
    return new Map(
      [...this.#drafts].map(([agent, { lower, upper, polynomial, others }]) => {
        const costly = polynomial.c !== 0 || [...polynomial.q, ...polynomial.Q.diagonal].some((value) => value !== 0);
        const bounded = [...lower, ...upper].some((value) => value !== null);
        const constraints = [...constraintsOf(agent), ...(bounded ? [{ name: "limits", lower, upper }] : [])];
        return [agent, { size: lower.length, cost: [...(costly ? [polynomial] : []), ...others], constraints }];
      }),
    );
  }
}

/** Every reference keeps its angle, and an island with none has its first bus at 0 degrees. For one with a tie, the plan decides. */
function pinnedAngles(grid: GridView, layout: Layout): [Slot, number][] {
  return islandsOf(neighbourRows(grid, grid.branches)).flatMap((island) => {
    if (island.some((row) => isFar(grid.buses[row]))) return [];
    const references = island.filter((row) => grid.buses[row].reference);
    return (references.length > 0 ? references : island.slice(0, 1)).flatMap((row): [Slot, number][] => {
      const slot = layout.angles[row];
      return slot ? [[slot, decimalSum(grid.buses[row].angle, -layout.angleOrigin) * radiansPerDegree]] : [];
    });
  });
}

function emptyDraft(size: number): Draft {
  const each = <T>(value: T): T[] => new Array(size).fill(value);
  return {
    lower: each(null),
    upper: each(null),
    polynomial: { name: "cost", fn: "quadratic", Q: { diagonal: each(0) }, q: each(0), c: 0 },
    others: [],
  };
}

function addCost(
  draft: Draft,
  { index }: Slot,
  { cost }: Pick<Generator, "cost">,
  name: string,
  baseMVA: number,
): void {
  const A: MatrixDocument = { shape: [1, draft.lower.length], entries: [[0, index, 1]] };
  if ("coefficients" in cost) {
    const coefficients = cost.coefficients.map((each, k, { length }) => each && each * baseMVA ** (length - 1 - k));
    draft.others.push({ name, fn: "powerCost", A, coefficients });
    return;
  }
  if ("points" in cost) {
    draft.others.push({
      name,
      fn: "piecewiseLinear",
      A,
      points: cost.points.map(([power, value]) => [power / baseMVA, value]),
    });
    return;
  }
  const [a, b, c] = cost.polynomial;
  draft.polynomial.Q.diagonal[index] = 2 * a * baseMVA * baseMVA;
  draft.polynomial.q[index] = b * baseMVA;
  draft.polynomial.c += c;
}
