// What solve, simulate and submit share: showing a run as it goes, and putting out its results.

import { figure } from "../formats/models/frontend.ts";
import { readScenarioFile } from "../formats/update-file.ts";
import type { RunControl, ScenarioStep } from "../library/options.ts";
import type { Report } from "../services/registry/page/messages.ts";
import { inTerms } from "../shared/problem/documents/update.ts";
import { type Views, viewsIn } from "../shared/problem/models/catalogue.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { counted } from "../shared/problem/syntax/wording.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { OutputFlags, ScenarioFlags } from "./flags.ts";
import { print, printJson } from "./output.ts";
import { saveReport } from "./report.ts";
import { exitStatusOf, printResult, saveResult } from "./result-output.ts";
import { statusLine } from "./status-line.ts";
import { objectiveText, summaryLines } from "./summary.ts";

export type KeepReport = (report: Report) => Promise<void>;

export interface Conducted {
  readonly signal: AbortSignal;
  readonly views: Views | undefined;
  /** Asked at the end, for the summary. */
  where(): string;
  /** `keepReport` is given if the user wants a report, and takes that of the last result. */
  run(control: RunControl, keepReport: KeepReport | undefined): Promise<Result>;
}

export async function conduct(flags: OutputFlags & ScenarioFlags, conducted: Conducted): Promise<void> {
  if (flags.loop && flags.scenario === undefined) throw new InputError("--loop needs --scenario FILE");
  const scenario = flags.scenario === undefined ? undefined : readScenarioFile(flags.scenario);
  const status = statusLine();
  let views = conducted.views && viewsIn(conducted.views);
  let refusals = 0;
  let isUnread = false;
  // A loop has no other end, so once nobody reads it, it stops as at Ctrl-C.
  if (flags.loop ?? scenario?.loop) {
    process.stdout.once("error", () => {
      isUnread = !conducted.signal.aborted && process.emit("SIGINT");
    });
  }

  function onResult(result: Result, step: ScenarioStep | undefined): void {
    status.clear();
    if (step && views) ({ views } = inTerms(step.update, views));
    // Printed before it is saved, so that a disk that has filled up loses no answer.
    if (!scenario) printResult(result, flags, { views, where: conducted.where() });
    else if (flags.json) printJson(result);
    else print([revisionLine(result, step)]);
    saveResult(result, flags, { views });
  }

  function onRefusal(error: Error, { step, label }: ScenarioStep): void {
    refusals++;
    status.notice(`${flags.scenario}: steps[${step}]${label ? ` (${label})` : ""} is left out: ${error.message}`);
  }

  function reportKeeper(path: string): KeepReport {
    // Of private parts, only this process has the views.
    return ({ snapshot, ...rest }) =>
      saveReport(path, { ...rest, snapshot: { ...snapshot, views: { ...views, ...snapshot.views } } });
  }

  try {
    const keepReport = flags.report === undefined ? undefined : reportKeeper(flags.report);
    const { signal } = conducted;
    const observers = { onProgress: status.progress, onNotice: status.notice, onResult, onRefusal };
    const last = await conducted.run({ signal, scenario, loop: flags.loop, ...observers }, keepReport);
    if (scenario && !flags.json) print(["", ...summaryLines(last, { views, where: conducted.where() })]);
    if (!isUnread) process.exitCode = refusals > 0 ? 2 : exitStatusOf(last);
  } finally {
    status.clear();
  }
}

function revisionLine(result: Result, step: ScenarioStep | undefined): string {
  const { revision, status, rounds, seconds, message } = result;
  return [
    `revision ${String(revision).padEnd(3)}`,
    status,
    ...(status === "solved" ? [objectiveText(result)] : []),
    `${counted(rounds, "round")}, ${figure(seconds, 2)} s`,
    ...(step?.label ? [step.label] : []),
    ...(message ? [`(${message})`] : []),
  ].join("  ");
}
