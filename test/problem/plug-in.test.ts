import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { functions } from "../../examples/plugins/pinball.js";
import { readProblemFile } from "../../formats/problem-file.ts";
import { functionFromSpec, registerFunction } from "../../shared/functions/catalogue.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { simulate } from "../../simulator/simulate.ts";
import { inProject, textOf } from "./files.ts";
import { bisect, expectDerivative, expectNear, naiveProx, proxOf, SEEDED, scalarTwins } from "./twins.ts";

const total = (z) => z.reduce((sum, entry) => sum + entry, 0);
const softMax = (z) => {
  const powers = z.map((entry) => Math.exp(entry - Math.max(...z)));
  return powers.map((power) => power / total(powers));
};
const [pinball] = functions;
const square = { value: (z) => z * z, gradient: (z) => 2 * z };

for (const definition of [
  pinball,
  { ...pinball, name: "pinballBySlope", prox: undefined, gradient: (z, { tau }) => (z < 0 ? -tau : 1 - tau) },
  { name: "exp", value: Math.exp, gradient: Math.exp },
  {
    name: "entropy",
    domain: [0, Infinity],
    value: (z) => (z > 0 ? z * Math.log(z) : 0),
    gradient: (z) => Math.log(z) + 1,
  },
  { name: "capped", domain: [0, 1], value: (z) => -z, gradient: () => -1 },
  { name: "soft", value: (z) => Math.hypot(1, z), gradient: (z) => z / Math.hypot(1, z), lipschitz: 1 },
  {
    name: "norm",
    vector: true,
    value: (z) => Math.hypot(...z),
    prox: (v, t) => v.map((entry) => entry * Math.max(0, 1 - t / Math.hypot(...v))),
  },
  ...[undefined, 0.5].map((lipschitz) => ({
    name: lipschitz ? "smoothLogSumExp" : "logSumExp",
    vector: true,
    lipschitz,
    value: (z) => Math.max(...z) - Math.log(Math.max(...softMax(z))),
    gradient: softMax,
  })),
]) {
  registerFunction(definition);
}

async function solved(problem, solver = {}) {
  const result = await simulate(parseProblem(problem), resolveSettings({ maxRounds: 20_000, ...solver }));
  expect(result.status).toBe("solved");
  return result;
}
const sharedBy = (size, ...costs) => ({
  shared: { size },
  agents: Object.fromEntries(costs.map((cost, k) => [`a${k}`, { cost: [cost] }])),
});

describe("what is derived", () => {
  const number = fc.integer({ min: -4000, max: 4000 }).map((k) => (k + 0.5) * 0.001 * Math.SQRT2);
  const power = fc.integer({ min: -60, max: 60 }).map((k) => 10 ** (k / 10));

  it.each(Object.entries(scalarTwins))("the prox of %s from its slope", (name, { value, slope }) => {
    const domain = name === "negLog" ? [0, Infinity] : undefined;
    registerFunction({ name: `my-${name}`, value, gradient: slope, domain });
    const fn = functionFromSpec({ fn: `my-${name}`, size: 1, weight: 2 });
    const property = fc.property(number, power, power, (v, scale, t) => {
      const expected = naiveProx(slope, v * scale, 2 * t);
      expectNear(proxOf(fn, [v * scale], t).p, [expected], 1e-14 * (Math.abs(v * scale) + Math.abs(expected)));
    });
    fc.assert(property, SEEDED);
  });

  it("the prox of a vector function from its gradient, and the derivative of either kind", () => {
    const property = fc.property(fc.tuple(number, number, number), power, (v, t) => {
      const { p } = proxOf(functionFromSpec({ fn: "logSumExp", size: 3 }), v, t);
      expectNear(
        softMax(p).map((slope, m) => p[m] + t * slope),
        v,
        1e-8 * t + 1e-12,
      );
      expect(expectDerivative(functionFromSpec({ fn: "logSumExp", size: 3 }), v, 0.7)).toBe(3);
      expect(expectDerivative(functionFromSpec({ fn: "norm", size: 3 }), v, 0.1, undefined, 1e-3)).toBe(3);
      expect(expectDerivative(functionFromSpec({ fn: "soft", size: 3 }), v, 0.7, undefined, 1e-3)).toBe(3);
    });
    fc.assert(property, { ...SEEDED, numRuns: 50 });
  });
});

describe("a problem with a plug-in", () => {
  it("finds the quantile of the example, from the prox and from the slope alone", async () => {
    expect(textOf("examples/plugins/pinball.js").split("\n").length).toBeLessThan(40);
    const problem = readProblemFile(inProject("examples/plugins/quantile.yaml"));
    expectNear((await solved(problem)).x, [17], 1e-3);
    expectNear(
      (await solved(JSON.parse(JSON.stringify(problem).replaceAll("pinball", "pinballBySlope")))).x,
      [17],
      1e-3,
    );
  });

  it("takes a parameter by row", async () => {
    const rows = (b) => ({ fn: "pinball", tau: [0.1, 0.9], b });
    expectNear((await solved(sharedBy(2, rows(1), rows(2), rows(3)))).x, [1, 3], 1e-4);
  });

  it("needs no Lipschitz constant for admm, and keeps to a domain", async () => {
    const prices = [1, 2, 4];
    const agents = Object.fromEntries(
      prices.map((q, k) => [`a${k}`, { size: 1, cost: [{ fn: "entropy" }, { fn: "quadratic", q }] }]),
    );
    agents.a0.constraints = [{ with: { a1: 1, a2: 1 }, equals: 1 }];
    const shares = Object.values((await solved({ agents })).agents).map(({ x }) => x[0]);
    expectNear(shares, softMax(prices.map((q) => -q)), 1e-4);
    expectNear((await solved(sharedBy(1, { fn: "exp" }, { fn: "quadratic", q: -50 }))).x, [Math.log(50)], 1e-4);
    expectNear((await solved(sharedBy(1, { fn: "capped" }, { fn: "sumSquares", b: 3 }))).x, [1], 1e-4);
  });

  it.each(["admm", "diging"])("is solved by %s from a Lipschitz gradient", async (method) => {
    const { x } = await solved(sharedBy(1, ...[0, 1, 7].map((b) => ({ fn: "soft", b }))), { method });
    expectNear(x, [bisect((z) => total([0, 1, 7].map((b) => (z - b) / Math.hypot(1, z - b))), -10, 10)], 1e-4);
  });

  it.each([
    ["logSumExp", "admm"],
    ["smoothLogSumExp", "admm"],
    ["smoothLogSumExp", "diging"],
  ])("meets the conditions of %s by %s", async (fn, method) => {
    const b = [1, 2, -1];
    const { x } = await solved(sharedBy(3, { fn, weight: 5 }, { fn: "sumSquares", b }), { method });
    expectNear(
      softMax(x).map((slope, m) => x[m] + 5 * slope),
      b,
      1e-4,
    );
  });

  it("takes a vector prox, at its kink and away from it", async () => {
    const pulled = (weight) => solved(sharedBy(2, { fn: "norm", weight }, { fn: "sumSquares", b: [3, 4] }));
    expectNear([...(await pulled(1)).x, ...(await pulled(6)).x], [2.4, 3.2, 0, 0], 1e-4);
  });

  it("may have it in a sum", async () => {
    const pull = { fn: "quadratic", q: -1 };
    const constraints = (upper) => [{ name: "cap", sum: { a: { fn: "exp" }, b: { fn: "exp" } }, upper }];
    const problem = (upper) => ({
      agents: { a: { size: 1, cost: [pull], constraints: constraints(upper) }, b: { size: 1, cost: [pull] } },
    });
    const { agents } = await solved(problem(6));
    expectNear([...agents.a.x, ...agents.b.x, ...agents.a.duals.cap], [Math.log(3), Math.log(3), 1 / 3], 1e-4);
    expect((await simulate(problem(-1), resolveSettings())).status).toBe("infeasible");
  });
});

describe("a faulty plug-in", () => {
  it.each([
    [{ name: "l1", ...square }, "there is already a function called l1"],
    [{ name: "f", value: square.value }, "it needs a gradient or a prox"],
    [{ name: "f", gradient: square.gradient }, "f: value: "],
    [{ name: "f", ...square, grad: 1 }, "grad"],
    [{ name: "f", ...square, parameters: { b: 1 } }, "none may be called"],
    [undefined, "with no name"],
  ])("is not registered, case %#", (definition, message) =>
    expect(() => registerFunction(definition)).toThrow(message),
  );

  it.each([
    ["concave", { value: (z) => -z * z, gradient: (z) => -2 * z }, "concave: "],
    ["wavy", { value: Math.cos, gradient: (z) => -Math.sin(z) }, "not convex"],
    ["halved", { ...square, gradient: (z) => z }, "does not match its value"],
    ["off", { value: square.value, prox: (v, t) => v / (1 + t) }, "does not match its value"],
    ["steep", { ...square, lipschitz: 1 }, "faster than lipschitz says"],
    ["silent", { value: square.value, prox: () => undefined }, "gave undefined"],
    ["short", { vector: true, value: total, gradient: () => [1] }, "must give 2 numbers"],
    [
      "kinked",
      { vector: true, value: (z) => total(z.map(Math.abs)), gradient: (z) => z.map(Math.sign) },
      "give it a prox",
    ],
    ["needy", { ...square, parameters: { k: null } }, "cost[0].k: is missing"],
  ])("is refused with the term that uses it: %s", (name, definition, message) => {
    registerFunction({ name, ...definition });
    expect(() => parseProblem(sharedBy(2, { fn: name }))).toThrow(message);
  });

  it("has its own keys checked", () => {
    expect(() => parseProblem(sharedBy(1, { fn: "pinball", tau: 2 }))).toThrow("pinball: tau must be between 0 and 1");
    expect(() => parseProblem(sharedBy(1, { fn: "pinball", tua: 0.2 }))).toThrow("did you mean tau?");
  });
});
