import { InputError } from "../../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../../shared/problem/syntax/wording.ts";
import { runProgram } from "./run.ts";
import type { Matrix, Unsupported, Value } from "./values.ts";

/** One row of one of a case's tables. Columns count from 1, as in MATPOWER's manual. */
export interface CaseRow {
  readonly width: number;
  /** Throws unless it is finite. */
  number(column: number, title: string): number;
  /** Like `number`, but may be infinite. */
  bound(column: number, title: string): number;
  /** `cause` follows the row's name, as in "branch 37 joins ...". */
  fault(cause: string): InputError;
}

export interface CaseTables {
  readonly baseMVA: number;
  /** Version 1 has no angle limits; its later branch columns are results. */
  readonly hasAngleLimits: boolean;
  readonly bus: CaseRow[];
  readonly gen: CaseRow[];
  readonly branch: CaseRow[];
  readonly gencost: CaseRow[];
  readonly dcline: CaseRow[];
  readonly dclinecost: CaseRow[];
  readonly busNames: string[];
  /** The tables as they stand, a row a line. */
  readonly written: Record<string, string>;
  /** Other fields that hold something, and that other programs would add to the model. */
  readonly unread: string[];
}

/** Fields by which MATPOWER adds a user's own constraints, costs and callbacks to the optimal power flow. */
const extensions = ["A", "N", "userfcn", "user_constraints"];

/** MATPOWER's optional extensions, PowerModels' components, and pandapower's additions to a branch. */
const additions =
  /^(reserves|if|softlims|storage|switch|tcsc|svc|ssc|vsc|(bus|branch|conv)_?dc|branch_(g|[rxgb]_asym))$/;

export function readCaseTables(text: string, name: string): CaseTables {
  const fields = caseFields(runProgram(text, name), name);
  const refuse = (field: string, { line, message }: Unsupported): InputError =>
    new InputError(`${name}${line ? `:${line}` : ""}: ${field}: ${message}`);
  const matrix = (field: string): Matrix | undefined => {
    const value = fields.get(field);
    if (value?.kind === "unknown") throw refuse(field, value.fault);
    if (value && value.kind !== "matrix")
      throw new InputError(`${name}: ${field} is a ${value.kind}, not a table of numbers`);
    if (value?.ragged && !field.endsWith("cost")) throw refuse(field, value.ragged);
    return value;
  };
  const written: Record<string, string> = {};
  const table = (field: string, title: string, leastWidth: number, whyNeeded?: string): CaseRow[] => {
    const found = matrix(field);
    if (!found && whyNeeded) throw new InputError(`${name}: has no ${field} table${whyNeeded}`);
    const rows =
      found && found.columns > 0
        ? Array.from({ length: found.rows }, (_, row) => new TableRow(found, row, title, name))
        : [];
    if (rows[0]?.width < leastWidth)
      throw rows[0].fault(`has ${rows[0].width} columns, but needs at least ${leastWidth}`);
    if (found && rows.length > 0) {
      const { data, columns } = found;
      written[field] = rows.map((_, row) => data.subarray(row * columns, (row + 1) * columns).join(" ")).join("\n");
    }
    return rows;
  };

  for (const field of extensions) {
    const value = fields.get(field);
    if (!value || (value.kind === "matrix" && value.data.length === 0)) continue;
    const line = value.kind === "matrix" ? value.lines?.[0] : value.kind === "unknown" ? value.fault.line : undefined;
    throw new InputError(
      `${name}${line ? `:${line}` : ""}: the field ${field} adds constraints or costs that this model does not have`,
    );
  }
  const bus = table("bus", "bus row", 9, "; is it a MATPOWER case?");
  const gen = table("gen", "generator", 10, "; is it a MATPOWER case?");
  const branch = table("branch", "branch", 11, "; is it a MATPOWER case?");
  const base = matrix("baseMVA");
  if (base?.data.length !== 1 || !(base.data[0] > 0 && base.data[0] < Infinity)) {
    throw new InputError(
      `${name}${base?.lines?.[0] ? `:${base.lines[0]}` : ""}: baseMVA must be set to one positive number`,
    );
  }
  const stated = fields.get("version");
  const version =
    stated?.kind === "text" ? stated.text : stated?.kind === "matrix" ? String(stated.data[0]) : undefined;
  const names = fields.get("bus_name");
  return {
    baseMVA: base.data[0],
    hasAngleLimits: version ? version !== "1" : gen[0]?.width >= 21 || branch[0]?.width === 13,
    bus,
    gen,
    branch,
    gencost: table(
      "gencost",
      "cost row",
      4,
      gen.length > 0 ? ", and an optimal power flow needs the generators' costs" : undefined,
    ),
    dcline: table("dcline", "DC line", 17),
    dclinecost: table("dclinecost", "DC line cost row", 4),
    busNames: names?.kind === "cell" ? names.items.map((item) => (item.kind === "text" ? item.text : "")) : [],
    written,
    unread: [...fields].flatMap(([field, value]) =>
      additions.test(field) && (value.kind !== "matrix" || value.data.some(Boolean)) ? field : [],
    ),
  };
}

/** A case is one struct, or in version 1 four to six outputs in a fixed order. A script leaves either among its variables. */
function caseFields({ outputs, variables }: ReturnType<typeof runProgram>, name: string): ReadonlyMap<string, Value> {
  if (outputs.length >= 4) {
    const order = ["baseMVA", "bus", "gen", "branch", ...(outputs.length > 5 ? ["areas"] : []), "gencost"];
    return new Map(
      order.flatMap((field, k) =>
        [variables.get(outputs[k])].flatMap((value) => (value ? [[field, value] as const] : [])),
      ),
    );
  }
  const cases = [...variables].filter(([, value]) => value.kind === "struct" && value.fields.has("bus"));
  if (outputs.length === 0 && cases.length > 1 && !variables.has("mpc"))
    throw new InputError(`${name}: holds several cases, ${listed(cases.map(([each]) => each))}; name one of them mpc`);
  const returned = outputs[0] ?? (cases.length === 1 && !variables.has("mpc") ? cases[0][0] : "mpc");
  const value = variables.get(returned);
  if (value?.kind === "unknown")
    throw new InputError(`${name}:${value.fault.line ?? 1}: ${returned}: ${value.fault.message}`);
  if (value?.kind === "struct") return value.fields;
  if (outputs.length > 0)
    throw new InputError(`${name}: the function returns ${returned}, which it never makes a case`);
  return variables;
}

/** A class, so that a million rows share their methods. */
class TableRow implements CaseRow {
  private readonly matrix: Matrix;
  private readonly row: number;
  private readonly title: string;
  private readonly file: string;

  constructor(matrix: Matrix, row: number, title: string, file: string) {
    this.matrix = matrix;
    this.row = row;
    this.title = title;
    this.file = file;
  }

  get width(): number {
    return this.matrix.columns;
  }

  bound(column: number, title: string): number {
    const value = column <= this.width ? this.matrix.data[this.row * this.width + column - 1] : Number.NaN;
    if (Number.isNaN(value)) throw this.fault(`has no number in column ${column} (${title})`);
    return value;
  }

  number(column: number, title: string): number {
    const value = this.bound(column, title);
    if (!Number.isFinite(value)) throw this.fault(`has ${value} in column ${column} (${title}), which must be finite`);
    return value;
  }

  fault(cause: string): InputError {
    return new InputError(`${this.file}:${this.matrix.lines?.[this.row] ?? 1}: ${this.title} ${this.row + 1} ${cause}`);
  }
}
