// Mixtures of bounds, rows, cones, kinks and smooth losses with a planted answer that survives rounding.
//
// Variable k is held by one term, which reads no later variable and has a strict multiplier or curvature there. The
// active terms are then triangular, so the optimum is unique and stable: any units change it by rounding alone. Two
// twists step outside that. Degenerate rows come only with exact units, and cancelling data is true in decimals.
import { axis, dot, list } from "./tools.ts";

const sigmoid = (z) => 1 / (1 + Math.exp(-z));

/** Each gives its keys, a point z, and its value and a subgradient there, which at a kink is strictly inside. */
const kinks = [
  ({ some }) => ({ keys: { fn: "l1" }, z: 0, value: 0, slope: some(3) / 4 }),
  ({ whole }) => ({ keys: { fn: "hinge", labels: [1] }, z: 1, value: 0, slope: -whole(1, 3) / 4 }),
  ({ whole }) => {
    const points = [-1, 0, 1].map((z) => [z, Math.max(-z, 3 * z)]);
    return { keys: { fn: "piecewiseLinear", points }, z: 0, value: 0, slope: whole(0, 2) };
  },
];
const curves = [
  (z) => ({ keys: { fn: "sumSquares" }, z, value: z ** 2 / 2, slope: z }),
  (z) => ({ keys: { fn: "quadratic", Q: 3, q: 1 }, z, value: 1.5 * z ** 2 + z, slope: 3 * z + 1 }),
  (z) => ({ keys: { fn: "huber", delta: 4 }, z, value: z ** 2 / 2, slope: z }),
  (z) => ({ keys: { fn: "logistic", labels: [-1] }, z, value: Math.log1p(Math.exp(z)), slope: sigmoid(z) }),
  (z) => ({ keys: { fn: "sumExp" }, z, value: Math.exp(z), slope: Math.exp(z) }),
  (z) => ({ keys: { fn: "poisson", counts: [2] }, z, value: Math.exp(z) - 2 * z, slope: Math.exp(z) - 2 }),
  (z) => ({ keys: { fn: "negLog" }, z: Math.abs(z), value: -Math.log(Math.abs(z)), slope: -1 / Math.abs(z) }),
];

/** Gathers terms around a point x, with the sum of their values and of their subgradients there. */
function draftOf(tools, { twist }) {
  const { whole, some, random, power, pick } = tools;
  const n = whole(3, 7);
  const x = list(n, () => (random() < 0.25 ? 0 : some(9)));
  if (twist === "an offset") x[whole(0, n - 1)] += 10 ** whole(3, 5);
  const draft = {
    n,
    x,
    terms: [],
    value: 0,
    pull: list(n, () => 0),
    price: () => whole(1, 4) * (twist === "spread prices" ? power(-7, 7) : 1),
    /** A row whose last variable is k. */
    row: (k) => list(n, (j) => (j === k ? some(2) : j < k && random() < 0.4 ? some(3) : 0)),
    /** `A` and `b` of rows that come to z at x. */
    at: (A, z) => ({ A, b: A.map((row, m) => dot(row, x) - z[m]) }),
    slack: () => pick([1, 2, 5, 100, 1e6, 1e9]),
    add(term, multipliers = [], value = 0) {
      draft.terms.push(term);
      draft.value += value;
      for (const [m, y] of multipliers.entries()) draft.pull = draft.pull.map((sum, j) => sum + y * term.A[m][j]);
    },
    addLoss(row, { keys, z, value, slope }) {
      const weight = draft.price();
      draft.add({ ...keys, weight, ...draft.at([row], [z]) }, [weight * slope], weight * value);
    },
  };
  return draft;
}

/** lower <= row x <= upper, pressed from one side. The other is far away or missing. */
function addSide(draft, row, { sign, random }, keys = {}) {
  const [side, level] = [sign(), dot(row, draft.x)];
  const [near, far] = side > 0 ? ["upper", "lower"] : ["lower", "upper"];
  const other = random() < 0.5 && { [far]: level - side * draft.slack() };
  draft.add({ ...keys, A: [row], [near]: level, ...other }, [side * draft.price()]);
}

/** Ways to hold variable k. Those of a cone need an earlier variable. */
const constraintHolders = {
  bound: (draft, k, tools) => addSide(draft, axis(draft.n, k), tools, { variable: k }),
  fixed({ add, n, x, price }, k, { sign }) {
    add({ variable: k, A: [axis(n, k)], lower: x[k], upper: x[k] }, [sign() * price()]);
  },
  inequality: (draft, k, tools) => addSide(draft, draft.row(k), tools),
  equality({ add, row, x, price }, k, { sign }) {
    const A = [row(k)];
    add({ A, equals: dot(A[0], x) }, [sign() * price()]);
  },
  ball({ add, at, row, price }, k, { sign }) {
    const [z, y] = [[3 * sign(), 4 * sign()], price()];
    add({ ...at([row(k), row(k - 1)], z), radius: 5 }, [y * z[0], y * z[1]]);
  },
  cone({ add, at, row, price }, k, { sign, whole }) {
    const [z, y] = [[5, 3 * sign(), 4 * sign()], price()];
    const A = [row(whole(0, k - 1)), row(k), row(k - 1)];
    add({ ...at(A, z), cone: "secondOrder" }, [-y * z[0], y * z[1], y * z[2]]);
  },
  apex({ add, at, row, price }, k, { some }) {
    const y = price();
    add({ ...at([row(k), row(k - 1)], [0, 0]), cone: "secondOrder" }, [-y, (y * some(3)) / 4]);
  },
  /** Only a formula can bound a function of several agents' variables. */
  level({ add, at, row, price }, k, { pick, some }) {
    const { keys, z, value, slope } = pick(curves)(some(2));
    add({ ...keys, ...at([row(k)], [z]), atMost: value }, [price() * slope]);
  },
};
const costHolders = {
  kink: (draft, k, tools) => draft.addLoss(draft.row(k), tools.pick(kinks)(tools)),
  curve: (draft, k, { pick, some }) => draft.addLoss(draft.row(k), pick(curves)(some(2))),
  norm({ add, at, row, price }, k, { sign }) {
    const [z, weight] = [[3 * sign(), 4 * sign()], price()];
    const slopes = z.map((entry) => (weight * entry) / 5);
    add({ fn: "l2", weight, ...at([row(k), row(k - 1)], z) }, slopes, 5 * weight);
  },
};

/** Holds the first `count` variables. A third of the problems are linear, and a third have no cone. */
function hold(draft, count, tools, { isFormulas }, withCosts) {
  const linear = ["bound", "bound", "fixed", "inequality", "inequality", "equality"];
  const curved = [...linear, ...(withCosts ? ["kink", "kink", "curve", "curve", "curve"] : [])];
  const conic = [
    ...curved,
    "ball",
    "cone",
    "cone",
    "apex",
    ...(withCosts ? ["norm"] : []),
    ...(isFormulas ? ["level"] : []),
  ];
  const names = tools.pick([linear, curved, conic]);
  for (let k = 0; k < count; k++) {
    const name = tools.pick(k === 0 && names === conic ? curved : names);
    (constraintHolders[name] ?? costHolders[name])(draft, k, tools);
  }
}

/** Rows that x meets, and that leave the optimum where it is, over the first `count` variables. */
function addBystanders(draft, count, { whole, pick }, { twist, isExact }) {
  for (let left = whole(0, 2); left > 0; left--) {
    const row = draft.row(whole(0, count - 1));
    draft.add({ A: [row], upper: dot(row, draft.x) + draft.slack() });
  }
  if (twist !== "degenerate rows" || !isExact) return;
  const row = draft.row(count - 1);
  draft.add({ A: [row], [pick(["equals", "lower", "upper"])]: dot(row, draft.x) });
  const twin = pick(draft.terms.filter((term) => !term.fn && term.variable === undefined));
  draft.add({ ...twin });
}

/** Adds variables and a row that hold only because 0.3 - 0.1 - 0.2 is 0. */
function withCancelling({ n, x, terms, ...answer }, { pick }, { twist, isFormulas }) {
  if (twist !== "cancelling data") return { n, x, terms, ...answer };
  const parts = pick([
    [0.3, -0.1, -0.2],
    [0.1, 0.2, -0.3],
    [1000.1, -1000, -0.1],
    [0.7, 0.1, -0.8],
  ]);
  const way = pick(isFormulas ? ["fixed", "no variable", "against a bound"] : ["fixed"]);
  const added = way === "fixed" ? parts : [0];
  const size = n + added.length;
  const wide = terms.map((term) => ({ ...term, A: term.A.map((row) => [...row, ...added.map(() => 0)]) }));
  const row = list(size, (k) => Number(k >= n && way !== "no variable"));
  const bounds = added.map((value, m) => ({
    variable: n + m,
    A: [axis(size, n + m)],
    lower: value,
    upper: way === "fixed" ? value : 1,
  }));
  const cancelling = { A: [row], equals: 0, ...(way !== "fixed" && { parts }) };
  return { n: size, x: [...x, ...added], terms: [...wide, ...bounds, cancelling], ...answer };
}

/** Linear costs, one for each variable that has a price. */
const priced = (prices) =>
  prices.flatMap((price, k) => (price ? { fn: "linear", A: [axis(prices.length, k).map((one) => one * price)] } : []));

function optimal(tools, style) {
  const draft = draftOf(tools, style);
  const { n, x } = draft;
  hold(draft, n, tools, style, true);
  addBystanders(draft, n, tools, style);
  const prices = draft.pull.map((pull) => -pull);
  const total = draft.value + dot(prices, x);
  // The constant keeps the optimum away from 0, and an offset from swamping it.
  const c = style.twist === "an offset" || Math.abs(total) < 1 ? tools.some(9) * 10 - Math.round(total) : 0;
  const constant = c ? [{ fn: "linear", A: [list(n, () => 0)], c }] : [];
  return { n, x, terms: [...draft.terms, ...priced(prices), ...constant], objective: total + c };
}

/** Constraints alone make x the least of -pull over the first variables, and one more row asks for less. */
function infeasible(tools, style) {
  const { whole, some, pick, power } = tools;
  const draft = draftOf(tools, style);
  const { n, x } = draft;
  hold(draft, whole(2, n), tools, style, false);
  const margin = Math.max(...draft.pull.map(Math.abs)) * power(style.twist === "an offset" ? -2 : -10, 2);
  draft.add({ A: [draft.pull], lower: dot(draft.pull, x) + margin });
  addBystanders(draft, n, tools, style);
  if (whole(0, 1)) draft.addLoss(draft.row(n - 1), pick(curves)(some(2)));
  return { n, x, terms: [...draft.terms, ...priced(list(n, () => whole(-3, 3)))], status: "infeasible" };
}

/** The first variables are held. The next is free to rise, and each later one follows it or outruns a row. */
function unbounded(tools, style) {
  const { whole, some, pick, power } = tools;
  const draft = draftOf(tools, style);
  const { n, x, add, at, row } = draft;
  const held = whole(1, n - 1);
  hold(draft, held, tools, style, true);
  addBystanders(draft, held, tools, style);
  const ray = axis(n, held);
  if (whole(0, 1)) add({ variable: held, A: [axis(n, held)], lower: x[held] });
  for (let k = held + 1; k < n; k++) {
    const [own, other] = [row(k), row(k - 1)];
    const [speed, addTerm] = pick([
      [0, () => add({ A: [own], equals: dot(own, x) })],
      [0, () => add({ fn: pick(["sumSquares", "l1"]), ...at([own], [some(2)]) })],
      [1, () => add({ A: [own], lower: dot(own, x) })],
      [-1, () => add({ ...pick([{ fn: "sumExp" }, { fn: "logistic", labels: [-1] }]), ...at([own], [some(2)]) })],
      [Math.abs(dot(other, ray)) + 1, () => add({ ...at([own, other], [3, some(2)]), cone: "secondOrder" })],
    ]);
    ray[k] = (speed - dot(own, ray)) / own[k];
    addTerm();
  }
  // No term rises along the ray, so these prices alone make the slope.
  const prices = draft.pull.map((pull, k) => (k > held ? whole(-3, 3) : -pull));
  prices[held] -= dot(prices, ray) + power(-6, 2);
  return { n, x, terms: [...draft.terms, ...priced(prices)], status: "unbounded" };
}

export const twists = ["no twist", "spread prices", "an offset", "degenerate rows", "cancelling data"];
export const mixtures = Object.fromEntries(
  Object.entries({ optimal, infeasible, unbounded }).map(([name, plant]) => [
    name,
    (tools, style) => withCancelling(plant(tools, style), tools, style),
  ]),
);
