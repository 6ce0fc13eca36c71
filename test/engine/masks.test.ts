import { describe, expect, it } from "vitest";
import { accumulate, addPlainly, decode, encode } from "../../shared/engine/masks/fixed-point.ts";
import { seededRandom } from "../../shared/linalg/random.ts";
import { cohortRefusal, partnersOf } from "../../shared/problem/planning/cohort.ts";
import { piecesOf } from "../../shared/problem/syntax/links.ts";

const wholeOf = (words) =>
  BigInt.asIntN(
    256,
    words.reduceRight((sum, word) => (sum << 32n) + BigInt(word >>> 0), 0n),
  );

describe("fixed point", () => {
  const random = seededRandom(1);
  const drawn = () => (random() < 0.5 ? -1 : 1) * (1 + random()) * 2 ** Math.floor(270 * random() - 147);
  const edges = [0, -0, 1, -1, 2 ** -128, -(2 ** -128), 2 ** -129, -(2 ** -129), 5e-324, 2 ** 32, -(2 ** 96), 2 ** 126];
  const exact = (value) => BigInt(Math.trunc(value * 2 ** 128));

  it("holds each number as BigInt would, and gives it back", () => {
    for (const value of [...edges, ...Array.from({ length: 3000 }, drawn)]) {
      const words = encode(Float64Array.of(value));
      expect(wholeOf(words)).toBe(exact(value));
      expect(decode(words)[0]).toBe(Number(exact(value)) / 2 ** 128);
    }
  });

  it("adds a vector that is longer than the kernel's room", () => {
    const [a, b] = [0, 1].map(() => Float64Array.from({ length: 1300 }, () => Math.floor(1e6 * random()) - 5e5));
    const words = encode(a).slice();
    accumulate(words, encode(b), true);
    expect(decode(words)).toEqual(a.map((value, k) => value - b[k]));
  });

  it("adds and subtracts as BigInt does", () => {
    for (let k = 0; k < 2000; k++) {
      const [a, b] = [edges[k % 11], k % 2 ? drawn() : edges[(k >> 4) % 11]];
      const [words, subtracts] = [encode(Float64Array.of(a)).slice(), random() < 0.5];
      const twin = words.slice();
      accumulate(words, encode(Float64Array.of(b)), subtracts);
      addPlainly(twin, encode(Float64Array.of(b)), -subtracts);
      expect(twin).toEqual(words);
      expect(wholeOf(words)).toBe(subtracts ? exact(a) - exact(b) : exact(a) + exact(b));
    }
  });
});

describe("the cohort", () => {
  const planOf = (sizes): never => {
    let next = 0;
    const parties = sizes.map((size, p) => ({ name: `p${p}`, agents: Array.from({ length: size }, () => next++) }));
    return { parties, agents: Array.from({ length: next }, (_, k) => ({ name: `a${k}` })) } as never;
  };

  it("needs three parties, and each agent in one", () => {
    expect(cohortRefusal(planOf([5, 5, 0]))).toMatch(/only 2 parties .* \(p0, p1\), and needs 3/);
    expect(cohortRefusal({ ...(planOf([1, 1, 1]) as object), agents: [{}, {}, {}, {}] } as never)).toMatch(/one party/);
  });

  it.each([3, 4, 7, 20, 100])("of %i parties keeps the rest joined by masks when some collude", (count) => {
    const random = seededRandom(count);
    const plan = planOf(Array.from({ length: count }, () => 1 + Math.floor(3 * random())));
    const partners = partnersOf(plan);
    const most = Math.min(count - 2, 2 * Math.ceil(Math.log2(count)) - 1);
    for (let trial = 0; trial < 30; trial++) {
      const colluding = (plan as { parties }).parties.toSorted(() => random() - 0.5).slice(0, most);
      const out = new Set(colluding.flatMap(({ agents }) => agents));
      const pairs = partners.flatMap((own, a) => own.map(({ agent }) => [a, agent] as const));
      const honest = pairs.filter((pair) => !pair.some((agent) => out.has(agent)));
      expect(piecesOf(partners.length, honest)).toHaveLength(1 + out.size);
    }
  });
});
