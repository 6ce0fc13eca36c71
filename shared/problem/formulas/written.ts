// The formulas of an agent as they are written, and what can be told of them without compiling.
import type { WrittenPart } from "../syntax/agent.ts";
import { atFormula } from "../syntax/formula-error.ts";
import { comparisonOf, type WrittenConstraint } from "../syntax/formulas.ts";
import { mentionsOf, type Node, parseFormula } from "../syntax/parse-formula.ts";
import { keyOfTotal, type ReadTotal } from "../syntax/totals.ts";
import { type Path, placeOf } from "../syntax/wording.ts";
import { namesOver, totalOf } from "./scope.ts";

export interface Written {
  /** A `share` is the summand of a total that this agent works out with its own data. */
  readonly role: "minimize" | "maximize" | "constraint" | "share";
  readonly text: string;
  readonly name?: string;
  /** In the document, for errors. */
  readonly path: Path;
  /** In the whole problem, for its terms. */
  readonly place: string;
  /** It stands at the top of the problem. */
  readonly isCommon?: boolean;
}

type Keys = Omit<WrittenPart, "name">;

export function usesFormulas({ variables, data, minimize, maximize, common, shared, constraints }: Keys): boolean {
  const keys = [variables, data, minimize, maximize, common, shared?.variables];
  return (
    keys.some((key) => key !== undefined) || Boolean(constraints?.some((each) => comparisonOf(each) !== undefined))
  );
}

export function constraintAt(constraint: WrittenConstraint, path: Path, place: Path): Written[] {
  const text = comparisonOf(constraint);
  if (text === undefined) return [];
  return [
    {
      role: "constraint",
      text,
      name: constraint.name,
      path: typeof constraint === "string" ? path : [...path, "expr"],
      place: placeOf(place),
    },
  ];
}

/** `root` is the path of the agent's keys: empty in a part. */
export function formulasOf(document: WrittenPart, root: Path = []): Written[] {
  const { constraints = [], common, totals = {} } = document;
  const agent = ["agents", document.name];
  const objectives = (["minimize", "maximize"] as const).filter((role) => document[role] !== undefined);
  return [
    ...objectives.map((role) => ({
      role,
      text: String(document[role]),
      path: [...root, role],
      place: placeOf([...agent, role]),
    })),
    ...constraints.flatMap((each, k) => constraintAt(each, [...root, "constraints", k], [...agent, "constraints", k])),
    ...Object.entries(common?.constraints ?? {})
      .flatMap(([k, each]) =>
        constraintAt(each, root.length > 0 ? ["constraints", Number(k)] : ["common", "constraints", k], [
          "constraints",
          Number(k),
        ]),
      )
      .map((written) => ({ ...written, isCommon: true })),
    ...Object.entries(totals).flatMap(([key, { of, place, shape }]): Written[] =>
      shape ? [{ role: "share", text: of, path: [...root, "totals", key], place }] : [],
    ),
  ];
}

/** Agents that one term may read: those named, and those that have all the variables of any of the totals. */
export interface Reach {
  agents: string[];
  totals: string[][];
}

/** The addends of an objective, which never share a term. */
function addends(node: Node): Node[] {
  const isLinear = ["sum", "*", "/"].includes(node.kind);
  return isLinear ? node.items.flatMap(addends) : [node];
}

export function reachesOf(document: WrittenPart): Reach[] {
  const shares = new Map(Object.entries(document.totals ?? {}).map(([key, { of }]) => [of, key]));
  function gather(node: Node, reach: Reach): Reach {
    const { agents, totals } = mentionsOf(node);
    for (const agent of agents) if (agent !== document.name) reach.agents.push(agent);
    for (const summand of totals) {
      const share = shares.get(summand.text);
      if (!share) gather(summand, reach).totals.push(namesOver(summand, document.common?.data));
      // An agent that has the variables and no share must be seen, to be refused.
      else reach.totals.push(...[[share], document.totals?.[share].over ?? []].filter(({ length }) => length > 0));
    }
    return reach;
  }
  const reaches = formulasOf(document).flatMap(({ role, text, path }) =>
    atFormula(path, () => {
      const node = parseFormula(text);
      return (role.endsWith("imize") ? addends(node) : [node]).map((each) => gather(each, { agents: [], totals: [] }));
    }),
  );
  const distinct = new Map(reaches.map((reach) => [JSON.stringify(reach), reach]));
  return [...distinct.values()].filter(({ agents, totals }) => agents.length + totals.length > 0);
}

export function totalsReadBy(document: WrittenPart): ReadTotal[] {
  const totals = new Map<string, ReadTotal>();
  for (const { text, path, place, name } of formulasOf(document)) {
    for (const summand of atFormula(path, () => mentionsOf(parseFormula(text)).totals)) {
      const { over, share } = totalOf(summand, document);
      const inside = mentionsOf(summand);
      const data = share ? [] : [...inside.names].filter((each) => !over.includes(each));
      const found = { of: summand.text, over, place, data, isNested: !share && inside.totals.length > 0, rows: [] };
      const total: ReadTotal = totals.get(keyOfTotal(found)) ?? found;
      totals.set(keyOfTotal(total), total);
      if (name !== undefined && !total.rows.includes(name)) total.rows.push(name);
    }
  }
  return [...totals.values()];
}
