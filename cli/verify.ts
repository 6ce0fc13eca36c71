import { Command } from "commander";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { addProblemFlags, addRunFlags, examples, processesOption } from "./flags.ts";
import type { InputFlags } from "./input.ts";
import { flagOf, print, printJson } from "./output.ts";

export function register(program: Command): void {
  const command = program
    .command("verify")
    .summary("check a saved result against its problem, without solving")
    .description(
      "Run the checker on a result's certificate, and see that its objective, vectors, multipliers and prices follow from it. The problem is read with the flags that the result records, unless you give others. Exit status: 0 proved; 1 not proved; 2 nothing to verify, or bad input.",
    )
    .usage("[options] <problem...> <result>")
    .argument("<file...>", "the file or files that were solved, and then the result as --out or --json wrote it")
    .option("--tol <number>", "the tolerance to hold it to (default: the result's own)", Number)
    .option("--json", "print the finding as JSON")
    .addHelpText(
      "after",
      examples(["proxmesh verify examples/ieee14.m result.json", "After solve examples/ieee14.m --out result.json"]),
    )
    .action(verify);
  addProblemFlags(command);
  // They are taken so that the flags of any solve work.
  for (const option of [...addRunFlags(new Command(), ["--tol"]).options, processesOption()])
    command.addOption(option.hideHelp());
}

const spelt = (options: object = {}): string =>
  Object.entries(options)
    .map(([key, value]) =>
      value === false ? `--no-${flagOf(key).slice(2)}` : value === true ? flagOf(key) : `${flagOf(key)} ${value}`,
    )
    .join(" ") || "no flags";

async function verify(files: string[], flags: InputFlags & { json?: boolean }): Promise<void> {
  const [sources, saved] = [files.slice(0, -1), files[files.length - 1]];
  if (sources.length === 0) throw new InputError("give the problem's file, and then the result");
  const [{ readInput, solverFlags }, { optionsFor, readResultFile }, { parseCertified, verifyResult }] =
    await Promise.all([
      import("./input.ts"),
      import("../formats/load.ts"),
      import("../shared/engine/verification/verify.ts"),
    ]);
  const written = readResultFile(saved);
  const result = await blaming(saved, () => parseCertified(written));
  const recorded = result.certificate.readWith;
  const { problem } = await blaming(`${saved} was solved with ${spelt(recorded)}`, () =>
    readInput(sources, { ...optionsFor(sources[0], recorded), ...flags }, true),
  );
  const which = result.revision > 0 ? `${saved}, which is of the problem after ${result.revision} updates,` : saved;
  const found = await blaming(`${which} does not fit ${sources[0]}, read with ${spelt(problem.readWith)}`, () =>
    verifyResult(problem, result, solverFlags(flags)),
  );
  const readWith = problem.readWith ?? {};
  const isAsSolved = spelt(recorded) === spelt(readWith);
  if (flags.json) printJson({ ...found, readWith });
  else
    print([
      `${found.verified ? "verified" : "NOT verified"}: ${found.status}`,
      found.message,
      `Read with ${spelt(readWith)}${isAsSolved ? ", as the result records" : `, but solved with ${spelt(recorded)}`}. Tolerance ${found.tol.toExponential()}${flags.tol === undefined ? ", the result's own" : ""}.`,
      ...found.remarks,
    ]);
  process.exitCode = found.verified ? 0 : 1;
}

async function blaming<T>(what: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${what}: ${error.message}`) : error;
  }
}
