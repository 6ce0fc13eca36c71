import { randomBytes } from "node:crypto";
import { join } from "node:path";
import * as z from "zod";
import { type PartDocument, parsePart } from "../../../shared/problem/documents/part-document.ts";
import { type Update, updatePart } from "../../../shared/problem/documents/update.ts";
import { commonDataIn } from "../../../shared/problem/formulas/change.ts";
import { joinedViews, type Views } from "../../../shared/problem/models/catalogue.ts";
import { outlineOf } from "../../../shared/problem/planning/outline.ts";
import { own } from "../../../shared/problem/syntax/checking.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { faultAt } from "../../../shared/problem/syntax/wording.ts";
import type { HeldPart, Registration } from "../../../shared/protocol/host-api.ts";
import { messageOf, ServiceError } from "../../common/errors.ts";
import type { Log } from "../../common/log.ts";
import type { AgentOptions } from "../../common/options.ts";
import { checksum, readSealed, writeSealed } from "./sealed-file.ts";

const FORMAT = "proxmesh-parts";
const REMEMBERED_UPDATES = 100;
const TOLD_UPDATES = 10;

/** `origin` is the checksum of the part as it was given. `document` is absent until an update changes it. */
const storedSchema = z.array(
  z.object({ name: z.string(), origin: z.string(), edition: z.string(), document: z.unknown().optional() }),
);

const fileSchema = z.object({
  parts: storedSchema,
  updateIds: z.array(z.string()),
  prepared: z.object({ id: z.string(), parts: storedSchema }).optional(),
});

interface Entry {
  readonly origin: string;
  readonly edition: string;
  readonly document: PartDocument;
  readonly isUpdated: boolean;
  /** How to read the answer of its party. */
  readonly views?: Views;
}

export type Entries = ReadonlyMap<string, Entry>;

export interface PartsState {
  readonly entries: Entries;
  readonly updateIds: readonly string[];
  /** The parts that an update changes if the registry commits it. Only the registry's word ends this. */
  readonly prepared?: { readonly id: string; readonly entries: Entries };
}

export const heldOf = (entries: Entries): HeldPart[] =>
  [...entries.values()].map(({ document, edition }) => ({ outline: outlineOf(document), edition }));

const storedOf = (entries: Entries): z.infer<typeof storedSchema> =>
  [...entries].map(([name, { origin, edition, document, isUpdated }]) => ({
    ...{ name, origin, edition },
    document: isUpdated ? document : undefined,
  }));

/** Random, and not a hash, so that the registry cannot test a guess of the data against it. */
const newEdition = (): string => randomBytes(8).toString("hex");

/** The parts that this host alone holds, with the updates that they have had. */
export class PrivateParts {
  state: PartsState = { entries: new Map(), updateIds: [] };
  readonly #path: string | undefined;

  constructor(folder: string | undefined) {
    this.#path = folder && join(folder, "parts");
  }

  /** Reads the host's files, and takes them and its given parts in place of those before. Returns the parties' names. */
  async read(options: AgentOptions, log: Log): Promise<string[]> {
    const given = (options.parts ?? []).map((part) => parsePart(part));
    const own = options.files ? await (await import("../own-files.ts")).readOwnFiles(options, log) : [];
    const views = new Map(own.map(({ parts, views }) => [parts[0].name, views]));
    await this.load([...given, ...own.flatMap(({ parts }) => parts)], log, views);
    return [...new Set([...given, ...own].map(({ name }) => name))];
  }

  /** A checked part takes up its stored updates, unless it has been edited since: then the edited one counts. */
  async load(documents: readonly PartDocument[], log: Log, views?: Map<string, Views | undefined>): Promise<void> {
    if (documents.length === 0) return;
    const remedy = "Put back a backup, or delete it to start from the parts as given, without their updates";
    const stored = this.#path ? await readSealed(this.#path, FORMAT, fileSchema, remedy) : undefined;
    const earlier = new Map(stored?.parts.map((part) => [part.name, part]));
    const entries = new Map<string, Entry>();
    for (const given of documents) {
      if (entries.has(given.name)) throw new InputError(`two parts are both called ${given.name}`);
      const origin = this.#path ? checksum(JSON.stringify({ ...given, records: undefined })) : "";
      const before = earlier.get(given.name);
      const kept = before?.origin === origin ? before : undefined;
      if (before?.document && !kept) log.warn({ part: given.name }, "this part was edited, so its updates are dropped");
      const document = kept?.document ? parsePart(kept.document) : given;
      const edition = kept?.edition ?? newEdition();
      entries.set(given.name, {
        origin,
        edition,
        document,
        isUpdated: document !== given,
        views: views?.get(given.name),
      });
    }
    const coming = (stored?.prepared?.parts ?? [])
      .filter(({ name, origin }) => entries.get(name)?.origin === origin)
      .map(
        ({ name, document, ...rest }) => [name, { ...rest, document: parsePart(document), isUpdated: true }] as const,
      );
    const prepared = stored?.prepared && { id: stored.prepared.id, entries: new Map(coming) };
    const state = { entries, updateIds: stored?.updateIds ?? [], prepared };
    // A host on a full disk can still solve.
    await this.adopt(state).catch((error) => log.error({ cause: messageOf(error) }, "cannot save this host's parts"));
    this.state = state;
  }

  /** What the registry is told. */
  held(): Pick<Registration, "parts" | "updateIds" | "prepared"> {
    const { entries, updateIds, prepared } = this.state;
    return {
      parts: heldOf(entries),
      updateIds: updateIds.slice(-TOLD_UPDATES),
      prepared: prepared && { id: prepared.id, parts: heldOf(prepared.entries) },
    };
  }

  /** Undefined unless the part is here in just that edition. */
  document(name: string, edition: string): PartDocument | undefined {
    const entry = this.state.entries.get(name);
    return entry?.edition === edition ? entry.document : undefined;
  }

  /** Of a run that has these parts. */
  viewsOf(documents: readonly PartDocument[]): Views {
    return joinedViews(documents.map(({ name }) => this.state.entries.get(name)?.views));
  }

  /** By part, the names of the update's common data that it takes. `among` keeps out the parts of other problems. */
  takers({ data, agents }: Update, among: ReadonlySet<string> | undefined): Map<string, string[]> {
    const taken = [...this.state.entries].map(
      ([name, { document }]) => [name, commonDataIn(document, data, own(agents, name))] as const,
    );
    return new Map(taken.filter(([name, keys]) => keys.length > 0 && (among?.has(name) ?? true)));
  }

  /** The parts here that an update is about. Throws an InputError if it is about another's, or has nothing for any. */
  concerned(update: Update, among?: ReadonlySet<string>): string[] {
    const { agents = {}, data, links, join, leave } = update;
    const { entries } = this.state;
    if (join || leave) throw faultAt([join ? "join" : "leave"], "goes to the registry: use proxmesh update");
    const foreign = Object.keys(agents).find((name) => !entries.has(name));
    if (foreign !== undefined) throw faultAt(["agents", foreign], "this host holds no private part of that name");
    const ends = [...(links?.add ?? []), ...(links?.remove ?? [])].flat().filter((name) => entries.has(name));
    const names = [...new Set([...Object.keys(agents), ...ends, ...this.takers(update, among).keys()])];
    if (names.length === 0 && !data) throw new InputError("the update changes no part that this host holds");
    return names;
  }

  /** These parts as an update would leave them. Throws an InputError if it does not fit one. */
  changed(update: Update, names: readonly string[], lastX: (agent: string) => number[] | undefined): Entries {
    return new Map(
      names.map((name) => {
        const { origin, document, views } = this.state.entries.get(name) as Entry;
        if (document.records) throw faultAt(["agents", name], "is a site in a study, which takes no updates");
        return [
          name,
          { origin, views, edition: newEdition(), document: updatePart(document, update, { lastX }), isUpdated: true },
        ];
      }),
    );
  }

  /** The state with those parts in place, which is not yet adopted. */
  after(changed: Entries, id: string | undefined): PartsState {
    const { entries, updateIds } = this.state;
    return {
      entries: new Map([...entries, ...changed]),
      updateIds: [...updateIds, ...(id ? [id] : [])].slice(-REMEMBERED_UPDATES),
    };
  }

  /**
   * Applies the prepared update if it is the `committed` one, and else drops it. The disk may refuse: it has the update
   * as prepared, and after a restart the registry tells its fate again.
   */
  async settle(committed: string | undefined): Promise<void> {
    const { prepared, ...rest } = this.state;
    this.state = prepared && prepared.id === committed ? this.after(prepared.entries, committed) : rest;
    await this.adopt(this.state).catch(() => {});
  }

  /** On disk first: if that fails, nothing has changed. */
  async adopt(state: PartsState): Promise<void> {
    const { entries, updateIds } = state;
    const prepared = state.prepared && { id: state.prepared.id, parts: storedOf(state.prepared.entries) };
    if (this.#path) {
      await writeSealed(this.#path, FORMAT, { parts: storedOf(entries), updateIds, prepared }).catch((error) => {
        throw new ServiceError(507, `the host cannot save its parts, so nothing was changed: ${messageOf(error)}`);
      });
    }
    this.state = state;
  }
}
