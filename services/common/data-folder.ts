import { accessSync, constants, copyFileSync, mkdirSync, statSync } from "node:fs";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { messageOf } from "./errors.ts";

/** Makes it if need be, for its owner alone: it will hold users' data. */
export function requireDataFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    accessSync(path, constants.R_OK | constants.W_OK);
  } catch (error) {
    throw new InputError(`--data: cannot use the folder ${path}: ${messageOf(error)}`);
  }
}

/**
 * Copies a damaged file aside, and gives the error that names it. The file itself stays, so that the next start does
 * not find an empty place. The copy is named by the time of the last write, so repeated starts make only one.
 */
export function keepDamaged(path: string, cause: string, remedy: string): InputError {
  let kept: string;
  try {
    const copy = `${path}.damaged-${statSync(path).mtime.toISOString().replace(/[-:.]/g, "")}`;
    copyFileSync(path, copy);
    kept = `A copy is kept as ${copy}`;
  } catch (error) {
    kept = `No copy could be made: ${messageOf(error)}`;
  }
  return new InputError(`${path} is damaged: ${cause}. ${kept}. ${remedy}`.trim());
}
