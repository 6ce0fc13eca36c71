import { basename } from "node:path";
import { type Command, Option } from "commander";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { awaitResult, findRun, RUN_HELP, timeoutOf, timeoutOption, type WaitFlags } from "./find-run.ts";
import { addOutputFlags, examples, type OutputFlags } from "./flags.ts";
import { note, print, printJson } from "./output.ts";
import { checkOutputs, deliverResult } from "./result-output.ts";
import { addClientFlags, type ClientFlags, clientFor } from "./service-flags.ts";

export function register(program: Command): void {
  const command = program
    .command("update")
    .summary("change the problem of an open run")
    .description(
      "Change an open run, and wait while the agents solve again from where they stand. A change to a private part goes straight to its host. A bad update is refused whole, and the run goes on.",
    )
    .argument("<id>", RUN_HELP)
    .argument("<file>", "the update, in YAML or JSON")
    .addOption(new Option("--detach", "print the new revision's number and do not wait").conflicts(["out", "csv"]))
    .addOption(timeoutOption())
    .addHelpText(
      "after",
      examples([
        "proxmesh update 3f9c1e07a2b4 more-demand.yaml",
        "With a file such as: agents: { north: { change: { demand: { equals: 120 } } } }",
      ]),
    )
    .action(update);
  addClientFlags(addOutputFlags(command));
}

async function update(
  idOrName: string,
  file: string,
  flags: ClientFlags & OutputFlags & WaitFlags & { detach?: boolean },
): Promise<void> {
  checkOutputs(flags);
  const change = (await import("../formats/update-file.ts")).readUpdateFile(file);
  const client = await clientFor(flags, { timeoutMs: await timeoutOf(flags) });
  const { id, open, state } = await findRun(client, idOrName);
  if (!open) throw new InputError(`run ${id} takes no updates; submit it with --open`);
  if (state === "ended" || state === "failed") throw new InputError(`run ${id} has ended, and takes no more updates`);
  const revision = await client.update(id, change, { label: basename(file).slice(0, 200) }).catch((error: unknown) => {
    throw error instanceof InputError ? new InputError(`${file}: ${error.message}`, error.path) : error;
  });
  if (!flags.detach) note(`The update was made, as revision ${revision}`);
  if (!flags.detach) await deliverResult(client, id, await awaitResult(client, id, flags, revision), flags);
  else if (flags.json) printJson({ id, revision });
  else print([String(revision)]);
}
