import type { Agent, Problem } from "../shared/problem/documents/schema.ts";
import { certifiedOptimum, constantDelay, outcome, randomDelays, traceTo } from "./delays.ts";
import type { Cell, Experiment, ExperimentOptions, Findings, Panel, Table } from "./experiment.ts";

// The IEEE 14-bus test system, from the Power Systems Test Case Archive of the University of Washington. Per unit on
// 100 MW, with the costs of MATPOWER's case14 in thousands of dollars an hour.
const LOADS = [0, 0.217, 0.942, 0.478, 0.076, 0.112, 0, 0, 0.295, 0.09, 0.035, 0.061, 0.135, 0.149];
// biome-ignore format: a table
const LINES = [
  [1, 2, 0.05917], [1, 5, 0.22304], [2, 3, 0.19797], [2, 4, 0.17632], [2, 5, 0.17388],
  [3, 4, 0.17103], [4, 5, 0.04211], [4, 7, 0.20912], [4, 9, 0.55618], [5, 6, 0.25202],
  [6, 11, 0.1989], [6, 12, 0.25581], [6, 13, 0.13027], [7, 8, 0.17615], [7, 9, 0.11001],
  [9, 10, 0.0845], [9, 14, 0.27038], [10, 11, 0.19207], [12, 13, 0.19988], [13, 14, 0.34802],
];
/** By bus: the cost is a P^2 / 2 + b P, up to `most`. */
const GENERATORS = new Map([
  [1, { a: 0.860586, b: 2, most: 3.324 }],
  [2, { a: 5, b: 2, most: 1.4 }],
  [3, { a: 0.2, b: 4, most: 1 }],
  [6, { a: 0.2, b: 4, most: 1 }],
  [8, { a: 0.2, b: 4, most: 1 }],
]);
const BUSES = LOADS.map((_, at) => at + 1);

/** The paper's model. A bus decides its output, if it has a generator, and its phase, which costs epsilon phase^2 / 2. */
export function phaseProblem(epsilon: number): Problem {
  const row = (bus: number, output: number, phase: number): number[][] => [
    GENERATORS.has(bus) ? [output, phase] : [phase],
  ];
  const agent = (bus: number): Agent => {
    const lines = LINES.flatMap(([from, to, x]) => (from === bus || to === bus ? [[from + to - bus, 1 / x]] : []));
    const balance = {
      name: "balance",
      A: row(bus, 1, -lines.reduce((sum, [, susceptance]) => sum + susceptance, 0)),
      with: Object.fromEntries(lines.map(([far, susceptance]) => [`bus${far}`, row(far, 0, susceptance)])),
      equals: LOADS[bus - 1],
    };
    const unit = GENERATORS.get(bus);
    if (!unit) return { size: 1, cost: [{ fn: "quadratic", Q: epsilon }], constraints: [balance] };
    return {
      size: 2,
      cost: [{ fn: "quadratic", Q: { diagonal: [unit.a, epsilon] }, q: [unit.b, 0] }],
      constraints: [balance, { lower: [0, null], upper: [unit.most, null] }],
    };
  };
  return { version: 1, agents: Object.fromEntries(BUSES.map((bus) => [`bus${bus}`, agent(bus)])) };
}

/** By bus, its output or nothing. With no line limits, the two cheap generators share the load at one marginal cost. */
function trueDispatch(): number[][] {
  const load = LOADS.reduce((sum, demand) => sum + demand, 0);
  const [first, second] = [...GENERATORS.values()];
  const outputs = [second.a, first.a].map((other) => (load * other) / (first.a + second.a));
  return BUSES.map((bus) => (GENERATORS.has(bus) ? [outputs[bus - 1] ?? 0] : []));
}

const EPSILON = 100;
const FACTORS = [1, 10, 100];

function asynchrony({ quick, seed, onStep }: ExperimentOptions, target: number): { table: Table; panels: Panel[] } {
  const problem = phaseProblem(EPSILON);
  const goal = { optimum: certifiedOptimum(problem, { method: "dual-ascent-sync" }), target };
  const results = (quick ? [1, 25] : [1, 25, 50, 100]).map((Q) => {
    // The paper counts an event whenever any agent updates, so one tick here holds up to 14 of its events.
    const ticks = Q / BUSES.length;
    const periods = BUSES.map((bus) => 1 + (bus % Math.min(4, Math.ceil(ticks))));
    const set = Object.fromEntries(periods.map((period, at) => [`period.bus${at + 1}`, period]));
    const updatesPerTick = periods.reduce((sum, period) => sum + 1 / period, 0) / BUSES.length;
    const base = { method: "dual-ascent", staleness: Q };
    const traces = FACTORS.map((steps) => {
      onStep(`Q = ${Q}, ${steps} times the proved steps`);
      const maxRounds = quick ? 10_000 : Math.ceil((30_000 * Q) / steps) + 20_000;
      return traceTo(problem, goal, { ...base, steps, set, maxRounds }, randomDelays(Math.floor(ticks), seed));
    });
    const worst = traceTo(problem, goal, { ...base, steps: 100, maxRounds: 20_000 }, constantDelay(Q));
    const series = traces.map(({ points }, f) => ({
      label: FACTORS[f] === 1 ? "proved steps" : `${FACTORS[f]} times`,
      points: points.map(([round, error]) => [round * updatesPerTick, error] as const),
    }));
    const row = [Q, ...traces.map((trace) => outcome(trace, updatesPerTick)), outcome(worst)];
    return { row: [...row, Q === 1 ? "fails" : "converges"], panel: { title: `Q = ${Q}`, series } };
  });
  const table: Table = {
    name: "dual-ascent",
    title: `Mean updates of an agent until the distance to the optimum is ${target.toExponential()} of its norm`,
    columns: ["Q", "Proved steps", "10 times", "100 times", "100 times, constant delay Q", "The paper at 100 times"],
    rows: results.map(({ row }) => row),
  };
  return { table, panels: results.map(({ panel }) => panel) };
}

function bias({ quick, onStep }: ExperimentOptions, target: number): Table {
  const dispatch = trueDispatch();
  const sync = { method: "dual-ascent-sync", maxRounds: 1_000_000 };
  const rows = (quick ? [100, 0] : [100, 10, 0]).map((epsilon): Cell[] => {
    onStep(`phase weight ${epsilon}`);
    const problem = phaseProblem(epsilon);
    const optimum = certifiedOptimum(problem, { method: sync.method });
    const errors = dispatch.flatMap((outputs, at) => outputs.map((output) => optimum[at][0] - output));
    const percent = (100 * Math.hypot(...errors)) / Math.hypot(...dispatch.flat());
    // Without their term the phases are free to shift together, so only the outputs are compared.
    const trace = traceTo(problem, { optimum: epsilon > 0 ? optimum : dispatch, target }, sync);
    return [epsilon > 0 ? String(epsilon) : "0, recentred", Number(percent.toFixed(1)), outcome(trace)];
  });
  return {
    name: "dual-ascent-bias",
    title: "What the paper's cost on phases does to the dispatch",
    columns: ["Weight on phases", "Dispatch error, %", "Rounds of dual-ascent-sync"],
    rows,
  };
}

function run(options: ExperimentOptions): Findings {
  const target = options.quick ? 1e-2 : 1e-4;
  const { table, panels } = asynchrony(options, target);
  return {
    tables: [table, bias(options, target)],
    figures: [
      {
        name: "dual-ascent",
        title: "Asynchronous dual ascent on the IEEE 14-bus system",
        xLabel: "mean updates of an agent",
        yLabel: "relative distance to the optimum",
        xScale: "log",
        yMin: target,
        yMax: 10,
        panels,
      },
    ],
    notes: [
      `The paper omits its costs. Ours are MATPOWER's, plus ${EPSILON} phase^2 / 2 at each bus, which the method needs and which changes the answer.`,
      "Steps are those for the bound Q. Agents update every 1 to ceil(Q / 14) ticks, 4 at most, and a message takes 0 to floor(Q / 14) ticks.",
      "Under a constant delay, all agents update at every tick from values Q ticks old: the worst that the bound allows.",
    ],
  };
}

export const dualAscent: Experiment = {
  name: "dual-ascent",
  summary: "asynchronous dual ascent on the IEEE 14-bus system, at Q = 1, 25, 50 and 100",
  paper: "Bianchi, Ananduta and Grammatico, The distributed dual ascent algorithm is robust to asynchrony",
  run,
};
