import { type Problem, parseProblem } from "../../../shared/problem/documents/schema.ts";
import { gridAgents } from "../../../shared/problem/models/grid/agents.ts";
import { neighbourRows } from "../../../shared/problem/models/grid/layout.ts";
import type { GridView } from "../../../shared/problem/models/grid/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { limits } from "../../../shared/problem/syntax/limits.ts";
import { partition } from "../../areas/partition.ts";
import type { LoadOptions } from "../../load-options.ts";
import { limited } from "../../screens/screen.ts";
import { readText, stemOf, type TextFile } from "../../text.ts";
import type { Reader } from "../reader.ts";
import { areaParts } from "./area.ts";
import { parseAreas } from "./area-file.ts";
import { gridFrontend } from "./frontend.ts";
import { type Case, readCase } from "./matpower/read-case.ts";

export const gridReader: Reader = {
  frontend: gridFrontend,
  recognises: (text) => /^[ \t]*(\w+\.)?(bus|baseMVA)[ \t]*=/im.test(text),
  screen: () => (pieces, name) => {
    for (const _ of limited(pieces, name, limits.caseBytes, "case"));
  },
  read: gridProblem,
  parties: {
    tiesNoun: "a table of lines",
    read: (file, name, ties, options) => areaParts(ownGrid(file, name, options), name, ties, options),
  },
};

const BUSES_OF_AN_AGENT = 100;

/** An operator's case, cut into agents whose names start with its own. */
function ownGrid({ text, name: file }: TextFile, name: string, options: LoadOptions): GridView {
  const parsed = caseOf(text, file, options);
  const live = parsed.grid.buses.filter(({ agent }) => agent !== null).length;
  const agents = Math.min(options.agents ?? Math.ceil(live / BUSES_OF_AN_AGENT), live);
  const areaOf = areasOf(parsed, file, { agents }) as (row: number) => string;
  const agentOf = (row: number): string =>
    `${name}${options.suffix ?? ""}${areaOf(row) === "1" ? "" : `/${areaOf(row)}`}`;
  const buses = parsed.grid.buses.map((bus, row) => (bus.agent === null ? bus : { ...bus, agent: agentOf(row) }));
  return { ...parsed.grid, buses };
}

function gridProblem([{ name, text }]: readonly TextFile[], options: LoadOptions): Problem {
  const grid = parseGrid(text, name, options);
  try {
    return parseProblem({ version: 1, name: stemOf(name), agents: Object.fromEntries(gridAgents(grid)), grid });
  } catch (error) {
    // Figures so extreme that they overflow in per unit, or a limit of problems at large.
    if (error instanceof InputError) throw new InputError(`${name}: in the model of this grid, ${error.message}`);
    throw error;
  }
}

/** A MATPOWER case, with its buses given to agents as the options say. */
export function parseGrid(text: string, name: string, options: LoadOptions = {}): GridView {
  const parsed = caseOf(text, name, options);
  const { grid } = parsed;
  const areas = areasOf(parsed, name, options);
  if (!areas) return grid;
  const agentOf = (area: string): string => (/^-?[\d.]+$/.test(area) ? `area${area}` : area);
  const buses = grid.buses.map((bus, row) => (bus.agent === null ? bus : { ...bus, agent: agentOf(areas(row)) }));
  const count = new Set(buses.flatMap((bus) => bus.agent ?? [])).size;
  if (options.agents !== undefined && options.agents !== count) {
    throw new InputError(
      `--areas ${options.areas} gives ${count} areas, not the ${options.agents} of --agents; give one of the two`,
    );
  }
  return { ...grid, buses };
}

function caseOf(text: string, name: string, { model, note }: LoadOptions): Case {
  try {
    return readCase(text, name, model === "ac", note);
  } catch (error) {
    // A MAT-file has no lines.
    if (!(error instanceof InputError && /\.mat(\.gz)?$/i.test(name))) throw error;
    throw new InputError(name + error.message.slice(name.length).replace(/^:\d+/, ""));
  }
}

/** By bus row, its area; undefined for one agent a bus. */
function areasOf(
  { grid, areaOf }: Case,
  name: string,
  { agents, areas, encoding, note }: LoadOptions,
): ((row: number) => string) | undefined {
  if (areas === "case") return (row) => String(areaOf(row));
  if (areas !== undefined) {
    const listed = parseAreas(readText(areas, { encoding, note }), areas, grid);
    return (row) => listed.get(grid.buses[row].id) as string;
  }
  if (agents === undefined) return undefined;
  const live = [...grid.buses.keys()].filter((row) => grid.buses[row].agent !== null);
  if (agents > live.length)
    throw new InputError(`${name}: has ${live.length} buses in service, too few for --agents ${agents}`);
  const parts = partition(neighbourRows(grid, grid.branches), live, agents);
  const numbers = new Map(parts.flatMap((rows, k) => rows.map((row) => [row, k + 1] as const)));
  return (row) => String(numbers.get(row));
}
