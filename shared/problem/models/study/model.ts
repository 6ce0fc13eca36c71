import { familyOf } from "../../statistics/families/catalogue.ts";
import { halfWidth, pValue } from "../../statistics/families/wald.ts";
import { SITE, sitesOf } from "../../statistics/study/definition.ts";
import {
  type Coefficient,
  figuresSchema,
  type StudyResult,
  type StudyView,
  studyResultSchema,
  studyViewSchema,
} from "../../statistics/study/view.ts";
import { listed } from "../../syntax/wording.ts";
import type { Model } from "../model.ts";

const written = { study: studyViewSchema.optional().describe("Written by a site of a study.") };
const keys = { problem: written, part: written, update: {}, result: { study: studyResultSchema.optional() } };

export const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);

function answer(view: StudyView, shared: ReadonlyMap<string, unknown>): { study: StudyResult; remarks?: string[] } {
  const study = { ...view, sites: sitesOf(view.definition) };
  const fit = figuresSchema.safeParse([...shared.values()][0]).data?.fit;
  if (!fit) return { study };
  const { estimates, ...findings } = fit;
  const { ratio, hasDispersion } = familyOf(view.definition.family);
  const aliased = estimates.flatMap(([term, estimate]) => (estimate === null ? term : []));
  const freedom = hasDispersion ? fit.rows - estimates.length + aliased.length : Infinity;
  const coefficients = estimates.map(([term, estimate], k): Coefficient => {
    const [value, error] = [estimate ?? Number.NaN, Math.sqrt(fit.covariance[k][k] ?? Number.NaN)];
    const [statistic, reach] = [value / error, halfWidth(freedom) * error];
    return {
      ...{ term, estimate, stdError: finite(error), statistic: finite(statistic) },
      ...{ pValue: finite(pValue(statistic, freedom)), low: finite(value - reach), high: finite(value + reach) },
    };
  });
  const remarks = [];
  if (aliased.length > 0) remarks.push(`Aliased with the terms before them, so not estimated: ${listed(aliased)}.`);
  if (fit.described && fit.dropped > 0 && fit.dropped < fit.minCell)
    remarks.push(
      "Table 1 has a few rows that the fit leaves out, and the two together may disclose those. A subset can exclude them.",
    );
  return {
    study: { ...study, ...(ratio && { ratio }), coefficients, ...findings },
    remarks,
  };
}

/** Why two sites do not mean the same by the study, if they do not. */
export function difference(a: StudyView | undefined, b: StudyView | undefined): string | undefined {
  if (a?.digest !== b?.digest) return "they are not of one study";
  if (a?.hasSiteColumn !== b?.hasSiteColumn) return `only one of their tables has a column called ${SITE}`;
  const [these, those] = [a?.dot ?? [], b?.dot ?? []];
  const lone = [...these, ...those].filter((name) => !these.includes(name) || !those.includes(name));
  return lone.length > 0 ? `the formula's dot takes in ${listed(lone)}, which only one of them has` : undefined;
}

export const studyModel: Model<StudyView, typeof keys> = {
  key: "study",
  keys,
  answer: (view, _, figures) => answer(view, figures),
  misfit: (a, b) => difference(a.study, b.study),
};
