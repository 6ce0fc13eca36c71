import { InputError } from "../../../../shared/problem/syntax/input-error.ts";
import { limits } from "../../../../shared/problem/syntax/limits.ts";
import { tooLarge } from "../../../screens/screen.ts";
import { indexFunctions } from "./builtins.ts";
import { evaluate, evaluateSubscripts, type Scope } from "./evaluate.ts";
import { parseProgram } from "./parse-program.ts";
import { erase, overwrite, select } from "./subscripts.ts";
import type { Expression, Statement } from "./syntax.ts";
import { asMatrix, copyOf, type Matrix, matrixOf, scalar, Unsupported, type Value } from "./values.ts";

const printers = new Set(["disp", "display", "fprintf", "printf", "warning", "clc", "format", "close", "tic", "toc"]);
/** These can set any variable, so it is not enough to distrust their result. */
const evaluators = new Set(["eval", "evalc", "evalin", "assignin", "run", "feval"]);

/** Runs a case file, and gives the names that it returns and its variables at the end. */
export function runProgram(text: string, name: string): { outputs: string[]; variables: Map<string, Value> } {
  if (text.length > limits.caseBytes) throw tooLarge(name, limits.caseBytes, "case");
  const { outputs, statements } = parseProgram(text, name);
  let allowance = 10_000_000 + 5 * text.length;
  let line = 1;
  const scope: Scope = {
    variables: new Map(),
    meter(numbers) {
      allowance -= numbers;
      if (allowance >= 0) return;
      throw new InputError(
        `${name}:${line}: this computes too much for a case file; write the finished tables out with savecase`,
      );
    },
  };

  /** Returns false after a `return`. */
  const run = (block: Statement[]): boolean =>
    block.every((statement) => {
      line = statement.line;
      scope.meter(20);
      if (statement.kind === "assign") assign(statement.target, statement.value, line, scope);
      if (statement.kind === "do") act(statement.action, scope);
      if (statement.kind === "if") {
        const { data } = asMatrix(evaluate(statement.condition, scope));
        scope.meter(data.length);
        return run(data.length > 0 && !data.includes(0) ? statement.whenTrue : statement.whenFalse);
      }
      if (statement.kind === "for") {
        const values = asMatrix(copyOf(evaluate(statement.values, scope), scope.meter));
        for (let column = 1; column <= values.columns; column++) {
          scope.meter(50);
          scope.variables.set(statement.name, select(values, [undefined, scalar(column)], scope.meter));
          if (!run(statement.body)) return false;
        }
      }
      return statement.kind !== "return";
    });

  try {
    run(statements);
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
    throw new InputError(`${name}:${error.line ?? line}: ${error.message}`);
  }
  return { outputs, variables: scope.variables };
}

/** The name that an expression such as a.b(c) begins with. */
function rootOf(expression: Expression): string | undefined {
  if (typeof expression === "number") return undefined;
  if (expression.kind === "field" || expression.kind === "index") return rootOf(expression.of);
  return expression.kind === "name" ? expression.name : undefined;
}

/** A statement that assigns nothing may be a script that changes the tables, so only known ones pass. */
function act(action: Expression, scope: Scope): void {
  const { variables } = scope;
  const name = rootOf(action) ?? "";
  if (action === 0 || printers.has(name) || variables.has(name)) return;
  if (name === "define_constants") {
    for (const [constant, value] of [...indexFunctions.values()].flat()) variables.set(constant, scalar(value));
  } else if (name === "clear" && typeof action !== "number" && action.kind === "index") {
    const names = action.subscripts
      .map((each) => evaluate(each, scope))
      .map((each) => (each.kind === "text" ? each.text : ""));
    if (names.length === 0 || names.includes("all")) variables.clear();
    for (const each of names) variables.delete(each);
  } else {
    const cause = name ? `cannot tell what ${name} would do to the tables` : "these values stand outside any table";
    throw new Unsupported(cause);
  }
}

function assign(target: Expression, source: Expression, line: number, scope: Scope): void {
  const callee = rootOf(source) ?? "";
  if (evaluators.has(callee) && !scope.variables.has(callee))
    throw new Unsupported(`cannot tell what ${callee} would do to the tables`);
  if (typeof target !== "number" && target.kind === "list") {
    const targets = target.rows.flatMap((row) => row.items);
    targets.forEach((each, k) => {
      store(each, line, scope, () => outputOf(source, k, targets.length, scope));
    });
  } else store(target, line, scope, () => copyOf(evaluate(source, scope), scope.meter));
}

/** Output k of a call that has several. */
function outputOf(source: Expression, k: number, count: number, scope: Scope): Value {
  const callee = rootOf(source) ?? "this";
  const constant = indexFunctions.get(callee.toLowerCase())?.[k];
  if (constant) return scalar(constant[1]);
  if (count === 1) return copyOf(evaluate(source, scope), scope.meter);
  if (callee === "size" && count === 2) return select(asMatrix(evaluate(source, scope)), [scalar(k + 1)], scope.meter);
  throw new Unsupported(`cannot follow the outputs of ${callee}`);
}

/** What cannot be worked out marks the whole variable or field as unknown. */
function store(target: Expression, line: number, scope: Scope, compute: () => Value): void {
  const indexed = typeof target !== "number" && target.kind === "index" ? target : undefined;
  let value: Value;
  try {
    value = compute();
    if (indexed) {
      const [owner, key] = slotOf(indexed.of, line, scope);
      if (indexed.braces) throw new Unsupported("cannot follow a subscript in braces");
      const matrix = asMatrix(owner.get(key) ?? matrixOf(0, 0, scope.meter, () => 0));
      value = withEntries(matrix, indexed.subscripts, asMatrix(value), line, scope);
    }
  } catch (fault) {
    if (!(fault instanceof Unsupported)) throw fault;
    // The fault's own stack is costly, and a loop may raise it again and again.
    scope.meter(500);
    fault.line ??= line;
    value = { kind: "unknown", fault };
  }
  const [owner, key] = slotOf(indexed?.of ?? target, line, scope);
  if (value.kind === "matrix" && !value.lines) value.lines = new Array(value.rows).fill(line);
  owner.set(key, value);
}

function withEntries(matrix: Matrix, written: Expression[], source: Matrix, line: number, scope: Scope): Matrix {
  const subscripts = evaluateSubscripts(matrix, written, scope);
  if (source.rows + source.columns === 0) return erase(matrix, subscripts, scope.meter);
  overwrite(matrix, subscripts, source, line, scope.meter);
  return matrix;
}

/** The variables or the struct that holds a target, and its name there. Structs are made on the way. */
function slotOf(target: Expression, line: number, scope: Scope): [Map<string, Value>, string] {
  if (typeof target !== "number" && target.kind === "name") return [scope.variables, target.name];
  if (typeof target === "number" || (target.kind !== "field" && target.kind !== "index")) {
    throw new Unsupported("the left of = is not something to assign to");
  }
  const [owner, key] = slotOf(target.of, line, scope);
  const held = owner.get(key);
  // Nothing that is put into an unknown makes it known.
  if (held?.kind === "unknown") return [new Map(), ""];
  if (target.kind === "index") {
    owner.set(key, {
      kind: "unknown",
      fault: new Unsupported("cannot follow an assignment into an array of structs", line),
    });
    return [new Map(), ""];
  }
  if (held?.kind === "struct") return [held.fields, target.name];
  const fields = new Map<string, Value>();
  owner.set(key, { kind: "struct", fields });
  return [fields, target.name];
}
