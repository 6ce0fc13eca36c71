import { basename, dirname, extname, join } from "node:path";
import type { Frontend } from "../formats/models/frontend.ts";
import { frontendOf } from "../formats/models/frontends.ts";
import { resultTables } from "../formats/result-tables.ts";
import type { RegistryClient } from "../services/common/registry-client.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { OutputFlags } from "./flags.ts";
import { print, printJson } from "./output.ts";
import { requireFolder, requireWritable, writeOutput, writeOutputs } from "./output-files.ts";
import { reportOfRun, saveReport } from "./report.ts";
import { type SummaryContext, summaryLines } from "./summary.ts";

/** Call before the work, so that none of it is done for a file that cannot be written. */
export function checkOutputs({ out, csv, report }: OutputFlags): void {
  if (csv !== undefined) requireFolder("--csv", csv, ["summary.csv"]);
  if (out !== undefined) requireWritable("--out", out);
  if (report !== undefined) requireWritable("--report", report);
}

export function printResult(result: Result, flags: OutputFlags, context?: SummaryContext): void {
  if (flags.json) printJson(result);
  else print(summaryLines(result, context));
}

function solvedFileOf(result: Result, out = ""): Frontend["solvedFile"] {
  const file = frontendOf(result)?.solvedFile;
  return file?.extension === extname(out).toLowerCase() ? file : undefined;
}

export function saveResult(result: Result, { out, csv }: OutputFlags, context?: SummaryContext): void {
  try {
    if (csv !== undefined) writeOutputs("--csv", csv, resultTables(result, context?.views));
  } finally {
    // Only the result tells which tables there are, so one may be refused this late.
    if (out !== undefined) {
      const own = solvedFileOf(result, out)?.texts(result, context?.views ?? {}, basename(out, extname(out)));
      for (const [stem, text] of own ?? [])
        writeOutput("--out", own?.length === 1 ? out : join(dirname(out), stem + extname(out)), text);
      if (!own) writeOutput("--out", out, `${JSON.stringify(result)}\n`);
    }
  }
}

export function exitStatusOf({ status }: Result): number {
  return status === "solved" ? 0 : 1;
}

export async function deliverResult(
  client: RegistryClient,
  id: string,
  result: Result,
  flags: OutputFlags,
): Promise<void> {
  printResult(result, flags);
  // The registry keeps the views of the latest revision only.
  const snapshot = solvedFileOf(result, flags.out) && (await client.snapshot(id));
  saveResult(result, flags, snapshot?.run.revision === result.revision ? { views: snapshot.views } : undefined);
  if (flags.report !== undefined) await saveReport(flags.report, await reportOfRun(client, id, result));
  process.exitCode = exitStatusOf(result);
}
