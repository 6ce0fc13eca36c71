// A host gets only the entries of a plan that concern its agents and their peers. Positions stay those of the whole.
import type { Plan } from "../problem/planning/plan.ts";
import type { PlanSlice } from "../protocol/host-api.ts";
import { type Topology, topologyOf } from "./topology.ts";

export interface PlacedPlan {
  readonly plan: Plan;
  readonly hosts: string[];
  /** By agent, its host's position in `hosts`. */
  readonly placement: number[];
}

/** Its cost does not depend on the size of the plan. The `plan` that comes back has no agents and no links. */
export function slicePlan(
  { plan, hosts, placement }: PlacedPlan,
  own: readonly number[],
): PlacedPlan & { slice: PlanSlice } {
  const { neighbours, bridges, depth, parents, linkEnds } = topologyOf(plan);
  const around = own.flatMap((agent) => [agent, ...neighbours[agent].map(({ index }) => index), ...bridges[agent]]);
  // The first agent's entry has the size of a shared vector.
  const known = [...new Set([0, ...around])];
  const slice: PlanSlice = {
    count: plan.agents.length,
    depth,
    linkEnds,
    hosts: [...new Set(known.map((agent) => placement[agent]))].map((position) => [position, hosts[position]]),
    agents: known.map((agent) => [agent, plan.agents[agent], placement[agent], parents[agent]]),
    links: own.map((agent) => [
      agent,
      neighbours[agent].map(({ index, outgoing, incoming }) => [index, outgoing, incoming]),
      [...bridges[agent]],
    ]),
  };
  return { plan: { ...plan, agents: [], links: [] }, hosts: [], placement: [], slice };
}

/** The lists have their whole length, with holes or nameless agents where the slice says nothing. */
export function expandSlice(bare: Plan, slice: PlanSlice): PlacedPlan {
  const { count, depth, linkEnds } = slice;
  const agents: Plan["agents"][number][] = new Array(count).fill({ name: "", size: 0 });
  const [placement, neighbours, bridges] = Array.from({ length: 3 }, () => new Array(count));
  const parents = new Int32Array(count).fill(-1);
  const hosts: string[] = [];
  for (const [position, name] of slice.hosts) hosts[position] = name;
  for (const [agent, entry, host, parent] of slice.agents) {
    [agents[agent], placement[agent], parents[agent]] = [entry, host, parent];
  }
  for (const [agent, linked, bridged] of slice.links) {
    neighbours[agent] = linked.map(([index, outgoing, incoming]) => ({
      name: agents[index].name,
      size: agents[index].size,
      index,
      outgoing,
      incoming,
    }));
    bridges[agent] = bridged;
  }
  const topology: Topology = { neighbours, bridges, depth, parents, linkEnds };
  return { plan: Object.assign({ topology }, bare, { agents }), hosts, placement };
}
