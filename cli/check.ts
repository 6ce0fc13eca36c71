import { type Command, Option } from "commander";
import { stemOf } from "../formats/text.ts";
import type { Applicability } from "../shared/methods/catalogue.ts";
import { counted, listed } from "../shared/problem/syntax/wording.ts";
import { addProblemFlags, addRunFlags, examples, FILES_HELP } from "./flags.ts";
import type { InputFlags } from "./input.ts";
import { note, print, printJson, tableLines } from "./output.ts";

interface Findings {
  readonly version: 1;
  readonly name: string | undefined;
  readonly shared: boolean;
  readonly agents: readonly { name: string; size: number; costs: number; constraints: number; neighbours: string[] }[];
  /** The constraints at the top of the problem. */
  readonly held?: readonly { constraint: string; agent: string }[];
  readonly totals?: readonly { of: string; members: string[] }[];
  /** Of a case or a program, which may be one party's. */
  readonly party?: PartyFindings;
  readonly links: readonly (readonly string[])[];
  readonly methods: readonly (Applicability & { readonly applies: boolean })[];
}

interface PartyFindings {
  readonly name: string;
  readonly offers: readonly string[];
  readonly needs: readonly string[];
  /** Those that its formulas read, whoever is in them. */
  readonly totals: readonly string[];
  readonly ties: readonly string[];
}

const MOST_AGENTS = 12;

export function register(program: Command): void {
  const command = program
    .command("check")
    .summary("validate a file, and show which methods apply")
    .description(
      "Validate the input without solving it. Shows the agents, their links, and each method that applies or why it does not. Of one party's own file, it shows what that offers and whom it needs.",
    )
    .argument("<file...>", FILES_HELP)
    .addHelpText(
      "after",
      examples(
        ["proxmesh check examples/formation.yaml", "Agents, links and methods"],
        ["proxmesh check examples/ieee14.m --agents 4 --method diging", "Exits 2, as solve would, with the reason"],
      ),
    )
    .action(check);
  addProblemFlags(addRunFlags(command));
  command.addOption(new Option("--json", "print the findings as JSON").helpGroup("Output:"));
}

async function partyIn(file: string, flags: InputFlags): Promise<PartyFindings> {
  const [{ loadParty }, { loadFlags }, { missingAgents, outlineOf }] = await Promise.all([
    import("../formats/load.ts"),
    import("./input.ts"),
    import("../shared/problem/planning/outline.ts"),
  ]);
  await (await import("../formats/plugins.ts")).loadPlugins(flags.plugin);
  const { name, parts, offers } = await loadParty(file, { ...loadFlags(flags), note });
  const outlines = parts.map(outlineOf);
  const totals = outlines[0].party?.tiesSense ? [] : (outlines[0].totals ?? []).map(({ of }) => of);
  const ties = (outlines[0].party?.ties ?? []).map((tie) => tie.name);
  return { name, offers, needs: missingAgents(outlines), totals, ties };
}

function partyLines({ name, offers, needs, totals, ties }: PartyFindings): string[] {
  const needed = [...(needs.length > 0 ? [listed(needs)] : []), ...totals.map((of) => `all who are in total(${of})`)];
  return [
    `As a party, ${name} offers ${listed(offers) || "nothing"}`,
    `It needs ${needed.join(", and ") || "nobody"}`,
    ...(ties.length > 0 ? [`It has ${counted(ties.length, "tie")}: ${listed(ties)}`] : []),
  ];
}

async function check(files: string[], flags: InputFlags & { json?: boolean }): Promise<void> {
  if (
    files.length === 1 &&
    (flags.ties !== undefined || (await import("../formats/part-file.ts")).isPartFile(files[0], flags))
  ) {
    const party = await partyIn(files[0], flags);
    if (flags.json) printJson({ version: 1, name: party.name, party });
    else print([`${files[0]}: valid, as one party's file`, "", ...partyLines(party)]);
    return;
  }
  const [{ readInput }, { applicability }, { partsAsWritten, prepareRun }, { holdersOf }, { totalsIn }] =
    await Promise.all([
      import("./input.ts"),
      import("../shared/methods/catalogue.ts"),
      import("../shared/methods/prepare-run.ts"),
      import("../shared/problem/formulas/distribute.ts"),
      import("../shared/problem/planning/totals.ts"),
    ]);
  const { problem, settings } = await readInput(files, flags);
  const run = prepareRun(problem, settings);
  const [{ plan }, parts] = [run, partsAsWritten(problem, run)];
  const links = plan.links.map((ends) => ends.map((agent) => plan.agents[agent].name));
  const neighbours = plan.agents.map(() => new Set<string>());
  for (const [k, [from, to]] of plan.links.entries()) {
    neighbours[from].add(links[k][1]);
    neighbours[to].add(links[k][0]);
  }
  const offers =
    problem.grid?.buses.map(({ id }) => `bus ${id}`) ??
    (problem.program && Object.values(problem.agents).flatMap(({ names = [] }) => names));
  const findings: Findings = {
    version: 1,
    name: problem.name,
    shared: plan.shared,
    agents: parts.map(({ name, size, terms }, agent) => {
      const constraints = terms.filter((term) => term.isConstraint).length;
      return { name, size, costs: terms.length - constraints, constraints, neighbours: [...neighbours[agent]] };
    }),
    ...(problem.constraints && { held: holdersOf(problem) }),
    ...(plan.totals && { totals: totalsIn(plan) }),
    ...(offers && { party: { name: stemOf(files[0]), offers, needs: [], totals: [], ties: [] } }),
    links,
    methods: applicability(parts, plan.shared, settings).map((method) => ({ ...method, applies: !method.reason })),
  };
  if (flags.json) printJson(findings);
  else print(findingLines(findings, listed(files)));
}

/** The lists are cut short, so one that is left out of a large total must be named. */
function membership(members: readonly string[], agents: Findings["agents"]): string {
  const inside = new Set(members);
  const others = agents.flatMap(({ name }) => (inside.has(name) ? [] : name));
  const rest = others.length > 0 ? `; not in it: ${listed(others)}` : "";
  return `has ${counted(members.length, "member")}: ${listed(members)}${rest}`;
}

function findingLines(
  { shared, agents, held = [], totals = [], party, links, methods }: Findings,
  files: string,
): string[] {
  const unknowns = shared
    ? `one common vector of ${agents[0].size}`
    : counted(
        agents.reduce((sum, { size }) => sum + size, 0),
        "unknown",
      );
  const rows = agents
    .slice(0, MOST_AGENTS)
    .map((agent) => [
      agent.name,
      ...[agent.size, agent.costs, agent.constraints].map(String),
      listed(agent.neighbours),
    ]);
  const applying = methods.flatMap(({ method, summary, applies }) => (applies ? [[`  ${method}`, summary]] : []));
  const refusing = methods.flatMap(({ method, reason }) =>
    reason ? [[`  ${method}`, reason.slice(method.length + 1)]] : [],
  );
  return [
    `${files}: valid, with ${counted(agents.length, "agent")}, ${counted(links.length, "link")} and ${unknowns}`,
    "",
    ...tableLines([["agent", "size", "costs", "constraints", "neighbours"], ...rows], "lrrr"),
    ...(agents.length > MOST_AGENTS ? [`and ${agents.length - MOST_AGENTS} more; --json gives them all`] : []),
    ...(held.length + totals.length > 0 ? [""] : []),
    ...totals.map(({ of, members }) => `total(${of}) ${membership(members, agents)}`),
    ...held.slice(0, MOST_AGENTS).map(({ constraint, agent }) => `${constraint} is held by ${agent}`),
    ...(held.length > MOST_AGENTS ? [`and ${held.length - MOST_AGENTS} more; --json gives them all`] : []),
    ...(party ? ["", ...partyLines(party)] : []),
    "",
    "Methods that apply:",
    ...tableLines(applying),
    ...(refusing.length > 0 ? ["", "Methods that do not:", ...tableLines(refusing)] : []),
  ];
}
