// What an update does to data and formulas.
import type { WrittenPart } from "../syntax/agent.ts";
import { atFormula } from "../syntax/formula-error.ts";
import type { Data, DataValue } from "../syntax/formulas.ts";
import { parseFormula } from "../syntax/parse-formula.ts";
import { faultAt, listed, type Path, suggestion } from "../syntax/wording.ts";
import { fullBudget, sizeOf, Workspace } from "./affine.ts";
import { evaluate } from "./evaluate.ts";
import { inShape, isDeclared } from "./layout.ts";
import { Names } from "./scope.ts";
import { layoutOf } from "./variables.ts";

/** Whether some text among these keys of an update has the name as a word. */
export function isMentioned(name: string, keys: unknown): boolean {
  if (typeof keys === "string") return keys.split(/[^\p{L}\p{M}\p{N}_]+/u).includes(name);
  if (typeof keys !== "object" || keys === null || (typeof Object.values(keys)[0] === "number" && Array.isArray(keys)))
    return false;
  return Object.values(keys).some((value) => isMentioned(name, value));
}

/** A misspelt name would change nothing, so new data must come with a formula that uses it. */
export function requireKnownData(
  data: object,
  known: readonly string[],
  formulas: unknown,
  path: Path,
  whose: string,
): void {
  const name = Object.keys(data).find((key) => !known.includes(key) && !isMentioned(key, formulas));
  if (name === undefined) return;
  const others = suggestion(name, known) || (known.length > 0 ? `; it has ${listed(known)}` : "");
  throw faultAt([...path, name], `${whose} has no data called ${name}${others}`);
}

/** A formula of the agent's own variables and data, at its vector x. */
export function valueAt(formula: string, document: WrittenPart, x: ArrayLike<number>, path: Path): DataValue {
  const layout = layoutOf(document).filter(isDeclared);
  const space = new Workspace(fullBudget());
  const names = new Names(space, document, { isWhole: true, layouts: new Map([[document.name, layout]]) });
  let offset = 0;
  for (const { name, shape } of layout) {
    names.bind(
      name,
      space.constant(shape, (m) => x[offset + m]),
    );
    offset += sizeOf(shape);
  }
  if (offset !== x.length) throw faultAt(path, "feedback needs a result with the variables that this agent now has");
  const { constants, shape } = atFormula(path, () => evaluate(parseFormula(formula), names.own()));
  return inShape(Array.from(constants), shape);
}

const OPERATORS: ReadonlyMap<string, string> = new Map([
  ["equals", "=="],
  ["upper", "<="],
  ["lower", ">="],
]);

/** `equals`, `upper` or `lower` gives a comparison of that kind a new right-hand side. Undefined for any other key. */
export function withNewSide(comparison: string, key: string, value: unknown): string | undefined {
  const [{ operators, kind }, operator] = [parseFormula(comparison), OPERATORS.get(key)];
  if (kind !== "comparison" || operators?.join() !== operator || typeof value === "string") return undefined;
  return `${comparison.slice(0, comparison.lastIndexOf(`${operator}`))}${operator} ${JSON.stringify(value)}`;
}

/** The names of common data that a private part takes from an update. A part written by hand has only its own. */
export function commonDataIn(document: WrittenPart, data: Data = {}, change?: unknown): string[] {
  const held = (document.common ? document.common.data : document.data) ?? {};
  return Object.keys(data).filter((name) => Object.hasOwn(held, name) || isMentioned(name, change));
}
