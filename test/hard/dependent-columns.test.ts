import { expect, it } from "vitest";
import { loadUpload } from "../../formats/load.ts";
import { normal, seededRandom } from "../../shared/linalg/random.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { simulate } from "../../simulator/simulate.ts";

// Without a penalty, columns that the others make up cannot change the optimum.
it.each(["ridge", "logistic", "poisson"])("%s is unmoved by columns of totals", async (model) => {
  for (let seed = 1; seed <= 3; seed++) {
    const random = seededRandom(seed);
    const rows = Array.from({ length: 60 }, () => {
      const [a, b, c] = [9000, 400, 70].map((mean) => Math.round(mean * (100 + 2 * normal(random))) / 100);
      const score = (a - 9000) / 180 - (b - 400) / 16 + normal(random);
      const y = { ridge: score, logistic: Number(score > 0), poisson: Math.round(Math.exp(2 + score / 2)) }[model];
      return [a, b, c, (a + b).toFixed(2), (a + b + c).toFixed(2), y];
    });
    const bytes = Buffer.from(["a,b,c,sub,total,y", ...rows].join("\n"));
    const fit = async (ignore) =>
      simulate(await loadUpload("t.csv", bytes, { model, l2: 0, intercept: true, ignore }), resolveSettings());
    const [all, independent] = [await fit([]), await fit(["sub", "total"])];
    expect([all.status, all.objective / independent.objective]).toEqual(["solved", expect.closeTo(1, 7)]);
  }
});
