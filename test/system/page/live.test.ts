import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { loadProblem } from "../../../formats/load.ts";
import { proxmesh, ROOT, scratch, start, until } from "../../cli/run.ts";
import { dataAnswers, hasReference, referencePath, relativeError } from "../../reference.ts";
import { demandOf, dispatchProblem, meanProblem, networkOf, northAt, registryWith } from "../../services/network.ts";
import { serve } from "../services/processes.ts";
import { download, drawn, drop, figure, find, open, press, showTab, standing, useBrowser } from "./browser.ts";

useBrowser();

const example = (name) => join(ROOT, "examples", name);
const RESULT = "Download the result as JSON";
const ENDLESS = { tol: 0, paceMs: 20 };

it.skipIf(!hasReference)(
  "uploads a grid, cuts and heals a link, outlives the registry and downloads the answer",
  async () => {
    const reference = dataAnswers.find(({ file }) => file === "grids/pglib_opf_case5_pjm.m");
    const [env, data] = [{ PROXMESH_TOKEN: "the-secret" }, scratch()];
    const registry = await serve(["registry", "--port", "0", "--data", data, "--log-level", "debug"], { env });
    const hostFlags = ["--port", "0", "--registry", registry.url, "--allow-faults"];
    await Promise.all(["h1", "h2"].map((name) => serve(["agent", "--name", name, ...hostFlags], { env })));
    const { page, errors, requests, expectClean } = await open(registry.url);

    await page.getByLabel("Token").fill("a-guess");
    await press(page, "Sign in");
    await page.getByText("not this registry's token").waitFor();
    await page.getByLabel("Token").fill(env.PROXMESH_TOKEN);
    await press(page, "Sign in");
    await page.getByText("2 of 2 up").waitFor();
    await page.locator("input[type=file]").setInputFiles(referencePath(`data/${reference.file}`));
    await page.getByLabel("Least time per round").fill("60ms");
    await press(page, "Solve");
    await drawn(page, 5);
    await page.locator(".readout", { hasText: /primal \d/ }).waitFor();

    await find(page, "bus4 bus5");
    await press(page, "Delay");
    await figure(page, "Injected", "delay 100 ms");
    await figure(page, "Delay", /^[1-9]\d\d ms/);
    await press(page, "Cut");
    await figure(page, "State", "down");
    await standing(page, "Stalled");
    await page.getByText(/Waiting for links.*bus4 to bus5/).waitFor();
    expectClean();

    const { stderr: log } = await registry.end("SIGKILL");
    await page.getByText("The registry does not answer").waitFor();
    await serve(["registry", "--port", new URL(registry.url).port, "--data", data], { env });
    await page.getByText("Live", { exact: true }).waitFor();
    // Chromium itself logs each connection that fails, and no page can stop it.
    expect(errors.splice(0).filter((text) => !text.startsWith("Failed to load resource: net::ERR_"))).toEqual([]);
    await figure(page, "Injected", "cut");
    await press(page, "Heal");
    await figure(page, "State", "up");
    await standing(page, "Solved");

    const result = JSON.parse(await download(page, RESULT));
    expect(result.status).toBe("solved");
    expect(relativeError([result.objective], [reference.objective])).toBeLessThan(1e-5);
    expect(relativeError(result.grid.generation, reference.x)).toBeLessThan(1e-4);
    expect(relativeError(Object.values(result.grid.prices), reference.prices)).toBeLessThan(1e-4);
    await showTab(page, "Answer");
    await figure(page, "Highest price", Math.max(...reference.prices).toFixed(2));
    await figure(page, "Lines at their limit", String(reference.binding_flow_limits));
    await press(page, "Download a table as CSV");
    expect(await download(page, "buses.csv")).toContain(`\n1,${result.grid.prices[1]},`);
    await showTab(page, "History");
    await page.getByRole("cell", { name: "Healed bus4 to bus5: cut" }).waitFor();
    expect([log, page.url(), ...requests].join()).not.toContain(env.PROXMESH_TOKEN);
    expectClean();
  },
);

it("shows markup in every kind of name as text, live and in a report", async () => {
  const markup = (k) => `</script><img src=x id=made${k}>"'`;
  const agents = { [markup(1)]: 1, ["__proto__"]: 2, "<!--": 6 };
  const problem = { ...meanProblem(agents), name: markup(2) };
  problem.agents["<!--"].constraints = [{ name: markup(3), upper: 2 }];
  const { registry, client } = await networkOf([markup(4), "plain"], { allowFaults: true });
  const { id } = await client.submit({ problem });
  await client.wait(id);
  const report = join(scratch(), "r.html");
  await proxmesh(["result", id, "--registry", registry.url, "--report", report]);

  for (const url of [registry.url, pathToFileURL(report).href]) {
    const { page, expectClean } = await open(url);
    expect(await page.locator("h1").textContent()).toBe(markup(2));
    await page.getByRole("cell", { name: markup(3) }).waitFor();
    await showTab(page, "Network");
    await drawn(page, 3);
    await find(page, "made1");
    expect(await page.locator(".selected h2").textContent()).toBe(markup(1));
    const result = JSON.parse(await download(page, RESULT));
    expect(Object.keys(result.agents)).toEqual(Object.keys(agents));
    expect(result.x[0]).toBeCloseTo(2, 4);
    if (url === registry.url) {
      await page.locator(".hosts").getByText(markup(4)).waitFor();
      await drop(page, `${markup(5)}.yaml`, "agents: 3");
      await press(page, "Solve");
      await page.locator("samp", { hasText: markup(5) }).waitFor();
    }
    expect(await page.locator("img").count()).toBe(0);
    expectClean();
  }
});

it("says what is missing or wrong in place, then shows a table's weights and an infeasible ending", async () => {
  const { registry, host } = await registryWith();
  const { page, expectClean } = await open(registry.url);
  await page.getByText("No host is up").waitFor();
  await drop(page, "line.csv", "rise,run,y\n1,0,2\n0,1,-3\n1,1,-1\n2,1,1\n");
  await page.getByLabel("Model").selectOption("ridge");
  await page.getByLabel("L2 penalty").fill("0");
  await page.getByLabel("Target column").fill("z");
  await press(page, "Solve");
  await page.locator("samp", { hasText: /line\.csv.*z/ }).waitFor();
  await page.getByLabel("Target column").fill("y");
  await page.getByLabel("Least time per round").fill("soon");
  await press(page, "Solve");
  await page.locator("[name=pace]:focus").fill("");
  await press(page, "Solve");
  await standing(page, "Waiting");
  await page.getByText("No agents are placed yet").waitFor();
  await host({ name: "late" });
  await standing(page, "Solved");
  await showTab(page, "Answer");
  const weight = async (name) => Number(await page.getByRole("row", { name }).locator(".number").textContent());
  expect(relativeError([await weight("rise"), await weight("run")], [2, -3])).toBeLessThan(1e-4);

  await drop(page, "too-much.json", JSON.stringify(dispatchProblem(500)));
  await press(page, "Solve");
  await standing(page, "Infeasible");
  await showTab(page, "Answer");
  await page.getByText("No answer: infeasible").waitFor();
  await figure(page, "Objective", "–");
  expectClean();
});

it("reaches agents and links by keyboard, keeps the focus as figures change, and cancels", async () => {
  const { registry, client } = await networkOf(["h1", "h2"]);
  await client.submit({ problem: await loadProblem([example("formation.yaml")]), settings: ENDLESS });
  const { page, expectClean } = await open(registry.url);
  const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
  const tabTo = (text) => until(() => page.keyboard.press("Tab").then(async () => text.test(await focused())), text);
  await drawn(page, 5);
  await tabTo(/Arrow keys select/);
  await page.keyboard.press("ArrowRight");
  await page.getByRole("heading", { name: "v3", exact: true }).waitFor();
  await page.keyboard.press("ArrowRight");
  await page.getByRole("heading", { name: /^v[24]$/ }).waitFor();
  await tabTo(/v\d – v\d/);
  const round = page.locator(".selected dl > div", { hasText: "Round" });
  const before = await round.textContent();
  await until(async () => (await round.textContent()) !== before, "a later round");
  await page.keyboard.press("Enter");
  await page.getByText("start the hosts with --allow-faults").waitFor();
  await page.keyboard.press("Escape");
  expect(await focused()).toBe("Find an agent or link");

  await press(page, "Cancel run");
  await standing(page, "Cancelled");
  await showTab(page, "Answer");
  await page.getByText("Not solved.").waitFor();
  await page.locator(".plot .path").nth(4).waitFor();
  await page.setViewportSize({ width: 360, height: 700 });
  for (const name of ["Network", "Answer", "History"]) {
    await showTab(page, name);
    await until(() => page.evaluate(() => document.documentElement.scrollWidth <= 360), `${name} to fit`);
  }
  expectClean();
});

it("lets the read-only token follow revisions and look back, and offers it no change", async () => {
  const { registry, client } = await networkOf(["h1"], { allowFaults: true }, { token: "main", readToken: "reader" });
  const { id } = await client.submit({ problem: dispatchProblem(100), open: true });
  const { page, expectClean } = await open(`${registry.url}/#token=reader`);
  const north = async () => JSON.parse(await download(page, RESULT)).agents.north.x[0];
  await standing(page, "Solved");
  await client.update(id, demandOf(60));
  await showTab(page, "History");
  await page.getByRole("button", { name: "Show revision 1" }).waitFor();
  await page.getByText("Answer of revision 1").waitFor();
  expect(await north()).toBeCloseTo(northAt(60), 2);
  await press(page, "Show revision 0");
  await page.getByText("Revision 0 of 1").waitFor();
  expect(await north()).toBeCloseTo(northAt(100), 2);

  await showTab(page, "Network");
  await find(page, "north south");
  await page.getByText("The read-only token cannot").waitFor();
  expect(await page.getByRole("button", { name: /Cancel run|Cut/ }).count()).toBe(0);
  await page.reload();
  await page.getByText("Live, read-only").waitFor();
  await press(page, "Sign out");
  await page.getByLabel("Token").waitFor();
  expectClean();
});

it("gives a page of another origin no hand on a registry without a token", async () => {
  const { registry, client } = await networkOf(["h1"], { allowFaults: true });
  const { id } = await client.submit({ problem: dispatchProblem(), settings: ENDLESS });
  const other = createServer((_, response) => response.end("another site"));
  await new Promise((resolve) => other.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => other.close());
  const { page } = await open(`http://127.0.0.1:${other.address().port}/`);
  const calls = [
    ["POST", "page/upload?name=p.json", "application/octet-stream", JSON.stringify(dispatchProblem())],
    ["PUT", `v1/runs/${id}/faults`, "application/json", '{"links":[{"cut":true}]}'],
    ["POST", `v1/runs/${id}/cancel`, "application/json", undefined],
  ];
  await page.evaluate(
    ([base, calls]) =>
      Promise.allSettled(
        calls.flatMap(([method, path, type, body]) =>
          ["cors", "no-cors"].map((mode) =>
            fetch(`${base}/${path}`, { method, mode, body, headers: { "content-type": type } }),
          ),
        ),
      ),
    [registry.url, calls],
  );
  expect(await client.runs()).toMatchObject([{ id, state: "running" }]);
  expect((await client.snapshot(id)).faults).toEqual([]);
});

it("opens the demo's address with no sign-in, and keeps the page when the run is cancelled there", async () => {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const demo = start(scripts.demo.split("main.js ")[1].split(" "));
  const [address, token] = await until(() => /http\S+#token=(\w+)/.exec(demo.output.stdout), "the address");
  const { page, requests, expectClean } = await open(address);
  await drawn(page, 14);
  await showTab(page, "Answer");
  await figure(page, "Generation", "MW");
  expect([page.url(), ...requests].join()).not.toContain(token);
  await press(page, "Cancel run");
  await until(() => demo.output.stderr.includes("stays open"), "the run to end");
  await page.getByRole("button", { name: "Cancel run" }).waitFor({ state: "detached" });
  expectClean();
  demo.signalGroup("SIGINT");
  expect((await demo.ended).stderr).not.toMatch(/error/);
});

it.skipIf(!hasReference)("draws 1,354 agents with few elements, and finds the last of them", async () => {
  const { registry, client } = await networkOf(["h1", "h2"]);
  const problem = await loadProblem([referencePath("data/grids/pglib_opf_case1354_pegase.m")]);
  await client.submit({ problem, settings: { tol: 0, paceMs: 500 } });
  const { page, expectClean } = await open(registry.url);
  await drawn(page, 1354);
  expect(await page.locator("*").count()).toBeLessThan(1000);
  const last = Object.keys(problem.agents).at(-1);
  await find(page, last);
  await page.getByRole("heading", { name: last, exact: true }).waitFor();
  await figure(page, "Phase", /ing$/);
  expectClean();
});

it("says that a run is masked, and shows its prices but nobody's x", async () => {
  const { registry, solve } = await networkOf(["h1", "h2", "h3"]);
  await solve(await loadProblem([example("homes.yaml")]), { masked: true });
  const { page, expectClean } = await open(registry.url);
  await page.locator(".run-header", { hasText: "masked sums" }).waitFor();
  await showTab(page, "Answer");
  await page.getByRole("cell", { name: "feeder" }).first().waitFor();
  expect(await page.getByText("stays with the agent").count()).toBe(4);
  expectClean();
});
