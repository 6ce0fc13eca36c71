import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { prepareSites } from "../../cli/sites.ts";
import { summaryLines } from "../../cli/summary.ts";
import { loadProblem } from "../../formats/load.ts";
import { resultTables } from "../../formats/result-tables.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { expectMean, meanProblem, registryWith } from "../services/network.ts";
import { CLINIC, file, fit, folder, header, lines, optionsFor, worst } from "./clinic.ts";

const table = (name, rows, respell = (line) => line) => file(`${name}.csv`, [header, ...rows].map(respell).join("\n"));
const backwards = (line) => line.split(",").reverse().join(";").replaceAll(".", ",");
const solve = async (client, request) => client.wait((await client.submit(request)).id);
const overSites = async (client, options, request = {}) =>
  solve(client, { ...request, ...(await prepareSites(client, options, {}, new AbortController().signal)) });

it("gives the pooled fit over sites whose columns and levels differ, and no cell reaches the registry", async () => {
  const data = join(folder, "registry");
  const { client, host } = await registryWith({ data });
  const [west, rest] = [true, false].map((is) => lines.filter((line) => line.includes("west") === is));
  await host({ table: table("a", west, backwards) });
  await host({ table: table("b", rest.slice(0, 25)) });
  await host({ table: table("c", rest.slice(25)) });
  await host({ table: table("small", lines.slice(0, 10)) });
  for (const options of [optionsFor("multinomial"), optionsFor("ridge", { l2: 0 })]) {
    const [result, pooled] = [await overSites(client, options), await fit(CLINIC, options)];
    const byName = ({ columns, x }) => pooled.columns.map((name) => x[columns.indexOf(name)]);
    expect(worst([result.objective, ...byName(result)], [pooled.objective, ...pooled.x])).toBeLessThan(1e-4);
    expect(result.fit).toMatchObject({ rows: 87, missing: { dropped: 3 } });
    expect(result.remarks).toEqual(["Left out, for too few usable rows: small."]);
  }
  const stored = readdirSync(data)
    .map((name) => readFileSync(join(data, name), "latin1"))
    .join();
  const cells = lines.flatMap((line) => line.split(",")).filter((cell) => /^[\d.-]{6,}$/.test(cell));
  expect(stored).toContain("ward=west");
  expect(cells.length).toBeGreaterThan(150);
  expect(cells.filter((cell) => new RegExp(`(?<![\\d.])${cell.replace(".", "\\.")}(?!\\d)`).test(stored))).toEqual([]);
});

it("names the site and the column of a mismatch, and tells no cell", async () => {
  const { client, host } = await registryWith();
  await host({ table: table("a", lines.slice(0, 30)), offer: ["age", "dose", "stay"] });
  await host({ table: table("b", [lines[30].replace(/,\d+\.0,/, ",secret,"), ...lines.slice(31, 36)]), minRows: 5 });
  const options = { model: "ridge", target: "stay", missing: "drop", categorical: ["dose"] };
  const message = await overSites(client, options).catch((error) => error.message);
  expect(message).toContain('site a: column "dose" has too many different values');
  expect(message).toContain('site b:2: column 2 ("age") holds a cell, which is not a number');
  expect(message).toContain('site b: has a column "ward", which site a does not');
  expect(message).not.toContain("secret");
  await expect(overSites(client, { ...options, target: "visits" })).rejects.toThrow(
    'site a: offers no column "visits"',
  );
});

it("takes up a fit again when a site restarts", async () => {
  const { client, host } = await registryWith();
  const site = { table: table("a", lines.slice(0, 45)), data: join(folder, "a") };
  const [first] = [await host(site), await host({ table: table("b", lines.slice(45)) })];
  const request = await prepareSites(client, optionsFor("ridge"), {}, new AbortController().signal);
  await first.close();
  await host(site);
  expect((await solve(client, request)).objective).toBeCloseTo((await fit(CLINIC, optionsFor("ridge"))).objective, 5);
});

it("opens a site's stored fit of version 1", async () => {
  const { client, host } = await registryWith();
  const data = join(folder, "stored");
  cpSync("test/fixtures/site-v1", data, { recursive: true });
  await host({ table: CLINIC, data });
  const result = await solve(client, { partsOf: "clinic" });
  expect(result.objective).toBeCloseTo((await fit(CLINIC, optionsFor("ridge"))).objective, 5);
});

it("refuses parts whose columns differ in order, and solves those of the first release, which have no names", async () => {
  const options = { model: "ridge", target: "y", agents: 2, l2: 0 };
  const partsOf = async (name, text) => splitProblem(await loadProblem([file(name, text)], options));
  const [[first, second], [, swapped]] = [
    await partsOf("p.csv", "a,b,y\n1,0,1\n1,1,3\n0,1,2\n"),
    await partsOf("q.csv", "b,a,y\n0,1,1\n1,1,3\n1,0,2\n"),
  ];
  const { client, host } = await registryWith();
  await host({ name: "h", parts: [first, swapped] });
  await expect(solve(client, {})).rejects.toThrow('column 1 is "a" in one and "b" in the other');
  const old = await registryWith();
  await old.host({ parts: [first, second].map(({ table, problem, ...part }) => part) });
  expect(worst((await solve(old.client, {})).agents.agent1.x, [1, 2])).toBeLessThan(1e-4);
});

it.each([
  ["that say which they are of", (part) => part],
  ["of the first release", ({ problem, ...part }) => part],
])("keeps apart two problems' parts %s", async (_, written) => {
  const { client, host } = await registryWith();
  await host({ name: "one", parts: splitProblem(meanProblem({ a: 1, b: 3 })).map(written) });
  await host({ name: "two", parts: splitProblem(meanProblem({ c: 10, d: 30 })).map(written) });
  await expect(solve(client, {})).rejects.toThrow(/parts of 2 problems: .*\(a, b\); .*\(c, d\)/);
  expectMean(await solve(client, { partsOf: "d" }), 20);
  expectMean(await solve(client, { partsOf: "a", open: true }), 2);
});

it("refuses parts of two problems whose agents have the same names", async () => {
  const [[a], [, b]] = ["dams", "mills"].map((name) => splitProblem({ name, ...meanProblem({ a: 1, b: 3 }) }));
  const { client, host } = await registryWith();
  await host({ parts: [a, b] });
  await expect(solve(client, {})).rejects.toThrow("they were split from different problems");
});

it("counts only the rows that were used when an agent is dropped, and says who is missing", async () => {
  const { client, host } = await registryWith();
  const files = [table("a", lines.slice(0, 30)), table("b", lines.slice(30, 60)), table("c", lines.slice(60))];
  const hosts = await Promise.all(["a", "b", "c"].map((name) => host({ name })));
  const problem = await loadProblem(files, optionsFor("ridge"));
  const { id } = await client.submit({ problem, settings: { pace: "5ms" }, dropAfterMs: 100 });
  await hosts[2].close();
  const [result, two] = [await client.wait(id), await fit(files.slice(0, 2), optionsFor("ridge"))];
  expect(result).toMatchObject({ status: "solved", dropped: ["c"], fit: { rows: 58 } });
  expect(summaryLines(result).join("\n")).toMatch(/\nWithout c, .*on 58 rows, without those of c/s);
  expect(resultTables(result).get("summary.csv")).toMatch(/rows,58\n.*dropped_agent,c/s);
  expect(result.fit.rmse).toBeCloseTo(two.fit.rmse, 1);
});
