import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { blanks, type Row, rowsOf } from "../delimited/records.ts";
import { quoted } from "../text.ts";
import type { Drawing } from "./drawing.ts";

const endName =
  /^(source|target|from|to|src|dst|dest|destination|tail|head|start|end|node|vertex|agent|bus|id)([ _-]?(node|id|bus|[12ab]))*$/i;

/** One link a line: two names, then anything, such as a weight. */
export function parseEdgeList(source: string, name: string): Drawing {
  // NetworkX writes each edge's attributes as a Python dict.
  const text = source.replace(/^[ \t]*(#|%|sep=).*|[ \t](\{|# ).*/gm, "");
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  const delimiter =
    ["\t", ";", ",", "|"].find(
      (mark) => lines.filter((line) => line.trim().includes(mark)).length > lines.length / 2,
    ) ?? blanks;
  const rows = withoutHeader([...rowsOf(text, delimiter, name)]);
  const drawing: Drawing = { nodes: [], edges: [] };
  const seen = new Map<string, string>();
  for (const { line, cells } of rows) {
    // As in a file of areas, a name is the same in any letter case, and keeps its first spelling.
    const [source, target] = cells.slice(0, 2).map((cell) => {
      if (cell && !seen.has(cell.toLowerCase())) {
        seen.set(cell.toLowerCase(), cell);
        drawing.nodes.push({ id: cell, line });
      }
      return seen.get(cell.toLowerCase());
    });
    if (!source || !target) {
      throw new InputError(
        `${name}:${line}: a link needs two nodes, but this row has only ${quoted(source || target || cells.join(" "))}`,
      );
    }
    drawing.edges.push({ source, target, line });
  }
  return drawing;
}

/** A header, with any titles above it, is known by its words or by standing over numbers, and names no node of a later row. */
function withoutHeader(rows: Row[]): Row[] {
  const isNumbered = ({ cells }: Row): boolean => /^\d+$/.test(cells[0]) && /^\d+$/.test(cells[1] ?? "");
  const recurs = (k: number): boolean =>
    rows
      .slice(k + 1)
      .some(({ cells }) => cells.slice(0, 2).some((cell) => cell && rows[k].cells.slice(0, 2).includes(cell)));
  const firstNumbered = rows.findIndex(isNumbered);
  const isHeader = ({ cells }: Row, k: number): boolean =>
    (cells.slice(0, 2).every((cell) => endName.test(cell)) ||
      k === firstNumbered - 1 ||
      (!cells[1] && /\D/.test(cells[0]))) &&
    !recurs(k);
  const top = rows
    .slice(0, 10)
    .findLastIndex((row, k) => isHeader(row, k) && !rows.slice(0, k).some((_, j) => recurs(j)));
  return rows.slice(top + 1);
}
