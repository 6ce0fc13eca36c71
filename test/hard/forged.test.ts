// Certificates of false claims, written so that rounding would hide what is wrong with them.
import { expect, it } from "vitest";
import { simulate, verify } from "../../library/index.ts";

const problemOf = (cost, constraints = []) => ({ agents: { a: { size: 1, cost, constraints } } });
const falling = { fn: "linear", q: -1 };

it.each([{ fn: "l1" }, { fn: "l2" }, { fn: "huber", delta: 1 }, { fn: "logistic", labels: -1 }])(
  "rejects a tangent of $fn that is taken far away",
  async (cost) => {
    // Each cost has the slope 1 far to the right, and with `falling` is far lower at 1 than at -50.
    const problem = problemOf([cost, falling], [{ upper: 1 }]);
    const result = await simulate(problemOf([cost, falling], [{ equals: -50 }]));
    result.certificate.agents.a.terms = [{ term: 0, dual: [1], at: [1e20] }];
    expect(await verify(problem, result)).toMatchObject({ verified: false, message: expect.stringMatching(/gap/) });
  },
);

it("rejects a ray that is too slow to reach a kink, and accepts a true one as slow", async () => {
  const result = await simulate(problemOf([falling]));
  Object.assign(result.certificate.agents.a, { x: [0], ray: [1e-91] });
  expect((await verify(problemOf([{ fn: "l1", b: 5 }]), result)).verified).toBe(false);
  expect((await verify(problemOf([falling]), result)).verified).toBe(true);
});
