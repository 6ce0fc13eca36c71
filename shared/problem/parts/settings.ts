import * as z from "zod";

const milliseconds = z
  .number()
  .min(0)
  .max(2 ** 31 - 1);
export const probability = z.number().min(0).max(1);

/** What is done to the frames on a link. Settings, the routes and chaos all describe a fault by these. */
export const impairmentsSchema = z.strictObject({
  delayMs: milliseconds.default(0),
  /** Each delay is uniform within this of `delayMs`. */
  jitterMs: milliseconds.default(0),
  loss: probability.default(0),
  repeat: probability.default(0),
  /** The share of frames that are held back until later ones have passed them. */
  reorder: probability.default(0),
});

export const faultsSchema = impairmentsSchema.extend({
  /** Times count from the start of the run. Without `untilMs` a cut never heals. */
  cuts: z
    .array(
      z.strictObject({
        between: z.tuple([z.string(), z.string()]),
        fromMs: milliseconds.default(0),
        untilMs: milliseconds.optional(),
      }),
    )
    .default([]),
  /** Agents that take at least `paceMs` for a round. */
  slow: z.array(z.strictObject({ agent: z.string(), paceMs: milliseconds })).default([]),
});

export const settingsSchema = z.strictObject({
  method: z.string().default("auto"),
  /** 0 never stops. */
  tol: z.number().min(0).lt(1).default(1e-6),
  maxRounds: z
    .int()
    .min(1)
    .max(2 ** 30)
    .optional(),
  timeoutMs: milliseconds.positive().optional(),
  staleness: z.int().min(0).max(1000).default(2),
  /** A number multiplies the proved steps. */
  steps: z.union([z.enum(["proved", "nominal"]), z.number().positive()]).default("proved"),
  /** The method's own parameters. */
  set: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).default({}),
  paceMs: milliseconds.default(0),
  seed: z
    .int()
    .min(0)
    .max(2 ** 32 - 1)
    .default(1),
  faults: faultsSchema.optional(),
  /** How long a run may stay cut apart before it ends `disconnected`. */
  disconnectAfterMs: milliseconds.positive().default(120_000),
  /** The agents exchange only sums, under masks. */
  masked: z.boolean().optional(),
  /** The verdict is on the problem with its rounded matrices repaired. */
  nearestConvex: z.boolean().optional(),
  /** The run seeks no verdict, and takes steps at its hosts until it is cancelled. */
  control: z.boolean().optional(),
});

export type Impairments = z.infer<typeof impairmentsSchema>;
export type Faults = z.infer<typeof faultsSchema>;
export type Settings = z.infer<typeof settingsSchema>;
