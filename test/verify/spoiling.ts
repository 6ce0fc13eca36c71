// Solves a problem, and spoils its result one number at a time.
import { expect } from "vitest";
import { loadProblem, simulate, verify } from "../../library/index.ts";

export const saved = (result) => JSON.parse(JSON.stringify(result));

export function changed(result, path, change) {
  const copy = saved(result);
  const holder = path.slice(0, -1).reduce((inner, key) => inner[key], copy);
  holder[path.at(-1)] = change(holder[path.at(-1)]);
  return copy;
}

/** Each number under a value, with its path. */
export function numbersIn(value, path = []) {
  if (typeof value === "number") return [[path, value]];
  return Object.entries(typeof value === "object" ? (value ?? {}) : {}).flatMap(([key, inner]) =>
    numbersIn(inner, [...path, key]),
  );
}

const largest = (numbers) =>
  numbers.reduce((top, each) => (Math.abs(each[1]) > Math.abs(top[1]) ? each : top), [undefined, 0])[0];
export const nudge = (value) => (Number.isInteger(value) ? value + 1 : value * 1.001);
const RUN_KEYS = ["version", "rounds", "seconds", "residuals", "traffic", "revision", "certificate"];

/** The largest number of each kind that the verdict rests on, or that a user reads. */
function bindingPaths(result) {
  const certified = numbersIn(result.certificate.agents, ["certificate", "agents"]);
  const under = (key) => largest(certified.filter(([path]) => path.includes(key, 3)));
  if (result.status === "infeasible") return [under("dual"), ["conflict", 0, "weight"]];
  if (result.status === "unbounded") return [["ray", 0, "weight"]];
  const read = Object.keys(result).filter((key) => !RUN_KEYS.includes(key));
  const duals = numbersIn(result.agents, ["agents"]).filter(([path]) => path[2] === "duals");
  return [under("x"), largest(duals), ...read.map((key) => largest(numbersIn(result[key], [key])))];
}

export async function expectVouched(problem, result) {
  const found = await verify(problem, saved(result));
  expect(found, found.message).toMatchObject({ verified: true, status: result.status });
  // A multiplier of a contradiction may have room, but not to change its sign.
  const spoil = result.status === "infeasible" ? (value) => -value : nudge;
  for (const path of bindingPaths(result).filter(Boolean))
    expect((await verify(problem, changed(result, path, spoil))).verified, path.join(".")).toBe(false);
  return found;
}

export async function solved(file, reading = {}, solving = {}) {
  const problem = await loadProblem(file, reading);
  return [problem, saved(await simulate(problem, { method: reading.method, ...solving }))];
}
