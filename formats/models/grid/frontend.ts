import type { Views } from "../../../shared/problem/models/catalogue.ts";
import type { GridResult, GridView } from "../../../shared/problem/models/grid/view.ts";
import type { TieLine } from "../../../shared/problem/models/ties.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import { type Cell, type Frontend, fixed, type Listing, largestIfMany } from "../frontend.ts";
import { acFacts, acTables, bindingListing } from "./ac-text.ts";
import { solvedCase } from "./matpower/write-case.ts";

/** A flow this near its limit counts as being at it. */
const CONGESTED = 1 - 1e-4;

export const gridFrontend = {
  key: "grid",
  noun: "grid",
  extensions: ["m", "mat"],
  variants: ["dc", "ac"],
  general: ["agents"],
  heading: "The problem:",
  flags: {
    areas: {
      takes: "text",
      argument: "case|file",
      help: "a grid's areas: `case` for its own area column, or a file of bus,area rows",
    },
  },
  unit: "$/h",
  shows: ({ grid, grids, ties }) => Boolean(grid ?? grids ?? Array.isArray(ties)),
  summary: (result, views) => [
    ...areasIn(result, views).flatMap(([area, answer, grid]) => gridSummary(area, answer, grid)),
    {
      header: ["tie", "MW", "shadow price"],
      rows: linesIn(result).map((tie) => [
        `${tie.fromArea} ${tie.fromBus} to ${tie.toArea} ${tie.toBus}`,
        ...[tie.flow, tie.shadowPrice].map(fixed),
      ]),
      align: "lrr",
    },
  ],
  tables(result, views) {
    const ofAreas = areasIn(result, views).flatMap(([area, answer, grid]) => {
      const dc = gridTables(answer, grid);
      const tables = answer.ac ? acTables(answer.ac, answer.flows, result.status === "solved", dc, grid) : dc;
      return Object.entries(tables).map(([name, rows]) => [area ? `${area}-${name}` : name, rows]);
    });
    const lines = linesIn(result);
    const header = Object.keys(lines[0] ?? {}).map((key) =>
      key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`),
    );
    return { ...Object.fromEntries(ofAreas), ...(lines.length > 0 && { ties: [header, ...lines.map(Object.values)] }) };
  },
  solvedFile: {
    extension: ".m",
    texts(result, views, stem) {
      const areas = areasIn(result, views);
      if (areas.length === 0 || areas.some(([, , grid]) => !grid?.tables))
        throw new InputError("a solved case needs the case's tables, which are not here. Name a .json file instead");
      return areas.map(([area, answer, grid]) => {
        const own = areas.length > 1 ? `${stem}-${area}` : stem;
        return [own, solvedCase(grid as GridView, { ...result, grid: answer }, own)];
      });
    },
  },
} as const satisfies Frontend;

const linesIn = ({ ties }: Result): TieLine[] => (Array.isArray(ties) ? ties : []);

/** A whole grid is one area with no name. */
function areasIn({ grid, grids = {} }: Result, views: Views): [string, GridResult, GridView | undefined][] {
  if (grid) return [["", grid, views.grid]];
  return Object.entries(grids).map(([area, answer]) => [area, answer, views.grids?.[area]]);
}

function gridSummary(
  area: string,
  { generation, prices, flows, ac }: GridResult,
  grid: GridView | undefined,
): Listing[] {
  const total = generation.reduce((sum, output) => sum + output, 0);
  const facts = [...(area ? [["area", area]] : []), ["generation", `${fixed(total)} MW`], ...(ac ? acFacts(ac) : [])];
  const byPrice = Object.entries(prices).sort((a, b) => a[1] - b[1]);
  if (byPrice.length > 0) {
    const [[cheapBus, least], [dearBus, most]] = [byPrice[0], byPrice[byPrice.length - 1]];
    const range = `${fixed(least)} (bus ${cheapBus}) to ${fixed(most)} $/MWh (bus ${dearBus})`;
    facts.push(["prices", most - least < 0.005 ? `${fixed((least + most) / 2)} $/MWh at every bus` : range]);
  }
  if (grid && !ac) {
    const full = grid.branches.filter(({ limit }, row) => limit && Math.abs(flows[row]) >= CONGESTED * limit);
    facts.push(["lines at their limit", listed(full.map(({ from, to }) => `${from}-${to}`)) || "none"]);
  }
  const rows = largestIfMany(generation).map(([row, output]) => [
    String(row + 1),
    ...(grid ? [String(grid.generators[row].bus)] : []),
    fixed(output),
    ...(ac ? [fixed(ac.reactiveGeneration[row])] : []),
  ]);
  const header = ["generator", ...(grid ? ["bus"] : []), "MW", ...(ac ? ["MVAr"] : [])];
  return [{ rows: facts }, { header, rows, align: "rrrr" }, ...(ac ? [bindingListing(ac)] : [])];
}

function gridTables(answer: GridResult, grid?: GridView): Record<string, Cell[][]> {
  const { prices, angles, dcFlows } = answer;
  const numbered = <T>(
    title: string,
    figure: string,
    values: number[],
    equipment: T[] | undefined,
    details: Record<string, (item: T) => Cell>,
  ): Cell[][] => {
    const shown = equipment ? Object.entries(details) : [];
    return [
      [title, figure, ...shown.map(([name]) => name)],
      ...values.map((value, row) => [
        row + 1,
        value,
        ...shown.map(([, detail]) => equipment && detail(equipment[row])),
      ]),
    ];
  };
  const in_service = ({ inService }: { inService: boolean }): Cell => Number(inService);
  const ends = {
    from_bus: (line: { from: number }): Cell => line.from,
    to_bus: (line: { to: number }): Cell => line.to,
    in_service,
  };
  const range = { min_mw: (unit: { min: Cell }): Cell => unit.min, max_mw: (unit: { max: Cell }): Cell => unit.max };
  return {
    buses: [
      ["bus", "price_per_mwh", "angle_degrees", ...(grid ? ["load_mw", "agent", "name"] : [])],
      ...(grid?.buses
        .filter(({ id }) => id >= 0)
        .map(({ id, load, agent, name }) => [id, prices[id], angles[id], load, agent, name]) ??
        Object.keys(angles).map((id) => [Number(id), prices[id], angles[id]])),
    ],
    generators: numbered("generator", "output_mw", answer.generation, grid?.generators, {
      bus: (unit) => unit.bus,
      in_service,
      ...range,
    }),
    branches: numbered("branch", "flow_mw", answer.flows, grid?.branches, { ...ends, limit_mw: (line) => line.limit }),
    ...(dcFlows && { "dc-lines": numbered("dc_line", "flow_mw", dcFlows, grid?.dcLines, { ...ends, ...range }) }),
  };
}
