// Every wait ends by its timeout, and names who is missing.
import { join } from "node:path";
import { expect, it } from "vitest";
import { splitProblem } from "../../../shared/problem/documents/part-document.ts";
import { proxmesh, scratch, start, until } from "../../cli/run.ts";
import { demandOf, dispatchProblem, networkOf, registryWith } from "../../services/network.ts";
import { CLINIC } from "../../tables/clinic.ts";
import { serve } from "./processes.ts";

const [NORTH, SOUTH] = splitProblem(dispatchProblem());
const FIT = ["--model", "ridge", "--target", "stay", "--missing", "drop"];
// Without their limits these commands would wait for minutes, or for ever.
const SOON = { timeout: 60_000 };

/** Runs these at once. Each must exit with 1, and say what is paired with it. */
async function expectEndings(url, commands, cwd) {
  const endings = await Promise.all(
    commands.map(([args, , timeout = "1s"]) => proxmesh([...args, "--registry", url, "--timeout", timeout], { cwd })),
  );
  for (const [k, { status, stdout, stderr }] of endings.entries()) {
    expect(stdout + stderr).toMatch(commands[k][1]);
    expect(status, stderr).toBe(1);
  }
}

it("a fit names the site that is frozen, and the one that is absent", SOON, async () => {
  const { registry, host } = await registryWith();
  await host({ table: CLINIC, name: "here" });
  await (await host({ table: CLINIC, name: "gone" })).close();
  const frozen = await serve(["agent", "--registry", registry.url, "--table", CLINIC, "--name", "frozen"]);
  await until(() => frozen.output.stdout.includes("Registered"), "the site");
  await expectEndings(registry.url, [[["submit", ...FIT, "--min-hosts", "3"], /waiting for 3 sites.*Away: gone/]]);
  frozen.signalGroup("SIGSTOP");
  const both = ["--sites", "here,frozen", "--min-hosts", "2"];
  // On a slow machine its lease has run out before it is asked.
  await expectEndings(registry.url, [
    [["submit", ...FIT, ...both], /site frozen: cannot reach .*no answer|Away: frozen/],
  ]);
});

it("an update, a run and a wait for a result name the host that is frozen", SOON, async () => {
  const cwd = scratch({
    "north.json": NORTH,
    "more.json": demandOf(120),
    "less.json": { agents: { south: { change: { fuel: { q: 5 } } } } },
  });
  const { registry, host, client } = await registryWith();
  const [frozen] = await Promise.all([
    serve(["agent", "--registry", registry.url, "--part", join(cwd, "north.json")]),
    host({ parts: [SOUTH] }),
  ]);
  await client.wait((await client.submit({ id: "r", open: true })).id);
  frozen.signalGroup("SIGSTOP");
  await client.submit({ id: "late" });
  await until(async () => (await client.run("late")).waitingFor?.includes("for host north"), "north to be missed");
  await expectEndings(
    registry.url,
    [
      [["update", "r", "more.json"], /host north: cannot reach .*Nothing was changed/],
      [
        ["update", "r", "less.json"],
        /was made, as revision 1[\s\S]*before revision 1 of run r had its result.*(for host north|pieces: \{north\})/,
        // The registry takes some seconds to miss a host in a new revision.
        "8s",
      ],
      [["result", "late"], /before run late had its result.*north/],
      [["submit"], /limit[\s\S]*north/],
    ],
    cwd,
  );
});

it("a run names the registry that is frozen, and the one that is dead", SOON, async () => {
  async function expectNamed(signal) {
    const registry = await serve(["registry", "--port", "0"]);
    const submit = start(["submit", "examples/two-generators.yaml", "--registry", registry.url, "--timeout", "1s"]);
    await until(() => submit.output.stderr.includes("Run "), "the run");
    registry.signalGroup(signal);
    const stderr = expect.stringContaining(`error: cannot reach ${registry.url}`);
    expect(await submit.ended).toMatchObject({ status: 1, stderr });
  }
  await Promise.all(["SIGSTOP", "SIGKILL"].map(expectNamed));
});

it("solve ends though its hosts never finish starting", SOON, async () => {
  const stuck = "if (process.send) await new Promise(() => setInterval(() => {}, 1000)); export const functions = [];";
  const cwd = scratch({ "problem.json": dispatchProblem(), "stuck.mjs": stuck });
  const { status, stdout, stderr } = await proxmesh(
    ["solve", "problem.json", "--plugin", "stuck.mjs", "--timeout", "1s"],
    { cwd },
  );
  expect(stdout, stderr).toMatch(/limit[\s\S]*Waiting for a host/);
  expect(status).toBe(1);
});

it.each(["simulate", "solve", "submit"])("%s --loop ends when its output is closed", SOON, async (command) => {
  const steps = [80, 90].map((demand, k) => ({ at: `${10 * k}ms`, ...demandOf(demand) }));
  const cwd = scratch({ "problem.json": dispatchProblem(), "steps.json": { steps } });
  const network = command === "submit" && (await networkOf(["h"]));
  const where = network ? ["--registry", network.registry.url] : [];
  const loop = start([command, "problem.json", "--scenario", "steps.json", "--loop", ...where], { cwd });
  await until(() => loop.output.stdout.includes("revision 2"), "a pass");
  loop.child.stdout.destroy();
  const { status, stderr } = await loop.ended;
  expect(status, stderr).toBe(0);
  if (network) expect(await network.client.runs()).toMatchObject([{ state: "ended" }]);
});
