// The columns of a case that only the AC model reads.
import type { Branch, Bus, DcLine, Generator, Range } from "../../../../shared/problem/models/grid/view.ts";
import type { CaseRow } from "./case-tables.ts";
import { readCost } from "./costs.ts";

function rangeOf(row: CaseRow, minColumn: number, maxColumn: number, letter: string, end = ""): Range {
  const [least, most] = [`${letter}min${end}`, `${letter}max${end}`];
  const [min, max] = [row.bound(minColumn, least), row.bound(maxColumn, most)];
  if (min > max || min === Infinity || max === -Infinity)
    throw row.fault(`has ${least} ${min} and ${most} ${max}, between which nothing lies`);
  return [min === -Infinity ? null : min, max === Infinity ? null : max];
}

export function acOfBus(row: CaseRow): Bus["ac"] {
  const load = row.number(4, "Qd");
  const [min, max] = rangeOf(row, 13, 12, "V");
  if (max !== null && max <= 0) throw row.fault(`has Vmax ${max}, which must be positive`);
  return { load, caseLoad: load, shunt: row.number(6, "Bs"), voltage: [Math.max(min ?? 0, 0), max] };
}

export function acOfGenerator(row: CaseRow, costRow: CaseRow | undefined): Generator["ac"] {
  const range = rangeOf(row, 5, 4, "Q");
  const lines = [...powerFactor(row), ...capability(row)];
  return { range, ...(costRow && { cost: readCost(costRow, true) }), ...(lines.length > 0 && { lines }) };
}

type Lines = { slope: number; range: Range }[];

/** A dispatchable load keeps the ratio of its reactive limit to its Pmin. */
function powerFactor(row: CaseRow): Lines {
  const [qMax, qMin, pMax, pMin] = [4, 5, 9, 10].map((column) => row.bound(column, "a limit"));
  if (!(pMin < 0 && pMax === 0) || (qMin === 0 && qMax === 0)) return [];
  const slope = (qMin || qMax) / pMin;
  return (qMin !== 0 && qMax !== 0) || !Number.isFinite(slope) ? [] : [{ slope, range: [0, 0] }];
}

/** Whether it is a dispatchable load whose limits give no power factor, such as a pump. MATPOWER refuses these, and PGLib's model does not. */
export function lacksPowerFactor({ min, max, ac }: Generator): boolean {
  if (!ac || max !== 0 || min === 0 || ac.range.every((limit) => limit === 0)) return false;
  return !ac.lines?.some(({ range }) => range[0] === range[1]);
}

/** Q lies under the line through (Pc1, Qc1max) and (Pc2, Qc2max), and over that through the two minima. */
function capability(row: CaseRow): Lines {
  if (row.width < 16) return [];
  const titles = ["Pc1", "Pc2", "Qc1min", "Qc1max", "Qc2min", "Qc2max"];
  const [p1, p2, min1, max1, min2, max2] = titles.map((title, k) => row.number(11 + k, title));
  if (p1 === p2) return [];
  if (p1 > p2) throw row.fault(`has a capability curve with Pc1 ${p1} above Pc2 ${p2}`);
  const [under, over] = [(max2 - max1) / (p2 - p1), (min2 - min1) / (p2 - p1)];
  return [
    { slope: under, range: [null, max1 - under * p1] },
    { slope: over, range: [min1 - over * p1, null] },
  ];
}

export function acOfBranch(row: CaseRow): Branch["ac"] {
  const [resistance, ratio] = [row.number(3, "r"), row.number(9, "ratio") || 1];
  if (row.number(1, "bus number") === row.number(2, "bus number"))
    throw row.fault("joins a bus to itself, which the AC model does not take; make it a shunt");
  if (resistance === 0 && row.number(4, "x") === 0)
    throw row.fault(
      "has no impedance, which the AC model does not take; merge its buses, or give it an x such as 1e-5",
    );
  if (ratio < 0) throw row.fault(`has a negative ratio, ${ratio}`);
  return { resistance, charging: row.number(5, "b"), ratio };
}

export const acOfDcLine = (row: CaseRow): DcLine["ac"] => ({
  from: rangeOf(row, 12, 13, "Q", "F"),
  to: rangeOf(row, 14, 15, "Q", "T"),
});
