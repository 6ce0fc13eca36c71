// From a CSV file to a logistic fit, beside pandas with scikit-learn.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { normal, seededRandom } from "../shared/linalg/random.ts";
import type { Finding, Setup } from "./contest.ts";
import { ONE_BLAS_THREAD, PYTHON, solve, start } from "./processes.ts";

const SCRIPT = fileURLToPath(new URL("../../bench/peers/sklearn_fit.py", import.meta.url));
const [ROWS, COLUMNS, AGENTS] = [200_000, 30, 8];
/** Its default, and the fastest for a table of this shape. */
const SOLVERS = ["lbfgs", "newton-cholesky"];

/** Columns of differing means and spreads, with four decimals. The files take the same rows in turn. */
export function writeTable(files: readonly [path: string, rows: number][]): void {
  const random = seededRandom(1);
  const columns = Array.from({ length: COLUMNS }, () => [70 * random() - 20, 0.5 + 20 * random(), normal(random) / 3]);
  const row = (): string => {
    const draws = columns.map(() => normal(random));
    const score = draws.reduce((sum, draw, k) => sum + draw * columns[k][2], 0);
    const cells = draws.map((draw, k) => (columns[k][0] + columns[k][1] * draw).toFixed(4));
    return `${cells},${Number(random() * (1 + Math.exp(-score)) < 1)}\n`;
  };
  for (const [path, rows] of files) {
    appendFileSync(path, `${columns.map((_, k) => `c${k}`)},y\n`);
    for (let done = 0; done < rows; done += 1000) appendFileSync(path, Array.from({ length: 1000 }, row).join(""));
  }
}

export async function* table({ folder, repeats }: Setup): AsyncGenerator<Finding> {
  const path = join(folder, "table.csv");
  writeTable([[path, ROWS]]);
  const [ours, ...peers] = [0, ...SOLVERS].map(() => ({ seconds: [] as number[], megabytes: [] as number[] }));
  for (let turn = 0; turn < repeats; turn++) {
    const { result, seconds, megabytes } = await solve(
      path,
      "--model",
      "logistic",
      "--intercept",
      "--agents",
      `${AGENTS}`,
    );
    ours.seconds.push(seconds);
    ours.megabytes.push(megabytes);
    for (const [k, solver] of SOLVERS.entries()) {
      const { line, launchedAt, ended } = start(PYTHON, [SCRIPT, path, solver], ONE_BLAS_THREAD);
      const theirs = JSON.parse(await line);
      peers[k].seconds.push((Date.now() - launchedAt) / 1000);
      peers[k].megabytes.push(theirs.megabytes);
      await ended;
      // The lbfgs of scikit-learn 1.2 stops short of the optimum.
      const excess = (result.objective ?? 0) / theirs.objective - 1;
      if (!((solver === "lbfgs" ? excess : Math.abs(excess)) < 1e-5))
        throw new Error(`the fit has objective ${result.objective}, and scikit-learn's ${theirs.objective}`);
    }
  }
  const [what, target] = [`200,000 rows × ${COLUMNS} columns, ${AGENTS} agents; scikit-learn`, { most: 2 }];
  for (const [k, solver] of SOLVERS.entries())
    yield { measure: `s from file to fit, ${what}, ${solver}`, ours: ours.seconds, theirs: peers[k].seconds, target };
  yield { measure: `MB in all, ${what}`, ours: ours.megabytes, theirs: peers[0].megabytes, target };
}
