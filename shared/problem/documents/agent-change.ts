// What an update does to the terms of one agent.

import { constraintsIn } from "../../functions/catalogue.ts";
import { addProduct } from "../../linalg/sparse.ts";
import { requireKnownData, valueAt, withNewSide } from "../formulas/change.ts";
import { shapeOf, toMatrix, toVector } from "../parts/matrix.ts";
import type { Agent, WrittenPart } from "../syntax/agent.ts";
import { type AgentChange, type Feedback, isFeedback } from "../syntax/agent-change.ts";
import { atFormula } from "../syntax/formula-error.ts";
import type { Data } from "../syntax/formulas.ts";
import type { ConstraintData, CostData } from "../syntax/terms.ts";
import { counted, faultAt, listed, type Path, suggestion } from "../syntax/wording.ts";

type Written = CostData | ConstraintData;

function earlier(x: ArrayLike<number> | undefined, path: Path): ArrayLike<number> {
  if (x && x.length > 0) return x;
  throw faultAt(path, "feedback needs this agent's x from an earlier result, and there is none");
}

function fedBack({ feedback, plus = 0 }: Feedback, x: ArrayLike<number>, path: Path): number[] {
  const [rows, columns] = shapeOf(feedback) ?? [x.length, x.length];
  if (columns !== x.length) {
    throw faultAt([...path, "feedback"], `has ${counted(columns, "column")}, but the agent has size ${x.length}`);
  }
  const value = toVector(plus, rows);
  if (value.length !== rows) {
    throw faultAt(
      [...path, "plus"],
      `has ${counted(value.length, "entry", "entries")}, but feedback has ${counted(rows, "row")}`,
    );
  }
  addProduct(toMatrix(feedback, rows), Float64Array.from(x), value);
  return Array.from(value);
}

function edited(term: Written, keys: Record<string, unknown>, x: ArrayLike<number> | undefined, path: Path): Written {
  const values = Object.entries(keys).map(([key, value]): [string, unknown] => [
    key,
    isFeedback(key, value) ? fedBack(value, earlier(x, [...path, key]), [...path, key]) : value,
  ]);
  if (!("fn" in term) && term.expr !== undefined) {
    const { expr } = term;
    const changes = values.map(([key, value]) => {
      const changed = atFormula(path, () => withNewSide(expr, key, value));
      if (changed !== undefined || key === "expr" || key === "name") return changed ? ["expr", changed] : [key, value];
      throw faultAt([...path, key], "this constraint is a formula; give it a new expr, or change its data");
    });
    return { ...term, ...Object.fromEntries(changes) };
  }
  const kept = [...new Map([...Object.entries(term), ...values])].filter(([, value]) => value != null);
  const next: Written = Object.fromEntries(kept);
  // A constraint whose last bound is lifted stays, so that a later update can address it.
  return "fn" in term || "fn" in next || constraintsIn(next).length > 0 ? next : { ...next, upper: null };
}

function withAdded<T extends Written>(terms: readonly T[], added: readonly T[] = []): T[] {
  const taken = new Set(terms.map(({ name }) => name));
  const replacing = new Map<string | undefined, T>();
  const fresh: T[] = [];
  for (const term of added) {
    if (term.name !== undefined && taken.has(term.name) && !replacing.has(term.name)) replacing.set(term.name, term);
    else fresh.push(term);
  }
  return [...terms.map((term) => replacing.get(term.name) ?? term), ...fresh];
}

/** Feedback reads the data as it was before the change. */
function changedData(before: WrittenPart, { data = {}, ...formulas }: AgentChange, x?: ArrayLike<number>): Data {
  const { name, common } = before;
  const root = ["agents", name, "data"];
  requireKnownData(data, Object.keys({ ...common?.data, ...before.data }), formulas, root, name);
  const entries = Object.entries(data).map(([key, value]) => {
    const path = [...root, key];
    if (common?.totalled?.includes(key))
      throw faultAt(path, "a total takes this to be the same for all, so set it at the top");
    if (!isFeedback("", value as unknown)) return [key, value];
    const { feedback } = value as { feedback: unknown };
    if (typeof feedback === "string") return [key, valueAt(feedback, before, earlier(x, path), [...path, "feedback"])];
    return [key, fedBack(value as Feedback, earlier(x, path), path)];
  });
  return { ...before.data, ...Object.fromEntries(entries) };
}

/**
 * Removes, then adds, then changes. The agent is left as it was, and the outcome is not yet checked. `place` has its
 * name, and what it sees of the problem around it.
 */
export function changedAgent<T extends Agent>(
  place: Pick<WrittenPart, "name" | "shared" | "common">,
  agent: T,
  change: AgentChange,
  x?: ArrayLike<number>,
): T {
  const { name } = place;
  const only = (terms: readonly Written[], wanted: string, path: Path): Written => {
    const found = terms.filter((term) => term.name === wanted);
    if (found.length === 1) return found[0];
    if (found.length > 1) throw faultAt(path, `${name} has ${found.length} terms called ${wanted}`);
    const names = terms.flatMap((term) => term.name ?? []);
    const others = suggestion(wanted, names) || (names.length > 0 ? `; it has ${listed(names)}` : "");
    throw faultAt(path, `${name} has no term called ${wanted}${others}`);
  };
  const before = [...(agent.cost ?? []), ...(agent.constraints ?? [])];
  const removed = new Set(change.remove?.map((wanted, k) => only(before, wanted, ["agents", name, "remove", k])));
  const stays = (term: Written): boolean => !removed.has(term);
  const cost = withAdded((agent.cost ?? []).filter(stays), change.cost);
  const constraints = withAdded((agent.constraints ?? []).filter(stays), change.constraints);

  const edits = new Map<Written, Written>();
  for (const [wanted, keys] of Object.entries(change.change ?? {})) {
    const path = ["agents", name, "change", wanted];
    const term = only([...cost, ...constraints], wanted, path);
    edits.set(term, edited(term, keys, x, path));
  }
  const latest = <Term extends Written>(term: Term): Term => (edits.get(term) ?? term) as Term;
  const next = { ...agent, cost: cost.map(latest), constraints: constraints.map(latest) };
  if (change.data) next.data = changedData({ ...place, ...agent }, change, x);
  if (change.variables) next.variables = { ...agent.variables, ...change.variables };
  for (const key of ["minimize", "maximize"] as const) {
    if (change[key] === null) delete next[key];
    else if (change[key] !== undefined) next[key] = change[key];
  }
  return next;
}

export function usesFeedback({ change = {}, data = {} }: AgentChange): boolean {
  const keys = Object.values(change).flatMap(Object.entries);
  return (
    keys.some(([key, value]) => isFeedback(key, value)) || Object.values(data).some((value) => isFeedback("", value))
  );
}
