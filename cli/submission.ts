// The work of `submit`.

import { createHash, randomBytes } from "node:crypto";
import { basename } from "node:path";
import { loadPlugins } from "../formats/plugins.ts";
import { follow, whenAborted } from "../library/follow.ts";
import type { RunControl } from "../library/options.ts";
import { pause } from "../services/common/caller.ts";
import { ServiceError } from "../services/common/errors.ts";
import type { RegistryClient, RunRequest } from "../services/common/registry-client.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import { parseDuration } from "../shared/problem/documents/duration.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import type { Views } from "../shared/problem/models/catalogue.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { counted } from "../shared/problem/syntax/wording.ts";
import type { Run } from "../shared/protocol/api.ts";
import type { Result } from "../shared/protocol/result.ts";
import { conduct, type KeepReport } from "./conduct.ts";
import type { OutputFlags, ScenarioFlags } from "./flags.ts";
import { type InputFlags, loadFlags, readInput, solverFlags } from "./input.ts";
import { flagOf, note, print, printJson } from "./output.ts";
import { reportOfRun } from "./report.ts";
import { type ClientFlags, clientFor } from "./service-flags.ts";

export interface SubmitFlags extends InputFlags, OutputFlags, ScenarioFlags, ClientFlags {
  readonly detach?: boolean;
  readonly open?: boolean;
  readonly control?: boolean;
  readonly name?: string;
  readonly minHosts?: number;
  readonly keepX?: boolean;
  readonly waitForRegistry?: string;
  readonly moveAfter?: string;
  readonly dropAfter?: string;
  readonly grid?: string;
  readonly partsOf?: string;
}

const RESTART_PAUSE_MS = 2000;
const START_POLL_MS = 100;

/** `views` are those of private parts. */
async function requestOf(files: string[], flags: SubmitFlags): Promise<{ request: RunRequest; views?: Views }> {
  const { name, minHosts, keepX, partsOf } = flags;
  const dropAfterMs = flags.dropAfter === undefined ? undefined : parseDuration(flags.dropAfter, ["--drop-after"]);
  const moveAfterMs = flags.moveAfter === undefined ? undefined : parseDuration(flags.moveAfter, ["--move-after"]);
  const manner = {
    moveAfterMs,
    name,
    minHosts,
    keepX,
    partsOf,
    dropAfterMs,
    open: flags.open || flags.control || flags.scenario !== undefined,
  };
  if (files.length > 0) {
    if ((flags.grid ?? partsOf) !== undefined)
      throw new InputError(`--${partsOf ? "parts-of" : "grid"} is for private parts; leave out either it or the file`);
    const { problem, settings } = await readInput(files, flags);
    // A method that does not apply is refused here, and not once the hosts have come. The registry checks all else.
    if (settings.method !== "auto") prepareRun(problem, settings);
    return { request: { ...manner, name: name ?? problem.name ?? basename(files[0]), problem, settings } };
  }
  await loadPlugins(flags.plugin);
  const model = flags.grid === undefined && (flags.model === "ac" || flags.model === "dc") ? flags.model : undefined;
  // No other method takes the AC model, so to ask for that is to name it.
  const defaults = model === "ac" ? { method: "interior-point" } : {};
  const request = { ...manner, model, settings: resolveSettings(defaults, solverFlags(flags), flagOf) };
  if (flags.grid === undefined) {
    if (flags.ties !== undefined) throw new InputError("--ties goes with the files: give it to each host");
    const stray = Object.keys(loadFlags(flags)).find((key) => !["method", "seed", "model"].includes(key));
    if (stray && (model || !flags.model))
      throw new InputError(`--${stray} needs a file; private parts were shaped when they were split`);
    return { request };
  }
  const { grid } = (await readInput([flags.grid], flags)).problem;
  if (!grid) throw new InputError(`--grid ${flags.grid}: is not a grid`);
  return { request, views: { grid } };
}

/** The open run of this name if the same request began it, as the start of its ID tells. Any other gives way. */
async function takeOver(client: RegistryClient, request: RunRequest, signal: AbortSignal): Promise<Run> {
  const digest = createHash("sha256").update(JSON.stringify(request)).digest("hex").slice(0, 8);
  const named = await client.runs({ name: request.name, signal });
  const open = named.filter(
    (run) => run.open && run.owner === client.member && ["waiting", "running", "idle"].includes(run.state),
  );
  const same = open.find(({ id }) => id.startsWith(`${digest}-`));
  for (const { id } of open) if (id !== same?.id) await client.cancel(id, { signal });
  return same ?? client.submit({ ...request, id: `${digest}-${randomBytes(3).toString("hex")}` }, { signal });
}

/** Waits until a control run takes steps. Its first agent reports from then on. */
async function started(client: RegistryClient, submitted: Run, interrupted: AbortSignal): Promise<Run> {
  let [run, told] = [submitted, ""];
  while (!run.progress && !run.failure && run.endedAt === undefined) {
    if (run.waitingFor && run.waitingFor !== told) note(run.waitingFor);
    told = run.waitingFor ?? told;
    await pause(START_POLL_MS, interrupted);
    run = await (interrupted.aborted ? client.cancel(run.id) : client.run(run.id));
  }
  if (run.failure) throw new (run.failure.kind === "refused" ? InputError : Error)(run.failure.message);
  if (run.endedAt !== undefined) throw new Error(`run ${run.id} ended before it took a step`);
  note(`Run ${run.id} takes steps at its hosts, until \`cancel\``);
  return run;
}

export async function submit(files: string[], flags: SubmitFlags, interrupted: AbortSignal): Promise<void> {
  const { request, views } = await requestOf(files, flags);
  const retryMs = parseDuration(flags.waitForRegistry ?? "10s", ["--wait-for-registry"]);
  const { timeoutMs } = request.settings as Settings;
  const impatient = await clientFor(flags, {
    timeoutMs,
    retryMs,
    onOutage: (error) => note(`${error.message}; trying for ${retryMs / 1000} s (--wait-for-registry)`),
  });
  if (files.length === 0 && flags.grid === undefined && flags.model && !request.model)
    Object.assign(
      request,
      await (await import("./sites.ts")).prepareSites(impatient, loadFlags(flags), request, interrupted),
    );
  const unsent = (error: unknown): never => {
    throw interrupted.aborted ? new Error("interrupted before the registry confirmed the run") : error;
  };
  if (flags.detach || flags.control) {
    let run = await impatient.submit(request, { signal: interrupted }).catch(unsent);
    if (!flags.detach) run = await started(impatient, run, interrupted);
    if (flags.json) printJson(run);
    else print([run.id]);
    return;
  }

  const [cancel, leave] = [new AbortController(), new AbortController()];
  whenAborted(interrupted, () => (interrupted.reason === "SIGTERM" ? leave : cancel).abort());
  let run: Run | undefined;
  let looping = false;

  async function attempt(control: RunControl, keepReport?: KeepReport): Promise<Result> {
    const onOutage = (error: Error): void => control.onNotice?.(`${error.message}; waiting for it to return`);
    // A loop outlasts any outage. Its time limit is that of each revision.
    const limit = looping ? undefined : timeoutMs;
    const client = await clientFor(flags, { retryMs: Number.POSITIVE_INFINITY, timeoutMs: limit, onOutage });
    const starting =
      looping && flags.name !== undefined
        ? takeOver(client, request, interrupted)
        : (looping ? client : impatient).submit(request, { signal: interrupted });
    run = await starting.catch(unsent);
    const { id } = run;
    control.onNotice?.(`Run ${id} on ${client.url}`);
    const onChange = (changed: Run): void => {
      run = changed;
    };
    const close = async (): Promise<void> => {
      const isOurs = control.scenario && !flags.open && !interrupted.aborted;
      if (isOurs) await impatient.cancel(id).catch(() => control.onNotice?.(`Run ${id} could not be closed`));
    };
    const result = await follow(client, id, { ...control, abandon: leave.signal, views, onChange }).finally(close);
    await keepReport?.(await reportOfRun(impatient, id, result));
    return result;
  }

  async function persist(control: RunControl, keepReport?: KeepReport): Promise<Result> {
    looping = control.loop ?? control.scenario?.loop ?? false;
    for (;;) {
      try {
        return await attempt(control, keepReport);
      } catch (error) {
        // The registry has lost the run, or the run has ended and takes no more updates.
        const isGone = error instanceof ServiceError && [404, 409].includes(error.statusCode);
        if (!looping || !isGone || !run) throw error;
        control.onNotice?.(`${error.message}; starting a new run`);
        await pause(RESTART_PAUSE_MS, interrupted);
      }
    }
  }

  try {
    const where = (): string => `on ${counted(run?.hosts.length ?? 0, "host")}`;
    await conduct(flags, { signal: cancel.signal, views: views ?? request.problem, where, run: persist });
    if (flags.open && !interrupted.aborted) note(`Run ${run?.id} stays open for \`proxmesh update\`, until \`cancel\``);
  } catch (error) {
    if (!leave.signal.aborted) throw error;
    if (run) note(`Run ${run.id} goes on at ${impatient.url}`);
    // Being stopped is the only way for a loop to end.
    process.exitCode = looping ? 0 : 1;
  }
}
