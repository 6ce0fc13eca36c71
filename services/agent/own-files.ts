// The files of a host's owner, as private parts.
import { loadParty } from "../../formats/load.ts";
import type { OwnParts } from "../../formats/models/reader.ts";
import { InputError } from "../../shared/problem/syntax/input-error.ts";
import type { Log } from "../common/log.ts";
import type { AgentOptions } from "../common/options.ts";

/** The submitter chooses a grid's model, so a case becomes the parts of each model that takes it. */
async function inEachModel(path: string, options: AgentOptions, log: Log): Promise<OwnParts[]> {
  const { ties, model, agents, relax, encoding, decimal } = options;
  const told = new Set<string>();
  const note = (message: string): unknown => told.has(message) || log.warn(told.add(message) && message);
  const read = (more: object): Promise<OwnParts | InputError> =>
    loadParty(path, { ties, model, agents, relax, encoding, decimal, note, ...more }).catch((error: unknown) => {
      if (error instanceof InputError) return error;
      throw error;
    });
  const first = await read({});
  const mayBeGrid = !model && (first instanceof InputError || first.views?.grids);
  const all = mayBeGrid ? [first, await read({ model: "ac", suffix: "/ac" })] : [first];
  const found = all.filter((each): each is OwnParts => !(each instanceof InputError));
  if (found.length === 0) throw first;
  for (const [k, each] of all.entries())
    if (each instanceof InputError) note(`this host joins no ${k === 0 ? "DC" : "AC"} run: ${each.message}`);
  return found;
}

export async function readOwnFiles(options: AgentOptions, log: Log): Promise<OwnParts[]> {
  return (await Promise.all((options.files ?? []).map((path) => inEachModel(path, options, log)))).flat();
}
