import { existsSync, statSync } from "node:fs";
import { type Command, Option } from "commander";
import { LocalHosts } from "../library/hosts.ts";
import { collectGarbage, freezeYoungHeap, limitGarbage } from "../services/common/heap.ts";
import { counted } from "../shared/problem/syntax/wording.ts";
import {
  addGroup,
  addOutputFlags,
  addProblemFlags,
  addRunFlags,
  addScenarioFlags,
  examples,
  FILES_HELP,
  type OutputFlags,
  processesOption,
  type ScenarioFlags,
  wholeFlag,
} from "./flags.ts";
import type { InputFlags } from "./input.ts";
import { interruption } from "./interrupt.ts";
import { checkOutputs } from "./result-output.ts";

interface SolveFlags extends InputFlags, OutputFlags, ScenarioFlags {
  readonly processes?: number | "each";
  readonly watch?: boolean;
  readonly port?: number;
}

/** Data of this size, for a model, are a few large arrays, and memory is worth more than the time to give it back. */
const BULKY_BYTES = 2 ** 24;
/** Below this, the hosts have memory to spare. */
const SMALL_BYTES = 2 ** 20;

export function register(program: Command): void {
  const command = program
    .command("solve")
    .summary("solve over real sockets on this machine")
    .description(
      "Start a registry and host processes on loopback, solve over real sockets, and stop them. Ctrl-C gives the best point so far.",
    )
    .argument("<file...>", FILES_HELP)
    .addHelpText(
      "after",
      examples(
        ["proxmesh solve examples/ieee14.m", "Dispatch a grid, one agent a bus"],
        ["proxmesh solve examples/ieee14.m --agents 4 --csv tables", "The same in four areas, saved as CSV"],
        ["proxmesh solve examples/ieee14.m --pace 50ms --watch", "See it converge in a browser"],
        ["proxmesh solve examples/formation.yaml --method vu-condat --staleness 1", "Work from outdated values"],
        ["proxmesh solve data.csv --model logistic --target y --l2 1 --agents 8 --json", "Fit a table"],
        ["proxmesh solve examples/formation.yaml --scenario examples/formation-patrol.yaml", "A changing problem"],
      ),
    )
    .action(solve);
  addRunFlags(command).addOption(processesOption().helpGroup("Solving:"));
  for (const add of [addProblemFlags, addScenarioFlags, addOutputFlags]) add(command);
  addGroup(command, "Output:", [
    new Option("--watch", "print the address of the live page, and serve it until Ctrl-C"),
    new Option("--port <n>", "the live page's port on 127.0.0.1 (default: a free one)").argParser(wholeFlag(0, 65_535)),
  ]);
}

async function solve(files: string[], flags: SolveFlags): Promise<void> {
  const signal = interruption();
  checkOutputs(flags);
  const bytes = files.reduce((sum, file) => sum + (existsSync(file) ? statSync(file).size : 0), 0);
  const isBulky = flags.model !== undefined && bytes > BULKY_BYTES;
  const hosts = new LocalHosts(flags.processes, isBulky ? "frugal" : bytes < SMALL_BYTES ? "roomy" : "usual");
  limitGarbage();
  if (isBulky) freezeYoungHeap();
  try {
    const [{ readInput }, { conduct }, { solveJob }, { attend }] = await Promise.all([
      import("./input.ts"),
      import("./conduct.ts"),
      import("../library/solve.ts"),
      import("./watch.ts"),
    ]);
    const job = await readInput(files, flags, flags.scenario === undefined);
    collectGarbage();
    const local = { processes: flags.processes, plugins: flags.plugin, allowFaults: flags.watch, port: flags.port };
    await conduct(flags, {
      signal,
      views: job.problem,
      where: () => `in ${counted(hosts.count, "host process", "host processes")}`,
      run: (control, keepReport) =>
        solveJob(job, hosts, { ...control, ...local, attend: (run) => attend(run, { ...flags, keepReport, signal }) }),
    });
  } finally {
    await hosts.stop();
  }
}
