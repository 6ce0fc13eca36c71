import type { Command } from "commander";
import { awaitResult, findRun, RUN_HELP, timeoutOf, timeoutOption, type WaitFlags } from "./find-run.ts";
import { examples } from "./flags.ts";
import { print, printJson } from "./output.ts";
import { addClientFlags, type ClientFlags, clientFor } from "./service-flags.ts";

export function register(program: Command): void {
  const command = program
    .command("cancel")
    .summary("stop a run, or close an open one")
    .description("Stop a run at its best point so far, which `result` then gives. An idle open run just closes.")
    .argument("<id>", RUN_HELP)
    .option("--json", "print the run as JSON")
    .addOption(timeoutOption())
    .addHelpText("after", examples(["proxmesh cancel 3f9c1e07a2b4", "Stop that run"]))
    .action(cancel);
  addClientFlags(command);
}

async function cancel(idOrName: string, flags: ClientFlags & WaitFlags & { json?: boolean }): Promise<void> {
  const client = await clientFor(flags, { timeoutMs: await timeoutOf(flags) });
  const { id, state } = await findRun(client, idOrName);
  const hadEnded = state === "ended" || state === "failed";
  if (!hadEnded && (await client.cancel(id)).state === "stopping") await awaitResult(client, id, flags);
  const run = await client.run(id);
  const ending = run.status ?? run.state;
  if (flags.json) printJson(run);
  else print([hadEnded ? `Run ${id} had already ended: ${ending}` : `Run ${id} has ended: ${ending}`]);
}
