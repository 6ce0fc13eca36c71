import type { RegistryClient } from "../services/common/registry-client.ts";
import { inTerms, type Update } from "../shared/problem/documents/update.ts";
import { modelAnswers, type Views } from "../shared/problem/models/catalogue.ts";
import { own } from "../shared/problem/syntax/checking.ts";
import type { Run } from "../shared/protocol/api.ts";
import type { Result } from "../shared/protocol/result.ts";
import type { RunControl } from "./options.ts";
import { play } from "./play.ts";

/** How long a cancelled run has to give its best point. Agents that cannot agree on one give up well before. */
const CANCEL_GRACE_MS = 20_000;

export interface Following extends RunControl {
  /** Stops following and leaves the run as it is. The promise rejects with the signal's reason. */
  readonly abandon?: AbortSignal;
  /** For private parts, of which the registry knows too little: the views of the problem that they were cut from. */
  readonly views?: Views;
  onChange?(run: Run): void;
}

export function whenAborted(signal: AbortSignal | undefined, action: () => void): () => void {
  if (signal?.aborted) action();
  else signal?.addEventListener("abort", action, { once: true });
  return () => signal?.removeEventListener("abort", action);
}

/**
 * Names every term of a model that changes, and not only those that differ. An earlier player may have left the hosts' parts at
 * any point of its scenario.
 */
function inFull({ update, whole }: ReturnType<typeof inTerms>): Update {
  if (!whole) return update;
  const agents = [...whole()].map(([name, { cost, constraints }]) => [
    name,
    { ...own(update.agents, name), cost, constraints },
  ]);
  return { ...update, agents: Object.fromEntries(agents) };
}

/** Follows a submitted run to its result, and plays the scenario on it. `signal` cancels the run. */
export async function follow(client: RegistryClient, id: string, following: Following): Promise<Result> {
  const [calls, ending] = [new AbortController(), new AbortController()];
  const { signal } = calls;
  let { views } = following;
  let deadline: NodeJS.Timeout | undefined;
  let cancelling: Promise<unknown> | undefined;
  const forget = [
    whenAborted(following.abandon, () => {
      calls.abort(following.abandon?.reason);
      ending.abort();
    }),
    whenAborted(following.signal, () => {
      const silence = new Error(`${client.url} did not confirm that run ${id} is cancelled`);
      deadline = setTimeout(() => calls.abort(silence), CANCEL_GRACE_MS);
      // A run that has just ended cannot be cancelled, and its result is on the way.
      cancelling = client.cancel(id, { signal }).catch(() => {});
      ending.abort();
    }),
  ];

  function onChange(run: Run): void {
    following.onChange?.(run);
    if (run.waitingFor) following.onNotice?.(run.waitingFor);
    else if (run.progress && run.state === "running") following.onProgress?.(run.progress);
  }

  async function answer(revision?: number): Promise<Result> {
    const result = await client.wait(id, { signal, revision, onChange });
    return { ...result, ...(views && modelAnswers(views, new Map(Object.entries(result.agents)))) };
  }

  try {
    const result = await play(
      {
        realTime: true,
        current: () => answer(),
        async revise({ update, label }) {
          const expanded = views && inTerms(update, views);
          const revision = await client
            .update(id, expanded ? inFull(expanded) : update, { signal, label: label?.slice(0, 200) })
            .catch((error: unknown) => {
              // The cancellation came first and closed the run.
              if (!cancelling) throw error;
              return undefined;
            });
          if (revision !== undefined) views = expanded?.views;
          return answer(revision);
        },
      },
      { ...following, signal: ending.signal },
    );
    await cancelling;
    signal.throwIfAborted();
    return result;
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    clearTimeout(deadline);
    for (const stopListening of forget) stopListening();
  }
}
