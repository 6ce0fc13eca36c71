import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { stringify } from "yaml";
import { loadProblem } from "../../formats/load.ts";
import { readProgram } from "../../formats/models/program/reader.ts";
import { screenLp, screenMps } from "../../formats/models/program/screen.ts";
import { screenDocument } from "../../formats/screens/document.ts";
import { screenNumbers } from "../../formats/screens/numbers.ts";
import { textPieces } from "../../formats/screens/screen.ts";
import { readText } from "../../formats/text.ts";
import { scratch } from "../cli/run.ts";
import { hasReference, referencePath } from "../reference.ts";

const programsIn = (folder) =>
  readdirSync(folder, { recursive: true }).flatMap((name) =>
    /\.(lp|mps|qps)(\.gz)?$/i.test(name) ? join(folder, name) : [],
  );
const pieces = (text) => textPieces([Buffer.from(text)], String);

function counting(path) {
  const text = readText(path);
  const { rows, columns } = readProgram(text, path, true);
  const screen = /\.lp/.test(path) ? screenLp : screenMps;
  return (spare) => () => screen(pieces(text), path, rows.length + columns.length + spare);
}

it.each([...programsIn("test/programs/writers"), "examples/shipping.lp"])("counts %s as its reader does", (path) => {
  const screen = counting(path);
  expect(screen(0)).not.toThrow();
  expect(screen(-1)).toThrow("rows and columns");
});

it.skipIf(!hasReference)("counts no more than the reader in public programs", () => {
  const paths = programsIn(referencePath("data/programs/infeasible"));
  expect(paths.length).toBeGreaterThan(3);
  for (const path of paths) expect(counting(path)(0), path).not.toThrow();
});

it.each([
  ["JSON", (value) => JSON.stringify(value)],
  ["indented JSON", (value) => JSON.stringify(value, null, 1)],
  ["YAML", (value) => stringify(value)],
  ["YAML with lists at their keys' indent", (value) => stringify(value, { indentSeq: false })],
])("counts the agents, links and entries of %s", (_, written) => {
  const many = (count, item) => Array.from({ length: count }, item);
  const sparse = { shape: [1, 1], entries: many(20, () => [0, 0, 1]) };
  const agent = { data: { links: many(9, () => 1) }, cost: [{ name: 'in [0, 1), "it\'s" # {', A: sparse }] };
  const agents = Object.fromEntries(many(6, (_, k) => [`a${k}`, structuredClone(agent)]));
  const text = written({ description: "a [\nb { ]", agents, links: many(7, () => ["a0", "a1"]) });
  const screen = (less) => () => screenDocument(pieces(text), "p", { agents: 6, links: 7, dimension: 9, ...less });
  expect(screen({})).not.toThrow();
  expect(screen({ agents: 5 })).toThrow("agents: the limit is 5");
  expect(screen({ links: 6 })).toThrow("links: the limit is 6");
  expect(screen({ dimension: 8 })).toThrow("the limit is 8 entries");
});

it("refuses a full Q of 4,001 rows, but not such data, nor a diagonal", () => {
  const [full, diagonal] = [`${"1,0,".repeat(2000)}2`, `${"0,".repeat(4000)}2`];
  const document = (key, row) => () =>
    screenDocument([`{"${key}": {"Q": [`, ...Array(4001).fill(`[${row}],\n`)], "p.json");
  expect(document("cost", full)).toThrow("p.json:4001: Q: the limit is 4,000 densely coupled rows");
  expect(document("data", full)).not.toThrow();
  const table = (row) => () => screenNumbers(Array(4001).fill(`${row}\n`), "q.csv", true);
  expect(table(full)).toThrow("q.csv:4001: the limit is 4,000");
  expect(table(diagonal)).not.toThrow();
});

// Each has a fault that its reader would meet first, so the limit can only have been found on the way in.
it.each([
  ["rows.mps", `NAME\nNONSENSE\nROWS\n N c\n${" L r\n".repeat(5_000_001)}`, "5000005: the limit is 5,000,000 rows"],
  ["links.json", `{"links": [${"0,".repeat(2_000_001)}`, "1: links: the limit is 2,000,000"],
  ["deep.yaml", `agents: ${"{a: ".repeat(300_000)}`, "1: the limit is 40 levels"],
])("refuses %s as it streams in", async (name, text, message) => {
  const path = join(scratch(), `${name}.gz`);
  writeFileSync(path, gzipSync(text, { level: 1 }));
  await expect(loadProblem([path])).rejects.toThrow(`${path}:${message}`);
});

it("measures a gzip file of many members, and leaves a damaged one to be named", () => {
  const path = join(scratch(), "a.gz");
  const member = gzipSync(readFileSync("README.md", "utf8").repeat(100));
  writeFileSync(path, Buffer.concat(Array(8).fill(member)));
  expect(readText(path)).toBe(readFileSync("README.md", "utf8").repeat(800));
  expect(() => readText(path, { maxBytes: 2 ** 21 })).toThrow("limit of 2 MiB");
  for (const damaged of [member.subarray(0, -20), Buffer.from(member).fill(255, 99, 200)]) {
    writeFileSync(path, Buffer.concat([member, member, damaged]));
    expect(() => readText(path)).toThrow("is a damaged gzip file");
  }
});
