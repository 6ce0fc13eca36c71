// Puts a stack on disk.
import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { parse } from "yaml";
import * as z from "zod";
import { recordOutput } from "../formats/file-ledger.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { COMPOSE_HEADING, composeText } from "./compose.ts";
import { kubernetesFiles, TOKENS_MANIFEST } from "./kubernetes.ts";
import { GRAFANA, PROMETHEUS } from "./monitoring.ts";
import { type Files, imageFiles, imageName, packageFolder, within } from "./package-files.ts";
import { parseRoster, type Roster } from "./roster.ts";
import { rosterText, type Stack } from "./stack.ts";
import { newToken } from "./tokens.ts";

const COPY = "proxmesh";
const MANIFESTS = "manifests";

export interface ComposeTarget {
  readonly out: string;
  readonly image?: string;
  /** A checkout to build from and to take the dashboards from, in place of a copy of this package. */
  readonly source?: string;
  readonly composeFile?: string;
}

export interface KubernetesTarget {
  readonly out: string;
  readonly image?: string;
  readonly namespace: string;
}

function rosterIn(out: string): Roster | undefined {
  try {
    return parseRoster(JSON.parse(readFileSync(join(out, "stack.json"), "utf8")));
  } catch {
    return undefined;
  }
}

/** Containers run as other users, who must be able to read what is mounted whatever the umask. */
function write(path: string, content: string | Uint8Array, mode: number): void {
  if (!existsSync(dirname(path))) makeFolder(dirname(path));
  writeFileSync(path, content, { mode });
  chmodSync(path, mode);
}

function makeFolder(path: string): void {
  if (!existsSync(dirname(path))) makeFolder(dirname(path));
  mkdirSync(path);
  chmodSync(path, 0o755);
}

/** Writes over an earlier stack, and over nothing else. Files change in place, as running containers may mount them. */
function writeStack(out: string, stack: Stack, files: Files, mode: (path: string) => number): void {
  const all: Files = new Map([["stack.json", rosterText(stack)], ...files]);
  const earlier = rosterIn(out);
  const left =
    earlier?.agents
      .filter(({ service }) => !stack.agents.some((agent) => agent.service === service))
      .map(({ service }) => `parts/${service}.yaml`) ?? [];
  for (const path of [...all.keys(), ...left]) recordOutput("--out", join(out, path));
  if (earlier) {
    for (const path of left) rmSync(join(out, path), { force: true });
  } else {
    const taken = [...new Set([...all.keys()].map((path) => path.split("/")[0]))].find((name) =>
      existsSync(join(out, name)),
    );
    if (taken) throw new InputError(`--out ${out}: ${taken} is there and is no part of a stack; choose another folder`);
  }
  for (const [path, content] of all) write(join(out, path), content, mode(path));
}

function requireImageName(image: string | undefined): void {
  if (image !== undefined && !/^[a-z0-9][\w.:/@-]*$/i.test(image)) {
    throw new InputError(`--image ${image}: expected a name such as registry.example.com/proxmesh:1`);
  }
}

/** Returns the path of the Compose file. */
export function writeCompose(stack: Stack, { out, image, source, composeFile }: ComposeTarget): string {
  requireImageName(image);
  const file = composeFile ?? join(out, "docker-compose.yml");
  recordOutput(composeFile === undefined ? "--out" : "--compose-file", file);
  if (existsSync(file) && !readFileSync(file, "utf8").startsWith(COMPOSE_HEADING)) {
    throw new InputError(`${file} is there and proxmesh did not write it; move it, or choose another folder`);
  }
  if (source !== undefined && !["Dockerfile", "deploy/prometheus"].every((name) => existsSync(join(source, name)))) {
    throw new InputError(`--source ${source}: this is no checkout of proxmesh`);
  }
  const fromFile = (path: string): string => {
    const way = relative(dirname(resolve(file)), resolve(path)).replaceAll(sep, "/");
    if (way.includes(":") || isAbsolute(way))
      throw new InputError(`Compose cannot mount ${path}, whose path has a colon`);
    return way === "" ? "." : /^\.\.(\/|$)/.test(way) ? way : `./${way}`;
  };
  const layout = { stack: fromFile(out), source: fromFile(source ?? join(out, COPY)) };
  const text = composeText(stack, { ...layout, image: image ?? imageName(), build: image === undefined });

  const configuration = Object.keys({ ...PROMETHEUS.folders, ...GRAFANA.folders });
  const copied = [
    ...(image === undefined && source === undefined ? imageFiles() : []),
    ...(source === undefined ? configuration.flatMap((folder) => [...within(folder, packageFolder(folder))]) : []),
  ];
  const files: Files = new Map([
    ...stack.agents.map(({ service, part }) => [`parts/${service}.yaml`, part] as const),
    ...(stack.scenario ? [["scenario.json", stack.scenario] as const] : []),
    ...within("plugins", stack.plugins),
    ...within(COPY, new Map(copied)),
  ]);
  writeStack(out, stack, files, () => 0o644);
  write(file, text, 0o644);
  return file;
}

/** A second writing keeps the tokens, which running pods hold. */
function tokensOf(path: string): { full: string; read: string } {
  if (!existsSync(path)) return { full: newToken(), read: newToken() };
  try {
    const shape = z.object({ stringData: z.object({ full: z.string(), read: z.string() }) });
    return shape.parse(parse(readFileSync(path, "utf8"))).stringData;
  } catch {
    throw new InputError(`${path} does not hold the two tokens; remove it, and new ones are made`);
  }
}

/** Returns the folder of the manifests, the image that they name and its build context. */
export function writeKubernetes(
  stack: Stack,
  target: KubernetesTarget,
): Record<"manifests" | "image" | "context", string> {
  const { out, namespace, image = imageName() } = target;
  requireImageName(image);
  if (!/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/.test(namespace)) {
    throw new InputError(`--namespace ${namespace}: expected up to 63 small letters, digits and inner dashes`);
  }
  const tokens = tokensOf(join(out, MANIFESTS, TOKENS_MANIFEST));
  const files: Files = new Map([
    ...within(MANIFESTS, kubernetesFiles(stack, { image, namespace }, tokens)),
    [`${MANIFESTS}/.gitignore`, `${TOKENS_MANIFEST}\n`],
    ...within(COPY, imageFiles()),
  ]);
  // The manifests hold the tokens and the private parts.
  writeStack(out, stack, files, (path) => (path.startsWith(`${MANIFESTS}/`) ? 0o600 : 0o644));
  return { manifests: join(out, MANIFESTS), image, context: join(out, COPY) };
}
