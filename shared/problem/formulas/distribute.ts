// Gives each agent what its formulas need from the rest of a problem, and never another agent's data.

import type { Agent, WrittenPart } from "../syntax/agent.ts";
import { own } from "../syntax/checking.ts";
import { atFormula, FormulaError, piece } from "../syntax/formula-error.ts";
import type { PrivateTotal, WrittenConstraint } from "../syntax/formulas.ts";
import { mentionsOf, type Node, parseFormula } from "../syntax/parse-formula.ts";
import type { ConstraintData } from "../syntax/terms.ts";
import { faultAt, listed, suggestion } from "../syntax/wording.ts";
import { type Budget, CONCAVE, CONVEX, EITHER, fullBudget, NEGATIVE, POSITIVE, Workspace } from "./affine.ts";
import { declareVariables } from "./compile.ts";
import { evaluate } from "./evaluate.ts";
import { type Directory, findVariable, type Layout, shareName } from "./layout.ts";
import { Names } from "./scope.ts";
import { declarationsOf, layoutOf } from "./variables.ts";
import { constraintAt, formulasOf, usesFormulas } from "./written.ts";

type WrittenProblem = Pick<WrittenPart, "shared" | "data" | "constraints"> & { agents: Record<string, Agent> };

export interface Distribution {
  /** By agent, its own keys with `common` and `totals`. */
  readonly documents: ReadonlyMap<string, WrittenPart>;
  readonly directory: Directory;
  /** By agent, the others whose variables its formulas read. */
  readonly reads: ReadonlyMap<string, ReadonlySet<string>>;
  /** By position, the agent that holds each constraint of the top. */
  readonly holders: readonly string[];
}

/** A `sum` has all its rows for each of its agents, so a total of functions over more than this is kept in shares too. */
const MOST_SUMMANDS = 1000;

interface Total {
  readonly agents: readonly string[];
  /** If it reads the agents' own data. */
  readonly share?: readonly [name: string, total: PrivateTotal];
}

/** A term at the top as its holder would write it. */
export function heldTerm(term: WrittenConstraint, holder: string): WrittenConstraint {
  if (!term.with) return term;
  const { [holder]: A, ...others } = term.with;
  return { ...(term as ConstraintData), A, with: others };
}

/** Each constraint of the top, by its name or place, with the agent that holds it. */
export function holdersOf(problem: WrittenProblem): { constraint: string; agent: string }[] {
  const { holders } = distribute(problem, fullBudget());
  return holders.map((agent, k) => ({ constraint: problem.constraints?.[k].name ?? `constraints[${k}]`, agent }));
}

export function distribute(problem: WrittenProblem, budget: Budget): Distribution {
  const { shared, data = {}, constraints = [] } = problem;
  const documents = new Map<string, WrittenPart>();
  const layouts = new Map<string, Layout>();
  const reads = new Map<string, Set<string>>();
  const directory = { isWhole: true, layouts };
  /** By name, the agents that have a variable of it. */
  const owners = new Map<string, string[]>();
  const totals = new Map<string, Total>();
  const documentOf = (agent: string): WrittenPart => documents.get(agent) as WrittenPart;

  // Until the end, every agent sees all the common data, and `wanted` notes what it uses.
  const wanted = new Map<string, Set<string>>();
  for (const [name, agent] of Object.entries(problem.agents)) {
    const document: WrittenPart = { name, ...(shared && { shared }), ...agent };
    if (usesFormulas(document)) document.common = { data };
    documents.set(name, document);
    reads.set(name, new Set());
    wanted.set(name, new Set());
    layouts.set(name, layoutOf(document, ["agents", name], budget));
    for (const variable of layouts.get(name) ?? [])
      if (!owners.get(variable.name)?.push(name)) owners.set(variable.name, [name]);
  }
  const commonOf = (agent: string): NonNullable<WrittenPart["common"]> => {
    documentOf(agent).common ??= { data };
    return documentOf(agent).common as NonNullable<WrittenPart["common"]>;
  };

  /** Notes what an agent needs to work out this formula. */
  function supply(agent: string, node: Node, place: string): void {
    const mentions = mentionsOf(node);
    new Workspace(budget).spend(node.text.length);
    for (const name of mentions.names) wanted.get(agent)?.add(name);
    for (const other of mentions.agents) if (layouts.has(other)) reads.get(agent)?.add(other);
    for (const summand of shared ? [] : mentions.totals) {
      const { agents, share } = totalOf(summand, place);
      budget.left -= 10 * agents.length;
      for (const other of agents) reads.get(agent)?.add(other);
      if (share) documentOf(agent).totals = { [share[0]]: share[1], ...documentOf(agent).totals };
      else supply(agent, summand, place);
    }
  }

  function totalOf(summand: Node, place: string): Total {
    const known = totals.get(summand.text);
    if (known) return known;
    const wrong = (why: string): Error => new FormulaError(`total(${piece(summand)}): ${why}`);
    const names = [...mentionsOf(summand).names].filter((name) => name !== "inf");
    const over = names.filter((name) => owners.has(name) && own(data, name) === undefined);
    const rest = names.filter((name) => !over.includes(name));
    const has = (agent: string, name: string): boolean => own(documentOf(agent).data, name) !== undefined;
    const sees = (agent: string, name: string): boolean => has(agent, name) || own(data, name) !== undefined;
    budget.left -= layouts.size;
    const agents =
      over.length > 0
        ? (owners.get(over[0]) ?? []).filter((agent) =>
            over.every((name) => findVariable(layouts.get(agent) ?? [], name)),
          )
        : [...layouts.keys()].filter((agent) => rest.every((name) => sees(agent, name)));
    const unknown = rest.find((name) => ![...layouts.keys()].some((agent) => sees(agent, name)));
    if (unknown) {
      const all = [
        ...owners.keys(),
        ...Object.keys(data),
        ...Object.keys(documentOf(agents[0] ?? [...layouts.keys()][0]).data ?? {}),
      ];
      throw new FormulaError(`there is no variable or data called ${unknown}${suggestion(unknown, all)}`);
    }
    if (agents.length === 0)
      throw wrong(`no one agent has all of ${listed(over.length > 0 ? over : rest)}; give each its own total`);
    for (const name of rest) {
      const lacking = agents.find((agent) => !sees(agent, name));
      if (lacking) throw wrong(`each agent works it out with its own data, and ${lacking} has none called ${name}`);
    }
    const isLarge = agents.length > MOST_SUMMANDS && /\w\s*\(|\*\*/.test(summand.text);
    const isPrivate = isLarge || over.length === 0 || agents.some((agent) => rest.some((name) => has(agent, name)));
    for (const agent of isPrivate || rest.length === 0 ? [] : agents) {
      commonOf(agent).totalled = [...new Set([...(commonOf(agent).totalled ?? []), ...rest])];
      for (const name of rest) wanted.get(agent)?.add(name);
    }
    const total = { agents, ...(isPrivate && { share: shareOut(summand, agents, over, place) }) };
    totals.set(summand.text, total);
    return total;
  }

  /** Gives each of the agents a variable for its share. */
  function shareOut(summand: Node, agents: readonly string[], over: string[], place: string): Total["share"] {
    let [ways, signs] = [0, 0];
    const shapes = agents.map((agent) => {
      commonOf(agent);
      supply(agent, summand, place);
      const space = new Workspace(budget);
      const names = new Names(space, documentOf(agent), directory);
      declareVariables(documentOf(agent), { directory, budget, root: ["agents", agent] }, names);
      const value = evaluate(summand, names.own());
      for (const m of value.constants.keys()) {
        for (const way of [CONVEX, CONCAVE]) ways |= space.curving(value, m, way) < 0 ? 0 : way;
        signs |= space.signsOf(value, m);
      }
      return [...value.shape];
    });
    if (ways === EITHER) throw new FormulaError(`total(${piece(summand)}) is neither convex nor concave`);
    const curvature = ways === CONVEX ? "convex" : ways === CONCAVE ? "concave" : "affine";
    const sign = ways && signs === POSITIVE ? "nonnegative" : ways && signs === NEGATIVE ? "nonpositive" : undefined;
    const [name, total]: Total["share"] & {} = [
      shareName(totals.size),
      { of: summand.text, over, place, curvature, ...(sign && { sign }) },
    ];
    for (const [k, agent] of agents.entries()) {
      const document = documentOf(agent);
      const { [name]: _, ...others } = document.totals ?? {};
      document.totals = { ...others, [name]: { ...total, shape: shapes[k] } };
      layouts.set(agent, layoutOf(document, ["agents", agent], budget));
    }
    return [name, total];
  }

  /** The first agent that a constraint of the top names. */
  function holderOf(node: Node, place: string): string | undefined {
    if (node.agent !== undefined) return node.agent;
    if (node.kind === "call" && node.word === "total") return totalOf(mentionsOf(node).totals[0], place).agents[0];
    return node.items.reduce<string | undefined>((found, item) => found ?? holderOf(item, place), undefined);
  }

  for (const [name, document] of documents) {
    if (!document.common) continue;
    const root = ["agents", name];
    for (const { text, path, place, role } of formulasOf(document, root)) {
      if (role !== "share") atFormula(path, () => supply(name, parseFormula(text), place));
    }
    for (const [, keys, path] of declarationsOf(document, root)) {
      for (const [key, value] of Object.entries(keys)) {
        const texts = (key === "size" && Array.isArray(value) ? value : [value]).filter(
          (each) => typeof each === "string",
        );
        for (const text of texts) atFormula([...path, key], () => supply(name, parseFormula(text), ""));
      }
    }
  }

  const [first] = layouts.keys();
  const holders = constraints.map((constraint, k) => {
    const [written] = constraintAt(constraint, ["constraints", k], ["constraints", k]);
    if (!written) {
      const [holder = first] = Object.keys(constraint.with ?? constraint.sum ?? {});
      if (!shared && (constraint.A !== undefined || !(constraint.with ?? constraint.sum))) {
        throw faultAt(["constraints", k], "a term at the top has no A of its own; name each agent in with");
      }
      if (!layouts.has(holder))
        throw faultAt(["constraints", k], `there is no agent called ${holder}${suggestion(holder, layouts.keys())}`);
      return holder;
    }
    return atFormula(written.path, () => {
      const node = parseFormula(written.text);
      const named = shared ? first : holderOf(node, written.place);
      // If it names no agent that exists, compiling it will say why.
      const holder = named !== undefined && layouts.has(named) ? named : first;
      const common = commonOf(holder);
      common.constraints ??= {};
      common.constraints[k] = constraint;
      supply(holder, node, written.place);
      return holder;
    });
  });

  for (const [name, { common }] of documents) {
    reads.get(name)?.delete(name);
    const used = [...(wanted.get(name) ?? [])].filter((key) => own(data, key) !== undefined);
    if (common) common.data = Object.fromEntries(used.map((key) => [key, data[key]]));
  }
  return { documents, directory, reads, holders };
}
