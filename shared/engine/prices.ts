// The members of a total hear the multipliers of the named constraints that read it.

import type { MethodContext } from "../methods/method.ts";
import type { Dialogue } from "../methods/network.ts";
import { toldBy } from "../problem/parts/ties.ts";
import type { Plan } from "../problem/planning/plan.ts";
import { type PricedRow, pricedRows, pricesOf } from "../problem/planning/prices.ts";
import { dualsByName } from "../protocol/result.ts";
import type { Share } from "../protocol/share.ts";

type Position = Pick<MethodContext, "network" | "model" | "index" | "neighbours">;

/** By row, its holder's multipliers. Where agents only sum, all hear them; otherwise only its members do. */
function* hear(position: Position, rows: readonly PricedRow[], own: number[][]): Dialogue<number[][]> {
  const { network, model, index, neighbours } = position;
  if (model.totals) {
    const { sum: lengths } = yield* network.reduce({ sum: own.map(({ length }) => length) });
    const padded = own.flatMap((values, r) => Array.from({ length: lengths[r] }, (_, m) => values[m] ?? 0));
    const all = Array.from((yield* network.reduce({ sum: padded })).sum);
    return own.map((_, r) => all.splice(0, lengths[r]));
  }
  const held = (agent: number): number[] => [...rows.keys()].filter((r) => rows[r].holder === agent);
  const mine = held(index);
  const notes = yield* network.exchange(
    neighbours.map((to) => ({ vectors: mine.map((r) => Float64Array.from(rows[r].isPaidBy(to.index) ? own[r] : [])) })),
  );
  const heard = [...own];
  for (const [j, { vectors }] of notes.entries())
    for (const [k, r] of held(neighbours[j].index).entries()) heard[r] = Array.from(vectors[k]);
  return heard;
}

export function* findPrices(position: Position, plan: Plan, duals: Share["duals"]): Dialogue<Share["prices"]> {
  const [rows, byName] = [pricedRows(plan), new Map(Object.entries(dualsByName(duals)))];
  if (rows.length === 0) return undefined;
  const own = rows.map(({ holder, name }) => (holder === position.index && byName.get(name)) || []);
  return pricesOf(plan, position.index, rows, yield* hear(position, rows, own));
}

/** Both ends of a tie line learn its figures, each of which only one of them holds. By name. */
export function* hearOfLines(
  { network, index, neighbours }: Position,
  { agents }: Plan,
  { x, duals }: { readonly x: Float64Array; readonly duals: Share["duals"] },
): Dialogue<Record<string, number>> {
  const own = toldBy(agents[index].party, x, dualsByName(duals));
  const notes = yield* network.exchange(
    neighbours.map(() => ({ vectors: [Float64Array.from(own, ([, value]) => value)] })),
  );
  const heard = neighbours.flatMap((from, j) =>
    toldBy(agents[from.index].party).map(([name], k) => [name, notes[j].vectors[0][k]] as const),
  );
  return Object.fromEntries([...own, ...heard].filter(([, value]) => Number.isFinite(value)));
}
