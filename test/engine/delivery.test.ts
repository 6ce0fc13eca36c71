import { describe, expect, it } from "vitest";
import { Halt } from "../../shared/methods/method.ts";
import { meanProblem, run, toyMethod } from "./harness.ts";

const ROUGH = "delay=5ms,jitter=4ms,loss=0.3,repeat=0.2,reorder=0.2";

/** Every message is its own number, so a step sees exactly what it was given. Returns all reads as [step, number]. */
function readsUnder(delivery, flags) {
  const reads = [];
  const method = toyMethod(
    function* ({ neighbours, network }) {
      yield* network.reduce({});
      const message = new Float64Array(1);
      return {
        x: new Float64Array(1),
        outbox: neighbours.map(() => message),
        step(inbox) {
          for (const value of inbox) reads.push([message[0], value[0]]);
          message[0]++;
        },
      };
    },
    { delivery },
  );
  const result = run(meanProblem(6), { method, maxRounds: 200, tol: 0, ...flags });
  expect(result).toMatchObject({ status: "limit", rounds: 200 });
  if (delivery !== "free") expect(reads).toHaveLength(6 * 2 * 200);
  return reads.map(([step, number]) => step - number);
}

describe("delivery over links that lose, repeat, delay and reorder", () => {
  it("in step reads exactly the same round", () => {
    expect(new Set(readsUnder("in-step", { faults: ROUGH }))).toEqual(new Set([0]));
  });

  it.each([0, 1, 4])("bounded reads every age up to %i, and no older or later value", (staleness) => {
    const ages = readsUnder("bounded", { faults: `${ROUGH},slow=a2:9ms`, staleness });
    expect(new Set(ages)).toEqual(new Set(Array.from({ length: staleness + 1 }, (_, age) => age)));
  });

  it("free does not wait for a slow neighbour", () => {
    const ages = readsUnder("free", { faults: `${ROUGH},slow=a2:100ms` });
    expect(Math.max(...ages)).toBeGreaterThan(100);
  });
});

describe("network sums", () => {
  function totalsUnder(links, flags) {
    const totals = [];
    const method = toyMethod(function* ({ index, neighbours, network }) {
      const { sum, max } = yield* network.reduce({
        sum: [1, index === 3 ? 1e17 : index === 7 ? -1e17 : 0.5],
        max: [index, -index],
      });
      const first = yield* network.broadcast(Float64Array.of(index + 42));
      totals.push([...sum, max[0], max[1] + 0, ...first]);
      return { x: new Float64Array(1), outbox: neighbours.map(() => new Float64Array(0)), step() {} };
    });
    run(meanProblem(12, links), { method, maxRounds: 1, ...flags });
    return totals;
  }

  it.each(["ring", "line", "star", "grid", "complete", "random"])("give everyone exact totals on a %s", (links) => {
    for (const flags of [{}, { faults: ROUGH }]) {
      expect(totalsUnder(links, flags)).toEqual(new Array(12).fill([12, 5, 11, 0, 42]));
    }
  });
});

describe("an agent that cannot go on", () => {
  const failingAt = (where, error) =>
    toyMethod(function* ({ index, neighbours, network }) {
      if (index === 3 && where === "start") throw error;
      yield* network.reduce({});
      const step = () => {
        if (index === 3) throw error;
      };
      return { x: new Float64Array(1), outbox: neighbours.map(() => new Float64Array(0)), step };
    });

  it.each(["start", "step"])("ends the run for everyone from its %s", (where) => {
    const flags = { faults: ROUGH };
    const halted = run(meanProblem(6), { ...flags, method: failingAt(where, new Halt("limit", "x < x")) });
    expect(halted).toMatchObject({ status: "limit", message: "x < x" });
    expect(() => run(meanProblem(6), { ...flags, method: failingAt(where, new TypeError("oops")) })).toThrow(
      "agent a3 failed: oops",
    );
  });

  it("ends as diverged, and sends no number that is not finite", () => {
    const seen = [];
    const method = toyMethod(function* ({ neighbours, network }) {
      yield* network.reduce({});
      const x = Float64Array.of(1);
      const step = (inbox) => {
        seen.push(inbox[0][0]);
        x[0] *= 1e90;
      };
      return { x, outbox: neighbours.map(() => x), step };
    });
    const result = run(meanProblem(4), { method });
    expect(result.status).toBe("diverged");
    expect(result.x.every(Number.isFinite) && seen.every(Number.isFinite)).toBe(true);
  });
});
