import type * as z from "zod";
import type { Roster } from "../parts/roster.ts";
import type { displaySchema } from "../syntax/agent.ts";
import { areasModel } from "./grid/areas.ts";
import { gridModel } from "./grid/model.ts";
import type { Answers, Model, ModelKeys } from "./model.ts";
import { programModel } from "./program/model.ts";
import { studyModel } from "./study/model.ts";
import { tableModel } from "./table/model.ts";

const catalogue = [gridModel, areasModel, programModel, studyModel, tableModel] as const;

export const models: readonly Model[] = catalogue;

/** The intersection of a union's members. */
export type Merged<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

/** What the models add to one format's schema. */
export function modelKeys<Format extends keyof ModelKeys>(
  format: Format,
): Merged<(typeof catalogue)[number]["keys"][Format]> {
  return Object.assign({}, ...models.map(({ keys }) => keys[format]));
}

/** What says how to read an answer, and holds no agent's terms. */
export type Views = z.infer<z.ZodObject<ReturnType<typeof modelKeys<"problem">>>> & {
  display?: z.infer<typeof displaySchema>;
};

/** A model's entry in a problem or an update. */
export function entryOf({ key }: Model, document: object): unknown {
  return (document as Record<string, unknown>)[key];
}

function picked(document: object, keys: readonly string[]): object {
  return Object.fromEntries(Object.entries(document).filter(([key, value]) => keys.includes(key) && value));
}

export function viewsIn(problem: Views): Views {
  return picked(problem, ["display", ...models.map(({ key }) => key)]);
}

/** The views of several parties' own files. */
export function joinedViews(all: readonly (Views | undefined)[]): Views {
  const grids = all.flatMap((views) => Object.entries(views?.grids ?? {}));
  return grids.length > 0 ? { grids: Object.fromEntries(grids) } : {};
}

/** The models' keys that pass from a problem to its parts, and from those to the plan. */
export type PartKeys = z.infer<z.ZodObject<ReturnType<typeof modelKeys<"part">>>>;

export function partKeysIn(document: PartKeys): PartKeys {
  return picked(document, Object.keys(modelKeys("part")));
}

/** Those of a run: the keys of one of its parts, with what the models add up over all. */
export function planKeysIn(part: PartKeys, parts: readonly PartKeys[]): PartKeys {
  const pooled = models.flatMap((model) => {
    const view = entryOf(model, part);
    return view && model.pooled ? [[model.key, model.pooled(view, parts)]] : [];
  });
  return { ...partKeysIn(part), ...Object.fromEntries(pooled) };
}

/** The keys that the views' models add to a result. */
export function modelAnswers(
  views: Views,
  answers: Answers,
  figures: ReadonlyMap<string, unknown> = new Map(),
  plan?: Roster,
): { remarks?: string[] } {
  const present = models.filter((model) => entryOf(model, views));
  return Object.assign(
    {},
    ...present.map((model) => model.answer(entryOf(model, views), answers, figures)),
    ...models.map((model) => plan && model.answerOfParties?.(plan, answers, figures, entryOf(model, views))),
  );
}
