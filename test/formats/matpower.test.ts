import { describe, expect, it } from "vitest";
import { parseGrid } from "../../formats/models/grid/reader.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { branch, bus, caseText, generator, piecewise, polynomial, twoBuses } from "./cases.ts";

// The tables are kept as written, so they differ where the grids do not.
const read = (text) => ({ ...parseGrid(text, "grid.m"), tables: undefined });
const clean = caseText(twoBuses);
/** Statements begin on line 19. */
const after = (statements) => read(caseText(twoBuses, statements));
const changed = (tables) => caseText({ ...twoBuses, ...tables });
const loads = (grid) => grid.buses.map(({ load }) => load);

describe("a case's syntax", () => {
  it.each([
    ["another struct name", clean.replaceAll("mpc", "net")],
    ["a script", clean.replace(/^.*/, "")],
    ["brackets, arguments and a closing end", `${clean.replace("mpc = made", "[mpc] = my-case(varargin)")}end\n`],
    ["commas", clean.replace(/(?<=\d)\t/g, ", ")],
    ["rows without semicolons", clean.replace(/(?<=\d);\n/g, " % it's 50% ]\n")],
    ["tables on one line", clean.replace(/\n(?=\t|\])/g, " ")],
    ["continuations", clean.replaceAll("\t230", " ... base; voltage\n\t230")],
    ["nested block comments", `${clean}%{\n  %{\n%}\nmpc.bus = [];\n%}\n`],
    [
      "expressions in cells",
      clean.replace("\t100\t0\t0", "\t(1e2 -50)*2^2/2\t-0\t1 - 1").replaceAll("230", "400/sqrt(3)"),
    ],
    ["Fortran exponents and a computed base", clean.replace("= 100", "= 3d2/3").replace("0.1", ".1E+0")],
    [
      "fields that are not needed",
      `${clean}mpc.areas = [1 5; 2];\nmpc.fuel = {'a;]%', "b"; 'it''s', 3};\nmpc.x.y = datestr(now);\n`,
    ],
    [
      "other letter case",
      clean.replace("mpc.baseMVA", "mpc.basemva").replace("mpc.gen ", "mpc.Gen ").replace("function", "FUNCTION"),
    ],
    [
      "statements that change nothing",
      `${clean}disp('done'); format long\nold = mpc; old.bus(2, 3) = 7;\nreturn;\nmpc.bus = [];\n`,
    ],
    ["reactive costs", changed({ gencost: [...twoBuses.gencost, polynomial(-1, 0), polynomial(5, 5)] })],
    [
      "cost rows of their own lengths",
      changed({ gencost: [polynomial(0, 0, 0, 10, 0), piecewise([0, 0], [1, 30], [1, 30])] }),
    ],
  ])("reads %s", (_, text) => {
    expect(read(text)).toEqual(read(clean));
  });

  it("reads version 1, whose later branch columns are results and not angle limits", () => {
    const text = changed({ branch: [[...branch(1, 2, 0.1).slice(0, 11), 50, 3, -50, -3]] })
      .replace("mpc = made", "[baseMVA, bus, gen, branch, areas, gencost] = made")
      .replace("mpc.version = '2';", "areas = [1 1];")
      .replaceAll("mpc.", "");
    expect(read(text)).toEqual(read(clean));
  });

  it("reads infinite limits as none, and bus names", () => {
    const grid = read(
      caseText(
        { ...twoBuses, gen: [generator(1, Infinity, { min: -Infinity }), generator(2, 5)] },
        "mpc.bus_name = {'North  HV'; 'South'};",
      ),
    );
    expect(grid.generators[0]).toMatchObject({ min: null, max: null });
    expect(grid.buses.map(({ name }) => name)).toEqual(["North HV", "South"]);
  });

  it("lets equipment out of service have figures that it could not use", () => {
    const grid = read(changed({ gen: [generator(1, 200), generator(2, 0, { min: 5, status: 0 })] }));
    expect(grid.generators[1].defect).toMatch(/^generator 2 has Pmin 5 and Pmax 0/);
  });
});

describe("statements after the tables", () => {
  it("converts ohms, kilowatts and a power factor as distribution cases do", () => {
    const grid = after(`
      [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
          VA, BASE_KV] = idx_bus;
      [~, ~, BR_R, BR_X] = idx_brch();
      ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
      mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
      mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
      pf = 0.85;
      mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
      mpc.bus(:, PD) = mpc.bus(:, PD) * pf;`);
    expect(grid.branches[0].reactance).toBeCloseTo(0.1 / 529, 12);
    expect(loads(grid)).toEqual([0, 0.085]);
  });

  it.each([
    ["mpc.bus(end, 3) = -2^2;", [0, -4]],
    ["mpc.bus(:, 3) = [1 -2]';", [1, -2]],
    ["mpc.bus(2:-1:1, 3) = mpc.bus(:, 3) .* [2; 3] + 1;", [301, 1]],
    ["define_constants; mpc.bus(mpc.bus(:, BUS_TYPE) == REF, PD) = 9;", [9, 100]],
    ["k = find(mpc.bus(:, 3) > 0 & ~isinf(mpc.bus(:, 3))); mpc.bus(k, 3) = sum(mpc.gen(:, 9));", [0, 400]],
    [
      "fixed = 0;\nif fixed\n mpc.bus(1, 3) = unknown(1);\nelseif ~fixed && 1, mpc.bus(1, 3) = 2;\nelse\n mpc.bus(1, 3) = 3;\nend",
      [2, 100],
    ],
    ["for k = 1:size(mpc.bus, 1)\n mpc.bus(k, 3) = 10 * k;\nend", [10, 20]],
    ["mpc.bus(end + 1, :) = mpc.bus(2, :); mpc.bus(end, 1) = 3;", [0, 100, 100]],
    ["mpc.bus = [mpc.bus; 3 1 7 zeros(1, 10); 4 1 8 ones(1, 10)]; mpc.bus(3, :) = [];", [0, 100, 8]],
    ["mpc.bus(6) = 5;", [0, 5]],
  ])("applies %s", (statements, expected) => {
    expect(loads(after(statements))).toEqual(expected);
  });

  it("knows the columns that MATPOWER returns out of order", () => {
    const grid = after(
      "[a, b, c, d, e, f, g, h, i, j, k, PF, m, n, o, p, q, ANGMIN, ANGMAX] = idx_brch;\nmpc.branch(1, [ANGMIN ANGMAX]) = [-5 7];",
    );
    expect(grid.branches[0]).toMatchObject({ minAngle: -5, maxAngle: 7 });
  });

  it.each(
    [
      ["mpc = scale_load(2, mpc);", /^grid.m:19: mpc: scale_load is not/],
      ["mpc = ext2int(mpc);\nmpc.bus(1, 3) = 1;", /^grid.m:19: mpc: ext2int/],
      ["f = rand(1);\n\nmpc.bus(:, 3) = f * mpc.bus(:, 3);", /^grid.m:19: bus: rand/],
      ["[mpc.bus, mpc.gen] = scale_load(2, mpc.bus, mpc.gen);", /^grid.m:19: bus: .*scale_load/],
      ["mpc(1).bus(2, 3) = 1;", /^grid.m:19: /],
      ["my_changes", /^grid.m:19: cannot tell what my_changes would do/],
      ["x = evalc('mpc.bus(2, 3) = 1');", /^grid.m:19: cannot tell what evalc/],
      ["if exist('x')\n mpc.bus(2, 3) = 1;\nend", /^grid.m:19: exist/],
      ["while 1\nend", /^grid.m:19: cannot follow "while"/],
      ["mpc.bus(2, 3) += 1;", /^grid.m:19: expected/],
      ["mpc.bus(:, 3) = [1 2 3];", /^grid.m:19: bus: cannot put 1 x 3 numbers in 2 x 1 places/],
      ["mpc.A = sparse(1, 4);", /^grid.m:19: the field A adds constraints/],
      ["x = zeros(1e6);", /^grid.m:19: this computes too much/],
      ["for a = 1:1e4, for b = 1:1e4, end, end", /^grid.m:19: this computes too much/],
      [`x = ${"(".repeat(1e5)}`, /^grid.m:19: .* deep/],
      [`x = 1${"+1".repeat(1e5)}`, /^grid.m:19: .* deep/],
    ].map(([statements, message]) => [statements.slice(0, 50), statements, message]),
  )("refuses %s", (_, statements, message) => {
    expect(() => after(statements)).toThrow(message);
  });
});

describe("a faulty case", () => {
  const cost = (row) => changed({ gencost: [twoBuses.gencost[0], row] });
  it.each(
    [
      [
        changed({ branch: [branch(1, 41, 0.1)] }),
        "grid.m:13: branch 1 joins bus 41, which the bus table does not have",
      ],
      [changed({ gen: [generator(1, 9), generator(7, 9)] }), "grid.m:10: generator 2 is at bus 7"],
      [changed({ bus: [bus(1), bus(1)] }), "grid.m:6: bus row 2 repeats the bus number 1"],
      [changed({ bus: [bus(1), bus(2, Number.NaN)] }), "grid.m:6: bus row 2 has no number in column 3 (Pd)"],
      [changed({ bus: [bus(1), bus(2, Infinity)] }), "grid.m:6: bus row 2 has Infinity in column 3 (Pd)"],
      [changed({ bus: [bus(1), bus(2, "lots")] }), "grid.m:6: bus: column 3: lots is not a number"],
      [
        changed({ bus: [bus(1), bus(2, "1,5"), bus(3)] }),
        "grid.m:6: bus: row 2 has 14 columns, but others have 13 (decimals",
      ],
      [
        changed({ gen: [generator(1, 9), generator(2, 9, { min: 10 })] }),
        "grid.m:10: generator 2 has Pmin 10 and Pmax 9",
      ],
      [
        changed({ branch: [branch(1, 2, 0.1, { rate: 1, angles: [20, 30] })] }),
        "grid.m:13: branch 1 can carry no flow",
      ],
      [changed({ gencost: [polynomial(1, 0)] }), "grid.m:10: generator 2 has no cost"],
      [cost(polynomial(-0.1, 1, 0)), "grid.m:17: cost row 2 is not convex"],
      [cost(polynomial(1, 0, 1, 0)), "grid.m:17: cost row 2 is a polynomial of degree 3"],
      [
        cost(piecewise([0, 0], [10, 300], [20, 400])),
        "grid.m:17: cost row 2 is not convex: its slope falls from 30 to 10 $/MWh at 10 MW",
      ],
      [cost(piecewise([10, 0], [5, 300])), "grid.m:17: cost row 2 has a point at 5 MW after one at 10 MW"],
      [cost([2, 0, 0, 3, 1, 1]), "grid.m:17: cost row 2 has n = 3"],
      [clean.replace(/mpc.gencost[^\]]*\];/, ""), "grid.m: has no gencost table"],
      [clean.slice(0, clean.lastIndexOf("]")), "grid.m:15: the [ on this line is never closed"],
      [clean.replace("];", ""), "grid.m:4: the [ on this line is never closed"],
      [clean.replace("= 100", "= 0"), "grid.m:3: baseMVA must be"],
    ].map(([text, message]) => [message, text]),
  )("%s", (message, text) => {
    expect(() => read(text)).toThrow(InputError);
    expect(() => read(text)).toThrow(message);
  });
});
