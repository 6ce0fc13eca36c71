import { addMultiple } from "../linalg/dense.ts";
import { Halt } from "../methods/method.ts";
import type { Dialogue, Network, Note, Totals } from "../methods/network.ts";
import type { Control } from "../protocol/frame.ts";
import type { Link as FullLink } from "./link.ts";

/** All that the tree needs of a link. */
type Link = Pick<FullLink, "inbox" | "sendControl"> & { readonly port: { readonly peer: number } };

/** Stands for an infinite number, which no frame may carry. */
export const HUGE = 1e300;
/** Stands for NaN, in a frame only: its reader gets NaN again, so that it fails whatever test it reaches. */
const UNDEFINED = Number.MAX_VALUE;

const clamp = (value: number): number => Math.min(Math.max(value, -HUGE), HUGE);

function isWithinRange(vector: Float64Array): boolean {
  for (let k = 0; k < vector.length; k++) if (!(Math.abs(vector[k]) <= HUGE)) return false;
  return true;
}

const encoded = (vector: Float64Array): Float64Array =>
  isWithinRange(vector) ? vector : vector.map((value) => (Number.isNaN(value) ? UNDEFINED : clamp(value)));

const decoded = (vector: Float64Array): Float64Array =>
  vector.includes(UNDEFINED) ? vector.map((value) => (value === UNDEFINED ? Number.NaN : value)) : vector;

/** A number that is added to an infinite one leaves it so, and opposite ones have no sum. */
function infiniteSum(a: number, b: number): number {
  const [first, second] = [a, b].map((value) => (Math.abs(value) === HUGE ? value * Infinity : value));
  return clamp(first + second);
}

/** sum += theirs, and `error` takes what that rounds away. */
function addCarefully(theirs: Float64Array, theirError: Float64Array, sum: Float64Array, error: Float64Array): void {
  addMultiple(1, theirError, error);
  for (let k = 0; k < sum.length; k++) {
    const total = sum[k] + theirs[k];
    const added = total - sum[k];
    if (Math.max(Math.abs(sum[k]), Math.abs(theirs[k]), Math.abs(total)) < HUGE) {
      error[k] += sum[k] - (total - added) + (theirs[k] - added);
      sum[k] = total;
    } else [sum[k], error[k]] = [infiniteSum(sum[k], theirs[k]), 0];
  }
}

function clamped(values: ArrayLike<number> = []): Float64Array {
  const vector = new Float64Array(values);
  return isWithinRange(vector) ? vector : vector.map(clamp);
}

/** Rises whenever set-up or the checks send other messages. The first dialect left it out of its greeting. */
const DIALECT = 3;
const EXPLORE: Control = { type: "explore", vectors: [] };
const ADOPT: Control = { type: "adopt", vectors: [] };

type Operation = keyof Network;

/** Agents that do not make the same calls would otherwise read each other's numbers as something else. */
function misfit(operation: Operation, what: string): Error {
  return new Error(`${operation} got ${what}. All agents must make the same network calls in the same order.`);
}

function requireLengths(operation: Operation, { vectors }: Note, lengths: readonly number[]): void {
  if (vectors.length === lengths.length && vectors.every(({ length }, k) => length === lengths[k])) return;
  const theirs = vectors.map(({ length }) => length);
  throw misfit(operation, `vectors of lengths [${theirs.join(", ")}], where its own have [${lengths.join(", ")}]`);
}

interface Branches {
  parent: Link | undefined;
  children: Link[];
}

/** One agent's end of the `Network`: exchanges with its neighbours, and sums over a tree. */
export class SpanningTree implements Network {
  readonly resolution = 0;
  /** The neighbours' links, followed by any that only carry the tree between separate pieces of the problem. */
  readonly #links: readonly Link[];
  readonly #neighbours: readonly Link[];
  /** The tree that has grown from the first agent, and the one for sums. */
  readonly #grown: Branches = { parent: undefined, children: [] };
  #summing = this.#grown;
  /** The link on which a dialogue is waiting, if it is one in particular. */
  awaited: Link | undefined;

  constructor(links: readonly Link[], neighbours: number) {
    this.#links = links;
    this.#neighbours = links.slice(0, neighbours);
  }

  /** The first message on every link. It spreads a new generation, and brings each neighbour's vector. */
  *greet(vectors: readonly Float64Array[]): Dialogue<Float64Array[]> {
    for (const [j, link] of this.#links.entries())
      link.sendControl({ type: "hello", vectors: vectors.slice(j, j + 1), data: DIALECT });
    const heard: Float64Array[] = [];
    for (const link of this.#links) {
      const { vectors: theirs, data } = yield* this.#take(link);
      if (data !== DIALECT)
        throw new Halt(
          "refused",
          "the hosts of this run have releases that check an answer differently. Give them one release",
        );
      heard.push(...theirs);
    }
    return heard;
  }

  /** Each agent adopts the neighbour that it hears from first, so the tree needs no more than a connected network. */
  *grow(isRoot: boolean): Dialogue<void> {
    const grown = this.#grown;
    while (!isRoot && !grown.parent) {
      grown.parent = this.#links.find((link) => link.inbox.length > 0);
      if (!grown.parent) yield;
    }
    for (const link of this.#links) link.sendControl(link === grown.parent ? ADOPT : EXPLORE);
    for (const link of this.#links) if ((yield* this.#take(link)).type === "adopt") grown.children.push(link);
  }

  /** From now on sums take this tree, whose shape, and so whose rounding, owes nothing to timing. All links must be up. */
  follow(parents: ArrayLike<number>, agent: number): void {
    this.#summing = {
      parent: this.#links.find(({ port }) => port.peer === parents[agent]),
      children: this.#links.filter(({ port }) => parents[port.peer] === agent),
    };
  }

  *exchange(notes: readonly Note[]): Dialogue<Note[]> {
    if (notes.length !== this.#neighbours.length) {
      throw new Error(
        `exchange needs a note for each of ${this.#neighbours.length} neighbours, and got ${notes.length}`,
      );
    }
    for (const [j, link] of this.#neighbours.entries()) send(link, "note", notes[j]);
    const heard: Note[] = [];
    for (const link of this.#neighbours) heard.push(yield* this.#expect(link, "note", "exchange"));
    return heard;
  }

  /** Sums carry their rounding errors along, so that a total does not depend on the shape of the tree. */
  *reduce(own: { sum?: ArrayLike<number>; max?: ArrayLike<number> }): Dialogue<Totals> {
    const { parent, children } = this.#summing;
    const sum = clamped(own.sum);
    // A leaf has made no errors, and sends none.
    const error = new Float64Array(parent && children.length === 0 ? 0 : sum.length);
    const max = clamped(own.max);
    for (const child of children) {
      const note = yield* this.#expect(child, "up", "reduce");
      if (note.vectors[0]?.length !== sum.length || note.vectors[2]?.length !== max.length) {
        requireLengths("reduce", { vectors: note.vectors.filter((_, k) => k !== 1) }, [sum.length, max.length]);
      }
      const [theirSum, theirError, theirMax] = note.vectors;
      addCarefully(theirSum, theirError, sum, error);
      for (let k = 0; k < max.length; k++) max[k] = Math.max(max[k], theirMax[k]);
    }
    if (parent) send(parent, "up", { vectors: [sum, error, max] });
    else for (let k = 0; k < sum.length; k++) sum[k] = clamp(sum[k] + error[k]);
    const totals = yield* this.#descend(this.#summing, "reduce", [sum, max]);
    return { sum: totals[0].slice(), max: totals[1].slice() };
  }

  /** A sum in another arithmetic. `add` takes a child's vector into `own`, and all get what the root's `finish` gives. */
  *fold(own: Float64Array, add: (theirs: Float64Array) => void, finish: () => Float64Array): Dialogue<Float64Array> {
    const { parent, children } = this.#summing;
    for (const child of children) {
      const note = yield* this.#expect(child, "up", "reduce");
      requireLengths("reduce", note, [own.length]);
      add(note.vectors[0]);
    }
    parent?.sendControl({ type: "up", vectors: [own] });
    return (yield* this.#descend(this.#summing, "reduce", [parent ? new Float64Array(0) : finish()]))[0];
  }

  *broadcast(own: Float64Array): Dialogue<Float64Array> {
    const vectors = [this.#grown.parent ? own : own.map(clamp)];
    return (yield* this.#descend(this.#grown, "broadcast", vectors))[0].slice();
  }

  *sweep(
    climb: (children: readonly Note[], isRoot: boolean) => Note,
    descend: (answer: Note, isRoot: boolean) => readonly Note[],
  ): Dialogue<void> {
    const { parent, children } = this.#summing;
    const heard: Note[] = [];
    for (const child of children) heard.push(yield* this.#expect(child, "climb", "sweep"));
    const own = climb(heard, !parent);
    if (parent) send(parent, "climb", own);
    // The root must decide on the numbers that the others will get.
    const answer = parent
      ? yield* this.#expect(parent, "descend", "sweep")
      : { ...own, vectors: own.vectors.map((vector) => decoded(encoded(vector))) };
    const answers = descend(answer, !parent);
    for (const [j, child] of children.entries()) send(child, "descend", answers[j]);
  }

  /** Hands the root's vectors down. Of the others' only the number counts, and for sums their lengths. */
  *#descend(
    { parent, children }: Branches,
    operation: Operation,
    own: readonly Float64Array[],
  ): Dialogue<readonly Float64Array[]> {
    const control: Control = parent ? yield* this.#expect(parent, "down", operation) : { type: "down", vectors: own };
    // An agent may pass an empty vector to `broadcast`, since its own is not read.
    if (control.vectors.length !== own.length || own[0].length > 0) {
      requireLengths(
        operation,
        control,
        own.map(({ length }) => length),
      );
    }
    const down: Control = { type: "down", vectors: children.length > 0 ? control.vectors.map(encoded) : [] };
    for (const child of children) child.sendControl(down);
    return control.vectors;
  }

  *#expect(link: Link, type: Control["type"], operation: Operation): Dialogue<Control> {
    const control = link.inbox.shift() ?? (yield* this.#take(link));
    if (control.type === type) return { ...control, vectors: control.vectors.map(decoded) };
    const callers: Partial<Record<Control["type"], string>> = {
      note: "exchange",
      up: "reduce",
      down: "reduce or broadcast",
    };
    throw misfit(operation, `a message of ${callers[control.type] ?? "sweep"}`);
  }

  *#take(link: Link): Dialogue<Control> {
    this.awaited = link;
    let control = link.inbox.shift();
    for (; !control; control = link.inbox.shift()) yield;
    this.awaited = undefined;
    return control;
  }
}

function send(link: Link, type: Control["type"], { vectors, data }: Note): void {
  link.sendControl({ type, vectors: vectors.map(encoded), data });
}
