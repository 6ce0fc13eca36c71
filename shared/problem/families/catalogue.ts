import { binomial } from "./binomial.ts";
import { cox } from "./cox.ts";
import type { Family } from "./family.ts";
import { gaussian } from "./gaussian.ts";
import { poisson } from "./poisson.ts";

const families: readonly Family[] = [gaussian, binomial, poisson, cox];

export const studyFamilies = families.flatMap(({ name, likelihood }) => (likelihood ? name : []));

/** By its own name, or by one of its values of `--model`. The name must have passed a schema. */
export function familyOf(name: string): Family {
  return families.find((family) => family.name === name || Object.hasOwn(family.models, name)) as Family;
}
