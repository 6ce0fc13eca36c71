import {
  coefficientListing,
  describedListing,
  effectOf,
  factsOf,
} from "../../../../../formats/models/study/frontend.ts";
import type { StudyResult } from "../../../../../shared/problem/statistics/study/view.ts";
import { type Child, facts, h, svg } from "../../dom.ts";
import { extent, significant } from "../../figures.ts";
import { createTable } from "../../table.ts";
import type { Presentation } from "../presentation.ts";

const ROW = 26;
/** Across the plot, in percent: where the terms' names end and the axis does. */
const [LEFT, RIGHT] = [34, 94];
const MOST_LETTERS = 44;

function tableOf(
  title: string,
  { header, rows }: { header: readonly string[]; rows: readonly string[][] },
): HTMLElement {
  const columns = header.map((name, k) => ({ title: name, cell: (row: string[]) => row[k] }));
  const table = createTable(title, columns, rows.length);
  table.show(rows);
  return table.element;
}

/** The intercept is on another scale, and has no line. Ratios stand on a logarithmic axis. */
function forestPlot(study: StudyResult): Child {
  const rows = (study.coefficients ?? []).filter(({ term, low }) => term !== "(Intercept)" && low !== null);
  if (rows.length === 0) return undefined;
  const [least, most] = extent([0, ...rows.flatMap(({ low, high }) => [low ?? 0, high ?? 0])]);
  const x = (value: number | null): string =>
    `${LEFT + ((RIGHT - LEFT) * ((value ?? 0) - least)) / (most - least || 1)}%`;
  const bottom = ROW * rows.length;
  const lines = rows.map((row, k) => {
    const [y, [effect, low, high]] = [ROW * (k + 0.5), effectOf(study, row).map((value) => significant(value, 4))];
    const name =
      row.term.length > MOST_LETTERS ? `${row.term.slice(0, 20)}…${row.term.slice(21 - MOST_LETTERS)}` : row.term;
    return svg(
      "g",
      {},
      svg("title", {}, `${row.term}: ${effect} (${low} to ${high})`),
      svg("text", { x: `${LEFT - 2}%`, y: y + 4, "text-anchor": "end" }, name),
      svg("line", { x1: x(row.low), x2: x(row.high), y1: y, y2: y, class: "interval" }),
      svg("circle", { cx: x(row.estimate), cy: y, r: 4 }),
    );
  });
  const marks = [0, ...[least, most].filter((end) => Math.abs(end) > (most - least) / 10)].map((value) => [
    svg("line", { x1: x(value), x2: x(value), y1: value === 0 ? 0 : bottom, y2: bottom + 5 }),
    svg(
      "text",
      { x: x(value), y: bottom + 19, "text-anchor": "middle" },
      significant(study.ratio ? Math.exp(value) : value, 3),
    ),
  ]);
  const title = `Forest plot: each ${study.ratio ?? "estimate"}, with its 95% interval`;
  const axis = svg("line", { x1: x(least), x2: x(most), y1: bottom, y2: bottom });
  const plot = svg(
    "svg",
    { width: "100%", height: bottom + ROW, role: "img", "aria-label": title },
    axis,
    marks,
    lines,
  );
  return h("section", { class: "card fit forest" }, h("h2", {}, title), plot);
}

export function presentStudy(): Presentation {
  const main = h("div", { class: "stack" });
  return {
    main,
    more: [],
    show({ result: { study } }) {
      if (!study) return;
      const about = h(
        "aside",
        { class: "card fit study", "aria-label": "The study" },
        h("h2", {}, "Study"),
        facts(factsOf(study)),
      );
      main.replaceChildren(tableOf("Coefficients", coefficientListing(study)));
      const rest = h("div", { class: "stack" }, forestPlot(study), tableOf("Table 1", describedListing(study)));
      main.append(h("div", { class: "beside" }, rest, about));
    },
  };
}
