import type { Party } from "../../../shared/problem/parts/roster.ts";
import { cohortChange, requireMaskable } from "../../../shared/problem/planning/cohort.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { maskingRefusal } from "../../common/host-terms.ts";
import type { HostDirectory } from "../host-directory.ts";
import type { Layout, RunRecord } from "../storage/records.ts";

/** A party is a member with all its hosts, or a host that belongs to no member. */
function partiesIn({ hosts, placement }: Layout, directory: HostDirectory): Party[] {
  const parties = new Map<string, Party & { agents: number[] }>();
  for (const [agent, position] of placement.entries()) {
    const host = directory.get(hosts[position])?.record;
    if (!host) throw new InputError(`host ${hosts[position]} is no longer registered`);
    const { member, memberKey: key } = host;
    if (member !== undefined && key === undefined) throw new InputError(`host ${host.name} must register again`);
    const id = JSON.stringify(member === undefined ? [host.name] : member);
    if (!parties.get(id)?.agents.push(agent)) parties.set(id, { name: member ?? host.name, key, agents: [agent] });
  }
  return [...parties.values()];
}

/** The layout with the parties of a masked run. Throws an InputError if a host or the masks do not allow it. */
export function withParties(
  layout: Layout,
  before: Layout | undefined,
  { settings, isRehearsal }: RunRecord,
  directory: HostDirectory,
): Layout {
  for (const host of layout.hosts) {
    const terms = directory.get(host)?.record;
    const refusal = terms && maskingRefusal(terms, settings.masked);
    if (refusal) throw new InputError(refusal);
  }
  if (!settings.masked) return layout;
  const plan = isRehearsal ? layout.plan : { ...layout.plan, parties: partiesIn(layout, directory) };
  const change = before && cohortChange(before.plan, plan);
  if (change) throw new InputError(change);
  requireMaskable(plan);
  return { ...layout, plan };
}
