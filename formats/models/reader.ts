import type { PartDocument } from "../../shared/problem/documents/part-document.ts";
import type { Problem } from "../../shared/problem/documents/schema.ts";
import type { Views } from "../../shared/problem/models/catalogue.ts";
import type { Shape } from "../../shared/problem/syntax/links.ts";
import type { Result } from "../../shared/protocol/result.ts";
import type { Graph } from "../graph.ts";
import type { LoadOptions } from "../load-options.ts";
import type { Screen } from "../screens/screen.ts";
import type { TextFile, TextOptions } from "../text.ts";
import type { Cell, Frontend } from "./frontend.ts";

/** What the owner of a site's file allows, and how to read it. */
export interface SiteTerms extends Pick<LoadOptions, "encoding" | "decimal" | "note"> {
  readonly offer?: readonly string[];
  readonly minRows?: number;
}

/** A file that stays with its owner. It answers what it is asked, and makes a private part to the order that follows. */
export interface Site {
  survey(options: LoadOptions): unknown;
  part(order: unknown): PartDocument;
}

export interface Sites {
  open(file: TextFile, name: string, terms: SiteTerms): Site;
  /** `ask` gives the surveys by site. Returns the orders by site, and the identity that the parts will have. */
  organise(
    options: LoadOptions,
    topology: Shape | Graph | undefined,
    ask: (options: LoadOptions) => Promise<ReadonlyMap<string, unknown>>,
  ): Promise<{ problem: string; title: string; orders: Map<string, unknown> }>;
}

/** What one party's own file becomes. */
export interface OwnParts {
  readonly name: string;
  readonly parts: readonly PartDocument[];
  readonly views?: Views;
  /** What ties name, or without ties could name. */
  readonly offers: readonly string[];
}

/** How a model's files are each one party's. `ties` is a file of the kind that `tiesNoun` names. */
export interface Parties {
  readonly tiesNoun: string;
  read(file: TextFile, name: string, ties: TextFile | undefined, options: LoadOptions): OwnParts;
  /** For a part in formulas that such ties may name. */
  tie?(own: OwnParts, ties: TextFile, options: LoadOptions): OwnParts;
}

/** Turns a model's files into a problem, cut into agents. */
export interface Reader {
  readonly frontend: Frontend;
  readonly takesSeveralFiles?: boolean;
  /** For a file whose extension does not tell. */
  recognises(text: string): boolean;
  /** Counts a large file against its limits before it is loaded. */
  screen?(head: TextFile): Screen;
  /** For files that may not be text. It reads the disk unless it is given an upload's bytes. `readsSome` says that most of the file may go unused. */
  load?(name: string, options: LoadOptions & TextOptions & { readsSome?: boolean }, upload?: Buffer): Promise<TextFile>;
  read(files: readonly TextFile[], options: LoadOptions, topology: Shape | Graph | undefined): Problem;
  /** Applies a result to the rows of a new file. The first row is a header. */
  predict?(result: Result, file: TextFile, options: LoadOptions): Cell[][];
  readonly sites?: Sites;
  readonly parties?: Parties;
}
