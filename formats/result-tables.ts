import type { Views } from "../shared/problem/models/catalogue.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { Cell } from "./models/frontend.ts";
import { frontendOf } from "./models/frontends.ts";
import { hasNames, namedVectors } from "./named-vectors.ts";

/** A result as CSV files, by file name. The views add what a result does not hold, such as the limits of lines. */
export function resultTables(result: Result, views: Views = {}): Map<string, string> {
  const { status, objective, method, rounds, seconds, dropped, remarks = [] } = result;
  const { summary: more = [], ...rest } = frontendOf(result)?.tables(result, views) ?? vectorTables(result);
  const facts = [
    ...Object.entries({ status, objective, method, rounds, seconds }),
    ...more,
    ...(dropped ?? []).map((agent) => ["dropped_agent", agent]),
    ...remarks.map((remark) => ["note", remark]),
  ];
  const tables = { summary: [["key", "value"], ...facts.filter(([, value]) => value !== undefined)], ...rest };
  const { conflict, ray } = result;
  const causes = {
    ...(conflict && {
      conflict: [["agent", "constraint", "weight"], ...conflict.map((row) => [row.agent, row.constraint, row.weight])],
    }),
    ...(ray && { ray: [["agent", "variable", "weight"], ...ray.map((row) => [row.agent, row.variable, row.weight])] }),
  };
  return new Map(Object.entries({ ...tables, ...causes }).map(([name, rows]) => [`${name}.csv`, csvText(rows)]));
}

function vectorTables(result: Result): Record<string, Cell[][]> {
  const agents = Object.entries(result.agents);
  const x = result.x
    ? [["index", "value"], ...result.x.map((value, k) => [k, value])]
    : [
        ["agent", "index", "value"],
        ...agents.flatMap(([agent, own]) => (own.x ?? []).map((value, k) => [agent, k, value])),
      ];
  const [duals, prices] = (["duals", "prices"] as const).map((key) =>
    agents.flatMap(([agent, own]) =>
      Object.entries(own[key] ?? {}).flatMap(([name, values]) => values.map((value, k) => [agent, name, k, value])),
    ),
  );
  return {
    x,
    ...(hasNames(result) && { values: valueRows(result) }),
    ...(duals.length > 0 && { duals: [["agent", "constraint", "index", "multiplier"], ...duals] }),
    ...(prices.length > 0 && { prices: [["agent", "constraint", "index", "price"], ...prices] }),
  };
}

function valueRows(result: Result): Cell[][] {
  const rows = namedVectors(result).flatMap(({ agent, name, entries, width }) =>
    entries.map((value, k) => [agent, name, Math.floor(k / (width ?? 1)), width && k % width, value]),
  );
  return [["agent", "variable", "index", "column", "value"], ...rows];
}

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. Excel needs a byte-order mark for anything but ASCII. */
export function csvText(rows: readonly (readonly Cell[])[]): string {
  const field = (cell: Cell): string => {
    if (typeof cell !== "string") return String(cell ?? "");
    const text = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(cell) && !/^-[\d.]+$/.test(cell) ? `'${cell}` : cell;
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const text = rows.map((row) => `${row.map(field).join(",")}\n`).join("");
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}
