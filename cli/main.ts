#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command } from "commander";
import * as agent from "./agent.ts";
import * as audit from "./audit.ts";
import * as cancel from "./cancel.ts";
import * as certificates from "./certificates.ts";
import * as chaos from "./chaos.ts";
import * as check from "./check.ts";
import * as compare from "./compare.ts";
import * as deploy from "./deploy.ts";
import { reportFailure } from "./failure.ts";
import { examples } from "./flags.ts";
import * as member from "./member.ts";
import * as predict from "./predict.ts";
import * as registry from "./registry.ts";
import * as reproduce from "./reproduce.ts";
import * as result from "./result.ts";
import * as runs from "./runs.ts";
import * as simulate from "./simulate.ts";
import * as solve from "./solve.ts";
import * as split from "./split.ts";
import * as study from "./study.ts";
import * as submit from "./submit.ts";
import * as update from "./update.ts";
import * as verify from "./verify.ts";

// A command's file holds its flags and help, and imports what it needs to act only when it acts.
const COMMANDS: { register(program: Command): void }[] = [
  solve,
  simulate,
  check,
  verify,
  predict,
  study,
  compare,
  reproduce,
  registry,
  agent,
  submit,
  runs,
  result,
  cancel,
  update,
  split,
  member,
  audit,
  certificates,
  deploy,
  chaos,
];

const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));

const program = new Command("proxmesh")
  .description("Decentralized convex optimization: agents that keep their own data solve one problem over a network.")
  .version(version)
  .exitOverride()
  .showHelpAfterError("Add --help for the flags and examples.")
  .addHelpText(
    "after",
    examples(
      ["proxmesh solve case14.m", "Dispatch a power grid, one agent a bus"],
      ["proxmesh solve data.csv --model logistic --target y --agents 8", "Fit a model to a table cut over 8 agents"],
      ["proxmesh check problem.yaml", "See which methods apply to a problem file"],
      ["proxmesh solve --help", "Every command has help and examples of its own"],
    ),
  )
  .addHelpText("after", "\nExit status: 0 solved or done; 1 any other ending; 2 bad input or usage.");
for (const command of COMMANDS) command.register(program);

// A reader that has seen enough, such as `head`, is no failure.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || error.code === "EIO") return;
    process.exitCode = 1;
    if (stream === process.stdout) process.stderr.write(`proxmesh: cannot write the output: ${error.message}\n`);
  });
}

// Nothing calls process.exit, which would cut short what is still on its way down a pipe.
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
