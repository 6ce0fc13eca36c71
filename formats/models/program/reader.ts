// From an LP, MPS or QPS file to a problem.
import { fromEntries } from "../../../shared/linalg/sparse.ts";
import { InputError } from "../../../shared/problem/input-error.ts";
import { type Problem, parseProblem } from "../../../shared/problem/schema.ts";
import { counted } from "../../../shared/problem/syntax/wording.ts";
import type { LoadOptions } from "../../load-options.ts";
import { readText, stemOf } from "../../text.ts";
import type { Reader } from "../readers.ts";
import { cutProgram } from "./cut.ts";
import { programFrontend } from "./frontend.ts";
import { readLp } from "./lp.ts";
import { readMps } from "./mps.ts";
import { squaresOfObjective } from "./objective.ts";
import { ownersByPartition, ownersByPrefix, ownersFromFile } from "./owners.ts";
import type { Program } from "./program.ts";
import { screenLp, screenMps } from "./screen.ts";

export const programReader: Reader = {
  frontend: programFrontend,
  recognises: (text) =>
    /^(m(ax|in)(imi[sz]e)?|NAME|ROWS|OBJSENSE)$/i.test(firstWord(text)) &&
    /^\s?(END(ATA)?|ROWS|subject to|st|s\.t)\b/im.test(text),
  screen: ({ text, name }) => (isLp(text, name) ? screenLp : screenMps),
  read: ([{ text, name }], options) => programProblem(text, name, options),
};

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
