import * as z from "zod";
import type { Merged } from "../shared/problem/models/catalogue.ts";
import { type catalogue, frontends, variants } from "./models/frontends.ts";

const values = {
  switch: z.boolean(),
  text: z.string(),
  list: z.array(z.string()),
  nonnegative: z.number().min(0),
  positive: z.number().positive(),
};

type Flags = Merged<(typeof catalogue)[number]["flags"]>;
type ValueOf<Takes> = Takes extends keyof typeof values ? z.infer<(typeof values)[Takes]> : Takes[number & keyof Takes];

const modelFlags = Object.fromEntries(
  frontends
    .flatMap(({ flags }) => Object.entries(flags))
    .map(([name, { takes }]) => [name, (typeof takes === "string" ? values[takes] : z.enum(takes)).optional()]),
) as unknown as { -readonly [Name in keyof Flags]: z.ZodOptional<z.ZodType<ValueOf<Flags[Name]["takes"]>>> };

/** How files become a problem. Each key is the flag of the same name. */
export const loadOptionsSchema = z.object({
  /** A grid's areas, or the agents that a table's rows are cut over. */
  agents: z.int().min(1).optional(),
  /** Tables and shared problems: a shape, or the path of a graph file. */
  topology: z.string().optional(),
  /** The path of the ties between parties' own files. */
  ties: z.string().optional(),
  model: z.enum(variants).optional(),
  ...modelFlags,
  /** Fixes which rows of a table are held out. */
  seed: z.int().min(0).optional(),
  /** The code page of a file that is not Unicode. */
  encoding: z.string().optional(),
  /** The method asked for. Those that need each agent to own its vector get a table's weights split as well. */
  method: z.string().optional(),
});

export type LoadOptions = z.infer<typeof loadOptionsSchema> & {
  /** Hears of a guess that the user should check. */
  note?: (message: string) => void;
  /** Follows a party's name in those of its agents. */
  suffix?: string;
  /** Lets a problem file name functions that this process has not loaded. */
  foreignFunctions?: boolean;
  /** The problem will only be solved, never written, checked or updated, so its matrices may hold typed arrays. */
  typedArrays?: boolean;
};
