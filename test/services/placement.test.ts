import fc from "fast-check";
import { expect, it } from "vitest";
import { place } from "../../services/registry/placement.ts";
import { shapePairs } from "../../shared/problem/syntax/links.ts";

function placed(shape, count, hosts) {
  const links = shapePairs(shape, count, 1);
  const placement = place({ weights: new Array(count).fill(1), links, hosts, pinned: new Array(count).fill(-1) });
  const loads = Array.from({ length: hosts }, (_, host) => placement.filter((own) => own === host).length);
  return { cut: links.filter(([a, b]) => placement[a] !== placement[b]).length, links: links.length, loads };
}

it.each([2, 4])("cuts a ring into %d equal arcs", (hosts) => {
  expect(placed("ring", 16, hosts)).toMatchObject({ cut: hosts, loads: new Array(hosts).fill(16 / hosts) });
});

it("halves a square grid within twice the straight cut", () => {
  const { cut, loads } = placed("grid", 10_000, 2);
  expect(cut).toBeLessThanOrEqual(200);
  expect(Math.max(...loads)).toBeLessThanOrEqual(5150);
});

it("cuts half as many links of a random graph as chance would", () => {
  const { cut, links, loads } = placed("random", 10_000, 2);
  expect(cut / links).toBeLessThan(0.25);
  expect(Math.max(...loads)).toBeLessThanOrEqual(5150);
});

it.each([2, 4])("finds districts that few links join, on %d hosts", (hosts) => {
  // Every district has one link to every other, so cutting no district is best.
  const [districts, size] = [16, 60];
  const inside = Array.from({ length: districts }, (_, d) =>
    shapePairs("random", size, d).map(([a, b]) => [a * districts + d, b * districts + d]),
  );
  const between = shapePairs("complete", districts, 1).map(([a, b]) => [b * districts + a, a * districts + b]);
  const links = [...inside.flat(), ...between];
  const weights = new Array(districts * size).fill(1);
  const placement = place({ weights, links, hosts, pinned: weights.map(() => -1) });
  const best = (districts ** 2 * (1 - 1 / hosts)) / 2;
  expect(links.filter(([a, b]) => placement[a] !== placement[b]).length).toBeLessThanOrEqual(1.25 * best);
});

it("evens out work, not heads", () => {
  const placement = place({
    weights: [9, 3, 3, 3],
    links: shapePairs("line", 4, 1),
    hosts: 2,
    pinned: [-1, -1, -1, -1],
  });
  expect(placement.filter((host) => host === placement[0])).toHaveLength(1);
});

it("places every agent, keeps pins, and leaves no host empty while it has agents to give", () => {
  const agent = fc.record({ weight: fc.integer({ min: 1, max: 1000 }), pin: fc.integer({ min: -20, max: 5 }) });
  const pairs = fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 200, size: "max" });
  const property = fc.property(
    fc.array(agent, { minLength: 1, maxLength: 80, size: "max" }),
    pairs,
    fc.integer({ min: 1, max: 6 }),
    (agents, ends, hosts) => {
      const pinned = agents.map(({ pin }) => (pin < 0 ? -1 : pin % hosts));
      const links = ends.map(([a, b]) => [a % agents.length, b % agents.length]).filter(([a, b]) => a !== b);
      const placement = place({ weights: agents.map(({ weight }) => weight), links, hosts, pinned });
      expect(placement.every((host, k) => host >= 0 && host < hosts && [-1, host].includes(pinned[k]))).toBe(true);
      const free = place({ weights: agents.map(({ weight }) => weight), links, hosts, pinned: pinned.map(() => -1) });
      expect(new Set(free).size).toBe(Math.min(hosts, agents.length));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
