// `npx vitest run test/deploy --update` rewrites the checked-in files after a change to their source.
import { cpSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { dashboards } from "../../deploy/grafana/dashboards.ts";
import { GRAFANA } from "../../deploy/monitoring.ts";
import { proxmesh, ROOT, scratch } from "../cli/run.ts";

const STACKS = {
  formation: `examples/formation.yaml --scenario examples/formation-patrol.yaml --method vu-condat --pace 10ms
    --compose-file docker-compose.yml`,
  "ieee14-day": "examples/ieee14.m --scenario examples/ieee14-day.yaml --loop --method admm --pace 20ms",
  "masked-homes": "examples/homes.yaml --masked --scenario examples/homes-limits.yaml --pace 100ms",
};

const read = (...path) => readFileSync(join(...path), "utf8");
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort();

test.each(Object.entries(STACKS))("the %s stack is what deploy compose writes", async (name, flags) => {
  const cwd = scratch();
  for (const path of ["examples", "Dockerfile", "deploy/prometheus"]) {
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  }
  const out = `deploy/stacks/${name}`;
  const args = `deploy compose ${flags} --disconnect-after 30m --source . --out ${out}`.split(/\s+/);
  const { status, stderr } = await proxmesh(args, { cwd });
  expect(status, stderr).toBe(0);
  const written = filesIn(join(cwd, out));
  const paths = [...written.map((path) => join(out, path)), ...(name === "formation" ? ["docker-compose.yml"] : [])];
  for (const path of paths) await expect(read(cwd, path)).toMatchFileSnapshot(join(ROOT, path));
  expect(written).toEqual(expect.arrayContaining(filesIn(join(ROOT, out))));
});

test("no revision of the formation's patrol keeps the dashboard's reader waiting", async () => {
  const flags = "--scenario examples/formation-patrol.yaml --no-loop --method vu-condat --max-rounds 2500";
  const { stdout, stderr } = await proxmesh(["simulate", "examples/formation.yaml", ...flags.split(" ")], {
    cwd: ROOT,
  });
  expect((stdout + stderr).match(/(?<=^revision \d+ +)\w+/gm)).toEqual(Array(37).fill("solved"));
});

describe("the dashboards", () => {
  test.each(Object.entries(dashboards()))("%s is what the SDK builds", async (file, dashboard) => {
    const path = join(ROOT, "deploy/grafana/dashboards", file);
    await expect(`${JSON.stringify(dashboard, null, 2)}\n`).toMatchFileSnapshot(path);
  });

  test("have panels that do not overlap, on the data source that is provisioned", () => {
    const [{ uid, type }] = parse(read(ROOT, "deploy/grafana/provisioning/datasources/prometheus.yml")).datasources;
    for (const { panels, annotations } of Object.values(dashboards())) {
      const cells = panels.flatMap(({ gridPos: { x, y, w, h } }) => {
        expect(x + w).toBeLessThanOrEqual(24);
        return Array.from({ length: w * h }, (_, k) => `${x + (k % w)},${y + Math.floor(k / w)}`);
      });
      expect(new Set(cells).size).toBe(cells.length);
      for (const user of [...panels, ...panels.flatMap(({ targets }) => targets), ...annotations.list]) {
        expect(user.datasource).toEqual({ uid, type });
      }
    }
  });

  test("are mounted where the provider and the home page look", () => {
    const mounted = GRAFANA.folders["deploy/grafana/dashboards"];
    const [provider] = parse(read(ROOT, "deploy/grafana/provisioning/dashboards/proxmesh.yml")).providers;
    expect(provider.options.path).toBe(mounted);
    expect(Object.keys(dashboards()).map((file) => `${mounted}/${file}`)).toContain(
      GRAFANA.variables.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH,
    );
  });
});

test.each(["docker-compose.yml", "deploy/stacks/ieee14-day/docker-compose.yml"])("%s gives away nothing", (file) => {
  const { services } = parse(read(ROOT, file), { merge: true, maxAliasCount: -1 });
  for (const [name, service] of Object.entries(services)) {
    const { cap_add = [], cap_drop, user, ports = [], volumes, image, healthcheck, restart } = service;
    const isSidecar = name.startsWith("chaos-");
    expect([cap_drop, cap_add], name).toEqual([["ALL"], isSidecar ? ["NET_ADMIN"] : []]);
    expect(service.init).toBeUndefined();
    if (healthcheck?.test.includes("wget"))
      expect(service.environment).toMatchObject({ http_proxy: "", HTTP_PROXY: "" });
    if (!isSidecar) expect(user).toBeUndefined();
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
    expect(image).toMatch(/:v?\d+\.\d+\.\d+\}?$/);
    expect(restart).toBe(name === "tokens" ? "no" : "unless-stopped");
    if (!isSidecar && name !== "tokens" && name !== "player") expect(healthcheck.test).toBeDefined();
    expect(volumes.join()).not.toContain("docker.sock");
    const parts = volumes.flatMap((volume) => /parts\/(.*)\.yaml:\//.exec(volume)?.[1] ?? []);
    expect(parts).toEqual(name.startsWith("agent-") ? [name] : []);
    if (isSidecar || name === "prometheus" || name === "grafana") expect(volumes.join()).not.toContain("/secrets/full");
  }
});
