// What a host's owner has said of the runs that it joins. The registry goes by it, and the host checks again.
import { type PartDocument, sizeOfPart } from "../../shared/problem/documents/part-document.ts";
import type { Settings } from "../../shared/problem/parts/settings.ts";
import { NETWORK } from "../../shared/protocol/api.ts";
import { entriesOf } from "./part-traits.ts";

export interface HostTerms {
  readonly name: string;
  readonly member?: string;
  readonly acceptFrom?: readonly string[];
  readonly maxRunSize?: number;
  /** It joins only masked runs. Absent if its release has no masks. */
  readonly masked?: boolean;
}

/** Why the host does not join a run that is masked, or one that is not. */
export function maskingRefusal({ name, masked }: HostTerms, isMasked: boolean = false): string | undefined {
  if (isMasked) return masked === undefined ? `host ${name} has a release without masks; upgrade it` : undefined;
  return masked ? `host ${name} joins only masked runs; submit with --masked` : undefined;
}

/** Why the host does not join the runs of this owner, if it does not. */
export function ownerRefusal({ name, member, acceptFrom }: HostTerms, owner: string | undefined): string | undefined {
  if (!acceptFrom || owner === member || acceptFrom.includes(owner ?? NETWORK)) return undefined;
  return `host ${name} does not join the runs of ${owner ?? NETWORK}; its owner can add --accept-from ${owner ?? NETWORK}`;
}

export function runRefusal(terms: HostTerms, run: { owner?: string; settings: Settings }): string | undefined {
  return ownerRefusal(terms, run.owner) ?? maskingRefusal(terms, run.settings.masked);
}

/** Why these agents are too much for the host, if they are. It counts their variables and the numbers of their data. */
export function sizeRefusal({ name, maxRunSize }: HostTerms, documents: readonly PartDocument[]): string | undefined {
  if (maxRunSize === undefined) return undefined;
  const size = documents.reduce((sum, part) => sum + sizeOfPart(part) + entriesOf(part), 0);
  if (size <= maxRunSize) return undefined;
  return `the run would put ${size} numbers on host ${name}, whose --max-run-size is ${maxRunSize}`;
}
