// Reads a document, and puts the contents of each { file } that it names in its place.

import { dirname, isAbsolute, join } from "node:path";
import { findCost } from "../../shared/functions/catalogue.ts";
import type { MatrixData } from "../../shared/problem/documents/schema.ts";
import { modelKeys } from "../../shared/problem/models/catalogue.ts";
import { shapeOf, toMatrix } from "../../shared/problem/parts/matrix.ts";
import { isFeedback } from "../../shared/problem/syntax/agent-change.ts";
import { expected, isMap } from "../../shared/problem/syntax/checking.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { faultAt, type Path } from "../../shared/problem/syntax/wording.ts";
import { parseColumn, parseNumberRows } from "../csv.ts";
import { linksAmong, parseGraph } from "../graph.ts";
import { isMatrixMarket, parseMatrixMarket } from "../matrix-market.ts";
import { screenDocument } from "../screens/document.ts";
import { screenGraph } from "../screens/graph.ts";
import { screenNumbers } from "../screens/numbers.ts";
import type { Screen } from "../screens/screen.ts";
import { readText, type TextOptions } from "../text.ts";
import { jsonSource } from "./json.ts";
import { located, type Source } from "./source.ts";
import { yamlSource } from "./yaml.ts";

type Loose = Record<string, unknown>;

const MATRICES = ["A", "Q", "feedback"];
const VECTORS = ["b", "q", "labels", "equals", "lower", "upper", "start", "plus"];
/** What `split` adds to a part, and a problem that names the part's file knows better. */
const PLACE = [
  "$schema",
  "version",
  "name",
  "position",
  "expects",
  "links",
  "shared",
  "sizes",
  "neighbours",
  "totals",
  "display",
  "problem",
  ...Object.keys(modelKeys("part")),
];

/** Composes the letters and accents that are written as escapes, as Python writes JSON. */
function composed(text: string): string {
  return text.replace(/\\[^u]|[^\\]?(?:\\u[\da-fA-F]{4})+/g, (run) => {
    const plain = run.replace(/\\u(.{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
    const joined = plain.normalize();
    return joined === plain || /[\p{Cc}\\]|."/su.test(joined) ? run : joined;
  });
}

export function sourceOf(written: string, name: string): Source {
  const text = written.includes("\\u") ? composed(written) : written;
  if (text.trim() === "") throw new InputError(`${name}:1: the file is empty`);
  const source = jsonSource(text, name, /\.json(\.gz)?$/i.test(name)) ?? yamlSource(text, name);
  // A place for YAML anchors, and no part of the document.
  if (isMap(source.value)) delete source.value.definitions;
  return source;
}

export const entriesOf = (value: unknown): [string | number, unknown][] =>
  Array.isArray(value) ? [...value.entries()] : isMap(value) ? Object.entries(value) : [];

function vectorIn(data: MatrixData, file: string): number[] {
  const [rows, columns] = shapeOf(data) ?? [1, 1];
  if (rows > 1 && columns > 1)
    throw new InputError(`${file}: a vector is one row or one column, not ${rows} by ${columns}`);
  if (Array.isArray(data)) return data.flat();
  const { starts, indices, values } = toMatrix(data, 1);
  const vector = new Array<number>(rows * columns).fill(0);
  for (let m = 0; m < rows; m++) for (let p = starts[m]; p < starts[m + 1]; p++) vector[m + indices[p]] = values[p];
  return vector;
}

/** One document and the files that it names. The methods change the parsed value in place, and pass over odd forms. */
export class DocumentReader {
  readonly source: Source;
  /** Undefined for an upload, whose every { file } stays, for the schema to refuse. */
  readonly #disk: TextOptions | undefined;
  /** The files of agents, by the path in the document at which each stands. */
  readonly #parts = new Map<string, Source>();
  readonly #matrices = new Map<string, MatrixData>();

  constructor(text: string, name: string, disk?: TextOptions) {
    this.source = sourceOf(text, name);
    this.#disk = disk;
  }

  /** Gives an InputError of `work` its file and line. */
  checking<T>(work: () => T): T {
    return located((path) => this.#find(path), work);
  }

  #find(path: Path): [Source, Path] {
    for (let depth = 2; depth <= Math.min(path.length, 4); depth++) {
      const part = this.#parts.get(JSON.stringify(path.slice(0, depth)));
      if (part) return [part, path.slice(depth)];
    }
    return [this.source, path];
  }

  /** If `holder[key]` names a file, replaces it by what `read` makes of that file. */
  #inline(holder: Loose, key: string, at: Path, read: (file: string) => unknown, beside?: string): void {
    const reference = holder[key];
    if (!this.#disk || !isMap(reference) || !("file" in reference)) return;
    const path = [...at, key];
    const { file, ...rest } = reference;
    if (typeof file !== "string" || file === "") throw faultAt([...path, "file"], expected("a path", file).cause);
    for (const other of Object.keys(rest)) {
      if (other !== beside)
        throw faultAt([...path, other], `no other key${beside ? ` than ${beside}` : ""} may stand beside file`);
    }
    try {
      holder[key] = read(isAbsolute(file) ? file : join(dirname(this.#find(path)[0].name), file));
    } catch (error) {
      throw error instanceof InputError ? faultAt(path, error.message) : error;
    }
  }

  #read(file: string, screen: Screen): string {
    return readText(file, { ...this.#disk, screen: () => screen });
  }

  #matrix(file: string, isQ = false): MatrixData {
    let matrix = this.#matrices.get(file);
    if (!matrix) {
      const text = this.#read(file, (pieces, name) => screenNumbers(pieces, name, isQ));
      matrix = isMatrixMarket(text, file) ? parseMatrixMarket(text, file) : parseNumberRows(text, file);
      this.#matrices.set(file, matrix);
    }
    return matrix;
  }

  /** Data, or a bound of a variable. As in NumPy, a file of one row or column is a list, and one of one entry a number. */
  #array(holder: Loose, key: string, at: Path): void {
    const { column } = isMap(holder[key]) ? holder[key] : { column: undefined };
    const read = (file: string): unknown => {
      if (typeof column === "string" || Number.isInteger(column))
        return parseColumn(this.#read(file, screenNumbers), file, column as string);
      if (column !== undefined) throw new InputError("column is a header in quotes, or a position from 0");
      const matrix = this.#matrix(file);
      const vector = shapeOf(matrix)?.includes(1) ? vectorIn(matrix, file) : undefined;
      return vector?.length === 1 ? vector[0] : (vector ?? matrix);
    };
    this.#inline(holder, key, at, read, "column");
  }

  /** The data and variables of an agent, a problem or an update. */
  formulas(holder: Loose, at: Path): void {
    const { data, variables } = holder;
    if (data === null) holder.data = {};
    if (isMap(data)) for (const name of Object.keys(data)) this.#array(data, name, [...at, "data"]);
    for (const [name, keys] of entriesOf(variables)) {
      if (!isMap(keys)) continue;
      for (const key of ["lower", "upper", "start"]) this.#array(keys, key, [...at, "variables", name]);
      // JSON, in which a problem travels, has no infinity.
      if (keys.lower === -Infinity) keys.lower = null;
      if (keys.upper === Infinity) keys.upper = null;
    }
    if (isMap(holder.shared)) this.formulas(holder.shared, [...at, "shared"]);
  }

  /** A term, or the keys that an update gives one. */
  term(term: unknown, at: Path, isSummand: boolean = false): void {
    if (!isMap(term)) return;
    const asVector = (file: string): number[] => vectorIn(this.#matrix(file), file);
    const matrix = (holder: Loose, key: string, path: Path): void => {
      this.#inline(holder, key, path, (file) => this.#matrix(file, holder === term && key === "Q"));
      if (isMap(holder[key])) this.#inline(holder[key], "diagonal", [...path, key], asVector);
    };
    const own = typeof term.fn === "string" ? findCost(term.fn)?.keys : undefined;
    for (const [key, value] of Object.entries(term)) {
      if (isFeedback(key, value) && !isSummand) this.term(value, [...at, key], true);
      else if (MATRICES.includes(key)) matrix(term, key, at);
      else if (VECTORS.includes(key) || own?.[key]?.holds === "vector") this.#inline(term, key, at, asVector);
      else if (key === "points") this.#inline(term, key, at, (file) => this.#matrix(file));
    }
    if (isMap(term.with)) for (const agent of Object.keys(term.with)) matrix(term.with, agent, [...at, "with"]);
    if (isSummand) return;
    for (const [agent, summand] of entriesOf(term.sum)) this.term(summand, [...at, "sum", agent], true);
  }

  /** An agent's own keys, or the terms that an update adds. */
  agent(agent: unknown, at: Path): void {
    if (!isMap(agent)) return;
    this.formulas(agent, at);
    this.#inline(agent, "start", at, (file) => vectorIn(this.#matrix(file), file));
    for (const key of ["cost", "constraints"]) {
      // A key with nothing after it is an empty list.
      if (agent[key] === null) agent[key] = [];
      if (Array.isArray(agent[key])) for (const [k, term] of agent[key].entries()) this.term(term, [...at, key, k]);
    }
  }

  /** Agents by name, each written out or in a file of its own. */
  agents(agents: unknown, at: Path): void {
    if (!isMap(agents)) return;
    for (const name of Object.keys(agents)) {
      agents[name] ??= {};
      this.#inline(agents, name, at, (file) => {
        const part = sourceOf(this.#read(file, screenDocument), file);
        this.#parts.set(JSON.stringify([...at, name]), part);
        if (!isMap(part.value)) return part.value;
        if ((part.value.version ?? 1) !== 1)
          throw new InputError(`${file}:${part.lineOf(["version"])}: version must be 1`);
        return Object.fromEntries(Object.entries(part.value).filter(([key]) => !PLACE.includes(key)));
      });
      this.agent(agents[name], [...at, name]);
    }
  }

  /** Gives back to the top of a problem what the parts that it names took from there. Its own data wins. */
  common(problem: Loose): void {
    const held: [string, unknown][] = [];
    for (const [name, agent] of entriesOf(problem.agents)) {
      if (!isMap(agent) || !isMap(agent.common) || !this.#parts.has(JSON.stringify(["agents", name]))) continue;
      const { data, constraints } = agent.common;
      if (isMap(data) && isMap(problem.data ?? {})) problem.data = { ...data, ...(problem.data as Loose) };
      if (isMap(constraints)) held.push(...Object.entries(constraints));
      delete agent.common;
    }
    const constraints = held.sort(([a], [b]) => Number(a) - Number(b)).map(([, constraint]) => constraint);
    if (held.length > 0) problem.constraints = [problem.constraints ?? [], constraints].flat();
  }

  /** A graph file, or a list of pairs in YAML or JSON. */
  links(problem: Loose): void {
    this.#inline(problem, "links", [], (file) => {
      const isDocument = /\.(json|ya?ml)(\.gz)?$/i.test(file);
      const text = this.#read(file, isDocument ? screenDocument : screenGraph);
      if (isDocument) {
        const { value } = sourceOf(text, file);
        return isMap(value) ? (value.links ?? value) : value;
      }
      return linksAmong(parseGraph(text, file), isMap(problem.agents) ? Object.keys(problem.agents) : []);
    });
    if (!Array.isArray(problem.links)) return;
    // JSON has to write the agent called 7 as "7" in a key, but people leave the quotes out of a pair.
    const named = (end: unknown): unknown => (Number.isInteger(end) ? String(end) : end);
    problem.links = problem.links.map((pair) => (Array.isArray(pair) ? pair.map(named) : pair));
  }
}

export function openDocument(path: string, options: TextOptions = {}): DocumentReader {
  return new DocumentReader(readText(path, { ...options, screen: () => screenDocument }), path, options);
}
