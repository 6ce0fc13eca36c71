// The variables that an agent declares: their shapes, bounds and first values.

import type { Variable } from "../parts/part.ts";
import type { WrittenPart } from "../syntax/agent.ts";
import { own } from "../syntax/checking.ts";
import { atFormula, FormulaError, piece } from "../syntax/formula-error.ts";
import type { Entries, VariableData } from "../syntax/formulas.ts";
import { grouped, limits } from "../syntax/limits.ts";
import { parseFormula } from "../syntax/parse-formula.ts";
import { faultAt, type Path } from "../syntax/wording.ts";
import { type Budget, fullBudget, type Shape, sizeOf, Workspace } from "./affine.ts";
import { commonShape, described, spreading } from "./arrays.ts";
import { constantOf, numberOf, type Scope } from "./evaluate.ts";
import { type Layout, lengthOf, namedLayout, plainLayout, shapeOfSize } from "./layout.ts";
import { arrayOf, Names } from "./scope.ts";

/** What an agent's `variables` say, with the path of each. `root` is the path of the agent's own keys. */
export function declarationsOf({ shared, variables }: WrittenPart, root: Path): [string, VariableData, Path][] {
  const path = shared ? ["shared", "variables"] : [...root, "variables"];
  return Object.entries(shared?.variables ?? variables ?? {}).map(([name, keys]) => [
    name,
    keys ?? {},
    [...path, name],
  ]);
}

/** The entries that a party's file names, the declared variables, and then the agent's shares of totals. */
export function layoutOf(document: WrittenPart, root: Path = [], budget: Budget = fullBudget()): Layout {
  const lengthIn = (length: number | string): number => {
    if (typeof length === "number") return length;
    const names = new Names(new Workspace(budget), document, { isWhole: true, layouts: new Map() });
    const value = numberOf(parseFormula(length), names.dataOnly());
    if (Number.isInteger(value) && value >= 1) return value;
    throw new FormulaError(
      `${piece({ text: length })} must be a whole number of at least 1 to be a size, not ${value}`,
    );
  };
  const declared = declarationsOf(document, root).map(([name, { size = 1 }, path]): Variable => {
    if ((own(document.data, name) ?? own(document.common?.data, name)) !== undefined) {
      throw faultAt(path, `${name} is the name of both a variable and data`);
    }
    const lengths = atFormula([...path, "size"], () => (Array.isArray(size) ? size.map(lengthIn) : lengthIn(size)));
    return { name, shape: shapeOfSize(lengths) };
  });
  if (lengthOf(declared) > limits.dimension) {
    throw faultAt(
      declarationsOf(document, root)[0][2].slice(0, -1),
      `the limit is ${grouped(limits.dimension)} entries in all`,
    );
  }
  const { size } = document.shared ?? document;
  const shares = Object.entries(document.totals ?? {}).flatMap(([name, { shape }]) => (shape ? [{ name, shape }] : []));
  return [...(size === undefined ? [...namedLayout(document.names ?? []), ...declared] : plainLayout(size)), ...shares];
}

/** A bound or start for each entry of a variable. `absent` stands in for null. */
export function entriesFor(written: Entries | undefined, shape: Shape, absent: number, scope: Scope): Float64Array {
  const isUnbounded =
    typeof written === "string" && written.replace("+", "") === String(absent).replace("Infinity", "inf");
  const value =
    typeof written === "string" && !isUnbounded
      ? constantOf(parseFormula(written), scope)
      : arrayOf(scope.space, typeof written === "string" ? null : (written ?? null), absent);
  if (value.constants.length !== 1 && commonShape(value.shape, shape)?.join() !== shape.join()) {
    const what = typeof written === "string" ? piece({ text: written }) : "this";
    throw new FormulaError(
      `the shapes do not fit: ${what} ${described(value.shape)} and the variable ${described(shape)}`,
    );
  }
  const from = spreading(value.shape, shape);
  return scope.space.constant([sizeOf(shape)], (m) => value.constants[from(m)]).constants;
}
