// A fit over sites that each keep a table: what a site answers, and how the one who asks makes a problem of the answers.
import { randomBytes } from "node:crypto";
import * as z from "zod";
import { type PartDocument, splitProblem } from "../../../shared/problem/documents/part-document.ts";
import { featureSchema, tableViewSchema } from "../../../shared/problem/models/table/view.ts";
import { conforming } from "../../../shared/problem/syntax/checking.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import type { Shape } from "../../../shared/problem/syntax/links.ts";
import { folded, listed } from "../../../shared/problem/syntax/wording.ts";
import { type Graph, linksAmong } from "../../graph.ts";
import { type LoadOptions, loadOptionsSchema } from "../../load-options.ts";
import { quoted, type TextFile } from "../../text.ts";
import type { Site, SiteTerms } from "../reader.ts";
import { sharedAgent } from "./agents.ts";
import { findColumns, namesOf, openTable, placesOf } from "./cells.ts";
import { readCells } from "./columns.ts";
import { agreeOn } from "./encoding.ts";
import { chooseColumns, fitOptions } from "./files.ts";
import { isLibsvm } from "./libsvm.ts";
import { isIdentifier, Source, type Survey } from "./source.ts";

const LEAST_ROWS = 10;

/** `known` has those of the columns in the options that the site has. There is no survey if it declines. */
interface Reply {
  readonly known: string[];
  readonly survey?: Survey;
}

const orderSchema = z.object({
  options: loadOptionsSchema,
  features: z.array(featureSchema),
  agents: z.int().min(1),
  part: z.looseObject({ table: tableViewSchema }),
});

export function openSite(file: TextFile, name: string, terms: SiteTerms): Site {
  const { name: path, text } = file;
  const { minRows = LEAST_ROWS } = terms;
  if (isLibsvm(text)) throw new InputError(`${path}: is in LIBSVM form, but a site's columns need names`);
  // Whatever is wrong with the file's layout is told to its owner now, since such messages quote cells.
  const checked = openTable(file, terms, true);
  if (!checked.header) throw new InputError(`${path}: has no header, but sites agree on their columns by name`);
  checked.scan(() => {});
  const label = `site ${name}`;
  const sheet = openTable({ ...file, name: label }, { decimal: checked.mark }, true);
  const all = namesOf(sheet);
  const offered = terms.offer ? [...new Set(findColumns(all, { "--offer": terms.offer }, path)[0])] : [...all.keys()];
  const names = offered.map((k) => all[k]);
  const known = (wanted: readonly string[] = []): string[] =>
    wanted.filter((each) => names.some((own) => folded(own) === folded(each)));

  function read(asked: LoadOptions): { source: Source; survey?: Survey } {
    const options = fitOptions({ ...asked, ignore: known(asked.ignore), categorical: known(asked.categorical) }, label);
    if (known([options.target ?? ""]).length === 0)
      throw new InputError(
        `${label}: offers no column ${quoted(options.target ?? "")} for --target. It offers ${listed(names.map(quoted))}`,
      );
    const { columns, categorical } = chooseColumns(names, options, label);
    const cells = readCells(
      sheet,
      label,
      columns.map((k) => offered[k]),
      columns.map((k) => names[k]),
      { ...options, verbatim: categorical },
    );
    const source = new Source(cells, categorical, { ...options, note: terms.note });
    const { survey } = source;
    for (const { message } of source.faults) terms.note?.(message);
    if ((source.faults.length > 0 ? cells.lines.length : survey.rows) < minRows) return { source };
    const faults = source.faults.map(({ column, discreet, remedy }) => ({ column, message: discreet, remedy }));
    // No flag makes a site list a column whose values tell its rows apart.
    for (const { name: column, levels = [] } of [...survey.columns, { name: survey.target, levels: survey.values }]) {
      if (!isIdentifier(levels.length, survey.rows) || faults.some((fault) => fault.column === column)) continue;
      const message = `${label}: column ${quoted(column)} has too many different values to be listed as levels`;
      faults.push({ column, message, remedy: column === survey.target ? undefined : "ignore" });
    }
    const withheld = {
      columns: survey.columns.map((column) => ({ name: column.name, kind: column.kind })),
      values: undefined,
    };
    return { source, survey: { ...survey, faults, ...(faults.length > 0 && withheld) } };
  }

  return {
    survey: (options): Reply => ({
      known: known([...(options.ignore ?? []), ...(options.categorical ?? [])]),
      survey: read(options).survey,
    }),
    part(written) {
      const { options, features, agents, part } = conforming(orderSchema, written);
      const { source, survey } = read(options);
      const places = placesOf(
        features.map((feature) => feature.name),
        source.cells.names.slice(0, -1),
      );
      if (!survey || survey.faults.length > 0 || places.includes(-1))
        throw new InputError(`${label}: cannot take part in this fit`);
      const agent = sharedAgent(
        { name, source, rows: source.rows },
        { ...options, table: part.table, features },
        agents,
      );
      return { ...part, name, ...agent } as PartDocument;
    },
  };
}

/** From the sites' replies, by name, to the order from which each that takes part makes its part. */
export async function organiseSites(
  given: LoadOptions,
  topology: Shape | Graph | undefined,
  ask: (options: LoadOptions) => Promise<ReadonlyMap<string, unknown>>,
): Promise<{ problem: string; title: string; orders: Map<string, unknown> }> {
  const { note, encoding, decimal, agents, topology: _, sites: __, header, ...asked } = given;
  const options = fitOptions(asked, "each site's file");
  if (options.target === undefined)
    throw new InputError("--target is needed, since the sites' columns may come in any order");
  if (encoding ?? decimal ?? agents ?? header === false)
    throw new InputError(
      "each site is one agent, and reads its file by its own --encoding and --decimal; leave those, --no-header and --agents out",
    );
  const replies = [...(await ask(options))] as [string, Reply][];
  const known = new Set(replies.flatMap(([, reply]) => reply.known));
  const unknown = [...(options.ignore ?? []), ...(options.categorical ?? [])].filter((wanted) => !known.has(wanted));
  if (unknown.length > 0) throw new InputError(`no site offers a column called ${unknown.map(quoted).join(" or ")}`);
  const declined = replies.flatMap(([name, { survey }]) => (survey ? [] : name));
  const names = replies.flatMap(([name, { survey }]) => (survey ? name : []));
  if (names.length === 0) throw new InputError(`every site declines, having too few usable rows: ${listed(declined)}`);
  if (declined.length > 0) note?.(`Too few usable rows, so left out: ${listed(declined)}`);
  const { table, features } = agreeOn(
    replies.flatMap(([, { survey }]) => survey ?? []),
    { ...options, note },
  );
  const parts = splitProblem(
    {
      shared: { size: table.columns.length },
      links: typeof topology === "object" ? linksAmong(topology, names) : (topology ?? "ring"),
      agents: Object.fromEntries(names.map((name) => [name, {}])),
      table: { ...table, sites: names, ...(declined.length > 0 && { declined }) },
      ...(options.standardize && { standardize: { intercept: table.intercept } }),
    },
    options.seed,
  );
  const problem = `fit-${randomBytes(4).toString("hex")}`;
  const orders = parts.map(
    (part) => [part.name, { options, features, agents: names.length, part: { ...part, problem } }] as const,
  );
  return { problem, title: `${table.model} of ${table.target}`, orders: new Map(orders) };
}
