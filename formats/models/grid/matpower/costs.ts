import type { PowerCost } from "../../../../shared/problem/models/grid/view.ts";
import type { CaseRow } from "./case-tables.ts";

type Point = [megawatts: number, cost: number];

export const noCost: PowerCost = { polynomial: [0, 0, 0] };

/** How far, as a share of the largest cost, a point may lie under another segment's line and count as rounding. */
const roundingShare = 1e-4;
const maxPoints = 1000;

export function readCost(row: CaseRow, isAc: boolean): PowerCost {
  const model = row.number(1, "model");
  const count = row.number(4, "n");
  if (model !== 1 && model !== 2) throw row.fault(`has model ${model}, but 1 is piecewise linear and 2 is polynomial`);
  if (!Number.isInteger(count) || count < 0) throw row.fault(`has n = ${count}, which is not a count`);
  if (count > maxPoints) throw row.fault(`has n = ${count}, but the limit is ${maxPoints}`);
  const needed = model === 1 ? 2 * count : count;
  if (4 + needed > row.width)
    throw row.fault(`has n = ${count}, which needs ${needed} numbers after it, but has ${row.width - 4}`);
  const numbers = Array.from({ length: needed }, (_, k) =>
    row.number(5 + k, model === 1 ? "a point" : "a coefficient"),
  );
  return model === 1 ? piecewise(row, numbers) : polynomial(row, numbers, isAc);
}

function polynomial(row: CaseRow, highestFirst: number[], isAc: boolean): PowerCost {
  const degree = highestFirst.toReversed().findLastIndex((coefficient) => coefficient !== 0);
  const [a, b, c] = [0, 0, 0, ...highestFirst].slice(-3);
  if (isAc && (degree > 2 || a < 0)) return { coefficients: highestFirst.slice(-degree - 1) };
  if (degree > 2)
    throw row.fault(
      `is a polynomial of degree ${degree}, but the most in DC is 2; use --model ac, or write it as piecewise linear`,
    );
  if (a < 0) throw row.fault(`is not convex: its quadratic coefficient is ${a}`);
  return { polynomial: [a, b, c] };
}

/** The largest of the lines through neighbouring points. Rounded points are often a hair from convex, and then it misses some. */
function piecewise(row: CaseRow, numbers: number[]): PowerCost {
  const points = Array.from(
    { length: numbers.length / 2 },
    (_, k): Point => [numbers[2 * k], numbers[2 * k + 1]],
  ).filter((point, k, all) => k === 0 || point[0] !== all[k - 1][0] || point[1] !== all[k - 1][1]);
  // A unit of fixed output may give one point, or the same one again and again.
  if (points.length === 1 && numbers.length > 2) return { polynomial: [0, 0, points[0][1]] };
  if (points.length < 2) throw row.fault("is piecewise linear, and needs at least 2 points");
  const lines = points.slice(1).map(([x, y], k) => {
    const [x0, y0] = points[k];
    const slope = (y - y0) / (x - x0);
    if (x <= x0 || !Number.isFinite(slope))
      throw row.fault(`has a point at ${x} MW after one at ${x0} MW, but they must ascend`);
    return { slope, offset: y0 - slope * x0 };
  });
  const hull = upperEnvelope(lines);
  const valueAt = (x: number): number =>
    hull.reduce((most, { slope, offset }) => Math.max(most, offset + slope * x), -Infinity);

  const falls = lines.findIndex((line, k) => k > 0 && line.slope < lines[k - 1].slope);
  const largest = points.reduce((most, [, y]) => Math.max(most, Math.abs(y)), 0);
  if (falls > 0 && points.some(([x, y]) => valueAt(x) - y > roundingShare * largest)) {
    const worst = lines.reduce(
      (at, line, k) => (k > 0 && lines[k - 1].slope - line.slope > lines[at - 1].slope - lines[at].slope ? k : at),
      falls,
    );
    const [before, after] = [lines[worst - 1], lines[worst]].map(({ slope }) => Number(slope.toPrecision(6)));
    throw row.fault(`is not convex: its slope falls from ${before} to ${after} $/MWh at ${points[worst][0]} MW`);
  }
  if (hull.length === 1) return { polynomial: [0, hull[0].slope, hull[0].offset] };
  if (hull.length === lines.length && falls < 0) return { points };
  const kinks = hull.slice(1).map((line, k) => crossing(hull[k], line));
  const span = points[points.length - 1][0] - points[0][0];
  return { points: [kinks[0] - span, ...kinks, kinks[kinks.length - 1] + span].map((x): Point => [x, valueAt(x)]) };
}

interface Line {
  readonly slope: number;
  readonly offset: number;
}

function crossing(flatter: Line, steeper: Line): number {
  return (flatter.offset - steeper.offset) / (steeper.slope - flatter.slope);
}

/** The lines that are highest somewhere, by ascending slope. Slopes that agree to nine digits are one. */
function upperEnvelope(lines: readonly Line[]): Line[] {
  const hull: Line[] = [];
  for (const line of lines.toSorted((a, b) => a.slope - b.slope)) {
    const top = hull.at(-1);
    if (top && line.slope - top.slope <= 1e-9 * Math.abs(line.slope)) {
      if (line.offset <= top.offset) continue;
      hull.pop();
    }
    while (hull.length > 1) {
      const [before, last] = hull.slice(-2);
      const [enters, leaves] = [crossing(before, last), crossing(last, line)];
      if (leaves - enters > 1e-7 * Math.abs(enters)) break;
      hull.pop();
    }
    hull.push(line);
  }
  return hull;
}
