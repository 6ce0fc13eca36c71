// Counts the items of each list and map in YAML or JSON. The parsers take seconds and gigabytes to get that far.
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { grouped, limits } from "../../shared/problem/syntax/limits.ts";
import { isFullRow, TOO_DENSE } from "./numbers.ts";

/** A list or a map that is open. In flow style it has no indent. */
interface Level {
  readonly indent: number;
  /** The text that has the last key before it, and the offset of that key's colon. */
  readonly text: string;
  readonly colon: number;
  count: number;
  /** Its items with a digit other than 0, the last of them, and its items that are full rows of a large matrix. */
  nonzeros: number;
  lastNonzero: number;
  fullRows: number;
  limit?: readonly [most: number, cause: string];
}

type Most = Record<"agents" | "links" | "dimension", number>;

const [NEWLINE, SPACE, DOUBLE_QUOTE, HASH, QUOTE, COMMA, DASH, COLON] = Buffer.from("\n \"#',-:");
const [BRACKET, BACKSLASH, END_BRACKET, BRACE, END_BRACE, ONE, NINE] = Buffer.from("[\\]{}19");

const keyOf = ({ text, colon }: Level): string =>
  /([^\s"',{]+)["']?\s*$/.exec(text.slice(Math.max(0, colon - 300), colon))?.[1] ?? "";

function limitOf(level: Level, depth: number, most: Most): Level["limit"] {
  // Only a file of links is a list at its top.
  const key = depth === 1 ? "links" : keyOf(level);
  if (depth <= 2 && (key === "agents" || key === "links"))
    return [most[key], `${key}: the limit is ${grouped(most[key])} ${key}`];
  // These list a sparse matrix.
  if (/^(entries|starts|indices|values|)$/.test(key)) return [Infinity, ""];
  return [most.dimension, `${key}: the limit is ${grouped(most.dimension)} entries or rows`];
}

export function screenDocument(pieces: Iterable<string>, name: string, most: Most = limits): void {
  const open: Level[] = [];
  let [line, indent, brackets, quote, before, colon, keyText] = [1, 0, 0, 0, SPACE, 0, ""];
  let [awaitsItem, last] = [true, SPACE];
  const fault = (cause: string): InputError => new InputError(`${name}:${line}: ${cause}`);
  const enter = (indent: number): number =>
    open.push({ indent, text: keyText, colon, count: 0, nonzeros: 0, lastNonzero: 0, fullRows: 0 });
  const leave = (): void => {
    const { count, nonzeros } = open.pop() as Level;
    if (!isFullRow(count, nonzeros) || open.length < 2) return;
    const [holder, matrix] = open.slice(-2);
    if (++matrix.fullRows <= limits.denseQuadratic || keyOf(matrix) !== "Q") return;
    if (!/^(data|definitions)$/.test(keyOf(holder))) throw fault(`Q: ${TOO_DENSE}`);
  };
  for (const text of pieces) {
    for (let k = 0; k < text.length; before = text.charCodeAt(k++)) {
      const code = text.charCodeAt(k);
      if (code === NEWLINE) {
        line++;
        indent = quote = 0;
        awaitsItem ||= brackets === 0;
      } else if (quote !== 0) {
        if (code === quote) quote = 0;
        else if (code === BACKSLASH && quote === DOUBLE_QUOTE) k++;
      } else if (code <= SPACE) indent++;
      else if (code === HASH && before <= SPACE) quote = NEWLINE;
      else if (code === END_BRACKET || code === END_BRACE) {
        if (brackets > 0) leave();
        brackets = Math.max(0, brackets - 1);
        awaitsItem = false;
      } else {
        // In YAML's block style, a bracket within a value is mere text.
        const opens =
          (code === BRACKET || code === BRACE) && (brackets > 0 || awaitsItem || last === COLON || last === DASH);
        last = code;
        if (awaitsItem && (brackets > 0 || !opens) && !(indent === 0 && text.startsWith("---", k))) {
          if (brackets === 0) {
            // A list may stand at the indent of its key.
            const at = code === DASH ? indent + 0.5 : indent;
            while (open.length > 0 && open[open.length - 1].indent > at) leave();
            if (open.at(-1)?.indent !== at) enter(at);
          }
          const level = open[open.length - 1];
          if (++level.count > most.agents) level.limit ??= limitOf(level, open.length, most);
          if (level.limit && level.count > level.limit[0]) throw fault(level.limit[1]);
        }
        // Lines of text may be indented too.
        if (brackets > limits.nesting || open.length > 2 * limits.nesting)
          throw fault(`the limit is ${limits.nesting} levels of lists and maps`);
        awaitsItem = opens || (code === COMMA && brackets > 0);
        if (opens) {
          enter(-1);
          brackets++;
        } else if (code >= ONE && code <= NINE && open.length > 0) {
          const level = open[open.length - 1];
          if (level.lastNonzero < level.count) level.nonzeros++;
          level.lastNonzero = level.count;
        } else if (code === COLON) {
          keyText = text;
          colon = k;
        } else if (code === DOUBLE_QUOTE || code === QUOTE) {
          if (before <= SPACE || before === COMMA || before === COLON || before === BRACKET || before === BRACE)
            quote = code;
        }
      }
    }
  }
}
