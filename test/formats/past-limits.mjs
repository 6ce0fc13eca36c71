// Writes a file just past each stated limit, plain and gzipped, and has `check` refuse it.
// npm run build && node test/formats/past-limits.mjs [PATTERN] prints the processor time and peak memory of each.
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { deflateSync, gzipSync } from "node:zlib";
import { TABLES } from "../tables/large.mjs";

const MAIN = process.env.MAIN ?? fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const MIB = 2 ** 20;

/** A file is a list of texts, and of [count, text] or [count, function of k]. */
const padding = (mib, line) => [mib + 1, line.repeat(Math.ceil(MIB / line.length))];
const SHARED = '"shared": {"size": 1}, "agents": {"a": {}, "b": {}}';
const formula = (text, size = 1) => [JSON.stringify({ agents: { a: { variables: { x: { size } }, ...text } } })];
const ofLinks = `{${SHARED}, "links": {"file": "FILE"}}`;
const ofVector = '{"agents": {"a": {"size": 1, "start": {"file": "FILE"}}}}';
const ofColumn = '{"agents": {"a": {"size": 1, "data": {"d": {"file": "FILE", "column": "v"}}}}}';
const [SIZE, AGENTS, LINKS] = ["5,000,000 rows and columns", "200,000 agents", "2,000,000 links"];
const mpsRows = ["NAME t\nROWS\n N obj\n", [5e6 + 1, (k) => ` L r${k}\n`], "COLUMNS\n x obj 1 r0 1\nENDATA\n"];
const term = '"size": 1, "cost": [{"fn": "sumSquares", "b": 1.5}], "constraints": [{"lower": 0}]';

function matFile() {
  const head = Buffer.from(`${"MATLAB 5.0 MAT-file".padEnd(124)}\0\x01IM`, "latin1");
  const packed = deflateSync(Buffer.alloc(501 * MIB), { level: 1 });
  return Buffer.concat([head, Buffer.from(new Uint32Array([15, packed.length]).buffer), packed]);
}

/** By file name: what the refusal says, the file, and any problem that names it. */
export const CASES = {
  ...TABLES,
  "size.json": ["500 MiB", ["{", padding(500, `${" ".repeat(63)}\n`)]],
  "size.yaml": ["500 MiB", [padding(500, "# a line of comment\n")]],
  "size.mps": ["500 MiB", [padding(500, "* a line of comment\n")]],
  "size.lp": ["500 MiB", [padding(500, "\\ a line of comment\n")]],
  "size.m": ["50 MiB", ["mpc.bus = [\n", padding(400, "1 1 0 0 0 0 1 1 0;\n")]],
  "size.mat": ["50 MiB", [matFile]],
  "size.edges": ["32 MiB", [padding(400, "# a line of comment\n")], ofLinks],
  "rows.mps": [SIZE, mpsRows],
  "rows-unnamed": [SIZE, mpsRows],
  "rows-utf16.mps": [SIZE, mpsRows, undefined, "utf16le"],
  "columns.mps": [
    SIZE,
    ["NAME t\nROWS\n N obj\n L r\nCOLUMNS\n", [5e6, (k) => `    x${k}  obj  1.5\n    x${k}  r  2.25\n`], "ENDATA\n"],
  ],
  "both.qps": [
    SIZE,
    [
      "ROWS\n N c\n",
      [25e5, (k) => ` E r${k}\n`],
      "COLUMNS\n",
      [25e5 + 1, (k) => ` x${k} c 1 r${k % 25e5} 1\n`],
      "ENDATA\n",
    ],
  ],
  "rows.lp": [SIZE, ["min\n x + y\nst\n", [5e6 - 1, (k) => ` r${k}: x + 2 y >= ${k}\n`], "end\n"]],
  "columns.lp": [SIZE, ["min\n obj: y", [5e6, (k) => ` + 2 x${k}`], "\nst\n y >= 1\nend\n"]],
  "name.mps": ["255 characters", ["ROWS\n N c\n L ", [1e7, "r"], "\nENDATA\n"]],
  "name.lp": ["255 characters", ["min\n ", [1e7, "x"], "\nend\n"]],
  "agents.json": [AGENTS, ['{"agents": {', [2e5, (k) => `"a${k}": {${term}}, `], '"z": {}}}']],
  "agents.yaml": [AGENTS, ["agents:\n", [2e5 + 1, (k) => `  a${k}:\n    size: 1\n    cost:\n    - fn: sumSquares\n`]]],
  "agents.edges": [AGENTS, [[1e6, (k) => `${k} ${k + 1}\n`]], ofLinks],
  "agents.gml": [
    AGENTS,
    ["graph [\n", [2e5 + 1, (k) => `node [ id ${k} ]\nedge [ source 0 target ${k} ]\n`], "]"],
    ofLinks,
  ],
  "agents.graphml": [
    AGENTS,
    ["<graphml><graph>", [2e5 + 1, (k) => `<node id="${k}"/><edge source="0" target="${k}"/>\n`], "</graph></graphml>"],
    ofLinks,
  ],
  "links.json": [LINKS, [`{${SHARED}, "links": [`, [2e6, '["a", "b"], '], '["a", "b"]]}']],
  "links.yaml": [LINKS, ["shared: {size: 1}\nagents: {1: {}, 2: {}}\nlinks:\n", [2e6 + 1, "- [1, 2]\n"]]],
  "links-list.json": [LINKS, ["[", [2e6, '["a", "b"],\n'], '["a", "b"]]'], ofLinks],
  "links.edges": [LINKS, [[2e6 + 1, (k) => `${k % 2000} ${2000 + Math.floor(k / 2000)}\n`]], ofLinks],
  "links-complete.json": [
    LINKS,
    ['{"shared": {"size": 1}, "links": "complete", "agents": {', [2001, (k) => `"a${k}": {}, `], '"z": {}}}'],
  ],
  "vector.json": ["20,000,000", ['{"agents": {"a": {"size": 1, "start": [', [2e7, "0.5, "], "1]}}}"]],
  "vector.yaml": ["20,000,000", ["agents:\n  a:\n    start:\n", [2e7 + 1, "    - 0.5\n"]]],
  "vector.csv": ["20,000,000", [[2e7 + 1, "0.5\n"]], ofVector],
  "vector-row.csv": ["20,000,000", [[2e7, "0.5,"], "1\n"], ofVector],
  "vector-column.csv": ["20,000,000", ["t,v\n", [2e7 + 1, "a,0.5\n"]], ofColumn],
  "vector.mtx": [
    "20,000,000",
    ["%%MatrixMarket matrix array real general\n20000001 1\n", [2e7 + 1, "0.123456\n"]],
    ofVector,
  ],
  "vector-size.json": ["20,?000,?000", ['{"agents": {"a": {"size": 20000001}}}']],
  "total.json": ["100,000,000", ['{"agents": {', [5, (k) => `"a${k}": {"size": 20000000}, `], '"z": {"size": 1}}}']],
  "total-terms.yaml": [
    "100,000,000",
    ["agents:\n", [3, (k) => `  a${k}: {size: 20000000, cost: [{fn: sumSquares}]}\n`]],
  ],
  "total-shared.yaml": [
    "100,000,000",
    ["shared: {size: 1000000}\nagents:\n", [101, (k) => `  a${k}: {cost: [{fn: sumSquares, b: 1}]}\n`]],
  ],
  "nesting.json": ["40 levels", ['{"agents": ', [5e6, "["], [5e6, "]"], "}"]],
  "nesting.yaml": ["40 levels", ["agents: ", [5e6, "["], [5e6, "]"]]],
  "nesting-maps.yaml": ["40 levels", ["agents: ", [5e5, "{a: "], [5e5, "}"]]],
  "nesting-block.yaml": ["40 levels", [[5000, (k) => `${" ".repeat(k)}a:\n`]]],
  "marks.yaml": [
    "1,500,000",
    ["agents:\n", [1e5, (k) => `  a${k}: {${term.replaceAll('"', "")}, names: [a], start: [1]}\n`]],
  ],
  "aliases.yaml": [
    "20,000,000 values",
    ["definitions:\n- &a0 [1, 1]\n", [30, (k) => `- &a${k + 1} [*a${k}, *a${k}]\n`]],
  ],
  "name.json": ["200", ['{"agents": {"', [1e7, "a"], '": {"size": 1}}}']],
  "name.yaml": ["300", ["agents: {a: {size: 1, names: [", [1e7, "a"], "]}}"]],
  "dense.json": [
    "4,000",
    [
      '{"agents": {"a": {"size": 4001, "cost": [{"fn": "quadratic", "Q": [',
      [4001, (k) => `${k ? "," : ""}[${"1,".repeat(k)}2${",1".repeat(4000 - k)}]`],
      "]}]}}}",
    ],
  ],
  "dense.csv": [
    "4,000",
    [[4001, (k) => `${"1,".repeat(k)}2${",1".repeat(4000 - k)}\n`]],
    '{"agents": {"a": {"size": 4001, "cost": [{"fn": "quadratic", "Q": {"file": "FILE"}}]}}}',
  ],
  "dense.yaml": [
    "4,000",
    [
      "agents:\n a:\n  size: 4001\n  cost:\n  - fn: quadratic\n    Q:\n",
      [4001, (k) => `    - [${"1,".repeat(k)}2${",1".repeat(4000 - k)}]\n`],
    ],
  ],
  "formula-length.json": ["100,?000", formula({ minimize: `${"sum(x) + ".repeat(1e6)}1` })],
  "formula-depth.json": ["100 levels", formula({ minimize: `${"(".repeat(4e4)}x${")".repeat(4e4)}` })],
  "formula-entries.json": ["20,000,000", formula({ minimize: "sum(x[:, None] - x)" }, 4500)],
  "formula-coefficients.json": ["20,000,000", formula({ minimize: "sum(x[:, None] - x)" }, 3200)],
  "formula-terms.json": ["50,000 terms", formula({ constraints: ["exp(x) <= 2"] }, 50_001)],
  "formula-steps.json": ["200,000,000 steps", formula({ minimize: Array(300).fill("sum(2 * x)").join(" + ") }, 1e6)],
  "points.m": [
    "limit is 1000",
    [
      "mpc.baseMVA = 100; mpc.bus = [1 3 5 0 0 0 1 1 0]; mpc.gen = [1 0 0 0 0 1 100 1 9 0]; mpc.branch = [];\n",
      "mpc.gencost = [1 0 0 1001",
      [1001, (k) => ` ${k} ${k * k}`],
      "];\n",
    ],
  ],
  "loop.m": ["too (long|much)|work", ["mpc.baseMVA = 100;\nfor i = 1:100000\nfor j = 1:100000\nk = j;\nend\nend\n"]],
  "growth.m": ["too (long|much)|work", ["mpc.baseMVA = 100;\nmpc.bus = zeros(100000, 100000);\n"]],
};

function write(path, parts, encoding) {
  writeFileSync(path, encoding ? "\ufeff" : "", encoding);
  for (const part of parts) {
    if (!Array.isArray(part)) appendFileSync(path, typeof part === "function" ? part() : part, encoding);
    else {
      const [count, item] = part;
      for (let k = 0, chunk = ""; k < count; chunk = "") {
        for (; k < count && chunk.length < MIB; k++) chunk += typeof item === "function" ? item(k) : item;
        appendFileSync(path, chunk, encoding);
      }
    }
  }
}

const REPORT = `data:text/javascript,process.on("exit", () => console.log(JSON.stringify(process.resourceUsage())))`;

/** For the plain file and the gzipped one: whether it was refused for its limit, processor seconds and peak megabytes. */
export function refusalsOf(name, endings = ["", ".gz"]) {
  const [message, parts, problem, encoding] = CASES[name];
  const cwd = mkdtempSync(join(tmpdir(), "proxmesh-limits-"));
  try {
    write(join(cwd, name), parts, encoding);
    return endings.map((ending) => {
      if (ending) writeFileSync(join(cwd, name + ending), gzipSync(readFileSync(join(cwd, name)), { level: 1 }));
      if (problem) writeFileSync(join(cwd, "problem.json"), problem.replace("FILE", name + ending));
      // Through a shell that forks, since a process inherits the peak memory of the one that it replaces.
      const args = ["-c", '"$@"; exit $?', "sh", process.execPath, "--import", REPORT, MAIN, "check"];
      if (name in TABLES) args.push("--model", "ridge");
      const { status, stdout, stderr } = spawnSync("sh", [...args, problem ? "problem.json" : name + ending], {
        cwd,
        encoding: "utf8",
      });
      const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stdout.trim().split("\n").at(-1) || "{}");
      const isRefused = status === 2 && new RegExp(message).test(stderr);
      return { isRefused, stderr, seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: (maxRSS * 1024) / 1e6 };
    });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const name of Object.keys(CASES).filter((each) => new RegExp(process.argv[2] ?? "").test(each))) {
    const runs = refusalsOf(name);
    const figures = runs.map(({ seconds, megabytes }) =>
      `${seconds.toFixed(1)} s ${megabytes.toFixed(0)} MB`.padStart(15),
    );
    const wrong = runs.find(({ isRefused }) => !isRefused);
    const isOver = runs.some(({ seconds, megabytes }) => !(seconds <= 3 && megabytes <= 300));
    console.log(name.padEnd(22), ...figures, wrong ? `WRONG ${wrong.stderr.slice(0, 200)}` : isOver ? "OVER" : "");
    if (wrong || isOver) process.exitCode = 1;
  }
}
