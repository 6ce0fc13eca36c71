// Where a run's data are: in a problem that the registry holds, or in parts that only the hosts hold.

import { type PartDocument, splitProblem } from "../../../shared/problem/documents/part-document.ts";
import type { Problem } from "../../../shared/problem/documents/schema.ts";
import { viewsIn } from "../../../shared/problem/models/catalogue.ts";
import type { Assignment } from "../../../shared/protocol/host-api.ts";
import type { HostDirectory } from "../host-directory.ts";
import type { Layout, RunRecord, Views } from "../storage/records.ts";
import { agentsOn, slotsOf } from "./layout-index.ts";

export interface HeldProblem {
  readonly problem: Problem;
  readonly documents: readonly PartDocument[];
  readonly byName: ReadonlyMap<string, PartDocument>;
}

export function holdProblem(problem: Problem, { settings }: RunRecord): HeldProblem {
  const documents = splitProblem(problem, settings.seed);
  return { problem, documents, byName: new Map(documents.map((document) => [document.name, document])) };
}

export function viewsOf(held: HeldProblem | undefined, layout: Layout | undefined, directory: HostDirectory): Views {
  if (held) return viewsIn(held.problem);
  return {
    ...viewsIn(layout?.plan ?? {}),
    display: directory.parts().get(layout?.plan.agents[0].name ?? "")?.outline.display,
  };
}

/** One host's share of the data: its parts, or the editions of those that it has itself. */
export function dataFor(
  host: string,
  layout: Layout,
  held: HeldProblem | undefined,
): Pick<Assignment, "parts" | "editions"> {
  if (held) return { parts: agentsOn(layout, [host]).map((name) => held.byName.get(name)) };
  return {
    editions: slotsOf(layout)
      .get(host)
      ?.agents.map((agent) => layout.editions?.[agent] ?? ""),
  };
}
