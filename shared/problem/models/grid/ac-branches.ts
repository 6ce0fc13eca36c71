// The branches of the AC model: which carry power, and the admittances at their two ends.
import type { BranchEnd } from "../../../functions/power-flow.ts";
import { islandsOf } from "../../syntax/links.ts";
import { isFar, type Layout, neighbourRows, radiansPerDegree } from "./layout.ts";
import type { Branch, GridView } from "./view.ts";

/** The numbers of the buses in islands with no load, no generator, no tie and no DC line. They have no voltage. */
export function deadBuses(grid: GridView): Set<number> {
  const fed = new Set([
    ...grid.buses.flatMap((bus) => (bus.load || bus.ac?.load || isFar(bus) ? bus.id : [])),
    ...grid.generators.flatMap(({ bus, inService }) => (inService ? bus : [])),
    ...grid.dcLines.flatMap(({ from, to, inService }) => (inService ? [from, to] : [])),
  ]);
  const islands = islandsOf(neighbourRows(grid, grid.branches)).map((rows) => rows.map((row) => grid.buses[row].id));
  return new Set(islands.filter((ids) => !ids.some((id) => fed.has(id))).flat());
}

/** By row, the from and the to end of each branch that carries power. */
export function branchEnds(grid: GridView, layout: Layout, dead: ReadonlySet<number>): BranchEnd[][] {
  const idle = idleAngles(grid, layout);
  return grid.branches.map((branch, row) => {
    if (!branch.inService || dead.has(branch.from)) return [];
    const across = (idle.get(branch.from) ?? 0) - (idle.get(branch.to) ?? 0);
    return endsOf(branch, row, grid.baseMVA, branch.shift + 360 * Math.round((across - branch.shift) / 360));
  });
}

/** Degrees by bus number, with nothing flowing in a spanning tree. Round a loop, shifts may add up to whole turns. */
function idleAngles({ branches, buses }: GridView, { rowOf }: Layout): Map<number, number> {
  const angles = new Map<number, number>();
  if (branches.every(({ shift }) => shift === 0)) return angles;
  const steps = buses.map((): [bus: number, rise: number][] => []);
  for (const { from, to, shift } of branches.filter(({ inService }) => inService)) {
    steps[rowOf.get(from) as number].push([to, -shift]);
    steps[rowOf.get(to) as number].push([from, shift]);
  }
  for (const { id } of buses) {
    if (angles.has(id)) continue;
    const reached = new Map([[id, 0]]);
    for (const [bus, angle] of reached) {
      angles.set(bus, angle);
      for (const [next, rise] of steps[rowOf.get(bus) as number])
        if (!reached.has(next)) reached.set(next, angle + rise);
    }
  }
  return angles;
}

/** An ideal transformer at the from end, then the series impedance with half of the charging at each of its ends. */
export function endsOf(branch: Branch, row: number, baseMVA: number, shift: number): BranchEnd[] {
  const { from, to, limit, minAngle, maxAngle } = branch;
  const { resistance = 0, charging = 0, ratio = 1 } = branch.ac ?? {};
  const reactance = branch.reactance / ratio;
  const square = resistance ** 2 + reactance ** 2;
  const [g, b] = [resistance / square, -reactance / square];
  const turn = shift * radiansPerDegree;
  const mutual = (angle: number): [number, number] => [
    (b * Math.sin(angle) - g * Math.cos(angle)) / ratio + 0,
    -(b * Math.cos(angle) + g * Math.sin(angle)) / ratio + 0,
  ];
  const radians = (degrees: number | null): number | null => degrees && degrees * radiansPerDegree;
  const common = { branch: row + 1, ...(limit && { rating: limit / baseMVA }) };
  return [
    {
      ...{ ...common, at: from, far: to },
      self: [g / ratio ** 2, (b + charging / 2) / ratio ** 2],
      mutual: mutual(turn),
      tap: [ratio, turn],
      ...((minAngle !== null || maxAngle !== null) && { angles: [radians(minAngle), radians(maxAngle)] }),
    },
    { ...common, at: to, far: from, self: [g, b + charging / 2], mutual: mutual(-turn) },
  ];
}
