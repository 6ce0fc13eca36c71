import { readFileSync } from "node:fs";
import type { Command } from "commander";
import type { Stack } from "../deploy/stack.ts";
import type { ComposeTarget, KubernetesTarget } from "../deploy/write.ts";
import { counted } from "../shared/problem/syntax/wording.ts";
import { addProblemFlags, addRunFlags, addScenarioFlags, examples, FILES_HELP, type ScenarioFlags } from "./flags.ts";
import type { InputFlags } from "./input.ts";
import { print } from "./output.ts";
import { requireFolder } from "./output-files.ts";

type StackFlags = InputFlags & ScenarioFlags & { readonly out: string };

export function register(program: Command): void {
  const deploy = program
    .command("deploy")
    .summary("write a Docker Compose or Kubernetes stack for a problem")
    .description(
      "Write a stack: a registry, a container for each agent with only its own part, Prometheus and Grafana.",
    )
    .addHelpText(
      "after",
      examples(
        ["proxmesh deploy compose examples/ieee14.m --agents 4 --out stack", "Four areas on one machine"],
        ["proxmesh deploy kubernetes examples/formation.yaml --out cluster", "Five vehicles on many machines"],
      ),
    );
  const platform = (name: string, summary: string): Command =>
    deploy
      .command(name)
      .summary(summary)
      .argument("<file...>", FILES_HELP)
      .requiredOption("--out <dir>", "the folder for the stack; it is made if missing");

  const compose = platform("compose", "for one machine, with chaos on the links")
    .description("Write DIR/docker-compose.yml and all that it needs. `docker compose up` in DIR builds and starts it.")
    .option("--image <name>", "use this image of proxmesh, and build none")
    .option("--source <dir>", "build from this checkout of proxmesh, and copy nothing of the package")
    .option("--compose-file <file>", "write the Compose file here, and the rest under --out")
    .addHelpText(
      "after",
      examples(
        ["proxmesh deploy compose examples/ieee14.m --agents 4 --out stack", "Solve once at each `up`"],
        [
          "proxmesh deploy compose examples/ieee14.m --scenario examples/ieee14-day.yaml --loop --pace 20ms --out day",
          "A day of load for ever, slowly enough to watch",
        ],
      ),
    )
    .action(writeComposeStack);
  const kubernetes = platform("kubernetes", "for many machines")
    .description("Write manifests to DIR/manifests, and the image's build context to DIR/proxmesh.")
    .option("--image <name>", "the name under which your cluster can pull the image")
    .option("--namespace <name>", "a namespace for this stack alone", "proxmesh")
    .addHelpText(
      "after",
      examples([
        "proxmesh deploy kubernetes examples/ieee14.m --agents 4 --image registry.example.com/proxmesh:1 --out cluster",
        "Four areas, each in a pod",
      ]),
    )
    .action(writeKubernetesStack);
  for (const command of [compose, kubernetes]) addScenarioFlags(addProblemFlags(addRunFlags(command)));

  // The first container of a Compose stack.
  deploy.command("tokens", { hidden: true }).action(async () => (await import("../deploy/tokens.ts")).makeTokens());
}

async function stackOf(files: string[], flags: StackFlags): Promise<Stack> {
  const { problem, settings } = await (await import("./input.ts")).readInput(files, flags);
  const { readScenarioFile } = await import("../formats/update-file.ts");
  const { planStack } = await import("../deploy/stack.ts");
  const scenario = flags.scenario === undefined ? undefined : readScenarioFile(flags.scenario);
  const plugins = flags.plugin?.map((path) => ({ path, text: readFileSync(path, "utf8") }));
  const stack = planStack({ problem, settings, scenario, loop: flags.loop, plugins });
  requireFolder("--out", flags.out);
  return stack;
}

/** For a command that the user may paste into a shell. */
function word(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

async function writeComposeStack(files: string[], flags: StackFlags & ComposeTarget): Promise<void> {
  const stack = await stackOf(files, flags);
  const file = (await import("../deploy/write.ts")).writeCompose(stack, flags);
  print([
    `Wrote a stack of ${counted(stack.agents.length, "agent")} to ${flags.out}. Start it with:`,
    `  docker compose -f ${word(file)} up${flags.image === undefined ? " --build" : ""}`,
  ]);
}

async function writeKubernetesStack(files: string[], flags: StackFlags & KubernetesTarget): Promise<void> {
  const stack = await stackOf(files, flags);
  const { manifests, image, context } = (await import("../deploy/write.ts")).writeKubernetes(stack, flags);
  print([
    `Wrote a stack of ${counted(stack.agents.length, "agent")} to ${flags.out}. Start it with:`,
    `  docker build -t ${image} ${word(context)}`,
    flags.image === undefined
      ? `  (load ${image} into your cluster, or name another with --image)`
      : `  docker push ${image}`,
    `  kubectl apply --server-side -f ${word(manifests)}`,
    `  kubectl -n ${flags.namespace} port-forward service/grafana 3000`,
  ]);
}
