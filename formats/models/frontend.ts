import type { Views } from "../../shared/problem/models/catalogue.ts";
import type { Result } from "../../shared/protocol/result.ts";

export interface Flag {
  /** A list is the choices. */
  readonly takes: "switch" | "text" | "list" | "nonnegative" | "positive" | readonly string[];
  /** Its value's name in the help. */
  readonly argument?: string;
  readonly help: string;
  /** Of a switch that `--no-` turns off, the help of that. */
  readonly negation?: string;
}

export type Cell = string | number | null | undefined;

/** Rows of a summary. One with a header is cut short if it is long. `align` has an `l` or `r` for each column. */
export interface Listing {
  readonly header?: readonly string[];
  readonly rows: readonly string[][];
  readonly align?: string;
  /** The rows that are shown, if not the usual number. */
  readonly most?: number;
}

/** What users see of a model: its flags, and its answer as text and CSV. The page loads this, so it imports little. */
export interface Frontend {
  /** The key of its view in a problem. */
  readonly key: string;
  /** What its file is, in a message: "is a grid". */
  readonly noun: string;
  readonly extensions: readonly string[];
  /** The values of `--model` that it takes. */
  readonly variants: readonly string[];
  /** The general flags that it takes. */
  readonly general: readonly ("agents" | "topology")[];
  /** Its own flags, by their keys in the library's options, and their heading in the help. */
  readonly flags: Readonly<Record<string, Flag>>;
  readonly heading: string;
  /** The objective's. */
  readonly unit?: string;
  /** The result has this model's answer. The views may be absent even so. */
  shows(result: Result): boolean;
  summary(result: Result, views: Views): Listing[];
  /** CSV files by name. The rows of `summary` follow the general ones. */
  tables(result: Result, views: Views): Record<string, Cell[][]>;
  /** The result as files of the model's own kind, by stem, which `--out` writes for a name with this extension. */
  readonly solvedFile?: {
    readonly extension: string;
    texts(result: Result, views: Views, stem: string): [stem: string, text: string][];
  };
}

export const MOST_ROWS = 12;

/** Where not all can be shown, the largest come first. */
export function largestIfMany(values: readonly number[]): [index: number, value: number][] {
  const entries = [...values.entries()];
  return entries.length > MOST_ROWS ? entries.sort((a, b) => Math.abs(b[1]) - Math.abs(a[1])) : entries;
}

export function figure(value: number | null | undefined, digits = 6): string {
  if (value === null || value === undefined) return "-";
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e12)
    ? rounded.toExponential()
    : String(rounded);
}

export function fixed(value: number): string {
  return value.toFixed(2).replace(/^-(0\.00)$/, "$1");
}
