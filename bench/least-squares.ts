// The benchmark's workload: each agent has 20 random rows of one least-squares problem.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Matrix, solve } from "ml-matrix";
import { normal, seededRandom } from "../shared/linalg/random.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";

const ROWS = 20;

export interface Workload {
  readonly problem: Problem;
  /** Returns the path of the problem file. */
  save(folder: string): string;
  /** The central solution, from the normal equations. It needs more rows in all than unknowns. */
  solution(): number[];
}

export function leastSquares(agents: number, size: number, links: "ring" | "random"): Workload {
  const random = seededRandom(agents, size);
  const draw = (length: number): number[] => Array.from({ length }, () => normal(random));
  const terms = Array.from({ length: agents }, () => ({
    fn: "sumSquares",
    A: Array.from({ length: ROWS }, () => draw(size)),
    b: draw(ROWS),
  }));
  const byName = Object.fromEntries(terms.map((term, k) => [`a${k}`, { cost: [term] }]));
  const problem: Problem = { shared: { size }, links, agents: byName };
  return {
    problem,
    save(folder) {
      const path = join(folder, `${links}-${agents}x${size}.json`);
      writeFileSync(path, JSON.stringify(problem));
      return path;
    },
    solution() {
      const rows = new Matrix(terms.flatMap(({ A }) => A));
      const columns = rows.transpose();
      return solve(columns.mmul(rows), columns.mmul(Matrix.columnVector(terms.flatMap(({ b }) => b)))).to1DArray();
    },
  };
}
