// Who talks to whom in a shared problem.
import * as z from "zod";
import { breadthFirst, type Neighbours, neighboursOf } from "../../linalg/graph.ts";
import { seededRandom } from "../../linalg/random.ts";
import { fileFault, fileSchema } from "./arrays.ts";
import { checkedBy, expected, firstFault, listOf, nameSchema } from "./checking.ts";
import { grouped, limits } from "./limits.ts";
import { faultAt, listed, suggestion } from "./wording.ts";

export const shapes = ["ring", "line", "star", "grid", "complete", "random"] as const;

export type Shape = (typeof shapes)[number];
/** A method for directed links reads from, to. */
export type Link = [string, string];
type Pair = readonly [number, number];

export const pairsSchema = listOf("pairs", z.tuple([nameSchema, nameSchema]));
const shapeSchema = z.enum(shapes);

export const linksSchema = checkedBy<Shape | Link[]>(
  "links",
  () => z.union([shapeSchema, pairsSchema, fileSchema]),
  (links) => {
    if (typeof links === "string") return firstFault(shapeSchema, links);
    if (Array.isArray(links)) return firstFault(pairsSchema, links);
    return fileFault(links) ?? expected(`a list of pairs of names, or one of ${shapes.join(", ")}`, links);
  },
);

/** A random tree, and then random links until the mean degree is 4. */
function randomPairs(count: number, seed: number): Pair[] {
  const random = seededRandom(seed, count);
  const below = (bound: number): number => Math.floor(random() * bound);
  const pairs = new Map<number, Pair>();
  const add = (a: number, b: number): unknown => a < b && pairs.set(a * count + b, [a, b]);
  for (let agent = 1; agent < count; agent++) add(below(agent), agent);
  while (pairs.size < Math.min(2 * count, (count * (count - 1)) / 2)) add(below(count), below(count));
  return [...pairs.values()];
}

/** The links of a shape among agents 0 to count - 1, each once. */
export function shapePairs(shape: Shape, count: number, seed: number): Pair[] {
  const later = Array.from({ length: count - 1 }, (_, k) => k + 1);
  const line = later.map((agent): Pair => [agent - 1, agent]);
  const width = Math.ceil(Math.sqrt(count));
  switch (shape) {
    case "line":
      return line;
    case "ring":
      return count > 2 ? [...line, [count - 1, 0]] : line;
    case "star":
      return later.map((agent) => [0, agent]);
    case "grid":
      return [
        ...line.filter(([, agent]) => agent % width > 0),
        ...later.slice(width - 1).map((agent): Pair => [agent - width, agent]),
      ];
    case "complete":
      return later.flatMap((agent) => Array.from({ length: agent }, (_, earlier): Pair => [earlier, agent]));
    case "random":
      return randomPairs(count, seed);
  }
}

/** Without loops and repeats. A link that is written in both directions stays in both. */
export function linksAmong(
  names: readonly string[],
  links: Shape | readonly Link[] = "ring",
  seed: number = 1,
): Link[] {
  if (typeof links === "string") return shapePairs(links, names.length, seed).map(([a, b]) => [names[a], names[b]]);
  const distinct = new Map(links.filter(([a, b]) => a !== b).map((link) => [JSON.stringify(link), link]));
  return [...distinct.values()];
}

/** The connected pieces, each ascending, in the order of their first agents. */
export function piecesOf(count: number, pairs: Iterable<Pair>): number[][] {
  return islandsOf(neighboursOf(count, pairs)).map((piece) => piece.sort((a, b) => a - b));
}

/** The connected pieces of a graph, or of the part of it on `nodes`. Each begins with its first node. */
export function islandsOf(neighbours: Neighbours, nodes: Iterable<number> = neighbours.keys()): number[][] {
  const all = [...nodes];
  const unseen = new Uint8Array(neighbours.length);
  for (const node of all) unseen[node] = 1;
  const enter = (node: number): boolean => unseen[node] === 1 && unseen[node]-- === 1;
  const pieces: number[][] = [];
  for (const first of all) if (enter(first)) pieces.push(breadthFirst(neighbours, first, enter));
  return pieces;
}

export function requireConnected(names: readonly string[], pairs: Iterable<Pair>): void {
  const pieces = piecesOf(names.length, pairs).map((piece) => `{${listed(piece.map((agent) => names[agent]))}}`);
  if (pieces.length === 1) return;
  throw faultAt(
    ["links"],
    `the agents cannot all reach each other; they are in ${pieces.length} pieces: ${listed(pieces, " ")}`,
  );
}

export function checkLinks(problem: { shared?: unknown; links?: Shape | Link[] }, names: readonly string[]): void {
  const { shared, links } = problem;
  if (links === undefined) return;
  if (!shared)
    throw faultAt(["links"], "only a problem with shared has links; elsewhere they follow from with and sum");
  const count = typeof links !== "string" ? links.length : links === "complete" ? names.length ** 2 / 2 : 0;
  if (count > limits.links) throw faultAt(["links"], `the limit is ${grouped(limits.links)} links`);
  if (typeof links === "string") return;
  const numbers = new Map(names.map((name, agent) => [name, agent]));
  const numberOf = (k: number, end: number): number => {
    const name = links[k][end];
    const agent = numbers.get(name);
    if (agent !== undefined) return agent;
    throw faultAt(["links", k, end], `there is no agent called ${name}${suggestion(name, names)}`);
  };
  requireConnected(
    names,
    links.map((_, k) => [numberOf(k, 0), numberOf(k, 1)]),
  );
}
