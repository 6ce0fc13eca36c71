// From a problem, or from the parts that hosts have registered, to a plan and a placement.

import { allMethods, findMethod, parseOptions, requireApplicable } from "../../../shared/methods/catalogue.ts";
import { requireKnownAgents } from "../../../shared/methods/prepare-run.ts";
import { compilePart, type PartDocument } from "../../../shared/problem/documents/part-document.ts";
import type { Settings } from "../../../shared/problem/parts/settings.ts";
import { requireAgreed } from "../../../shared/problem/parts/ties.ts";
import { requireMaskable } from "../../../shared/problem/planning/cohort.ts";
import { planOf } from "../../../shared/problem/planning/make-plan.ts";
import { inProblemOrder, missingAgents, type Outline, outlineOf } from "../../../shared/problem/planning/outline.ts";
import type { Plan } from "../../../shared/problem/planning/plan.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import { entriesOf, usesPlugIn } from "../../common/part-traits.ts";
import type { HostDirectory, RegisteredPart } from "../host-directory.ts";
import { place } from "../placement.ts";
import type { Layout, RunRecord } from "../storage/records.ts";
import { withParties } from "./masking.ts";

/** The work of an agent's round beside that on its own numbers, and of each of its links, in the same unit. */
const AGENT_WORK = 200;
const LINK_WORK = 50;

const isKnownHere = (method: string): boolean => method === "auto" || allMethods().some(({ name }) => name === method);

/** A plug-in's method is known from the hosts that have it. Undefined if no host is up to ask. */
function needsCliques(method: string, directory: HostDirectory): boolean | undefined {
  if (isKnownHere(method)) return findMethod(method).needsCliques ?? false;
  const offered = directory.all().flatMap(({ record }) => record.methods.filter(({ name }) => name === method));
  if (offered.length > 0) return offered[0].needsCliques;
  return directory.all().some(({ isUp }) => isUp) ? findMethod(method).needsCliques : undefined;
}

/** Refuses what can be seen from here. The hosts check their plug-ins and private parts themselves. */
export function requireSolvable(
  settings: Settings,
  documents: readonly PartDocument[],
  directory: HostDirectory,
): void {
  needsCliques(settings.method, directory);
  if (!isKnownHere(settings.method)) return;
  const method = findMethod(settings.method);
  parseOptions(method, settings);
  // `auto` takes all that is built in, so a large problem need not be compiled twice.
  if (method === findMethod("auto") || documents.length === 0 || documents.some(usesPlugIn)) return;
  requireApplicable(documents.map(compilePart), documents[0].shared !== undefined, settings);
}

const absentFrom = ({ gone, dropped }: RunRecord): string[] => [...gone, ...dropped].map(([agent]) => agent);

function planFor(record: RunRecord, outlines: readonly Outline[], directory: HostDirectory): Plan {
  const { settings, revision } = record;
  const gone = absentFrom(record);
  const absent = new Set(gone);
  const present = outlines.filter(({ name }) => !absent.has(name));
  const plan = planOf(present, settings, { revision, gone, cliques: needsCliques(settings.method, directory) });
  if (record.dropAfterMs !== undefined && !plan.shared) {
    throw new InputError("--drop-after needs a problem with shared: any other needs each of its agents");
  }
  if (settings.masked && revision === 0) requireMaskable(plan);
  if (revision === 0) requireKnownAgents(plan);
  return plan;
}

export function planOfDocuments(record: RunRecord, documents: readonly PartDocument[], directory: HostDirectory): Plan {
  return planFor(record, documents.map(outlineOf), directory);
}

function layoutOf(plan: Plan, hostOfAgent: readonly string[]): Layout {
  const hosts = [...new Set(hostOfAgent)];
  const positions = new Map(hosts.map((host, position) => [host, position]));
  return { plan, hosts, placement: hostOfAgent.map((host) => positions.get(host) as number) };
}

/**
 * An agent stays where it was, unless that host is `lost`, or else goes to the host of its name; the others are spread. `available` are the hosts
 * that are up, the least busy first.
 */
export function placeAgents(
  plan: Plan,
  documents: readonly PartDocument[],
  available: readonly string[],
  before: Layout | undefined,
  lost: ReadonlySet<string>,
): Layout {
  const hosts = [...new Set([...available, ...(before?.hosts ?? []).filter((host) => !lost.has(host))])];
  const positions = new Map(hosts.map((host, position) => [host, position]));
  const earlier = new Map(before?.plan.agents.map(({ name }, agent) => [name, before.hosts[before.placement[agent]]]));
  const pinned = plan.agents.map(({ name }) => positions.get(earlier.get(name) ?? name) ?? positions.get(name) ?? -1);
  const byName = new Map(pinned.includes(-1) ? documents.map((document) => [document.name, document]) : []);
  const weights = plan.agents.map(({ name, size }) => AGENT_WORK + size + entriesOf(byName.get(name)));
  for (const link of plan.links)
    for (const end of link) weights[end] += LINK_WORK + (plan.shared ? plan.agents[end].size : 0);
  const placement = place({ weights, links: plan.links, hosts: hosts.length, pinned });
  // A host that is away keeps its agents, but gets no new one.
  const isMisplaced = (host: number, agent: number): boolean => host >= available.length && pinned[agent] < 0;
  return layoutOf(
    plan,
    placement.map((host, agent) => hosts[isMisplaced(host, agent) ? 0 : host]),
  );
}

/** The layout of these private parts, or in words what it waits for. Throws an InputError if they do not fit. */
export function layoutOfParts(
  record: RunRecord,
  parts: readonly RegisteredPart[],
  directory: HostDirectory,
  before?: Layout,
): Layout | string {
  const absent = new Set(absentFrom(record));
  const byName = new Map(parts.map((part) => [part.outline.name, part]));
  const outlines = inProblemOrder(parts.map(({ outline }) => outline)).filter(({ name }) => !absent.has(name));
  if (parts.length === 0) return "Waiting for hosts with parts: start each with proxmesh agent --part FILE.";
  requireAgreed(outlines, false);
  const missing = missingAgents(outlines).filter((name) => !absent.has(name));
  if (missing.length > 0) return `Waiting for the part${missing.length > 1 ? "s" : ""} of ${listed(missing)}.`;
  const plan = planFor(record, outlines, directory);
  const ordered = plan.agents.map(({ name }) => byName.get(name) as RegisteredPart);
  const hostOfAgent = ordered.map(({ entry }) => entry.record.name);
  const layout = { ...layoutOf(plan, hostOfAgent), editions: ordered.map(({ edition }) => edition) };
  return withParties(layout, before, record, directory);
}

/** Whether two layouts of private parts have the same data in the same places. */
export function isSameWork(a: Layout, b: Layout): boolean {
  const essence = ({ hosts, placement, editions }: Layout): string => JSON.stringify([hosts, placement, editions]);
  return essence(a) === essence(b);
}
