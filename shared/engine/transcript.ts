// On a slow network one dialogue can outlast the time between two restarts. So after a restart each agent writes down
// what it hears. Next time, all replay their transcripts as far as the shortest goes, and talk on from there. A dialogue
// is a function of what it hears, so that is exactly the dialogue that was cut short.
import type { Dialogue, Network, Note } from "../methods/network.ts";

export interface Transcript {
  /** Names the dialogue. Only transcripts of one and the same are replayed together. */
  id: number;
  entries: unknown[];
}

/** Of the search for the problem's scales, and of one check with all that its verdict needs. */
export type Transcripts = Readonly<Record<"scales" | "check", Transcript>>;

/** What a vector or an entry weighs beside its numbers. */
const OVERHEAD = 32;

function copyOf<Value>(value: Value): Value {
  if (ArrayBuffer.isView(value)) return (value as unknown as Float64Array).slice() as Value;
  if (Array.isArray(value)) return value.map(copyOf) as Value;
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)])) as Value;
}

function weightOf(value: unknown): number {
  if (typeof value !== "object" || value === null) return 1;
  if (ArrayBuffer.isView(value)) return OVERHEAD + value.byteLength / 8;
  return Object.values(value).reduce((sum: number, inner) => sum + weightOf(inner), OVERHEAD);
}

/** Empty ones by default. An entry never changes, so the lists alone are copied. */
export function snapshotOf(transcripts?: Transcripts): Transcripts {
  const copy = ({ id, entries }: Transcript = { id: 0, entries: [] }): Transcript => ({ id, entries: [...entries] });
  return { scales: copy(transcripts?.scales), check: copy(transcripts?.check) };
}

/** An agent's entries in a network maximum, from which `commonLength` follows. */
export function describeTranscript({ id, entries }: Transcript): number[] {
  return [id, -id, -entries.length];
}

export function commonLength([highestId, lowestId, shortest]: Float64Array): number {
  return highestId === -lowestId ? -shortest : 0;
}

/** A network that, between `open` and `close`, replays a transcript and then extends it. */
export class Transcriber implements Network {
  readonly resolution: number;
  readonly #network: Network;
  readonly #mostNumbers: number;
  #entries: unknown[] | undefined;
  #takesSums = false;
  #at = 0;
  #weight = 0;

  /** A transcript stops growing at `mostNumbers`. */
  constructor(network: Network, mostNumbers: number) {
    this.resolution = network.resolution;
    this.#network = network;
    this.#mostNumbers = mostNumbers;
  }

  /** All agents give the same `length`. Without `takesSums` it leaves out network sums, which a set-up log has. */
  open(transcript: Transcript, id: number, length: number, takesSums: boolean): void {
    if (length === 0) transcript.id = id;
    this.#entries = transcript.entries = transcript.entries.slice(0, length);
    [this.#takesSums, this.#at, this.#weight] = [takesSums, 0, weightOf(this.#entries)];
  }

  close(): void {
    this.#entries = undefined;
  }

  /** The next entry if there is one, or else the outcome of `live`. */
  *entry<Value>(live: () => Dialogue<Value>): Dialogue<Value> {
    const entries = this.#entries;
    if (entries && this.#at < entries.length) return copyOf(entries[this.#at++] as Value);
    // What `live` hears on its way is no entry.
    this.close();
    const value = yield* live();
    if (!entries) return value;
    this.#entries = entries;
    this.#weight += weightOf(value);
    if (this.#weight > this.#mostNumbers) this.close();
    else this.#at = entries.push(copyOf(value));
    return value;
  }

  exchange(notes: readonly Note[]): Dialogue<Note[]> {
    return this.entry(() => this.#network.exchange(notes));
  }

  reduce(own: Parameters<Network["reduce"]>[0]): ReturnType<Network["reduce"]> {
    return this.#takesSums ? this.entry(() => this.#network.reduce(own)) : this.#network.reduce(own);
  }

  broadcast(own: Float64Array): Dialogue<Float64Array> {
    return this.entry(() => this.#network.broadcast(own));
  }

  *sweep(...[climb, descend]: Parameters<Network["sweep"]>): Dialogue<void> {
    const network = this.#network;
    if (!this.#entries) return yield* network.sweep(climb, descend);
    let isLive = false;
    const heard = yield* this.entry(function* () {
      const notes = { children: [] as readonly Note[], answer: { vectors: [] } as Note, isRoot: false };
      isLive = true;
      yield* network.sweep(
        (children, isRoot) => {
          [notes.children, notes.isRoot] = [copyOf(children), isRoot];
          return climb(children, isRoot);
        },
        (answer, isRoot) => {
          notes.answer = copyOf(answer);
          return descend(answer, isRoot);
        },
      );
      return notes;
    });
    if (isLive) return;
    const own = climb(heard.children, heard.isRoot);
    descend(heard.isRoot ? own : heard.answer, heard.isRoot);
  }
}
