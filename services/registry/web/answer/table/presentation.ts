import { facts, h, patch } from "../../dom.ts";
import { count, extent, percent, significant } from "../../figures.ts";
import { bar, createTable, numberColumn } from "../../table.ts";
import type { Presentation } from "../presentation.ts";

interface Weight {
  readonly name: string;
  readonly value: number;
  readonly interval?: readonly [number, number];
  /** Where the bar starts and ends on its track. The intercept is on another scale, and has none. */
  readonly span?: readonly [number, number];
}

const MOST_AGENTS = 12;

export function presentWeights(): Presentation {
  const table = createTable<Weight>(
    "Weights",
    [
      { title: "Column", cell: ({ name }) => name },
      numberColumn("Weight", ({ value }) => value, significant),
      {
        title: "Sign and size",
        isWide: true,
        cell: ({ value, span, interval }) => [
          span && bar(span[0], span[1], value < 0 ? "open negative" : "open"),
          interval && h("span", { class: "muted" }, `95%: ${interval.map((end) => significant(end, 4)).join(" to ")}`),
        ],
      },
    ],
    50,
  );
  const panel = h("aside", { class: "card fit", "aria-label": "The fit" });
  return {
    main: h("div", { class: "beside" }, table.element, panel),
    more: [],
    show({ result: { x = [], columns = [], fit, penalty }, views }) {
      const isSlope = (k: number): boolean =>
        !views.table?.intercept || (k + 1) % (x.length / (fit?.categories?.length ?? 1)) !== 0;
      const slopes = x.filter((_, k) => isSlope(k));
      const [low, high] = extent([0, ...slopes]);
      const place = (value: number): number => (value - low) / (high - low || 1);
      const weights = x.map(
        (value, k): Weight => ({
          name: columns[k],
          value,
          interval: fit?.intervals?.[k],
          span: isSlope(k) ? [place(0), place(value)] : undefined,
        }),
      );
      table.show(weights.sort((a, b) => Number(!a.span) - Number(!b.span) || Math.abs(b.value) - Math.abs(a.value)));
      const figures = facts([
        ["Model", fit?.model],
        ["Penalty", penalty && `L1 ${penalty.l1}, L2 ${penalty.l2}`],
        ["Intercept", views.table && (views.table.intercept ? "yes" : "none")],
        ["Sites", fit?.sites?.join(", ")],
        ["Target", fit?.target],
        ["Rows", fit && count(fit.rows)],
        ["Rows left out", fit?.missing && count(fit.missing.dropped)],
        ["Cells filled in", fit?.missing && count(fit.missing.filled)],
        ["Columns", count(slopes.length)],
        ["Class −1", fit?.classes?.[0]],
        ["Class +1", fit?.classes?.[1]],
        ["Accuracy", fit?.accuracy !== undefined && percent(fit.accuracy, 1)],
        ["RMS error", fit?.rmse !== undefined && significant(fit.rmse, 4)],
        ["R²", fit?.r2 !== undefined && significant(fit.r2, 4)],
        ...(fit?.holdout ? [{ ...fit.holdout, agent: "all" }, ...fit.holdout.agents.slice(0, MOST_AGENTS)] : []).map(
          ({ agent, rows, accuracy, rmse }): [string, string] => [
            `Held out, ${agent}`,
            `${rmse === undefined ? percent(accuracy, 1) : `RMS error ${significant(rmse, 4)}`} of ${count(rows)} rows`,
          ],
        ),
      ]);
      const hint =
        "Measured on the rows that were fitted, unless held out. Weights are in the columns' own units, largest first.";
      patch(panel, h("h2", {}, "Fit"), figures, h("p", { class: "hint" }, hint));
    },
  };
}
