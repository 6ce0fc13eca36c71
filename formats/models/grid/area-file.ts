import type { GridView } from "../../../shared/problem/models/grid/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { rowsOf } from "../../delimited/records.ts";
import { sniffDelimiter } from "../../delimited/sample.ts";
import { quoted } from "../../text.ts";

/** By bus number, its area. A row is a bus and an area, in that order unless a header says otherwise. */
export function parseAreas(source: string, name: string, grid: GridView): Map<number, string> {
  const text = source.replace(/^[ \t]*([#%]|sep=).*/gm, "");
  const rows = [...rowsOf(text, sniffDelimiter(text, name), name)];
  const isBusNumber = (cell: string): boolean =>
    /^\d+(\.\d*)?(e\+?\d+)?$/i.test(cell) && Number.isInteger(Number(cell));
  const first = rows.findIndex(({ cells }) => cells.some(isBusNumber));
  if (first < 0) throw new InputError(`${name}: has no rows of a bus number and an area`);
  const header = rows.slice(0, first).findLast(({ cells }) => cells.some((cell) => /^bus/i.test(cell)))?.cells ?? [];
  const busColumn = Math.max(
    header.findIndex((cell) => /^bus[ _]?(i|id|no\.?|number)?$/i.test(cell)),
    0,
  );
  const named = [/^(area|agent)/i, /^(zone|region)/i].map((word) => header.findIndex((cell) => word.test(cell)));
  const areaColumn = named.find((column) => column >= 0 && column !== busColumn) ?? (busColumn === 0 ? 1 : 0);

  const known = new Set(grid.buses.map((bus) => bus.id));
  const spellings = new Map<string, string>();
  const areas = new Map<number, string>();
  for (const { line, cells } of rows.slice(first)) {
    const fault = (column: number, cause: string): InputError =>
      new InputError(`${name}:${line}: column ${column + 1} ${cause}`);
    const [cell = "", written] = [cells[busColumn], cells[areaColumn]];
    const bus = Number(cell);
    if (!isBusNumber(cell)) throw fault(busColumn, `holds ${quoted(cell)}, which is not a bus number`);
    if (!known.has(bus)) throw fault(busColumn, `names bus ${bus}, which the case does not have`);
    if (!written) throw fault(areaColumn, `is empty, so bus ${bus} has no area`);
    const label = isBusNumber(written) ? String(Number(written)) : written;
    const area = spellings.get(label.toLowerCase()) ?? label;
    spellings.set(label.toLowerCase(), area);
    if ((areas.get(bus) ?? area) !== area) throw fault(areaColumn, `puts bus ${bus} in a second area`);
    areas.set(bus, area);
  }
  const absent = grid.buses.filter((bus) => bus.agent !== null && !areas.has(bus.id)).map((bus) => bus.id);
  if (absent.length > 0) {
    const more = absent.length > 10 ? ` and ${absent.length - 10} more` : "";
    throw new InputError(`${name}: gives no area to bus ${absent.slice(0, 10).join(", ")}${more}`);
  }
  return areas;
}
