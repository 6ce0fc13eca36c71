import * as z from "zod";
import { checkedBy, isMap } from "../../syntax/checking.ts";
import type { Outcome } from "../families/family.ts";
import { type Study, studySchema } from "./definition.ts";
import type { Variable } from "./formula.ts";

/** A part's `study` key. It is public, and the same at every site but for the order of `dot`. */
export const studyViewSchema = z.object({
  digest: z.string(),
  definition: studySchema as z.ZodType<Study>,
  /** The table's columns, if the formula has a dot. */
  dot: z.array(z.string()).optional(),
  hasSiteColumn: z.boolean().optional(),
});

/** A part's `records` key: the site's rows, as the study reads them. They never leave its host. */
export interface Records extends Outcome {
  /** The site's own, whatever a plan may say. */
  readonly view: StudyView;
  /** Its hosts are no members, so they have no keys to pin. */
  readonly isRehearsal?: boolean;
  readonly minCell: number;
  /** The rows of the subset that were left out as incomplete. */
  readonly dropped: number;
  readonly offset: Float64Array;
  readonly clusters?: Float64Array;
  readonly variables: Readonly<Record<string, Variable>>;
  /** Over all rows of the subset: the columns to describe, and then any that they are described by. */
  readonly described: readonly Variable[];
}

/** Typed arrays come from no file and no request. */
export const recordsSchema = checkedBy<Records>("records", z.never, (value) =>
  isMap(value) && value.y instanceof Float64Array
    ? undefined
    : { path: [], cause: "only a site makes these, of its table" },
);

/** Null where it is withheld, or there is none. */
const figure = z.number().nullable();

const describedSchema = z.object({
  column: z.string(),
  /** Of a factor. */
  level: z.string().optional(),
  /** A level of `by`, or null for all rows. */
  group: z.string().nullable(),
  /** The rows that have this level, or any number. */
  count: figure,
  /** Of the group's rows that have a level. */
  share: figure.optional(),
  mean: figure.optional(),
  sd: figure.optional(),
  missing: figure,
  withheld: z.literal(true).optional(),
});

/** What the sites work out together. */
const findingsSchema = z.object({
  rows: z.int(),
  dropped: z.int(),
  events: z.int().optional(),
  clusters: z.int().optional(),
  /** The largest that the study or a site asked for. */
  minCell: z.int(),
  /** By factor of the formula, the levels that the design has. */
  levels: z.record(z.string(), z.array(z.string())),
  covariance: z.array(z.array(figure)),
  deviance: z.number(),
  nullDeviance: figure,
  logLikelihood: figure,
  aic: figure,
  described: z.array(describedSchema).optional(),
});

export const figuresSchema = z.object({
  /** The kinds of sums that this site has sent. */
  sent: z.array(z.string()),
  /** Only with a proof of the optimum. */
  fit: findingsSchema.extend({ estimates: z.array(z.tuple([z.string(), figure])) }).optional(),
});

const coefficientSchema = z.object({
  term: z.string(),
  ...{ estimate: figure, stdError: figure, statistic: figure, pValue: figure, low: figure, high: figure },
});

/** A result's `study` key. Unless the run is `solved` it says only which study that was. */
export const studyResultSchema = z.object({
  ...studyViewSchema.shape,
  sites: z.array(z.string()),
  /** What the exponential of an estimate is. */
  ratio: z.string().optional(),
  coefficients: z.array(coefficientSchema).optional(),
  ...findingsSchema.partial().shape,
});

export type StudyView = z.infer<typeof studyViewSchema>;
export type Described = z.infer<typeof describedSchema>;
export type Figures = z.infer<typeof figuresSchema>;
export type Coefficient = z.infer<typeof coefficientSchema>;
export type StudyResult = z.infer<typeof studyResultSchema>;
