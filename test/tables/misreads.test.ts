import { describe, expect, it } from "vitest";
import { prepareSites } from "../../cli/sites.ts";
import { summaryLines } from "../../cli/summary.ts";
import { loadPredictions, loadProblem } from "../../formats/load.ts";
import { openFrame } from "../../formats/models/table/frame.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { registryWith } from "../services/network.ts";
import { file, fit } from "./clinic.ts";

const EXACT = { model: "ridge", l2: 0, intercept: true };
const range = (length, row) => Array.from({ length }, (_, k) => row(k));
const table = (header, rows, name = "t.csv") => file(name, [header, ...rows].filter(Boolean).join("\n"));
const weightsOf = ({ columns, x }) => Object.fromEntries(columns.map((name, k) => [name, x[k]]));
const near = (weights) =>
  Object.fromEntries(Object.entries(weights).map(([name, value]) => [name, expect.closeTo(value, 4)]));
/** Rows whose target is its level's effect plus twice x. */
const levelled = (effects, length = 12) => {
  const levels = [...effects];
  return range(length, (k) => `${levels[k % levels.length][0]},${k},${levels[k % levels.length][1] + 2 * k}`);
};
async function noted(files, options) {
  const notes = [];
  const result = await fit(files, { ...EXACT, ...options, note: (text) => notes.push(text) });
  return { result, weights: weightsOf(result), notes: notes.filter((text) => !text.includes("like an id")).join("\n") };
}
const predict = async (result, path, options = {}) =>
  (await loadPredictions(file("fit.json", JSON.stringify(result)), path, options)).slice(1).map((row) => row[1]);

describe("a first row of numbers", () => {
  const fractions = range(12, (k) => [k / 8 + 0.01, ((k * k) % 7) + 0.5, k + 0.25]);
  const counts = range(12, (k) => [k % 5, (k * k) % 7, k]);
  const nearYears = range(12, (k) => [1000 + 200 * k, 900 + ((k * 700) % 2300), 3000 - 170 * k]);
  const read = async (header, rows, options) => {
    const { table: view, agents } = await loadProblem([table(header, rows)], { model: "ridge", agents: 1, ...options });
    return [view.target, agents.agent1.cost[0].b.length];
  };

  it.each([
    ["2021,2022,2023", fractions, "2023"],
    ["2023,2022,2020", counts, "2020"],
    ["400,410,420", fractions, "420"],
    ["1,2,3", fractions, "3"],
    ["2.021;2.022;2.023", fractions.map((row) => row.join(";").replaceAll(".", ",")), "2.023"],
  ])("%s is a header where that is clear", async (header, rows, target) => {
    expect(await read(header, rows)).toEqual([target, 12]);
    expect(await read(header, rows, { header: false })).toEqual(["column3", 13]);
  });

  it("is one beside a column of names", async () => {
    const rows = fractions.map((row, k) => [`land${k}`, ...row]);
    expect(await read("land,2021,2022,2023", rows, { ignore: ["land"] })).toEqual(["2023", 12]);
  });

  it.each([
    ["2021,2022,2023", nearYears],
    ["7157,672,1956", fractions],
  ])("%s is asked about", async (header, rows) => {
    await expect(read(header, rows)).rejects.toThrow(/t.csv:1: .*--header .*--no-header/);
    expect(await read(header, rows, { header: true })).toEqual([header.split(",")[2], 12]);
    expect(await read(header, rows, { header: false })).toEqual(["column3", 13]);
  });

  it.each([
    ["0,0,0", fractions],
    ["1,2,3", counts],
    ["0.5,1.5,2.5", fractions],
    ["1950,1980,2001", range(12, (k) => [1940 + k, 1970 + 2 * k, 2000 + k])],
  ])("%s is data", async (first, rows) => {
    expect(await read(first, rows)).toEqual(["column3", 13]);
  });
});

describe("a quote", () => {
  const withRemarks = (remarks, delimiter = ",") =>
    table(
      ["remark", "x", "y"].join(delimiter),
      range(12, (k) => [remarks[k] ?? "ok", k, 2 * k + 1].join(delimiter)),
    );

  it.each([
    [{ 3: '"bent', 9: 'cut to 12"' }],
    [{ 3: '"bent', 4: 'cut to 12"' }, ";"],
    [{ 3: '"bent', 9: 'a 12" pipe' }, "\t"],
    [{ 3: '"bent', 9: '"cut, twice"' }],
    [{ 3: '"', 4: '"' }],
    [{ 3: '"bent' }, ";"],
  ])("that takes rows into a cell is refused with its line: %j", async (remarks, delimiter = ",") => {
    await expect(fit(withRemarks(remarks, delimiter), { ...EXACT, ignore: ["remark"] })).rejects.toThrow(
      /t.csv:5: (a|the) quote/,
    );
  });

  it("loses no row inside a cell, or around a cell of several lines", async () => {
    const remarks = { 2: 'a 12" pipe', 5: '"bent,\nthen cut, twice, short"', 9: 'cut to 9"' };
    expect((await fit(withRemarks(remarks), { ...EXACT, ignore: ["remark"] })).fit.rows).toBe(12);
  });
});

it("gives the first factor all its levels when there is no intercept, and predicts with them", async () => {
  const rows = levelled(Object.entries({ a: 10, b: 12, c: 15 })).map((row, k) =>
    row.replace(",", k < 6 ? ",p," : ",q,"),
  );
  const { result, weights } = await noted(table("g,h,x,y", rows), { intercept: false });
  expect(weights).toEqual(near({ "g=a": 10, "g=b": 12, "g=c": 15, "h=q": 0, x: 2 }));
  expect(await predict(result, table("g,h,x", ["a,p,1", "c,q,0", "d,p,1"]))).toEqual([
    expect.closeTo(12, 3),
    expect.closeTo(15, 3),
    null,
  ]);
});

it.each([{}, { standardize: true }, { method: "ahu", agents: 2 }])(
  "aliases a column that is constant up to rounding, with %j",
  async (more) => {
    const rows = range(12, (k) => [[0.3, 0.1 + 0.2, 100.3 - 100][k % 3], k, 2 * k + 5 + [1, -1, -1, 1][k % 4]]);
    const { result, weights } = await noted(table("d,x,y", rows), more);
    expect(weights).toEqual({ d: 0, x: expect.closeTo(2, 3), "(intercept)": expect.closeTo(5, 3) });
    expect(result.fit.aliased).toEqual(["d"]);
    expect(summaryLines(result).join("\n")).toMatch(/Aliased, being constant up to rounding.*: d/);
    // The residuals are all 1 in size, there are 10 degrees of freedom, and x has 143 as its sum of squares.
    if (!more.method) expect(result.fit.standardErrors[1]).toBeCloseTo(Math.sqrt(12 / 10 / 143), 6);
  },
);

describe("missing codes", () => {
  const regions = () => table("region,x,y", levelled(Object.entries({ EU: 1, NA: 5 })));

  it("are suggested by the refusal, and by a note where rows are dropped", async () => {
    await expect(fit(regions(), EXACT)).rejects.toThrow("--na ''");
    expect((await noted(regions(), { missing: "drop" })).notes).toMatch(/"NA" in 6 rows.*--na ''/);
  });

  it("may leave NA a level, in predictions too", async () => {
    const { result, weights } = await noted(regions(), { na: [""] });
    expect(weights).toEqual(near({ "region=NA": 4, x: 2, "(intercept)": 1 }));
    expect(await predict(result, table("region,x", ["NA,1"]))).toEqual([expect.closeTo(7, 3)]);
  });

  it("may be numbers, however they are spelt, and then replace the usual ones", async () => {
    const rows = [...range(6, (k) => [k, 2 * k + 1]), "999,1", "999.0,2", "3,999", "NA,4", ",5"];
    const { result, weights } = await noted(table("x,y", rows), { na: ["NA", "999"], missing: "drop" });
    expect([weights, result.fit.missing.dropped]).toEqual([near({ x: 2, "(intercept)": 1 }), 5]);
    await expect(fit(table("x,y", rows), { ...EXACT, na: ["999"], missing: "drop" })).rejects.toThrow(
      't.csv:11: column 1 ("x") holds "NA"',
    );
  });

  it("include Stata's .a to .z", async () => {
    const rows = [...levelled(Object.entries({ p: 1, q: 3 })), ".a,1,50", "p,.z,50", "q,2,.b"];
    const { result, weights } = await noted(table("g,x,y", rows), { missing: "drop" });
    expect([weights, result.fit.missing.dropped]).toEqual([near({ "g=q": 2, x: 2, "(intercept)": 1 }), 3]);
  });
});

it.each(["logistic", "ridge", "poisson", "multinomial"])(
  "takes TRUE, True, 1 and 1.0 as one target for %s",
  async (model) => {
    const files = (spellings) =>
      spellings.map((words, f) =>
        table(
          "x,y",
          range(8, (k) => [k + f, words[Number(k % 3 === 0)]]),
          `shop${f}.csv`,
        ),
      );
    const plain = await fit(files(range(3, () => [0, 1])), { model });
    const mixed = await fit(
      files([
        ["FALSE", "TRUE"],
        ["0.0", "1.0"],
        ["False", "True"],
      ]),
      { model },
    );
    expect(mixed.x).toEqual(plain.x);
  },
);

describe("levels", () => {
  const categorical = ["code"];

  it("that are codes stay as written, with a warning", async () => {
    const effects = [
      ["008", 1],
      ["8", 2],
      ["250.1", 4],
      ["250.10", 8],
    ];
    const { result, weights, notes } = await noted(table("code,x,y", levelled(effects)), { categorical });
    expect(weights).toEqual(near({ "code=8": 1, "code=250.1": 3, "code=250.10": 7, x: 2, "(intercept)": 1 }));
    expect(notes).toMatch(/"008" and "8"; "250.1" and "250.10", which are taken as different/);
    expect(await predict(result, table("code,x", ["250.10,0", "08,0"]))).toEqual([expect.closeTo(8, 3), null]);
  });

  it("stay as written among words, without a flag", async () => {
    const effects = [
      ["V10", 1],
      ["V11", 1],
      ["E85", 1],
      ["250.1", 4],
      ["250.10", 8],
    ];
    const { weights } = await noted(table("code,x,y", levelled(effects, 25)));
    expect(weights).toMatchObject(near({ "code=250.10": 4, "(intercept)": 4 }));
  });

  it("of a fit of the first releases are found by their value", async () => {
    const result = await fit(
      table(
        "code,x,y",
        levelled([
          ["1", 1],
          ["8", 2],
        ]),
      ),
      { ...EXACT, categorical },
    );
    delete result.features[0].isVerbatim;
    expect(await predict(result, table("code,x", ["008,0"]))).toEqual([expect.closeTo(2, 3)]);
  });

  it("are one where one file has 2 and another 2.0, and that is said", async () => {
    const files = [
      ["0.5", "2"],
      ["0.5", "2.0"],
    ].map(([low, high], f) =>
      table(
        "code,x,y",
        levelled([
          [low, 1],
          [high, 4],
        ]),
        `s${f}.csv`,
      ),
    );
    const { weights, notes } = await noted(files, { categorical, missing: "mean" });
    expect(weights).toEqual(near({ "code=2": 3, x: 2, "(intercept)": 1 }));
    expect(notes).toContain('"2" and "2.0", which are taken as one level');
  });

  it("that differ in letter case get a warning, and predict takes neither for another", async () => {
    const { result, notes } = await noted(
      table("race,x,y", levelled(Object.entries({ White: 1, white: 1, Black: 2 }))),
    );
    expect(notes).toContain('"White" and "white"');
    expect(await predict(result, table("race,x", ["WHITE,0", "black,0"]))).toEqual([null, null]);
  });
});

it("names every unknown column of every flag", async () => {
  const options = { ...EXACT, ignore: ["p", "x", "q"], categorical: ["r"] };
  await expect(fit(table("x,y", ["1,2"]), options)).rejects.toThrow(
    'no column "p" or "q" for --ignore, and no column "r" for --categorical',
  );
});

describe("over sites", () => {
  const rows = levelled(Object.entries({ a: 1, b: 3 }));
  const solve = async (client, options) => {
    const request = await prepareSites(client, { ...EXACT, target: "y", ...options }, {}, new AbortController().signal);
    return client.wait((await client.submit(request)).id);
  };

  it("unknown columns fail, the result names the sites, and one that is away stops the fit", async () => {
    const { client, host } = await registryWith();
    const hosts = await Promise.all(
      ["east", "north", "west"].map((name) => host({ table: table("g,x,y", rows, `${name}.csv`) })),
    );
    await expect(solve(client, { ignore: ["p"], categorical: ["q"] })).rejects.toThrow('called "p" or "q"');
    expect(summaryLines(await solve(client)).join("\n")).toMatch(/\nsites +east, north, west/);
    await hosts[1].close();
    await expect(solve(client)).rejects.toThrow(/site north is away.*--sites/);
    expect((await solve(client, { sites: ["east", "west"] })).fit).toMatchObject({ sites: ["east", "west"], rows: 24 });
  });
});

describe("the count of rows left out", () => {
  const rows = range(8, (k) => `${k},${2 * k}`);
  const options = { ...EXACT, missing: "drop", agents: 2 };

  it("has those whose cells are all empty", async () => {
    expect((await fit(table("x,y", [",", ...rows, ",", "1,"]), options)).fit.missing.dropped).toBe(3);
  });

  it("has those of every part, where each was split from another file", async () => {
    const partsOf = async (lines) => splitProblem(await loadProblem([table("x,y", lines)], options));
    const [[first], [, second]] = [await partsOf(rows), await partsOf(["NA,1", ...rows, "NA,1", "2,NA"])];
    const { client, host } = await registryWith();
    await host({ parts: [first, second] });
    expect((await client.wait((await client.submit({})).id)).fit.missing.dropped).toBe(2);
  });
});

it("says whether a fit is penalised and has an intercept", async () => {
  const path = table(
    "x,y",
    range(8, (k) => [k, 2 * k]),
  );
  const [usual, exact] = [await fit(path, { model: "ridge" }), await fit(path, EXACT)];
  expect(usual.penalty).toEqual({ l1: 0, l2: 1 });
  expect(summaryLines(usual).join("\n")).toContain(
    "penalised with l2 = 1 (--l2 0 removes it), no intercept (--intercept adds one)",
  );
  expect(summaryLines(exact).join("\n")).toContain("no penalty, with an intercept");
});

describe("cells by column", () => {
  const open = () =>
    openFrame(table("age,race,dose,on", ["30,white,2.0,TRUE", "999,NA,1,FALSE", "41,black,2,", ",,,"]));

  it("follow the levels and the missing codes that are given", async () => {
    const wanted = [
      { name: "age" },
      { name: "race", levels: ["white", "black", "NA"] },
      { name: "dose", levels: ["1", "2"] },
      { name: "on" },
    ];
    const { columns, lines } = (await open()).read(wanted, ["999"]);
    expect(columns.map(({ values }) => values.join())).toEqual([
      "30,NaN,41,NaN",
      "0,2,1,NaN",
      "1,0,1,NaN",
      "1,0,NaN,NaN",
    ]);
    expect([lines, columns.map(({ isLogical }) => isLogical)]).toEqual([
      [2, 3, 4, 5],
      [false, false, false, true],
    ]);
  });

  it("are refused with every fault", async () => {
    const frame = await open();
    expect(() => frame.read([{ name: "p" }, { name: "age" }, { name: "q" }])).toThrow('no column "p" or "q"');
    const wanted = [
      { name: "race", levels: ["White", "black"] },
      { name: "race", kind: "number" },
    ];
    expect(() => frame.read(wanted)).toThrow(
      /:2: .* holds "white", but its levels are "White", "black"\n.*not a number/,
    );
  });
});

describe.skipIf(!hasReference)("the reported files", () => {
  it.each([
    ["years.csv", {}],
    ["noint.csv", { intercept: false }],
    ["nearconst.csv", {}],
    ["region_na.csv", { na: [""] }],
    ["shopR.csv", { model: "logistic" }, "shopPy.csv"],
  ])("%s has the right weights", async (name, options, ...others) => {
    const { weights, rows } = readReference("reports/answers.json")[name];
    const result = await fit(
      [name, ...others].map((each) => referencePath(`reports/${each}`)),
      { ...EXACT, ...options },
    );
    expect(result).toMatchObject({ status: "solved", fit: { rows } });
    expect(weightsOf(result)).toEqual({ ...near(weights), ...(name === "nearconst.csv" && { d: 0 }) });
  });

  it("quotes.csv is refused with the line", async () => {
    await expect(fit(referencePath("reports/quotes.csv"), { ...EXACT, ignore: ["remark"] })).rejects.toThrow(
      "quotes.csv:11: a quote opens",
    );
  });
});
