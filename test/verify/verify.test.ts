import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { InputError, loadProblem, simulate, verify } from "../../library/index.ts";
import { lightened, MOST_CERTIFIED } from "../../shared/protocol/certificate.ts";
import { proxmesh, resultOf, scratch } from "../cli/run.ts";
import { demandOf, dispatchProblem, networkOf, northAt } from "../services/network.ts";
import { changed, expectVouched, nudge, numbersIn, saved, solved } from "./spoiling.ts";

const fixture = (name) => JSON.parse(readFileSync(`test/fixtures/${name}`, "utf8"));
const resultFor = async (problem, options) => saved(await simulate(problem, options));
const said = async (problem, result, options) => (await verify(problem, result, options)).message;
const pumps = { model: "logistic", intercept: true, agents: 3 };

describe("a result verifies, and no longer once a number is spoiled", () => {
  it.each([
    ["two-generators.yaml", {}, {}],
    ["two-generators.yaml", { method: "admm" }, {}],
    ["formation.yaml", {}, {}],
    ["homes.yaml", {}, {}],
    ["homes.yaml", {}, { masked: true }],
    ["homes.yaml", {}, { method: "admm" }],
    ["sensors.yaml", { topology: "random" }, { method: "diging", seed: 5, faults: "loss=0.2" }],
    ["shipping.lp", { agents: 2 }, {}],
    ["ieee14.m", {}, {}],
    ["ieee14.m", { model: "ac", agents: 3 }, {}],
    ["pumps.csv", { ...pumps, standardize: true, holdout: 0.2, seed: 4 }, {}],
    ["pumps.csv", { ...pumps, l2: 0 }, { masked: true }],
    ["pumps.csv", { ...pumps, standardize: true, method: "pdmi" }, { set: { lambda: 1 } }],
    ["pumps.csv", { model: "ridge", l2: 5000, method: "vu-condat", agents: 2, standardize: true }, {}],
  ])("%s with %j %j", async (file, reading, solving) => {
    await expectVouched(...(await solved(`examples/${file}`, reading, solving)));
  });
});

describe("verify", () => {
  const problem = dispatchProblem();

  it("certifies a gap that holds the true optimum", async () => {
    const [north, south] = [northAt(100), 100 - northAt(100)];
    const { objective, gap } = await verify(problem, await resultFor(problem));
    expect(Math.abs(objective - (0.1 * north ** 2 + 10 * north + 0.2 * south ** 2 + 8 * south))).toBeLessThanOrEqual(
      gap,
    );
    expect(gap).toBeLessThan(1e-4 * objective);
  });

  it("names whichever number of a grid's answer is spoiled", async () => {
    const [grid, result] = await solved("examples/ieee14.m", { agents: 2 });
    const numbers = ["objective", "grid", "agents"].flatMap((key) => numbersIn(result[key], [key]));
    expect(numbers.length).toBeGreaterThan(100);
    for (const [path] of numbers.filter((_, k) => k % 7 === 0)) {
      const message = (await said(grid, changed(result, path, nudge))).replace(/\[(\d+)\]/g, ".$1");
      expect(message).toContain(`The certificate holds, but ${path.join(".")} is`);
    }
    expect(await said(grid, { ...result, grid: undefined })).toContain("grid is absent in the result");
  });

  it("names the row, the column or the gap that fails", async () => {
    const result = await resultFor(problem);
    const north = ["certificate", "agents", "north"];
    expect(
      await said(
        problem,
        changed(result, [...north, "x", 0], (x) => x + 1),
      ),
    ).toMatch(/agents.north.constraints\[1\] \(demand\).* is missed by 1, where its numbers add up to 101/);
    expect(
      await said(
        problem,
        changed(result, [...north, "terms"], () => []),
      ),
    ).toMatch(/do not balance on north.x\[0\]: they leave 22.7/);
    expect(await said(problem, result, { tol: 1e-20 })).toMatch(/the gap is .*, and `tol` allows/);
    expect(await said(dispatchProblem(101), result)).toMatch(/\(demand\).* is missed by 1,/);
  });

  it("names a bus, in DC and in AC, and claims no more than a local optimum of AC", async () => {
    for (const model of ["dc", "ac"]) {
      const [grid, result] = await solved("examples/ieee14.m", { model, agents: 2 });
      const found = await verify(grid, result);
      expect(["gap" in found, "local" in found]).toEqual([model === "dc", model === "ac"]);
      expect(/locally stationary.*not ruled out/.test(found.message)).toBe(model === "ac");
      expect(await said(grid, changed(result, ["certificate", "agents", "area1", "x", 1], nudge))).toMatch(/bus \d+/);
      expect(
        await said(
          grid,
          changed(result, ["certificate", "agents", "area1", "terms"], () => []),
        ),
      ).toMatch(/do not balance on/);
    }
  });

  it("proves infeasible and unbounded, and neither of a problem that has an optimum", async () => {
    const short = dispatchProblem(200);
    const infeasible = await resultFor(short);
    await expectVouched(short, infeasible);
    expect(await said(problem, infeasible)).toMatch(/contradict each other by -\d.*proves nothing/);
    expect((await verify(problem, { ...(await resultFor(problem)), status: "infeasible" })).verified).toBe(false);

    const falling = (upper) => ({
      agents: { a: { size: 1, cost: [{ fn: "quadratic", q: -1 }], constraints: [{ lower: 0, upper }] } },
    });
    const unbounded = await resultFor(falling(null));
    await expectVouched(falling(null), unbounded);
    expect(await said(falling(1e9), unbounded)).toMatch(/agents.a.constraints\[0\].* does not hold along the ray/);
    const still = changed(unbounded, ["certificate", "agents", "a", "ray"], () => [0]);
    expect(await said(falling(null), still)).toMatch(/does not fall/);
  });

  it("accepts a proof of a repaired problem only with a remark", async () => {
    const Q = [
      [1, 1],
      [1, 1 - 1e-7],
    ];
    const constraints = [{ lower: -1e5, upper: 1e5 }];
    const rounded = { agents: { a: { size: 2, cost: [{ fn: "quadratic", Q, q: [1, 1] }], constraints } } };
    const result = await resultFor(rounded, { nearestConvex: true });
    expect((await expectVouched(rounded, result)).remarks).toEqual([expect.stringMatching(/another problem/)]);
    const unsaid = changed(result, ["certificate", "settings", "nearestConvex"], () => false);
    expect(await said(rounded, unsaid)).toMatch(/only once a rounded matrix is repaired/);
  });

  it("says when the result's own tolerance is loose", async () => {
    const loose = changed(await resultFor(problem), ["certificate", "tol"], () => 0.5);
    expect(await verify(problem, loose)).toMatchObject({ tol: 0.5, remarks: [expect.stringMatching(/looser/)] });
    expect(await verify(problem, loose, { tol: 1e-6 })).toMatchObject({ verified: true, tol: 1e-6, remarks: [] });
  });

  it("refuses what has nothing to verify, with the cause", async () => {
    const result = await resultFor(problem);
    const south = ["certificate", "agents", "south"];
    for (const [given, cause] of [
      [await resultFor(problem, { method: "admm", maxRounds: 1 }), /ended limit, which is no verdict/],
      [fixture("result-v1.json"), /no certificate.*older releases/],
      [problem, /not a result: version/],
      [changed(result, ["certificate", "tol"], () => 1e9), /certificate.tol/],
      [changed(result, [...south, "x"], () => [1, 2]), /south.x has 2 entries, where the problem has 1/],
      [changed(result, [...south, "x", 0], () => null), /south.x\[0\]/],
      [changed(result, [...south, "terms"], () => [{ term: 9 }]), /south.terms\[0\]/],
      [changed(result, [...south, "terms"], () => [{ term: 1, dual: [] }]), /south.terms\[0\].dual has 0/],
      [{ ...result, status: "unbounded" }, /ray has 0 entries/],
      [saved(changed(result, south, () => undefined)), /an agent called south/],
    ]) {
      const error = await verify(problem, given).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(cause);
    }
  });

  it("still verifies a stored result", async () => {
    const result = fixture("result-certified-v1.json");
    const grid = await loadProblem("examples/ieee14.m", result.certificate.readWith);
    expect(await verify(grid, result)).toMatchObject({ verified: true, objective: expect.closeTo(7642.59, 2) });
  });
});

describe("a certificate", () => {
  it("of a fit has no number for each sample", async () => {
    const [, result] = await solved("examples/pumps.csv", pumps);
    expect(numbersIn(result.certificate.agents).length).toBeLessThan(result.fit.rows / 4);
  });

  it("is left out, with all the others, when there are too many numbers", () => {
    const share = (length) => ({ x: [1], certificate: { x: [], terms: [{ term: 0, at: { length } }] } });
    const kept = (shares) => lightened(shares).map(({ x, certificate }) => [x, certificate !== undefined]);
    expect(kept([share(MOST_CERTIFIED - 1), share(1)])).toEqual(new Array(2).fill([[1], true]));
    expect(kept([share(MOST_CERTIFIED), share(1)])).toEqual(new Array(2).fill([[1], false]));
  });

  it("comes through a registry, and a later revision needs the updated problem", async () => {
    const { client, solve } = await networkOf(["east", "west"]);
    const grid = await loadProblem("examples/ieee14.m", { agents: 3 });
    const result = await solve(grid, {}, { minHosts: 2 });
    expect(result.certificate.readWith).toEqual({ agents: 3 });
    expect((await verify(grid, result)).verified).toBe(true);

    const { id } = await client.submit({ problem: dispatchProblem(), open: true });
    await client.wait(id);
    const revised = await client.wait(id, { revision: await client.update(id, demandOf(110)) });
    const remarks = [expect.stringMatching(/revision 1.*updates/)];
    expect(await verify(dispatchProblem(), revised)).toMatchObject({ verified: false, remarks });
    expect((await verify(dispatchProblem(110), revised)).verified).toBe(true);
  });
});

it("the command reads the problem as the result records, unless flags say otherwise", async () => {
  const table = "examples/pumps.csv";
  const fit = await resultOf(["solve", table, "--model", "logistic", "--l2", "3", "--agents", "2"]);
  const folder = scratch({ "fit.json": fit, "old.json": fixture("result-v1.json") });
  const [plain, other, old] = await Promise.all([
    proxmesh(["verify", table, `${folder}/fit.json`]),
    proxmesh(["verify", table, `${folder}/fit.json`, "--l2", "4", "--max-rounds", "9", "--json"]),
    proxmesh(["verify", table, `${folder}/old.json`]),
  ]);
  expect([plain.status, other.status, old.status]).toEqual([0, 1, 2]);
  expect(plain.stdout).toMatch(/^verified: solved\n.*optimum is within.*\n.*--agents 2 --model logistic --l2 3.*1e-6/);
  expect(JSON.parse(other.stdout)).toMatchObject({ verified: false, readWith: { l2: 4, agents: 2 } });
  expect(old.stderr).toMatch(/old.json: it has no certificate/);
});
