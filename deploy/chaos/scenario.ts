// Rules as users write them, on the command line and in the steps of a timed scenario.
import * as z from "zod";
import { durationSchema, parseDuration } from "../../shared/problem/documents/duration.ts";
import { parseShare } from "../../shared/problem/documents/solver-options.ts";
import { conforming, expected, keyed, versionSchema } from "../../shared/problem/syntax/checking.ts";
import { faultAt, type Path } from "../../shared/problem/syntax/wording.ts";
import { LONGEST_DELAY_MS, RATE_RANGE, type Rule, ruleSchema } from "./rules.ts";

const KINDS = ["delay", "loss", "rate", "cut", "partition", "heal"] as const;
const NUMBER = String.raw`(\d+\.?\d*|\.\d+)`;

const amount = z.union([z.string(), z.number()]).optional();
const ruleKeys = {
  delay: amount,
  jitter: amount,
  reorder: amount,
  loss: amount,
  rate: amount,
  agents: z.unknown().optional(),
  cut: z.unknown().optional(),
  partition: z.unknown().optional(),
  heal: z.unknown().optional(),
};
const writtenRuleSchema = keyed(ruleKeys);
const writtenScenarioSchema = keyed({
  version: versionSchema,
  every: durationSchema.optional(),
  steps: z
    .array(keyed({ at: durationSchema, ...ruleKeys }))
    .min(1)
    .max(10_000),
});

export type WrittenRule = z.infer<typeof writtenRuleSchema>;

export const chaosScenarioSchema = z.strictObject({
  /** Starts over after this long. */
  everyMs: z.number().min(1000).optional(),
  steps: z.array(z.strictObject({ atMs: z.number().min(0), rule: ruleSchema })).min(1),
});

export type ChaosScenario = z.infer<typeof chaosScenarioSchema>;

function shareOf(written: string | number, path: Path): number {
  const share = parseShare(String(written).trim());
  if (share <= 1) return share;
  throw faultAt(path, expected("a share up to 100%, such as 20% or 0.2", written).cause);
}

function delayOf(written: string | number, path: Path): number {
  const delayMs = parseDuration(written, path, true);
  if (delayMs > LONGEST_DELAY_MS) throw faultAt(path, `must be at most ${LONGEST_DELAY_MS / 1000}s`);
  return delayMs;
}

function rateOf(written: string | number, path: Path): number {
  if (written === "unlimited") return 0;
  const [, count, prefix] = new RegExp(`^${NUMBER} ?([kmg]?)bit(?:/s)?$`).exec(String(written).toLowerCase()) ?? [];
  const rate = Math.round(Number(count) * 1000 ** ["", "k", "m", "g"].indexOf(prefix));
  if (rate >= RATE_RANGE.least && rate <= RATE_RANGE.most) return rate;
  throw faultAt(path, expected("a rate from 1kbit to 10gbit, or unlimited", written).cause);
}

/** YAML reads a name such as 7 as a number. */
function namesOf(written: unknown, path: Path, most: number): string[] {
  if (written === "all") return [];
  if (!Array.isArray(written) || !written.every((name) => typeof name === "string" || typeof name === "number")) {
    throw faultAt(path, expected("a list of agents, or all", written).cause);
  }
  const names = written.map(String);
  if (names.length > most) throw faultAt(path, "name one agent, or the two ends of one link");
  const repeated = names.find((name, k) => names.indexOf(name) < k);
  if (repeated !== undefined) throw faultAt(path, `names ${repeated} twice`);
  return names;
}

export function parseRule(written: WrittenRule, at: Path = []): Rule {
  const [kind, second] = KINDS.filter((key) => written[key] !== undefined);
  if (kind === undefined) throw faultAt(at, `needs one of ${KINDS.join(", ")}`);
  if (second) throw faultAt([...at, second], `a step does one thing; give ${second} a step of its own`);
  const stray = (["jitter", "reorder"] as const).find((key) => written[key] !== undefined);
  if (stray && kind !== "delay") throw faultAt([...at, stray], "goes only with delay");
  const path = [...at, kind];

  if (kind === "cut" || kind === "heal" || kind === "partition") {
    if (written.agents !== undefined) throw faultAt([...at, "agents"], `list the agents after ${kind} itself`);
    const agents = namesOf(written[kind], path, kind === "partition" ? Number.POSITIVE_INFINITY : 2);
    if (kind === "partition" && agents.length === 0) throw faultAt(path, "name the agents of one side");
    return { kind, agents };
  }
  const agents = namesOf(written.agents === undefined ? [] : written.agents, [...at, "agents"], 2);
  const value = written[kind] ?? "";
  if (kind === "loss") return { kind, agents, loss: shareOf(value, path) };
  if (kind === "rate") return { kind, agents, bitsPerSecond: rateOf(value, path) };
  const delayMs = delayOf(value, path);
  const jitterMs = delayOf(written.jitter ?? 0, [...at, "jitter"]);
  const reorder = shareOf(written.reorder ?? 0, [...at, "reorder"]);
  if (jitterMs > delayMs) throw faultAt([...at, "jitter"], "must be at most the delay");
  if (reorder > 0 && delayMs === 0) throw faultAt([...at, "reorder"], "needs a delay, for packets to overtake");
  return { kind, agents, delayMs, jitterMs, reorder };
}

export function parseChaosScenario(input: unknown): ChaosScenario {
  const written = conforming(writtenScenarioSchema, input);
  const steps = written.steps.map(({ at, ...rule }, k) => ({
    atMs: parseDuration(at, ["steps", k, "at"]),
    rule: parseRule(rule, ["steps", k]),
  }));
  const early = steps.findIndex(({ atMs }, k) => k > 0 && atMs < steps[k - 1].atMs);
  if (early >= 0) throw faultAt(["steps", early, "at"], "is before the step above it; times count from the start");
  if (written.every === undefined) return { steps };
  const everyMs = parseDuration(written.every, ["every"]);
  if (everyMs < 1000 || everyMs <= steps[steps.length - 1].atMs) {
    throw faultAt(["every"], "must be at least 1s, and later than the last step");
  }
  return { everyMs, steps };
}
