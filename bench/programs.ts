// Public LP and QP suites over real sockets, beside HiGHS solving each centrally. It exits with 1 after a false verdict.
// Usage: node dist/bench/programs.js [DATA] [--method auto] [--agents 4] [--seconds 30] [--slice 1/8] [--only REGEXP] [--all-right]
// DATA has suites.json. `--slice K/N` takes every Nth file from the Kth. With `--all-right`, any miss exits with 1.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { text as textOf } from "node:stream/consumers";
import { parseArgs } from "node:util";
import highsModule, { type Highs } from "highs";
import { readText } from "../formats/text.ts";
import type { Result } from "../shared/protocol/result.ts";
import { heading, median, row } from "./contest.ts";
import { PROXMESH } from "./processes.ts";

interface Case {
  readonly file: string;
  readonly kind: string;
  readonly status: string;
  readonly objective?: number;
}

interface Outcome {
  readonly status: string;
  readonly objective?: number | null;
  readonly seconds: number;
}

/** By suite, the share of its files that should be right. */
const TARGETS: Record<string, number> = { netlib: 0.97, qp: 0.92, infeasible: 0.9 };
/** Relative errors of the objective: right, and beyond what `solved` promises at the default tolerance. */
const [RIGHT, FALSE] = [1e-5, 1e-4];
/** A run that is deep in one long step gets this long after its time limit. */
const GRACE_MS = 5000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    method: { type: "string", default: "auto" },
    agents: { type: "string", default: "4" },
    seconds: { type: "string", default: "30" },
    slice: { type: "string", default: "1/1" },
    only: { type: "string", default: "" },
    "all-right": { type: "boolean", default: false },
  },
});
const [folder = "../shared/data"] = positionals;
const limit = Number(values.seconds);
const [first, stride] = values.slice.split("/").map(Number);
const cases = (JSON.parse(readFileSync(join(folder, "suites.json"), "utf8")) as Case[])
  .filter(({ kind, file }) => Object.hasOwn(TARGETS, kind) && new RegExp(values.only).test(file))
  .filter((_, k) => k % stride === first - 1);
if (cases.length === 0 || !(limit > 0)) {
  console.error("No file is chosen, or --seconds is no time. --slice takes K/N, such as 1/8.");
  process.exit(2);
}

/** From the launch to the answer. */
async function ours(path: string): Promise<Outcome & Partial<Pick<Result, "method" | "rounds">>> {
  const flags = ["--json", "--agents", values.agents, "--method", values.method, "--timeout", `${limit}s`];
  const began = performance.now();
  // In a process group of its own, so that its hosts end with it.
  const child = spawn(process.execPath, [PROXMESH, "solve", path, ...flags], { detached: true });
  const end = (): boolean => process.kill(-(child.pid as number), "SIGKILL");
  const interrupt = (): never => process.exit(130 * Number(end()));
  const timer = setTimeout(end, 1000 * limit + GRACE_MS);
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  const [output, errors, [, signal]] = await Promise.all([
    textOf(child.stdout),
    textOf(child.stderr),
    once(child, "close"),
  ]);
  clearTimeout(timer);
  process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  const seconds = (performance.now() - began) / 1000;
  if (signal) return { status: "limit", seconds };
  if (output === "") return { status: `error: ${errors.trim().split("\n").at(-1)}`, seconds };
  return { ...(JSON.parse(output) as Result), seconds };
}

// Its types describe the CommonJS build, which has the loader one level down.
const loadHighs = highsModule as unknown as () => Promise<Highs>;

/** From the file to the answer, in HiGHS's WebAssembly build. A new one each time, as a failure can leave it broken. */
async function theirs(path: string): Promise<Outcome> {
  const highs = await loadHighs();
  const began = performance.now();
  const seconds = (): number => (performance.now() - began) / 1000;
  try {
    const model = highs.createModel({ format: "mps", data: readText(path) });
    model.options.set({ output_flag: false, time_limit: limit });
    const { modelStatus } = model.run();
    const { optimal, infeasible, unbounded, timeLimit } = highs.constants.modelStatus;
    const statuses: Record<number, string> = {
      [optimal]: "solved",
      [infeasible]: "infeasible",
      [unbounded]: "unbounded",
      [timeLimit]: "limit",
    };
    return { status: statuses[modelStatus] ?? "error", objective: model.getObjectiveValue(), seconds: seconds() };
  } catch {
    return { status: "error", seconds: seconds() };
  }
}

const errorOf = ({ objective = 0 }: Case, found: Outcome): number =>
  Math.abs((found.objective ?? Number.NaN) - objective) / Math.max(1, Math.abs(objective));

function gradeOf(known: Case, found: Outcome): "right" | "missed" | "false" {
  if (!["solved", "infeasible", "unbounded"].includes(found.status)) return "missed";
  if (found.status !== (known.status === "optimal" ? "solved" : known.status)) return "false";
  const error = found.status === "solved" ? errorOf(known, found) : 0;
  return !(error <= FALSE) ? "false" : error <= RIGHT && found.seconds <= limit ? "right" : "missed";
}

function cellsOf(known: Case, found: Outcome): string[] {
  const grade = gradeOf(known, found);
  const error = found.status === "solved" ? errorOf(known, found).toExponential(0) : "";
  return [grade === "right" ? found.status : `${found.status}, **${grade}**`, error, found.seconds.toFixed(2)];
}

console.log(`--agents ${values.agents} --method ${values.method}, and ${limit} s for each file.`);
heading("file", "method", "rounds", "proxmesh", "error", "seconds", "HiGHS", "error", "seconds");
const runs: { known: Case; outcomes: Outcome[] }[] = [];
for (const known of cases) {
  const path = join(folder, known.file);
  const outcomes = [await ours(path), await theirs(path)] as const;
  runs.push({ known, outcomes: [...outcomes] });
  const { method = "", rounds = "" } = outcomes[0];
  row(basename(known.file, ".gz"), method, rounds, ...outcomes.flatMap((found) => cellsOf(known, found)));
}

heading("suite", "files", "right", "false", "median seconds", "HiGHS right", "false", "median seconds", "target");
for (const [kind, target] of Object.entries(TARGETS)) {
  const own = runs.filter(({ known }) => known.kind === kind);
  if (own.length === 0) continue;
  const [us, them] = [0, 1].map((k) => {
    const count = (grade: string): number => own.filter((run) => gradeOf(run.known, run.outcomes[k]) === grade).length;
    return [count("right"), count("false"), Number(median(own.map((run) => run.outcomes[k].seconds)).toFixed(2))];
  });
  const isMet = us[0] >= target * own.length && us[1] === 0;
  row(kind, own.length, ...us, ...them, `≥ ${Math.round(100 * target)}%, ${isMet ? "met" : "**missed**"}`);
  if (us[1] > 0 || (values["all-right"] && us[0] < own.length)) process.exitCode = 1;
}
