// PDMI while links come and go. The paper proves convergence but has no experiment, so this one is ours.
import { type Random, seededRandom } from "../shared/linalg/random.ts";
import { type Problem, parseProblem } from "../shared/problem/documents/schema.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import type { Cell, Experiment, ExperimentOptions, Findings, Point } from "./experiment.ts";
import { agentName, type Measurements, measure, normalVector } from "./sensor-network.ts";
import { distanceTo, type Trace, traceError } from "./trace.ts";

const FULL = { agents: 20, extraLinks: 30, maxRounds: 40_000, target: 1e-6 };
const QUICK = { agents: 6, extraLinks: 5, maxRounds: 1500, target: 1e-4 };
const SIZE = 5;
const ROWS = 8;
/** The rounds that the plot shows. */
const PLOTTED = 1500;
/** The error jumps whenever a dual is zeroed, so the plot shows the worst of each span of this many rounds. */
const SPAN = 10;

const SCHEDULES = [
  { label: "all links up", set: {} },
  { label: "tree up, others 50% down", set: { down: 0.5 } },
  { label: "tree up, others 1% down", set: { down: 0.01 } },
  { label: "all 1% down", set: { down: 0.01, backbone: "none" } },
  { label: "all 20% down", set: { down: 0.2, backbone: "none" } },
  { label: "all 90% down", set: { down: 0.9, backbone: "none" } },
] as const;
const DUALS = ["zeroed", "held"] as const;
const METRICS = ["uniform", "variable"] as const;

type Pair = readonly [number, number];
interface Sensor extends Measurements {
  readonly upper: number[];
}

/** Each private box may cut off the true state, and together they are sure to. */
function drawSensors(random: Random, agents: number): Sensor[] {
  const state = normalVector(random, SIZE);
  return Array.from({ length: agents }, (_, agent) => ({
    ...measure(random, state, ROWS, 1),
    upper: state.map((value, k) => value + (k === agent && k < 2 ? -0.3 : 0.5 + random())),
  }));
}

function problemOver(sensors: readonly Sensor[], links: readonly Pair[]): Problem {
  const entry = ({ A, b, upper }: Sensor): object => ({
    cost: [{ fn: "sumSquares", weight: 1 / ROWS, A, b }],
    constraints: [{ lower: -10, upper }],
  });
  return parseProblem({
    version: 1,
    shared: { size: SIZE },
    links: links.map((pair) => pair.map(agentName)),
    agents: Object.fromEntries(sensors.map((sensor, agent) => [agentName(agent), entry(sensor)])),
  });
}

/** By exact coordinate descent on all the data, which shares no code with the agents. */
function centralSolution(sensors: readonly Sensor[]): number[] {
  const A = sensors.flatMap((sensor) => sensor.A);
  const residual = sensors.flatMap((sensor) => sensor.b);
  const x = new Array<number>(SIZE).fill(0);
  for (let sweep = 0; sweep < 200; sweep++) {
    for (let k = 0; k < SIZE; k++) {
      const slope = A.reduce((sum, row, m) => sum + row[k] * residual[m], 0);
      const curvature = A.reduce((sum, row) => sum + row[k] ** 2, 0);
      const next = Math.max(-10, Math.min(x[k] + slope / curvature, ...sensors.map(({ upper }) => upper[k])));
      for (const [m, row] of A.entries()) residual[m] -= row[k] * (next - x[k]);
      x[k] = next;
    }
  }
  return x;
}

function ringWithChords(random: Random, agents: number, chords: number): Pair[] {
  const links = Array.from({ length: agents }, (_, a): Pair => [a, (a + 1) % agents]);
  while (links.length < agents + chords) {
    const [a, b] = [Math.floor(agents * random()), Math.floor(agents * random())];
    if (a !== b && !links.some((link) => link.includes(a) && link.includes(b))) links.push([a, b]);
  }
  return links;
}

function envelope(points: readonly Point[]): Point[] {
  return Array.from({ length: Math.ceil(Math.min(points.length, PLOTTED) / SPAN) }, (_, k) =>
    points.slice(k * SPAN, (k + 1) * SPAN).reduce((worst, point) => (point[1] > worst[1] ? point : worst)),
  );
}

function run({ quick, seed, onStep }: ExperimentOptions): Findings {
  const { agents, extraLinks, maxRounds, target } = quick ? QUICK : FULL;
  const random = seededRandom(seed);
  const sensors = drawSensors(random, agents);
  const error = distanceTo(centralSolution(sensors));
  const trace = (problem: Problem, set: Settings["set"]): Trace =>
    traceError(problem, { method: "pdmi", set, seed, maxRounds }, { error, target });
  const cells = ({ rounds, points }: Trace): Cell[] => [rounds, Number(points[points.length - 1][1].toPrecision(2))];

  const mesh = problemOver(sensors, ringWithChords(random, agents, extraLinks));
  const traces = DUALS.map((duals) =>
    SCHEDULES.map(({ label, set }) => {
      onStep(`${duals} duals, ${label}`);
      return trace(mesh, { ...set, duals, lambda: 0.5 });
    }),
  );
  onStep("the two metrics on a star");
  const spokes = sensors.slice(1).map((_, leaf): Pair => [0, leaf + 1]);
  const star = problemOver(sensors, [...spokes, [1, 2], [2, 3], [4, 5]]);
  const byMetric = METRICS.map((metric) => trace(star, metric === "uniform" ? { metric } : { metric, lambda: 0.5 }));

  const measured = `until the worst agent is within ${target.toExponential()} of the central solution, relatively`;
  return {
    tables: [
      {
        name: "changing-graph",
        title: `Rounds ${measured}, and the last error; a dash is not within ${maxRounds} rounds`,
        columns: ["links", ...DUALS.flatMap((duals) => [`${duals} duals: rounds`, "error"])],
        rows: SCHEDULES.map(({ label }, s) => [label, ...traces.flatMap((byDuals) => cells(byDuals[s]))]),
      },
      {
        name: "changing-graph-metric",
        title: `Rounds on a fixed star with three more links, ${measured}`,
        columns: ["metric", "rounds", "error"],
        rows: METRICS.map((metric, m) => [metric, ...cells(byMetric[m])]),
      },
    ],
    figures: [
      {
        name: "changing-graph",
        title: `PDMI on a changing graph: ${agents} agents, ${agents + extraLinks} links`,
        xLabel: "rounds",
        yLabel: `worst relative error in ${SPAN} rounds`,
        yMin: target,
        panels: DUALS.map((duals, d) => ({
          title: duals === "zeroed" ? "Duals zeroed, as in the paper" : "Duals held (unproved)",
          series: SCHEDULES.map(({ label }, s) => ({ label, points: envelope(traces[d][s].points) })),
        })),
      },
    ],
    notes: [
      `${agents} agents fit ${SIZE} numbers by least squares, each with ${ROWS} rows and a private box; the boxes cut off the true state.`,
      `The graph is a ring with ${extraLinks} random chords. Each link is drawn up or down anew in every round.`,
      "The paper has no experiment. Its theorem covers zeroed duals while a connected backbone, here a tree, stays up.",
    ],
  };
}

export const changingGraph: Experiment = {
  name: "changing-graph",
  summary: "PDMI while links come and go, with zeroed and with held duals",
  paper: 'Konnov, "Variable Metric Primal-Dual Method for Convex Optimization Problems with Changing Constraints"',
  run,
};
