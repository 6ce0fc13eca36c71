import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { loadUpload } from "../../formats/load.ts";
import { tableScreen } from "../../formats/models/table/screen.ts";
import { stata, workbook } from "./large.mjs";

const upload = (name, bytes) => loadUpload(name, Buffer.from(bytes), { model: "ridge" });

// A file that is loaded whole is refused for the zero byte at its end instead.
it.each(
  [
    ["t.csv", "1,".repeat(1e6), "1,000,000 columns"],
    ["t.csv", `x,y\n${"1,2\n".repeat(1e7 + 1)}`, "10,000,000 rows"],
    ["t.libsvm", `${"1 1:0.5 2:1\n".repeat(1e5)}1 1000001:1\n`, "1,000,000 features"],
  ].map(([name, text, limit]) => [name, limit, text]),
)("refuses %s past %s before it is loaded", async (name, limit, text) => {
  await expect(upload(`${name}.gz`, gzipSync(`${text}1\n\0`, { level: 1 }))).rejects.toThrow(`the limit of ${limit}`);
});

it("counts no zero and no ignored column against the limit of cells", () => {
  const row = `${"1;".repeat(1000)}0;0,0;"0";-0,00e+00\n`;
  const screen = (ignore) => () =>
    tableScreen(row.repeat(9), "t", { ignore })([...new Array(30).fill(row.repeat(1000)), row], "t");
  expect(screen([])).toThrow("30,000,000 cells that are not 0");
  expect(screen(["1"])).not.toThrow();
});

it.each([
  ["t.dta", "10,000,000 rows", () => stata(1e7 + 1, 1)],
  ["t.dta", "30,000,000 cells", () => stata(1e6, 31)],
  ["t.xlsx", "200 MiB", () => workbook("<row/>", 201 * 2 ** 20)],
  ["t.xlsx", "30,000,000 cells", () => workbook('<row r="2000"><c r="XFD2000"><v>1</v></c></row>')],
  ["t.xlsx", "damaged workbook (too many bytes", () => workbook("<row/>".repeat(1e5), 100)],
])("refuses %s with %s by what it says of itself", async (name, message, bytes) => {
  await expect(upload(name, bytes())).rejects.toThrow(message);
});
