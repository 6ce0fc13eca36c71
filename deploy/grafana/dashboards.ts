// The source of dashboards/*.json. `npx vitest run test/deploy --update` writes those.
import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import { DASHED, DATASOURCE, figure, fromZero, lines, logScale, upAndDown } from "./panels.ts";

const rate = (counter: string): string => `rate(proxmesh_${counter}[$__rate_interval])`;
const byHost = (expr: string): Record<string, string> => ({ "{{host}}": `sum by (host) (${expr})` });
const delayQuantile = (share: number, by: string = "le"): string =>
  `histogram_quantile(${share}, sum by (${by}) (${rate("message_delay_seconds_bucket")}))`;
const linkAge = (span: string): string => `max by (agent, peer) (avg_over_time(proxmesh_link_staleness_rounds${span}))`;

function frame(uid: string, title: string): dashboard.DashboardBuilder {
  const chaos = new dashboard.AnnotationQueryBuilder()
    .name("Chaos")
    .datasource(DATASOURCE)
    .enable(true)
    .iconColor("orange")
    .expr("max by (rule) (proxmesh_chaos_rule)")
    .step("1s")
    .titleFormat("{{rule}}");
  const events = new dashboard.AnnotationQueryBuilder()
    .name("Revisions and other events")
    .datasource(DATASOURCE)
    .enable(false)
    .iconColor("blue")
    .expr("1000 * max by (kind, text) (proxmesh_event_timestamp_seconds)")
    .useValueForTime(true)
    .step("1s")
    .titleFormat("{{kind}}")
    .textFormat("{{text}}");
  const others = new dashboard.DashboardLinkBuilder("Dashboards")
    .type(dashboard.DashboardLinkType.Dashboards)
    .tags(["proxmesh"])
    .keepTime(true);
  return new dashboard.DashboardBuilder(title)
    .uid(uid)
    .tags(["proxmesh"])
    .time({ from: "now-5m", to: "now" })
    .refresh("5s")
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .annotations([chaos, events])
    .link(others);
}

function convergence(): dashboard.DashboardBuilder {
  const residuals = lines("Residuals", "The largest of any agent. Each new revision starts a new descent.", "sci", {
    "{{kind}}": "max by (kind) (proxmesh_residual) > 0",
    tolerance: "max(proxmesh_tolerance) > 0",
  });
  const staleness = lines("Staleness", "The age in rounds of the values that agents read, over 20 s.", "none", {
    mean: "sum(rate(proxmesh_staleness_rounds_sum[20s])) / sum(rate(proxmesh_staleness_rounds_count[20s]))",
    oldest: "max(max_over_time(proxmesh_link_staleness_rounds[20s]))",
    bound: "max(proxmesh_staleness_bound_rounds)",
  });
  const panels = [
    figure("Revision", "none", "max(proxmesh_revision)"),
    figure("Results solved", "none", 'sum(proxmesh_results_total{status="solved"}) or vector(0)'),
    figure("Agents solving", "none", "sum(proxmesh_agents_solving)"),
    figure("Hosts down", "none", "sum(1 - proxmesh_host_up)", true),
    figure("Link ends down", "none", "sum(1 - proxmesh_link_up)", true),
    figure("Alerts firing", "none", 'count(ALERTS{alertstate="firing"}) or vector(0)', true),
    residuals.scaleDistribution(logScale()).overrideByName("tolerance", DASHED).span(16).height(9),
    lines("Objective", "Of the whole problem, at the last check.", "none", {
      objective: "avg(proxmesh_objective)",
    })
      .decimals(2)
      .height(9),
    upAndDown("Links", "All links together, then each that was down in this span, as each of its ends sees it.", {
      "all links": "min(proxmesh_link_up)",
      "{{agent}} to {{peer}}":
        "min by (agent, peer) (proxmesh_link_up) and on (agent, peer) min_over_time(proxmesh_link_up[$__range] @ end()) == 0",
    }),
    lines("Message delay", "One way, between hosts.", "s", {
      median: delayQuantile(0.5),
      "90%": delayQuantile(0.9),
      "99%": delayQuantile(0.99),
    }).scaleDistribution(logScale()),
    fromZero(staleness).lineInterpolation(common.LineInterpolation.StepAfter).overrideByName("bound", DASHED),
    fromZero(lines("Rounds a second", "Summed over each host's agents.", "none", byHost(rate("rounds_total")))),
    lines("Traffic", "Sent to other agents.", "Bps", byHost(rate("sent_bytes_total"))).min(0),
    lines("Messages and resends a second", "A message is sent again when its receipt is late.", "none", {
      messages: `sum(${rate("messages_total")})`,
      resends: `sum(${rate("resends_total")})`,
    }).min(0),
    fromZero(
      lines("Masks", "Both are 0 while the agents talk in the clear.", "none", {
        "parties of the masked run": "max(proxmesh_masked_parties)",
        "masked sums a second, for each agent": `sum(${rate("masked_sums_total")}) / clamp_min(sum(proxmesh_agents), 1)`,
      }),
    ).span(24),
  ];
  return panels.reduce((page, panel, k) => page.withPanel(panel.id(k + 1)), frame("proxmesh", "proxmesh: convergence"));
}

function hosts(): dashboard.DashboardBuilder {
  const panels = [
    upAndDown("Hosts", "Whether each holds its lease at the registry.", {
      "{{host}}": "min by (host) (proxmesh_host_up)",
    }),
    lines("Residual by agent", "The larger of primal and dual.", "sci", {
      "{{agent}}": "max by (agent) (proxmesh_residual) > 0",
    })
      .scaleDistribution(logScale())
      .span(16),
    lines("Time spent waiting", "For a neighbour's value.", "percentunit", {
      "{{host}}": `sum by (host) (${rate("wait_seconds_total")} / (proxmesh_agents > 0))`,
    })
      .min(0)
      .max(1),
    lines("Delay by receiving host", "The 90% quantile, one way.", "s", {
      "{{host}}": delayQuantile(0.9, "host, le"),
    }).scaleDistribution(logScale()),
    fromZero(
      lines("Staleness by link", "The mean age in rounds over 20 s, on the eight stalest links of this span.", "none", {
        "{{agent}} from {{peer}}": `${linkAge("[20s]")} and topk(8, ${linkAge("[$__range] @ end()")})`,
      }),
    ),
    fromZero(lines("Resends a second", "By the host that sent again.", "none", byHost(rate("resends_total")))),
    fromZero(lines("Reconnects", "In the last minute.", "none", byHost("increase(proxmesh_reconnects_total[1m])"))),
    lines("Memory", "Resident.", "bytes", byHost('process_resident_memory_bytes{job="proxmesh-hosts"}')).min(0),
  ];
  return panels.reduce((page, panel, k) => page.withPanel(panel.id(k + 1)), frame("proxmesh-hosts", "proxmesh: hosts"));
}

function control(): dashboard.DashboardBuilder {
  const latency = (share: number): string =>
    `histogram_quantile(${share}, sum by (le) (${rate("step_seconds_bucket")}))`;
  const panels = [
    lines("Step latency", "From a step's arrival at its host to its answer.", "s", {
      median: latency(0.5),
      "99%": latency(0.99),
    }).min(0),
    fromZero(
      lines("Steps a second that fail", "Answered after the deadline, or with no values.", "none", {
        "{{host}} late": `sum by (host) (${rate("missed_deadlines_total")})`,
        "{{host}} not feasible": `sum by (host) (${rate("infeasible_steps_total")})`,
      }),
    ),
    fromZero(
      lines("Rounds a step", "Before the answer.", "none", {
        "{{host}}": `sum by (host) (${rate("step_rounds_sum")}) / (sum by (host) (${rate("step_rounds_count")}) > 0)`,
      }),
    ),
    lines("Age of the neighbours' plans", "At each agent's last step.", "s", {
      "{{agent}} from {{peer}}": "max by (agent, peer) (proxmesh_neighbour_age_seconds)",
    })
      .min(0)
      .span(12),
    lines("Coupling violation", "At each agent's last step, in the problem's units.", "sci", {
      "{{agent}}": "max by (agent) (proxmesh_coupling_violation) > 0",
    })
      .scaleDistribution(logScale())
      .span(12),
  ];
  return panels.reduce(
    (page, panel, k) => page.withPanel(panel.id(k + 1)),
    frame("proxmesh-control", "proxmesh: control"),
  );
}

/** The SDK tucks every link and annotation switch into a menu. Without a placement they show above the panels. */
function built(page: dashboard.DashboardBuilder): dashboard.Dashboard {
  const model = page.build();
  for (const control of [...(model.links ?? []), ...(model.annotations?.list ?? [])]) delete control.placement;
  return model;
}

/** By file name. */
export function dashboards(): Record<string, dashboard.Dashboard> {
  return { "convergence.json": built(convergence()), "hosts.json": built(hosts()), "control.json": built(control()) };
}
