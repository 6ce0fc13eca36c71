// Keeps of a simulation what a registry keeps of a real run, for its report.

import type { Report } from "../services/registry/page/messages.ts";
import { topologyOfRun } from "../services/registry/runs/summary.ts";
import { Timeline } from "../services/registry/runs/timeline.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { viewsIn } from "../shared/problem/models/catalogue.ts";
import type { Plan } from "../shared/problem/planning/plan.ts";
import type { AgentDetail, Revision, Run } from "../shared/protocol/api.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { Progress } from "../shared/protocol/share.ts";
import type { VirtualRun } from "../simulator/virtual-run.ts";

const ID = "simulation";
const MOST_REVISIONS = 1000;

const finite = (value: number | undefined): number | null => (Number.isFinite(value) ? (value as number) : null);

function detailsOf(run: VirtualRun, { settings }: Plan): AgentDetail[] {
  const delayMs = settings.faults?.delayMs ?? 0;
  return run.states().map(({ agent, phase, round, residuals, links }) => ({
    ...{ agent, phase, round },
    residuals: { primal: finite(residuals?.primal), dual: finite(residuals?.dual) },
    links: links.map((link) => ({ ...link, delayMs, up: !run.isDown(agent, link.peer) })),
  }));
}

/** Its clock is virtual: each revision starts where the last one ended. */
export class Recorder {
  readonly #timeline = new Timeline();
  readonly #revisions: Revision[] = [];
  #current: { run: VirtualRun; plan: Plan } | undefined;
  #last: { run: VirtualRun; plan: Plan; problem: Problem; result: Result } | undefined;
  #startMs = 0;

  onStart(run: VirtualRun, plan: Plan): void {
    this.#current = { run, plan };
  }

  onProgress(progress: Progress): void {
    if (!this.#current) return;
    const { run, plan } = this.#current;
    const { messages, bytes } = run.counters;
    this.#timeline.sample({ ...progress, at: this.#startMs + run.now, revision: plan.revision, messages, bytes });
  }

  onResult(result: Result, problem: Problem, label: string | undefined): void {
    if (!this.#current) return;
    const { run, plan } = this.#current;
    const { revision, status, objective, rounds, seconds } = result;
    const at = this.#startMs + run.now;
    this.#timeline.note({
      at: this.#startMs,
      kind: "revision",
      text: `Revision ${revision}${label ? `: ${label}` : ""}`,
    });
    const changes = (plan.settings.faults?.cuts ?? []).flatMap(({ between: [a, b], fromMs, untilMs = Infinity }) => [
      { at: this.#startMs + fromMs, kind: "fault" as const, text: `${a} to ${b}: cut` },
      { at: this.#startMs + untilMs, kind: "heal" as const, text: `Healed ${a} to ${b}` },
    ]);
    for (const change of changes.sort((a, b) => a.at - b.at)) if (change.at <= at) this.#timeline.note(change);
    this.#timeline.note({ at, kind: "result", text: `Revision ${revision}: ${status}.` });
    if (this.#revisions.push({ revision, status, objective, rounds, seconds, at }) > MOST_REVISIONS)
      this.#revisions.shift();
    this.#last = { run, plan, problem, result };
    this.#startMs = at;
  }

  /** Of the latest result. */
  report(): Report {
    if (!this.#last) throw new Error("the simulation has no result to report");
    const { plan, problem, result } = this.#last;
    const { revision, status, rounds: round, seconds, objective, residuals } = result;
    const run: Run = {
      ...{ id: ID, name: problem.name, state: "ended", open: revision > 0, private: false, settings: plan.settings },
      ...{ agents: plan.agents.length, hosts: [], revision, answered: revision, status, tag: "ended" },
      ...{ progress: { round, seconds, objective, residuals }, createdAt: 0, endedAt: this.#startMs },
    };
    const snapshot = {
      run,
      topology: topologyOfRun(ID, { plan, hosts: [""], placement: plan.agents.map(() => 0) }),
      views: viewsIn(problem),
      details: detailsOf(this.#last.run, plan),
      ...{ history: this.#timeline.history, events: this.#timeline.events, faults: [], allowsFaults: false },
    };
    return { snapshot, result, revisions: this.#revisions, isSimulated: true };
  }
}
