// Settings as people write them: under a problem's `solver` key, as flags, or in a call of the library.
import * as z from "zod";
import { type Faults, faultsSchema, type Settings, settingsSchema } from "../parts/settings.ts";
import { checkedBy, conforming, expected, firstFault, isMap, keyed } from "../syntax/checking.ts";
import { alternatives, faultAt, type Path, shown } from "../syntax/wording.ts";
import { durationSchema, parseDuration } from "./duration.ts";

const { shape } = settingsSchema;
const maxRounds = shape.maxRounds.describe("Ends the run as limit after this many rounds.");
const disconnectAfter = durationSchema.optional().describe("How long a run may stay cut apart.");

function either<T>(id: string, schema: z.ZodType<T>, form: string): z.ZodOptional<z.ZodType<T, T>> {
  const check = (value: unknown): ReturnType<typeof firstFault> =>
    schema.safeParse(value).success ? undefined : expected(form, value);
  return checkedBy<T>(id, () => schema, check).optional();
}

export const solverSchema = keyed({
  method: z.string().optional().describe("auto by default."),
  tol: shape.tol.unwrap().optional().describe("1e-6 by default. 0 never stops."),
  maxRounds,
  "max-rounds": maxRounds,
  timeout: durationSchema.optional().describe("Ends the run as limit after this time."),
  staleness: shape.staleness.unwrap().optional().describe("The delay bound, in rounds. 2 by default."),
  steps: either("steps", shape.steps.unwrap(), "proved, nominal or a positive factor"),
  set: either("set", shape.set.unwrap(), "a map of numbers, text and true or false"),
  pace: durationSchema.optional().describe("The least time for a round."),
  seed: shape.seed.unwrap().optional(),
  faults: checkedBy<string | Partial<Faults>>(
    "faults",
    () => z.union([z.string().describe("Such as delay=5ms,jitter=2ms,loss=0.2"), faultsSchema]),
    (faults) => (isMap(faults) ? firstFault(faultsSchema, faults) : firstFault(z.string(), faults)),
  ).optional(),
  disconnectAfter,
  "disconnect-after": disconnectAfter,
  masked: shape.masked.describe("Exchange only sums, under masks."),
  nearestConvex: shape.nearestConvex.describe(
    "Where a Q is semidefinite only up to rounding, solve for a repaired one.",
  ),
  processes: either("processes", z.union([z.int().min(1), z.literal("each")]), "a whole number or each"),
});

export type SolverOptions = z.infer<typeof solverSchema>;

const { timeoutMs, paceMs, disconnectAfterMs, control } = shape;
const flagsSchema = keyed({ ...solverSchema.shape, timeoutMs, paceMs, disconnectAfterMs, control });

/** In a control run, `tol` is the share of a step's largest residual that may be left. */
const CONTROL = { method: "admm-async", tol: 1e-4 };

const FAULTS = ["delay", "jitter", "loss", "repeat", "reorder", "cut", "slow"];

/** Reads 0.2 or 20%. NaN for anything that is not a share from 0 to 1. */
export function parseShare(text: string): number {
  const share = text.endsWith("%") ? Number(text.slice(0, -1)) / 100 : Number(text);
  return /\d/.test(text) && share >= 0 && share <= 1 ? share : Number.NaN;
}

/** Reads `delay=5ms,jitter=2ms,loss=0.2,repeat=1%,reorder=0.1,cut=a:b@1s-3s,slow=a:20ms`. `cut` and `slow` may repeat. */
export function parseFaults(text: string, path: Path = ["faults"]): Faults {
  const faults = faultsSchema.parse({});
  for (const item of text.split(",").filter((entry) => entry.trim() !== "")) {
    const [, key, value] = (/^([^=]*)=?(.*)$/s.exec(item) as string[]).map((piece) => piece.trim());
    const wrong = (form: string): Error => faultAt(path, `${key} takes ${form}, not ${shown(value)}`);
    const time = (written: string): number => parseDuration(written, [...path, key], true);
    if (key === "delay" || key === "jitter") faults[`${key}Ms`] = time(value);
    else if (key === "loss" || key === "repeat" || key === "reorder") {
      faults[key] = parseShare(value);
      if (Number.isNaN(faults[key])) throw wrong("a share from 0 to 1, or a percentage");
    } else if (key === "cut") {
      const [, a, b, from, until] = /^([^:]+):(.+?)(?:@([^@-]+)(?:-([^@-]*))?)?$/.exec(value) ?? [];
      if (a === undefined) throw wrong("two agents and perhaps times, as in a:b, a:b@1s or a:b@1s-3s");
      const cut = { between: [a, b] as [string, string], fromMs: time(from ?? "0") };
      if (until && time(until) <= cut.fromMs) throw wrong("an end that is after its start");
      faults.cuts.push(until ? { ...cut, untilMs: time(until) } : cut);
    } else if (key === "slow") {
      const [, agent, pace] = /^(.+):([^:]+)$/.exec(value) ?? [];
      if (agent === undefined) throw wrong("an agent and a time, as in a:20ms");
      faults.slow.push({ agent, paceMs: time(pace) });
    } else throw faultAt(path, `there is no fault called ${shown(key)}${alternatives(key, FAULTS)}`);
  }
  return conforming(faultsSchema, faults, path);
}

function settingsIn(options: SolverOptions, at: (key: string) => Path): Partial<Settings> {
  const { timeout, pace, faults, processes: _, "max-rounds": rounds, ...rest } = options;
  const { "disconnect-after": spelt, disconnectAfter: patience = spelt, ...plain } = rest;
  const time = (key: "timeoutMs" | "paceMs" | "disconnectAfterMs", written?: string | number): number | undefined => {
    if (written === undefined) return undefined;
    const path = at(key.slice(0, -2));
    return conforming(shape[key], parseDuration(written, path, key === "paceMs"), path);
  };
  const read = {
    maxRounds: rounds,
    timeoutMs: time("timeoutMs", timeout),
    paceMs: time("paceMs", pace),
    disconnectAfterMs: time("disconnectAfterMs", patience),
    faults: typeof faults === "string" ? parseFaults(faults, at("faults")) : faults,
  };
  return Object.fromEntries([plain, read].flatMap(Object.entries).filter(([, value]) => value !== undefined));
}

/** `flags` win over `solver`, and may also be keys of `Settings`. `spell` gives the name by which the user knows one. */
export function resolveSettings(
  solver: SolverOptions = {},
  flags: SolverOptions | Partial<Settings> = {},
  spell: (key: string) => string = String,
): Settings {
  const flag = (key: string): Path => [spell(key)];
  const fault = firstFault(flagsSchema, flags);
  if (fault) throw faultAt([...flag(String(fault.path[0] ?? "")), ...fault.path.slice(1)], fault.cause);
  const stated = settingsIn(conforming(solverSchema, solver, ["solver"]), (key) => ["solver", key]);
  const given = settingsIn(flags, flag);
  // The parameters in a file belong to its method, and another method would refuse them.
  const sameMethod = given.method === undefined || given.method === (stated.method ?? given.method);
  const set = { ...(sameMethod && stated.set), ...given.set };
  const settings = settingsSchema.parse({ ...(given.control && CONTROL), ...stated, ...given, set });
  if (!settings.control) return settings;
  if (settings.masked)
    throw faultAt(flag("masked"), "a control run passes plans between neighbours, and cannot mask them");
  if (settings.maxRounds ?? settings.paceMs)
    throw faultAt(flag(settings.paceMs ? "pace" : "maxRounds"), "a control run goes by its steps' deadlines");
  if (![CONTROL.method, "auto"].includes(settings.method))
    throw faultAt(flag("method"), `a control run waits for nobody, so its method is ${CONTROL.method}`);
  return { ...settings, method: CONTROL.method };
}
