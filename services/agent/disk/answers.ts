import { EventEmitter, once } from "node:events";
import { join } from "node:path";
import * as z from "zod";
import { valuesIn } from "../../../shared/problem/formulas/layout.ts";
import type { Plan } from "../../../shared/problem/planning/plan.ts";
import { own } from "../../../shared/problem/syntax/checking.ts";
import { type Answer, answerSchema } from "../../../shared/protocol/api.ts";
import { dualsByName, type Result } from "../../../shared/protocol/result.ts";
import type { Share } from "../../../shared/protocol/share.ts";
import { messageOf } from "../../common/errors.ts";
import type { Log } from "../../common/log.ts";
import { readSealed, writeSealed } from "./sealed-file.ts";

const FORMAT = "proxmesh-answers";
const KEPT_RUNS = 20;

const fileSchema = z.object({
  answers: z.array(answerSchema),
  lastX: z.array(z.tuple([z.string(), z.array(z.number())])),
});

/** The latest answers of this host's agents, in the runs whose parts or vectors stay here. */
export class Answers {
  readonly #byRun = new Map<string, Map<string, Answer>>();
  #lastX = new Map<string, number[]>();
  readonly #path: string | undefined;
  readonly #log: Log;
  #saving: Promise<void> = Promise.resolve();
  #isSaveQueued = false;
  #latestAt = 0;
  readonly #news = new EventEmitter().setMaxListeners(0);
  #isClosed = false;

  constructor(folder: string | undefined, log: Log) {
    this.#path = folder && join(folder, "answers");
    this.#log = log;
  }

  async load(): Promise<void> {
    if (!this.#path) return;
    const remedy = "Put back a backup, or delete it to start without the answers of earlier runs";
    const stored = await readSealed(this.#path, FORMAT, fileSchema, remedy);
    for (const answer of stored?.answers ?? []) this.#put(answer);
    this.#lastX = new Map(stored?.lastX);
  }

  /** Oldest run first. */
  list(run?: string): Answer[] {
    return [...this.#byRun].flatMap(([id, answers]) => (run === undefined || id === run ? [...answers.values()] : []));
  }

  /** Those later than `after`, as soon as there is one. None if the time runs out or the host stops. */
  async next(run: string | undefined, after: number | undefined, waitMs: number): Promise<Answer[]> {
    const [since, patience] = [after ?? this.#latestAt, new AbortController()];
    const [timer, { signal }] = [setTimeout(() => patience.abort(), waitMs), patience];
    const later = (): Answer[] => this.list(run).filter(({ at = 0 }) => at > since);
    while (later().length === 0 && !signal.aborted && !this.#isClosed)
      await once(this.#news, "news", { signal }).catch(() => {});
    clearTimeout(timer);
    return later();
  }

  stopWaiting(): void {
    this.#isClosed = true;
    this.#news.emit("news");
  }

  /** For feedback. The x of an infeasible or diverged revision is nothing to build on, so the one before it stays. */
  lastX(agent: string): number[] | undefined {
    return this.#lastX.get(agent);
  }

  /** `result` is of these shares, where they answer parties' own files. A party's first agent gets its piece of it. */
  record(run: string, { revision, agents }: Plan, shares: readonly Share[], result?: Result): void {
    const at = Math.max(Date.now(), this.#latestAt + 1);
    const firsts = new Map(result ? agents.toReversed().map(({ name, party }) => [party?.name, name]) : []);
    const parties = new Map([...firsts].map(([party, agent]) => [agent, party]));
    const layouts = new Map(shares.length > 0 ? agents.map(({ name, variables }) => [name, variables]) : []);
    for (const { point: _point, remarks: _remarks, certificate: _certificate, duals, ...share } of shares) {
      const layout = share.x.length > 0 ? layouts.get(share.agent) : undefined;
      const party = parties.get(share.agent);
      const { grids, programs, ties, conflict, ray } = result ?? {};
      this.#put({
        ...{ run, revision, at },
        ...(party && { party, grid: own(grids, party), program: own(programs, party), ties, conflict, ray }),
        ...share,
        ...(layout && { values: valuesIn(layout, share.x) }),
        duals: dualsByName(duals),
      });
      if (share.status === "solved" || share.status === "limit") this.#lastX.set(share.agent, share.x);
    }
    if (shares.length > 0) this.#news.emit("news");
    const path = this.#path;
    if (!path || shares.length === 0 || this.#isSaveQueued) return;
    this.#isSaveQueued = true;
    this.#saving = this.#saving.then(() => {
      this.#isSaveQueued = false;
      return writeSealed(path, FORMAT, { answers: this.list(), lastX: [...this.#lastX] }).catch((error) =>
        this.#log.error({ cause: messageOf(error) }, "cannot save the answers"),
      );
    });
  }

  saved(): Promise<void> {
    return this.#saving;
  }

  #put(answer: Answer): void {
    this.#latestAt = Math.max(this.#latestAt, answer.at ?? 0);
    this.#byRun.set(answer.run, (this.#byRun.get(answer.run) ?? new Map()).set(answer.agent, answer));
    for (const run of this.#byRun.keys()) if (this.#byRun.size > KEPT_RUNS) this.#byRun.delete(run);
  }
}
