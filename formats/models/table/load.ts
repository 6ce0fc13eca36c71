// From a table's file, of any kind, to delimited text. A workbook's rows keep their numbers as lines.
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { limited, type Screener } from "../../screens/screen.ts";
import {
  decodeText,
  maxFileBytes,
  readBytes,
  screenBytes,
  type TextFile,
  type TextOptions,
  unpacked,
} from "../../text.ts";
import { tableLimits } from "./samples.ts";
import { type ScreenOptions, tableScreen } from "./screen.ts";
import { isStata, stataRows, stataShape } from "./stata.ts";

const MOST_ZIPPED = 64 * 2 ** 20;

const isZip = (head: Buffer): boolean => head.toString("latin1", 0, 4) === "PK\x03\x04";

function cellText(cell: unknown): string {
  if (cell instanceof Date) return cell.toISOString().replace("T00:00:00.000Z", "");
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  if (typeof cell !== "string") return String(cell ?? "");
  const text = cell.replace(/[\t\r\n]+/g, " ");
  // The space keeps a last backslash from escaping the quote.
  return text.includes('"') ? `"${text.replaceAll('"', '""')} "` : text;
}

/** Numbers that a file holds as such leave no doubt of the decimal mark. */
function delimited(rows: Iterable<unknown[]>, name: string, maxBytes: number): Required<Omit<TextFile, "name">> {
  let hasFractions = false;
  function* lines(): Generator<string> {
    for (const row of rows) {
      hasFractions ||= row.some((cell) => typeof cell === "number" && !Number.isInteger(cell));
      yield `${row.map(cellText).join("\t")}\n`;
    }
  }
  const text = [...limited(lines(), name, maxBytes, "table, as text")].join("");
  return { text, layout: { delimiter: "\t", ...(hasFractions ? { decimal: "point" } : {}) } };
}

/** Reads the file of that name, unless its bytes are given. */
export async function loadTable(
  name: string,
  options: TextOptions & ScreenOptions,
  upload?: Buffer,
): Promise<TextFile> {
  const { maxBytes = maxFileBytes } = options;
  const most = options.readsSome ? tableLimits.cells : tableLimits.entries;
  const screen: Screener = (text, start) => {
    const head = Buffer.from(start);
    if (isStata(head)) return void stataShape(head, name, most);
    if (!isZip(head)) return tableScreen(text, name, options);
    return (pieces) => {
      for (const _ of limited(pieces, name, MOST_ZIPPED, "workbook"));
    };
  };
  if (upload) screenBytes([upload], name, { ...options, screen });
  const bytes = unpacked(upload ?? readBytes(name, { ...options, screen }), name, maxBytes);
  if (!isZip(bytes) && !isStata(bytes)) return { name, text: decodeText(bytes, name, options) };
  try {
    const isWorkbook = isZip(bytes);
    const rows = isWorkbook
      ? await (await import("./workbook.ts")).workbookRows(bytes, name, most, options)
      : stataRows(bytes, name, most);
    const { text, layout } = delimited(rows, name, maxBytes);
    if (isWorkbook) return { name, text: text.normalize(), layout };
    return { name, text: decodeText(Buffer.from(text, "latin1"), name, options), layout: { ...layout, header: true } };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${name}: is a damaged ${isZip(bytes) ? "workbook" : "Stata file"} (${(error as Error).message})`,
    );
  }
}
