// The members of a total learn the multipliers of the named constraints that read it.
import type { MethodContext } from "../methods/method.ts";
import type { Dialogue } from "../methods/network.ts";
import type { Plan } from "../problem/plan.ts";
import { isMember } from "../problem/totals.ts";
import { dualsByName } from "../protocol/result.ts";
import type { Share } from "../protocol/share.ts";

type Position = Pick<MethodContext, "network" | "model" | "index" | "neighbours">;

interface Row {
  readonly holder: number;
  readonly name: string;
  readonly isPaidBy: (agent: number) => boolean;
}

function rowsOf({ agents, totals = [] }: Plan): Row[] {
  const rows = new Map<string, Row>();
  for (const total of totals) {
    for (const [holder, name] of total.rows) {
      const earlier = rows.get(`${holder} ${name}`)?.isPaidBy;
      const isPaidBy = (agent: number): boolean => isMember(agents[agent], total) || earlier?.(agent) === true;
      rows.set(`${holder} ${name}`, { holder, name, isPaidBy });
    }
  }
  return [...rows.values()];
}

/** By row, its holder's multipliers. Where agents only sum, all hear them; otherwise only its members do. */
function* hear({ network, model, index, neighbours }: Position, rows: Row[], own: number[][]): Dialogue<number[][]> {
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

/** This agent's prices, by the constraint's name; as HOLDER.NAME where it is in several of one name. */
export function* findPrices(position: Position, plan: Plan, duals: Share["duals"]): Dialogue<Share["prices"]> {
  const [rows, byName] = [rowsOf(plan), new Map(Object.entries(dualsByName(duals)))];
  if (rows.length === 0) return undefined;
  const own = rows.map(({ holder, name }) => (holder === position.index && byName.get(name)) || []);
  const heard = yield* hear(position, rows, own);
  const paid = rows.flatMap((row, r) => (row.isPaidBy(position.index) ? [{ ...row, values: heard[r] }] : []));
  const isShared = (name: string): boolean => paid.filter((row) => row.name === name).length > 1;
  const entries = paid.map(({ holder, name, values }) => [
    isShared(name) ? `${plan.agents[holder].name}.${name}` : name,
    values,
  ]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
