import type { Neighbours } from "../../shared/linalg/graph.ts";
import { type Random, seededRandom } from "../../shared/linalg/random.ts";
import { islandsOf } from "../../shared/problem/syntax/links.ts";
import { bisect } from "./bisect.ts";

/**
 * Cuts the given nodes into `count` areas of about one size, with few links between them, by recursive spectral
 * bisection. Each area is connected, unless there are more islands than areas. The same graph gives the same areas.
 */
export function partition(neighbours: Neighbours, nodes: readonly number[], count: number): number[][] {
  const islands = islandsOf(neighbours, nodes).sort((a, b) => b.length - a.length);
  const random = seededRandom(1);
  const areas =
    islands.length >= count
      ? packed(islands, count)
      : shares(islands, count).flatMap((share, k) =>
          evenedOut(neighbours, divide(neighbours, islands[k], share, random)),
        );
  return areas.map((area) => area.sort((a, b) => a - b)).sort((a, b) => a[0] - b[0]);
}

function packed(largestFirst: readonly number[][], count: number): number[][] {
  const areas = Array.from({ length: count }, (): number[] => []);
  for (const island of largestFirst) {
    const smallest = areas.reduce((least, area) => (area.length < least.length ? area : least));
    for (const node of island) smallest.push(node);
  }
  return areas;
}

/** Each island has one area, and each further area goes where areas are largest. */
function shares(islands: readonly number[][], count: number): number[] {
  const areas = islands.map(() => 1);
  for (let given = islands.length; given < count; given++) {
    areas[
      areas.reduce((most, share, k) => (islands[k].length / share > islands[most].length / areas[most] ? k : most), 0)
    ]++;
  }
  return areas;
}

function divide(neighbours: Neighbours, nodes: number[], count: number, random: Random): number[][] {
  if (count === 1) return [nodes];
  if (count === nodes.length) return nodes.map((node) => [node]);
  const local = new Map(nodes.map((node, k) => [node, k]));
  const inside = nodes.map((node) => neighbours[node].map((next) => local.get(next) ?? -1).filter((next) => next >= 0));
  const { side, areas } = bisect(inside, count, random);
  const onSide = new Set(side);
  return [
    ...divide(
      neighbours,
      nodes.filter((_, k) => onSide.has(k)),
      areas,
      random,
    ),
    ...divide(
      neighbours,
      nodes.filter((_, k) => !onSide.has(k)),
      count - areas,
      random,
    ),
  ];
}

/** Moves border nodes, each with whatever hangs on it, while that cuts fewer links or evens out the sizes. */
function evenedOut(neighbours: Neighbours, start: number[][]): number[][] {
  const areas = start.map((area) => new Set(area));
  const areaOf = new Map(areas.flatMap((area) => [...area].map((node) => [node, area] as const)));
  const target = areaOf.size / areas.length;
  // In cut links: an area 20% off its size costs one.
  const misfit = (size: number): number => (Math.log(size / target) / 0.2) ** 4;
  const links = (nodes: readonly number[], test: (next: number) => boolean): number =>
    nodes.reduce((sum, node) => sum + neighbours[node].filter(test).length, 0);

  let allowance = 2_000_000;
  for (let moved = true; moved; ) {
    moved = false;
    for (const [node, from] of areaOf) {
      const targets = new Set(neighbours[node].map((next) => areaOf.get(next) ?? from));
      targets.delete(from);
      if (targets.size === 0 || from.size === 1 || allowance < 0) continue;
      allowance -= from.size;
      const rest = islandsOf(
        neighbours,
        [...from].filter((other) => other !== node),
      );
      const moving = [
        node,
        ...rest
          .sort((a, b) => b.length - a.length)
          .slice(1)
          .flat(),
      ];
      const opened = links([node], (next) => from.has(next) && !moving.includes(next));
      const to = [...targets].find((area) => {
        const before = misfit(from.size) + misfit(area.size) + links(moving, (next) => area.has(next));
        return misfit(from.size - moving.length) + misfit(area.size + moving.length) + opened < before - 1e-9;
      });
      if (!to) continue;
      for (const each of moving) {
        from.delete(each);
        areaOf.set(each, to.add(each));
      }
      moved = true;
    }
  }
  return areas.map((area) => [...area]);
}
