// A first pass over a large file, in constant memory, so that one that is past a limit is refused before it is loaded.
import { createRequire } from "node:module";
import type * as Minizlib from "minizlib";
import { InputError } from "../../shared/problem/syntax/input-error.ts";

/**
 * Throws once it has counted past a limit. It may count too few but never too many: the reader has the last word.
 * A piece ends with a line, or else between words, if it can.
 */
export type Screen = (pieces: Iterable<string>, name: string) => void;

/** Chooses a screen by the start of a file. */
export type Screener = (head: string, bytes: Uint8Array) => Screen | undefined;

export function tooLarge(name: string, maxBytes: number, kind = "file"): InputError {
  return new InputError(`${name}: is larger than the limit of ${Math.round(maxBytes / 2 ** 20)} MiB for one ${kind}`);
}

export function* limited<T extends { length: number }>(
  pieces: Iterable<T>,
  name: string,
  maxBytes: number,
  kind?: string,
): Generator<T> {
  let length = 0;
  for (const piece of pieces) {
    length += piece.length;
    if (length > maxBytes) throw tooLarge(name, maxBytes, kind);
    yield piece;
  }
}

/** Undoes any gzip. It stops at damage, which reading the whole file will name. */
export function* inflated(chunks: Iterable<Buffer>): Generator<Buffer> {
  let gunzip: Minizlib.Gunzip | false | undefined;
  let isDamaged = false;
  for (const chunk of chunks) {
    if (gunzip === undefined) {
      // Node's own streams cannot be read synchronously.
      const library = (): typeof Minizlib => createRequire(import.meta.url)("minizlib");
      gunzip = chunk[0] === 0x1f && chunk[1] === 0x8b && new (library().Gunzip)({});
      if (gunzip) gunzip.on("error", () => (isDamaged = true));
    }
    if (!gunzip) yield chunk;
    // A byte unpacks to a thousand at most.
    for (let at = 0; gunzip && at < chunk.length; at += 2 ** 12) {
      gunzip.write(chunk.subarray(at, at + 2 ** 12));
      if (isDamaged) return;
      const output = gunzip.read();
      if (output) yield output;
    }
  }
}

const PIECE = 2 ** 16;

export function* textPieces(chunks: Iterable<Buffer>, decode: (bytes: Buffer) => string): Generator<string> {
  let rest = "";
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PIECE) {
      const text = rest + decode(chunk.subarray(at, at + PIECE));
      const end = text.lastIndexOf("\n") + 1 || (text.length < PIECE ? 0 : text.lastIndexOf(" ") + 1 || text.length);
      rest = text.slice(end);
      if (end > 0) yield text.slice(0, end);
    }
  }
  yield `${rest}\n`;
}

/** Counts distinct words, up to `most` and one, by their hashes alone. */
export class DistinctWords {
  size = 0;
  readonly #marks: Int32Array;

  constructor(most: number) {
    this.#marks = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * most)));
  }

  add(text: string, from = 0, to: number = text.length): void {
    let [slot, mark] = [1, 1];
    for (let k = from; k < to; k++) {
      slot = Math.imul(slot ^ (slot >>> 15) ^ text.charCodeAt(k), 0x85ebca6b);
      mark = Math.imul(mark ^ (mark >>> 13) ^ text.charCodeAt(k), 0xc2b2ae35);
    }
    const last = this.#marks.length - 1;
    for (slot = (slot ^ (slot >>> 15)) & last; this.#marks[slot] !== mark; slot = (slot + 1) & last) {
      if (this.#marks[slot] !== 0) continue;
      this.#marks[slot] = mark;
      this.size++;
      return;
    }
  }
}
