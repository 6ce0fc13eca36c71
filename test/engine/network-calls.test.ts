import { expect, it } from "vitest";
import { meanProblem, run, toyMethod } from "./harness.ts";

const ones = (length) => new Float64Array(length).fill(1);
const notes = (neighbours) => neighbours.map(() => ({ vectors: [] }));

it.each([
  [
    "sums of unequal lengths",
    ({ network, index }) => network.reduce({ sum: ones(1 + index) }),
    /reduce got vectors of lengths/,
  ],
  [
    "maxima of unequal lengths",
    ({ network, index }) => network.reduce({ max: ones(3 - index) }),
    /reduce got vectors of lengths/,
  ],
  [
    "a broadcast of unequal lengths",
    ({ network, index }) => network.broadcast(ones(1 + index)),
    /broadcast got vectors of lengths \[1\]/,
  ],
  [
    "an exchange that meets a sum",
    ({ network, index, neighbours }) =>
      index === 0 ? network.reduce({ sum: [1] }) : network.exchange(notes(neighbours)),
    /(exchange|reduce) got a message of .* the same network calls/,
  ],
  [
    "an exchange with too few notes",
    ({ network }) => network.exchange([]),
    /exchange needs a note for each of \d neighbours/,
  ],
])("%s fails the run with a message", (_, call, message) => {
  const method = toyMethod(function* (context) {
    yield* call(context);
    return { x: ones(1), outbox: context.neighbours.map(() => ones(0)), step() {} };
  });
  expect(() => run(meanProblem(3, "line"), { method, maxRounds: 10 })).toThrow(message);
});

it("delivers NaN as NaN over a lossy network, and lets no infinity cancel", () => {
  const heard = [];
  const method = toyMethod(function* ({ network, index, neighbours }) {
    const odd = index === 2 ? Number.NaN : 1;
    const { sum, max } = yield* network.reduce({
      sum: [odd, [Infinity, 1, -Infinity][index], [-9e299, 1, Infinity][index], 1],
      max: [odd],
    });
    const [first] = yield* network.broadcast(Float64Array.of(index === 0 ? Number.NaN : 1));
    const [note] = yield* network.exchange(neighbours.map(() => ({ vectors: [Float64Array.of(Number.NaN)] })));
    heard.push([...sum, ...max, first, ...note.vectors[0]]);
    return { x: ones(1), outbox: neighbours.map(() => ones(0)), step() {} };
  });
  run(meanProblem(3, "line"), { method, maxRounds: 1, faults: "delay=1ms,loss=0.2" });
  expect(heard).toEqual(new Array(3).fill([NaN, NaN, 1e300, 3, NaN, NaN, NaN]));
});
