import { type Command, Option } from "commander";
import { stemOf } from "../formats/text.ts";
import { counted, listed } from "../shared/problem/syntax/wording.ts";
import { addProblemFlags, examples, FILES_HELP } from "./flags.ts";
import type { InputFlags } from "./input.ts";
import { note, print } from "./output.ts";
import { writeOutputs } from "./output-files.ts";

export function register(program: Command): void {
  const command = program
    .command("split")
    .summary("cut a problem into one private part for each agent")
    .description(
      "Write DIR/<agent>.yaml for each agent. A host started with `agent --part` holds that data alone, and `submit` with no file solves what the parts make up.",
    )
    .argument("<file...>", FILES_HELP)
    .requiredOption("--out <dir>", "the folder for the parts; it is made if missing")
    .addOption(new Option("--method <name>", "for a table: the method that will solve it, as some split the weights"))
    .addHelpText(
      "after",
      examples(
        ["proxmesh split examples/formation.yaml --out parts", "One file a vehicle"],
        ["proxmesh split examples/ieee14.m --agents 4 --out areas", "One file an area"],
      ),
    )
    .action(split);
  addProblemFlags(command);
}

async function split(files: string[], flags: InputFlags & { out: string }): Promise<void> {
  const [{ readInput }, { partFiles }] = await Promise.all([import("./input.ts"), import("../formats/part-file.ts")]);
  const { problem, settings } = await readInput(files, flags);
  const parts = partFiles({ name: stemOf(files[0]), ...problem }, settings.seed);
  writeOutputs("--out", flags.out, new Map(parts.map(({ fileName, text }) => [fileName, text])));
  print([`Wrote ${counted(parts.length, "part")} to ${flags.out}: ${listed(parts.map(({ fileName }) => fileName))}`]);
  if (problem.solver) note("Parts do not carry the `solver` key: give its settings to submit as flags.");
}
