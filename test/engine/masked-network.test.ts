// The masked network under methods of the test's own, which try what a real one should not.
import { describe, expect, it } from "vitest";
import { newKeyring } from "../../formats/keyring.ts";
import { newCounters } from "../../shared/engine/driver.ts";
import { Group } from "../../shared/engine/group.ts";
import { disclosed } from "../../shared/engine/masks/disclosure.ts";
import { Halt } from "../../shared/methods/method.ts";
import { prepareRun } from "../../shared/methods/prepare-run.ts";
import { parseProblem } from "../../shared/problem/documents/schema.ts";
import { resolveSettings } from "../../shared/problem/documents/solver-options.ts";
import { copyFrame } from "../../shared/protocol/frame.ts";
import { meanProblem, toyMethod } from "./harness.ts";

/** A stand-in for signatures, which only the holder of `identity` makes. */
const signer = (identity) => ({
  sign: (subject, key) => `${identity} ${subject} ${key}`,
  verify: (claimed, subject, key, signature) => signature === `${claimed} ${subject} ${key}`,
});

/** Each agent is a host and a member. `talk` is the whole of the method. */
function converse(talk, { agents = 5, identityOf = (k) => `key${k}`, tamper = (frame) => frame } = {}) {
  const heard = [];
  const method = toyMethod(function* (context) {
    heard[context.index] = yield* talk(context);
    if (heard[context.index]?.step) return heard[context.index];
    yield* context.network.reduce({ sum: [0] });
    throw new Halt("limit", "done", { isPublic: true });
  });
  const prepared = prepareRun(parseProblem(meanProblem(agents)), resolveSettings(undefined, { method }));
  const parties = prepared.parts.map(({ name }, k) => ({ name, key: `key${k}`, agents: [k] }));
  const plan = { ...prepared.plan, parties, settings: { ...prepared.plan.settings, masked: true } };
  const [frames, shares] = [[], []];
  const groups = prepared.parts.map((part, k) => {
    const driver = {
      ...{ clock: () => 0, resendMs: () => 1, loss: () => 0, keyring: newKeyring(signer(identityOf(k))) },
      send: (frame) => frames.push(tamper(copyFrame(frame))),
      onShare: (share) => shares.push(share),
    };
    return new Group({ plan, parts: new Map([[k, part]]), incarnation: 1, driver, counters: newCounters() });
  });
  for (const group of groups) group.work(1000);
  for (const frame of frames) {
    groups[frame.to].receive(frame);
    groups[frame.to].work(1000);
  }
  return { heard, frames, shares, told: shares.map((share) => disclosed(plan, share)) };
}

const summing = (own) =>
  function* ({ network, index }) {
    return [...(yield* network.reduce({ sum: own(index) })).sum];
  };

describe("a masked sum", () => {
  it("is exact where doubles would lose all, and the same for everyone", () => {
    const { heard } = converse(summing((k) => [[1e30, 1, -1e30, 2 ** -100, -1][k], k - 7, 0]));
    expect(heard).toEqual(Array(5).fill([2 ** -100, -25, 0]));
  });

  it("rounds away no more than its resolution", () => {
    const { heard } = converse(function* ({ network }) {
      return [(yield* network.reduce({ sum: [1e-38] })).sum[0], network.resolution];
    });
    const [total, resolution] = heard[0];
    expect(total).not.toBe(5e-38);
    expect(Math.abs(total - 5e-38)).toBeLessThanOrEqual(resolution);
    expect(resolution).toBeLessThan(2e-38);
  });

  it("carries infinities and NaN, and leaves the entries beside them alone", () => {
    const own = (k) =>
      [
        [Infinity, -1e300, Infinity, Number.NaN, 1],
        [1, -Infinity, -Infinity, 1, 1],
      ][k] ?? [1, 1, 1, 1, 1];
    expect(converse(summing(own)).heard[3]).toEqual([1e300, -1e300, Number.NaN, Number.NaN, 5]);
  });

  it("takes the largest numbers of all agents at once, and ends the run at a larger one", () => {
    const most = 3.4e37;
    expect(converse(summing(() => [most, -most])).heard[0]).toEqual([5 * most, -5 * most]);
    const { heard, told } = converse(summing((k) => [k === 2 ? -3.5e37 : 1]));
    expect(heard).toEqual([]);
    expect(told).toHaveLength(5);
    for (const { status, message } of told) {
      expect([status, message]).toEqual(["refused", expect.stringMatching(/agent a2 is out of range .* 3.4e\+37/)]);
    }
  });

  it("ends the run if a mask does not cancel", () => {
    const flipped = (vector) => new Float64Array(new Int32Array(vector.buffer).map((word) => ~word).buffer);
    const tamper = (frame) =>
      frame.control?.type === "up" && frame.control.vectors.length === 1 && frame.from === 0
        ? { ...frame, control: { ...frame.control, vectors: frame.control.vectors.map(flipped) } }
        : frame;
    const { heard, told } = converse(
      summing(() => [1]),
      { tamper },
    );
    expect([heard, told[0].message]).toEqual([[], expect.stringContaining("did not cancel")]);
  });
});

describe("under masks", () => {
  const secret = Float64Array.of(1234.5678);
  it.each([
    ["an exchange", ({ network, neighbours }) => network.exchange(neighbours.map(() => ({ vectors: [secret] })))],
    ["a broadcast", ({ network }) => network.broadcast(secret)],
    ["a maximum", ({ setupNetwork }) => setupNetwork.reduce({ max: secret })],
    [
      "a sweep",
      ({ network }) =>
        network.sweep(
          () => ({ vectors: [secret] }),
          () => [],
        ),
    ],
    [
      "a round of iterates",
      function* ({ network, neighbours }) {
        yield* network.reduce({ sum: secret });
        return { x: secret, outbox: neighbours.map(() => secret), step() {} };
      },
    ],
  ])("%s is refused, and sends nothing", (_, talk) => {
    const { frames, told } = converse(talk);
    expect(told.map(({ status, message }) => [status, /has only sums/.test(message)])).toEqual(
      Array(5).fill(["refused", true]),
    );
    const numbers = frames.flatMap(({ numbers, control }) => [numbers, ...(control?.vectors ?? [])]);
    expect(numbers.some((vector) => vector.includes(secret[0]))).toBe(false);
    expect(told.flatMap(({ x }) => x)).toEqual([]);
  });

  it("an error's text stays with its agent", () => {
    const { frames, shares, told } = converse(function* ({ network, index }) {
      if (index === 1) throw new Error("row 7 holds 1234.5678");
      yield* network.reduce({ sum: [1] });
    });
    expect(shares.flatMap(({ agent, cause }) => (cause ? `${agent}: ${cause}` : []))).toEqual([
      "a1: agent a1 failed: row 7 holds 1234.5678",
    ]);
    expect(told.map(({ message }) => message)).toEqual(Array(5).fill(expect.stringContaining("agent a1 ended")));
    expect(JSON.stringify([frames.map(({ control }) => control?.data), told])).not.toContain("1234.5678");
  });

  it("a key that its member has not signed is refused", () => {
    const { heard, told } = converse(
      summing(() => [1]),
      { identityOf: (k) => (k === 3 ? "another" : `key${k}`) },
    );
    expect([heard, told[0].message]).toEqual([[], expect.stringContaining("name of a3 does not bear its signature")]);
  });

  it("two parties are refused before any sum", () => {
    const { frames, told } = converse(
      summing(() => [1]),
      { agents: 2 },
    );
    expect(told[0].message).toContain("only 2 parties");
    expect(frames.filter(({ control }) => control?.type === "up" && control.vectors.length === 1)).toEqual([]);
  });
});
