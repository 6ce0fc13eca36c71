import { describe, expect, it } from "vitest";
import { partition } from "../../formats/areas/partition.ts";
import { parseAreas } from "../../formats/models/grid/area-file.ts";
import { parseGrid } from "../../formats/models/grid/reader.ts";
import { readText } from "../../formats/text.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { piecesOf, shapePairs } from "../../shared/problem/syntax/links.ts";
import { dataAnswers, hasReference, referencePath } from "../reference.ts";
import { bus, caseText, twoBuses } from "./cases.ts";

function cut(size, pairs, count) {
  const neighbours = Array.from({ length: size }, () => []);
  for (const [a, b] of pairs) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const areas = partition(neighbours, [...neighbours.keys()], count);
  const areaOf = new Map(areas.flatMap((area, k) => area.map((node) => [node, k])));
  const inside = pairs.filter(([a, b]) => areaOf.get(a) === areaOf.get(b));
  return {
    areas,
    sizes: areas.map((area) => area.length),
    cutLinks: pairs.length - inside.length,
    pieces: piecesOf(size, inside).length,
  };
}

describe("areas found from the lines", () => {
  it("are connected, cover every bus once, and number as many as asked", () => {
    for (let seed = 0; seed < 150; seed++) {
      const random = seededRandom(seed);
      const below = (bound) => Math.floor(random() * bound);
      const size = 1 + below(40);
      const tree = Array.from({ length: size - 1 }, (_, k) => [seed % 5 ? below(k + 1) : 0, k + 1]);
      const extra = Array.from({ length: below(size) }, () => [below(size), below(size)]).filter(([a, b]) => a !== b);
      const count = 1 + below(size);
      const { areas, pieces } = cut(size, [...tree, ...extra], count);
      expect([areas.length, pieces], `seed ${seed}`).toEqual([count, count]);
      expect(areas.flat().sort((a, b) => a - b)).toEqual([...Array(size).keys()]);
    }
  });

  it("cut a line evenly, and a square mesh nearly as well as its quarters", () => {
    expect(cut(70, shapePairs("line", 70), 7).sizes).toEqual(new Array(7).fill(10));
    const { sizes, cutLinks } = cut(400, shapePairs("grid", 400), 4);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(115);
    expect(cutLinks).toBeLessThanOrEqual(1.25 * 40);
  });

  it("are shared among islands by size, or hold several when there are too few", () => {
    const islands = [...shapePairs("line", 9), [9, 10], [10, 11]];
    expect(cut(12, islands, 4).sizes).toEqual([3, 3, 3, 3]);
    expect(cut(14, islands, 2).sizes).toEqual([9, 5]);
  });
});

describe.skipIf(!hasReference)("areas of the public grids", () => {
  it.each(dataAnswers.filter(({ buses }) => buses > 20))(
    "are within a quarter of one size in $file",
    ({ file, buses }) => {
      const agents = buses < 100 ? 4 : 8;
      const grid = parseGrid(readText(referencePath(`data/${file}`)), file, { agents });
      for (let area = 1; area <= agents; area++) {
        const size = grid.buses.filter(({ agent }) => agent === `area${area}`).length;
        expect(Math.abs((size * agents) / buses - 1)).toBeLessThan(0.25);
      }
    },
  );
});

describe("areas that the user gives", () => {
  const text = caseText({
    ...twoBuses,
    bus: [bus(1, 0, { area: 5 }), bus(2, 9, { area: 3 }), bus(3, 0, { area: 5 }), bus(4, 0, { type: 4 })],
  });
  const grid = parseGrid(text, "grid.m");

  it("come from the case's area column", () => {
    expect(parseGrid(text, "grid.m", { areas: "case" }).buses.map(({ agent }) => agent)).toEqual([
      "area5",
      "area3",
      "area5",
      null,
    ]);
    expect(() => parseGrid(text, "grid.m", { areas: "case", agents: 3 })).toThrow(
      "gives 2 areas, not the 3 of --agents",
    );
    expect(() => parseGrid(text, "grid.m", { agents: 4 })).toThrow("has 3 buses in service, too few");
  });

  it.each([
    "1 north\n2 south\n3 North\n",
    "Plan for 2025\n\nArea;Bus\nnorth;1\nsouth;2\nnorth;3\n",
    "bus,kV,area\n1.0,1,north\n2,1,south\n3,1,north\n",
  ])("come from a file: %j", (file) => {
    expect(Object.fromEntries(parseAreas(file, "a.csv", grid))).toEqual({ 1: "north", 2: "south", 3: "north" });
  });

  it.each([
    ["1,a\n2,a\n", "a.csv: gives no area to bus 3"],
    ["1,a\n2,a\n9,a\n", "a.csv:3: column 1 names bus 9, which the case does not have"],
    ["1,a\n2,\n3,a\n", "a.csv:2: column 2 is empty"],
    ["1,a\n1,b\n", "a.csv:2: column 2 puts bus 1 in a second area"],
  ])("are refused: %j", (file, message) => {
    expect(() => parseAreas(file, "a.csv", grid)).toThrow(message);
  });
});
