import { hopsFrom, type Neighbours } from "../../shared/linalg/graph.ts";
import type { Random } from "../../shared/linalg/random.ts";
import { islandsOf } from "../../shared/problem/syntax/links.ts";
import { smoothed } from "./fiedler.ts";

interface Cut {
  readonly score: number;
  /** One side is the piece around `seed` of the nodes from order[from] on, and is to make `areas` areas. */
  readonly order: readonly number[];
  readonly from: number;
  readonly seed: number;
  readonly areas: number;
}

/** Cuts a connected graph, which is to make `areas` areas, into two connected sides. Gives one, and its number of areas. */
export function bisect(neighbours: Neighbours, areas: number, random: Random): { side: number[]; areas: number } {
  const size = neighbours.length;
  const trials = size > 20_000 ? 2 : size > 3000 || size < 12 ? 4 : 10;
  let best: Cut | undefined;
  for (let trial = 0; trial < trials; trial++) {
    const near = hopsFrom(neighbours, Math.floor(random() * size));
    const far = hopsFrom(neighbours, near.indexOf(near.reduce((a, b) => Math.max(a, b))));
    let field: Float64Array = Float64Array.from(near, (hops, node) => hops - far[node]);
    for (let pass = 0; pass < 2; pass++) {
      field = smoothed(neighbours, field, 40);
      for (const oriented of [field, field.map((value) => -value)]) {
        const cut = bestCut(neighbours, flood(neighbours, oriented), areas);
        if (!best || cut.score < best.score) best = cut;
      }
    }
  }
  const cut = best as Cut;
  return { side: islandsOf(neighbours, [cut.seed, ...cut.order.slice(cut.from)])[0], areas: cut.areas };
}

/** The order in which water rising from the field's lowest node reaches the others. Every start of it is connected. */
function flood(neighbours: Neighbours, field: Float64Array): number[] {
  const ascending = Array.from(field.keys()).sort((a, b) => field[a] - field[b]);
  const [dry, under, reached] = [0, 1, 2];
  const state = new Uint8Array(field.length).fill(dry);
  const order: number[] = [];
  for (const node of ascending) {
    state[node] = under;
    if (order.length > 0 && !neighbours[node].some((next) => state[next] === reached)) continue;
    state[node] = reached;
    for (let k = order.push(node) - 1; k < order.length; k++) {
      for (const next of neighbours[order[k]]) {
        if (state[next] !== under) continue;
        state[next] = reached;
        order.push(next);
      }
    }
  }
  return order;
}

/**
 * Any piece of what the water has not reached is connected, and so is all the rest. Adding the nodes back in reverse,
 * with union-find, gives every such piece with its size and the links that leave it.
 */
function bestCut(neighbours: Neighbours, order: readonly number[], areas: number): Cut {
  const total = order.length;
  const parent = new Int32Array(total).fill(-1);
  const [sizes, leaving] = [new Int32Array(total), new Int32Array(total)];
  const rootOf = (start: number): number => {
    let node = start;
    while (parent[node] !== node) node = parent[node] = parent[parent[node]];
    return node;
  };
  let best: Cut = { score: Infinity, order, from: 0, seed: 0, areas: 1 };
  for (let from = total - 1; from > 0; from--) {
    const node = order[from];
    parent[node] = node;
    sizes[node] = 1;
    leaving[node] = neighbours[node].length;
    for (const next of neighbours[node]) {
      if (parent[next] < 0) continue;
      const root = rootOf(next);
      leaving[node] -= 2;
      if (root === node) continue;
      parent[root] = node;
      sizes[node] += sizes[root];
      leaving[node] += leaving[root];
    }
    const size = sizes[node];
    const share = Math.min(Math.max(Math.round((areas * size) / total), 1, areas - (total - size)), areas - 1, size);
    const unevenness = Math.max(
      Math.abs(Math.log(size / share / (total / areas))),
      Math.abs(Math.log((total - size) / (areas - share) / (total / areas))),
    );
    // Links per pair of areas set apart, so that peeling off one area gains nothing; being 10% uneven doubles it.
    const score = (leaving[node] / Math.sqrt(share * (areas - share))) * (1 + (unevenness / 0.1) ** 2);
    if (score < best.score) best = { score, order, from, seed: node, areas: share };
  }
  return best;
}
