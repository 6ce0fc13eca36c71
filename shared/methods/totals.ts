// The local model of an agent that totals alone couple to the others.
import { type Entry, fromEntries, toEntries } from "../linalg/sparse.ts";
import { sizeOf } from "../problem/formulas/affine.ts";
import { spreading } from "../problem/formulas/arrays.ts";
import { buildLocalModel, type LocalModel, touchedCoordinates } from "../problem/parts/local-model.ts";
import type { Part, PartTotal } from "../problem/parts/part.ts";
import { Halt, type MethodContext } from "./method.ts";
import type { Dialogue, Network } from "./network.ts";
import { findScales } from "./scales.ts";

const CROWD = 20;

/** So many agents share totals that some are always degenerate, and a search for a certificate costs many rounds. */
export const isCrowd = ({ model, agents }: Pick<MethodContext, "model" | "agents">): boolean =>
  model.totals !== undefined && agents > CROWD;

/** One sum tells all the shape of each total, which only its readers know, and how many members it has. */
export function* modelOfTotals(
  network: Network,
  part: Part,
  totals: readonly PartTotal[],
  neighbours: readonly string[],
): Dialogue<LocalModel> {
  const WIDTH = 6;
  const own = totals.flatMap(({ read, share, checksum }) => {
    const [length = 0, width = 0] = read?.shape ?? [];
    const [reads, shares] = [Number(read !== undefined), Number(share !== undefined)];
    return [reads, read?.shape.length ?? 0, length, width, shares, (reads + shares) * checksum];
  });
  const { sum } = yield* network.reduce({ sum: own });
  const [shares, members, positions]: number[][] = [[], [], []];
  for (const [k, { of, read, share, checksum }] of totals.entries()) {
    const [readers, axes, length, width, count, checksums] = sum.subarray(WIDTH * k);
    if ((read || share) && checksums !== (readers + count) * checksum) {
      const message = `the parts have different common data in total(${of}); give them all the same`;
      throw new Halt("refused", message, { isPublic: true });
    }
    const shape = [length / readers, width / readers].slice(0, axes / readers);
    const from = share && spreading(share.shape, shape);
    for (let m = 0; m < sizeOf(shape); m++) {
      if (read) positions[read.offset + m] = part.size + shares.length;
      shares.push(from ? share.coordinates[from(m)] : -1);
      members.push(count);
    }
  }
  const lent = neighbours.map(() => new Int32Array(0));
  const held = { shares: Int32Array.from(shares), members: Float64Array.from(members), positions };
  return buildLocalModel(part, neighbours, lent, false, held);
}

/** For a method that needs neighbours' variables: the same terms, with each total spelt out as its members' shares. */
export function* borrowing<Options>(context: MethodContext<Options>): Dialogue<MethodContext<Options>> {
  const { part, model, network, setupNetwork } = context;
  if (!model.totals) return context;
  const names = context.neighbours.map(({ name }) => name);
  const own = Float64Array.from(model.totals.shares);
  const heard = yield* network.exchange(names.map(() => ({ vectors: [own] })));
  const holders = [[part.name, own] as const, ...names.map((name, j) => [name, heard[j].vectors[0]] as const)];
  const terms = model.blocks.map((block, b) => {
    const { rows, indices } = block.matrix;
    if (indices.every((column) => column < model.size)) return part.terms[b];
    const all = toEntries(block.matrix);
    const matrices = holders.flatMap(([name, shares]) => {
      const entries = all.flatMap(([row, column, value]): Entry[] => {
        const k = column >= model.size ? shares[column - model.size] : name === part.name ? column : -1;
        return k < 0 ? [] : [[row, k, value]];
      });
      const columns = entries.reduce((most, [, k]) => Math.max(most, k + 1), name === part.name ? part.size : 0);
      return entries.length > 0 ? [[name, fromEntries(rows, columns, entries)] as const] : [];
    });
    return { ...part.terms[b], matrices: new Map(matrices) };
  });
  const spelt = { ...part, terms, totals: undefined };
  const wanted = touchedCoordinates(spelt, names).map((columns) => ({ vectors: [Float64Array.from(columns)] }));
  const lent = (yield* network.exchange(wanted)).map(({ vectors }) => Int32Array.from(vectors[0]));
  const linked = buildLocalModel(spelt, names, lent, false);
  return { ...context, part: spelt, model: linked, scales: yield* findScales(setupNetwork, linked) };
}
