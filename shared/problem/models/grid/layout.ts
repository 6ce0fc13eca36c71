import type { Branch, Bus, GridView } from "./view.ts";

/** One coordinate of one agent's vector. */
export interface Slot {
  readonly agent: string;
  readonly index: number;
}

/**
 * Where each unknown lives, by table row. An agent's vector holds its buses' angles (radians), then its generators'
 * outputs and the flows that leave its buses (per unit). Equipment out of service keeps its slot, so that no trip or
 * return moves anything. Only what touches an isolated bus has none. In AC the branches have no flows, and the voltages
 * and the reactive powers come last.
 */
export interface Layout {
  readonly sizes: ReadonlyMap<string, number>;
  /** An angle's index is also its bus's row in the agent's `balance`. */
  readonly angles: readonly (Slot | undefined)[];
  readonly outputs: readonly (Slot | undefined)[];
  readonly flows: readonly (Slot | undefined)[];
  readonly dcFlows: readonly (Slot | undefined)[];
  /** By bus row: a supply held at 0, for a bus with nothing attached, whose balance would otherwise have no unknown. */
  readonly spares: readonly (Slot | undefined)[];
  readonly voltages: readonly (Slot | undefined)[];
  readonly reactiveOutputs: readonly (Slot | undefined)[];
  /** By DC line, at its from and its to bus. */
  readonly terminals: readonly (readonly Slot[])[];
  /** By bus number, its row. */
  readonly rowOf: ReadonlyMap<number, number>;
  /** Degrees. Angles are counted from the first reference's, which makes 0 a good start; with ties, from 0. */
  readonly angleOrigin: number;
}

/** It is another operator's, at the far end of a tie. A case has no negative numbers. */
export const isFar = ({ id }: Bus): boolean => id < 0;

export function layoutOf(grid: GridView): Layout {
  const sizes = new Map<string, number>();
  const agentOf = new Map(grid.buses.map((bus) => [bus.id, bus.agent ?? undefined]));
  const attached = new Set<number>();
  const claim = (bus: number): Slot | undefined => {
    const agent = agentOf.get(bus);
    if (agent === undefined) return undefined;
    const index = sizes.get(agent) ?? 0;
    sizes.set(agent, index + 1);
    return { agent, index };
  };
  const claimFlow = ({ from, to }: { from: number; to: number }): Slot | undefined => {
    if (agentOf.get(from) === undefined || agentOf.get(to) === undefined) return undefined;
    if (from !== to) attached.add(from).add(to);
    return claim(from);
  };
  for (const { bus } of grid.generators) attached.add(bus);
  const isAc = grid.model === "ac";
  const angles = grid.buses.map((bus) => claim(bus.id));
  const outputs = grid.generators.map((generator) => claim(generator.bus));
  const flows = isAc ? [] : grid.branches.map(claimFlow);
  const dcFlows = grid.dcLines.map(claimFlow);
  return {
    ...{ sizes, angles, outputs, flows, dcFlows },
    spares: grid.buses.map((bus) => (isAc || attached.has(bus.id) ? undefined : claim(bus.id))),
    voltages: isAc ? grid.buses.map((bus) => claim(bus.id)) : [],
    reactiveOutputs: isAc ? grid.generators.map((generator) => claim(generator.bus)) : [],
    terminals: grid.dcLines.map(({ from, to }, row) =>
      isAc && dcFlows[row] ? ([claim(from), claim(to)] as Slot[]) : [],
    ),
    rowOf: new Map(grid.buses.map((bus, row) => [bus.id, row])),
    angleOrigin: grid.buses.some(isFar) ? 0 : (grid.buses.find((bus) => bus.reference)?.angle ?? 0),
  };
}

/** By bus row, the rows of the other buses that the given lines in service join it to, once for each line. */
export function neighbourRows(grid: GridView, lines: readonly Pick<Branch, "from" | "to" | "inService">[]): number[][] {
  const rowOf = new Map(grid.buses.flatMap((bus, row) => (bus.agent === null ? [] : [[bus.id, row] as const])));
  const neighbours = grid.buses.map((): number[] => []);
  for (const line of lines) {
    const [from, to] = [rowOf.get(line.from), rowOf.get(line.to)];
    if (!line.inService || from === undefined || to === undefined || from === to) continue;
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  return neighbours;
}

export const radiansPerDegree = Math.PI / 180;
