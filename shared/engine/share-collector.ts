import type { Plan } from "../problem/planning/plan.ts";
import { sharesAgree } from "../protocol/result.ts";
import type { Share } from "../protocol/share.ts";

const NEVER = Number.POSITIVE_INFINITY;
/** After a stop, agents end within 2 s. This is how long their shares are waited for. */
const STOP_GRACE_MS = 5000;
/** Agents that have all ended, but not at one point, get this long to start over by themselves. */
const DISAGREEMENT_MS = 5000;

/** The shares of one revision, and the rule for when it is over. The registry and the simulator both go by it. */
export class ShareCollector {
  readonly shares = new Map<string, Share>();
  readonly #plan: Plan;
  #hasFailure = false;
  #stoppedAt = NEVER;
  #endedAt = NEVER;

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  /** A share of another revision is ignored. */
  add(share: Share, revision: number = this.#plan.revision): void {
    if (revision !== this.#plan.revision) return;
    this.shares.set(share.agent, share);
    this.#hasFailure ||= share.status === "refused" || share.status === "failed";
  }

  /** Whether these shares are all that the result will get. `areIdle` says whether no agent is at work. */
  isComplete(now: number, isStopped: boolean, areIdle: () => boolean): boolean {
    if (isStopped) this.#stoppedAt = Math.min(this.#stoppedAt, now);
    if (this.#hasFailure || now - this.#stoppedAt > STOP_GRACE_MS) return true;
    if (this.shares.size < this.#plan.agents.length) return false;
    const shares = [...this.shares.values()];
    this.#endedAt = areIdle() ? Math.min(this.#endedAt, now) : NEVER;
    // Agents that were told to stop may have had to end apart.
    const allStopped = shares.every(({ status }) => ["limit", "cancelled", "disconnected"].includes(status));
    return allStopped || sharesAgree(this.#plan, shares) || now - this.#endedAt > DISAGREEMENT_MS;
  }
}
