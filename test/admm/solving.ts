import { expect } from "vitest";
import { settingsSchema } from "../../shared/problem/parts/settings.ts";
import { simulate } from "../../simulator/simulate.ts";
import { relativeError } from "../reference.ts";

export const settingsOf = (settings = {}) => settingsSchema.parse({ method: "admm", maxRounds: 30_000, ...settings });
export const solve = (problem, settings = {}) => simulate(problem, settingsOf(settings));

/** A budget of rounds to 1e-6, by area and by bus. A run may take twice as many. */
export const BASELINE_ROUNDS = {
  "grids/case14.m": [130, 317],
  "grids/case118.m": [242, 907],
  "grids/case300.m": [500, 1321],
  "grids/pglib_opf_case14_ieee.m": [166, 337],
  "grids/pglib_opf_case30_ieee.m": [144, 540],
  "grids/pglib_opf_case57_ieee.m": [114, 389],
  "grids/pglib_opf_case118_ieee.m": [339, 1100],
  "grids/pglib_opf_case300_ieee.m": [636, 2118],
  "grids/pglib_opf_case1354_pegase.m": [1058, 7844],
};

export function expectGrid(result, answer, baselineRounds = Infinity) {
  expect(result.status).toBe("solved");
  expect(Math.abs(result.objective / answer.objective - 1)).toBeLessThan(1e-5);
  expect(relativeError(result.grid.generation, answer.x)).toBeLessThan(1e-4);
  const prices = answer.bus_ids.map((bus) => result.grid.prices[bus]);
  expect(relativeError(prices, answer.prices)).toBeLessThan(1e-4);
  expect(result.rounds).toBeLessThanOrEqual(2 * baselineRounds);
}
