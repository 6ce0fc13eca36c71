// How the parts of parties' own files fit together. None knows more of the others than the ties.
import { type Entry, fromEntries, toEntries } from "../../linalg/sparse.ts";
import { own } from "../syntax/checking.ts";
import { InputError } from "../syntax/input-error.ts";
import { piecesOf } from "../syntax/links.ts";
import { BORROWED, type PartyKeys, referenceOf, type Tie } from "../syntax/party.ts";
import { suggestion } from "../syntax/wording.ts";
import type { Part, Term } from "./part.ts";
import type { Roster } from "./roster.ts";

type Members = readonly { readonly name: string; readonly party?: PartyKeys }[];

/** A table of ties may spell an area in any case. */
export const namesOfParty = ({ name }: PartyKeys): string[] => [name, name.toLowerCase()];

/** By each name of a party, its ties by theirs. */
function tiesByParty(members: Members): Map<string, Map<string, Tie>> {
  const byParty = new Map<string, Map<string, Tie>>(members.map(({ name }) => [name, new Map()]));
  for (const { party } of members) {
    const ties = new Map(party?.ties?.map((tie) => [tie.name, tie]));
    for (const name of party ? namesOfParty(party) : []) if (!byParty.get(name)?.size) byParty.set(name, ties);
  }
  return byParty;
}

/** Throws an InputError if two parties differ on a tie. Unless `isWhole`, those that are absent may still come. */
export function requireAgreed(members: Members, isWhole: boolean): void {
  if (!members.some(({ party }) => party)) return;
  const byParty = tiesByParty(members);
  for (const { name, ties = [] } of members.flatMap(({ party }) => party ?? [])) {
    for (const [tie, other] of ties.flatMap((each) => each.parties.map((party) => [each, party] as const))) {
      if (!byParty.has(other) && !isWhole) continue;
      if (!byParty.has(other))
        throw new InputError(
          `the tie ${tie.name} names ${other}, which has no file here${suggestion(other, byParty.keys())}`,
        );
      const theirs = byParty.get(other)?.get(tie.name);
      if (!theirs) throw new InputError(`${name} has the tie ${tie.name}, and ${other} does not; give both the same`);
      const key = Object.keys(tie.terms).find((each) => tie.terms[each] !== theirs.terms[each]);
      if (key === undefined) continue;
      const how = `${name} has ${key} ${tie.terms[key]}, and ${other} has ${theirs.terms[key]}`;
      throw new InputError(`${name} and ${other} disagree on the tie ${tie.name}: ${how}`);
    }
  }
}

/** By party, the references that it loses. Of islands that ties join, one of the area that most name first keeps its own. */
function lostReferences(parties: readonly PartyKeys[]): Map<string, string[]> {
  const votes = ({ name }: PartyKeys): number =>
    parties.filter(({ firstNamed }) => firstNamed === name.toLowerCase()).length;
  const islands: [party: string, island: number][] = [];
  const ends = new Map<string, number[]>();
  for (const { name, ties = [] } of parties.filter((each) => each.firstNamed).sort((a, b) => votes(b) - votes(a))) {
    const numbers = [...new Set(ties.flatMap(({ line }) => line?.island ?? []))].sort((a, b) => a - b);
    for (const tie of ties)
      ends.set(tie.name, [...(ends.get(tie.name) ?? []), islands.length + numbers.indexOf(tie.line?.island ?? 0)]);
    for (const island of numbers) islands.push([name, island]);
  }
  const lost = new Map<string, string[]>();
  for (const piece of piecesOf(islands.length, ends.values() as Iterable<[number, number]>)) {
    for (const [name, island] of piece
      .sort((a, b) => a - b)
      .slice(1)
      .map((k) => islands[k]))
      lost.set(name, [...(lost.get(name) ?? []), referenceOf(island)]);
  }
  return lost;
}

/** By member, what the plan says of its party. */
export function plannedParties(members: Members): (PartyKeys | undefined)[] {
  const lost = lostReferences(members.flatMap(({ party }) => party ?? []));
  return members.map(
    ({ party }) => party && { ...party, ties: party.ties?.filter(({ line }) => line), waives: lost.get(party.name) },
  );
}

/** For an entry that `asker` borrows: the member that offers it, and its place in that one's vector. */
export function lendersAmong(members: Members): (name: string, asker: string) => readonly [number, number] {
  const offers = members.flatMap(({ party }, k) => party?.offers?.map(([name, at]) => [name, [k, at]] as const) ?? []);
  const byName = new Map(offers);
  return (name, asker) => {
    const found = byName.get(name);
    if (!found) throw new InputError(`${asker} needs ${name}, which no part offers`);
    return found;
  };
}

/** The part with the entries that it borrows in their lenders' vectors, and without what the plan waives. */
export function tiedIn(part: Part, { borrows = [] }: PartyKeys, { agents }: Roster): Part {
  const lenderOf = lendersAmong(agents);
  const bound = (term: Term): Term => {
    const [matrices, byLender] = [new Map(term.matrices), new Map<number, Entry[]>()];
    const borrowed = matrices.get(BORROWED);
    if (!borrowed) return term;
    for (const [row, column, value] of toEntries(borrowed)) {
      const [lender, at] = lenderOf(borrows[column] ?? "", part.name);
      if (!byLender.get(lender)?.push([row, at, value])) byLender.set(lender, [[row, at, value]]);
    }
    matrices.delete(BORROWED);
    for (const [k, entries] of byLender)
      matrices.set(agents[k].name, fromEntries(borrowed.rows, agents[k].size, entries));
    return { ...term, matrices };
  };
  const planned = agents.find(({ name }) => name === part.name)?.party;
  if (!planned) throw new InputError(`the registry's release knows no ties, and ${part.name} has some; upgrade it`);
  const waived = planned.waives ?? [];
  return { ...part, terms: part.terms.filter(({ name }) => !waived.includes(name ?? "")).map(bound) };
}

/** What an agent tells of the ties' ends at the end of a run, by name. Without an answer each is NaN. */
export function toldBy(
  { offers = [], prices = [] }: Partial<PartyKeys> = {},
  x: ArrayLike<number> = [],
  duals?: Readonly<Record<string, readonly number[]>>,
): [string, number][] {
  return [
    ...offers.map(([name, at]): [string, number] => [name, x[at] ?? Number.NaN]),
    ...prices.map(([name, term, row]): [string, number] => [
      name,
      x.length ? (own(duals, term)?.[row] ?? 0) : Number.NaN,
    ]),
  ];
}
