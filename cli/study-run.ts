// The work of `study`. Each site makes a private part, and the registry runs those as it would any others.
import { randomBytes } from "node:crypto";
import type { LoadOptions } from "../formats/load-options.ts";
import { readStudyFile } from "../formats/models/study/file.ts";
import { partOf, readRecords, UnlistedLevels } from "../formats/models/study/records.ts";
import { openFrame } from "../formats/models/table/frame.ts";
import { stemOf } from "../formats/text.ts";
import { follow } from "../library/follow.ts";
import { pause } from "../services/common/caller.ts";
import { fromAll } from "../services/common/errors.ts";
import type { Service } from "../services/common/options.ts";
import { RegistryClient } from "../services/common/registry-client.ts";
import type { PartDocument } from "../shared/problem/documents/part-document.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import { type Study, sitesOf } from "../shared/problem/statistics/study/definition.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { listed } from "../shared/problem/syntax/wording.ts";
import type { Host } from "../shared/protocol/api.ts";
import { conduct } from "./conduct.ts";
import type { OutputFlags } from "./flags.ts";
import { flagOf, note } from "./output.ts";
import { reportOfRun } from "./report.ts";
import { type ClientFlags, clientFor } from "./service-flags.ts";

export interface StudyFlags extends OutputFlags, ClientFlags, Pick<LoadOptions, "decimal" | "encoding"> {
  readonly timeout?: string;
}

/** How long the registry and the sites have to come up, as when one script starts them all. */
const STARTING_MS = 10_000;
const LOOK_AGAIN_MS = 250;

/** One refusal has the faults of all the tables. */
async function readTables(study: Study, paths: string[], flags: StudyFlags, problem: string): Promise<PartDocument[]> {
  const [sites, stems] = [sitesOf(study), paths.map(stemOf)];
  if (stems.length !== sites.length || !sites.every((site) => stems.includes(site)))
    throw new InputError(
      `a rehearsal takes one table for each of ${listed(sites)}, named after it, and not ${listed(stems)}`,
    );
  const parts: PartDocument[] = [];
  const faults: InputError[] = [];
  for (const [k, path] of paths.entries()) {
    try {
      const frame = await openFrame(path, { decimal: flags.decimal, encoding: flags.encoding, note });
      const [records] = readRecords(study, { name: stems[k], path, frame });
      parts.push(partOf({ ...records, isRehearsal: true }, stems[k], problem));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error);
    }
  }
  if (faults.length === 0) return parts;
  if (!faults.every((fault) => fault instanceof UnlistedLevels))
    throw new InputError(
      [...new Set(faults.flatMap((fault) => (fault instanceof UnlistedLevels ? [] : fault.message)))].join("\n"),
    );
  throw new UnlistedLevels(faults.flatMap(({ found }) => found));
}

/** Starts a registry and a host for each part in this process, and adds them to `services`. */
async function rehearse(parts: readonly PartDocument[], services: Service[]): Promise<RegistryClient> {
  const [{ openRegistry }, { startAgent }] = await Promise.all([
    import("../services/registry/server.ts"),
    import("../services/agent/server.ts"),
  ]);
  const options = { token: randomBytes(32).toString("hex"), rateLimit: Number.MAX_SAFE_INTEGER };
  const registry = await openRegistry(options);
  services.push(registry);
  for (const part of parts) {
    const host = await startAgent({ ...options, registry: registry.url, parts: [part] });
    services.push(host);
    await host.registered;
  }
  return new RegistryClient(registry.url, options);
}

async function sitesUp(client: RegistryClient, names: readonly string[], signal: AbortSignal): Promise<Host[]> {
  for (let waited = 0; ; waited += LOOK_AGAIN_MS) {
    const sites = (await client.hosts({ signal })).filter(
      ({ name, hasTable, up }) => hasTable && up && names.includes(name),
    );
    const away = names.filter((name) => !sites.some((site) => site.name === name));
    const busy = sites.find(({ name, parts, agents }) => parts.length > 0 && agents.includes(name));
    if (away.length === 0 && !busy) return sites;
    if (waited >= STARTING_MS && busy)
      throw new Error(`site ${busy.name} is in run ${busy.runs[0]}, and takes one at a time; wait for it or cancel it`);
    if (waited >= STARTING_MS)
      throw new Error(
        `all sites of a study must take part, but these are not up: ${listed(away)}. Each runs proxmesh agent --table FILE --name SITE --approve STUDY`,
      );
    await pause(LOOK_AGAIN_MS, signal);
  }
}

/** One refusal names all the sites that refuse. */
async function askSites(client: RegistryClient, study: Study, problem: string, signal: AbortSignal): Promise<void> {
  const refusals: string[] = [];
  await fromAll("site", await sitesUp(client, sitesOf(study), signal), (site) =>
    client.askSite(site, "study", { study, problem }, { signal }).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      refusals.push(error.message);
    }),
  );
  if (refusals.length > 0) throw new InputError(refusals.sort().join("\n"));
}

export async function runStudy(file: string, tables: string[], flags: StudyFlags, signal: AbortSignal): Promise<void> {
  const study = readStudyFile(file);
  const isRehearsal = tables.length > 0;
  if (!isRehearsal && (flags.decimal ?? flags.encoding))
    throw new InputError("each site reads its table by its own --encoding and --decimal; leave those out");
  const settings = {
    ...resolveSettings({}, { timeout: flags.timeout }, flagOf),
    ...(study.masked && { masked: true }),
  };
  const problem = `study-${randomBytes(4).toString("hex")}`;
  const services: Service[] = [];
  try {
    const client = isRehearsal
      ? await rehearse(await readTables(study, tables, flags, problem), services)
      : await clientFor(flags, { retryMs: STARTING_MS });
    if (!isRehearsal) await askSites(client, study, problem, signal);
    await conduct(flags, {
      signal,
      views: undefined,
      where: () => (isRehearsal ? "in a rehearsal" : "at their sites"),
      async run(control, keepReport) {
        const { id } = await client.submit(
          { name: study.name ?? stemOf(file), partsOf: problem, settings },
          { signal },
        );
        const result = await follow(client, id, control);
        await keepReport?.(await reportOfRun(client, id, result));
        return result;
      },
    });
    client.close();
  } finally {
    for (const service of services.toReversed()) await service.close();
  }
}
