import { isUtf8 } from "node:buffer";
import { closeSync, existsSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { basename } from "node:path";
import { gunzipSync } from "node:zlib";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { limits } from "../shared/problem/syntax/limits.ts";
import { recordInput } from "./file-ledger.ts";
import type { FileOptions } from "./file-options.ts";
import { matAsProgram } from "./mat-file.ts";
import { inflated, limited, type Screener, textPieces, tooLarge } from "./screens/screen.ts";

/** The most that one input file may hold, after any gzip is undone. A JavaScript string ends near 512 MiB. */
export const maxFileBytes = 500 * 2 ** 20;

const binaryKinds: [signature: string, advice: string][] = [
  ["PK\x03\x04", "is a zip archive or a workbook; unpack it, or save the sheet as CSV"],
  ["\xd0\xcf\x11\xe0", "is an Excel workbook of the old kind, or has a password; save the sheet as CSV"],
  [
    "MATLAB 7.3 MAT",
    "is a MAT-file of version 7.3; save it again with the option '-v7', or as a .m case with savecase",
  ],
  ["BZh91AY", "is compressed with bzip2; unpack it first"],
  ["\xfd7zXZ", "is compressed with xz; unpack it first"],
];

const fileFaults = new Map([
  ["ENOENT", "no such file"],
  ["ENOTDIR", "no such file"],
  ["EISDIR", "is a folder, not a file"],
  ["EACCES", "permission denied"],
]);

export interface TextOptions extends FileOptions {
  readonly screen?: Screener;
}

export interface TextFile {
  readonly name: string;
  readonly text: string;
  /** Of a table that was no text, what need not be guessed. */
  readonly layout?: { readonly delimiter: string; readonly decimal?: "point"; readonly header?: boolean };
}

export function readText(path: string, options: TextOptions = {}): string {
  return decodeText(readBytes(path, options), path, options);
}

export function readBytes(written: string, options: TextOptions): Buffer {
  // A document's text is composed, and the name of a file from macOS may not be.
  const path = [written, written.normalize("NFD"), written.normalize()].find(existsSync) ?? written;
  try {
    const stats = statSync(path);
    recordInput(path);
    if (stats.size > maxFileBytes) throw tooLarge(path, maxFileBytes);
    // A pipe can be read only once.
    const kept = stats.isFile() ? undefined : [];
    // Measuring alone is quicker than screening.
    const isVast = !kept && /\.gz$/i.test(path) && statedSize(path, stats.size) > maxFileBytes;
    screenBytes(chunksOf(path, kept), path, isVast ? {} : options);
    return kept ? Buffer.concat(kept) : readFileSync(path);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new InputError(`${path}: ${fileFaults.get(code) ?? message}`);
  }
}

/** What the end of a gzip file says that it unpacks to. It is a hint only. */
function statedSize(path: string, size: number): number {
  const [file, end] = [openSync(path, "r"), Buffer.alloc(4)];
  readSync(file, end, 0, 4, Math.max(0, size - 4));
  closeSync(file);
  return end.readUInt32LE();
}

function* chunksOf(path: string, kept: Buffer[] | undefined): Generator<Buffer> {
  const [file, buffer] = [openSync(path, "r"), Buffer.allocUnsafe(2 ** 16)];
  try {
    for (let length = readSync(file, buffer); length > 0; length = readSync(file, buffer)) {
      const chunk = Buffer.from(buffer.subarray(0, length));
      kept?.push(chunk);
      yield chunk;
    }
  } finally {
    closeSync(file);
  }
}

/** Refuses a file that unpacks to too much, or that its screen refuses. A small one is left to its reader. */
export function screenBytes(packed: Iterable<Buffer>, name: string, options: TextOptions): void {
  const { maxBytes = maxFileBytes, screen } = options;
  const chunks = limited(inflated(limited(packed, name, maxBytes)), name, maxBytes);
  const start: Buffer[] = [];
  for (let length = 0; length < 2 ** 20; length += start[start.length - 1].length) {
    const { done, value } = chunks.next();
    if (done) return;
    start.push(value);
  }
  // It has no `return`, so a screen that stops early leaves the rest to be measured.
  const all = {
    [Symbol.iterator]: () => ({ next: () => (start.length > 0 ? { value: start.shift() as Buffer } : chunks.next()) }),
  };
  try {
    const head = Buffer.concat(start, 2 ** 16);
    const encoding = markedEncoding(head.toString("latin1", 0, 512)) ?? options.encoding ?? "utf-8";
    screen?.(pieceDecoder(encoding)(head), head)?.(textPieces(all, pieceDecoder(encoding)), name);
    for (const _ of all);
  } finally {
    chunks.return(undefined);
  }
}

/** Where a mark is one ASCII byte, Latin-1 is as good for counting, and quicker. */
function pieceDecoder(encoding: string): (bytes: Buffer) => string {
  try {
    const decoder = new TextDecoder(encoding);
    if (decoder.encoding !== "utf-8") return (bytes) => decoder.decode(bytes, { stream: true });
    return (bytes) => bytes.toString("latin1").replace(/^\xef\xbb\xbf/, "");
  } catch {
    // UTF-32 is not screened, and `decode` names an encoding that does not exist.
    return () => "";
  }
}

/**
 * The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, gzipped or not, with no byte-order mark and
 * every line ended by a bare line feed. Bytes that are not UTF-8 count as Windows-1252 unless an encoding is given:
 * numbers and punctuation are the same in every code page, so a wrong guess can only misspell a name. A MAT-file reads as the
 * MATLAB statements that would make its variables.
 */
export function decodeText(bytes: Uint8Array, name: string, options: TextOptions = {}): string {
  const { encoding, maxBytes = maxFileBytes } = options;
  const buffer = unpacked(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), name, maxBytes);
  const head = buffer.toString("latin1", 0, 512);
  if (head.startsWith("MATLAB 5.0 MAT")) return matAsProgram(buffer, name, Math.min(maxBytes, limits.caseBytes));
  const advice = binaryKinds.find(([signature]) => head.startsWith(signature))?.[1];
  if (advice) throw new InputError(`${name}: ${advice}`);
  // Version 4, and Octave's own formats, one of which is its default.
  if (/\.mat(\.gz)?$/i.test(name) && (head.includes("\0") || head.startsWith("# Created by Octave")))
    throw new InputError(`${name}: is not a MAT-file of version 5 to 7; save it again with the option '-v7'`);

  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(head)?.[1];
  const known = markedEncoding(head) ?? encoding ?? declared;
  let text = known === undefined ? decodeUnmarked(buffer, name, options) : decode(buffer, known, name);
  // Control-Z ends a file written under DOS.
  if (text.endsWith("\x1a")) text = text.slice(0, -1);
  if (text.includes("\0")) throw new InputError(`${name}: is not a text file`);
  // Files that were joined end to end keep their marks at the starts of lines.
  if (text.includes("\ufeff")) text = text.replace(/^\ufeff+/gm, "");
  // Names that differ only in Unicode form are one name.
  if (/[\u0300-\uffff]/.test(text)) text = text.normalize();
  return text.includes("\r") ? text.replace(/\r\r?\n|\r/g, "\n") : text;
}

/** A piece of a user's file, short and quoted, for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

export function unpacked(buffer: Buffer, name: string, maxBytes: number): Buffer {
  if (buffer.length > maxBytes) throw tooLarge(name, maxBytes);
  if (buffer[0] !== 0x1f || buffer[1] !== 0x8b) return buffer;
  try {
    return gunzipSync(buffer, { maxOutputLength: maxBytes });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge(name, maxBytes);
    throw new InputError(`${name}: is a damaged gzip file (${(error as Error).message})`);
  }
}

/** By the byte-order mark, or else by the zero bytes that UTF-16 puts beside every ASCII character. */
function markedEncoding(head: string): string | undefined {
  if (head.startsWith("\xff\xfe\0\0")) return "utf-32le";
  if (head.startsWith("\0\0\xfe\xff")) return "utf-32be";
  if (head.startsWith("\xff\xfe")) return "utf-16le";
  if (head.startsWith("\xfe\xff")) return "utf-16be";
  if (head.startsWith("\xef\xbb\xbf")) return "utf-8";
  const zeros = [0, 0];
  for (let k = 0; k < head.length; k++) if (head[k] === "\0") zeros[k % 2]++;
  if (Math.max(...zeros) <= head.length / 8) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function decodeUnmarked(buffer: Buffer, name: string, { note }: TextOptions): string {
  const text = buffer.toString("utf8");
  if (isUtf8(buffer)) return text;
  const head = text.slice(0, 2 ** 20);
  const [good, bad] = [/[^\p{ASCII}\ufffd]/gu, /\ufffd/g].map((pattern) => head.match(pattern)?.length ?? 0);
  // A stray byte does not make the rest of a UTF-8 file something else.
  if (good > 2 * bad) return text;
  const western = decode(buffer, "windows-1252", name);
  // Western words have accented letters here and there; other scripts have nothing else.
  const run = /\P{ASCII}{4,}/u.exec(western);
  if (run) {
    const line = western.slice(0, run.index).split("\n").length;
    note?.(
      `${name}:${line}: is not UTF-8, and ${quoted(run[0])} may be misspelt; name its code page with --encoding, such as windows-1251, gbk or shift_jis`,
    );
  }
  return western;
}

function decode(buffer: Buffer, encoding: string, name: string): string {
  try {
    if (encoding.startsWith("utf-32")) return decodeUtf32(buffer, encoding !== "utf-32be");
    const decoder = new TextDecoder(encoding, { fatal: true });
    if (decoder.encoding === "utf-8") return decoder.decode(buffer);
    // Streaming avoids a shortcut in Node 20 that reads Windows-1252 as Latin-1.
    return decoder.decode(buffer, { stream: true }) + decoder.decode();
  } catch (error) {
    const unknown = (error as NodeJS.ErrnoException).code === "ERR_ENCODING_NOT_SUPPORTED";
    throw new InputError(`${name}: ${unknown ? "no encoding is called" : "is not valid text in"} ${quoted(encoding)}`);
  }
}

function decodeUtf32(buffer: Buffer, littleEndian: boolean): string {
  let text = "";
  for (let at = 0; at < buffer.length; at += 4) {
    text += String.fromCodePoint(littleEndian ? buffer.readUInt32LE(at) : buffer.readUInt32BE(at));
  }
  return text;
}

/** A file's name without its folder and extension. */
export function stemOf(path: string): string {
  return basename(path)
    .normalize()
    .replace(/(?<=.)(\.[a-z]\w{0,6})?(\.gz)?$/i, "");
}
