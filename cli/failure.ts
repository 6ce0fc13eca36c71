import { CommanderError } from "commander";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { shownLine } from "./output.ts";

/** Tells the user what went wrong, and returns the exit status. */
export function reportFailure(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const message = error instanceof Error ? error.message : String(error);
  // The language's own errors point at a bug, of ours or of a plug-in, which only the stack can locate.
  const isBug = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
  const text = error instanceof Error && (isBug || process.env.PROXMESH_DEBUG) ? (error.stack ?? message) : message;
  process.stderr.write(`error: ${text.split("\n").map(shownLine).join("\n")}\n`);
  return error instanceof InputError ? 2 : 1;
}
