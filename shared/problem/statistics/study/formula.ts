// From a model formula to its terms, and from those to the columns of the design, by the rules and in the order of R.
import { InputError } from "../../syntax/input-error.ts";
import { type Call, columnsIn, deparse, type Expression, isCall, parseExpression } from "./expression.ts";

/** The Hessian is summed whole, and factored at every site. */
export const MOST_COLUMNS = 500;
const MOST_DEGREE = 6;
export const INTERCEPT = "(Intercept)";

/** The labels of its variables, in the order in which the formula first names them. */
export type Term = readonly string[];

export interface Formula {
  readonly response: Expression;
  readonly hasIntercept: boolean;
  readonly terms: readonly Term[];
  /** By label, all that the right side names. A row that lacks any is incomplete, even if its term was taken away. */
  readonly variables: ReadonlyMap<string, Expression>;
  readonly offsets: readonly Call[];
  readonly strata: readonly Call[];
}

/** `table` has the columns for which a dot stands. */
export function parseFormula(text: string, table: readonly string[] = []): Formula {
  const whole = parseExpression(text);
  if (!isCall(whole, "~")) throw new InputError("needs an outcome and a tilde, as in low ~ age + smoke");
  const [response, right] = whole.operands;
  const variables = new Map<string, Expression>();
  const positions = new Map<string, number>();
  let hasIntercept = true;

  const single = (variable: Expression): Term => {
    const label = deparse(variable);
    if (!positions.has(label)) positions.set(label, positions.size);
    variables.set(label, variable);
    return [label];
  };
  const joined = (...terms: Term[]): Term =>
    [...new Set(terms.flat())].sort((a, b) => Number(positions.get(a)) - Number(positions.get(b)));
  const distinct = (terms: Term[]): Term[] => {
    const kept = [...new Map(terms.map((term) => [term.join(":"), term])).values()];
    if (kept.length > MOST_COLUMNS) throw new InputError(`has more than the limit of ${MOST_COLUMNS} terms`);
    return kept;
  };
  const crossed = (a: Term[], b: Term[]): Term[] => distinct(a.flatMap((one) => b.map((other) => joined(one, other))));

  function expand(node: Expression, isAdded: boolean): Term[] {
    if (node.kind === "literal") {
      if (node.value !== 0 && node.value !== 1) throw new InputError(`${deparse(node)} is no term; use I() for sums`);
      hasIntercept = isAdded === (node.value === 1);
      return [];
    }
    if (node.kind === "column" && node.name === ".")
      return table.filter((name) => !columnsIn(response).includes(name)).map((name) => single({ ...node, name }));
    if (node.kind === "column" || !["(", "+", "-", ":", "*", "/", "%in%", "^"].includes(node.name))
      return [single(node)];
    const [first, second] = node.operands;
    if (!second && node.name === "-") return expand(first, !isAdded).slice(0, 0);
    const a = expand(first, isAdded);
    if (!second) return a;
    if (node.name === "^") {
      if (second.kind !== "literal" || !Number.isInteger(second.value) || Number(second.value) < 2)
        throw new InputError(`${deparse(node)}: terms are crossed to a whole power of 2 or more; use I() for others`);
      let terms = a;
      for (let power = 1; power < Math.min(Number(second.value), a.length); power++) terms = crossed(a, terms);
      return terms;
    }
    const b = expand(second, node.name === "-" ? !isAdded : isAdded);
    if (node.name === "-") return a.filter((term) => !b.some((other) => other.join(":") === term.join(":")));
    if (node.name === ":") return crossed(a, b);
    if (node.name === "%in%") return crossed(a, [joined(...b)]);
    if (node.name === "/") return distinct([...a, ...crossed([joined(...a)], b)]);
    return distinct([...a, ...b, ...(node.name === "*" ? crossed(a, b) : [])]);
  }

  const all = expand(right, true).sort((a, b) => a.length - b.length);
  const special = (name: string): Call[] => [...variables.values()].filter((each) => isCall(each, name));
  const [offsets, strata] = [special("offset"), special("strata")];
  const apart = [response, ...offsets, ...strata].map(deparse);
  for (const term of all) {
    const label = term.length > 1 && term.find((each) => apart.includes(each));
    if (label) throw new InputError(`${label} cannot be in an interaction`);
    if (term.length > MOST_DEGREE) throw new InputError(`${term.join(":")} joins more than ${MOST_DEGREE} variables`);
  }
  for (const label of apart) variables.delete(label);
  const terms = all.filter(([label]) => variables.has(label));
  return { response, hasIntercept, terms, variables, offsets, strata };
}

/** What a formula's variable is in each row. NaN is missing. */
export interface Variable {
  /** One, but for a spline. A factor's holds positions in `levels`. */
  readonly columns: readonly Float64Array[];
  readonly levels?: readonly string[];
  /** Its 0 and 1 were FALSE and TRUE. */
  readonly isLogical?: boolean;
}

export interface DesignColumn {
  readonly name: string;
  /** A new array at each call. */
  values(): Float64Array;
}

/** One variable's part in a column of the design: its numbers, or whether they are this level. */
interface Piece {
  readonly name: string;
  readonly column: Float64Array;
  readonly level?: number;
}

function product(pieces: readonly Piece[], rows: number): Float64Array {
  const values = new Float64Array(rows).fill(1);
  for (const { column, level } of pieces) {
    if (level === undefined) for (let i = 0; i < rows; i++) values[i] *= column[i];
    else for (let i = 0; i < rows; i++) if (column[i] !== level) values[i] = 0;
  }
  return values;
}

/**
 * A factor loses its first level in a term unless nothing before that term stands for the rest of it. Without an
 * intercept, the first factor that would lose it keeps it.
 */
export function designOf(
  { terms, hasIntercept }: Pick<Formula, "terms" | "hasIntercept">,
  variables: Readonly<Record<string, Variable>>,
  rows: number,
): DesignColumn[] {
  const design: Piece[][] = hasIntercept ? [[]] : [];
  let hasConstant = hasIntercept;
  for (const [t, term] of terms.entries()) {
    let products: Piece[][] = [[]];
    for (const label of term) {
      const { columns, levels } = variables[label];
      const rest = term.filter((other) => other !== label);
      const isCovered = [[], ...terms.slice(0, t)].some((earlier: Term) =>
        rest.every((each) => earlier.includes(each)),
      );
      const pieces: Piece[] = levels
        ? levels.map((name, level) => ({ name: label + name, column: columns[0], level }))
        : columns.map((column, k) => ({ name: columns.length > 1 ? label + (k + 1) : label, column }));
      if (levels && isCovered && hasConstant) pieces.shift();
      hasConstant ||= levels !== undefined;
      if (design.length + pieces.length * products.length > MOST_COLUMNS)
        throw new InputError(`with ${term.join(":")} the design has more than the limit of ${MOST_COLUMNS} columns`);
      products = pieces.flatMap((piece) => products.map((others) => [...others, piece]));
    }
    design.push(...products);
  }
  return design.map((pieces) => ({
    name: pieces.map(({ name }) => name).join(":") || INTERCEPT,
    values: () => product(pieces, rows),
  }));
}
