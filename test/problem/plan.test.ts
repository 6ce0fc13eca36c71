import { describe, expect, it } from "vitest";
import { parseDuration } from "../../shared/problem/documents/duration.ts";
import { parsePart, splitProblem } from "../../shared/problem/documents/part-document.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { parseFaults, resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { planOf } from "../../shared/problem/planning/make-plan.ts";
import { inProblemOrder, missingAgents, outlineOf, outlineSchema } from "../../shared/problem/planning/outline.ts";
import { piecesOf, shapePairs, shapes } from "../../shared/problem/syntax/links.ts";

const settings = resolveSettings();
const outlinesOf = (problem) => splitProblem(parseProblem(problem)).map(outlineOf);
const coupled = {
  agents: {
    hub: { size: 1, cost: [{ fn: "l1", with: { left: 1, right: [[314, 271]] }, b: 1618 }] },
    left: { size: 1, constraints: [{ sum: { hub: { fn: "l1" }, left: { fn: "l1" } }, upper: 1414 }] },
    right: { size: 2 },
    island: { size: 1 },
  },
};

describe("shapes", () => {
  it.each([
    ["line", "01 12 23 34"],
    ["ring", "01 12 23 34 40"],
    ["star", "01 02 03 04"],
    ["grid", "01 12 34 03 14"],
    ["complete", "01 02 12 03 13 23 04 14 24 34"],
  ])("%s of five", (shape, pairs) => {
    expect(
      shapePairs(shape, 5, 1)
        .map((pair) => pair.join(""))
        .join(" "),
    ).toBe(pairs);
  });

  it.each(shapes)("%s is connected and has each link once, at any size", (shape) => {
    for (let count = 1; count < 30; count++) {
      const pairs = shapePairs(shape, count, count);
      expect(piecesOf(count, pairs)).toHaveLength(1);
      expect(new Set(pairs.filter(([a, b]) => a !== b).map((pair) => pair.toSorted().join())).size).toBe(pairs.length);
    }
  });

  it("random has mean degree 4, and follows the seed", () => {
    expect(shapePairs("random", 10_000, 1)).toHaveLength(20_000);
    expect(shapePairs("random", 20, 1)).toEqual(shapePairs("random", 20, 1));
    expect(shapePairs("random", 20, 1)).not.toEqual(shapePairs("random", 20, 2));
  });
});

describe("plans", () => {
  it("link an owner to those it names, and those to each other on request", () => {
    expect(planOf(outlinesOf(coupled), settings).links).toEqual([
      [0, 1],
      [0, 2],
    ]);
    expect(planOf(outlinesOf(coupled), settings, { cliques: true }).links).toEqual([
      [0, 1],
      [0, 2],
      [1, 2],
    ]);
  });

  it("keep both directions of a shared problem's link, but no loop or repeat", () => {
    const links = [
      ["a", "b"],
      ["b", "a"],
      ["a", "b"],
      ["c", "c"],
      ["c", "b"],
    ];
    const outlines = outlinesOf({ shared: { size: 1 }, links, agents: { a: {}, b: {}, c: {} } });
    expect(planOf(outlines, settings).links).toEqual([
      [0, 1],
      [1, 0],
      [2, 1],
    ]);
    expect(planOf(outlines.slice(1), settings, { gone: ["a"] }).links).toEqual([[1, 0]]);
    expect(() => planOf([outlines[0], outlines[2]], settings, { gone: ["b"] })).toThrow("2 pieces: {a} {c}");
  });

  it("come from outlines that hold none of the data", () => {
    const outlines = outlinesOf(coupled);
    expect(outlines.map((outline) => outlineSchema.parse(outline))).toEqual(outlines);
    expect(JSON.stringify(outlines)).not.toMatch(/314|271|1618|1414|l1/);
    expect(inProblemOrder(outlines.toReversed())).toEqual(outlines);
  });

  it("wait for the rest, whichever parts have come", () => {
    const outlines = outlinesOf(coupled);
    for (let subset = 1; subset < 15; subset++) {
      expect(missingAgents(outlines.filter((_, k) => subset & (1 << k)))).not.toEqual([]);
    }
    expect(missingAgents(outlines)).toEqual([]);
  });

  it("refuse parts that do not fit, naming both", () => {
    const [hub, left, right] = outlinesOf(coupled);
    const shared = (name, size) => outlineOf(parsePart({ name, shared: { size } }));
    expect(() => planOf([hub, left, { ...right, size: 3 }], settings)).toThrow(
      "hub takes right to have size 2, but it has 3",
    );
    expect(() => planOf([hub, left], settings)).toThrow("the part of hub names right");
    expect(() => planOf([right, right], settings)).toThrow("two parts are both called right");
    expect(() => planOf([right, shared("s", 2)], settings)).toThrow("the parts of right and s do not fit");
    expect(() => planOf([shared("s", 2), shared("t", 3)], settings)).toThrow(/s and t .* sizes 2 and 3/);
  });

  it("infer the sizes that a part written by hand leaves out", () => {
    expect(parsePart({ name: "hub", ...coupled.agents.hub }).sizes).toEqual({ left: 1, right: 2 });
    expect(() => parsePart({ name: "left", ...coupled.agents.left })).toThrow("needs the size of hub");
  });
});

describe("settings", () => {
  it("take flags over the file, and the file over the defaults", () => {
    const solver = { method: "pdmi", tol: 1e-3, "max-rounds": 50, timeout: "2m", set: { a: 1, b: 2 } };
    expect(resolveSettings(solver, { tol: 0, method: undefined, pace: "20ms", set: { b: 3 } })).toMatchObject({
      method: "pdmi",
      tol: 0,
      maxRounds: 50,
      timeoutMs: 120_000,
      paceMs: 20,
      staleness: 2,
      set: { a: 1, b: 3 },
    });
    expect(resolveSettings(solver, { method: "admm" }).set).toEqual({});
    expect(resolveSettings({}, resolveSettings(solver))).toEqual(resolveSettings(solver));
  });

  it.each([
    ["20ms", 20],
    ["1.5s", 1500],
    ["1m30s", 90_000],
    ["2 h", 7_200_000],
    ["30", 30_000],
    [0.5, 500],
    ["1e3ms", 1000],
  ])("read %s as %d ms", (text, ms) => expect(parseDuration(text)).toBe(ms));

  it("read every kind of fault", () => {
    expect(
      parseFaults("delay=5ms, jitter=2ms,loss=20%,repeat=0.1,reorder=0,cut=a-1:b@1s-3s,cut=b:c,slow=a:20ms"),
    ).toEqual({
      delayMs: 5,
      jitterMs: 2,
      loss: 0.2,
      repeat: 0.1,
      reorder: 0,
      cuts: [
        { between: ["a-1", "b"], fromMs: 1000, untilMs: 3000 },
        { between: ["b", "c"], fromMs: 0 },
      ],
      slow: [{ agent: "a", paceMs: 20 }],
    });
  });

  it.each([
    [{ faults: "dely=5ms" }, 'there is no fault called "dely"; did you mean delay?'],
    [{ faults: "delay=5" }, "faults.delay: expected a time with its unit"],
    [{ faults: "loss=20" }, "a share from 0 to 1"],
    [{ faults: "loss" }, "a share from 0 to 1"],
    [{ faults: "cut=a" }, "two agents"],
    [{ faults: "cut=a:b@3s-1s" }, "after its start"],
    [{ timeout: "soon" }, "timeout: expected a time"],
    [{ timeout: "0s" }, "timeout: must be above 0"],
    [{ pace: 20 }, "pace: expected a time with its unit"],
    [{ maxRounds: 0.5 }, "maxRounds: expected a whole number"],
    [{ steps: "fast" }, "proved, nominal or a positive factor"],
    [{ tolerance: 1 }, "unknown key"],
  ])("refuse %j", (flags, message) => {
    expect(() => resolveSettings({}, flags)).toThrow(message);
  });
});
