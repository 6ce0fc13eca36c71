import * as z from "zod";
import { conforming, keyed, listOf, versionSchema } from "../syntax/checking.ts";
import { grouped } from "../syntax/limits.ts";
import { faultAt } from "../syntax/wording.ts";
import { durationSchema, parseDuration } from "./duration.ts";
import { type Update, updateKeys } from "./update.ts";

const MOST_UPDATES = 1_000_000;

const stepSchema = keyed({
  at: durationSchema.describe("The time from the start of the scenario."),
  label: z.string().max(1000).optional(),
  repeat: z.int().min(1).max(MOST_UPDATES).optional().describe("How many times the update is made. 1 by default."),
  every: durationSchema.optional().describe("The time between repeats."),
  ...updateKeys,
});

export const scenarioSchema = keyed(
  {
    $schema: z.string().optional(),
    version: versionSchema.optional(),
    name: z.string().max(1000).optional(),
    description: z.string().optional(),
    loop: z
      .boolean()
      .optional()
      .describe("Play the steps again and again, each time on the problem as it then stands."),
    period: durationSchema.optional().describe("The time from the start of one pass to that of the next."),
    steps: listOf("steps", stepSchema),
  },
  { agents: "a scenario holds its updates in a list called steps, each with a time at" },
);

/** Updates at set times. */
export type Scenario = z.infer<typeof scenarioSchema>;

/** One update of a scenario. A player makes it at `atMs`, or once the revision before it has its result if that is later. */
export interface Cue {
  readonly atMs: number;
  readonly update: Update;
  readonly label: string | undefined;
  /** Its position in `steps`, and the number of passes before this one. */
  readonly step: number;
  readonly pass: number;
}

function onePass({ steps, period }: Scenario): { cues: Cue[]; periodMs: number } {
  const cues = steps.flatMap(({ at, label, repeat = 1, every = 0, ...update }, step) => {
    const [firstMs, gapMs] = [parseDuration(at), parseDuration(every)];
    return Array.from({ length: repeat }, (_, k): Cue => ({ atMs: firstMs + k * gapMs, update, label, step, pass: 0 }));
  });
  cues.sort((a, b) => a.atMs - b.atMs);
  const [firstMs, lastMs] = [cues[0].atMs, cues[cues.length - 1].atMs];
  // By default the first update follows the last after its own wait, or, if it has none, after the mean gap.
  const natural = firstMs > 0 ? lastMs : lastMs + lastMs / Math.max(cues.length - 1, 1);
  const periodMs = period === undefined ? natural : parseDuration(period);
  if (periodMs < lastMs - firstMs)
    throw faultAt(["period"], `is shorter than the ${(lastMs - firstMs) / 1000}s that the steps span`);
  return { cues, periodMs };
}

/** Checks the form only. Whether an update fits the problem shows when it is applied. */
export function parseScenario(input: unknown): Scenario {
  const scenario = conforming(scenarioSchema, input);
  if (scenario.steps.length === 0) throw faultAt(["steps"], "a scenario needs at least one step");
  let updates = 0;
  for (const [k, { repeat = 1, every }] of scenario.steps.entries()) {
    if (repeat > 1 && every === undefined)
      throw faultAt(["steps", k, "repeat"], "needs every, the time between repeats");
    updates += repeat;
    if (updates > MOST_UPDATES) throw faultAt(["steps", k], `the limit is ${grouped(MOST_UPDATES)} updates in a pass`);
  }
  onePass(scenario);
  return scenario;
}

/** The updates in order of time, and those of one time in the order written. Endless with `loop`. */
export function* timeline(scenario: Scenario, loop: boolean = scenario.loop ?? false): Generator<Cue, void, void> {
  const { cues, periodMs } = onePass(scenario);
  for (let pass = 0; pass === 0 || loop; pass++) {
    for (const cue of cues) yield { ...cue, atMs: cue.atMs + pass * periodMs, pass };
  }
}
