// Level 5 MAT-files, as MATLAB (-v6, -v7), Octave and SciPy write them. The layout is that of MathWorks' "MAT-File Format".
import { inflateSync } from "node:zlib";
import { InputError } from "../shared/problem/syntax/input-error.ts";

interface Element {
  readonly type: number;
  readonly data: Buffer;
}

const [MATRIX, COMPRESSED, UTF8] = [14, 15, 16];
const CLASSES = { cell: 1, struct: 2, char: 4, sparse: 5, double: 6, uint64: 15 };
const COMPLEX = 0x800;
const MOST_DEPTH = 8;
const NAME = /^[a-z]\w*$/i;

/** By data type: the bytes of one number, and how DataView reads it. 17 and 18 are UTF-16 and UTF-32. */
const NUMBERS = new Map<number, readonly [number, Extract<keyof DataView, `get${string}`>]>([
  [1, [1, "getInt8"]],
  [2, [1, "getUint8"]],
  [3, [2, "getInt16"]],
  [4, [2, "getUint16"]],
  [5, [4, "getInt32"]],
  [6, [4, "getUint32"]],
  [7, [4, "getFloat32"]],
  [9, [8, "getFloat64"]],
  [12, [8, "getBigInt64"]],
  [13, [8, "getBigUint64"]],
  [17, [2, "getUint16"]],
  [18, [4, "getUint32"]],
]);

/**
 * The file's variables as MATLAB assignments. What has no literal, such as a sparse matrix, becomes a name that nothing defines,
 * so that it is a fault only where it is used. Neither the unpacked data nor the text may pass `maxBytes`.
 */
export function matAsProgram(file: Buffer, name: string, maxBytes: number): string {
  const isLittle = file.toString("latin1", 126, 128) === "IM";
  const damaged = (cause: string): InputError => new InputError(`${name}: is a damaged MAT-file (${cause})`);
  const tooLarge = (): InputError =>
    new InputError(`${name}: unpacks to more than ${Math.round(maxBytes / 2 ** 20)} MiB`);
  const left = { bytes: maxBytes, text: maxBytes };
  const lines: string[] = [];

  function elementsOf(buffer: Buffer): Element[] {
    const elements: Element[] = [];
    for (let at = 0; at < buffer.length; ) {
      if (at + 8 > buffer.length) throw damaged("it ends too soon");
      const [first, second] = [at, at + 4].map((from) =>
        isLittle ? buffer.readUInt32LE(from) : buffer.readUInt32BE(from),
      );
      const isSmall = first >>> 16 > 0;
      const [type, length, start] = isSmall ? [first & 0xffff, first >>> 16, at + 4] : [first, second, at + 8];
      if (start + length > buffer.length) throw damaged("it ends too soon");
      if (type === 0) throw damaged("an element has no type");
      elements.push({ type, data: buffer.subarray(start, start + length) });
      at += isSmall ? 8 : 8 + (type === COMPRESSED ? length : 8 * Math.ceil(length / 8));
    }
    return elements;
  }

  function numbersOf(element: Element | undefined): Float64Array {
    const [size, read] = NUMBERS.get(element?.type ?? 0) ?? [];
    if (!element || !size || !read) throw damaged("an array lacks its numbers");
    if (element.data.length / size > left.text / 2) throw tooLarge();
    const view = new DataView(element.data.buffer, element.data.byteOffset, element.data.length);
    return new Float64Array(Math.floor(view.byteLength / size)).map((_, k) => Number(view[read](k * size, isLittle)));
  }

  function arrayOf({ data }: Element): {
    kind: number;
    isComplex: boolean;
    shape: number[];
    own: string;
    rest: Element[];
  } {
    const [flags, shape, own, ...rest] = elementsOf(data);
    if (!flags) return { kind: CLASSES.double, isComplex: false, shape: [0, 0], own: "", rest };
    const [bits] = numbersOf(flags);
    const sizes = Array.from(numbersOf(shape).subarray(0, 32));
    return {
      kind: bits & 0xff,
      isComplex: (bits & COMPLEX) > 0,
      shape: sizes,
      own: own?.data.toString("latin1") ?? "",
      rest,
    };
  }

  /** A matrix is stored column by column. */
  function rowsOf<T>(entries: ArrayLike<T>, [rows, columns]: number[]): T[][] {
    if (rows < 0 || entries.length !== rows * columns) throw damaged("an array does not have its size");
    return Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entries[j * rows + i]));
  }

  function literalOf(element: Element, depth: number): string {
    const { kind, isComplex, shape, rest } = arrayOf(element);
    if (shape.includes(0)) return "[]";
    if (shape.length !== 2 || depth > MOST_DEPTH) return "array_of_more_dimensions";
    if (kind === CLASSES.cell) return `{${rest.map((item) => literalOf(item, depth + 1)).join("; ")}}`;
    if (kind === CLASSES.char) {
      const characters =
        rest[0]?.type === UTF8
          ? [...rest[0].data.toString()]
          : Array.from(numbersOf(rest[0]), (code) => String.fromCharCode(code));
      const rows = shape[0] === 1 ? [characters] : rowsOf(characters, shape);
      const texts = rows.map(
        (row) =>
          `'${row
            .join("")
            .replace(/\p{Cc}/gu, " ")
            .replace(/['‘’]/g, "''")}'`,
      );
      return texts.length === 1 ? texts[0] : `{${texts.join("; ")}}`;
    }
    if (kind < CLASSES.double || kind > CLASSES.uint64) return kind === CLASSES.sparse ? "sparse_matrix" : "object";
    if (isComplex && numbersOf(rest[1]).some(Boolean)) return "complex_matrix";
    const rows = rowsOf(numbersOf(rest[0]), shape).map((row) => row.join(" ").replaceAll("Infinity", "Inf"));
    return `[${rows.join("; ")}]`;
  }

  function assign(path: string, element: Element, depth: number): void {
    const { kind, shape, rest } = arrayOf(element);
    if (kind !== CLASSES.struct || shape.some((size) => size !== 1) || depth > MOST_DEPTH) {
      const line = `${path} = ${literalOf(element, depth)};\n`;
      left.text -= line.length;
      if (left.text < 0) throw tooLarge();
      lines.push(line);
      return;
    }
    const [[width], names] = [numbersOf(rest[0]), rest[1]?.data];
    rest.slice(2).forEach((value, k) => {
      const [field] = names.toString("latin1", k * width, (k + 1) * width).split("\0");
      if (NAME.test(field)) assign(`${path}.${field}`, value, depth + 1);
    });
  }

  function unpacked(element: Element): Element[] {
    if (element.type !== COMPRESSED) return [element];
    let data: Buffer;
    try {
      data = inflateSync(element.data, { maxOutputLength: Math.max(1, left.bytes) });
    } catch (error) {
      throw error instanceof RangeError ? tooLarge() : damaged((error as Error).message);
    }
    left.bytes -= data.length;
    return elementsOf(data);
  }

  if (file.length < 128) throw damaged("it ends too soon");
  for (const element of elementsOf(file.subarray(128)).flatMap(unpacked)) {
    const own = element.type === MATRIX ? arrayOf(element).own : "";
    if (NAME.test(own)) assign(own, element, 0);
  }
  return lines.join("");
}
