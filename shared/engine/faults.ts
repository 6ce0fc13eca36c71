import { type Random, seededRandom } from "../linalg/random.ts";
import type { Faults } from "../problem/parts/settings.ts";
import type { Plan } from "../problem/planning/plan.ts";

/** Decides the fate of each frame on an impaired network. The simulator and a host's own injection share it. */
export class Impairment {
  readonly #faults: Faults;
  readonly #random: Random;
  /** Cuts of agents that the plan, or this slice of it, lacks have no effect. */
  readonly cuts: readonly { ends: readonly [number, number]; fromMs: number; untilMs: number }[];

  constructor(faults: Faults, plan: Plan, seed: number) {
    const indexOf = (name: string): number => plan.agents.findIndex((agent) => agent.name === name);
    this.#faults = faults;
    this.#random = seededRandom(seed, -1);
    this.cuts = faults.cuts.map(({ between, fromMs, untilMs = Number.POSITIVE_INFINITY }) => ({
      ends: [indexOf(between[0]), indexOf(between[1])],
      fromMs,
      untilMs,
    }));
  }

  get loss(): number {
    return this.#faults.loss;
  }

  /** Longer than nearly every round trip. */
  get roundTripMs(): number {
    return 2 * (this.#faults.delayMs + this.#faults.jitterMs);
  }

  isCut(from: number, to: number, elapsedMs: number): boolean {
    return this.cuts.some(
      ({ ends, fromMs, untilMs }) =>
        ends.includes(from) && ends.includes(to) && fromMs <= elapsedMs && elapsedMs < untilMs,
    );
  }

  /** One delay in milliseconds for each copy that arrives. */
  delays(from: number, to: number, elapsedMs: number): number[] {
    const { loss, repeat } = this.#faults;
    if (this.isCut(from, to, elapsedMs) || this.#random() < loss) return [];
    return this.#random() < repeat ? [this.#delay(), this.#delay()] : [this.#delay()];
  }

  #delay(): number {
    const { delayMs, jitterMs, reorder } = this.#faults;
    const heldMs = this.#random() < reorder ? (1 + this.#random()) * (this.roundTripMs + 1) : 0;
    return Math.max(0, delayMs + jitterMs * (2 * this.#random() - 1)) + heldMs;
  }
}
