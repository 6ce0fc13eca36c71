import { type CheckOptions, type Problem, parseProblem } from "../shared/problem/documents/schema.ts";
import { isMap } from "../shared/problem/syntax/checking.ts";
import { DocumentReader, openDocument } from "./documents/reader.ts";
import type { TextOptions } from "./text.ts";

function problemIn(reader: DocumentReader, options: CheckOptions): Problem {
  const { value } = reader.source;
  return reader.checking(() => {
    if (isMap(value)) {
      reader.agents(value.agents, ["agents"]);
      reader.agent(value, []);
      reader.common(value);
      reader.links(value);
    }
    return parseProblem(value, options);
  });
}

/** YAML or JSON, with the files that it names. Every InputError starts `file:line:`. */
export function readProblemFile(path: string, options: CheckOptions & TextOptions = {}): Problem {
  return problemIn(openDocument(path, options), options);
}

/** For an upload: it never touches the disk, and refuses every `{ file }`. */
export function parseProblemText(text: string, name: string, options: CheckOptions = {}): Problem {
  return problemIn(new DocumentReader(text, name), options);
}
