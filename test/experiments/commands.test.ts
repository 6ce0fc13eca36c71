import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { describe, expect, it } from "vitest";
import { compare } from "../../experiments/compare.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { proxmesh, scratch } from "../cli/run.ts";
import { iterates, leastSquares, METHODS, simulate } from "../consensus/instances.ts";
import { relativeError } from "../reference.ts";

const { document, problem, answer } = leastSquares({ agents: 4 });
const run = (settings, options, of = problem) => compare(of, settingsSchema.parse(settings), options);
const records = ({ tables: [{ columns, rows }] }) =>
  rows.map((row) => Object.fromEntries(columns.map((column, k) => [column, row[k]])));

describe("compare", () => {
  it("writes a table, CSV and a plot of every method that applies", async () => {
    const cwd = scratch({ "p.json": document });
    const { status, stdout } = await proxmesh(["compare", "p.json", "--csv", "t.csv", "--plot", "p.svg"], { cwd });
    expect(status).toBe(0);
    expect(stdout).toMatch(/do not apply.*vu-condat/);
    const rows = parse(readFileSync(join(cwd, "t.csv")), { columns: true, cast: true });
    expect(rows.map(({ method }) => method)).toEqual(expect.arrayContaining(["admm", ...METHODS]));
    const plot = readFileSync(join(cwd, "p.svg"), "utf8");
    for (const { method, status, error, bytes } of rows) {
      expect([status, error < 1e-4, bytes > 0]).toEqual(["solved", true, true]);
      expect(plot).toContain(`>${method}<`);
    }
  });

  it("reports the rounds of a plain simulation, and the true error", async () => {
    const settings = { maxRounds: 30, faults: { delayMs: 10 } };
    const comparison = await run(settings, { methods: ["diging"] });
    const [row] = records(comparison);
    const share = simulate(problem, { ...settings, method: "diging" });
    const errorOf = (x) => relativeError(x, answer) / Math.min(1, Math.max(...answer.map(Math.abs)));
    expect(row).toMatchObject({ status: "limit", rounds: 30 });
    expect(row.error / errorOf(share.x)).toBeCloseTo(1, 1);
    const [byRound, ...others] = comparison.figures[0].panels.map(({ series }) => series[0].points);
    const worst = Math.max(...iterates(problem, { method: "diging" }, 30)[29].map(errorOf));
    expect(byRound[29]).toEqual([30, expect.closeTo(worst, 6)]);
    for (const points of others) expect(points.length > 2 && points.flat().every((value) => value > 0)).toBe(true);
    // Two exchanges a round.
    expect(row["virtual s"]).toBeGreaterThanOrEqual(0.59);
  });

  it("gives each --set to the methods that accept it, and refuses one that none does", async () => {
    const methods = ["abm", "c-admm"];
    const comparison = await run({ set: { step: "100" } }, { methods });
    expect(records(comparison).map(({ status }) => status)).toEqual(["diverged", "solved"]);
    await expect(run({ set: { stpe: 1 } }, { methods })).rejects.toThrow(/stpe=1: none of abm, c-admm/);
    await expect(run({}, { methods: ["abm", "ahu"] })).rejects.toThrow(/ahu needs/);
  });

  it("gives no error where there is no optimum", async () => {
    const agents = { a: { constraints: [{ upper: 0 }] }, b: { constraints: [{ lower: 1 }] } };
    const comparison = await run({}, { methods: ["pdmi"] }, { version: 1, shared: { size: 1 }, agents });
    expect(records(comparison)).toMatchObject([{ status: "infeasible", error: null }]);
    expect(comparison.solved).toBe(0);
  });

  it("keeps the rows that it has when cancelled", async () => {
    const controller = new AbortController();
    const onStep = (step) => step === "abm" && controller.abort();
    const comparison = await run({}, { methods: ["c-admm", "abm", "pdmi"], signal: controller.signal, onStep });
    expect(records(comparison).map(({ status }) => status)).toEqual(["solved", "cancelled"]);
  });
});

describe("reproduce", () => {
  it("writes the same files for the same seed", async () => {
    const cwd = scratch();
    const filesOf = async (out, seed) => {
      const args = ["reproduce", "changing-graph", "--quick", "--seed", seed, "--out", out];
      expect((await proxmesh(args, { cwd })).status).toBe(0);
      return readdirSync(join(cwd, out)).map((name) => [name, readFileSync(join(cwd, out, name), "utf8")]);
    };
    const first = await filesOf("a", "1");
    expect(first.map(([name]) => name)).toContain("changing-graph.svg");
    expect(await filesOf("b", "1")).toEqual(first);
    expect(await filesOf("c", "2")).not.toEqual(first);
  });

  it("lists the experiments when asked for one that does not exist", async () => {
    const { status, stderr } = await proxmesh(["reproduce", "nothing"]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/formation.*estimation/)]);
  });
});
