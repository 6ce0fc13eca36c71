import { binomial } from "./binomial.ts";
import { cox } from "./cox.ts";
import type { Family } from "./family.ts";
import { gaussian } from "./gaussian.ts";
import { huber } from "./huber.ts";
import { multinomial } from "./multinomial.ts";
import { poisson } from "./poisson.ts";
import { svm } from "./svm.ts";

const families = [binomial, gaussian, huber, svm, multinomial, poisson, cox] as const;

type ModelsOf<Each> = Each extends { readonly models: infer Models } ? keyof Models : never;
export type TableModel = ModelsOf<(typeof families)[number]>;

export const tableModels = families.flatMap(({ models }) => Object.keys(models)) as TableModel[];
export const studyFamilies = families.flatMap(({ name, likelihood }) => (likelihood ? name : []));

/** By its own name, or by one of its values of `--model`. The name must have passed a schema. */
export function familyOf(name: string): Family {
  return families.find((family) => family.name === name || Object.hasOwn(family.models, name)) as Family;
}

export const hasClasses = (name: string): boolean => ["binary", "classes"].includes(familyOf(name).outcome);
