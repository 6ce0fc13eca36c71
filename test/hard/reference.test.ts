import { describe, expect, it } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { applicability } from "../../shared/methods/catalogue.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { judged } from "./planted.ts";

const answers = hasReference ? Object.entries(readReference("hard/answers.json")) : [["no file", {}]];
const load = (file, { flags }) =>
  loadProblem(
    [referencePath(`hard/${file}`)],
    flags ? { model: flags[1], intercept: true, agents: Number(flags[4]) } : {},
  );
const plantedOf = ({ status, objective }) => ({ status: status === "optimal" ? "solved" : status, objective });

describe.skipIf(!hasReference)("badly conditioned reference files", () => {
  it.each(answers)("%s is right by default, and gets no false verdict from any method", async (file, answer) => {
    const problem = await load(file, answer);
    expect(judged(await simulate(problem, settingsSchema.parse({})), plantedOf(answer))).toBe("right");
    const { plan, parts } = prepareRun(problem, settingsSchema.parse({}));
    for (const { method } of applicability(parts, plan.shared, plan.settings).filter(({ reason }) => !reason)) {
      const result = await simulate(problem, settingsSchema.parse({ method, maxRounds: 400 }));
      expect(`${method}: ${judged(result, plantedOf(answer))}`).toMatch(/: (right|undecided)$/);
    }
  });

  it("admm gives up on nearly parallel rows soon, with the cause and the remedy", async () => {
    const result = await simulate(await load("nearly-parallel.json", {}), settingsSchema.parse({ method: "admm" }));
    expect(result).toMatchObject({
      status: "limit",
      message: expect.stringMatching(/nearly dependent.* interior-point/),
    });
    expect(result.rounds).toBeLessThan(30_000);
  });
});
