import * as z from "zod";
import { type Impairments, probability as share } from "../../shared/problem/parts/settings.ts";
import { faultAt, listed, type Path, suggestion } from "../../shared/problem/syntax/wording.ts";

/** What is done to each direction of one link. 0 is always "nothing". */
export interface LinkEffect extends Omit<Impairments, "repeat"> {
  readonly bitsPerSecond: number;
  readonly cut: boolean;
}

export const HEALTHY: LinkEffect = { delayMs: 0, jitterMs: 0, reorder: 0, loss: 0, bitsPerSecond: 0, cut: false };
export const LONGEST_DELAY_MS = 60_000;
export const RATE_RANGE = { least: 1e3, most: 1e10 };

/** No name is every link, one is that agent's links, and two are the link between them. */
const agents = z.array(z.string()).max(2);
const milliseconds = z.number().min(0).max(LONGEST_DELAY_MS);

export const ruleSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("delay"), agents, delayMs: milliseconds, jitterMs: milliseconds, reorder: share }),
  z.strictObject({ kind: z.literal("loss"), agents, loss: share }),
  z.strictObject({
    kind: z.literal("rate"),
    agents,
    bitsPerSecond: z.literal(0).or(z.int().min(RATE_RANGE.least).max(RATE_RANGE.most)),
  }),
  z.strictObject({ kind: z.literal("cut"), agents }),
  z.strictObject({ kind: z.literal("partition"), agents: z.array(z.string()).min(1) }),
  z.strictObject({ kind: z.literal("heal"), agents }),
]);

/** Rules of different kinds add up; of two of one kind, the later holds. A partition's agents are one side of it. */
export type Rule = z.infer<typeof ruleSchema>;

export function requireAgents({ kind, agents }: Rule, names: readonly string[], at: Path = []): void {
  const unknown = agents.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const hint = suggestion(unknown, names) || `; it has ${listed(names)}`;
    throw faultAt(at, `the stack has no agent called ${unknown}${hint}`);
  }
  if (kind === "partition" && names.every((name) => agents.includes(name))) {
    throw faultAt(at, "a partition names the agents of one side, and these are all of them");
  }
}

function covers({ kind, agents }: Rule, a: string, b: string): boolean {
  if (kind === "partition") return agents.includes(a) !== agents.includes(b);
  return agents.every((name) => name === a || name === b);
}

function changeOf(rule: Rule): Partial<LinkEffect> {
  if (rule.kind === "heal") return HEALTHY;
  if (rule.kind === "cut" || rule.kind === "partition") return { cut: true };
  const { kind: _kind, agents: _agents, ...change } = rule;
  return change;
}

export function effectOn(rules: readonly Rule[], a: string, b: string): LinkEffect {
  return Object.assign({ ...HEALTHY }, ...rules.filter((rule) => covers(rule, a, b)).map(changeOf));
}

export function sameEffect(one: LinkEffect, other: LinkEffect): boolean {
  return (Object.keys(HEALTHY) as (keyof LinkEffect)[]).every((key) => one[key] === other[key]);
}

/** The rules in force after one more, without those that no longer change any link among `names`. */
export function withRule(rules: readonly Rule[], added: Rule, names: readonly string[]): Rule[] {
  const pairs = names.flatMap((a, k) => names.slice(0, k).map((b) => [a, b] as const));
  let kept = [...rules, added];
  // Oldest first, so that a heal goes once what it undid has gone.
  for (const rule of [...kept]) {
    const others = kept.toSpliced(kept.indexOf(rule), 1);
    const matters = ([a, b]: readonly [string, string]): boolean =>
      covers(rule, a, b) && !sameEffect(effectOn(kept, a, b), effectOn(others, a, b));
    if (!pairs.some(matters)) kept = others;
  }
  return kept;
}

export function percent(share: number): string {
  return `${Number((100 * share).toFixed(4))}%`;
}

function rateText(bitsPerSecond: number): string {
  if (bitsPerSecond === 0) return "unlimited";
  const power = Math.min(3, Math.floor(Math.log10(bitsPerSecond) / 3));
  return `${bitsPerSecond / 1000 ** power}${["", "k", "m", "g"][power]}bit`;
}

export function describeRule(rule: Rule): string {
  const [a, b] = rule.agents;
  const links = a === undefined ? "every link" : b === undefined ? `the links of ${a}` : `the link ${a} - ${b}`;
  switch (rule.kind) {
    case "delay": {
      const jitter = rule.jitterMs > 0 ? `, jitter ${rule.jitterMs}ms` : "";
      const reorder = rule.reorder > 0 ? `, reorder ${percent(rule.reorder)}` : "";
      return `delay ${rule.delayMs}ms${jitter}${reorder} on ${links}`;
    }
    case "loss":
      return `loss ${percent(rule.loss)} on ${links}`;
    case "rate":
      return `rate ${rateText(rule.bitsPerSecond)} on ${links}`;
    case "partition":
      return `partition ${rule.agents.join(", ")} from the rest`;
    default:
      return `${rule.kind} ${links}`;
  }
}
