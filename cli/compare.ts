import { type Command, InvalidArgumentError } from "commander";
import { addProblemFlags, addRunFlags, examples, FILES_HELP } from "./flags.ts";
import type { InputFlags } from "./input.ts";
import { interruption } from "./interrupt.ts";
import { note, printJson } from "./output.ts";
import { requireFolder, requireWritable, writeOutput } from "./output-files.ts";
import { statusLine } from "./status-line.ts";

interface Flags extends InputFlags {
  readonly methods?: readonly string[];
  readonly csv?: string;
  readonly plot?: string;
  readonly out?: string;
  readonly json?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("compare")
    .summary("run methods side by side")
    .description(
      "Solves one problem with each method that applies, on the simulated network, and shows rounds, bytes, time and " +
        "error. A method gets 100,000 rounds unless --max-rounds says otherwise. Each --set goes to the methods that " +
        "accept it. The exit status is 0 if any method solved the problem.",
    )
    .argument("<file...>", FILES_HELP)
    .option("--methods <list>", "the methods to run, such as admm,diging (default: all that apply)", listFlag)
    .option("--csv <file>", "write the table as CSV")
    .option("--plot <file>", "write the log-scale convergence plot as SVG")
    .option("--out <dir>", "write both into this folder, as compare.csv and compare.svg")
    .option("--json", "print the table and notes as JSON");
  addRunFlags(addProblemFlags(command), ["--method"])
    .addHelpText(
      "after",
      examples(
        ["proxmesh compare problem.yaml --csv methods.csv --plot methods.svg", "Every method that applies"],
        [
          "proxmesh compare data.csv --model ridge --target y --agents 8 --methods admm,abm --faults delay=5ms,loss=0.2",
          "Two methods on a slow, lossy network",
        ],
      ),
    )
    .action(run);
}

function listFlag(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(/[\s,]+/).filter(Boolean);
  if (names.length === 0) throw new InvalidArgumentError("It must name at least one method.");
  return [...earlier, ...names];
}

async function run(files: string[], { methods, csv, plot, out, json, ...flags }: Flags): Promise<void> {
  const { readInput } = await import("./input.ts");
  const { compare } = await import("../experiments/compare.ts");
  const { renderSvg } = await import("../experiments/plot.ts");
  const { printFindings, tableCsv, writeFindings } = await import("./findings.ts");
  const { problem, settings } = await readInput(files, flags);
  if (csv !== undefined) requireWritable("--csv", csv);
  if (plot !== undefined) requireWritable("--plot", plot);
  if (out !== undefined) requireFolder("--out", out, ["compare.csv", "compare.svg"]);

  const status = statusLine();
  const signal = interruption();
  const comparison = await compare(problem, settings, {
    methods,
    signal,
    onProgress: status.progress,
    onStep: (step) => {
      if (process.stderr.isTTY) status.notice(`Running ${step}`);
    },
  }).finally(status.clear);

  const { tables, figures, notes, solved } = comparison;
  if (json) printJson({ version: 1, tables, notes });
  else printFindings(comparison);
  if (csv !== undefined) writeOutput("--csv", csv, tableCsv(tables[0]));
  if (plot !== undefined) writeOutput("--plot", plot, renderSvg(figures[0]));
  if (out !== undefined) note(`Wrote ${writeFindings(comparison, out).join(", ")}`);
  if (solved === 0 || signal.aborted) process.exitCode = 1;
}
