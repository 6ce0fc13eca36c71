import type { ProgramResult } from "../../../shared/problem/models/program/model.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import { type Frontend, figure, type Listing, largestIfMany } from "../frontend.ts";

export const programFrontend = {
  key: "program",
  noun: "linear or quadratic program",
  extensions: ["lp", "mps", "qps", "fmps"],
  variants: [],
  general: ["agents"],
  heading: "LP, MPS and QPS files:",
  flags: {
    blocks: {
      takes: "text",
      argument: "prefix|file",
      help: "who owns each variable: `prefix` for the first part of its name, a table of name,owner rows, or a .dec file",
    },
    relax: { takes: "switch", help: "let integer variables take any value within their bounds" },
  },
  shows: ({ program, programs, ties }) => Boolean(program ?? programs ?? (ties && !Array.isArray(ties))),
  summary(result) {
    const { variables, constraints } = programRows(result);
    const listing = (header: string[], rows: (string | number)[][]): Listing => ({
      header,
      rows: largestIfMany(rows.map(([, first]) => first as number)).map(([k]) =>
        rows[k].map((cell) => (typeof cell === "number" ? figure(cell) : cell)),
      ),
      align: `l${"r".repeat(header.length - 2)}l`,
    });
    return [
      listing(["variable", "value", "reduced cost", "agent"], variables),
      listing(["constraint", "shadow price", "agent"], constraints),
    ];
  },
  tables(result) {
    const { variables, constraints } = programRows(result);
    return {
      variables: [["variable", "value", "reduced_cost", "agent"], ...variables],
      constraints: [["constraint", "shadow_price", "agent"], ...constraints],
    };
  },
} as const satisfies Frontend;

export interface ProgramRows {
  readonly variables: [name: string, value: number, reducedCost: number, agent: string][];
  readonly constraints: [name: string, shadowPrice: number, agent: string][];
}

/** Agent by agent. The result must be a program's. */
export function programRows({ agents, program, programs, ties = {} }: Result): ProgramRows {
  const rows: ProgramRows = { variables: [], constraints: [] };
  if (!program) {
    const shadowPrices = Object.fromEntries(Object.entries(ties).map(([name, tie]) => [name, tie.shadowPrice]));
    const all: Record<string, ProgramResult> = { ties: { values: {}, reducedCosts: {}, shadowPrices }, ...programs };
    for (const [agent, own] of Object.entries(all)) {
      for (const [name, value] of Object.entries(own.values))
        rows.variables.push([name, value, own.reducedCosts[name], agent]);
      for (const [name, price] of Object.entries(own.shadowPrices)) rows.constraints.push([name, price, agent]);
    }
    return rows;
  }
  const { values, reducedCosts, shadowPrices } = program;
  for (const [agent, own] of Object.entries(agents)) {
    for (const name of Object.keys(own.values ?? {}))
      rows.variables.push([name, values[name], reducedCosts[name], agent]);
    for (const name of Object.keys(own.duals)) {
      if (Object.hasOwn(shadowPrices, name)) rows.constraints.push([name, shadowPrices[name], agent]);
    }
  }
  return rows;
}
