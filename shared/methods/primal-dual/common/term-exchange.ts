import type { Term } from "../../../problem/parts/part.ts";
import { packTerm, unpackTerm } from "../../../problem/parts/term-note.ts";
import type { Dialogue, Network, Note } from "../../network.ts";

/** A term's JSON, and how many of the note's vectors are its own. */
type Parcel = readonly [data: unknown, vectors: number];

function pack(terms: readonly Term[]): Note {
  const notes = terms.map((term) => packTerm(term));
  const data = notes.map(({ data, vectors }): Parcel => [data, vectors.length]);
  return { data, vectors: notes.flatMap(({ vectors }) => vectors) };
}

function unpack(note: Note): Term[] {
  const vectors = [...note.vectors];
  return (note.data as Parcel[]).map(([data, count]) => unpackTerm({ data, vectors: vectors.splice(0, count) }));
}

/** Sends terms[j] to neighbour j, whole, and returns the terms that each sent here. */
export function* exchangeTerms(network: Network, terms: readonly (readonly Term[])[]): Dialogue<Term[][]> {
  return (yield* network.exchange(terms.map(pack))).map(unpack);
}
