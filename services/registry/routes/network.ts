// Who is where: for people, and for Prometheus.
import * as z from "zod";
import { namedBy, type Outline } from "../../../shared/problem/planning/outline.ts";
import { type Host, hostSchema, type Topology, topologySchema } from "../../../shared/protocol/api.ts";
import type { App } from "../../common/service.ts";
import type { Coordinator } from "../coordinator.ts";
import { agentsOn } from "../runs/layout-index.ts";
import { topologyOfRun } from "../runs/summary.ts";

const tags = ["network"];
const targetSchema = z.object({ targets: z.array(z.string()), labels: z.record(z.string(), z.string()) });

function neighboursOf(outline: Outline): string[] {
  const { name, links = [] } = outline;
  return [...new Set([...namedBy(outline), ...links.flat()])].filter((other) => other !== name);
}

function hostsOf(coordinator: Coordinator): Host[] {
  const entries = coordinator.directory.all();
  return entries.map(({ record: { name, url, member, allowsFaults, hasTable, parts, updateIds }, isUp }) => ({
    ...{ name, url, member, up: isUp, allowsFaults, hasTable, prepares: updateIds !== undefined },
    parts: parts.map(({ outline }) => ({
      name: outline.name,
      problem: outline.problem,
      size: outline.size,
      neighbours: neighboursOf(outline),
    })),
    runs: coordinator.runsOn(name).map(({ record }) => record.id),
    agents: [
      ...new Set(coordinator.runsOn(name).flatMap(({ current }) => (current ? agentsOn(current.layout, [name]) : []))),
    ],
  }));
}

function topologyOf({ live, directory, store }: Coordinator, asked: string | undefined): Topology {
  const parts = [...directory.parts().values()];
  const newest = [...live.values()].findLast(({ current }) => current)?.record.id;
  const id = asked ?? newest ?? (parts.length > 0 ? undefined : store.runs({ limit: 1 })[0]?.id);
  if (id !== undefined) return topologyOfRun(id, live.get(id)?.current?.layout ?? store.attachment(id, "layout"));
  const pairs = parts.flatMap(({ outline }) =>
    neighboursOf(outline).map((peer): [string, string] => [outline.name, peer]),
  );
  return {
    agents: parts.map(({ outline: { name, size }, entry }) => ({ name, size, host: entry.record.name })),
    links: [...new Map(pairs.map((pair) => [JSON.stringify(pair.toSorted()), pair])).values()],
  };
}

export function addNetworkRoutes(app: App, coordinator: Coordinator): void {
  app.get(
    "/v1/agents",
    { schema: { tags, summary: "The hosts, with their parts and runs", response: { 200: z.array(hostSchema) } } },
    () => hostsOf(coordinator),
  );
  app.get(
    "/v1/topology",
    {
      schema: {
        tags,
        summary:
          "Agents and links: of that run, else the newest unended one, else the registered parts, else the last run",
        querystring: z.object({ run: z.string().optional() }),
        response: { 200: topologySchema },
      },
    },
    ({ query: { run } }) => topologyOf(coordinator, run === undefined ? run : coordinator.summary(run).id),
  );
  app.get(
    "/v1/targets",
    {
      schema: { tags, summary: "The hosts, for Prometheus's HTTP discovery", response: { 200: z.array(targetSchema) } },
    },
    () =>
      coordinator.directory.all().map(({ record }) => {
        const { host, protocol, pathname } = new URL(record.url);
        const path = `${pathname.replace(/\/$/, "")}/metrics`;
        return {
          targets: [host],
          labels: { host: record.name, __scheme__: protocol.slice(0, -1), __metrics_path__: path },
        };
      }),
  );
}
