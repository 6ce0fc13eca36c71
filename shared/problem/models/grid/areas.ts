// Grids that are each an operator's own case, joined by tie lines. An area's view ends with its ties, and with their far
// buses, which have negative numbers and belong to the agent `BORROWED`.
import { flowAt } from "../../../functions/power-flow.ts";
import type { Roster } from "../../parts/roster.ts";
import { toldBy } from "../../parts/ties.ts";
import { byName } from "../../syntax/checking.ts";
import { BORROWED, type Tie } from "../../syntax/party.ts";
import type { Answers, Model } from "../model.ts";
import { type TieLine, tiesResultSchema } from "../ties.ts";
import { endsOf } from "./ac-branches.ts";
import { gridLabels } from "./labels.ts";
import { layoutOf } from "./layout.ts";
import { gridResult } from "./result.ts";
import { type GridResult, type GridView, gridResultSchema, gridViewSchema } from "./view.ts";

/** That of the ties, to which each area is converted. */
export const COMMON_BASE = 100;

/** The name by which both ends know a figure of a tie: at its from end (0) or its to end (1). */
export const figureOf = (what: "angle" | "voltage" | "flow" | "price", tie: string, end: number): string =>
  `the ${what} at end ${end + 1} of ${tie}`;

type Known = ReadonlyMap<string, number>;

function lineOf({ name, terms, line }: Tie, isAc: boolean, known: Known): TieLine | undefined {
  const at = (what: Parameters<typeof figureOf>[0], end: number): number =>
    known.get(figureOf(what, name, end)) ?? Number.NaN;
  const { r, x, b, ratio, shift, rate_mva: rate } = terms as Record<string, number>;
  const branch = { from: 0, to: 1, inService: true, reactance: x * ratio, shift, limit: null };
  const ac = { resistance: r, charging: b, ratio };
  const powers = endsOf({ ...branch, minAngle: null, maxAngle: null, ac }, 0, COMMON_BASE, shift).map((end, k) => {
    const { p, q } = isAc
      ? flowAt(end, at("angle", k) - at("angle", 1 - k), at("voltage", k), at("voltage", 1 - k))
      : { p: (1 - 2 * k) * at("flow", 0), q: 0 };
    return [p * COMMON_BASE, q * COMMON_BASE];
  });
  const [[flow, reactiveFlow], [toFlow, reactiveToFlow]] = line?.isReversed ? powers.reverse() : powers;
  // In DC one bound stands for the rating and the angle limits.
  const isRated = isAc || (rate > 0 && Math.abs(flow) >= (1 - 1e-4) * rate);
  const shadowPrice = isRated ? Math.abs(at("price", 0) + (isAc ? at("price", 1) : 0)) / COMMON_BASE : 0;
  if (!line || Number.isNaN(flow + shadowPrice)) return undefined;
  const [[fromArea, fromBus], [toArea, toBus]] = line.ends;
  return { fromArea, fromBus, toArea, toBus, flow, shadowPrice, ...(isAc && { reactiveFlow, toFlow, reactiveToFlow }) };
}

/** In the rows and buses of the area's own case. */
function areaResult(
  area: string,
  grid: GridView,
  plan: Roster,
  answers: Answers,
  known: Known,
): GridResult | undefined {
  const x = new Array<number>(layoutOf(grid).sizes.get(BORROWED) ?? 0).fill(0);
  for (const { party } of plan.agents.filter((agent) => agent.party?.name === area))
    for (const [k, name] of party?.borrows?.entries() ?? []) if (name) x[k] = known.get(name) ?? Number.NaN;
  const whole = x.some(Number.isNaN) ? undefined : gridResult(grid, new Map(answers).set(BORROWED, { x, duals: {} }));
  if (!whole) return undefined;
  const count = grid.branches.filter(({ from, to }) => from >= 0 && to >= 0).length;
  const ofBuses = (figures: Record<string, number>): Record<string, number> =>
    Object.fromEntries(Object.entries(figures).filter(([id]) => Number(id) >= 0));
  const { ac } = whole;
  const result = { ...whole, angles: ofBuses(whole.angles), flows: whole.flows.slice(0, count) };
  if (!ac) return result;
  const [reactiveFlows, toFlows, reactiveToFlows] = [ac.reactiveFlows, ac.toFlows, ac.reactiveToFlows].map((flows) =>
    flows.slice(0, count),
  );
  const losses = whole.flows.slice(count).reduce((rest, flow, k) => rest - flow - ac.toFlows[count + k], ac.losses);
  const binding = ac.binding.filter(({ of, at }) => of !== "branch" || at <= count);
  const voltages = ofBuses(ac.voltages);
  return { ...result, ac: { ...ac, voltages, reactiveFlows, toFlows, reactiveToFlows, losses, binding } };
}

const keys = {
  problem: { grids: byName("areas", gridViewSchema).optional().describe("Written by the reader of grids, by area.") },
  part: {},
  update: {},
  result: { grids: byName("areaResults", gridResultSchema).optional(), ties: tiesResultSchema },
};

export const areasModel: Model<Record<string, GridView>, typeof keys> = {
  key: "grids",
  keys,
  answer: () => undefined,
  answerOfParties(plan, answers, figures, views = {}) {
    const parties = plan.agents.flatMap(({ party }) => (party?.model ? party : []));
    if (parties.length === 0) return undefined;
    const told = plan.agents.flatMap(({ name, party }) => [
      ...Object.entries((figures.get(name) ?? {}) as Record<string, number>),
      ...toldBy(party, answers.get(name)?.x, answers.get(name)?.duals),
    ]);
    const known = new Map(told.filter(([, value]) => Number.isFinite(value)));
    const ties = new Map(parties.toReversed().flatMap((party) => party.ties?.map((tie) => [tie.name, tie]) ?? []));
    const ordered = [...ties.values()].sort((a, b) => (a.line?.row ?? 0) - (b.line?.row ?? 0));
    const lines = ordered.flatMap((tie) => lineOf(tie, parties[0].model === "ac", known) ?? []);
    const grids = Object.entries(views).flatMap(([area, grid]) => {
      const result = areaResult(area, grid, plan, answers, known);
      return result ? [[area, result]] : [];
    });
    return { ...(grids.length > 0 && { grids: Object.fromEntries(grids) }), ...(lines.length > 0 && { ties: lines }) };
  },
  labels(views) {
    const byAgent = new Map(
      Object.entries(views).flatMap(([area, grid]) => {
        const labels = gridLabels(grid);
        return grid.buses.map(({ agent }) => [agent, { area, labels }]);
      }),
    );
    return (agent, piece) => {
      const { area, labels } = byAgent.get(agent) ?? {};
      const label = labels?.(agent, piece);
      return label && { ...label, what: `in ${area}, ${label.what}` };
    };
  },
};
