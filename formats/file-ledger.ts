// The files that this process reads and writes. No output may be an input or another output, by any name or link,
// whichever of the two is named first.
import { lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { InputError } from "../shared/problem/syntax/input-error.ts";

interface Use {
  readonly path: string;
  /** What names an output. An input has none. */
  readonly flag?: string;
}

const uses = new Map<string, Use>();

/** The end of a path's symbolic links, whether or not a file is there. Nothing for an open descriptor, such as /dev/stdout. */
export function placeOf(path: string): string | undefined {
  const folder = realpathSync.native(dirname(path));
  if (/^\/(dev|proc\/.+)\/fd$/.test(folder)) return undefined;
  const place = join(folder, basename(path));
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink()) return place;
  const target = readlinkSync(place);
  return placeOf(isAbsolute(target) ? target : folder + sep + target);
}

/** A device or a pipe has none, as writing to it loses nothing. */
function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    if (stats && !stats.isFile()) return undefined;
    // Some network file systems number no files.
    return stats?.ino ? `${stats.dev}:${stats.ino}` : placeOf(path);
  } catch {
    // Its folder is yet to be made, or reading and writing will fail too.
    return resolve(path);
  }
}

function record(use: Use): void {
  const identity = identityOf(use.path);
  if (identity === undefined) return;
  const earlier = uses.get(identity);
  const isSame = earlier?.flag === use.flag && (use.flag === undefined || earlier?.path === use.path);
  // The number of a file that was removed is given to another.
  if (earlier && !isSame && identityOf(earlier.path) === identity) {
    const [output, other] = use.flag === undefined ? [earlier, use] : [use, earlier];
    const victim = other.flag === undefined ? `the input ${other.path}` : `${other.path}, which ${other.flag} writes`;
    throw new InputError(`${output.flag} ${output.path}: would overwrite ${victim}; choose another name`);
  }
  uses.set(identity, use);
}

export function recordInput(path: string): void {
  record({ path });
}

export function recordOutput(flag: string, path: string): void {
  record({ path, flag });
}
