// One problem under several methods, each on the virtual network with the same settings.
import { setImmediate } from "node:timers/promises";
import { applicability, findMethod, parseOptions } from "../shared/methods/catalogue.ts";
import { partsAsWritten, prepareRun } from "../shared/methods/prepare-run.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import type { Progress, Share } from "../shared/protocol/share.ts";
import { VirtualRun } from "../simulator/virtual-run.ts";
import type { Figure, Findings, Point, Table } from "./experiment.ts";
import { type Gauge, watchRounds } from "./trace.ts";

export interface CompareOptions {
  /** By default, all that apply. */
  readonly methods?: readonly string[];
  /** Cancels the run under way, and leaves out the rest. */
  readonly signal?: AbortSignal;
  readonly onStep?: (step: string) => void;
  readonly onProgress?: (progress: Progress) => void;
}

export interface Comparison extends Findings {
  readonly solved: number;
}

interface Sample {
  readonly round: number;
  readonly error: number;
  readonly bytes: number;
  readonly virtualSeconds: number;
  readonly realSeconds: number;
}

interface Outcome {
  readonly method: string;
  readonly shares: readonly Share[];
  readonly samples: readonly Sample[];
  /** Round and the larger residual, at each check. */
  readonly residuals: readonly Point[];
  readonly realSeconds: number;
}

/** Without a limit, one slow method would hold up the whole table. */
const DEFAULT_MAX_ROUNDS = 100_000;
const REFERENCE_TOL = 1e-9;
/** Each sampled round is at least this many times the last, which is finer than a log axis shows. */
const SAMPLE_RATIO = 1.004;
const SLICE_MS = 30;
/** The top of the plot, so that a wild start or a blow-up does not flatten the other lines. */
const CEILING = 100;

export async function compare(problem: Problem, given: Settings, options: CompareOptions = {}): Promise<Comparison> {
  const settings = { ...given, maxRounds: given.maxRounds ?? DEFAULT_MAX_ROUNDS };
  const { methods, leftOut } = chooseMethods(problem, settings, options.methods);
  const { sets, notes: setNotes } = shareOut(settings.set, methods);
  // Every refusal comes before the first run.
  const runs = methods.map((method, m) => prepareRun(problem, { ...settings, method, set: sets[m] }));

  options.onStep?.("the reference");
  const tol = settings.tol > 0 ? Math.min(REFERENCE_TOL, settings.tol) : REFERENCE_TOL;
  const plain = {
    method: chooseMethods(problem, settings, undefined).methods.includes("admm") ? "admm" : "interior-point",
    set: {},
    steps: "proved",
    faults: undefined,
    paceMs: 0,
    timeoutMs: undefined,
  } as const;
  const maxRounds = Math.max(settings.maxRounds, DEFAULT_MAX_ROUNDS);
  const reference = await observe(prepareRun(problem, { ...settings, ...plain, tol, maxRounds }), undefined, options);
  const gauge = gaugeOf(reference.shares, settings);

  const outcomes: Outcome[] = [];
  for (const run of runs) {
    if (options.signal?.aborted) break;
    options.onStep?.(run.plan.settings.method);
    outcomes.push(await observe(run, gauge, options));
  }
  const isTimed = settings.faults !== undefined || settings.paceMs > 0;
  return {
    tables: [tabulate(outcomes, gauge, isTimed)],
    figures: [draw(outcomes, gauge !== undefined, isTimed)],
    notes: [
      describeReference(reference, gauge !== undefined),
      "Real seconds are this machine's time to simulate all agents in one thread, with the measuring.",
      isTimed
        ? "Virtual seconds are the simulated network's delays and waits; computing counts as free. The table leaves out the set-up."
        : "There are no virtual seconds, as the network has no delay. Give it one with --faults delay=5ms.",
      ...setNotes,
      ...gatherRemarks(outcomes),
      ...(leftOut.length > 0 ? [`These do not apply, and \`proxmesh check\` says why: ${leftOut.join(", ")}.`] : []),
    ],
    solved: outcomes.filter(({ shares }) => shares[0].status === "solved").length,
  };
}

function chooseMethods(
  problem: Problem,
  settings: Settings,
  asked: readonly string[] | undefined,
): { methods: string[]; leftOut: string[] } {
  if (asked) return { methods: [...new Set(asked.map((name) => findMethod(name).name))], leftOut: [] };
  const neutral = { ...settings, method: "auto", set: {} };
  const run = prepareRun(problem, neutral);
  const all = applicability(partsAsWritten(problem, run), run.plan.shared, neutral);
  return {
    methods: all.flatMap(({ method, reason }) => (reason ? [] : method)),
    leftOut: all.flatMap(({ method, reason }) => (reason ? method : [])),
  };
}

/** Gives each `--set` entry to the methods that accept it. */
function shareOut(set: Settings["set"], methods: readonly string[]): { sets: Settings["set"][]; notes: string[] } {
  const entries = Object.entries(set).map(([key, value]) => {
    const takers = methods.filter((method) => findMethod(method).options.safeParse({ [key]: value }).success);
    if (takers.length === 0 && methods.length === 1) parseOptions(findMethod(methods[0]), { set });
    if (takers.length === 0) throw new InputError(`--set ${key}=${value}: none of ${methods.join(", ")} accepts this`);
    return { key, value, takers };
  });
  return {
    sets: methods.map((method) =>
      Object.fromEntries(entries.flatMap(({ key, value, takers }) => (takers.includes(method) ? [[key, value]] : []))),
    ),
    notes: entries.map(({ key, value, takers }) => `--set ${key}=${value} went to ${takers.join(", ")}.`),
  };
}

async function observe(
  prepared: ReturnType<typeof prepareRun>,
  gauge: Gauge | undefined,
  { signal, onProgress }: CompareOptions,
): Promise<Outcome> {
  const { plan } = prepared;
  const samples: Sample[] = [];
  const residuals: Point[] = [];
  const startedAt = performance.now();
  const elapsed = (): number => (performance.now() - startedAt) / 1000;
  const watch =
    gauge &&
    watchRounds(plan.agents.length, gauge, (round, error) => {
      samples.push({ round, error, bytes: run.counters.bytes, virtualSeconds: run.now / 1000, realSeconds: elapsed() });
    });
  const rung = (round: number): number => Math.floor(Math.log(round) / Math.log(SAMPLE_RATIO));
  const run: VirtualRun = new VirtualRun(prepared, {
    onRound: (agent, round, x) => {
      if (watch && rung(round) > rung(round - 1)) watch(agent, round, x);
    },
    onProgress: (progress) => {
      const { primal, dual } = progress.residuals;
      residuals.push([progress.round, Math.max(primal ?? Number.NaN, dual ?? Number.NaN)]);
      onProgress?.(progress);
    },
  });
  for (let isStopped = false; ; await setImmediate()) {
    if (signal?.aborted && !isStopped) run.stop("cancelled");
    isStopped = signal?.aborted ?? false;
    const until = performance.now() + SLICE_MS;
    const shares = run.advance(Number.POSITIVE_INFINITY, () => performance.now() >= until);
    if (shares) return { method: plan.settings.method, shares, samples, residuals, realSeconds: elapsed() };
  }
}

/** The distance to the reference, if that run came close enough to an optimum to judge the others by. */
function gaugeOf(reference: readonly Share[], { tol }: Settings): Gauge | undefined {
  const [{ status, residuals }] = reference;
  const residual = Math.max(residuals.primal ?? 1, residuals.dual ?? 1);
  if (status !== "solved" && !(status === "limit" && residual < tol / 10)) return undefined;
  const scale = reference.reduce((most, { x }) => x.reduce((own, value) => Math.max(own, Math.abs(value)), most), 0);
  return {
    error(agent, x) {
      // Of a common vector, only the first agent reports its copy.
      const expected = (reference[agent].x.length > 0 ? reference[agent] : reference[0]).x;
      let error = 0;
      for (let k = 0; k < x.length; k++) error = Math.max(error, Math.abs(x[k] - expected[k]));
      return error / (scale > REFERENCE_TOL ? scale : 1);
    },
  };
}

function describeReference({ method, shares }: Outcome, isUsable: boolean): string {
  const [{ status, residuals }] = shares;
  if (!isUsable) return `No error is given: the reference run, ${method} without faults, ended as ${status}.`;
  const residual = Math.max(residuals.primal ?? 0, residuals.dual ?? 0).toExponential(0);
  return (
    `Error is the largest difference in x from a reference, over its largest entry. The reference is ${method} run to a ` +
    `residual of ${residual}, not a central solve. Where the optimum is not unique, compare objectives.`
  );
}

/** Each text once, after the methods that gave it. */
function gatherRemarks(outcomes: readonly Outcome[]): string[] {
  const givers = new Map<string, string[]>();
  for (const { method, shares } of outcomes) {
    const [{ message, remarks }] = shares;
    for (const text of message ? [message, ...remarks] : remarks)
      givers.set(text, [...(givers.get(text) ?? []), method]);
  }
  return [...givers].map(([text, methods]) => `${methods.join(", ")}: ${text}`);
}

function tabulate(outcomes: readonly Outcome[], gauge: Gauge | undefined, isTimed: boolean): Table {
  const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));
  const rows = outcomes.map(({ method, shares, realSeconds }) => {
    const [{ status, round, seconds, objective, point }] = shares;
    const total = (key: "messages" | "bytes"): number => shares.reduce((sum, { traffic }) => sum + traffic[key], 0);
    const errors = gauge && point ? shares.map(({ x }, agent) => gauge.error(agent, Float64Array.from(x))) : [];
    const error = errors.reduce((most, own) => Math.max(most, own), 0);
    return [
      method,
      status,
      round,
      total("messages"),
      total("bytes"),
      isTimed ? rounded(seconds, 3) : null,
      rounded(realSeconds, 2),
      errors.length > 0 ? rounded(error, 2) : null,
      objective === null ? null : rounded(objective, 10),
    ];
  });
  return {
    name: "compare",
    title: "Methods side by side, on the simulated network",
    columns: ["method", "status", "rounds", "messages", "bytes", "virtual s", "real s", "error", "objective"],
    rows,
  };
}

function draw(outcomes: readonly Outcome[], hasError: boolean, isTimed: boolean): Figure {
  const errorBy = (title: string, xLabel: string, key: keyof Sample): Figure["panels"][number] => ({
    title,
    xLabel,
    series: outcomes.map(({ method, samples }) => ({
      label: method,
      points: samples.map((sample): Point => [sample[key], sample.error]),
    })),
  });
  const errors = [
    errorBy("Error by round", "rounds", "round"),
    errorBy("Error by traffic", "bytes sent", "bytes"),
    isTimed
      ? errorBy("Error by virtual time", "virtual seconds", "virtualSeconds")
      : errorBy("Error by real time", "real seconds of simulating", "realSeconds"),
  ];
  const residuals = outcomes.map(({ method, residuals }) => ({ label: method, points: residuals }));
  const panels = [...(hasError ? errors : []), { title: "The agents' own residual", series: residuals }];
  const isTall = panels.some(({ series }) => series.some(({ points }) => points.some(([, y]) => y > CEILING)));
  return {
    name: "compare",
    title: hasError ? "Convergence by method; error is the distance to a tighter admm run" : "Residuals by method",
    xLabel: "rounds",
    yLabel: hasError ? "relative error or residual" : "relative residual",
    xScale: "log",
    yMax: hasError && isTall ? CEILING : undefined,
    panels,
  };
}
