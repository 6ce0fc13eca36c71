import { existsSync, statSync } from "node:fs";
import type { Problem } from "../shared/problem/documents/schema.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { checkLinks, type Shape, shapes } from "../shared/problem/syntax/links.ts";
import { resultSchema } from "../shared/protocol/result.ts";
import { type Graph, linksAmong, readGraph } from "./graph.ts";
import { type LoadOptions, loadOptionsSchema } from "./load-options.ts";
import type { Cell, Frontend } from "./models/frontend.ts";
import type { OwnParts, Reader, Site, Sites, SiteTerms } from "./models/reader.ts";
import { readers } from "./models/readers.ts";
import type { Source } from "./parties.ts";
import { screenDocument } from "./screens/document.ts";
import { screenGraph } from "./screens/graph.ts";
import type { Screener } from "./screens/screen.ts";
import { decodeText, quoted, readText, screenBytes, type TextFile, type TextOptions } from "./text.ts";

export type { LoadOptions } from "./load-options.ts";

/** A gzipped upload may not unpack to more than this. */
const maxUploadBytes = 128 * 2 ** 20;

const problemFile = { noun: "problem file", general: ["topology"], variants: [], flags: {} } as const;

const isProblemFile = (name: string): boolean => /\.(yaml|yml|json)(\.gz)?$/i.test(name);

function flagsOf({ general, flags }: Pick<Frontend, keyof typeof problemFile>): string[] {
  return [...general, ...Object.keys(flags)];
}

function lazily(name: string, read: () => string): TextFile {
  let text: string | undefined;
  return {
    name,
    get text() {
      text ??= read();
      return text;
    },
  };
}

const opened = (name: string, options: LoadOptions): TextFile =>
  lazily(name, () => readText(name, { ...options, screen: screenerOf(name, options) }));

/** Ties in a table are those of grids. Others are in a file of the parties' own kind. */
async function tiesIn(name: string, options: LoadOptions): Promise<Source> {
  const file = opened(name, { ...options, model: undefined });
  const reader = /\.(xlsx|csv)$/i.test(name) ? undefined : readerOf(file, {});
  if (reader?.parties || isProblemFile(name)) return [file, reader];
  return [await loaded(siteReader, name, options), readers.find(({ frontend }) => frontend.key === "grid")];
}

async function loadParties(texts: readonly TextFile[], options: LoadOptions): Promise<OwnParts[]> {
  const { ownParts } = await import("./parties.ts");
  const sources = texts.map((file): Source => [file, isProblemFile(file.name) ? undefined : readerOf(file, options)]);
  const [file, reader] = sources.find(([, each]) => each) ?? sources[0];
  requireFlags(file, reader, options);
  const unfit = ["areas", "blocks", "topology"].find((flag) => options[flag as keyof LoadOptions] !== undefined);
  if (unfit)
    throw new InputError(`--${unfit} cuts a whole problem, and has no place where each party has its own file`);
  const ties = options.ties === undefined ? undefined : await tiesIn(options.ties, options);
  return sources.map((source) => ownParts(source, ties, options));
}

/** One party's own file as its parts: a case, a program, or a part in formulas. */
export async function loadParty(name: string, options: LoadOptions = {}): Promise<OwnParts> {
  requireValid(options);
  return (await loadParties([opened(name, options)], options))[0];
}

/** A problem file, a MATPOWER case, an LP or MPS file, each party's own of these, or with `model` one or more tables. */
export async function loadProblem(files: readonly string[], options: LoadOptions = {}): Promise<Problem> {
  requireValid(options);
  const texts = files.map((name) => opened(name, options));
  const isOwn = texts.length > 1 ? !readerOf(texts[0], options)?.takesSeveralFiles : texts[0] && options.ties;
  if (isOwn) {
    const problem = (await import("./parties.ts")).together(await loadParties(texts, options), options);
    return { ...problem, readWith: optionsFor("", options) };
  }
  return build(texts, options, async (file) => {
    const { parseProblemText, readProblemFile } = await import("./problem-file.ts");
    // A pipe can be read only once, and has no files beside it.
    const isPipe = existsSync(file.name) && !statSync(file.name).isFile();
    return isPipe ? parseProblemText(file.text, file.name, options) : readProblemFile(file.name, options);
  });
}

/** The same from one file's bytes. Nothing that the file or the options name is read from this machine's disk. */
export async function loadUpload(name: string, bytes: Uint8Array, options: LoadOptions = {}): Promise<Problem> {
  requireValid(options);
  const { areas = "case", blocks = "prefix", topology = "ring" } = options;
  if (options.ties !== undefined) throw new InputError("an upload cannot name a file of ties");
  if (areas !== "case") throw new InputError("an upload cannot name a file of areas; use case, or a number of agents");
  if (blocks !== "prefix")
    throw new InputError("an upload cannot name a file of blocks; use prefix, or a number of agents");
  if (!shapeOf(topology)) throw new InputError(`an upload cannot name a graph file; use one of ${shapes.join(", ")}`);
  const reading = { ...options, maxBytes: maxUploadBytes, screen: screenerOf(name, options) };
  const upload = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const file = lazily(name, () => {
    screenBytes([upload], name, reading);
    return decodeText(upload, name, reading);
  });
  const parse = async (): Promise<Problem> =>
    (await import("./problem-file.ts")).parseProblemText(file.text, name, options);
  return build([file], { ...options, maxBytes: maxUploadBytes }, parse, upload);
}

export function readResultFile(name: string): unknown {
  const text = readText(name);
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError(`${name}: is not one result in JSON, as --out writes it`);
  }
}

/** Of these options, those that say how such a file becomes a problem. A problem file has been cut into agents already. */
export function optionsFor(name: string, options: object = {}): NonNullable<Problem["readWith"]> {
  const keys =
    isProblemFile(name) && !("ties" in options) ? ["topology", "encoding"] : Object.keys(loadOptionsSchema.shape);
  const given = new Map(Object.entries(options));
  return Object.fromEntries(keys.flatMap((key) => (given.get(key) === undefined ? [] : [[key, given.get(key)]])));
}

/** The predictions of the fit in one file for the rows of another, after a header. */
export async function loadPredictions(fit: string, name: string, options: LoadOptions): Promise<Cell[][]> {
  const { data: result } = resultSchema.safeParse(readResultFile(fit));
  const reader = result && readers.find(({ frontend }) => frontend.shows(result));
  if (!result || !reader?.predict) throw new InputError(`${fit}: is not the result of a fit, with its weights`);
  if (result.status !== "solved")
    options.note?.(`${fit}: the run ended ${result.status}, so these weights are not the fit's`);
  return reader.predict(result, await loaded(reader, name, options), options);
}

async function loaded({ load }: Reader, name: string, options: LoadOptions): Promise<TextFile> {
  return load?.(name, { ...options, readsSome: true }) ?? { name, text: readText(name, options) };
}

const siteReader = readers.find((reader) => reader.sites) as Reader & { sites: Sites };

export async function openSite(path: string, name: string, terms: SiteTerms): Promise<Site> {
  return siteReader.sites.open(await loaded(siteReader, path, terms), name, terms);
}

export function organiseSites(
  options: LoadOptions,
  ask: Parameters<Sites["organise"]>[2],
): ReturnType<Sites["organise"]> {
  requireValid(options);
  return siteReader.sites.organise(options, topologyOf(options), ask);
}

async function build(
  texts: TextFile[],
  options: LoadOptions & TextOptions,
  readProblem: (file: TextFile) => Promise<Problem>,
  upload?: Buffer,
): Promise<Problem> {
  if (texts.length === 0) throw new InputError("no file was given");
  const [first] = texts;
  const reader = readerOf(first, options);
  requireFlags(first, reader, options);
  const topology = topologyOf(options);
  const load = options.model && reader?.load;
  const files = load ? await Promise.all(texts.map(({ name }) => load(name, options, upload))) : texts;
  const { readWith: _, ...problem } = await (reader?.read(files, options, topology) ??
    relinked(await readProblem(first), topology, first.name));
  const readWith = optionsFor(first.name, options);
  return Object.keys(readWith).length > 0 ? { ...problem, readWith } : problem;
}

function requireFlags(first: TextFile, reader: Reader | undefined, options: LoadOptions): void {
  const kind = reader?.frontend ?? problemFile;
  const kinds = [...readers.map(({ frontend }) => frontend), problemFile];
  for (const [flag, value] of Object.entries(options)) {
    const takers = kinds.filter((each) =>
      flag === "model" ? each.variants.some((variant) => variant === value) : flagsOf(each).includes(flag),
    );
    if (value === undefined || value === false || takers.length === 0 || takers.includes(kind)) continue;
    const nouns = takers.map(({ noun }) => noun).join(" or a ");
    throw new InputError(`${first.name}: is a ${kind.noun}, and --${flag} applies only to a ${nouns}`);
  }
}

function requireValid(options: LoadOptions): void {
  const issue = loadOptionsSchema.safeParse(options).error?.issues[0];
  if (issue) throw new InputError(`--${String(issue.path[0])}: ${issue.message}`);
}

/** By extension, and without a known one by `model`, then by content. A problem file has no reader. */
function readerOf(file: TextFile, { model }: LoadOptions): Reader | undefined {
  const { name } = file;
  const extension = /\.(\w+)(\.gz)?$/i.exec(name)?.[1].toLowerCase() ?? "";
  if (isProblemFile(name)) return undefined;
  if (["graphml", "gml"].includes(extension))
    throw new InputError(`${name}: is a network, which goes after --topology`);
  const named = readers.filter(({ frontend }) => model && frontend.variants.includes(model));
  return (
    [...named, ...readers].find(({ frontend }) => frontend.extensions.includes(extension)) ??
    named[0] ??
    readers.find((reader) => reader.recognises(file.text))
  );
}

function screenerOf(name: string, options: LoadOptions): Screener {
  return (text) => {
    const reader = readerOf({ name, text }, options);
    return reader ? reader.screen?.({ name, text }) : screenDocument;
  };
}

function shapeOf(topology: string): Shape | undefined {
  return shapes.find((shape) => shape === topology.toLowerCase());
}

function topologyOf({ topology, encoding, note }: LoadOptions): Shape | Graph | undefined {
  if (topology === undefined) return undefined;
  try {
    return shapeOf(topology) ?? readGraph(topology, { encoding, note, screen: () => screenGraph });
  } catch (error) {
    if (!(error instanceof InputError) || error.message !== `${topology}: no such file`) throw error;
    throw new InputError(`--topology ${quoted(topology)} is neither a file nor one of ${shapes.join(", ")}`);
  }
}

function relinked(problem: Problem, topology: Shape | Graph | undefined, name: string): Problem {
  if (topology === undefined) return problem;
  if (!problem.shared)
    throw new InputError(
      `${name}: has no shared vector, so its links follow from its terms and --topology has no place`,
    );
  const names = Object.keys(problem.agents);
  const changed = { ...problem, links: typeof topology === "string" ? topology : linksAmong(topology, names) };
  checkLinks(changed, names);
  return changed;
}
