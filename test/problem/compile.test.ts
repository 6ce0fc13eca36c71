import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { repairOf } from "../../shared/functions/quadratic.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { addProduct, toEntries } from "../../shared/linalg/sparse.ts";
import { compilePart, splitProblem } from "../../shared/problem/documents/part-document.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { packTerm, unpackTerm } from "../../shared/problem/parts/term-note.ts";
import { hasReference, problemAnswers, readReference } from "../reference.ts";
import { expectNear, SEEDED } from "./twins.ts";

const partsOf = (problem) => splitProblem(parseProblem(problem)).map(compilePart);
const termOf = (term, size = 2) =>
  partsOf({ agents: { a: { size, ["fn" in term ? "cost" : "constraints"]: [term] }, b: { size: 3 } } })[0].terms[0];

function rowsAt(term, x) {
  const z = term.b.map((entry) => -entry);
  for (const [agent, matrix] of term.matrices) addProduct(matrix, Float64Array.from(x[agent]), z);
  return z;
}
const valueAt = (term, x) => term.fn.value(rowsAt(term, x));

describe("matrices and vectors", () => {
  it.each([
    [
      [
        [2, 0],
        [0, 2],
      ],
    ],
    [2],
    [{ diagonal: [2, 2] }],
    [
      {
        shape: [2, 2],
        entries: [
          [1, 1, 2],
          [0, 1, 5],
          [0, 0, 1.5],
          [0, 0, 0.5],
          [0, 1, -5],
        ],
      },
    ],
    [{ shape: [2, 2], starts: [0, 3, 4], indices: [1, 0, 0, 1], values: [0, 1, 1, 2] }],
  ])("reads %j as twice the identity", (A) => {
    expect(toEntries(termOf({ fn: "l1", A }).matrices.get("a"))).toEqual([
      [0, 0, 2],
      [1, 1, 2],
    ]);
  });

  it.each([
    [{ fn: "l1" }, [10, 20]],
    [{ fn: "l1", A: [[1, 1]], with: { b: [[1, 0, -1]] }, b: 5 }, [23]],
    [{ fn: "l1", A: 0, with: { b: -2 }, b: [1, 1, 0] }, [-3, -5, -6]],
    [{ fn: "l1", with: { b: 0 } }, [10, 20]],
    [{ fn: "hinge", A: 0, labels: [1, -1, 1, 1], b: 1 }, [-1, -1, -1, -1]],
    [{ A: 0, b: 1, lower: [null] }, [-1]],
  ])("finds the rows of %j", (term, z) => {
    expectNear(rowsAt(termOf(term), { a: [10, 20], b: [1, 2, 3] }), z, 0);
  });

  it("stacks the terms of a sum, and passes it to a neighbour unchanged", () => {
    const sum = {
      b: { fn: "l1", A: [[1, 1, 1]], b: 1 },
      a: {
        fn: "quadratic",
        Q: [
          [2, 1],
          [1, 2],
        ],
        weight: 2,
      },
    };
    const { data, vectors } = packTerm(termOf({ name: "cap", sum, upper: 9 }));
    const term = unpackTerm({ data: JSON.parse(JSON.stringify(data)), vectors });
    const z = rowsAt(term, { a: [1, 2], b: [1, 2, 3] });
    const values = term.fn.sum.summands.map(({ offset, fn }) => fn.value(z.subarray(offset, offset + fn.size)));
    expectNear(values, [5, 14], 1e-13);
    expect(term).toMatchObject({ name: "cap", place: "agents.a.constraints[0]", isConstraint: true });
  });

  it("turns a sum that nothing meets into a plain contradiction", () => {
    const bounded = (upper) => termOf({ sum: { a: { fn: "quadratic", Q: 2, q: 2 } }, upper }).fn;
    expect(bounded(-2).sum).toBeDefined();
    expect(bounded(-2.5).simple.upper[0]).toBeCloseTo(-0.5, 12);
  });
});

function convexityOf(Q, size) {
  try {
    return repairOf(termOf({ fn: "quadratic", Q }, size).fn) ? "repaired" : "convex";
  } catch (error) {
    return error.message;
  }
}

describe("a full Q", () => {
  const random = seededRandom(5);
  const any = (rows, columns) => Matrix.rand(rows, columns, { random: () => random() - 0.5 });
  const whole = (max) => fc.integer({ min: 1, max });

  it("keeps its value at any rank, and with rows of very different sizes", () => {
    const property = fc.property(whole(25), whole(30), fc.boolean(), (n, rank, graded) => {
      const units = Array.from({ length: n }, () => (graded ? 10 ** (12 * random() - 6) : 1));
      const root = any(rank, n).mulRowVector(units);
      const [A, b, q, x] = [any(n, 2).divColumnVector(units), any(n, 1).divColumnVector(units), any(n, 1), [0.3, -2]];
      const Q = root.transpose().mmul(root).to2DArray();
      const term = termOf({
        fn: "quadratic",
        weight: 3,
        Q,
        q: q.to1DArray(),
        c: 7,
        A: A.to2DArray(),
        b: b.to1DArray(),
      });
      const z = A.mmul(Matrix.columnVector(x)).sub(b);
      const expected = 3 * (root.mmul(z).norm() ** 2 / 2 + q.dot(z) + 7);
      expect(valueAt(term, { a: x }) / expected).toBeCloseTo(1, 9);
    });
    fc.assert(property, SEEDED);
  });

  it("is refused, or carries a repair, with one slightly negative eigenvalue", () => {
    const property = fc.property(whole(20), (rank) => {
      const [root, dent] = [any(rank, rank + 2), any(1, rank + 2)];
      const Q = root.transpose().mmul(root).sub(dent.transpose().mmul(dent).mul(1e-3)).to2DArray();
      expect(convexityOf(Q, rank + 2)).toMatch(/not convex|repaired/);
    });
    fc.assert(property, SEEDED);
  });

  it.each([
    ["path", 10_000, 1],
    ["lattice", 1600, 40],
  ])("needs no more than its band for the Laplacian of a %s", (_, n, width) => {
    const edges = Array.from({ length: n }, (_, k) => [[k, k + width], ...((k + 1) % width ? [[k, k + 1]] : [])])
      .flat()
      .filter(([, j]) => j < n);
    const entries = edges.flatMap(([i, j]) => [
      [i, i, 1],
      [j, j, 1],
      [i, j, -1],
      [j, i, -1],
    ]);
    const term = termOf({ fn: "quadratic", Q: { shape: [n, n], entries } }, n);
    const x = Array.from({ length: n }, random);
    expect(valueAt(term, { a: x })).toBeCloseTo(
      edges.reduce((sum, [i, j]) => sum + (x[i] - x[j]) ** 2 / 2, 0),
      7,
    );
    expect(term.matrices.get("a").values.length).toBeLessThan((width + 1) * n);
    expect(repairOf(term.fn)).toBeUndefined();
    const dented = (depth) => convexityOf({ shape: [n, n], entries: [...entries, [7, 7, -depth]] }, n);
    expect(dented(0.001)).toBe("repaired");
    if (width === 1) expect(dented(0.1)).toContain("not convex");
  });

  it("stays one row an entry if it is diagonal, however it is written", () => {
    const { fn, matrices } = termOf({
      fn: "quadratic",
      Q: [
        [3, 0],
        [0, 0],
      ],
      q: 1,
    });
    expect([Array.from(fn.simple.a), toEntries(matrices.get("a"))]).toEqual([
      [3, 0],
      [
        [0, 0, 1],
        [1, 1, 1],
      ],
    ]);
  });
});

describe.skipIf(!hasReference)("the reference problems", () => {
  it.each(Object.entries(problemAnswers).filter(([, { objective }]) => objective !== undefined))(
    "%s has its central objective at its central solution",
    (file, answer) => {
      const parts = partsOf(readReference(`problems/${file}`));
      const x = Object.fromEntries(parts.map(({ name }) => [name, answer.x ?? answer.agents[name]]));
      const objective = parts.flatMap(({ terms }) => terms).reduce((sum, term) => sum + valueAt(term, x), 0);
      expect(objective / answer.objective).toBeCloseTo(1, 5);
    },
  );
});
