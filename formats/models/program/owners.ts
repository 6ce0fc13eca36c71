// Which agent owns each column of a program.
import type { SparseMatrix } from "../../../shared/linalg/sparse.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { counted, listed, suggestion } from "../../../shared/problem/syntax/wording.ts";
import { rowsOf } from "../../delimited/records.ts";
import { sniffDelimiter } from "../../delimited/sample.ts";
import { quoted } from "../../text.ts";
import { cutHypergraph } from "./hypergraph.ts";
import { LineError, type Program } from "./program.ts";

export interface Owners {
  /** By column, its agent. */
  readonly columns: readonly string[];
  /** By row, the agent that is asked to hold it, if any. */
  readonly rows: readonly (string | undefined)[];
}

/** Blocks of about one size that share few rows of the matrices, in the order of their first columns. */
export function ownersByPartition(columns: number, matrices: readonly SparseMatrix[], count: number): Owners {
  const nets = matrices.flatMap(({ rows, starts, indices }) =>
    Array.from({ length: rows }, (_, i) => Array.from(indices.subarray(starts[i], starts[i + 1]))),
  );
  const blocks = cutHypergraph(columns, nets, count).sort((a, b) => a[0] - b[0]);
  const owners = new Array<string>(columns);
  for (const [k, block] of blocks.entries()) for (const j of block) owners[j] = `block${k + 1}`;
  return { columns: owners, rows: [] };
}

/** Columns that Pyomo and PuLP add, fixed, to stand for a constant. They are nobody's, and go to the first agent. */
const isFiller = (name: string): boolean => name === "ONE_VAR_CONSTANT" || name === "__dummy";
/** Pyomo puts a row's sense before its name, and an underscore after it. */
const PYOMO_ROW = /^(?:c_[elu]|r_[lu])_(.+)_$|^c_e_ONE_VAR_CONSTANT$/;
/** What writers call a row that the user did not name. */
const UNNAMED_ROW = /^(_?[cr]\d+|_dummy)$/i;

export function ownersByPrefix({ rows, columns, notes }: Program, file: string): Owners {
  // linopy ends each name with # and its number.
  const prefixOf = (name: string): string => /[^_.([]+/.exec(name.replace(/#\d+$/, ""))?.[0] ?? name;
  const named = columns.map(({ name }) => name).filter((name) => !isFiller(name));
  if (named.length > 1 && named.every((name) => /^[xc]\d+$/i.test(name))) {
    const advice = "Pyomo writes names with symbolic_solver_labels, and linopy with explicit_coordinate_names";
    notes.push(`${file}: its variables are only numbered, so each is an agent; ${advice}`);
  }
  const isPyomo = rows.every(({ name }) => PYOMO_ROW.test(name));
  return {
    columns: columns.map(({ name }) => prefixOf(isFiller(name) ? (named[0] ?? name) : name)),
    rows: rows.map(({ name }) => {
      const own = isPyomo ? PYOMO_ROW.exec(name)?.[1] : name;
      return own === undefined || UNNAMED_ROW.test(own) ? undefined : prefixOf(own);
    }),
  };
}

/** From a table of names and owners, or a decomposition file as GCG and SCIP read. */
export function ownersFromFile(text: string, file: string, program: Program): Owners {
  const isDecomposition = /\.dec(\.gz)?$/i.test(file) || /^\s?NBLOCKS\b/im.test(text);
  return (isDecomposition ? fromDecomposition : fromTable)(text, file, program);
}

const numbered = (items: readonly { name: string }[]): Map<string, number> =>
  new Map(items.map(({ name }, k) => [name, k]));

/** Every column needs an owner, and a row may have one. The first line may be a header. */
function fromTable(source: string, file: string, program: Program): Owners {
  const [columnNumbers, rowNumbers] = [numbered(program.columns), numbered(program.rows)];
  const isName = (cell: string): boolean => columnNumbers.has(cell) || rowNumbers.has(cell);
  const text = source.replace(/^[ \t]*(#\s|sep=).*/gm, "");
  // Names such as x[1,2] hold delimiters of their own.
  const readings = [sniffDelimiter(text, file), "\t", ";", ",", " "].map((mark) => [...rowsOf(text, mark, file)]);
  const known = readings.map((lines) => lines.filter(({ cells }) => cells.length > 1 && cells.some(isName)).length);
  const lines = readings[known.indexOf(Math.max(...known))];
  const first = Math.max(
    lines.findIndex(({ cells }) => cells.some(isName)),
    0,
  );
  const hits = (k: number): number => lines.filter(({ cells }) => isName(cells[k])).length;
  const filled = (lines[first]?.cells ?? []).flatMap((cell, k) => (cell === "" ? [] : k));
  const nameAt = filled.slice(0, 9).reduce((best, k) => (hits(k) > hits(best) ? k : best), 0);
  const titled = lines[first - 1]?.cells.findIndex((cell) => /^(owner|agent|block)/i.test(cell)) ?? -1;
  const ownerAt =
    titled >= 0 && titled !== nameAt
      ? titled
      : (filled.find((k) => k > nameAt) ?? filled.find((k) => k < nameAt) ?? -1);

  const [columns, rows]: string[][] = [[], []];
  for (const { line, cells } of lines.slice(first)) {
    const [name = "", owner] = [cells[nameAt], cells[ownerAt]];
    const fault = (cause: string): InputError => new LineError(file, line, `${quoted(name)} ${cause}`);
    if (!isName(name)) throw fault(`is no column or row of the program${suggestion(name, columnNumbers.keys())}`);
    if (!owner) throw fault("has no owner beside it");
    const [owners, k] = columnNumbers.has(name) ? [columns, columnNumbers.get(name)] : [rows, rowNumbers.get(name)];
    if ((owners[k as number] ?? owner) !== owner) throw fault("has a second owner");
    owners[k as number] = owner;
  }
  for (const [j, { name }] of program.columns.entries())
    if (isFiller(name)) columns[j] ??= columns.find(Boolean) as string;
  const absent = program.columns.filter((_, j) => columns[j] === undefined).map(({ name }) => name);
  if (absent.length > 0) throw new InputError(`${file}: gives no owner to ${listed(absent)}`);
  return { columns, rows };
}

/** It lists the rows of each block. A column goes to the first block that uses it, or else joins a column beside it. */
function fromDecomposition(text: string, file: string, program: Program): Owners {
  const [columnNumbers, rowNumbers] = [numbered(program.columns), numbered(program.rows)];
  const [columns, rows]: string[][] = [[], []];
  const blocks = new Set<string>();
  let [keyword, block, awaitsNumber, declared] = ["", "", false, -1];
  for (const [k, line] of text.split("\n").entries()) {
    const content = line.replace(/\\.*/, "").trim();
    for (const word of rowNumbers.has(content) ? [content] : (content.match(/\S+/g) ?? [])) {
      const fault = (cause: string): InputError => new LineError(file, k + 1, cause);
      if (awaitsNumber) {
        if (!/^\d{1,9}$/.test(word)) throw fault(`expected a number after ${keyword}, found ${quoted(word)}`);
        if (keyword === "PRESOLVED" && Number(word) > 0)
          throw fault("this decomposes a presolved program, not the file");
        if (keyword === "NBLOCKS") declared = Number(word);
        block = keyword.startsWith("BLOCK") ? `block${Number(word)}` : "";
        if (block) blocks.add(block);
        awaitsNumber = false;
      } else if (KEYWORD.test(word.toUpperCase()) && (word === word.toUpperCase() || !rowNumbers.has(word))) {
        [keyword, block] = [word.toUpperCase(), ""];
        awaitsNumber = !/^(MASTER|LINKING)/.test(keyword);
      } else {
        const [owners, numbers, noun] = /VAR/.test(keyword)
          ? [columns, columnNumbers, "column"]
          : [rows, rowNumbers, "row"];
        const at = numbers.get(word);
        if (!/^(BLOCK|MASTER|LINKING)/.test(keyword)) throw fault(`expected BLOCK, found ${quoted(word)}`);
        if (at === undefined)
          throw fault(`the program has no ${noun} ${quoted(word)}${suggestion(word, numbers.keys())}`);
        if (block && (owners[at] ?? block) !== block) throw fault(`${quoted(word)} is in a second block`);
        if (block) owners[at] = block;
      }
    }
  }
  if (blocks.size === 0 || (declared >= 0 && declared !== blocks.size)) {
    throw new InputError(
      `${file}: has ${counted(blocks.size, "BLOCK")}${declared < 0 ? "" : `, but NBLOCKS is ${declared}`}`,
    );
  }
  for (const [i, j] of program.A) columns[j] ??= rows[i];
  const beside: string[] = [];
  for (const [i, j] of program.A) beside[i] ??= columns[j];
  for (const [i, j] of program.A) columns[j] ??= beside[i];
  const [first] = blocks;
  return { columns: program.columns.map((_, j) => columns[j] ?? first), rows };
}

const KEYWORD =
  /^(PRESOLVED|NBLOCKS|CONSDEFAULTMASTER|INCOMPLETE|BLOCK(CONSS?|VARS?)?|MASTER(CONSS?|VARS?)|LINKINGVARS?)$/;
