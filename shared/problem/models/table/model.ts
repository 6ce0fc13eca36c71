import * as z from "zod";
import { folded, shown } from "../../syntax/wording.ts";
import type { Model } from "../model.ts";
import { prepareTable } from "./prepare.ts";
import { tableResult } from "./result.ts";
import {
  featureSchema,
  penaltySchema,
  standardizeSchema,
  type TableView,
  tableFitSchema,
  tableViewSchema,
} from "./view.ts";

const written = {
  table: tableViewSchema.optional().describe("Written by the reader of tables."),
  standardize: standardizeSchema.optional().describe("Written by the reader of tables."),
};

const keys = {
  problem: written,
  part: written,
  update: {},
  result: {
    columns: z.array(z.string()).optional(),
    features: z.array(featureSchema).optional(),
    fit: tableFitSchema.optional(),
    penalty: penaltySchema.optional(),
  },
};

/** Two parts with one vector of weights must mean the same by it. */
function difference(a: TableView, b: TableView): string | undefined {
  const k = a.columns.findIndex((name, at) => folded(name) !== folded(b.columns[at] ?? ""));
  if (k >= 0)
    return `column ${k + 1} is ${shown(a.columns[k])} in one and ${shown(b.columns[k] ?? "absent")} in the other; split tables that have the same columns in the same order, or let each site bring its own table`;
  const meanings = ({ classes, features = [] }: TableView): string =>
    folded(JSON.stringify([classes, features.flatMap(({ levels = [] }) => levels)]));
  return meanings(a) === meanings(b) ? undefined : "their targets' classes or their columns' levels differ";
}

export const tableModel: Model<TableView, typeof keys> = {
  key: "table",
  keys,
  answer: tableResult,
  labels:
    ({ columns, owners }) =>
    (_, { place, index = 0 }) =>
      place === undefined && !owners && index < columns.length
        ? { what: `the weight of ${columns[index]}` }
        : undefined,
  title: ({ model, target }) => folded(`${model} of ${target}`),
  misfit(a, b) {
    if (JSON.stringify(a.standardize) !== JSON.stringify(b.standardize)) return "they do not standardize alike";
    return a.table && b.table && difference(a.table, b.table);
  },
  pooled(table, parts) {
    const shares = parts.map((part) =>
      part.table?.missing ? part.table.missingShares?.[part.position ?? -1] : [0, 0],
    );
    const policy = parts.find((part) => part.table?.missing)?.table?.missing?.policy;
    if (!policy || shares.includes(undefined)) return table;
    const [dropped, filled] = [0, 1].map((k) => shares.reduce((sum, share) => sum + (share?.[k] ?? 0), 0));
    return { ...table, missing: { policy, dropped, filled } };
  },
  prepare: (network, part, plan) => (plan.table || plan.standardize ? prepareTable(network, part, plan) : undefined),
};
