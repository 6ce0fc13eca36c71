// Matrices that are semidefinite only up to rounding. Each expected value is worked by hand.
import { describe, expect, it } from "vitest";
import { loadUpload } from "../../formats/load.ts";
import { simulate } from "../../library/index.ts";

/** x'Qx / 2 is (p - q)^2 - 4e-5 p q. */
const Q = [
  [2, -2.00004],
  [-2.00004, 2],
];
/** p, q >= 0 and p + q <= most, with the cost x'Qx / 2 + p + 1. Along p = q that is 1 + p - 4e-5 p^2. */
const spellings = {
  quadratic: (most) => ({
    agents: {
      a: { size: 2, cost: [{ fn: "quadratic", Q, q: [1, 0], c: 1 }], constraints: [{ lower: 0 }] },
      b: { size: 1, constraints: [{ A: 0, with: { a: [[1, 1]] }, upper: most }, { equals: 0 }] },
    },
  }),
  quad_form: (most) => ({
    data: { Q },
    agents: {
      a: { variables: { x: { size: 2, lower: 0 } }, minimize: "0.5 * quad_form(x, Q) + x[0] + 1" },
      b: { constraints: [`sum(a.x) <= ${most}`] },
    },
  }),
  "a shared, concave quad_form": (most) => ({
    data: { P: Q.map((row) => row.map((entry) => -entry)) },
    shared: { variables: { x: { size: 2, lower: 0 } } },
    agents: { a: { minimize: "x[0] + 1 - 0.5 * quad_form(x, P)" }, b: { constraints: [`sum(x) <= ${most}`] } },
  }),
  "an LP file": (most) => {
    const text = `min\n p + 1 + [ 2 p^2 - 4.00008 p * q + 2 q^2 ] / 2\nst\n p + q <= ${most}\nend`;
    return loadUpload("model.lp", Buffer.from(text));
  },
};

describe.each(Object.entries(spellings))("as %s", (_, write) => {
  it("is solved where implied bounds show that the repair cannot matter", async () => {
    const result = await simulate(await write(10));
    expect(result).toMatchObject({ status: "solved", objective: expect.closeTo(1, 5) });
    expect(result.message).toBeUndefined();
  });

  it("gives no verdict where the true optimum is far below the repaired one, unless asked for that", async () => {
    // p = q = 1e5 costs 1 + 1e5 - 4e5.
    const problem = await write(2e5);
    expect(await simulate(problem)).toMatchObject({ status: "limit", message: expect.stringMatching(/nearestConvex/) });
    expect(await simulate(problem, { nearestConvex: true })).toMatchObject({
      status: "solved",
      objective: expect.closeTo(1, 5),
      message: expect.stringMatching(/another problem/),
    });
  });
});

describe("in a constraint", () => {
  const limited = (bounds, most) => ({
    data: { Q },
    agents: {
      a: { variables: { x: { size: 2, ...bounds } }, minimize: "-sum(x)", constraints: [`quad_form(x, Q) <= ${most}`] },
    },
  });

  it("proves no optimum that only the repair makes", async () => {
    expect((await simulate(limited({ lower: 0, upper: 1e4 }, 1))).status).toBe("limit");
  });

  it("proves no contradiction that only the repair makes", async () => {
    expect((await simulate(limited({ lower: 1000, upper: 2000 }, 1))).status).toBe("limit");
  });

  it("proves what holds without it", async () => {
    // With p at 0.1, q is the larger root of 2 q^2 - 0.400008 q - 1.98.
    const q = (0.400008 + Math.sqrt(0.400008 ** 2 + 8 * 1.98)) / 4;
    const result = await simulate(limited({ lower: 0, upper: [0.1, 1.5] }, 2));
    expect(result).toMatchObject({ status: "solved", objective: expect.closeTo(-0.1 - q, 4) });
    expect((await simulate(limited({ lower: [0, 3], upper: [1, 4] }, 2))).status).toBe("infeasible");
  });
});

it("charges the repair only where the multipliers leave a variable room", async () => {
  // A covariance of rank 2 in six digits. Asset 0 earns so much more than the rest that it takes the whole budget.
  const loads = Array.from({ length: 60 }, (_, k) => [Math.sin(k + 1), Math.cos(3 * k)]);
  const S = loads.map(([a, b]) => loads.map(([c, d]) => Number((a * c + b * d).toPrecision(6))));
  const data = { S, mu: loads.map((_, k) => (k === 0 ? 5 : 0)) };
  const fund = { variables: { w: { size: 60, lower: 0 } }, minimize: "0.5 * quad_form(w, S) - mu @ w" };
  const result = await simulate({ data, agents: { fund, desk: { constraints: ["sum(fund.w) == 1"] } } });
  expect(result).toMatchObject({ status: "solved", objective: expect.closeTo(S[0][0] / 2 - 5, 3) });
});

it("counts an agent's own bounds where totals alone couple the agents, under masks too", async () => {
  const home = (upper) => ({
    variables: { x: { size: 2, lower: 0, upper } },
    minimize: "0.5 * quad_form(x, Q) + x[0] + 1",
  });
  for (const [upper, status] of [
    [1, "solved"],
    [1e5, "limit"],
  ]) {
    const agents = { a: home(upper), b: home(1), c: home(1) };
    const problem = { data: { Q }, agents, constraints: ["total(sum(x)) <= 1e6"] };
    expect((await simulate(problem, { masked: true })).status).toBe(status);
  }
});

it("names the repair as the cause at an optimum of 0 too", async () => {
  const text =
    "min\n 0.001 p + [ 2 p^2 - 4.00004 p * q + 2 q^2 ] / 2\nst\n p + q >= 0\nbounds\n p <= 1e4\n q <= 1e4\nend";
  const { status, message } = await simulate(await loadUpload("model.lp", Buffer.from(text)));
  expect([status, message]).toEqual(["limit", expect.stringMatching(/only up to rounding/)]);
});
