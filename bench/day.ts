import { normal, seededRandom } from "../shared/linalg/random.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { applyUpdate } from "../shared/problem/documents/update.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import type { Result } from "../shared/protocol/result.ts";
import { Simulation, simulate } from "../simulator/simulate.ts";

/** Percent of the case's own load, hour by hour. */
const DAY = [63, 59, 57, 56, 57, 63, 72, 83, 90, 92, 94, 95, 93, 91, 90, 92, 97, 104, 106, 102, 94, 84, 75, 68];

export interface Hour {
  readonly warm: Result;
  readonly cold: Result;
}

/** Solves a day of load in one open run, and each hour from nothing too. Each load errs by `scatter`, anew each hour. */
export async function playDay(grid: Problem, scatter: number): Promise<Hour[]> {
  const settings = settingsSchema.parse({ method: "admm" });
  const random = seededRandom(1);
  const open = new Simulation(settings);
  const hours: Hour[] = [];
  for (const percent of DAY) {
    const loads = grid.grid?.buses.map(({ id, load }) => [id, load * (percent / 100) * (1 + scatter * normal(random))]);
    const hour = applyUpdate(grid, { grid: { loads: Object.fromEntries(loads ?? []) } }, { seed: 1 });
    hours.push({ warm: await open.solve(hour), cold: await simulate(hour, settings) });
  }
  return hours;
}

/** Of warm over cold rounds. */
export function medianRatio(hours: readonly Hour[]): number {
  return hours.map(({ warm, cold }) => warm.rounds / cold.rounds).sort((a, b) => a - b)[hours.length >> 1];
}
