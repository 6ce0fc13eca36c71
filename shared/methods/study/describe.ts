// "Table 1". It is counted first, and the sums behind a mean that is withheld are never sent.

import { finite } from "../../problem/models/study/model.ts";
import { sumEach } from "../../problem/models/sums.ts";
import type { Study } from "../../problem/statistics/study/definition.ts";
import type { Variable } from "../../problem/statistics/study/formula.ts";
import type { Described } from "../../problem/statistics/study/view.ts";
import type { Dialogue, Network } from "../network.ts";
import { CODES, isFew } from "./counts.ts";

const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

/** By group, whether it is hidden: those marked, and then the smallest others until together they hide each other. */
function hiddenAmong(counts: readonly number[], marked: readonly boolean[], minCell: number): boolean[] {
  const hidden = [...marked];
  for (const g of [...counts.keys()].sort((a, b) => counts[a] - counts[b])) {
    const behind = counts.filter((count, k) => hidden[k] && count > 0);
    if (behind.length === 0 || (behind.length > 1 && total(behind) >= minCell)) break;
    hidden[g] ||= counts[g] > 0;
  }
  return hidden;
}

/**
 * The table's last column is the sum of the others, and the sums of its columns are known. Each small cell is hidden with
 * the other corners of a rectangle, around which a row could be moved without a change in anything that shows.
 */
function hiddenCells(table: readonly number[][], hiddenGroups: readonly boolean[], minCell: number): boolean[][] {
  const hidden = table.map((row) => row.map((count, g) => hiddenGroups[g] || isFew(count, minCell)));
  const cost = (r: number, g: number): number => (hidden[r][g] ? 0 : table[r][g] || Infinity);
  for (const [r, row] of table.entries()) {
    for (const g of [...row.keys()].filter((k) => isFew(row[k], minCell))) {
      let best = { cost: Infinity, r, g };
      for (const s of table.keys()) {
        for (const h of row.keys()) {
          const own = s === r || h === g ? Infinity : cost(r, h) + cost(s, g) + cost(s, h);
          if (own < best.cost) best = { cost: own, r: s, g: h };
        }
      }
      hidden[r][best.g] = hidden[best.r][g] = hidden[best.r][best.g] = true;
    }
  }
  return hidden;
}

/** `variables` are the described columns, and then any `by`, whose groups are 0 and 1 if it has no levels. */
export function* describe(
  network: Network,
  { columns: names, by }: NonNullable<Study["describe"]>,
  variables: readonly Variable[],
  minCell: number,
): Dialogue<Described[]> {
  const grouping = by === undefined ? undefined : variables[names.length];
  const groups = [...(grouping ? (grouping.levels ?? ["0", "1"]) : []), "(missing)"];
  const all = groups.length;
  const groupOf = variables[0].columns[0].map((_, i) => {
    const code = grouping?.columns[0][i] ?? Number.NaN;
    return Number.isNaN(code) ? all - 1 : code;
  });
  /** The sums of `of` by group, and last over all. */
  const byGroup = (values: Float64Array, of: (value: number, group: number) => number): Float64Array => {
    const sums = new Float64Array(all + 1);
    for (let i = 0; i < values.length; i++) {
      sums[groupOf[i]] += of(values[i], groupOf[i]);
      sums[all] += of(values[i], all);
    }
    return sums;
  };

  const described: Described[] = [];
  for (const [k, column] of names.entries()) {
    const { levels, columns } = variables[k];
    const [values] = columns;
    const tests = [
      Number.isFinite,
      Number.isNaN,
      ...Array.from(levels ?? { length: CODES }, (_, code) => (value: number) => value === code),
    ];
    const counted = yield* sumEach(
      network,
      tests.map((test) => byGroup(values, (value) => Number(test(value)))),
    );
    const [present, missing, ...coded] = counted.map((counts) => [...counts]);
    const hide = (counts: number[], isSmall: (g: number) => boolean): boolean[] => [
      ...hiddenAmong(
        counts.slice(0, all),
        groups.map((_, g) => isSmall(g)),
        minCell,
      ),
      isSmall(all),
    ];
    const sizes = present.map((count, g) => count + missing[g]);
    const table = [...(levels ? coded : [present]), missing];
    const hidden = hiddenCells(
      table,
      hide(sizes, (g) => isFew(sizes[g], minCell)),
      minCell,
    );
    const shown = table.map((row, r) => row.map((count, g) => (hidden[r][g] ? null : count)));
    const hasNoMean = hide(present, (g) =>
      [0, ...coded.map((row) => row[g])].some((alike) => isFew(present[g] - alike, minCell)),
    );
    const sumShown = (of: (value: number, g: number) => number): Dialogue<Float64Array[]> =>
      sumEach(network, [byGroup(values, (value, g) => (hasNoMean[g] || Number.isNaN(value) ? 0 : of(value, g)))]);
    const means = levels ? [] : (yield* sumShown((value) => value))[0].map((sum, g) => sum / present[g]);
    const [squares] = levels ? [] : yield* sumShown((value, g) => (value - means[g]) ** 2);
    for (const g of [all, ...groups.keys()].filter((g) => g < all - 1 || g === all || (grouping && sizes[g] > 0))) {
      const gaps = shown[table.length - 1][g];
      for (const [r, level] of (levels ?? [undefined]).entries()) {
        const count = shown[r][g];
        const unless = (isHidden: boolean, value: number): number | null => (isHidden ? null : finite(value));
        // A share would give away its denominator, and with that the missing cells.
        const figures = levels
          ? { level, share: unless(count === null || gaps === null, table[r][g] / present[g]) }
          : {
              mean: unless(hasNoMean[g], means[g]),
              sd: unless(hasNoMean[g], Math.sqrt(squares[g] / Math.max(present[g] - 1, 0))),
            };
        const isWithheld = count === null || gaps === null || (!levels && hasNoMean[g]);
        described.push({
          column,
          group: groups[g] ?? null,
          count,
          ...figures,
          missing: gaps,
          ...(isWithheld && { withheld: true }),
        });
      }
    }
  }
  return described;
}
