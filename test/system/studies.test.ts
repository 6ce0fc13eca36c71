import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT, scratch } from "../cli/run.ts";
import { expectAsR, resultOf, stored } from "../studies/studies.ts";

const judged = (cases, folder) =>
  JSON.parse(execFileSync("Rscript", [join(ROOT, "test/studies/judge.R"), cases, folder], { encoding: "utf8" }));

it("gives R's tables on the public data of MASS, survival and datasets", async () => {
  const folder = scratch();
  const answers = judged(join(ROOT, "test/studies/public-cases.json"), folder);
  for (const { name, study } of stored("public-cases.json")) {
    const result = await resultOf(study, join(folder, name)).catch((error) => ({ message: error.message }));
    expect.soft(() => expectAsR(result, answers[name], join(folder, name)), name).not.toThrow();
  }
});
