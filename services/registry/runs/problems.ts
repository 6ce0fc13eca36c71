// The parts on a registry may be of several problems, and a run takes those of one.

import { mentionedBy, missingAgents } from "../../../shared/problem/planning/outline.ts";
import { InputError } from "../../../shared/problem/syntax/input-error.ts";
import { piecesOf } from "../../../shared/problem/syntax/links.ts";
import { listed } from "../../../shared/problem/syntax/wording.ts";
import type { RegisteredPart } from "../host-directory.ts";

type Parts = readonly RegisteredPart[];

const identityOf = (parts: Parts): string | undefined => parts.find(({ outline }) => outline.problem)?.outline.problem;
const namesOf = (parts: Parts): string[] => parts.map(({ outline }) => outline.name);

/**
 * Any part from `split` leads to all the others of its problem, so a set that is whole is a problem, whether or not it
 * says which. Sets that still lack parts go together by what they say. `loose` parts were written by hand, and go with any.
 */
function byProblem(parts: Parts): { problems: Parts[]; loose: Parts } {
  const numbers = new Map(namesOf(parts).map((name, k) => [name, k]));
  const numberOf = (name: string): number => numbers.get(name) ?? numbers.set(name, numbers.size).size - 1;
  const pairs = parts.flatMap(({ outline }, k) => mentionedBy(outline).map((name) => [k, numberOf(name)] as const));
  const problems = new Map<string | number, RegisteredPart[]>();
  const loose: RegisteredPart[] = [];
  for (const [k, members] of piecesOf(numbers.size, pairs).entries()) {
    const piece = members.flatMap((member) => parts[member] ?? []);
    const outlines = piece.map(({ outline }) => outline);
    const key = missingAgents(outlines).length > 0 ? (identityOf(piece) ?? "") : k;
    if (outlines.some(({ problem, position, party }) => problem ?? party ?? position !== undefined))
      problems.set(key, (problems.get(key) ?? []).concat(piece));
    else for (const part of piece) loose.push(part);
  }
  return { problems: [...problems.values()], loose };
}

/** The parts that a run may start with. `wanted` is a problem's identity or the name of one of its agents. */
export function partsToStart(parts: Parts, wanted: string | undefined): Parts | string {
  const isWanted = ({ outline }: RegisteredPart): boolean =>
    [outline.problem, outline.name, outline.party?.name].includes(wanted);
  // A site's part is of one fit, which asks for it by name.
  const offered = parts.filter((part) => !part.entry.record.hasTable || (wanted !== undefined && isWanted(part)));
  const { problems, loose } = byProblem(offered);
  const chosen = wanted === undefined ? problems : problems.filter((own) => own.some(isWanted));
  const inWords = (some: Parts[]): string =>
    listed(
      some.map((own) => `${identityOf(own) ?? "one"} (${listed(namesOf(own))})`),
      "; ",
    );
  if (chosen.length > 1) {
    throw new InputError(
      `the hosts hold parts of ${chosen.length} problems: ${inWords(chosen)}. Choose one with \`partsOf\`, by its identity or by one of its agents`,
    );
  }
  if (wanted === undefined) return offered;
  if (chosen.length === 1) return chosen[0];
  if (loose.some(isWanted)) return loose;
  return `Waiting for the parts of ${wanted}.${problems.length > 0 ? ` The hosts hold those of ${inWords(problems)}.` : ""}`;
}

/** Those of the fresh parts that are not of another problem than the old ones. */
export function partsToJoin(old: Parts, fresh: Parts): Parts {
  const members = new Set(old);
  const foreign = new Set(
    byProblem([...old, ...fresh]).problems.flatMap((own) => (own.some((part) => members.has(part)) ? [] : own)),
  );
  return fresh.filter(
    (part) => !foreign.has(part) && (!part.entry.record.hasTable || part.outline.problem === identityOf(old)),
  );
}
