import { seededRandom } from "../../shared/linalg/random.ts";

export const list = (length, make) => Array.from({ length }, (_, k) => make(k));
export const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
export const axis = (n, k) => list(n, (j) => Number(j === k));

/** Seeded draws. */
export function toolsOf(...keys) {
  const random = seededRandom(...keys);
  const whole = (least, most) => least + Math.floor(random() * (most - least + 1));
  const sign = () => (random() < 0.5 ? -1 : 1);
  return {
    random,
    whole,
    sign,
    power: (least, most) => 2 ** whole(least, most),
    some: (most) => sign() * whole(1, most),
    pick: (choices) => choices[whole(0, choices.length - 1)],
  };
}
