import { Impairment } from "../../../shared/engine/faults.ts";
import type { Plan } from "../../../shared/problem/planning/plan.ts";
import type { LinkFault } from "../../../shared/protocol/api.ts";

const AT_ONCE: readonly number[] = [0];
const LOST: readonly number[] = [];

interface Rule {
  readonly fault: LinkFault;
  readonly impairment: Impairment;
}

/** The faults that a host does to what its agents send: those of the run's settings, then an operator's. */
export class FaultInjector {
  /** Longer than nearly every round trip under these faults. */
  readonly roundTripMs: number;
  readonly losesFrames: boolean;
  readonly #plan: Plan;
  readonly #scripted: Impairment | undefined;
  readonly #rules: readonly Rule[];
  readonly #ruleByLink = new Map<number, Rule | undefined>();

  constructor(plan: Plan, faults: readonly LinkFault[], seed: number) {
    const scripted = plan.settings.faults;
    this.#plan = plan;
    this.#scripted = scripted && new Impairment(scripted, plan, seed);
    this.#rules = faults.map((fault, k) => ({
      fault,
      impairment: new Impairment({ ...fault, cuts: [], slow: [] }, plan, (seed + 7919 * (k + 1)) >>> 0),
    }));
    const slowest = this.#rules.reduce((most, { impairment }) => Math.max(most, impairment.roundTripMs), 0);
    this.roundTripMs = (this.#scripted?.roundTripMs ?? 0) + slowest;
    this.losesFrames = [scripted, ...faults].some((fault) => fault && fault.loss > 0);
  }

  /** A cut stops both directions. Times count from the start of the run. */
  isCut(a: number, b: number, elapsedMs: number): boolean {
    return Boolean(
      this.#scripted?.isCut(a, b, elapsedMs) || this.#rule(a, b)?.fault.cut || this.#rule(b, a)?.fault.cut,
    );
  }

  /** The share of frames dropped on the way from one agent to another. */
  loss(from: number, to: number): number {
    return 1 - (1 - (this.#scripted?.loss ?? 0)) * (1 - (this.#rule(from, to)?.fault.loss ?? 0));
  }

  /** The first time after this at which a cut begins or heals. */
  nextChange(elapsedMs: number): number {
    const times = this.#scripted?.cuts.flatMap(({ fromMs, untilMs }) => [fromMs, untilMs]) ?? [];
    return times.reduce((first, at) => (at > elapsedMs ? Math.min(first, at) : first), Number.POSITIVE_INFINITY);
  }

  /** One delay for each copy that arrives. */
  delays(from: number, to: number, elapsedMs: number): readonly number[] {
    if (this.isCut(from, to, elapsedMs)) return LOST;
    const first = this.#scripted?.delays(from, to, elapsedMs) ?? AT_ONCE;
    const second = this.#rule(from, to)?.impairment;
    return second ? first.flatMap((ms) => second.delays(from, to, elapsedMs).map((more) => ms + more)) : first;
  }

  #rule(from: number, to: number): Rule | undefined {
    if (this.#rules.length === 0) return undefined;
    const { agents } = this.#plan;
    const link = from * agents.length + to;
    if (!this.#ruleByLink.has(link)) {
      const matches = (name: string | undefined, agent: number): boolean => !name || name === agents[agent].name;
      const rule = this.#rules.findLast(({ fault }) => matches(fault.agent, from) && matches(fault.peer, to));
      this.#ruleByLink.set(link, rule);
    }
    return this.#ruleByLink.get(link);
  }
}
