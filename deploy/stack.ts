// What a stack is made of, whether Compose or Kubernetes runs it.
import { createHash } from "node:crypto";
import { basename } from "node:path";
import { partFiles } from "../formats/part-file.ts";
import { topologyOf } from "../shared/engine/topology.ts";
import { prepareRun } from "../shared/methods/prepare-run.ts";
import type { Scenario } from "../shared/problem/documents/scenario.ts";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { type Faults, type Settings, settingsSchema } from "../shared/problem/parts/settings.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { PART_FILE, PLUGIN_FOLDER, PORT, SCENARIO_FILE } from "./container.ts";
import { privateScenario } from "./private-scenario.ts";
import { type Roster, type StackAgent, serviceNames } from "./roster.ts";

const MOST_AGENTS = 250;

/** By this a restarted player finds its run, and so does `proxmesh result`. */
const RUN_NAME = "stack";

export interface StackRequest {
  readonly problem: Problem;
  readonly settings: Settings;
  readonly scenario?: Scenario;
  readonly loop?: boolean;
  readonly plugins?: readonly { readonly path: string; readonly text: string }[];
}

export interface Stack {
  readonly agents: readonly (StackAgent & { readonly part: string })[];
  readonly settings: Settings;
  /** The text of the player's scenario. */
  readonly scenario?: string;
  readonly loop: boolean;
  /** Their text, by file name. */
  readonly plugins: ReadonlyMap<string, string>;
}

/** JSON with a line for each entry of the one long list, which keeps a change readable in a diff. */
function jsonLines<Key extends string>(document: Record<Key, readonly unknown[]>, key: Key): string {
  const { [key]: list, ...rest } = document;
  const head = JSON.stringify({ ...rest, [key]: [] }).slice(0, -"]}".length);
  return `${head}\n${list.map((entry) => JSON.stringify(entry)).join(",\n")}\n]}\n`;
}

/** Refuses here, with an InputError, whatever the stack would refuse once it is up. */
export function planStack({ problem, settings, scenario, loop, plugins = [] }: StackRequest): Stack {
  const count = Object.keys(problem.agents).length;
  if (count > MOST_AGENTS) {
    throw new InputError(
      `a stack has a container for each agent, at most ${MOST_AGENTS}, and this problem has ${count}; ` +
        "--agents N cuts a grid or a table into fewer",
    );
  }
  if (loop && !scenario) throw new InputError("--loop needs --scenario FILE");
  const run = prepareRun(problem, settings);
  const { neighbours, bridges } = topologyOf(run.plan);
  // Hosts with private parts take interior-point only by name, and no other method takes non-convex equations.
  const isNonconvex = run.parts.some(({ terms }) => terms.some(({ fn }) => fn.nonlinear));
  const parts = partFiles(problem, settings.seed);
  const services = serviceNames(parts.map(({ agent }) => agent));
  const agents = parts.map(({ agent, text }, k) => ({
    name: agent,
    service: services[k],
    neighbours: [...neighbours[k].map(({ name }) => name), ...bridges[k].map((other) => parts[other].agent)],
    part: text,
  }));
  const fileName = (path: string, k: number): string => `${k + 1}-${basename(path).replace(/[^\w.-]/g, "")}`;
  return {
    agents,
    settings: isNonconvex ? { ...settings, method: "interior-point" } : settings,
    scenario: scenario && jsonLines(privateScenario(problem, scenario, settings.seed), "steps"),
    loop: loop ?? scenario?.loop ?? false,
    plugins: new Map(plugins.map(({ path, text }, k) => [fileName(path, k), text])),
  };
}

export function rosterText({ agents }: Stack): string {
  const roster: Roster = { version: 1, agents: agents.map(({ part: _, ...stackAgent }) => stackAgent) };
  return jsonLines(roster, "agents");
}

function faultsText({ delayMs, jitterMs, loss, repeat, reorder, cuts, slow }: Faults): string {
  return [
    `delay=${delayMs}ms,jitter=${jitterMs}ms,loss=${loss},repeat=${repeat},reorder=${reorder}`,
    ...cuts.map(
      ({ between, fromMs, untilMs }) => `cut=${between.join(":")}@${fromMs}ms${untilMs ? `-${untilMs}ms` : ""}`,
    ),
    ...slow.map(({ agent, paceMs }) => `slow=${agent}:${paceMs}ms`),
  ].join(",");
}

function pluginFlags({ plugins }: Stack): [string, string][] {
  return [...plugins.keys()].map((file) => ["plugin", `${PLUGIN_FOLDER}/${file}`]);
}

const maskedFlag = ({ settings }: Stack): string[] => (settings.masked ? ["--masked"] : []);

/** `text` may guard a value against a platform's substitutions, or offer it as a variable. */
export type FlagText = (value: string, flag: string) => string;

function written(flags: readonly (readonly [string, string | number])[], text: FlagText): string[] {
  return flags.map(([flag, value]) => `--${flag}=${text(String(value), flag)}`);
}

/** The arguments of `proxmesh` for the container that starts the run and plays its scenario. */
export function playerArguments(stack: Stack, text: FlagText): string[] {
  const { settings } = stack;
  const defaults = settingsSchema.parse({});
  const unusual = (flag: string, key: keyof Settings, unit = ""): [string, string][] =>
    settings[key] === defaults[key] ? [] : [[flag, `${settings[key]}${unit}`]];
  const flags: [string, string | number][] = [
    ["name", RUN_NAME],
    // Containers start in any order in a cluster and after a reboot, and a player that gives up is not always run again.
    ["wait-for-registry", "24h"],
    ["method", settings.method],
    ["staleness", settings.staleness],
    ["pace", `${settings.paceMs}ms`],
    ...unusual("tol", "tol"),
    ...unusual("max-rounds", "maxRounds"),
    ...unusual("timeout", "timeoutMs", "ms"),
    ...unusual("steps", "steps"),
    ...unusual("seed", "seed"),
    ...unusual("disconnect-after", "disconnectAfterMs", "ms"),
    ...Object.entries(settings.set).map(([key, value]): [string, string] => ["set", `${key}=${value}`]),
    ...pluginFlags(stack),
  ];
  if (settings.faults) flags.push(["faults", faultsText(settings.faults)]);
  if (stack.scenario) flags.push(["scenario", SCENARIO_FILE]);
  const loop = stack.scenario ? [stack.loop ? "--loop" : "--no-loop"] : [];
  return ["submit", ...written(flags, text), ...maskedFlag(stack), ...loop];
}

/** The arguments of `proxmesh` for one agent's host, which others reach under `hostname`. */
export function agentArguments(stack: Stack, { service }: StackAgent, hostname: string): string[] {
  const flags: [string, string][] = [
    ["name", service],
    ["advertise", `http://${hostname}:${PORT}`],
    ["part", PART_FILE],
    ...pluginFlags(stack),
  ];
  return ["agent", ...written(flags, (value) => value), ...maskedFlag(stack)];
}

/** A container reads its files once. With this in its description, it is replaced when they change. */
export function digest(...contents: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(contents)).digest("hex").slice(0, 16);
}

/** Compose and Kubernetes both read `$$` as a plain dollar. */
export function literal(text: string): string {
  return text.split("$").join("$$");
}
