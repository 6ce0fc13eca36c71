import type { Run, Topology } from "../../../shared/protocol/api.ts";
import type { Progress } from "../../../shared/protocol/share.ts";
import type { Layout, RunRecord } from "../storage/records.ts";

/** The current revision has its result, or will never have one. */
export function isSettled({ answered, revision, failure }: RunRecord): boolean {
  return answered === revision || failure !== undefined;
}

/** The agents' vectors do not reach the registry. */
export function keepsX({ keepX, private: isPrivate }: RunRecord, layout: Layout | undefined): boolean {
  return (
    keepX ||
    (isPrivate && layout?.plan.hasLines === true) ||
    (layout?.plan.parties !== undefined && !layout.plan.shared)
  );
}

function stateOf(record: RunRecord): Run["state"] {
  if (record.endedAt !== undefined) return record.answered === undefined ? "failed" : "ended";
  if (record.startedAt === undefined) return "waiting";
  if (isSettled(record)) return "idle";
  return record.stop ? "stopping" : "running";
}

export function summaryOf(
  record: RunRecord,
  live: { tag?: string; progress?: Progress; waitingFor?: string } = {},
): Run {
  const { id, name, owner, open, settings, agents, hosts, revision, answered, status, failure, createdAt, endedAt } =
    record;
  return {
    ...{ id, name, owner, state: stateOf(record), open, private: record.private, settings, agents, hosts },
    ...{ revision, answered, status, caveat: record.caveat, failure, createdAt, endedAt },
    progress: isSettled(record) ? record.progress : live.progress,
    waitingFor: live.waitingFor,
    tag: live.tag ?? "ended",
  };
}

export function topologyOfRun(run: string, layout: Layout | undefined): Topology {
  if (!layout) return { run, agents: [], links: [] };
  const { plan, hosts, placement } = layout;
  return {
    run,
    revision: plan.revision,
    agents: plan.agents.map(({ name, size }, agent) => ({ name, size, host: hosts[placement[agent]] })),
    links: plan.links.map(([a, b]) => [plan.agents[a].name, plan.agents[b].name]),
  };
}
