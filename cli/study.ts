import { type Command, Option } from "commander";
import { addGroup, addOutputFlags, examples } from "./flags.ts";
import { interruption } from "./interrupt.ts";
import { checkOutputs } from "./result-output.ts";
import { addClientFlags } from "./service-flags.ts";
import type { StudyFlags } from "./study-run.ts";

export function register(program: Command): void {
  const command = program
    .command("study")
    .summary("run an agreed analysis over sites, with R's numbers")
    .description(
      "Fit a study's regression to the tables of its sites, by masked sums, and give its coefficients and any Table 1. With tables, rehearse it on this machine. Without, run it on the sites of a registry.",
    )
    .argument("<study>", "the study file")
    .argument("[table...]", "for a rehearsal: one for each site, named after it")
    .addHelpText(
      "after",
      examples(
        ["proxmesh study plan.yaml north.csv south.csv east.csv", "A rehearsal"],
        ["proxmesh agent --table ward.csv --name north --approve plan.yaml", "A site that answers this study alone"],
        ["proxmesh study plan.yaml --registry http://hub:7400 --report study.html", "On that registry's sites"],
      ),
    )
    .action(async (file: string, tables: string[], flags: StudyFlags) => {
      const signal = interruption();
      checkOutputs(flags);
      await (await import("./study-run.ts")).runStudy(file, tables, flags, signal);
    });
  addGroup(addClientFlags(command), "The run:", [
    new Option("--timeout <time>", "stop after this long, such as 30s or 5m"),
    new Option("--decimal <mark>", "in a rehearsal, where a table leaves it in doubt").choices(["point", "comma"]),
    new Option("--encoding <label>", "in a rehearsal, the code page of tables that are not Unicode"),
  ]);
  addOutputFlags(command);
}
