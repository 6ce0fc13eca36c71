import {
  chmodSync,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { launch, MAIN, proxmesh, scratch, start, until } from "../cli/run.ts";

const agent = (b) => ({ cost: [{ fn: "sumSquares", b }] });
const problem = { shared: { size: 1 }, agents: { a: agent({ file: "x.csv" }), b: agent(3) } };
const FILES = {
  "p.json": problem,
  "a.yaml": problem,
  "x.csv": "1\n",
  "day.json": { steps: [{ at: "1s", agents: { b: agent(5) } }] },
  "plugin.mjs": 'export { functions } from "./helper.mjs";',
  "helper.mjs": "export const functions = [];",
  token: "a secret of some length",
};

function folder() {
  const cwd = scratch(FILES);
  symlinkSync("p.json", join(cwd, "soft"));
  linkSync(join(cwd, "p.json"), join(cwd, "hard"));
  symlinkSync("new.json", join(cwd, "dangling"));
  symlinkSync(".", join(cwd, "here"));
  return cwd;
}

const read = (cwd, name) => readFileSync(join(cwd, name), "utf8");
const shell = (line, cwd) =>
  launch("sh", ["-c", `proxmesh() { "$NODE" "$MAIN" "$@"; }; ${line}`], { cwd, env: { NODE: process.execPath, MAIN } })
    .ended;

test.each([
  ["solve p.json --out p.json", "--out p.json: would overwrite the input p.json"],
  ["simulate p.json --report here/soft", "--report here/soft: would overwrite the input p.json"],
  ["compare p.json --plot hard", "--plot hard: would overwrite the input p.json"],
  ["simulate p.json --out x.csv", /--out x.csv: would overwrite the input .*x.csv/],
  ["simulate p.json --scenario day.json --out day.json", "would overwrite the input day.json"],
  ["simulate p.json --plugin plugin.mjs --out helper.mjs", /would overwrite the input .*helper.mjs/],
  ["predict p.json x.csv --out hard", "would overwrite the input p.json"],
  ["split a.yaml --out .", "--out a.yaml: would overwrite the input a.yaml"],
  ["result any --token-file token --out token", "would overwrite the input token"],
  ["simulate p.json --out here/new.json --report dangling", "would overwrite here/new.json, which --out writes"],
])("%s is refused, and nothing is written", async (line, message) => {
  const cwd = folder();
  const state = () => [readdirSync(cwd), Object.keys(FILES).map((name) => read(cwd, name))];
  const before = state();
  const { status, stdout, stderr } = await proxmesh(line.split(" "), { cwd });
  expect(stderr).toMatch(message);
  expect([status, stdout]).toEqual([2, ""]);
  expect(state()).toEqual(before);
});

test("where a table would overwrite an input, no table is written and the result is kept", async () => {
  const cwd = folder();
  const { status, stderr } = await proxmesh(["simulate", "p.json", "--csv", ".", "--out", "r.json"], { cwd });
  expect(stderr).toMatch(/--csv x.csv: would overwrite the input .*x.csv/);
  expect([status, read(cwd, "x.csv"), existsSync(join(cwd, "summary.csv"))]).toEqual([2, "1\n", false]);
  expect(JSON.parse(read(cwd, "r.json")).x[0]).toBeCloseTo(2, 4);
});

test("a stack that is written again neither overwrites nor removes its input", async () => {
  const cwd = folder();
  const deploy = (file) => proxmesh(["deploy", "compose", file, "--out", "stack", "--image", "proxmesh"], { cwd });
  expect((await deploy("p.json")).status).toBe(0);
  const other = JSON.stringify({ shared: { size: 1 }, agents: { c: agent(1), d: agent(3) } });
  const part = join("stack/parts", readdirSync(join(cwd, "stack/parts"))[0]);
  writeFileSync(join(cwd, part), other);
  expect((await deploy(part)).stderr).toContain(`would overwrite the input ${part}`);
  expect(read(cwd, part)).toBe(other);
});

test("an output is replaced whole, behind its link and with its permissions, or not at all", async () => {
  const cwd = folder();
  mkdirSync(join(cwd, "kept"));
  const file = join(cwd, "kept/r.json");
  writeFileSync(file, "old");
  chmodSync(file, 0o640);
  symlinkSync("kept/r.json", join(cwd, "latest"));
  const full = await shell("trap '' XFSZ; ulimit -f 0; proxmesh simulate p.json --out latest", cwd);
  expect(read(cwd, "latest")).toBe("old");
  expect([full.status, full.stderr]).toEqual([1, "error: --out latest: cannot be written (EFBIG)\n"]);
  const { status } = await proxmesh(["simulate", "p.json", "--scenario", "day.json", "--out", "latest"], { cwd });
  expect(JSON.parse(read(cwd, "kept/r.json")).x[0]).toBeCloseTo(3, 4);
  expect([status, lstatSync(join(cwd, "latest")).isSymbolicLink(), statSync(file).mode & 0o777]).toEqual([
    0,
    true,
    0o640,
  ]);
  expect(readdirSync(join(cwd, "kept"))).toEqual(["r.json"]);
});

test.each([
  ["--out /dev/stdout --report /dev/null", /^Solved.*"status":"solved"/s],
  ["--out /dev/stdout | cat", /^Solved.*"status":"solved"/s],
  ["--out /dev/stdout > f; cat f", /^\{.*"status":"solved"/],
  ["--out /dev/stdout >> token; cat token", /^a secret.*"status":"solved"/s],
  ["--out fifo > /dev/null & cat fifo; test -p fifo", /^\{.*"status":"solved"/],
])("%s writes in place", async (rest, expected) => {
  const { status, stdout, stderr } = await shell(`mkfifo fifo; proxmesh simulate p.json ${rest}`, folder());
  expect(stdout, stderr).toMatch(expected);
  expect(status).toBe(0);
});

test("solve --watch serves its page on --port, and says when that is in use", async () => {
  const holder = createServer();
  await new Promise((done) => holder.listen(0, "127.0.0.1", done));
  const { port } = holder.address();
  const args = ["solve", "p.json", "--watch", "--port", String(port)];
  const cwd = folder();
  const refused = await proxmesh(args, { cwd }).finally(() => new Promise((done) => holder.close(done)));
  expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining(`port ${port}: it is in use`)]);
  const { output } = start(args, { cwd });
  await until(() => output.stdout.includes(`Live page: http://127.0.0.1:${port}/#token=`), "the address");
  expect(await (await fetch(`http://127.0.0.1:${port}/`)).text()).toMatch(/^<!doctype html>/i);
});
