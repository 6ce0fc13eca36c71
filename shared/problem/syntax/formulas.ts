// Variables, data and formulas as they are written.
import * as z from "zod";
import { boundSchema, fileFault, fileSchema, type MatrixData, matrixSchema, vectorSchema } from "./arrays.ts";
import {
  byName,
  checkedBy,
  dimensionSchema,
  entryNameSchema,
  expected,
  type Fault,
  firstFault,
  isMap,
  keyed,
  nameSchema,
  within,
} from "./checking.ts";
import { limits } from "./limits.ts";
import { isName } from "./parse-formula.ts";
import { type ConstraintData, constraintSchema } from "./terms.ts";

/** A number, a list, or a matrix in any of its forms. */
export type DataValue = number | number[] | MatrixData;
export type Data = Record<string, DataValue>;
/** Numbers that broadcast to the variable, or a formula of data. null is no bound. */
export type Entries = string | number | null | (number | null)[] | (number | null)[][];

export interface VariableData {
  /** A length, or rows and columns, each a number or a formula of data. 1 by default, which makes it a number. */
  size?: number | string | (number | string)[];
  lower?: Entries;
  upper?: Entries;
  start?: Entries;
}

export const formulaSchema = checkedBy<string | number>(
  "formula",
  () => z.union([z.string().max(limits.formulaLength), z.number()]),
  (formula) => {
    if (typeof formula === "string" || Number.isFinite(formula)) return undefined;
    const fault = expected("a formula", formula);
    return Array.isArray(formula)
      ? { ...fault, cause: `${fault.cause}; put a formula that starts with [ in quotes` }
      : fault;
  },
);

/** A map whose keys can stand in a formula. */
export function byFormulaName<T>(id: string, entry: z.ZodType<T>): z.ZodType<Record<string, T>, Record<string, T>> {
  const map = byName(id, entry);
  const cause = "a name in a formula is letters, digits and _, and does not start with a digit";
  return checkedBy(
    id,
    () => z.record(z.string(), entry),
    (value) => {
      const odd = isMap(value) ? Object.keys(value).find((name) => !isName(name)) : undefined;
      return odd === undefined ? firstFault(map, value) : { path: [odd], cause };
    },
  );
}

const isRows = (value: unknown): value is unknown[][] => Array.isArray(value) && Array.isArray(value[0]);
const columnFile = fileSchema.extend({
  column: z
    .union([z.string(), z.int().min(0)])
    .optional()
    .describe("Its header, or its position from 0."),
});

export function dataFault(value: unknown): Fault | undefined {
  if (isRows(value) || isMap(value)) return firstFault(matrixSchema, value);
  if (Array.isArray(value) || typeof value === "number") return firstFault(vectorSchema, value);
  return expected("a number, a list, rows or { file }", value);
}

export const dataValueSchema = checkedBy<DataValue>(
  "dataValue",
  () => z.union([vectorSchema, matrixSchema, columnFile]),
  dataFault,
);
export const dataSchema = byFormulaName("data", dataValueSchema);

const entriesSchema = checkedBy<Entries>(
  "variableEntries",
  () => z.union([z.string(), boundSchema, z.array(z.array(z.number().nullable())), columnFile]),
  (value) => {
    if (!isRows(value)) return typeof value === "string" ? undefined : firstFault(boundSchema, value);
    for (const [m, row] of value.entries()) {
      const fits = Array.isArray(row) && row.length === value[0].length;
      const fault = fits ? firstFault(boundSchema, row) : expected(`a row of ${value[0].length}`, row);
      if (fault) return within(m, fault);
    }
    return undefined;
  },
);

const lengthSchema = z.union([dimensionSchema, z.string()]);
const sizeSchema = checkedBy<NonNullable<VariableData["size"]>>(
  "variableSize",
  () => z.union([lengthSchema, z.array(lengthSchema).min(1).max(2)]),
  (size) => {
    const lengths = Array.isArray(size) ? size : [size];
    if (lengths.length < 1 || lengths.length > 2) return expected("a length, or [rows, columns]", size);
    return lengths
      .map((length) => (typeof length === "string" ? undefined : firstFault(dimensionSchema, length)))
      .find(Boolean);
  },
);

const variableKeys = keyed(
  {
    size: sizeSchema.optional().describe("A length, or rows and columns. 1 by default."),
    lower: entriesSchema.optional().describe("Numbers, or a formula of data."),
    upper: entriesSchema.optional().describe("Numbers, or a formula of data."),
    start: entriesSchema.optional().describe("Its first value."),
  },
  {
    shape: "unknown key; did you mean size?",
    min: "unknown key; did you mean lower?",
    max: "unknown key; did you mean upper?",
    nonneg: "unknown key; write lower: 0",
    ...Object.fromEntries(
      ["integer", "boolean", "binary"].map((key) => [key, "only continuous variables are supported"]),
    ),
  },
);

const variableSchema = checkedBy<VariableData | null>(
  "variable",
  () => variableKeys.nullable(),
  (variable) =>
    isMap(variable)
      ? firstFault(variableKeys, variable)
      : variable === null
        ? undefined
        : expected("a map such as { size: 3, lower: 0 }", variable),
);
export const variablesSchema = byFormulaName("variables", variableSchema);

const comparisonKeys = keyed({
  name: nameSchema.optional().describe("Labels its multipliers, and lets an update address it."),
  expr: z.string().describe("A comparison with ==, <= or >=."),
});

/** The intersection lets programs that read a constraint's keys compile as they did before there were formulas. */
export type WrittenConstraint = ConstraintData | (string & ConstraintData);

export const writtenConstraintSchema = checkedBy<WrittenConstraint>(
  "writtenConstraint",
  () => z.union([z.string().describe("A comparison with ==, <= or >=."), comparisonKeys, constraintSchema]),
  (constraint) => {
    if (typeof constraint === "string") return undefined;
    if (!isMap(constraint)) return expected("a comparison such as x <= 1, or a map of keys", constraint);
    const stray = Object.keys(constraint).find((key) => /[<>=()[\]]/.test(key));
    if (stray) return { path: [stray], cause: "YAML has cut this formula at a comma or a colon; put it in quotes" };
    return fileFault(constraint) ?? firstFault("expr" in constraint ? comparisonKeys : constraintSchema, constraint);
  },
);

/** The text of a constraint that is a formula. */
export const comparisonOf = (constraint: WrittenConstraint): string | undefined =>
  typeof constraint === "string" ? constraint : constraint.expr;

export const formulaKeys = {
  variables: variablesSchema.optional().describe("By name. In order, and row by row, they are the agent's vector."),
  data: dataSchema.optional().describe("Numbers by name, which no other agent sees."),
  minimize: formulaSchema.optional().describe("A convex formula with one value."),
  maximize: formulaSchema.optional().describe("A concave formula with one value."),
  shift: z.array(z.string()).optional().describe("In a control run: the variables that move up a row at each step."),
};

export const shapeSchema = z.array(z.int().min(0).max(limits.dimension)).max(2);
export const layoutSchema = z.array(z.object({ name: entryNameSchema, shape: shapeSchema }));

/** A total that reads the agents' own data. Each agent in it keeps its share in a variable, so that the data stays. */
const privateTotalSchema = keyed({
  of: z.string().describe("The formula that is added up."),
  over: z.array(z.string()).describe("The variables in it."),
  place: z.string().describe("Where it was written."),
  curvature: z.enum(["affine", "convex", "concave"]),
  sign: z.enum(["nonnegative", "nonpositive"]).optional(),
  shape: shapeSchema.optional().describe("Of this agent's share, if it has one."),
});

export type PrivateTotal = z.infer<typeof privateTotalSchema>;

/** What the formulas of a part need from the rest of the problem. */
export const contextKeys = {
  neighbours: byName("neighbours", byName("shapes", z.union([dimensionSchema, shapeSchema])))
    .optional()
    .describe("By agent, the sizes of its variables, so that the part can be checked alone. A run knows them itself."),
  common: keyed({
    data: dataSchema.optional(),
    constraints: byName("heldConstraints", writtenConstraintSchema).optional().describe("By their position there."),
    totalled: z.array(z.string()).optional().describe("Data that another agent's total takes to be the same here."),
  })
    .optional()
    .describe("Written by split: what this agent holds from the top of the problem."),
  totals: byName("totals", privateTotalSchema).optional().describe("Written by split."),
};
