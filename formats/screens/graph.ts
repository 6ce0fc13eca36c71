// Counts the nodes and links of a network file.
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { grouped, limits } from "../../shared/problem/syntax/limits.ts";
import { DistinctWords, limited } from "./screen.ts";

/** A node of GraphML or GML, which have no room for too many links; or a line of two plain names and some numbers. */
const ITEM = /<(?:\w+:)?node\s|\bnode\s*\[|^(\w+)[ \t,;|]+(\w+)(?:[ \t,;|]+[\d.e+-]+| \{.*)*\r?$/gm;

export function screenGraph(pieces: Iterable<string>, name: string): void {
  const [nodes, links] = [new DistinctWords(limits.agents), new DistinctWords(limits.links)];
  let [declared, isMarkup] = [0, false];
  for (const text of limited(pieces, name, limits.graphBytes, "network")) {
    isMarkup ||= /<graphml|\bgraph\s*\[/i.test(text);
    for (const [item, from, to] of text.toLowerCase().matchAll(ITEM)) {
      if (from === undefined) declared++;
      // The first line may be a header.
      else if (!isMarkup && (nodes.size > 0 || /\d/.test(item))) {
        nodes.add(from);
        nodes.add(to);
        if (from !== to) links.add(from < to ? `${from} ${to}` : `${to} ${from}`);
      }
      const key = Math.max(declared, nodes.size) > limits.agents ? "agents" : links.size > limits.links && "links";
      if (key) throw new InputError(`${name}: the limit is ${grouped(limits[key])} ${key}`);
    }
  }
}
