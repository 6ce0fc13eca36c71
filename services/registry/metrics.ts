import { counter, type Family, gauge, type Series } from "../common/metrics.ts";
import type { Coordinator } from "./coordinator.ts";

const by = (label: string, counts: Iterable<readonly [string, number]>): Series[] =>
  [...counts].map(([name, value]) => ({ labels: { [label]: name }, value }));

export function registryFamilies({ directory, live, eventLog, store }: Coordinator): Family[] {
  const runs = [...live.values()].map(({ summary }) => summary);
  const states = ["waiting", "running", "stopping", "idle"].map(
    (state) => [state, runs.filter((run) => run.state === state).length] as const,
  );
  const hosts = directory.all().map(({ record, isUp }) => [record.name, Number(isUp)] as const);
  const marks = [...eventLog.marks.values()].map(({ kind, text, at }) => ({
    labels: { kind, text },
    value: at / 1000,
  }));
  return [
    gauge("proxmesh_host_up", "1 while the host's lease holds.", by("host", hosts)),
    gauge("proxmesh_runs", "Runs that have not ended.", by("state", states)),
    gauge("proxmesh_runs_waiting", "Runs that something holds up.", runs.filter((run) => run.waitingFor).length),
    gauge("proxmesh_runs_masked", "Unended runs that are masked.", runs.filter((run) => run.settings.masked).length),
    gauge("proxmesh_storage_up", "0 if the last write to the database failed.", Number(!store.trouble)),
    counter("proxmesh_results_total", "Revisions that came to an end.", by("status", eventLog.outcomes)),
    counter("proxmesh_events_total", "Faults, heals, revisions and the like.", by("kind", eventLog.events)),
    gauge("proxmesh_event_timestamp_seconds", "When the latest events happened.", marks),
  ];
}
