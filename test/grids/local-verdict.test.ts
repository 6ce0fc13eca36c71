// The verdict on points that a false method hands in, for two generators at the ends of a lossless line.
import { expect, it } from "vitest";
import { loadUpload } from "../../formats/load.ts";
import { findMethod } from "../../shared/methods/catalogue.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { branch, bus, caseText, polynomial } from "../formats/cases.ts";

/** Both voltages are held at 1, and power costs more at bus 2. Only the angle across the line is free. A switch leads to an empty bus. */
const text = caseText({
  bus: [bus(1, 0, { type: 3 }), bus(2)].map((row) => row.with(11, 1).with(12, 1)).concat([bus(3)]),
  gen: [1, 2].map((at) => [at, 0, 0, Infinity, -Infinity, 1, 100, 1, Infinity, -Infinity]),
  branch: [branch(1, 2, 1), branch(2, 3, 1e-8)],
  gencost: [polynomial(1, 0), polynomial(2, 0)],
});

/** The cost is 100 sin(angle of bus 2): least at -90 degrees, and greatest at 90. Both meet the KKT conditions. */
async function verdictAt(angle, error = 0) {
  const method = findMethod("interior-point");
  const { start } = method;
  const [p, q] = [Math.sin(angle), 1 - Math.cos(angle)];
  const x = Float64Array.of(0, angle, angle, -p + error, p, 1, 1, 1, q, q);
  const limits = Float64Array.of(100 * Math.cos(angle), 0, 0, 0, 0, -100 * p, -100 * p, 0, 0, 0);
  const duals = [undefined, Float64Array.of(-100, -200, -200, ...new Array(11).fill(0)), limits];
  const talk = () => [].values();
  method.start = function* () {
    return { x, outbox: [], talksFrom: 0, step() {}, talk, candidate: () => ({ x, duals, isFinal: true }) };
  };
  try {
    const problem = await loadUpload("line.m", Buffer.from(text), { model: "ac", agents: 1 });
    return await simulate(problem, settingsSchema.parse({ method: "interior-point" }));
  } finally {
    method.start = start;
  }
}

it("takes a minimum, and neither a maximum, nor a slope, nor a point out of balance", async () => {
  expect(await verdictAt(-Math.PI / 2)).toMatchObject({ status: "solved", objective: -100 });
  const endings = [await verdictAt(Math.PI / 2), await verdictAt(-1.56), await verdictAt(-Math.PI / 2, -1e-5)];
  expect(endings.map(({ status, message }) => `${status}: ${message}`)).toEqual([
    expect.stringMatching(/^limit: .*could not be shown to be a minimum/),
    expect.stringMatching(/^limit: .*feasible, but not a local optimum/),
    expect.stringMatching(/^limit: .*bus 1 lacks 0.001 MW/),
  ]);
});
