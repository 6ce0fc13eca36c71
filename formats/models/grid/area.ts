// An operator's own case as parts. Its ties are branches of it, whose far buses are borrowed from whoever has them.

import { gridAgents } from "../../../shared/problem/models/grid/agents.ts";
import { COMMON_BASE, figureOf } from "../../../shared/problem/models/grid/areas.ts";
import type { GridAgent } from "../../../shared/problem/models/grid/drafts.ts";
import { layoutOf, neighbourRows, radiansPerDegree, type Slot } from "../../../shared/problem/models/grid/layout.ts";
import type { Branch, Bus, GridView } from "../../../shared/problem/models/grid/view.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { islandsOf } from "../../../shared/problem/syntax/links.ts";
import { BORROWED, type PartyKeys, referenceOf } from "../../../shared/problem/syntax/party.ts";
import { listed, suggestion } from "../../../shared/problem/syntax/wording.ts";
import type { LoadOptions } from "../../load-options.ts";
import type { TextFile } from "../../text.ts";
import type { OwnParts } from "../reader.ts";
import { readTies, type TieRow } from "./ties.ts";

/** The case on the ties' base, followed by the ties and a far bus for each. */
function withTies(grid: GridView, area: string, ties: readonly TieRow[]): GridView {
  const scale = COMMON_BASE / grid.baseMVA;
  const rebased = grid.branches.map(({ ac, ...branch }) => ({
    ...{ ...branch, reactance: branch.reactance * scale },
    ...(ac && { ac: { ...ac, resistance: ac.resistance * scale, charging: ac.charging / scale } }),
  }));
  const far: Bus[] = [];
  const lines = ties.map(({ parties, buses, figures }): Branch => {
    const [from, to] = parties.map((party, end) => {
      if (party === area) return buses[end];
      const name = `${party} ${buses[end]}`;
      const bus = { id: -1 - far.length, name, agent: BORROWED, load: 0, caseLoad: 0, shunt: 0, angle: 0 };
      const ac: Bus["ac"] = grid.model && { load: 0, caseLoad: 0, shunt: 0, voltage: [0, null] };
      return (far.find((each) => each.name === name) ?? far[far.push({ ...bus, reference: false, ac }) - 1]).id;
    });
    return { from, to, inService: true, ...figures };
  });
  const [buses, branches] = [grid.buses.concat(far), rebased.concat(lines)];
  return { ...grid, baseMVA: COMMON_BASE, caseBase: grid.baseMVA, buses, branches };
}

/** The rows that name the area, each with its own end. */
function tiesOf(grid: GridView, name: string, file: TextFile, options: LoadOptions): [TieRow[], string] {
  const [all, area] = [readTies(file, options), name.toLowerCase()];
  const ties = all.filter(({ parties }) => parties.includes(area));
  if (ties.length === 0) {
    const areas = [...new Set(all.flatMap(({ parties }) => parties))];
    const hint = suggestion(area, areas) || ". A file's stem names its area";
    throw new InputError(`${file.name}: no tie names ${name}; it names ${listed(areas) || "no area"}${hint}`);
  }
  for (const { parties, buses, fault } of ties) {
    const id = buses[parties.indexOf(area)];
    const agent = grid.buses.find((bus) => bus.id === id)?.agent;
    if (!agent)
      throw fault(
        `ends at bus ${id} of ${name}, which ${agent === null ? "is isolated (type 4)" : "its case does not have"}`,
      );
  }
  return [ties, all[0].line.ends[0][0].toLowerCase()];
}

/** `own` has its buses given to agents already. */
export function areaParts(own: GridView, name: string, file: TextFile | undefined, options: LoadOptions): OwnParts {
  const area = name.toLowerCase();
  const [ties, firstNamed] = file ? tiesOf(own, name, file, options) : [[], undefined];
  const grid = withTies(own, area, ties);
  const [layout, agents] = [layoutOf(grid), gridAgents(grid)];
  agents.delete(BORROWED);
  const agentAt = ({ agent }: Slot): GridAgent => agents.get(agent) as GridAgent;

  const hasReference = (rows: number[]): number => Number(rows.some((row) => own.buses[row].reference));
  const islands = islandsOf(neighbourRows(own, own.branches)).sort((a, b) => hasReference(b) - hasReference(a));
  const islandOf = ({ buses, parties }: TieRow): number =>
    islands.findIndex((rows) => rows.includes(layout.rowOf.get(buses[parties.indexOf(area)]) as number));
  const tied = new Set(ties.map(islandOf));
  for (const [island, rows] of islands.entries()) {
    if (file && !tied.has(island) && own.buses[rows[0]].agent !== null)
      options.note?.(`${name}: no tie reaches the island of bus ${listed(rows.map((row) => `${own.buses[row].id}`))}`);
    const references = hasReference(rows) ? rows.filter((row) => own.buses[row].reference) : rows.slice(0, 1);
    for (const [agent, { size, constraints }] of tied.has(island) ? agents : []) {
      const held = references.filter((row) => own.buses[row].agent === agent);
      const entries = held.map((row, m): [number, number, number] => [m, layout.angles[row]?.index ?? 0, 1]);
      const equals = held.map((row) => own.buses[row].angle * radiansPerDegree);
      if (held.length > 0)
        constraints.push({ name: referenceOf(island), A: { shape: [held.length, size], entries }, equals });
    }
  }

  const model = grid.model ?? "dc";
  const keys = new Map(
    [...agents.keys()].map((agent) => [
      agent,
      { offers: [], prices: [] } as Required<Pick<PartyKeys, "offers" | "prices">>,
    ]),
  );
  const borrowed: string[] = [];
  for (const [k, tie] of ties.entries()) {
    const row = own.branches.length + k;
    for (const [end, bus] of [grid.branches[row].from, grid.branches[row].to].entries()) {
      const at = layout.rowOf.get(bus) as number;
      const slots = {
        angle: layout.angles[at],
        voltage: layout.voltages[at],
        flow: end === 0 ? layout.flows[row] : undefined,
      };
      for (const what of ["angle", "voltage", "flow"] as const) {
        const [slot, figure] = [slots[what], figureOf(what, tie.name, end)];
        if (slot?.agent === BORROWED) borrowed[slot.index] = figure;
        else if (slot) keys.get(slot.agent)?.offers.push([figure, slot.index]);
      }
      if (bus < 0) continue;
      const prices = keys.get((slots.angle as Slot).agent)?.prices ?? [];
      const price = figureOf("price", tie.name, end);
      const [balance] = agentAt(slots.angle as Slot).constraints;
      if (slots.flow) prices.push([price, "limits", slots.flow.index]);
      if ("powerFlow" in balance) {
        const { buses, ends } = balance.powerFlow;
        prices.push([price, "balance", 2 * (buses.length + ends.findIndex(({ branch }) => branch === row + 1))]);
      }
    }
  }
  const agreed = ties.map((tie) => ({
    name: tie.name,
    parties: tie.parties,
    terms: tie.terms,
    line: { ...tie.line, island: islandOf(tie) },
  }));
  const parts = [...agents].map(([agent, terms], k) => {
    const used = new Set(terms.constraints.flatMap((each) => each.with?.[BORROWED]?.entries.map(([, j]) => j) ?? []));
    const borrows = Array.from(borrowed, (figure, j) => (used.has(j) ? figure : null));
    const party = {
      name,
      model,
      ...keys.get(agent),
      ...(used.size > 0 && { borrows }),
      ...(k === 0 && file && { ties: agreed, firstNamed }),
    };
    return { version: 1 as const, name: agent, party, ...terms };
  });
  const offers = file ? ties.map(({ buses, parties }) => buses[parties.indexOf(area)]) : own.buses.map(({ id }) => id);
  return { name, parts, views: { grids: { [name]: grid } }, offers: [...new Set(offers)].map((id) => `bus ${id}`) };
}
