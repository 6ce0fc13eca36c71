import * as z from "zod";

const busId = z.int();
/** null is no bound. */
const bound = z.number().nullable();

/** In $/h of MW: a P^2 + b P + c, or convex through the points and extended straight, or in AC any polynomial, highest power first. */
const costSchema = z.union([
  z.strictObject({ polynomial: z.tuple([z.number().min(0), z.number(), z.number()]) }),
  z.strictObject({ points: z.array(z.tuple([z.number(), z.number()])).min(2) }),
  z.strictObject({ coefficients: z.array(z.number()).min(3) }),
]);

const range = z.tuple([bound, bound]);

const busSchema = z.strictObject({
  id: busId,
  name: z.string().optional(),
  /** Whose bus it is; null for an isolated bus (type 4), which is left out with all that touches it. */
  agent: z.string().nullable(),
  /** MW now, and in the case file. */
  load: z.number(),
  caseLoad: z.number(),
  /** MW drawn by the shunt conductance. */
  shunt: z.number(),
  reference: z.boolean(),
  /** Degrees. A reference bus keeps it. */
  angle: z.number(),
  /** MVAr of load now and in the case file, MVAr that the shunt gives at 1 per unit, and the voltage's range. */
  ac: z.strictObject({ load: z.number(), caseLoad: z.number(), shunt: z.number(), voltage: range }).optional(),
});

const generatorSchema = z.strictObject({
  bus: busId,
  inService: z.boolean(),
  /** MW. */
  min: bound,
  max: bound,
  cost: costSchema,
  /** Why equipment that the case has out of service could not be put in. */
  defect: z.string().optional(),
  ac: z
    .strictObject({
      /** MVAr, and their cost. */
      range,
      cost: costSchema.optional(),
      /** A capability curve or a fixed power factor: each holds Q - slope P in a range of MVAr. */
      lines: z.array(z.strictObject({ slope: z.number(), range })).optional(),
    })
    .optional(),
});

const branchSchema = z.strictObject({
  from: busId,
  to: busId,
  inService: z.boolean(),
  /** Per unit, times the tap ratio. */
  reactance: z.number(),
  /** Degrees. */
  shift: z.number(),
  /** MW either way, or in AC MVA at either end. */
  limit: bound,
  /** Degrees, of the from bus less the to bus. */
  minAngle: bound,
  maxAngle: bound,
  defect: z.string().optional(),
  /** Per unit. The tap is at the from end. */
  ac: z.strictObject({ resistance: z.number(), charging: z.number(), ratio: z.number().positive() }).optional(),
});

/** It takes P MW at `from`, and delivers P - fixedLoss - lossFactor P at `to`. */
const dcLineSchema = generatorSchema.omit({ bus: true }).extend({
  from: busId,
  to: busId,
  fixedLoss: z.number(),
  lossFactor: z.number(),
  /** The MVAr that each terminal can give its bus. */
  ac: z.strictObject({ from: range, to: range }).optional(),
});

/** A problem's `grid` key: the grid as it stands, in the user's units. Each list follows the rows of the case's table. */
export const gridViewSchema = z.strictObject({
  /** With it, all that can be in service has an `ac`. */
  model: z.literal("ac").optional(),
  baseMVA: z.number().positive(),
  /** That of the case's tables, if the branches here were converted from it. */
  caseBase: z.number().positive().optional(),
  buses: z.array(busSchema),
  generators: z.array(generatorSchema),
  branches: z.array(branchSchema),
  dcLines: z.array(dcLineSchema),
  /** The case's own tables, a row a line, into which a solution can be written. */
  tables: z.record(z.string(), z.string()).optional(),
});

const byBus = z.record(z.string(), z.number());

/** A limit that binds. `at` is a bus number or a row from 1, and `price` the $/h that one more MW, MVAr, MVA, per unit or degree saves. */
const bindingSchema = z.object({
  of: z.enum(["bus", "generator", "branch", "dcLine"]),
  at: z.int(),
  limit: z.string(),
  price: z.number(),
});

/** What an AC result adds. Power is counted into a branch at both its ends, and out of a DC line's terminals. */
const acResultSchema = z.object({
  voltages: byBus,
  reactivePrices: byBus,
  reactiveGeneration: z.array(z.number()),
  reactiveFlows: z.array(z.number()),
  toFlows: z.array(z.number()),
  reactiveToFlows: z.array(z.number()),
  dcReactive: z.array(z.tuple([z.number(), z.number()])).optional(),
  /** MW, in all branches and DC lines. */
  losses: z.number(),
  binding: z.array(bindingSchema),
});

/** A result's `grid` key. Equipment out of service has 0. A bus that no generator can reach has no price. */
export const gridResultSchema = z.object({
  generation: z.array(z.number()),
  prices: z.record(z.string(), z.number()),
  angles: z.record(z.string(), z.number()),
  flows: z.array(z.number()),
  /** MW taken at the from end, by row of the DC line table, where the case has one. */
  dcFlows: z.array(z.number()).optional(),
  ac: acResultSchema.optional(),
});

export type GridView = z.infer<typeof gridViewSchema>;
export type GridResult = z.infer<typeof gridResultSchema>;
export type AcResult = z.infer<typeof acResultSchema>;
export type Binding = z.infer<typeof bindingSchema>;
export type Range = z.infer<typeof range>;
export type Bus = z.infer<typeof busSchema>;
export type Generator = z.infer<typeof generatorSchema>;
export type Branch = z.infer<typeof branchSchema>;
export type DcLine = z.infer<typeof dcLineSchema>;
export type PowerCost = z.infer<typeof costSchema>;
