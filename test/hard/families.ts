// Badly conditioned problems with a planted answer. All data are small integers times powers of 2, chosen so that the
// optimality conditions, or the contradiction, hold exactly in floating point. Only units that are powers of 2 keep that so.
import { dot, list } from "./tools.ts";

const column = (rows, k) => rows.map((row) => row[k]);

/** Rows in pairs whose residuals are opposite, so that they cancel in every column. */
function pairedFit({ whole }, rows, x, loss = "sumSquares") {
  let objective = 0;
  const terms = rows.map((row) => {
    const residual = whole(1, 3);
    objective += loss === "l1" ? 2 * residual : residual ** 2;
    return { fn: loss, A: [row, row], b: [dot(row, x) + residual, dot(row, x) - residual] };
  });
  return { terms, objective };
}

/** Each family gives terms over one vector of n entries, and the answer. */
export const families = {
  "a column far from 0"(tools) {
    const { whole, some, power, random } = tools;
    const offset = Math.round(10 ** (3 + 9 * random()));
    const slope = some(4);
    const x = [slope, some(4), -slope * offset + some(9)];
    const rows = list(whole(4, 8), (m) => [offset + 3 * m + whole(0, 2), m === 1 ? 12 : whole(0, 9) * (m % 2), 1]);
    const { terms, objective } = pairedFit(tools, rows, x);
    const weight = power(-20, 20);
    if (random() < 0.4) terms.push({ A: [[1, 0, 0]], lower: Math.min(0, 2 * slope), upper: Math.max(0, 2 * slope) });
    return { n: 3, terms: terms.map((term) => (term.fn ? { ...term, weight } : term)), objective: weight * objective };
  },

  "columns that are sums of others"(tools) {
    const { whole, some, random } = tools;
    // Hundredths do not add up exactly, so the last two columns depend on the others only to rounding.
    const means = list(3, () => 10 ** whole(0, 6));
    const rows = list(whole(6, 12), () => {
      const [a, b, c] = means.map((mean) => mean + whole(0, 900));
      return [a, b, c, a + b, a + b + c, 100].map((hundredths) => hundredths / 100);
    });
    const x = [some(4), some(4), some(4), 0, 0, some(9)];
    return { n: 6, ...pairedFit(tools, rows, x, random() < 0.3 ? "l1" : "sumSquares") };
  },

  "a rotated valley"(tools) {
    const { whole, some, power, random } = tools;
    // The rows of a Hadamard matrix are orthogonal, so these lengths are the singular values: squared, 1 to 1e12.
    const axes = [
      [1, 1, 1, 1],
      [1, -1, 1, -1],
      [1, 1, -1, -1],
      [1, -1, -1, 1],
    ];
    const flat = whole(6, 20);
    const lengths = [1, power(-flat, 0), power(-flat, 0), 2 ** -flat];
    const along = lengths.map((length) => some(9) / length);
    const x = list(4, (k) => dot(column(axes, k), along));
    const rows = axes.map((axis, m) => axis.map((entry) => entry * lengths[m]));
    return { n: 4, ...pairedFit(tools, rows, x, random() < 0.3 ? "l1" : "sumSquares") };
  },

  "nearly dependent rows"({ whole, some, power, random }) {
    const tilt = power(-24, -8);
    const base = list(3, () => some(4));
    const rows = [base, [base[0] + tilt, base[1] - tilt * whole(0, 2), base[2]]];
    const x = list(3, () => some(9) * power(0, 8));
    // Multipliers of about 1 / tilt, and a cost whose gradient at x cancels their pull.
    const first = whole(1, 4) / tilt;
    const duals = [first + whole(0, 3), -first];
    const a = power(-6, 0);
    const q = x.map((value, k) => -dot(column(rows, k), duals) - a * value);
    const sides = random() < 0.5 ? ["equals", "equals"] : ["upper", "lower"];
    const terms = [{ fn: "quadratic", Q: a, q }, ...rows.map((row, m) => ({ A: [row], [sides[m]]: dot(row, x) }))];
    return { n: 3, terms, objective: (a * dot(x, x)) / 2 + dot(q, x) };
  },

  "a far optimum"({ whole, power }) {
    // x <= y + c and y <= (1 - tilt) x + d meet at x = (c + d) / tilt.
    const [tilt, c, d, price] = [power(-26, -6), whole(1, 5), whole(1, 5), power(-10, 10)];
    const terms = [
      { fn: "quadratic", q: [-price, 0] },
      { lower: 0 },
      { A: [[1, -1]], upper: c },
      { A: [[tilt - 1, 1]], upper: d },
    ];
    return { n: 2, terms, objective: (-price * (c + d)) / tilt };
  },

  "growth along a chain"({ whole, random }) {
    const factor = [1.5, 2, 4][whole(0, 2)];
    const n = whole(6, Math.floor(Math.log(1e7) / Math.log(factor)));
    const x = list(n, (k) => factor ** k);
    const link = (k) => list(n, (j) => (j === k + 1 ? 1 : j === k ? -factor : 0));
    const side = random() < 0.5 ? "equals" : "lower";
    const isSquare = random() < 0.5;
    const terms = [
      isSquare ? { fn: "sumSquares" } : { fn: "quadratic", q: 1 },
      { A: [list(n, (j) => Number(j === 0))], [side]: 1 },
      ...list(n - 1, (k) => ({ A: [link(k)], [side]: 0 })),
    ];
    return { n, terms, objective: isSquare ? dot(x, x) / 2 : x.reduce((sum, value) => sum + value) };
  },

  "a nearly infeasible set": (tools) => sliver(tools, 1),
  "a nearly feasible set": (tools) => sliver(tools, -1),

  "a ray"({ whole, some, power, random }) {
    // Every row is blind to the direction (1, 1, 1), along which the cost falls. A third may contradict the others.
    const rows = list(2, (m) => [m + 1, some(4)]).map(([a, b]) => [a, b, -a - b]);
    const isFeasible = random() < 0.5;
    const sum = rows[0].map((value, k) => value + rows[1][k]);
    const terms = [
      { fn: "quadratic", q: list(3, () => -whole(1, 4) * power(-8, 0)) },
      { lower: 0 },
      ...rows.map((row) => ({ A: [row], upper: 3 })),
      ...(sum.some(Boolean) ? [{ A: [sum], lower: isFeasible ? -1 : 7 }] : []),
    ];
    return { n: 3, terms, status: isFeasible || !sum.some(Boolean) ? "unbounded" : "infeasible" };
  },
};

/** Three half-spaces whose normals add up to 0 leave a thin triangle around x, or miss each other by as little. */
function sliver({ whole, some, power }, sign) {
  const margin = sign * power(-18, -6);
  const rows = [
    [whole(1, 4), 0, some(3)],
    [some(3), whole(1, 4), some(3)],
  ];
  rows.push(rows[0].map((value, k) => -value - rows[1][k]));
  const x = list(3, () => some(9));
  const duals = [whole(1, 5), whole(1, 5), 0];
  const q = x.map((value, k) => -dot(column(rows, k), duals) - value);
  const terms = [
    { fn: "quadratic", Q: 1, q },
    ...rows.map((row, m) => ({ A: [row], upper: dot(row, x) + (m === 2 ? margin : 0) })),
  ];
  return sign > 0 ? { n: 3, terms, objective: dot(x, x) / 2 + dot(q, x) } : { n: 3, terms, status: "infeasible" };
}
