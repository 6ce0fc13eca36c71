// Files of one update, and scenarios of many.
import { parseScenario, type Scenario } from "../shared/problem/documents/scenario.ts";
import { parseUpdate, type Update } from "../shared/problem/documents/update.ts";
import { isMap } from "../shared/problem/syntax/checking.ts";
import type { Path } from "../shared/problem/syntax/wording.ts";
import { type DocumentReader, entriesOf, openDocument } from "./documents/reader.ts";
import type { FileOptions } from "./file-options.ts";

function inlineUpdate(reader: DocumentReader, update: unknown, at: Path): void {
  if (!isMap(update)) return;
  reader.formulas(update, at);
  reader.agents(update.join, [...at, "join"]);
  for (const [name, change] of entriesOf(update.agents)) {
    const path = [...at, "agents", name];
    reader.agent(change, path);
    if (isMap(change))
      for (const [term, keys] of entriesOf(change.change)) reader.term(keys, [...path, "change", term]);
  }
}

export function readUpdateFile(path: string, options?: FileOptions): Update {
  const reader = openDocument(path, options);
  return reader.checking(() => {
    inlineUpdate(reader, reader.source.value, []);
    return parseUpdate(reader.source.value);
  });
}

export function readScenarioFile(path: string, options?: FileOptions): Scenario {
  const reader = openDocument(path, options);
  const { value } = reader.source;
  return reader.checking(() => {
    if (isMap(value)) for (const [k, step] of entriesOf(value.steps)) inlineUpdate(reader, step, ["steps", k]);
    return parseScenario(value);
  });
}
