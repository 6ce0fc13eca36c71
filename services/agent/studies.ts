// A site's say in studies: which it answers, and its log of what was asked, what was refused and what left.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { digestOf, readStudyFile } from "../../formats/models/study/file.ts";
import { partOf, readRecords } from "../../formats/models/study/records.ts";
import { type Frame, openFrame } from "../../formats/models/table/frame.ts";
import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import { parseStudy, type Study, sitesOf } from "../../shared/problem/statistics/study/definition.ts";
import { figuresSchema, type Records } from "../../shared/problem/statistics/study/view.ts";
import { conforming, nameSchema } from "../../shared/problem/syntax/checking.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import { folded } from "../../shared/problem/syntax/wording.ts";
import { NETWORK } from "../../shared/protocol/api.ts";
import type { Share } from "../../shared/protocol/share.ts";
import { messageOf } from "../common/errors.ts";
import type { Log } from "../common/log.ts";
import type { AgentOptions } from "../common/options.ts";

const LOG_VERSION = 1;
const LEAST_ROWS = 10;
const orderSchema = z.object({ study: z.unknown(), problem: nameSchema });

/** One line of the log, but for its time. */
interface Entry {
  readonly event: "approved" | "asked" | "refused" | "joined" | "ended";
  readonly who?: string;
  readonly [more: string]: unknown;
}

const titleOf = (study: Study): object => ({ study: study.name, digest: digestOf(study) });

export class SiteStudies {
  readonly name: string;
  readonly #table: string;
  readonly #options: AgentOptions;
  readonly #log: Log;
  /** By digest, the rows of each approved study, unless the table does not suit it. */
  readonly #approved = new Map<string, Records | undefined>();

  constructor(name: string, table: string, options: AgentOptions, log: Log) {
    [this.name, this.#table, this.#options, this.#log] = [name, table, options, log];
  }

  /** Reads the table against each approved study. */
  async open(): Promise<void> {
    const { approve = [], minCell = 0 } = this.#options;
    const studies = approve.map(readStudyFile);
    const frame = studies.length > 0 ? await this.#frame() : undefined;
    const earlier: { path: string; lines: Set<number>; least: number }[] = [];
    for (const [k, study] of studies.entries()) {
      const path = approve[k];
      if (!sitesOf(study).includes(this.name))
        throw new InputError(`${path}: ${this.name} is not among its sites; give this site's name with --name`);
      const [records, lines] = this.#read(study, frame as Frame) ?? [];
      this.#approved.set(digestOf(study), records);
      this.#record({ event: "approved", ...titleOf(study), ready: records !== undefined });
      if (!lines) continue;
      const least = Math.max(study.minCell, minCell);
      for (const other of earlier) {
        const rows = lines.length + other.lines.size - 2 * lines.filter((line) => other.lines.has(line)).length;
        if (rows === 0 || rows >= Math.max(least, other.least)) continue;
        const warning =
          "two approved studies use rows that differ by fewer than minCell, which their results together may disclose";
        this.#log.warn({ studies: [other.path, path], rows }, warning);
      }
      if (studies.length > 1) earlier.push({ path, lines: new Set(lines), least });
    }
  }

  get isRestricted(): boolean {
    return this.#approved.size > 0;
  }

  refuseOther(who: string | undefined, what: string): never {
    this.#refuse({ who, what }, `answers only the studies that it has approved, and has refused a ${what}`);
  }

  /** `who` is absent when the site takes its last order up again. */
  async part(order: unknown, who?: string): Promise<PartDocument> {
    const { study: written, problem } = conforming(orderSchema, order);
    const study = parseStudy(written);
    const [digest, asked] = [digestOf(study), { who, what: "study", ...titleOf(study) }];
    if (who !== undefined) this.#record({ event: "asked", ...asked, definition: study });
    const isOpen = !this.isRestricted;
    if (!isOpen && !this.#approved.has(digest))
      this.#refuse(asked, `has not approved this study, whose digest is ${digest}`);
    if (!sitesOf(study).includes(this.name)) this.#refuse(asked, "is not among the study's sites");
    const records = isOpen ? this.#read(study, await this.#frame())?.[0] : this.#approved.get(digest);
    if (!records) this.#refuse(asked, "is not ready for this study; its operator's log has the cause");
    return partOf(records, this.name, problem);
  }

  /** Why the site does not join a run, if it does not. Nothing is sent unless the log has taken its line. */
  refusal(
    run: string,
    owner: string | undefined,
    documents: readonly PartDocument[],
    cause: string | undefined,
  ): string | undefined {
    const view = documents.length === 1 ? documents[0].records?.view : undefined;
    const who = owner ?? NETWORK;
    const asked = { who, what: "run", run, ...(view && titleOf(view.definition)) };
    try {
      if (cause) this.#record({ event: "refused", ...asked, cause });
      else if (view) this.#record({ event: "joined", ...asked, masked: view.definition.masked });
      else if (this.isRestricted) this.refuseOther(who, "run");
      return cause;
    } catch (error) {
      return messageOf(error);
    }
  }

  ended(run: string, { status, message, figures }: Share): void {
    const sums = figuresSchema.safeParse(figures).data?.sent;
    if (!sums) return;
    try {
      this.#record({ event: status === "refused" ? status : "ended", run, status, cause: message, sums });
    } catch {
      // The operator has been told, and the next study will be refused.
    }
  }

  async #frame(): Promise<Frame> {
    const { offer } = this.#options;
    const frame = await openFrame(this.#table, { ...this.#options, note: (message) => this.#log.warn(message) });
    const isOffered = (name: string): boolean => offer?.some((each) => folded(each) === folded(name)) ?? true;
    return {
      names: frame.names.filter(isOffered),
      read(wanted, na) {
        const withheld = wanted.find(({ name }) => !isOffered(name));
        if (withheld) throw new InputError(`the study needs ${withheld.name}, which --offer leaves out`);
        return frame.read(wanted, na);
      },
    };
  }

  /** A fault quotes cells, so only the operator hears of it. */
  #read(study: Study, frame: Frame): ReturnType<typeof readRecords> | undefined {
    const { approve, minCell, minRows = approve?.length ? 0 : LEAST_ROWS } = this.#options;
    try {
      const read = readRecords(study, { name: this.name, path: this.#table, frame, minCell });
      if (read[1].length >= minRows) return read;
      throw new InputError(`it would use ${read[1].length} rows, and --min-rows is ${minRows}`);
    } catch (error) {
      this.#log.error({ ...titleOf(study), cause: messageOf(error) }, "this site's table is not ready for a study");
      return undefined;
    }
  }

  #refuse(asked: object, cause: string): never {
    this.#record({ event: "refused", ...asked, cause });
    throw new InputError(`site ${this.name} ${cause}`);
  }

  #record(entry: Entry): void {
    const { data } = this.#options;
    this.#log.info(entry, `studies: ${entry.event}`);
    const line = JSON.stringify({ version: LOG_VERSION, at: new Date().toISOString(), ...entry });
    try {
      if (data !== undefined) appendFileSync(join(data, "studies.log"), `${line}\n`, { mode: 0o600, flush: true });
    } catch (error) {
      this.#log.error({ cause: messageOf(error) }, "cannot write studies.log, so no study is answered");
      throw new InputError(`site ${this.name} cannot write its log, and answers nothing without it`);
    }
  }
}
