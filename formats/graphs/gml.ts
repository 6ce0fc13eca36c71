import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { quoted } from "../text.ts";
import type { Drawing } from "./drawing.ts";

const entities: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** GML is nested lists of keys and values. Only those directly inside a graph's `node` and `edge` lists count. */
export function parseGml(text: string, name: string): Drawing {
  const drawing: Drawing = { nodes: [], edges: [] };
  const open: { key: string; line: number; values: Map<string, string> }[] = [];
  let key: string | undefined;
  let line = 1;
  const fault = (cause: string, at = line): InputError => new InputError(`${name}:${at}: ${cause}`);

  const close = (): void => {
    const list = open.pop();
    if (!list || key !== undefined) throw fault(list ? `${quoted(key ?? "")} has no value` : "this ] closes no list");
    if (open.length !== 1 || open[0].key !== "graph") return;
    const need = (field: string): string => {
      const value = list.values.get(field);
      if (value === undefined) throw fault(`this ${list.key} has no ${field}`, list.line);
      return value;
    };
    if (list.key === "node") drawing.nodes.push({ id: need("id"), label: list.values.get("label"), line: list.line });
    if (list.key === "edge") drawing.edges.push({ source: need("source"), target: need("target"), line: list.line });
  };

  for (const [token] of text.matchAll(/\n|#.*|"[^"]*"?|[[\]]|[^\s[\]"]+/g)) {
    if (token === "]") close();
    else if (token === "\n" || token.startsWith("#")) line += Number(token === "\n");
    else if (key === undefined) {
      if (!/^[\p{L}_]/u.test(token)) throw fault(`expected a key, but found ${quoted(token)}`);
      key = token.toLowerCase();
    } else {
      if (token === "[") open.push({ key, line, values: new Map() });
      else if (!token.startsWith('"')) open.at(-1)?.values.set(key, token);
      else if (token.length > 1 && token.endsWith('"')) open.at(-1)?.values.set(key, unescaped(token.slice(1, -1)));
      else throw fault("this quote is never closed");
      line += token.split("\n").length - 1;
      key = undefined;
    }
  }
  if (open.length > 0) throw fault("this list is never closed; the file may be cut short", open.at(-1)?.line);
  return drawing;
}

function unescaped(text: string): string {
  return text.replace(/&(?:#(\d{1,6})|(amp|lt|gt|quot|apos));/g, (_, code?: string, entity?: string) =>
    code ? String.fromCodePoint(Number(code)) : entities[entity ?? ""],
  );
}
