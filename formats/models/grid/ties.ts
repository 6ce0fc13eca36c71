// A table of the lines between operators' cases, per unit on 100 MVA.

import type { Branch } from "../../../shared/problem/models/grid/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { Tie } from "../../../shared/problem/syntax/party.ts";
import { listed, suggestion } from "../../../shared/problem/syntax/wording.ts";
import { openSheet } from "../../delimited/sheet.ts";
import type { LoadOptions } from "../../load-options.ts";
import { quoted, type TextFile } from "../../text.ts";
import type { CaseRow } from "./matpower/case-tables.ts";
import { branchFigures } from "./matpower/read-case.ts";

const NEEDED = ["from_area", "from_bus", "to_area", "to_bus", "r", "x", "b", "rate_mva"];
const DEFAULTS: Record<string, number> = { ratio: 1, shift: 0, angmin: -360, angmax: 360, status: 1 };
/** MATPOWER's names, and others that people give. */
const ALIASES = new Map(
  Object.entries({ fbus: "frombus", tbus: "tobus", rate: "ratemva", ratea: "ratemva", tap: "ratio", angle: "shift" }),
);

export interface TieRow extends Omit<Tie, "line"> {
  readonly line: Omit<NonNullable<Tie["line"]>, "island">;
  /** From its first party's bus to its second's. */
  readonly buses: number[];
  readonly figures: Omit<Branch, "from" | "to" | "inService">;
  readonly fault: CaseRow["fault"];
}

/** Two operators may write one line in either direction, and parallel lines in any order. Both come to the same names. */
export function readTies({ name, text, layout }: TextFile, { model, decimal, note }: LoadOptions): TieRow[] {
  const sheet = openSheet(text, name, { decimal, ...layout, named: true, header: true, note });
  const written = sheet.header?.cells ?? [];
  const titles = written.map((cell) => cell.toLowerCase().replace(/[([](p\.?u\.?|deg\w*)[)\]]$|_pu$|[^a-z]/g, ""));
  const all = [...NEEDED, ...Object.keys(DEFAULTS)];
  const keys = titles.map((title) => all.find((key) => key.replace("_", "") === (ALIASES.get(title) ?? title)));
  const twice = keys.find((key, k) => key && keys.indexOf(key) < k);
  if (twice) throw new InputError(`${name}: has two columns for ${twice}`);
  const lacking = NEEDED.filter((key) => !keys.includes(key));
  if (lacking.length > 0)
    throw new InputError(`${name}: has no column ${listed(lacking)}; a table of ties starts with ${NEEDED.join()}`);
  for (const title of written.filter((_, k) => !keys[k]))
    note?.(`${name}: the column ${quoted(title)} is left out${suggestion(title, Object.keys(DEFAULTS))}`);

  const ties = [...sheet.rows()].flatMap((row, k): TieRow[] => {
    const fault = (cause: string): InputError => new InputError(`${name}:${row.line}: this tie ${cause}`);
    const cell = (key: string): string => row.cells[keys.indexOf(key)]?.trim() ?? "";
    const number = (key: string): number =>
      cell(key) === "" && key in DEFAULTS ? DEFAULTS[key] : sheet.number(row, keys.indexOf(key));
    if (number("status") === 0) return [];
    const ends = ["from", "to"].map((end): [string, number] => {
      const [area, bus] = [cell(`${end}_area`), number(`${end}_bus`)];
      if (area === "" || !Number.isSafeInteger(bus))
        throw fault(`needs a ${end}_area, and a whole number as ${end}_bus`);
      return [area, bus];
    });
    const [from, to] = ends.map(([area]) => area.toLowerCase());
    if (from === to) throw fault(`has both ends in ${ends[0][0]}; put it in that case's own branches`);
    const [r, x, b, rate_mva, ratio, shift, least, most] = all.slice(4).map(number);
    const isReversed = from > to && (ratio || 1) === 1 && shift === 0;
    const [angmin, angmax] = isReversed ? [0 - most, 0 - least] : [least, most];
    const cells = [0, 1, r, x, b, rate_mva, 0, 0, ratio, shift, 1, angmin, angmax];
    const at = (column: number): number => cells[column - 1];
    const figures = branchFigures({ width: cells.length, number: at, bound: at, fault }, model === "ac", true, 100);
    const angles = { angmin: figures.minAngle ?? -360, angmax: figures.maxAngle ?? 360 };
    const oriented = isReversed ? ends.toReversed() : ends;
    const parties = oriented.map(([area]) => area.toLowerCase());
    const terms = { r, x, b, rate_mva, ratio: ratio || 1, shift, ...angles };
    const buses = oriented.map(([, bus]) => bus);
    const label = `${parties[0]} ${buses[0]} to ${parties[1]} ${buses[1]}`;
    return [{ name: label, parties, terms, line: { row: k, ends, isReversed }, buses, figures, fault }];
  });
  const counts = new Map<string, number>();
  const sorted = ties.sort((a, b) => (JSON.stringify(a.terms) < JSON.stringify(b.terms) ? -1 : 1));
  const named = sorted.map((tie) => {
    const count = counts.set(tie.name, (counts.get(tie.name) ?? 0) + 1).get(tie.name);
    return count === 1 ? tie : { ...tie, name: `${tie.name} (circuit ${count})` };
  });
  return named.sort((a, b) => a.line.row - b.line.row);
}
