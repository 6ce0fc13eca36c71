import { admmMethods } from "../../../shared/methods/admm/index.ts";
import { auto } from "../../../shared/methods/auto.ts";
import { consensusMethods } from "../../../shared/methods/consensus/index.ts";
import { interiorPoint } from "../../../shared/methods/interior-point/index.ts";
import { primalDualMethods } from "../../../shared/methods/primal-dual/index.ts";
import { type PartDocument, sizeOfPart } from "../../../shared/problem/documents/part-document.ts";
import { entriesOf, usesPlugIn } from "../../common/part-traits.ts";

/** Below both, even a dense factorisation of one agent's data takes a fraction of a second. */
const MOST_ENTRIES = 60_000;
const MOST_UNKNOWNS = 1500;
/** Their engines are built, and their checkpoints taken, in one go. */
const MOST_AGENTS = 8000;

/** Whether one step of these agents, or their set-up, may take long enough to starve the host's sockets. */
export function areHeavy(documents: readonly PartDocument[]): boolean {
  return documents.length > MOST_AGENTS || documents.some(isHeavy);
}

function isHeavy(document: PartDocument): boolean {
  const read = Object.values(document.neighbours ?? {}).flatMap((sizes) => Object.values(sizes).flat());
  const sizes = [sizeOfPart(document), ...read, ...Object.values(document.sizes ?? {})];
  return sizes.some((size) => size > MOST_UNKNOWNS) || entriesOf(document) > MOST_ENTRIES;
}

/** Nothing is known of how long a plug-in's code takes. */
export function runsPlugIn(method: string, documents: readonly PartDocument[]): boolean {
  const isBuiltIn = [auto, interiorPoint, ...admmMethods, ...primalDualMethods, ...consensusMethods].some(
    ({ name }) => name === method,
  );
  return !isBuiltIn || documents.some(usesPlugIn);
}
