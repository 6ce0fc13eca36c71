import { allocate } from "../../linalg/dense.ts";
import type { Agent } from "./agent.ts";

const SHORTEST_EPOCH = 15;
/** The times in an epoch at which the moves are measured, its end included. */
export const SAMPLES = 4;
/** After this many epochs the penalties stand still, and the method is one fixed nonexpansive iteration. */
const ADAPTIVE_EPOCHS = 60;
/** A proximal term that accounts for this share of an epoch's move is holding the agent back. */
const HELD_BACK = 0.01;
/** A scale changes by at most this factor in an epoch. */
const STEP = 3;
/** How far from 1 a scale may go: as a rule, and while its slot drifts. */
const [RANGE, DRIFT_RANGE] = [1e3, 1e10];
/** A slot drifts when, epoch after epoch, one of its value and its dual moves this much more than the other. */
const LOPSIDED = 300;
/** A move this small beside z is rounding. A drift is steady, or speeds up, if its rate changes by these factors. */
const [ROUNDING, STEADY, SPEEDING_UP] = [1e-11, 0.8, 2];

const clip = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);
/** Unlike a power, roots are rounded alike on every machine. */
const fourthRoot = (value: number): number => Math.sqrt(Math.sqrt(value));

/**
 * Residual balancing by slot: a penalty's scale rises where the dual variable moves more than the consensus value, and
 * falls where it moves less. The two ends of an edge get the same bits.
 */
export class ResidualBalancing {
  /** Both z, and the centres of the unshared coordinates, at the start of the epoch. */
  readonly anchor: Float64Array;
  readonly otherAnchor: Float64Array;
  readonly unsharedAnchor: Float64Array;
  /** The epochs so far, and the rounds of the present one. */
  epochs = 0;
  length = SHORTEST_EPOCH;
  #roundsBefore = 0;
  readonly #agent: Agent;
  /** By slot, in the penalties' axes: the move of the value and of the dual since the anchor, at the last sample. */
  readonly #primal: Float64Array;
  readonly #dual: Float64Array;
  /** Their squares, summed over the epoch's samples, as a swinging slot may happen to end where it began. */
  readonly #primalSquares: Float64Array;
  readonly #dualSquares: Float64Array;
  /** The move per round of a slot that was lopsided in the last epoch, else 0. */
  readonly #rates: Float64Array;

  constructor(agent: Agent) {
    this.#agent = agent;
    const vectors = allocate(...new Array<number>(7).fill(agent.z.length), agent.edges.unshared.length);
    [this.#primal, this.#dual, this.#primalSquares, this.#dualSquares, this.#rates] = vectors;
    [this.anchor, this.otherAnchor, this.unsharedAnchor] = vectors.slice(5);
    this.restartEpoch();
  }

  get isAdapting(): boolean {
    return this.epochs < ADAPTIVE_EPOCHS;
  }

  beginNextEpoch(): void {
    this.epochs++;
    this.#roundsBefore += this.length;
    this.length = Math.max(SHORTEST_EPOCH, Math.ceil(this.#roundsBefore / 10));
    this.restartEpoch();
  }

  sample(): void {
    const { anchor, otherAnchor } = this;
    const { z, otherZ, metric } = this.#agent;
    const primal = this.#primal;
    const dual = this.#dual;
    for (let slot = 0; slot < z.length; slot++) {
      const own = z[slot] - anchor[slot];
      const other = otherZ[slot] - otherAnchor[slot];
      primal[slot] = own + other;
      dual[slot] = own - other;
    }
    metric.penalties.toAxes(primal);
    metric.penalties.toAxes(dual);
    for (let slot = 0; slot < z.length; slot++) {
      this.#primalSquares[slot] += primal[slot] * primal[slot];
      this.#dualSquares[slot] += dual[slot] * dual[slot];
    }
  }

  /** Sets the scales and the proximal term at the end of an epoch, which must be the last sample. */
  rebalance(): void {
    const { edges, solver, metric } = this.#agent;
    const { scales } = metric.penalties;
    const damped = edges.unshared.reduce(
      (sum, k, i) => sum + solver.weights[k] * (solver.centre[k] - this.unsharedAnchor[i]) ** 2,
      0,
    );
    const energy = metric.penalties.energy(this.#primal) + metric.penalties.energy(this.#dual);
    if (damped > HELD_BACK * energy) this.#agent.weakenProximalTerm();
    for (let slot = 0; slot < scales.length; slot++) {
      const [scale, primal, dual] = [scales[slot], this.#primalSquares[slot], this.#dualSquares[slot]];
      // The eighth root draws a scale back towards 1, since neighbouring slots work badly at very different scales.
      const wanted = (dual === primal ? 1 : fourthRoot(dual / primal)) / Math.sqrt(fourthRoot(scale));
      const next = scale * clip(wanted, 1 / STEP, STEP);
      const growth = this.#driftGrowth(slot, scale, this.length);
      const least = 1 / (growth > STEADY ? DRIFT_RANGE : RANGE);
      // The duals of an infeasible problem drift for ever, and lopsided scales would blur the proof of that. So a scale
      // passes the top of its range only while that speeds its dual up.
      const most = growth > SPEEDING_UP ? DRIFT_RANGE : Math.max(RANGE, scale);
      scales[slot] = clip(clip(next, least, most), scale / STEP, scale * STEP);
    }
  }

  restartEpoch(): void {
    this.#primalSquares.fill(0);
    this.#dualSquares.fill(0);
    const { z, otherZ, edges, solver } = this.#agent;
    this.anchor.set(z);
    this.otherAnchor.set(otherZ);
    for (let i = 0; i < edges.unshared.length; i++) this.unsharedAnchor[i] = solver.centre[edges.unshared[i]];
  }

  /** A big-M cost, or an island in other units, shows as a one-sided move. This is its speed over the last one's, or 0. */
  #driftGrowth(slot: number, scale: number, rounds: number): number {
    const { z, otherZ } = this.#agent;
    const [primal, dual] = [Math.abs(this.#primal[slot]), Math.abs(this.#dual[slot])];
    const [most, least] = [Math.max(primal, dual), Math.min(primal, dual)];
    const isLopsided = most > LOPSIDED * least && most > ROUNDING * (Math.abs(z[slot]) + Math.abs(otherZ[slot]));
    const last = this.#rates[slot];
    this.#rates[slot] = isLopsided ? (dual > primal ? scale * this.#dual[slot] : this.#primal[slot]) / rounds : 0;
    return last === 0 ? 0 : this.#rates[slot] / last;
  }
}
