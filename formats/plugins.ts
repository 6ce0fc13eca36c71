// A plug-in is a module that exports `functions`, `methods` or both. Only a path on this machine ever names one.
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import * as z from "zod";
import { registerFunction } from "../shared/functions/catalogue.ts";
import type { FunctionDefinition } from "../shared/functions/plug-in/definition.ts";
import { registerMethod } from "../shared/methods/catalogue.ts";
import { type Gradient, gradientOf, lipschitzOf } from "../shared/methods/consensus/smooth-cost.ts";
import type { Delivery, Iteration, Method, MethodContext } from "../shared/methods/method.ts";
import type { Dialogue } from "../shared/methods/network.ts";
import type { Settings } from "../shared/problem/parts/settings.ts";
import { InputError } from "../shared/problem/syntax/input-error.ts";
import { recordInput } from "./file-ledger.ts";

/** What a plug-in's method knows of its agent. `options` holds `--set` as it was written, so a number may be text. */
export interface MethodDefinitionContext extends Omit<MethodContext<Settings["set"]>, "scales"> {
  /** The gradient of the sum of this agent's smooth costs, and its Lipschitz constant. */
  smoothCost(): { gradient: Gradient; lipschitz: number };
}

/** A method of your own. The engine delivers its messages and judges its points, so it holds no stopping test. */
export interface MethodDefinition
  extends Partial<Pick<Method<Settings["set"]>, "summary" | "refuses" | "needsCliques">> {
  readonly name: string;
  readonly delivery: Delivery;
  /** A generator. It runs again, on all agents together, after a crash or a change. */
  start(context: MethodDefinitionContext): Dialogue<Iteration>;
}

const callable = z.custom((value) => typeof value === "function", "must be a function");

const pluginSchema = z.object({
  functions: z.array(z.looseObject({ name: z.string().min(1) })).optional(),
  methods: z
    .array(
      z.object({
        name: z.string().min(1),
        summary: z.string().optional(),
        delivery: z.enum(["in-step", "bounded", "free"]),
        refuses: callable.optional(),
        start: z.custom(
          (value) => Object.prototype.toString.call(value) === "[object GeneratorFunction]",
          "must be a generator, written *start(context) { ... }",
        ),
      }),
    )
    .optional(),
});

interface Plugin {
  readonly functions?: readonly FunctionDefinition[];
  readonly methods?: readonly MethodDefinition[];
}

const loaded = new WeakSet<object>();

function methodFrom(definition: MethodDefinition): Method<Settings["set"]> {
  const { name, summary = "from a plug-in", delivery, needsCliques } = definition;
  return {
    name,
    summary,
    delivery,
    needsCliques,
    options: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
    refuses: (part, problem) => definition.refuses?.(part, problem),
    start: (context) =>
      definition.start({
        ...context,
        smoothCost: () => ({ gradient: gradientOf(context.model), lipschitz: lipschitzOf(context.model) }),
      }),
  };
}

/** The module, and the files that it and its own modules name by a relative path in quotes. */
function recordSources(path: string, seen = new Set<string>()): void {
  if (seen.has(path) || !existsSync(path) || !statSync(path).isFile()) return;
  seen.add(path);
  recordInput(path);
  if (!/\.[cm]?[jt]s$/.test(path)) return;
  for (const [, named] of readFileSync(path, "utf8").matchAll(/(?:from|import|require|URL)[\s(]*["'](\.[^"'\n]+)/g))
    for (const ending of ["", ".js"]) recordSources(resolve(dirname(realpathSync(path)), named + ending), seen);
}

async function loadPlugin(path: string): Promise<void> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error("there is no such file");
  const module = await import(pathToFileURL(resolve(path)).href);
  if (loaded.has(module)) return;
  // CommonJS puts its exports under `default`.
  const plugin: Plugin = module.functions || module.methods ? module : (module.default ?? {});
  if (!plugin.functions && !plugin.methods) throw new Error("it exports neither `functions` nor `methods`");
  const issue = pluginSchema.safeParse(plugin).error?.issues[0];
  if (issue) throw new Error(`${z.core.toDotPath(issue.path)}: ${issue.message}`);
  for (const definition of plugin.functions ?? []) registerFunction(definition);
  for (const definition of plugin.methods ?? []) registerMethod(methodFrom(definition));
  loaded.add(module);
}

function adviceFor(path: string, { code, message }: NodeJS.ErrnoException): string {
  if (code === "ERR_UNKNOWN_FILE_EXTENSION" && /\.[cm]?ts$/.test(path)) return "; compile it to JavaScript first";
  return /Unexpected token 'export'|outside a module/.test(message) ? "; give an ES module the ending .mjs" : "";
}

/** Adds their functions and methods to this process. Loading one again does nothing. */
export async function loadPlugins(paths: readonly string[] = []): Promise<void> {
  for (const path of paths) {
    recordSources(path);
    await loadPlugin(path).catch((error: unknown) => {
      const cause = error instanceof Error ? error.message + adviceFor(path, error) : String(error);
      throw new InputError(`--plugin ${path}: ${cause}`);
    });
  }
}
