// What the names in one agent's formulas stand for: its variables, its data, its neighbours' variables, and totals.
import { toMatrix } from "../parts/matrix.ts";
import type { WrittenPart } from "../syntax/agent.ts";
import { own } from "../syntax/checking.ts";
import { FormulaError, piece } from "../syntax/formula-error.ts";
import type { Data, DataValue, PrivateTotal } from "../syntax/formulas.ts";
import { mentionsOf, type Node } from "../syntax/parse-formula.ts";
import { listed, suggestion } from "../syntax/wording.ts";
import { type Affine, EITHER, flipped, NEGATIVE, POSITIVE, type Workspace } from "./affine.ts";
import { added, evaluate, type Scope } from "./evaluate.ts";
import { agentsWith, type Directory, findVariable, isDeclared } from "./layout.ts";
import { SummedTotals } from "./summed.ts";

/** A part that stands alone names an agent that it knows nothing of, so this formula must wait for the run. */
export class Unresolved extends Error {}

export const SIGNS = { nonnegative: POSITIVE, nonpositive: NEGATIVE };

type Lists = number | null | readonly (number | null)[] | readonly (readonly (number | null)[])[];

/** `absent` stands in for null. */
export function arrayOf(space: Workspace, lists: Lists, absent: number = 0): Affine {
  if (typeof lists === "number" || lists === null) return space.constant([], () => lists ?? absent);
  if (!Array.isArray(lists[0])) return space.constant([lists.length], (m) => (lists[m] as number | null) ?? absent);
  const [rows, width] = [lists as number[][], lists[0].length];
  return space.constant([rows.length, width], (m) => rows[Math.floor(m / width)][m % width] ?? absent);
}

const isSparse = (value: DataValue | undefined): value is Exclude<DataValue, number | unknown[]> =>
  typeof value === "object" && !Array.isArray(value);

function dataArray(space: Workspace, value: DataValue): Affine {
  if (!isSparse(value)) return arrayOf(space, value);
  const { rows, columns, starts, indices, values } = toMatrix(value, 1);
  const array = space.constant([rows, columns], () => 0);
  for (let m = 0; m < rows; m++) {
    for (let p = starts[m]; p < starts[m + 1]; p++) array.constants[m * columns + indices[p]] = values[p];
  }
  return array;
}

/** The names of the variables that a total adds up directly: all that are not common data. */
export function namesOver(summand: Node, common: Data | undefined): string[] {
  return [...mentionsOf(summand).names].filter((name) => own(common, name) === undefined);
}

/** The variables that a total runs over. Where the agents work it out with their own data, that is the one `share`. */
export function totalOf(
  summand: Node,
  { totals = {}, common }: WrittenPart,
): { over: string[]; share?: string; total?: PrivateTotal } {
  const [share, total] = Object.entries(totals).find(([, { of }]) => of === summand.text) ?? [];
  return share ? { over: [share], share, total } : { over: namesOver(summand, common?.data) };
}

export class Names {
  readonly space: Workspace;
  readonly summed: SummedTotals | undefined;
  readonly #document: WrittenPart;
  readonly #directory: Directory;
  readonly #variables = new Map<string, Affine>();
  readonly #arrays = new Map<DataValue, Affine>();
  readonly #totals = new Map<Node, Affine>();

  constructor(space: Workspace, document: WrittenPart, directory: Directory) {
    this.space = space;
    this.#document = document;
    this.#directory = directory;
    this.summed = directory.summed && new SummedTotals(space, document, directory.summed);
  }

  /** Gives one of the agent's own variables its value. */
  bind(name: string, value: Affine): void {
    this.#variables.set(`${name} ${this.#document.name}`, value);
  }

  /** Of the agent's own formulas. */
  own(): Scope {
    return this.#scope(this.#document.name, this.#document.data);
  }

  /** Of bounds and sizes. */
  dataOnly(): Scope {
    return this.#scope(undefined, this.#document.data, "; a bound or size is a formula of data alone");
  }

  /** Of a constraint from the top of the problem. */
  top(): Scope {
    return this.#scope(this.#document.shared && this.#document.name, undefined);
  }

  /** Of a summand that uses no agent's own data. */
  member(agent: string): Scope {
    return this.#scope(agent, undefined);
  }

  /** The value of a piece that reads only data, with no parameter left open. */
  numbersOf(node: Node, seesOwn: boolean): Affine {
    return evaluate(node, {
      ...this.#scope(undefined, seesOwn ? this.#document.data : undefined),
      parameter: undefined,
    });
  }

  #scope(agent: string | undefined, data: Data | undefined, hint?: string): Scope {
    const { space } = this;
    const common = this.#document.common?.data;
    const dataOf = (node: Node): DataValue | undefined =>
      node.agent === undefined ? (own(data, node.word) ?? own(common, node.word)) : undefined;
    const { parameters } = this.#directory;
    const parameter = (node: Node): Affine | undefined => {
      const { names, agents, totals } = mentionsOf(node);
      const reads = [...names].filter((name) => parameters?.names.has(name));
      const isData = (name: string): boolean => (own(data, name) ?? own(common, name)) !== undefined;
      if (reads.length === 0 || agents.size + totals.length > 0 || ![...names].every(isData)) return undefined;
      const seesOwn = data !== undefined;
      return parameters?.add(space, this.numbersOf(node, seesOwn), { reads, node, seesOwn });
    };
    return {
      space,
      parameters,
      parameter: parameters && parameter,
      total: (summand) => this.#total(summand),
      sparse(node) {
        const value = dataOf(node);
        if (!isSparse(value)) return undefined;
        space.spend(
          "diagonal" in value
            ? value.diagonal.length
            : value.shape[0] + ("values" in value ? value.values : value.entries).length,
        );
        return toMatrix(value, 1);
      },
      lookUp: (node) => {
        if (node.agent !== undefined) return this.#foreign(node, node.agent);
        const value = dataOf(node);
        if (value !== undefined && !this.#arrays.has(value)) this.#arrays.set(value, dataArray(space, value));
        const found = value !== undefined ? this.#arrays.get(value) : agent && this.#variable(agent, node.word);
        if (found) return found;
        const known = [...this.#declared(agent), ...Object.keys({ ...common, ...data })];
        const advice = this.#advice(node.word, agent, hint) ?? suggestion(node.word, known);
        throw new FormulaError(`there is no ${hint ? "data" : "variable or data"} called ${piece(node)}${advice}`);
      },
    };
  }

  #declared(agent: string | undefined): string[] {
    const layout = agent === undefined ? undefined : this.#directory.layouts.get(agent);
    return layout?.filter(isDeclared).map(({ name }) => name) ?? [];
  }

  #advice(name: string, agent: string | undefined, hint: string | undefined): string | undefined {
    const owners = agentsWith(this.#directory.layouts, [name]);
    if (hint) return own(this.#document.variables, name) === undefined ? undefined : hint;
    if (owners.length > 0) return ` here; write ${owners[0]}.${name}${agent === undefined ? ` or total(${name})` : ""}`;
    if (this.#directory.layouts.has(name)) return `; that is an agent, so write agent("${name}").VARIABLE`;
    const isHidden = agent !== this.#document.name && own(this.#document.data, name) !== undefined;
    return isHidden ? " at the top; an agent's own data is visible only to it" : undefined;
  }

  #variable(agent: string, name: string, total?: PrivateTotal): Affine | undefined {
    const key = `${name} ${agent}`;
    const found = this.#variables.has(key) ? undefined : findVariable(this.#directory.layouts.get(agent) ?? [], name);
    if (found) {
      const isConcave = total?.curvature === "concave";
      const curved = total && total.curvature !== "affine" ? { text: `total(${total.of})`, isConcave } : undefined;
      const signs = total?.sign ? SIGNS[total.sign] : EITHER;
      const columns = this.space.declare(found.shape, { agent, offset: found.offset, curved }, () =>
        isConcave ? flipped(signs) : signs,
      );
      this.#variables.set(key, this.space.scaled(columns, isConcave ? -1 : 1));
    }
    return this.#variables.get(key);
  }

  #foreign(node: Node, agent: string): Affine {
    const { layouts, isWhole } = this.#directory;
    if (this.#document.shared)
      throw new FormulaError(`${piece(node)}: agents that decide shared variables name no other agent`);
    const found = this.#variable(agent, node.word);
    if (found) return found;
    if (layouts.has(agent)) {
      const known = this.#declared(agent);
      const advice =
        suggestion(node.word, known) ||
        `${known.length > 0 ? `; it has ${listed(known)}` : ""}, and its data is never visible`;
      throw new FormulaError(`${piece(node)}: ${agent} has no variable called ${node.word}${advice}`);
    }
    if (!isWhole) throw new Unresolved();
    const dashed = [...layouts.keys()].find((name) => name.endsWith(`-${agent}`));
    const advice = dashed ? `; write agent("${dashed}").${node.word}` : suggestion(agent, layouts.keys());
    throw new FormulaError(`${piece(node)}: there is no agent called ${piece({ text: agent })}${advice}`);
  }

  #total(summand: Node): Affine {
    const known = this.#totals.get(summand);
    if (known) return known;
    const { layouts, isWhole } = this.#directory;
    const { shared, data } = this.#document;
    const wrong = (why: string): Error => new FormulaError(`total(${piece(summand)}): ${why}`);
    if (shared)
      throw wrong("agents that decide shared variables do not use total; their objectives add up by themselves");
    this.space.spend(layouts.size);
    const { over, share, total } = totalOf(summand, this.#document);
    const agents = over.length > 0 ? agentsWith(layouts, over) : [];
    if (share && total?.over.length) {
      const late = agentsWith(layouts, total.over).find((agent) => !findVariable(layouts.get(agent) ?? [], share));
      if (late)
        throw wrong(
          `each agent works out its own share, and the part of ${late} has no share of it; split the problem again`,
        );
    }
    if (agents.length === 0) {
      const mine = over.find((name) => own(data, name) !== undefined);
      if (mine) throw wrong(`a part's own data cannot stand for the other agents'; move ${mine} outside the total`);
      if (over.length === 0) throw wrong("it names no variable of the agents that it should add up");
      if (!isWhole) throw new Unresolved();
      throw wrong(`no agent has ${over.length > 1 ? "all of " : "a variable called "}${listed(over)}`);
    }
    const values = agents.map((agent) =>
      share ? (this.#variable(agent, share, total) as Affine) : evaluate(summand, this.member(agent)),
    );
    const sum = added(
      this.space,
      values,
      agents.map((agent) => ({ text: `${summand.text} of ${agent}` })),
    );
    const value = this.summed?.read({ of: summand.text, over }, sum, share !== undefined) ?? sum;
    this.#totals.set(summand, value);
    return value;
  }
}
