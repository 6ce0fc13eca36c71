// The table of docs/performance.md. It needs Linux, and a machine that is otherwise idle.
// Usage: npm run bench -- [PART...] [--repeats 3] [--grids DIR]

import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { community } from "./community.ts";
import { type Finding, HEADING, lineOf, type Setup } from "./contest.ts";
import { footprint } from "./footprint.ts";
import { products } from "./kernels.ts";
import { PYTHON } from "./processes.ts";
import { manyHosts } from "./registry.ts";
import { crowds, GRID_OPTIMA, grids } from "./scale.ts";
import { besideHighs, choices, LARGE_GRID, perBus } from "./second-order.ts";
import { besideMpi, besideWs, launch } from "./speed.ts";
import { study } from "./study.ts";
import { table } from "./table.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    repeats: { type: "string", default: "3" },
    grids: { type: "string", default: "../shared/data/grids" },
  },
});

const works = (command: string, ...args: string[]): boolean => spawnSync(command, args).status === 0;
const numpyLack = works(PYTHON, "-c", "import numpy") ? undefined : `${PYTHON} has no NumPy`;
const hasMpi = works("mpirun", "--version") && works(PYTHON, "-c", "import mpi4py");
const mpiLack = numpyLack ?? (hasMpi ? undefined : "mpirun or mpi4py is missing");
const missingGrid = Object.keys(GRID_OPTIMA).find((name) => !existsSync(join(values.grids, name)));
const gridLack = missingGrid && `--grids ${values.grids} has no ${missingGrid}`;

const PARTS: Record<string, [measure: (setup: Setup) => AsyncGenerator<Finding>, lack?: string]> = {
  mpi: [besideMpi, mpiLack],
  ws: [besideWs],
  products: [products, numpyLack],
  launch: [launch, mpiLack],
  grids: [grids, gridLack],
  "per-bus": [perBus, gridLack],
  highs: [besideHighs, existsSync(join(values.grids, LARGE_GRID)) ? undefined : `--grids has no ${LARGE_GRID}`],
  auto: [choices, gridLack],
  crowds: [crowds],
  community: [
    community,
    works(PYTHON, "-c", "import cvxpy, clarabel") ? undefined : `${PYTHON} has no CVXPY or Clarabel`,
  ],
  registry: [manyHosts],
  footprint: [footprint],
  study: [study, works("Rscript", "--version") ? undefined : "R is missing"],
  table: [table, works(PYTHON, "-c", "import pandas, sklearn") ? undefined : `${PYTHON} has no pandas or scikit-learn`],
};

const repeats = Number(values.repeats);
if (!positionals.every((name) => Object.hasOwn(PARTS, name)) || !(repeats >= 1)) {
  console.error(`The parts are ${Object.keys(PARTS).join(", ")}. --repeats takes a count.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}.`);
console.log(`Medians of ${repeats} turns, with the range.\n\n${HEADING}`);
const folder = mkdtempSync(join(tmpdir(), "proxmesh-bench-"));
try {
  for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
    const [measure, lack] = PARTS[name];
    if (lack) console.log(`| ${name} | skipped: ${lack} | | | |`);
    else
      for await (const finding of measure({ folder, repeats, gridFolder: values.grids })) console.log(lineOf(finding));
  }
} finally {
  rmSync(folder, { recursive: true });
}
