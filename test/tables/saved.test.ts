// The files in saved/ are visits.csv as R, pandas, openpyxl and XlsxWriter write it.
import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { loadProblem, loadUpload, openSite } from "../../formats/load.ts";
import { openFrame } from "../../formats/models/table/frame.ts";
import { file } from "./clinic.ts";

const path = (name) => `test/tables/saved/${name}`;
const names = readdirSync(path("")).filter((name) => !name.startsWith("write."));
const days = (date) => Date.parse(date) / 86_400_000;
const options = { model: "ridge", missing: "drop", categorical: ["code"], agents: 1 };
const cellsOf = ({ values, levels }) => Array.from(values, (value) => levels?.[value] ?? value);
const OLD = 'the "old" wing';

describe.each(names)("%s", (name) => {
  it("has the cells that were saved", async () => {
    const frame = await openFrame(path(name));
    expect(frame.names).toEqual(["age", "ward", "code", "seen", "smoker", "stay"]);
    const { columns } = frame.read(
      frame.names.map((each) => ({ name: each, kind: each === "code" ? "text" : undefined })),
    );
    expect(columns.map(cellsOf)).toEqual([
      [34, 61, Number.NaN, 47, -3, 52, 120, 29],
      ["Süd", "north wing", "Süd", OLD, "north wing", Number.NaN, OLD, "Süd"],
      ["008", "250.1", "250.10", "008", "250.10", "250.1", "008", "250.1"],
      ["01", "02", "05", "09", "", "14", "20", "21"].map((day) => days(day ? `2024-03-${day}` : "1959-12-31")),
      [1, 0, 0, 1, 0, 1, 0, 1],
      [1.234, 7.5, 2.25, -0.5, 12000.125, 3, 4.75, 0],
    ]);
  });

  it("gives the same problem, gzipped and uploaded too", async () => {
    const { agents, table } = await loadProblem([path("visits.csv")], options);
    expect(await loadProblem([path(name)], options)).toMatchObject({ agents, table });
    expect(await loadUpload(`${name}.gz`, gzipSync(readFileSync(path(name))), options)).toMatchObject({
      agents,
      table,
    });
  });
});

it("names the sheets that it does not read, and a cell by its row in the sheet", async () => {
  const notes = [];
  const loading = loadProblem([path("xlsxwriter.xlsx")], { model: "ridge", note: (text) => notes.push(text) });
  await expect(loading).rejects.toThrow('xlsxwriter.xlsx:6: column 2 ("age") is empty');
  expect(notes).toEqual([expect.stringContaining('sheet "Visits" is read, and not "Notes"')]);
});

it.each(["openpyxl.xlsx", "pandas-118.dta"])("opens %s at a site", async (name) => {
  const site = await openSite(path(name), "a", { minRows: 1, offer: ["age", "stay"] });
  expect(site.survey({ model: "ridge", target: "stay", missing: "drop" }).survey).toMatchObject({
    rows: 7,
    dropped: 1,
  });
});

it("takes Stata's .a to .z as missing", async () => {
  const bytes = readFileSync(path("pandas-118.dta"));
  bytes.writeBigUInt64LE(0x7fe0010000000000n, bytes.indexOf("<data>") + 6);
  const { columns } = (await openFrame(file("tagged.dta", bytes))).read([{ name: "age" }], ["999"]);
  expect(cellsOf(columns[0]).slice(0, 2)).toEqual([Number.NaN, 61]);
});

it.each(["openpyxl.xlsx", "pandas-117.dta", "r-10.dta"])("refuses %s when it is cut short", async (name) => {
  const bytes = readFileSync(path(name));
  for (const share of [0.05, 0.3, 0.6, 0.9, 0.98])
    await expect(loadUpload(name, bytes.subarray(0, share * bytes.length), options)).rejects.toThrow(
      `${name}: is a damaged`,
    );
});
