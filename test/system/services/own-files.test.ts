// Operators on real hosts, each in a mount namespace that shows only its own folder. PROXMESH_ALL_CASES=1 adds the larger cases.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { RegistryClient } from "../../../services/common/registry-client.ts";
import { resultOf, scratch, until } from "../../cli/run.ts";
import { tablesOf } from "../../grids/ac-check.ts";
import { cutCase, expectWhole, pglib, tiesNaming, wholeAnswer } from "../../parties/inputs.ts";
import { hasReference } from "../../reference.ts";
import { call } from "../../services/network.ts";
import { serve } from "./processes.ts";

const AREAS = ["north", "south", "east"];
const CASES = ["case118_ieee", ...(process.env.PROXMESH_ALL_CASES ? ["case588_sdet", "case1354_pegase"] : [])];

describe.skipIf(!hasReference)("three operators, of whom one is killed on the way", () => {
  test.each(CASES)("get the objective and prices of the whole %s, in DC and in AC", async (name) => {
    const [{ text, published }, root] = [pglib(name), scratch()];
    const { files, places } = cutCase(text);
    const { url } = await serve(["registry", "--port", "0"]);
    const [client, env, hosts] = [new RegistryClient(url, { retryMs: 30_000 }), { PROXMESH_REGISTRY: url }, {}];
    async function startHost(area) {
      const inside = ["unshare", "--mount", "sh", "-c", `mount --bind "$0/${area}" "$0" && cd "$0" && exec "$@"`, root];
      const flags = `--part ${area}.m --ties ties.csv --data state --out solved.m`.split(" ");
      hosts[area] = await serve(["agent", ...flags], { inside, env });
    }
    for (const area of AREAS) {
      mkdirSync(join(root, area));
      writeFileSync(join(root, area, `${area}.m`), files[`${area}.m`]);
      writeFileSync(join(root, area, "ties.csv"), tiesNaming(files["ties.csv"], area));
    }
    await Promise.all(AREAS.map(startHost));

    for (const [model, pace] of Object.entries({ dc: "10ms", ac: "100ms" })) {
      const solving = resultOf(["submit", "--model", model, "--name", model, "--pace", pace], { env });
      const run = await until(
        async () => (await client.runs({ name: model })).find(({ progress }) => progress),
        "a check",
      );
      expect(run.state).toBe("running");
      await hosts.south.end("SIGKILL");
      await startHost("south");
      const { status, objective } = await solving;
      expect(status).toBe("solved");
      const grids = {};
      for (const area of AREAS) {
        const answers = (await call(`${hosts[area].url}/v1/answers?run=${run.id}&after=0&wait=30s`)).json();
        grids[area] = answers.find(({ party }) => party).grid;
        const { bus } = tablesOf(readFileSync(join(root, area, "solved.m"), "utf8"));
        expect(bus.map((row) => row[13])).toEqual(Object.values(grids[area].prices));
      }
      expectWhole(objective, grids, await wholeAnswer(text, model), places);
      if (model === "ac") expect(Number(objective.toPrecision(5))).toBe(published);
    }
  });
});
