import { normal, seededRandom } from "../shared/linalg/random.ts";
import type { Agent, Problem } from "../shared/problem/documents/schema.ts";
import { certifiedOptimum, constantDelay, type RunSettings, randomDelays, ticksTo, traceTo } from "./delays.ts";
import type { Experiment, ExperimentOptions, Findings } from "./experiment.ts";
import { formation } from "./formation.ts";

const AGENTS = 5;
const FEATURES = 4;
const ROWS = 10;

export type Model = "elastic net" | "logistic";

/** Each agent owns some weights and some rows of data, and every row reads the weights of all. */
function regressionProblem(model: Model, seed: number): Problem {
  const random = seededRandom(seed, AGENTS);
  const draw = (length: number, deviation = 1): number[] => Array.from({ length }, () => deviation * normal(random));
  const names = Array.from({ length: AGENTS }, (_, i) => `a${i}`);
  const agent = (own: string): Agent => {
    const block = (): number[][] => Array.from({ length: ROWS }, () => draw(FEATURES, 1 / Math.sqrt(AGENTS * ROWS)));
    const others = names.filter((name) => name !== own);
    const rows = { A: block(), with: Object.fromEntries(others.map((name) => [name, block()])) };
    const data = draw(ROWS);
    const cost =
      model === "logistic"
        ? [
            { fn: "sumSquares", weight: 0.2 },
            { fn: "logistic", ...rows, labels: data.map((value) => (value < 0 ? -1 : 1)) },
          ]
        : [
            { fn: "sumSquares", weight: 0.5 },
            { fn: "l1", weight: 0.1 },
            { fn: "sumSquares", ...rows, b: data },
          ];
    return { size: FEATURES, cost };
  };
  return { version: 1, agents: Object.fromEntries(names.map((name) => [name, agent(name)])) };
}

const METHODS: readonly (readonly [label: string, settings: RunSettings])[] = [
  ["ahu", { method: "ahu" }],
  ["ahu-random, p = 0.2", { method: "ahu-random", set: { probability: 0.2 } }],
  ["ahu-random, p = 0.8", { method: "ahu-random", set: { probability: 0.8 } }],
];

const CONTENDERS = [
  ...METHODS.flatMap(([label, settings]) =>
    (["proved", "nominal"] as const).map((steps) => ({
      label: `${label}, ${steps}`,
      settings: { ...settings, steps },
      isConstant: false,
    })),
  ),
  { label: "ahu, nominal, constant delay", settings: { method: "ahu", steps: "nominal" as const }, isConstant: true },
  {
    label: "ahu, linear-rate, constant delay",
    settings: { method: "ahu", set: { rule: "linear-rate" } },
    isConstant: true,
  },
];

function run({ quick, seed, onStep }: ExperimentOptions): Findings {
  const target = quick ? 1e-3 : 1e-6;
  const cases = (["elastic net", "logistic"] as const).flatMap((model) => {
    const problem = regressionProblem(model, seed);
    const goal = { optimum: certifiedOptimum(problem, { method: "vu-condat" }), target };
    return [1, quick ? 2 : 10].map((B) => {
      const title = `${model}, B = ${B}`;
      const runs = CONTENDERS.map(({ label, settings, isConstant }) => {
        onStep(`${title}: ${label}`);
        const ages = isConstant ? constantDelay(B) : randomDelays(B, seed);
        const all = { staleness: B, seed, maxRounds: quick ? 5000 : 100_000, ...settings };
        return { label, isPlotted: !isConstant, trace: traceTo(problem, goal, all, ages) };
      });
      return { title, runs };
    });
  });
  return {
    ...ticksTo(target, cases, {
      name: "regression",
      title: "Regression over split weights with delayed messages",
      yMax: 10,
    }),
    notes: [
      `The paper proposes these problems and gives no figures. Ours have ${AGENTS} agents, each with ${FEATURES} weights and ${ROWS} rows of random data.`,
      "Each message is delayed by 0 to B ticks at random, unless the delay is constant at B. All runs start from 0.",
    ],
  };
}

export const regression: Experiment = {
  name: "regression",
  summary: "elastic net and logistic regression over split weights, with proved and nominal steps under delay",
  paper: formation.paper,
  run,
};
