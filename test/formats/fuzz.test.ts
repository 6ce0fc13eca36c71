// Seeded damage to good files. A reader may accept or refuse each, but only with an InputError, and what it accepts
// must be a sound problem. PROXMESH_FUZZ_SEEDS sets a longer run.
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parseGraph } from "../../formats/graph.ts";
import { loadUpload } from "../../formats/load.ts";
import { ownersFromFile } from "../../formats/models/program/owners.ts";
import { readProgram } from "../../formats/models/program/reader.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { caseText, piecewise, polynomial, twoBuses } from "./cases.ts";

const seeds = Number(process.env.PROXMESH_FUZZ_SEEDS ?? 500);
const pieces = [
  ..."[](){};,:'\"%#\n\t =+-*/^~&|<>.\\\0é",
  ..."... %{\n \n%}\n end if for else function mpc .bus [] Inf NaN 0 1 -1 4 0.5 1e308 1e-320 1e999 9007199254740993 1:1e9 __proto__ constructor zeros( size( max( </ <node &".split(
    " ",
  ),
];

function damaged(text, random) {
  const below = (bound) => Math.floor(random() * bound);
  let result = text;
  for (let edits = 1 + below(3); edits > 0; edits--) {
    const [at, from, piece] = [below(result.length), below(result.length), pieces[below(pieces.length)]];
    const [head, tail] = [result.slice(0, at), result.slice(at)];
    result = [
      () => head + piece + tail,
      () => head + tail.replace(/[\w.]+/, () => piece),
      () => head + tail.replace(/[\d.]+/, ["0", "-1", "2", "4", "1e308", "1e-320", "Inf"][below(7)]),
      () => head + tail.slice(1 + below(12)),
      () => head + result.slice(from, from + below(80)) + tail,
      () => (below(4) === 0 ? head : head + tail.replace(/\n.*/, "")),
    ][below(6)]();
  }
  return result;
}

const upload = (name, options) => async (text, seed) => {
  const problem = await loadUpload(name, Buffer.from(text), { ...options, agents: seed % 2 ? 2 : undefined });
  parseProblem(JSON.parse(JSON.stringify(problem)));
};
const blocks = readProgram("min x + y\nst\n a: x >= 1\n b: y >= 1\n c: x + y + z <= 4\nend", "model.lp");
const owners = (name) => (text) => expect(ownersFromFile(text, name, blocks).columns).not.toContain(undefined);
const graph = (text) => parseGraph(text, "network");

const program = caseText(
  {
    ...twoBuses,
    gencost: [piecewise([0, 0], [40, 400], [80, 900]), polynomial(0.1, 30, 0)],
    dcline: [[1, 2, 1, 0, 0, 0, 0, 1, 1, 0, 50, 0, 0, 0, 0, 2, 0.1]],
  },
  `define_constants; mpc.bus_name = {'a'; 'b'}; [n, m] = size(mpc.bus);
   for k = 1:n, if mpc.bus(k, PD) > 0 && k ~= 1, mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) / 2^2; else x.y = [1 2]'; end, end
   mpc.branch = [mpc.branch; repmat(mpc.branch(end, :), 2, 1)]; mpc.branch(find([0 1]), :) = []; mpc.gen(:, PMAX) = max(ones(2, 2) * [1; 2], 150);`,
);

it.each([
  ["the 14-bus case", readFileSync("examples/ieee14.m", "utf8").replace(/^%.*\n/gm, ""), upload("grid.m")],
  ["a case with statements", program, upload("grid.m")],
  ["a CSV table", 'Title;;\n"a";b;y\n1,5;2;yes\n\n-3;"4";no\n5;6e1;Yes\n', upload("table.csv", { model: "ridge" })],
  [
    "a LIBSVM table",
    "+1 1:0.5 3:2 # note\n-1 2:1\n+1 qid:3 1:-1 4:1e-3\n",
    upload("table", { model: "svm", intercept: true }),
  ],
  ["a linear program", readFileSync("examples/shipping.lp", "utf8").replace(/^\\.*\n/gm, ""), upload("model.lp")],
  [
    "a quadratic program",
    "max\n 2 x + [ - 2 x ^ 2 + 2 x * y[1] - 4 y[1] ^2 ] / 2 - 3\nst\n -1 <= x - y[1] <= 4\nbounds\n x free\nbin\n y[1]\nend\n",
    upload("model.lp", { relax: true }),
  ],
  [
    "an MPS file",
    "NAME\nOBJSENSE\n MIN\nROWS\n N c\n E e\n G g\nCOLUMNS\n m 'MARKER' 'INTORG'\n x c 1 e 2\n m 'MARKER' 'INTEND'\n y g 4 e 1\n" +
      "RHS\n r c 1 g 2\nRANGES\n r e -3\nBOUNDS\n UP b x 4\n MI b y\nQUADOBJ\n x x 2\n x y 1\n y y 2\nENDATA\n",
    upload("model.mps", { relax: true }),
  ],
  [
    "a fixed MPS file",
    "NAME\nROWS\n N  C\n L  A B\nCOLUMNS\n    X 1       C                   1.   A B                 2.\n" +
      "RHS\n              A B                 4.\nENDATA\n",
    upload("model.mps"),
  ],
  ["a decomposition", "PRESOLVED\n0\nNBLOCKS 2\nBLOCK 1\na\nBLOCK 2\nb\nMASTERCONSS\nc\n", owners("table.dec")],
  ["a table of owners", 'name,owner\nx,north\n"y",south\nz,south\nc,north\n', owners("table.csv")],
  ["GML", 'graph [ node [ id 0 label "a &#228;" ] node [ id 1 ] edge [ source 0 target 1 ] ]', graph],
  [
    "GraphML",
    '<?xml version="1.0"?><graphml><key id="k" attr.name="label"/><graph><node id="a"><data key="k">A</data></node><node id="b"/><edge source="a" target="b"/></graph></graphml>',
    graph,
  ],
  ["an edge list", "from,to\na,b,2\n# note\nb,c\n", graph],
])("damage to %s never crashes its reader", { timeout: 60_000 + 20 * seeds }, async (_, text, read) => {
  await read(text, 0);
  let refused = 0;
  for (let seed = 0; seed < seeds; seed++) {
    const input = damaged(text, seededRandom(seed));
    try {
      await read(input, seed);
    } catch (error) {
      refused++;
      const named = error instanceof InputError && /^(grid\.m|model|table|network)/.test(error.message);
      if (!named) throw new Error(`seed ${seed} gave ${error.stack} on\n${input}`);
    }
  }
  expect(refused).toBeGreaterThan(seeds / 10);
  expect(refused).toBeLessThan(seeds);
});
