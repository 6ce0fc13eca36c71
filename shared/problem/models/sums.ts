import type { Sums } from "./model.ts";

/** The totals of several lists, by one sum over the network. */
export function* sumEach(network: Sums, lists: readonly ArrayLike<number>[]): Generator<void, Float64Array[], void> {
  const { sum } = yield* network.reduce({ sum: lists.flatMap((list) => Array.from(list)) });
  let at = 0;
  return lists.map(({ length }) => {
    at += length;
    return sum.slice(at - length, at);
  });
}
