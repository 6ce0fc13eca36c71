// The stacks on a real Docker engine, with a real Prometheus. The tests of each group follow on from one
// another. The two groups run side by side, since the formation mostly waits.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { dashboards } from "../../deploy/grafana/dashboards.ts";
import { loadProblem } from "../../formats/load.ts";
import { readScenarioFile } from "../../formats/update-file.ts";
import { timeline } from "../../shared/problem/documents/scenario.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { MAIN, ROOT } from "../cli/run.ts";
import { AWKWARD, meanProblem } from "../deploy/names.ts";
import { solveGrid } from "../formats/central.ts";
import { hasReference, relativeError } from "../reference.ts";
import { composeStack } from "./deploy/compose.ts";
import { eventually, PROXY, startEngine } from "./deploy/engine.ts";
import { solveFormation } from "./deploy/formation.ts";
import { runPod } from "./deploy/pods.ts";

const example = (name) => join(ROOT, "examples", name);
const LONG = 600_000;
const IN_TURN = { concurrent: false };
const BUILD_ARGUMENTS = ["--build-arg=NODE_IMAGE", "--build-arg=PACKAGES_IMAGE"];

/** The problem of each revision. Feedback takes the stack's own earlier answers, as the vehicles do. */
async function* revisionsOf(stack, id, file, scenario) {
  let problem = await loadProblem([example(file)], {});
  let revision = 0;
  for (const { update } of timeline(readScenarioFile(example(scenario)), true)) {
    const result = await stack.resultOf(id, revision++);
    yield { problem, result };
    problem = applyUpdate(problem, update, { lastX: (agent) => result.agents[agent].x });
  }
}

describe.skipIf(!hasReference)("on a Docker engine", { timeout: LONG }, () => {
  let engine = {};
  beforeAll(async () => {
    engine = await startEngine();
    // `up` has to build the image, as on a fresh clone.
    await engine.run([...engine.compose, "--project-name=formation", "up", "--no-start", "tokens"]);
  }, LONG);
  afterAll(() => engine.stop?.(), LONG);

  /** Its `it` prints the stack's logs on a failure. */
  function useStack(file, project, variables) {
    const stack = {};
    beforeAll(() => void Object.assign(stack, composeStack(engine, file, project, variables)));
    afterAll(() => stack.compose("down", "--volumes", "--timeout", "1"), LONG);
    const it = (name, body) =>
      test(name, IN_TURN, async ({ onTestFailed }) => {
        onTestFailed(async () => console.error(await stack.logs()));
        await body();
      });
    return { stack, it };
  }

  describe.concurrent("the formation", () => {
    const { stack, it } = useStack(join(ROOT, "docker-compose.yml"), "formation", {
      PROXMESH_PACE: "4ms",
      PROXMESH_STALENESS: "4",
    });
    const seen = { id: "", token: "", results: [], startS: 0 };
    let revisions = {};

    async function chaos(...args) {
      const { status, stdout, stderr } = await stack.chaos(args);
      expect(status, stdout + stderr).toBe(0);
      return stdout;
    }

    /** Checks every answer so far, and on to that of the revision which is being solved now or comes next. */
    async function expectRightAnswers() {
      const { answered = -1 } = await eventually("the registry", () => stack.registry(`/runs/${seen.id}?result=false`));
      while (seen.results.length <= answered + 1) {
        const { problem, result } = (await revisions.next()).value;
        const central = solveFormation(problem);
        expect(result).toMatchObject({ status: "solved", method: "vu-condat", revision: seen.results.length });
        expect(relativeError([result.objective], [central.objective])).toBeLessThan(1e-5);
        for (const [name, { x }] of Object.entries(result.agents)) {
          expect(relativeError(x, central.xOf(name)), name).toBeLessThan(1e-3);
        }
        seen.results.push(result);
      }
    }

    const untilValues = (query, holds) => eventually(query, async () => holds(await stack.values(query)));
    const linksDown = async () =>
      (await stack.prometheus("query", { query: "proxmesh_link_up == 0" })).result
        .map(({ metric }) => `${metric.agent}>${metric.peer}`)
        .sort()
        .join(" ");
    const untilDown = (links) => eventually(`these links down: ${links}`, async () => (await linksDown()) === links);
    const untilScraped = () => untilValues("sum(up)", ([count]) => count === 7);
    const dropped = async (service) => (await stack.docker("exec", service, "nft", "list", "ruleset")).includes("drop");

    it("comes up with no set-up, says where to look, and is right", async () => {
      seen.token = await stack.up();
      seen.startS = Date.now() / 1000;
      const run = await stack.newestRun();
      expect([run.private, run.settings.staleness, run.settings.paceMs]).toEqual([true, 4, 4]);
      seen.id = run.id;
      revisions = revisionsOf(stack, run.id, "formation.yaml", "formation-patrol.yaml");
      await expectRightAnswers();
      const logs = await stack.compose("logs", "--no-color");
      expect(logs).toContain("Dashboards   http://127.0.0.1:3000");
      expect(logs).not.toContain(seen.token);
      await expect(engine.get("http://127.0.0.1:7400/v1/runs")).rejects.toThrow("401");
      const process = await stack.docker("exec", "agent-v1", "cat", "/proc/self/status");
      expect(process).toMatch(/Uid:\t1000\t[\s\S]*CapBnd:\t0+\n/);
      await untilScraped();
      expect(await stack.docker("exec", "agent-v1", "env")).toContain(`http_proxy=${PROXY}`);
      const health = () => stack.docker("inspect --format {{.State.Health.Status}}", "prometheus");
      await eventually("Prometheus to be healthy", async () => (await health()).trim() === "healthy");
    });

    it("shows an injected 50 ms in the delay and staleness histograms, on that link alone", async () => {
      const share = (histogram, host, le) => {
        const rateOf = (series) => `sum(rate(proxmesh_${histogram}_${series}[5s]))`;
        return `1 - ${rateOf(`bucket{host="${host}", le="${le}"}`)} / ${rateOf(`count{host="${host}"}`)}`;
      };
      const [slow, stale] = [
        share("message_delay_seconds", "agent-v1", 0.04),
        share("staleness_rounds", "agent-v1", 2),
      ];
      await untilValues(slow, ([value]) => value < 0.3);
      await untilValues(stale, ([value]) => value < 0.5);
      const said = await chaos("delay", "50ms", "v1", "v2");
      expect(said).toContain("delay 50ms on the link v1 - v2");
      const { agents } = JSON.parse(await chaos("status", "--json"));
      expect(said.includes("no netem")).toBe(!agents[0].netem);
      await untilValues(slow, ([value]) => value > 0.9);
      await untilValues(stale, ([value]) => value > 0.8);
      await untilValues(share("message_delay_seconds", "agent-v1", 0.1), ([value]) => value < 0.5);
      await untilValues(share("message_delay_seconds", "agent-v4", 0.04), ([value]) => value < 0.3);
      await chaos("heal");
    });

    it("is right under 20% loss on a link", async () => {
      const resent = async (service) => {
        const [names, counts] = (await stack.docker("exec", service, "grep", "^Tcp:", "/proc/net/snmp")).split("\n");
        return Number(counts.split(" ")[names.split(" ").indexOf("RetransSegs")]);
      };
      const before = await resent("agent-v2");
      await chaos("loss", "20%", "v2", "v3");
      await expectRightAnswers();
      if ((await resent("agent-v2")) <= before + 10) await expectRightAnswers();
      expect(await resent("agent-v2")).toBeGreaterThan(before + 10);
      await chaos("heal", "v2", "v3");
    });

    it("shows a partition in proxmesh_link_up, is still scraped, gives no answer, and is right once healed", async () => {
      await untilDown("");
      await chaos("partition", "v1", "v2");
      await untilDown("v2>v3 v3>v2");
      const { answered } = await stack.registry(`/runs/${seen.id}?result=false`);
      await untilValues('ALERTS{alertname="ProxmeshLinkDown", alertstate="firing"}', ({ length }) => length === 2);
      await untilScraped();
      await untilValues("sum(proxmesh_host_up)", ([count]) => count === 5);
      expect((await stack.registry(`/runs/${seen.id}?result=false`)).answered).toBe(answered);
      await chaos("heal");
      await untilDown("");
      await expectRightAnswers();
    });

    it("keeps a rule on a container that is killed and returns, and is right", async () => {
      await chaos("cut", "v3", "v4");
      await chaos("delay", "1ms", "v3");
      await stack.docker("kill", "agent-v3");
      await eventually("the kill to be seen", async () => (await chaos("status")).includes("v3 is not running"));
      await stack.docker("start", "agent-v3");
      await eventually("the sidecar to follow", async () => {
        const { agents } = JSON.parse((await stack.chaos(["status", "--json"])).stdout);
        return agents.every(({ state }) => state === "in force");
      });
      const namespaceOf = (service) =>
        stack.docker("exec", service, "node", "-p", "fs.readlinkSync('/proc/self/ns/net')");
      expect(await namespaceOf("chaos-v3")).toBe(await namespaceOf("agent-v3"));
      await untilDown("v3>v4 v4>v3");
      await chaos("heal");
      expect(await dropped("chaos-v3")).toBe(false);
      await expectRightAnswers();
    });

    it("is right after the registry is killed and returns", async () => {
      await stack.docker("kill", "registry");
      await stack.docker("start", "registry");
      await expectRightAnswers();
      await expectRightAnswers();
    });

    it("plays a timed scenario, takes commands from outside, and refuses an unknown agent", async () => {
      const outside = (...args) => engine.attempt([process.execPath, MAIN, "chaos", ...args], { env: stack.env });
      const steps = [
        { at: "0s", rate: "1mbit", agents: ["v5"] },
        { at: "2s", cut: ["v4", "v5"] },
        { at: "1h", heal: "all" },
      ];
      const played = await stack.chaos(["play", "-"], JSON.stringify({ version: 1, steps }));
      expect(played.stdout, played.stderr).toContain("rate 1mbit on the links of v5");
      expect(await stack.docker("exec", "chaos-v4", "tc", "class", "show", "dev", "eth0")).toContain("rate 1Mbit");
      await untilValues('proxmesh_chaos_rule{rule="cut the link v4 - v5"}', ([value]) => value === 1);
      expect(await outside("cut", "v9")).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("no agent called v9"),
      });
      expect(JSON.parse((await outside("heal", "--json")).stdout)).toEqual({ rules: [], agents: expect.any(Array) });
    });

    it("gives data for every query of the dashboards", async () => {
      // The convoy has the data of the third.
      const queries = [dashboards()["convergence.json"], dashboards()["hosts.json"]].flatMap(
        ({ panels, annotations }) => [...panels.flatMap(({ targets }) => targets), ...annotations.list],
      );
      for (const { expr } of queries) {
        // Grafana's value for a scrape each second. A fallback to 0 would hide a misspelt name.
        const query = expr
          .replaceAll("$__rate_interval", "4s")
          .replaceAll("$__range", "1h")
          .replace(" or vector(0)", "");
        const range = { query, start: seen.startS, end: Date.now() / 1000, step: 1 };
        const { result } = await stack.prometheus("query_range", range);
        expect(
          result.some(({ values }) => values.some(([, value]) => Number.isFinite(Number(value)))),
          query,
        ).toBe(true);
      }
      const { groups } = await stack.prometheus("rules", {});
      for (const { name, health, query } of groups[0].rules) {
        expect(health, name).toBe("ok");
        for (const metric of query.match(/proxmesh_\w+/g) ?? []) {
          expect(await stack.values(`last_over_time(${metric}[1h])`), metric).not.toEqual([]);
        }
      }
    });

    it("stops cleanly, and has its results after down and up", async () => {
      await stack.compose("stop");
      const ids = (await stack.compose("ps", "--all", "-q")).trim().split("\n");
      const exits = await engine.run(["docker", "inspect", "--format", "{{.Name}} {{.State.ExitCode}}", ...ids]);
      expect(
        exits
          .trim()
          .split("\n")
          .filter((line) => !line.endsWith(" 0")),
      ).toEqual([]);
      await stack.compose("down");
      expect(await stack.up()).toBe(seen.token);
      for (const [k, result] of seen.results.entries()) expect(await stack.resultOf(seen.id, k)).toEqual(result);
      const { id, revision } = await stack.newestRun();
      expect([id, (await stack.resultOf(id, revision + 1)).status]).toEqual([seen.id, "solved"]);
    });

    it("starts a new run when a variable picks another method", async () => {
      stack.env.PROXMESH_METHOD = "admm";
      await stack.up();
      await eventually("the new run", async () => (await stack.newestRun()).id !== seen.id);
      const result = JSON.parse(await stack.docker("exec", "registry", "proxmesh", "result", "stack", "--json"));
      expect(result).toMatchObject({ status: "solved", method: "admm" });
      expect(await stack.docker("exec", "registry", "proxmesh", "runs")).toContain(seen.id);
    });
  });

  describe.concurrent("the other stacks", () => {
    const { stack, it } = useStack(join(ROOT, "deploy/stacks/ieee14-day/docker-compose.yml"), "day", {
      PROXMESH_PACE: "0ms",
      PROXMESH_REGISTRY_PORT: "7401",
      PROXMESH_PROMETHEUS_PORT: "9091",
    });

    it("the 14-bus day comes up with its registry 30 s late, and solves each hour", async () => {
      await stack.startWithLateRegistry(30_000);
      await stack.up();
      const { id } = await stack.newestRun();
      expect((await stack.docker("inspect --format {{.RestartCount}}", "player")).trim()).toBe("0");
      for await (const { problem, result } of revisionsOf(stack, id, "ieee14.m", "ieee14-day.yaml")) {
        expect(result).toMatchObject({ status: "solved", method: "admm" });
        expect(Math.abs(result.objective / solveGrid(problem.grid).objective - 1)).toBeLessThan(1e-5);
        if (result.revision === 0) expect(result.objective).toBeCloseTo(7642.59, 1);
        if (result.revision === 24) break;
      }
      await stack.compose("kill");
    });

    test(
      "the pods of deploy kubernetes, built from its folder, solve a problem with awkward names",
      IN_TURN,
      async () => {
        const out = join(engine.folder, "cluster");
        writeFileSync(join(engine.folder, "mean.json"), JSON.stringify(meanProblem(AWKWARD)));
        const generate = ["deploy", "kubernetes", "mean.json", "--image", "cluster/proxmesh:1", "--out", out];
        await engine.run([process.execPath, MAIN, ...generate], { cwd: engine.folder });
        // The image built above stands in for the download of the packages.
        await engine.run(["docker", "build", "-t", "stand-in/needed", "--target=needed", ...BUILD_ARGUMENTS, ROOT]);
        const packages = "--build-arg=PACKAGES_IMAGE=stand-in/needed";
        await engine.run([
          "docker",
          "build",
          "-t",
          "cluster/proxmesh:1",
          BUILD_ARGUMENTS[0],
          packages,
          join(out, "proxmesh"),
        ]);

        const manifests = readdirSync(join(out, "manifests"))
          .filter((file) => file.endsWith(".yaml"))
          .flatMap((file) => parseAllDocuments(readFileSync(join(out, "manifests", file), "utf8")))
          .map((document) => document.toJS());
        const hosts = manifests.filter(({ spec }) => spec?.serviceName === "agents");
        await engine.run(["docker", "network", "create", "proxmesh"]);
        const player = await runPod(engine, manifests, "player");
        for (const { metadata } of hosts) await runPod(engine, manifests, metadata.name);
        await sleep(30_000);
        const registry = await runPod(engine, manifests, "registry");
        const prometheus = await runPod(engine, manifests, "prometheus", "stand-in/prometheus");
        // It stands in for the kubelet, whose probes take no proxy.
        const fetchFrom = (url) =>
          engine.run(["docker", "exec", prometheus, "wget", "-q", "-Y", "off", "-O", "-", url]);
        for (const { metadata, spec } of hosts) {
          const [{ ports, livenessProbe, readinessProbe }] = spec.template.spec.containers;
          for (const { httpGet } of [livenessProbe, readinessProbe]) {
            await eventually(httpGet.path, () =>
              fetchFrom(`http://pod-${metadata.name}:${ports[0].containerPort}${httpGet.path}`),
            );
          }
        }

        expect((await engine.run(["docker", "wait", player])).trim()).toBe("0");
        const result = JSON.parse(
          await engine.run(["docker", "exec", registry, "proxmesh", "result", "stack", "--json"]),
        );
        expect([result.status, Object.keys(result.agents)]).toEqual(["solved", AWKWARD]);
        expect(result.x[0]).toBeCloseTo(2, 4);
        await eventually("Prometheus to scrape the registry and each host", async () => {
          const { data } = JSON.parse(await fetchFrom("http://127.0.0.1:9090/api/v1/query?query=sum(up)"));
          return data.result[0].value[1] === "4";
        });
        await engine.run([
          "docker",
          "rm",
          "--force",
          prometheus,
          registry,
          ...hosts.map(({ metadata }) => `pod-${metadata.name}`),
        ]);
      },
    );

    describe("then the masked homes", IN_TURN, () => {
      const { stack, it } = useStack(join(ROOT, "deploy/stacks/masked-homes/docker-compose.yml"), "homes", {
        PROXMESH_PACE: "0ms",
        PROXMESH_REGISTRY_PORT: "7402",
        PROXMESH_PROMETHEUS_PORT: "9092",
      });

      it("get Clarabel's cost, keep their x, and show on the dashboard", async () => {
        await stack.up();
        const result = await stack.resultOf((await stack.newestRun()).id, 0);
        expect(result).toMatchObject({ status: "solved", masked: true, agents: { elm: { x: [] } } });
        expect(result.objective).toBeCloseTo(13.3280811, 5);
        const { targets } = dashboards()["convergence.json"].panels.find(({ title }) => title === "Masks");
        await eventually("four parties", async () => (await stack.values(targets[0].expr))[0] === 4);
        await stack.compose("kill");
      });
    });

    test(
      "then the convoy flies on through a partition, and shows on its dashboard",
      IN_TURN,
      async ({ onTestFinished }) => {
        const out = join(engine.folder, "convoy");
        const [, image] = /image: (\S+)/.exec(readFileSync(join(ROOT, "docker-compose.yml"), "utf8"));
        const generate = ["deploy", "compose", example("convoy/convoy.yaml"), "--image", image, "--out", out];
        await engine.run([process.execPath, MAIN, ...generate]);
        cpSync(example("convoy"), out, { recursive: true });
        const files = ["docker-compose.yml", "docker-compose.override.yml"].map((name) => join(out, name));
        const ports = { PROXMESH_REGISTRY_PORT: "7403", PROXMESH_PROMETHEUS_PORT: "9093" };
        const stack = composeStack(engine, files[0], "convoy", { COMPOSE_FILE: files.join(":"), ...ports });
        onTestFinished(() => stack.compose("down", "--volumes", "--timeout", "1"), LONG);
        await stack.up();
        const until = (query) => eventually(query, async () => (await stack.values(query)).length > 0);
        for (const { expr } of dashboards()["control.json"].panels.flatMap(({ targets }) => targets))
          await until(expr.replaceAll("$__rate_interval", "4s"));
        const age = 'proxmesh_neighbour_age_seconds{agent="v3", peer="v2"}';
        expect((await stack.chaos(["partition", "v1", "v2"])).status).toBe(0);
        await until(`${age} > 2`);
        expect((await stack.chaos(["heal"])).status).toBe(0);
        await until(`${age} < 0.5`);
        expect(await stack.newestRun()).toMatchObject({ state: "running", revision: 0, settings: { control: true } });
        await eventually("the plot", () => stack.docker("exec", "player", "grep", "polyline", "/plot/convoy.svg"));
      },
    );

    describe("then the three operators", IN_TURN, () => {
      const { stack, it } = useStack(example("operators/docker-compose.yml"), "operators", {
        PROXMESH_REGISTRY_PORT: "7403",
      });

      it("each write the prices that HiGHS gives for the whole grid", async () => {
        await stack.compose("up", "-d");
        expect((await stack.docker("wait", "submit")).trim()).toBe("0");
        const { grid } = await loadProblem([example("ieee14.m")], {});
        const ratings = { "4-7": 20, "4-9": 15, "5-6": 30, "10-11": 20, "13-14": 20 };
        for (const branch of grid.branches) branch.limit = ratings[`${branch.from}-${branch.to}`] ?? null;
        const { prices } = solveGrid(grid);
        const table = await stack.docker("exec", "south", "cat", "tables/south-buses.csv");
        const own = table
          .trim()
          .split("\n")
          .slice(1)
          .map((row) => Number(row.split(",")[1]));
        expect(
          relativeError(
            own,
            [6, 11, 12, 13].map((bus) => prices[bus]),
          ),
        ).toBeLessThan(1e-5);
      });
    });
  });
});
