// What `compare` and `reproduce` found, on a terminal and in files.

import type { Cell, Findings, Table } from "../experiments/experiment.ts";
import { renderSvg } from "../experiments/plot.ts";
import { figure } from "../formats/models/frontend.ts";
import { csvText } from "../formats/result-tables.ts";
import { print, tableLines } from "./output.ts";
import { writeOutputs } from "./output-files.ts";

export function printFindings({ tables, notes }: Findings): void {
  for (const { title, columns, rows } of tables) {
    const align = columns.map((_, k) => (rows.some((row) => typeof row[k] === "string") ? "l" : "r")).join("");
    print([title, "", ...tableLines([columns, ...rows.map((row) => row.map(cellText))], align), ""]);
  }
  print(notes);
}

export function tableCsv({ columns, rows }: Table): string {
  return csvText([columns, ...rows]);
}

/** A CSV file for each table and an SVG file for each figure. Returns their paths. */
export function writeFindings({ tables, figures }: Findings, folder: string): string[] {
  const files = [
    ...tables.map((table) => [`${table.name}.csv`, tableCsv(table)] as const),
    ...figures.map((drawn) => [`${drawn.name}.svg`, renderSvg(drawn)] as const),
  ];
  return writeOutputs("--out", folder, new Map(files));
}

function cellText(cell: Cell): string {
  if (typeof cell === "string") return cell;
  return cell !== null && Number.isSafeInteger(cell) ? cell.toLocaleString("en-US") : figure(cell, 10);
}
