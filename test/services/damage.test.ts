// Damaged state is named, kept aside, and never taken for a fresh start.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readCheckpoints } from "../../services/agent/disk/checkpoint-file.ts";
import { ROOT, scratch } from "../cli/run.ts";
import { CLINIC } from "../tables/clinic.ts";
import { northAt, registryWith } from "./network.ts";

const DAMAGES = {
  emptied: () => Buffer.alloc(0),
  "cut to one byte": (bytes) => bytes.subarray(0, 1),
  "cut in half": (bytes) => bytes.subarray(0, bytes.length >> 1),
  "short of its last bytes": (bytes) => bytes.subarray(0, -3),
  zeroed: (bytes) => Buffer.alloc(bytes.length),
  "garbled within a record": (bytes) => Buffer.from(bytes.toString("latin1").replaceAll('":', '"?'), "latin1"),
};

function damaged(fixture, name, damage) {
  const data = scratch();
  cpSync(join(ROOT, "test/fixtures", fixture), data, { recursive: true });
  const path = join(data, name);
  const sound = readFileSync(path);
  const bytes = damage(sound);
  writeFileSync(path, bytes);
  async function expectRefused(start) {
    for (const _ of ["the first start", "the one after"]) await expect(start()).rejects.toThrow(`${path} is damaged`);
    const copies = readdirSync(data).filter((file) => file.startsWith(`${name}.damaged-`));
    expect(copies.map((file) => readFileSync(join(data, file)).equals(bytes))).toEqual([true]);
  }
  return { data, path, sound, expectRefused };
}

const [NORTH, SOUTH] = JSON.parse(readFileSync(join(ROOT, "test/fixtures/host-v1/given-parts.json"), "utf8"));

describe.each(Object.entries(DAMAGES))("a file that is %s", (_, damage) => {
  it.each(["parts", "answers"])("stops a host: %s", async (name) => {
    const { data, expectRefused } = damaged("host-v1", name, damage);
    const { host } = await registryWith();
    await expectRefused(() => host({ parts: [NORTH], data }));
  });

  it("stops a site", async () => {
    const { data, expectRefused } = damaged("site-v1", "site", damage);
    const { host } = await registryWith();
    await expectRefused(() => host({ table: CLINIC, data }));
  });

  it("is no checkpoint", async () => {
    const { data, expectRefused } = damaged("host-v1", "run-7.checkpoint", damage);
    await expectRefused(() => readCheckpoints(data, 7));
  });

  it.each(["registry-v1", "registry-v2"])("stops a registry: %s", async (fixture) => {
    const { data, expectRefused } = damaged(fixture, "registry.db", damage);
    await expectRefused(() => registryWith({ data }));
  });
});

it("a site's damaged parts stop it too", async () => {
  const { data, expectRefused } = damaged("host-v1", "parts", DAMAGES.emptied);
  cpSync(join(ROOT, "test/fixtures/site-v1"), data, { recursive: true });
  const { host } = await registryWith();
  await expectRefused(() => host({ table: CLINIC, data }));
});

it("a database with any one page lost stops a registry", async () => {
  const pages = readFileSync(join(ROOT, "test/fixtures/registry-v2/registry.db")).length / 4096;
  for (let page = 0; page < pages; page++) {
    const lose = (bytes) => Buffer.from(bytes).fill(0, 4096 * page, 4096 * (page + 1));
    const { data, expectRefused } = damaged("registry-v2", "registry.db", lose);
    await expectRefused(() => registryWith({ data }));
  }
});

it.each([
  ["a backup brings back the update", ({ path, sound }) => writeFileSync(path, sound), 80],
  ["deleting the file starts from the part as given", ({ path }) => rmSync(path), 100],
])("after damage to parts, %s", async (_, mend, demand) => {
  const folder = damaged("host-v1", "parts", DAMAGES["cut in half"]);
  const { client, host } = await registryWith();
  const start = () => host({ parts: [NORTH], data: folder.data });
  await folder.expectRefused(start);
  mend(folder);
  await Promise.all([start(), host({ parts: [SOUTH] })]);
  expect((await client.wait((await client.submit({})).id)).agents.north.x[0]).toBeCloseTo(northAt(demand), 3);
});

it("a registry that was killed while it made its database starts, and is not new again after that", async () => {
  const data = scratch({ "registry.db": "", "registry.db.new": "" });
  await (await registryWith({ data })).registry.close();
  writeFileSync(join(data, "registry.db"), "");
  await expect(registryWith({ data })).rejects.toThrow("is damaged");
});
