// Every file that a command writes: checked before the work, and replaced whole or not at all.
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { placeOf, recordOutput } from "../formats/file-ledger.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";

/** Descriptors whose files held something at the start, as after the shell's `>>`. */
const appended = new Set<string>();

/** Refuses, before the work is done, a file that could not or must not be written after it. What is there stays as it is. */
export function requireWritable(flag: string, path: string): void {
  const refuse = (cause: string): InputError => new InputError(`${flag} ${path}: ${cause}`);
  if (path === "") throw refuse("needs the name of a file");
  const folder = dirname(resolve(path));
  if (!fs.existsSync(folder) || !fs.statSync(folder).isDirectory()) throw refuse(`there is no folder ${folder}`);
  const stats = fs.existsSync(path) ? fs.statSync(path) : undefined;
  if (/[/\\]$/.test(path) || stats?.isDirectory()) throw refuse("is a folder; name a file");
  try {
    fs.accessSync(stats ? path : folder, fs.constants.W_OK);
  } catch {
    throw refuse(stats ? "the file cannot be written" : `the folder ${folder} cannot be written to`);
  }
  recordOutput(flag, path);
  if (stats?.size && placeOf(path) === undefined) appended.add(path);
}

/** Makes the folder if it is missing. `names` are the files that it is known to get. */
export function requireFolder(flag: string, path: string, names: Iterable<string> = []): void {
  try {
    fs.mkdirSync(path, { recursive: true });
    fs.accessSync(path, fs.constants.W_OK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const cause = code === "EEXIST" || code === "ENOTDIR" ? "a file is in the way" : `cannot be written to (${code})`;
    throw new InputError(`${flag} ${path}: ${cause}`);
  }
  for (const name of names) requireWritable(flag, join(path, name));
}

export function writeOutput(flag: string, path: string, text: string): void {
  recordOutput(flag, path);
  try {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    const place = placeOf(path);
    if (place !== undefined && (!stats || stats.isFile())) replace(place, text, stats);
    // A socket cannot be opened by its name.
    else if (stats?.isSocket() && stats.ino === fs.fstatSync(1).ino) process.stdout.write(text);
    else fs.writeFileSync(path, text, { flag: appended.has(path) ? "a" : "w" });
  } catch (error) {
    throw new Error(`${flag} ${path}: cannot be written (${(error as NodeJS.ErrnoException).code})`);
  }
  // The file is a new one now.
  recordOutput(flag, path);
}

/** Writes none of the files if one is refused. Returns their paths. */
export function writeOutputs(flag: string, folder: string, files: ReadonlyMap<string, string>): string[] {
  requireFolder(flag, folder, files.keys());
  for (const [name, text] of files) writeOutput(flag, join(folder, name), text);
  return [...files.keys()].map((name) => join(folder, name));
}

function replace(place: string, text: string, old: fs.Stats | undefined): void {
  const draft = join(dirname(place), `.proxmesh-${randomBytes(6).toString("hex")}`);
  try {
    fs.writeFileSync(draft, text, { flag: "wx", mode: old && 0o600, flush: old !== undefined });
    if (old) {
      const { uid, gid } = fs.statSync(draft);
      if (uid !== old.uid || gid !== old.gid) fs.chownSync(draft, old.uid, old.gid);
      fs.chmodSync(draft, old.mode);
    }
    fs.renameSync(draft, place);
  } catch (error) {
    // Some files can be written but not replaced: another user's, one in a closed folder, one mounted in a container.
    if (!["EACCES", "EPERM", "EROFS", "EBUSY"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
    fs.writeFileSync(place, text);
  } finally {
    if (fs.existsSync(draft)) fs.rmSync(draft);
  }
}
