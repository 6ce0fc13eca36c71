import { findConstraint } from "../functions/catalogue.ts";
import type { Part } from "../problem/parts/part.ts";
import type { Settings } from "../problem/parts/settings.ts";
import { InputError } from "../problem/syntax/input-error.ts";
import { admmMethods } from "./admm/index.ts";
import { auto } from "./auto.ts";
import { consensusMethods } from "./consensus/index.ts";
import type { Method } from "./method.ts";
import { interiorPoint } from "./nonconvex/index.ts";
import { primalDualMethods } from "./primal-dual/index.ts";

const methods = new Map(
  [...admmMethods, interiorPoint, ...primalDualMethods, ...consensusMethods].map((method) => [method.name, method]),
);

export interface Applicability {
  readonly method: string;
  readonly summary: string;
  /** Why it does not apply, as a sentence that begins with its name. */
  readonly reason?: string;
}

export function allMethods(): Method[] {
  return [...methods.values()];
}

/** Adds a plug-in's method to this process. */
export function registerMethod(method: Method): void {
  if (method.name === "auto" || (methods.get(method.name) ?? method) !== method) {
    throw new InputError(`there is already a method called ${method.name}`);
  }
  methods.set(method.name, method);
}

export function findMethod(name: string): Method {
  const method = name === auto.name ? auto : methods.get(name);
  if (!method)
    throw new InputError(`there is no method called ${name}. These exist: auto, ${[...methods.keys()].join(", ")}`);
  return method;
}

export function parseOptions(method: Method, settings: Pick<Settings, "set">): unknown {
  const parsed = method.options.safeParse(settings.set);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(`\`set\` ${path.join(".")} for ${method.name}: ${message}`);
}

/** The first part's reason against the method, if any has one. */
export function refusal(method: Method, parts: readonly Part[], shared: boolean, options: unknown): string | undefined {
  const overview = { shared, options, parts: new Map(parts.map((part) => [part.name, part])) };
  for (const part of parts) {
    const curved = method !== auto && method !== interiorPoint && part.terms.find(({ fn }) => fn.nonlinear);
    if (curved)
      return `${method.name} needs a convex problem, but ${curved.place} is ${findConstraint(curved.fn.spec.fn)?.noun ?? "a polynomial of any shape"}`;
    const reason = method.refuses(part, overview);
    if (reason) return `${method.name} ${reason}`;
  }
  return undefined;
}

/** `--set` belongs to the chosen method; the others are asked with their defaults. */
export function applicability(parts: readonly Part[], shared: boolean, settings: Settings): Applicability[] {
  const chosen = findMethod(settings.method);
  return allMethods().map((method) => {
    const options = parseOptions(method, method === chosen ? settings : { set: {} });
    return { method: method.name, summary: method.summary, reason: refusal(method, parts, shared, options) };
  });
}

/** Throws the reason why the chosen method cannot solve these parts, with the methods that can. */
export function requireApplicable(parts: readonly Part[], shared: boolean, settings: Settings): void {
  const method = findMethod(settings.method);
  const reason = refusal(method, parts, shared, parseOptions(method, settings));
  if (!reason) return;
  const others = applicability(parts, shared, settings).flatMap((other) => (other.reason ? [] : other.method));
  throw new InputError(`${reason}. These apply: ${others.join(", ") || "none"}`);
}
