// zod's own unions, records and arrays copy their input, report every bad entry of a million, and drop a key called
// __proto__. The schemas made here pass the input through and stop at its first fault.
import * as z from "zod";
import { limits } from "./limits.ts";
import { alternatives, counted, faultAt, type Path, shown } from "./wording.ts";

export interface Fault {
  readonly path: Path;
  readonly cause: string;
}

/** For each schema made by `checkedBy`: the plain zod schema that stands for it in the JSON Schema. */
export const descriptions = new WeakMap<object, { readonly id: string; readonly plain: () => z.ZodType }>();

export const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);

/** record[key], but never what a plain object inherits. */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

export function expected(what: string, found: unknown, path: Path = []): Fault {
  if (found === undefined) return { path, cause: `is missing; expected ${what}` };
  const isInfinite = typeof found === "number" && !Number.isFinite(found);
  return { path, cause: isInfinite ? `${found} is not a finite number` : `expected ${what}, found ${shown(found)}` };
}

export function within(key: string | number, fault: Fault | undefined): Fault | undefined {
  return fault && { path: [key, ...fault.path], cause: fault.cause };
}

const KINDS: Readonly<Record<string, string>> = {
  int: "a whole number",
  string: "text",
  array: "a list",
  tuple: "a list",
  object: "a map of keys",
  record: "a map of keys",
  boolean: "true or false",
};

function explain(issue: z.core.$ZodIssue, input: unknown): Fault {
  const path = issue.path as Path;
  const found = path.reduce((value, key) => (value as Record<string, unknown> | undefined)?.[key], input);
  switch (issue.code) {
    case "unrecognized_keys":
      return { path: [...path, issue.keys[0]], cause: issue.message };
    case "invalid_type":
      return expected(KINDS[issue.expected] ?? `a ${issue.expected}`, found, path);
    case "invalid_value": {
      const values = issue.values.map(String);
      if (typeof found !== "string" || values.length === 1) return expected(values.join(" or "), found, path);
      return { path, cause: `${shown(found)} is unknown${alternatives(found, values)}` };
    }
    case "too_small":
    case "too_big": {
      const [bound, words] =
        issue.code === "too_small" ? [issue.minimum, ["above", "at least"]] : [issue.maximum, ["below", "at most"]];
      const limit = words[Number(issue.inclusive !== false)];
      if (typeof found === "number") return { path, cause: `must be ${limit} ${bound}, not ${found}` };
      const unit = typeof found === "string" ? ["character", "characters"] : ["entry", "entries"];
      return { path, cause: `must have ${limit} ${counted(Number(bound), unit[0], unit[1])}` };
    }
    default:
      return { path, cause: issue.message };
  }
}

/** A misspelt key comes first, as it is often why another is missing. */
export function firstFault(schema: z.ZodType, input: unknown): Fault | undefined {
  const issues = schema.safeParse(input).error?.issues;
  return issues && explain(issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0], input);
}

/** Returns the input itself, or throws an InputError at its first fault. The schema must change nothing. */
export function conforming<T>(schema: z.ZodType<T>, input: unknown, at: Path = []): T {
  const fault = firstFault(schema, input);
  if (fault) throw faultAt([...at, ...fault.path], fault.cause);
  return input as T;
}

export function checkedBy<T>(
  id: string,
  plain: () => z.ZodType,
  check: (value: unknown) => Fault | undefined,
): z.ZodType<T, T> {
  const schema = z.unknown().check(({ value, issues }) => {
    const fault = check(value);
    if (fault) issues.push({ code: "custom", input: value, path: [...fault.path], message: fault.cause });
  });
  descriptions.set(schema, { id, plain });
  return schema as z.ZodType<T, T>;
}

/** A strict object that answers an unknown key with the nearest known one, or with its hint. */
export function keyed<Shape extends z.ZodRawShape>(
  shape: Shape,
  hints?: Readonly<Record<string, string>>,
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== "unrecognized_keys") return undefined;
      const [key] = issue.keys;
      return own(hints, key) ?? `unknown key${alternatives(key, Object.keys(shape))}`;
    },
  });
}

export function listOf<T>(id: string, entry: z.ZodType<T>): z.ZodType<T[], T[]> {
  return checkedBy(
    id,
    () => z.array(entry),
    (list) => {
      if (!Array.isArray(list)) return expected("a list", list);
      for (let k = 0; k < list.length; k++) {
        const fault = firstFault(entry, list[k]);
        if (fault) return within(k, fault);
      }
      return undefined;
    },
  );
}

/** A map whose keys are the user's own names. */
export function byName<T>(
  id: string,
  entry: z.ZodType<T>,
  longest: number = limits.nameLength,
): z.ZodType<Record<string, T>, Record<string, T>> {
  return checkedBy(
    id,
    () => z.record(z.string(), entry),
    (map) => {
      if (!isMap(map) || map instanceof Map) return expected("a map by name", map);
      for (const name of Object.keys(map)) {
        if (name.length === 0 || name.length > longest) {
          return { path: [name], cause: `a name must have 1 to ${longest} characters` };
        }
        const fault = firstFault(entry, map[name]);
        if (fault) return within(name, fault);
      }
      return undefined;
    },
  );
}

/** What keeps a value from being stored and sent as JSON. */
export function jsonFault(value: unknown, depth: number = 0): Fault | undefined {
  if (depth > limits.nesting) return { path: [], cause: `is nested more than ${limits.nesting} levels deep` };
  if (value === null || ["string", "boolean"].includes(typeof value) || Number.isFinite(value)) return undefined;
  if (!Array.isArray(value) && !isMap(value)) return expected("a number, text, list or map", value);
  for (const [key, entry] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    const fault = entry === undefined && isMap(value) ? undefined : jsonFault(entry, depth + 1);
    if (fault) return within(key, fault);
  }
  return undefined;
}

export const nameSchema = z.string().min(1).max(limits.nameLength);
export const entryNameSchema = z.string().min(1).max(limits.entryNameLength);

/** Different names for the entries of a vector or the rows of a constraint. */
export const entryNamesSchema = checkedBy<string[]>(
  "entryNames",
  () => z.array(entryNameSchema),
  (names) => {
    if (!Array.isArray(names)) return expected("a list of names", names);
    const taken = new Set<unknown>();
    for (const [k, name] of names.entries()) {
      const fault = taken.has(name)
        ? { path: [], cause: `${shown(name)} is taken` }
        : firstFault(entryNameSchema, name);
      if (fault) return within(k, fault);
      taken.add(name);
    }
    return undefined;
  },
);
export const dimensionSchema = z.int().min(1).max(limits.dimension);
export const versionSchema = z.literal(1);
