import { expect, it } from "vitest";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { assembleResult, resultSchema, sharesAgree } from "../../shared/protocol/result.ts";
import { textOf } from "./files.ts";

const planFor = (names, shared = false) => ({
  revision: 0,
  agents: names.map((name) => ({ name, size: 1 })),
  links: [[0, 1]],
  shared,
  settings: resolveSettings({ method: "admm" }),
});
const plan = planFor(["north", "south"]);
const common = {
  point: "0.7",
  status: "solved",
  round: 40,
  seconds: 0.25,
  objective: 1596.6667,
  residuals: { primal: 1e-7, dual: 2e-7 },
  remarks: [],
  traffic: { messages: 100, bytes: 3200 },
};
const north = { ...common, agent: "north", x: [63.3333], duals: [["demand", [-22.6667]]] };
const south = { ...common, agent: "south", x: [36.6667], duals: [] };

it("assembles shares in any order into a result of version 1", () => {
  const stored = JSON.parse(textOf("test/fixtures/result-v1.json"));
  expect(resultSchema.parse(stored)).toEqual(stored);
  expect(assembleResult(plan, [south, north])).toEqual(stored);
});

it.each([
  ["one is missing", [north], "disconnected", "No answer came from south."],
  ["one comes twice", [north, north], "disconnected", "No answer came from south."],
  ["none came", [], "disconnected", "No answer came from north, south."],
  ["the points differ", [north, { ...south, point: "0.8" }], "disconnected", "no one checked point"],
  [
    "no point was checked",
    [
      { ...north, point: "" },
      { ...south, point: "" },
    ],
    "disconnected",
    "no one checked point",
  ],
  ["the endings differ", [north, { ...south, status: "cancelled", message: "Stopped." }], "cancelled", "Stopped."],
])("is not solved when %s", (_, shares, status, message) => {
  const result = assembleResult(plan, shares);
  expect(sharesAgree(plan, shares)).toBe(false);
  expect(result).toMatchObject({ status, objective: null, residuals: { primal: null, dual: null } });
  expect(result.message).toContain(message);
  expect(resultSchema.parse(result)).toEqual(result);
});

it("gives every agent of a shared problem the common vector, unless it is withheld", () => {
  const shared = planFor(["north", "south"], true);
  const result = assembleResult(shared, [{ ...south, x: [] }, north], {}, { dropped: ["west"] });
  expect(result).toMatchObject({ x: [63.3333], agents: { south: { x: [63.3333] } }, dropped: ["west"] });
  const withheld = assembleResult(shared, [
    { ...south, x: [] },
    { ...north, x: [] },
  ]);
  expect([withheld.status, withheld.x]).toEqual(["solved", undefined]);
});

it("throws what an agent refused or failed at", () => {
  const ending = (status) => () => assembleResult(plan, [north, { ...south, status, message: "why" }]);
  expect(ending("refused")).toThrow(new InputError("why"));
  expect(ending("failed")).toThrow("why");
});

it("keeps an agent and a constraint called __proto__", () => {
  const shares = [north, { ...south, agent: "__proto__", duals: [["__proto__", [1]]] }];
  const result = resultSchema.parse(assembleResult(planFor(["north", "__proto__"]), shares));
  expect(JSON.stringify(result.agents)).toContain('"__proto__":{"x":[36.6667],"duals":{"__proto__":[1]}}');
});
