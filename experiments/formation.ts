import type { Agent, MatrixData, Problem } from "../shared/problem/documents/schema.ts";
import {
  type Ages,
  certifiedOptimum,
  constantDelay,
  type RunSettings,
  randomDelays,
  ticksTo,
  traceTo,
} from "./delays.ts";
import type { Experiment, ExperimentOptions, Findings } from "./experiment.ts";

type Entry = [row: number, column: number, value: number];

const HORIZON = 3;
/** A vehicle's vector holds, for each time, its position, velocity and input, each on two axes. */
const SIZE = 6 * HORIZON;
const LIMITS = Array.from({ length: SIZE }, (_, k) => [20, 2, 1][Math.floor((k % 6) / 2)]);

/** One second of p' = v, v' = a - v / 5. */
const DECAY = Math.exp(-1 / 5);
const GLIDE = 5 * (1 - DECAY);
const PUSH = 5 * (1 - GLIDE);

function dynamics(): MatrixData {
  const entries: Entry[] = [];
  for (let time = 0; time < HORIZON; time++) {
    for (let axis = 0; axis < 2; axis++) {
      const [row, p] = [4 * time + axis, 6 * time + axis];
      entries.push([row, p, 1], [row, p + 4, -PUSH], [row + 2, p + 2, 1], [row + 2, p + 4, -GLIDE]);
      if (time > 0) entries.push([row, p - 6, -1], [row, p - 4, -GLIDE], [row + 2, p - 4, -DECAY]);
    }
  }
  return { shape: [4 * HORIZON, SIZE], entries };
}

function positions(sign: number): MatrixData {
  const entries = Array.from({ length: 2 * HORIZON }, (_, m): Entry => [m, 6 * Math.floor(m / 2) + (m % 2), sign]);
  return { shape: [2 * HORIZON, SIZE], entries };
}

/** Vehicles at rest on a circle of radius 5 are to form an arrow, each keeping its offsets to the next and the last. */
export function formationProblem(vehicles: number): Problem {
  const place = (i: number): number[] => {
    const along = (8 / vehicles) * (i - (vehicles - 1) / 2);
    return [-Math.abs(along), along];
  };
  const vehicle = (i: number): Agent => {
    const angle = (2 * Math.PI * i) / vehicles;
    const offsets = [i - 1, i + 1]
      .filter((j) => j >= 0 && j < vehicles)
      .map((j) => ({
        fn: "sumSquares",
        A: positions(1),
        with: { [`v${j}`]: positions(-1) },
        b: Array.from({ length: 2 * HORIZON }, (_, m) => place(i)[m % 2] - place(j)[m % 2]),
      }));
    const equals = Array.from({ length: 4 * HORIZON }, (_, m) => [5 * Math.cos(angle), 5 * Math.sin(angle)][m] ?? 0);
    return {
      size: SIZE,
      cost: [{ fn: "sumSquares" }, ...offsets],
      constraints: [
        { name: "dynamics", A: dynamics(), equals },
        { lower: LIMITS.map((limit) => -limit), upper: LIMITS },
      ],
    };
  };
  return { version: 1, agents: Object.fromEntries(Array.from({ length: vehicles }, (_, i) => [`v${i}`, vehicle(i)])) };
}

interface Contender {
  readonly label: string;
  readonly settings: RunSettings;
  readonly ages: Ages;
  readonly isPlotted?: boolean;
}

function contenders(B: number, seed: number): Contender[] {
  const [random, constant] = [randomDelays(B, seed), constantDelay(B)];
  // A round of dual decomposition is two exchanges, and ages count exchanges.
  const doubled =
    (ages: Ages): Ages =>
    (agent, peer, step) =>
      2 * ages(agent, peer, step >> 1);
  const nominal = { method: "vu-condat", steps: "nominal", set: { dualStep: 1 } } as const;
  const prices = { method: "dual-decomposition", steps: "nominal", staleness: 2 * B } as const;
  const waking = (probability: number): Contender => ({
    label: `ahu-random, p = ${probability}`,
    settings: { method: "ahu-random", set: { constraints: true, probability } },
    ages: random,
    isPlotted: true,
  });
  return [
    { label: "vu-condat, proved", settings: { ...nominal, steps: "proved" }, ages: random, isPlotted: true },
    { label: "vu-condat, nominal", settings: nominal, ages: random, isPlotted: true },
    { label: "vu-condat, nominal, constant delay", settings: nominal, ages: constant },
    {
      label: "ahu, vu-condat's nominal steps",
      settings: { method: "ahu", maxRounds: 2000, set: { constraints: true, dualStep: 1, step: 0.072 } },
      ages: random,
    },
    { label: "ahu", settings: { method: "ahu", set: { constraints: true } }, ages: random, isPlotted: true },
    waking(0.2),
    waking(0.8),
    { label: "dual-decomposition, nominal", settings: prices, ages: doubled(random), isPlotted: true },
    { label: "dual-decomposition, nominal, constant delay", settings: prices, ages: doubled(constant) },
    {
      label: "dual-decomposition, diminishing",
      settings: { ...prices, set: { diminishing: true } },
      ages: doubled(random),
    },
  ];
}

function run({ quick, seed, onStep }: ExperimentOptions): Findings {
  const target = quick ? 1e-3 : 1e-6;
  const fleets = [[5, 1], quick ? [8, 2] : [50, 10]].map(([vehicles, B]) => {
    const title = `${vehicles} vehicles, B = ${B}`;
    const problem = formationProblem(vehicles);
    const goal = { optimum: certifiedOptimum(problem, { method: "vu-condat" }), target };
    const runs = contenders(B, seed).map(({ label, settings, ages, isPlotted }) => {
      onStep(`${title}: ${label}`);
      const maxRounds = settings.steps === "proved" ? 500_000 : 60_000;
      return { label, isPlotted, trace: traceTo(problem, goal, { staleness: B, seed, maxRounds, ...settings }, ages) };
    });
    return { title, runs };
  });
  return {
    ...ticksTo(target, fleets, { name: "formation", title: "Formation control with delayed messages" }),
    notes: [
      "Each message is delayed by 0 to B ticks at random, unless the delay is constant at B. All runs start from 0.",
      "The paper gives curves only, and not all of its constants. Ours are a horizon of 3, unit weights and a path graph.",
      "Bounds are met by clipping x, where the paper gives them multipliers. vu-condat has dualStep=1.",
      "ahu and ahu-random run with constraints=true, which no theorem covers.",
    ],
  };
}

export const formation: Experiment = {
  name: "formation",
  summary: "formation control from outdated iterates: 5 vehicles at a delay bound of 1, and 50 at 10",
  paper:
    "Latafat and Patrinos, Primal-dual algorithms for multi-agent structured optimization over message-passing architectures with bounded communication delays",
  run,
};
