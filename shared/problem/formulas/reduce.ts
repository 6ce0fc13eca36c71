// From affine arrays with atoms to terms. An atom becomes the cost or the set that fits it. Where none does, it gets a
// helper variable that is held above it, which the composition rules make exact.

import { functionFromSpec } from "../../functions/catalogue.ts";
import type { ConvexFunction } from "../../functions/convex-function.ts";
import { repairOf } from "../../functions/quadratic.ts";
import { shortfall } from "../../functions/sum.ts";
import { MET_BY_ROUNDING } from "../parts/squares.ts";
import { FormulaError } from "../syntax/formula-error.ts";
import { grouped, limits } from "../syntax/limits.ts";
import { type Affine, type Atom, ONE, type Origin, type Segment, type Workspace } from "./affine.ts";

/** A term whose rows are still over columns. */
export interface Draft extends Origin {
  readonly z: Affine;
  readonly fn: ConvexFunction;
  readonly isConstraint: boolean;
}

/** A cost of the catalogue, with one row of z for each entry of any list among its keys. */
interface Piece {
  readonly z: Affine;
  readonly keys: { readonly fn: string; readonly [key: string]: unknown };
}

/** Entries of one atom, with their positive coefficients. */
interface Use {
  readonly atom: Atom;
  readonly entries: number[];
  readonly weights: number[];
}

/** Turns a term's own multipliers into those of the formula. Absent for a helper's term, which reports none. */
type Report = (multipliers: number[]) => number[];

/** What a term costs in the budget beside its rows, and what a helper variable or a row of a maximum does. */
const [TERM_WORK, HELPER_WORK] = [200, 40];
const POSITIVE_PART = [
  [-1, 0],
  [0, 0],
  [1, 1],
];

const isPolyhedral = (atom: Atom): boolean => atom.kind === "max" || atom.kind === "abs";
const hasCost = (atom: Atom): boolean => atom.kind !== "max" || atom.width === 2;

function groupedBy<Key>(count: number, keyOf: (k: number) => Key): Map<Key, number[]> {
  const groups = new Map<Key, number[]>();
  for (let k = 0; k < count; k++) {
    const key = keyOf(k);
    if (!groups.get(key)?.push(k)) groups.set(key, [k]);
  }
  return groups;
}

export class Reduction {
  readonly drafts: Draft[] = [];
  /** By column of an atom, the number of its helper variable. */
  readonly helpers = new Map<number, number>();
  readonly #space: Workspace;
  readonly #owner: string;
  /** Columns whose helpers are not yet tied to their atoms. */
  #loose: number[] = [];

  constructor(space: Workspace, owner: string) {
    this.#space = space;
    this.#owner = owner;
  }

  agentOf(column: number): string {
    return this.#space.segmentOf(column).agent ?? this.#owner;
  }

  #atomOf(column: number): Atom | undefined {
    const { atom } = this.#space.segmentOf(column);
    return atom?.kind === "equal" ? undefined : atom;
  }

  #requireRoom(terms: number): void {
    if (this.drafts.length + terms <= limits.formulaTerms) return;
    throw new FormulaError(
      `the limit is ${grouped(limits.formulaTerms)} terms for one agent, and each cone or curved bound is one`,
    );
  }

  /** Adds a term. Every atom that is left in z gets a helper variable. */
  term(z: Affine, keys: Piece["keys"], isConstraint: boolean, report?: Report): void {
    const size = z.constants.length;
    if (size === 0) return;
    this.#requireRoom(1);
    this.#space.spend(TERM_WORK + 8 * size);
    for (const column of z.columns) {
      const { atom, first, size: count } = this.#space.segmentOf(column);
      if (!atom || this.helpers.has(column)) continue;
      // A recurrence needs all its entries, and is best tied in one term.
      const [from, to] = atom.kind === "equal" ? [first, first + count] : [column, column + 1];
      this.#space.spend(HELPER_WORK * (to - from));
      for (let each = from; each < to; each++) this.helpers.set(each, this.helpers.size) && this.#loose.push(each);
    }
    const fn = functionFromSpec({ ...keys, size });
    if (!fn.separable) this.#space.spend(5 * TERM_WORK);
    const gap = fn.sum ? shortfall(fn.sum.summands, fn.sum.upper) : 0;
    if (gap > 0 && repairOf(fn)) throw new FormulaError(MET_BY_ROUNDING);
    // An empty set has no projection, so the plainest constraint that nothing meets stands in for it.
    if (gap > 0)
      this.term(
        this.#space.constant([1], () => gap),
        { fn: "bounds", upper: 0 },
        true,
        report,
      );
    else {
      const own = fn.multipliers;
      const multipliers: ConvexFunction["multipliers"] = own && report && ((p, normal) => report(own(p, normal)));
      this.drafts.push({ ...this.#space.origin, z, isConstraint, fn: { ...fn, multipliers } });
    }
  }

  /** The affine rows are 0, or at most 0. Their constants become the bound, as in a term that is written by hand. */
  rows(rows: Affine, key: "equals" | "upper", report?: Report): void {
    const bound = Array.from(rows.constants, (constant) => 0 - constant);
    const z = { ...rows, constants: new Float64Array(bound.length) };
    this.term(z, { fn: key === "equals" ? key : "bounds", [key]: bound }, true, report);
  }

  /** One row as the atoms that have a term of their own, and the rest. */
  #split(rows: Affine, m: number, isTaken: (atom: Atom) => boolean): { uses: Use[]; rest: Affine } {
    const uses = new Map<Atom, Use>();
    const [columns, values]: number[][] = [[], []];
    this.#space.spend(20 * (rows.starts[m + 1] - rows.starts[m]));
    for (let p = rows.starts[m]; p < rows.starts[m + 1]; p++) {
      const [column, atom] = [rows.columns[p], this.#atomOf(rows.columns[p])];
      if (atom && isTaken(atom)) {
        const use = uses.get(atom) ?? { atom, entries: [], weights: [] };
        uses.set(atom, use);
        use.entries.push(column - this.#space.segmentOf(column).first);
        use.weights.push(rows.values[p]);
      } else {
        columns.push(column);
        values.push(rows.values[p]);
      }
    }
    const rest = { ...rowOf(columns, values, rows.constants[m]), folded: rows.folded?.slice(m, m + 1) };
    return { uses: [...uses.values()], rest };
  }

  /** The arguments of some of the entries in use, each times a factor of its weight. */
  #arguments({ atom, entries, weights }: Use, taken: readonly number[], factor: (weight: number) => number): Affine {
    const { argument, width } = atom;
    return this.#space.build([taken.length * width], (m, add) => {
      const k = taken[Math.floor(m / width)];
      add(argument, entries[k] * width + (m % width), factor(weights[k]));
    });
  }

  /** The costs that a use of an atom adds up to, but for what it adds to `linear`. */
  #pieces(use: Use, linear: Affine[]): Piece[] {
    const { atom, entries, weights } = use;
    const [all, one] = [[...entries.keys()], (): number => 1];
    const weight = weights.every((each) => each === weights[0]) ? weights[0] : undefined;
    const factor = weight ? one : (each: number): number => each;
    if (atom.kind === "norm") this.#requireRoom(all.length);
    if (atom.kind === "abs") return [{ z: this.#arguments(use, all, factor), keys: { fn: "l1", weight } }];
    if (atom.kind === "norm")
      return all.map((k) => ({ z: this.#arguments(use, [k], one), keys: { fn: "l2", weight: weights[k] } }));
    if (atom.kind === "squares") {
      return [
        {
          z: this.#arguments(use, all, weight ? one : Math.sqrt),
          keys: { fn: "sumSquares", weight: 2 * (weight ?? 1) },
        },
        ...(atom.repair ? [{ z: atom.repair, keys: { fn: "quadratic", repair: 2 * weights[0] } }] : []),
      ];
    }
    if (atom.cost) {
      const groups = [...groupedBy(entries.length, (k) => weights[k])];
      this.#requireRoom(groups.length);
      return groups.map(([each, taken]) => ({
        z: this.#arguments(use, taken, one),
        keys: { fn: "", ...atom.cost, weight: each },
      }));
    }
    // max(a, b) = b + pos(a - b)
    linear.push(
      this.#space.build([1], (_, add) => all.forEach((k) => void add(atom.argument, 2 * entries[k] + 1, weights[k]))),
    );
    const z = this.#space.build([entries.length], (k, add) => {
      add(atom.argument, 2 * entries[k], factor(weights[k]));
      add(atom.argument, 2 * entries[k] + 1, -factor(weights[k]));
    });
    return [{ z, keys: { fn: "piecewiseLinear", points: POSITIVE_PART, weight } }];
  }

  /** The atoms' costs, and one row with all that is linear. */
  #costs(uses: readonly Use[], rest: Affine): { pieces: Piece[]; linear: Affine } {
    const rows = [rest];
    const pieces = uses.flatMap((use) => this.#pieces(use, rows));
    return { pieces, linear: this.#space.build([1], (_, add) => rows.forEach((row) => void add(row, 0, 1))) };
  }

  #byAgent({ columns }: Affine): Map<string, number[]> {
    return groupedBy(columns.length, (p) => this.agentOf(columns[p]));
  }

  /** `cost` is convex, with one entry. */
  minimize(cost: Affine): void {
    const { uses, rest } = this.#split(cost, 0, hasCost);
    const { pieces, linear } = this.#costs(uses, rest);
    for (const { z, keys } of pieces) this.term(z, keys, false);
    let [c] = linear.constants;
    // One term for each agent, with one entry in each row, is what the methods can take apart.
    for (const positions of this.#byAgent(linear).values()) {
      const z = unitRows(positions.map((p) => linear.columns[p]));
      this.term(z, { fn: "quadratic", q: positions.map((p) => linear.values[p]), c }, false);
      c = 0;
    }
    if (c !== 0) this.term(rowOf([], [], 0), { fn: "quadratic", c }, false);
  }

  /** A summand of a `sum` reads one agent, so rows that read several get helpers that equal them. */
  #summands({ z, keys }: Piece): (Piece & { agent: string })[] {
    const agentOfRow = (m: number): string | undefined => {
      const agents = Array.from(z.columns.subarray(z.starts[m], z.starts[m + 1]), (column) => this.agentOf(column));
      return agents.every((agent) => agent === agents[0]) ? (agents[0] ?? this.#owner) : undefined;
    };
    const groups = groupedBy(z.constants.length, agentOfRow);
    if (groups.has(undefined) || (groups.size > 1 && keys.fn === "l2")) {
      return [{ z: this.#space.helpers(z.shape, () => z), keys, agent: this.#owner }];
    }
    return [...groups].map(([agent, rows]) => ({
      z: this.#space.pick(z, [rows.length], (m) => rows[m]),
      keys,
      agent: agent as string,
    }));
  }

  /** The atoms and the rest add up to at most 0, as one term with one multiplier. */
  #bound(uses: readonly Use[], rest: Affine, report?: Report): void {
    const space = this.#space;
    const [use] = uses;
    const room = rest.columns.length === 0 ? -rest.constants[0] : Number.NaN;
    if (uses.length === 1 && use.atom.kind === "norm" && use.entries.length === 1) {
      const z = this.#arguments(use, [0], (weight) => weight);
      if (room >= 0) this.term(z, { fn: "radius", radius: room }, true, report);
      else this.term(space.joined([space.scaled(rest, -1), z]), { fn: "cone", cone: "secondOrder" }, true, report);
    } else if (uses.length === 1 && use.atom.kind === "squares" && !use.atom.repair && room >= 0) {
      const [z, radius] = [this.#arguments(use, [...use.entries.keys()], Math.sqrt), Math.sqrt(room)];
      this.term(
        z,
        { fn: "radius", radius },
        true,
        report && (([force]) => report([radius > 0 ? force / (2 * radius) : force])),
      );
    } else {
      const { pieces, linear } = this.#costs(uses, rest);
      const summands = pieces.flatMap((piece) => this.#summands(piece));
      for (const [agent, positions] of this.#byAgent(linear)) {
        const z = rowOf(
          positions.map((p) => linear.columns[p]),
          positions.map((p) => linear.values[p]),
          0,
        );
        summands.push({ z, keys: { fn: "quadratic", q: 1 }, agent });
      }
      const specs = summands.map(({ z, keys, agent }) => ({ agent, spec: { ...keys, size: z.constants.length } }));
      this.term(
        space.joined(summands.map(({ z }) => z)),
        { fn: "sum", summands: specs, upper: 0 - linear.constants[0] },
        true,
        report,
      );
    }
  }

  /** The position of the one atom in row m: -1 if it has none, and undefined if it has several. */
  #onlyAtom({ starts, columns }: Affine, m: number): number | undefined {
    let found = -1;
    for (let p = starts[m]; p < starts[m + 1]; p++) {
      if (!this.#atomOf(columns[p])) continue;
      if (found >= 0) return undefined;
      found = p;
    }
    return found;
  }

  /** A maximum is at most a bound if each of its arguments is. `from` has the row that each new row came from. */
  #spelledOut(rows: Affine): { rows: Affine; from: number[] } | undefined {
    const cases: { m: number; p: number; j: number; atom?: Atom }[] = [];
    for (let m = 0; m < rows.constants.length; m++) {
      const p = this.#onlyAtom(rows, m);
      if (p === undefined) return undefined;
      const atom = p < 0 ? undefined : this.#atomOf(rows.columns[p]);
      // A long rest would be copied into every row.
      if (atom && !(isPolyhedral(atom) && (atom.width <= 2 || rows.starts[m + 1] - rows.starts[m] <= 8)))
        return undefined;
      const count = atom?.kind === "abs" ? 2 : (atom?.width ?? 1);
      this.#space.spend(HELPER_WORK * count);
      for (let j = 0; j < count; j++) cases.push({ m, p, j, atom });
    }
    const spelled = this.#space.build([cases.length], (row, add) => {
      const { m, p, j, atom } = cases[row];
      add(rows, m, 1);
      if (!atom) return;
      const [column, weight] = [rows.columns[p], rows.values[p]];
      const k = column - this.#space.segmentOf(column).first;
      add(rowOf([column], [1], 0), 0, -weight);
      if (atom.kind === "abs") add(atom.argument, k, j === 0 ? weight : -weight);
      else add(atom.argument, k * atom.width + j, weight);
    });
    return { rows: spelled, from: cases.map(({ m }) => m) };
  }

  /** Every entry is convex, and is to be at most 0. */
  atMostZero(written: Affine, isReported: boolean): void {
    const hasAtoms = ({ columns }: Affine): boolean => columns.some((column) => this.#atomOf(column));
    let [rows, origins] = [written, undefined as number[] | undefined];
    for (let next = hasAtoms(rows) && this.#spelledOut(rows); next; next = hasAtoms(rows) && this.#spelledOut(rows)) {
      [rows, origins] = [next.rows, next.from.map((m) => origins?.[m] ?? m)];
    }
    const count = written.constants.length;
    const gathered =
      (from: readonly number[] | undefined): Report =>
      (multipliers) => {
        const sums = new Array<number>(from ? count : 0).fill(0);
        from?.forEach((m, row) => {
          sums[m] += multipliers[row];
        });
        return from ? sums : multipliers;
      };
    const report = isReported ? gathered(origins) : undefined;
    const mayFit = hasAtoms(rows) && rows.constants.length <= limits.formulaTerms;
    const each = mayFit ? Array.from(rows.constants, (_, m) => this.#split(rows, m, hasCost)) : [];
    const fits = ({ uses, rest }: { uses: Use[]; rest: Affine }): boolean =>
      uses.some(({ atom }) => !isPolyhedral(atom)) ||
      (uses.length > 0 && each.length === 1 && rest.columns.length === 0);
    // Terms of one name give their multipliers one after the other, so they must be the formula's own rows.
    if (each.length > 0 && each.every(fits) && !(origins && isReported && this.#space.origin.name !== undefined)) {
      for (const { uses, rest } of each) this.#bound(uses, rest, isReported ? gathered(undefined) : undefined);
    } else this.rows(rows, "upper", report);
  }

  /** Ties each helper variable to its atom, which may call for further helpers. */
  tieHelpers(): void {
    const space = this.#space;
    while (this.#loose.length > 0) {
      const loose = this.#loose;
      this.#loose = [];
      for (const [segment, positions] of groupedBy<Segment>(loose.length, (k) => space.segmentOf(loose[k]))) {
        const columns = positions.map((k) => loose[k]);
        const [atom, helpers] = [segment.atom as Atom, unitRows(columns)];
        space.origin = segment.origin;
        if (atom.kind === "equal" || isPolyhedral(atom)) {
          const width = atom.kind === "abs" ? 2 : atom.width;
          const gaps = space.build([columns.length * width], (m, add) => {
            const k = columns[Math.floor(m / width)] - segment.first;
            if (atom.kind === "abs") add(atom.argument, k, m % 2 ? -1 : 1);
            else add(atom.argument, k * width + (m % width), 1);
            add(helpers, Math.floor(m / width), -1);
          });
          this.rows(gaps, atom.kind === "equal" ? "equals" : "upper");
          continue;
        }
        this.#requireRoom(columns.length);
        for (const column of columns)
          this.#bound([{ atom, entries: [column - segment.first], weights: [1] }], rowOf([column], [-1], 0));
      }
    }
  }
}

function rowOf(columns: readonly number[], values: readonly number[], constant: number): Affine {
  const row = {
    starts: Int32Array.of(0, columns.length),
    columns: Int32Array.from(columns),
    values: Float64Array.from(values),
  };
  return { ...row, shape: [1], constants: ONE.constants.map(() => constant) };
}

function unitRows(columns: readonly number[]): Affine {
  const { length } = columns;
  const rows = { starts: new Int32Array(length + 1).map((_, m) => m), columns: Int32Array.from(columns) };
  return { ...rows, shape: [length], values: new Float64Array(length).fill(1), constants: new Float64Array(length) };
}
