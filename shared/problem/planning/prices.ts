// To the members of a total, the multipliers of a named constraint that reads it are prices.
import type { Plan } from "./plan.ts";
import { isMember } from "./totals.ts";

export interface PricedRow {
  readonly holder: number;
  readonly name: string;
  readonly isPaidBy: (agent: number) => boolean;
}

export function pricedRows({ agents, totals = [] }: Plan): PricedRow[] {
  const rows = new Map<string, PricedRow>();
  for (const total of totals) {
    for (const [holder, name] of total.rows) {
      const earlier = rows.get(`${holder} ${name}`)?.isPaidBy;
      const isPaidBy = (agent: number): boolean => isMember(agents[agent], total) || earlier?.(agent) === true;
      rows.set(`${holder} ${name}`, { holder, name, isPaidBy });
    }
  }
  return [...rows.values()];
}

/** From the multipliers by row, empty where unknown. An agent that is in several rows of one name has them as HOLDER.NAME. */
export function pricesOf(
  { agents }: Plan,
  agent: number,
  rows: readonly PricedRow[],
  multipliers: readonly number[][],
): Record<string, number[]> | undefined {
  const paid = rows.flatMap((row, r) => (row.isPaidBy(agent) ? [{ ...row, values: multipliers[r] }] : []));
  const counts = new Map<string, number>();
  for (const { name } of paid) counts.set(name, (counts.get(name) ?? 0) + 1);
  const entries = paid.flatMap(({ holder, name, values }) =>
    values.length > 0 ? [[counts.get(name) === 1 ? name : `${agents[holder].name}.${name}`, values]] : [],
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
