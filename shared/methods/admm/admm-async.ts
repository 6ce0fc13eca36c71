// Relaxed ADMM on the edges: Bastianello, Carli, Schenato and Todescato, "Asynchronous distributed optimization over
// lossy networks via relaxed ADMM: stability and linear convergence". The tuning of the penalties R_j is ours.
//
//   z_j += a (x' + inverse(R_j) y' - z_j)      when the other end's x' and y' arrive, however stale
//   x    = argmin f(v) + sum_j (v - z_j)' R_j (v - z_j) / 2        y_j = R_j (x - z_j)
//
// The fixed points have x = x' and y = -y' whatever R_j is at either end. So penalties change with no pause, and a message
// that was sent under older ones is as good as any.
import * as z from "zod";
import { allocate } from "../../linalg/dense.ts";
import type { Candidate, Iteration, Memory, Method } from "../method.ts";
import { methodOptions, numeric } from "../options.ts";
import { type Agent, startAgent } from "./agent.ts";
import { curvatureAt, pack } from "./curvature.ts";
import { onEdge } from "./edges.ts";
import { meanPlus } from "./metric.ts";
import { ResidualBalancing, SAMPLES } from "./residual-balancing.ts";

/** A message opens with the sender's round and epoch, and the last of each that it has heard. Then come x and y. */
const [ROUND, EPOCH, HEARD_ROUND, HEARD_EPOCH] = [0, 1, 2, 3];
export const HEADER = 4;

interface Link {
  /** This end chooses the edge's penalty scales. */
  readonly leads: boolean;
  readonly message: Float64Array;
  /** The message, the scales and any curvature. It goes instead until the other end has heard of the epoch. */
  announcement?: Float64Array;
  /** Packed, as of each end's last epoch. */
  curvature?: Float64Array;
  otherCurvature?: Float64Array;
  /** This end's round at the last news, and the share of the way to its target that z went in this round. */
  newsAt: number;
  share: number;
  /** The crossings of the link in this epoch, which is what a round of `admm` is. */
  crossings: number;
}

export class RelaxedIteration implements Iteration {
  readonly x: Float64Array;
  readonly outbox: Float64Array[];
  readonly #agent: Agent;
  readonly #relaxation: number;
  readonly #balance: ResidualBalancing;
  readonly #links: readonly Link[];
  /** By slot: scratch for either end's y. */
  readonly #y: Float64Array;
  #rounds = 0;
  #samples = 0;
  #heldUntil = 0;

  /** In a control run it may take over the links of the one `before`, but for one that is `renewed`. */
  constructor(agent: Agent, relaxation: number, before?: RelaxedIteration, renewed?: number) {
    const { edges, context, solver } = agent;
    [this.#agent, this.#relaxation, this.#balance] = [agent, relaxation, new ResidualBalancing(agent)];
    [this.#y] = allocate(edges.coordinates.length);
    this.x = solver.x.subarray(0, context.model.size);
    // Until the first solve, the target is where the other end stands already.
    const [consensus, dual] = agent.consensusAndDual();
    this.#links = context.neighbours.map(({ index }, j) => {
      if (before && j !== renewed) return before.#links[j];
      const y = onEdge(edges, j, dual).map((value) => -value);
      const message = Float64Array.from([0, 0, 0, 0, ...onEdge(edges, j, consensus), ...y]);
      return { leads: context.index < index, message, newsAt: 0, share: 0, crossings: 0 };
    });
    this.outbox = this.#links.map(({ announcement, message }) => announcement ?? message);
    if (before) this.#rounds = before.#rounds;
  }

  /** The penalties stay for so many rounds, and then a whole epoch begins. */
  holdPenalties(rounds: number): void {
    this.#heldUntil = this.#rounds + rounds;
  }

  step(inbox: readonly Float64Array[]): undefined {
    const agent = this.#agent;
    this.#rounds++;
    for (let j = 0; j < inbox.length; j++) {
      if (inbox[j][EPOCH] > this.#links[j].message[HEARD_EPOCH]) this.#adopt(j, inbox[j]);
    }
    const crossings = this.#relax(inbox);
    if (inbox.length === 0) agent.weakenProximalTerm();
    else if (this.#rounds <= this.#heldUntil) {
      for (const link of this.#links) link.crossings = this.#samples = 0;
      if (this.#rounds === this.#heldUntil) this.#balance.restartEpoch();
    } else if (this.#balance.isAdapting && SAMPLES * crossings >= this.#balance.length * (this.#samples + 1)) {
      this.#balance.sample();
      this.#samples = (this.#samples + 1) % SAMPLES;
      if (this.#samples === 0) this.#endEpoch();
    }
    agent.solve();
    this.#write(inbox);
    const { unshared } = agent.edges;
    for (let i = 0; i < unshared.length; i++) agent.solver.centre[unshared[i]] = agent.solver.x[unshared[i]];
  }

  candidate(): Candidate {
    return { x: this.x, duals: this.#agent.solver.duals() };
  }

  save(): Memory {
    return this.#agent.save();
  }

  /** Moves z towards each new target. Returns the crossings of the slowest link. */
  #relax(inbox: readonly Float64Array[]): number {
    const { edges, metric, z: own } = this.#agent;
    const { starts } = edges;
    const y = this.#y;
    for (let j = 0; j < inbox.length; j++) {
      const offset = HEADER + starts[j + 1] - 2 * starts[j];
      for (let slot = starts[j]; slot < starts[j + 1]; slot++) y[slot] = inbox[j][offset + slot];
    }
    metric.penalties.divide(y);
    let fewest = Number.POSITIVE_INFINITY;
    for (let j = 0; j < inbox.length; j++) {
      const link = this.#links[j];
      const theirs = inbox[j];
      // The relaxation is spread over the messages that are under way. Applied for each, it would add up to 1, and
      // nothing would damp a swing that is as slow as the link.
      const lag = Math.max(1, (this.#rounds - theirs[HEARD_ROUND]) / 2);
      const isNews = theirs[ROUND] > link.message[HEARD_ROUND];
      link.share = isNews ? this.#relaxation * Math.min(1, (this.#rounds - link.newsAt) / lag) : 0;
      if (isNews) link.newsAt = this.#rounds;
      link.crossings += 1 / lag;
      fewest = Math.min(fewest, link.crossings);
      for (let slot = starts[j], at = HEADER; slot < starts[j + 1]; slot++, at++) {
        own[slot] += link.share * (theirs[at] + y[slot] - own[slot]);
      }
    }
    return fewest;
  }

  #write(inbox: readonly Float64Array[]): void {
    const { edges, metric, solver, z: own, otherZ } = this.#agent;
    const { starts, coordinates } = edges;
    const y = this.#y;
    for (let slot = 0; slot < y.length; slot++) y[slot] = solver.x[coordinates[slot]] - own[slot];
    metric.penalties.multiply(y);
    for (let j = 0; j < inbox.length; j++) {
      const link = this.#links[j];
      const { message } = link;
      message[ROUND] = this.#rounds;
      message[HEARD_ROUND] = inbox[j][ROUND];
      for (let slot = starts[j], at = HEADER, size = starts[j + 1] - slot; slot < starts[j + 1]; slot++, at++) {
        message[at] = solver.x[coordinates[slot]];
        message[at + size] = y[slot];
        // Only an estimate of the other end's z, for the penalties and the next start.
        otherZ[slot] += link.share * (2 * message[at] - own[slot] - otherZ[slot]);
      }
      if (inbox[j][HEARD_EPOCH] === message[EPOCH]) link.announcement = undefined;
      link.announcement?.set(message);
      this.outbox[j] = link.announcement ?? message;
    }
  }

  /** Takes in the announcement of the other end's new epoch. */
  #adopt(j: number, theirs: Float64Array): void {
    const link = this.#links[j];
    const scales = onEdge(this.#agent.edges, j, this.#agent.metric.penalties.scales);
    const state = this.#agent.consensusAndDual();
    const tail = theirs.subarray(link.message.length);
    link.message[HEARD_EPOCH] = theirs[EPOCH];
    if (!link.leads) scales.set(tail.subarray(0, scales.length));
    link.otherCurvature = tail.slice(scales.length);
    this.#refreshMetric(j);
    this.#agent.setState(...state);
  }

  #endEpoch(): void {
    const agent = this.#agent;
    const { context, edges, metric, solver } = agent;
    const { penalties } = metric;
    const [state, before] = [agent.consensusAndDual(), penalties.scales.slice()];
    this.#balance.rebalance();
    const curvature =
      metric.refreshes.some(Boolean) &&
      curvatureAt(context.model, context.scales, solver.x, metric.needsFullCurvature, solver.duals());
    this.#links.forEach((link, j) => {
      const scales = onEdge(edges, j, penalties.scales);
      if (!link.leads) scales.set(onEdge(edges, j, before));
      if (curvature && metric.refreshes[j]) {
        link.curvature = pack(curvature, onEdge(edges, j, edges.coordinates), penalties.isFull(j));
      }
      this.#refreshMetric(j);
      link.crossings = 0;
      link.message[EPOCH]++;
      link.announcement = Float64Array.from([...link.message, ...scales, ...(link.curvature ?? [])]);
    });
    agent.setState(...state);
    this.#balance.beginNextEpoch();
  }

  #refreshMetric(j: number): void {
    const { penalties, refreshes } = this.#agent.metric;
    const [{ curvature, otherCurvature }, fixed] = [this.#links[j], refreshes[j]];
    if (fixed && curvature && otherCurvature) penalties.setMetric(j, meanPlus(curvature, otherCurvature, fixed));
  }
}

export const admmAsync: Method<{ relaxation: number }> = {
  name: "admm-async",
  summary: "ADMM in which nobody waits. Any problem; for stragglers and uneven delays.",
  delivery: "free",
  hasNoSteps: true,
  options: methodOptions({ relaxation: numeric(z.number().gt(0).lt(1)).default(0.9) }),
  refuses: () => undefined,
  *start(context) {
    return new RelaxedIteration(yield* startAgent(context), context.options.relaxation);
  },
};
