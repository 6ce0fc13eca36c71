import type { Family } from "./family.ts";

export const multinomial: Family<"multinomial"> = {
  name: "multinomial",
  outcome: "classes",
  // In proportion to the chance of the class.
  mean: Math.exp,
  models: { multinomial: 0 },
  cost: (labels, { classes }) => ({ fn: "multinomial", classes, labels }),
};
