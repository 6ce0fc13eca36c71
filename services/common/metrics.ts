import type { Metric } from "prom-client";
import type { App } from "./service.ts";

export interface Series {
  readonly value: number;
  readonly labels?: Readonly<Record<string, string | number>>;
  readonly metricName?: string;
}

/** A metric as a scrape finds it. The loop keeps plain numbers, so nothing of prom-client is on its path. */
export interface Family {
  readonly name: string;
  readonly help: string;
  readonly type: "gauge" | "counter" | "histogram";
  readonly values: readonly Series[];
}

type Reading = number | null | undefined | readonly Series[];

function seriesOf(reading: Reading): readonly Series[] {
  return typeof reading === "number" ? [{ value: reading }] : (reading ?? []);
}

export function gauge(name: string, help: string, reading: Reading): Family {
  return { name, help, type: "gauge", values: seriesOf(reading) };
}

export function counter(name: string, help: string, reading: Reading): Family {
  return { name, help, type: "counter", values: seriesOf(reading) };
}

/** `counts` has an entry for each bound, of what lies above the bound before it, and one for the rest. */
export function histogram(
  name: string,
  help: string,
  { bounds, counts, sum }: { bounds: readonly number[]; counts: ArrayLike<number>; sum: number },
): Family {
  let total = 0;
  const buckets = [...bounds, "+Inf"].map((le, k): Series => {
    total += counts[k];
    return { metricName: `${name}_bucket`, labels: { le }, value: total };
  });
  const totals = [
    { metricName: `${name}_sum`, value: sum },
    { metricName: `${name}_count`, value: total },
  ];
  return { name, help, type: "histogram", values: [...buckets, ...totals] };
}

/** prom-client's own set has names that promtool refuses. */
function processFamilies(): Family[] {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  return [
    counter("process_cpu_seconds_total", "Processor time, user and system.", (user + system) / 1e6),
    gauge("process_resident_memory_bytes", "Resident memory.", rss),
    gauge("process_start_time_seconds", "When the process started.", performance.timeOrigin / 1000),
    gauge("nodejs_heap_size_used_bytes", "JavaScript heap in use, garbage included.", heapUsed),
    gauge("nodejs_active_resources", "Open sockets, timers and requests.", process.getActiveResourcesInfo().length),
  ];
}

export function serveMetrics(app: App, collect: () => Family[]): void {
  app.get("/metrics", { schema: { summary: "Metrics for Prometheus" } }, async (_request, reply) => {
    const { Registry } = await import("prom-client");
    const registry = new Registry();
    const refused = counter(
      "proxmesh_wrong_credentials_total",
      "Calls with wrong credentials.",
      app.guard.refusals.total,
    );
    for (const family of [...collect(), refused, ...processFamilies()]) {
      const values = family.values.map((series) => ({ labels: {}, ...series }));
      // A registry asks no more of a metric than its name and `get`.
      const metric = { name: family.name, get: async () => ({ ...family, values }) };
      if (values.length > 0) registry.registerMetric(metric as unknown as Metric);
    }
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}
