import type { Coefficient, Described, StudyResult } from "../../../shared/problem/statistics/study/view.ts";
import { counted } from "../../../shared/problem/syntax/wording.ts";
import { type Cell, type Frontend, figure, type Listing } from "../frontend.ts";

export const studyFrontend = {
  key: "study",
  noun: "study",
  extensions: [],
  variants: [],
  general: [],
  heading: "Studies:",
  flags: {},
  shows: ({ study }) => study !== undefined,
  summary: ({ study }) =>
    study?.coefficients ? [{ rows: factsOf(study) }, coefficientListing(study), describedListing(study)] : [],
  tables: ({ study }) => (study ? tables(study) : {}),
} as const satisfies Frontend;

export function factsOf(study: StudyResult): [string, string][] {
  const { definition, rows = 0, dropped = 0, events, clusters } = study;
  const { name, family, formula, subset, weights, errors } = definition;
  const facts = {
    study: name,
    model: `${family}: ${formula}`,
    ...{ subset, weights, sites: study.sites.join(", ") },
    rows: `${rows}${events === undefined ? "" : `, with ${counted(events, "event")}`}; ${dropped} left out as incomplete`,
    errors: typeof errors === "object" ? `by ${clusters} clusters of ${errors.cluster}` : errors,
    deviance: `${figure(study.deviance)}, null ${figure(study.nullDeviance)}`,
    "log likelihood": `${figure(study.logLikelihood)}, AIC ${figure(study.aic)}`,
    digest: study.digest,
  };
  return Object.entries(facts).filter((fact): fact is [string, string] => fact[1] !== undefined);
}

/** The estimate and its interval, as ratios if the family has them. */
export function effectOf({ ratio }: StudyResult, { estimate, low, high }: Coefficient): (number | null)[] {
  return [estimate, low, high].map((value) => (ratio && value !== null ? Math.exp(value) : value));
}

export function coefficientListing(study: StudyResult): Required<Listing> {
  const { coefficients = [], ratio } = study;
  const rows = coefficients.map((row) => {
    if (row.estimate === null) return [row.term, "aliased"];
    const [effect, low, high] = effectOf(study, row).map((value) => figure(value, 4));
    const test = [figure(row.stdError, 5), figure(row.statistic, 4), figure(row.pValue, 3)];
    return [row.term, figure(row.estimate), ...test, ...(ratio ? [effect] : []), `${low} to ${high}`];
  });
  const header = ["term", "estimate", "std. error", ratio ? "z" : "t", "p", ...(ratio ? [ratio] : []), "95% interval"];
  return { header, rows, align: `l${"r".repeat(header.length - 2)}`, most: Infinity };
}

/** Table 1, with a column for all rows and one for each group. */
export function describedListing({ described = [], definition }: StudyResult): Required<Listing> {
  const rows = new Map<string, string[]>();
  const add = (label: string, cell: string): unknown => rows.set(label, [...(rows.get(label) ?? []), cell]);
  const text = (count: number | null): string => String(count ?? "withheld");
  const cellOf = ({ level, count, share, mean, sd, withheld }: Described): string => {
    if (level === undefined) return mean === null && withheld ? "withheld" : `${figure(mean, 4)} (${figure(sd, 3)})`;
    return text(count) + (typeof share === "number" ? ` (${(100 * share).toFixed(1)}%)` : "");
  };
  for (const column of new Set(described.map((cell) => cell.column))) {
    const cells = described.filter((cell) => cell.column === column);
    const firsts = cells.filter(({ level }) => level === cells[0].level);
    for (const cell of cells)
      add(cell.level === undefined ? `${column}, mean (SD)` : `${column}: ${cell.level}`, cellOf(cell));
    if (cells[0].level === undefined) for (const { count } of firsts) add(`${column}, rows`, text(count));
    if (firsts.some(({ missing }) => missing !== 0))
      for (const { missing } of firsts) add(`${column}, missing`, text(missing));
  }
  const groups = [...new Set(described.map(({ group }) => group))];
  const header = ["", ...groups.map((group) => (group === null ? "all" : `${definition.describe?.by}: ${group}`))];
  const align = `l${"r".repeat(groups.length)}`;
  return { header, rows: [...rows].map(([label, cells]) => [label, ...cells]), align, most: Infinity };
}

function tables(study: StudyResult): Record<string, Cell[][]> {
  const { definition, digest, coefficients, covariance = [], described, ratio } = study;
  const { rows, dropped, events, clusters, deviance, nullDeviance, logLikelihood, aic } = study;
  const { name, family, formula, subset } = definition;
  const figures = { rows, dropped, events, clusters, deviance, nullDeviance, logLikelihood, aic };
  const summary = [
    ...Object.entries({ name, digest, family, formula, subset, ...figures }),
    ...study.sites.map((site) => ["site", site]),
  ];
  if (!coefficients) return { summary };
  const keys = ["term", "estimate", "stdError", "statistic", "pValue", "low", "high"] as const;
  const cells = ["column", "level", "group", "count", "share", "mean", "sd", "missing"] as const;
  return {
    summary,
    coefficients: [
      [...keys, ...(ratio ? ["ratio", "ratioLow", "ratioHigh"] : [])],
      ...coefficients.map((row) => [...keys.map((key) => row[key]), ...(ratio ? effectOf(study, row) : [])]),
    ],
    covariance: [
      ["term", ...coefficients.map(({ term }) => term)],
      ...covariance.map((row, k) => [coefficients[k].term, ...row]),
    ],
    ...(described && {
      described: [
        [...cells, "withheld"],
        ...described.map((row) => [...cells.map((key) => row[key]), row.withheld && "yes"]),
      ],
    }),
  };
}
