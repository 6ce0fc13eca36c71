import { resultTables } from "../../../formats/result-tables.ts";
import { button, type Child, facts, h, saveFile } from "./dom.ts";
import { count, counted, duration, extent } from "./figures.ts";
import { icon } from "./icons.ts";
import { notice } from "./notice.ts";
import { type Answer, type Controls, hasEnded, hasPoint, objectiveText, type RunState } from "./run-state.ts";
import { badge, badgeOf, ENDINGS } from "./status.ts";

function downloads({ run }: RunState, { result, views, isExact }: Answer, menu: HTMLElement): Child {
  const name = (run.name ?? run.id).replace(/[^\p{L}\p{N}_-]+/gu, "-").slice(0, 80);
  const stem = `${name}${run.open ? `-revision-${result.revision}` : ""}`;
  const saveJson = (): void => saveFile(`${stem}.json`, `${JSON.stringify(result)}\n`, "application/json");
  // The tables are made only when the menu opens: a large grid's take longer than a frame.
  const fillMenu = (): void => {
    const tables = [...resultTables(result, isExact ? views : {})];
    menu.replaceChildren(
      ...tables.map(([file, text]) =>
        button(file, () => saveFile(`${stem}-${file}`, text, "text/csv"), { class: "quiet" }),
      ),
    );
  };
  return [
    button([icon("download"), "Result"], saveJson, { "data-key": "json", "aria-label": "Download the result as JSON" }),
    button([icon("download"), "CSV"], fillMenu, {
      "data-key": "csv",
      popovertarget: menu.id,
      "aria-label": "Download a table as CSV",
    }),
  ];
}

export function runTitle(state: RunState): Child {
  const { run, isSimulated } = state;
  const about = [
    run.settings.method,
    counted(run.agents, "agent"),
    isSimulated ? "simulated" : run.hosts.length > 0 && counted(run.hosts.length, "host"),
    run.private && "private parts",
    run.settings.masked && "masked sums",
    run.settings.control && "control run",
    run.open && `revision ${run.revision}`,
    !isSimulated && `run ${run.id}`,
  ];
  return [
    h(
      "div",
      { class: "title" },
      h("h1", {}, run.name || "Unnamed run"),
      h("span", { role: "status" }, badge(badgeOf(run))),
    ),
    h("p", { class: "muted" }, about.filter(Boolean).join(" · ")),
  ];
}

/** `menu` is a popover, for the list of CSV files. */
export function runActions(state: RunState, { cancel }: Controls, menu: HTMLElement): Child {
  const { run, answer } = state;
  const canCancel = cancel && !hasEnded(run) && run.state !== "stopping";
  return [
    // While a revision is being solved, the answer and the downloads are those of an earlier one.
    answer && run.open && h("span", { class: "note" }, `Answer of revision ${answer.result.revision}`),
    canCancel && button("Cancel run", cancel, { class: "danger", "data-key": "cancel" }),
    answer && downloads(state, answer, menu),
  ];
}

/** Of the current revision. The clock runs on between checks, and through a stall. */
function elapsedMs({ run, history, now }: RunState): number | undefined {
  const last = history.at(-1);
  if (run.state === "running" && now !== undefined && last?.revision === run.revision)
    return 1000 * last.seconds + Math.max(0, now - last.at);
  return run.progress && 1000 * run.progress.seconds;
}

export function runFigures(state: RunState): Child {
  const { run, views, answer, details, isSimulated } = state;
  const { objective, round } = run.progress ?? {};
  const isMeaningless = answer?.result.revision === run.revision && !hasPoint(answer.result);
  const shown = isMeaningless ? undefined : objective;
  return facts(
    [
      ["Objective", objectiveText(shown, views)],
      ["Round", count(round ?? (details.length > 0 ? extent(details.map((own) => own.round))[1] : undefined))],
      [isSimulated ? "Virtual time" : "Time", duration(elapsedMs(state))],
    ],
    "figures",
  );
}

export function runHoldUp({ run }: RunState): Child {
  const isStepping = run.settings.control && run.state === "running";
  return [
    isStepping &&
      notice("info", "A control run.", "It has no result: each party steps its own host, and gets its plan there."),
    run.waitingFor && notice("warn", isStepping ? "The others go on." : "", run.waitingFor),
  ];
}

export function runNotices({ run, answer }: RunState): Child {
  const result = answer?.result.revision === run.revision ? answer.result : undefined;
  const ending = result && ENDINGS[result.status];
  const tone = ending?.tone === "bad" || ending?.tone === "warn" ? ending.tone : "info";
  return [
    run.failure && notice("bad", `${badgeOf(run).word}.`, run.failure.message),
    result?.message && notice(tone, `${ending?.word}.`, result.message),
    result?.dropped && notice("warn", "Some agents were left out:", result.dropped.join(", ")),
    answer?.result.remarks?.map((remark) => notice("info", "", remark)),
  ];
}
