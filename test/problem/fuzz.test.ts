// Damaged documents must be refused with a line, or be sound enough to compile and plan.
import { expect, it } from "vitest";
import { sourceOf } from "../../formats/documents/reader.ts";
import { parseMatrixMarket } from "../../formats/matrix-market.ts";
import { parseProblemText } from "../../formats/problem-file.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { compilePart, splitProblem } from "../../shared/problem/documents/part-document.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { applyUpdate } from "../../shared/problem/documents/update.ts";
import { toMatrix } from "../../shared/problem/parts/matrix.ts";
import { planOf } from "../../shared/problem/planning/make-plan.ts";
import { outlineOf } from "../../shared/problem/planning/outline.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { textOf } from "./files.ts";

const RUNS = Number(process.env.FUZZ_RUNS ?? 600);
const samples = [
  "test/fixtures/problem-v1.yaml",
  "test/fixtures/sensors-terms.yaml",
  "test/fixtures/two-generators-terms.yaml",
].map(textOf);
const SCRAPS = [
  ..."[]{}:,-#&*!|>'\"\n\t\\?%0.e\0",
  "&x ",
  "*x",
  "<<: ",
  "null",
  ".inf",
  "1e999",
  "---\n",
  "__proto__",
  "? ",
];
const ODD = [
  null,
  true,
  0,
  -1,
  0.5,
  3,
  1e308,
  5e-324,
  "",
  "a",
  "sum",
  "ring",
  [],
  [[]],
  [null],
  [1, 2],
  [[1]],
  {},
  { file: 1 },
  { feedback: 1 },
];
const KEYS = "fn A Q b with sum upper lower equals size shared links file shape __proto__ constructor a b name".split(
  " ",
);

const pick = (random, items) => items[Math.floor(random() * items.length)];

function scratched(random, text) {
  const at = Math.floor(random() * text.length);
  const from = Math.floor(random() * text.length);
  const put = pick(random, ["", pick(random, SCRAPS), pick(random, SCRAPS), text.slice(from, from + 20)]);
  const damaged = text.slice(0, at) + put + text.slice(at + pick(random, [0, 0, 1, 1, 8]));
  return random() < 0.4 ? scratched(random, damaged) : damaged;
}

/** Replaces, removes or renames one value, or moves another in. */
function rearranged(random, original) {
  const document = structuredClone(original);
  const holders = (value) =>
    value && typeof value === "object" ? [value, ...Object.values(value).flatMap(holders)] : [];
  const holder = pick(random, holders(document));
  const key = pick(random, Object.keys(holder)) ?? 0;
  const value = structuredClone(pick(random, [pick(random, ODD), pick(random, holders(original)), holder[key] ?? 1]));
  const target = Array.isArray(holder) || random() < 0.6 ? key : pick(random, KEYS);
  if (!Array.isArray(holder) && random() < 0.3) delete holder[key];
  if (random() < 0.9)
    Object.defineProperty(holder, target, { value, enumerable: true, writable: true, configurable: true });
  return random() < 0.3 ? rearranged(random, document) : document;
}

function expectUsable(problem) {
  const documents = splitProblem(problem);
  planOf(documents.map(outlineOf), resolveSettings(problem.solver), { cliques: true });
  for (const { fn, matrices, b } of documents.flatMap((document) => compilePart(document).terms)) {
    expect([b.length, ...[...matrices.values()].map(({ rows }) => rows)].every((rows) => rows === fn.size)).toBe(true);
  }
}

function campaign(damage, read, use, place) {
  let accepted = 0;
  for (let seed = 0; seed < RUNS; seed++) {
    const text = damage(seededRandom(seed));
    let outcome: unknown;
    try {
      outcome = read(text);
    } catch (error) {
      expect(error instanceof InputError && place.test(error.message), `seed ${seed}: ${error.stack}\n${text}`).toBe(
        true,
      );
      continue;
    }
    expect(() => use(outcome), `seed ${seed}:\n${text}`).not.toThrow();
    accepted++;
  }
  expect(accepted).toBeGreaterThan(RUNS / 100);
  expect(accepted).toBeLessThan(RUNS);
}

const problems = samples.map((text) => parseProblemText(text, "p.yaml"));

it.each([
  ["YAML text", "p.yaml", (random) => scratched(random, pick(random, samples))],
  ["JSON text", "p.json", (random) => scratched(random, JSON.stringify(pick(random, problems), null, 1))],
  ["structure", "p.json", (random) => JSON.stringify(rearranged(random, pick(random, problems)), null, 1)],
])("a problem with damaged %s", (_, name, damage) => {
  campaign(damage, (text) => parseProblemText(text, name), expectUsable, /^p\.\w+:[1-9]\d*: /);
});

it("a damaged update", () => {
  const update = sourceOf(textOf("test/fixtures/update-v1.yaml"), "u.yaml").value;
  const before = JSON.stringify(problems[1]);
  const read = (text) => applyUpdate(problems[1], JSON.parse(text), { lastX: () => [1, 2] });
  campaign((random) => JSON.stringify(rearranged(random, update)), read, expectUsable, /./);
  expect(JSON.stringify(problems[1])).toBe(before);
});

it("a damaged Matrix Market file", () => {
  const files = [
    "coordinate real symmetric\n3 3 3\n1 1 2.5\n3 1 -1\n3 3 4\n",
    "array real general\n2 2\n1.25\n2\n3e2\n4\n",
  ];
  const damage = (random) => scratched(random, `%%MatrixMarket matrix ${pick(random, files)}`);
  const use = (matrix) => expect(toMatrix(matrix, 0).values.every(Number.isFinite)).toBe(true);
  campaign(damage, (text) => parseMatrixMarket(text, "m.mtx"), use, /^m\.mtx:\d+: /);
});
