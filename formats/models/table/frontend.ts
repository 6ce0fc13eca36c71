import type { Errors } from "../../../shared/problem/models/table/view.ts";
import { counted, listed } from "../../../shared/problem/syntax/wording.ts";
import type { Result } from "../../../shared/protocol/result.ts";
import { type Cell, type Frontend, figure, type Listing, largestIfMany } from "../frontend.ts";

export const tableFrontend = {
  key: "table",
  noun: "table",
  extensions: ["csv", "tsv", "tab", "libsvm", "svm", "xlsx", "dta"],
  variants: ["logistic", "ridge", "elastic-net", "huber", "svm", "multinomial", "poisson"],
  general: ["agents", "topology"],
  heading: "Tables:",
  flags: {
    target: { takes: "text", argument: "column", help: "the column to predict, by name or number (default: the last)" },
    ignore: {
      takes: "list",
      argument: "columns",
      help: "columns to leave out, by name or number, with commas between",
    },
    categorical: { takes: "list", argument: "columns", help: "columns whose numbers are codes of categories" },
    missing: {
      takes: ["drop", "mean"],
      argument: "policy",
      help: "leave out the rows that have a missing cell, or fill those cells in (default: refuse them)",
    },
    na: {
      takes: "list",
      argument: "codes",
      help: "the cells that count as missing, beside empty ones (default: NA, NaN, ? and the like)",
    },
    numericTarget: { takes: "switch", help: "regress on a target of two numbers as it is, and not as -1 and +1" },
    holdout: {
      takes: "nonnegative",
      argument: "share",
      help: "leave this share of the rows unfitted, and report the error on them",
    },
    l1: { takes: "nonnegative", argument: "weight", help: "weight of the l1 penalty" },
    l2: { takes: "nonnegative", argument: "weight", help: "weight of the squared l2 penalty (default: 1)" },
    delta: { takes: "positive", argument: "width", help: "where the huber loss turns linear" },
    intercept: { takes: "switch", help: "fit a constant too, without a penalty" },
    standardize: { takes: "switch", help: "scale the columns for the fit; weights are reported in the original units" },
    decimal: { takes: ["point", "comma"], argument: "mark", help: "where the file leaves it in doubt" },
    header: {
      takes: "switch",
      help: "the first row names the columns, though it holds numbers",
      negation: "the first row is data",
    },
    sites: { takes: "list", argument: "names", help: "with no file: the sites that take part (default: all)" },
  },
  shows: ({ x, columns }) => Boolean(x && columns),
  summary,
  tables,
} as const satisfies Frontend;

const errorsText = ({ accuracy, rmse, r2 }: Errors): string =>
  [
    ...(accuracy === undefined ? [] : [`accuracy ${(100 * accuracy).toFixed(1)}%`]),
    ...(rmse === undefined ? [] : [`RMSE ${figure(rmse, 4)}`]),
    ...(r2 === undefined ? [] : [`R squared ${figure(r2, 4)}`]),
  ].join(", ");

/** What a user of other tools may not expect. */
function formText({ penalty, columns = [] }: Result): string | undefined {
  if (!penalty) return undefined;
  const used = Object.entries(penalty).filter(([, weight]) => weight > 0);
  const [sizes, flags] = [used.map((entry) => entry.join(" = ")), used.map(([name]) => `--${name} 0`)];
  return [
    used.length > 0 ? `penalised with ${sizes.join(" and ")} (${flags.join(" ")} removes it)` : "no penalty",
    columns.at(-1)?.endsWith("(intercept)") ? "with an intercept" : "no intercept (--intercept adds one)",
  ].join(", ");
}

function summary(result: Result): Listing[] {
  const { fit, x = [], columns = [], dropped } = result;
  const { holdout, missing, standardErrors, intervals } = fit ?? {};
  const facts = [];
  const without = dropped ? `, without those of ${listed(dropped)}` : "";
  if (fit) facts.push(["fit", `${fit.model} of ${fit.target} on ${counted(fit.rows, "row")}${without}`]);
  if (missing)
    facts.push([
      "missing",
      `${counted(missing.dropped, "row")} left out, ${counted(missing.filled, "cell")} filled in${fit?.declined ? `; and every row of ${listed(fit.declined)} left out` : ""}`,
    ]);
  if (fit?.sites) facts.push(["sites", fit.sites.join(", ")]);
  const form = formText(result);
  if (form) facts.push(["model", form]);
  if (fit?.accuracy !== undefined) {
    const classes = fit.classes ? ` (${fit.classes[0]} is -1, ${fit.classes[1]} is +1)` : "";
    facts.push(["accuracy", `${(100 * fit.accuracy).toFixed(1)}% on those rows${classes}`]);
  }
  if (fit?.rmse !== undefined) facts.push(["error", `RMSE ${figure(fit.rmse, 4)}, R squared ${figure(fit.r2, 4)}`]);
  if (holdout) facts.push(["holdout", `${errorsText(holdout)} on ${counted(holdout.rows, "other row")}`]);
  const rows = largestIfMany(x).map(([k, weight]) => [
    ...[columns[k], figure(weight)],
    ...(fit?.aliased?.includes(columns[k])
      ? ["aliased"]
      : standardErrors && intervals
        ? [figure(standardErrors[k], 4), intervals[k].map((end) => figure(end, 4)).join(" to ")]
        : []),
  ]);
  const byAgent = holdout?.agents.map((own) => [own.agent, String(own.rows), errorsText(own)]) ?? [];
  return [
    { rows: facts },
    { header: ["agent", "rows held out", "error"], rows: byAgent, align: "lr" },
    { header: ["column", "weight", ...(standardErrors ? ["standard error", "95% interval"] : [])], rows, align: "lrr" },
  ];
}

function tables({ x = [], columns = [], fit, penalty }: Result): Record<string, Cell[][]> {
  const { model, target, rows, accuracy, rmse, r2, classes, missing, holdout, standardErrors, intervals } = fit ?? {};
  const held = holdout && [{ ...holdout, agent: "(all)" }, ...holdout.agents];
  return {
    summary: Object.entries({
      ...{ model, target, rows, accuracy, rmse, r2, negative: classes?.[0], positive: classes?.[1] },
      ...{ rows_dropped: missing?.dropped, cells_filled: missing?.filled, ...penalty, sites: fit?.sites?.join(", ") },
    }),
    weights: [
      ["column", "weight", ...(standardErrors ? ["standard_error", "lower_95", "upper_95"] : [])],
      ...x.map((weight, k) => [
        columns[k],
        weight,
        ...(standardErrors && intervals ? [standardErrors[k], ...intervals[k]] : []),
      ]),
    ],
    ...(held && {
      holdout: [
        ["agent", "rows", "accuracy", "rmse", "r2"],
        ...held.map((own) => [own.agent, own.rows, own.accuracy, own.rmse, own.r2]),
      ],
    }),
  };
}
