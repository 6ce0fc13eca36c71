import type { Command } from "commander";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { awaitResult, findRun, isMissing, RUN_HELP, timeoutOf, timeoutOption, type WaitFlags } from "./find-run.ts";
import { addOutputFlags, examples, type OutputFlags, wholeFlag } from "./flags.ts";
import { checkOutputs, deliverResult } from "./result-output.ts";
import { addClientFlags, type ClientFlags, clientFor } from "./service-flags.ts";

interface ResultFlags extends ClientFlags, OutputFlags, WaitFlags {
  readonly revision?: number;
  readonly wait: boolean;
}

export function register(program: Command): void {
  const command = program
    .command("result")
    .summary("show a run's result")
    .description("Show the result of a run's latest revision, and wait for it if need be. The run is left as it is.")
    .argument("<id>", RUN_HELP)
    .option("--revision <n>", "the stored result of that revision", wholeFlag(0))
    .option("--no-wait", "take the newest result that there is, and exit 1 if there is none")
    .addOption(timeoutOption())
    .addHelpText(
      "after",
      examples(
        ["proxmesh result 3f9c1e07a2b4 --csv tables", "Save the answer as CSV"],
        ["proxmesh result day --revision 12 --json", "An earlier answer of the open run called day"],
      ),
    )
    .action(result);
  addClientFlags(addOutputFlags(command));
}

async function result(idOrName: string, flags: ResultFlags): Promise<void> {
  checkOutputs(flags);
  const client = await clientFor(flags, { timeoutMs: await timeoutOf(flags) });
  const run = await findRun(client, idOrName);
  const { revision } = flags;
  if (revision !== undefined && revision > run.revision) {
    throw new InputError(`--revision ${revision}: the latest revision of run ${run.id} is ${run.revision}`);
  }
  if (flags.wait && (revision ?? run.revision) === run.revision) {
    await deliverResult(client, run.id, await awaitResult(client, run.id, flags, revision), flags);
    return;
  }
  const stored = await client.result(run.id, { revision }).catch((error: unknown) => {
    if (!isMissing(error) || revision !== undefined) throw error;
    throw new Error(`run ${run.id} has no result: ${run.failure?.message ?? run.waitingFor ?? `it is ${run.state}`}`);
  });
  await deliverResult(client, run.id, stored, flags);
}
