// The values of a formula's variables, from the columns of a table.
import { InputError } from "../../syntax/input-error.ts";
import { alternatives } from "../../syntax/wording.ts";
import { argumentsOf, type Call, deparse, type Expression, isCall, numberText, scientific } from "./expression.ts";
import type { Variable } from "./formula.ts";
import { naturalSpline } from "./spline.ts";

export interface Scope {
  readonly rows: number;
  column(name: string): Variable;
  /** The factor that `factor(operand)` makes of this value, with any levels that the call itself lists. */
  factor(operand: Expression, value: Variable, levels?: readonly string[]): Variable;
}

const NA = Number.NaN;
const ONE_OPERAND: Record<string, (x: number) => number> = {
  ...{ log: Math.log, log2: Math.log2, log10: Math.log10, log1p: Math.log1p, exp: Math.exp },
  ...{ sqrt: Math.sqrt, abs: Math.abs, "-": (x) => -x, "+": (x) => x, "!": (x) => (Number.isNaN(x) ? NA : Number(!x)) },
};
const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => a ** b,
};
/** One side may settle `&` or `|` though the other is missing. */
const LOGIC: Record<string, (a: number, b: number) => boolean | undefined> = {
  "&": (a, b) => (a === 0 || b === 0 ? false : a && b ? true : undefined),
  "|": (a, b) => (a || b ? true : a === 0 && b === 0 ? false : undefined),
};
/** For each comparison, the signs of the difference that meet it. */
const SIGNS: Record<string, number[]> = { "<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1], "==": [0], "!=": [-1, 1] };

/** The numbers that a factor's levels spell, or else the value itself. */
export function numbersOf({ columns, levels }: Variable, of: Expression): Float64Array {
  const numbers = levels?.map((level) => Number({ TRUE: 1, FALSE: 0 }[level] ?? level));
  if (columns.length > 1 || numbers?.some(Number.isNaN))
    throw new InputError(`${deparse(of)} is ${levels ? "text" : "several columns"}, where a number is needed`);
  return numbers ? columns[0].map((code) => numbers[code] ?? NA) : columns[0];
}

/** What `c(...)` lists, or one constant. */
function constantsOf(list: Expression): (number | string | boolean)[] {
  return (isCall(list, "c") ? list.operands : [list]).map((entry) => {
    if (entry.kind === "literal") return entry.value;
    if (isCall(entry, "-") && entry.operands.length === 1) return -Number(constantsOf(entry.operands[0])[0]);
    throw new InputError(`${deparse(entry)} must be written out as constants, so that all sites mean the same by it`);
  });
}

const ascending = (list?: Expression): number[] => (list ? constantsOf(list).map(Number) : []).sort((a, b) => a - b);
const textsOf = (list?: Expression): string[] | undefined =>
  list && constantsOf(list).map((value) => (typeof value === "string" ? value : deparse({ kind: "literal", value })));
const isStrict = (numbers: readonly number[]): boolean => numbers.slice(1).every((next, k) => next > numbers[k]);

/** R prints the breaks as C's %g does, with the fewest digits from 3 that tell them apart. */
function breakTexts(breaks: readonly number[], digits: number): string[] {
  const texts = breaks.map((value) => {
    if (!Number.isFinite(value)) return numberText(value).padStart(Number.isFinite(breaks[0]) ? 0 : 4);
    const rounded = Number(value.toPrecision(digits));
    const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 10 ** digits);
    return isPlain ? String(rounded) : scientific(rounded);
  });
  return new Set(texts).size < texts.length && digits < 17 ? breakTexts(breaks, digits + 1) : texts;
}

const numeric = (operand: Expression, scope: Scope): Float64Array => numbersOf(evaluate(operand, scope), operand);

function cut(call: Call, scope: Scope): Variable {
  const [x, list, labels, lowest, right] = argumentsOf(call, ["x", "breaks", "labels", "include.lowest", "right"]);
  const breaks = ascending(list);
  if (!x || breaks.length < 2 || !isStrict(breaks))
    throw new InputError(`${deparse(call)}: needs different breaks, as in cut(age, c(0, 40, 65, Inf))`);
  const [isRight, isClosed] = [ascending(right)[0] !== 0, ascending(lowest)[0] === 1];
  const holdsStart = (k: number): boolean => !isRight || (isClosed && k === 0);
  const holdsEnd = (k: number): boolean => isRight || (isClosed && k === breaks.length - 2);
  const texts = breakTexts(breaks, 3);
  const spans = texts
    .slice(1)
    .map((end, k) => `${holdsStart(k) ? "[" : "("}${texts[k]},${end}${holdsEnd(k) ? "]" : ")"}`);
  const levels = textsOf(labels) ?? spans;
  if (new Set(levels).size !== spans.length || levels.length !== spans.length)
    throw new InputError(`${deparse(call)}: needs ${spans.length} different labels`);
  const codes = numeric(x, scope).map((value) => {
    const k = breaks.findIndex((end, m) => m > 0 && (value < end || (value === end && holdsEnd(m - 1)))) - 1;
    return value > breaks[k] || (value === breaks[k] && holdsStart(k)) ? k : NA;
  });
  return { columns: [codes], levels };
}

function ns(call: Call, scope: Scope): Variable {
  const usage = `${deparse(call)}: needs its knots written out, and inside the boundary, as in ns(age, knots = c(30, 50), Boundary.knots = c(18, 90))`;
  if (!call.keys?.includes("Boundary.knots") || call.keys.includes("df") || call.keys.slice(1).includes(undefined))
    throw new InputError(usage);
  const [x, knots, boundary] = argumentsOf(call, ["x", "knots", "Boundary.knots"]);
  const [inner, ends] = [ascending(knots), ascending(boundary)];
  if (!x || ends.length !== 2 || !ends.every(Number.isFinite) || !isStrict([ends[0], ...inner, ends[1]]))
    throw new InputError(usage);
  return { columns: naturalSpline(numeric(x, scope), inner, ends) };
}

function factor(call: Call, scope: Scope): Variable {
  const [x = call, levels] = argumentsOf(call, ["x", "levels"]);
  if (x === call) throw new InputError(`${deparse(call)}: needs a column`);
  return scope.factor(x, evaluate(x, scope), textsOf(levels));
}

function same(call: Call, scope: Scope): Variable {
  return evaluate(argumentsOf(call, ["x"])[0] as Expression, scope);
}

const FUNCTIONS: Record<string, typeof same> = {
  cut,
  ns,
  factor,
  "as.factor": factor,
  I: same,
  offset: same,
  "(": same,
};

/** By row, the sign of a - b. Text is only ever equal to other text, or not. */
function signsOf({ name, operands: [a, b] }: Call, scope: Scope): Float64Array {
  const [left, right] = [evaluate(a, scope), evaluate(b, scope)];
  const [these, those] = [left.levels, right.levels];
  if (these && those && (name === "==" || name === "!=")) {
    const places = those.map((level) => these.indexOf(level));
    return left.columns[0].map((code, i) => Math.sign(code - places[right.columns[0][i]]));
  }
  const others = numbersOf(right, b);
  return numbersOf(left, a).map((value, i) => (value === others[i] ? 0 : Math.sign(value - others[i])));
}

export function evaluate(node: Expression, scope: Scope): Variable {
  if (node.kind === "column") return scope.column(node.name);
  if (node.kind === "literal") {
    const { value } = node;
    const column = new Float64Array(scope.rows);
    return typeof value === "string"
      ? { columns: [column], levels: [value] }
      : { columns: [column.fill(Number(value))] };
  }
  const { name, operands } = node;
  const [a, b] = operands;
  const logical = (column: Float64Array): Variable => ({ columns: [column], isLogical: true });
  if (Object.hasOwn(FUNCTIONS, name)) return FUNCTIONS[name](node, scope);
  if (Object.hasOwn(ONE_OPERAND, name) && (node.keys || !b))
    return { columns: [numbersOf(same(node, scope), a).map(ONE_OPERAND[name])], isLogical: name === "!" };
  if (name === "%in%") {
    const matches = constantsOf(b).map((value) =>
      signsOf({ ...node, name: "==", operands: [a, { kind: "literal", value }] }, scope),
    );
    return logical(matches[0].map((_, i) => Number(matches.some((signs) => signs[i] === 0))));
  }
  if (Object.hasOwn(SIGNS, name))
    return logical(signsOf(node, scope).map((sign) => (Number.isNaN(sign) ? NA : Number(SIGNS[name].includes(sign)))));
  if (!Object.hasOwn(ARITHMETIC, name) && !Object.hasOwn(LOGIC, name)) {
    const known = Object.keys({ ...FUNCTIONS, ...ONE_OPERAND }).filter((each) => /^\w/.test(each));
    throw new InputError(`${deparse(node)}: ${name} cannot be used here${alternatives(name, known)}`);
  }
  const [apply, others] = [ARITHMETIC[name] ?? LOGIC[name], numeric(b, scope)];
  return { columns: [numeric(a, scope).map((value, i) => Number(apply(value, others[i])))], isLogical: name in LOGIC };
}
