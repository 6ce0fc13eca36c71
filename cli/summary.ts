import { figure, fixed, type Listing, MOST_ROWS } from "../formats/models/frontend.ts";
import { frontendOf } from "../formats/models/frontends.ts";
import { hasNames, namedVectors } from "../formats/named-vectors.ts";
import type { Views } from "../shared/problem/models/catalogue.ts";
import { counted, listed } from "../shared/problem/syntax/wording.ts";
import type { Result } from "../shared/protocol/result.ts";
import { tableLines } from "./output.ts";
import { residualText } from "./status-line.ts";

const MOST_ENTRIES = 4;
const MOST_VARIABLES = 24;

const ENDINGS: Record<Result["status"], string> = {
  solved: "Solved",
  infeasible: "Infeasible",
  unbounded: "Unbounded",
  diverged: "Diverged",
  limit: "Stopped at a limit, not solved",
  disconnected: "Disconnected, not solved",
  cancelled: "Cancelled, not solved",
};

export interface SummaryContext {
  /** Adds what a result does not hold, such as the limits of lines. */
  readonly views?: Views;
  /** Where the run took place, as the end of a sentence: "on 2 hosts". */
  readonly where?: string;
}

export function summaryLines(result: Result, { views = {}, where }: SummaryContext = {}): string[] {
  const { status, objective, residuals, traffic } = result;
  // The last point of these endings is no approximation to anything.
  const hasPoint = objective !== null && !["infeasible", "unbounded", "diverged"].includes(status);
  const agents = counted(Object.keys(result.agents).length, "agent");
  const facts = [
    ...(hasPoint ? [["objective", objectiveText(result)]] : []),
    ["method", `${result.method}, ${agents}${where ? ` ${where}` : ""}${result.masked ? ", by masked sums" : ""}`],
    ...(result.methodReason ? [["because", result.methodReason]] : []),
    ...(hasPoint
      ? [["residuals", `primal ${residualText(residuals.primal)}, dual ${residualText(residuals.dual)}`]]
      : []),
    ["traffic", `${counted(traffic.messages, "message")}, ${bytesText(traffic.bytes)}`],
  ];
  const remarks = (result.remarks ?? []).map((remark) => `Note: ${remark}`);
  const caveat = status === "solved" ? [] : ["The best point that was checked:"];
  const listings = frontendOf(result)?.summary(result, views) ?? vectorListings(result);
  const answer = listings.filter(({ rows }) => rows.length > 0).map(listingLines);
  const sections = [
    [
      headline(result),
      ...(result.dropped
        ? [`Without ${listed(result.dropped)}, which went silent: this is the answer for the others alone.`]
        : []),
      ...(result.message?.split("\n") ?? []),
      ...remarks,
    ],
    tableLines(facts),
    ...(hasPoint ? answer.map((lines, k) => (k === 0 ? [...caveat, ...lines] : lines)) : []),
  ];
  return sections.filter((lines) => lines.length > 0).flatMap((lines, k) => (k === 0 ? lines : ["", ...lines]));
}

function headline({ status, rounds, seconds, grid, grids = {}, ties = {} }: Result): string {
  const isAc =
    [grid, ...Object.values(grids)].some((each) => each?.ac) || Object.values(ties).some((tie) => "toFlow" in tie);
  return `${ENDINGS[status]}${status === "solved" && isAc ? " to a local optimum" : ""} (${counted(rounds, "round")}, ${figure(seconds, 3)} s)`;
}

export function objectiveText(result: Result): string {
  const { objective } = result;
  const unit = frontendOf(result)?.unit;
  return unit && objective !== null ? `${fixed(objective)} ${unit}` : figure(objective, 7);
}

function vectorListings(result: Result): Listing[] {
  const named = Object.entries(result.agents).flatMap(([agent, { duals }]) =>
    Object.entries(duals).map(([name, values]) => [agent, name, ...vectorCells(values)]),
  );
  const isNamed = hasNames(result);
  const rows = namedVectors(result).map(({ agent, name, entries, width }) => [
    ...(agent === undefined ? [] : [agent]),
    ...(isNamed || agent === undefined ? [name] : []),
    ...vectorCells(entries, width),
  ]);
  const header = isNamed
    ? [...(result.x ? [] : ["agent"]), "variable", "value"]
    : result.x
      ? undefined
      : ["agent", "x"];
  return [
    { header, rows, most: isNamed ? MOST_VARIABLES : undefined },
    { header: ["agent", "constraint", "multiplier"], rows: named },
  ];
}

function listingLines({ header, rows, align, most = MOST_ROWS }: Listing): string[] {
  if (!header) return tableLines(rows, align);
  const lines = tableLines([header, ...rows.slice(0, most)], align);
  const more = rows.length - most;
  return more > 0 ? [...lines, `and ${more.toLocaleString("en-US")} more; --json and --csv give them all`] : lines;
}

function vectorCells(vector: readonly number[], width?: number): string[] {
  if (vector.length === 0) return ["(kept at the agent)"];
  const shown = vector.slice(0, MOST_ENTRIES).map((value) => figure(value, 5));
  if (width) return [...shown, `${vector.length > MOST_ENTRIES ? "... " : ""}(${vector.length / width} by ${width})`];
  return vector.length > MOST_ENTRIES ? [...shown, `... (${vector.length} in all)`] : shown;
}

function bytesText(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${figure(bytes / 1000 ** power, 3)} ${["B", "kB", "MB", "GB"][power]}`;
}
