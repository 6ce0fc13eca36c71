import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { proxmesh, ROOT, scratch } from "../cli/run.ts";
import { hasControlPlane, startControlPlane } from "./deploy/control-plane.ts";

if (!hasControlPlane) console.warn("etcd and the programs of Kubernetes are not on the PATH: their test is skipped");

/** With this feature on, a pod that is not ready is the harder to replace. */
const GATES = process.env.KUBERNETES_GATES ?? "MaxUnavailableStatefulSet=true";
const PATIENCE = { timeout: 60_000, interval: 300 };

test.skipIf(!hasControlPlane)("a released stack upgrades, and new tokens replace pods that are not ready", async () => {
  const cwd = scratch();
  const [manifests, released] = [join(cwd, "cluster/manifests"), join(cwd, "released")];
  const write = async () => {
    const problem = join(ROOT, "examples/two-generators.yaml");
    const { status, stderr } = await proxmesh(["deploy", "kubernetes", problem, "--out", "cluster"], { cwd });
    expect(status, stderr).toBe(0);
  };
  const [{ attempt, kubectl }] = await Promise.all([startControlPlane(GATES), write()]);
  const apply = ["apply", "--server-side", "-f"];
  /** Of the objects that StatefulSets made. */
  const uids = async (kind) => {
    const { items } = JSON.parse(await kubectl("get", kind, "--output=json"));
    return new Map(
      items.filter(({ metadata }) => /-0$/.test(metadata.name)).map(({ metadata }) => [metadata.name, metadata.uid]),
    );
  };
  const replaced = (before) => async () =>
    [...(await uids("pods"))].filter(([name, uid]) => before.get(name) !== uid).map(([name]) => name);
  const ALL = ["agent-north-0", "agent-south-0", "grafana-0", "prometheus-0", "registry-0"];

  cpSync(manifests, released, { recursive: true });
  for (const path of readdirSync(released).map((file) => join(released, file)))
    writeFileSync(
      path,
      readFileSync(path, "utf8").replace(/^ {2}(podManagementPolicy|updateStrategy):.*\n( {4}.*\n)*/gm, ""),
    );
  await kubectl(...apply, released);
  await expect.poll(replaced(new Map()), PATIENCE).toEqual(ALL);
  const [old, claims] = [await uids("pods"), await uids("persistentvolumeclaims")];
  expect((await attempt(...apply, manifests)).stderr).toContain("updates to statefulset spec");

  const manual = readFileSync(join(ROOT, "docs/kubernetes.md"), "utf8");
  await kubectl(.../^kubectl (.*delete statefulsets.*)$/m.exec(manual)[1].split(" "));
  await kubectl(...apply, manifests);
  await expect.poll(replaced(old), PATIENCE).toEqual(ALL);
  expect([claims.size, await uids("persistentvolumeclaims")]).toEqual([ALL.length, claims]);

  const upgraded = await uids("pods");
  rmSync(join(manifests, "1-tokens.yaml"));
  await write();
  await kubectl("delete", "job", "player");
  await kubectl(...apply, manifests);
  await expect.poll(replaced(upgraded), PATIENCE).toEqual(ALL.filter((name) => name !== "grafana-0"));
});
