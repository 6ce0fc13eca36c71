import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { loadProblem, loadUpload } from "../../formats/load.ts";
import { partFiles } from "../../formats/part-file.ts";
import { parseCertified, verifyResult } from "../../shared/engine/verification/verify.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { central, dayFiles, expectProgram, loaded, lp, rehearsed } from "./inputs.ts";

function expectDay(result, text) {
  const merged = central(text);
  expect(result.status, result.message).toBe("solved");
  expect(Math.abs(result.objective / merged.objective - 1)).toBeLessThan(1e-6);
  for (const party of ["plant", "town", "battery"])
    expectProgram(result.programs[party], party, merged, party === "town" ? -1 : 1);
  for (const [row, price] of Object.entries(merged.shadowPrices))
    if (!row.includes(".")) expect(result.ties[row].shadowPrice, row).toBeCloseTo(price, 3);
  return merged;
}

const MILL = lp("Minimize", { objective: "3 steam", bounds: "steam <= 10" });
const DAIRY = lp("Maximize", { objective: "5 steam", bounds: "steam <= 4" });
const tiesOf = (rows, more) => lp("Minimize", { rows, ...more });
const pair = (ties) => ({ "mill.lp": MILL, "dairy.lp": DAIRY, "ties.lp": ties });

describe("programs with ties", () => {
  it.each([false, true])("give the values and prices of HiGHS for a day with storage (masked: %s)", async (masked) => {
    const { files, merged } = dayFiles();
    const problem = await loaded(files);
    const result = await simulate(problem, settingsSchema.parse({ masked }));
    expectDay(result, merged);
    if (!masked) expect(verifyResult(problem, parseCertified(result)).verified).toBe(true);
  });

  it("take an objective, variables of the ties' own, inequalities and rows of one or two parties", async () => {
    const { files, merged } = dayFiles({
      objective: "+ 31 summit + 0.7 plant.out(14) + 100",
      rows: [
        "top: plant.out(14) - summit <= 70",
        "pair: battery.net(3) + town.flex(3) >= 1.5",
        "one: town.flex(9) <= 3",
      ],
      bounds: "summit <= 50",
    });
    const result = await rehearsed(files, {}, { masked: true });
    expect(result.programs.ties.values).toEqual({ summit: expect.closeTo(expectDay(result, merged).values.summit, 3) });
  });

  it("take a quadratic objective across parties, and bounds on their variables", async () => {
    // 3 m - 5 d + (m - d)^2 falls with d to its bound of 3.5, and is least where 3 + 2 (m - d) = 0.
    const objective = "[ 2 mill.steam ^2 - 4 mill.steam * dairy.steam + 2 dairy.steam ^2 ] / 2";
    const result = await rehearsed(pair(tiesOf([], { objective, bounds: "dairy.steam <= 3.5" })));
    expect(result.objective).toBeCloseTo(6 - 17.5 + 2.25, 5);
    expect(result.programs.mill.values.steam).toBeCloseTo(2, 4);
    expect(result.ties).toEqual({ "bounds of dairy.steam": { shadowPrice: expect.closeTo(-2, 4) } });
  });

  it("report a gain where all maximise", async () => {
    const mill = lp("Maximize", { objective: "-3 steam" });
    const result = await rehearsed({
      ...pair(lp("Maximize", { rows: "s: mill.steam - dairy.steam = 0" })),
      "mill.lp": mill,
    });
    expect([result.objective, result.ties.s.shadowPrice]).toEqual([expect.closeTo(8, 5), expect.closeTo(-3, 4)]);
  });

  it("stand beside parts in formulas, which ties name or which name them", async () => {
    const result = await rehearsed({
      ...pair(tiesOf("s: mill.steam - dairy.steam - spa.use(1) = 0")),
      "spa.yaml": "variables: { use: { size: 2 } }\nminimize: sum_squares(use - [1, 4])",
      "meter.yaml": "variables: { seen: {} }\nconstraints: [seen == 2 * mill.steam]",
    });
    // At a price of 3, the spa takes 1.5 less than it would like.
    expect(result.agents.spa.values.use).toEqual([expect.closeTo(1, 4), expect.closeTo(2.5, 4)]);
    expect(result.agents.meter.values.seen).toBeCloseTo(13, 4);
    expect(result.ties.s.shadowPrice).toBeCloseTo(3, 4);
  });

  it("name the rows of a conflict as their files do", async () => {
    const result = await rehearsed(pair(tiesOf("much: mill.steam + dairy.steam >= 15")));
    expect(result.status).toBe("infeasible");
    for (const name of ["ties: much", "bounds of steam (held by mill)"]) expect(result.message).toContain(name);
  });

  it.each([
    ["s: mill.stem - dairy.steam = 0", /ties\.lp: mill has no variable "stem"; did you mean steam/],
    ["s: mill.steam - dairy.steam + diary.x = 0", /the tie s names diary, which has no file here; did you mean dairy/],
    ["s: mill.steam <= 3", /ties\.lp: no tie names dairy, only mill/],
  ])("refuse the ties %s", (rows, message) => expect(loaded(pair(tiesOf(rows)))).rejects.toThrow(message));

  it("refuse programs that nothing ties, a mask for two, and an upload that names ties", async () => {
    await expect(loaded({ "mill.lp": MILL, "dairy.lp": DAIRY })).rejects.toThrow(/nothing ties mill/);
    await expect(rehearsed(pair(tiesOf("mill.steam - dairy.steam = 0")), {}, { masked: true })).rejects.toThrow(
      /only 2 parties/,
    );
    await expect(loadUpload("mill.lp", Buffer.from(MILL), { ties: "ties.lp" })).rejects.toThrow(
      /cannot name a file of ties/,
    );
  });
});

describe("parts in formulas", () => {
  const home = (wish, name = "net") => `variables: { ${name}: {} }\nminimize: sum_squares(${name} - ${wish})`;
  const ties = readFileSync("test/fixtures/own-files-v1/ties.yaml", "utf8");
  const homes = { "oak.yaml": home(4), "elm.yaml": home(5), "ash.yaml": home(6), "ties.yaml": ties };

  it("are tied by formulas, masked too", async () => {
    const result = await rehearsed(homes, {}, { masked: true });
    expect(result.objective).toBeCloseTo(3, 5);
    expect(result.agents.oak.prices.feeder[0]).toBeCloseTo(2, 4);
  });

  it("do not drop out of a total by a slip of a name", () =>
    expect(rehearsed({ ...homes, "oak.yaml": home(4, "nett") })).rejects.toThrow(/oak has nett; did you mean net/));

  it.each(["homes.yaml", "sensors.yaml"])("of %s are together the problem that they were split from", async (name) => {
    const problem = await loadProblem([`examples/${name}`]);
    const files = Object.fromEntries(partFiles(problem).map(({ fileName, text }) => [fileName, text]));
    const [whole, parts] = [await simulate(problem, settingsSchema.parse({})), await rehearsed(files)];
    expect([parts.status, parts.objective]).toEqual(["solved", expect.closeTo(whole.objective, 4)]);
  });
});
