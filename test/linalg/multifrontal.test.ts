import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { expect, it } from "vitest";
import { assemblyTree } from "../../shared/linalg/multifrontal/assembly-tree.ts";
import { Factor } from "../../shared/linalg/multifrontal/factor.ts";
import { normal, seededRandom } from "../../shared/linalg/random.ts";

/** A saddle-point matrix, most of whose diagonal is 0 or tiny, so that pivots must be paired and deferred. */
function saddle(seed, variables, rows, width) {
  const random = seededRandom(seed);
  const size = variables + rows;
  const dense = Matrix.zeros(size, size);
  const entries = [];
  for (let m = 0; m < rows; m++) {
    const columns = new Set([m, ...Array.from({ length: width }, () => Math.floor(variables * random()))]);
    for (const k of columns) entries.push([variables + m, k, k === m ? 2 + width : normal(random)]);
  }
  for (const [i, k, value] of entries) dense.set(i, k, value).set(k, i, value);
  const diagonal = Float64Array.from({ length: size }, (_, k) =>
    k >= variables ? 0 : k < rows ? 1e-9 : 0.1 + random(),
  );
  for (const [k, value] of diagonal.entries()) dense.set(k, k, value);
  const [first, second] = [0, 1].map((end) => Int32Array.from(entries, (entry) => entry[end]));
  const pattern = { size, first, second, cliques: [], isKept: new Uint8Array(size) };
  const bulk = diagonal.map((value) => value || -Number.MIN_VALUE);
  return {
    dense,
    pattern,
    values: { diagonal, bulk, entries: Float64Array.from(entries, (entry) => entry[2]), blocks: [] },
  };
}

it.each([
  [1, 6, 3, 2],
  [2, 70, 50, 2],
  [3, 90, 60, 12],
])("solves a sparse indefinite system, and counts its negative eigenvalues (seed %i)", (...shape) => {
  const { dense, pattern, values } = saddle(...shape);
  const factor = new Factor(pattern, assemblyTree(pattern, false));
  expect(factor.factorise(values, 1000)).toEqual([]);
  const planted = Array.from({ length: pattern.size }, (_, k) => Math.sin(k));
  const x = new Float64Array(pattern.size);
  factor.forwards(Float64Array.from(dense.mmul(Matrix.columnVector(planted)).getColumn(0)), x);
  factor.backwards(x);
  expect(Math.max(...x.map((value, k) => Math.abs(value - planted[k])))).toBeLessThan(1e-8);
  const { realEigenvalues } = new EigenvalueDecomposition(dense, { assumeSymmetric: true });
  expect(factor.negatives).toBe(realEigenvalues.filter((value) => value < 0).length);
});

it("gives up before it makes a front past the limit", () => {
  const { pattern, values } = saddle(3, 90, 60, 12);
  expect(new Factor(pattern, assemblyTree(pattern, false)).factorise(values, 10)).toBeUndefined();
});

/** Factors [[a, b], [b, c]], whose pivots should both be positive. */
function factored(a, b, c) {
  const pattern = {
    size: 2,
    first: Int32Array.of(0),
    second: Int32Array.of(1),
    cliques: [],
    isKept: new Uint8Array(2),
  };
  const factor = new Factor(pattern, assemblyTree(pattern, false));
  const diagonal = Float64Array.of(a, c);
  const schur = factor.factorise(
    { diagonal, bulk: diagonal.map(Math.abs), entries: Float64Array.of(b), blocks: [] },
    9,
  );
  return { schur, negatives: factor.negatives, isInertiaGuessed: factor.isInertiaGuessed };
}

it("owns up where rounding hides a negative eigenvalue", () => {
  // The determinant is -2^50 exactly, so the eigenvalues are about 2^51 and -1/2.
  expect(factored(2 ** 50, 2 ** 50, 2 ** 50 - 1)).toMatchObject({ negatives: 0, isInertiaGuessed: true });
  expect(factored(2 ** 30, 2 ** 30, 2 ** 30 - 1)).toMatchObject({ negatives: 1, isInertiaGuessed: false });
  expect(factored(2 ** 30, 2 ** 30, 2 ** 30 + 1)).toMatchObject({ negatives: 0, isInertiaGuessed: false });
});

it.each([
  [Number.NaN, 1, 2],
  [2, Number.NaN, 2],
  [2, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY],
])("fails on a matrix with %d, %d and %d, which has no inertia", (...entries) => {
  expect(factored(...entries).schur).toBeUndefined();
});
