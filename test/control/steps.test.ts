import highsModule from "highs";
import { describe, expect, test } from "vitest";
import { centralController, missOf } from "../../bench/central-convoy.ts";
import { Pilot, Plant } from "../../examples/convoy/plant.mjs";
import { loadProblem } from "../../library/index.ts";
import { normal, seededRandom } from "../../shared/linalg/random.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { ParametricPart } from "../../shared/problem/documents/parametric.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { controlRun } from "./virtual.ts";

const SLOW = { deadlineMs: 900, periodMs: 1000 };
const near = (value, digits = 5) =>
  Array.isArray(value) ? value.map((each) => near(each, digits)) : expect.closeTo(value, digits);

describe("data", () => {
  const pair = { x: { size: 2 } };
  // Each answer is worked out by hand. The last number counts the compilations that the step may take.
  const cases = {
    "a right-hand side": [{ minimize: "sum_squares(x)", constraints: ["sum(x) == 1 / d"] }, 1, 0.25, [2, 2], 0],
    "a bound": [
      { variables: { x: { size: 2, lower: "d", upper: "d + 1" } }, minimize: "x[0] - x[1]" },
      [0, 0],
      [-3, 5],
      [-3, 6],
      0,
    ],
    "a linear cost that was 0": [{ minimize: "sum_squares(x) / 2 + d @ x" }, [0, 0], [1, -2], [-1, 2], 0],
    "a matrix": [
      { constraints: ["d @ x == [2, 3]"] },
      [
        [1, 0],
        [0, 1],
      ],
      [
        [0, 2],
        [1, 1],
      ],
      [2, 1],
      0,
    ],
    "a matrix on the right": [
      { constraints: ["x @ d == [2, 3]"] },
      [
        [1, 0],
        [0, 1],
      ],
      [
        [0, 2],
        [1, 1],
      ],
      [0.5, 2],
      0,
    ],
    "a product of data": [{ minimize: "sum_squares(d * (x - d))" }, [1, 1], [2, -3], [2, -3], 0],
    "a radius": [{ minimize: "-3 * x[0] - 4 * x[1]", constraints: ["norm2(x) <= d"] }, 1, 10, [6, 8], 0],
    "a kink": [{ minimize: "norm1(x - maximum(d, 0))" }, [1, 1], [-4, 7], [0, 7], 0],
    "a curved bound": [{ maximize: "sum(x)", constraints: ["sum(exp(x)) <= d"] }, 2, 2 * Math.E, [1, 1], 0],
    "a weight": [{ minimize: "d * sum_squares(x) + sum_squares(x - 4)" }, 1, 3, [1, 1], 1],
    "an index": [{ minimize: "sum_squares(x) - 2 * x[d]" }, 0, 1, [0, 1], 1],
    "a sparse matrix": [{ constraints: ["d @ x == [2, 3]"] }, { diagonal: [1, 1] }, { diagonal: [2, 3] }, [1, 1], 1],
  };
  test.each(Object.entries(cases))("enter as %s", (_, [keys, before, after, x, compilations]) => {
    const problem = { agents: { a: { variables: pair, data: { d: before }, ...keys } } };
    const { step } = controlRun(problem, { tol: 1e-8 });
    expect(step(0, { a: { d: after } }).a.values.x).toEqual(near(x));
    const { plan, parts } = prepareRun(
      parseProblem({ version: 1, ...problem }),
      resolveSettings({}, { control: true }),
    );
    const part = new ParametricPart(parts[0].document, plan, []);
    part.set({ d: after });
    expect(part.compilations).toBe(compilations);
  });

  test("that make no problem are refused, and the last stay", () => {
    const a = { variables: { x: { size: "n" } }, data: { n: 2, w: 1, m: 1 }, minimize: "w * sum_squares(x - 1 / m)" };
    const { step } = controlRun({ agents: { a } });
    step(0, { a: { m: 2 } });
    expect(() => step(1, { a: { m: 4, n: 3 } })).toThrow(/data.n: a size/);
    expect(() => step(1, { a: { m: 4, w: -1 } })).toThrow(/is convex/);
    expect(() => step(1, { a: { m: 0 } })).toThrow(/data.m: .*divides by 0/);
    expect(step(0, { a: {} }).a.values.x).toEqual(near([0.5, 0.5]));
  });

  test("that nothing meets give no values, however small their units, and the next step is whole", () => {
    for (const unit of [1, 1e-7, 1e9]) {
      const a = {
        variables: { x: { size: 2, lower: 0, upper: unit } },
        data: { need: unit },
        minimize: "sum_squares(x)",
        constraints: [{ name: "supply", expr: "sum(x) == need" }],
      };
      const { step } = controlRun({ agents: { a } });
      for (const need of [2.001 * unit, 1e200]) {
        const reply = step(0, { a: { need } }).a;
        expect([reply.feasible, reply.values, reply.cause]).toEqual([
          false,
          undefined,
          expect.stringMatching(/missed|overflow/),
        ]);
      }
      for (const need of [1.5, 2, 0])
        expect(step(1, { a: { need: need * unit } }).a.values.x.map((x) => x / unit)).toEqual(
          near([need / 2, need / 2]),
        );
    }
  });
});

test("a dispatch with new prices and loads at each step is HiGHS's, after a step that all cannot meet too", async () => {
  const highs = await highsModule();
  const random = seededRandom(3);
  const names = ["a", "b", "c", "d"];
  const generator = {
    variables: { p: { lower: 0, upper: "most" } },
    data: { price: 0, most: 100 },
    minimize: "price * p",
  };
  const agents = Object.fromEntries(names.map((name) => [name, generator]));
  agents.grid = { data: { load: 0 }, constraints: ["total(p) == load"] };
  const { step, run, wait } = controlRun({ agents }, { tol: 1e-7 });
  for (let k = 0; k < 12; k++) {
    const offers = names.map(() => ({ price: 30 + 10 * normal(random), most: 60 + 40 * random() }));
    const load = k === 5 ? 1000 : 240 * random();
    const replies = step(k, { ...Object.fromEntries(names.map((name, i) => [name, offers[i]])), grid: { load } }, SLOW);
    for (const [i, name] of names.entries()) expect(replies[name].values.p).toBeLessThanOrEqual(offers[i].most);
    if (k === 5) {
      expect(replies.grid.couplingViolation).toBeGreaterThan(600);
      const { rounds } = run.counters;
      wait(1000);
      expect(run.counters.rounds - rounds).toBeLessThan(100);
      continue;
    }
    const { Columns } = highs.solve(
      `Minimize\n ${names.map((name, i) => `${offers[i].price} ${name}`).join(" + ")}\nSubject To\n ${names.join(" + ")} = ${load}\n` +
        `Bounds\n${names.map((name, i) => ` 0 <= ${name} <= ${offers[i].most}\n`).join("")}End`,
    );
    expect(names.map((name) => replies[name].values.p)).toEqual(
      near(
        names.map((name) => Columns[name].Primal),
        2,
      ),
    );
  }
});

describe("a neighbour", () => {
  const rows = { size: 4 };
  const agents = {
    a: {
      variables: { x: rows },
      shift: ["x"],
      data: { top: 100 },
      minimize: "sum_squares(x - top)",
      constraints: ["x <= b.y"],
    },
    b: { variables: { y: rows }, shift: ["y"], data: { path: [0, 0, 0, 0] }, constraints: ["y == path"] },
  };
  const path = (step) => ({ path: [0, 1, 2, 3].map((row) => step + row) });

  test.each(["freeze", "crash"])("that is gone by a %s has its last plan stand in, moved on, and rejoins", (kind) => {
    const { step } = controlRun({ agents }, { tol: 1e-8, outages: [{ agent: 1, kind, fromMs: 1100, untilMs: 3500 }] });
    expect(step(40, { a: {}, b: path(40) }, SLOW).a.values.x).toEqual(near([40, 41, 42, 43]));
    const alone = step(42, { a: {} }, SLOW).a;
    expect(alone).toMatchObject({ values: { x: near([42, 43, 43, 43]) }, neighbours: { b: { step: 40 } } });
    expect(step(43, { a: {} }, { periodMs: 2000 }).a.neighbours.b.ageMs).toBeGreaterThan(1000);
    expect(step(44, { a: {}, b: path(44) }, SLOW).a.values.x).toEqual(near([44, 45, 46, 47]));
  });

  test("that was never there holds nobody up", () => {
    const { step } = controlRun({ agents }, { outages: [{ agent: 1, kind: "crash", fromMs: 0, untilMs: Infinity }] });
    expect(step(0, { a: {} }).a).toMatchObject({ feasible: true, neighbours: { b: { step: null, ageMs: null } } });
  });

  test("that is a step ahead or behind is read at the same moments", () => {
    const { step } = controlRun({ agents }, { tol: 1e-8 });
    step(5, { a: {}, b: path(5) }, SLOW);
    step(7, { b: path(7) }, SLOW);
    expect(step(6, { a: {} }, SLOW).a.values.x.slice(1)).toEqual(near([7, 8, 9]));
    const ahead = step(8, { a: {} }, SLOW).a;
    expect(ahead.values.x.slice(0, 3)).toEqual(near([8, 9, 10]));
    expect(ahead.tookMs).toBeCloseTo(SLOW.deadlineMs);
  });
});

describe("the convoy", async () => {
  const problem = await loadProblem("examples/convoy/convoy.yaml");
  function fly(steps, control) {
    const plant = new Plant(problem);
    const pilots = plant.vehicles.map(() => new Pilot());
    let cost = 0;
    while (plant.step < steps) {
      const replies = control(
        plant.step,
        Object.fromEntries(plant.vehicles.map(({ name }, k) => [name, plant.measure(k)])),
      );
      cost += plant.advance(plant.vehicles.map(({ name, velocity }, k) => pilots[k].thrust(replies[name], velocity)));
    }
    return { cost, plant };
  }

  test("costs what a central controller's does, and little more on a bad network", async () => {
    const control = await centralController(problem);
    const planOf = (thrust, k) => [`v${k + 1}`, { feasible: true, values: { thrust: [thrust] } }];
    const central = fly(15, (_, data) => Object.fromEntries(control(Object.values(data)).map(planOf))).cost;
    expect(fly(15, controlRun(problem).step).cost / central).toBeCloseTo(1, 3);
    const { step, wait } = controlRun(problem, { faults: "delay=20ms,loss=0.2" });
    wait(500);
    expect(Math.abs(fly(15, step).cost / central - 1)).toBeLessThan(0.05);
  });

  test("forms again after a vehicle was gone for 5 s, and no other's step is late", () => {
    const outages = [{ agent: 2, kind: "crash-and-lose-disk", fromMs: 2050, untilMs: 7050 }];
    const { step } = controlRun(problem, { faults: "delay=15ms", outages });
    const { plant } = fly(150, (...request) => {
      const replies = step(...request);
      for (const name of ["v1", "v2", "v4", "v5"])
        expect(replies[name].feasible && replies[name].tookMs < 64.1).toBe(true);
      for (const [name, { values }] of Object.entries(replies))
        expect(missOf(problem, request[1][name], values)).toBeLessThan(1e-6);
      return replies;
    });
    expect(plant.formationError).toBeLessThan(0.5);
  });
});

test("what a control run cannot do is refused", () => {
  for (const flags of [{ masked: true }, { method: "admm" }, { maxRounds: 5 }])
    expect(() => resolveSettings({}, { control: true, ...flags })).toThrow(/a control run/);
  expect(() => controlRun({ agents: { a: { variables: { x: null }, shift: ["y"] } } })).toThrow(
    /shift.*no variable called y/,
  );
  expect(() => controlRun({ shared: { size: 1 }, agents: { a: {} } })).toThrow(/variables of their own/);
});
