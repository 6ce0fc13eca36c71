/** The powers of 10 that a double holds exactly. */
const POWERS = Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
/** Decimals of this many digits all have doubles of their own. */
const DIGITS = 15;

/**
 * a + b, for numbers that a user wrote. If both are short decimals it is their sum on paper, rounded once, so that
 * 0.3 - 0.1 - 0.2 is 0 and 1000.1 - 1000 is 0.1.
 */
export function decimalSum(a: number, b: number): number {
  if (a === 0 || b === 0) return a + b;
  const places = DIGITS - Math.ceil(Math.log10(Math.max(Math.abs(a), Math.abs(b))));
  if (!(places > 0)) return a + b;
  const scale = POWERS[Math.min(places, POWERS.length - 1)];
  const wholeA = Math.round(a * scale);
  const wholeB = Math.round(b * scale);
  return wholeA / scale === a && wholeB / scale === b ? (wholeA + wholeB) / scale : a + b;
}
