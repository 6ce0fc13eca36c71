// MPS files, fixed and free, with the quadratic sections of QPS.
import { decimalSum } from "../../../shared/linalg/decimal.ts";
import { listed, suggestion } from "../../../shared/problem/syntax/wording.ts";
import { endOfLine } from "../../delimited/records.ts";
import { quoted } from "../../text.ts";
import { fixedFields, freeFields, numberIn } from "./mps-cards.ts";
import { asBound, LineError, type Program, ProgramBuilder } from "./program.ts";

/** Headings that may have more on their line. Any other stands alone, since a set is often called RHS. */
const WITH_ARGUMENT = /^(NAME|OBJSENSE?|OBJNAME|QSECTION|QCMATRIX|CSECTION)$/;
const ALONE = /^(ROWS|LAZYCONS|COLUMNS|RHS|RANGES|BOUNDS|QUADOBJ|QMATRIX|SOS|ENDATA)$/;
const LINEAR_ONLY = "constraints must be linear here; write others as formulas in a problem file";

/** The free format is tried first. Names with spaces, which only the fixed one has, make it fail. */
export function readMps(text: string, file: string, relax = false): Program {
  const faults: LineError[] = [];
  for (const fixed of [false, true]) {
    try {
      return new MpsReader(file, relax).read(text, fixed);
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
      faults.push(error);
    }
  }
  throw faults[1].line > faults[0].line ? faults[1] : faults[0];
}

class MpsReader extends ProgramBuilder {
  #section = "";
  #objective: string | undefined;
  readonly #freeRows = new Set<string>();
  /** By row, E, L or G. */
  readonly #kinds: string[] = [];
  /** By section and then by place, so that a place that is given twice is noticed. */
  readonly #values = { RHS: new Map<string, number>(), RANGES: new Map<string, number>() };
  readonly #quadratic = new Map<string, { i: number; j: number; value: number; line: number }>();
  #isFullQ = false;
  /** By row, the last column that had an entry in it. */
  readonly #lastColumn = new Map<string, number>();
  /** Every place with an entry, but only once the lines of a column have been found apart. */
  #places: Set<string> | undefined;
  #column = -1;
  /** By section: the first set, which is the one that counts, and the set of the last line. */
  readonly #sets = new Map<string, { first: string; last: string }>();
  readonly #otherSets = new Set<string>();
  #inMarkers = false;
  /** Columns between integer markers that no bound has named. */
  readonly #binary = new Set<number>();
  /** The columns whose bound on that side the file gives. */
  readonly #given = { lower: new Set<number>(), upper: new Set<number>() };
  readonly #semiContinuous = new Set<number>();
  #hasSense = false;

  read(text: string, fixed: boolean): Program {
    const isName = (word: string): boolean =>
      this.rowNumbers.has(word) || this.#freeRows.has(word) || this.columnNumbers.has(word);
    for (let at = 0, number = 1; at < text.length; number++) {
      const line = text.slice(at, endOfLine(text, at));
      at += line.length + 1;
      const words = line.trim().split(/\s+/);
      if (words[0] === "" || line[0] === "*" || words[0] === "*") continue;
      this.line = number;
      if (this.#opens(words, /^\S/.test(line)) || this.#section === "ENDATA") continue;
      const fields = fixed && !this.#section.startsWith("OBJ") ? fixedFields(line) : freeFields(words, isName);
      if (!fields) throw this.fault("does not keep to the columns of the fixed format, which names with spaces need");
      if (fields.length > 0) this.#take(fields, fixed && line.slice(4, 12).trim() === "");
    }
    if (this.#section !== "ENDATA") throw this.fault("the file ends without ENDATA, so it may have been cut short");
    this.#setObjective(text.slice(0, 1000));
    this.#setRows();
    this.#setColumns();
    this.#setQuadratic();
    return this.finished();
  }

  /** Whether the line is a heading. */
  #opens([first, ...rest]: string[], atMargin: boolean): boolean {
    const word = first.toUpperCase();
    const isAlone = rest.length === 0;
    const takesMore = WITH_ARGUMENT.test(word) && (word !== "NAME" || /^($|OBJ|ENDATA)/.test(this.#section));
    if (!(takesMore && (atMargin || isAlone || this.#section === "")) && !(isAlone && ALONE.test(word))) {
      if (!atMargin || !isAlone || /^(OBJ|ENDATA)/.test(this.#section)) return false;
      throw this.fault(`${quoted(first)} is not a section of a linear or quadratic program`);
    }
    const ofRow = word === "QSECTION" && !isAlone && rest.join(" ") !== this.#objective;
    if (word === "QCMATRIX" || word === "CSECTION" || ofRow) throw this.fault(LINEAR_ONLY);
    this.#section = word;
    this.#isFullQ ||= word === "QMATRIX";
    if (word.startsWith("OBJ") && !isAlone) this.#take(rest, false);
    return true;
  }

  #take(fields: string[], isNameBlank: boolean): void {
    const section = this.#section;
    if (section.startsWith("OBJSENS")) this.#sense(fields.join(" "));
    else if (section === "OBJNAME") this.#objective = fields.join(" ");
    else if (section === "ROWS" || section === "LAZYCONS") this.#row(fields);
    else if (section === "COLUMNS") this.#entries(fields, isNameBlank);
    else if (section === "RHS" || section === "RANGES") this.#sides(fields, this.#values[section]);
    else if (section === "BOUNDS") this.#bound(fields);
    else if (section.startsWith("Q")) this.#product(fields);
    else if (section !== "SOS") throw this.fault(`expected a section such as ROWS, found ${quoted(fields.join(" "))}`);
    else if (/^S[12]$/i.test(fields[0]) || !this.columnNumbers.has(fields[0].split(":")[0])) {
      this.discrete(fields.join(" "), "a special ordered set");
    } else this.discrete(fields[0], "in a special ordered set");
  }

  #expected(what: string, fields: readonly string[]): LineError {
    return this.fault(`expected ${what} in ${this.#section}, found ${quoted(fields.join(" "))}`);
  }

  #number(field: string): number {
    const value = numberIn(field);
    if (Number.isNaN(value)) throw this.fault(`${quoted(field)} is not a number`);
    return value;
  }

  #known(name: string, numbers: Map<string, number>, section: string): number {
    const number = numbers.get(name);
    if (number !== undefined) return number;
    throw this.fault(`${quoted(name)} is not in ${section}${suggestion(name, numbers.keys())}`);
  }

  #sense(word: string): void {
    if (!/^(max|min)(imi[sz]e|imum)?$/i.test(word)) throw this.#expected("MAX or MIN", [word]);
    this.program.maximize = /^max/i.test(word);
    this.#hasSense = true;
  }

  #row(fields: string[]): void {
    const [kind, name] = [fields[0].toUpperCase(), fields[1]];
    if (fields.length !== 2 || !/^[NELG]$/.test(kind)) throw this.#expected("N, E, L or G and a name", fields);
    if (this.#freeRows.has(name) || this.rowNumbers.has(name)) {
      throw this.fault(`there are two rows called ${quoted(name)}`);
    }
    if (kind === "N") {
      this.#freeRows.add(name);
      this.#objective ??= name;
    } else this.#kinds[this.addRow(name, kind === "L" ? -Infinity : 0, kind === "G" ? Infinity : 0)] = kind;
  }

  #entries(fields: string[], isNameBlank: boolean): void {
    const marker = /^['"]?MARKER['"]? ['"]?INT(ORG|END)['"]?$/i.exec(fields.slice(-2).join(" "));
    if (marker) {
      this.#inMarkers = marker[1].toUpperCase() === "ORG";
      return;
    }
    const pairs = isNameBlank && this.#column >= 0 ? fields : fields.slice(1);
    if (pairs.length !== 2 && pairs.length !== 4) throw this.#expected("a column, a row and a number", fields);
    if (pairs !== fields) this.#column = this.column(fields[0]);
    const [j, column] = [this.#column, this.program.columns[this.#column]];
    if (j < this.program.columns.length - 1) this.#places ??= this.#placesSoFar();
    if (this.#inMarkers) {
      this.discrete(column.name, "an integer");
      this.#binary.add(j);
    }
    for (let k = 0; k < pairs.length; k += 2) {
      const row = pairs[k];
      const i = this.#freeRows.has(row) ? -1 : this.#known(row, this.rowNumbers, "ROWS");
      const value = this.coefficient(this.#number(pairs[k + 1]));
      if (this.#lastColumn.get(row) === j || this.#places?.has(`${j} ${row}`))
        throw this.fault(`${quoted(column.name)} is in ${quoted(row)} twice`);
      this.#places?.add(`${j} ${row}`);
      this.#lastColumn.set(row, j);
      if (i >= 0) this.program.A.push([i, j, value]);
      else if (row === this.#objective) column.cost += value;
    }
  }

  #placesSoFar(): Set<string> {
    const { A, rows, columns } = this.program;
    const costs = columns.flatMap(({ cost }, j) => (cost === 0 ? [] : `${j} ${this.#objective}`));
    return new Set([...costs, ...A.map(([i, j]) => `${j} ${rows[i].name}`)]);
  }

  /** Only a section's first set counts. A line that names none goes on with the set of the line before. */
  #counts(set: string | undefined): boolean {
    const sets = this.#sets.get(this.#section) ?? { first: "", last: "" };
    this.#sets.set(this.#section, sets);
    sets.last = set ?? sets.last;
    sets.first ||= sets.last;
    if (sets.last !== sets.first) this.#otherSets.add(`${this.#section} ${sets.last}`);
    return sets.last === sets.first;
  }

  #sides(fields: string[], values: Map<string, number>): void {
    if (fields.length < 2 || fields.length > 5) throw this.#expected("a set, a row and a number", fields);
    const counts = this.#counts(fields.length % 2 === 1 ? fields[0] : undefined);
    for (let k = fields.length % 2; k < fields.length; k += 2) {
      const row = fields[k];
      if (!this.#freeRows.has(row)) this.#known(row, this.rowNumbers, "ROWS");
      const value = this.#number(fields[k + 1]);
      if (!counts) continue;
      if ((values.get(row) ?? value) !== value) throw this.fault(`${quoted(row)} has two values in ${this.#section}`);
      values.set(row, value);
      if (row === this.#objective) this.coefficient(value);
      else if (!this.#freeRows.has(row)) this.#setRow(row);
    }
  }

  #setRow(name: string): void {
    const i = this.rowNumbers.get(name) as number;
    const [kind, side] = [this.#kinds[i], asBound(this.#values.RHS.get(name) ?? 0)];
    const range = asBound(this.#values.RANGES.get(name) ?? (kind === "E" ? 0 : Infinity));
    const reachesDown = kind === "L" || (kind === "E" && range < 0);
    const far = (Number.isFinite(range) && Number.isFinite(side) ? Math.abs(range) : Infinity) * (reachesDown ? -1 : 1);
    const other = Number.isFinite(far) ? decimalSum(side, far) : far;
    this.setBounds(this.program.rows[i], reachesDown ? other : side, reachesDown ? side : other);
  }

  #bound(fields: string[]): void {
    const [kind, rest] = [fields[0].toUpperCase(), fields.slice(1)];
    const needsValue = /^(UP|LO|FX|LI|UI)$/.test(kind);
    if (!needsValue && !/^(FR|MI|PL|BV|SC)$/.test(kind)) throw this.#expected("a bound such as UP, LO or FR", fields);
    const hasSet = rest.length === 3 || (rest.length === 2 && !needsValue && !this.#isColumnAndNumber(rest));
    const [name, written] = rest.slice(Number(hasSet));
    if (name === undefined || rest.length > 3 || (needsValue && written === undefined)) {
      throw this.#expected("a kind, a set, a column and a number", fields);
    }
    const j = this.#known(name, this.columnNumbers, "COLUMNS");
    const value = written === undefined ? Infinity : this.#number(written);
    if (!this.#counts(hasSet ? rest[0] : undefined)) return;
    if (/^(BV|LI|UI|SC)$/.test(kind)) this.discrete(name, kind === "SC" ? "semi-continuous" : "an integer");
    const lowers: Record<string, number> = { LO: value, LI: value, FX: value, FR: -Infinity, MI: -Infinity, BV: 0 };
    const uppers: Record<string, number> = { UP: value, UI: value, FX: value, FR: Infinity, PL: Infinity, BV: 1 };
    if (kind === "SC") {
      uppers.SC = value || Infinity;
      this.#semiContinuous.add(j);
    }
    const column = this.program.columns[j];
    for (const [side, bound] of [
      ["lower", lowers[kind]],
      ["upper", uppers[kind]],
    ] as const) {
      if (bound === undefined) continue;
      if (this.#given[side].has(j) && asBound(bound) !== column[side])
        throw this.fault(`the ${side} bound of ${quoted(name)} is given twice, as ${column[side]} and ${bound}`);
      this.#given[side].add(j);
    }
    this.setBounds(column, lowers[kind] ?? column.lower, uppers[kind] ?? column.upper);
    this.#binary.delete(j);
  }

  #isColumnAndNumber([first, second]: string[]): boolean {
    return this.columnNumbers.has(first) && !this.columnNumbers.has(second) && !Number.isNaN(numberIn(second));
  }

  #product(fields: string[]): void {
    if (fields.length !== 3 && fields.length !== 5) throw this.#expected("two columns and a number", fields);
    const i = this.#known(fields[0], this.columnNumbers, "COLUMNS");
    for (let k = 1; k < fields.length; k += 2) {
      const j = this.#known(fields[k], this.columnNumbers, "COLUMNS");
      if (this.#quadratic.has(`${i} ${j}`)) throw this.fault(`${quoted(`${fields[0]} ${fields[k]}`)} is given twice`);
      this.#quadratic.set(`${i} ${j}`, { i, j, value: this.coefficient(this.#number(fields[k + 1])), line: this.line });
    }
  }

  /** Two writers depart from the format, and can be told by the comments that they put first. */
  #setObjective(head: string): void {
    const objective = this.#objective ?? "";
    if (objective && !this.#freeRows.has(objective)) throw this.fault(`OBJNAME ${quoted(objective)} is not an N row`);
    if (!this.#hasSense && /^\*SENSE:Maximize/m.test(head)) {
      this.program.maximize = true;
      this.note("maximises, as PuLP's comment *SENSE:Maximize says");
    }
    const side = this.#values.RHS.get(objective);
    if (!side) return;
    const isGlpk = /^\* Problem:.*\n\* Class:.*\n\* Rows:/m.test(head);
    this.program.constant = isGlpk ? side : -side;
    if (isGlpk) this.note(`was written by GLPK, so the objective's right-hand side, ${side}, is added to it`);
  }

  #setRows(): void {
    const dropped = [...this.#freeRows].filter((name) => name !== this.#objective);
    if (dropped.length > 0) this.note(`N rows beside the objective are left out: ${listed(dropped)}`);
    if (this.#otherSets.size > 0) this.note(`sets after the first are left out: ${listed([...this.#otherSets])}`);
  }

  #setColumns(): void {
    const { columns } = this.program;
    for (const j of this.#binary) columns[j].upper = 1;
    const names = (some: { name: string }[]): string => listed(some.map(({ name }) => name));
    const binary = [...this.#binary].map((j) => columns[j]);
    if (binary.length > 0) this.note(`integers with no bounds lie between 0 and 1: ${names(binary)}`);
    const freed = columns.filter(({ upper }, j) => upper < 0 && !this.#given.lower.has(j));
    for (const column of freed) column.lower = -Infinity;
    if (freed.length > 0) this.note(`a negative upper bound alone removes the lower bound of 0: ${names(freed)}`);
    for (const j of this.#semiContinuous) this.admitZero(columns[j]);
  }

  /** QMATRIX has both triangles. The other sections have one, though some writers give both. */
  #setQuadratic(): void {
    const { Q, columns } = this.program;
    let doubled = false;
    for (const { i, j, value, line } of this.#quadratic.values()) {
      const mirror = this.#quadratic.get(`${j} ${i}`)?.value ?? (this.#isFullQ ? 0 : undefined);
      if (mirror !== undefined && mirror !== value) {
        this.line = line;
        const pair = quoted(`${columns[i].name} ${columns[j].name}`);
        const rule = "QMATRIX holds both triangles of a symmetric matrix, and QUADOBJ one";
        throw this.fault(`${pair} is ${value}, but ${mirror} the other way round; ${rule}`);
      }
      Q.push([i, j, value]);
      if (mirror === undefined) Q.push([j, i, value]);
      else doubled ||= i !== j && !this.#isFullQ;
    }
    if (doubled) this.note("the quadratic section has both triangles, so it is read as a QMATRIX");
  }
}
