import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseNumberRows } from "../../formats/csv.ts";
import { rowsOf } from "../../formats/delimited/records.ts";
import { loadUpload } from "../../formats/load.ts";
import { decodeText, readText } from "../../formats/text.ts";

const utf16 = (text) => Buffer.from(text, "utf16le");
const table = "größe,income,sold\n1.5,12345.5,yes\n-2.25,2500,no\n0.125,1000,no\n7,0,yes\n";
const semicolons = table.replaceAll(",", ";").replaceAll(".", ",");
const load = (text, options = {}) =>
  loadUpload("t.csv", Buffer.from(text), { model: "logistic", agents: 1, ...options });

describe.each([
  ["t.csv", table, { model: "logistic" }],
  ["t.m", `% Größe\n${readFileSync("examples/ieee14.m", "utf8")}`, {}],
  ["t.yaml", "name: größe\nagents:\n  a:\n    size: 1\n    cost: [{ fn: sumSquares, b: 2 }]\n", {}],
])("%s", (name, text, options) => {
  it.each([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16 with a mark", utf16(`\ufeff${text}`)],
    ["big-endian UTF-16", utf16(`\ufeff${text}`).swap16()],
    ["UTF-16 without a mark", utf16(text)],
    ["UTF-32", Buffer.from(Uint32Array.from(`\ufeff${text}`, (character) => character.codePointAt(0)).buffer)],
    ["Windows-1252", Buffer.from(text, "latin1")],
    ["CRLF and Control-Z", Buffer.from(`${text.replaceAll("\n", "\r\n")}\x1a`)],
    ["bare carriage returns", Buffer.from(text.replaceAll("\n", "\r"))],
    ["gzip", gzipSync(text)],
  ])("is the same in %s", async (_, bytes) => {
    expect(await loadUpload(name, bytes, options)).toEqual(await loadUpload(name, Buffer.from(text), options));
  });
});

describe("decoding", () => {
  const cyrillic = Buffer.from([0xf6, 0xe5, 0xed, 0xe0]);

  it("knows where Windows-1252 differs from Latin-1", () => {
    expect(decodeText(Buffer.from([0x80, 0x20, 0x96]), "t")).toBe("€ –");
  });

  it("takes another code page when told, and asks when the text does not look Western", () => {
    const notes = [];
    expect(decodeText(cyrillic, "t", { encoding: "windows-1251" })).toBe("цена");
    decodeText(cyrillic, "t", { note: (message) => notes.push(message) });
    expect(notes).toEqual([expect.stringMatching(/^t:1: .*--encoding/)]);
  });

  it("keeps UTF-8 that has a stray byte", () => {
    expect(decodeText(Buffer.concat([Buffer.from("größe für"), Buffer.from([0xe9])]), "t")).toMatch(/^größe für/);
  });

  it("names what it cannot read", () => {
    expect(() => readText("examples/absent.csv")).toThrow("examples/absent.csv: no such file");
    expect(() => readText("examples")).toThrow("is a folder");
    expect(() => decodeText(Buffer.from("PK\x03\x04"), "t.xlsx")).toThrow("save the sheet as CSV");
    expect(() => decodeText(cyrillic, "t", { encoding: "klingon" })).toThrow('no encoding is called "klingon"');
    expect(() => decodeText(gzipSync(Buffer.alloc(2 ** 21, 49)), "t", { maxBytes: 2 ** 20 })).toThrow("limit of 1 MiB");
  });
});

describe("a delimited table", () => {
  it.each([
    ["tabs", table.replaceAll(",", "\t")],
    ["bars", table.replaceAll(",", " | ")],
    ["aligned spaces", table.replaceAll(",", "   ")],
    ["semicolons and decimal commas", semicolons],
    ["semicolons and decimal points", table.replaceAll(",", ";")],
    ["thousands points", semicolons.replace("12345", "12.345").replace("2500", "2.500")],
    ["thousands commas", table.replace("12345.5", '"12,345.5"').replace("2500", '"2,500"')],
    ["quoted decimal commas", semicolons.replace(/[^;\n]+/g, '"$&"').replaceAll(";", ",")],
    ["Excel's hint", `sep=;\n${semicolons}`],
    ["titles", `Sales, by shop\nExported 2024-03-01\n\n${table}`],
    [
      "padded titles and blank rows",
      `Sales;;\nYear;2024;\n;;\n${semicolons.replaceAll("\n", "\n;;\n")}`.replace("Year;2024;", "2024 report;;"),
    ],
    ["empty columns at both sides", table.replace(/^.+$/gm, ",$&,,")],
    ["comments, and NumPy's header", `# made by a script\n# ${table}# the end\n`],
    ["the row numbers of pandas", table.replace(/^.+$/gm, (row, at) => `${at || ""},${row}`)],
    ["a repeated header", table.replace("7,", "größe,income,sold\n7,")],
    ["letter case in the classes", table.replace("0,yes", "0,YES")],
    ["other minus signs", table.replace("-2.25", "−2.25")],
    ["an accountant's minus", table.replace("-2.25", "(2.25)")],
  ])("is the same with %s", async (_, text) => {
    const named = { target: "SOLD" };
    expect(await load(text, named)).toEqual({ ...(await load(table)), readWith: expect.objectContaining(named) });
  });

  it("keeps every row of a file without a header", () => {
    expect(parseNumberRows("0,1,2\n0.5,4,5\n", "m")).toEqual([
      [0, 1, 2],
      [0.5, 4, 5],
    ]);
    expect(parseNumberRows("Matrix A\n1,5;2\n3;4,25\n", "m")).toEqual([
      [1.5, 2],
      [3, 4.25],
    ]);
    expect(parseNumberRows("b\n1\n2\n", "m")).toEqual([[1], [2]]);
    expect(parseNumberRows("1, 2\n", "m")).toEqual([[1, 2]]);
  });

  it("knows a header of numbers", async () => {
    expect((await load("400,410,y\n0.5,1,a\n2,1,b\n", { target: "y" })).table.columns).toEqual(["400", "410"]);
    expect((await load("0,1,2\n0.5,1,0\n2.5,1,1\n")).table.columns).toEqual(["0", "1"]);
  });

  it.each(
    [
      [table.replace("2500", ""), 't.csv:3: column 2 ("income") is empty'],
      [table.replace("1.5", "NA"), 't.csv:2: column 1 ("größe") is missing ("NA")'],
      [table.replace("1.5", "about 1.5"), 't.csv:2: column 1 ("größe") holds "about 1.5", which is not a number'],
      [table.replace("2500", "1e999"), "which is not finite"],
      [table.replace("2500", "0x10"), 'holds "0x10", which is not a number'],
      [table.replace(",no\n", "\n"), 't.csv:3: column 3 ("sold") is missing: the row has 2 of 3 cells'],
      [table.replace("2500", "2,500"), 't.csv:3: column 4 holds "no", but the header has no such column'],
      [table.replace("2500", '"2500'), "t.csv:3: the quote that opens column 2 is never closed"],
      [table.replace("1000,no", "1000,maybe"), 't.csv:4: column 3 ("sold") holds "maybe", a third value'],
      [table.replace("1000,no", "1000,?"), 't.csv:4: column 3 ("sold") is missing'],
      [
        semicolons.replace("0,125", "0.125"),
        't.csv:4: column 1 ("größe") holds "0.125", but the file\'s other numbers have a decimal comma',
      ],
      ["a;y\n1.234;1\n5;0\n", 't.csv:2: column 1 ("a") holds "1.234", and no other number shows whether'],
      ["9,x3,2,1\n4,5,6,0\n7,8,9,1\n1,1,1,0\n", 't.csv:1: column 2 holds "x3"'],
      ["1,x3,7,8,yes\n4,5,6,1,no\n7,8,9,1,yes\n1,1,1,1,no\n", 't.csv:1: column 2 holds "x3"'],
      ["a,b,y\n", "t.csv: has no rows of numbers"],
      ["\n", "t.csv: is empty"],
    ].map(([text, message]) => [message, text]),
  )("is refused: %s", async (message, text) => {
    await expect(load(text)).rejects.toThrow(message);
  });

  it("takes the decimal mark from the user where the file leaves it open", async () => {
    const first = async (decimal) => (await load("a;y\n1.234;1\n5;0\n", { decimal })).agents.agent1.cost[0].A.values[0];
    expect([await first("point"), await first("comma")]).toEqual([1.234, 1234]);
  });

  it("splits rows as csv-parse does", () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a1,;"\n ') }).map((text) => `x${text}x`);
    fc.assert(
      fc.property(fc.array(fc.array(cell, { minLength: 1 })), fc.constantFrom(",", ";", "\t"), (rows, delimiter) => {
        const field = (text) => (/[,;"\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
        const text = rows.map((row) => row.map(field).join(delimiter)).join("\n");
        const expected = parse(text, { delimiter, relax_column_count: true, info: true });
        expect([...rowsOf(text, delimiter, "t")]).toEqual(
          expected.map(({ record }, k) => ({ cells: record, line: (expected[k - 1]?.info.lines ?? 0) + 1 })),
        );
      }),
      { seed: 1 },
    );
  });
});
