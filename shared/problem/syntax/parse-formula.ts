// From the text of a formula to its tree, with Python's precedence. Nothing here or after it runs the text as code.

import { FormulaError, piece } from "./formula-error.ts";
import { grouped, limits } from "./limits.ts";

export interface Node {
  readonly kind:
    | "number"
    | "name"
    /** Quoted text, None, True or False. */
    | "word"
    | "list"
    /** Items with a sign each in `operators`. */
    | "sum"
    /** Items with a comparison between each two in `operators`. */
    | "comparison"
    | "*"
    | "/"
    | "@"
    | "**"
    | "transpose"
    /** The array, then its subscripts. */
    | "index"
    /** Start, stop and step, each None if it is left out. */
    | "slice"
    | "call"
    /** An argument given by name. */
    | "keyword";
  /** As it was written. */
  readonly text: string;
  /** The name, function, keyword or word. */
  readonly word: string;
  /** Of a name such as `north.power`. */
  readonly agent?: string;
  readonly items: readonly Node[];
  readonly operators?: readonly string[];
  readonly depth: number;
}

const NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_]*`;
const TOKEN = new RegExp(
  String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|${NAME}|"[^"]*"|'[^']*'|\*\*|[=<>!]=|\S`,
  "gu",
);
const WHOLE_NAME = new RegExp(`^${NAME}$`, "u");
const WORDS = ["None", "True", "False"];
const NONE: Node = { kind: "word", text: "", word: "None", items: [], depth: 0 };
const HINTS: ReadonlyMap<string, string> = new Map([
  ["^", "write ** for a power"],
  ["=", "write == for an equality"],
  ["<", "write <=, as no strict inequality has a best point"],
  [">", "write >=, as no strict inequality has a best point"],
  ["!=", "!= is not convex"],
  ["≤", "write <="],
  ["≥", "write >="],
  ["−", "write the minus sign as -"],
  ["'", "write .T to transpose"],
  ["for", "a formula has no loops; use slices, as in x[1:] - x[:-1]"],
  ["and", "give each comparison a constraint of its own"],
]);

export const isName = (text: string): boolean => WHOLE_NAME.test(text) && !WORDS.includes(text);

function parse(source: string): Node {
  if (source.length > limits.formulaLength) {
    throw new FormulaError(
      `the limit is ${grouped(limits.formulaLength)} characters in a formula; put numbers in data`,
    );
  }
  const tokens = Array.from(source.matchAll(TOKEN), (match) => ({ text: match[0], from: match.index }));
  const tooDeep = (): Error => new FormulaError(`the limit is ${limits.formulaDepth} levels of nesting in a formula`);
  let [at, nesting] = [0, 0];
  const peek = (ahead: number = 0): string => tokens[at + ahead]?.text ?? "";
  const takes = (text: string): boolean => peek() === text && ++at > 0;

  function unexpected(wanted: string): Error {
    if (tokens.length === 0) return new FormulaError("the formula is empty");
    const before = piece({ text: source.slice(0, tokens[at]?.from).trim() });
    if (at === tokens.length) return new FormulaError(`${before} ends too soon; expected ${wanted}`);
    const follows = at > 0 && /^[\p{L}\p{N}_]/u.test(peek()) && wanted !== "a name";
    const hint = HINTS.get(peek()) ?? (follows ? "expected an operator such as *" : `expected ${wanted}`);
    return new FormulaError(`unexpected ${piece(tokens[at])} ${at > 0 ? `after ${before}` : "at the start"}; ${hint}`);
  }

  /** The node that runs from token `first` to here. */
  function node(first: number, kind: Node["kind"], items: readonly Node[], rest?: Partial<Node>): Node {
    const depth = 1 + items.reduce((most, item) => Math.max(most, item.depth), 0);
    if (depth > limits.formulaDepth) throw tooDeep();
    const text = source.slice(tokens[first].from, tokens[at - 1].from + tokens[at - 1].text.length);
    return { kind, text, word: "", items, depth, ...rest };
  }

  function separated(close: string, item: () => Node): Node[] {
    const items: Node[] = [];
    while (!takes(close)) {
      items.push(item());
      if (!takes(",") && peek() !== close) throw unexpected(close);
    }
    return items;
  }

  function name(): string {
    if (!isName(peek())) throw unexpected("a name");
    return tokens[at++].text;
  }

  function argument(): Node {
    if (peek(1) !== "=") return sum();
    const [first, word] = [at, name()];
    at++;
    return node(first, "keyword", [sum()], { word });
  }

  function subscript(): Node {
    const first = at;
    const part = (): Node => ([":", ",", "]"].includes(peek()) ? NONE : sum());
    const start = peek() === ":" ? NONE : sum();
    return takes(":") ? node(first, "slice", [start, part(), takes(":") ? part() : NONE]) : start;
  }

  function primary(): Node {
    const [first, text] = [at, peek()];
    if (takes("(")) {
      const inner = sum();
      if (!takes(")")) throw unexpected(")");
      return inner;
    }
    if (takes("[")) return node(first, "list", separated("]", sum));
    const isQuoted = /^["']./s.test(text);
    if (!isQuoted && !/^\.?\d/.test(text) && !WHOLE_NAME.test(text)) throw unexpected("a number, a name or (");
    at++;
    if (isQuoted || WORDS.includes(text)) return node(first, "word", [], { word: isQuoted ? text.slice(1, -1) : text });
    if (!isName(text)) return node(first, "number", []);
    let agent = peek() === "." && peek(1) !== "T" ? text : undefined;
    if (takes("(")) {
      const call = node(first, "call", separated(")", argument), { word: text });
      if (text !== "agent") return call;
      if (call.items.length !== 1 || call.items[0].kind !== "word" || peek() !== ".") {
        throw new FormulaError(`${piece(call)}: write agent("its name").variable`);
      }
      agent = call.items[0].word;
    }
    if (agent === undefined) return node(first, "name", [], { word: text });
    at++;
    const word = name();
    if (peek() === "(") throw new FormulaError(`write ${word}(...) as a plain function, without ${piece({ text })}.`);
    return node(first, "name", [], { word, agent });
  }

  function power(): Node {
    const first = at;
    let base = primary();
    for (;;) {
      if (takes("[")) base = node(first, "index", [base, ...separated("]", subscript)]);
      else if (!takes(".")) return takes("**") ? node(first, "**", [base, unary()]) : base;
      else if (takes("T")) base = node(first, "transpose", [base]);
      else throw new FormulaError(`only .T can follow ${piece(base)}`);
    }
  }

  function unary(): Node {
    if (++nesting > limits.formulaDepth) throw tooDeep();
    const [first, sign] = [at, peek()];
    const value = takes("-") || takes("+") ? node(first, "sum", [unary()], { operators: [sign] }) : power();
    nesting--;
    return value;
  }

  function product(): Node {
    const first = at;
    let left = unary();
    for (let kind = peek(); kind === "*" || kind === "/" || kind === "@"; kind = peek()) {
      at++;
      left = node(first, kind, [left, unary()]);
    }
    return left;
  }

  function chain(kind: Node["kind"], signs: readonly string[], item: () => Node, operators: string[]): Node {
    const [first, items] = [at, [item()]];
    while (signs.includes(peek())) {
      operators.push(tokens[at++].text);
      items.push(item());
    }
    return items.length > 1 ? node(first, kind, items, { operators }) : items[0];
  }

  const sum = (): Node => chain("sum", ["+", "-"], product, ["+"]);
  const formula = chain("comparison", ["==", "<=", ">="], sum, []);
  if (at < tokens.length) throw unexpected("an operator or the end");
  return formula;
}

/** Agents mostly share their formulas through YAML anchors, so the latest trees are kept. */
const parsed = new Map<string, Node>();
let keptCharacters = 0;

export function parseFormula(source: string): Node {
  let tree = parsed.get(source);
  if (tree) return tree;
  tree = parse(source);
  keptCharacters += source.length;
  if (keptCharacters > limits.formulaLength) {
    parsed.clear();
    keptCharacters = source.length;
  }
  parsed.set(source, tree);
  return tree;
}

/** What a formula mentions outside its totals, in order. */
export interface Mentions {
  /** Names without an agent before them. */
  readonly names: Set<string>;
  readonly agents: Set<string>;
  /** The argument of each `total`. */
  readonly totals: Node[];
}

export function mentionsOf(
  node: Node,
  found: Mentions = { names: new Set(), agents: new Set(), totals: [] },
): Mentions {
  if (node.agent !== undefined) found.agents.add(node.agent);
  else if (node.kind === "name") found.names.add(node.word);
  else if (node.kind === "call" && node.word === "total") found.totals.push(summandOf(node));
  else for (const item of node.items) mentionsOf(item, found);
  return found;
}

export function summandOf(total: Node): Node {
  if (total.items.length === 1 && total.items[0].kind !== "keyword") return total.items[0];
  throw new FormulaError(`${piece(total)}: total takes one argument`);
}
