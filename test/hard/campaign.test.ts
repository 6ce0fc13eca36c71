// A slice of the campaign of planted problems. run.mjs runs any seeds, and writes one seed's problem to a file.
import { expect, it } from "vitest";
import { allMethods, applicability } from "../../shared/methods/catalogue.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { campaign, judged, plantedProblem, seedsOf } from "./planted.ts";

const papers = allMethods().flatMap(({ name }) => (name === "admm" || name === "interior-point" ? [] : name));

/** One of the other methods that take the problem, each in its turn. */
function otherMethod(problem, seed) {
  const { plan, parts } = prepareRun(problem, settingsSchema.parse({}));
  const apply = applicability(parts, plan.shared, plan.settings).filter(
    ({ method, reason }) => !reason && papers.includes(method),
  );
  return apply[(seed >> 3) % apply.length].method;
}

const solver = (settingsOf) => (written, seed) => {
  const problem = parseProblem(written);
  return simulate(problem, settingsSchema.parse(settingsOf(problem, seed)));
};
const byDefault = solver(() => ({}));
const briefly = (methodOf) => solver((problem, seed) => ({ method: methodOf(problem, seed), maxRounds: 1500 }));
const familySeeds = seedsOf("0-71").filter((seed) => seed % 3 === 0);

it("tells a wrong status and a wrong objective from no verdict, in any unit of cost", () => {
  const planted = plantedProblem(1, 12);
  const off = (share) => judged({ status: "solved", objective: planted.objective * (1 + share) }, planted);
  expect(off(1e-5)).toBe("right");
  expect(off(1e-3)).toMatch(/^solved at/);
  expect(judged({ status: "unbounded" }, planted)).toBe("unbounded, but it is solved");
  expect(judged({ status: "limit" }, planted)).toBe("undecided");
});

it("the default is right on badly conditioned problems", async () => {
  expect(await campaign(familySeeds, 0, byDefault)).toEqual({ right: familySeeds.length, undecided: 0, false: [] });
});

it.each([
  ["admm", () => "admm", 6],
  ["every other method", otherMethod, 6],
])("%s gives no false verdict on them, and decides some", async (_, methodOf, least) => {
  const found = await campaign(familySeeds, 0, briefly(methodOf));
  expect(found.false).toEqual([]);
  expect(found.right).toBeGreaterThanOrEqual(least);
});

it.each([
  ["auto", 0, "72-95", 23],
  ["auto", 8, "96-131", 32],
  ["auto", 12, "132-167", 31],
  ["admm", 2, "168-185", 14],
])(
  "%s in units to 1e±%i is never false on seeds %s, and right on at least %i",
  async (method, decades, seeds, least) => {
    const found = await campaign(
      seedsOf(seeds),
      decades,
      solver(() => ({ method, maxRounds: 1000 })),
    );
    expect(found.false).toEqual([]);
    expect(found.right).toBeGreaterThanOrEqual(least);
  },
);
