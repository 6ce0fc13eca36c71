import * as z from "zod";
import { type Cost, NOWHERE } from "./spec.ts";

/** A generator's cost in the AC model. It need not be convex, so only the search for a local optimum takes it. */
export const powerCost: Cost = {
  name: "powerCost",
  formula: "sum of a polynomial in z, which need not be convex",
  keys: {
    coefficients: {
      holds: z.array(z.number()).min(1),
      about: "Written by the reader of grids. The highest power's is first.",
    },
  },
  build(spec, weight) {
    const { size } = spec;
    const level = (spec.coefficients as number[]).map((coefficient) => weight * coefficient);
    const slope = derivativeOf(level);
    const bend = derivativeOf(slope);
    const entries = Array.from({ length: size }, (_, m) => m);
    return {
      size,
      spec,
      separable: true,
      value: (at) => at.reduce((sum, entry) => sum + horner(level, entry), 0),
      derivatives(at, first, second) {
        for (let m = 0; m < size; m++) [first[m], second[m]] = [horner(slope, at[m]), horner(bend, at[m])];
      },
      nonlinear: {
        ...{ lower: new Float64Array(size).fill(-Infinity), upper: new Float64Array(size).fill(Infinity) },
        ...{ rows: entries, columns: entries, cliques: [] },
        evaluate(at, values, slopes) {
          values.set(at);
          slopes.fill(1);
        },
        addHessian(at, y, diagonal) {
          for (let m = 0; m < size; m++) diagonal[m] += y[m] * horner(bend, at[m]);
        },
        addGuide() {},
        describe: () => "a cost is not finite",
      },
      prox() {
        throw new Error("a cost that need not be convex has no prox");
      },
      landmarks: () => NOWHERE,
    };
  },
};

const derivativeOf = (highestFirst: readonly number[]): number[] =>
  highestFirst.slice(0, -1).map((coefficient, k) => (highestFirst.length - 1 - k) * coefficient);

const horner = (highestFirst: readonly number[], at: number): number =>
  highestFirst.reduce((sum, coefficient) => sum * at + coefficient, 0);
