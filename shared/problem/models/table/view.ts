import * as z from "zod";
import { tableModels } from "../../statistics/families/catalogue.ts";

/** How one column of a file becomes numbers. */
export const featureSchema = z.strictObject({
  name: z.string(),
  kind: z.enum(["number", "date", "text"]),
  /** Of text. Each but the first has a 0/1 column. */
  levels: z.array(z.string()).optional(),
  /** The first level has a column too. Without an intercept, the first feature of text is so. */
  isFull: z.boolean().optional(),
  /** Its numeric levels are spelt as in the file. In fits of the first releases they are the numbers. */
  isVerbatim: z.boolean().optional(),
  /** Of dates such as 01/02/2024. */
  dayFirst: z.boolean().optional(),
  /** What stands in for a missing cell, in each of its columns. */
  fill: z.array(z.number()).optional(),
});

/** The rows that were left out for a missing cell, and the cells that were filled in. */
const missingSchema = z.strictObject({ policy: z.enum(["drop", "mean"]), dropped: z.int(), filled: z.int() });

export const penaltySchema = z.strictObject({ l1: z.number(), l2: z.number() });

/**
 * A problem's `table` key: what its vector means. Each agent's rows are the matrices of its cost term `loss`, and any
 * that it holds out are those of `holdout`, whose weight is 0.
 */
export const tableViewSchema = z.strictObject({
  model: z.enum(tableModels),
  /** One name for each weight. With `intercept`, the last is the intercept's. */
  columns: z.array(z.string()),
  target: z.string(),
  intercept: z.boolean(),
  /** For a target of two values, those that became -1 and +1. */
  classes: z.tuple([z.string(), z.string()]).optional(),
  /** For multinomial: the classes. The weights of each stand together. */
  categories: z.array(z.string()).optional(),
  /** Absent if every column is a number and none is filled in. */
  features: z.array(featureSchema).optional(),
  missing: missingSchema.optional(),
  /** By the position of an agent, its share of the rows dropped and of the cells filled. */
  missingShares: z.array(z.tuple([z.int(), z.int()])).optional(),
  /** The missing codes, if they are not the usual ones. */
  na: z.array(z.string()).optional(),
  penalty: penaltySchema.optional(),
  /** Sites that take part. */
  sites: z.array(z.string()).optional(),
  /** Sites that had too few rows to take part. */
  declined: z.array(z.string()).optional(),
  /** Where the weights are split, their owners in column order. */
  owners: z.array(z.string()).optional(),
});

/** A problem's `standardize` key: the penalties act on each weight times the standard deviation of its column. */
export const standardizeSchema = z.strictObject({
  /** The last column is all ones, and its weight is not penalised. */
  intercept: z.boolean(),
  /** Where the weights are split: each owner and its number of weights, in column order. */
  owners: z.array(z.tuple([z.string(), z.int().positive()])).optional(),
});

const errorsSchema = z.object({
  rows: z.int(),
  /** For a target of classes: the share of rows whose class is predicted. */
  accuracy: z.number().optional(),
  /** For a regression: the root mean square error, and R squared where the target varies. */
  rmse: z.number().optional(),
  r2: z.number().optional(),
});

/** A result's `fit` key: how well the weights fit the rows that they were fitted to. */
export const tableFitSchema = errorsSchema.extend({
  model: z.enum(tableModels),
  target: z.string(),
  classes: z.tuple([z.string(), z.string()]).optional(),
  categories: z.array(z.string()).optional(),
  missing: missingSchema.optional(),
  na: z.array(z.string()).optional(),
  /** Of a fit over sites: those whose rows it has, and those that had too few. */
  sites: z.array(z.string()).optional(),
  declined: z.array(z.string()).optional(),
  /** The columns that are constant but for rounding, and so repeat the intercept. Their weights are 0. */
  aliased: z.array(z.string()).optional(),
  holdout: errorsSchema.extend({ agents: z.array(errorsSchema.extend({ agent: z.string() })) }).optional(),
  /** Of a solved fit without penalties, by weight. The intervals are at 95%. */
  standardErrors: z.array(z.number()).optional(),
  intervals: z.array(z.tuple([z.number(), z.number()])).optional(),
});

/** What an agent's share says of the fit. All but `ownHoldout` is the same at every agent. */
export const figuresSchema = z.object({
  fitted: errorsSchema,
  holdout: errorsSchema,
  ownHoldout: errorsSchema,
  standardErrors: z.array(z.number()).optional(),
  remark: z.string().optional(),
  aliased: z.array(z.string()).optional(),
});

export type Feature = z.infer<typeof featureSchema>;
export type TableView = z.infer<typeof tableViewSchema>;
export type Errors = z.infer<typeof errorsSchema>;
export type TableFit = z.infer<typeof tableFitSchema>;
export type Figures = z.infer<typeof figuresSchema>;
