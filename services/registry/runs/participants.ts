// Who takes part in a run, as hosts and parts come and go.

import type { Outline } from "../../../shared/problem/planning/outline.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { PartyKeys } from "../../../shared/problem/syntax/party.ts";
import { faultAt, listed } from "../../../shared/problem/syntax/wording.ts";
import { ownerRefusal } from "../../common/host-terms.ts";
import type { HostDirectory } from "../host-directory.ts";
import type { Layout, RunRecord } from "../storage/records.ts";
import { layoutOfParts } from "./layout.ts";
import { partsToJoin, partsToStart } from "./problems.ts";

export interface ComingPart {
  readonly outline: Outline;
  readonly edition?: string;
}

export interface LayoutProposal {
  /** In words, what it waits for, if it cannot be laid out. */
  readonly layout: Layout | string;
  /** Why parts that are new to the run were left out. */
  readonly remark?: string;
}

const ownerOf = ({ name, party }: Pick<Outline, "name" | "party">): string => party?.name ?? name;

/**
 * The layout of a run of private parts as they are now registered, or would be with the `coming` ones. Those in
 * the run stay in it while they are silent. New ones join an open run if they fit.
 */
export function proposeLayout(
  record: RunRecord,
  before: Layout | undefined,
  directory: HostDirectory,
  coming: readonly ComingPart[] = [],
): LayoutProposal {
  const parts = directory.parts();
  for (const change of coming) {
    const part = parts.get(change.outline.name);
    if (part) parts.set(change.outline.name, { ...part, ...change });
  }
  const absent = new Set([...record.gone, ...record.dropped].map(([agent]) => agent));
  const modelsOf = (members: readonly { party?: PartyKeys }[]): string[] =>
    members.flatMap(({ party }) => party?.model ?? []);
  const offered = modelsOf([...parts.values()].flatMap(({ outline, entry }) => (entry.isUp ? outline : [])));
  const model = record.model ?? modelsOf(before?.plan.agents ?? [])[0] ?? (offered.includes("dc") ? "dc" : "ac");
  for (const [name, { outline }] of parts) if ((outline.party?.model ?? model) !== model) parts.delete(name);
  // A party's new file may be cut into other agents than its last.
  const names = new Set(before?.plan.agents.map(ownerOf));
  const held = new Set([...parts.values()].map(({ outline }) => ownerOf(outline)));
  const lost = [...names].filter((name) => !held.has(name) && !absent.has(name));
  if (lost.length > 0) return { layout: `No host holds the part of ${listed(lost)} any more.` };
  const old = [...parts.values()].filter(({ outline }) => names.has(ownerOf(outline)));
  const others = [...parts.values()].filter(
    ({ outline, entry }) => entry.isUp && !names.has(ownerOf(outline)) && !absent.has(outline.name),
  );
  if (!before) {
    const chosen = partsToStart(others, record.partsOf);
    return { layout: typeof chosen === "string" ? chosen : layoutOfParts(record, chosen, directory) };
  }
  const fresh =
    others.length > 0 ? partsToJoin(old, others).filter(({ entry }) => !ownerRefusal(entry.record, record.owner)) : [];
  let obstacle: string | undefined;
  try {
    const whole =
      record.open && fresh.length > 0 ? layoutOfParts(record, [...old, ...fresh], directory, before) : undefined;
    if (typeof whole === "object") return { layout: whole };
    obstacle = whole;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    obstacle = error.message;
  }
  const remark = obstacle && `${listed(fresh.map(({ outline }) => outline.name))} cannot join yet: ${obstacle}`;
  return { layout: layoutOfParts(record, old, directory, before), remark };
}

/** The record with these private parts gone. */
export function afterLeaving(
  record: RunRecord,
  leave: readonly string[],
  layout: Layout | undefined,
  directory: HostDirectory,
): RunRecord {
  const parts = directory.parts();
  const present = new Set([
    ...(layout?.plan.agents.map(({ name }) => name) ?? parts.keys()),
    ...record.dropped.map(([name]) => name),
  ]);
  const stranger = leave.findIndex((name) => !present.has(name));
  if (stranger >= 0) throw faultAt(["leave", stranger], `the run has no agent called ${leave[stranger]}`);
  const leaving = leave.map((name) => [name, parts.get(name)?.entry.record.instance ?? ""] as const);
  const dropped = record.dropped.filter(([name]) => !leave.includes(name));
  return { ...record, gone: [...record.gone, ...leaving], dropped };
}

/** The record without the parts that left and have been started anew, or itself if there are none. */
export function afterRejoining(record: RunRecord, directory: HostDirectory): RunRecord {
  if (record.gone.length === 0) return record;
  const parts = directory.parts();
  const gone = record.gone.filter(([name, instance]) => {
    const entry = parts.get(name)?.entry;
    return !entry?.isUp || entry.record.instance === instance;
  });
  return gone.length === record.gone.length ? record : { ...record, gone };
}

/** Under `dropAfterMs`: the record with long-silent agents dropped and returned ones back, or itself. */
export function afterDropping(
  record: RunRecord,
  { plan, hosts, placement }: Layout,
  directory: HostDirectory,
): RunRecord {
  const { dropAfterMs } = record;
  if (dropAfterMs === undefined || !plan.shared) return record;
  const isSilent = hosts.map((host) => directory.silentMs(host) > dropAfterMs);
  const silent = plan.agents.flatMap(({ name }, agent) =>
    isSilent[placement[agent]] ? [[name, hosts[placement[agent]]] as const] : [],
  );
  const away = record.dropped.filter(([, host]) => !record.open || !directory.get(host)?.isUp);
  return silent.length === 0 && away.length === record.dropped.length
    ? record
    : { ...record, dropped: [...away, ...silent] };
}
