import fc from "fast-check";
import { expect, it } from "vitest";
import { parseNumber, parsePlainLine } from "../../formats/delimited/numbers.ts";
import { loadUpload } from "../../formats/load.ts";
import { parseDate } from "../../formats/models/table/dates.ts";
import { toMatrix } from "../../shared/problem/parts/matrix.ts";

const upload = (text, options) =>
  loadUpload("t.csv", Buffer.from(text), { model: "ridge", agents: 1, intercept: true, ...options });
const withColumn = (cells) => ["c,y", ...cells.map((cell, k) => `${cell},${k + 0.5}`)].join("\n");

async function encoded(cells, options) {
  const { table, agents } = await upload(withColumn(cells), options);
  const { rows, columns, starts, indices, values } = toMatrix(agents.agent1.cost[0].A, 0);
  const dense = table.columns.map(() => new Array(rows).fill(0));
  for (let m = 0; m < rows && columns > 0; m++)
    for (let p = starts[m]; p < starts[m + 1]; p++) dense[indices[p]][m] = values[p];
  return Object.fromEntries(table.columns.slice(0, -1).map((name, k) => [name, dense[k]]));
}

it.each([
  [["b", "a", "B", "a"], {}, { "c=a": [0, 1, 0, 1], "c=b": [1, 0, 0, 0] }],
  [["none", "gas", "gas", "0"], {}, { "c=gas": [0, 1, 1, 0], "c=none": [1, 0, 0, 0] }],
  [["caf\u00e9", "bar", "cafe\u0301"], {}, { "c=caf\u00e9": [1, 0, 1] }],
  [["10", "9", "0", "9.0"], { categorical: ["C"] }, { "c=9": [0, 1, 0, 1], "c=10": [1, 0, 0, 0] }],
  [["1", "?", "null", "", "NaN", "5"], { missing: "drop" }, { c: [1, 5] }],
  [["1", "NA", "5", "0"], { missing: "mean" }, { c: [1, 2, 5, 0] }],
  [["a", "NA", "b", "b", "b"], { missing: "mean" }, { "c=b": [0, 0.75, 1, 1, 1] }],
  [["01/02/1970", "13/01/1970", "02/01/1970"], {}, { c: [31, 12, 1] }],
  [["01/02/1970", "01/13/1970", "02/01/1970"], {}, { c: [1, 12, 31] }],
])("encodes %j with %j", async (cells, options, columns) => {
  expect(await encoded(cells, options)).toEqual(columns);
});

it.each([
  ["2024-03-01", 0],
  ["2024/3/1 18:00", 0.75],
  ["2024-03-01T06:00:00+06:00", 0],
  ["2024-03-01T12:00:00.000Z", 0.5],
  ["Friday, March 1, 2024 6:00 PM", 0.75],
  ["01-Mar-2024 12:00 am", 0],
  ["29 February 2024", -1],
  ["2024-03", 0],
])("reads the date %s", (text, offset) => {
  expect(parseDate(text)).toEqual(new Array(2).fill(Date.UTC(2024, 2, 1) / 86_400_000 + offset));
});

it.each([
  [
    ["01/02/2024", "03/04/2024"],
    't.csv:2: column 1 ("c") holds "01/02/2024", and no other date shows whether the day or the month',
  ],
  [["13/02/2024", "02/13/2024"], 't.csv:3: column 1 ("c") holds "02/13/2024", which is not a date like'],
  [["13/02/24", "14/02/24"], "with a year of four digits"],
  [["2024-02-28", "2024-02-30"], 't.csv:3: column 1 ("c") holds "2024-02-30"'],
  [["2024-02-28", "45350", "2024-02-29"], 't.csv:3: column 1 ("c") holds a number, though other rows have a date'],
  [["1", "2", "two", "4"], 't.csv:4: column 1 ("c") holds "two", which is not a number'],
  [["a", "b", "a", "b", "a", "Total"], 't.csv:7: column 1 ("c") holds "Total", so this is a row of totals'],
  [["5%", "7%", "5%"], "a number with a unit"],
  [["ann", "bo", "cy", "di", "ed"], "has 5 different values in 5 rows, so it is an id"],
])("refuses %j", async (cells, message) => {
  await expect(upload(withColumn(cells))).rejects.toThrow(message);
});

it("lists every fault at once, and ends with flags that work", async () => {
  const rows = ["ann,1,1,1", "bo,?,2,2", "cy,3,x,3", "di,4,4,4", "ed,5,5,7"];
  const text = ["who,age,dose mg,y", ...rows].join("\n");
  const message = await upload(text).catch((error) => error.message);
  expect(message.split("\n")).toEqual([
    expect.stringContaining('t.csv:4: column 3 ("dose mg")'),
    expect.stringContaining('t.csv:3: column 2 ("age") is missing'),
    expect.stringContaining('column "who"'),
    expect.stringMatching(/ --ignore 'dose mg,who' --missing drop$/),
  ]);
  expect((await upload(text, { ignore: ["dose mg", "who"], missing: "drop" })).table.columns).toEqual([
    "age",
    "(intercept)",
  ]);
});

it("notes a numeric column that looks like an id", async () => {
  const notes = [];
  await upload(withColumn(Array.from({ length: 12 }, (_, k) => k + 1)), { note: (text) => notes.push(text) });
  expect(notes).toEqual([expect.stringContaining('column "c" looks like an id')]);
});

it("takes names that differ in Unicode form as one, also where JSON escapes them", async () => {
  const text =
    '{"agents": {"Zo\\u00eb": {"size": 1}, "b": {"size": 1, "constraints": [{"with": {"Zoe\\u0308": 1}, "equals": 0}]}}}';
  const { agents } = await loadUpload("p.json", Buffer.from(text));
  expect(Object.keys(agents.b.constraints[0].with)).toEqual(["Zo\u00eb"]);
});

it("reads a plain line as it reads its cells, or leaves it", () => {
  const cell = fc.oneof(
    fc.double().map(String),
    fc.float({ min: -99, max: 99 }).map((x) => x.toFixed(3)),
    fc.string({ unit: fc.constantFrom(..."0159.-+ex ") }),
  );
  let taken = 0;
  fc.assert(
    fc.property(fc.array(cell, { minLength: 1, maxLength: 3 }), (cells) => {
      const [line, out] = [cells.join(), new Float64Array(2)];
      if (!parsePlainLine(`${line}\n5`, 0, line.length, 44, 46, out)) return;
      taken++;
      expect([...out]).toEqual(cells.map((text) => parseNumber(text.trim(), "point")));
    }),
    { seed: 1, numRuns: 2000 },
  );
  expect(taken).toBeGreaterThan(200);
});

const rowsOf = (row) => Array.from({ length: 24 }, (_, k) => row(k, "abc"[k % 3], "ny"[k % 2], "ep"[(k >> 1) % 2]));
const words = rowsOf((_, u, v, y) => [u, v, y]);
const late = (gap) => rowsOf((k, u, _, y) => [u, k < 5 ? gap : k, y]);

it.each([
  ["only words", ["u,v,y", ...words], "u=b,u=c,v=y"],
  ["a title above words", ["Votes of 1984", "", "u,v,y", ...words], "u=b,u=c,v=y"],
  ["a comment above words", ["# votes", "u,v,y", ...words], "u=b,u=c,v=y"],
  ["words and no header", words, "column1=b,column1=c,column2=y"],
  ["a number far down", ["u,v,y", ...rowsOf((k, u, _, y) => [u, k === 15 ? 4 : "more", y])], "u=b,u=c,v=more"],
  ["numbers that begin as NA", ["u,v,y", ...late("NA")], "u=b,u=c,v"],
  ["numbers that begin empty", ["u,v,y", ...late("")], "u=b,u=c,v"],
  ["the same and no header", late("?"), "column1=b,column1=c,column2"],
  ["names above gaps", ["who,v,y", ...rowsOf((k, _, __, y) => [`n${k}`, k < 5 ? "NA" : k, y])], "v", ["who"]],
  ["a year for a name", ["u,2020,y", ...rowsOf((k, u, _, y) => [u, k, y])], "u=b,u=c,2020"],
  ["lists in a column", ["u,v,y", ...rowsOf((_, u, v, y) => [`${u};x`, v, y])], "u=b;x,u=c;x,v=y"],
  [
    "the gaps that pandas writes",
    ["u,v,y", ...rowsOf((k, _, __, y) => [k ? k : "<NA>", k ? "2024-03-01" : "NaT", y])],
    "u,v",
  ],
])("finds the header and every row of a table with %s", async (_, lines, columns, ignore = []) => {
  const { table, agents } = await upload(lines.join("\n"), { model: "logistic", missing: "mean", ignore });
  expect([table.columns.slice(0, -1).join(), agents.agent1.cost[0].labels]).toEqual([
    columns,
    rowsOf((k) => (k & 2 ? 1 : -1)),
  ]);
});

it.each([
  [["0", "1", "2+", "0"], ["y"], ["0", "1", "2+"], [0, 1, 2, 0]],
  [["B", "7", "A", "B"], [], ["7", "A", "B"], [2, 0, 1, 2]],
  [["10", "9", "-1", "9"], ["y"], ["-1", "9", "10"], [2, 1, 0, 1]],
  [["1", "2", "-", "3"], [], ["1", "2", "3"], [0, 1, 2]],
])("takes the classes %j, with --categorical %j", async (cells, categorical, categories, labels) => {
  const text = ["a,y", ...cells.map((cell, k) => `${k},${cell}`)].join("\n");
  const { table, agents } = await upload(text, { model: "multinomial", missing: "drop", categorical });
  expect([table.categories, agents.agent1.cost[0].labels]).toEqual([categories, labels]);
});

it.each([
  ["a table", ["u,v,y", "a,0,p", "a,2,q", "b,0,r", "a,0,p"], "multinomial"],
  [
    "a table too wide to be given room for every cell",
    Array.from({ length: 4000 }, (_, k) => `${k} ${k + 1}:2 9000:${k}`),
    "ridge",
  ],
])("reads %s into typed arrays as into lists", async (_, lines, model) => {
  const matrixOf = async (typedArrays) =>
    (await upload(lines.join("\n"), { model, typedArrays })).agents.agent1.cost[0].A;
  const [typed, plain] = [await matrixOf(true), await matrixOf(false)];
  expect(typed.values).toBeInstanceOf(Float64Array);
  expect({ ...typed, indices: [...typed.indices], values: [...typed.values] }).toEqual(plain);
});

it("keeps long codes apart, and refuses them as classes that would merge as numbers", async () => {
  const codes = ["1", "9007199254740992", "9007199254740993", "1"];
  expect(await encoded(codes, { categorical: ["c"] })).toEqual({
    "c=9007199254740992": [0, 1, 0, 0],
    "c=9007199254740993": [0, 0, 1, 0],
  });
  await expect(upload(withColumn(codes), { model: "multinomial", target: "c" })).rejects.toThrow("t.csv:3: column 1");
  expect(Object.keys(await encoded(codes.map((code) => `n${code}`)))).toHaveLength(2);
});
