import { InputError } from "../shared/problem/syntax/input-error.ts";
import { limits } from "../shared/problem/syntax/limits.ts";
import { piecesOf } from "../shared/problem/syntax/links.ts";
import { folded } from "../shared/problem/syntax/wording.ts";
import type { Drawing } from "./graphs/drawing.ts";
import { parseEdgeList } from "./graphs/edge-list.ts";
import { parseGml } from "./graphs/gml.ts";
import { parseGraphml } from "./graphs/graphml.ts";
import { tooLarge } from "./screens/screen.ts";
import { quoted, readText, type TextOptions } from "./text.ts";

/** A connected graph with no loops and no parallel links. */
export interface Graph {
  /** The file, for messages. */
  readonly name: string;
  /** In file order. Ids are distinct; labels need not be. */
  readonly nodes: readonly { readonly id: string; readonly label?: string }[];
  /** Positions in `nodes`, each pair once, in the direction in which it was first written. */
  readonly links: readonly (readonly [number, number])[];
}

/** GraphML, GML or an edge list, told apart by content. */
export function readGraph(path: string, options?: TextOptions): Graph {
  return parseGraph(readText(path, options), path);
}

export function parseGraph(text: string, name: string): Graph {
  if (text.length > limits.graphBytes) throw tooLarge(name, limits.graphBytes, "network");
  if (/^\s*<(\?xml|!|(\w+:)?graphml)/.test(text)) return simplified(parseGraphml(text, name), name);
  return simplified(/\bgraph\s*\[/i.test(text) ? parseGml(text, name) : parseEdgeList(text, name), name);
}

/** The graph's links between agents, which are matched to nodes by id, else by label, else in order. */
export function linksAmong(graph: Graph, agents: readonly string[]): [string, string][] {
  const { name, nodes } = graph;
  if (nodes.length !== agents.length) {
    throw new InputError(`${name}: has ${nodes.length} nodes, but the problem has ${agents.length} agents`);
  }
  const known = new Set(agents);
  const spellings = new Map(agents.map((agent) => [folded(agent), agent]));
  const spelt = (each: string): string => (known.has(each) ? each : (spellings.get(folded(each)) ?? each));
  const namings = [nodes.map(({ id }) => spelt(id)), nodes.map(({ id, label }) => spelt(label ?? id))];
  const matched = namings.find((names) => new Set(names.filter((each) => known.has(each))).size === agents.length);
  // Ids that name only some agents are a slip, unless they are mere numbers.
  const stranger = nodes.find(({ id }) => !known.has(spelt(id)));
  if (!matched && stranger && nodes.some(({ id }) => known.has(spelt(id)) && !/^\d+$/.test(id))) {
    throw new InputError(`${name}: node ${quoted(stranger.id)} is not an agent of the problem, though other nodes are`);
  }
  const names = matched ?? agents;
  return graph.links.map(([from, to]) => [names[from], names[to]]);
}

function simplified({ nodes, edges }: Drawing, name: string): Graph {
  if (nodes.length === 0) throw new InputError(`${name}: has no nodes`);
  const positions = new Map<string, number>();
  for (const { id, line } of nodes) {
    if (positions.has(id)) throw new InputError(`${name}:${line}: a second node has the id ${quoted(id)}`);
    positions.set(id, positions.size);
  }
  const linked = new Set<number>();
  const links: [number, number][] = [];
  for (const { source, target, line } of edges) {
    const [from, to] = [source, target].map((id) => {
      const position = positions.get(id);
      if (position !== undefined) return position;
      throw new InputError(`${name}:${line}: this edge joins node ${quoted(id)}, which the file does not have`);
    });
    const pair = Math.min(from, to) * nodes.length + Math.max(from, to);
    if (from === to || linked.has(pair)) continue;
    linked.add(pair);
    links.push([from, to]);
  }
  const pieces = piecesOf(nodes.length, links);
  if (pieces.length > 1) {
    const describe = (k: number): string => (nodes[k].label ? `${nodes[k].id} (${nodes[k].label})` : nodes[k].id);
    const named = pieces.map((piece) => `{${abridged(piece.map(describe), 8).join(", ")}}`);
    throw new InputError(
      `${name}: the network is in ${pieces.length} pieces, which cannot agree on one answer: ${abridged(named, 12).join(", ")}`,
    );
  }
  return { name, nodes: nodes.map(({ id, label }) => ({ id, label })), links };
}

function abridged(items: string[], most: number): string[] {
  return items.length > most ? [...items.slice(0, most), `and ${items.length - most} more`] : items;
}
