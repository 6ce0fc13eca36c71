// The LP format of CPLEX, with what Gurobi, HiGHS, GLPK, PuLP, Pyomo and JuMP add to it.
import { decimalSum } from "../../../shared/linalg/decimal.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import { quoted } from "../../text.ts";
import { type Token, tokensOf } from "./lp-tokens.ts";
import { type Bounded, type LineError, type Program, ProgramBuilder } from "./program.ts";

const SECTIONS = Object.entries({
  constraints: /^(subject to|such that|st\.?|s\.t\.?|lazy constraints)$/,
  bounds: /^bounds?$/,
  "an integer": /^(gen|generals?|int|integers?)$/,
  binary: /^(bin|binary|binaries)$/,
  "semi-continuous": /^semi(s|continuous)?$/,
  sos: /^sos$/,
  unsupported: /^(general constraints|user cuts|pwlobj|gencons)$/,
  end: /^end$/,
});
const INFINITY = /^inf(inity)?$/i;

interface Sum {
  readonly terms: [column: number, coefficient: number][];
  constant: number;
}

/** A variable that `isFree` has no bound but those written. */
export function readLp(text: string, file: string, relax = false, isFree?: (name: string) => unknown): Program {
  return Object.assign(new LpReader(file, relax, text), { isFree }).read();
}

class LpReader extends ProgramBuilder {
  readonly #text: string;
  readonly #tokens: Iterator<Token, never>;
  readonly #ahead: Token[] = [];
  /** The rows as written. They get their names at the end, when all that are taken are known. */
  readonly #rows: Bounded[] = [];
  readonly #rebounded = new Set<string>();

  constructor(file: string, relax: boolean, text: string) {
    super(file, relax);
    [this.#text, this.#tokens] = [text, tokensOf(text)];
  }

  read(): Program {
    this.#objective();
    const [binary, semiContinuous] = [new Set<number>(), new Set<number>()];
    for (let section = this.#heading(); section !== "end"; section = this.#heading() ?? section) {
      if (this.#peek().kind === "end") throw this.fault("the file ends without End, so it may have been cut short");
      if (section === undefined) throw this.#expected("+, - or Subject To");
      if (this.#headingAhead()) continue;
      if (section === "constraints") this.#constraint();
      else if (section === "bounds") this.#bound();
      else if (section === "sos") this.#orderedSet();
      else {
        const j = this.#variable();
        this.discrete(this.program.columns[j].name, section);
        if (section !== "an integer") (section === "binary" ? binary : semiContinuous).add(j);
      }
    }
    if (this.#peek().kind !== "end") throw this.#expected("nothing after End");
    for (const column of [...binary].map((j) => this.program.columns[j])) {
      this.setBounds(column, Math.max(column.lower, 0), Math.min(column.upper, 1));
    }
    for (const j of semiContinuous) this.admitZero(this.program.columns[j]);
    this.#nameRows();
    if (this.#rebounded.size > 0) this.note(`a later bound replaces an earlier one of ${listed([...this.#rebounded])}`);
    const constant = /^\\\* constant term = (\S+) \*\\$/m.exec(this.#text)?.[1];
    if (constant) this.note(`GLPK wrote the objective's constant, ${quoted(constant)}, as a comment; it is left out`);
    return this.finished();
  }

  #peek(k = 0): Token {
    while (this.#ahead.length <= k) this.#ahead.push(this.#tokens.next().value);
    return this.#ahead[k];
  }

  #next(): Token {
    this.line = this.#peek().line;
    return this.#ahead.shift() as Token;
  }

  #isSymbol(symbols: string, k = 0): boolean {
    const { kind, text } = this.#peek(k);
    return kind === "symbol" && symbols.includes(text);
  }

  #accept(symbol: string): boolean {
    return this.#isSymbol(symbol) && this.#next() !== undefined;
  }

  #expected(what: string): LineError {
    const { kind, text } = this.#next();
    const hint = kind === "number" ? "; a name that starts with a digit needs an MPS file" : "";
    return this.fault(`expected ${what}, found ${kind === "end" ? "the end of the file" : quoted(text)}${hint}`);
  }

  /** The section that opens here, and the tokens of its heading. A variable may be called gen, bin or end. */
  #headingAhead(): [section: string, length: number] | undefined {
    const [first, second] = [this.#peek(), this.#peek(1)];
    if (first.kind !== "name" && !(first.kind === "label" && /^(s\.?t\.?|bounds)$/i.test(first.text))) return undefined;
    if (first.kind === "label" ? !second.opensLine || second.kind !== "label" : this.#isVariable(first, second)) {
      return undefined;
    }
    const words = [`${first.text} ${second.text}`, first.text].map((word) => word.toLowerCase());
    if (words[0] === "semi -") return ["semi-continuous", 3];
    for (const [k, word] of words.entries()) {
      const section = SECTIONS.find(([, pattern]) => pattern.test(word))?.[0];
      if (section && (first.opensLine || k === 0)) return [section, 2 - k];
    }
    return undefined;
  }

  #isVariable(word: Token, next: Token): boolean {
    if (word.isIndented && this.columnNumbers.has(word.text)) return true;
    if (next.opensLine) return false;
    if (next.text === "-" && /^continuous$/i.test(this.#peek(2).text)) return false;
    return next.kind === "comparison" || next.kind === "symbol" || /^free$/i.test(next.text);
  }

  #heading(): string | undefined {
    const [section, length = 0] = this.#headingAhead() ?? [];
    const words = Array.from({ length }, () => this.#next().text).join(" ");
    if (section === "unsupported") throw this.fault(`${words} is not a section of a linear or quadratic program`);
    return section;
  }

  #objective(): void {
    const { kind, text } = this.#peek();
    if (!/^(max|min)(imi[sz]e|imum)?$/i.test(text)) throw this.#expected("Minimize or Maximize, as CPLEX writes them");
    this.#next();
    if (kind === "label" && /;[ \t]*$/m.test(this.#text)) {
      throw this.fault("this is the format of lp_solve, not of CPLEX; convert it with lp_solve -S3 -parse -wfmps");
    }
    if (this.#peek().text === "multi" && this.#isSymbol("-", 1)) throw this.fault("there can be only one objective");
    this.program.maximize = /^max/i.test(text);
    if (this.#peek().kind === "label") this.#next();
    const { terms, constant } = this.#sum(true);
    const { columns } = this.program;
    for (const [j, value] of terms) columns[j].cost = decimalSum(columns[j].cost, value);
    this.program.constant = this.coefficient(constant);
  }

  /** The product of the signs that stand here, or 0 if there is none. */
  #sign(): number {
    let sign = 0;
    while (this.#isSymbol("+-")) sign = (sign || 1) * (this.#next().text === "-" ? -1 : 1);
    return sign;
  }

  #isNumber(k = 0): boolean {
    const { kind, text } = this.#peek(k);
    return kind === "number" || (kind === "name" && INFINITY.test(text) && !this.columnNumbers.has(text));
  }

  #number(): number {
    const sign = this.#sign() || 1;
    if (!this.#isNumber() && !INFINITY.test(this.#peek().text)) throw this.#expected("a number");
    const { kind, text } = this.#next();
    return sign * (kind === "number" ? Number(text) : Infinity);
  }

  #variable(): number {
    if (this.#peek().kind !== "name") throw this.#expected("a variable");
    return this.column(this.#next().text);
  }

  #sum(isObjective: boolean): Sum {
    const sum: Sum = { terms: [], constant: 0 };
    for (let isFirst = true; ; isFirst = false) {
      const sign = this.#sign();
      const opensTerm = /^(name|number)$/.test(this.#peek().kind) || this.#isSymbol("[");
      if (sign === 0 && (!isFirst || !opensTerm || this.#headingAhead())) return sum;
      const hasNumber = this.#peek().kind === "number";
      const value = this.coefficient(hasNumber ? this.#number() : 1) * (sign || 1);
      if (this.#accept("[")) {
        if (!isObjective)
          throw this.fault("constraints must be linear here; write others as formulas in a problem file");
        this.#products(value);
      } else if (hasNumber && !this.#accept("*") && (this.#peek().kind !== "name" || this.#headingAhead())) {
        sum.constant = decimalSum(sum.constant, value);
      } else sum.terms.push([this.#variable(), value]);
      if (this.#isSymbol("*^")) throw this.#expected("quadratic terms to stand in brackets, as in [ x ^ 2 ] / 2");
    }
  }

  /** What follows an opening bracket, with any divisor. */
  #products(factor: number): void {
    const products: [number, number, number][] = [];
    while (!this.#accept("]")) {
      const sign = this.#sign();
      if (sign === 0 && products.length > 0) throw this.#expected("+, - or ]");
      const value = (sign || 1) * (this.#peek().kind === "number" ? this.#number() : 1);
      this.#accept("*");
      const i = this.#variable();
      if (this.#accept("*")) products.push([i, this.#variable(), value]);
      else if (this.#accept("^") && Number(this.#peek().text) === 2 && this.#next()) products.push([i, i, value]);
      else throw this.#expected("^ 2, or * and a variable");
    }
    const divisor = this.#accept("/") ? this.#number() : 1;
    for (const [i, j, value] of products) {
      const entry = this.coefficient((factor * value) / divisor);
      this.program.Q.push([i, j, entry], [j, i, entry]);
    }
  }

  #comparison(): string {
    if (this.#peek().kind !== "comparison") throw this.#expected("<=, >= or =");
    return this.#next().text;
  }

  /** A number and a comparison before what they bound, as the comparison that would follow it. */
  #leadingSide(): [string, number][] {
    let k = 0;
    while (k < 2 && this.#isSymbol("+-", k)) k++;
    if (!this.#isNumber(k) || this.#peek(k + 1).kind !== "comparison") return [];
    // A row with no variable, such as 0 >= -1, has only a number left on its line.
    const last = k + (this.#isSymbol("+-", k + 2) ? 3 : 2);
    if (this.#isNumber(last) && this.#peek(last + 1).opensLine && this.#peek(last + 1).kind !== "name") return [];
    const value = this.#number();
    return [[{ "<": ">", ">": "<" }[this.#comparison()] ?? "=", value]];
  }

  #applySides(of: Bounded, sides: [string, number][], constant = 0): void {
    if (sides.length === 0 || this.#peek().kind === "comparison") sides.push([this.#comparison(), this.#number()]);
    if (sides.length === 2 && !/^(<>|><)$/.test(sides[0][0] + sides[1][0])) {
      throw this.fault("the two comparisons of a range must point the same way");
    }
    for (const [comparison, value] of sides) {
      const side = decimalSum(value, -constant);
      this.setBounds(of, comparison === "<" ? of.lower : side, comparison === ">" ? of.upper : side);
    }
  }

  #constraint(): void {
    const row = { name: this.#peek().kind === "label" ? this.#next().text : "", lower: -Infinity, upper: Infinity };
    const sides = this.#leadingSide();
    const { terms, constant } = this.#sum(false);
    this.#applySides(row, sides, this.coefficient(constant));
    const after = this.#peek();
    if (after.text === "->") throw this.fault("an indicator constraint is not convex, and has no relaxation here");
    if (!after.opensLine && after.kind !== "label") throw this.#expected("one number on the right of a constraint");
    for (const [j, value] of terms) this.program.A.push([this.#rows.length, j, value]);
    this.#rows.push(row);
  }

  #bound(): void {
    const sides = this.#leadingSide();
    const column = this.program.columns[this.#variable()];
    const { lower, upper } = column;
    if (sides.length > 0 || !/^free$/i.test(this.#peek().text)) this.#applySides(column, sides);
    else if (this.#next()) this.setBounds(column, -Infinity, Infinity);
    const losesLower = lower !== column.lower && lower !== 0 && lower > -Infinity;
    if (losesLower || (upper !== column.upper && upper < Infinity)) this.#rebounded.add(column.name);
  }

  #orderedSet(): void {
    const { text } = this.#next();
    this.discrete(text, "a special ordered set");
    while (this.#peek().kind !== "end" && !this.#headingAhead()) this.#next();
  }

  /** A row with no name is c1, c2 and so on by its place. Gurobi lets two rows have one name. */
  #nameRows(): void {
    const written = new Set(this.#rows.map(({ name }) => name));
    const repeated = new Set<string>();
    this.#rows.forEach(({ name, lower, upper }, i) => {
      let unique = name || `c${i + 1}`;
      if (this.rowNumbers.has(name)) repeated.add(name);
      while (this.rowNumbers.has(unique) || (unique !== name && written.has(unique))) unique += `#${i + 1}`;
      this.addRow(unique, lower, upper);
    });
    if (repeated.size > 0) this.note(`rows that repeat a name get # and their number: ${listed([...repeated])}`);
  }
}
