// Tables just past each limit, in the form of the cases of test/formats/past-limits.mjs.
import { readFileSync } from "node:fs";
import { crc32, deflateRawSync } from "node:zlib";

const MIB = 2 ** 20;
const [ROWS, COLUMNS, ENTRIES] = ["10,000,000 rows", "1,000,000 columns", "30,000,000 cells"];
const line = (count, cell, delimiter = ",") => `${new Array(count).fill(cell).join(delimiter)}\n`;
const names = (count, delimiter) => `${Array.from({ length: count }, (_, k) => `c${k}`).join(delimiter ?? ",")}\n`;

/** A zip archive of one sheet. `stated` is the size that it claims. */
export function workbook(sheet, stated = sheet.length) {
  const fields = (widths, ...values) =>
    Buffer.concat(values.map((value, k) => Buffer.from(Uint32Array.of(value).buffer, 0, widths[k])));
  const [locals, entries] = [[], []];
  let at = 0;
  for (const [name, data, size] of [
    ["xl/workbook.xml", "<workbook/>", 11],
    ["xl/worksheets/sheet1.xml", sheet, stated],
  ]) {
    const packed = deflateRawSync(data, { level: 1 });
    const common = fields("22244442", 20, 0, 8, 0, crc32(data), packed.length, size, name.length);
    locals.push(Buffer.concat([Buffer.from("PK\x03\x04"), common, Buffer.from(`\0\0${name}`), packed]));
    entries.push(Buffer.from("PK\x01\x02\x14\0"), common, Buffer.alloc(12), fields("4", at), Buffer.from(name));
    at += locals.at(-1).length;
  }
  const directory = Buffer.concat(entries);
  return Buffer.concat([
    ...locals,
    directory,
    Buffer.from("PK\x05\x06"),
    fields("422442", 0, 2, 2, directory.length, at, 0),
  ]);
}

/** The start of a Stata file that says it has so many rows and columns. */
export function stata(rows, columns) {
  const bytes = readFileSync(new URL("saved/pandas-119.dta", import.meta.url));
  bytes.writeUInt32LE(columns, bytes.indexOf("<K>") + 3);
  bytes.writeUInt32LE(rows, bytes.indexOf("<N>") + 3);
  return bytes;
}

const filling = (mib) => [mib, "7".repeat(MIB)];
const CELL = '<c r="A1"><v>1.5</v></c>';

export const TABLES = {
  "table-size.csv": ["500 MiB", ["remark,y\n", [501 * 1024, `${"a".repeat(1021)},1\n`]]],
  "table-columns.csv": [COLUMNS, [() => names(1e6 + 1), [12, line(1e6 + 1, "1.5")]]],
  "table-columns.tsv": [COLUMNS, ["A title\n\n", [12, line(1e6 + 1, '"1,5"', "\t")]]],
  "table-columns-utf16.csv": [COLUMNS, [[12, line(1e6 + 1, "1,5", ";")]], undefined, "utf16le"],
  "table-rows.csv": [ROWS, ["x,ward,y\n", [1e7 + 1, "0.000000e+00,the north wing,12.345678\n"]]],
  "table-rows.txt": [ROWS, ["x y\n", [1e7 + 1, "1 2\r\n"]]],
  "table-entries.csv": [ENTRIES, [names(31), [967_742, line(31, "-0.12345678")]]],
  "table-gaps.csv": [ENTRIES, [names(31), [967_742, `1${line(31, "")}`]]],
  "table-rows.libsvm": [ROWS, [[1e7 + 1, "1 3:0.5\n"]]],
  "table-entries.libsvm": [ENTRIES, [[3e6 + 1, `1${names(10, " ").replace(/ ?c(\d)/g, " 10$1:0.125")}`]]],
  "table-columns.libsvm": ["1,000,000 features", [[5e6, "1 3:0.5 14:1 200:1e-3\n"], "1 1000001:1\n"]],
  "table-rows.dta": [ROWS, [() => stata(1e7 + 1, 6), filling(400)]],
  "table-columns.dta": [COLUMNS, [() => stata(1, 1e6 + 1), filling(400)]],
  "table-cells.dta": [ENTRIES, [() => stata(1e6, 31), filling(250)]],
  "table-size.xlsx": ["64 MiB", ["PK\x03\x04", filling(400)]],
  "table-unzipped.xlsx": ["200 MiB", [() => workbook(Buffer.alloc(201 * MIB, CELL))]],
  "table-lying.xlsx": ["damaged workbook", [() => workbook(Buffer.alloc(400 * MIB, CELL), MIB)]],
  "table-cells.xlsx": [ENTRIES, [() => workbook(`${CELL.repeat(8e6)}<c r="XFD2000"><v>1</v></c>`)]],
};
