// The verdict is shown points that never move, as a broken method would show them. Each expected value is worked by hand.
import { describe, expect, it } from "vitest";
import { run, toyMethod } from "./harness.ts";

/** `claims` gives, by agent, its x and its estimates of the multipliers by term. */
function judge(problem, claims) {
  const method = toyMethod(function* ({ part, neighbours, network }) {
    yield* network.reduce({});
    const [values, estimates = []] = claims[part.name];
    const x = Float64Array.from(values);
    const duals = estimates.map((dual) => (Array.isArray(dual) ? Float64Array.from(dual) : dual));
    return { x, outbox: neighbours.map(() => new Float64Array(0)), step() {}, candidate: () => ({ x, duals }) };
  });
  return run({ version: 1, ...problem }, { method, maxRounds: 60 });
}

/** 0.2 n + 10 = 0.4 s + 8 and n + s = 100 give n = 190/3 at a price of 68/3. */
const generators = (cost = 1, unit = 1, extra = []) => ({
  agents: {
    north: {
      size: 1,
      cost: [{ fn: "quadratic", Q: 0.2, q: 10, weight: cost }, ...extra],
      constraints: [{ name: "demand", A: unit, with: { south: unit }, equals: 100 * unit }],
    },
    south: { size: 1, cost: [{ fn: "quadratic", Q: 0.4, q: 8, weight: cost }], constraints: [{ lower: 0, upper: 80 }] },
  },
});
const dispatch = (north, south, dual) => ({ north: [[north], [undefined, [dual], [dual]]], south: [[south]] });

describe("the verdict", () => {
  it.each([
    [1, 1],
    [1e9, 1],
    [1e-9, 1],
    [1, 1e9],
    [1, 1e-9],
  ])("tells the optimum from its surroundings with costs times %d and a constraint times %d", (cost, unit) => {
    const dual = (-68 / 3) * (cost / unit);
    const right = judge(generators(cost, unit), dispatch(190 / 3, 110 / 3, dual));
    expect(right.status).toBe("solved");
    expect(right.objective / cost).toBeCloseTo(4790 / 3, 8);
    expect(right.agents.north.duals.demand[0] / dual).toBeCloseTo(1, 8);
    for (const wrong of [
      dispatch(190 / 3 + 0.01, 110 / 3 - 0.01, dual),
      dispatch(190 / 3, 110 / 3 - 0.01, dual),
      dispatch(190 / 3 - 0.1, 110 / 3 - 0.05, dual + (0.02 * cost) / unit),
      dispatch(0, 0, 0),
    ]) {
      expect(judge(generators(cost, unit), wrong).status).toBe("limit");
    }
  });

  it("is not blinded by a huge constant", () => {
    const problem = generators(1, 1, [{ fn: "quadratic", c: 1e15 }]);
    expect(judge(problem, dispatch(190 / 3, 110 / 3, -68 / 3)).status).toBe("solved");
    expect(judge(problem, dispatch(64, 36, -68 / 3)).status).toBe("limit");
  });

  it("is not blinded by a huge penalty", () => {
    const problem = {
      agents: { a: { size: 2, cost: [{ fn: "quadratic", q: [1e12, 1] }], constraints: [{ lower: [0, 1], upper: 5 }] } },
    };
    expect(judge(problem, { a: [[0, 1]] })).toMatchObject({ status: "solved", objective: 1 });
    expect(judge(problem, { a: [[0, 2]] }).status).toBe("limit");
  });

  it("is not blinded by a stiff term", () => {
    const cost = [
      { fn: "sumSquares", A: [[1, -1]], weight: 1e9 },
      { fn: "sumSquares", b: [1, 3] },
    ];
    expect(judge({ agents: { a: { size: 2, cost } } }, { a: [[2.01, 2.01]] }).status).toBe("limit");
  });

  it("is not blinded by another agent's huge numbers", () => {
    const agents = {
      big: { size: 1, cost: [{ fn: "sumSquares", b: 1e9 }] },
      small: { size: 1, cost: [{ fn: "sumSquares" }], constraints: [{ lower: 1 }] },
    };
    expect(judge({ agents }, { big: [[1e9]], small: [[1]] }).status).toBe("solved");
    // Its residuals may look small beside those numbers. The answer is then the point that the search has proved.
    for (const claim of [0.5, 1.5]) {
      const result = judge({ agents }, { big: [[1e9]], small: [[claim]] });
      if (result.status === "limit") continue;
      expect(result).toMatchObject({ status: "solved", objective: 0.5, agents: { small: { x: [1] } } });
    }
  });

  it("refuses a multiplier on a slack bound, or of the wrong sign", () => {
    const agents = (q) => ({ a: { size: 1, cost: [{ fn: "quadratic", q }], constraints: [{ lower: 1, upper: 4 }] } });
    expect(judge({ agents: agents(-1) }, { a: [[4], [undefined, [1]]] }).status).toBe("solved");
    expect(judge({ agents: agents(-1) }, { a: [[3], [undefined, [1]]] }).status).toBe("limit");
    expect(judge({ agents: agents(1) }, { a: [[4], [undefined, [-1]]] }).status).toBe("limit");
  });

  it("finds the subgradient at a kink by itself", () => {
    const agents = (weight) => ({
      a: {
        size: 1,
        cost: [
          { fn: "sumSquares", b: 1 },
          { fn: "l1", weight },
        ],
      },
    });
    expect(judge({ agents: agents(2) }, { a: [[0]] })).toMatchObject({ status: "solved", objective: 0.5 });
    expect(judge({ agents: agents(0.99) }, { a: [[0]] }).status).toBe("limit");
  });

  it("does not take agreement on a common vector for an answer, nor each agent's own optimum", () => {
    const problem = {
      shared: { size: 1 },
      agents: { a: { cost: [{ fn: "sumSquares", b: 1 }] }, b: { cost: [{ fn: "sumSquares", b: 3 }] } },
    };
    expect(judge(problem, { a: [[2]], b: [[2]] })).toMatchObject({ status: "solved", x: [2], objective: 1 });
    expect(judge(problem, { a: [[2.001]], b: [[2.001]] }).status).toBe("limit");
    expect(judge(problem, { a: [[1]], b: [[3]] }).status).toBe("limit");
  });

  it("accepts any feasible point where there is no cost, and no other", () => {
    const agents = { a: { size: 2, constraints: [{ A: [[1, 1]], equals: 2 }] } };
    expect(judge({ agents }, { a: [[0.5, 1.5]] }).status).toBe("solved");
    expect(judge({ agents }, { a: [[0.5, 1.501]] }).status).toBe("limit");
  });

  it("does not call a far feasible set infeasible because the point is stuck", () => {
    const agents = { a: { size: 2, cost: [{ fn: "sumSquares", b: 1 }], constraints: [{ A: [[1, 1]], lower: 1e9 }] } };
    expect(judge({ agents }, { a: [[0, 0]] }).status).toBe("limit");
  });

  it("does not call a vanishing logistic loss solved", () => {
    const separable = { size: 1, cost: [{ fn: "logistic", A: [[1], [-2]], labels: [1, -1] }] };
    expect(judge({ agents: { a: separable } }, { a: [[40]] })).toMatchObject({
      status: "unbounded",
      message: expect.stringMatching(/no minimiser/),
    });
    const partly = {
      size: 2,
      cost: [
        {
          fn: "logistic",
          A: [
            [1, 0],
            [0, 1],
            [0, 1],
          ],
          labels: [1, 1, -1],
        },
      ],
    };
    expect(judge({ agents: { a: partly } }, { a: [[40, 0]] }).status).not.toBe("solved");
  });

  it("ends a constraint on no variable as infeasible", () => {
    const agents = { a: { size: 1, constraints: [{ A: [[1], [0]], equals: [1, 2] }] } };
    expect(judge({ agents }, { a: [[1]] })).toMatchObject({
      status: "infeasible",
      message: expect.stringMatching(/agents.a.constraints\[0\] at row 1/),
    });
  });
});
