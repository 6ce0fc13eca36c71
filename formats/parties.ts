// Each party's own file becomes parts, with the ties that it has agreed. A rehearsal is those parts together.

import { type PartDocument, parsePart } from "../shared/problem/documents/part-document.ts";
import { type Problem, parseProblem } from "../shared/problem/documents/schema.ts";
import { hashOf } from "../shared/problem/formulas/summed.ts";
import { layoutOf } from "../shared/problem/formulas/variables.ts";
import { joinedViews, partKeysIn } from "../shared/problem/models/catalogue.ts";
import { requireAgreed } from "../shared/problem/parts/ties.ts";
import { namedBy, outlineOf } from "../shared/problem/planning/outline.ts";
import { agentKeys } from "../shared/problem/syntax/agent.ts";
import { conforming, keyed, listOf, nameSchema, versionSchema } from "../shared/problem/syntax/checking.ts";
import { comparisonOf, writtenConstraintSchema } from "../shared/problem/syntax/formulas.ts";
import { blaming, InputError } from "../shared/problem/syntax/input-error.ts";
import { faultAt, listed, suggestion } from "../shared/problem/syntax/wording.ts";
import { openDocument } from "./documents/reader.ts";
import type { LoadOptions } from "./load-options.ts";
import type { OwnParts, Reader } from "./models/reader.ts";
import { readPartFile } from "./part-file.ts";
import { stemOf, type TextFile } from "./text.ts";

/** A file, and its reader unless it is in formulas. */
export type Source = readonly [file: TextFile, reader: Reader | undefined];

const tiesSchema = keyed({
  version: versionSchema.optional(),
  parties: listOf("parties", nameSchema),
  constraints: listOf("constraints", writtenConstraintSchema),
});

/** The first party by name holds ties that are formulas. */
function tiedByFormulas(part: PartDocument, path: string, options: LoadOptions): PartDocument {
  const document = openDocument(path, options);
  return document.checking(() => {
    const { parties, constraints } = conforming(tiesSchema, document.source.value);
    const { name } = part;
    if (!parties.includes(name)) throw faultAt(["parties"], `${name} is not among them${suggestion(name, parties)}`);
    const everyone = [...new Set(parties)].sort();
    const ties = constraints.map((constraint, k) => {
      const formula = comparisonOf(constraint)?.replace(/\s/g, "");
      if (formula === undefined) throw faultAt(["constraints", k], "a tie is a comparison, such as total(net) <= 12");
      const terms = { parties: everyone.join(), "a formula of checksum": hashOf(formula).toString(16) };
      return { name: constraint.name ?? `constraints[${k}]`, parties: everyone, terms };
    });
    if (name !== everyone[0]) return { ...part, party: { name, ties } };
    const party = { name, ties, expects: everyone.slice(1) };
    return { ...part, party, constraints: [...(part.constraints ?? []), ...constraints] };
  });
}

/** The parts of one party's file, checked. */
export function ownParts([file, reader]: Source, ties: Source | undefined, options: LoadOptions): OwnParts {
  const checked = (own: OwnParts): OwnParts => ({
    ...own,
    parts: own.parts.map((part) => blaming(`${file.name} with ${ties?.[0].name ?? "no ties"}`, () => parsePart(part))),
  });
  if (reader) {
    const { noun } = reader.frontend;
    if (!reader.parties) throw new InputError(`${file.name}: is a ${noun}, which is no party's part and takes no ties`);
    if (ties && ties[1] !== reader)
      throw new InputError(
        `${file.name}: is a ${noun}, whose ties are ${reader.parties.tiesNoun}; ${ties[0].name} is not`,
      );
    return checked(reader.parties.read(file, stemOf(file.name), ties?.[0], options));
  }
  const part = readPartFile(file.name, options);
  const own = { name: part.name, parts: [part], offers: layoutOf(part).map(({ name }) => name) };
  if (!ties) return own;
  if (!ties[1]) return checked({ ...own, parts: [tiedByFormulas(part, ties[0].name, options)] });
  return ties[1].parties?.tie ? checked(ties[1].parties.tie(own, ties[0], options)) : own;
}

/** The problem that these parts make up. What `split` gave them from the top of a problem goes back there. */
export function together(parties: readonly OwnParts[], options: LoadOptions): Problem {
  const parts = parties.flatMap((party) => party.parts);
  const names = parties.map(({ name }) => name);
  const twice = names.find((name, k) => names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) < k);
  if (twice !== undefined) throw new InputError(`two files are both of ${twice}; a file's stem names its party`);
  const outlines = parts.map(outlineOf);
  requireAgreed(outlines, true);
  const named = outlines.flatMap(namedBy);
  const alone = parties.find(({ name, parts: [{ party }] }) => party && !party.ties && !named.includes(name));
  if (alone) throw new InputError(`nothing ties ${alone.name} to the other parties; give the ties with --ties FILE`);
  const [{ shared, display }] = parts;
  const data = new Map<string, NonNullable<Problem["data"]>[string]>();
  for (const [key, value] of parts.flatMap(({ common }) => Object.entries(common?.data ?? {}))) {
    if (JSON.stringify(data.get(key) ?? value) !== JSON.stringify(value))
      throw new InputError(`the parts have different common data called ${key}; give them all the same`);
    data.set(key, value);
  }
  const odd = parts.find((part) => JSON.stringify(part.shared) !== JSON.stringify(shared));
  if (odd) throw new InputError(`the parts of ${parts[0].name} and ${odd.name} differ in their shared vector`);
  const constraints = Object.values(Object.assign({}, ...parts.map(({ common }) => common?.constraints)));
  const links = new Map(parts.flatMap((part) => part.links ?? []).map((link) => [JSON.stringify(link), link]));
  const agentOf = (part: PartDocument): object =>
    Object.fromEntries(Object.entries(part).filter(([key, value]) => key in agentKeys && value !== undefined));
  const problem = {
    ...{ version: 1, name: listed(names), ...partKeysIn(parts[0]), ...joinedViews(parties.map(({ views }) => views)) },
    ...(shared && { shared, links: [...links.values()] }),
    ...(display && { display }),
    ...(data.size > 0 && { data: Object.fromEntries(data) }),
    ...(constraints.length > 0 && { constraints }),
    agents: Object.fromEntries(parts.map((part) => [part.name, agentOf(part)])),
  };
  return blaming(`${listed(names)} together`, () => parseProblem(problem, options));
}
