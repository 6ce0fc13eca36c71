// Which host runs which agent. Pure, and nearly linear in agents and links.
import { neighboursOf } from "../../shared/linalg/graph.ts";
import { islandsOf } from "../../shared/problem/syntax/links.ts";

export interface Placing {
  /** By agent, the work of one of its rounds. */
  readonly weights: readonly number[];
  readonly links: readonly (readonly [number, number])[];
  readonly hosts: number;
  /** By agent, the host that it must go to, or -1. */
  readonly pinned: readonly number[];
}

const PASSES = 6;
/** A move that cuts fewer links may take a host this far past an even share. */
const SLACK = 1.03;
/** A region takes its next agent from this many of those that have bordered it longest. */
const CANDIDATES = 32;
/** No cluster outweighs this part of an even share. */
const HEAVIEST_CLUSTER = 1 / 8;
/** Clustering that leaves more than this share of the agents is not worth another level. */
const LEAST_SHRINKAGE = 0.9;

const sumOf = (numbers: readonly number[]): number => numbers.reduce((sum, number) => sum + number, 0);

/** Breadth first from a far end of each piece, so that a prefix of the order has a short border. */
function sweepOrder(neighbours: readonly number[][]): number[] {
  const farEnds = islandsOf(neighbours).map((piece) => piece[piece.length - 1]);
  return islandsOf(neighbours, [...farEnds, ...neighbours.keys()]).flat();
}

/** The load up to which the free agents fill the hosts, given what is pinned to each. */
function waterLevel(loads: readonly number[], free: number): number {
  const rising = loads.toSorted((a, b) => a - b);
  let [total, filled] = [free, 0];
  while (filled < rising.length && (filled === 0 || rising[filled] < total / filled)) total += rising[filled++];
  return total / filled;
}

/** Moves to the head, and returns, the candidate with the largest share of its links in the region. */
function bringForward(frontier: number[], head: number, ties: Int32Array, neighbours: readonly number[][]): number {
  for (let k = head + 1; k < Math.min(head + CANDIDATES, frontier.length); k++) {
    const best = frontier[head];
    const rival = frontier[k];
    if (ties[rival] * neighbours[best].length <= ties[best] * neighbours[rival].length) continue;
    frontier[head] = rival;
    frontier[k] = best;
  }
  return frontier[head];
}

/** Each host in turn takes a connected region, grown from the agents that it has. */
function grow(
  { weights, hosts }: Placing,
  neighbours: readonly number[][],
  placement: number[],
  loads: number[],
): void {
  const order = sweepOrder(neighbours).filter((agent) => placement[agent] < 0);
  const seeds = loads.map((): number[] => []);
  for (const [agent, host] of placement.entries()) if (host >= 0) seeds[host].push(agent);
  let [left, leftWeight, next] = [order.length, order.reduce((sum, agent) => sum + weights[agent], 0), 0];
  const ties = new Int32Array(weights.length);
  let empty = loads.filter((load) => load === 0).length;
  for (let host = 0; host < hosts && left > 0; host++) {
    const level = waterLevel(loads.slice(host), leftWeight);
    // The free agents that border the region, and by agent its links into it.
    const frontier: number[] = [];
    ties.fill(0);
    const border = (agent: number): void => {
      for (const peer of neighbours[agent]) if (placement[peer] < 0 && ties[peer]++ === 0) frontier.push(peer);
    };
    seeds[host].forEach(border);
    if (loads[host] === 0) empty--;
    for (let head = 0; left > 0; head++) {
      while (placement[order[next]] >= 0) next++;
      if (head === frontier.length) frontier.push(order[next]);
      const agent = bringForward(frontier, head, ties, neighbours);
      const isFull = loads[host] > 0 && (left <= empty || loads[host] + weights[agent] / 2 > level);
      if (isFull && host < hosts - 1) break;
      placement[agent] = host;
      loads[host] += weights[agent];
      leftWeight -= weights[agent];
      left--;
      border(agent);
    }
  }
}

/** Moves agents to the host of most of their neighbours, where that leaves the work even. */
function refine(
  { weights, hosts, pinned }: Placing,
  neighbours: readonly number[][],
  placement: number[],
  loads: number[],
): void {
  const ceiling = (SLACK * sumOf(loads)) / hosts;
  const pull = new Int32Array(hosts);
  for (let [pass, moves] = [0, 1]; pass < PASSES && moves > 0; pass++) {
    moves = 0;
    for (let agent = 0; agent < weights.length; agent++) {
      const peers = neighbours[agent];
      const from = placement[agent];
      if (pinned[agent] >= 0 || loads[from] <= weights[agent]) continue;
      for (let j = 0; j < peers.length; j++) pull[placement[peers[j]]]++;
      let best = from;
      for (let j = 0; j < peers.length; j++) {
        const host = placement[peers[j]];
        const load = loads[host] + weights[agent];
        const evensOut = pull[host] === pull[best] && load < loads[from];
        if ((pull[host] > pull[best] && load <= ceiling) || evensOut) best = host;
      }
      for (let j = 0; j < peers.length; j++) pull[placement[peers[j]]] = 0;
      if (best === from) continue;
      placement[agent] = best;
      loads[from] -= weights[agent];
      loads[best] += weights[agent];
      moves++;
    }
  }
}

/** Joins each free agent to the neighbouring cluster that it has most links to, for that cluster's weight. */
function clustered(placing: Placing, neighbours: readonly number[][]): { clusterOf: number[]; coarse: Placing } {
  const { weights, links, hosts, pinned } = placing;
  const heaviest = (HEAVIEST_CLUSTER * sumOf(weights)) / hosts;
  const leaders = weights.map((_, agent) => agent);
  const held = [...weights];
  const ties = new Int32Array(weights.length);
  for (let agent = 0; agent < weights.length; agent++) {
    if (pinned[agent] >= 0 || held[agent] > weights[agent]) continue;
    for (const peer of neighbours[agent]) ties[leaders[peer]]++;
    let strongest = 0;
    for (const peer of neighbours[agent]) {
      const leader = leaders[peer];
      const strength = ties[leader] / held[leader];
      ties[leader] = 0;
      if (strength <= strongest || pinned[leader] >= 0 || held[leader] + weights[agent] > heaviest) continue;
      strongest = strength;
      leaders[agent] = leader;
    }
    if (leaders[agent] !== agent) held[leaders[agent]] += weights[agent];
  }
  const kept = leaders.filter((leader, agent) => leader === agent);
  const positions = new Int32Array(weights.length);
  for (let cluster = 0; cluster < kept.length; cluster++) positions[kept[cluster]] = cluster;
  const clusterOf = leaders.map((leader) => positions[leader]);
  const coarse = {
    hosts,
    weights: kept.map((leader) => held[leader]),
    pinned: kept.map((leader) => pinned[leader]),
    // A link that stands twice counts twice.
    links: links.map((link) => [clusterOf[link[0]], clusterOf[link[1]]] as const).filter((link) => link[0] !== link[1]),
  };
  return { clusterOf, coarse };
}

function loadsOf({ weights, hosts }: Placing, placement: readonly number[]): number[] {
  const loads = new Array<number>(hosts).fill(0);
  for (let agent = 0; agent < weights.length; agent++)
    if (placement[agent] >= 0) loads[placement[agent]] += weights[agent];
  return loads;
}

const cutOf = ({ links }: Placing, placement: readonly number[]): number =>
  links.reduce((cut, link) => cut + Number(placement[link[0]] !== placement[link[1]]), 0);

/**
 * By agent, its host. Weights are positive. No host stays empty while another has two free agents.
 *
 * Single moves cannot shift a whole district, so it also places clusters of agents, and clusters of those, and keeps the
 * better result. The scheme is Hendrickson and Leland's, "A multilevel algorithm for partitioning graphs".
 */
export function place(placing: Placing): number[] {
  const { weights, links, hosts, pinned } = placing;
  const direct = [...pinned];
  if (!direct.includes(-1)) return direct;
  const neighbours = neighboursOf(weights.length, links);
  const directLoads = loadsOf(placing, direct);
  grow(placing, neighbours, direct, directLoads);
  refine(placing, neighbours, direct, directLoads);
  const cut = cutOf(placing, direct);
  if (cut <= hosts) return direct;

  const { clusterOf, coarse } = clustered(placing, neighbours);
  if (coarse.weights.length > LEAST_SHRINKAGE * weights.length) return direct;
  const ofCluster = place(coarse);
  const placement = clusterOf.map((cluster) => ofCluster[cluster]);
  const loads = loadsOf(placing, placement);
  refine(placing, neighbours, placement, loads);
  const ceiling = Math.max(...directLoads, (SLACK * sumOf(weights)) / hosts);
  const isEven = loads.every((load) => load > 0 && load <= ceiling);
  return isEven && cutOf(placing, placement) < cut ? placement : direct;
}
