import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { resultOf as printed, proxmesh, ROOT, scratch } from "../cli/run.ts";
import { expectAsR, resultOf, SITES, stored, WARDS } from "../studies/studies.ts";
import { figure, open, showTab, useBrowser } from "./page/browser.ts";
import { serve } from "./services/processes.ts";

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

useBrowser();

it("gives the rehearsal's table on three hosts that approve the study, and they refuse all else", async () => {
  const [{ name, study }] = stored("cases.json");
  const plan = {
    name: "<b>wards</b>",
    sites: SITES,
    ...study,
    describe: { columns: ["age", "arm"], by: "readmitted" },
  };
  const cwd = scratch({
    "plan.json": plan,
    "nearly.json": { ...plan, subset: `(${plan.subset}) & pressure < 163` },
    "changed.json": { ...plan, errors: "robust" },
  });
  const tables = SITES.map((site) => join(WARDS, `${site}.csv`));
  const registry = ["--registry", (await serve(["registry", "--port", "0"])).url];
  const approvals = ["plan.json", "nearly.json"].flatMap((file) => ["--approve", join(cwd, file)]);
  const hosts = await Promise.all(
    SITES.map((site, k) =>
      serve(["agent", "--table", tables[k], ...approvals, "--data", join(cwd, site), ...registry]),
    ),
  );
  const real = await printed(
    ["study", "plan.json", "--out", "fit.json", "--csv", "out", "--report", "r.html", ...registry],
    { cwd },
  );
  expectAsR(real, stored("answers.json")[name]);
  expect(real.masked).toBe(true);
  expect((await printed(["study", "plan.json", ...tables], { cwd })).study).toEqual(real.study);
  expect(hosts.map(({ output }) => output.stderr).join()).toContain("use rows that differ by fewer than minCell");

  for (const command of [
    ["study", "changed.json"],
    ["submit", "--model", "ridge", "--target", "age"],
  ]) {
    const { status, stderr } = await proxmesh([...command, ...registry], { cwd });
    expect([status, stderr]).toEqual([2, expect.stringContaining("approved")]);
  }
  const logs = SITES.map((site) => readFileSync(join(cwd, site, "studies.log"), "utf8"));
  for (const log of logs) expect(log).toMatch(/"refused","who":"network","what":"study"/);
  expect(logs.join()).toMatch(/"refused","who":"network","what":"survey"/);

  const [{ term, estimate }] = real.study.coefficients;
  expect(readFileSync(join(cwd, "out/coefficients.csv"), "utf8")).toContain(`\n${term},${estimate},`);
  expect((await proxmesh(["predict", "fit.json", tables[0]], { cwd })).stdout).toMatch(
    /^line,prediction,p\(0\),p\(1\),score\n2,/,
  );
  const { page, expectClean } = await open(`file://${cwd}/r.html`);
  await showTab(page, "Answer");
  await figure(page, "study", "<b>wards</b>");
  expect(await page.locator(".forest circle").count()).toBe(real.study.coefficients.length - 1);
  expect(await page.getByRole("region", { name: "Coefficients" }).innerText()).toContain("armhigh:smoker");
  expectClean();
});
