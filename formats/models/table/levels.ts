// The levels of a column of categories. They are kept as written, so 250.1, 250.10 and 008 are three codes.
import { folded, listed } from "../../../shared/problem/syntax/wording.ts";
import { quoted } from "../../text.ts";

const isNumeral = (level: string): boolean => /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(level);

export function truthOf(text: string): number | undefined {
  return /^(true|false)$/i.test(text) ? Number(text.length === 4) : undefined;
}

/** Without what programs differ in when they write one value: TRUE for 1, 2.0 for 2, and a decimal comma. */
export function plainly(level: string): string {
  const [, whole, decimals] = /^(-?\d+)[.,](\d+)$/.exec(level) ?? [];
  return whole ? (decimals === "0" ? whole : `${whole}.${decimals}`) : String(truthOf(level) ?? level);
}

/** Numeric codes by size, and anything else by code point. */
export function inOrder(levels: readonly string[]): string[] {
  const areNumbers = levels.map(plainly).every(isNumeral);
  return levels
    .map((level) => ({ level, size: areNumbers ? Number(plainly(level)) : 0, bytes: Buffer.from(level) }))
    .sort((a, b) => a.size - b.size || Buffer.compare(a.bytes, b.bytes))
    .map(({ level }) => level);
}

function groups(levels: Iterable<string>, keyOf: (level: string) => string): string[][] {
  const found = new Map<string, string[]>();
  for (const level of new Set(levels)) found.set(keyOf(level), [...(found.get(keyOf(level)) ?? []), level]);
  return [...found.values()];
}

/** Of several files. Spellings of one value are one level, unless a file has both beside codes with decimals. */
export function unitedLevels(files: readonly (readonly string[])[]): string[] {
  const areWhole = !files.some((levels) => levels.some((level) => /^-?\d+\./.test(plainly(level))));
  const sets = files.map((levels) => new Set(levels));
  const levels = groups(files.flat(), plainly).flatMap((spellings) => {
    if (!areWhole && sets.some((own) => spellings.filter((level) => own.has(level)).length > 1)) return spellings;
    return spellings.length > 1 || (areWhole && /\d/.test(spellings[0])) ? plainly(spellings[0]) : spellings;
  });
  return inOrder(levels);
}

/** A cell's place among the levels, or -1. */
export function levelFinder(levels: readonly string[]): (cell: string) => number {
  const exact = new Map(levels.map((level, k) => [level, k]));
  const plain = new Map(levels.map((level, k) => [plainly(level), k]));
  return (cell) => exact.get(cell) ?? plain.get(plainly(cell)) ?? -1;
}

/** Warnings of the spellings that became one level, and of levels that differ only in letter case, width, a last stop or zeros. */
export function lookalikes(column: string, written: readonly string[], levels: readonly string[]): string[] {
  const find = levelFinder(levels);
  const looks = (level: string): string => {
    const plain = plainly(level);
    return isNumeral(plain) && Math.abs(Number(plain)) < 2 ** 53
      ? String(Number(plain))
      : folded(level.normalize("NFKC")).replace(/\.$/, "");
  };
  const warning = (sets: string[][], outcome: string): string[] => {
    const named = sets.filter(({ length }) => length > 1).map((set) => set.map(quoted).join(" and "));
    return named.length > 0
      ? [`column ${quoted(column)} holds ${listed(named, "; ")}, which are taken as ${outcome}`]
      : [];
  };
  return [
    ...warning(
      groups(written, (level) => String(find(level))),
      "one level",
    ),
    ...warning(groups(levels, looks), "different levels; if they are one, spell them alike"),
  ];
}
