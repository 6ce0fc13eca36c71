// The answer to a host's own files, in their terms. No other service can work it out, since a case's view stays here.

import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import type { Views } from "../../shared/problem/models/catalogue.ts";
import type { Plan } from "../../shared/problem/planning/plan.ts";
import { assembleResult, type Result, sharesAgree } from "../../shared/protocol/result.ts";
import type { Share } from "../../shared/protocol/share.ts";
import { messageOf } from "../common/errors.ts";
import type { Log } from "../common/log.ts";
import type { AgentOptions } from "../common/options.ts";

/** Takes the shares of one revision as they come. Gives those that are to be recorded, with their result once it is whole. */
export type OwnResult = (fresh: readonly Share[]) => [shares: readonly Share[], result?: Result];

/** Shares of a point are held back until all agents here have one, so that nobody reads half an answer. */
export function ownResult(
  whole: Plan,
  documents: readonly PartDocument[],
  views: Views,
  { options, log }: { readonly options: AgentOptions; readonly log: Log },
): OwnResult {
  const names = new Set(documents.map(({ name }) => name));
  const plan = { ...whole, agents: whole.agents.filter(({ name }) => names.has(name)), totals: undefined };
  const latest = new Map<string, Share>();
  return (fresh) => {
    for (const share of fresh) latest.set(share.agent, share);
    const shares = [...latest.values()];
    if (fresh.every(({ point, status }) => !point || status === "refused" || status === "failed")) return [fresh];
    if (!sharesAgree(plan, shares)) return [fresh.filter(({ point }) => !point)];
    const { certificate: _, ...result } = assembleResult(plan, shares, views);
    try {
      options.onResult?.(result, views);
    } catch (error) {
      log.error({ cause: messageOf(error) }, "cannot write the answer; it is at /v1/answers");
    }
    return [shares, result];
  };
}
