import { FormulaError } from "../../shared/problem/syntax/formula-error.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { type Path, placeOf } from "../../shared/problem/syntax/wording.ts";

/** A parsed YAML or JSON file. */
export interface Source {
  readonly name: string;
  readonly value: unknown;
  /** The line, from 1, of the deepest thing on this path that the file has. */
  lineOf(path: Path): number;
}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

/** Gives an InputError of `work` the file and line that `find` has for its path. */
export function located<T>(find: (path: Path) => readonly [Source, Path], work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const [source, path] = find(error.path);
    const text = error instanceof FormulaError ? `${error.reason} (at ${placeOf(error.path)})` : error.message;
    throw new InputError(`${source.name}:${source.lineOf(path)}: ${text}`, error.path);
  }
}
