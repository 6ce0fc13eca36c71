import { type Command, Option } from "commander";
import {
  addGroup,
  addOutputFlags,
  addProblemFlags,
  addRunFlags,
  addScenarioFlags,
  examples,
  FILES_HELP,
  processesOption,
  wholeFlag,
} from "./flags.ts";
import { interruption } from "./interrupt.ts";
import { checkOutputs } from "./result-output.ts";
import { addClientFlags } from "./service-flags.ts";
import type { SubmitFlags } from "./submission.ts";

export function register(program: Command): void {
  const command = program
    .command("submit")
    .summary("solve on a running registry and its hosts")
    .description(
      "Send a problem to a registry, wait for hosts, then for the result. An agent runs on the host of its name; the others are spread so as to cut few links. With no file, solve the problem that the hosts' private parts make up, with --model ac in that model where they are cases, or with another --model fit the tables of the sites that are up. Ctrl-C cancels the run; SIGTERM leaves it running.",
    )
    .argument("[file...]", FILES_HELP)
    // It changes nothing here, and is taken so that any command line of solve works.
    .addOption(processesOption().hideHelp())
    .addHelpText(
      "after",
      examples(
        ["proxmesh submit examples/ieee14.m --registry http://hub:7400", "Solve a grid on that registry's hosts"],
        ["proxmesh submit --model logistic --target outcome", "Fit the tables of the sites that are up"],
        ["proxmesh submit --keep-x", "Solve the hosts' private parts, and leave each answer with its agent"],
        ["proxmesh submit examples/ieee14.m --open --detach", "Print the ID of a run that stays open for `update`"],
        ["proxmesh submit --scenario day.yaml --loop --name day", "Play for ever, through restarts of everything"],
      ),
    )
    .action(async (files: string[], flags: SubmitFlags) => {
      const signal = interruption();
      checkOutputs(flags);
      await (await import("./submission.ts")).submit(files, flags, signal);
    });
  addGroup(addClientFlags(command), "The run:", [
    new Option("--detach", "print the run's ID and do not wait").conflicts(["scenario", "out", "csv", "report"]),
    new Option("--control", "open a control run, print its ID, and leave it to each party's POST /v1/step").conflicts([
      "scenario",
      "out",
      "csv",
      "report",
    ]),
    new Option("--open", "keep the run open for `update`, until `cancel`"),
    new Option("--name <label>", "works as an ID; with --loop, takes over the open run of that name"),
    new Option("--wait-for-registry <time>", "how long a registry that starts late has to answer (default: 10s)"),
    new Option("--min-hosts <n>", "wait for this many hosts before placing the agents").argParser(wholeFlag(1)),
    new Option("--keep-x", "vectors and multipliers stay at their agents"),
    new Option("--move-after <time>", "move the agents of a host that is silent for this long (default: 15s)"),
    new Option("--drop-after <time>", "in a shared problem, go on without an agent that is silent for this long"),
    new Option(
      "--parts-of <problem>",
      "with no file: which problem's parts to solve, by its identity or one of its agents",
    ),
    new Option("--grid <case>", "with no file: the case that the parts were cut from; it is read here, and not sent"),
  ]);
  for (const add of [addRunFlags, addProblemFlags, addScenarioFlags, addOutputFlags]) add(command);
}
