import { InputError } from "../shared/problem/syntax/input-error.ts";
import { listed, suggestion } from "../shared/problem/syntax/wording.ts";
import { openSheet } from "./delimited/sheet.ts";
import { quoted } from "./text.ts";

/** The rows of a CSV or TSV file of numbers, all of one length. Titles and a header are passed over. */
export function parseNumberRows(text: string, name: string): number[][] {
  const sheet = openSheet(text, name);
  return Array.from(sheet.rows(), (row) => row.cells.map((_, column) => sheet.number(row, column)));
}

/** One column of a table, by its header or by its position from 0. The others may hold anything. */
export function parseColumn(text: string, name: string, wanted: string | number): number[] {
  const sheet = openSheet(text, name, { named: true });
  const headers = sheet.header?.cells ?? [];
  const title = String(wanted);
  if (headers.indexOf(title) !== headers.lastIndexOf(title))
    throw new InputError(`${name}: has two columns called ${quoted(title)}`);
  const column = typeof wanted === "number" && !headers.includes(title) ? wanted : headers.indexOf(title);
  if (column >= 0 && column < sheet.width) return Array.from(sheet.rows(), (row) => sheet.number(row, column));
  const others =
    headers.length > 0
      ? suggestion(title, headers) || `; it has ${listed(headers)}`
      : `; it has ${sheet.width} and no header`;
  throw new InputError(`${name}: has no column ${quoted(title)}${others}`);
}
