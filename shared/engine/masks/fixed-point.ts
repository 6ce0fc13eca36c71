// Numbers as whole multiples of 2^-128 modulo 2^256, in two's complement: eight words each, the lowest first.
// Sums of them are exact, so masks cancel exactly and the order of a sum does not matter.
import { kernelArray, placeOf } from "../../linalg/slab.ts";

const WORDS = 8;
export const UNIT = 2 ** -128;
/** A total must be smaller than this. */
export const RANGE = 2 ** 127;

const WORD = 2 ** 32;
/** A double's biased exponent less this is the place of the lowest bit of its mantissa. */
const LOWEST_BIT = 1075 - 128;
/** The words that are added at a time, which stay in the cache. */
const PIECE = 4096;

let workspace: Float64Array;
let encoded = new Int32Array(0);

/** Drops what is under the unit. Each value must be within the range. The words hold until the next call. */
export function encode(values: Float64Array): Int32Array {
  if (encoded.length < WORDS * values.length) encoded = new Int32Array(WORDS * values.length);
  const words = encoded.subarray(0, WORDS * values.length).fill(0);
  const bits = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  for (let k = 0; k < values.length; k++) {
    const [low, top] = [bits[2 * k], bits[2 * k + 1]];
    const place = ((top >>> 20) & 0x7ff) - LOWEST_BIT;
    if (place < -52) continue;
    const high = (top & 0xfffff) | 0x100000;
    const [at, first, shift] = [WORDS * k, place >> 5, place & 31];
    // Two shifts, since one by 32 would do nothing.
    if (first >= 0) words[at + first] = low << shift;
    if (first >= -1) words[at + first + 1] = (high << shift) | ((low >>> 1) >>> (31 - shift));
    if (first < WORDS - 2) words[at + first + 2] = (high >>> 1) >>> (31 - shift);
    if (top < 0) negate(words, at);
  }
  return words;
}

function negate(words: Int32Array, at: number): void {
  let w = at;
  while (w < at + WORDS - 1 && words[w] === 0) w++;
  words[w] = -words[w];
  while (++w < at + WORDS) words[w] = ~words[w];
}

/** The plain twin of the kernel `addWide`. */
export function addPlainly(words: Int32Array, other: Int32Array, flip: number): void {
  for (let at = 0; at < other.length; at += WORDS) {
    let carry = flip & 1;
    for (let w = at; w < at + WORDS; w++) {
      const a = words[w];
      const b = other[w] ^ flip;
      const sum = (a + b + carry) | 0;
      carry = ((a & b) | ((a | b) & ~sum)) >>> 31;
      words[w] = sum;
    }
  }
}

/** Puts `words` plus `other`, or less it, in `out`, which may be either of them. */
export function accumulate(words: Int32Array, other: Int32Array, subtracts: boolean, out: Int32Array = words): void {
  workspace ??= kernelArray(PIECE);
  const place = placeOf(workspace);
  const [sums, others] = [0, 4 * PIECE].map((at) => new Int32Array(workspace.buffer, workspace.byteOffset + at, PIECE));
  for (let at = 0; at < words.length; at += PIECE) {
    const length = Math.min(PIECE, words.length - at);
    sums.set(words.subarray(at, at + length));
    others.set(other.subarray(at, at + length));
    if (place) place.kernels.addWide(sums.byteOffset, others.byteOffset, 4 * length, -subtracts);
    else addPlainly(sums, others.subarray(0, length), -subtracts);
    out.set(sums.subarray(0, length), at);
  }
}

/** Within a unit in the last place. It spoils `words`. */
export function decode(words: Int32Array): Float64Array {
  return new Float64Array(words.length / WORDS).map((_, k) => {
    const at = WORDS * k;
    const isNegative = words[at + WORDS - 1] < 0;
    if (isNegative) negate(words, at);
    let size = 0;
    for (let w = at, weight = UNIT; w < at + WORDS; w++, weight *= WORD) size += (words[w] >>> 0) * weight;
    return isNegative ? -size : size;
  });
}
