// A case with a solution in its result columns, as MATPOWER's runopf and rundcopf leave it.
import { isFar, layoutOf, radiansPerDegree, type Slot } from "../../../../shared/problem/models/grid/layout.ts";
import type { Binding, GridResult, GridView } from "../../../../shared/problem/models/grid/view.ts";
import type { Result } from "../../../../shared/protocol/result.ts";

/** By table: its first column of results alone, its last, and the columns of its limits' multipliers, counted from 1. */
const COLUMNS: Record<Binding["of"], { table: string; first: number; last: number; limits: Record<string, number> }> = {
  bus: { table: "bus", first: 14, last: 17, limits: { Vmax: 16, Vmin: 17 } },
  generator: { table: "gen", first: 22, last: 25, limits: { Pmax: 22, Pmin: 23, Qmax: 24, Qmin: 25 } },
  branch: { table: "branch", first: 14, last: 21, limits: { rateFrom: 18, rateTo: 19, angmin: 20, angmax: 21 } },
  dcLine: {
    ...{ table: "dcline", first: 18, last: 23 },
    limits: { Pmin: 18, Pmax: 19, QminF: 20, QmaxF: 21, QminT: 22, QmaxT: 23 },
  },
};

/** In DC one bound on a branch's flow stands for its rating and its angle limits. */
function dcBinding(grid: GridView, { agents, grid: answer }: Result): Binding[] {
  const layout = layoutOf(grid);
  const dualAt = (slot: Slot | undefined): number => (slot && agents[slot.agent]?.duals.limits?.[slot.index]) ?? 0;
  const ofUnits = (
    of: Binding["of"],
    slots: readonly (Slot | undefined)[],
    units: { inService: boolean }[],
  ): Binding[] =>
    slots.map(dualAt).flatMap((dual, row) => {
      if (!units[row].inService) return [];
      return { of, at: row + 1, limit: dual > 0 ? "Pmax" : "Pmin", price: Math.abs(dual) / grid.baseMVA };
    });
  const ofBranches = grid.branches.map(({ limit, reactance }, row): Binding => {
    const [dual, place] = [dualAt(layout.flows[row]), { of: "branch", at: row + 1 } as const];
    if (reactance === 0 || Math.abs(answer?.flows[row] ?? 0) >= (1 - 1e-4) * (limit ?? Infinity))
      return { ...place, limit: dual > 0 ? "rateFrom" : "rateTo", price: Math.abs(dual) / grid.baseMVA };
    return {
      ...place,
      limit: dual * reactance > 0 ? "angmax" : "angmin",
      price: Math.abs(dual / reactance) * radiansPerDegree,
    };
  });
  return [
    ...ofUnits("generator", layout.outputs, grid.generators),
    ...ofUnits("dcLine", layout.dcFlows, grid.dcLines),
    ...ofBranches,
  ];
}

/** The tables are the case's own, with the loads, ratings and statuses that the grid has now. */
export function solvedCase(grid: GridView, result: Result, stem: string): string {
  const { generation, prices, angles, flows, dcFlows, ac } = result.grid as GridResult;
  const tables = new Map(
    Object.entries(grid.tables ?? {}).map(([name, text]) => {
      const rows = text.split("\n").map((line) => line.split(" ").map(Number));
      return [name, name.endsWith("cost") ? rows.map((row) => row.map((value) => value || 0)) : rows];
    }),
  );
  for (const { table, first, last } of Object.values(COLUMNS)) {
    const widened = (row: number[]): number[] => {
      // Version 1 has a generator's multipliers where version 2 has its capability curve.
      const kept = table === "gen" && row.length < 16 ? 10 : first - 1;
      return Array.from({ length: last }, (_, k) => (k < kept ? (row[k] ?? 0) : 0));
    };
    if (table !== "dcline" || tables.has(table)) tables.set(table, tables.get(table)?.map(widened) ?? []);
  }
  const set = (table: string, row: number, columns: Record<number, number | false | undefined>): void => {
    const cells = tables.get(table)?.[row] ?? [];
    for (const [column, value] of Object.entries(columns))
      if (typeof value === "number") cells[Number(column) - 1] = value;
  };
  const cell = (table: string, row: number, column: number): number => tables.get(table)?.[row]?.[column - 1] ?? 0;
  const isolated = new Set(grid.buses.flatMap(({ id, agent }) => (agent === null ? id : [])));
  /** What touches an isolated bus is left out by that bus's type, and keeps its own status. */
  const setStatus = (table: string, row: number, column: number, inService: boolean, buses: number[]): void => {
    if (cell(table, row, column) > 0 !== inService && !buses.some((bus) => isolated.has(bus)))
      set(table, row, { [column]: Number(inService) });
  };
  grid.buses.forEach(({ id, agent, load, ac: reactive }, row) => {
    const voltage = ac?.voltages[id] ?? 1;
    if (agent !== null)
      set("bus", row, {
        3: load,
        4: reactive?.load,
        8: voltage,
        9: angles[id],
        14: prices[id],
        15: ac?.reactivePrices[id],
      });
  });
  grid.generators.forEach(({ bus, inService }, row) => {
    set("gen", row, {
      2: generation[row],
      3: inService ? ac?.reactiveGeneration[row] : 0,
      6: inService && ac?.voltages[bus],
    });
    setStatus("gen", row, 8, inService, [bus]);
  });
  grid.branches.forEach(({ from, to, limit, inService, minAngle, maxAngle, defect }, row) => {
    setStatus("branch", row, 11, inService, [from, to]);
    set("branch", row, { 14: flows[row], 15: ac?.reactiveFlows[row] });
    set("branch", row, { 16: ac?.toFlows[row] ?? -flows[row], 17: ac?.reactiveToFlows[row] });
    if (!defect) set("branch", row, { 6: limit ?? 0, 12: minAngle ?? -360, 13: maxAngle ?? 360 });
  });
  grid.dcLines.forEach(({ from, to, inService, fixedLoss, lossFactor }, row) => {
    const [flow, [atFrom, atTo]] = [dcFlows?.[row] ?? 0, ac?.dcReactive?.[row] ?? [0, 0]];
    setStatus("dcline", row, 3, inService, [from, to]);
    set("dcline", row, { 4: flow, 5: inService ? flow - fixedLoss - lossFactor * flow : 0 });
    set("dcline", row, { 6: atFrom, 7: atTo, 8: inService && ac?.voltages[from], 9: inService && ac?.voltages[to] });
  });
  const rowOf = new Map(grid.buses.map(({ id }, row) => [id, row]));
  for (const { of, at, limit, price } of ac?.binding ?? dcBinding(grid, result)) {
    const { table, limits } = COLUMNS[of];
    const row = of === "bus" ? (rowOf.get(at) as number) : at - 1;
    // A DC line's negative limit is in MW at its to end.
    const isAtTo = of === "dcLine" && limit[0] === "P" && cell(table, row, limit === "Pmin" ? 10 : 11) < 0;
    if (limit in limits)
      set(table, row, { [limits[limit]]: isAtTo ? price / (1 - grid.dcLines[row].lossFactor) : price });
  }
  // A capability curve has no columns, so its multiplier is split into a P and a Q part, which join those of the limits.
  for (const { at, limit, price } of ac?.binding.filter(({ limit }) => limit.startsWith("curve")) ?? []) {
    const isUpper = limit === "curveMax";
    const { slope = 0 } = grid.generators[at - 1].ac?.lines?.find(({ range }) => range[isUpper ? 0 : 1] === null) ?? {};
    const onQ = isUpper ? price : -price;
    const [p, q] = [22, 24].map((column) => cell("gen", at - 1, column) - cell("gen", at - 1, column + 1));
    const [netP, netQ] = [p - slope * onQ, q + onQ];
    set("gen", at - 1, {
      22: Math.max(netP, 0),
      23: Math.max(-netP, 0),
      24: Math.max(netQ, 0),
      25: Math.max(-netQ, 0),
    });
  }

  const isSolved = result.status === "solved";
  const what = ac ? "A local optimum of the AC" : "The optimum of the DC";
  const block = (field: string, rows: string[], [open, close] = "[]"): string =>
    `mpc.${field} = ${open}\n${rows.map((row) => `\t${row};\n`).join("")}${close};`;
  const buses = grid.buses.filter((bus) => !isFar(bus));
  const names = buses.map(({ name = "" }) => `'${name.replaceAll("'", "''")}'`);
  return [
    `function mpc = ${stem.replace(/\W/g, "_").replace(/^(?![a-z])/i, "case_")}`,
    isSolved ? `% ${what} optimal power flow, by proxmesh.` : `% Not a solution: the run ended as ${result.status}.`,
    "mpc.version = '2';",
    `mpc.baseMVA = ${grid.caseBase ?? grid.baseMVA};`,
    ...[...tables].map(([field, rows]) =>
      block(
        field,
        rows.map((row) => row.join("\t").replaceAll("Infinity", "Inf")),
      ),
    ),
    ...(buses.some(({ name }) => name) ? [block("bus_name", names, "{}")] : []),
    `mpc.f = ${result.objective ?? "NaN"};`,
    `mpc.et = ${result.seconds};`,
    `mpc.success = ${Number(isSolved)};\n`,
  ].join("\n");
}
