// `submit` with a model and no file: the sites that are up make private parts of their tables.
import { organiseSites } from "../formats/load.ts";
import type { LoadOptions } from "../formats/load-options.ts";
import { pause } from "../services/common/caller.ts";
import { fromAll } from "../services/common/errors.ts";
import type { RegistryClient, RunRequest } from "../services/common/registry-client.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import { cannotMask, MEANS_UNMASKED, tooFew } from "../shared/problem/planning/cohort.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { counted, listed } from "../shared/problem/syntax/wording.ts";
import type { Host } from "../shared/protocol/api.ts";
import { note } from "./output.ts";

const LOOK_AGAIN_MS = 250;

async function sitesUp(
  client: RegistryClient,
  least: number | undefined,
  named: readonly string[] | undefined,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<Host[]> {
  const deadline = performance.now() + timeoutMs;
  for (let told = -1; ; await pause(LOOK_AGAIN_MS, signal)) {
    const all = (await client.hosts({ signal })).filter(
      ({ hasTable, name }) => hasTable && (!named || named.includes(name)),
    );
    const sites = all.filter(({ up }) => up).sort((a, b) => (a.name < b.name ? -1 : 1));
    const away = (named ?? all.map(({ name }) => name)).filter((name) => !sites.some((site) => site.name === name));
    if (away.length > 0 && sites.length >= (least ?? 0))
      throw new InputError(
        `${away.length > 1 ? "sites" : "site"} ${listed(away)} ${away.length > 1 ? "are" : "is"} away, and the fit would lack those rows; start ${away.length > 1 ? "them" : "it"}, or name those that take part in --sites`,
      );
    if (sites.length >= (least ?? 1)) {
      const busy = sites.find(({ name, parts, agents }) => parts.length > 0 && agents.includes(name));
      if (busy)
        throw new Error(
          `site ${busy.name} is in run ${busy.runs[0]}, and takes one fit at a time; wait for it or cancel it`,
        );
      note(`Sites: ${listed(sites.map(({ name }) => name))}`);
      return sites;
    }
    if (least === undefined)
      throw new InputError(
        "--model needs a file, or sites: start each with proxmesh agent --table FILE. --min-hosts waits for them",
      );
    if (performance.now() > deadline) {
      const up = listed(sites.map(({ name }) => name)) || "none";
      const missing = away.length > 0 ? `Away: ${listed(away)}` : "No other has registered";
      throw new Error(`the time limit was reached while waiting for ${counted(least, "site")}. Up: ${up}. ${missing}`);
    }
    if (told !== sites.length) note(`Waiting for ${counted(least, "site")}; ${sites.length} so far.`);
    told = sites.length;
  }
}

/** What the run must then ask for. */
export async function prepareSites(
  client: RegistryClient,
  options: LoadOptions,
  { minHosts, name, settings }: RunRequest,
  signal: AbortSignal,
): Promise<Pick<RunRequest, "name" | "partsOf" | "minHosts">> {
  const { timeoutMs = Number.POSITIVE_INFINITY } = (settings ?? {}) as Partial<Settings>;
  let sites: Host[] = [];
  const { problem, title, orders } = await organiseSites({ ...options, note }, async (asked) => {
    sites = await sitesUp(client, minHosts, options.sites, timeoutMs, signal);
    const parties = [...new Set(sites.map((site) => site.member ?? site.name))];
    const cause = settings?.masked && (asked.missing === "mean" ? MEANS_UNMASKED : tooFew(parties));
    if (cause) throw new InputError(cannotMask(cause));
    const replies = await fromAll("site", sites, (site) => client.askSite(site, "survey", asked, { signal }));
    return new Map(sites.map((site, k) => [site.name, replies[k]]));
  });
  const taking = sites.filter((site) => orders.has(site.name));
  await fromAll("site", taking, (site) => client.askSite(site, "part", orders.get(site.name), { signal }));
  return { name: name ?? title, partsOf: problem, minHosts: undefined };
}
