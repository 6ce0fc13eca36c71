import type { AgentDetail } from "../../shared/protocol/api.ts";
import { lightened } from "../../shared/protocol/certificate.ts";
import type { HostReport, HostStatus } from "../../shared/protocol/host-api.ts";
import type { Progress, Share } from "../../shared/protocol/share.ts";
import { backoffMs, pause } from "../common/caller.ts";
import { messageOf, UnreachableError } from "../common/errors.ts";
import type { Log } from "../common/log.ts";
import { clock } from "./clock.ts";
import type { RegistryLink } from "./registry-link.ts";

export interface ReportPiece {
  readonly standing?: HostStatus;
  readonly progress?: readonly Progress[];
  readonly shares?: readonly Share[];
  readonly notices?: readonly string[];
  readonly details?: AgentDetail[];
}

type Subject = Pick<HostReport, "run" | "key" | "revision">;

const MOST_PROGRESS = 64;
/** With nothing to tell but counts, a host reports this often. That also brings a restarted registry up to date. */
const ROUTINE_MS = 1000;

const SETTING_UP: HostStatus = {
  ...{ ended: false, working: true, busyMs: 0 },
  ...{ messages: 0, bytes: 0, down: [], waits: [] },
};

/** Gets the news of one revision to the registry, one request at a time. Shares are sent until it acknowledges them. */
export class Reporter {
  standing: HostStatus = SETTING_UP;
  readonly #link: RegistryLink;
  readonly #subject: Subject;
  readonly #log: Log;
  readonly #closing = new AbortController();
  readonly #shares = new Map<string, Share>();
  #progress: Progress[] = [];
  #notices: string[] = [];
  #details: AgentDetail[] | undefined;
  #hasNews = false;
  #routineAt = 0;
  #sending: Promise<void> | undefined;

  constructor(link: RegistryLink, subject: Subject, log: Log) {
    this.#link = link;
    this.#subject = subject;
    this.#log = log;
  }

  add({ standing = this.standing, progress = [], shares = [], notices = [], details }: ReportPiece): void {
    const outline = ({ ended, down, waits, unreachable }: HostStatus): string =>
      `${ended} ${down.length} ${waits.length} ${unreachable?.length}`;
    const isChanged = outline(standing) !== outline(this.standing);
    this.standing = standing;
    this.#progress = [...this.#progress, ...progress].slice(-MOST_PROGRESS);
    this.#notices.push(...notices);
    this.#details = details ?? this.#details;
    for (const share of shares) this.#shares.set(share.agent, share);
    const hasItems = progress.length + shares.length + notices.length > 0 || details !== undefined;
    if (!hasItems && !isChanged && clock() < this.#routineAt) return;
    this.#hasNews = true;
    this.#sending ??= this.#send();
  }

  /** Resolves when nothing is left to send. */
  async sent(): Promise<void> {
    await this.#sending;
  }

  close(): void {
    this.#closing.abort();
  }

  async #send(): Promise<void> {
    // Lets the engines' slice finish before the request is built.
    await undefined;
    for (let failures = 0; this.#hasNews && !this.#closing.signal.aborted; ) {
      const [progress, notices, details] = [this.#progress, [...this.#notices], this.#details];
      const shares = [...this.#shares.values()];
      [this.#hasNews, this.#progress, this.#details, this.#routineAt] = [false, [], undefined, clock() + ROUTINE_MS];
      try {
        await this.#link.report({
          ...this.#subject,
          standing: this.standing,
          progress,
          shares: lightened(shares),
          notices,
          details,
        });
        for (const share of shares) if (this.#shares.get(share.agent) === share) this.#shares.delete(share.agent);
        this.#notices.splice(0, notices.length);
        failures = 0;
      } catch (error) {
        if (failures === 2 && !(error instanceof UnreachableError)) {
          this.#log.error({ ...this.#subject, cause: messageOf(error) }, "the registry refuses a report; still trying");
        }
        this.#hasNews = true;
        await pause(backoffMs(failures++), this.#closing.signal);
      }
    }
    this.#sending = undefined;
  }
}
