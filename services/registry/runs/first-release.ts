// A host of the first release skips the keys of a part that it does not know, and would solve another problem.
import type { PartDocument } from "../../../shared/problem/documents/part-document.ts";

/** Those that it knows, and those that only name things. */
const PART_KEYS = new Set([
  ...["version", "name", "position", "expects", "links", "display", "standardize", "shared", "sizes", "size", "start"],
  ...["cost", "constraints", "definitions", "problem", "names"],
]);
const CONSTRAINT_KEYS = new Set(["equals", "lower", "upper", "radius", "sum", "name", "A", "with", "b", "names"]);

const hasOnly = (keys: ReadonlySet<string>, value: unknown): boolean =>
  Object.entries(value ?? {}).every(([key, entry]) => entry === undefined || keys.has(key));

/** Why a host of the first release cannot have these parts, if it cannot. */
export function firstReleaseRefusal(host: string, documents: readonly PartDocument[]): string | undefined {
  const areKnown = documents.every(
    (part) =>
      hasOnly(PART_KEYS, part) &&
      !part.shared?.variables &&
      (part.constraints ?? []).every((constraint) => hasOnly(CONSTRAINT_KEYS, constraint)),
  );
  return areKnown ? undefined : `host ${host} runs a proxmesh that is too old for this problem; upgrade it`;
}
