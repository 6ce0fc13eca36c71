import { flowBounds } from "../../../../shared/problem/models/grid/agents.ts";
import type { Branch, Bus, DcLine, Generator, GridView } from "../../../../shared/problem/models/grid/view.ts";
import { InputError } from "../../../../shared/problem/syntax/input-error.ts";
import { listed } from "../../../../shared/problem/syntax/wording.ts";
import { acOfBranch, acOfBus, acOfDcLine, acOfGenerator, lacksPowerFactor } from "./ac-figures.ts";
import { type CaseRow, type CaseTables, readCaseTables } from "./case-tables.ts";
import { noCost, readCost } from "./costs.ts";

export interface Case {
  /** With one agent a bus. */
  readonly grid: GridView;
  /** The area column of a bus row. */
  areaOf(row: number): number;
}

type Buses = ReadonlyMap<number, Bus>;

export function readCase(text: string, name: string, isAc = false, note?: (message: string) => void): Case {
  const tables = readCaseTables(text, name);
  const { baseMVA, gen, gencost, dcline, dclinecost } = tables;
  const buses = readBuses(tables, isAc);
  if (tables.unread.length > 0) note?.(`${name}: the model leaves out ${tables.unread.join(", ")}`);
  if (![...buses.values()].some((bus) => bus.agent !== null)) throw new InputError(`${name}: has no bus in service`);
  // A second set of rows holds the costs of reactive power.
  if (gen.length > 0 && gencost.length !== gen.length && gencost.length !== 2 * gen.length) {
    const cause = `the cost table has ${gencost.length} rows for ${gen.length} generators`;
    throw gencost.length < gen.length
      ? gen[gencost.length].fault(`has no cost: ${cause}`)
      : gencost[gen.length].fault(`belongs to no generator: ${cause}`);
  }
  if (dclinecost.length > 0 && dclinecost.length < dcline.length)
    throw dcline[dclinecost.length].fault("has no cost row");
  const grid: GridView = {
    ...(isAc && { model: "ac" }),
    baseMVA,
    buses: [...buses.values()],
    generators: gen.map((row, k) => readGenerator(row, gencost[k], gencost[gen.length + k], buses)),
    branches: tables.branch.map((row) => readBranch(row, buses, tables)),
    dcLines: dcline.map((row, k) => readDcLine(row, dclinecost[k], buses)),
    tables: tables.written,
  };
  const free = grid.generators.flatMap((unit, k) => (unit.inService && lacksPowerFactor(unit) ? String(k + 1) : []));
  if (free.length > 0)
    note?.(
      `${name}: Q is free within its limits, which give no power factor, at the dispatchable loads in generator rows ${listed(free)}`,
    );
  return { grid, areaOf: (row) => tables.bus[row].number(7, "area") };
}

function readBuses({ bus: rows, busNames }: CaseTables, isAc: boolean): Buses {
  const buses = new Map<number, Bus>();
  rows.forEach((row, k) => {
    const id = row.number(1, "bus number");
    const type = row.number(2, "type");
    if (!Number.isSafeInteger(id) || id < 0)
      throw row.fault(`has the bus number ${id}, which is not a whole number from 0 up`);
    if (buses.has(id)) throw row.fault(`repeats the bus number ${id}`);
    if (![1, 2, 3, 4].includes(type)) throw row.fault(`has type ${type}, but a bus's type is 1, 2, 3 or 4`);
    const load = type === 4 ? 0 : row.number(3, "Pd");
    const name = busNames.length === rows.length ? busNames[k].trim().replace(/\s+/g, " ") : "";
    buses.set(id, {
      id,
      ...(name && { name }),
      agent: type === 4 ? null : `bus${id}`,
      load,
      caseLoad: load,
      shunt: type === 4 ? 0 : row.number(5, "Gs"),
      reference: type === 3,
      angle: type === 3 ? row.number(9, "Va") : 0,
      ...(isAc && type !== 4 && { ac: acOfBus(row) }),
    });
  });
  return buses;
}

function busAt(row: CaseRow, column: number, verb: string, buses: Buses): Bus {
  const id = row.number(column, "bus number");
  const bus = buses.get(id);
  if (!bus) throw row.fault(`${verb} bus ${id}, which the bus table does not have`);
  return bus;
}

/** Bad figures are no fault in equipment out of service. They only keep it from returning. */
function figuresOf<T>(inService: boolean, read: () => T, idle: T): T & { inService: boolean; defect?: string } {
  try {
    return { inService, ...read() };
  } catch (error) {
    if (inService || !(error instanceof InputError)) throw error;
    return { inService, ...idle, defect: error.message.replace(/^.*?:\d+: /s, "") };
  }
}

function outputBounds(row: CaseRow, minColumn: number, maxColumn: number): { min: number | null; max: number | null } {
  const [min, max] = [row.bound(minColumn, "Pmin"), row.bound(maxColumn, "Pmax")];
  if (min > max || min === Infinity || max === -Infinity)
    throw row.fault(`has Pmin ${min} and Pmax ${max}, which leave it no output`);
  return { min: min === -Infinity ? null : min, max: max === Infinity ? null : max };
}

function readGenerator(row: CaseRow, costRow: CaseRow, reactiveCostRow: CaseRow | undefined, buses: Buses): Generator {
  const bus = busAt(row, 1, "is at", buses);
  const inService = row.number(8, "status") > 0 && bus.agent !== null;
  const read = (): Pick<Generator, "min" | "max" | "cost" | "ac"> => ({
    ...outputBounds(row, 10, 9),
    cost: readCost(costRow, bus.ac !== undefined),
    ...(bus.ac && { ac: acOfGenerator(row, reactiveCostRow) }),
  });
  return { bus: bus.id, ...figuresOf(inService, read, { min: 0, max: 0, cost: noCost }) };
}

function readDcLine(row: CaseRow, costRow: CaseRow | undefined, buses: Buses): DcLine {
  const [from, to] = [busAt(row, 1, "joins", buses), busAt(row, 2, "joins", buses)];
  const inService = row.number(3, "status") > 0 && from.agent !== null && to.agent !== null;
  const read = (): Omit<DcLine, "from" | "to" | "inService"> => {
    const [fixedLoss, lossFactor] = [row.number(16, "loss0"), row.number(17, "loss1")];
    // A negative limit holds at the to end, which then sends. The model's limits are all at the from end.
    const [min, max] = Object.values(outputBounds(row, 10, 11)).map((limit) => {
      if (limit === null || limit >= 0) return limit;
      if (lossFactor >= 1) throw row.fault(`has a negative limit and loss1 ${lossFactor}, which must then be under 1`);
      return (limit + fixedLoss) / (1 - lossFactor);
    });
    if ((min ?? -Infinity) > (max ?? Infinity)) throw row.fault("has limits and losses that leave it no flow");
    return {
      min,
      max,
      cost: costRow ? readCost(costRow, from.ac !== undefined) : noCost,
      fixedLoss,
      lossFactor,
      ...(from.ac && { ac: acOfDcLine(row) }),
    };
  };
  return {
    from: from.id,
    to: to.id,
    ...figuresOf(inService, read, { min: 0, max: 0, cost: noCost, fixedLoss: 0, lossFactor: 0 }),
  };
}

export function branchFigures(
  row: CaseRow,
  isAc: boolean,
  hasAngleLimits: boolean,
  baseMVA: number,
): Omit<Branch, "from" | "to" | "inService"> {
  const rate = row.bound(6, "rateA");
  if (rate < 0) throw row.fault(`has a negative rateA, ${rate}; 0 means no limit`);
  const [least, most] = hasAngleLimits && row.width >= 13 ? [row.bound(12, "angmin"), row.bound(13, "angmax")] : [0, 0];
  const unlimited = (least === 0 && most === 0) || (least <= -360 && most >= 360);
  const figures = {
    reactance: row.number(4, "x") * (row.number(9, "ratio") || 1),
    shift: row.number(10, "angle"),
    limit: rate === 0 || rate >= 1e10 ? null : rate,
    minAngle: unlimited || Math.abs(least) > 360 ? null : least,
    maxAngle: unlimited || Math.abs(most) > 360 ? null : most,
  };
  const ac = isAc && acOfBranch(row);
  const [lower, upper] = ac ? [least, most] : flowBounds(figures, baseMVA);
  if (!(lower <= upper) || least > most)
    throw row.fault(`can carry no flow within its rateA and its angle limits of ${least} to ${most} degrees`);
  if (!Number.isFinite(figures.reactance)) throw row.fault("has a reactance times ratio that is not finite");
  return ac ? { ...figures, ac } : figures;
}

function readBranch(row: CaseRow, buses: Buses, { hasAngleLimits, baseMVA }: CaseTables): Branch {
  const [from, to] = [busAt(row, 1, "joins", buses), busAt(row, 2, "joins", buses)];
  const status = row.number(11, "status");
  if (status < 0) throw row.fault(`has status ${status}, but a branch's status is 1 or 0`);
  const read = (): ReturnType<typeof branchFigures> =>
    branchFigures(row, from.ac !== undefined, hasAngleLimits, baseMVA);
  const inService = status > 0 && from.agent !== null && to.agent !== null;
  return {
    from: from.id,
    to: to.id,
    ...figuresOf(inService, read, { reactance: 0, shift: 0, limit: null, minAngle: null, maxAngle: null }),
  };
}
