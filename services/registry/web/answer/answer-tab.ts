import { button, type Child, h, patch, placeholder } from "../dom.ts";
import type { Places } from "../graph/layout.ts";
import { notice } from "../notice.ts";
import { type Answer, type Controls, hasEnded, hasPoint, type RunState } from "../run-state.ts";
import { ENDINGS } from "../status.ts";
import type { Tab } from "../tabs.ts";
import { onThemeChange } from "../theme.ts";
import { presentGrid } from "./grid/presentation.ts";
import type { Presentation } from "./presentation.ts";
import { presentProgram } from "./program/presentation.ts";
import { presentStudy } from "./study/presentation.ts";
import { presentWeights } from "./table/presentation.ts";
import { presentTrajectories } from "./trajectories.ts";
import { presentVectors } from "./vectors.ts";

/** The first that fits an answer shows it. */
const presenters: [
  fits: (answer: Answer) => unknown,
  present: (places: Places, signal: AbortSignal) => Presentation,
][] = [
  [({ result, views }) => result.grid?.ac && views.grid, (places, signal) => presentGrid(places, signal, true)],
  [({ result, views }) => result.grid && views.grid, (places, signal) => presentGrid(places, signal, false)],
  [({ result }) => result.study, presentStudy],
  [({ result }) => result.program, presentProgram],
  [({ result }) => result.x && result.columns, presentWeights],
  [
    ({ result, views }) => views.display?.trajectory?.length && Object.values(result.agents).some(({ x }) => x.length),
    (_, signal) => presentTrajectories(signal),
  ],
  [() => true, presentVectors],
];

function absence({ answer, run }: RunState): Child {
  if (answer) {
    const why = answer.result.message ?? "The agents ended with no point worth showing.";
    return placeholder(`No answer: ${ENDINGS[answer.result.status].word.toLowerCase()}`, h("p", {}, why));
  }
  if (hasEnded(run)) return placeholder("No answer", h("p", {}, run.failure?.message));
  return placeholder(
    "No answer yet",
    h("p", {}, "It appears once the agents have checked one point together, or the run is cancelled."),
  );
}

function caveats({ result, isExact, views }: Answer, { run }: RunState, { showRevision }: Controls): Child {
  const isOld = result.revision < (run.answered ?? 0);
  return [
    result.status !== "solved" && notice("warn", "Not solved.", "This is the best point that the agents checked."),
    isOld &&
      notice(
        "info",
        `Revision ${result.revision} of ${run.revision}.`,
        !isExact && views.grid && "Its loads and limits are not kept. ",
        showRevision && button("Show the latest", () => showRevision(undefined), { class: "link" }),
      ),
  ];
}

export function createAnswerTab(places: Places, signal: AbortSignal): Tab {
  const made = new Map<number, Presentation>();
  const [notes, empty] = [h("div", { class: "notices" }), h("div", { class: "card vacant" })];
  const [main, more] = [h("div", { class: "stack" }), h("div", { class: "tables" })];
  let shown: Answer | undefined;
  let mounted: HTMLElement | undefined;
  onThemeChange(() => {
    shown = undefined;
  }, signal);

  function mount(element: HTMLElement, rest: readonly HTMLElement[]): void {
    if (mounted === element) return;
    mounted = element;
    main.replaceChildren(notes, element);
    more.replaceChildren(...rest);
  }

  return {
    title: "Answer",
    main,
    more,
    show(state, controls) {
      const answer = state.answer && hasPoint(state.answer.result) ? state.answer : undefined;
      patch(notes, answer && caveats(answer, state, controls));
      if (!answer) {
        patch(empty, absence(state));
        mount(empty, []);
        return;
      }
      const kind = presenters.findIndex(([fits]) => fits(answer));
      const presentation = made.get(kind) ?? presenters[kind][1](places, signal);
      made.set(kind, presentation);
      mount(presentation.main, presentation.more);
      if (answer !== shown) presentation.show(answer, state.topology.links);
      shown = answer;
    },
  };
}
