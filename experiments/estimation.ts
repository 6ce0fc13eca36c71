// The two experiments of the DC-Grad paper: tuned methods on graphs of four connectivities.
import { type Random, seededRandom } from "../shared/linalg/random.ts";
import { parseProblem } from "../shared/problem/documents/schema.ts";
import type { Cell, Experiment, ExperimentOptions, Findings } from "./experiment.ts";
import { agentName, geometricLinks, leastSquares, type Measurements, measure, normalVector } from "./sensor-network.ts";
import { distanceTo } from "./trace.ts";
import { type Contender, type Contest, type Tuned, tune } from "./tuning.ts";

interface Study {
  readonly name: string;
  readonly title: string;
  readonly connectivities: readonly number[];
  /** With the paper's rounds, by connectivity, where it has any. */
  readonly contenders: readonly (Contender & { readonly paper?: readonly number[] })[];
  readonly note: string;
  /** One agent's data, and its entry in the problem file. */
  agent(random: Random, state: readonly number[]): { data: Measurements; entry: object };
}

const FULL = { agents: 50, size: 10, target: 1e-13, ratio: 1.05 };
const QUICK = { agents: 10, size: 2, target: 1e-5, ratio: 4 };
const PAPER = 'Shorinwa and Schwager, "Distributed Conjugate Gradient Method via Conjugate Direction Tracking"';

const metropolis = { weights: "metropolis" };
const varying = (key: string, values: readonly number[], fixed = {}): Contender["variants"] =>
  values.map((value) => ({ ...metropolis, ...fixed, [key]: value }));

const squares: Study = {
  name: "estimation",
  title: "State estimation",
  connectivities: [0.48, 0.8, 0.97, 1],
  contenders: [
    {
      label: "Push-Pull",
      method: "push-pull",
      variants: [metropolis],
      tuned: ["step", 3e-4, 1e-2],
      maxRounds: 2000,
      paper: [379, 408, 436, 450],
    },
    {
      label: "ABm",
      method: "abm",
      variants: varying("momentum", [0.3, 0.4, 0.5]),
      tuned: ["step", 3e-4, 2e-2],
      maxRounds: 2000,
      paper: [228, 133, 116, 119],
    },
    {
      label: "DIGing-ATC",
      method: "diging",
      variants: [metropolis],
      tuned: ["step", 1e-3, 6e-2],
      maxRounds: 2000,
      paper: [293, 106, 32, 19],
    },
    {
      label: "DC-Grad",
      method: "dc-grad",
      variants: varying("beta", [0.02, 0.1, 0.3], { rule: "fletcher-reeves" }),
      tuned: ["step", 1e-3, 6e-2],
      maxRounds: 2000,
      paper: [289, 106, 32, 16],
    },
    {
      label: "C-ADMM",
      method: "c-admm",
      variants: [{}],
      tuned: ["rho", 0.05, 5],
      maxRounds: 2000,
      paper: [144, 116, 100, 100],
    },
  ],
  note: "Agent i has the cost |C_i x - y_i|^2, with 5 to 30 standard normal rows and unit noise, and starts at 0.",
  agent(random, state) {
    const data = measure(random, state, 5 + Math.floor(26 * random()), 1);
    return { data, entry: { cost: [{ fn: "sumSquares", weight: 2, ...data }] } };
  },
};

const huber: Study = {
  name: "robust-estimation",
  title: "State estimation with the Huber loss",
  connectivities: [0.42, 0.74, 0.96, 1],
  contenders: [
    {
      label: "Push-Pull",
      method: "push-pull",
      variants: [metropolis],
      tuned: ["step", 0.012, 0.04],
      maxRounds: 10_000,
      paper: [5538, 5638, 6125, 6313],
    },
    {
      label: "ABm",
      method: "abm",
      variants: varying("momentum", [0.8]),
      tuned: ["step", 0.01, 0.1],
      maxRounds: 2000,
      paper: [638, 638, 681, 675],
    },
    {
      label: "DIGing-ATC",
      method: "diging",
      variants: [metropolis],
      tuned: ["step", 0.05, 3],
      maxRounds: 2000,
      paper: [713, 416, 176, 158],
    },
    {
      label: "DC-Grad",
      method: "dc-grad",
      variants: varying("beta", [0.1, 0.3], { rule: "fletcher-reeves" }),
      tuned: ["step", 0.05, 3],
      maxRounds: 2000,
      paper: [713, 416, 169, 154],
    },
    {
      label: "DC-Grad, Polak-Ribière",
      method: "dc-grad",
      variants: varying("beta", [0.3], { rule: "polak-ribiere" }),
      tuned: ["step", 0.05, 3],
      maxRounds: 2000,
    },
  ],
  note:
    "Each agent has one standard normal row with noise 0.1 under a Huber loss of threshold 1, and starts far out in " +
    "the linear zone. The optimum lies in the quadratic zone, so it is the least-squares estimate.",
  agent(random, state) {
    const data = measure(random, state, 1, 0.1);
    const start = normalVector(random, state.length, 10);
    return { data, entry: { start, cost: [{ fn: "huber", delta: 1, ...data }] } };
  },
};

/** The data depend on the seed alone, so the connectivities differ only in their links. */
function contestAt(study: Study, connectivity: number, { quick, seed }: ExperimentOptions): Contest {
  const { agents, size, target, ratio } = quick ? QUICK : FULL;
  const random = seededRandom(seed);
  const state = normalVector(random, size);
  const drawn = Array.from({ length: agents }, () => study.agent(random, state));
  const problem = parseProblem({
    version: 1,
    shared: { size },
    links: geometricLinks(random, agents, connectivity),
    agents: Object.fromEntries(drawn.map(({ entry }, index) => [agentName(index), entry])),
  });
  const error = distanceTo(leastSquares(drawn.map(({ data }) => data)));
  return { problem, error, target, ratio };
}

function run(study: Study, options: ExperimentOptions): Findings {
  const { name, title, connectivities, contenders } = study;
  const { agents, size, target, ratio } = options.quick ? QUICK : FULL;
  const results = connectivities.map((connectivity) => {
    const contest = contestAt(study, connectivity, options);
    return contenders.map((contender) => {
      options.onStep(`tuning ${contender.label} at connectivity ${connectivity}`);
      return tune(options.quick ? { ...contender, variants: contender.variants.slice(0, 1) } : contender, contest);
    });
  });
  const parameters = ({ set }: Tuned): Cell =>
    Object.entries(set)
      .flatMap(([key, value]) => (typeof value === "number" ? `${key}=${Number(value.toPrecision(3))}` : []))
      .join(" ");
  return {
    tables: [
      {
        name,
        title: `Rounds until the worst agent is within ${target.toExponential()} of the central solution, relatively, by connectivity`,
        columns: [
          "method",
          ...connectivities.flatMap((connectivity) => [`${connectivity} ours`, `${connectivity} paper`]),
        ],
        rows: contenders.map(({ label, paper }, m) => [
          label,
          ...results.flatMap((tuned, c) => [tuned[m].trace.rounds, paper?.[c] ?? null]),
        ]),
      },
      {
        name: `${name}-tuning`,
        title: "The tuned parameters, by connectivity",
        columns: ["method", ...connectivities.map(String)],
        rows: contenders.map(({ label }, m) => [label, ...results.map((tuned) => parameters(tuned[m]))]),
      },
    ],
    figures: [
      {
        name,
        title: `${title}: ${agents} agents, every method tuned`,
        xLabel: "rounds",
        yLabel: "worst relative error",
        yMin: target,
        panels: results.map((tuned, c) => ({
          title: `${Math.round(100 * connectivities[c])}% of pairs linked`,
          series: contenders.map(({ label }, m) => ({ label, points: tuned[m].trace.points })),
        })),
      },
    ],
    notes: [
      `${agents} agents estimate ${size} numbers, with Metropolis weights. ${study.note}`,
      "Connectivity is the share of all pairs that are linked: the closest pairs of random points in a square.",
      `Each step or penalty is tuned by golden-section search, to within a factor of ${ratio}, on one random instance.`,
      "DC-Grad uses the capped Fletcher-Reeves rule unless another is named.",
      "The paper's rounds are its megabytes over the bytes of a round, for 50 agents and an error of 1e-13.",
    ],
  };
}

export const estimation: Experiment = {
  name: squares.name,
  summary: "state estimation by five tuned methods at four connectivities",
  paper: PAPER,
  run: (options) => run(squares, options),
};

export const robustEstimation: Experiment = {
  name: huber.name,
  summary: "the same with the Huber loss, from a far start",
  paper: PAPER,
  run: (options) => run(huber, options),
};
