import { defineConfig } from "vitest/config";

const STACK = "test/system/stack.test.ts";
/** Whole suites of reference problems and experiments. They need only Node, and run with the system tests. */
const SLOW = [
  "test/programs/suites.test.ts",
  "test/verify/reference.test.ts",
  "test/admm/{reference,fits}.test.ts",
  "test/{consensus,primal-dual}/answers.test.ts",
  "test/experiments/**/*.test.ts",
  "test/primal-dual/experiments.test.ts",
];
const patient = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/system/**", ...SLOW],
          testTimeout: 120_000,
          hookTimeout: 60_000,
        },
      },
      { test: { name: "system", include: ["test/system/**/*.test.ts", ...SLOW], exclude: [STACK], ...patient } },
      // All its containers together weigh as one process with the scheduler, so a test beside it would starve them.
      { test: { name: "stack", include: [STACK], sequence: { groupOrder: 1 }, ...patient } },
    ],
    // Many tests mostly wait, so two cores have room for a third.
    maxWorkers: 3,
  },
});
