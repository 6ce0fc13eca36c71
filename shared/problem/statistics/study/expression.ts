// R's expressions, read into a tree and written back as R writes them, since the terms are named by that text.
import { InputError } from "../../syntax/input-error.ts";
import { limits } from "../../syntax/limits.ts";
import { shown } from "../../syntax/wording.ts";

/** As in R, operators and parentheses are calls too. */
export interface Call {
  readonly kind: "call";
  readonly name: string;
  readonly operands: readonly Expression[];
  /** By operand, the name that it was given, if any. */
  readonly keys?: readonly (string | undefined)[];
}

export type Expression =
  | { readonly kind: "column"; readonly name: string }
  | { readonly kind: "literal"; readonly value: number | string | boolean }
  | Call;

/** From the loosest to the tightest. */
const LEVELS = ["~", "|", "&", "!", "< <= > >= == !=", "+ -", "* /", "%in%", ":", "sign", "^"];
const rankOf = (operator: string): number => LEVELS.findIndex((level) => level.split(" ").includes(operator));
const NAME = /^[\p{L}.][\p{L}\p{N}._]*$/u;
const NUMBER = /^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/;
const TOKEN = /(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[\p{L}.][\p{L}\p{N}._]*|`[^`]+`|"[^"]*"|'[^']*'|[<>=!]=|%in%|\S/gu;
const CONSTANTS = new Map(Object.entries({ TRUE: true, FALSE: false, Inf: Number.POSITIVE_INFINITY }));

export function parseExpression(text: string): Expression {
  const tokens: readonly string[] = text.match(TOKEN) ?? [];
  let at = 0;
  const takes = (token: string): boolean => tokens[at] === token && ++at > 0;
  const unexpected = (wanted: string): InputError => {
    const place = at > 0 ? ` after ${shown(tokens.slice(Math.max(at - 5, 0), at).join(" "))}` : "";
    return new InputError(`expected ${wanted}${place}, found ${at < tokens.length ? shown(tokens[at]) : "the end"}`);
  };

  function call(name: string, depth: number): Call {
    const operands: Expression[] = [];
    const keys: (string | undefined)[] = [];
    do {
      keys.push(tokens[at + 1] === "=" ? tokens[at] : undefined);
      if (keys.at(-1) !== undefined) at += 2;
      operands.push(expression(1, depth));
    } while (name !== "(" && takes(","));
    if (!takes(")")) throw unexpected("a closing parenthesis");
    return { kind: "call", name, operands, keys };
  }

  function operand(depth: number): Expression {
    const token = tokens[at++] ?? "";
    if (token === "(") return call(token, depth);
    if (["+", "-", "!"].includes(token))
      return { kind: "call", name: token, operands: [expression(rankOf(token === "!" ? token : "sign"), depth)] };
    const value = NUMBER.test(token)
      ? Number(token)
      : /^["']./s.test(token)
        ? token.slice(1, -1)
        : CONSTANTS.get(token);
    if (value !== undefined) return { kind: "literal", value };
    if (/^`./s.test(token)) return { kind: "column", name: token.slice(1, -1) };
    if (NAME.test(token)) return takes("(") ? call(token, depth) : { kind: "column", name: token };
    at--;
    throw unexpected("a column, a number or a function");
  }

  function expression(least: number, depth: number): Expression {
    if (depth > limits.nesting) throw new InputError(`is nested more than ${limits.nesting} levels deep`);
    let left = operand(depth + 1);
    while (rankOf(tokens[at]) >= least && !["!", "sign"].includes(tokens[at])) {
      const name = tokens[at++];
      left = { kind: "call", name, operands: [left, expression(rankOf(name) + Number(name !== "^"), depth + 1)] };
    }
    return left;
  }

  const whole = expression(0, 0);
  if (at < tokens.length) throw unexpected("an operator");
  return whole;
}

/** With two digits of exponent at least, as in C. */
export const scientific = (value: number): string => value.toExponential().replace(/e([+-])(\d)$/, "e$10$2");

/** R takes the shorter of the two notations. */
export function numberText(value: number): string {
  if (!Number.isFinite(value)) return value > 0 ? "Inf" : "-Inf";
  const rounded = Number(value.toPrecision(15));
  return scientific(rounded).length < String(rounded).length || /e/.test(String(rounded))
    ? scientific(rounded)
    : String(rounded);
}

export function deparse(expression: Expression): string {
  if (expression.kind === "column") {
    const { name } = expression;
    return NAME.test(name) && !/^\.\d/.test(name) && !CONSTANTS.has(name) ? name : `\`${name}\``;
  }
  if (expression.kind === "literal") {
    const { value } = expression;
    if (typeof value === "string") return value.includes('"') ? `'${value}'` : `"${value}"`;
    return typeof value === "number" ? numberText(value) : String(value).toUpperCase();
  }
  const { name, operands, keys } = expression;
  const texts = operands.map((operand, k) => (keys?.[k] ? `${keys[k]} = ` : "") + deparse(operand));
  if (keys) return `${name === "(" ? "" : name}(${texts.join(", ")})`;
  if (texts.length === 1) return name + texts[0];
  return texts.join("/^:".includes(name) ? name : ` ${name} `);
}

export const isCall = (expression: Expression, name: string): expression is Call =>
  expression.kind === "call" && expression.name === name;

export function columnsIn(expression: Expression): string[] {
  if (expression.kind === "call") return expression.operands.flatMap(columnsIn);
  return expression.kind === "column" ? [expression.name] : [];
}

/** A call's operands in the order of these parameters: first those that are named, then the rest by position. */
export function argumentsOf(call: Call, parameters: readonly string[]): (Expression | undefined)[] {
  const { operands, keys = [] } = call;
  const unnamed = operands.filter((_, k) => keys[k] === undefined);
  const matched = parameters.map((key) => (keys.includes(key) ? operands[keys.indexOf(key)] : unnamed.shift()));
  if (matched.filter(Boolean).length === operands.length) return matched;
  throw new InputError(`${deparse(call)}: here ${call.name} takes only ${parameters.join(", ")}`);
}
