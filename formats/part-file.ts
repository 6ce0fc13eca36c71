// One agent's private part as a file: what `split` writes and `--part` reads.

import { statSync } from "node:fs";
import { basename } from "node:path";
import { type PartDocument, parsePart, splitProblem } from "../shared/problem/documents/part-document.ts";
import type { CheckOptions, Problem } from "../shared/problem/documents/schema.ts";
import { agentKeys } from "../shared/problem/syntax/agent.ts";
import { isMap } from "../shared/problem/syntax/checking.ts";
import { openDocument } from "./documents/reader.ts";
import { yamlLibrary } from "./documents/yaml.ts";
import { screenDocument } from "./screens/document.ts";
import type { TextOptions } from "./text.ts";

/** Past this a part is written in JSON, which is YAML too and reads a hundred times faster. */
const MOST_PLAIN_YAML = 200_000;
const MOST_STEM = 100;
const DEVICES = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

export interface PartFile {
  readonly agent: string;
  /** With no folder in it. */
  readonly fileName: string;
  readonly text: string;
}

/** It has an agent's keys at its top, and no `agents`. A pipe, which can be read only once, is taken for a problem. */
export function isPartFile(path: string, options: TextOptions = {}): boolean {
  if (!/\.(ya?ml|json)(\.gz)?$/i.test(path) || !statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  const { value } = openDocument(path, { ...options, screen: () => screenDocument }).source;
  return isMap(value) && !("agents" in value) && Object.keys(value).some((key) => key in agentKeys);
}

/** A part without a `name` is called after its file. */
export function readPartFile(path: string, options: CheckOptions & TextOptions = {}): PartDocument {
  const reader = openDocument(path, options);
  const { value } = reader.source;
  return reader.checking(() => {
    if (isMap(value)) value.name ??= basename(path).replace(/\.(ya?ml|json)$/i, "");
    reader.agent(value, []);
    return parsePart(value, options);
  });
}

function partText(document: PartDocument): string {
  const json = JSON.stringify(document);
  if (json.length > MOST_PLAIN_YAML) return `${json}\n`;
  const { Document, isScalar, visit } = yamlLibrary();
  const yaml = new Document(JSON.parse(json));
  visit(yaml, {
    Seq(_, list) {
      // Formulas keep a line each.
      list.flow = list.items.every((item) => isScalar(item) && !/[<>=]=/.test(String(item.value)));
    },
    Scalar(_, scalar) {
      if (scalar.value === "<<") scalar.type = "QUOTE_DOUBLE";
    },
  });
  return yaml.toString({ lineWidth: 120, flowCollectionPadding: false, blockQuote: false });
}

/** `<agent>.yaml` where that is a harmless name on every system, also beside the others if letter case is ignored. */
export function partFileNames(agents: readonly string[]): string[] {
  const safe = agents.map((agent) => {
    const stem = agent.replace(/[^\p{L}\p{N}_. -]|^[. -]|[. ]$/gu, "_");
    const short = Buffer.byteLength(stem) > MOST_STEM ? [...stem].slice(0, MOST_STEM / 4).join("") : stem;
    return DEVICES.test(short) ? `_${short}` : short;
  });
  const folded = (stem: string): string => stem.normalize("NFKC").toLowerCase();
  // A name that needed no change has the first claim on its file.
  const owners = new Map<string, number>();
  for (const isKept of [true, false]) {
    safe.forEach((stem, k) => {
      if ((stem === agents[k]) === isKept && !owners.has(folded(stem))) owners.set(folded(stem), k);
    });
  }
  return safe.map((stem, k) => (owners.get(folded(stem)) === k ? `${stem}.yaml` : `${stem}+${k}.yaml`));
}

export function partFiles(problem: Problem, seed?: number): PartFile[] {
  const documents = splitProblem(problem, seed);
  const fileNames = partFileNames(documents.map(({ name }) => name));
  return documents.map((document, k) => ({ agent: document.name, fileName: fileNames[k], text: partText(document) }));
}
