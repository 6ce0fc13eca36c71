// The package's public interface. docs/library.md describes it.
import { loadProblem as readProblem } from "../formats/load.ts";
import type { LoadOptions as FileOptions } from "../formats/load-options.ts";
import { loadPlugins } from "../formats/plugins.ts";
import type { AgentOptions, AgentService, RegistryOptions, Service } from "../services/common/options.ts";
import { type ClientOptions, RegistryClient } from "../services/common/registry-client.ts";
import type { Verification } from "../shared/engine/verification/verify.ts";
import type { PartDocument } from "../shared/problem/documents/part-document.ts";
import { splitProblem as cutProblem } from "../shared/problem/documents/part-document.ts";
import { parseScenario } from "../shared/problem/documents/scenario.ts";
import { type Problem, parseProblem } from "../shared/problem/documents/schema.ts";
import { resolveSettings } from "../shared/problem/documents/solver-options.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import type { Result } from "../shared/protocol/result.ts";
import { LocalHosts } from "./hosts.ts";
import type { Job, SimulateOptions, SolveOptions } from "./options.ts";

export type { MethodDefinition } from "../formats/plugins.ts";
export { readScenarioFile as loadScenario } from "../formats/update-file.ts";
export type { FunctionDefinition } from "../shared/functions/plug-in/definition.ts";
export type { Scenario } from "../shared/problem/documents/scenario.ts";
export type { Agent, ConstraintData as Constraint, CostData as Cost } from "../shared/problem/documents/schema.ts";
export type { Update } from "../shared/problem/documents/update.ts";
export type { Data, VariableData as Variable } from "../shared/problem/syntax/formulas.ts";
export type { Run } from "../shared/protocol/api.ts";
export type { Progress, Status } from "../shared/protocol/share.ts";
export type { StepReply, StepRequest } from "../shared/protocol/step.ts";
export type {
  AgentOptions,
  AgentService,
  ClientOptions,
  PartDocument as Part,
  Problem,
  RegistryOptions,
  Result,
  Service,
  SimulateOptions,
  SolveOptions,
  Verification,
};
export { InputError };

export interface LoadOptions extends FileOptions {
  /** Paths of modules with the functions that the problem names. */
  readonly plugins?: readonly string[];
}

/** `tol` is the result's own by default. */
export type VerifyOptions = Pick<SimulateOptions, "tol" | "plugins">;

export type Client = Pick<
  RegistryClient,
  "url" | "submit" | "wait" | "update" | "cancel" | "run" | "runs" | "result" | "hosts" | "close"
>;

/** Reads a problem file, a MATPOWER case or, with `model`, a table or one table for each agent. */
export async function loadProblem(files: string | readonly string[], options: LoadOptions = {}): Promise<Problem> {
  const { plugins, ...rest } = options;
  await loadPlugins(plugins);
  return readProblem([files].flat(), rest);
}

/** One private part for each agent, for `startAgent`. `seed` fixes links of the shape `random`. */
export function splitProblem(problem: Problem, options: { readonly seed?: number } = {}): PartDocument[] {
  return cutProblem(parseProblem(problem, { foreignFunctions: true }), options.seed ?? problem.solver?.seed);
}

async function jobOf(written: Problem, options: SolveOptions): Promise<Job> {
  const { plugins, signal, scenario, loop, onProgress, onResult, onRefusal, onNotice, ...solver } = options;
  if (typeof written === "string") throw new InputError(`a problem is an object; read ${written} with loadProblem`);
  await loadPlugins(plugins);
  if (scenario) parseScenario(scenario);
  const problem = parseProblem(written);
  const settings = resolveSettings(problem.solver, solver);
  if (settings.control) throw new InputError("a control run has no result; submit it to hosts, and step them");
  return { problem, settings };
}

/**
 * Solves over real sockets, between host processes that it starts on this machine and stops again. Every ending of a
 * run resolves, so look at `status`. Bad input rejects with an InputError.
 */
export async function solve(problem: Problem, options: SolveOptions = {}): Promise<Result> {
  const hosts = new LocalHosts(options.processes);
  try {
    const [job, { solveJob }] = await Promise.all([jobOf(problem, options), import("./solve.ts")]);
    return await solveJob(job, hosts, options);
  } finally {
    await hosts.stop();
  }
}

/** As `solve`, but in this process, on a virtual clock and network. One seed gives one result. */
export async function simulate(problem: Problem, options: SimulateOptions = {}): Promise<Result> {
  const [job, { simulateJob }] = await Promise.all([jobOf(problem, options), import("./simulate.ts")]);
  return simulateJob(job, options);
}

/**
 * Checks a result against its problem with no solver and no network. What is not proved resolves, so look at `verified`. A result
 * with no certificate, or one of another shape, rejects with an InputError.
 */
export async function verify(problem: Problem, result: Result, options: VerifyOptions = {}): Promise<Verification> {
  const { parseCertified, verifyResult } = await import("../shared/engine/verification/verify.ts");
  const { tol, plugins } = options;
  return verifyResult((await jobOf(problem, { plugins })).problem, parseCertified(result), { tol });
}

export async function startRegistry(options: RegistryOptions = {}): Promise<Service> {
  return (await import("../services/registry/server.ts")).startRegistry(options);
}

/** Starts a host in this process. It resolves once it listens; `registered` tells when the registry knows it. */
export async function startAgent(options: AgentOptions): Promise<AgentService> {
  return (await import("../services/agent/server.ts")).startAgent(options);
}

/** A client of the registry at this URL. Nothing is sent before its first call. */
export function connect(url: string, options: ClientOptions = {}): Client {
  return new RegistryClient(url, options);
}
