import { allocate } from "../../linalg/dense.ts";
import type { Block } from "../../problem/parts/local-model.ts";
import { DualSolver, suitsDualSolver } from "../local-solver/dual-solver.ts";
import { isSmooth } from "../local-solver/layout.ts";
import { LocalSolver, type Minimiser } from "../local-solver/solver.ts";
import type { Memory, MethodContext } from "../method.ts";
import { type Dialogue, spread } from "../network.ts";
import type { Scales } from "../scales.ts";
import { type Edges, edgesOf } from "./edges.ts";
import { extrapolateMemory, MOVING } from "./extrapolation.ts";
import { type EdgeState, recallEdges, rememberEdges } from "./memory.ts";
import { agreeOnMetric, type Metric } from "./metric.ts";

/** A local solve may err by this fraction of its own move, which shrinks as the network converges. */
const ACCURACY = { smooth: 1e-2, rough: 1e-4 };
/** The proximal weights fall no further than this, or the local problems lose their conditioning. */
const LEAST_DAMPING = 1e-7;

const dualKey = ({ name, place }: Block): string => `${MOVING}dual ${name ?? place}`;
const X_KEY = `${MOVING}x`;

interface Start {
  readonly context: MethodContext;
  readonly edges: Edges;
  readonly metric: Metric;
  /** Held. */
  readonly x: Float64Array;
  readonly state: EdgeState;
  readonly history: Memory;
}

/** What both modes of ADMM keep at one agent: its local problem, and for each slot of each edge the two ends' z. */
export class Agent {
  context: MethodContext;
  readonly edges: Edges;
  readonly metric: Metric;
  solver: Minimiser;
  readonly z: Float64Array;
  readonly otherZ: Float64Array;
  readonly #history: Memory;
  #damping = 1;
  #age: number;

  constructor({ context, edges, metric, x, state, history }: Start) {
    this.#history = history;
    const { memory } = context;
    this.context = context;
    this.edges = edges;
    this.metric = metric;
    this.#age = state.age;
    [this.z, this.otherZ] = allocate(edges.coordinates.length, edges.coordinates.length);
    this.solver = this.#newSolver();
    this.solver.x.set(x);
    this.solver.setDuals((block) => memory[dualKey(block)]);
    for (const k of edges.unshared) this.solver.centre[k] = x[k];
    this.#weighUnshared();
    this.setState(state.consensus, state.dual);
  }

  /** x = argmin f(x) + sum over the edges of (x - z)' R (x - z) / 2, with the unshared coordinates damped. */
  solve(): void {
    this.metric.penalties.writeLinearTerm(this.z, this.solver.slope);
    this.solver.solve();
    this.#age++;
  }

  /** (z + other z) / 2, and R (z - other z) / 2. */
  consensusAndDual(): [Float64Array, Float64Array] {
    const { z, otherZ } = this;
    const dual = z.map((value, slot) => (value - otherZ[slot]) / 2);
    this.metric.penalties.multiply(dual);
    return [z.map((value, slot) => (value + otherZ[slot]) / 2), dual];
  }

  /** Puts new penalties into effect, and sets both z to give this consensus value and dual. Overwrites `dual`. */
  setState(consensus: Float64Array, dual: Float64Array): void {
    const { penalties } = this.metric;
    penalties.applyScales(this.solver.weights);
    this.solver.reweigh();
    this.place(consensus, dual);
  }

  /** The same under the present penalties, which keeps the factor. */
  place(consensus: Float64Array, dual: Float64Array): void {
    this.metric.penalties.divide(dual);
    for (let slot = 0; slot < consensus.length; slot++) {
      this.z[slot] = consensus[slot] + dual[slot];
      this.otherZ[slot] = consensus[slot] - dual[slot];
    }
  }

  /** Goes on with other numbers over the same coordinates. */
  reload(blocks: readonly Block[], scales: Scales): void {
    const old = this.solver;
    this.context = { ...this.context, scales, model: { ...this.context.model, blocks } };
    if (old.reload?.(blocks)) return;
    const duals = old.duals();
    this.solver = this.#newSolver();
    for (const vector of ["x", "weights", "centre"] as const) this.solver[vector].set(old[vector]);
    this.solver.setDuals((block) => duals[blocks.indexOf(block)]);
    this.solver.reweigh();
  }

  /** Lets the unshared coordinates move more freely. */
  weakenProximalTerm(): void {
    if (this.#damping <= LEAST_DAMPING) return;
    this.#damping /= 5;
    this.#weighUnshared();
  }

  save(): Memory {
    const [consensus, dual] = this.consensusAndDual();
    const { blocks } = this.context.model;
    const duals = this.solver.duals().flatMap((dual, b) => (dual ? [[dualKey(blocks[b]), dual] as const] : []));
    const state = { consensus, dual, scales: this.metric.penalties.scales, age: this.#age };
    const x = this.solver.x.subarray(0, this.context.model.size);
    return {
      ...this.#history,
      [X_KEY]: x,
      ...rememberEdges(this.context, this.edges, state),
      ...Object.fromEntries(duals),
    };
  }

  #newSolver(): Minimiser {
    const { model, scales } = this.context;
    const accuracy = model.blocks.every(isSmooth) ? ACCURACY.smooth : ACCURACY.rough;
    const { couplings } = this.metric.penalties;
    const isDual = couplings.length === 0 && this.edges.unshared.length === 0 && suitsDualSolver(model);
    return isDual ? new DualSolver(model, scales) : new LocalSolver(model, scales, { couplings, accuracy });
  }

  #weighUnshared(): void {
    for (const [i, k] of this.edges.unshared.entries())
      this.solver.weights[k] = this.#damping * this.metric.proximal[i];
    this.solver.reweigh();
  }
}

export function* startAgent(given: MethodContext): Dialogue<Agent> {
  const { network, model, index, neighbours } = given;
  const { memory, history } = yield* extrapolateMemory(given);
  const context = { ...given, memory };
  const edges = edgesOf(model, index, neighbours);
  const own = memory[X_KEY]?.length === model.size ? memory[X_KEY] : given.x;
  const x = yield* spread(network, model, own ?? new Float64Array(model.size));
  const state = yield* recallEdges(context, edges, x);
  const metric = yield* agreeOnMetric({ ...context, network: given.setupNetwork }, edges, x);
  metric.penalties.scales.set(state.scales);
  return new Agent({ context, edges, metric, x, state, history });
}
