// The steps of control runs on this host, and what a scrape shows of them.
import { conforming } from "../../shared/problem/syntax/checking.ts";
import { faultAt, listed } from "../../shared/problem/syntax/wording.ts";
import { type StepReply, type StepRequest, stepRequestSchema } from "../../shared/protocol/step.ts";
import { ServiceError } from "../common/errors.ts";
import { counter, type Family, gauge, histogram } from "../common/metrics.ts";
import { clock } from "./clock.ts";
import { histogramOver, observe } from "./executor/stats.ts";
import type { HostedRun } from "./hosted-run.ts";

/** Of the deadline, what is left for the last solve, the reply and a late timer. */
const [MARGIN, LEAST_MARGIN_MS, MOST_MARGIN_MS] = [0.2, 3, 30];
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.25, 0.5, 1, 2.5, 10];
const ROUNDS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

export class Steps {
  readonly #runs: () => HostedRun[];
  readonly #seconds = histogramOver(SECONDS);
  readonly #rounds = histogramOver(ROUNDS);
  /** By agent. */
  readonly #last = new WeakMap<HostedRun, Map<string, StepReply>>();
  #missed = 0;
  #infeasible = 0;

  constructor(runs: () => HostedRun[]) {
    this.#runs = runs;
  }

  async take(request: StepRequest): Promise<StepReply> {
    const arrivedAt = clock();
    const { step, data, deadlineMs, run: id, agent: name } = conforming(stepRequestSchema, request);
    const open = this.#runs().filter((run) => run.takesSteps && (id ?? run.id) === run.id);
    if (open.length === 0) {
      const which = id === undefined ? "; open one with proxmesh submit --control" : ` with the id ${id}`;
      throw new ServiceError(409, `this host is in no control run${which}`);
    }
    const run = open.findLast(({ agents }) => name === undefined || agents.has(name));
    const names = [...(run ?? open[0]).agents.keys()];
    if (!run || (name === undefined && names.length > 1))
      throw faultAt(["agent"], `must name one of this host's agents: ${listed(names)}`);
    const marginMs = Math.min(Math.max(MARGIN * deadlineMs, LEAST_MARGIN_MS), MOST_MARGIN_MS);
    const agent = run.agents.get(name ?? names[0]) as number;
    const reply = await run.executor.step({ agent, step, data, dueAt: arrivedAt + deadlineMs - marginMs });
    const tookMs = clock() - arrivedAt;
    observe(this.#seconds, SECONDS, tookMs / 1000, 1);
    observe(this.#rounds, ROUNDS, reply.rounds, 1);
    if (tookMs > deadlineMs) this.#missed++;
    if (!reply.feasible) this.#infeasible++;
    this.#last.set(run, (this.#last.get(run) ?? new Map()).set(name ?? names[0], reply));
    return reply;
  }

  families(): Family[] {
    const last = [...new Map(this.#runs().flatMap((run) => [...(this.#last.get(run) ?? [])]))];
    const violations = last.flatMap(([agent, { couplingViolation: value }]) =>
      value === undefined ? [] : { labels: { agent }, value },
    );
    const ages = last.flatMap(([agent, { neighbours }]) =>
      Object.entries(neighbours).flatMap(([peer, { ageMs }]) =>
        ageMs === null ? [] : { labels: { agent, peer }, value: ageMs / 1000 },
      ),
    );
    return [
      histogram("proxmesh_step_seconds", "From a step's arrival to its answer.", { bounds: SECONDS, ...this.#seconds }),
      histogram("proxmesh_step_rounds", "The rounds before a step's answer.", { bounds: ROUNDS, ...this.#rounds }),
      counter("proxmesh_missed_deadlines_total", "Steps that were answered after their deadline.", this.#missed),
      counter("proxmesh_infeasible_steps_total", "Steps that were answered with no values.", this.#infeasible),
      gauge("proxmesh_neighbour_age_seconds", "The age of the peer's plan at an agent's last step.", ages),
      gauge(
        "proxmesh_coupling_violation",
        "How far an agent's last plan and its neighbours' were from fitting.",
        violations,
      ),
    ];
  }
}
