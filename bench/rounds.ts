// Rounds to `solved` with default settings, on the public grids and tables: the tables of docs/admm.md.
// Usage: node dist/bench/rounds.js DATA [grids] [tables] [day] [large]
// DATA has grids/, tables/ and topologies/. `large` adds the slow runs with one agent a bus.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { type LoadOptions, loadProblem } from "../formats/load.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { settingsSchema } from "../shared/problem/parts/settings.ts";
import type { Result } from "../shared/protocol/result.ts";
import { simulate } from "../simulator/simulate.ts";
import { heading, row } from "./contest.ts";
import { medianRatio, playDay } from "./day.ts";

const [folder = "../shared/data", ...asked] = process.argv.slice(2);
const wants = (part: string): boolean => asked.includes(part) || asked.every((word) => word === "large");
const settings = settingsSchema.parse({ method: "admm" });

const TABLES: [file: string, options: LoadOptions][] = [
  ["breast_cancer.csv", { model: "logistic", target: "diagnosis" }],
  ["breast_cancer.csv", { model: "elastic-net", target: "diagnosis", l1: 10 }],
  ["breast_cancer.csv", { model: "huber", target: "diagnosis", delta: 0.5 }],
  ["breast_cancer.csv", { model: "svm", target: "diagnosis" }],
  ["diabetes.csv", { model: "ridge", target: "progression" }],
  ["heart_scale", { model: "logistic" }],
];

const shown = ({ status, rounds }: Result): string => (status === "solved" ? `${rounds}` : `${status} at ${rounds}`);
const roundsOf = async (problem: Problem): Promise<string> => shown(await simulate(problem, settings));

async function grids(): Promise<void> {
  heading("case", "areas", "rounds by area", "rounds by bus");
  for (const name of readdirSync(join(folder, "grids")).sort(new Intl.Collator("en", { numeric: true }).compare)) {
    const files = [join(folder, "grids", name)];
    const byBus = await loadProblem(files);
    const buses = Object.keys(byBus.agents).length;
    const agents = buses < 100 ? 4 : 8;
    const byArea = await roundsOf(await loadProblem(files, { agents }));
    row(name, agents, byArea, buses < 1000 || asked.includes("large") ? await roundsOf(byBus) : "");
  }
}

async function tables(): Promise<void> {
  heading("table", "model", "ring of 8", "Abilene", "Geant2012");
  const networks = ["Abilene", "Geant2012"].map((name) => ({ topology: join(folder, "topologies", `${name}.gml`) }));
  for (const [name, options] of TABLES) {
    const cells: string[] = [];
    for (const network of [{ agents: 8 }, ...networks]) {
      cells.push(await roundsOf(await loadProblem([join(folder, "tables", name)], { ...options, ...network })));
    }
    row(name, options.model ?? "", ...cells);
  }
}

async function day(): Promise<void> {
  heading("case", "agents", "loads in proportion", "each load off by 3%");
  for (const name of ["case118.m", "pglib_opf_case118_ieee.m"]) {
    for (const agents of asked.includes("large") ? [8, 118] : [8]) {
      const problem = await loadProblem([join(folder, "grids", name)], { agents });
      const days = [await playDay(problem, 0), await playDay(problem, 0.03)];
      row(name, agents, ...days.map((hours) => medianRatio(hours).toFixed(2)));
    }
  }
}

for (const [name, part] of Object.entries({ grids, tables, day })) if (wants(name)) await part();
