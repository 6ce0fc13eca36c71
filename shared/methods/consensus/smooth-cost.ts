import { dot } from "../../linalg/dense.ts";
import { panelProductsOf } from "../../linalg/panels.ts";
import { addTransposedProduct, affine } from "../../linalg/sparse.ts";
import { spectralNorm } from "../../linalg/spectral.ts";
import type { Block, LocalModel } from "../../problem/parts/local-model.ts";

export type Gradient = (x: Float64Array, out: Float64Array) => void;

/** Adds the gradient of one block, if it is smooth. */
function adderOf({ matrix, b, fn: { smooth, simple, size } }: Block): Gradient[] {
  if (!smooth) return [];
  const panels = panelProductsOf(matrix);
  const { a, q } = simple ?? {};
  if (panels?.isFull && a && q) return [(x, out) => panels.addGradient(x, b, a, q, out)];
  const [z, slope] = [new Float64Array(size), new Float64Array(size)];
  const add: Gradient = (x, out) => {
    affine(matrix, x, b, z);
    smooth.gradient(z, slope);
    addTransposedProduct(matrix, slope, out);
  };
  return [add];
}

/** The gradient of the sum of an agent's smooth costs. */
export function gradientOf(model: LocalModel): Gradient {
  const adders = model.blocks.flatMap(adderOf);
  return (x, out) => {
    out.fill(0);
    for (let t = 0; t < adders.length; t++) adders[t](x, out);
  };
}

/** A Lipschitz constant of that gradient. */
export function lipschitzOf(model: LocalModel): number {
  return model.blocks.reduce(
    (sum, { matrix, fn }) => (fn.smooth ? sum + fn.smooth.lipschitz * spectralNorm(matrix) ** 2 : sum),
    0,
  );
}

/** The same bound on the curvature, averaged over directions where `lipschitzOf` takes the steepest. */
export function meanCurvatureOf(model: LocalModel): number {
  let trace = 0;
  for (const { matrix, fn } of model.blocks) {
    if (fn.smooth) trace += fn.smooth.lipschitz * dot(matrix.values, matrix.values);
  }
  return trace / model.size;
}
