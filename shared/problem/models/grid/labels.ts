// The rows and unknowns of a grid's agents, as an operator knows them.
import type { Label, Labels } from "../model.ts";
import { flowBounds } from "./agents.ts";
import { layoutOf, type Slot } from "./layout.ts";
import type { GridView } from "./view.ts";

const range = (min: number | null, max: number | null): string => `${min ?? "-Inf"} to ${max ?? "Inf"} MW`;

export function gridLabels(grid: GridView): Labels {
  const layout = layoutOf(grid);
  /** By slot: the unknown, its bound, and for an angle the balance of the same index. */
  const labels = new Map<string, { unknown?: string; limits?: Label; balance?: Label }>();
  const keyOf = (agent: string, index: number): string => `${index} ${agent}`;
  const label = (slot: Slot | undefined, unknown: string, limits: Label, balance?: Label): unknown =>
    slot && labels.set(keyOf(slot.agent, slot.index), { unknown, limits, balance });

  grid.buses.forEach(({ id, load }, row) => {
    const balance = {
      what: "the balance of bus",
      which: load === 0 ? `${id}` : `${id} (load ${Number(load.toPrecision(6))} MW)`,
    };
    label(layout.angles[row], `the angle of bus ${id}`, { what: "the fixed angle of bus", which: `${id}` }, balance);
  });
  grid.generators.forEach(({ bus, inService, min, max }, row) => {
    const which = `${row + 1} (bus ${bus}, ${inService ? range(min, max) : "out of service"})`;
    label(layout.outputs[row], `the output of generator ${row + 1}`, { what: "the limits of generator", which });
  });
  grid.branches.forEach((branch, row) => {
    const { limit } = branch;
    const [from, to] = [branch.from, branch.to].map((id) => (id < 0 ? grid.buses[layout.rowOf.get(id) ?? 0].name : id));
    const rated = (limit ?? Infinity) / grid.baseMVA;
    const byRating = flowBounds(branch, grid.baseMVA).map((bound) => Math.abs(bound) === rated);
    const what = !byRating.includes(true)
      ? "angle limits"
      : byRating.includes(false)
        ? "rating or angle limit"
        : "rating";
    const which = `${from}-${to} (branch ${row + 1}${limit === null || what === "angle limits" ? "" : `, ${limit} MW`})`;
    label(layout.flows[row], `the flow on line ${from}-${to} (branch ${row + 1})`, {
      what: `the ${what} of line`,
      which,
    });
  });
  grid.dcLines.forEach(({ from, to, inService, min, max }, row) => {
    const which = `${row + 1} (${from}-${to}, ${inService ? range(min, max) : "out of service"})`;
    label(layout.dcFlows[row], `the flow on DC line ${row + 1}`, { what: "the limits of DC line", which });
  });

  return (agent, { place, name, index = 0 }) => {
    const known = labels.get(keyOf(agent, index));
    if (place === undefined) return known?.unknown ? { what: known.unknown } : null;
    // Kirchhoff's law is nothing that a user could relax.
    if (name === "flow") return null;
    return name === "limits" || name === "balance" ? (known?.[name] ?? null) : undefined;
  };
}
