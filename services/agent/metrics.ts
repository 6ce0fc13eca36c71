import { counter, type Family, gauge, histogram, type Series } from "../common/metrics.ts";
import { DELAY_BOUNDS_MS, STALENESS_BOUNDS } from "./executor/stats.ts";
import type { Workload } from "./workload.ts";

function runFamilies({ shown, runs }: Workload): Family[] {
  const gauges = shown?.gauges;
  const residuals = gauges?.residuals.flatMap(({ agent, primal, dual }): Series[] => [
    { labels: { agent, kind: "primal" }, value: primal },
    { labels: { agent, kind: "dual" }, value: dual },
  ]);
  const up = gauges?.links.map(({ agent, peer, up }) => ({ labels: { agent, peer }, value: Number(up) }));
  const ages = gauges?.links.map(({ agent, peer, staleness }) => ({ labels: { agent, peer }, value: staleness }));
  const agents = runs.reduce((sum, run) => sum + (run.gauges?.agents ?? 0), 0);
  const solving = runs.reduce((sum, run) => sum + (run.isAnswered ? 0 : (run.gauges?.solving ?? 0)), 0);
  return [
    gauge("proxmesh_residual", "An agent's part in the relative residual at the last check.", residuals),
    gauge("proxmesh_objective", "The whole problem's objective at the last check.", gauges?.objective),
    gauge("proxmesh_tolerance", "The residual at which the run stops.", gauges?.tolerance),
    gauge("proxmesh_revision", "The number of updates that the problem has had.", shown?.revision),
    gauge("proxmesh_staleness_bound_rounds", "The oldest value that a step may read.", gauges?.stalenessBound),
    gauge("proxmesh_masked_parties", "The parties of a masked run, or 0 without masks.", gauges?.parties),
    gauge("proxmesh_link_up", "1 if the link carries frames.", up),
    gauge("proxmesh_link_staleness_rounds", "The age of the value last read from the peer.", ages),
    gauge("proxmesh_agents", "Agents on this host, over all its runs.", agents),
    gauge("proxmesh_agents_solving", "Those of them that have no answer yet.", solving),
  ];
}

export function hostFamilies(workload: Workload): Family[] {
  const { stats, peers, link, checkpointFailures } = workload.context;
  return [
    ...runFamilies(workload),
    ...workload.steps.families(),
    counter("proxmesh_rounds_total", "Rounds, summed over this host's agents.", stats.rounds),
    counter("proxmesh_messages_total", "Frames that its agents sent, to agents here too.", stats.messages),
    counter("proxmesh_sent_bytes_total", "The headers and numbers of those frames.", stats.bytes),
    counter("proxmesh_masked_sums_total", "Sums that its agents sent under masks.", stats.maskedSums),
    counter("proxmesh_resends_total", "Frames sent again.", stats.resends),
    counter(
      "proxmesh_wait_seconds_total",
      "Time spent waiting for a neighbour, summed over agents.",
      stats.waitSeconds,
    ),
    counter("proxmesh_reconnects_total", "Connections to peers made anew during a run.", peers.reconnects),
    counter("proxmesh_bad_frames_total", "Connections closed for a malformed or non-finite frame.", peers.badFrames),
    counter("proxmesh_checkpoint_failures_total", "Checkpoints that could not be saved.", checkpointFailures),
    gauge("proxmesh_registry_up", "1 while this host is in touch with its registry.", Number(!link.trouble)),
    histogram("proxmesh_message_delay_seconds", "From sending to arrival, of frames from other hosts or held back.", {
      bounds: DELAY_BOUNDS_MS.map((ms) => ms / 1000),
      counts: stats.delayMs.counts,
      sum: stats.delayMs.sum / 1000,
    }),
    histogram("proxmesh_staleness_rounds", "The age of each neighbour's value that a step read.", {
      bounds: STALENESS_BOUNDS,
      ...stats.staleness,
    }),
  ];
}
