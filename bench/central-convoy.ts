// The convoy of examples/convoy as one quadratic program a step, written out by hand for HiGHS.
import highsModule, { type Highs } from "highs";
import type { Problem } from "../shared/problem/documents/schema.ts";

export type Measurement = Record<"here" | "velocity" | "goal" | "drift", number[]>;

const [HORIZON, TOP_SPEED, TOP_THRUST] = [15, 3, 4];
/** The spacing is held from this row on. */
const FIRST_SPACED = 3;

const MOST_TURNS = 20;

const signed = (factor: number, name = ""): string => `${factor < 0 ? "-" : "+"} ${Math.abs(factor)} ${name}`;

/** East and north do not meet, so each is a program of its own. */
function program({ data }: Problem, vehicles: readonly Measurement[], axis: number, turn: number): string {
  const { dt, gap, spacing } = data as { dt: number; gap: number[]; spacing: number };
  const [linear, squares] = [new Map<string, number>(), new Map<string, number>()];
  const [rows, bounds]: string[][] = [[], []];
  const add = (terms: Map<string, number>, key: string, factor: number): unknown =>
    terms.set(key, (terms.get(key) ?? 0) + factor);
  /** weight (a - b - target)^2 */
  function square(weight: number, target: number, a: string, b?: string): void {
    add(squares, `${a} ^ 2`, 2 * weight);
    add(linear, a, -2 * weight * target);
    if (!b) return;
    square(weight, -target, b);
    add(squares, `${a} * ${b}`, -4 * weight);
  }
  for (const [k, { here, velocity, goal, drift }] of vehicles.entries()) {
    for (let t = 0; t < HORIZON; t++) {
      const [p, v, u, before] = [`p${k}_${t}`, `v${k}_${t}`, `u${k}_${t}`, `p${k - 1}_${t}`];
      const [lastP, lastV] = [`p${k}_${t - 1}`, `v${k}_${t - 1}`];
      square(k === 0 ? 4 : 0.5, goal[axis], p);
      square(1, drift[axis], v);
      square(0.1, 0, u);
      if (k > 0) square(4, gap[axis], p, before);
      rows.push(
        `${p} - ${dt ** 2 / 2} ${u} ${t > 0 ? `- ${lastP} - ${dt} ${lastV} = 0` : `= ${here[axis] + dt * velocity[axis]}`}`,
        `${v} - ${dt} ${u} ${t > 0 ? `- ${lastV} = 0` : `= ${velocity[axis]}`}`,
      );
      if (k > 0 && axis === 0 && t >= FIRST_SPACED) rows.push(`${before} - ${p} >= ${spacing}`);
      bounds.push(`${p} free`, `-${TOP_SPEED} <= ${v} <= ${TOP_SPEED}`, `-${TOP_THRUST} <= ${u} <= ${TOP_THRUST}`);
    }
  }
  const written = (terms: Map<string, number>): string =>
    [...terms].map(([key, factor]) => signed(factor, key)).join("\n");
  const objective = `${written(linear)} + [ ${written(squares)} ] / 2`;
  return [
    "Minimize",
    objective,
    "Subject To",
    ...rows.slice(turn),
    ...rows.slice(0, turn),
    "Bounds",
    ...bounds,
    "End",
  ].join("\n");
}

/** Gives each vehicle's first thrust. */
export async function centralController(problem: Problem): Promise<(vehicles: Measurement[]) => number[][]> {
  const highs = await (highsModule as unknown as () => Promise<Highs>)();
  /** Its active-set method now and then breaks down, and gets through with the rows in another order. */
  function columnsOf(vehicles: Measurement[], axis: number, turn = 0): Record<string, { Primal: number }> {
    try {
      const solution = highs.solve(program(problem, vehicles, axis, 7 * turn));
      if (solution.Status === "Optimal") return solution.Columns;
      throw new Error(`HiGHS ends a step with "${solution.Status}"`);
    } catch (error) {
      if (turn === MOST_TURNS) throw error;
      return columnsOf(vehicles, axis, turn + 1);
    }
  }
  return (vehicles) => {
    const axes = [0, 1].map((axis) => columnsOf(vehicles, axis));
    return vehicles.map((_, k) => axes.map((columns) => columns[`u${k}_0`].Primal));
  };
}

/** The most by which a plan breaks a vehicle's dynamics or limits, in their own units. */
export function missOf({ data }: Problem, { here, velocity }: Measurement, values: unknown): number {
  const [{ position, speed, thrust }, dt] = [values as Record<string, number[][]>, data?.dt as number];
  const misses = thrust.flatMap((row, t) =>
    row.flatMap((u, axis) => {
      const [p, v] = [(position[t - 1] ?? here)[axis], (speed[t - 1] ?? velocity)[axis]];
      const motion = [position[t][axis] - p - dt * v - (dt ** 2 / 2) * u, speed[t][axis] - v - dt * u];
      return [...motion.map(Math.abs), Math.abs(u) - TOP_THRUST, Math.abs(speed[t][axis]) - TOP_SPEED];
    }),
  );
  return Math.max(...misses);
}
