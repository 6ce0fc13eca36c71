// Stata's .dta files of formats 110 to 119, which StataCorp describes under `help dta`.
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { overLimit, tableLimits } from "./samples.ts";

const DAY_MS = 86_400_000;
const EPOCH_MS = Date.UTC(1960, 0, 1);
/** The codes of byte, int, long, float and double, in three generations of the format. */
const TYPE_CODES = [
  [98, 105, 108, 102, 100],
  [251, 252, 253, 254, 255],
  [65530, 65529, 65528, 65527, 65526],
];
const WIDTHS = [1, 2, 4, 4, 8];
/** By type, the first number that stands for a missing value. Before format 113 an integer had just one, its largest. */
const MISSING = [101, 32741, 2147483621, 2 ** 127, 2 ** 1023];
const LONG_STRING = 32768;

const damage = (): Error => new Error("it is cut short, or its parts do not fit together");

export const isStata = (head: Buffer): boolean =>
  /^(<stata_dta>|[f-s][\cA\cB]\cA)/.test(head.toString("latin1", 0, 11));

/** Reads on from `at`, and throws at the file's end. A string has one character for each byte. */
function cursorOn(bytes: Buffer) {
  const isTagged = bytes[0] === 60;
  const isLittle = isTagged ? bytes[52] === 76 : bytes[1] === 2;
  const cursor = {
    at: 0,
    isLittle,
    format: isTagged ? Number(bytes.toString("latin1", 28, 31)) : bytes[0],
    take(width: number): number {
      cursor.at += width;
      if (cursor.at > bytes.length) throw damage();
      return cursor.at - width;
    },
    whole(width: number): number {
      const at = cursor.take(width);
      if (width === 8) return Number(isLittle ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
      return isLittle ? bytes.readUIntLE(at, width) : bytes.readUIntBE(at, width);
    },
    text: (width: number): string => bytes.toString("latin1", cursor.take(width), cursor.at).split("\0", 1)[0],
    /** Passes the tag if it is next. */
    passes(tag: string): boolean {
      const isNext = bytes.toString("latin1", cursor.at, cursor.at + tag.length) === tag;
      if (isNext) cursor.take(tag.length);
      return isNext;
    },
    /** Passes tags that must be next, in the formats that have them. */
    tags(text: string): void {
      if (isTagged && !cursor.passes(text)) throw damage();
    },
  };
  return cursor;
}

type Cursor = ReturnType<typeof cursorOn>;

/** The start of a file is enough to refuse it as too large. */
export function stataShape(
  head: Buffer,
  name: string,
  most: number,
  cursor = cursorOn(head),
): [rows: number, columns: number] {
  const { format } = cursor;
  if (!(format >= 110 && format <= 119))
    throw new InputError(`${name}: is in Stata's format ${format}; save it with saveold, as version 11 to 14`);
  cursor.at = format < 117 ? 4 : "<stata_dta><header><release>117</release><byteorder>LSF</byteorder><K>".length;
  const columns = cursor.whole(format === 119 ? 4 : 2);
  cursor.tags("</K><N>");
  const rows = cursor.whole(format < 118 ? 4 : 8);
  if (rows > tableLimits.rows) throw overLimit(name, tableLimits.rows, "rows");
  if (columns > tableLimits.columns) throw overLimit(name, tableLimits.columns, "columns");
  if (rows * columns > most) throw overLimit(name, most, "cells");
  return [rows, columns];
}

/** From the end of the shape to the start of the data. */
function variablesOf(cursor: Cursor, count: number): { name: string; type: number; style: string; labels: string }[] {
  const { format, take, whole, text, tags } = cursor;
  const nameWidth = format < 118 ? 33 : 129;
  const section = <T>(tag: string, read: () => T, length = count): T[] => {
    tags(`<${tag}>`);
    const entries = Array.from({ length }, read);
    tags(`</${tag}>`);
    return entries;
  };
  tags("</N>");
  section("label", () => take(format < 117 ? 81 : whole(format < 118 ? 1 : 2)), 1);
  section("timestamp", () => take(format < 117 ? 18 : whole(1)), 1);
  tags("</header>");
  section("map", () => take(8), format < 117 ? 0 : 14);
  const types = section("variable_types", () => whole(format < 117 ? 1 : 2));
  const names = section("varnames", () => text(nameWidth));
  section("sortlist", () => take(format === 119 ? 4 : 2), count + 1);
  const styles = section("formats", () => text(format < 114 ? 12 : format < 118 ? 49 : 57));
  const labels = section("value_label_names", () => text(nameWidth));
  section("variable_labels", () => take(format < 118 ? 81 : 321));
  tags("<characteristics>");
  for (; format < 117 ? whole(1) > 0 : cursor.passes("<ch>"); tags("</ch>")) take(whole(4));
  if (format < 117) take(4);
  tags("</characteristics><data>");
  return names.map((name, k) => ({ name, type: types[k], style: styles[k], labels: labels[k] }));
}

/** What follows the data: the long strings by their variable and observation, and the sets of value labels by name. */
function textsOf(
  cursor: Cursor,
  end: number,
): { strings: Map<string, string>; labelSets: Map<string, Map<number, string>> } {
  const { format, take, whole, text, tags, passes } = cursor;
  const [strings, labelSets] = [new Map<string, string>(), new Map<string, Map<number, string>>()];
  tags("</data><strls>");
  while (passes("GSO")) {
    const key = `${whole(4)} ${whole(format < 118 ? 4 : 8)}`;
    take(1);
    strings.set(key, text(whole(4)));
  }
  tags("</strls><value_labels>");
  for (; format < 117 ? cursor.at < end : passes("<lbl>"); tags("</lbl>")) {
    take(4);
    const name = text(format < 118 ? 36 : 132);
    const [length, size] = [whole(4), whole(4)];
    if (cursor.at + 8 * length + size > end) throw damage();
    const [offsets, values] = [0, 1].map(() => Array.from({ length }, () => whole(4) | 0));
    const start = cursor.at;
    const labelAt = (offset: number): string => {
      cursor.at = start + offset;
      return text(Math.min(Math.max(size - offset, 0), 244));
    };
    labelSets.set(name, new Map(values.map((value, k) => [value, labelAt(offsets[k])])));
    cursor.at = start + size;
  }
  tags("</value_labels>");
  return { strings, labelSets };
}

/** The names, and then each observation. As in R, a variable is its value labels if every value has one. */
export function* stataRows(bytes: Buffer, name: string, most: number): Generator<(string | number | Date | null)[]> {
  const cursor = cursorOn(bytes);
  const { format, isLittle, whole } = cursor;
  const [rows, count] = stataShape(bytes, name, most, cursor);
  const variables = variablesOf(cursor, count);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const getters = [view.getInt8, view.getInt16, view.getInt32, view.getFloat32, view.getFloat64];
  const start = cursor.at;
  let stride = 0;
  const fields = variables.map(({ type }) => {
    const kind = TYPE_CODES[format === 110 ? 0 : format < 117 ? 1 : 2].indexOf(type);
    const width = WIDTHS[kind] ?? (type === LONG_STRING ? 8 : format === 110 ? type - 127 : type);
    stride += width;
    return { kind, width, first: start + stride - width };
  });
  cursor.take(rows * stride);
  const { strings, labelSets } = textsOf(cursor, bytes.length);
  const readers = variables.map(({ type, style, labels }, k): ((row: number) => string | number | Date | null) => {
    const { kind, width, first } = fields[k];
    const split = [4, 2, 3][format - 117];
    if (kind < 0)
      return (row) => {
        cursor.at = first + row * stride;
        if (type !== LONG_STRING) return cursor.text(width);
        const key = `${whole(split)} ${whole(8 - split)}`;
        if (key !== "0 0" && !strings.has(key)) throw damage();
        return strings.get(key) ?? null;
      };
    const missing = MISSING[kind] + (format < 113 && kind < 3 ? 26 : 0);
    const numberAt = (row: number): number | null => {
      const value = getters[kind].call(view, first + row * stride, isLittle);
      return value < missing ? value : null;
    };
    const unit = /^%-?t?d/.test(style) ? DAY_MS : /^%-?tc/i.test(style) ? 1 : 0;
    let words = labelSets.get(labels);
    for (let row = 0; words && row < rows; row++)
      if (numberAt(row) !== null && !words.has(numberAt(row) as number)) words = undefined;
    return (row) => {
      const value = numberAt(row);
      return value === null ? null : unit ? new Date(EPOCH_MS + value * unit) : (words?.get(value) ?? value);
    };
  });
  yield variables.map((variable) => variable.name);
  for (let row = 0; row < rows; row++) yield readers.map((read) => read(row));
}
