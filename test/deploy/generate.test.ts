import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { Deployment, StatefulSet } from "kubernetes-models/apps/v1";
import { Job } from "kubernetes-models/batch/v1";
import { ConfigMap, Namespace, Secret, Service } from "kubernetes-models/v1";
import { describe, expect, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { kubernetesFiles } from "../../deploy/kubernetes.ts";
import { privateScenario } from "../../deploy/private-scenario.ts";
import { parseRoster, serviceNames } from "../../deploy/roster.ts";
import { planStack, playerArguments } from "../../deploy/stack.ts";
import { loadProblem } from "../../formats/load.ts";
import { readPartFile } from "../../formats/part-file.ts";
import { decodeText } from "../../formats/text.ts";
import { readScenarioFile } from "../../formats/update-file.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { timeline } from "../../shared/problem/documents/scenario.ts";
import { parseFaults, resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { proxmesh, ROOT, scratch } from "../cli/run.ts";
import { AWKWARD, meanProblem } from "./names.ts";

const example = (name) => join(ROOT, "examples", name);
const read = (...path) => readFileSync(join(...path), "utf8");
const documentsIn = (text) => parseAllDocuments(text, { version: "1.1" }).map((document) => document.toJS());

async function deploy(cwd, ...args) {
  const { status, stderr } = await proxmesh(["deploy", ...args, "--out", "out"], { cwd });
  expect(status, stderr).toBe(0);
  return join(cwd, "out");
}

test("any agents get distinct service names that DNS and Kubernetes accept", () => {
  const name = fc.oneof(fc.string({ unit: "binary", minLength: 1 }), fc.stringMatching(/^[aA_2-]{1,4}$/));
  const property = fc.property(fc.uniqueArray(name, { maxLength: 12 }), (names) => {
    const services = serviceNames([...names, "z".repeat(200), "z".repeat(201)]);
    expect(new Set(services).size).toBe(services.length);
    for (const service of services) expect(service).toMatch(/^agent-[a-z0-9]([a-z0-9-]{0,40}[a-z0-9])?$/);
  });
  fc.assert(property, { seed: 1 });
  expect(serviceNames(["North", "north", "Zürich 1"])).toEqual(["agent-north-2", "agent-north", "agent-zurich-1"]);
});

test("a roster of version 1 opens", () => {
  const { agents } = parseRoster(JSON.parse(read(ROOT, "test/fixtures/deploy/stack-v1.json")));
  expect(agents[1]).toEqual({ name: "v2", service: "agent-v2", neighbours: ["v1", "v3"] });
});

test("the player is given every setting", () => {
  const flags = { tol: 1e-8, maxRounds: 9, timeout: "1m", steps: 0.5, seed: 4, disconnectAfter: "5s", pace: "2ms" };
  const faults = "delay=5ms,loss=0.2,cut=a:b@1s-3s,cut=a:b@9s,slow=a:20ms";
  const settings = resolveSettings({ ...flags, method: "diging", set: { step: 0.1 }, faults });
  const args = playerArguments(planStack({ problem: meanProblem(["a", "b"]), settings }), (text) => text);
  expect(args.slice(0, -1).join(" ")).toBe(
    "submit --name=stack --wait-for-registry=24h --method=diging --staleness=2 --pace=2ms --tol=1e-8 " +
      "--max-rounds=9 --timeout=60000ms --steps=0.5 --seed=4 --disconnect-after=5000ms --set=step=0.1",
  );
  expect(parseFaults(args.at(-1).replace("--faults=", ""))).toEqual(settings.faults);
});

test("a grid step gives the parts the same grid, whichever step came before it", async () => {
  const problem = await loadProblem([example("ieee14.m")], {});
  const day = readScenarioFile(example("ieee14-day.yaml"));
  const trips = [{ trip: { generators: [2] } }, { restore: { generators: [2] } }];
  const scenario = { ...day, steps: [...day.steps, ...trips.map((grid) => ({ at: "47s", grid }))] };
  const [written, stated] = [scenario, privateScenario(problem, scenario, 1)].map((each) => [...timeline(each, false)]);
  expect(stated.map(({ atMs, label }) => [atMs, label])).toEqual(written.map(({ atMs, label }) => [atMs, label]));
  // A term that the grid no longer has is left blank.
  const terms = ({ agents }) =>
    Object.values(agents).map(({ cost, constraints }) => [cost.filter((term) => term.q), constraints]);
  let whole = problem;
  const states = written.map(({ update }) => {
    whole = applyUpdate(whole, update);
    return terms(whole);
  });
  let parts = { ...problem, grid: undefined };
  const random = seededRandom(1, 0);
  for (const k of [24, 25, 24, 0, ...Array.from({ length: 60 }, () => Math.floor(random() * stated.length))]) {
    parts = applyUpdate(parts, stated[k].update);
    expect(terms(parts)).toEqual(states[k]);
  }
});

describe("deploy compose", () => {
  test("writes a folder that stands alone, and keeps names out of the Compose file", async () => {
    const out = await deploy(scratch({ "p.json": meanProblem(AWKWARD) }), "compose", "p.json");
    const text = read(out, "docker-compose.yml");
    expect(text).not.toMatch(/\{HOME|\$\(id|Zürich|__proto__/);
    const { agents } = parseRoster(JSON.parse(read(out, "stack.json")));
    expect(agents.map(({ service }) => readPartFile(join(out, `parts/${service}.yaml`)).name)).toEqual(AWKWARD);
    const { services } = parse(text, { merge: true });
    const mounted = Object.values(services).flatMap(({ volumes }) => volumes.filter((volume) => /^\./.test(volume)));
    const context = ["Dockerfile", "package.json", "dist/cli/main.js"].map(
      (file) => `${services.tokens.build.context}/${file}`,
    );
    for (const path of [...context, ...mounted.map((volume) => volume.split(":")[0])]) {
      expect(path).toMatch(/^\.\//);
      expect(statSync(join(out, path)).mode & 0o004, path).toBe(0o004);
    }
    expect(services.player.restart).toBe("no");
  });

  test("writes over its own stack, and removes the part of an agent that has gone", async () => {
    const cwd = scratch({ "p.json": meanProblem(["a", "b", "c"]), "q.json": meanProblem(["a", "b"]) });
    const out = await deploy(cwd, "compose", "p.json", "--image", "example.com/proxmesh:1");
    writeFileSync(join(out, "parts/notes.txt"), "mine");
    await deploy(cwd, "compose", "q.json", "--image", "example.com/proxmesh:1");
    expect(readdirSync(join(out, "parts"))).toEqual(["agent-a.yaml", "agent-b.yaml", "notes.txt"]);
    expect(read(out, "docker-compose.yml")).not.toMatch(/build:|pull_policy/);
  });

  const pair = example("two-generators.yaml");
  const step = (update) => ({ "s.json": { steps: [{ at: "1s", ...update }] } });
  test.each([
    [{ "docker-compose.yml": "mine" }, [pair], "proxmesh did not write it"],
    [{ "stack.json": "mine" }, [pair], "stack.json is there and is no part of a stack"],
    [{}, [pair, "--method", "diging"], "admm"],
    [{}, [pair, "--loop"], "--loop needs --scenario"],
    [{}, [pair, "--image", "a b"], "--image a b: expected a name"],
    [{}, [pair, "--source", "."], "no checkout of proxmesh"],
    [step({ agents: { nort: { remove: ["x"] } } }), [pair, "--scenario", "s.json"], "did you mean north"],
    [step({ join: { east: { size: 1 } } }), [pair, "--scenario", "s.json"], "cannot join a stack"],
    [{ "p.json": meanProblem(Array.from({ length: 251 }, (_, k) => `a${k}`)) }, ["p.json"], "at most 250"],
  ])("refuses, and writes nothing: $2", async (files, args, message) => {
    const cwd = scratch(files);
    const { status, stderr } = await proxmesh(["deploy", "compose", ...args, "--out", "."], { cwd });
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(readdirSync(cwd)).toEqual(Object.keys(files));
    for (const [file, text] of Object.entries(files)) if (text === "mine") expect(read(cwd, file)).toBe(text);
  });
});

test("the image pins an exact Node 24, no older than 24.16.0", () => {
  const [, minor] = /^ARG NODE_IMAGE=node:24\.(\d+)\.\d+-/m.exec(read(ROOT, "Dockerfile"));
  expect(Number(minor)).toBeGreaterThanOrEqual(16);
});

describe("deploy kubernetes", () => {
  const MODELS = { ConfigMap, Deployment, Job, Namespace, Secret, Service, StatefulSet };
  const manifestsIn = (out) =>
    readdirSync(join(out, "manifests"))
      .filter((file) => file.endsWith(".yaml"))
      .flatMap((file) => documentsIn(read(out, "manifests", file)));

  test.each([
    ["the 14-bus day", [example("ieee14.m"), "--scenario", example("ieee14-day.yaml"), "--loop"], 14, "Deployment"],
    ["awkward names", ["p.json", "--namespace", "no"], 3, "Job"],
    ["a plug-in", [example("plugins/quantile.yaml"), "--plugin", example("plugins/pinball.js")], 3, "Job"],
  ])("the manifests of %s validate, and all that they refer to is there", async (_, args, count, player) => {
    const manifests = manifestsIn(await deploy(scratch({ "p.json": meanProblem(AWKWARD) }), "kubernetes", ...args));
    const find = (kind, name) => manifests.find((each) => each.kind === kind && each.metadata.name === name);
    for (const manifest of manifests) {
      const model = MODELS[manifest.kind];
      expect(manifest.apiVersion).toBe(model.apiVersion);
      new model(manifest).validate();
      expect(find(manifest.kind, manifest.metadata.name)).toBe(manifest);
      if (manifest.kind !== "Namespace") expect(find("Namespace", manifest.metadata.namespace)).toBe(manifests[0]);
    }
    for (const { kind, spec } of manifests.filter((manifest) => manifest.spec?.template)) {
      const { containers, volumes, securityContext } = spec.template.spec;
      const [{ volumeMounts, resources, livenessProbe, readinessProbe }] = containers;
      const offered = [...volumes, ...(spec.volumeClaimTemplates ?? []).map(({ metadata }) => metadata)];
      expect(volumeMounts.map(({ name }) => name).sort()).toEqual(offered.map(({ name }) => name).sort());
      for (const { secret, configMap } of volumes) {
        if (secret) expect(find("Secret", secret.secretName).stringData).toHaveProperty(secret.items[0].key);
        if (configMap) expect(find("ConfigMap", configMap.name)).toBeDefined();
      }
      expect([securityContext.runAsNonRoot, resources.limits.memory]).toEqual([true, expect.stringMatching(/Mi$/)]);
      if (kind !== "StatefulSet") continue;
      const service = find("Service", spec.serviceName).spec;
      expect(service.clusterIP).toBe("None");
      expect(spec.template.metadata.labels).toMatchObject({ ...service.selector, ...spec.selector.matchLabels });
      for (const probe of [livenessProbe, readinessProbe]) expect(probe.httpGet.port).toBe(containers[0].ports[0].name);
    }
    expect(manifests.filter(({ spec }) => spec?.serviceName === "agents")).toHaveLength(count);
    expect(find(player, "player")).toBeDefined();
    const jobs = parse(find("ConfigMap", "prometheus").data["prometheus.yml"]).scrape_configs;
    expect(jobs.map(({ job_name }) => job_name)).toEqual(["proxmesh-hosts", "proxmesh-registry"]);
  });

  test("makes its own tokens, keeps them private, and keeps them when it writes again", async () => {
    const args = ["kubernetes", example("two-generators.yaml")];
    const tokensIn = (out) => manifestsIn(out).find(({ metadata }) => metadata.name === "tokens").stringData;
    const cwd = scratch();
    const out = await deploy(cwd, ...args);
    const first = tokensIn(out);
    expect(tokensIn(await deploy(cwd, ...args))).toEqual(first);
    expect(new Set([first, tokensIn(await deploy(scratch(), ...args))].flatMap(Object.values)).size).toBe(4);
    const ignored = join(out, "manifests", read(out, "manifests/.gitignore").trim());
    expect([read(ignored).includes(first.full), statSync(ignored).mode & 0o077]).toEqual([true, 0]);
    expect(existsSync(join(out, "proxmesh/Dockerfile"))).toBe(true);
  });

  test("changes a pod's template exactly when a file that it mounts changes", () => {
    const problem = meanProblem(["a", "b"]);
    const templates = ({ full = "f", read = "r", plugin = "1", scenario = "1", part = "" }) => {
      const stack = planStack({ problem, settings: resolveSettings() });
      const agents = stack.agents.map((agent, k) => (k === 0 ? { ...agent, part: agent.part + part } : agent));
      const changed = { ...stack, agents, scenario, loop: true, plugins: new Map([["own.js", plugin]]) };
      const files = kubernetesFiles(changed, { image: "proxmesh", namespace: "n" }, { full, read });
      const workloads = [...files.values()].flatMap(documentsIn).filter(({ spec }) => spec?.template);
      for (const { kind, spec } of workloads)
        if (kind === "StatefulSet") expect(spec.podManagementPolicy).toBe("Parallel");
      return workloads.map(({ metadata, spec }) => [metadata.name, JSON.stringify(spec.template)]);
    };
    const before = new Map(templates({}));
    const restarted = (change) => templates(change).flatMap(([name, text]) => (before.get(name) === text ? [] : name));
    expect(restarted({})).toEqual([]);
    expect(restarted({ full: "g" })).toEqual(["registry", "agent-a", "agent-b", "player"]);
    expect(restarted({ read: "s" })).toEqual(["registry", "agent-a", "agent-b", "prometheus"]);
    expect(restarted({ plugin: "2" })).toEqual(["agent-a", "agent-b", "player"]);
    expect(restarted({ scenario: "2" })).toEqual(["player"]);
    expect(restarted({ part: "\n" })).toEqual(["agent-a"]);
  });

  test("packs a large part, and refuses one that no Secret can hold", () => {
    const random = seededRandom(1, 0);
    const write = (size) => {
      const b = Array.from({ length: size }, random);
      const problem = { version: 1, agents: { big: { size, cost: [{ fn: "sumSquares", b }] } } };
      const stack = planStack({ problem, settings: resolveSettings() });
      const files = kubernetesFiles(stack, { image: "proxmesh", namespace: "n" }, { full: "f", read: "r" });
      return [documentsIn(files.get("3-agents.yaml"))[1].data.file, stack.agents[0].part];
    };
    const [packed, part] = write(20_000);
    expect(decodeText(Buffer.from(packed, "base64"), "part")).toBe(part);
    expect(() => write(150_000)).toThrow(/the part of big takes .* a Kubernetes Secret holds 1 MiB/);
  });
});
