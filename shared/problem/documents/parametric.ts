// A part whose data change in place, as in a control run.
import { type Entry, fromEntries, toEntries } from "../../linalg/sparse.ts";
import { fullBudget, Workspace } from "../formulas/affine.ts";
import { described } from "../formulas/arrays.ts";
import { isMentioned, requireKnownData } from "../formulas/change.ts";
import { FIRST_PRODUCT, Parameters, type Product } from "../formulas/parameters.ts";
import { Names } from "../formulas/scope.ts";
import { type Block, type Borrowed, blockOf, type LocalModel } from "../parts/local-model.ts";
import type { Part, Term } from "../parts/part.ts";
import type { Roster } from "../parts/roster.ts";
import { own } from "../syntax/checking.ts";
import { atFormula, FormulaError } from "../syntax/formula-error.ts";
import type { Data, DataValue } from "../syntax/formulas.ts";
import { InputError } from "../syntax/input-error.ts";
import { faultAt } from "../syntax/wording.ts";
import { compileInPlan, type PartDocument } from "./part-document.ts";

/** A coefficient of a row, or with no agent an addend of its constant. */
interface Addend extends Product {
  readonly row: number;
  readonly weight: number;
}

interface Template {
  readonly part: Part;
  readonly parameters: Parameters;
  /** By term. `factors` are those of its coefficients. */
  readonly terms: readonly { term: Term; coefficients: Addend[]; constants: Addend[]; factors: number[] }[];
}

/** A parameter has a column for each entry, so larger data and sparse matrices stay numbers. */
const MOST_ENTRIES = 10_000;

function shapeOfData(value: DataValue): readonly number[] {
  if (typeof value === "number") return [];
  if (Array.isArray(value)) return Array.isArray(value[0]) ? [value.length, value[0].length] : [value.length];
  return "diagonal" in value ? [value.diagonal.length, value.diagonal.length] : value.shape;
}

/** Bounds are numbers inside a function, and parameters stand in rows. So bounds that read any become constraints. */
function withBoundsAsRows(document: PartDocument, names: readonly string[]): PartDocument {
  const constraints = [...(document.constraints ?? [])];
  const variables = Object.entries(document.variables ?? {}).map(([variable, written]) => {
    const keys = { ...written };
    for (const key of ["lower", "upper", "start"] as const) {
      if (!names.some((name) => isMentioned(name, keys[key]))) continue;
      const expr = `${variable} ${key === "lower" ? ">=" : "<="} (${keys[key]})`;
      if (key !== "start") constraints.push({ name: `the ${key} bound of ${variable}`, expr });
      delete keys[key];
    }
    return [variable, keys];
  });
  return { ...document, constraints, ...(document.variables && { variables: Object.fromEntries(variables) }) };
}

function templateOf(document: PartDocument, plan: Roster, names: readonly string[]): Template {
  const parameters = new Parameters(document.name, names);
  const part = compileInPlan(withBoundsAsRows(document, names), plan, parameters);
  const terms = part.terms.map((term) => {
    const addends = [...term.matrices].flatMap(([agent, matrix]) =>
      toEntries(matrix).map(([row, coordinate, weight]): Addend => {
        return {
          row,
          weight,
          ...(parameters.products[coordinate - FIRST_PRODUCT] ?? { factors: [], agent, coordinate }),
        };
      }),
    );
    const coefficients = addends.filter(({ agent }) => agent !== undefined);
    const constants = addends.filter(({ agent }) => agent === undefined);
    return { term, coefficients, constants, factors: [...new Set(coefficients.flatMap(({ factors }) => factors))] };
  });
  return { part, parameters, terms };
}

/** With all the data as parameters that can be: not a size, an index, or the weight of a curved cost. */
function widestTemplate(document: PartDocument, plan: Roster, data: Data): Template {
  const attempt = (names: readonly string[]): Template | undefined => {
    try {
      return templateOf(document, plan, names);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return undefined;
    }
  };
  const isSmall = (value: DataValue): boolean =>
    typeof value === "number" || (Array.isArray(value) && value.flat().length <= MOST_ENTRIES);
  const names = Object.keys(data).filter((name) => isSmall(data[name]));
  return attempt(names) ?? attempt(names.filter((name) => attempt([name]))) ?? templateOf(document, plan, []);
}

export class ParametricPart {
  /** With the present numbers. It lends nothing. A block keeps its `matrix` while the coefficients stay. */
  model: LocalModel;
  /** The part's own and those from the top of the problem. */
  data: Data;
  /** How often a change of data has needed the compiler. */
  compilations = 0;
  readonly #written: PartDocument;
  readonly #plan: Roster;
  /** By neighbour, the held coordinate of each that is borrowed. */
  readonly #positions = new Map<string, Map<number, number>>();
  #template: Template;
  #values: readonly number[];

  constructor(document: PartDocument, plan: Roster, neighbours: readonly string[]) {
    [this.#written, this.#plan, this.data] = [document, plan, { ...document.common?.data, ...document.data }];
    this.#template = widestTemplate(document, plan, this.data);
    const { part, terms, parameters } = this.#template;
    const read = new Map(neighbours.map((name) => [name, new Set<number>()]));
    for (const { agent = "", coordinate = 0 } of terms.flatMap(({ coefficients }) => coefficients))
      read.get(agent)?.add(coordinate);
    let held = part.size;
    const borrowed = [...read].map(([name, columns]): Borrowed => {
      const [coordinates, offset] = [Int32Array.from(columns).sort(), held];
      this.#positions.set(name, new Map(Array.from(coordinates, (column) => [column, held++])));
      return { coordinates, offset };
    });
    this.#values = parameters.values;
    this.model = { shared: false, size: part.size, held, blocks: [], borrowed, lent: [] };
    this.model = { ...this.model, blocks: this.#blocks(this.#template, this.#values, []) };
  }

  /** Throws an InputError, and changes nothing, if the data do not fit. */
  set(given: Data): void {
    this.#requireFit(given);
    const changed = Object.keys(given).filter(
      (name) => JSON.stringify(given[name]) !== JSON.stringify(this.data[name]),
    );
    const data = { ...this.data, ...given };
    const { common, data: ownData } = this.#written;
    const fresh = (old: Data = {}, hidden?: Data): Data =>
      Object.fromEntries(Object.keys(old).map((name) => [name, (own(hidden, name) === undefined ? data : old)[name]]));
    const document = {
      ...this.#written,
      data: fresh(ownData),
      common: { ...common, data: fresh(common?.data, ownData) },
    };
    const { names } = this.#template.parameters;
    const isInPlace = changed.every((name) => names.has(name));
    const template = isInPlace ? this.#template : templateOf(document, this.#plan, [...names]);
    if (template.part.size !== this.model.size)
      throw faultAt(["data"], "these numbers change the form of the part; send them as an update");
    const values = isInPlace ? this.#valuesFor(document, changed) : template.parameters.values;
    this.model = { ...this.model, blocks: this.#blocks(template, values, isInPlace ? this.model.blocks : []) };
    [this.#template, this.#values, this.data] = [template, values, data];
    if (!isInPlace) this.compilations++;
  }

  #requireFit(given: Data): void {
    const { name: agent, common, variables = {} } = this.#written;
    requireKnownData(given, Object.keys(this.data), undefined, ["data"], agent);
    const sizes = Object.values(variables).map((keys) => keys?.size);
    for (const [name, value] of Object.entries(given)) {
      const [is, was] = [shapeOfData(value), shapeOfData(this.data[name])];
      if (is.join() !== was.join())
        throw faultAt(["data", name], `this ${described(is)}, but ${name} ${described(was)}`);
      const isFixed = common?.totalled?.includes(name) || isMentioned(name, sizes);
      if (isFixed && JSON.stringify(value) !== JSON.stringify(this.data[name]))
        throw faultAt(["data", name], "a size or another agent's total rests on this, so only an update can change it");
    }
  }

  #valuesFor(document: PartDocument, changed: readonly string[]): number[] {
    const values = [...this.#values];
    const names = new Names(new Workspace(fullBudget()), document, { isWhole: true, layouts: new Map() });
    for (const { reads, first, size, node, seesOwn } of this.#template.parameters.pieces) {
      const name = reads.find((each) => changed.includes(each));
      if (name === undefined) continue;
      atFormula(["data", name], () => {
        const { constants } = names.numbersOf(node, seesOwn);
        if (constants.length !== size) throw new FormulaError("this changes a shape, so only an update can set it");
        for (let k = 0; k < size; k++) values[first + k] = constants[k];
      });
    }
    return values;
  }

  #blocks({ part, terms }: Template, values: readonly number[], before: readonly Block[]): Block[] {
    return terms.map(({ term, coefficients, constants, factors }, t) => {
      const refusal = (why: string): Error => faultAt(["data"], `with these numbers ${term.place} ${why}`);
      const numberOf = ({ weight, factors }: Addend): number => {
        const number = factors.reduce((product, k) => product * values[k], weight);
        if (!Number.isFinite(number)) throw refusal("overflows");
        return number;
      };
      const entryOf = (addend: Addend): Entry => {
        const { row, agent = "", coordinate = 0 } = addend;
        const column = agent === part.name ? coordinate : this.#positions.get(agent)?.get(coordinate);
        if (column === undefined) throw refusal(`reads more of ${agent} than at the start; send them as an update`);
        return [row, column, numberOf(addend)];
      };
      const isKept = before[t] && factors.every((k) => values[k] === this.#values[k]);
      const matrix = isKept ? before[t].matrix : fromEntries(term.fn.size, this.model.held, coefficients.map(entryOf));
      const b = term.b.slice();
      for (const addend of constants) b[addend.row] -= numberOf(addend);
      return { ...(before[t] ?? blockOf(term, matrix)), matrix, b };
    });
  }
}
