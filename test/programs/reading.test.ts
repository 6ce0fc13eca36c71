import { describe, expect, it } from "vitest";
import { readProgram } from "../../formats/models/program/reader.ts";

const INF = Infinity;

/** Bounds, costs and coefficients by name. */
function read(text, file = "model.mps", relax = false) {
  const { rows, columns, A, Q, maximize, constant, notes } = readProgram(text, file, relax);
  const summed = (entries, left) => {
    const sums = {};
    for (const [i, j, value] of entries) {
      const key = `${left[i].name},${columns[j].name}`;
      sums[key] = (sums[key] ?? 0) + value;
    }
    return sums;
  };
  const bounds = (items) => Object.fromEntries(items.map(({ name, lower, upper }) => [name, [lower, upper]]));
  const costs = Object.fromEntries(columns.map(({ name, cost }) => [name, cost]));
  const matrices = { A: summed(A, rows), Q: summed(Q, columns) };
  return {
    rows: bounds(rows),
    columns: bounds(columns),
    costs,
    ...matrices,
    maximize,
    constant,
    notes: notes.join("\n"),
  };
}

const mps = (sections = "", head = "NAME") =>
  `${head}\nROWS\n N cost\n E e\n L l\n G g\nCOLUMNS\n x cost 1 e 2\n x l 3\n y g 4 cost -5\n${sections}\nENDATA\n`;
const lp = (text, relax) => read(text, "model.lp", relax);

describe("MPS", () => {
  it("reads two pairs on a line, and default bounds", () => {
    expect(read(mps())).toMatchObject({
      rows: { e: [0, 0], l: [-INF, 0], g: [0, INF] },
      columns: { x: [0, INF], y: [0, INF] },
      costs: { x: 1, y: -5 },
      A: { "e,x": 2, "l,x": 3, "g,y": 4 },
      maximize: false,
    });
  });

  it.each([
    ["NAME\nOBJSENSE\n    MAX", true],
    ["NAME\nOBJSENSE MAXIMIZE", true],
    ["OBJSENSE\nMAX\nNAME a b", true],
    ["*SENSE:Maximize\nNAME", true],
    ["*SENSE:Maximize\nNAME\nOBJSENSE\n MIN", false],
  ])("takes the sense of %j", (head, maximize) => expect(read(mps("", head)).maximize).toBe(maximize));

  it("takes the objective's right-hand side for minus the constant, unless GLPK wrote it", () => {
    expect(read(mps("RHS\n rhs cost 7")).constant).toBe(-7);
    const written = read(mps("RHS\n rhs cost 7", "* Problem:    a\n* Class:      LP\n* Rows:       4\n*\nNAME"));
    expect(written).toMatchObject({ constant: 7, notes: expect.stringContaining("GLPK") });
  });

  it("drops every N row but the first, or the one that OBJNAME picks", () => {
    const text = (head) => `${head}\nROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nRHS\n r a 3 b 4\nENDATA`;
    expect(read(text("NAME"))).toMatchObject({ costs: { x: 1 }, constant: -3, notes: expect.stringMatching(/out: b/) });
    expect(read(text("NAME\nOBJNAME\n b"))).toMatchObject({ costs: { x: 2 }, constant: -4 });
    expect(read(text("NAME")).rows).toEqual({});
  });

  it("reads sets with no name, and only the first of several", () => {
    const bare = read(mps("RHS\n e 1 l 2\n g 3\nRANGES\n l 5\nBOUNDS\n UP x 4\n FR y"));
    expect(bare).toMatchObject({
      rows: { e: [1, 1], l: [-3, 2], g: [3, INF] },
      columns: { x: [0, 4], y: [-INF, INF] },
    });
    const two = read(mps("RHS\n a e 1\n b e 9\n l 9\nRANGES\n a g 2\n b g 9\nBOUNDS\n UP a x 4\n UP b x 9\n MI b y"));
    expect(two).toMatchObject({ rows: { e: [1, 1], l: [-INF, 0], g: [0, 2] }, columns: { x: [0, 4], y: [0, INF] } });
    expect(two.notes).toContain("RHS b, RANGES b, BOUNDS b");
  });

  it.each([
    [3, { e: [10, 13], l: [7, 10], g: [10, 13] }],
    [-3, { e: [7, 10], l: [7, 10], g: [10, 13] }],
    [0, { e: [10, 10], l: [10, 10], g: [10, 10] }],
    [-1e30, { e: [-INF, 10], l: [-INF, 10], g: [10, INF] }],
  ])("applies a range of %d", (r, rows) => {
    expect(read(mps(`RANGES\n r e ${r} l ${r}\n r g ${r}\nRHS\n r e 10 l 10\n r g 10`)).rows).toEqual(rows);
  });

  it.each([
    [" UP b x -2", [-INF, -2]],
    [" UP b x -2\n LO b x -9", [-9, -2]],
    [" LO b x 0\n UP b x -2", [0, -2]],
    [" UP b x 0", [0, 0]],
    [" LO b x -1e20\n UP b x 1.0D+30", [-INF, INF]],
    [" MI b x\n UP b x 9e19", [-INF, 9e19]],
    [" FR b x 0", [-INF, INF]],
    [" MI x 0", [-INF, INF]],
    [" FX b x 2.5", [2.5, 2.5]],
  ])("reads the bounds %j", (lines, bounds) => expect(read(mps(`BOUNDS\n${lines}`)).columns.x).toEqual(bounds));

  it("says when a negative upper bound frees the lower", () => {
    expect(read(mps("BOUNDS\n UP b y -2")).notes).toMatch(/negative upper bound.*: y/);
  });

  it("reads fixed columns with spaces in names, blank names and comments", () => {
    const text = [
      "NAME          A B",
      "ROWS",
      " N  COST",
      " L  ROW 1     $ a comment",
      "COLUMNS",
      "    X 1       COST               1.5",
      "              ROW 1               2.",
      "    X 2       ROW 1              -.5   COST                3.",
      "RHS",
      "              ROW 1               4.",
      "BOUNDS",
      " UP           X 2                 5.",
      "ENDATA",
    ];
    expect(read(text.join("\n"))).toMatchObject({
      rows: { "ROW 1": [-INF, 4] },
      columns: { "X 1": [0, INF], "X 2": [0, 5] },
      costs: { "X 1": 1.5, "X 2": 3 },
      A: { "ROW 1,X 1": 2, "ROW 1,X 2": -0.5 },
    });
  });

  it.each([
    "QUADOBJ\n x x 2\n x y 1\n y y 4",
    "QSECTION cost\n x x 2\n y x 1\n y y 4",
    "QMATRIX\n x x 2\n x y 1\n y x 1\n y y 4",
    // As Pyomo writes it.
    "QUADOBJ\n x x 2\n x y 1\n y x 1\n y y 4",
  ])("reads one Q from %j", (section) => {
    expect(read(mps(section)).Q).toEqual({ "x,x": 2, "x,y": 1, "y,x": 1, "y,y": 4 });
  });

  it.each([
    [" m 'MARKER' 'INTORG'\n z e 1\n m 'MARKER' 'INTEND'", [0, 1]],
    [" m 'MARKER' 'INTORG'\n z e 1\n m 'MARKER' 'INTEND'\nBOUNDS\n LO b z 2", [2, INF]],
    [" z e 1\nBOUNDS\n BV b z", [0, 1]],
    [" z e 1\nBOUNDS\n LI b z 1\n UI b z 7", [1, 7]],
    [" z e 1\nBOUNDS\n LO b z 2\n SC b z 7", [0, 7]],
    [" z e 1\nSOS\n S1 SOS s 1\n z 1\n x 2", [0, INF]],
  ])("refuses %j, or relaxes it", (sections, bounds) => {
    expect(() => read(mps(sections))).toThrow(/^model\.mps:\d+: .*--relax/);
    const relaxed = read(mps(sections), "model.mps", true);
    expect(relaxed).toMatchObject({
      columns: { z: bounds, y: [0, INF] },
      notes: expect.stringContaining("relaxation"),
    });
  });

  it.each([
    [mps(" z ee 1"), 'model.mps:11: "ee" is not in ROWS'],
    [mps(" z e 1,5"), 'model.mps:11: "1,5" is not a number'],
    [mps(" y g 1"), 'model.mps:11: "y" is in "g" twice'],
    [mps("RHS\n r e 1\n r e 2"), 'model.mps:13: "e" has two values'],
    [mps(" z e 1\n x e 1"), 'model.mps:12: "x" is in "e" twice'],
    [mps(" x cost 2"), 'model.mps:11: "x" is in "cost" twice'],
    [mps("BOUNDS\n UP b y 2\n UP b y 4"), 'model.mps:13: the upper bound of "y" is given twice, as 2 and 4'],
    [mps("BOUNDS\n LO b y 2\n UP b y 4\n MI b y"), "model.mps:14: the lower bound .* twice"],
    [mps("BOUNDS\n FX b y 2\n UP b y 4"), "model.mps:13: the upper bound .* twice"],
    [mps("BOUNDS\n UP b y 2\n FR b y"), "model.mps:13: the upper bound .* twice"],
    [mps("RHS\n r e 1e30"), "model.mps:12: no number meets"],
    [mps("QMATRIX\n x y 1"), "model.mps:12: .* both triangles"],
    [mps("QCMATRIX l\n x x 1"), "model.mps:11: constraints must be linear"],
    [mps("INDICATORS\n IF l x 1"), 'model.mps:11: "INDICATORS" is not a section'],
    [mps().replace("ENDATA", ""), "model.mps:10: .* cut short"],
  ])("names the line of fault %#", (text, message) => expect(() => read(text)).toThrow(new RegExp(message)));
});

describe("LP", () => {
  // Each is min 2 x - y + 5 + x^2 + x y + y^2, with 1 <= x + y <= 4, x free and -1 <= y <= 3, in one tool's manner.
  it.each([
    [
      "Pyomo",
      "\\* Source *\\\n\nmin \nobj:\n+2 x\n-1 y\n+5\n+ [\n+2 x ^ 2\n+2 x * y\n+2 y ^ 2\n] / 2\n\ns.t.\n\n" +
        "r_l_c(1)_:\n+1 x\n+1 y\n>= 1\n\nr_u_c(1)_:\n+1 x\n+1 y\n<= 4\n\nbounds\n   -inf <= x <= +inf\n   -1 <= y <= 3\nend\n",
    ],
    [
      "JuMP",
      "minimize\nobj: 5 + 2 x - 1 y + [ 2 x ^ 2 + 2 x * y + 2 y ^ 2 ]/2\nsubject to\nc: 1 <= 1 x + 1 y <= 4\n" +
        "Bounds\nx free\n-1 <= y <= 3\nEnd",
    ],
    [
      "CPLEX",
      "\\ENCODING=ISO-8859-1\nMinimize\n obj1: 2 x - y\n      + [ 2 x ^2 + 2 x * y + 2 y ^2 ] / 2 + 5\nSubject To\n" +
        " c#0: x + y >= 1\n c#1: x + y <= 4\nBounds\n      x Free\n-1 <= y <= 3\nEnd",
    ],
    [
      "HiGHS",
      "min\n obj: +2 x -1 y +5 + [ +2 x * x +2 x * y +2 y * y ]/2 \nst\n clo: +1 x +1 y >= +1\n cup: +1 x +1 y <= +4\n" +
        "bounds\n x free\n -1 <= y <= 3\nbin\ngen\nsemi\nend",
    ],
    ["a hand", "MIN 3x-y-x+5+[x^2+x*y+y^2] subject to\nx+y+1=>2\n4>=y+x\nBOUND\nx>=-1e30\n3>=y y>-1\nEND"],
  ])("reads what %s writes", (_, text) => {
    const { rows, A, ...rest } = lp(text);
    expect(rest).toMatchObject({
      costs: { x: 2, y: -1 },
      constant: 5,
      Q: { "x,x": 2, "x,y": 1, "y,x": 1, "y,y": 2 },
      columns: { x: [-INF, INF], y: [-1, 3] },
    });
    const sides = Object.values(rows);
    expect([Math.max(...sides.map(([lower]) => lower)), Math.min(...sides.map(([, upper]) => upper))]).toEqual([1, 4]);
    expect(Object.values(A)).toEqual(sides.flatMap(() => [1, 1]));
  });

  it("takes the last of two bounds, with a note", () => {
    const { columns, notes } = lp("min\n x + y\nst\nbounds\n x <= 2\n x <= 4\n y free\n y <= 3\nend");
    expect(columns).toEqual({ x: [0, 4], y: [-INF, 3] });
    expect(notes).toMatch(/replaces an earlier one of x$/);
  });

  it("reads JuMP's section of semi-continuous variables", () => {
    const text = "minimize\nobj: 1 x + 1 y\nsubject to\nBounds\n2 <= x <= 4\nGeneral\ny\nSemicontinuous\nx\nEnd";
    expect(lp(text, true).columns).toEqual({ x: [0, 4], y: [0, INF] });
  });

  it("reads Gurobi's subscripts, empty rows and repeated names", () => {
    const program = lp("Maximize\n  f[a,-1] - [ 2 f[a,-1] ^2 ] / 2\nSubject To\n r[0]: f[a,-1] <= 2\n r[0]: <= 0\nEnd");
    expect(program).toMatchObject({ maximize: true, Q: { "f[a,-1],f[a,-1]": -2 } });
    expect(program.rows).toEqual({ "r[0]": [-INF, 2], "r[0]#2": [-INF, 0] });
  });

  it("tells variables and labels from the keywords that they spell", () => {
    const program = lp(
      "min\n gen + 2 st\nst\nbounds: bin + end >= 1\n gen - e1 <= 2e1\nbounds\n bin <= 4\ngen free\nend",
    );
    expect(program.costs).toEqual({ gen: 1, st: 2, bin: 0, end: 0, e1: 0 });
    expect(program).toMatchObject({
      rows: { bounds: [1, INF], c2: [-INF, 20] },
      columns: { bin: [0, 4], gen: [-INF, INF] },
    });
  });

  it("keeps the lower bound of 0 under a negative upper one, and says so", () => {
    expect(lp("min x\nbounds\nx <= -1\nend")).toMatchObject({
      columns: { x: [0, -1] },
      notes: expect.stringMatching(/for x/),
    });
  });

  it.each([
    ["Generals\n x", [2, 7]],
    ["Binary\n y", [2, 7], [0, 1]],
    ["Semi-Continuous\n x", [0, 7]],
    ["SOS\n s: S1:: x:1 y:2", [2, 7]],
  ])("refuses %j, or relaxes it", (section, x, y = [0, INF]) => {
    const text = `min x + y\nbounds\n 2 <= x <= 7\n${section}\nend`;
    expect(() => lp(text)).toThrow(/^model\.lp:5: .*--relax/);
    expect(lp(text, true).columns).toEqual({ x, y });
  });

  it.each([
    ["min x\nst\n x >= 2 y\n y <= 1\nend", "model.lp:3: expected one number on the right"],
    ["min x\nst\n x >= y\nend", "model.lp:3: expected a number"],
    ["min x y\nst\nend", "model.lp:1: expected \\+, - or Subject To"],
    ["min x ^ 2\nend", "model.lp:1: .*brackets"],
    ["min x\nst\n [ x ^ 2 ] <= 1\nend", "model.lp:3: constraints must be linear"],
    ["min x\nst\n b = 1 -> x >= 1\nend", "model.lp:3: an indicator"],
    ["min x\nst\n 1 <= x >= 0\nend", "model.lp:3: .*point the same way"],
    ["min x\nst\n x >= 1\n", "model.lp:3: .*cut short"],
    ["max: 3x + 2y;\nc1: x + y <= 4;", "model.lp:1: .*lp_solve"],
  ])("names the line of fault %#", (text, message) => expect(() => lp(text)).toThrow(new RegExp(message)));
});
