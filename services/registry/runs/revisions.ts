// What starts a revision: the hosts that a run waited for, an update, or a change in who is there.

import { usesFeedback } from "../../../shared/problem/documents/agent-change.ts";
import { applyUpdate, parseUpdate } from "../../../shared/problem/documents/update.ts";
import { own } from "../../../shared/problem/syntax/checking.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { counted, faultAt, listed } from "../../../shared/problem/syntax/wording.ts";
import type { UpdateRequest } from "../../../shared/protocol/api.ts";
import { ServiceError } from "../../common/errors.ts";
import { runRefusal, sizeRefusal } from "../../common/host-terms.ts";
import type { HostDirectory } from "../host-directory.ts";
import type { HostRecord, Layout, RunRecord } from "../storage/records.ts";
import type { Store } from "../storage/store.ts";
import { firstReleaseRefusal } from "./first-release.ts";
import { isSameWork, placeAgents, planOfDocuments, requireSolvable } from "./layout.ts";
import { agentsOn } from "./layout-index.ts";
import type { LiveRun } from "./live-run.ts";
import { withParties } from "./masking.ts";
import { afterDropping, afterLeaving, afterRejoining, type ComingPart, proposeLayout } from "./participants.ts";
import { type HeldProblem, holdProblem } from "./source.ts";
import { isSettled, keepsX } from "./summary.ts";

export interface Context {
  readonly directory: HostDirectory;
  readonly store: Store;
  /** The hosts that are up and have the run's method and join its owner's runs, the least busy first. */
  available(record: RunRecord): string[];
}

/** A host that restarts is back well within this, and its checkpoint is worth the wait. */
const MOVE_AFTER_MS = 15_000;
const REMEMBERED_UPDATES = 100;

/** Hosts that have been silent too long, and whose agents may all go elsewhere. A masked run waits for its parties. */
function lostHosts({ record, current }: LiveRun, context: Context): Set<string> {
  if (record.settings.masked) return new Set();
  const { moveAfterMs = MOVE_AFTER_MS } = record;
  const silent = current?.layout.hosts.filter((host) => context.directory.silentMs(host) > moveAfterMs) ?? [];
  if (!current || silent.length === 0 || context.available(record).length === 0) return new Set();
  return new Set(silent.filter((host) => !agentsOn(current.layout, [host]).includes(host)));
}

/** A host whose limit the run would pass is left out, if its agents can do without it. */
function placed(record: RunRecord, held: HeldProblem, run: LiveRun, context: Context): Layout {
  const plan = planOfDocuments(record, held.documents, context.directory);
  const lost = lostHosts(run, context);
  for (let available = context.available(record); ; ) {
    const layout = placeAgents(plan, held.documents, available, run.current?.layout, lost);
    const excess = layout.hosts.flatMap((host) => {
      const terms = context.directory.get(host)?.record;
      const documents = agentsOn(layout, [host]).flatMap((name) => held.byName.get(name) ?? []);
      const isOld = terms && terms.engineVersion === undefined;
      const why = isOld ? firstReleaseRefusal(host, documents) : terms && sizeRefusal(terms, documents);
      return why ? { host, why } : [];
    });
    if (excess.length === 0) return withParties(layout, run.current?.layout, record, context.directory);
    const full = new Set(excess.map(({ host }) => host).filter((host) => !held.byName.has(host)));
    const rest = available.filter((host) => !full.has(host));
    if (rest.length === 0 || rest.length === available.length) throw new InputError(excess[0].why);
    available = rest;
  }
}

/** Why the agents of a problem cannot be placed yet. */
function hostsLacking({ record, lacking }: LiveRun, held: HeldProblem, context: Context): string | undefined {
  const { directory } = context;
  const hosts = new Set(context.available(record));
  if (hosts.size === 0) {
    const refusals = directory.all().flatMap((entry) => (entry.isUp ? [runRefusal(entry.record, record)] : []));
    if (refusals.length > 0 && refusals.every(Boolean)) throw new InputError(refusals[0] as string);
    if (refusals.length > 0) {
      const remedy = "give its plug-in to each with --plugin, or upgrade them if it is built in";
      throw new InputError(`no host has the method ${record.settings.method}; ${remedy}`);
    }
    return "Waiting for a host: start one with proxmesh agent.";
  }
  if (hosts.size < record.minHosts) return `Waiting for ${counted(record.minHosts, "host")}; ${hosts.size} so far.`;
  if (held.documents.every(({ name }) => hosts.has(name))) return undefined;
  // The first host to arrive should not take every agent while the others are starting.
  const mayGrow = directory.areReturning || (lacking !== undefined && record.minHosts === 1 && directory.areArriving);
  return mayGrow ? "Waiting a moment for more hosts." : undefined;
}

function start(run: LiveRun, context: Context): void {
  const { record, held } = run;
  try {
    const layout = held
      ? (hostsLacking(run, held, context) ?? placed(record, held, run, context))
      : proposeLayout(record, undefined, context.directory).layout;
    if (typeof layout === "string") run.lacking = layout;
    else run.revise(record, layout, held, `Started on ${counted(layout.hosts.length, "host")}.`);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    run.refuse(error);
  }
}

function changeInWords(before: Layout, after: Layout): string {
  const editionsOf = ({ plan, editions }: Layout): Map<string, string | undefined> =>
    new Map(plan.agents.map(({ name }, agent) => [name, editions?.[agent]]));
  const [was, is] = [editionsOf(before), editionsOf(after)];
  const changes = {
    Joined: [...is.keys()].filter((name) => !was.has(name)),
    Left: [...was.keys()].filter((name) => !is.has(name)),
    Changed: [...is.keys()].filter((name) => was.has(name) && was.get(name) !== is.get(name)),
  };
  const sentences = Object.entries(changes).flatMap(([what, names]) =>
    names.length > 0 ? `${what}: ${listed(names)}.` : [],
  );
  return sentences.join(" ") || "Updated.";
}

function noteOnce(run: LiveRun, text: string): void {
  if (run.timeline.events.findLast(({ kind }) => kind === "notice")?.text !== text) run.note("notice", text);
}

/** Follows the parts and hosts that there are now. `haveChanged`: some host has registered, come or gone. */
export function reconcile(run: LiveRun, context: Context, haveChanged: boolean): void {
  const { record, held } = run;
  const before = run.current?.layout;
  if (run.isEnded || (record.stop && record.stop.status !== "limit" && record.answered !== record.revision)) return;
  if (!before) {
    if (held || haveChanged) start(run, context);
    return;
  }
  const { directory } = context;
  const changed = afterDropping(haveChanged ? afterRejoining(record, directory) : record, before, directory);
  const lost = held && !isSettled(record) && !record.stop ? [...lostHosts(run, context)] : [];
  if (changed === record && lost.length === 0 && (held || !haveChanged)) return;
  const next = { ...changed, revision: record.revision + 1 };
  try {
    const { layout, remark } = held
      ? { layout: placed(next, held, run, context) }
      : proposeLayout(next, before, directory);
    if (remark) noteOnce(run, remark);
    run.lacking = typeof layout === "string" ? layout : undefined;
    if (typeof layout === "string" || (!held && (isSameWork(before, layout) || run.readmit(layout)))) return;
    if (changed !== record || !held) run.revise(next, layout, held, changeInWords(before, layout));
    else {
      const why = `Nothing was heard from ${listed(lost)}, so ${listed(agentsOn(before, lost))} moved to other hosts.`;
      run.revise({ ...next, notices: [...record.notices, why] }, layout, held, why, { isMove: true });
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (changed !== record) noteOnce(run, `The run keeps the agents that it has: ${error.message}`);
    else if (held) noteOnce(run, `The agents of ${listed(lost)} cannot move: ${error.message}`);
    else run.lacking = `Waiting for parts that fit: ${error.message}`;
  }
}

/** Throws an InputError unless a run of private parts could go on with these parts and without those who leave. */
export function requireFit(
  run: LiveRun,
  directory: HostDirectory,
  coming: readonly ComingPart[],
  leave: readonly string[] = [],
): void {
  const before = run.current?.layout;
  const next = { ...afterLeaving(run.record, leave, before, directory), revision: run.record.revision + 1 };
  const { layout } = proposeLayout(next, before, directory, coming);
  if (before && typeof layout === "string")
    throw new InputError(`the run could not go on after this update. ${layout}`);
}

export function requireOpen({ record }: LiveRun): void {
  if (!record.open)
    throw new ServiceError(409, `run ${record.id} was not submitted as an open run, so it takes no updates`);
  if (record.stop?.status === "cancelled") throw new ServiceError(409, `run ${record.id} has been cancelled`);
}

function updateParts(
  run: LiveRun,
  record: RunRecord,
  request: UpdateRequest,
  { directory, store }: Context,
  hosts: readonly HostRecord[],
): void {
  const { leave = [], $schema, version, ...changes } = parseUpdate(request.update);
  if (Object.values(changes).some(Boolean)) {
    throw new InputError(
      "this run's parts are private: send the change to /v1/updates at their host, as proxmesh update does",
    );
  }
  const parts = directory.parts();
  const late = request.editions?.find(([name, edition]) => parts.get(name)?.edition !== edition);
  if (late) throw new ServiceError(503, `the host of ${late[0]} has not yet told of its change`);
  const coming = hosts.flatMap((host) => host.parts);
  requireFit(run, directory, coming, leave);
  const before = run.current?.layout;
  const next = afterLeaving(record, leave, before, directory);
  const { layout } = proposeLayout(next, before, directory, coming);
  if (typeof layout === "string") run.revise(next, undefined, undefined, request.label ?? "Updated.", { hosts });
  else if (!before || !isSameWork(before, layout) || run.record.dropped.length !== next.dropped.length) {
    const why = request.label ?? (before ? changeInWords(before, layout) : "Started.");
    run.revise(next, layout, undefined, why, { hosts });
  } else if (hosts.length > 0) store.saveHost(...hosts);
  directory.adopt(hosts);
}

function updateProblem(
  run: LiveRun,
  held: HeldProblem,
  record: RunRecord,
  request: UpdateRequest,
  context: Context,
): void {
  const { store, directory } = context;
  let last: Record<string, { x: number[] }> | undefined;
  const lastX = (agent: string): number[] | undefined => {
    if (keepsX(record, run.current?.layout))
      throw faultAt(["agents", agent], "feedback needs x, which this run keeps at its agents");
    // The x of an infeasible or diverged revision is nothing to build on.
    const usable = (): number | undefined =>
      store.revisions(record.id).findLast(({ status }) => status === "solved" || status === "limit")?.revision;
    last ??= store.result(record.id, usable() ?? record.revision)?.agents ?? {};
    return own(last, agent)?.x;
  };
  const update = parseUpdate(request.update);
  const options = {
    seed: record.settings.seed,
    foreignFunctions: true,
    lastX: Object.values(update.agents ?? {}).some(usesFeedback) ? lastX : undefined,
  };
  const next = holdProblem(applyUpdate(held.problem, update, options), record);
  requireSolvable(record.settings, next.documents, directory);
  const dropped = record.dropped.filter(([agent]) => own(next.problem.agents, agent));
  const revised = { ...record, dropped, agents: next.documents.length };
  const layout = run.current && placed(revised, next, run, context);
  const why = run.current && layout ? changeInWords(run.current.layout, layout) : "Updated.";
  run.revise(revised, layout, next, request.label ?? why);
}

/** Throws, and changes nothing, if the update is bad. `hosts` are the records that it commits. */
export function updateRun(run: LiveRun, request: UpdateRequest, context: Context, hosts: readonly HostRecord[]): void {
  const { revision, updateIds } = run.record;
  requireOpen(run);
  const ids = [...updateIds, ...(request.id === undefined ? [] : [request.id])].slice(-REMEMBERED_UPDATES);
  const record = { ...run.record, revision: revision + 1, updateIds: ids };
  if (run.held) updateProblem(run, run.held, record, request, context);
  else updateParts(run, record, request, context, hosts);
}
