import { islandsOf } from "../../syntax/links.ts";
import type { Answers } from "../model.ts";
import { acResult } from "./ac-result.ts";
import { isFar, layoutOf, neighbourRows, radiansPerDegree, type Slot } from "./layout.ts";
import type { GridResult, GridView, PowerCost } from "./view.ts";

/** The agents' answers in MW, $/MWh and degrees; undefined if they are not a whole answer to this grid. */
export function gridResult(grid: GridView, answers: Answers): GridResult | undefined {
  const layout = layoutOf(grid);
  for (const [agent, size] of layout.sizes) if (answers.get(agent)?.x.length !== size) return undefined;
  const valueAt = (slot: Slot | undefined): number => (slot && answers.get(slot.agent)?.x[slot.index]) ?? 0;
  const megawatts = (equipment: readonly { inService: boolean }[], slots: readonly (Slot | undefined)[]): number[] =>
    equipment.map(({ inService }, row) => (inService ? valueAt(slots[row]) * grid.baseMVA : 0));

  const evident = evidentPrices(grid, layout.rowOf);
  const prices: Record<string, number> = {};
  const angles: Record<string, number> = {};
  grid.buses.forEach((bus, row) => {
    const slot = layout.angles[row];
    if (!slot) return;
    angles[bus.id] = layout.angleOrigin + valueAt(slot) / radiansPerDegree;
    // A multiplier is the fall in cost as the load rises, and a price is the rise.
    const multiplier = answers.get(slot.agent)?.duals.balance?.[slot.index];
    const price = evident.get(row);
    if (multiplier !== undefined && price !== null) prices[bus.id] = price ?? 0 - multiplier / grid.baseMVA;
  });
  const result = {
    generation: megawatts(grid.generators, layout.outputs),
    prices,
    angles,
    flows: megawatts(grid.branches, layout.flows),
    ...(grid.dcLines.length > 0 && { dcFlows: megawatts(grid.dcLines, layout.dcFlows) }),
  };
  return grid.model ? acResult(grid, layout, answers, result) : result;
}

/**
 * By bus row, the prices that the multipliers do not tell. In an island with no generator that can move, no price
 * would buy one more MW (null). In an idle one, any multiplier up to the cheapest generator's first MW is right, and
 * only that figure is the cost of one more MW.
 */
function evidentPrices(grid: GridView, rowOf: ReadonlyMap<number, number>): Map<number, number | null> {
  const islands = islandsOf(neighbourRows(grid, [...grid.branches, ...grid.dcLines])).map((rows) => ({
    rows,
    cheapest: Infinity,
    idle:
      rows.every((row) => grid.buses[row].load + grid.buses[row].shunt === 0) &&
      rows.every((row) => !grid.buses[row].ac?.load && !grid.buses[row].ac?.shunt) &&
      rows.filter((row) => grid.buses[row].reference).length < 2,
  }));
  const byRow = new Map(islands.flatMap((island) => island.rows.map((row) => [row, island] as const)));
  const islandAt = (bus: number): (typeof islands)[number] =>
    byRow.get(rowOf.get(bus) ?? -1) as (typeof islands)[number];
  for (const { bus, inService, min, max, cost } of grid.generators) {
    if (!inService) continue;
    islandAt(bus).idle &&= min === 0;
    if (min === null || min !== max) islandAt(bus).cheapest = Math.min(islandAt(bus).cheapest, firstSlope(cost));
  }
  for (const { from, inService, shift, minAngle, maxAngle, ac } of grid.branches) {
    if (inService)
      islandAt(from).idle &&=
        shift === 0 && !ac?.charging && (ac?.ratio ?? 1) === 1 && (minAngle ?? -1) < 0 && (maxAngle ?? 1) > 0;
  }
  for (const { from, inService } of grid.dcLines) if (inService) islandAt(from).idle = false;
  const evident = islands.filter(
    ({ rows, idle, cheapest }) => (idle || cheapest === Infinity) && !rows.some((row) => isFar(grid.buses[row])),
  );
  return new Map(
    evident.flatMap(({ rows, cheapest }) => rows.map((row) => [row, cheapest === Infinity ? null : cheapest] as const)),
  );
}

/** $/MWh just above 0 MW. */
function firstSlope(cost: PowerCost): number {
  if ("polynomial" in cost) return cost.polynomial[1];
  if ("coefficients" in cost) return cost.coefficients[cost.coefficients.length - 2];
  const end = cost.points.findIndex(([power], k) => k > 0 && (power > 0 || k === cost.points.length - 1));
  const [[x0, y0], [x1, y1]] = cost.points.slice(end - 1);
  return (y1 - y0) / (x1 - x0);
}
