import { type Command, InvalidArgumentError, Option } from "commander";
import type { Flag } from "../formats/models/frontend.ts";
import { frontends, variants } from "../formats/models/frontends.ts";

export function examples(...pairs: readonly (readonly [command: string, purpose: string])[]): string {
  return `\nExamples:\n${pairs.map(([command, purpose]) => `  # ${purpose}\n  ${command}`).join("\n\n")}`;
}

function numberFlag(text: string): number {
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) || !Number.isFinite(Number(text))) {
    throw new InvalidArgumentError("It must be a number.");
  }
  return Number(text);
}

export function wholeFlag(least: number, most: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`It must be a whole number, ${range}.`);
  };
}

export function repeatedFlag(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

function stepsFlag(text: string): "proved" | "nominal" | number {
  if (text === "proved" || text === "nominal") return text;
  if (Number(text) > 0) return numberFlag(text);
  throw new InvalidArgumentError("It must be proved, nominal or a positive factor.");
}

/** A comma parts two settings only before another `key=`, so that a value may be a list. */
function setFlag(text: string, earlier: Readonly<Record<string, string>> = {}): Record<string, string> {
  const pairs = text.split(/,(?=[^,=]+=)/).map((pair) => {
    const at = pair.indexOf("=");
    if (at < 1) throw new InvalidArgumentError("It must be key=value.");
    return [pair.slice(0, at).trim(), pair.slice(at + 1).trim()];
  });
  return { ...earlier, ...Object.fromEntries(pairs) };
}

/** Adds options under one heading of the help. */
export function addGroup(command: Command, heading: string, options: readonly Option[]): Command {
  for (const option of options) command.addOption(option.helpGroup(heading));
  return command;
}

export const FILES_HELP =
  "a problem file, a MATPOWER case, an LP or MPS file, each party's own such file with --ties, or with --model a table (or one table for each agent)";

/** How FILE becomes a problem. */
export function addProblemFlags(command: Command): Command {
  addGroup(command, "The problem:", [
    new Option("--model <name>", "what to fit to a table, or a grid's model (default: dc)").choices(variants),
    new Option("--agents <n>", "a grid's areas (default: one agent a bus) or a table's shards").argParser(wholeFlag(1)),
    new Option(
      "--topology <shape|file>",
      "who talks to whom, for a table or a shared problem: ring, line, star, grid, complete, random, or a GraphML, GML or edge-list file",
    ),
    tiesOption(),
    new Option("--seed <n>", "fixes everything random (default: 1)").argParser(wholeFlag(0, 2 ** 32 - 1)),
    new Option("--encoding <label>", "the code page of a file that is not Unicode, such as windows-1251"),
    pluginOption(),
  ]);
  for (const { heading, flags } of frontends) addGroup(command, heading, Object.entries(flags).flatMap(optionsOf));
  return command;
}

function optionsOf([name, flag]: [string, Flag]): Option[] {
  return [optionOf(name, flag), ...(flag.negation ? [new Option(`--no-${name}`, flag.negation)] : [])];
}

function optionOf(name: string, { takes, argument, help }: Flag): Option {
  const long = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  const option = new Option(argument ? `--${long} <${argument}>` : `--${long}`, help);
  if (typeof takes !== "string") return option.choices(takes);
  if (takes === "list") return option.argParser((text, earlier: string[] = []) => [...earlier, ...text.split(",")]);
  return takes === "nonnegative" || takes === "positive" ? option.argParser(numberFlag) : option;
}

export function tiesOption(): Option {
  return new Option(
    "--ties <file>",
    "what joins parties' own files: a table of lines, an LP file over PARTY.VARIABLE, or formulas",
  );
}

export function pluginOption(): Option {
  return new Option("--plugin <file>", "a module with your own functions or methods; may be repeated").argParser(
    repeatedFlag,
  );
}

/** How a problem is solved. No flag has a default here, since the file's `solver` key comes between. */
export function addRunFlags(command: Command, omit: readonly string[] = []): Command {
  const options = [
    new Option("--method <name>", "auto (default), or one of those that `proxmesh check FILE` lists"),
    new Option("--masked", "exchange only sums, under masks, so that no party sees another's numbers"),
    new Option("--nearest-convex", "where a Q is semidefinite only up to rounding, solve for a repaired one"),
    new Option("--tol <number>", "relative tolerance; 0 never stops (default: 1e-6)").argParser(numberFlag),
    new Option("--max-rounds <n>", "stop after this many rounds").argParser(wholeFlag(1, 2 ** 30)),
    new Option("--timeout <time>", "stop after this long, such as 30s or 5m"),
    new Option("--staleness <rounds>", "the delay bound of methods that use outdated values (default: 2)").argParser(
      wholeFlag(0, 1000),
    ),
    new Option("--steps <rule>", "step sizes: proved (default), nominal, or a factor").argParser(stepsFlag),
    new Option("--set <key=value>", "a parameter of the method; may be repeated").argParser(setFlag),
    new Option(
      "--faults <list>",
      "impair the links, such as delay=5ms,jitter=2ms,loss=0.2; also repeat=0.1, reorder=0.1, cut=a:b@1s-3s, slow=a:20ms",
    ),
    new Option("--pace <time>", "the least time for a round, such as 20ms, for watching"),
    new Option("--disconnect-after <time>", "end a run that stays cut apart for this long (default: 2m)"),
  ];
  return addGroup(
    command,
    "Solving:",
    options.filter((option) => !omit.includes(option.long ?? "")),
  );
}

export function processesOption(): Option {
  return new Option(
    "--processes <n|each>",
    "the host processes to start (default: from two to one a core, by the size of the problem)",
  ).argParser((text) => (text === "each" ? text : wholeFlag(1)(text)));
}

export interface ScenarioFlags {
  readonly scenario?: string;
  readonly loop?: boolean;
}

export function addScenarioFlags(command: Command): Command {
  return addGroup(command, "A changing problem:", [
    new Option("--scenario <file>", "play timed updates, and give a result for each"),
    new Option("--loop", "play the scenario again and again, until Ctrl-C"),
    new Option("--no-loop", "play it once, whatever its file says"),
  ]);
}

export interface OutputFlags {
  readonly json?: boolean;
  readonly out?: string;
  readonly csv?: string;
  readonly report?: string;
}

export function addOutputFlags(command: Command): Command {
  return addGroup(command, "Output:", [
    new Option("--json", "print the result as JSON, and nothing else; a scenario prints one a line"),
    new Option("--out <file>", "write the result as JSON, or to FILE.m a grid's solved case"),
    new Option("--csv <dir>", "write the result as CSV tables"),
    new Option("--report <file.html>", "write the live page's views of the run as one file that stands alone"),
  ]);
}
