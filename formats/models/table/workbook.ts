// Excel's .xlsx files. This module and its libraries are loaded only for one.
import readWorkbook from "read-excel-file/universal";
import { fromBufferPromise } from "yauzl";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import { tooLarge } from "../../screens/screen.ts";
import { quoted, type TextOptions } from "../../text.ts";
import { overLimit, tableLimits } from "./samples.ts";

const MOST_UNZIPPED = 200 * 2 ** 20;
/** The address of a row, or of a cell that is not empty. */
const address = /<(?:\w+:)?(?:row|c)\s[^<>]*?\br=["']([A-Z]*)(\d+)[^<>]*(?<!\/)>/g;

/** The reader unzips all that it is given and fills in each sheet to a rectangle, so both are measured first. */
async function requireSmall(bytes: Buffer, name: string, most: number): Promise<void> {
  const zip = await fromBufferPromise(bytes);
  const entries = [];
  for await (const entry of zip.eachEntry()) if (/\.(xml|rels)$/.test(entry.fileName)) entries.push(entry);
  if (!entries.some(({ fileName }) => fileName === "xl/workbook.xml"))
    throw new InputError(`${name}: is a zip archive, and no .xlsx workbook; unpack it, or save the sheet as CSV`);
  if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > MOST_UNZIPPED)
    throw tooLarge(name, MOST_UNZIPPED, "workbook, unzipped");
  let cells = 0;
  for (const entry of entries) {
    let [rows, widest, rest] = [0, "", ""];
    const area = (): number => rows * [...widest].reduce((width, letter) => 26 * width + letter.charCodeAt(0) - 64, 0);
    // The stream fails as soon as it is longer than its entry says.
    for await (const chunk of await zip.openReadStreamPromise(entry)) {
      const text = rest + chunk.toString("latin1");
      for (const [, letters, row] of text.matchAll(address)) {
        rows = Math.max(rows, Number(row));
        if (letters.length > widest.length || (letters.length === widest.length && letters > widest)) widest = letters;
      }
      rest = text.slice(-200);
      if (rows > tableLimits.rows) throw overLimit(name, tableLimits.rows, "rows");
      if (cells + area() > most) throw overLimit(name, most, "cells");
    }
    cells += area();
  }
}

/** Of the first sheet that has any. */
export async function workbookRows(
  bytes: Buffer,
  name: string,
  most: number,
  { note }: TextOptions,
): Promise<unknown[][]> {
  await requireSmall(bytes, name, most);
  const [first, ...others] = (await readWorkbook(new Blob([bytes]))).filter(({ data }) => data.length > 0);
  if (others.length > 0)
    note?.(
      `${name}: sheet ${quoted(first.sheet)} is read, and not ${listed(others.map(({ sheet }) => quoted(sheet)))}`,
    );
  return first?.data ?? [];
}
