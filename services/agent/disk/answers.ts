import { join } from "node:path";
import * as z from "zod";
import { valuesIn } from "../../../shared/problem/formulas/layout.ts";
import type { Plan } from "../../../shared/problem/plan.ts";
import { type Answer, answerSchema } from "../../../shared/protocol/api.ts";
import { dualsByName } from "../../../shared/protocol/result.ts";
import type { Share } from "../../../shared/protocol/share.ts";
import { messageOf } from "../../common/errors.ts";
import type { Log } from "../../common/service.ts";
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

  /** For feedback. The x of an infeasible or diverged revision is nothing to build on, so the one before it stays. */
  lastX(agent: string): number[] | undefined {
    return this.#lastX.get(agent);
  }

  record(run: string, { revision, agents }: Plan, shares: readonly Share[]): void {
    const layouts = new Map(shares.length > 0 ? agents.map(({ name, variables }) => [name, variables]) : []);
    for (const { point: _point, remarks: _remarks, certificate: _certificate, duals, ...share } of shares) {
      const layout = share.x.length > 0 ? layouts.get(share.agent) : undefined;
      this.#put({
        run,
        revision,
        ...share,
        ...(layout && { values: valuesIn(layout, share.x) }),
        duals: dualsByName(duals),
      });
      if (share.status === "solved" || share.status === "limit") this.#lastX.set(share.agent, share.x);
    }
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
    this.#byRun.set(answer.run, (this.#byRun.get(answer.run) ?? new Map()).set(answer.agent, answer));
    for (const run of this.#byRun.keys()) if (this.#byRun.size > KEPT_RUNS) this.#byRun.delete(run);
  }
}
