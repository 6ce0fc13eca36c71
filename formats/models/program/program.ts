// A linear or quadratic program as its file states it, and what the readers of both formats share.
import type { Entry } from "../../../shared/linalg/sparse.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { grouped, limits } from "../../../shared/problem/syntax/limits.ts";
import { counted, listed } from "../../../shared/problem/syntax/wording.ts";
import { quoted } from "../../text.ts";

/** A row or a column. An infinite bound is none. */
export interface Bounded {
  readonly name: string;
  lower: number;
  upper: number;
}

export interface Column extends Bounded {
  cost: number;
}

/** Optimises cost'x + x'Qx/2 + constant, with x and Ax within their bounds. Entries at one place add up. */
export interface Program {
  maximize: boolean;
  constant: number;
  readonly rows: Bounded[];
  readonly columns: Column[];
  readonly A: Entry[];
  /** Both triangles. */
  readonly Q: Entry[];
  /** What the user should know of how the file was read. */
  readonly notes: string[];
}

export class LineError extends InputError {
  readonly line: number;

  constructor(file: string, line: number, cause: string) {
    super(`${file}:${line}: ${cause}`);
    this.line = line;
  }
}

/** As in CPLEX and Gurobi. */
const LONGEST_NAME = 255;
/** Both formats write no bound as a number of at least this size. */
const NO_BOUND = 1e20;

export const asBound = (value: number): number => (Math.abs(value) >= NO_BOUND ? value * Infinity : value);

/** A program while it is read. */
export class ProgramBuilder {
  readonly program: Program = { maximize: false, constant: 0, rows: [], columns: [], A: [], Q: [], notes: [] };
  readonly rowNumbers = new Map<string, number>();
  readonly columnNumbers = new Map<string, number>();
  /** The line that faults and notes name. */
  line = 1;
  isFree?: (column: string) => unknown;
  readonly #file: string;
  readonly #relax: boolean;
  readonly #relaxed = new Set<string>();

  constructor(file: string, relax: boolean) {
    [this.#file, this.#relax] = [file, relax];
  }

  fault(cause: string): LineError {
    return new LineError(this.#file, this.line, cause);
  }

  note(message: string): void {
    this.program.notes.push(`${this.#file}: ${message}`);
  }

  addRow(name: string, lower: number, upper: number): number {
    if (this.rowNumbers.has(name)) throw this.fault(`there are two rows called ${quoted(name)}`);
    this.rowNumbers.set(this.#checked(name), this.program.rows.length);
    return this.program.rows.push({ name, lower, upper }) - 1;
  }

  /** The number of a column, which is added if it is new. */
  column(name: string): number {
    const known = this.columnNumbers.get(name);
    if (known !== undefined) return known;
    this.columnNumbers.set(this.#checked(name), this.program.columns.length);
    return (
      this.program.columns.push({ name, lower: this.isFree?.(name) ? -Infinity : 0, upper: Infinity, cost: 0 }) - 1
    );
  }

  coefficient(value: number): number {
    if (Number.isFinite(value)) return value;
    throw this.fault("a coefficient must be a finite number");
  }

  setBounds(of: Bounded, lower: number, upper: number): void {
    [of.lower, of.upper] = [asBound(lower), asBound(upper)];
    if (of.lower < Infinity && of.upper > -Infinity) return;
    throw this.fault(`no number meets this bound of ${quoted(of.name)}, since ${NO_BOUND} and above is infinite`);
  }

  /** Refuses what makes a column or a set discrete, unless the relaxation was asked for. */
  discrete(name: string, kind: string): void {
    if (this.#relax) this.#relaxed.add(name);
    else throw this.fault(`${quoted(name)} is ${kind}, which is not convex; --relax solves the continuous relaxation`);
  }

  /** A semi-continuous column may also be 0. */
  admitZero(column: Column): void {
    [column.lower, column.upper] = [Math.min(column.lower, 0), Math.max(column.upper, 0)];
  }

  finished(): Program {
    if (this.program.columns.length === 0) throw this.fault("the program has no variables");
    if (this.#relaxed.size > 0) {
      const what = `${counted(this.#relaxed.size, "discrete variable or set", "discrete variables or sets")}`;
      this.note(`this is the continuous relaxation of ${what}: ${listed([...this.#relaxed])}`);
    }
    const crossed = this.program.columns.filter(({ lower, upper }) => lower > upper).map(({ name }) => name);
    if (crossed.length > 0) this.note(`the lower bound, 0 by default, is above the upper for ${listed(crossed)}`);
    return this.program;
  }

  #checked(name: string): string {
    if (name.length > LONGEST_NAME) {
      throw this.fault(`the limit is ${LONGEST_NAME} characters in a name, and ${quoted(name)} has more`);
    }
    if (this.rowNumbers.size + this.columnNumbers.size < limits.programSize) return name;
    throw this.fault(`the limit is ${grouped(limits.programSize)} rows and columns`);
  }
}
