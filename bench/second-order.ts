// interior-point beside admm and beside HiGHS, from the file to the answer, and how well `auto` picks between the two.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadProblem } from "../formats/load.ts";
import { readText } from "../formats/text.ts";
import type { SparseMatrix } from "../shared/linalg/sparse.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import { Simulation } from "../simulator/simulate.ts";
import type { VirtualRun } from "../simulator/virtual-run.ts";
import { alternate, type Finding, median, type Setup } from "./contest.ts";
import { type Solved, solve, start } from "./processes.ts";
import { GRID_OPTIMA } from "./scale.ts";

const PER_BUS = "pglib_opf_case1354_pegase.m";
export const LARGE_GRID = "../more-grids/pglib_opf_case10000_goc.m.gz";
const METHODS = ["auto", "admm", "interior-point"];

async function solved(file: string, optimum: number, ...flags: string[]): Promise<Solved> {
  const run = await solve(file, ...flags);
  const { status, objective } = run.result;
  if (status === "solved" && Math.abs((objective ?? 0) / optimum - 1) <= 1e-5) return run;
  throw new Error(`${file} ${flags.join(" ")} ended ${status} at ${objective}, not ${optimum}`);
}

export async function* perBus({ gridFolder, repeats }: Setup): AsyncGenerator<Finding> {
  const time = (method: string) => async (): Promise<number> =>
    (await solved(join(gridFolder, PER_BUS), GRID_OPTIMA[PER_BUS], "--method", method)).seconds;
  const [ours, theirs] = await alternate(repeats, time("admm"), time("interior-point"));
  yield { measure: "s for 1,354 buses, one agent a bus: admm; interior-point", ours, theirs, target: { least: 10 } };
}

/** One agent's linear costs, equalities and bounds, as an LP file. */
function programOf(problem: Problem): { text: string; constant: number } {
  const [{ name, size, terms }] = prepareRun(problem, settingsSchema.parse({})).parts;
  const [costs, rows, bounds] = [[] as string[], [] as string[], Array.from({ length: size }, (_, k) => `x${k} free`)];
  const term = (factor: number, k: number): string => `${factor < 0 ? "-" : "+"} ${Math.abs(factor)} x${k}`;
  let constant = 0;
  for (const { fn, matrices } of terms) {
    const { starts, indices, values } = matrices.get(name) as SparseMatrix;
    const { q, lower = [], upper = [] } = fn.simple ?? {};
    constant += fn.value(new Float64Array(fn.size));
    for (let m = 0; m < fn.size; m++) {
      const entries = Array.from(indices.subarray(starts[m], starts[m + 1]), (k, at) =>
        term(values[starts[m] + at], k),
      );
      if (q) costs.push(term(q[m], m));
      else if (fn.spec.fn === "equals") rows.push(`${entries.join(" ")} = ${lower[m]}`);
      else bounds[m] = `${lower[m]} <= x${m} <= ${upper[m]}`.replaceAll("Infinity", "inf");
    }
  }
  return { text: ["Minimize", ...costs, "Subject To", ...rows, "Bounds", ...bounds, "End"].join("\n"), constant };
}

/** HiGHS takes the same case as an LP file with the quadratic costs left out, in a process of its own. */
export async function* besideHighs({ gridFolder, folder, repeats }: Setup): AsyncGenerator<Finding> {
  const [file, linear, program] = ["case.m", "linear.m", "linear.lp"].map((name) => join(folder, name));
  const text = readText(join(gridFolder, LARGE_GRID));
  writeFileSync(file, text);
  const withoutSquares = (costs: string): string =>
    costs.replace(/^(\s*2\s+\S+\s+\S+\s+3\s+)\S+/gm, (_, start) => `${start}0`);
  writeFileSync(linear, text.replace(/mpc\.gencost = \[[^\]]*\]/, withoutSquares));
  const { text: rows, constant } = programOf(await loadProblem([linear], { agents: 1 }));
  writeFileSync(program, rows);
  let optimum = 0;
  const central = async (): Promise<number> => {
    const { line, launchedAt } = start(process.execPath, [
      fileURLToPath(new URL("peers/highs.js", import.meta.url)),
      program,
    ]);
    optimum = Number(await line) + constant;
    return (Date.now() - launchedAt) / 1000;
  };
  const megabytes: number[] = [];
  const inAreas = async (): Promise<number> => (await solved(linear, optimum, "--agents", "8")).seconds;
  const whole = async (): Promise<number> => {
    const run = await solve(file, "--agents", "8");
    if (run.result.status !== "solved") throw new Error(`${file} ended ${run.result.status}`);
    megabytes.push(run.megabytes);
    return run.seconds;
  };
  const [theirs, ours, quadratic] = await alternate(repeats, central, inAreas, whole);
  yield { measure: "s for 10,000 buses with linear costs: in 8 areas; HiGHS", ours, theirs, target: { most: 1 } };
  yield {
    measure: "s for them with the case's own costs; HiGHS with linear",
    ours: quadratic,
    theirs,
    target: { most: 1 },
  };
  yield { measure: "MB in all for that", ours: megabytes, target: { most: 1500 } };
}

interface Reference {
  readonly file: string;
  readonly model: string;
  readonly buses?: number;
  readonly parameters: Record<string, number>;
}

/** The reference grids by area and, up to 300 buses, by bus; the tables over 8 agents; and the problem files. */
function referenceCases(gridFolder: string): [string, Record<string, string | number>][] {
  const read = (path: string): unknown => JSON.parse(readFileSync(join(gridFolder, path), "utf8"));
  const data = (read("../answers.json") as Reference[]).flatMap(({ file, model, buses, parameters }) => {
    const path = join(gridFolder, "..", file);
    if (buses)
      return [{ agents: buses > 100 ? 8 : 4 }, ...(buses <= 300 ? [{}] : [])].map((options) => [path, options]);
    return file.startsWith("tables/") ? [[path, { model: model.replace("_", "-"), agents: 8, ...parameters }]] : [];
  });
  const problems = Object.keys(read("../../problems/answers.json") as object).map((file) => [
    join(gridFolder, "../../problems", file),
    {},
  ]);
  return [...data, ...problems] as [string, Record<string, string | number>][];
}

export async function* choices({ gridFolder, repeats }: Setup): AsyncGenerator<Finding> {
  const worst = [0, 1].map(() => ({ name: "", ratio: 0, ours: [0], theirs: [0] }));
  for (const [file, options] of referenceCases(gridFolder)) {
    const flags = Object.entries(options).flatMap(([key, value]) => [`--${key}`, `${value}`]);
    const problem = await loadProblem([file], options);
    const onLoopback = (method: string) => async (): Promise<number> =>
      (await solve(file, ...flags, "--method", method)).seconds;
    const delayed = (method: string) => async (): Promise<number> => {
      const runs: VirtualRun[] = [];
      const settings = settingsSchema.parse({ method, faults: { delayMs: 25 } });
      await new Simulation(settings, { onStart: (run) => runs.push(run) }).solve(problem);
      return runs[0].now / 1000;
    };
    const samples = [await alternate(repeats, ...METHODS.map(onLoopback)), await alternate(1, ...METHODS.map(delayed))];
    samples.forEach(([ours, ...named], k) => {
      const [theirs] = named.sort((a, b) => median(a) - median(b));
      const ratio = median(ours) / median(theirs);
      if (ratio > worst[k].ratio)
        worst[k] = { name: [basename(file), ...flags.slice(0, 2)].join(" "), ratio, ours, theirs };
    });
  }
  for (const [k, where] of ["on loopback", "at 25 ms, simulated"].entries()) {
    const { name, ours, theirs } = worst[k];
    yield {
      measure: `s of auto; of the better method, ${where}, at worst (${name})`,
      ours,
      theirs,
      target: { most: 2 },
    };
  }
}
