import type { Command } from "commander";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { examples, wholeFlag } from "./flags.ts";
import { note, print, printJson, tableLines } from "./output.ts";
import { requireFolder } from "./output-files.ts";

interface Flags {
  readonly list?: boolean;
  readonly quick?: boolean;
  readonly seed?: number;
  readonly out?: string;
  readonly json?: boolean;
}

export function register(program: Command): void {
  program
    .command("reproduce")
    .summary("run the papers' experiments")
    .description(
      "Runs an experiment from the papers behind the methods, on the production engines over a simulated network, " +
        "and prints its tables. One seed gives one output. At full size an experiment can take minutes.",
    )
    .argument("[name]", "one of the experiments that --list shows (default: all)")
    .option("--list", "name the experiments and their papers, and run none")
    .option("--quick", "a small version that takes seconds; its figures are not the paper's")
    .option("--seed <n>", "picks the random instance (default: 1)", wholeFlag(0, 2 ** 32 - 1))
    .option("--out <dir>", "write the tables as CSV and the plots as SVG into this folder")
    .option("--json", "print the tables and notes as JSON")
    .addHelpText(
      "after",
      examples(
        ["proxmesh reproduce --list", "See what there is"],
        ["proxmesh reproduce changing-graph --out plots", "One experiment, with its plot"],
        ["proxmesh reproduce --quick", "A small version of each"],
      ),
    )
    .action(reproduce);
}

async function reproduce(name: string | undefined, flags: Flags): Promise<void> {
  const { experiments } = await import("../experiments/catalogue.ts");
  const { printFindings, writeFindings } = await import("./findings.ts");
  const { quick = false, seed = 1, out, json } = flags;
  const chosen = experiments.filter((experiment) => name === undefined || experiment.name === name);
  if (chosen.length === 0) {
    const names = experiments.map((experiment) => experiment.name).join(", ");
    throw new InputError(`there is no experiment called ${name}. These exist: ${names}`);
  }
  if (flags.list) {
    if (json) printJson({ version: 1, experiments: chosen });
    else
      print(
        tableLines(
          chosen.flatMap((one) => [
            [one.name, one.summary],
            ["", one.paper],
          ]),
        ),
      );
    return;
  }
  if (out !== undefined) requireFolder("--out", out);

  const reports = [];
  for (const experiment of chosen) {
    const onStep = (step: string): void => {
      if (process.stderr.isTTY) note(`  ${step}`);
    };
    if (!json) print([`== ${experiment.name}${quick ? " (quick: not the paper's size)" : ""}`, experiment.paper, ""]);
    const findings = await experiment.run({ quick, seed, onStep });
    reports.push({ ...experiment, tables: findings.tables, notes: findings.notes });
    if (!json) printFindings(findings);
    if (out !== undefined) note(`Wrote ${writeFindings(findings, out).join(", ")}`);
    if (!json) print([""]);
  }
  if (json) printJson({ version: 1, quick, seed, experiments: reports });
  else if (out === undefined) note("Add --out DIR for the plots.");
}
