// From an LP, MPS or QPS file to a problem.

import { fromEntries } from "../../../shared/linalg/sparse.ts";
import { type Problem, parseProblem } from "../../../shared/problem/documents/schema.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { counted } from "../../../shared/problem/syntax/wording.ts";
import type { LoadOptions } from "../../load-options.ts";
import { readText, stemOf, type TextFile } from "../../text.ts";
import type { OwnParts, Reader } from "../reader.ts";
import { cutProgram } from "./cut.ts";
import { programFrontend } from "./frontend.ts";
import { readLp } from "./lp.ts";
import { readMps } from "./mps.ts";
import { squaresOfObjective } from "./objective.ts";
import { ownersByPartition, ownersByPrefix, ownersFromFile } from "./owners.ts";
import type { Program } from "./program.ts";
import { screenLp, screenMps } from "./screen.ts";
import { partyOf, tiedByProgram } from "./ties.ts";

export const programReader: Reader = {
  frontend: programFrontend,
  recognises: (text) =>
    /^(m(ax|in)(imi[sz]e)?|NAME|ROWS|OBJSENSE)$/i.test(firstWord(text)) &&
    /^\s?(END(ATA)?|ROWS|subject to|st|s\.t)\b/im.test(text),
  screen: ({ text, name }) => (isLp(text, name) ? screenLp : screenMps),
  read: ([{ text, name }], options) => programProblem(text, name, options),
  parties: { tiesNoun: "an LP file over PARTY.VARIABLE", read: programParts, tie: tied },
};

/** A party's program is one agent, so that totals alone tie it to the others. */
function programParts(
  { text, name: file }: TextFile,
  name: string,
  ties: TextFile | undefined,
  options: LoadOptions,
): OwnParts {
  if (options.agents !== undefined) throw new InputError(`${file}: a party's program is one agent; leave out --agents`);
  if (name === "ties") throw new InputError(`${file}: no party can be called ties; a file of ties goes after --ties`);
  const program = readProgram(text, file, options.relax);
  const { columns, rows, A, Q, constant, maximize, notes } = program;
  const owners = { columns: columns.map(() => name), rows: [] };
  const [agent] = cutProgram(
    program,
    fromEntries(rows.length, columns.length, A),
    squaresOfObjective(program, file),
    owners,
  ).values();
  for (const message of notes) options.note?.(message);
  const sense = maximize ? "maximize" : "minimize";
  const objective = constant !== 0 || Q.length > 0 || columns.some(({ cost }) => cost !== 0) ? sense : "none";
  const { size: _, ...named } = agent;
  const part = { version: 1, name, party: { name, sense, objective }, variables: {}, ...named } as const;
  const own = { name, parts: [part], offers: agent.names ?? [] };
  return ties ? tied(own, ties, options) : own;
}

function tied(own: OwnParts, { text, name }: TextFile, options: LoadOptions): OwnParts {
  return tiedByProgram(own, readLp(text, name, options.relax, partyOf), name, options.note);
}

const DEFAULT_AGENTS = 4;

/** The first that is no comment. */
const firstWord = (text: string): string => /^[ \t]*([^\s*\\]+)/m.exec(text)?.[1] ?? "";

/** By the first word, and failing that by the extension. */
function isLp(text: string, file: string): boolean {
  const first = firstWord(text);
  return /^(max|min)/i.test(first) || (/\.lp(\.gz)?$/i.test(file) && !/^(NAME|ROWS|OBJSENSE)$/i.test(first));
}

export function readProgram(text: string, file: string, relax = false): Program {
  return (isLp(text, file) ? readLp : readMps)(text, file, relax);
}

/** The problem minimises, so the objective of a program that maximises is negated. */
export function programProblem(text: string, file: string, options: LoadOptions = {}): Problem {
  const { blocks, encoding, note } = options;
  const program = readProgram(text, file, options.relax);
  const n = program.columns.length;
  const count = Math.min(options.agents ?? DEFAULT_AGENTS, n);
  if (blocks === undefined && count < (options.agents ?? 0))
    note?.(`${file}: has only ${counted(n, "variable")}, so each is an agent`);
  const A = fromEntries(program.rows.length, n, program.A);
  const squares = squaresOfObjective(program, file);
  const owners =
    blocks === undefined
      ? ownersByPartition(n, [A, squares.factor], count)
      : blocks === "prefix"
        ? ownersByPrefix(program, file)
        : ownersFromFile(readText(blocks, { encoding, note }), blocks, program);
  const cut = cutProgram(program, A, squares, owners);
  if (blocks !== undefined && cut.size !== (options.agents ?? cut.size)) {
    throw new InputError(
      `--blocks ${blocks} gives ${cut.size} agents, not the ${options.agents} of --agents; give one of the two`,
    );
  }
  for (const message of program.notes) note?.(message);
  const agents = Object.fromEntries(cut);
  const sense = program.maximize ? "maximize" : "minimize";
  try {
    return parseProblem({ version: 1, name: stemOf(file), agents, program: { sense } });
  } catch (error) {
    // Sums of coefficients that overflow, or a limit of problems at large.
    if (error instanceof InputError) throw new InputError(`${file}: in the model of this program, ${error.message}`);
    throw error;
  }
}
