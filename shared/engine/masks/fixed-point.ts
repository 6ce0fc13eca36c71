// Numbers as whole multiples of 2^-128 modulo 2^256, in two's complement: eight words each, the lowest first.
// Sums of them are exact, so masks cancel exactly and the order of a sum does not matter.

export const WORDS = 8;
export const UNIT = 2 ** -128;
/** A total must be smaller than this. */
export const RANGE = 2 ** 127;

const WORD = 2 ** 32;
/** A double's biased exponent less this is the place of the lowest bit of its mantissa. */
const LOWEST_BIT = 1075 - 128;

/** Drops what is under the unit. Each value must be within the range. So many `spare` zeros follow them. */
export function encode(values: Float64Array, spare: number = 0): Int32Array {
  const words = new Int32Array(WORDS * (values.length + spare));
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

/** Adds `other` to `words`, or subtracts it. */
export function accumulate(words: Int32Array, other: Int32Array, subtracts: boolean = false): void {
  const flip = subtracts ? -1 : 0;
  for (let at = 0; at < words.length; at += WORDS) {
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
