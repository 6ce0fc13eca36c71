import * as z from "zod";
import type { ConvexFunction, FunctionSpec } from "./convex-function.ts";
import { diagonalOf } from "./separable.ts";
import { AT_ZERO, type Cost, NOWHERE, SpecError, vectorOf } from "./spec.ts";

/** sum of a z^2 / 2 + q z, plus c. No a may be negative. */
export function diagonalQuadratic(spec: FunctionSpec, a: Float64Array, q: Float64Array, c: number): ConvexFunction {
  const { size } = spec;
  const secondDerivative = (_: Float64Array, out: Float64Array): void => out.set(a);
  return {
    size,
    spec,
    separable: true,
    simple: { a, q },
    value(z) {
      let sum = 0;
      for (let m = 0; m < size; m++) sum += (0.5 * a[m] * z[m] + q[m]) * z[m];
      return sum + c;
    },
    prox(v, t, out, derivative) {
      const diagonal = diagonalOf(derivative);
      for (let m = 0; m < size; m++) {
        const stiffness = t[m] * a[m];
        // Dividing through by a huge t keeps the products from overflowing.
        out[m] = stiffness > 1 ? (v[m] / t[m] - q[m]) / (1 / t[m] + a[m]) : (v[m] - t[m] * q[m]) / (1 + stiffness);
        if (diagonal) diagonal[m] = 1 / (1 + stiffness);
      }
    },
    smooth: {
      lipschitz: a.reduce((most, entry) => Math.max(most, entry), 0),
      gradient(z, out) {
        for (let m = 0; m < size; m++) out[m] = a[m] * z[m] + q[m];
      },
      secondDerivative,
    },
    landmarks: (m) => (a[m] > 0 ? AT_ZERO : NOWHERE),
    curvature: (z, _, out) => secondDerivative(z, out),
  };
}

/** slope * sum of z, plus c. */
export function straight(spec: FunctionSpec, slope: number, c: number): ConvexFunction {
  return diagonalQuadratic(spec, new Float64Array(spec.size), new Float64Array(spec.size).fill(slope), c);
}

/** By row, a d such that the function as it was written is less than this one by the sum of d z^2. Usually absent. */
export function repairOf({ spec, size, sum }: ConvexFunction): Float64Array | undefined {
  if (spec.fn === quadratic.name && spec.repair !== undefined)
    return vectorOf(spec, "repair", 0).map((entry) => 0.5 * Number(spec.weight ?? 1) * entry);
  let stacked: Float64Array | undefined;
  for (const { fn, offset } of sum?.summands ?? []) {
    const own = repairOf(fn);
    if (!own) continue;
    stacked ??= new Float64Array(size);
    stacked.set(own, offset);
  }
  return stacked;
}

export const quadratic: Cost = {
  name: "quadratic",
  formula: "z'Qz/2 + q'z + c",
  keys: {
    Q: { holds: "matrix", about: "Symmetric and positive semidefinite. 0 by default.", optional: true },
    q: { holds: "vector", about: "The linear cost. 0 by default.", optional: true },
    c: { holds: z.number(), about: "A constant. 0 by default.", optional: true },
    repair: {
      holds: "vector",
      about:
        "What the reader of a rounded Q added to make it convex. The true cost is less by the sum of repair z^2/2.",
      optional: true,
    },
  },
  build(spec, weight) {
    const a = vectorOf(spec, "Q", 0);
    const m = a.findIndex((entry) => entry < 0);
    if (m >= 0) {
      const where = spec.size > 1 && Array.isArray(spec.Q) ? ` in row ${m} of its diagonal` : "";
      throw new SpecError(`the cost is not convex: Q must be positive semidefinite, but has ${a[m]}${where}`, ["Q"]);
    }
    if (vectorOf(spec, "repair", 0).some((entry) => entry < 0)) throw new SpecError("is never negative", ["repair"]);
    const weigh = (entry: number): number => weight * entry;
    const [curvatures, slopes, c] = [a.map(weigh), vectorOf(spec, "q", 0).map(weigh), weigh(Number(spec.c ?? 0))];
    if (!curvatures.every(Number.isFinite) || !slopes.every(Number.isFinite) || !Number.isFinite(c)) {
      throw new SpecError("weight times Q, q or c is too large to be a finite number");
    }
    return diagonalQuadratic(spec, curvatures, slopes, c);
  },
};
