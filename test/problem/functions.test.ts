import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { builtInCosts, functionFromSpec } from "../../shared/functions/catalogue.ts";
import { bisect, expectDerivative, expectNear, naiveProx, proxOf, SEEDED, scalarTwins } from "./twins.ts";

// Multiples of an irrational number, which keeps clear of ties at kinks.
const ordinary = fc.integer({ min: -8000, max: 8000 }).map((k) => (k + 0.5) * 0.001 * Math.SQRT1_2);
const power = (range) => fc.integer({ min: -100 * range, max: 100 * range }).map((k) => 10 ** (k / 100));
const signed = (range) => fc.tuple(fc.constantFrom(-1, 1), power(range)).map(([sign, size]) => sign * size);
const vector = (size, entry = ordinary) => fc.array(entry, { minLength: size, maxLength: size });
const holds = (...args) => fc.assert(fc.property(...args), SEEDED);

it("has a twin for every cost", () => {
  expect(builtInCosts.map(({ name }) => name).sort()).toEqual(
    [...Object.keys(scalarTwins), "l2", "linear", "poisson", "multinomial", "powerCost"].sort(),
  );
});

describe.each(Object.entries(scalarTwins))("%s", (name, twin) => {
  const build = (size, weight) => functionFromSpec({ fn: name, size, weight, ...twin.keys });

  it("has the twin's value, and its gradient and second derivative where it is smooth", () => {
    holds(vector(3), power(2), (z, weight) => {
      const fn = build(3, weight);
      const value = weight * z.reduce((sum, entry) => sum + twin.value(entry), 0);
      expect(fn.value(Float64Array.from(z)) / weight).toBeCloseTo(value / weight, 11);
      expect(Boolean(fn.smooth)).toBe(["quadratic", "sumSquares", "huber", "logistic"].includes(name));
      if (!fn.smooth) return;
      const out = new Float64Array(3);
      fn.smooth.gradient(Float64Array.from(z), out);
      expectNear(
        out,
        z.map((entry) => weight * twin.slope(entry)),
        1e-14 * weight,
      );
      fn.smooth.secondDerivative(Float64Array.from(z), out);
      expectNear(
        out,
        z.map((entry) => (weight * (twin.slope(entry + 1e-7) - twin.slope(entry - 1e-7))) / 2e-7),
        1e-6 * weight,
      );
      expect(Math.max(...out)).toBeLessThanOrEqual(fn.smooth.lipschitz);
    });
  });

  it("has the twin's prox and its derivative", () => {
    let compared = 0;
    holds(vector(2), vector(2, power(1)), power(1), (v, t, weight) => {
      const naive = (at) => at.map((entry, m) => naiveProx(twin.slope, entry, weight * t[m]));
      expectNear(proxOf(build(2, weight), v, t).p, naive(v), 1e-13);
      compared += expectDerivative(build(2, weight), v, t, naive);
    });
    expect(compared).toBeGreaterThan(500);
  });

  it.each([8, 100])("keeps its digits with inputs from 1e-%i to the inverse", (range) => {
    holds(signed(range), power(range), power(range), (v, t, weight) => {
      const [p] = proxOf(build(1, weight), [v], t).p;
      // As exact as the inputs allow: between the answers for inputs that are a few roundings away.
      const around = [-1, 1].flatMap((a) =>
        [-1, 1].map((b) => naiveProx(twin.slope, v * (1 + a * 4e-15), t * weight * (1 + b * 4e-15))),
      );
      const slack = 1e-14 * Math.abs(p) + 1e-300;
      expect(p).toBeGreaterThanOrEqual(Math.min(...around) - slack);
      expect(p).toBeLessThanOrEqual(Math.max(...around) + slack);
    });
  });

  it("is the function that its simple form describes, if it has one", () => {
    const { simple } = build(1, 2);
    const slope = (z) =>
      (simple.a?.[0] ?? 0) * z + (simple.q?.[0] ?? 0) + (simple.l?.[0] ?? 0) - (simple.n?.[0] ?? 0) / z;
    expect(Boolean(simple)).toBe(["quadratic", "sumSquares", "l1", "negLog"].includes(name));
    if (simple) expect(slope(1.7)).toBeCloseTo(2 * twin.slope(1.7), 12);
  });

  it("gives a positive curvature, and vanishes at weight 0", () => {
    holds(ordinary, (z) => {
      const out = new Float64Array(1);
      build(1, 2).curvature(Float64Array.of(z), Float64Array.of(0.1), out);
      expect(out[0] > 0 && out[0] < Infinity).toBe(true);
      expect(build(1, 0).value(Float64Array.of(z))).toBe(0);
      expect(proxOf(build(1, 0), [z], 1).p).toEqual([z]);
    });
  });
});

it("poisson has its formula's value, prox and derivative", () => {
  const counts = [0, 7];
  holds(vector(2), vector(2, power(1)), power(1), (v, t, weight) => {
    const fn = functionFromSpec({ fn: "poisson", size: 2, counts, weight });
    const naive = (at) => at.map((entry, m) => naiveProx((z) => Math.exp(z) - counts[m], entry, weight * t[m]));
    expect(fn.value(Float64Array.from(v)) / weight).toBeCloseTo(Math.exp(v[0]) + Math.exp(v[1]) - 7 * v[1], 10);
    expectNear(proxOf(fn, v, t).p, naive(v), 1e-12);
    expectDerivative(fn, v, t, naive);
  });
});

it("multinomial has its formula's value and derivatives, and a prox that is stationary", () => {
  const labels = [2, 0];
  const value = (z) =>
    labels.reduce(
      (sum, y, i) => sum + Math.log(z.slice(3 * i, 3 * i + 3).reduce((s, e) => s + Math.exp(e), 0)) - z[3 * i + y],
      0,
    );
  const at = (fill, z) => {
    const out = new Float64Array(6);
    fill(Float64Array.from(z), out);
    return Array.from(out);
  };
  holds(vector(6), vector(6, power(1)), power(1), (v, t, weight) => {
    const fn = functionFromSpec({ fn: "multinomial", size: 6, classes: 3, labels, weight });
    const { gradient, secondDerivative, groups } = fn.smooth;
    const [up, down] = [1e-6, -1e-6].map((step) => v.with(1, v[1] + step));
    expect(fn.value(Float64Array.from(v)) / weight).toBeCloseTo(value(v), 12);
    expect(at(gradient, v)[1] / weight).toBeCloseTo((value(up) - value(down)) / 2e-6, 6);
    const [diagonal, less] = [at(secondDerivative, v), at(groups.downdate, v)];
    expectNear(
      less.map((entry, m) => (m === 1 ? diagonal[1] : 0) - (m < 3 ? entry * less[1] : 0)),
      at(gradient, up).map((slope, m) => (slope - at(gradient, down)[m]) / 2e-6),
      1e-6,
    );
    const { p } = proxOf(fn, v, t);
    expectNear(
      at(gradient, p).map((slope, m) => p[m] + t[m] * slope),
      v,
      1e-10,
    );
    expectDerivative(fn, v, t);
  });
});

it("gives the logistic loss far from 0", () => {
  const fn = functionFromSpec({ fn: "logistic", size: 1, labels: 1 });
  expect(fn.value(Float64Array.of(-1e5))).toBe(1e5);
  expect(fn.value(Float64Array.of(100)) / Math.exp(-100)).toBeCloseTo(1, 14);
});

it("takes the points of a piecewise cost in any order, and keeps only true kinks", () => {
  const kinks = (points) => functionFromSpec({ fn: "piecewiseLinear", size: 1, points }).landmarks(0);
  expect(
    kinks([
      [3, 4],
      [0, 0],
      [1, 1],
      [2, 2],
      [1, 1],
    ]),
  ).toEqual([2]);
  expect(
    kinks([
      [0.1, 0.3],
      [0.2, 0.6],
      [0.3, 0.9],
      [0.7, 2.1],
    ]),
  ).toEqual([]);
  const straight = functionFromSpec({
    fn: "piecewiseLinear",
    size: 2,
    weight: 2,
    points: [
      [1, 5],
      [3, 9],
    ],
  });
  expect(straight.value(Float64Array.of(0, 10))).toBe(2 * (3 + 23));
});

describe("l2 and radius", () => {
  const shrunk = (v, norm) => v.map((entry) => (entry * norm) / Math.hypot(...v));

  it("shrink along v, as far as a search along that line finds", () => {
    holds(vector(3), power(1), power(1), (v, t, size) => {
      const l2 = functionFromSpec({ fn: "l2", size: 3, weight: size });
      const ball = functionFromSpec({ fn: "radius", size: 3, radius: size });
      expect(l2.value(Float64Array.from(v))).toBeCloseTo(size * Math.hypot(...v), 11);
      expectNear(proxOf(l2, v, t).p, shrunk(v, naiveProx(Math.sign, Math.hypot(...v), t * size)), 1e-13);
      expectNear(proxOf(ball, v, t).p, shrunk(v, Math.min(size, Math.hypot(...v))), 1e-13);
      expect(expectDerivative(l2, v, t) + expectDerivative(ball, v, t)).toBeGreaterThan(0);
    });
  });

  it.each([1e-200, 1e200])("work where squares of %d do not exist", (unit) => {
    const inUnits = (spec, t) =>
      proxOf(functionFromSpec({ size: 2, ...spec }), [3 * unit, 4 * unit], t).p.map((p) => p / unit);
    expectNear(inUnits({ fn: "l2" }, unit), [2.4, 3.2], 1e-15);
    expectNear(inUnits({ fn: "radius", radius: unit }, 1), [0.6, 0.8], 1e-15);
  });

  it("send everything to 0 at radius 0", () => {
    for (const v of [
      [0, 0],
      [1, -2],
    ]) {
      const { p, J } = proxOf(functionFromSpec({ fn: "radius", size: 2, radius: 0 }), v, 1);
      expectNear([...p, J(0, 0), J(0, 1)], [0, 0, 0, 0], 0);
    }
  });
});

it("gives the linear cost, and the derivatives of the costs that are not smooth", () => {
  const z = Float64Array.of(0.5, 2);
  expect(functionFromSpec({ fn: "linear", size: 2 }).value(z)).toBe(2.5);
  expect(functionFromSpec({ fn: "linear", size: 2, q: [4, -3], c: 1, weight: 2 }).value(z)).toBe(-6);
  for (const name of ["sumExp", "negLog"]) {
    const [first, second, { slope }] = [new Float64Array(2), new Float64Array(2), scalarTwins[name]];
    functionFromSpec({ fn: name, size: 2, weight: 3 }).derivatives(z, first, second);
    expectNear(
      first,
      z.map((entry) => 3 * slope(entry)),
      1e-14,
    );
    expectNear(
      second,
      z.map((entry) => (3 * (slope(entry + 1e-6) - slope(entry - 1e-6))) / 2e-6),
      1e-6,
    );
  }
});

it("projects onto the second-order cone as Moreau's decomposition demands", () => {
  const cone = functionFromSpec({ fn: "cone", size: 3, cone: "secondOrder" });
  holds(vector(3), (v) => {
    const { p } = proxOf(cone, v, 1);
    const rest = p.map((entry, m) => entry - v[m]);
    for (const [first, ...others] of [p, rest]) expect(Math.hypot(...others)).toBeLessThan(first + 1e-13);
    expect(p.reduce((sum, entry, m) => sum + entry * rest[m], 0)).toBeCloseTo(0, 12);
    expect(expectDerivative(cone, v, 1)).toBeGreaterThan(0);
  });
});

it("clips to bounds and equalities", () => {
  const bounds = functionFromSpec({ fn: "bounds", size: 3, lower: [-1, null, 0], upper: [2, 1, null] });
  const equals = functionFromSpec({ fn: "equals", size: 3, equals: 4 });
  holds(vector(3), (v) => {
    expect(proxOf(bounds, v, 1).p).toEqual([Math.max(-1, Math.min(2, v[0])), Math.min(1, v[1]), Math.max(0, v[2])]);
    expect(proxOf(equals, v, 1).p).toEqual([4, 4, 4]);
    expect(expectDerivative(bounds, v, 1) + expectDerivative(equals, v, 1)).toBe(6);
  });
});

describe("sum", () => {
  const names = fc.constantFrom(...Object.keys(scalarTwins));
  const sumOf = (specs, upper) =>
    functionFromSpec({
      fn: "sum",
      size: specs.reduce((rows, { size }) => rows + size, 0),
      upper,
      summands: specs.map((spec, k) => ({ agent: `a${k}`, spec })),
    });

  it("projects as a bisection on the multiplier does, with its derivative and multiplier", () => {
    let active = 0;
    const property = fc.property(names, names, vector(4), vector(3, power(1)), power(1), (a, b, v, steps, room) => {
      const twins = [scalarTwins[a], scalarTwins[b]];
      const t = [...steps, steps[2]];
      const total = (p) => twins[0].value(p[0]) + twins[1].value(p[1]) + Math.hypot(p[2], p[3]);
      const upper = total([1, 1, 0, 0]) + room;
      const at = (mu) => [
        ...twins.map(({ slope }, m) => bisect((p) => p - v[m] + mu * t[m] * slope(p), -1e4, 1e4)),
        ...v.slice(2).map((entry) => entry * Math.max(0, 1 - (mu * t[2]) / Math.hypot(v[2], v[3]))),
      ];
      const mu = total(v) <= upper ? 0 : Math.exp(bisect((log) => upper - total(at(Math.exp(log))), -60.1, 12));
      const fn = sumOf(
        [
          { fn: a, size: 1, ...twins[0].keys },
          { fn: b, size: 1, ...twins[1].keys },
          { fn: "l2", size: 2 },
        ],
        upper,
      );
      const { p } = proxOf(fn, v, t);
      expectNear(p, mu > 0 ? at(mu) : v, 1e-11);
      expectDerivative(fn, v, t);
      const normal = Float64Array.from(v, (entry, m) => (entry - p[m]) / t[m]);
      expectNear(fn.multipliers(Float64Array.from(p), normal), [mu], 1e-8 * (1 + mu));
      if (mu > 0) active++;
    });
    fc.assert(property, { ...SEEDED, numRuns: 150 });
    expect(active).toBeGreaterThan(75);
  });

  it("is a ball for squares, at any scale", () => {
    holds(power(40), power(40), power(40), power(6), (radius, weight, t, excess) => {
      const fn = sumOf(
        [
          { fn: "sumSquares", size: 1, weight },
          { fn: "sumSquares", size: 1, weight },
        ],
        (weight * radius ** 2) / 2,
      );
      const { p } = proxOf(
        fn,
        [0.6, -0.8].map((entry) => entry * radius * (1 + excess)),
        t,
      );
      expectNear(
        p.map((entry) => entry / radius),
        [0.6, -0.8],
        1e-14,
      );
    });
  });

  it("reaches a set that is one point", () => {
    expectNear(
      proxOf(
        sumOf(
          [
            { fn: "sumSquares", size: 1 },
            { fn: "l1", size: 1 },
          ],
          0,
        ),
        [3, 4],
        1,
      ).p,
      [0, 0],
      1e-30,
    );
  });
});
