import { decimalSum } from "../../../linalg/decimal.ts";
import { acAgents } from "./ac-agents.ts";
import { Drafts, type Factors, type GridAgent } from "./drafts.ts";
import { layoutOf, radiansPerDegree, type Slot } from "./layout.ts";
import type { Branch, GridView } from "./view.ts";

/** The sum of factor * unknown equals `total`. */
interface Equation {
  readonly factors: Factors;
  readonly total: number;
}

export const gridAgents = (grid: GridView): Map<string, GridAgent> => (grid.model ? acAgents(grid) : dcAgents(grid));

/**
 * The DC optimal power flow as the agents of a problem, in per unit and $/h. Each line's flow is an unknown of its
 * from end, so that neighbours share one flow and one angle a line, and every limit is a plain bound.
 */
function dcAgents(grid: GridView): Map<string, GridAgent> {
  const { baseMVA } = grid;
  const layout = layoutOf(grid);
  const drafts = new Drafts(grid, layout);
  const equations = new Map(
    [...layout.sizes.keys()].map((agent) => [agent, { balance: [] as Equation[], flow: [] as Equation[] }]),
  );
  const equationsAt = ({ agent }: Slot): Record<"balance" | "flow", Equation[]> =>
    equations.get(agent) as Record<string, Equation[]>;
  const angleAt = (bus: number): Slot => layout.angles[layout.rowOf.get(bus) ?? -1] as Slot;
  const balanceAt = (bus: number): Equation => equationsAt(angleAt(bus)).balance[angleAt(bus).index];

  const fixedLosses = new Map<number, number>();
  for (const { inService, to, fixedLoss } of grid.dcLines)
    if (inService) fixedLosses.set(to, decimalSum(fixedLosses.get(to) ?? 0, fixedLoss));
  grid.buses.forEach((bus, row) => {
    const [angle, spare] = [layout.angles[row], layout.spares[row]];
    const drawn = decimalSum(decimalSum(bus.load, bus.shunt), fixedLosses.get(bus.id) ?? 0);
    if (angle) equationsAt(angle).balance.push({ factors: spare ? [[spare, 1]] : [], total: drawn / baseMVA });
    if (spare) drafts.bound(spare, 0, 0);
  });
  grid.generators.forEach((generator, row) => {
    const output = layout.outputs[row];
    if (!output) return;
    balanceAt(generator.bus).factors.push([output, 1]);
    drafts.dispatch(output, generator, `generator${row + 1}`);
  });
  grid.branches.forEach((branch, row) => {
    const flow = layout.flows[row];
    if (!flow) return;
    // A line out of service stays in both balances with no flow, so the agents' links never change.
    balanceAt(branch.from).factors.push([flow, -1]);
    balanceAt(branch.to).factors.push([flow, 1]);
    equationsAt(flow).flow.push(flowEquation(branch, flow, angleAt(branch.from), angleAt(branch.to)));
    if (branch.inService) drafts.bound(flow, ...flowBounds(branch, baseMVA));
  });
  grid.dcLines.forEach((line, row) => {
    const flow = layout.dcFlows[row];
    if (!flow) return;
    balanceAt(line.from).factors.push([flow, -1]);
    balanceAt(line.to).factors.push([flow, 1 - line.lossFactor]);
    drafts.dispatch(flow, line, `dcLine${row + 1}`);
  });
  return drafts.finish((agent) =>
    Object.entries(equations.get(agent) ?? {})
      .filter(([, rows]) => rows.length > 0)
      .map(([name, rows]) => ({
        name,
        ...drafts.matrices(
          agent,
          rows.map(({ factors }) => factors),
        ),
        equals: rows.map(({ total }) => total + 0),
      })),
  );
}

/** Per unit. The angle across a line is reactance * flow + shift, so its limits bound the flow too. */
export function flowBounds(branch: Omit<Branch, "from" | "to" | "inService">, baseMVA: number): [number, number] {
  const limit = (branch.limit ?? Infinity) / baseMVA;
  const least = decimalSum(branch.minAngle ?? -Infinity, -branch.shift) * radiansPerDegree;
  const most = decimalSum(branch.maxAngle ?? Infinity, -branch.shift) * radiansPerDegree;
  if (branch.reactance === 0) return least <= 0 && most >= 0 ? [-limit, limit] : [Infinity, -Infinity];
  const [low, high] = branch.reactance > 0 ? [least, most] : [most, least];
  return [Math.max(-limit, low / branch.reactance), Math.min(limit, high / branch.reactance)];
}

function flowEquation(branch: Branch, flow: Slot, from: Slot, to: Slot): Equation {
  if (!branch.inService) return { factors: [[flow, 1]], total: 0 };
  // With no reactance a line ties its ends' angles and carries whatever the balances need.
  const tied = branch.reactance === 0;
  const susceptance = tied ? 1 : 1 / branch.reactance;
  const factors: [Slot, number][] = [
    [flow, tied && from !== to ? 0 : -1],
    [from, susceptance],
    [to, -susceptance],
  ];
  return { factors, total: susceptance * branch.shift * radiansPerDegree };
}
