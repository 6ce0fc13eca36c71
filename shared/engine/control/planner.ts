// The numbers of one agent of a control run: its local problem under `admm-async`, set up with no help from the network.
import { largestMagnitude } from "../../linalg/dense.ts";
import { seededRandom } from "../../linalg/random.ts";
import { RelaxedIteration } from "../../methods/admm/admm-async.ts";
import { Agent } from "../../methods/admm/agent.ts";
import { basePenalty, basePenaltySums } from "../../methods/admm/base-penalty.ts";
import { curvatureAt } from "../../methods/admm/curvature.ts";
import { edgesOf, heldOnEdge, onEdge } from "../../methods/admm/edges.ts";
import { proximalWeight } from "../../methods/admm/metric.ts";
import { Penalties } from "../../methods/admm/penalties.ts";
import type { Neighbour } from "../../methods/method.ts";
import type { Network } from "../../methods/network.ts";
import { findScales, rowScales, type Scales } from "../../methods/scales.ts";
import { ParametricPart } from "../../problem/documents/parametric.ts";
import type { PartDocument } from "../../problem/documents/part-document.ts";
import type { Part } from "../../problem/parts/part.ts";
import type { RunContext } from "../owner.ts";
import { END, rowSuccessors, type Successors, shifted, successorsAmong, successorsIn } from "./horizon.ts";

/** What an agent tells a neighbour once: the coordinates that it borrows, their penalties, and which of its variables shift. */
export type Greeting = readonly [coordinates: Float64Array, penalties: Float64Array, shifts: Float64Array];

const NO_NUMBERS = new Float64Array(0);
/** An x near 0 counts as this share of the data's length. */
const LEAST_SIZE = 0.01;

// biome-ignore-start lint/correctness/useYield: an agent alone waits for nobody
const ALONE: Network = {
  resolution: 0,
  *exchange() {
    return [];
  },
  *reduce({ sum = [], max = [] }) {
    return { sum: Float64Array.from(sum), max: Float64Array.from(max) };
  },
  *broadcast(own) {
    return own;
  },
  *sweep(climb, descend) {
    descend(climb([], true), true);
  },
};
// biome-ignore-end lint/correctness/useYield: an agent alone waits for nobody

export class Planner {
  readonly source: ParametricPart;
  /** By neighbour. */
  readonly greetings: readonly Greeting[];
  agent!: Agent;
  iteration!: RelaxedIteration;
  /** By neighbour, among the slots of its edge. */
  slotSuccessors: Successors[] = [];
  readonly #run: RunContext;
  readonly #index: number;
  readonly #part: Part;
  readonly #neighbours: readonly Neighbour[];
  readonly #heard: Greeting[];
  /** These four are by held coordinate. */
  readonly #next: Successors;
  readonly #curvatures: Float64Array;
  readonly #units: Float64Array;
  #scales: Scales;
  #nextRows: Successors | undefined;

  constructor(run: RunContext, index: number, part: Part, document: PartDocument, neighbours: readonly Neighbour[]) {
    [this.#run, this.#index, this.#part, this.#neighbours] = [run, index, part, neighbours];
    const names = neighbours.map(({ name }) => name);
    this.source = new ParametricPart(document, run.plan, names);
    const { model } = this.source;
    const x = new Float64Array(model.held).map((_, k) => (k < model.size && part.start?.[k]) || 0);
    this.#scales = findScales(ALONE, { ...model, size: model.held, borrowed: [] }).next().value as Scales;
    const curvature = curvatureAt(model, this.#scales, x, false);
    const rho = basePenalty(Float64Array.from(basePenaltySums(model, this.#scales, curvature)), this.#scales);
    [this.#curvatures, this.#units] = [curvature.diagonal, this.#scales.columns.map((w) => rho * w * w)];
    const layout = part.variables ?? [];
    const shifts = Float64Array.from(layout, ({ name }) => Number(document.shift?.includes(name) ?? false));
    this.#next = successorsIn(layout, shifts, model.held);
    this.greetings = model.borrowed.map(({ coordinates, offset }) => [
      Float64Array.from(coordinates),
      Float64Array.from(coordinates, (_, i) => (this.#curvatures[offset + i] + this.#units[offset + i]) / 2),
      shifts,
    ]);
    this.#heard = neighbours.map(() => [NO_NUMBERS, NO_NUMBERS, NO_NUMBERS]);
    this.restart(x);
  }

  get x(): Float64Array {
    return this.agent.solver.x;
  }

  /** The size of x in the problem's scales. */
  get size(): number {
    const { columns, leastLength } = this.#scales;
    return Math.max(LEAST_SIZE * leastLength, largestMagnitude(this.x.map((value, k) => value * columns[k])));
  }

  /** Neighbour j is new, or has started again. Its edge starts afresh, and no other. */
  meet(j: number, greeting: Greeting): void {
    const { coordinates, offset } = this.source.model.borrowed[j];
    const { variables = [], size } = this.#run.plan.agents[this.#neighbours[j].index];
    this.#next.set(successorsAmong(coordinates, successorsIn(variables, greeting[2], size), offset), offset);
    this.#nextRows = undefined;
    this.#heard[j] = greeting;
    const duals = this.agent.solver.duals();
    this.restart(this.x, j);
    this.agent.solver.setDuals((block) => duals[this.source.model.blocks.indexOf(block)]);
  }

  /** From the held point x with no multipliers: on the edge that is `renewed`, or else on all. */
  restart(x: Float64Array, renewed?: number): void {
    const [{ plan, options, driver }, index, neighbours, before] = [
      this.#run,
      this.#index,
      this.#neighbours,
      this.agent,
    ];
    const model = { ...this.source.model, lent: this.#heard.map(([coordinates]) => Int32Array.from(coordinates)) };
    const edges = edgesOf(model, index, neighbours);
    const units = Float64Array.from(edges.coordinates, (k) => this.#units[k]);
    const penalties = new Penalties(edges, units, new Array(neighbours.length).fill(false), false);
    const state = { consensus: units.slice(), dual: units.map(() => 0), scales: penalties.scales, age: 0 };
    const [consensus, dual] = before?.consensusAndDual() ?? [];
    this.slotSuccessors = neighbours.map((neighbour, j) => {
      const ends = [this.#heard[j][1], this.greetings[j][1]];
      if (neighbour.index < index) ends.reverse();
      penalties.setMetric(j, Float64Array.from([...ends[0], ...ends[1]]));
      const keep = (old: Float64Array, fresh: Float64Array): void =>
        fresh.set(onEdge(before.edges, j, old), edges.starts[j]);
      state.consensus.set(heldOnEdge(edges, j, x), edges.starts[j]);
      if (before && j !== renewed) keep(before.metric.penalties.scales, state.scales);
      if (renewed !== undefined && j !== renewed) {
        keep(consensus, state.consensus);
        keep(dual, state.dual);
      }
      return successorsAmong(onEdge(edges, j, edges.coordinates), this.#next);
    });
    const proximal = Float64Array.from(edges.unshared, (k) => proximalWeight(this.#curvatures[k], this.#units[k]));
    const { settings, agents } = plan;
    const context = {
      ...{ part: this.#part, model, scales: this.#scales, index, agents: agents.length, neighbours, settings, options },
      ...{ network: ALONE, setupNetwork: ALONE, round: 0, x, memory: {}, random: seededRandom(0), clock: driver.clock },
    };
    const metric = { penalties, refreshes: [], needsFullCurvature: false, proximal };
    this.agent = new Agent({ context, edges, metric, x, state, history: {} });
    const { relaxation } = options as { relaxation: number };
    this.iteration = new RelaxedIteration(this.agent, relaxation, this.iteration, renewed);
  }

  /** Takes up the source's new numbers, and moves the plan on by so many steps, with its multipliers. */
  advance(steps: number): void {
    const { agent } = this;
    const { blocks } = this.source.model;
    const old = agent.context.model.blocks;
    if (blocks.length !== old.length || blocks.some(({ matrix }, b) => matrix !== old[b].matrix)) {
      this.#scales = { ...this.#scales, rows: blocks.map((block) => rowScales(block, this.#scales.columns)) };
      this.#nextRows = undefined;
    }
    agent.reload(blocks, this.#scales);
    if (steps === 0 || !this.#next.includes(END)) return;
    const { solver, edges } = agent;
    this.#nextRows ??= rowSuccessors(blocks, this.#next);
    const stacked = new Float64Array(this.#nextRows.length);
    let rows = 0;
    const firsts = solver.duals().map((dual, b) => {
      stacked.set(dual ?? [], rows);
      rows += blocks[b].fn.size;
      return rows - blocks[b].fn.size;
    });
    const duals = shifted(stacked, this.#nextRows, steps);
    const byBlock = new Map(blocks.map((block, b) => [block, duals.subarray(firsts[b], firsts[b] + block.fn.size)]));
    solver.setDuals((block) => byBlock.get(block));
    solver.x.set(shifted(solver.x, this.#next, steps));
    for (const k of edges.unshared) solver.centre[k] = solver.x[k];
    const state = agent.consensusAndDual();
    for (const [j, next] of this.slotSuccessors.entries())
      for (const vector of state) vector.set(shifted(onEdge(edges, j, vector), next, steps), edges.starts[j]);
    agent.place(...state);
  }
}
