import { type Command, Option } from "commander";
import type { AgentOptions } from "../services/common/options.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { examples, pluginOption, repeatedFlag, tiesOption, wholeFlag } from "./flags.ts";
import { aborted, interruption } from "./interrupt.ts";
import { print } from "./output.ts";
import { addServiceFlags, addSettings, registryOption, type ServiceFlags, serviceOptions } from "./service-flags.ts";

interface AgentFlags
  extends ServiceFlags,
    Pick<
      AgentOptions,
      | "registry"
      | "name"
      | "advertise"
      | "keepX"
      | "allowInteriorPoint"
      | "allowFaults"
      | "maxRunSize"
      | "acceptFrom"
      | "masked"
      | "ties"
      | "model"
      | "agents"
      | "relax"
    > {
  readonly part?: readonly string[];
  readonly out?: string;
  readonly csv?: string;
  readonly table?: string;
  readonly offer?: string;
  readonly minRows?: number;
  readonly approve?: readonly string[];
  readonly minCell?: number;
  readonly decimal?: "point" | "comma";
  readonly encoding?: string;
  readonly plugin?: readonly string[];
}

export function register(program: Command): void {
  const command = program
    .command("agent")
    .summary("run a host for one agent or thousands")
    .description(
      "Run a host. It registers itself, runs the agents that are placed on it or whose parts it holds, and talks to their neighbours' hosts directly.",
    )
    .action(serve);
  addSettings(command, "This host:", [
    registryOption(),
    new Option(
      "--name <name>",
      "an agent of this name runs here (default: the only part's, else the member's, else machine and port)",
    ),
    new Option("--advertise <url>", "where other hosts reach this one, if not where it listens"),
    pluginOption(),
    new Option("--masked", "join only masked runs, in which its numbers leave only as sums under masks"),
    new Option("--keep-x", "never send a vector or multiplier to the registry"),
    new Option(
      "--allow-interior-point",
      "let auto pick that method on this host's private data, which discloses more than admm",
    ),
    new Option("--allow-faults", "let holders of the token cut and delay this host's links"),
    new Option(
      "--accept-from <member>",
      "join only its owner's runs and this member's (or `network`); may be repeated",
    ).argParser(repeatedFlag),
    new Option(
      "--max-run-size <n>",
      "the most variables and numbers of data that one submitted problem may put here",
    ).argParser(wholeFlag(1)),
  ]);
  addSettings(command, "A party's own file:", [
    new Option("--part <file>", "a case, an LP or MPS file, or a part, which stays here; may be repeated").argParser(
      repeatedFlag,
    ),
    tiesOption(),
    new Option("--model <name>", "the only model in which a case takes part (default: the submitter's)").choices([
      "dc",
      "ac",
    ]),
    new Option("--agents <n>", "the agents that a case is cut into (default: one for 100 buses)").argParser(
      wholeFlag(1),
    ),
    new Option("--relax", "let a program's integer variables take any value within their bounds"),
    new Option("--out <file>", "write each answer to this file, as JSON or to FILE.m as a solved case"),
    new Option("--csv <dir>", "write each answer as CSV tables"),
  ]);
  addSettings(command, "A site's table:", [
    new Option(
      "--table <file>",
      "rows that stay here, for `study` and `submit --model`; the host is named after the file",
    ),
    new Option("--offer <columns>", "the only columns that a fit may use, with commas between (default: all)"),
    new Option("--min-rows <n>", "decline a fit that would use fewer rows (default: 10)").argParser(wholeFlag(1)),
    new Option("--approve <study>", "answer this study and nothing else; may be repeated").argParser(repeatedFlag),
    new Option("--min-cell <n>", "raise the fewest rows that anything in a study may rest on").argParser(wholeFlag(1)),
    new Option("--decimal <mark>", "where the file leaves it in doubt").choices(["point", "comma"]),
    new Option("--encoding <label>", "the code page of a file that is not Unicode"),
  ]);
  addServiceFlags(command, 0).addHelpText(
    "after",
    examples(
      ["proxmesh agent --name east --data east-data", "A host for whatever is submitted to this machine's registry"],
      ["proxmesh agent --part north.m --ties ties.csv --out solved.m", "A grid operator with its own case"],
      ["proxmesh agent --table ward.csv --offer age,dose,outcome", "A site that offers three columns of its table"],
      [
        "proxmesh agent --registry http://hub:7400 --part v1.yaml --host 0.0.0.0 --port 7401 --advertise http://v1:7401 --token-file secret",
        "A robot that keeps its own data",
      ],
    ),
  );
}

async function serve(flags: AgentFlags): Promise<void> {
  const signal = interruption();
  const { registry, name, advertise, plugin: plugins, keepX, allowFaults, maxRunSize, acceptFrom } = flags;
  const options = {
    ...serviceOptions(flags),
    registry,
    name,
    advertise,
    plugins,
    keepX,
    masked: flags.masked,
    allowInteriorPoint: flags.allowInteriorPoint,
    allowFaults,
    maxRunSize,
    acceptFrom,
  };
  const { part: files, ties, model, agents, relax } = flags;
  const stray = (["ties", "model", "agents", "relax", "out", "csv"] as const).find((key) => flags[key] !== undefined);
  if (stray && !files) throw new InputError(`--${stray} needs --part`);
  const output = (flags.out ?? flags.csv) === undefined ? undefined : await import("./result-output.ts");
  output?.checkOutputs(flags);
  const onResult: AgentOptions["onResult"] = output && ((result, views) => output.saveResult(result, flags, { views }));
  const own = { files, ties, model, agents, relax, onResult };
  const { table, approve, minCell, minRows, decimal, encoding } = flags;
  const site = { table, approve, minCell, offer: flags.offer?.split(","), minRows, decimal, encoding };
  const { startAgent } = await import("../services/agent/server.ts");
  const agent = await startAgent({ ...options, ...site, ...own, ownsProcess: true });
  try {
    print([`Host ${agent.name} listening on ${agent.url}`]);
    await Promise.race([agent.registered.then(() => print([`Registered with ${registry}`])), aborted(signal)]);
    await aborted(signal);
  } finally {
    await agent.close();
  }
}
