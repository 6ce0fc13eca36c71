// The pieces that messages about a user's document are made of.
import { InputError } from "./input-error.ts";

export type Path = readonly (string | number)[];

const MOST_LISTED = 8;

/** `agents.north.constraints[1]` */
export function placeOf(path: Path): string {
  return path
    .map((key, depth) => {
      if (typeof key === "number") return `[${key}]`;
      if (/^[\p{L}\p{N}_$-]{1,60}$/u.test(key)) return depth > 0 ? `.${key}` : key;
      return `[${shown(key)}]`;
    })
    .join("");
}

export function faultAt(path: Path, cause: string): InputError {
  return new InputError(path.length > 0 ? `${placeOf(path)}: ${cause}` : cause, path);
}

/** A value as a message shows it, however large it is. */
export function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value);
  if (Array.isArray(value)) return value.length > 0 ? `a list of ${value.length}` : "an empty list";
  if (ArrayBuffer.isView(value)) return "a typed array (use Array.from)";
  if (typeof value === "object" && value !== null) return "a map";
  if (typeof value === "function") return "a function";
  return value === null ? "nothing (null)" : String(value);
}

/** A name as people mean it, whatever its letter case, spacing and Unicode form. */
export function folded(name: string): string {
  return name.normalize().toLowerCase().replace(/\s+/g, " ").trim();
}

export function counted(count: number, noun: string, plural: string = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

export function listed(items: readonly string[], separator: string = ", "): string {
  const more = items.length - MOST_LISTED;
  return items.slice(0, MOST_LISTED).join(separator) + (more > 0 ? `${separator}and ${more} more` : "");
}

/** Edits that turn a into b, a swap of two neighbours counting as one. */
function editDistance(a: string, b: string): number {
  const table = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(table[i - 1][j] + 1, row[j - 1] + 1, table[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], table[i - 2][j - 2] + 1);
      }
    }
    table.push(row);
  }
  return table[a.length][b.length];
}

/** "; did you mean x?" if one of the known words is close to the written one, else "". */
export function suggestion(written: string, known: Iterable<string>): string {
  if (written.length > 40) return "";
  let [nearest, least] = ["", Math.min(Math.ceil((written.length + 2) / 3), written.length)];
  for (const word of known) {
    if (word === written || Math.abs(word.length - written.length) >= least) continue;
    const distance = editDistance(written.toLowerCase(), word.toLowerCase());
    if (distance < least) [nearest, least] = [word, distance];
  }
  return nearest && `; did you mean ${nearest}?`;
}

/** The nearest known word, or else all of them. */
export function alternatives(written: string, known: readonly string[]): string {
  return suggestion(written, known) || (known.length > 0 ? `; expected one of ${known.join(", ")}` : "");
}
