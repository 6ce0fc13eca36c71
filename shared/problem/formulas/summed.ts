// Totals in a run that only sums. A formula reads a total's value, and each member works out its own share of it.
import { type PartTotal, TOTALS } from "../parts/part.ts";
import type { WrittenPart } from "../syntax/agent.ts";
import { own } from "../syntax/checking.ts";
import { FormulaError } from "../syntax/formula-error.ts";
import { mentionsOf, parseFormula } from "../syntax/parse-formula.ts";
import { keyOfTotal, type PlannedTotal } from "../syntax/totals.ts";
import { type Affine, CONCAVE, CONVEX, EITHER, flipped, reshaped, type Workspace } from "./affine.ts";
import { isDeclared } from "./layout.ts";

/** FNV-1a. */
export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let k = 0; k < text.length; k++) hash = Math.imul(hash ^ text.charCodeAt(k), 0x01000193);
  return hash >>> 0;
}

/** The ways in which entry m curves. */
export const curvesOf = (space: Workspace, value: Affine, m: number): number =>
  (space.curving(value, m, CONVEX) < 0 ? 0 : CONVEX) | (space.curving(value, m, CONCAVE) < 0 ? 0 : CONCAVE);

/** What one agent's formulas have to do with each total of the plan. */
export class SummedTotals {
  readonly totals: { -readonly [Key in keyof PartTotal]: PartTotal[Key] }[];
  /** The entries read so far, and the columns that stand for minus theirs. */
  columns = 0;
  readonly negated = new Set<number>();
  readonly #space: Workspace;
  readonly #keys: readonly string[];
  readonly #values: Affine[] = [];

  constructor(space: Workspace, { common }: WrittenPart, planned: readonly PlannedTotal[]) {
    this.#space = space;
    this.#keys = planned.map(keyOfTotal);
    this.totals = planned.map(({ of, over }) => {
      const names = over.every((name) => isDeclared({ name })) ? [...mentionsOf(parseFormula(of)).names] : [];
      return { of, checksum: hashOf(JSON.stringify(names.map((name) => own(common?.data, name)))) };
    });
  }

  /** Columns that stand in for `sum`, with its signs and curves. `isHeldConvex` says that members hold minus a concave share. */
  read(total: Pick<PlannedTotal, "of" | "over">, sum: Affine, isHeldConvex: boolean): Affine {
    const [space, k, text] = [this.#space, this.#keys.indexOf(keyOfTotal(total)), `total(${total.of})`];
    if (k < 0) throw new FormulaError(`${text} is not among the totals of the run's plan`);
    if (this.#values[k]) return this.#values[k];
    this.totals[k].read = { shape: sum.shape, offset: this.columns };
    const entries = Array.from(sum.constants, (_, m) => {
      const [ways, signs] = [curvesOf(space, sum, m), space.signsOf(sum, m)];
      if (ways === EITHER) throw new FormulaError(`${text} is neither convex nor concave`);
      const isConcave = ways === CONCAVE;
      const about = { agent: TOTALS, offset: this.columns++, curved: ways ? { text, isConcave } : undefined };
      const column = space.declare([], about, () => (isConcave ? flipped(signs) : signs));
      if (isConcave && !isHeldConvex) this.negated.add(column.columns[0]);
      return space.scaled(column, isConcave ? -1 : 1);
    });
    this.#values[k] = reshaped(space.joined(entries), sum.shape);
    return this.#values[k];
  }
}

/** The agent's coordinates that the entries of a value are, if each is just one. */
export function coordinatesOf(
  space: Workspace,
  { starts, columns, values, constants }: Affine,
): Int32Array | undefined {
  const coordinates = columns.map((column) => {
    const { first, offset } = space.segmentOf(column);
    return offset === undefined ? -1 : offset + column - first;
  });
  const isPlain = (m: number): boolean => starts[m + 1] === m + 1 && values[m] === 1 && coordinates[m] >= 0;
  return constants.every((constant, m) => constant === 0 && isPlain(m)) ? coordinates : undefined;
}
