import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parseStudy } from "../../shared/problem/statistics/study/definition.ts";
import { scratch, until } from "../cli/run.ts";
import { meanProblem, registryWith } from "../services/network.ts";
import { expectAsR, SITES, stored, WARDS } from "./studies.ts";

const [{ name, study: written }] = stored("cases.json");
const answer = stored("answers.json")[name];

/** Three sites that approve the study. `own` has the options of each. */
async function sitesFor(study, own = () => ({}), network = undefined) {
  const folder = scratch({ "plan.json": study });
  const { client, host } = network ?? (await registryWith());
  const start = (site) =>
    host({
      name: site,
      table: join(WARDS, `${site}.csv`),
      approve: [join(folder, "plan.json")],
      data: join(folder, site),
      ...own(site),
    });
  const hosts = await Promise.all(SITES.map(start));
  const ask = async (what, body) => Promise.all((await client.hosts()).map((site) => client.askSite(site, what, body)));
  return {
    ...{ client, hosts, start, folder },
    ask,
    order: (asked = study) => ask("study", { study: parseStudy(asked), problem: "p" }),
    run: async (settings = { masked: true }) => client.wait((await client.submit({ partsOf: "p", settings })).id),
    log: (site) =>
      readFileSync(join(folder, site, "studies.log"), "utf8")
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line)),
  };
}

it("answers the approved study, through a restart, and refuses and logs all else", async () => {
  const study = { sites: SITES, ...written };
  const { client, hosts, start, ask, order, run, log } = await sitesFor(study);
  await expect(order({ ...study, subset: "age >= 41" })).rejects.toThrow("has not approved this study");
  await expect(ask("survey", { model: "ridge", target: "age" })).rejects.toThrow("has refused a survey");
  await expect(ask("part", {})).rejects.toThrow("has refused a fit");
  await order();
  const { id } = await client.submit({ partsOf: "p", settings: { masked: true, paceMs: 150 } });
  await until(async () => (await client.run(id)).progress, "a round");
  await hosts[0].close();
  await start("north");
  expectAsR(await client.wait(id), answer);
  await expect(run({})).rejects.toThrow("its sums must be masked");
  await expect(run({ masked: true, method: "interior-point" })).rejects.toThrow("takes no other method");
  const other = await client.submit({ problem: meanProblem({ north: 1, south: 2, east: 3 }) });
  await expect(client.wait(other.id)).rejects.toThrow("has refused a run");
  const entries = log("north");
  expect(entries.flatMap(({ event, what }) => (event === "refused" && what ? what : [])).slice(0, 3)).toEqual([
    "study",
    "survey",
    "fit",
  ]);
  expect(entries.filter(({ event }) => event === "asked").map(({ who }) => who)).toEqual(["network", "network"]);
  expect(entries.find(({ event }) => event === "ended")).toMatchObject({
    ...{ version: 1, status: "solved", at: expect.stringMatching(/^\d{4}-.*Z$/) },
    sums: ["counts", "cross-products of the design", "likelihoods, gradients and Hessians"],
  });
});

it("tells others only that it is not ready, and answers nothing that it cannot log", async () => {
  const table = join(
    scratch({ "t.csv": readFileSync(join(WARDS, "east.csv"), "utf8").replace("placebo", "secret") }),
    "t.csv",
  );
  const { order, client, folder } = await sitesFor(
    { sites: SITES, ...written },
    (site) => site === "east" && { table },
  );
  await expect(order()).rejects.toThrow(/^site east is not ready for this study; its operator's log has the cause$/);
  const [north] = (await client.hosts()).filter((host) => host.name === "north");
  rmSync(join(folder, "north/studies.log"));
  mkdirSync(join(folder, "north/studies.log"));
  await expect(client.askSite(north, "study", { study: { sites: SITES, ...written }, problem: "p" })).rejects.toThrow(
    "cannot write its log",
  );
});

it("keeps a site without approvals to what it offers", async () => {
  const study = { sites: SITES, family: "gaussian", formula: "pressure ~ ." };
  const { order, run } = await sitesFor(study, () => ({ approve: undefined, offer: ["age", "pressure"] }));
  await expect(order({ ...study, formula: "pressure ~ weight" })).rejects.toThrow("is not ready");
  await order();
  expect((await run()).study.coefficients.map(({ term }) => term)).toEqual(["(Intercept)", "age"]);
});

it.each([true, false])("runs only among the members whose keys it pins: %s", async (isTrue) => {
  const network = await registryWith({ token: "a-secret-of-the-network" });
  const tokens = {};
  for (const site of [...SITES, "other"]) tokens[site] = await network.client.addMember(site);
  const keys = Object.fromEntries((await network.client.members()).map((member) => [member.name, member.publicKey]));
  const sites = { north: keys.north, south: keys.south, east: isTrue ? keys.east : keys.other };
  const { order, run } = await sitesFor({ sites, ...written }, (site) => ({ token: tokens[site] }), network);
  await order();
  if (isTrue) expectAsR(await run(), answer);
  else await expect(run()).rejects.toThrow("site east does not have the key that the study pins");
});
