// With no flags and over real sockets: the badly conditioned files, and a slice of the public suites.
import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { loadProblem } from "../../formats/load.ts";
import { splitProblem } from "../../shared/problem/documents/part-document.ts";
import { ROOT, resultOf } from "../cli/run.ts";
import { judged } from "../hard/planted.ts";
import { hasReference, readReference, referencePath } from "../reference.ts";
import { registryWith } from "../services/network.ts";

const answersIn = (folder) => (hasReference ? Object.entries(readReference(`${folder}/answers.json`)) : [["none", {}]]);

describe.skipIf(!hasReference)("the default method", () => {
  test.each(answersIn("hard"))("gets %s right", async (file, { status, objective, flags = [] }) => {
    const result = await resultOf(["solve", referencePath(`hard/${file}`), ...flags]);
    expect(judged(result, { status: status === "optimal" ? "solved" : status, objective })).toBe("right");
  });

  test.each(["shipping.lp", "conventions.mps"])("gets %s right, whole and as private parts", async (file) => {
    const path = referencePath(`models/${file}`);
    const { client, host } = await registryWith();
    await Promise.all(splitProblem(await loadProblem([path])).map((part) => host({ parts: [part] })));
    for (const result of [await resultOf(["solve", path]), await client.wait((await client.submit({})).id)]) {
      const ratio = result.objective / readReference("models/answers.json")[file].objective;
      expect([result.status, ratio]).toEqual(["solved", expect.closeTo(1, 5)]);
    }
  });

  test("gets a slice of Netlib and Maros-Mészáros right", () => {
    const files = "/(afiro|lotfi|capri|forplan|agg3|itest6|ex72a|klein2|HS51|QAFIRO|QSHARE2B|PRIMALC5)\\.";
    const flags = ["--only", files, "--seconds", "120", "--all-right"];
    const options = { cwd: ROOT, encoding: "utf8" };
    const { status, stdout } = spawnSync(process.execPath, ["dist/bench/programs.js", ...flags], options);
    expect(stdout.match(/^\| (netlib|qp|infeasible) \| \d+ \| \d+/gm), stdout).toEqual([
      "| netlib | 5 | 5",
      "| qp | 4 | 4",
      "| infeasible | 3 | 3",
    ]);
    expect(status).toBe(0);
  });
});
