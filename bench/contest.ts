// Contenders take turns within one run, so that a machine that speeds up or slows down treats them alike.

export type Contender = () => Promise<number>;

export interface Setup {
  /** For files, and removed afterwards. */
  readonly folder: string;
  /** Holds the cases of PGLib-OPF. */
  readonly gridFolder: string;
  readonly repeats: number;
}

/** One line of the benchmark's table. The target holds for the median of `ours`, or its ratio to that of `theirs`. */
export interface Finding {
  readonly measure: string;
  readonly ours: readonly number[];
  readonly theirs?: readonly number[];
  readonly target?: { readonly least: number } | { readonly most: number };
}

/** For each contender, its samples. */
export async function alternate(repeats: number, ...contenders: Contender[]): Promise<number[][]> {
  const samples = contenders.map((): number[] => []);
  for (let turn = 0; turn < repeats; turn++) {
    for (const [k, contender] of contenders.entries()) samples[k].push(await contender());
  }
  return samples;
}

export function median(samples: readonly number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const { format } = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

function spread(samples: readonly number[]): string {
  const range = samples.length > 1 ? ` (${format(Math.min(...samples))} to ${format(Math.max(...samples))})` : "";
  return format(median(samples)) + range;
}

export const HEADING = "| measure | proxmesh | beside | ratio | target |\n| --- | --- | --- | --- | --- |";

export function lineOf({ measure, ours, theirs, target }: Finding): string {
  const figure = median(ours) / (theirs ? median(theirs) : 1);
  const aim = target && ("least" in target ? `≥ ${format(target.least)}` : `≤ ${format(target.most)}`);
  const isMet = target && ("least" in target ? figure >= target.least : figure <= target.most);
  const cells = [measure, spread(ours), theirs && spread(theirs), theirs && format(figure)];
  return `| ${[...cells, aim && `${aim}, ${isMet ? "met" : "**missed**"}`].join(" | ")} |`;
}

export const row = (...cells: (string | number)[]): void => console.log(`| ${cells.join(" | ")} |`);

export function heading(...cells: string[]): void {
  console.log();
  row(...cells);
  row(...cells.map(() => "---"));
}
