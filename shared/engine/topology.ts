import { breadthFirst, hopsFrom, neighboursOf } from "../linalg/graph.ts";
import type { Neighbour } from "../methods/method.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { islandsOf } from "../problem/syntax/links.ts";

export interface Topology {
  /** By agent, ascending by index. */
  readonly neighbours: readonly (readonly Neighbour[])[];
  /** By agent: peers with which it shares only the tree. They join each separate piece of a problem to the first. */
  readonly bridges: readonly (readonly number[])[];
  /** The most hops from the first agent to any other. */
  readonly depth: number;
  /** By agent, its parent in a breadth-first tree from a central agent, whose own is -1. */
  readonly parents: Int32Array;
  /** Twice the links, bridges included. */
  readonly linkEnds: number;
}

const known = new WeakMap<Plan, Topology>();

/** Worked out once for each plan, however many groups ask. A slice of a plan brings its own. */
export function topologyOf(plan: Plan & { readonly topology?: Topology }): Topology {
  const topology = plan.topology ?? known.get(plan) ?? survey(plan);
  known.set(plan, topology);
  return topology;
}

function survey(plan: Plan): Topology {
  const { agents } = plan;
  const directions = agents.map(() => new Map<number, { outgoing: boolean; incoming: boolean }>());
  for (const [from, to] of plan.links) {
    directions[from].set(to, { incoming: false, ...directions[from].get(to), outgoing: true });
    directions[to].set(from, { outgoing: false, ...directions[to].get(from), incoming: true });
  }
  const neighbours = directions.map((peers) =>
    [...peers]
      .sort(([a], [b]) => a - b)
      .map(
        ([index, direction]): Neighbour => ({
          name: agents[index].name,
          size: agents[index].size,
          index,
          ...direction,
        }),
      ),
  );

  const linked = neighboursOf(agents.length, plan.links);
  const bridges = agents.map((): number[] => []);
  for (const [first] of islandsOf(linked).slice(1)) {
    linked[0].push(first);
    // The pieces of a shared problem could never agree, so they must not reach a verdict either.
    if (plan.shared) continue;
    bridges[0].push(first);
    bridges[first].push(0);
  }
  const depth = hopsFrom(linked, 0).reduce((most, count) => Math.max(most, count), 0);
  const peers = neighbours.map((own, agent) => [...own.map(({ index }) => index), ...bridges[agent]]);
  const linkEnds = peers.reduce((sum, own) => sum + own.length, 0);
  return { neighbours, bridges, depth, parents: centralTree(peers, plan), linkEnds };
}

/** It enters each party once, so that nothing on the borders between a party's own agents leaves that party. */
function treeByParty(peers: readonly (readonly number[])[], root: number, agents: Plan["agents"]): Int32Array {
  const parents = new Int32Array(peers.length).fill(-1);
  const adopts = (agent: number, from: number): boolean => {
    const isNew = agent !== root && parents[agent] < 0;
    if (isNew) parents[agent] = from;
    return isNew;
  };
  const within = (first: number): number[] =>
    Array.from(
      breadthFirst(
        peers,
        first,
        (agent, from) => agents[agent].party?.name === agents[from].party?.name && adopts(agent, from),
      ),
    );
  const reached = within(root);
  for (const from of reached) for (const agent of peers[from]) if (adopts(agent, from)) reached.push(...within(agent));
  return parents;
}

/** The root is the middle of a path between two far ends, which about halves the hops of a network sum. */
function centralTree(peers: readonly (readonly number[])[], { agents, hasLines }: Plan): Int32Array {
  const parents = new Int32Array(peers.length);
  const farthestFrom = (root: number): number => {
    parents.fill(-1);
    const reached = breadthFirst(peers, root, (agent, from) => {
      const isNew = agent !== root && parents[agent] < 0;
      if (isNew) parents[agent] = from;
      return isNew;
    });
    return reached[reached.length - 1];
  };
  const path = [farthestFrom(farthestFrom(0))];
  for (const agent of path) if (parents[agent] >= 0) path.push(parents[agent]);
  const root = path[(path.length - 1) >> 1];
  if (hasLines) return treeByParty(peers, root, agents);
  farthestFrom(root);
  return parents;
}
