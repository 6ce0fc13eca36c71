import { Matrix, solve } from "ml-matrix";
import { expect, it } from "vitest";
import { readProblemFile } from "../../formats/problem-file.ts";
import { readScenarioFile } from "../../formats/update-file.ts";
import { timeline } from "../../shared/problem/documents/scenario.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { Simulation, simulate } from "../../simulator/simulate.ts";
import { solveFormation } from "../system/deploy/formation.ts";
import { inProject } from "./files.ts";
import { expectNear } from "./twins.ts";

const example = (name) => readProblemFile(inProject(`examples/${name}.yaml`));

it("the two generators get the answer of their comment", async () => {
  const { status, objective, agents } = await simulate(example("two-generators"), resolveSettings());
  expect(status).toBe("solved");
  expectNear(
    [objective, ...agents.north.x, ...agents.south.x, ...agents.north.duals.demand],
    [4790 / 3, 190 / 3, 110 / 3, -68 / 3],
    5e-3,
  );
});

it("the sensors get the answer of the normal equations", async () => {
  const problem = example("sensors");
  const readings = Object.values(problem.agents).map(({ data }) => data);
  const central = solve(
    new Matrix(readings.map(({ direction }) => direction)),
    Matrix.columnVector(readings.map(({ reading }) => reading)),
  );
  expectNear(central.to1DArray(), [2.1, 2.8667], 1e-4);
  expectNear((await simulate(problem, resolveSettings())).x, central.to1DArray(), 1e-4);
});

it("the formation is solved from outdated iterates in a few thousand rounds", async () => {
  const direct = await simulate(example("formation"), resolveSettings());
  const stale = await simulate(
    example("formation"),
    resolveSettings({ method: "vu-condat", faults: "delay=2ms,jitter=2ms" }),
  );
  expect([direct.status, stale.status]).toEqual(["solved", "solved"]);
  expect(direct.objective / solveFormation(example("formation")).objective).toBeCloseTo(1, 5);
  expect(stale.rounds).toBeLessThan(3000);
  for (const [name, { x }] of Object.entries(direct.agents)) expectNear(stale.agents[name].x, x, 1e-3);
});

it("the homes get the cost that a central solver finds", async () => {
  const { status, objective, agents } = await simulate(example("homes"), resolveSettings());
  expect(status).toBe("solved");
  expect(objective).toBeCloseTo(13.3280811, 4);
  expect(agents.elm.values.level[0]).toBeCloseTo(3, 5);
});

it("the patrol flies each plan's first second, round a square, and never comes to rest", async () => {
  let problem = example("formation");
  const run = new Simulation(resolveSettings());
  let last = await run.solve(problem);
  const path = [];
  for (const { update, label } of timeline(readScenarioFile(inProject("examples/formation-patrol.yaml")), false)) {
    problem = applyUpdate(problem, update, { lastX: (agent) => last.agents[agent].x });
    const [before, next] = [last.agents.v3.x, await run.solve(problem)];
    const after = next.agents.v3.x;
    expect(next.status).toBe("solved");
    last = next;
    if (label !== "advance") continue;
    expectNear(
      after.slice(0, 2),
      [0, 1].map((axis) => before[axis] + before[8 + axis] + after[16 + axis] / 2),
      1e-4,
    );
    expect(Math.hypot(after[0] - before[0], after[1] - before[1])).toBeGreaterThan(0.1);
    path.push(after.slice(0, 2));
  }
  for (const [east, north] of [
    [8, 0],
    [8, 14],
    [-6, 14],
    [-6, 0],
  ]) {
    expect(Math.min(...path.map((point) => Math.hypot(point[0] - east, point[1] - north)))).toBeLessThan(3);
  }
});

it("a problem with every form of term is solved, constants and idle agents included", async () => {
  const pull = {
    fn: "quadratic",
    Q: [
      [2, 1, 0],
      [1, 2, 0],
      [0, 0, 0],
    ],
    q: [-3, 0, 1],
    b: [1, 1, 0],
  };
  const problem = {
    agents: {
      a: {
        size: 3,
        cost: [pull, { fn: "l1", A: 0, b: [2, -3] }],
        constraints: [{ lower: [null, null, 4] }, { A: 0, upper: 1 }],
      },
      b: {
        size: 1,
        constraints: [
          {
            name: "cap",
            sum: {
              c: {
                fn: "quadratic",
                Q: [
                  [1, 1],
                  [1, 1],
                ],
              },
            },
            upper: 2,
          },
        ],
      },
      c: { size: 2, cost: [{ fn: "sumSquares", b: 3 }] },
    },
  };
  const { status, objective, agents } = await simulate(parseProblem(problem), resolveSettings());
  expect(status).toBe("solved");
  // a: Q z = (3, 0) at z = (2, -1), worth -3 + 4 + 5. c: its two entries may add up to 2, and 2 mu = 3 - 1.
  expectNear([objective, ...agents.a.x, ...agents.c.x, ...agents.b.duals.cap], [10, 3, 0, 4, 1, 1, 1], 1e-4);
});
