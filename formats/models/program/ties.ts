// Ties written as an LP file over PARTY.VARIABLE. Each party adds up its own share of a row, and the shares are a total.
import { type Entry, fromEntries, toEntries } from "../../../shared/linalg/sparse.ts";
import type { PartDocument } from "../../../shared/problem/documents/part-document.ts";
import type { ConstraintData, CostData } from "../../../shared/problem/documents/schema.ts";
import { findVariable, type Layout, lengthOf } from "../../../shared/problem/formulas/layout.ts";
import { hashOf } from "../../../shared/problem/formulas/summed.ts";
import { layoutOf } from "../../../shared/problem/formulas/variables.ts";
import { BOUNDS_OF, SHARES, SUBTOTAL_OF, TIES } from "../../../shared/problem/models/program/model.ts";
import { toMatrix } from "../../../shared/problem/parts/matrix.ts";
import { outlineOf } from "../../../shared/problem/planning/outline.ts";
import { comparisonOf } from "../../../shared/problem/syntax/formulas.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { listed, suggestion } from "../../../shared/problem/syntax/wording.ts";
import type { LoadOptions } from "../../load-options.ts";
import { quoted } from "../../text.ts";
import type { OwnParts } from "../reader.ts";
import { cutProgram } from "./cut.ts";
import { squaresOfObjective } from "./objective.ts";
import type { Bounded, Column, Program } from "./program.ts";

/** Undefined for a variable of the ties' own. */
export const partyOf = (column: string): string | undefined => /^([^.([]+)\../.exec(column)?.[1];

const FREE = { lower: -Infinity, upper: Infinity };
const checksumOf = (value: unknown): string => hashOf(JSON.stringify(value)).toString(16).padStart(8, "0");
const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

type Costed = Column & { readonly curvature: number };
type Row = Bounded & { readonly terms: [Costed, number][] };

/** The ties as a minimisation whose costs are each of one variable. Bounds on a party's variables become rows. */
function separated(program: Program, file: string): { columns: Costed[]; rows: Row[] } {
  const { diagonal, factor, weights, repair } = squaresOfObjective(program, file);
  if (repair) throw new InputError(`${file}: the objective is convex only up to rounding; write it with more digits`);
  const sign = program.maximize ? -1 : 1;
  const columns = program.columns.map((column, j) => ({ ...column, cost: sign * column.cost, curvature: diagonal[j] }));
  const rows = program.rows.map((row): Row => ({ ...row, terms: [] }));
  for (const [k, curvature] of weights.entries()) {
    const square = { name: `${SUBTOTAL_OF}square ${k + 1}`, ...FREE, cost: 0, curvature };
    columns.push(square);
    rows.push({ name: square.name, lower: 0, upper: 0, terms: [[square, -1]] });
  }
  for (const [i, j, value] of toEntries(fromEntries(program.rows.length, columns.length, program.A)))
    rows[i].terms.push([columns[j], value]);
  for (const [k, j, value] of toEntries(factor)) rows[program.rows.length + k].terms.push([columns[j], value]);
  for (const column of columns.filter(
    ({ name, lower, upper }) => partyOf(name) && (lower > -Infinity || upper < Infinity),
  ))
    rows.push({ ...column, name: BOUNDS_OF + column.name, terms: [[column, 1]] });
  return { columns, rows: rows.sort(byName) };
}

/** The entry that a name stands for: a number, or one such as `net(3)` or `place[3,0]` of an array, counted from 0. */
function entryOf(layout: Layout, name: string): number | undefined {
  const [, array = name, subscripts] = findVariable(layout, name) ? [] : (/^(.*)[([]([\d,]+)[)\]]$/.exec(name) ?? []);
  const [variable, indices] = [findVariable(layout, array), subscripts?.split(",").map(Number) ?? []];
  if (variable?.shape.length !== indices.length || indices.some((k, axis) => k >= variable.shape[axis]))
    return undefined;
  return variable.offset + indices.reduce((at, k, axis) => at * variable.shape[axis] + k, 0);
}

/** The part with its shares of the ties. The first party by name holds a row's bounds, and the ties' own variables. */
export function tiedByProgram(own: OwnParts, ties: Program, file: string, note: LoadOptions["note"]): OwnParts {
  const [given] = own.parts;
  const { size, start, names: entries = [], ...rest } = given;
  const isPlain = size !== undefined && entries.length !== size;
  const plain = {
    ...rest,
    variables: isPlain ? { x: { size, start } } : given.variables,
    names: isPlain ? [] : entries,
  };
  const [{ name: self }, layout, { columns, rows }] = [given, layoutOf(plain), separated(ties, file)];
  const parties = [...new Set(columns.flatMap(({ name }) => partyOf(name) ?? []))].sort();
  if (!parties.includes(self)) {
    const hint = /[\s+*^:<>=.([-]|^\d/.test(self)
      ? "; rename its file to a name that an LP file can hold"
      : suggestion(self, parties);
    const message = `${file}: no tie names ${self}, only ${listed(parties) || "variables of its own"}${hint}`;
    // A part in formulas can name its neighbours itself.
    if (given.party) throw new InputError(message);
    note?.(message);
    return own;
  }
  const ownerOf = ({ name }: Column): string => partyOf(name) ?? parties[0];
  const partiesOf = ({ terms }: Row): string[] =>
    terms.length > 0 ? [...new Set(terms.map(([column]) => ownerOf(column)))].sort() : parties;
  const mine = columns.filter((column) => ownerOf(column) === self);
  const [held, offered] = [mine.filter(({ name }) => !partyOf(name)), mine.filter(({ name }) => partyOf(name))];
  const named = held.flatMap(({ name, lower, upper }) => (name.startsWith(SUBTOTAL_OF) || lower === upper ? [] : name));
  if (named.length > 0) note?.(`${file}: these are no party's variables, but the ties' own: ${listed(named)}`);

  // Its vector has the ties' own variables, its own, and then its shares, by the parties that they are added up over.
  const length = lengthOf(layout);
  const blank = { name: "", ...FREE, cost: 0, curvature: 0 };
  const vector = [
    ...held.map((each) => ({ ...each, name: TIES + each.name })),
    ...new Array<Costed>(length).fill(blank),
  ];
  const places = new Map(held.map((column, k) => [column, k]));
  for (const column of offered) {
    const name = column.name.slice(self.length + 1);
    const at = entryOf(layout, name);
    if (at === undefined) {
      const known = layout.map(
        (variable) => variable.name + (variable.shape.length > 0 ? `(${variable.shape.map(() => 0)})` : ""),
      );
      throw new InputError(
        `${file}: ${self} has no variable ${quoted(name)}${suggestion(name, known) || `; it has ${listed(known)}`}`,
      );
    }
    const { cost, curvature } = vector[held.length + at];
    vector[held.length + at] = { ...blank, cost: cost + column.cost, curvature: curvature + column.curvature };
    places.set(column, held.length + at);
  }
  const groups = new Map<string, Row[]>();
  for (const row of rows.filter((each) => partiesOf(each).includes(self)))
    if (!groups.get(partiesOf(row).join())?.push(row)) groups.set(partiesOf(row).join(), [row]);
  const [variables, totals, A, shares] = [{ ...plain.variables }, [] as string[], [] as Entry[], [] as Bounded[]];
  for (const [key, group] of groups) {
    const [[holder, other], variable] = [partiesOf(group[0]), SHARES + checksumOf(key)];
    if (other) variables[variable] = { size: group.length };
    if (other && holder === self) totals.push(`total(${variable}) == 0`);
    for (const { name, lower, upper, terms } of group) {
      for (const [column, value] of terms)
        if (places.has(column)) A.push([shares.length, places.get(column) ?? 0, value]);
      if (other) A.push([shares.length, vector.push(blank) - 1, -1]);
      shares.push({ name: TIES + name, ...(holder === self ? { lower, upper } : { lower: 0, upper: 0 }) });
    }
  }
  const constant = self === parties[0] ? (ties.maximize ? -1 : 1) * ties.constant : 0;
  const [{ cost = [], constraints = [] }] = cutProgram(
    { maximize: false, constant, rows: shares, columns: vector, A, Q: [], notes: [] },
    fromEntries(shares.length, vector.length, A),
    { diagonal: Float64Array.from(vector, ({ curvature }) => curvature), factor: fromEntries(0, 0, []), weights: [] },
    { columns: vector.map(() => self), rows: [] },
  ).values();

  function widened<Term extends CostData | ConstraintData>(term: Term): Term {
    if (term.A === 0 || (!("fn" in term) && comparisonOf(term) !== undefined)) return term;
    const matrix = toMatrix(term.A ?? 1, length);
    const moved = toEntries(matrix).map(([i, j, value]) => [i, held.length + j, value]);
    return { ...term, A: { shape: [matrix.rows, vector.length], entries: moved } };
  }
  const isCostly = ({ cost, curvature }: Costed): boolean => cost !== 0 || curvature !== 0;
  const hasCost = constant !== 0 || mine.some(isCostly);
  const [{ objective = "minimize" }, tiesSense] = [outlineOf(given), ties.maximize ? "maximize" : "minimize"] as const;
  const common = [
    ties.maximize,
    ties.constant,
    columns.filter((each) => isCostly(each) || !partyOf(each.name)).sort(byName),
  ];
  const isCommon = ties.constant !== 0 || columns.some((each) => isCostly(each) || !partyOf(each.name));
  const agreed = [...groups.values()].flat().map((row) => {
    const terms = row.terms.map(([{ name }, value]) => ({ name, value })).sort(byName);
    const checksum = checksumOf([row.lower, row.upper, terms]);
    return { name: row.name, parties: partiesOf(row), terms: { "a row of checksum": checksum } };
  });
  const whole = { name: "objective and own variables", parties, terms: { checksum: checksumOf(common) } };
  const part: PartDocument = {
    ...{ ...plain, variables, names: [...held.map(({ name }) => TIES + name), ...plain.names] },
    cost: [...(given.cost ?? []).map(widened), ...(hasCost ? cost : [])],
    constraints: [
      ...(given.constraints ?? []).map((each) => (typeof each === "string" ? each : widened(each))),
      ...(constraints as ConstraintData[]).map((each) => ({ ...each, name: TIES + each.name })),
      ...(totals as NonNullable<PartDocument["constraints"]>),
    ],
    party: {
      ...{ ...given.party, name: self, tiesSense, ties: [...(isCommon ? [whole] : []), ...agreed] },
      objective: !hasCost || objective === tiesSense ? objective : objective === "none" ? tiesSense : "minimize",
    },
  };
  return { ...own, parts: [part], offers: offered.map(({ name }) => name.slice(self.length + 1)) };
}
