import { gzipSync } from "node:zlib";
import { parseDocument, stringify, type YAMLMap, type YAMLSeq } from "yaml";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import {
  CLIENT_VARIABLES,
  PART_FILE,
  PLUGIN_FOLDER,
  PORT,
  SCENARIO_FILE,
  SERVICE_VARIABLES,
  TOKEN_FILES,
} from "./container.ts";
import { GRAFANA, PROMETHEUS } from "./monitoring.ts";
import { type Files, packageFolder } from "./package-files.ts";
import { agentArguments, literal, playerArguments, type Stack } from "./stack.ts";
import { type Manifest, type Mount, podTemplate, service, statefulSet, type Workload } from "./workload.ts";

export interface KubernetesOptions {
  readonly image: string;
  readonly namespace: string;
}

export const TOKENS_MANIFEST = "1-tokens.yaml";

/** The most that Kubernetes stores in a Secret or a ConfigMap. */
const MOST_BYTES = 2 ** 20;
const OUR_USER = 1000;

type Tokens = Record<keyof typeof TOKEN_FILES, string>;

function tokenMount(tokens: Tokens, key: keyof Tokens): Mount {
  return { secret: "tokens", key, at: TOKEN_FILES[key], content: tokens[key] };
}

/** A large file is stored with gzip, which every reader of ours undoes. */
function secretFile(name: string, text: string, what: string, advice: string): Manifest {
  const head = { apiVersion: "v1", kind: "Secret", metadata: { name } };
  if (Buffer.byteLength(text) < MOST_BYTES / 16) return { ...head, stringData: { file: text } };
  const packed = gzipSync(text);
  if (packed.length >= MOST_BYTES) {
    const size = (packed.length / MOST_BYTES).toFixed(1);
    throw new InputError(`${what} takes ${size} MiB compressed, and a Kubernetes Secret holds 1 MiB; ${advice}`);
  }
  return { ...head, data: { file: packed.toString("base64") } };
}

function configMap(name: string, data: Record<string, string>): Manifest {
  return { apiVersion: "v1", kind: "ConfigMap", metadata: { name }, data };
}

function server(name: string, image: string, tokens: Tokens, args: string[], mounts: Mount[]): Workload {
  return {
    name,
    image,
    user: OUR_USER,
    args,
    variables: SERVICE_VARIABLES,
    mounts: [tokenMount(tokens, "full"), tokenMount(tokens, "read"), ...mounts],
    serves: { port: PORT, livePath: "/healthz", readyPath: "/readyz", data: SERVICE_VARIABLES.PROXMESH_DATA },
    memoryMiB: 1024,
  };
}

function pluginMounts({ plugins }: Stack): Mount[] {
  return plugins.size > 0 ? [{ configMap: "plugins", at: PLUGIN_FOLDER, content: [...plugins] }] : [];
}

function agents(stack: Stack, { image, namespace }: KubernetesOptions, tokens: Tokens): Manifest[] {
  const hosts = stack.agents.flatMap((agent) => {
    const { name, service: host, part } = agent;
    const args = agentArguments(stack, agent, `${host}-0.agents.${namespace}.svc`);
    const mounts = [{ secret: host, key: "file", at: PART_FILE, content: part }, ...pluginMounts(stack)];
    const workload: Workload = {
      ...server(host, image, tokens, args, mounts),
      component: "agents",
      // Numbers as text, then as arrays, then in the factorisations.
      memoryMiB: 1024 + Math.ceil((40 * part.length) / MOST_BYTES),
    };
    return [secretFile(host, part, `the part of ${name}`, "cut the problem into more agents"), statefulSet(workload)];
  });
  const plugins = stack.plugins.size > 0 ? [configMap("plugins", Object.fromEntries(stack.plugins))] : [];
  return [service("agents", PORT), ...plugins, ...hosts];
}

function player(stack: Stack, { image }: KubernetesOptions, tokens: Tokens): Manifest[] {
  const { scenario, loop } = stack;
  const { metadata, spec } = podTemplate({
    name: "player",
    image,
    user: OUR_USER,
    args: playerArguments(stack, literal),
    variables: CLIENT_VARIABLES,
    mounts: [
      tokenMount(tokens, "full"),
      ...(scenario ? [{ secret: "scenario", key: "file", at: SCENARIO_FILE, content: scenario }] : []),
      ...pluginMounts(stack),
    ],
    memoryMiB: 512,
  });
  const files = scenario ? [secretFile("scenario", scenario, "the scenario", "give it fewer steps")] : [];
  const head = { metadata: { name: "player" } };
  if (loop) {
    // Two players at once would each make every update.
    const one = { replicas: 1, strategy: { type: "Recreate" }, selector: { matchLabels: metadata.labels } };
    return [
      ...files,
      { apiVersion: "apps/v1", kind: "Deployment", ...head, spec: { ...one, template: { metadata, spec } } },
    ];
  }
  // Status 1 is an answer other than `solved`, and 2 is bad input: another try would change neither.
  const podFailurePolicy = { rules: [{ action: "FailJob", onExitCodes: { operator: "In", values: [1, 2] } }] };
  const template = { metadata, spec: { ...spec, restartPolicy: "Never" } };
  return [...files, { apiVersion: "batch/v1", kind: "Job", ...head, spec: { podFailurePolicy, template } }];
}

function withoutChaosJob(config: string): string {
  const document = parseDocument(config);
  const jobs = document.get("scrape_configs") as YAMLSeq<YAMLMap>;
  jobs.items = jobs.items.filter((job) => job.get("job_name") !== "proxmesh-chaos");
  return document.toString();
}

function tool(name: string, about: typeof PROMETHEUS | typeof GRAFANA, more: Partial<Workload>): Manifest[] {
  const folders = Object.entries(about.folders).map(([folder, at]) => {
    const files = [...packageFolder(folder)].map(([file, bytes]) => [
      file,
      file === "prometheus.yml" && about === PROMETHEUS ? withoutChaosJob(String(bytes)) : String(bytes),
    ]);
    return { configMap: folder.split("/").slice(1).join("-"), at, content: Object.fromEntries(files) };
  });
  const { image, user, port, readyPath, data } = about;
  const workload = {
    ...{ name, image, user, memoryMiB: 1024, ...more },
    serves: { port, livePath: readyPath, readyPath, data },
    mounts: [...folders, ...(more.mounts ?? [])],
  };
  return [
    ...folders.map((folder) => configMap(folder.configMap, folder.content)),
    service(name, port),
    statefulSet(workload),
  ];
}

function manifestText(namespace: string, manifests: readonly Manifest[]): string {
  const documents = manifests.map((manifest) => {
    const metadata = manifest.kind === "Namespace" ? manifest.metadata : { ...manifest.metadata, namespace };
    // kubectl reads YAML 1.1, in which a bare `no` is false.
    return stringify({ ...manifest, metadata }, { version: "1.1", aliasDuplicateObjects: false, lineWidth: 0 });
  });
  return `# Written by \`proxmesh deploy kubernetes\`, which overwrites any change.\n${documents.join("---\n")}`;
}

/** By file name, which gives the order in which `kubectl apply` takes them. */
export function kubernetesFiles(stack: Stack, options: KubernetesOptions, tokens: Tokens): Files {
  const { namespace, image } = options;
  const groups: Record<string, Manifest[]> = {
    "0-namespace.yaml": [{ apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } }],
    [TOKENS_MANIFEST]: [{ apiVersion: "v1", kind: "Secret", metadata: { name: "tokens" }, stringData: tokens }],
    "2-registry.yaml": [service("registry", PORT), statefulSet(server("registry", image, tokens, ["registry"], []))],
    "3-agents.yaml": agents(stack, options, tokens),
    "4-player.yaml": player(stack, options, tokens),
    "5-monitoring.yaml": [
      ...tool("prometheus", PROMETHEUS, { args: [...PROMETHEUS.arguments], mounts: [tokenMount(tokens, "read")] }),
      ...tool("grafana", GRAFANA, { variables: GRAFANA.variables }),
    ],
  };
  return new Map(Object.entries(groups).map(([file, manifests]) => [file, manifestText(namespace, manifests)]));
}
