import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readProblemFile } from "../../formats/problem-file.ts";
import { readScenarioFile, readUpdateFile } from "../../formats/update-file.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { parseScenario, timeline } from "../../shared/problem/documents/scenario.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { applyUpdate, updatePart } from "../../shared/problem/documents/update.ts";
import { planOf } from "../../shared/problem/planning/make-plan.ts";
import { outlineOf } from "../../shared/problem/planning/outline.ts";
import { Simulation } from "../../simulator/simulate.ts";
import { scratch } from "../cli/run.ts";
import { inProject } from "./files.ts";
import { expectNear } from "./twins.ts";

const generators = readProblemFile(inProject("test/fixtures/two-generators-terms.yaml"));
const sensors = readProblemFile(inProject("test/fixtures/sensors-terms.yaml"));
const atNorth = (change) => ({ agents: { north: change } });
const linksOf = (documents) => {
  const { links, agents } = planOf(documents.map(outlineOf), resolveSettings());
  return links
    .map((link) => link.map((end) => agents[end].name).join(""))
    .sort()
    .join(" ");
};

describe("an update", () => {
  it("changes, replaces, adds and removes terms, in a problem and in a part alike", () => {
    const update = atNorth({
      change: { demand: { equals: null, lower: 120 }, limits: { lower: null, upper: null } },
      cost: [{ fn: "l1" }, { name: "fuel", fn: "sumSquares" }],
    });
    const before = JSON.stringify(generators);
    const next = applyUpdate(generators, update);
    expect(next.agents.north).toEqual({
      size: 1,
      cost: [{ name: "fuel", fn: "sumSquares" }, { fn: "l1" }],
      constraints: [
        { name: "limits", upper: null },
        { name: "demand", with: { south: 1 }, lower: 120 },
      ],
    });
    expect(splitProblem(generators).map((part) => updatePart(part, update))).toEqual(splitProblem(next));
    expect(applyUpdate(next, atNorth({ remove: ["demand", "limits"] })).agents.north.constraints).toEqual([]);
    expect(JSON.stringify(generators)).toBe(before);
  });

  it("lets a private part name a new neighbour, and feed back its own x", () => {
    const [north] = splitProblem(generators);
    const change = { demand: { with: { west: [[1, 1]] }, equals: { feedback: [[2]], plus: 1 } } };
    const next = updatePart(north, atNorth({ change }), { lastX: () => [30] });
    expect([next.sizes, next.constraints[1].equals]).toEqual([{ west: 2 }, [61]]);
  });

  it("keeps a shape over the agents present, until it names a link", () => {
    expect(linksOf(splitProblem(applyUpdate(sensors, { leave: ["b"], join: { e: {} } })))).toBe("ac cd de ea");
    const update = { links: { add: [["a", "c"]], remove: [["c", "b"]] } };
    expect(linksOf(splitProblem(applyUpdate(sensors, update)))).toBe("ab ac cd da");
    expect(linksOf(splitProblem(sensors).map((part) => updatePart(part, update)))).toBe("ab ac cd da");
    expect(
      linksOf(
        splitProblem(sensors)
          .slice(1)
          .map((part) => updatePart(part, { leave: ["a"] })),
      ),
    ).toBe("bc cd");
  });

  it("of version 1 opens, and the run then answers the changed problem", async () => {
    const run = new Simulation(resolveSettings());
    await run.solve(sensors);
    const result = await run.solve(applyUpdate(sensors, readUpdateFile(inProject("test/fixtures/update-v1.yaml"))));
    expect(result).toMatchObject({ status: "solved", revision: 1 });
    // East is read as 1 and as 3. North is read as 2.8 and fenced at 2.
    expectNear([...result.x, ...result.agents.a.duals.fence], [2, 2, 0, 0.8], 1e-4);
  });

  it.each([
    [generators, { agents: { nroth: {} } }, "agents.nroth: there is no agent called nroth; did you mean north?"],
    [generators, atNorth({ change: { demnd: {} } }), "north has no term called demnd; did you mean demand?"],
    [
      generators,
      atNorth({ remove: ["x"] }),
      "agents.north.remove[0]: north has no term called x; it has fuel, limits, demand",
    ],
    [
      generators,
      atNorth({ change: { demand: { equal: 1 } } }),
      "agents.north.change.demand.equal: unknown key; did you mean equals?",
    ],
    [
      generators,
      atNorth({ change: { demand: { equals: [1, 2] } } }),
      "agents.north.change.demand.equals: has 2 entries",
    ],
    [generators, atNorth({ change: { demand: { equals: Number.NaN } } }), "NaN is not a finite number"],
    [generators, atNorth({ change: { demand: { equals: { feedback: 1 } } } }), "feedback needs this agent's x"],
    [generators, atNorth({ change: { demand: { b: { file: "b.csv" } } } }), "only a problem file on your own disk"],
    [generators, atNorth({ cost: [{ fn: "quadratic", Q: -1 }] }), "agents.north.cost[0].Q: the cost is not convex"],
    [generators, { leave: ["south"] }, "after this update, agents.north.constraints[1].with.south: there is no agent"],
    [generators, { join: { south: { size: 1 } } }, "there is already an agent called south"],
    [generators, { links: { add: [["north", "south"]] } }, "only a problem with shared"],
    [generators, { grid: { loadScale: 2 } }, "only a problem that was read from a grid"],
    [sensors, { join: { e: { size: 2 } } }, "join.e.size: with shared"],
    [sensors, { links: { remove: [["a", "c"]] } }, "a and c have no link"],
    [
      sensors,
      {
        links: {
          remove: [
            ["a", "b"],
            ["c", "d"],
          ],
        },
      },
      "2 pieces: {a, d} {b, c}",
    ],
    [sensors, { leave: ["a", "b", "c", "d"] }, "at least one agent"],
  ])("is refused, case %#", (problem, update, message) => {
    expect(() => applyUpdate(problem, update)).toThrow(message);
  });

  it("takes data from files, and places a fault", () => {
    const folder = scratch({
      "u.yaml":
        "agents:\n  north:\n    change:\n      demand: { equals: { feedback: { file: F.csv } }, b: { file: F.csv } }",
      "F.csv": "3\n",
      "bad.yaml": "agents:\n  north:\n    chnage: {}",
    });
    const change = { demand: { equals: { feedback: [[3]] }, b: [3] } };
    expect(readUpdateFile(join(folder, "u.yaml"))).toEqual(atNorth({ change }));
    expect(() => readUpdateFile(join(folder, "bad.yaml"))).toThrow(
      "bad.yaml:3: agents.north.chnage: unknown key; did you mean change?",
    );
  });
});

describe("a scenario", () => {
  function first(count, cues) {
    return Array.from({ length: count }, () => cues.next().value?.atMs);
  }

  it("of version 1 opens, and plays once or in a loop", () => {
    const scenario = readScenarioFile(inProject("test/fixtures/scenario-v1.yaml"));
    expect(first(5, timeline(scenario))).toEqual([1000, 2000, 2500, 11_000, 12_000]);
    expect([...timeline(scenario, false)].map(({ label }) => label)).toEqual(["reset", undefined, undefined]);
  });

  it("keeps its beat across passes without a period", () => {
    const at = (...times) => timeline(parseScenario({ steps: times.map((time) => ({ at: time })) }), true);
    expect(first(4, at("2s", "1s"))).toEqual([1000, 2000, 3000, 4000]);
    expect(first(4, at(0, 1, 2))).toEqual([0, 1000, 2000, 3000]);
  });

  it.each([
    [{ steps: [] }, "at least one step"],
    [{ steps: [{}] }, "steps[0].at: is missing"],
    [{ steps: [{ at: 1, repeat: 2 }] }, "needs every"],
    [{ period: 1, steps: [{ at: 0 }, { at: 5 }] }, "period: is shorter than the 5s"],
  ])("is refused: %j", (scenario, message) => expect(() => parseScenario(scenario)).toThrow(message));
});
