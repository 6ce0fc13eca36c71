import { createHash } from "node:crypto";
import { parseStudy, type Study } from "../../../shared/problem/statistics/study/definition.ts";
import { isMap } from "../../../shared/problem/syntax/checking.ts";
import { sourceOf } from "../../documents/reader.ts";
import { located } from "../../documents/source.ts";
import { yamlLibrary } from "../../documents/yaml.ts";
import { readText } from "../../text.ts";

const MOST_BYTES = 2 ** 20;

/** Of its meaning, since `parseStudy` gives that one form. */
export const digestOf = (study: Study): string => createHash("sha256").update(JSON.stringify(study)).digest("hex");

/** A list with its numbers as they are written, so that the codes 008 and 250.10 stay apart from 8 and 250.1. */
function spelled(list: unknown, texts: unknown): unknown {
  if (!Array.isArray(list) || !Array.isArray(texts)) return list;
  return list.map((entry, k) => (typeof entry === "number" || entry === null ? texts[k] : entry));
}

/** Every InputError starts `file:line:`. */
export function readStudyFile(path: string): Study {
  const text = readText(path, { maxBytes: MOST_BYTES });
  const source = sourceOf(text, path);
  const { value } = source;
  if (isMap(value)) {
    const texts = yamlLibrary().parseDocument(text, { schema: "failsafe" }).toJS();
    for (const key of ["sites", "na"]) if (key in value) value[key] = spelled(value[key], texts[key]);
    const { levels } = value;
    if (isMap(levels)) for (const key of Object.keys(levels)) levels[key] = spelled(levels[key], texts.levels?.[key]);
  }
  return located(
    (at) => [source, at],
    () => parseStudy(value),
  );
}
