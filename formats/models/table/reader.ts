import type { Problem } from "../../../shared/problem/documents/schema.ts";
import { familyOf } from "../../../shared/problem/statistics/families/catalogue.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { limits } from "../../../shared/problem/syntax/limits.ts";
import { checkLinks, type Shape } from "../../../shared/problem/syntax/links.ts";
import { type Graph, linksAmong } from "../../graph.ts";
import type { LoadOptions } from "../../load-options.ts";
import { quoted, stemOf, type TextFile } from "../../text.ts";
import type { Reader } from "../reader.ts";
import { type Shard, sharedAgent, splitAgents } from "./agents.ts";
import { agreeOn } from "./encoding.ts";
import { fitOptions, openSources } from "./files.ts";
import { tableFrontend } from "./frontend.ts";
import { isLibsvm } from "./libsvm.ts";
import { loadTable } from "./load.ts";
import { predict } from "./predict.ts";
import { openSite, organiseSites } from "./sites.ts";
import type { Source } from "./source.ts";

const defaultAgents = 4;
/** Every part lists them all. */
const MOST_SHARES = 200;
/** These need each agent to own its vector. */
const splittingMethods = ["ahu", "ahu-random", "vu-condat", "dual-decomposition"];

export const tableReader: Reader = {
  frontend: tableFrontend,
  takesSeveralFiles: true,
  recognises: isLibsvm,
  load: loadTable,
  read: tableProblem,
  predict,
  sites: { open: openSite, organise: organiseSites },
};

/** One file's rows are cut over the agents; several files are one an agent. */
function tableProblem(texts: readonly TextFile[], given: LoadOptions, topology?: Shape | Graph): Problem {
  const options = fitOptions(given, texts[0].name);
  const { model, method = "auto", intercept = false } = options;
  if (given.sites) throw new InputError("--sites belongs to a fit on the sites' own tables, with no file");
  const split = splittingMethods.includes(method);
  if (split && topology !== undefined && topology !== "complete") {
    throw new InputError(
      `${method} splits the weights, so every agent talks to every other and --topology has no place`,
    );
  }
  if (split && (familyOf(model).outcome === "classes" || options.holdout))
    throw new InputError(`${method} splits the weights, which ${options.holdout ? "--holdout" : model} needs whole`);
  const { sources, sparse } = openSources(texts, options);
  const { table, features } = agreeOn(
    sources.map(({ survey }) => survey),
    options,
    sparse,
  );
  const { columns } = table;
  for (const name of sources[0].likelyIds())
    options.note?.(
      `${texts[0].name}: column ${quoted(name)} looks like an id; if it is no feature, name it in --ignore`,
    );

  const graph = typeof topology === "object" ? topology : undefined;
  const names = agentNames(sources, options.agents, graph, split ? columns.length : Infinity);
  if (split && names.length > columns.length) {
    throw new InputError(
      `${method} gives each agent some weights, but there are ${columns.length} for ${names.length} agents`,
    );
  }
  if (!split && names.length * columns.length > limits.totalDimension / 3) {
    throw new InputError(
      `${names.length} agents would each hold ${columns.length} weights, which is too many; lower --agents`,
    );
  }
  const missingShares: [number, number][] = [];
  const shards = names.map((name, k): Shard => {
    const [file, part, parts] = texts.length > 1 ? [k, 0, 1] : [0, k, names.length];
    const { rows, filled, survey } = sources[file];
    const [from, to] = [part, part + 1].map((edge) => Math.ceil((edge * rows.length) / parts));
    const own = rows.slice(from, to);
    const droppedBefore = (at: number): number => (at < rows.length ? rows[at] - at : survey.dropped);
    const dropped = (part === parts - 1 ? survey.dropped : droppedBefore(to)) - (part === 0 ? 0 : droppedBefore(from));
    missingShares.push([dropped, own.reduce((sum, row) => sum + filled[row], 0)]);
    return { name, source: sources[file], rows: own };
  });
  const fitting = { ...options, table, features };
  const made = split ? splitAgents(shards, fitting) : shards.map((shard) => sharedAgent(shard, fitting, shards.length));
  const agents = Object.fromEntries(made.map((agent, k) => [names[k], agent]));
  const owners = split ? names.map((name): [string, number] => [name, agents[name].size ?? 0]) : undefined;
  const problem: Problem = {
    version: 1,
    name: `${texts.length > 1 ? `${texts.length} tables` : stemOf(texts[0].name)}, ${model}`,
    ...(!split && {
      shared: { size: columns.length },
      links: graph ? linksAmong(graph, names) : ((topology as Shape) ?? "ring"),
    }),
    agents,
    table: {
      ...table,
      ...(table.missing && names.length <= MOST_SHARES && { missingShares }),
      ...(split && { owners: names }),
    },
    ...(options.standardize && { standardize: { intercept, ...(owners && { owners }) } }),
  };
  checkLinks(problem, names);
  return problem;
}

function agentNames(
  sources: readonly Source[],
  agents: number | undefined,
  graph: Graph | undefined,
  mostByDefault: number,
): string[] {
  const files = sources.map(({ cells, rows }) => ({ file: cells.file, rows: rows.length }));
  const counts: [count: number, source: string][] = [];
  if (files.length > 1) counts.push([files.length, `there are ${files.length} files, one for each agent`]);
  if (graph) counts.push([graph.nodes.length, `${graph.name} has ${graph.nodes.length} nodes, one for each agent`]);
  if (agents !== undefined) counts.push([agents, `--agents is ${agents}`]);
  const conflict = counts.find(([count]) => count !== counts[0][0]);
  if (conflict) throw new InputError(`${counts[0][1]}, but ${conflict[1]}`);

  const [{ rows }] = files;
  const count = counts[0]?.[0] ?? Math.min(defaultAgents, rows, mostByDefault);
  if (files.length === 1 && !graph && count > Math.min(rows, limits.agents)) {
    throw new InputError(`${files[0].file}: has ${rows} rows, which cannot be cut over --agents ${count}`);
  }
  const given = files.length > 1 ? files.map(({ file }) => stemOf(file)) : (graph?.nodes.map(({ id }) => id) ?? []);
  // JavaScript would reorder keys that are numbers.
  const names = given.map((name) => (/^\d+$/.test(name) ? `node${name}` : name));
  const usable =
    new Set(names).size === count && names.every((name) => name.length <= limits.nameLength && !/\p{Cc}/u.test(name));
  return usable ? names : Array.from({ length: count }, (_, k) => `agent${k + 1}`);
}
